//! The chain that a strategy induces. Its states are the situations of the strategy: a state of the system, with a
//! memory.

use std::ops::{AddAssign, Mul};
use std::rc::Rc;

use base::Kind;
use base::source::Diagnostic;
use bigraphs::engine::FewestChildren;
use bigraphs::language::Model;
use bigraphs::structure::{Bigraph, Node};
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use logic::{Id, Sort};

use super::context::{Checked, Context, Halt, internal};
use super::evaluator::Evaluator;
use super::operands::Operands;
use super::scope::{Truths, set_where};
use crate::results::{Decision, Step, Strategy};
use crate::system::{Atom, Parts, Rewards, System, Values, Variable};

pub struct Induced<'a> {
    system: &'a dyn System,
    /// Of the chain, or else an MDP that has one choice in each state.
    kind: Kind,
    matrix: solvers::Model,
    /// By state, the decisions among which the strategy draws there.
    decisions: Vec<&'a [Decision]>,
    /// By part, where it comes from.
    sources: Vec<Source<'a>>,
    parts: Parts<f64>,
    deadlocks: FixedBitSet,
    unexplored: FixedBitSet,
    ticks: Option<FixedBitSet>,
}

/// A part of one of the system's transitions, and the decision that takes it.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub decision: &'a Decision,
    pub transition: usize,
    /// Of the part in its transition.
    pub position: usize,
    part: usize,
}

/// The numbers in which the chain can be weighed.
trait Weight: Clone + Default + AddAssign + Mul<Output = Self> {
    fn of(probability: &RBig) -> Self;

    /// This, times the probability of a decision.
    fn share(&self, decision: &Decision) -> Self {
        decision.probability.as_ref().map_or_else(|| self.clone(), |it| Self::of(it) * self.clone())
    }
}

impl Weight for f64 {
    fn of(probability: &RBig) -> Self {
        probability.to_f64().value()
    }
}

impl Weight for RBig {
    fn of(probability: &RBig) -> Self {
        probability.clone()
    }
}

fn sum<T: Weight>(terms: impl Iterator<Item = T>) -> T {
    terms.fold(T::default(), |mut sum, term| {
        sum += term;
        sum
    })
}

