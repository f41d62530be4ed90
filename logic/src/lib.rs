//! PRISM's property language: reading, typing, and automata for LTL.
//!
//! [`read`] turns text into [`Formulas`], asking a [`Vocabulary`] what the model's names mean. A [`PropertyFile`] does
//! the same for many values of the constants, and parses only once. It also reads what goes beyond PRISM's core, such
//! as reward bounds and quantiles, into the types of [`full`]. An [`Automaton`] follows a path formula along a run.
//! The crate knows nothing of how states are made or how probabilities are computed.
//!
//! ```
//! use bigcheck_logic::{Kind, Labels, Measure, Node, Optimum, Request, read};
//!
//! let text = r#" const int k = 3;  "soon": Pmax=? [ F<=2*k "goal" ]; "#;
//! let mut labels = Labels { kind: Kind::Mdp, names: &["goal"] };
//! let read = read(&Request { texts: &[text], ..Request::default() }, &mut labels).unwrap();
//! let soon = &read.properties[0];
//! assert_eq!(soon.name, "soon");
//! assert!(matches!(read.formulas[soon.formula], Node::Measure(Some(Optimum::Max), Measure::Probability(_))));
//! ```
#![warn(missing_docs)]

mod bind;
mod error;
mod file;
pub mod full;
pub mod limits;
mod ltl;
mod node;
mod number;
mod prism;
mod syntax;
mod vocabulary;

pub use base::Real;
pub use bind::{Binding, Declared, Mention, Property, Settings, Wording};
pub use error::{Message, Span};
pub use file::PropertyFile;
pub use ltl::{Automaton, Literal, Location, TooLarge, Verdict};
pub use node::{Atom, Filter, Id, Measure, Moment, Optimum, RewardItem, SimplePath, Sort, Time, Trigger, Window};
pub use number::{Function, Interval, Number, Relation};
pub use prism::{Formulas, Node, Request, Specification, read};
pub use vocabulary::{Constant, Kind, Labels, Namespace, Value, Variable, Vocabulary};
