//! Canonical keys: short byte strings that are equal exactly for equal states.
//!
//! Most of a state is scenery that no rule has changed so far. That part is the [`Frame`], and is in no key. A
//! frame node that no symmetry of the frame can move is a *slot*. A key lists the slots whose label or other
//! content differs from the initial state's, in *pieces*: slots go together when an edge joins their contents. A
//! step encodes only the pieces that it touched, and copies the rest from its source's key.
//!
//! A step that changes the frame after all gives a [`Thaw`]. The frame then shrinks, and stored keys are recoded.
//!
//! Three things keep keys cheap where that alone would not:
//!
//! - Nodes of a thawed type stay in the frame while they can be pointed out one by one: see [`fixtures`].
//! - Symmetric nodes can be slots too, and a key is then the least image of its pieces: see [`scenery`].
//! - Keys with very many pieces share them in a table: see [`pile`].
//!
//! With sharing there is no frame, and a key is the whole state.

mod alike;
mod baseline;
mod buckets;
mod bytes;
mod colour;
mod content;
mod copy;
mod cursor;
mod decode;
mod fixtures;
mod fold;
mod frame;
mod framing;
mod groups;
mod incremental;
mod least;
mod linked_twins;
mod loader;
mod node_types;
mod piece;
mod pile;
mod portable;
mod recoder;
mod repeats;
mod role;
mod scenery;
mod scout;
mod shortcuts;
mod thaw;
mod trace;
mod tree;
mod trie;
mod view;
mod visited;
mod whole;

pub use copy::CanonicalCopy;
pub use cursor::Cursor;
pub use frame::Frame;
pub use recoder::Recoder;
pub use shortcuts::Shortcuts;
pub use thaw::Thaw;
pub use whole::Canonical;
