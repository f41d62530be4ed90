//! Turns a cycle into gates by eliminating its unknowns once, so that each layer needs only one sweep over it.
//!
//! On a chain this is an LU decomposition without subtraction. An unknown with several rows makes as many copies of each
//! row that leads to it, since a weighted sum with the best of some values is the best of the sums. That grows fast, so
//! it suits only small or thin cycles of an MDP.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::circuit::{Builder, Wire, ZERO};
use super::domain::Domain;
use crate::equations::Equations;
use crate::graph::NONE;
use crate::number::Number;
use crate::rounding::operations;

/// The most rows that one unknown may get.
const MAX_ROWS: usize = 16;

/// Products of a few numbers in this range neither underflow nor overflow.
const SAFE: std::ops::RangeInclusive<f64> = 1e-70..=1e70;

/// `x * (exit + Σ weight) = Σ share * wire + Σ weight * x[column]`, with no loop and no column twice.
#[derive(Clone)]
struct Row<T> {
    entries: Vec<(u32, T)>,
    exit: T,
    constant: Vec<(Wire, T)>,
    /// No less than the constant would be if the cycle's own constants were all 1.
    growth: T,
}

struct Elimination<'b, D: Domain> {
    builder: &'b mut Builder<D>,
    /// By unknown.
    rows: Vec<Vec<Row<D::Weight>>>,
    /// By unknown, those that lead to it. Some may be eliminated, or stand twice.
    sources: Vec<Vec<u32>>,
    eliminated: Vec<bool>,
    /// By column, its place in the row that is being changed. Otherwise `NONE`.
    places: Vec<u32>,
    /// What is left of the work, and of the operands of new gates.
    work: usize,
    operands: usize,
    error: f64,
}

/// The wire of each unknown, or `None` if iteration is likely to be faster or more precise.
///
/// `inputs` are the rows' constants, each a sum of its own. `error` is that of the equations' solution against the
/// model's, and `tolerance` the most that it may become.
pub(super) fn eliminate<D: Domain>(
    builder: &mut Builder<D>,
    equations: &Equations<D::Weight, 1>,
    inputs: &[Wire],
    error: f64,
    tolerance: f64,
) -> Option<Vec<Wire>> {
    let (unknowns, size, mark) = (equations.unknowns(), equations.size() as usize, builder.mark());
    let mut elimination = Elimination {
        builder,
        rows: Vec::with_capacity(unknowns),
        sources: vec![Vec::new(); unknowns],
        eliminated: vec![false; unknowns],
        places: vec![NONE; unknowns],
        work: if equations.has_choices() { 32 * size + 4096 } else { 256 * size },
        operands: 16 * size + 256,
        error,
    };
    for unknown in 0..unknowns {
        let rows = equations.choices(unknown).map(|index| {
            let constant = Vec::from_iter((inputs[index] != ZERO).then_some((inputs[index], Number::ONE)));
            let exit = equations.exits[index].clone();
            let mut row = Row { entries: Vec::new(), exit, constant, growth: Number::ONE };
            let entries = equations.row(index).map(|(column, weight)| (column as u32, weight.clone()));
            elimination.add_entries(unknown as u32, &mut row, entries);
            row
        });
        let rows = rows.collect();
        elimination.rows.push(rows);
    }
    let is_safe = |weight| is_safe::<D>(weight);
    let order = equations.weights.iter().chain(&equations.exits).all(is_safe).then(|| elimination.forwards(tolerance));
    let Some(order) = order.flatten() else {
        builder.undo(mark);
        return None;
    };
    let wires = elimination.backwards(&order);
    // The solution is linear in the constants, so widening them widens it alike.
    let error = elimination.error;
    inputs.iter().for_each(|&input| builder.widen(input, error));
    Some(wires)
}

fn is_safe<D: Domain>(weight: &D::Weight) -> bool {
    weight.is_zero() || SAFE.contains(&D::magnitude(weight))
}

