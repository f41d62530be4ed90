//! Tests of the whole program and of the library's interface. They are one binary, since linking is slow.

mod bigrapher;
mod budgets;
mod city;
mod cli;
mod clocks;
mod conditional;
mod data;
mod draw;
mod export;
mod import;
mod invariance;
mod library;
mod limits;
mod manual;
mod models;
mod multi;
mod numbers;
mod properties;
mod simulate;
mod strategies;
mod support;
mod sweeps;
mod values;
mod warnings;
