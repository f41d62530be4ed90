//! A strategy whose memory is what remains of each bound.

use std::collections::BTreeMap;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use super::domain::Domain;
use super::layer::{Layer, failure};
use super::layout::{Layout, Role, Task};
use super::pass::Pass;
use super::scale::{Epoch, Scale, Units, exact_scales, first_epoch};
use crate::Optimum;
use crate::budget::Halt;
use crate::graph::without;
use crate::unbounded::first_choices;

/// The most changes of choice and layers that a strategy may hold: about a gigabyte.
const CHANGE_LIMIT: usize = 60_000_000;

/// The most values that a strategy keeps: half a gigabyte.
const VALUE_LIMIT: usize = 1 << 26;

/// What a [`LayeredStrategy`] remembers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Remaining(Progress);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Progress {
    Open(Epoch),
    Won,
    Lost,
}

impl Remaining {
    /// Whether the path so far has settled the query.
    pub fn is_settled(&self) -> bool {
        !matches!(self.0, Progress::Open(_))
    }
}

/// An optimal strategy for a [`LayeredQuery`](super::LayeredQuery). Its choice depends on the state and on what remains
/// of the bounds. Once the path has settled the query it forgets them, and lets time pass where there are ticks.
#[derive(Clone, Debug)]
pub struct LayeredStrategy {
    scales: Vec<Scale>,
    first: Option<Epoch>,
    roles: Vec<Role>,
    /// By part, the position of its costs in `prices`, if it is affordable.
    price_of: Vec<u32>,
    prices: Vec<Vec<Units>>,
    /// The layers that were solved, with their numbers. A skipped one has the choices of the one before it.
    layers: BTreeMap<Epoch, u32>,
    /// Sorted `(state, layer, row)`: the row is taken from that layer on.
    changes: Vec<(u32, u32, u32)>,
    /// By state, the row to take otherwise.
    rows: Vec<u32>,
    /// The ascending states that may be open, and by layer their values, unless those are too many.
    states: Vec<u32>,
    values: Vec<Vec<f64>>,
    /// The value of a lost path.
    failure: f64,
}

impl LayeredStrategy {
    /// The memory at the start of a path, in one of the needed states.
    pub fn start(&self, state: usize) -> Remaining {
        self.entering(state, self.first.clone())
    }

    /// The row of the model to take.
    pub fn choice(&self, state: usize, memory: &Remaining) -> usize {
        let change = self.layer(memory).and_then(|layer| {
            let later = self.changes.partition_point(|&(other, from, _)| (other as usize, from) <= (state, layer));
            self.changes[..later].last().filter(|change| change.0 as usize == state)
        });
        change.map_or(self.rows[state], |change| change.2) as usize
    }

    /// The memory after a part of a transition, which leads to the state `next`.
    pub fn after(&self, memory: &Remaining, part: usize, next: usize) -> Remaining {
        let Progress::Open(epoch) = &memory.0 else { return memory.clone() };
        let spend = |costs: &Vec<Units>| {
            self.scales.iter().zip(epoch).zip(costs).map(|((scale, &left), &cost)| scale.spend(left, cost)).collect()
        };
        self.entering(next, self.prices.get(self.price_of[part] as usize).and_then(spend))
    }

    /// About the value of the query from a state on, with what remains of the bounds. A very large strategy has none.
    pub fn value(&self, state: usize, memory: &Remaining) -> Option<f64> {
        match memory.0 {
            Progress::Won => Some(1.0 - self.failure),
            Progress::Lost => Some(self.failure),
            Progress::Open(_) => {
                Some(self.values.get(self.layer(memory)? as usize)?[self.states.binary_search(&(state as u32)).ok()?])
            }
        }
    }

    fn layer(&self, memory: &Remaining) -> Option<u32> {
        let Progress::Open(epoch) = &memory.0 else { return None };
        self.layers.range::<Epoch, _>(..=epoch).next_back().map(|(_, &layer)| layer)
    }

    fn entering(&self, state: usize, epoch: Option<Epoch>) -> Remaining {
        let Some(epoch) = epoch else { return Remaining(Progress::Lost) };
        let is_met = self.scales.iter().zip(&epoch).all(|(scale, &left)| scale.is_upper() || left == 0);
        Remaining(match self.roles[state].when(is_met) {
            Role::Open => Progress::Open(epoch),
            Role::Won => Progress::Won,
            _ => Progress::Lost,
        })
    }
}

/// A strategy, with the values that it attains in the needed states. `None` if no strategy that lets time pass does.
pub(super) type Found<V> = Option<(LayeredStrategy, Vec<V>)>;