impl<D: Domain> Elimination<'_, D> {
    fn add_entries(&mut self, own: u32, row: &mut Row<D::Weight>, added: impl Iterator<Item = (u32, D::Weight)>) {
        row.entries.iter().zip(0..).for_each(|(&(column, _), place)| self.places[column as usize] = place);
        for (column, weight) in added.filter(|&(column, _)| column != own) {
            match row.entries.get_mut(self.places[column as usize] as usize) {
                Some((_, sum)) => *sum = sum.plus(&weight),
                None => {
                    self.places[column as usize] = row.entries.len() as u32;
                    row.entries.push((column, weight));
                    self.sources[column as usize].push(own);
                }
            }
        }
        row.entries.iter().for_each(|&(column, _)| self.places[column as usize] = NONE);
    }

    /// Markowitz's estimate of the entries that eliminating an unknown adds, with a penalty for its choices.
    fn cost(&mut self, unknown: usize) -> usize {
        let (sources, rows) = (&mut self.sources[unknown], &self.rows[unknown]);
        sources.retain(|&source| !self.eliminated[source as usize]);
        sources.len() * rows.len() * rows.iter().map(|row| row.entries.len() + 1).sum::<usize>()
    }

    /// Eliminates the unknowns, cheapest first, and gives their order.
    fn forwards(&mut self, tolerance: f64) -> Option<Vec<u32>> {
        let unknowns = self.rows.len();
        let mut queue: BinaryHeap<_> = (0..unknowns).map(|unknown| Reverse((self.cost(unknown), unknown))).collect();
        let mut order = Vec::with_capacity(unknowns);
        while let Some(Reverse((queued, unknown))) = queue.pop() {
            let cost = self.cost(unknown);
            if cost > queued {
                queue.push(Reverse((cost, unknown)));
                continue;
            }
            self.eliminated[unknown] = true;
            let mut pivots = std::mem::take(&mut self.rows[unknown]);
            // A row that has become a loop earns for ever, which only a minimum meets, and avoids.
            pivots.retain(|row| !(row.entries.is_empty() && row.exit.is_zero()));
            pivots.iter_mut().try_for_each(|row| self.normalise(row))?;
            let mut sources = std::mem::take(&mut self.sources[unknown]);
            sources.sort_unstable();
            sources.dedup();
            sources.iter().try_for_each(|&source| self.substitute(source, unknown as u32, &pivots))?;
            // Each rounded step is an exact one on perturbed rows, which count twice as in `Equations::perturbation`.
            let longest = pivots.iter().map(|row| row.entries.len()).max().unwrap_or(0);
            self.error += operations((2 * sources.len() + 2) * (longest + 5));
            if self.error > tolerance {
                return None;
            }
            self.rows[unknown] = pivots;
            order.push(unknown as u32);
        }
        Some(order)
    }

    /// Gives the row's unknown the coefficient 1, and makes its constant one term.
    fn normalise(&mut self, row: &mut Row<D::Weight>) -> Option<()> {
        let leaving = row.entries.iter().fold(row.exit.clone(), |sum, (_, weight)| sum.plus(weight));
        self.operands = self.operands.checked_sub(row.entries.len() + row.constant.len() + 1)?;
        let weights = row.entries.iter_mut().chain(&mut row.constant).map(|term| &mut term.1);
        for number in weights.chain([&mut row.exit, &mut row.growth]) {
            *number = number.over(&leaving);
            is_safe::<D>(number).then_some(())?;
        }
        if row.constant.len() > 1 {
            let error = operations(row.constant.len() + 1);
            let sum = self.builder.sum(row.constant.drain(..), error);
            row.constant.push((sum, Number::ONE));
        }
        Some(())
    }

    /// Puts each of an unknown's normalised rows in its place, in the rows of `source`.
    fn substitute(&mut self, source: u32, unknown: u32, pivots: &[Row<D::Weight>]) -> Option<()> {
        let mut rows = Vec::new();
        for mut row in std::mem::take(&mut self.rows[source as usize]) {
            let Some(place) = row.entries.iter().position(|&(column, _)| column == unknown) else {
                rows.push(row);
                continue;
            };
            let (_, share) = row.entries.swap_remove(place);
            is_safe::<D>(&share).then_some(())?;
            let scaled = |(column, weight): &(u32, D::Weight)| (*column, share.times(weight));
            for (mut row, pivot) in std::iter::repeat_n(row, pivots.len()).zip(pivots) {
                self.work = self.work.checked_sub(row.entries.len() + pivot.entries.len() + 4)?;
                row.exit = row.exit.plus(&share.times(&pivot.exit));
                row.growth = row.growth.plus(&share.times(&pivot.growth));
                row.constant.extend(pivot.constant.iter().map(scaled));
                self.add_entries(source, &mut row, pivot.entries.iter().map(scaled));
                rows.push(row);
            }
            (rows.len() <= MAX_ROWS).then_some(())?;
        }
        self.rows[source as usize] = rows;
        Some(())
    }

    fn backwards(&mut self, order: &[u32]) -> Vec<Wire> {
        let (mut wires, mut alternatives) = (vec![ZERO; order.len()], Vec::new());
        for &unknown in order.iter().rev() {
            for row in std::mem::take(&mut self.rows[unknown as usize]) {
                let error = operations(row.entries.len() + 2);
                let later = row.entries.into_iter().map(|(column, weight)| (wires[column as usize], weight));
                alternatives.push(self.builder.sum(row.constant.into_iter().chain(later), error));
            }
            wires[unknown as usize] = self.builder.best(&mut alternatives);
        }
        wires
    }
}
