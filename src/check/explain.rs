//! Paths that show why a property is true or false.

use std::ops::Range;

use base::{Kind, Limits};
use fixedbitset::FixedBitSet;
use hashbrown::HashSet;
use logic::full::{Node, Query};
use logic::{Automaton, Filter, Id, Measure, Moment, Relation, SimplePath, Window};
use solvers::{Graph, Move, ProbablePath};

use super::context::{Context, Halt};
use super::evaluator::Evaluator;
use super::induced::Induced;
use super::operands::Operands;
use super::problem::{Goal, Problem, ProblemBuilder};
use super::product::{Branching, Reduction};
use super::scope::{Scope, Side, complement, everything, set_of, set_where};
use super::{filter, optimal};
use crate::results::{Evidence, Path, Step};
use crate::system::System;

/// To explain one bounded operator, its step bound times the number of transitions may be at most this.
const MAX_UNROLLED: u64 = 4_000_000;

/// What a step of the automaton costs, in transitions.
const STEP_COST: u64 = 400;

/// The states of a finite path, or of a lasso with the earlier position of its last state.
struct StatePath {
    states: Vec<usize>,
    cycle: Option<usize>,
}

/// Explains the truth of a property by the first of its parts that has a path.
pub(super) fn explain(evaluator: &mut Evaluator, property: Id, truth: bool) -> Result<Option<Path>, Halt> {
    let context = evaluator.context();
    let starts = context.system.initial_states();
    // With several initial states, the path starts in the first one in which the property fails.
    if let Node::Filter(Filter::ForAll, inner, states) = context.formulas[property]
        && starts.len() > 1
        && !truth
        && context.formulas[states] == Node::Initial
    {
        let scope = filter::members(evaluator, states)?.scope;
        let truths = evaluator.truths(inner, &scope)?;
        let failing = (0..scope.len()).find(|&at| truths.get(at) == Some(false));
        if let Some(start) = failing.map(|at| scope.state(at))
            && let Some(path) = (Explainer { context, evaluator, start }).explain(inner, truth)?
        {
            return Ok(Some(path));
        }
    }
    Explainer { context, evaluator, start: context.system.initial() }.explain(property, truth)
}

struct Explainer<'e, 'a> {
    context: Context<'a>,
    evaluator: &'e mut Evaluator<'a>,
    /// The initial state whose truths are explained.
    start: usize,
}

