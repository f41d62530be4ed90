//! Paths that show why a property is true or false.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use hashbrown::HashSet;
use logic::{Filter, Id, Measure, Moment, Node, Relation, SimplePath, Window};

use super::checker::{Checked, Checker};
use super::graph::{lasso, path_to, shortest_path, until};
use super::likeliest::{Move, likeliest};
use super::problem::{Goal, Problem};
use super::scope::{Side, complement, everything, set_of};
use crate::results::{Evidence, Path, Step};
use crate::system::System;

/// To explain one bounded operator, the steps of its bound times the transitions may come to this many.
const MAX_UNROLLED: u64 = 4_000_000;

/// What a step of the automaton costs, in transitions.
const STEP_COST: u64 = 400;

/// The states after the initial one, and for a lasso the position from which they repeat.
struct Lasso {
    states: Vec<usize>,
    cycle: Option<usize>,
}

impl Checker<'_> {
    /// Explains the truth that a property has in the initial state, by the first of its parts that has a path.
    pub fn explain(&mut self, property: Id, truth: bool) -> Checked<Option<Path>> {
        let evidence = if truth { Evidence::Witness } else { Evidence::Counterexample };
        let formulas = self.formulas;
        let mut seen = HashSet::new();
        let mut open = vec![(property, truth)];
        while let Some((id, holds)) = open.pop() {
            if !seen.insert(id) || self.truths(id, &self.initial())?.get(0) != Some(holds) {
                continue;
            }
            let path = match (&formulas[id], holds) {
                (Node::Not(operand), _) => {
                    open.push((*operand, !holds));
                    None
                }
                (Node::And(operands) | Node::Or(operands), _) => {
                    open.extend(operands.iter().rev().map(|&operand| (operand, holds)));
                    None
                }
                (Node::Exists(path), true) => self.witness(*path)?,
                (&Node::Filter(Filter::Exists, property, states), true)
                | (&Node::Filter(Filter::ForAll, property, states), false) => {
                    self.path_to_member(property, holds, states)?
                }
                (&Node::Compare(relation, measure, _), false) if !truth => {
                    match self.most_probable(relation, measure)? {
                        None => None,
                        found => return Ok(found),
                    }
                }
                _ => None,
            };
            if let Some(Lasso { states, cycle }) = path {
                return Ok(Some(Path { evidence, steps: steps_through(self.system, &states), cycle }));
            }
        }
        Ok(None)
    }

    fn path_to_member(&mut self, property: Id, truth: bool, states: Id) -> Checked<Option<Lasso>> {
        let (scope, members) = (self.members(states)?.scope, self.everywhere(states)?);
        let truths = self.truths(property, &scope)?;
        let found = scope
            .states()
            .enumerate()
            .filter(|&(at, state)| truths.get(at) == Some(truth) && members.sure.contains(state));
        let target = set_of(self.model.states(), found.map(|(_, state)| state));
        Ok(path_to(self.model, self.system.initial(), |_| true, &target).map(|states| Lasso { states, cycle: None }))
    }

    fn witness(&mut self, path: Id) -> Checked<Option<Lasso>> {
        if let Some((SimplePath::Until(stay, target, Window { from: None, .. }), false)) =
            self.formulas.simple_path(path)
        {
            let (stay, target) = (self.everywhere(stay)?, self.everywhere(target)?);
            let states = path_to(self.model, self.system.initial(), |state| stay.sure.contains(state), &target.sure);
            return Ok(states.map(|states| Lasso { states, cycle: None }));
        }
        if let Some((SimplePath::Until(stay, target, window), negated)) = self.formulas.simple_path(path)
            && let Some(Moment::Step(steps)) = window.to.or(window.from)
            && steps.saturating_mul(self.model.transitions() as u64 + STEP_COST) > MAX_UNROLLED
        {
            return if negated { self.evasion(stay, target) } else { Ok(None) };
        }
        // The answer stands even if the automaton for its explanation is too large.
        let Ok(problem) = self.path_problem(path, Side::Lower, &self.initial()) else { return Ok(None) };
        Ok(path_in_product(&problem).map(|path| path.shortened(self.system.initial())))
    }

    /// A path that breaks `stay U target` whatever its bound is, and so needs no count of the steps.
    fn evasion(&mut self, stay: Id, target: Id) -> Checked<Option<Lasso>> {
        let (stay, target) = (self.everywhere(stay)?, self.everywhere(target)?);
        let start = self.system.initial();
        let (safe, exits) = (complement(&target.possible), complement(&(&stay.possible | &target.possible)));
        if !safe.contains(start) {
            return Ok(None);
        } else if let Some(states) = path_to(self.model, start, |state| safe.contains(state), &exits) {
            return Ok(Some(Lasso { states, cycle: None }));
        }
        let doomed = until(self.model, &safe, &(&target.possible | &self.unexplored()), true);
        Ok(lasso(self.model, start, &complement(&doomed))
            .map(|(states, cycle)| Lasso { states, cycle: Some(cycle) }.shortened(start)))
    }

    /// For a threshold that fails because a target is reached too often.
    fn most_probable(&mut self, relation: Relation, measure: Id) -> Checked<Option<Path>> {
        let scope = self.initial();
        let too_high = matches!(relation, Relation::Less | Relation::AtMost);
        let is_threshold = !matches!(relation, Relation::Equal | Relation::Unequal);
        if !is_threshold || !matches!(self.formulas[measure], Node::Measure(_, Measure::Probability(_))) {
            return Ok(None);
        }
        let Some(sides) = self.sides(measure, &scope)? else { return Ok(None) };
        let problem = sides.get(Side::Upper.flipped_if(too_high));
        let (model, start) = (problem.model(self.model), problem.start(&scope, 0));
        let found = match &problem.goal {
            Goal::Until { stay, target, window, negated } if *negated != too_high && problem.endgame.is_none() => {
                let steps = |moment| if let Some(Moment::Step(steps)) = moment { Some(steps) } else { None };
                // A chain is in a state for a while before any one time.
                let is_instant = matches!(window.from, Some(Moment::Time(_))) && window.from == window.to;
                let target = if is_instant { target & stay } else { target.clone() };
                likeliest(model, start, stay, &target, steps(window.from).unwrap_or(0), steps(window.to))
            }
            Goal::Next(target) if too_high => likeliest(model, start, &everything(model.states()), target, 1, Some(1)),
            _ => None,
        };
        Ok(found.map(|(probability, moves)| {
            let mut from = start;
            let steps = moves.into_iter().map(|Move { state, row }| {
                let (row, to) = (row as usize, state as usize);
                let from = std::mem::replace(&mut from, to);
                let (row, to) = match &problem.product {
                    Some(product) => (product.system_row(self.model, from, row), product.state(to)),
                    None => (row, to),
                };
                step(self.system, row..row + 1, to)
            });
            Path {
                evidence: Evidence::MostProbable(probability),
                steps: std::iter::once(first_step(self.system)).chain(steps).collect(),
                cycle: None,
            }
        }))
    }
}

