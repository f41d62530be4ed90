//! The chain that a strategy induces.
