//! Sparse state elimination without subtraction.

use std::array;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::budget::{Budget, Halt};
use crate::equations::Equations;
use crate::graph::NONE;
use crate::number::Number;
use crate::rounding::operations;

/// The most entries that elimination may add: about two gigabytes.
const FILL_LIMIT: usize = 60_000_000;

/// Values by unknown, and the error that rounding has put into them.
pub(crate) struct Solved<T, const N: usize> {
    pub values: Vec<[T; N]>,
    pub error: f64,
}

/// `x[i] * (exit + Σ weight) = constant + Σ weight * x[column]`, with no loops and no column twice in a row.
pub(crate) struct Chain<T, const N: usize> {
    rows: Vec<Row<T, N>>,
    /// By unknown, the rows that lead to it, eliminated ones included.
    sources: Vec<Vec<u32>>,
    /// By unknown, how many of those are not eliminated.
    indegree: Vec<u32>,
    /// By column, its place in the row that is being changed. Otherwise `NONE`.
    places: Vec<u32>,
    fill: usize,
}

struct Row<T, const N: usize> {
    entries: Vec<(u32, T)>,
    exit: T,
    constant: [T; N],
}

impl<T: Number, const N: usize> Row<T, N> {
    fn empty() -> Self {
        Row { entries: Vec::new(), exit: T::ZERO, constant: array::from_fn(|_| T::ZERO) }
    }

    /// Scales the row so that its unknown has the coefficient 1.
    fn normalise(&mut self) -> Result<(), Halt> {
        let leaving = self.exit.plus(&pairwise_sum(&self.entries));
        if leaving.is_zero() {
            return Err(Halt::Hopeless);
        }
        let numbers = self.entries.iter_mut().map(|(_, weight)| weight).chain(&mut self.constant);
        numbers.chain([&mut self.exit]).for_each(|number| *number = number.over(&leaving));
        Ok(())
    }
}

/// The sum of the weights. Summing in pairs makes the error grow only with the logarithm of their number.
fn pairwise_sum<T: Number>(entries: &[(u32, T)]) -> T {
    match entries {
        [] => T::ZERO,
        [(_, only)] => only.clone(),
        _ => {
            let (left, right) = entries.split_at(entries.len() / 2);
            pairwise_sum(left).plus(&pairwise_sum(right))
        }
    }
}

impl<T: Number, const N: usize> Chain<T, N> {
    /// The chain that a policy induces. A step to the unknown `cut` counts as an exit.
    pub fn induced(equations: &Equations<T, N>, policy: &[u32], cut: Option<usize>) -> Self {
        let size = policy.len();
        let (sources, indegree, places) = (vec![Vec::new(); size], vec![0; size], vec![NONE; size]);
        let mut chain = Chain { rows: Vec::with_capacity(size), sources, indegree, places, fill: 0 };
        for (unknown, row) in policy.iter().map(|&row| row as usize).enumerate() {
            let returns = equations.row(row).filter(|&(column, _)| Some(column) == cut);
            let exit = returns.fold(equations.exits[row].clone(), |sum, (_, weight)| sum.plus(weight));
            chain.rows.push(Row { entries: Vec::new(), exit, constant: equations.constants[row].clone() });
            let others = equations.row(row).filter(|&(column, _)| Some(column) != cut);
            chain.add_entries(unknown, others.map(|(column, weight)| (column, weight.clone())));
        }
        chain.fill = 0;
        chain
    }

    fn add_entries(&mut self, unknown: usize, added: impl Iterator<Item = (usize, T)>) {
        let entries = &mut self.rows[unknown].entries;
        entries.iter().zip(0..).for_each(|(&(column, _), place)| self.places[column as usize] = place);
        for (column, weight) in added.filter(|&(column, _)| column != unknown) {
            match entries.get_mut(self.places[column] as usize) {
                Some((_, sum)) => *sum = sum.plus(&weight),
                None => {
                    self.places[column] = entries.len() as u32;
                    entries.push((column as u32, weight));
                    self.sources[column].push(unknown as u32);
                    self.indegree[column] += 1;
                    self.fill += 1;
                }
            }
        }
        entries.iter().for_each(|&(column, _)| self.places[column as usize] = NONE);
    }