/// A shortest path from the initial state to a target, if there is one.
pub fn steps_to(system: &dyn System, target: &FixedBitSet) -> Option<Vec<Step>> {
    if target.is_clear() {
        return None;
    }
    path_to(system.matrix(), system.initial(), |_| true, target).map(|states| steps_through(system, &states))
}

/// The initial state, and the steps from there through these states.
fn steps_through(system: &dyn System, states: &[usize]) -> Vec<Step> {
    let sources = std::iter::once(system.initial()).chain(states.iter().copied());
    let steps = sources.zip(states).map(|(from, &to)| step(system, system.matrix().choices(from), to));
    std::iter::once(first_step(system)).chain(steps).collect()
}

fn first_step(system: &dyn System) -> Step {
    Step { state: system.initial(), ..Step::default() }
}

/// The step to a state by the first of some rows that has one.
fn step(system: &dyn System, mut rows: Range<usize>, state: usize) -> Step {
    let model = system.matrix();
    let leads_there = |row| Some((row, model.entries(row).find(|&entry| model.columns()[entry] as usize == state)?));
    let (row, entry) = rows.find_map(leads_there).expect("a path follows transitions");
    Step { state, action: system.action(row).map(String::from), rules: system.rules(entry), ..Step::default() }
}

fn path_in_product(problem: &Problem) -> Option<Lasso> {
    let (Some(first), Goal::Until { target, .. }) = (&problem.product, &problem.goal) else { return None };
    let start = first.starts[0] as usize;
    let stem = path_to(&first.model, start, |_| true, target)?;
    let mut states: Vec<usize> = stem.iter().map(|&pair| first.state(pair)).collect();
    let end = stem.last().copied().unwrap_or(start) as u32;
    let Some((endgame, &landing)) =
        problem.endgame.as_ref().and_then(|endgame| Some((endgame, endgame.jumps.get(&end)?)))
    else {
        return Some(Lasso { states, cycle: None });
    };
    let second = &endgame.product;
    let approach = path_to(&second.model, landing as usize, |_| true, &endgame.recurring)?;
    let knot = approach.last().copied().unwrap_or(landing as usize);
    let cycle = states.len() + approach.len();
    let round = shortest_path(&second.model, knot, |_| true, |pair| pair == knot)?;
    states.extend(approach.iter().chain(&round).map(|&pair| second.state(pair)));
    Some(Lasso { states, cycle: Some(cycle) })
}

impl Lasso {
    /// The same infinite path with the shortest stem and cycle. The automaton may have needed several rounds.
    fn shortened(mut self, start: usize) -> Self {
        let Some(mut cycle) = self.cycle else { return self };
        let round = &self.states[cycle..];
        let repeats =
            |&period: &usize| round.len().is_multiple_of(period) && round[period..] == round[..round.len() - period];
        let period = (1..round.len()).find(repeats).unwrap_or(round.len());
        let before = |position: usize| position.checked_sub(1).map_or(start, |position| self.states[position]);
        while cycle > 0 && before(cycle - 1) == before(cycle - 1 + period) {
            cycle -= 1;
        }
        self.states.truncate(cycle + period);
        Self { cycle: Some(cycle), ..self }
    }
}
