//! Passes over the stored states, for labels, counts and state rewards.

use std::ops::{ControlFlow, Range};
use std::sync::{Arc, Mutex, OnceLock};

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use rayon::prelude::*;

use super::pipeline::lock;
use super::scalar::Scalar;
use super::store::Keys;
use crate::system::{Atom, Probe, Readings};
use base::source::Diagnostic;
use base::{Poll, Real, Stop};
use bigraphs::change::Rewriting;
use bigraphs::engine::{Count, Cursor, FewestChildren, Frame, Pattern, Reach, Reduction, State};
use bigraphs::semantics::{Aggregator, Instance, Listed, ListedScanner, Reactions, Stepper, TIME_LOCK, Test, Tester};
use bigraphs::structure::{Bigraph, ClockId, Node};

/// States are visited in parallel in runs of this length. A pass that would have few has shorter ones.
const RUN: usize = 1024;
const SHORTEST_RUN: usize = 64;
const FEWEST_RUNS: usize = 16;

/// No more instances of `preds` can be exported.
const MOST_LISTED: u64 = 1_000_000;

/// The stored states, with what it takes to load and test them.
pub(super) struct States {
    pub reactions: Reactions,
    pub frame: Arc<Frame>,
    pub keys: Keys,
}

/// The cursors and buffers that no run is using. A cursor costs as much as the frame, so few are made.
struct Spares<B> {
    idle: Mutex<Vec<Box<(Cursor, B)>>>,
    reach: Reach,
}

impl<B: Default> Spares<B> {
    /// The cursors show enough of each crowd to search for these patterns.
    fn new<'p>(patterns: impl IntoIterator<Item = &'p Pattern>) -> Self {
        let mut reach = Reach::default();
        reach.extend(patterns);
        Self { idle: Mutex::default(), reach }
    }

    fn take(&self, frame: &Arc<Frame>) -> Box<(Cursor, B)> {
        let spare = lock(&self.idle).pop();
        spare.unwrap_or_else(|| Box::new((Cursor::reaching(frame, &self.reach), B::default())))
    }
}

/// A [`Probe`], compiled.
#[allow(clippy::large_enum_variant, reason = "there is one for each atom of the properties")]
enum Sensor {
    Holds(Test),
    /// With its share. The symmetries of a large pattern take long to find, so they wait until it occurs.
    Count(Test, OnceLock<Result<Count, Stop>>),
    Clock(ClockId),
    Aggregate(Aggregator),
}

impl Sensor {
    fn patterns(&self) -> Vec<&Pattern> {
        match self {
            Self::Holds(test) | Self::Count(test, _) => test.patterns().collect(),
            Self::Clock(_) => Vec::new(),
            Self::Aggregate(aggregator) => vec![aggregator.pattern()],
        }
    }
}

/// What it takes to read some probes, in one pass or in many.
pub(super) struct Reader {
    sensors: Vec<Sensor>,
    /// The numbers are those of each aggregate in the present run.
    spares: Spares<(Tester, Vec<Vec<Real>>)>,
}

impl Reader {
    pub fn no_readings(&self) -> Vec<Readings> {
        vec![Readings::default(); self.sensors.len()]
    }

    /// Must be called when the frame has changed.
    pub fn drop_cursors(&mut self) {
        lock(&self.spares.idle).clear();
    }
}

/// An error in a pass over the states.
pub(super) struct Failure {
    pub error: Diagnostic,
    /// Where it came up, if in one state.
    pub state: Option<usize>,
}

impl<E: Into<Diagnostic>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { error: error.into(), state: None }
    }
}

impl States {
    pub fn bigraph(&self, state: usize) -> Bigraph {
        let mut cursor = Cursor::new(&self.frame);
        cursor.load(self.keys.get(state));
        cursor.state.to_bigraph(self.reactions.labels())
    }

    /// The error for a state of a timed model from which no path leads to a tick.
    pub fn time_lock(&self, state: usize) -> Diagnostic {
        let mut cursor = Cursor::new(&self.frame);
        cursor.load(self.keys.get(state));
        Stepper::default().standstill(&self.reactions, &mut cursor.state, TIME_LOCK)
    }

    /// The rewritings of the first step that leads from one state to another, by an instance that is wanted.
    pub fn replay(
        &self,
        source: usize,
        target: usize,
        is_wanted: impl Fn(&Instance) -> bool,
    ) -> Result<Vec<Rewriting>, Diagnostic> {
        let (reactions, mut cursor) = (&self.reactions, Cursor::new(&self.frame));
        let (mut stepper, mut key) = (Stepper::default(), Vec::new());
        cursor.load(self.keys.get(source));
        let flow = stepper.for_each_successor(reactions, &mut cursor, Reduction::Twins, |cursor, found| {
            key.clear();
            let is_it = is_wanted(found.instance)
                && match cursor.is_edited() {
                    true => cursor.encode(&mut key).is_ok() && key == self.keys.get(target),
                    false => source == target,
                };
            if is_it { ControlFlow::Break(found.hold(reactions)) } else { ControlFlow::Continue(()) }
        })?;
        match flow {
            ControlFlow::Break(found) => stepper.replay(reactions, &mut cursor.state, &found),
            ControlFlow::Continue(()) => {
                Err(Diagnostic::new(format!("no such step leads from state {source} to {target}")))
            }
        }
    }

