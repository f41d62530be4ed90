//! Symmetric places, and changes that pile up.