    /// Markowitz's estimate of the entries that eliminating an unknown adds.
    fn markowitz_cost(&self, unknown: u32) -> Reverse<(u64, u32)> {
        Reverse((
            u64::from(self.indegree[unknown as usize]) * self.rows[unknown as usize].entries.len() as u64,
            unknown,
        ))
    }

    /// Puts a normalised row in place of its unknown, in the row of `source`. Returns the work.
    fn substitute(&mut self, source: usize, unknown: u32, pivot: &Row<T, N>) -> u64 {
        let row = &mut self.rows[source];
        let Some(place) = row.entries.iter().position(|&(column, _)| column == unknown) else { return 1 };
        let (_, share) = row.entries.swap_remove(place);
        row.exit = row.exit.plus(&share.times(&pivot.exit));
        row.constant = array::from_fn(|lane| row.constant[lane].plus(&share.times(&pivot.constant[lane])));
        let cost = share.cost().max(row.constant[0].cost());
        let work = row.entries.len() as u64 + (pivot.entries.len() + N + 1) as u64 * cost;
        self.add_entries(source, pivot.entries.iter().map(|(column, weight)| (*column as usize, share.times(weight))));
        work
    }

    /// Eliminates the unknowns, cheapest first, and substitutes back.
    ///
    /// A rounded step is an exact step on a chain with a few perturbed rows, so [`Equations::perturbation`] explains
    /// the error.
    pub fn solve(mut self, budget: &mut Budget) -> Result<Solved<T, N>, Halt> {
        let size = self.rows.len();
        budget.spend(16 * size as u64)?;
        let mut queue: BinaryHeap<_> = (0..size as u32).map(|unknown| self.markowitz_cost(unknown)).collect();
        let (mut eliminated, mut done, mut error) = (Vec::with_capacity(size), vec![false; size], 0.0);
        while let Some(queued @ Reverse((_, unknown))) = queue.pop() {
            if done[unknown as usize] || queued != self.markowitz_cost(unknown) {
                continue;
            }
            done[unknown as usize] = true;
            let mut pivot = std::mem::replace(&mut self.rows[unknown as usize], Row::empty());
            pivot.normalise()?;
            let mut sources = std::mem::take(&mut self.sources[unknown as usize]);
            sources.retain(|&source| !done[source as usize]);
            for &source in &sources {
                budget.spend(self.substitute(source as usize, unknown, &pivot) + 16)?;
            }
            if self.fill > FILL_LIMIT {
                return Err(Halt::Hopeless);
            }
            pivot.entries.iter().for_each(|&(column, _)| self.indegree[column as usize] -= 1);
            let neighbours = sources.iter().chain(pivot.entries.iter().map(|(column, _)| column));
            queue.extend(neighbours.map(|&neighbour| self.markowitz_cost(neighbour)));
            if queue.len() > 4 * size {
                queue = (0..size as u32)
                    .filter(|&other| !done[other as usize])
                    .map(|other| self.markowitz_cost(other))
                    .collect();
            }
            let step = pivot.entries.len().max(1).ilog2() as usize + 5;
            error += operations((2 * sources.len() + 1) * step + pivot.entries.len());
            eliminated.push((unknown, pivot));
        }
        let mut values: Vec<[T; N]> = vec![array::from_fn(|_| T::ZERO); size];
        for (unknown, row) in eliminated.into_iter().rev() {
            let value = row.entries.iter().fold(row.constant, |sum, (column, weight)| {
                array::from_fn(|lane| sum[lane].plus(&weight.times(&values[*column as usize][lane])))
            });
            budget.spend(row.entries.len() as u64 * value[0].cost())?;
            values[unknown as usize] = value;
        }
        Ok(Solved { values, error })
    }
}