/// `shown` gives the number that stands for a value of the task.
pub(super) fn find<D: Domain>(
    task: Task<D>,
    bounds: &[RBig],
    shown: impl Fn(&D::Value) -> f64,
) -> Result<Found<D::Value>, Halt> {
    let scales = exact_scales(task.query, &[bounds.to_vec()]).ok_or(Halt::Exhausted)?;
    let (model, first) = (task.model(), first_epoch(&scales, bounds));
    let rows = task.query.ticks.map_or_else(|| first_choices(model), |ticks| task.graph.heading_for(ticks));
    let owners = (0..model.states()).flat_map(|state| model.choices(state).map(move |_| state as u32)).collect();
    let mut recorder = Recorder {
        task,
        owners,
        otherwise: &rows,
        present: rows.clone(),
        layers: BTreeMap::new(),
        changes: Vec::new(),
        fault: None,
        has_zeno_reward: false,
    };
    let pass = Pass::new(task, &scales, first.as_slice());
    let mut values = Some(Vec::new());
    let mut readings = pass.run(D::WORK, |epoch, layer| {
        recorder.note(epoch, layer);
        let states = &pass.layout.states;
        values.take_if(|values| values.len() * (states.len() + 4) > VALUE_LIMIT);
        values.iter_mut().for_each(|values| values.push(states.iter().map(|&it| shown(layer.value(it))).collect()));
    });
    let Recorder { layers, mut changes, fault, has_zeno_reward, .. } = recorder;
    readings.halt.or(fault).map_or(Ok(()), Err)?;
    let attained = readings.values.pop().flatten().unwrap_or_default();
    if has_zeno_reward && attained.contains(&D::INFINITE) {
        return Ok(None);
    }
    changes.sort_unstable();
    let Layout { roles, states, prices, price_of, .. } = pass.layout;
    let prices = prices.into_iter().map(|price| price.costs).collect();
    let (values, failure) = (values.unwrap_or_default(), shown(&failure(task)));
    let strategy =
        LayeredStrategy { scales, first, roles, price_of, prices, layers, changes, rows, states, values, failure };
    Ok(Some((strategy, attained)))
}

struct Recorder<'a, D> {
    task: Task<'a, D>,
    /// By row, its state.
    owners: Vec<u32>,
    /// By state, the row for where any will do, and the row in the last layer.
    otherwise: &'a [u32],
    present: Vec<u32>,
    layers: BTreeMap<Epoch, u32>,
    changes: Vec<(u32, u32, u32)>,
    fault: Option<Halt>,
    has_zeno_reward: bool,
}

impl<D: Domain> Recorder<'_, D> {
    fn note(&mut self, epoch: &[Units], layer: &Layer<D>) {
        if self.fault.is_some() {
            return;
        }
        let (optimum, mut rows) = (self.task.query.optimum, self.otherwise.to_vec());
        let mut fixed = FixedBitSet::with_capacity(rows.len());
        let mut fix = |row: u32| {
            rows[self.owners[row as usize] as usize] = row;
            fixed.insert(self.owners[row as usize] as usize);
        };
        let value = |option: &(u32, u32)| &layer.circuit.values[option.1 as usize];
        for options in &layer.options {
            let best =
                options.iter().reduce(|best, it| if D::prefers(optimum, value(it), value(best)) { it } else { best });
            best.filter(|best| optimum == Optimum::Max || *value(best) != D::INFINITE).inspect(|best| fix(best.0));
        }
        for cycle in &layer.circuit.cycles {
            match cycle.choices() {
                Some(choices) => choices.for_each(&mut fix),
                None => self.fault = Some(Halt::Hopeless),
            }
        }
        // The other states of an end component head for the one whose row is taken.
        if let Some(merged) = &layer.merged {
            let others = without(&merged.states(), &fixed);
            self.task.graph.choose_towards(&fixed, &others, |row| merged.rows().contains(row), &mut rows);
        }
        let number = self.layers.len() as u32;
        let changed = rows.iter().zip(&self.present).zip(0..).filter(|((row, before), _)| row != before);
        self.changes.extend(changed.map(|((&row, _), state)| (state, number, row)));
        self.layers.insert(epoch.to_vec(), number);
        self.present = rows;
        self.has_zeno_reward |= layer.has_zeno_reward;
        if self.changes.len() + 8 * self.layers.len() > CHANGE_LIMIT {
            self.fault = Some(Halt::Exhausted);
        }
    }
}