impl Explainer<'_, '_> {
    fn explain(&mut self, property: Id, truth: bool) -> Result<Option<Path>, Halt> {
        let evidence = if truth { Evidence::Witness } else { Evidence::Counterexample };
        let formulas = self.context.formulas;
        let mut seen = HashSet::new();
        let mut open = vec![(property, truth)];
        while let Some((id, holds)) = open.pop() {
            if !seen.insert(id) || self.evaluator.truths(id, &Scope::single(self.start))?.get(0) != Some(holds) {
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
                        None if matches!(relation, Relation::AtLeast | Relation::Greater) => {
                            match self.losing(measure)? {
                                None => None,
                                found => return Ok(found),
                            }
                        }
                        None => None,
                        found => return Ok(found),
                    }
                }
                _ => None,
            };
            if let Some(StatePath { states, cycle }) = path {
                return Ok(Some(Path { evidence, steps: steps_through(self.context.system, &states), cycle }));
            }
        }
        Ok(None)
    }

    /// A shortest path to a state of a filter in which its property has this truth.
    fn path_to_member(&mut self, property: Id, truth: bool, states: Id) -> Result<Option<StatePath>, Halt> {
        let (scope, members) = (filter::members(self.evaluator, states)?.scope, self.evaluator.everywhere(states)?);
        let truths = self.evaluator.truths(property, &scope)?;
        let found = scope
            .states()
            .enumerate()
            .filter(|&(at, state)| truths.get(at) == Some(truth) && members.sure.contains(state));
        let target = set_of(self.context.matrix.states(), found.map(|(_, state)| state));
        let starts = self.context.system.initial_states();
        Ok(self.graph().shortest_path(&starts, |_| true, |state| target[state])?.map(StatePath::finite))
    }

    fn graph(&self) -> Graph<'_> {
        self.context.graph(self.context.matrix)
    }

    fn witness(&mut self, path: Id) -> Result<Option<StatePath>, Halt> {
        let simple = self.context.formulas.simple_path(path);
        if let Some((SimplePath::Until(stay, target, Window { from: None, .. }), false)) = simple {
            let (stay, target) = (self.evaluator.everywhere(stay)?, self.evaluator.everywhere(target)?);
            let states =
                self.graph().shortest_path(&[self.start], |state| stay.sure[state], |state| target.sure[state])?;
            return Ok(states.map(StatePath::finite));
        }
        if let Some((SimplePath::Until(stay, target, window), negated)) = simple
            && let Some(Moment::Step(steps)) = window.to.or(window.from)
            && !can_unroll(self.context.matrix, steps)
        {
            return if negated { self.avoiding(stay, target) } else { Ok(None) };
        }
        match ProblemBuilder::new(self.evaluator).path_problem(path, Side::Lower, &Scope::single(self.start)) {
            Ok(problem) => Ok(path_in_product(self.context, &problem)?.map(StatePath::shortened)),
            // The answer stands even if the automaton for its explanation is too large.
            Err(Halt::Failed(_) | Halt::GaveUp(_)) => Ok(None),
            Err(stopped) => Err(stopped),
        }
    }

    /// A path that breaks `stay U target` whatever its bound is, and so needs no count of the steps.
    fn avoiding(&mut self, stay: Id, target: Id) -> Result<Option<StatePath>, Halt> {
        let (stay, target) = (self.evaluator.everywhere(stay)?, self.evaluator.everywhere(target)?);
        let (graph, start) = (self.graph(), self.start);
        let (safe, exits) = (complement(&target.possible), complement(&(&stay.possible | &target.possible)));
        if !safe.contains(start) {
            return Ok(None);
        } else if let Some(states) = graph.shortest_path(&[start], |state| safe[state], |state| exits[state])? {
            return Ok(Some(StatePath::finite(states)));
        }
        let doomed = graph.forall_until(&safe, &(&target.possible | &self.context.unexplored()))?;
        Ok(graph
            .lasso(start, &complement(&doomed))?
            .map(|(states, cycle)| StatePath { states, cycle: Some(cycle) }.shortened()))
    }

    /// For a threshold that fails because a target is reached too often.
    fn most_probable(&mut self, relation: Relation, measure: Id) -> Result<Option<Path>, Halt> {
        let (scope, Context { formulas, system, matrix, .. }) = (Scope::single(self.start), self.context);
        let too_high = matches!(relation, Relation::Less | Relation::AtMost);
        let is_threshold = !matches!(relation, Relation::Equal | Relation::Unequal);
        if !is_threshold || !matches!(formulas[measure], Node::Measure(_, Measure::Probability(_))) {
            return Ok(None);
        }
        let Some(sides) = self.evaluator.sides(measure, &scope)? else { return Ok(None) };
        let problem = sides.get(Side::Upper.flipped_if(too_high));
        let (model, start) = (problem.model(matrix), problem.start(&scope, 0));
        let graph = self.context.graph(model);
        let found = match &problem.goal {
            Goal::Until { stay, target, window, negated } if *negated != too_high && problem.accepting.is_none() => {
                let steps = |moment| if let Some(Moment::Step(steps)) = moment { Some(steps) } else { None };
                // A chain is in a state for a while before any one time.
                let is_instant = matches!(window.from, Some(Moment::Time(_))) && window.from == window.to;
                let target = if is_instant { target & stay } else { target.clone() };
                graph.most_probable_path(start, stay, &target, steps(window.from).unwrap_or(0), steps(window.to))?
            }
            Goal::Next(target) if too_high => {
                graph.most_probable_path(start, &everything(model.states()), target, 1, Some(1))?
            }
            _ => None,
        };
        Ok(found.map(|ProbablePath { probability, moves, .. }| {
            let mut from = start;
            let steps = moves.into_iter().map(|Move { state, row, .. }| {
                let (row, to) = (row as usize, state as usize);
                let from = std::mem::replace(&mut from, to);
                let (row, to) = match &problem.product {
                    Some(product) => (product.system_row(matrix, from, row), product.state(to)),
                    None => (row, to),
                };
                step(system, row..row + 1, to)
            });
            Path {
                evidence: Evidence::MostProbable(probability),
                steps: std::iter::once(Step::first(self.start)).chain(steps).collect(),
                cycle: None,
            }
        }))
    }
}

