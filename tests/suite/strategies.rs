//! Using a strategy.
