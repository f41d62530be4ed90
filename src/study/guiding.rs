//! Explores only the states that some properties need.

use std::sync::Arc;

use base::Stop;
use base::source::{Diagnostic, Remedy};
use bigraphs::language::Model;

use super::Built;
use crate::check::{Guide, Options};
use crate::explore::{self, Explorer, StateSpace};
use crate::system::{Readings, Steps, System};

/// Whether the properties of some runs guide the search for their states.
pub(super) enum Guidance<'a> {
    By(Box<Guide<'a>>),
    /// It was asked for, and this note says why it cannot be had.
    Refused(Diagnostic),
    Unasked {
        may_help: bool,
    },
}

impl<'a> Guidance<'a> {
    pub fn guide(&self) -> Option<&Guide<'a>> {
        if let Self::By(guide) = self { Some(guide) } else { None }
    }

    pub fn refusal(&self) -> &[Diagnostic] {
        if let Self::Refused(note) = self { std::slice::from_ref(note) } else { &[] }
    }

    /// What may help if a limit stops the search.
    pub fn remedy(&self) -> Option<Remedy> {
        matches!(self, Self::Unasked { may_help: true }).then_some(Remedy::Guide)
    }

    /// Whether the states of an earlier run will do under any weights.
    pub fn accepts(&self, space: &StateSpace, options: &Options) -> bool {
        match self {
            _ if space.unexplored().is_clear() => true,
            Self::By(guide) => space.stopped().is_none() && guide.is_content_with(space, options).unwrap_or(false),
            Self::Refused(_) => false,
            Self::Unasked { .. } => true,
        }
    }

    pub fn explore(&mut self, model: Arc<Model>, options: &Options) -> Result<StateSpace, Diagnostic> {
        if let Self::By(guide) = self { explore_with(guide, model, options) } else { explore::explore(model) }
    }

    /// What a run should say of its search.
    pub fn notes(&self, built: &Built) -> Vec<Diagnostic> {
        let (system, is_ended) = (built.system(), self.guide().is_some() && built.stopped().is_none());
        let of_time = (is_ended && system.ticks().is_some() && !system.unexplored().is_clear())
            .then(|| Diagnostic::new("time-locks and Zeno cycles were looked for only in the explored part"));
        self.refusal().iter().cloned().chain(of_time).collect()
    }
}

/// The state space counts as stopped only if a limit has left some answer open.
fn explore_with(guide: &mut Guide, model: Arc<Model>, options: &Options) -> Result<StateSpace, Diagnostic> {
    // A deep model is expanded a few states at a time, and each time would have to wake the pool from outside.
    rayon::scope(|_| {
        let mut explorer = Explorer::new(model, guide.probes())?;
        let (mut states, mut steps) = (Vec::new(), Steps::default());
        let stopped = loop {
            let (stopped, found) = (explorer.stopped(), explorer.found());
            if matches!(stopped, Some(Stop::Time | Stop::Interrupt))
                || explorer.readings().iter().map(Readings::len).any(|read| read < found)
            {
                break stopped;
            }
            guide.read(explorer.readings(), found);
            let mut round = match guide.survey(explorer.space(), explorer.readings(), options) {
                Ok(None) => break None,
                Ok(Some(_)) if stopped.is_some() => break stopped,
                Ok(Some(round)) => round,
                Err(error) => break Some(error.stop().ok_or(error)?),
            };
            loop {
                guide.choose(&mut round, &mut states);
                if states.is_empty() || explorer.expand(&states, &mut steps).is_break() {
                    break;
                }
                guide.read(explorer.readings(), explorer.found());
                guide.follow(&mut round, &states, &steps);
            }
            drop(round);
            explorer = explorer.absorb()?;
            // A limit may have come before these were expanded.
            guide.put_back(&states, explorer.space());
        };
        explorer.finish(stopped)
    })
}
