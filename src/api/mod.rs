//! The library's interface: load a model, set constants, explore, check.
//!
//! `built`, `constants` and `memory` are not public. They are what the command line shares with the library.

pub(crate) mod built;
pub(crate) mod constants;
mod error;
mod model;
mod verdict;

pub use error::Error;
pub use model::{Model, StateSpace};
pub use verdict::Verdict;
