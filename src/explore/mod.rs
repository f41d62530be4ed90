//! Parallel search: from a checked model to its states and their sparse matrix.
//!
//! Threads expand runs of states into chunks. Whichever has the oldest chunk numbers its new states, in the order of
//! their sources, while the others go on. So numbers do not depend on the threads.
//!
//! [`explore`] expands every state, breadth first. An [`Explorer`] expands those that it is asked to.

mod chunk;
mod contests;
mod expand;
mod explorer;
mod labelling;
mod narrow;
mod ordered;
mod origin;
mod parts;
mod pipeline;
mod route;
mod rows;
mod scalar;
mod search;
mod state_space;
mod store;
#[cfg(test)]
mod tests;
mod thaw;
mod time;
#[cfg(test)]
mod twin_tests;
mod weigh;

pub use explorer::Explorer;
pub use search::explore;
pub use state_space::StateSpace;
