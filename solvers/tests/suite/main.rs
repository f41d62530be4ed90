//! Each solver against plain rational arithmetic, and the mistakes that model checkers are known to make.

mod graph;
mod hard;
mod large;
mod layered;
mod mistakes;
mod multi;
mod oracle;
mod random;
mod sample;
mod unfolded;
