//! One pass over the layers, which gives the values at any number of first epochs.

use hashbrown::HashMap;

use super::domain::Domain;
use super::grid::Grid;
use super::layer::Layer;
use super::layout::{Layout, Task};
use super::line::Line;
use super::scale::{Epoch, Scale, Units};
use crate::budget::{Budget, Halt};

/// The work of a pass that could not be carried through if no layer were skipped: some ten seconds.
pub(super) const TRIAL_WORK: u64 = 1 << 33;

/// The values of the needed states, as far as a pass came.
pub(super) struct Readings<V> {
    /// By first epoch.
    pub values: Vec<Option<Vec<V>>>,
    pub halt: Option<Halt>,
    /// After a halt under one bound, the values at some budget below all that are missing.
    pub reached: Option<Vec<V>>,
}

pub(super) struct Pass<'a, D> {
    task: Task<'a, D>,
    scales: &'a [Scale],
    firsts: &'a [Epoch],
    /// By bound, the greatest budget.
    greatest: Vec<Units>,
    pub layout: Layout,
}

/// Whether a pass is within the limit on work even if it must solve every layer up to some budgets.
pub(super) fn is_affordable<D: Domain>(task: Task<D>, greatest: &[Units]) -> bool {
    let layers: f64 = greatest.iter().map(|&budget| budget as f64 + 1.0).product();
    layers * layer_work(task) as f64 <= D::WORK as f64
}

/// About the most work that a layer without cycles takes.
pub(super) fn layer_work<D>(task: Task<D>) -> u64 {
    (2 * task.query.part_count(task.model()) + 512) as u64
}

pub(super) fn greatest_budgets<'e>(bounds: usize, epochs: impl Iterator<Item = &'e Epoch> + Clone) -> Vec<Units> {
    (0..bounds).map(|at| epochs.clone().map(|epoch| epoch[at]).max().unwrap_or(0)).collect()
}

impl<'a, D: Domain> Pass<'a, D> {
    pub fn new(task: Task<'a, D>, scales: &'a [Scale], firsts: &'a [Epoch]) -> Self {
        let greatest = greatest_budgets(scales.len(), firsts.iter());
        Self { task, scales, firsts, layout: Layout::new(task, scales, &greatest), greatest }
    }

    /// Does at most so much work, and shows each layer that it solves to `visit`.
    pub fn run(&self, work: u64, mut visit: impl FnMut(&[Units], &Layer<D>)) -> Readings<D::Value> {
        let mut readings = Readings { values: vec![None; self.firsts.len()], halt: None, reached: None };
        if self.firsts.is_empty() {
            return readings;
        }
        let steps = self.scales.iter().zip(&self.greatest).map(|(scale, budget)| (budget / scale.least()) as f64 + 1.0);
        let layers = steps.sum::<f64>().max(1.0);
        let outcome = if self.scales.len() > 1 {
            self.along_grid(layers, work, &mut readings, &mut visit)
        } else {
            let work = if is_affordable(self.task, &self.greatest) { work } else { work.min(TRIAL_WORK) };
            self.along_line(layers, work, &mut readings, &mut visit)
        };
        Readings { halt: outcome.err(), ..readings }
    }

    fn along_line(
        &self,
        layers: f64,
        work: u64,
        readings: &mut Readings<D::Value>,
        visit: &mut impl FnMut(&[Units], &Layer<D>),
    ) -> Result<(), Halt> {
        let (task, work) = (self.task, &mut Budget::new(work, self.task.settings.watch));
        let budget = |index: usize| self.firsts[index].first().copied().unwrap_or(0);
        let mut pending: Vec<usize> = (0..self.firsts.len()).collect();
        pending.sort_by_key(|&index| std::cmp::Reverse(budget(index)));
        let mut line = Line::new(task, &self.layout, self.scales.first(), budget(pending[0]), layers, work)?;
        for solved in 0u64.. {
            visit(&[line.budget][..self.scales.len()], &line.layer);
            while let Some(index) = pending.pop_if(|index| line.next.is_none_or(|next| budget(*index) < next)) {
                readings.values[index] = Some(line.layer.values(task.needed));
            }
            if pending.is_empty() {
                break;
            } else if solved % 16 == 0 {
                readings.reached = Some(line.layer.values(task.needed));
            }
            line.advance(work)?;
        }
        Ok(())
    }

    fn along_grid(
        &self,
        layers: f64,
        work: u64,
        readings: &mut Readings<D::Value>,
        visit: &mut impl FnMut(&[Units], &Layer<D>),
    ) -> Result<(), Halt> {
        let (task, epochs) = (self.task, work / layer_work(self.task));
        let work = &mut Budget::new(work, task.settings.watch);
        let mut wanted: HashMap<&[Units], Vec<usize>> = HashMap::new();
        self.firsts.iter().enumerate().for_each(|(index, epoch)| wanted.entry(epoch).or_default().push(index));
        let grid = Grid::new(self.scales, &self.layout, self.firsts, epochs, work)?;
        grid.solve(task, &self.layout, layers, work, |epoch, layer| {
            visit(epoch, layer);
            for &index in wanted.get(epoch).into_iter().flatten() {
                readings.values[index] = Some(layer.values(task.needed));
            }
        })
    }
}
