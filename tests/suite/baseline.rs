//! Comparing with an earlier run.
