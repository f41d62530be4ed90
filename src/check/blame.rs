//! On a system that is one line of states, the state at which a property fails.

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use logic::full::{Formulas, Node};
use logic::{Filter, Id, Moment, Sort, Window};

use super::context::{Context, Options};
use super::evaluator::Evaluator;
use super::operands::Operands;
use super::operator::{Connective, Global, Operator, Temporal};
use super::properties::{Properties, Property};
use crate::system::System;
use base::source::Diagnostic;

/// Why a property is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blame {
    /// The state that makes it false.
    pub state: usize,
    /// If an until such as `a U (G b)` is lost there, the last state that breaks its target.
    pub inner: Option<usize>,
}

/// Finds the state that makes a property false. `None` if the property waits for something that never comes.
///
/// Each state of the system leads to the next, and the last to itself.
pub fn blame(properties: &Properties, property: &Property, system: &dyn System) -> Result<Option<Blame>, Diagnostic> {
    let (formulas, root, options) = (&properties.formulas, property.formula, Options::default());
    let mut evaluator = Evaluator::new(Context::new(formulas, &properties.atoms, system, &options), &[root])?;
    let (truths, causes, lost_targets) = Default::default();
    let mut line = Line { formulas, last: system.matrix().states() - 1, truths, causes, lost_targets };
    let is_own = |id| LineOperator::of(formulas, id).is_some();
    if let Node::Filter(Filter::ForAll, inner, states) = formulas[root] {
        let (inner, states) = (evaluator.everywhere(inner)?, evaluator.everywhere(states)?);
        evaluator.require_unstopped()?;
        return Ok(states.sure.difference(&inner.sure).next().map(|state| Blame { state, inner: None }));
    }
    for id in formulas.parts_within(&[root], is_own) {
        let truths = match LineOperator::of(formulas, id) {
            Some(operator) => line.evaluate(operator, &formulas[id].operands()),
            None => evaluator.everywhere(id)?.sure.clone(),
        };
        line.truths.insert(id, truths);
    }
    evaluator.require_unstopped()?;
    Ok(line.cause(root, 0).map(|state| Blame { state, inner: line.last_breach(state) }))
}

/// An operator that the search for a cause looks inside. The evaluator gives the truth of all others.
#[derive(Clone, Copy)]
enum LineOperator {
    Connective(Connective),
    Temporal(Temporal),
    /// A line has only one path from each state, so this holds where its operand does.
    Exists(Id),
}

impl LineOperator {
    fn of(formulas: &Formulas, id: Id) -> Option<Self> {
        match Operator::of(formulas, id) {
            Operator::Connective(connective) => Some(Self::Connective(connective)),
            Operator::Temporal(temporal) => Some(Self::Temporal(temporal)),
            Operator::Global(Global::Exists(path)) => Some(Self::Exists(path)),
            Operator::Global(Global::Measure | Global::Query | Global::Filter { .. } | Global::Range)
            | Operator::Fact(_)
            | Operator::Comparison(_)
            | Operator::Arithmetic(_)
            | Operator::Rewards => None,
        }
    }
}

struct Line<'a> {
    formulas: &'a Formulas,
    last: usize,
    /// The states from which each formula holds.
    truths: HashMap<Id, FixedBitSet>,
    causes: HashMap<(Id, usize), Option<usize>>,
    /// By the state that is blamed for it, the temporal target of an until that was lost, and where it was lost.
    lost_targets: HashMap<usize, (Id, usize)>,
}

