//! Unbounded probabilities and rewards of a timed model, over the strategies under which time diverges.
//!
//! Without a Zeno cycle every strategy lets time diverge, and the ordinary problems are right.

use std::cell::OnceCell;

use dashu::rational::RBig;
use logic::full::{Meter, Node};
use logic::{Id, Measure, Optimum, SimplePath, Window};
use solvers::Kind;
use solvers::layered::Comparison;

use super::budget::{Aim, Asks, Meters, Question};
use super::context::{Context, Halt};
use super::scope::complement;

/// The method for a [`Node::Measure`] on a model with Zeno cycles.
#[derive(Default)]
pub(super) struct Divergence {
    meters: Meters,
    has_zeno_cycle: OnceCell<bool>,
}

impl Divergence {
    /// Whether some strategy may let time stand still among the explored states, or a limit has left that open.
    pub fn has_zeno_cycle(&self, context: Context) -> bool {
        let Some(ticks) = context.system.ticks().filter(|_| context.matrix.kind() == Kind::Mdp) else { return false };
        *self.has_zeno_cycle.get_or_init(|| {
            let mut rows = complement(ticks);
            context.system.unexplored().ones().for_each(|state| rows.remove_range(context.matrix.choices(state)));
            context.graph(context.matrix).end_components_of_rows(&rows).map_or(true, |found| found.count() > 0)
        })
    }

    /// Whether a measure needs this method.
    pub fn takes(&self, context: Context, id: Id) -> bool {
        let Node::Measure(optimum, measure) = context.formulas[id] else { return false };
        // Time can still diverge after a finite path. So only the strategy, and not the value, may need care then.
        let is_settled_finitely = match measure {
            Measure::Probability(path) => {
                matches!(context.formulas.simple_path(path), Some((SimplePath::Now(_) | SimplePath::Next(_), _)))
            }
            _ => optimum == Some(Optimum::Min),
        };
        self.has_zeno_cycle(context)
            && (!is_settled_finitely || context.is_complete() && aim(context, measure).is_some())
    }
}

/// `None` for a path that needs an automaton.
fn aim(context: Context, measure: Measure) -> Option<Aim> {
    let is_true = |id: Id| context.formulas[id] == Node::Truth(true);
    match measure {
        Measure::Probability(path) => match context.formulas.simple_path(path)? {
            (SimplePath::Until(stay, target, window), negated) => {
                (window == Window::default()).then_some(Aim::Until { stay, target, negated })
            }
            (SimplePath::Next(target), negated) => Some(Aim::After { steps: 1, target, negated }),
            (SimplePath::Now(target), negated) => Some(Aim::After { steps: 0, target, negated }),
        },
        Measure::RewardUntil(rewards, path) => match context.formulas.simple_path(path)? {
            (SimplePath::Until(stay, target, window), false) if is_true(stay) && window == Window::default() => {
                Some(Aim::RewardUntil { rewards, target })
            }
            _ => None,
        },
        _ => None,
    }
}

impl Asks for Divergence {
    fn meters(&self) -> &Meters {
        &self.meters
    }

    fn question(&self, context: Context, measures: &[Id]) -> Result<Question, Halt> {
        let Node::Measure(optimum, measure) = context.formulas[measures[0]] else {
            unreachable!("only a measure is sent here")
        };
        let Some(aim) = aim(context, measure) else {
            context.options.limits.check()?;
            let reason =
                "the model has a Zeno cycle, and then only a path with one `F`, `G`, `U` or `X` can be measured";
            return Err(Halt::GaveUp(reason.into()));
        };
        let (bounds, limits) = match aim {
            Aim::After { steps, .. } => {
                let both = [Comparison::AtLeast, Comparison::AtMost];
                both.into_iter().map(|comparison| ((Meter::Steps, comparison), RBig::from(steps))).unzip()
            }
            _ => (Vec::new(), Vec::new()),
        };
        Ok(Question { aim, optimum, bounds, limits: vec![limits] })
    }
}
