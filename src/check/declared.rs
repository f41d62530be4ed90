//! The labels and reward structures that a property file declares, evaluated for an export.
