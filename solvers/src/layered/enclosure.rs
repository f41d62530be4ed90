//! Values under given bounds: by one pass, or else between the values under harder and under easier bounds.
//!
//! A huge bound is first capped, with a cap that rises. Under an upper bound the value lies between that at the cap and
//! that without the bound. If these agree, the remaining layers cannot matter.

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use super::domain::{Domain, Level, Levels};
use super::layer::failure;
use super::layout::Task;
use super::pass::{Pass, Readings, TRIAL_WORK, greatest_budgets, is_affordable, layer_work};
use super::query::{LayeredQuery, Objective};
use super::scale::{Bias, Epoch, Scale, Units, exact_scales, first_epoch, greatest_bound};
use crate::Optimum;
use crate::budget::Halt;
use crate::settings::Settings;

/// The relative change over half of a cap below which values may be about to settle.
const STEADY: f64 = 1e-2;

/// What is known of the needed states' values under one list of bounds.
#[derive(Clone)]
pub(super) struct Enclosure<V> {
    pub low: Vec<V>,
    pub high: Vec<V>,
    /// Whether there is nothing more to find out.
    pub is_done: bool,
    /// Why the work ended before that, if it did.
    pub halt: Option<Halt>,
}

/// An enclosure for each list of bounds.
pub(super) fn enclose<D: Domain>(task: Task<D>, budgets: &[Vec<RBig>]) -> Vec<Enclosure<D::Value>> {
    if budgets.is_empty() {
        return Vec::new();
    }
    let top = if task.query.is_probability() { D::ONE } else { D::INFINITE };
    let (low, high) = (vec![D::ZERO; task.needed.len()], vec![top; task.needed.len()]);
    let mut search =
        Search { task, enclosures: vec![Enclosure { low, high, is_done: false, halt: None }; budgets.len()] };
    let halt = match exact_scales(task.query, budgets) {
        Some(scales) => search.in_exact_units(&scales, budgets).err(),
        None => Some(Halt::Exhausted),
    };
    if halt == Some(Halt::Exhausted) {
        search.in_coarse_units(budgets);
    }
    search.enclosures.into_iter().map(|it| Enclosure { halt: halt.filter(|_| !it.is_done), ..it }).collect()
}

struct Search<'a, D: Domain> {
    task: Task<'a, D>,
    enclosures: Vec<Enclosure<D::Value>>,
}

/// The unfinished lists of bounds: their positions, and their first epochs.
type Pending = (Vec<usize>, Vec<Epoch>);

fn run<D: Domain>(task: Task<D>, scales: &[Scale], firsts: &[Epoch], work: u64) -> Readings<D::Value> {
    Pass::new(task, scales, firsts).run(work.min(D::WORK), |_, _| {})
}

impl<'a, D: Domain> Search<'a, D> {
    /// Takes the values under bounds with some bias, or under the very bounds for `None`.
    fn learn(&mut self, index: usize, bias: Option<Bias>, values: &[D::Value]) {
        let Enclosure { low, high, is_done, .. } = &mut self.enclosures[index];
        let is_below = bias.map(|bias| (bias == Bias::Harder) == self.task.query.is_rising());
        if is_below != Some(false) {
            low.iter_mut().zip(values).for_each(|(low, value)| *low = D::best(Optimum::Max, low, value));
        }
        if is_below != Some(true) {
            high.iter_mut().zip(values).for_each(|(high, value)| *high = D::best(Optimum::Min, high, value));
        }
        let is_settled = |(low, high)| D::is_settled(low, high, self.task.settings.precision);
        *is_done |= bias.is_none() || low.iter().zip(&*high).all(is_settled);
    }

    /// Learns from a pass whose first epochs all have the same bias.
    fn learn_all(&mut self, indices: &[usize], bias: Option<Bias>, readings: &Readings<D::Value>) -> Result<(), Halt> {
        for (&index, values) in indices.iter().zip(&readings.values) {
            values.iter().for_each(|values| self.learn(index, bias, values));
        }
        readings.halt.map_or(Ok(()), Err)
    }

