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
#![cfg_attr(not(fuzzing), warn(missing_docs))]

mod api;
mod check;
mod cli;
mod draw;
mod explore;
mod formats;
mod results;
mod simulate;
mod system;
mod trace;

pub use api::{Error, Model, StateSpace, Verdict};
#[doc(hidden)]
pub use cli::main;
pub use results::{Kind, Size};

/// What the targets in `fuzz/` call. Only `cargo fuzz` builds it.
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod readers {
    pub use crate::check::{Subject, bind};
    pub use crate::formats::import::import;
    pub use base::Kind;
    pub use base::source::{Diagnostic, Source, Span};
    pub use bigraphs::language::{Item, Model, Predicate, load};
}
