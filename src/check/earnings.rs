//! What each part of a transition earns.