    /// Bounds that are broken from the start are settled on the way.
    fn pending(&mut self, scales: &[Scale], budgets: &[Vec<RBig>], bias: Option<Bias>) -> Pending {
        let mut pending = Pending::default();
        for (index, bounds) in budgets.iter().enumerate() {
            match first_epoch(scales, bounds) {
                _ if self.enclosures[index].is_done => {}
                Some(epoch) => pending.extend([(index, epoch)]),
                None => self.learn(index, bias, &vec![failure(self.task); self.task.needed.len()]),
            }
        }
        pending
    }

    fn in_exact_units(&mut self, scales: &[Scale], budgets: &[Vec<RBig>]) -> Result<(), Halt> {
        match self.with_caps(scales, budgets) {
            Ok(()) | Err(Halt::Exhausted) => {}
            Err(halt) => return Err(halt),
        }
        let pending = self.pending(scales, budgets, None);
        if pending.0.is_empty() {
            return Ok(());
        }
        let readings = run(self.task, scales, &pending.1, D::WORK);
        self.learn_from_progress(scales, &pending.0, &readings);
        self.learn_all(&pending.0, None, &readings)
    }

    /// Takes what a halted pass under one bound had reached, whose budget is below all that are missing.
    fn learn_from_progress(&mut self, scales: &[Scale], indices: &[usize], readings: &Readings<D::Value>) {
        if let ([scale], Some(reached)) = (scales, &readings.reached) {
            let bias = if scale.is_upper() { Bias::Harder } else { Bias::Easier };
            let missing = indices.iter().zip(&readings.values).filter(|(_, values)| values.is_none());
            missing.for_each(|(&index, _)| self.learn(index, Some(bias), reached));
        }
    }

    /// Tries rising caps on the bounds that are far above them, so that all of this costs a fraction of a full pass.
    fn with_caps(&mut self, scales: &[Scale], budgets: &[Vec<RBig>]) -> Result<(), Halt> {
        let (first, growth, margin): (Units, Units, Units) = if scales.len() == 1 { (1024, 8, 16) } else { (64, 2, 8) };
        let mut relaxed = None;
        for steps in std::iter::successors(Some(first), |steps| steps.checked_mul(growth)) {
            let pending = self.pending(scales, budgets, None);
            let greatest = greatest_budgets(scales.len(), pending.1.iter());
            let cap = |(scale, &budget): (&Scale, &Units)| {
                (budget / scale.least() / margin >= steps).then(|| steps * scale.least())
            };
            let caps: Vec<Option<Units>> = scales.iter().zip(&greatest).map(cap).collect();
            if caps.iter().all(Option::is_none) {
                break;
            }
            let work = if is_affordable(self.task, &greatest) { D::WORK } else { TRIAL_WORK };
            let (capped, is_steady) = self.at_caps(scales, &pending, &caps, work)?;
            let dropped: Vec<bool> = scales.iter().zip(&caps).map(|(it, cap)| it.is_upper() && cap.is_some()).collect();
            // The other end takes an unbounded problem, which may cost more than many layers.
            let is_open = pending.0.iter().any(|&index| !self.enclosures[index].is_done);
            if !(is_open && is_steady) || relaxed.as_ref() == Some(&dropped) {
                continue;
            } else if dropped.contains(&true) {
                self.without_bounds(&dropped, scales, &(pending.0, capped), work)?;
            } else if scales.len() == 1 {
                self.by_certain_states(scales, &pending.0, greatest)?;
            }
            relaxed = Some(dropped);
        }
        Ok(())
    }

    /// Learns from a pass with some bounds capped. Gives its first epochs, and whether the values have hardly changed
    /// since half of the caps.
    fn at_caps(
        &mut self,
        scales: &[Scale],
        (indices, epochs): &Pending,
        caps: &[Option<Units>],
        work: u64,
    ) -> Result<(Vec<Epoch>, bool), Halt> {
        let lowered = |divisor: Units| {
            let lower =
                move |(&budget, cap): (&Units, &Option<Units>)| cap.map_or(budget, |it| budget.min(it / divisor));
            epochs.iter().map(move |epoch| epoch.iter().zip(caps).map(lower).collect())
        };
        let mut capped: Vec<Epoch> = lowered(1).chain(lowered(2)).collect();
        let readings = run(self.task, scales, &capped, work);
        capped.truncate(epochs.len());
        self.learn_from_progress(scales, indices, &readings);
        let (at_caps, at_halves) = readings.values.split_at(epochs.len());
        for (at, values) in at_caps.iter().enumerate() {
            let has_lowered =
                |upper| (0..scales.len()).any(|it| scales[it].is_upper() == upper && capped[at][it] < epochs[at][it]);
            match (values, has_lowered(true), has_lowered(false)) {
                (None, ..) | (_, true, true) => {}
                (Some(values), true, false) => self.learn(indices[at], Some(Bias::Harder), values),
                (Some(values), false, true) => self.learn(indices[at], Some(Bias::Easier), values),
                (Some(values), false, false) => self.learn(indices[at], None, values),
            }
        }
        readings.halt.map_or(Ok(()), Err)?;
        let is_close = |(now, before)| {
            D::is_settled(&D::best(Optimum::Min, now, before), &D::best(Optimum::Max, now, before), STEADY)
        };
        Ok((capped, at_caps.iter().flatten().flatten().zip(at_halves.iter().flatten().flatten()).all(is_close)))
    }

