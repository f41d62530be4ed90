//! The strategy that random runs are to follow. Finding it counts towards the simulation's timeout.

use std::sync::Arc;

use base::source::Diagnostic;
use bigraphs::language::Model;

use crate::check::{self, Induced, Properties, Property};
use crate::explore;
use crate::results::Outcome;
use crate::study::{Built, Errors, Study};

/// Takes the property that has the strategy out of the list, and gives it with its position.
pub(super) fn take_leader(properties: &mut Properties) -> Option<(usize, Property)> {
    properties.under.take().map(|position| (position, properties.list.remove(position)))
}

/// The state space of a model, with the states of the `last` one if only the weights differ. After a limit there is none.
pub(super) fn explore_whole(study: &Study, model: &Arc<Model>, last: Option<Built>) -> Result<Built, Errors> {
    let reweighed = match last {
        Some(Built::Explored(space, _)) => space.reweigh(Arc::clone(model)).map_err(|error| vec![error])?,
        _ => None,
    };
    let space = reweighed.map_or_else(|| explore::explore(Arc::clone(model)), Ok).map_err(|error| vec![error])?;
    let built = Built::Explored(Box::new(space), Arc::clone(model));
    let Some(stopped) = built.limit_warning() else { return Ok(built) };
    study.voice.warn(std::slice::from_ref(&stopped));
    Err(vec![Diagnostic { message: stopped.message.clone() + " and has no strategy", ..stopped }])
}

/// Checks the leader, and does some work on the chain of its strategy.
pub(super) fn lead<T>(
    study: &Study,
    built: &Built,
    (properties, leader): (&Properties, &Property),
    work: impl FnOnce(&Induced) -> T,
) -> Result<(Outcome, T), Diagnostic> {
    let options = check::Options { limits: study.limits.clone(), ..check::Options::default() };
    check::lead(properties, leader, built.system(), &options, work)
}
