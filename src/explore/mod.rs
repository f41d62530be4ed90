//! Parallel search: from a checked model to its states and their sparse matrix.
//!
//! Threads expand runs of states into chunks. Whichever has the oldest chunk numbers its new states, in the order of
//! their sources, while the others go on. So numbers do not depend on the threads.

mod chunk;
mod contests;
mod expand;
mod labelling;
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

pub use search::explore;
pub use state_space::StateSpace;
