//! Tests of the whole program and of the library's interface. They are one binary, since linking is slow.

mod bigrapher;
mod cli;
mod draw;
mod export;
mod import;
mod invariance;
mod library;
mod limits;
mod manual;
mod models;
mod numbers;
mod properties;
mod simulate;
mod support;
mod sweeps;
mod warnings;
