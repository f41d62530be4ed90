//! Several objectives at once.
