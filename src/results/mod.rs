//! What the analyses find, and how it is put into words. Nothing here knows how it was computed.

mod answer;
pub mod escape;
pub mod graph;
pub mod hints;
mod kind;
pub mod message;
mod method;
pub mod number;
mod outcome;
mod path;
mod run;
mod shown;
mod size;
mod strategy;
mod unit;
pub mod why;

pub use answer::{Answer, Estimate, Front, FrontPoint, answer_text, fraction};
pub use hints::Hints;
pub use kind::Kind;
pub use method::*;
pub use outcome::Outcome;
pub use path::{Evidence, Path, Step};
pub use run::*;
pub use shown::Shown;
pub use size::Size;
pub use strategy::{Conflict, Decision, Strategy, Tree, TreeNode};
pub use unit::Unit;
