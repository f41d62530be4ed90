//! What the analyses find, and how it is put into words. Nothing here knows how it was computed.

pub mod escape;
mod kind;
pub mod message;
mod method;
pub mod number;
mod outcome;
mod path;
mod run;

pub use kind::Kind;
pub use method::{Breach, Entry, Fault, Method, Sampled, Traced, uniform_choice};
pub use outcome::{Answer, Decision, Estimate, Outcome, Strategy};
pub use path::{Evidence, Path, Step};
pub use run::*;
