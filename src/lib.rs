//! A probabilistic model checker for bigraphs.
//!
//! Load a [`Model`] in BigraphER's language, set its constants, explore it into a [`StateSpace`], and check properties
//! in PRISM's language. Each [`Verdict`] has bounds that contain the true value.
//!
//! ```
//! let coin = bigcheck::Model::from_text(
//!     "atomic ctrl Tossed = 0;  atomic ctrl Heads = 0;  atomic ctrl Tails = 0;
//!      react lucky = Tossed -[bias]-> Heads;
//!      react unlucky = Tossed -[1 - bias]-> Tails;
//!      big start = Tossed | Tossed;
//!      big heads = Heads;
//!      begin pbrs  init start;  rules = [ {lucky, unlucky} ];  end",
//! );
//! let space = coin.constant("bias", 0.5).explore()?;
//! assert_eq!(space.size().states, 6);
//!
//! let (lower, upper) = space.check(r#"P=? [ F "heads" ]"#)?.bounds().unwrap();
//! assert!(lower <= 0.75 && 0.75 <= upper);
//! # Ok::<(), bigcheck::Error>(())
//! ```
//!
//! Whatever the command line does, a program can do, since the command line uses nothing else.
//!
//! | To | Use |
//! |---|---|
//! | sweep constants, estimate by simulation, or check a trace | [`Model::sweep`] and [`Study`] |
//! | write tables, JSON, JUnit, plots and the HTML report | [`Findings`] and [`Files`] |
//! | read paths, strategies and Pareto fronts | [`Verdict::path`], [`Verdict::strategy`] and [`Verdict::front`] |
//! | check under a strategy, or sum it up as a [`Tree`] | [`Properties::under`], [`Properties::show`] and [`Study::trees`] |
//! | turn a map into a bigraph | [`CityMap`] |
//! | read values by state, transitions and the matrix | [`StateSpace`] |
//! | import and export | [`Model::import`] and [`StateSpace::export`] |
//! | make one random run, or count patterns over time | [`Model::random_run`] and [`Model::counts`] |
//! | draw, step through states by hand, or ask why a rule is not enabled | [`Model::load`] and [`State`] |
//! | answer a model that is too large to build | [`Study::guided`] and [`Study::estimate_rare`] |
//! | compare with an earlier run | [`Baseline`] |
//! | watch and stop long work | [`Model::on_progress`], [`Model::on_message`] and [`Cancel`] |
//! | word the advice in messages for another front end | [`Wording`] |
//!
//! ```
//! use bigcheck::{Model, Properties, Study, TableFormat};
//!
//! let decay = Model::from_text(
//!     "atomic ctrl Atom = 0;  react decay = Atom -[rate]-> 1;  big start = Atom;
//!      begin sbrs  init start;  rules = [ {decay} ];  end",
//! );
//! let gone = Properties::new().text(r#"const double t;  "gone": P=? [ F<=t "deadlock" ]"#);
//! let findings = Study::new(decay.sweep("rate", [0.5, 2.0]).sweep("t", 1..=3), gone).check()?;
//! assert_eq!(findings.runs().len(), 6);
//! println!("{}", findings.table(TableFormat::Markdown, false));
//! # Ok::<(), bigcheck::Error>(())
//! ```
#![cfg_attr(not(fuzzing), warn(missing_docs))]

// The command line names the library as any other program does.
extern crate self as bigcheck;

mod api;
mod check;
mod cli;
mod draw;
mod explore;
mod formats;
mod results;
mod simulate;
mod study;
mod system;
mod trace;

pub use api::{
    Baseline, Cancel, City, CityMap, CitySize, Counts, Declaration, Drift, Error, Export, ExportFormat, Files,
    Findings, LabelledTransition, LabelledTransitions, Limit, LoadedModel, Message, Model, Path, PathDetail, Plot,
    Progress, Properties, RandomRun, Reason, Rewriting, Run, Setting, Simulation, State, StateSpace, Statement,
    StatementKind, Status, Step, Study, Successor, TableFormat, TextStyle, TimeCourses, Transition, Tree, Value,
    Verdict, Why, Wording, bigrapher,
};
#[doc(hidden)]
pub use cli::main;
pub use cli::run_program;
pub use draw::Scale;
pub use results::message::Severity;
pub use results::{Decision, Kind, Size, Strategy};

/// What the targets in `.fuzz/` call. Only `cargo fuzz` builds it.
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod readers {
    pub use crate::check::{Subject, bind};
    pub use crate::formats::import::read as import;
    pub use base::source::{Diagnostic, Source, Span};
    pub use base::{Kind, Limits};
    pub use bigraphs::language::{DeclaredItem, Model, Predicate, load};
}
