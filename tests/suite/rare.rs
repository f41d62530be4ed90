//! Rare events, by splitting runs.
