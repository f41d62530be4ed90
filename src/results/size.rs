//! The size of a state space.

use super::{Kind, number};
use crate::system::System;

/// How large a built model is. The loops added to deadlocks and unexplored states are not counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// What the model's weights mean.
    pub kind: Kind,
    /// The states that were found.
    pub states: usize,
    /// Distinct triples of state, action and successor.
    pub transitions: usize,
    /// Distinct pairs of state and action.
    pub choices: usize,
    /// The states that have no step.
    pub deadlocks: usize,
    /// False if a limit stopped the exploration.
    pub complete: bool,
}

impl Size {
    /// For a model of which no state is stored.
    pub(crate) fn unbuilt(kind: base::Kind, complete: bool) -> Self {
        Self { kind: kind.into(), states: 0, transitions: 0, choices: 0, deadlocks: 0, complete }
    }

    pub(crate) fn of(system: &dyn System) -> Self {
        let (matrix, deadlocks) = (system.matrix(), system.deadlocks().count_ones(..));
        let added = deadlocks + system.unexplored().count_ones(..);
        Self {
            kind: system.kind().into(),
            states: matrix.states(),
            transitions: matrix.transitions() - added,
            choices: matrix.rows() - added,
            deadlocks,
            complete: added == deadlocks,
        }
    }
}

/// Such as `DTMC with 3 states, 4 transitions and no deadlock`.
impl std::fmt::Display for Size {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} with {}, ",
            base::Kind::from(self.kind).name().to_uppercase(),
            number::counted(self.states, "state")
        )?;
        if self.kind == Kind::Mdp {
            write!(f, "{}, ", number::counted(self.choices, "choice"))?;
        }
        let deadlocks =
            if self.deadlocks == 0 { "no deadlock".into() } else { number::counted(self.deadlocks, "deadlock") };
        let part = if self.complete { "" } else { " so far (incomplete)" };
        write!(f, "{} and {deadlocks}{part}", number::counted(self.transitions, "transition"))
    }
}
