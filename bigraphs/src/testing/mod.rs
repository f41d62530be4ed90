//! Brute-force definitions and random inputs, which the tests of this crate and of others share.

pub mod naive;
pub mod random;
pub mod states;
pub mod valued;
