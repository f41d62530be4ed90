//! Reward bounds and quantiles.
