//! A strategy as a small decision tree.
