//! Maps as models.