impl Line<'_> {
    /// The state that breaks a lost target for the last time before that holds, or before the line ends.
    fn last_breach(&mut self, blamed: usize) -> Option<usize> {
        let (target, lost) = *self.lost_targets.get(&blamed)?;
        let last = (lost..=self.last).take_while(|&state| !self.holds(target, state)).last()?;
        self.cause(target, last).filter(|&state| state != blamed)
    }

    fn holds(&self, id: Id, state: usize) -> bool {
        self.truths[&id].contains(state.min(self.last))
    }

    fn evaluate(&self, operator: LineOperator, operands: &[Id]) -> FixedBitSet {
        let those = |test: &dyn Fn(usize) -> bool| (0..=self.last).filter(|&state| test(state)).collect();
        match operator {
            LineOperator::Connective(connective) => those(&|state| {
                connective.apply(Some, operands.iter().map(|&operand| Some(self.holds(operand, state)))) == Some(true)
            }),
            LineOperator::Exists(path) => self.truths[&path].clone(),
            LineOperator::Temporal(Temporal::Next(operand)) => those(&|state| self.holds(operand, state + 1)),
            LineOperator::Temporal(Temporal::Until { stay, target, window }) => {
                let (leaving, reaching) = (self.next_with(stay, false), self.next_with(target, true));
                those(&|state| self.until(state, window, &leaving, &reaching).is_ok())
            }
        }
    }

    /// For each state, the first from it on where a formula has this truth.
    fn next_with(&self, id: Id, truth: bool) -> Vec<Option<usize>> {
        let mut next = vec![None; self.last + 2];
        for state in (0..=self.last).rev() {
            next[state] = if self.holds(id, state) == truth { Some(state) } else { next[state + 1] };
        }
        next
    }

    /// The position at which an until is met, or else the one at which it is lost.
    fn until(
        &self,
        state: usize,
        window: Window,
        leaving: &[Option<usize>],
        reaching: &[Option<usize>],
    ) -> Result<usize, Option<usize>> {
        let position = |moment| if let Moment::Step(steps) = moment { state + steps as usize } else { state };
        let (first, end) = (window.from.map_or(state, position), window.to.map(position));
        let lost = leaving[state].into_iter().chain(end).min();
        let met = reaching[first.min(self.last)].map(|met| met.max(first));
        met.filter(|&met| lost.is_none_or(|lost| met <= lost)).ok_or(lost)
    }

    /// The state that settles the truth that a formula has in `state`. If an operand in a later state is never
    /// settled, it is that later state. `None` if the formula itself waits for ever.
    fn cause(&mut self, id: Id, state: usize) -> Option<usize> {
        if let Some(&known) = self.causes.get(&(id, state)) {
            return known;
        }
        let (formulas, truth) = (self.formulas, self.holds(id, state));
        let later = |line: &mut Self, id, position: usize| {
            let state = position.min(line.last);
            line.cause(id, state).or(Some(state))
        };
        let cause = stacker::maybe_grow(64 << 10, 1 << 20, || match LineOperator::of(formulas, id) {
            Some(LineOperator::Exists(path)) => self.cause(path, state),
            Some(LineOperator::Connective(connective)) => {
                // If one operand is enough to settle the result, the earliest is the cause. Otherwise all are needed.
                let needs_all = connective.decisive() != Some(truth);
                let mut deciding = formulas[id].operands();
                deciding.retain(|&operand| needs_all || self.holds(operand, state) == truth);
                let causes: Vec<Option<usize>> = deciding.into_iter().map(|a| self.cause(a, state)).collect();
                match needs_all {
                    true => causes.into_iter().try_fold(state, |latest, cause| Some(latest.max(cause?))),
                    false => causes.into_iter().flatten().min(),
                }
            }
            Some(LineOperator::Temporal(Temporal::Next(operand))) => later(self, operand, state + 1),
            Some(LineOperator::Temporal(Temporal::Until { stay, target, window })) => {
                match self.until(state, window, &self.next_with(stay, false), &self.next_with(target, true)) {
                    Ok(met) => later(self, target, met),
                    Err(None) => None,
                    Err(Some(lost)) => {
                        let lost = lost.min(self.last);
                        let cause = if self.holds(stay, lost) { Some(lost) } else { later(self, stay, lost) };
                        let is_temporal = formulas.sort(target) == Sort::Path;
                        self.lost_targets.extend(cause.filter(|_| is_temporal).map(|cause| (cause, (target, lost))));
                        cause
                    }
                }
            }
            None => Some(state),
        });
        self.causes.insert((id, state), cause);
        cause
    }
}
