//! Properties against a built model: answers with bounds, explanations and strategies.
//!
//! The modules are listed so that each imports only those before it.

// What formulas and their values are.
pub(crate) mod operator;
mod scope;

mod context;

mod atoms;
mod operands;

// Reading properties.
mod vocabulary;

mod properties;

// The operators that depend on other states.
mod filter;
mod product;
mod rewards;

mod earnings;

mod problem;

mod sweep;

mod solve;
mod strategy;

mod method;

mod budget;
mod conditional;
mod multi;
mod quantile;
mod timed;

mod dispatch;

mod evaluator;

mod declared;

// What is told about a property.
mod blame;
mod explain;
mod optimal;
mod vacuity;

mod answer;
mod induced;

mod tree;

mod batch;

// What is to be explored.
mod guide;

#[cfg(test)]
mod tests;

pub use batch::{answers_by_state, check, check_sweep, lead, show_along};
pub use blame::{Blame, blame};
pub use context::Options;
pub use declared::{declared_labels, declared_rewards, require_labels};
pub use earnings::{Earnings, rationals};
pub use explain::steps_to;
pub use guide::Guide;
pub use induced::{Induced, Source};
#[cfg(any(test, fuzzing))]
pub use properties::bind;
pub use properties::{Binder, ParsedProperties, Properties, Property, parse_with};
pub use vocabulary::Subject;
