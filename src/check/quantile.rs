//! The least bound for which a threshold holds.