    /// Learns from the query without some of its upper bounds.
    fn without_bounds(&mut self, dropped: &[bool], scales: &[Scale], pending: &Pending, work: u64) -> Result<(), Halt> {
        fn kept<T: Clone>(items: &[T], dropped: &[bool]) -> Vec<T> {
            items.iter().zip(dropped).filter(|(_, dropped)| !**dropped).map(|(item, _)| item.clone()).collect()
        }
        let (query, settings) = (&self.task.query.keeping(|at| !dropped[at]), &self.finer());
        let firsts: Vec<Epoch> = pending.1.iter().map(|epoch| kept(epoch, dropped)).collect();
        let readings = run(Task { query, settings, ..self.task }, &kept(scales, dropped), &firsts, work);
        self.learn_all(&pending.0, Some(Bias::Easier), &readings)
    }

    /// Under one lower bound, it is harder to reach a state from which even the greatest bound is met almost surely.
    fn by_certain_states(&mut self, scales: &[Scale], indices: &[usize], greatest: Epoch) -> Result<(), Halt> {
        let Objective::Until { stay, negated, .. } = self.task.query.objective else { return Ok(()) };
        let failing = if negated { Some(self.task.query.clone()) } else { self.task.query.complement() };
        let (Some(query), levels) = (&failing, &Levels(&[])) else { return Ok(()) };
        let needed: Vec<u32> = (0..stay.len() as u32).collect();
        let readings = run(Task { query, needed: &needed, ..self.task.over(levels) }, scales, &[greatest], TRIAL_WORK);
        let Some(levels) = &readings.values[0] else { return readings.halt.map_or(Ok(()), Err) };
        let mut target = FixedBitSet::with_capacity(stay.len());
        target.extend((0..levels.len()).filter(|&state| levels[state] == Level::Zero));
        let objective = Objective::Until { stay, target: &target, negated };
        let (query, settings) = (&LayeredQuery { objective, ..self.task.query.keeping(|_| false) }, &self.finer());
        let readings = run(Task { query, settings, ..self.task }, &[], &vec![Vec::new(); indices.len()], D::WORK);
        self.learn_all(indices, Some(Bias::Harder), &readings)
    }

    /// The last resort: rounds the costs both ways to a unit for which the pass is affordable.
    fn in_coarse_units(&mut self, budgets: &[Vec<RBig>]) {
        let bounds = &self.task.query.bounds;
        let layers = (TRIAL_WORK / 4 / layer_work(self.task)) as f64;
        let units = (layers.powf(1.0 / bounds.len().max(1) as f64) as u64).max(1);
        for bias in [Bias::Harder, Bias::Easier].into_iter().filter(|_| !bounds.is_empty()) {
            let scale = |(at, &(costs, comparison))| {
                Scale::coarse(costs, comparison, &greatest_bound(budgets, at), units, bias)
            };
            let scales: Vec<Scale> = bounds.iter().enumerate().map(scale).collect();
            let (indices, epochs) = self.pending(&scales, budgets, Some(bias));
            if self.learn_all(&indices, Some(bias), &run(self.task, &scales, &epochs, TRIAL_WORK)).is_err() {
                return;
            }
        }
    }

    /// For a value that makes only one end of an enclosure.
    fn finer(&self) -> Settings<'a> {
        Settings { precision: self.task.settings.precision / 4.0, ..*self.task.settings }
    }
}
