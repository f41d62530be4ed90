//! Canonical keys: short byte strings that are equal exactly for equal states.
//!
//! Most of a state is scenery that no rule has changed so far. That part is the [`Frame`], and is in no key. A
//! frame node that no symmetry of the frame can move is a *slot*. A key lists the slots whose label or other
//! content differs from the initial state's, in *pieces*: slots go together when an edge joins their contents. A
//! step encodes only the pieces that it touched, and copies the rest from its source's key.
//!
//! A step that changes the frame after all gives a [`Thaw`]. The frame then shrinks, and stored keys are recoded.
//! With sharing there is no frame, and a key is the whole state.

mod bytes;
mod colour;
mod content;
mod copy;
mod cursor;
mod decode;
mod fold;
mod frame;
mod framing;
mod groups;
mod incremental;
mod linked_twins;
mod loader;
mod node_types;
mod piece;
mod scout;
mod tree;
mod view;
mod visited;
mod whole;

pub use copy::CanonicalCopy;
pub use cursor::{Cursor, Recoder};
pub use frame::Frame;
pub use node_types::Thaw;
pub use whole::Canonical;
