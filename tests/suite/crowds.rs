//! Crowds of equal agents, which are counted.
