//! A recorded sequence of states, as a transition system whose last state repeats for ever.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use crate::system::{Atom, Rewards, STATE_REWARDS, System, Values};
use base::source::{Diagnostic, Source, Span};
use base::{Kind, Operation, Poll, Real};
use bigraphs::engine::{Canonical, FewestChildren, Reduction, State};
use bigraphs::language::Model;
use bigraphs::semantics::{Listed, ListedScanner, Reactions, Stepper, Tester};
use bigraphs::structure::{Bigraph, Link, Name, Node, Value};

/// Entries are visited in parallel, so many at a time.
const CHUNK: usize = 256;

/// The matrix is exact, but its relative error must cover that of the rewards too.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Entry `i` of the file is state `i - 1`.
pub struct Trace {
    model: Arc<Model>,
    entries: Vec<(Bigraph, Span)>,
    matrix: solvers::Model,
    /// Empty: a trace has no deadlocks, since its last state repeats, and no unexplored states.
    no_states: FixedBitSet,
}

impl Trace {
    pub fn read(model: Arc<Model>, source: &Arc<Source>) -> Result<Self, Vec<Diagnostic>> {
        if let Some(timing) = &model.timing {
            let error = Diagnostic::at(
                &timing.tick.span,
                "a trace cannot be checked against a timed model, since it records no ticks",
            );
            return Err(vec![error.with_help("check the trace against a model without clocks")]);
        }
        let entries = model.trace(source)?;
        let states = entries.len();
        let columns = (1..=states).map(|next| next.min(states - 1) as u32).collect();
        let matrix = solvers::Model::new(
            solvers::Kind::Mdp,
            Vec::new(),
            (0..=states).collect(),
            columns,
            vec![1.0; states],
            ROUNDING,
        );
        let matrix = matrix.map_err(|error| vec![Diagnostic::new(format!("the trace is too long: {error}"))])?;
        Ok(Self { model, entries, matrix, no_states: FixedBitSet::with_capacity(states) })
    }

    /// Each state with its place in the file. There is at least one.
    pub fn entries(&self) -> &[(Bigraph, Span)] {
        &self.entries
    }

    /// Visits each state, with its twins marked, and gives the results in order.
    ///
    /// Patterns are compiled for the outer names and the sharing of a state, and entries may differ in those. So
    /// `visit` gets stretches of numbered states that are made to agree, with reactions that fit them.
    fn each<R: Send>(
        &self,
        visit: impl Fn(&Reactions, &mut dyn Iterator<Item = (usize, State)>) -> Result<Vec<R>, Diagnostic> + Sync,
    ) -> Result<Vec<R>, Diagnostic> {
        let visit_chunk = |(chunk, entries): (usize, &[(Bigraph, Span)])| {
            let shares = |entry: &(Bigraph, Span)| entry.0.nodes.iter().any(|node| node.parents.len() != 1);
            let (mut results, mut first) = (Vec::new(), chunk * CHUNK);
            let (mut poll, mut stop) = (Poll::default(), None);
            if chunk > 0 {
                self.model.limits.check()?;
            }
            for stretch in entries.chunk_by(|a, b| shares(a) == shares(b) && a.0.regions == b.0.regions) {
                let names: BTreeSet<&Name> = stretch.iter().flat_map(|entry| outer_names(&entry.0)).collect();
                let reactions = Reactions::starting_from(Arc::clone(&self.model), &with_names(&stretch[0].0, &names));
                let mut states = stretch.iter().zip(first..).map_while(|(entry, number)| {
                    stop = poll.tick(&self.model.limits, entry.0.nodes.len()).err();
                    let mut state = reactions.state(&with_names(&entry.0, &names));
                    state.find_linked_twins(reactions.labels());
                    stop.is_none().then_some((number, state))
                });
                results.append(&mut visit(&reactions, &mut states)?);
                stop.map_or(Ok(()), Err)?;
                first += stretch.len();
            }
            Ok(results)
        };
        // Collected before the first error is picked, so that it is the same in every run.
        let chunks: Vec<Result<Vec<R>, Diagnostic>> =
            self.entries.par_chunks(CHUNK).enumerate().map(visit_chunk).collect();
        Ok(chunks.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    }
}

fn outer_names(bigraph: &Bigraph) -> impl Iterator<Item = &Name> {
    bigraph.links.iter().filter_map(|link| link.outer.as_ref())
}

/// The names that it lacks are idle.
fn with_names(bigraph: &Bigraph, names: &BTreeSet<&Name>) -> Bigraph {
    let (own, mut named) = (outer_names(bigraph).collect(), bigraph.clone());
    named.links.extend(names.difference(&own).map(|&name| Link { outer: Some(name.clone()), ..Link::default() }));
    named
}

/// A step that no rule allows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Breach {
    /// The state that it leads to.
    pub state: usize,
    /// The rules that are enabled before it.
    pub enabled: Vec<String>,
}

