//! What the parts of bigcheck have in common: places and diagnostics, enclosed numbers, model kinds and limits.

mod index;
mod kind;
mod limits;
pub mod memory;
mod number;
pub mod shards;
pub mod source;
mod stop;

pub use kind::Kind;
pub use limits::{Limits, Observer, Poll, Progress};
pub use number::{Interval, Operation, Real, nearest_f64, parse_decimal};
pub use stop::Stop;
