//! Conditional probabilities and rewards.