impl<'a> Induced<'a> {
    /// The strategy must be one for the context's system.
    pub(super) fn new(context: Context<'a>, strategy: &'a Strategy, kind: Kind) -> Result<Self, Halt> {
        let (system, whole) = (context.system, context.matrix);
        let mut situations: HashMap<_, _> =
            strategy.draws().map(|drawn| (drawn[0].situation(), (drawn, None))).collect();
        let mut number = |situation, decisions: &mut Vec<&'a [Decision]>| {
            let (group, number) =
                situations.get_mut(&situation).ok_or_else(|| internal("its strategy leaves a choice open"))?;
            Ok::<u32, Diagnostic>(*number.get_or_insert_with(|| {
                decisions.push(group);
                decisions.len() as u32 - 1
            }))
        };
        let (mut decisions, mut sources, all_parts) = (Vec::new(), Vec::new(), system.parts());
        let (mut row_starts, mut columns, mut parts) = (vec![0], Vec::new(), Parts::default());
        let (mut row, mut longest) = (Vec::new(), 0);
        number(strategy.decisions[0].situation(), &mut decisions)?;
        while let Some(&drawn) = decisions.get(row_starts.len() - 1) {
            context.poll(row_starts.len())?;
            for (decision, transition) in drawn.iter().flat_map(|it| whole.entries(it.choice).map(move |at| (it, at))) {
                let target = whole.columns()[transition] as usize;
                for (position, part) in all_parts.of(transition).enumerate() {
                    // A deadlock or an unexplored state keeps its plain loop.
                    let memory = match system.deadlocks().contains(decision.state)
                        || system.unexplored().contains(decision.state)
                    {
                        true => decision.memory,
                        false => decision.next_memory(target, position),
                    };
                    row.push((
                        number((target, memory), &mut decisions)?,
                        Source { decision, transition, position, part },
                    ));
                }
            }
            row.sort_by_key(|(column, _)| *column);
            for to_one in row.chunk_by(|a, b| a.0 == b.0) {
                columns.push(to_one[0].0);
                parts.starts.push(sources.len());
                sources.extend(to_one.iter().map(|(_, source)| *source));
                longest = longest.max(to_one.len()).max(drawn.len());
            }
            row.clear();
            row_starts.push(columns.len());
        }
        parts.starts.push(sources.len());
        parts.weights = weigh(&sources, &all_parts);
        if !parts.weights.iter().all(|weight| weight.is_normal()) {
            return Err(Halt::GaveUp("the strategy has a probability that is too small for floating point".into()));
        }
        let error = whole.relative_error() + (longest + 2) as f64 * f64::EPSILON;
        let matrix = solvers::Model::new(kind.into(), Vec::new(), row_starts, columns, entries(&parts), error);
        let ticks = system.ticks().map(|ticks| {
            let ticks = |decision: &Decision| ticks.contains(decision.choice);
            match decisions.iter().all(|drawn| drawn.iter().all(|other| ticks(other) == ticks(&drawn[0]))) {
                true => Ok(set_where(decisions.len(), |state| ticks(&decisions[state][0]))),
                false => Err(Halt::GaveUp("the strategy draws between a tick and another action".into())),
            }
        });
        Ok(Self {
            system,
            kind,
            matrix: matrix.map_err(internal)?,
            deadlocks: set_where(decisions.len(), |state| system.deadlocks().contains(decisions[state][0].state)),
            unexplored: set_where(decisions.len(), |state| system.unexplored().contains(decisions[state][0].state)),
            ticks: ticks.transpose()?,
            decisions,
            sources,
            parts,
        })
    }

    /// The one whose strategy this is.
    pub fn system(&self) -> &'a dyn System {
        self.system
    }

    /// The steps from a state, each with its target and its probability.
    pub fn steps(&self, state: usize) -> impl Iterator<Item = (Source<'a>, usize, f64)> {
        self.matrix.entries(state).flat_map(move |transition| {
            let target = self.matrix.columns()[transition] as usize;
            self.parts.of(transition).map(move |part| (self.sources[part], target, self.parts.weights[part]))
        })
    }

    /// Those among which the strategy draws in a state.
    pub fn decisions(&self, state: usize) -> &'a [Decision] {
        self.decisions[state]
    }

    /// The first of the decisions in a state.
    pub fn decision(&self, state: usize) -> &'a Decision {
        &self.decisions[state][0]
    }

    /// The states of the chain that stand for some of the system's.
    fn lifted(&self, states: &FixedBitSet) -> FixedBitSet {
        set_where(self.decisions.len(), |state| states.contains(self.decision(state).state))
    }

    /// An evaluator for a measure on the chain. The operators that are nested in it keep the truths that they have in
    /// the system.
    pub(super) fn evaluator<'c, 'e: 'c>(
        &'c self,
        of_system: &mut Evaluator<'e>,
        measure: Id,
    ) -> Checked<Evaluator<'c>> {
        let Context { formulas, atoms, options, .. } = of_system.context();
        let mut evaluator = Evaluator::new(Context::new(formulas, atoms, self, options), &[measure])?;
        for part in formulas.parts_within(&formulas[measure].operands(), |part| formulas.sort(part) != Sort::Truth) {
            if formulas.sort(part) == Sort::Truth && formulas.operator_depth(part) > 0 {
                let Truths { sure, possible } = &*of_system.everywhere(part)?;
                evaluator.assume(part, Rc::new(Truths { sure: self.lifted(sure), possible: self.lifted(possible) }));
            }
        }
        Ok(evaluator)
    }

    /// Turns a path of the chain into the path of the system that it stands for.
    pub(super) fn restore(&self, steps: &mut [Step]) {
        for position in (0..steps.len()).rev() {
            let state = steps[position].state;
            let mut transitions =
                position.checked_sub(1).map_or(0..0, |before| self.matrix.entries(steps[before].state));
            let source = transitions.find(|&at| self.matrix.columns()[at] as usize == state);
            steps[position] = match source.map(|transition| self.sources[self.parts.of(transition).start]) {
                Some(source) => Step::along(self.system, source.decision.choice, source.transition),
                None => Step::first(self.decision(state).state),
            };
        }
    }

    fn by_state<T: Clone>(&self, values: &[T]) -> Vec<T> {
        self.decisions.iter().filter_map(|drawn| values.get(drawn[0].state).cloned()).collect()
    }

    /// What is expected in each state, of values by the system's choices.
    fn expected<T: Weight>(&self, values: &[T]) -> Vec<T> {
        let states = self.decisions.iter().filter(|_| !values.is_empty());
        states.map(|drawn| sum(drawn.iter().map(|decision| values[decision.choice].share(decision)))).collect()
    }

    fn earned<T: Weight>(&self, rewards: Rewards<T>) -> Rewards<T> {
        Rewards { states: self.by_state(&rewards.states), choices: self.expected(&rewards.choices) }
    }
}