/// A probability that is too low is explained by the most probable path to a state from which its goal is lost.
impl Explainer<'_, '_> {
    fn losing(&mut self, measure: Id) -> Result<Option<Path>, Halt> {
        let context = self.context;
        let (optimum, path) = match &context.formulas[measure] {
            Node::Measure(optimum, Measure::Probability(path)) => (optimum, Some(*path)),
            Node::Query(optimum, Query::Budgeted { .. }) => (optimum, None),
            _ => return Ok(None),
        };
        let found = match path {
            Some(path) if optimum.is_none() => lose(self.evaluator, path, self.start),
            _ if self.start != context.system.initial() => Ok(None),
            _ => optimal::strategy(self.evaluator, measure).and_then(|strategy| {
                let chain = Induced::new(context, &strategy, Kind::Dtmc)?;
                let mut found = match path {
                    Some(path) => lose(&mut chain.evaluator(self.evaluator, measure)?, path, 0)?,
                    None => lose_budget(context, &chain)?,
                };
                found.iter_mut().for_each(|path| chain.restore(&mut path.steps));
                Ok(found)
            }),
        };
        match found {
            // The answer stands even if its explanation is too large.
            Err(Halt::Failed(_) | Halt::GaveUp(_)) => Ok(None),
            found => found,
        }
    }
}

/// On a chain, the most probable path to a state from which a formula has the probability 0.
fn lose(evaluator: &mut Evaluator, path: Id, start: usize) -> Result<Option<Path>, Halt> {
    let context @ Context { formulas, matrix, system, .. } = evaluator.context();
    let is_short = |moment| matches!(moment, Some(Moment::Step(steps)) if can_unroll(matrix, steps));
    match formulas.simple_path(path) {
        // Time alone loses no goal in any one state, and a bound of very many steps is treated alike.
        Some((SimplePath::Until(stay, target, window), negated)) if !is_short(window.to.or(window.from)) => {
            let (stay, target) = (evaluator.everywhere(stay)?, evaluator.everywhere(target)?);
            if negated {
                return Ok(None);
            }
            let graph = context.graph(matrix);
            let hopeful =
                graph.exists_until(&stay.possible, &(&target.possible | &(&stay.possible & &context.unexplored())))?;
            // A target that comes too early settles nothing.
            let open =
                if window.from.is_some() { stay.sure.clone() } else { &stay.sure & &complement(&target.possible) };
            let found = graph.most_probable_path(start, &open, &complement(&hopeful), 0, None)?;
            Ok(found.map(|found| losing_path(system, start, &found, |state| state)))
        }
        _ => {
            let (automaton, scope) = (Automaton::of(formulas, path, false), Scope::single(start));
            let Reduction { product, target, .. } =
                Reduction::new(evaluator, automaton, Side::Upper, &scope, Branching::Weighted)?;
            let (graph, all) = (context.graph(&product.model), everything(target.len()));
            let lost = complement(&graph.exists_until(&all, &target)?);
            let found = graph.most_probable_path(product.starts[0] as usize, &complement(&target), &lost, 0, None)?;
            Ok(found.map(|found| losing_path(system, start, &found, |pair| product.state(pair))))
        }
    }
}

/// As [`lose`], on the chain of a strategy that remembers what is left of the budgets.
fn lose_budget(context: Context, chain: &Induced) -> Result<Option<Path>, Halt> {
    let states = chain.matrix().states();
    let lost = set_where(states, |state| chain.decision(state).value == Some(0.0));
    let open = set_where(states, |state| !chain.decision(state).is_settled);
    let found = context.graph(chain.matrix()).most_probable_path(0, &open, &lost, 0, None)?;
    Ok(found.map(|found| losing_path(chain, 0, &found, |state| state)))
}

