//! Probabilities and rewards, given that something is reached.
