//! The coarsest strong bisimulation.
