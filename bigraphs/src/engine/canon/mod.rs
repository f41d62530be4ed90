//! Canonical colouring of a directed acyclic graph, and its automorphisms.
//!
//! A bigraph is such a graph: places above their children, and nodes above their links. Were it a forest,
//! hashing bottom-up would be enough. So the work is to give distinct colours, in a way that does not depend
//! on numbering, to the *joints*: the vertices that hang from several others.
//!
//! Colours are 64-bit hashes. A collision could make two isomorphic graphs come out differently. It can never
//! make different graphs look equal, because callers compare the whole graphs that they write in colour order. Every
//! automorphism that prunes a search, maps a key or divides a rate is checked arc by arc.
//!
//! For a graph that stays while a few of its vertices change, [`Blocks`] finds the automorphisms once, and [`Images`]
//! then takes those vertices to a canonical place.

mod automorphism;
mod blocks;
mod cells;
mod components;
mod dag;
mod graph;
mod group;
mod hash;
mod image;
mod partition;
mod search;
mod small;
#[cfg(test)]
mod tests;

pub use automorphism::Orbits;
pub use blocks::Blocks;
pub use cells::Cells;
pub use dag::Dag;
pub use graph::{Graph, Vertex};
pub use hash::{combine, mix};
pub use image::{Images, Point};
pub use partition::Partition;
pub use search::Labelling;
pub use small::{MOST_VERTICES, SmallGraph};
