//! The kinds of system that a model can describe.

/// What the weights of a model mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A transition system without probabilities.
    Lts,
    /// A discrete-time Markov chain.
    Dtmc,
    /// A continuous-time Markov chain.
    Ctmc,
    /// A Markov decision process.
    Mdp,
}

impl Kind {
    /// In small letters, as JSON has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lts => "lts",
            Self::Dtmc => "dtmc",
            Self::Ctmc => "ctmc",
            Self::Mdp => "mdp",
        }
    }
}
