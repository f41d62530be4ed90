//! The kinds of system, as the library shows them.

/// The kind of system that a model builds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A transition system without probabilities, from `begin brs`.
    Lts,
    /// A discrete-time Markov chain, from `begin pbrs`.
    Dtmc,
    /// A continuous-time Markov chain, from `begin sbrs`.
    Ctmc,
    /// A Markov decision process, from `begin abrs` or `begin nbrs`.
    Mdp,
}

impl From<base::Kind> for Kind {
    fn from(kind: base::Kind) -> Self {
        match kind {
            base::Kind::Lts => Self::Lts,
            base::Kind::Dtmc => Self::Dtmc,
            base::Kind::Ctmc => Self::Ctmc,
            base::Kind::Mdp => Self::Mdp,
        }
    }
}

impl From<Kind> for base::Kind {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Lts => Self::Lts,
            Kind::Dtmc => Self::Dtmc,
            Kind::Ctmc => Self::Ctmc,
            Kind::Mdp => Self::Mdp,
        }
    }
}

impl Kind {
    /// In small letters, as JSON has it: `lts`, `dtmc`, `ctmc` or `mdp`.
    pub fn name(self) -> &'static str {
        base::Kind::from(self).name()
    }
}
