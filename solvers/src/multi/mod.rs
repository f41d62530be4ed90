//! Several objectives on an MDP.
