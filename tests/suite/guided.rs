//! Exploring only what a question needs.