impl Trace {
    /// The first step that no rule allows. The trace may start in any state, and may repeat a deadlock. A state that is
    /// not settled counts as the one that it settles to, and may be followed by that.
    pub fn first_breach(&self) -> Result<Option<Breach>, Diagnostic> {
        let breaches = self.each(|reactions, states| {
            let mut stepper = Stepper::default();
            for (number, mut state) in states {
                let Some((next, _)) = self.entries.get(number + 1) else { break };
                if let Some(enabled) = breach(reactions, &mut stepper, &mut state, reactions.state(next))? {
                    return Ok(vec![Breach { state: number + 1, enabled }]);
                }
            }
            Ok(Vec::new())
        });
        Ok(breaches?.into_iter().next())
    }
}

/// The enabled rules, if none of them leads to the next state.
fn breach(
    reactions: &Reactions,
    stepper: &mut Stepper,
    state: &mut State,
    next: State,
) -> Result<Option<Vec<String>>, Diagnostic> {
    let (label_hash, wanted) = (next.label_hash(), Canonical::of(&next));
    let is_next = |state: &State| state.label_hash() == label_hash && Canonical::of(state) == wanted;
    let mark = state.mark();
    stepper.settle(reactions, state)?;
    if !state.edits_since(mark).is_empty() {
        if is_next(state) {
            return Ok(None);
        }
        state.find_linked_twins(reactions.labels());
    }
    let mut enabled: Vec<String> = Vec::new();
    let flow = stepper.for_each_successor(reactions, state, Reduction::Twins, |state, found| {
        let name = &reactions.rule(found.instance.rule).family.name;
        if enabled.last().is_none_or(|last| **last != **name) {
            enabled.push(name.to_string());
        }
        if is_next(state) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    Ok((flow.is_continue() && !(enabled.is_empty() && is_next(state))).then_some(enabled))
}

impl Trace {
    /// By state, the rewards of the predicates that hold. A trace records no actions, so those earn nothing.
    fn earned(&self, structure: usize) -> Result<Vec<Vec<Value>>, Diagnostic> {
        self.each(|reactions, states| {
            let rewarded =
                self.model.predicates.iter().filter(|written| structure == STATE_REWARDS && written.reward.is_some());
            let mut listed: Vec<_> =
                rewarded.map(|it| (Listed::new(reactions, it), ListedScanner::default())).collect();
            let earned = |(_, state)| {
                let mut rewards = Vec::new();
                for (listed, scanner) in &mut listed {
                    scanner.scan(listed, &state, Reduction::Twins, |found| rewards.push(found.reward.clone()))?;
                }
                Ok(rewards)
            };
            states.map(earned).collect()
        })
    }
}

fn exact_sum(values: &[Value]) -> Option<RBig> {
    values.iter().try_fold(RBig::ZERO, |sum, value| Some(sum + value.rational()?))
}

impl System for Trace {
    fn kind(&self) -> Kind {
        Kind::Lts
    }

    fn matrix(&self) -> &solvers::Model {
        &self.matrix
    }

    fn exact_entries(&self) -> Option<Vec<RBig>> {
        Some(vec![RBig::ONE; self.entries.len()])
    }

    fn initial(&self) -> usize {
        0
    }

    fn deadlocks(&self) -> &FixedBitSet {
        &self.no_states
    }

    fn unexplored(&self) -> &FixedBitSet {
        &self.no_states
    }

    fn holds(&self, atoms: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic> {
        let predicates = atoms.iter().map(Atom::predicate).collect::<Result<Vec<_>, _>>()?;
        let truths = self.each(|reactions, states| {
            let tests: Vec<_> = predicates.iter().map(|predicate| reactions.test(predicate)).collect();
            let (mut tester, mut truths) = (Tester::default(), Vec::new());
            for (_, state) in states {
                for test in &tests {
                    truths.push(tester.holds(test, &[], &state, Reduction::Twins)?);
                }
            }
            Ok(truths)
        })?;
        let mut sets = vec![self.no_states.clone(); atoms.len()];
        truths.iter().enumerate().for_each(|(at, &truth)| sets[at % atoms.len()].set(at / atoms.len(), truth));
        Ok(sets)
    }

    fn count(&self, atom: &Atom) -> Result<Vec<f64>, Diagnostic> {
        let predicate = atom.predicate()?;
        self.each(|reactions, states| {
            let (test, mut tester) = (reactions.test(predicate), Tester::default());
            let share = test.share()?;
            states.map(|(_, state)| Ok(tester.maps(&test, &state, Reduction::Twins)?.times(&share).to_f64())).collect()
        })
    }

    fn values(&self, atom: &Atom) -> Result<Values, Diagnostic> {
        let aggregate = atom.aggregate()?;
        let numbers = self.each(|reactions, states| {
            let (aggregator, mut tester) = (reactions.aggregator(aggregate), Tester::default());
            states.map(|(_, state)| tester.aggregate(&aggregator, &state, Reduction::Twins)).collect()
        });
        Ok(numbers?.into_iter().collect())
    }

    fn rewards(&self, structure: usize) -> Result<Rewards<f64>, Diagnostic> {
        let sum = |values: &Vec<Value>| {
            let terms = values.iter().filter_map(Value::real);
            terms.fold(Real::from(0), |sum, term| Real::apply(Operation::Add, &sum, &term)).nearest()
        };
        Ok(Rewards { states: self.earned(structure)?.iter().map(sum).collect(), choices: Vec::new() })
    }

    fn exact_rewards(&self, structure: usize) -> Result<Option<Rewards<RBig>>, Diagnostic> {
        let states: Option<Vec<RBig>> = self.earned(structure)?.iter().map(|values| exact_sum(values)).collect();
        Ok(states.map(|states| Rewards { states, choices: Vec::new() }))
    }

    fn firings(&self, name: Option<&str>) -> Vec<f64> {
        let states = self.entries.len();
        (1..=states).map(|next| f64::from(name.is_none() && next < states)).collect()
    }

    fn exact_firings(&self, name: Option<&str>) -> Option<Vec<RBig>> {
        Some(self.firings(name).into_iter().map(|fires| RBig::from(fires as u8)).collect())
    }

    fn action(&self, _: usize) -> Option<&str> {
        None
    }

    fn rules(&self, _: usize) -> Vec<String> {
        Vec::new()
    }

    fn state(&self, state: usize) -> Option<Bigraph> {
        Some(self.entries[state].0.clone())
    }

    fn model(&self) -> Option<&Model> {
        Some(&self.model)
    }

    fn fewest_children(&self, nodes: &[&Node]) -> Result<Vec<FewestChildren>, Diagnostic> {
        let stretches = self.each(|reactions, states| {
            let labels = FewestChildren::labels(nodes, reactions.labels());
            let mut fewest = vec![FewestChildren::default(); labels.len()];
            for (_, state) in states {
                fewest.iter_mut().zip(&labels).for_each(|(fewest, &label)| fewest.add(&state, label));
            }
            Ok(vec![fewest])
        });
        stretches.map(FewestChildren::merged)
    }
}
