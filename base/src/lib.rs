//! What the parts of bigcheck have in common.
#![warn(missing_docs)]

mod number;

pub use number::{Interval, Operation, Real, nearest_f64, parse_decimal};
