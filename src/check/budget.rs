//! Paths and sums with bounds on rewards.
