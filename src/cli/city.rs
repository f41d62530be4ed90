//! The command `city`.
