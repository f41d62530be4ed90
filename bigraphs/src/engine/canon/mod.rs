//! Canonical colouring of a directed acyclic graph.
//!
//! A bigraph is such a graph: places above their children, and nodes above their links. Were it a forest,
//! hashing bottom-up would be enough. So the work is to give distinct colours, in a way that does not depend
//! on numbering, to the *joints*: the vertices that hang from several others.
//!
//! Colours are 64-bit hashes. A collision could make two isomorphic graphs come out differently. It can never
//! make different graphs look equal, because callers compare the whole graphs that they write in colour order. Every
//! automorphism that prunes a search or divides a rate is checked arc by arc.

mod automorphism;
mod dag;
mod partition;
mod search;
mod small;

pub use automorphism::Orbits;
pub use dag::{Dag, Vertex, combine, mix};
pub use partition::Partition;
pub use small::{MOST_VERTICES, SmallGraph};
