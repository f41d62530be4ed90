//! Why some work ended early.

use std::fmt;

/// The limit that was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    States,
    Time,
    Memory,
    Interrupt,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::States => "the limit on states",
            Self::Time => "the timeout",
            Self::Memory => "the limit on memory",
            Self::Interrupt => "an interrupt",
        })
    }
}
