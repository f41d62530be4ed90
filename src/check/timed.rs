//! Measures on a model with clocks.
