//! The layers of one bound or of none, in ascending order, in memory that does not grow with the bound.
//!
//! Each price has a queue of the values that its ports will take, each due at the budget that is so much greater. Values
//! join it only when they change, and a layer is solved only when some are due. So budgets that no sum of costs
//! tells apart are skipped, and so are all those after the values have come to rest.

use std::collections::VecDeque;
use std::ops::Range;

use super::circuit::{FIRST_INPUT, Wire};
use super::domain::Domain;
use super::layer::{Layer, failure};
use super::layout::{Layout, Task};
use super::scale::{Scale, Units};
use crate::budget::{Budget, Halt};

/// The most values that may wait for their layer: four gigabytes of floats.
pub(super) const MAX_WAITING: usize = 1 << 28;

/// What one entry of a queue costs beyond its values, counted in values.
const OVERHEAD: usize = 4;

struct Queue<V> {
    cost: Units,
    ports: Range<usize>,
    waiting: VecDeque<(Units, Vec<V>)>,
    spare: Vec<V>,
}

pub(super) struct Line<'a, D: Domain> {
    task: Task<'a, D>,
    /// The layer that was solved last, and its budget.
    pub layer: Layer<D>,
    pub budget: Units,
    /// The budget of the next layer that differs. `None` if none does up to the last.
    pub next: Option<Units>,
    last: Units,
    /// Under a lower bound the first layer is of its own kind, and this is the circuit of the others.
    later: Option<Layer<D>>,
    /// By port, the wire that its values come from.
    sources: Vec<Wire>,
    queues: Vec<Queue<D::Value>>,
    waiting: usize,
}

impl<'a, D: Domain> Line<'a, D> {
    /// Solves the layer of the budget 0. A path may pass through so many `layers`.
    pub fn new(
        task: Task<'a, D>,
        layout: &Layout,
        scale: Option<&Scale>,
        last: Units,
        layers: f64,
        work: &mut Budget,
    ) -> Result<Self, Halt> {
        let is_lower = scale.is_some_and(|scale| !scale.is_upper());
        let mut layer = Layer::new(task, layout, &[is_lower], layers)?;
        layer.circuit.inputs().fill(failure(task));
        layer.solve(task, work)?;
        let mut later = (is_lower && last > 0).then(|| Layer::new(task, layout, &[false], layers)).transpose()?;
        if let Some(later) = &mut later {
            later.circuit.inputs().clone_from_slice(&layer.values(&layout.ports));
        }
        let sources = layout.ports.iter().map(|&state| later.as_ref().unwrap_or(&layer).wire(state)).collect();
        let queues = layout.crossing().map(|(_, price)| Queue {
            cost: price.costs[0],
            ports: price.ports.clone(),
            waiting: VecDeque::new(),
            spare: Vec::new(),
        });
        let (next, queues) = (later.as_ref().map(|_| 1), queues.collect());
        let mut line = Self { task, layer, budget: 0, next, last, later, sources, queues, waiting: 0 };
        if !is_lower {
            line.send()?;
        }
        Ok(line)
    }

    /// Solves the layer of the budget [`Self::next`]. After an error, the values mean nothing.
    pub fn advance(&mut self, work: &mut Budget) -> Result<(), Halt> {
        let Some(budget) = self.next else { return Ok(()) };
        if let Some(later) = self.later.take() {
            self.layer = later;
        }
        self.budget = budget;
        for queue in &mut self.queues {
            if let Some((_, mut values)) = queue.waiting.pop_front_if(|(due, _)| *due == budget) {
                self.waiting -= values.len() + OVERHEAD;
                self.layer.circuit.inputs()[queue.ports.clone()].clone_from_slice(&values);
                values.clear();
                queue.spare = values;
            }
        }
        self.layer.solve(self.task, work)?;
        self.send()
    }

    /// Queues the values that have changed, and finds the next budget.
    fn send(&mut self) -> Result<(), Halt> {
        let values = &self.layer.circuit.values;
        for queue in self.queues.iter_mut().filter(|queue| self.budget + queue.cost <= self.last) {
            let fresh = self.sources[queue.ports.clone()].iter().map(|&wire| &values[wire as usize]);
            let present = &values[FIRST_INPUT as usize..][queue.ports.clone()];
            if !fresh.clone().eq(queue.waiting.back().map_or(present, |(_, values)| values)) {
                queue.spare.extend(fresh.cloned());
                self.waiting += queue.spare.len() + OVERHEAD;
                queue.waiting.push_back((self.budget + queue.cost, std::mem::take(&mut queue.spare)));
            }
        }
        self.next = self.queues.iter().filter_map(|queue| Some(queue.waiting.front()?.0)).min();
        if self.waiting > MAX_WAITING { Err(Halt::Exhausted) } else { Ok(()) }
    }
}
