//! Several objectives against a linear program in rationals.