/// `state_of` gives the system's state for each that was found.
fn losing_path(system: &dyn System, start: usize, found: &ProbablePath, state_of: impl Fn(usize) -> usize) -> Path {
    let states = Vec::from_iter(std::iter::once(start).chain(found.moves.iter().map(|it| state_of(it.state as usize))));
    Path { evidence: Evidence::Lost(found.probability), steps: steps_through(system, &states), cycle: None }
}

fn can_unroll(model: &solvers::Model, steps: u64) -> bool {
    steps.saturating_mul(model.transitions() as u64 + STEP_COST) <= MAX_UNROLLED
}

/// A shortest path from an initial state to a target, if there is one.
///
/// It heeds no limit: it takes one pass over the transitions, and a stopped exploration still reports its deadlocks.
pub fn steps_to(system: &dyn System, target: &FixedBitSet) -> Option<Vec<Step>> {
    if target.is_clear() {
        return None;
    }
    let limits = Limits::default();
    let states = Graph::new(system.matrix(), &limits).shortest_path(
        &system.initial_states(),
        |_| true,
        |state| target.contains(state),
    );
    Some(steps_through(system, &states.ok()??))
}

/// The steps of a path that has these states.
fn steps_through(system: &dyn System, states: &[usize]) -> Vec<Step> {
    let steps = states.windows(2).map(|pair| step(system, system.matrix().choices(pair[0]), pair[1]));
    std::iter::once(Step::first(states[0])).chain(steps).collect()
}

/// The step to a state by the first of some rows that has one.
fn step(system: &dyn System, mut rows: Range<usize>, state: usize) -> Step {
    let model = system.matrix();
    let leads_there = |row| Some((row, model.entries(row).find(|&entry| model.columns()[entry] as usize == state)?));
    let (row, entry) = rows.find_map(leads_there).expect("a path follows transitions");
    Step::along(system, row, entry)
}

/// A path to a target of the initial product, and from there round an accepting cycle if the formula needs one.
fn path_in_product(context: Context, problem: &Problem) -> Result<Option<StatePath>, Halt> {
    let (Some(first), Goal::Until { target, .. }) = (&problem.product, &problem.goal) else { return Ok(None) };
    let stem = context.graph(&first.model).shortest_path(&[first.starts[0] as usize], |_| true, |pair| target[pair])?;
    let Some(stem @ [.., end]) = stem.as_deref() else { return Ok(None) };
    let mut states: Vec<usize> = stem.iter().map(|&pair| first.state(pair)).collect();
    let jump =
        problem.accepting.as_ref().and_then(|accepting| Some((accepting, *accepting.jumps.get(&(*end as u32))?)));
    let Some((accepting, landing)) = jump else { return Ok(Some(StatePath::finite(states))) };
    let graph = context.graph(&accepting.product.model);
    let approach = graph.shortest_path(&[landing as usize], |_| true, |pair| accepting.recurring[pair])?;
    let Some(approach @ [.., knot]) = approach.as_deref() else { return Ok(None) };
    let Some(round) = graph.shortest_cycle(*knot, |_| true)? else { return Ok(None) };
    // A jump stays in its state, so each of the three parts begins where the one before it ends.
    let cycle = states.len() + approach.len() - 2;
    states.extend(approach[1..].iter().chain(&round[1..]).map(|&pair| accepting.product.state(pair)));
    Ok(Some(StatePath { states, cycle: Some(cycle) }))
}

impl StatePath {
    fn finite(states: Vec<usize>) -> Self {
        Self { states, cycle: None }
    }

    /// The same infinite path with the shortest stem and cycle. The automaton may have needed several rounds.
    fn shortened(mut self) -> Self {
        let Some(mut cycle) = self.cycle else { return self };
        let round = &self.states[cycle + 1..];
        let repeats =
            |&period: &usize| round.len().is_multiple_of(period) && round[period..] == round[..round.len() - period];
        let period = (1..round.len()).find(repeats).unwrap_or(round.len());
        while cycle > 0 && self.states[cycle - 1] == self.states[cycle - 1 + period] {
            cycle -= 1;
        }
        self.states.truncate(cycle + period + 1);
        Self { cycle: Some(cycle), ..self }
    }
}
