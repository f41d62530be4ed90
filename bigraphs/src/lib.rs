//! What a bigraph model is and does. This crate knows nothing of properties.
//!
//! It is a part of `bigcheck`, whose interface is the one that stays stable.

pub mod change;
pub mod debugging;
pub mod engine;
pub mod language;
pub mod semantics;
pub mod spatial;
pub mod structure;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