fn weigh<T: Weight>(sources: &[Source], parts: &Parts<T>) -> Vec<T> {
    sources.iter().map(|source| parts.weights[source.part].share(source.decision)).collect()
}

fn entries<T: Weight>(parts: &Parts<T>) -> Vec<T> {
    parts.starts.windows(2).map(|ends| sum(parts.weights[ends[0]..ends[1]].iter().cloned())).collect()
}

impl System for Induced<'_> {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn matrix(&self) -> &solvers::Model {
        &self.matrix
    }

    fn exact_entries(&self) -> Option<Vec<RBig>> {
        Some(entries(&self.exact_parts()?))
    }

    fn initial(&self) -> usize {
        0
    }

    fn original(&self, state: usize) -> usize {
        self.system.original(self.decision(state).state)
    }

    fn deadlocks(&self) -> &FixedBitSet {
        &self.deadlocks
    }

    fn unexplored(&self) -> &FixedBitSet {
        &self.unexplored
    }

    fn holds(&self, atoms: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic> {
        Ok(self.system.holds(atoms)?.iter().map(|states| self.lifted(states)).collect())
    }

    fn count(&self, atom: &Atom) -> Result<Vec<f64>, Diagnostic> {
        Ok(self.by_state(&self.system.count(atom)?))
    }

    fn values(&self, atom: &Atom) -> Result<Values, Diagnostic> {
        let values = self.system.values(atom)?;
        Ok(Values { positions: self.by_state(&values.positions), ..values })
    }

    fn reward_names(&self) -> Vec<Option<String>> {
        self.system.reward_names()
    }

    fn rewards(&self, structure: usize) -> Result<Rewards<f64>, Diagnostic> {
        Ok(self.earned(self.system.rewards(structure)?))
    }

    fn exact_rewards(&self, structure: usize) -> Result<Option<Rewards<RBig>>, Diagnostic> {
        Ok(self.system.exact_rewards(structure)?.map(|rewards| self.earned(rewards)))
    }

    fn firings(&self, name: Option<&str>) -> Vec<f64> {
        self.expected(&self.system.firings(name))
    }

    fn exact_firings(&self, name: Option<&str>) -> Option<Vec<RBig>> {
        Some(self.expected(&self.system.exact_firings(name)?))
    }

    fn parts(&self) -> Parts<f64> {
        self.parts.clone()
    }

    fn exact_parts(&self) -> Option<Parts<RBig>> {
        Some(Parts { starts: self.parts.starts.clone(), weights: weigh(&self.sources, &self.system.exact_parts()?) })
    }

    fn part_firings(&self, name: Option<&str>) -> FixedBitSet {
        let firing = self.system.part_firings(name);
        set_where(self.sources.len(), |part| firing.contains(self.sources[part].part))
    }

    /// The choices among which a strategy draws may earn different amounts.
    fn part_rewards(&self, structure: usize) -> Result<Option<Vec<RBig>>, Diagnostic> {
        if let Some(rewards) = self.system.part_rewards(structure)? {
            return Ok(Some(self.sources.iter().map(|source| rewards[source.part].clone()).collect()));
        }
        let earned = |rewards: Rewards<RBig>| {
            self.sources.iter().map(|it| rewards.choices.get(it.decision.choice).cloned().unwrap_or_default()).collect()
        };
        let uses_chance = self.decisions.iter().any(|drawn| drawn.len() > 1);
        Ok(if uses_chance { self.system.exact_rewards(structure)?.map(earned) } else { None })
    }

    fn ticks(&self) -> Option<&FixedBitSet> {
        self.ticks.as_ref()
    }

    fn action(&self, choice: usize) -> Option<&str> {
        self.system.action(self.decision(choice).choice)
    }

    fn rules(&self, transition: usize) -> Vec<String> {
        let mut transitions: Vec<usize> =
            self.sources[self.parts.of(transition)].iter().map(|it| it.transition).collect();
        transitions.dedup();
        transitions.into_iter().flat_map(|transition| self.system.rules(transition)).collect()
    }

    fn state(&self, state: usize) -> Option<Bigraph> {
        self.system.state(self.decision(state).state)
    }

    fn model(&self) -> Option<&Model> {
        self.system.model()
    }

    fn fewest_children(&self, nodes: &[&Node]) -> Result<Vec<FewestChildren>, Diagnostic> {
        self.system.fewest_children(nodes)
    }

    fn variables(&self) -> &[Variable] {
        self.system.variables()
    }
}
