//! Settling: applying instantaneous rules until the highest enabled class is not instantaneous.
//!
//! Where a rule has several embeddings, the choice must depend on the state alone, not on the order in which a search
//! meets them. That order comes from the state's history, which differs between exploring, simulating and reading a
//! trace. So the [`Settler`] goes on in the first of these ways that works:
//!
//! 1. One of a few [rivals] wins by its instance, its values or its surroundings. Twins are no rivals.
//! 2. The embeddings are [independent](independence), and all are applied.
//! 3. The rest of the settling runs on a copy of the state in canonical order, where the [first] or the
//!    [oldest](agenda) embedding wins. The initial state needs no copy, since its nodes are in written order.
//!
//! A rule that was not enabled is searched for only where the edits since then may have [woken](wake) it.

mod agenda;
mod births;
mod first;
mod independence;
mod lookout;
mod rivals;
mod settler;
#[cfg(test)]
mod tests;
mod wake;

pub(super) use settler::Policy;
pub use settler::Settler;