    /// For each run of states, what `visit` makes of them. It has buffers of type `B`, and may search for these patterns.
    fn pass<'p, B: Default + Send, R: Send>(
        &self,
        patterns: impl IntoIterator<Item = &'p Pattern>,
        start: impl Fn(Range<usize>) -> R + Sync,
        visit: impl Fn(&mut B, &mut R, usize, &State) -> Result<(), Diagnostic> + Sync,
    ) -> Result<Vec<R>, Failure> {
        self.pass_over(0..self.keys.len(), &Spares::new(patterns), start, visit)
    }

    fn pass_over<B: Default + Send, R: Send>(
        &self,
        all: Range<usize>,
        spares: &Spares<B>,
        start: impl Fn(Range<usize>) -> R + Sync,
        visit: impl Fn(&mut B, &mut R, usize, &State) -> Result<(), Diagnostic> + Sync,
    ) -> Result<Vec<R>, Failure> {
        // In a piled frame, a run starts with a new cursor, so that no sum's order depends on the threads.
        let length = match self.frame.is_piled() {
            true => (all.len() / FEWEST_RUNS).max(self.frame.size()).max(RUN),
            false => (all.len() / FEWEST_RUNS).clamp(SHORTEST_RUN, RUN),
        };
        let run = |run: usize| {
            let states = all.start + run * length..all.end.min(all.start + (run + 1) * length);
            let (mut result, mut poll) = (start(states.clone()), Poll::default());
            // A short pass is finished whatever the limits say.
            if run * length >= RUN {
                self.reactions.limits().check()?;
            }
            let mut spare = spares.take(&self.frame);
            let (cursor, buffers) = &mut *spare;
            for state in states {
                cursor.load(self.keys.get(state));
                visit(buffers, &mut result, state, &cursor.state)
                    .map_err(|error| Failure { error, state: Some(state) })?;
                poll.tick(self.reactions.limits(), cursor.state.size() / 16)?;
            }
            if !self.frame.is_piled() || all.len() <= length {
                lock(&spares.idle).push(spare);
            }
            Ok(result)
        };
        if self.frame.is_piled() && all.len() > length {
            lock(&spares.idle).clear();
        }
        match all.len().div_ceil(length) {
            1 => Ok(vec![run(0)?]),
            // Collected before the first error is picked, so that it is the same in every run.
            runs => (0..runs).into_par_iter().map(run).collect::<Vec<_>>().into_iter().collect(),
        }
    }

    pub fn reader<'p>(&self, probes: impl IntoIterator<Item = &'p Probe>) -> Result<Reader, Diagnostic> {
        let sensor = |probe: &Probe| {
            Ok(match probe {
                Probe::Holds(atom) => Sensor::Holds(self.reactions.test(atom.predicate()?)),
                Probe::Count(Atom::Clock(clock)) => Sensor::Clock(*clock),
                Probe::Count(atom) => Sensor::Count(self.reactions.test(atom.predicate()?), OnceLock::new()),
                Probe::Value(atom) => Sensor::Aggregate(self.reactions.aggregator(atom.aggregate()?)),
            })
        };
        let sensors: Vec<Sensor> = probes.into_iter().map(sensor).collect::<Result<_, Diagnostic>>()?;
        Ok(Reader { spares: Spares::new(sensors.iter().flat_map(Sensor::patterns)), sensors })
    }

    /// Appends to each of `readings` what its probe reads in some states. One pass serves them all.
    pub fn read(&self, reader: &Reader, states: Range<usize>, readings: &mut [Readings]) -> Result<(), Failure> {
        if readings.is_empty() {
            return Ok(());
        }
        let runs = self.pass_over(
            states,
            &reader.spares,
            |states| (states, reader.no_readings()),
            |(tester, numbers), (run, readings), number, state| {
                numbers.resize_with(readings.len(), Vec::new);
                for ((sensor, readings), numbers) in reader.sensors.iter().zip(readings).zip(numbers) {
                    match sensor {
                        Sensor::Holds(test) => {
                            readings.holds.grow(run.len());
                            readings.holds.set(number - run.start, tester.holds(test, &[], state, Reduction::Twins)?);
                        }
                        Sensor::Count(test, share) => {
                            let maps = tester.maps(test, state, Reduction::Twins)?;
                            let share = || share.get_or_init(|| test.share()).as_ref().map_err(|&stop| stop);
                            readings.counts.push(if maps == Count::ZERO { 0.0 } else { maps.times(share()?).to_f64() });
                        }
                        Sensor::Clock(clock) => readings.counts.push(self.reactions.clock(state, *clock) as f64),
                        Sensor::Aggregate(aggregator) => {
                            numbers.push(tester.aggregate(aggregator, state, Reduction::Twins)?);
                            if number + 1 == run.end {
                                readings.values = numbers.drain(..).collect();
                            }
                        }
                    }
                }
                Ok(())
            },
        )?;
        for (_, run) in runs {
            readings.iter_mut().zip(run).for_each(|(readings, more)| readings.append(more));
        }
        Ok(())
    }

    pub fn fewest_children(&self, nodes: &[&Node]) -> Result<Vec<FewestChildren>, Failure> {
        let labels = FewestChildren::labels(nodes, self.reactions.labels());
        let runs = self.pass(
            [],
            |_| vec![FewestChildren::default(); labels.len()],
            |(): &mut (), fewest, _, state| {
                fewest.iter_mut().zip(&labels).for_each(|(fewest, &label)| fewest.add(state, label));
                Ok(())
            },
        );
        runs.map(FewestChildren::merged)
    }

    /// By state, the sum of the rewards of the predicates that hold. It is empty if none has a reward.
    pub fn rewards<T: Scalar>(&self) -> Result<Option<Vec<T>>, Failure> {
        let rewarded = self.reactions.model().predicates.iter().filter(|predicate| predicate.reward.is_some());
        let listed: Vec<_> = rewarded.map(|predicate| Listed::new(&self.reactions, predicate)).collect();
        if listed.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let runs = self.pass(
            listed.iter().flat_map(Listed::patterns),
            |states| Some(Vec::with_capacity(states.len())),
            |(scanners, terms): &mut (Vec<ListedScanner>, Vec<Option<T>>), rewards, _, state| {
                scanners.resize_with(listed.len(), ListedScanner::default);
                for (scanner, listed) in scanners.iter_mut().zip(&listed) {
                    scanner.scan(listed, state, Reduction::Twins, |instance| terms.push(T::of_reward(instance)))?;
                }
                if terms.iter().any(Option::is_none) {
                    *rewards = None;
                }
                let reward = T::sum(terms.drain(..).flatten());
                if let Some(rewards) = rewards {
                    rewards.push(reward);
                }
                Ok(())
            },
        )?;
        Ok(runs.into_iter().collect::<Option<Vec<_>>>().map(|runs| runs.into_iter().flatten().collect()))
    }

    /// Instances of one name are joined.
    pub fn listed(&self) -> Result<Vec<(String, FixedBitSet)>, Failure> {
        let predicates = &self.reactions.model().predicates;
        let (mut sets, mut positions, mut by_instance) = (Vec::new(), HashMap::new(), Vec::new());
        for predicate in predicates {
            let family = &predicate.family;
            if family.variables.iter().fold(1, |product, domain| domain.len().saturating_mul(product)) > MOST_LISTED {
                let message = format!(
                    "the predicate `{}` has more than a million instances, which is the limit for listing them",
                    family.name
                );
                return Err(Diagnostic::at(&predicate.span, message).into());
            }
            let (mut own, mut poll) = (Vec::new(), Poll::default());
            for variables in family.combinations() {
                poll.tick(self.reactions.limits(), 16 + self.keys.len() / 1024)?;
                let arguments =
                    family.arguments(&variables).map_err(|error| Diagnostic::at(&predicate.span, error.to_string()))?;
                own.push(*positions.entry(family.export_name(&arguments)).or_insert_with_key(|name| {
                    sets.push((name.clone(), FixedBitSet::with_capacity(self.keys.len())));
                    sets.len() - 1
                }));
            }
            by_instance.push((Listed::new(&self.reactions, predicate), own));
        }
        let runs = self.pass(
            by_instance.iter().flat_map(|(listed, _)| listed.patterns()),
            |_| Vec::new(),
            |scanners: &mut Vec<ListedScanner>, hits, number, state| {
                scanners.resize_with(by_instance.len(), ListedScanner::default);
                scanners.iter_mut().zip(&by_instance).try_for_each(|(scanner, (listed, sets))| {
                    scanner.scan(listed, state, Reduction::Twins, |instance| {
                        let digits = listed.written.family.variables.iter().zip(&instance.positions);
                        let index = digits.fold(0, |index, (domain, position)| index * domain.len() + position);
                        hits.push((sets[index as usize] as u32, number as u32));
                    })
                })
            },
        )?;
        runs.into_iter().flatten().for_each(|(set, state)| sets[set as usize].1.insert(state as usize));
        Ok(sets)
    }
}
