//! The labels and rewards of a property file, for an export.
