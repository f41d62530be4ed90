//! Models with clocks.
