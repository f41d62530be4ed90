//! The outputs, sweeps and tests of a simulation study.
