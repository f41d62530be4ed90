//! Real numbers that are exact fractions where they can be, and otherwise carry bounds.
//!
//! An operation tries three things in turn: `fraction` for an exact result, `interval` for bounds in floating point,
//! and `digits` for bounds of a higher precision, when cancellation has made the others wide.

mod digits;
mod fraction;
mod interval;
mod real;
#[cfg(test)]
mod tests;
mod watch;

pub use fraction::{nearest_f64, parse_decimal};
pub use interval::Interval;
pub use real::Real;

/// A function of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operation {
    /// `a + b`
    Add,
    /// `a - b`
    Subtract,
    /// `a * b`
    Multiply,
    /// `a / b`. A number other than zero, divided by zero, is infinite.
    Divide,
    /// The lesser.
    Min,
    /// The greater.
    Max,
    /// `a` to the power `b`.
    Power,
    /// The remainder of `a / b`, which is never negative.
    Modulo,
    /// The logarithm of `a` to the base `b`.
    Logarithm,
}
