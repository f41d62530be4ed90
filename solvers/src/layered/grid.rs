//! The layers of several bounds: those epochs that sums of prices lead to, each kept until its last use.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use super::domain::Domain;
use super::layer::{Layer, failure};
use super::layout::{Layout, Price, Task};
use super::line::MAX_WAITING;
use super::scale::{Epoch, Scale, Units};
use crate::budget::{Budget, Halt};

/// The most epochs of one pass, which take about a gigabyte to list.
const MAX_EPOCHS: usize = 1 << 24;

/// The work of finding an epoch.
const LOOKUP: u64 = 32;

pub(super) struct Grid<'a> {
    scales: &'a [Scale],
    /// The budgets of all epochs, one epoch after another.
    budgets: Vec<Units>,
    table: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// By epoch, how many prices lead to it from others.
    uses: Vec<u32>,
}

impl<'a> Grid<'a> {
    /// Lists the epochs that can follow some first ones, unless there are more than `limit`.
    pub fn new(
        scales: &'a [Scale],
        layout: &Layout,
        firsts: &[Epoch],
        limit: u64,
        work: &mut Budget,
    ) -> Result<Self, Halt> {
        let (table, hasher) = (HashTable::new(), DefaultHashBuilder::default());
        let mut grid = Self { scales, budgets: Vec::new(), table, hasher, uses: Vec::new() };
        firsts.iter().for_each(|epoch| _ = grid.insert(epoch));
        let (prices, mut next) = (Vec::from_iter(layout.crossing().map(|(_, price)| price)), Vec::new());
        let mut done = 0;
        while done < grid.uses.len() {
            work.spend(LOOKUP * prices.len() as u64)?;
            if grid.uses.len() as u64 > limit.min(MAX_EPOCHS as u64) {
                return Err(Halt::Exhausted);
            }
            for price in &prices {
                if grid.spend(done, price, &mut next) && next != grid.epoch(done) {
                    let index = grid.insert(&next);
                    grid.uses[index] += 1;
                }
            }
            done += 1;
        }
        Ok(grid)
    }

    fn epoch(&self, index: usize) -> &[Units] {
        &self.budgets[index * self.scales.len()..][..self.scales.len()]
    }

    fn find(&self, epoch: &[Units]) -> Option<usize> {
        let found = self.table.find(self.hasher.hash_one(epoch), |&index| self.epoch(index as usize) == epoch);
        found.map(|&index| index as usize)
    }

    fn insert(&mut self, epoch: &[Units]) -> usize {
        self.find(epoch).unwrap_or_else(|| {
            let (index, width) = (self.uses.len(), epoch.len());
            self.budgets.extend(epoch);
            self.uses.push(0);
            let hash = |&index: &u32| self.hasher.hash_one(&self.budgets[index as usize * width..][..width]);
            self.table.insert_unique(hash(&(index as u32)), index as u32, hash);
            index
        })
    }

    /// Writes the epoch that a price leads to. Returns false if it breaks an upper bound.
    fn spend(&self, index: usize, price: &Price, next: &mut Epoch) -> bool {
        let budgets = self.scales.iter().zip(self.epoch(index)).zip(&price.costs);
        next.clear();
        next.extend(budgets.map_while(|((scale, &budget), &cost)| scale.spend(budget, cost)));
        next.len() == self.scales.len()
    }

    /// Each epoch comes after all that it leads to. The bound that spans the most steps changes most slowly, since
    /// only the layers within one step of it are kept.
    fn order(&self) -> Vec<u32> {
        let mut bounds: Vec<usize> = (0..self.scales.len()).collect();
        bounds.sort_by_key(|&at| std::cmp::Reverse(self.epoch(0)[at] / self.scales[at].greatest().max(1)));
        let key = |index: u32| bounds.iter().map(move |&at| self.epoch(index as usize)[at]);
        let mut order: Vec<u32> = (0..self.uses.len() as u32).collect();
        order.sort_unstable_by(|&first, &second| key(first).cmp(key(second)));
        order
    }

    /// Solves all layers, and shows each to `visit`. A path may pass through so many `layers`.
    pub fn solve<D: Domain>(
        mut self,
        task: Task<D>,
        layout: &Layout,
        layers: f64,
        work: &mut Budget,
        mut visit: impl FnMut(&[Units], &Layer<D>),
    ) -> Result<(), Halt> {
        // A layer keeps one value for each state that has a port.
        let mut states = layout.ports.clone();
        states.sort_unstable();
        states.dedup();
        let places: Vec<u32> =
            layout.ports.iter().map(|state| states.partition_point(|it| it < state) as u32).collect();
        let mut kept: Vec<Box<[D::Value]>> = vec![Box::default(); self.uses.len()];
        let mut circuits: HashMap<Vec<bool>, Layer<D>> = HashMap::new();
        let (mut met, mut next, mut waiting) = (Vec::new(), Vec::new(), 0);
        for index in self.order().into_iter().map(|index| index as usize) {
            met.clear();
            met.extend(self.scales.iter().zip(self.epoch(index)).map(|(scale, &left)| left == 0 && !scale.is_upper()));
            if !circuits.contains_key(&met) {
                circuits.insert(met.clone(), Layer::new(task, layout, &met, layers)?);
            }
            let layer = circuits.get_mut(&met).expect("it has just been made");
            for (_, price) in layout.crossing() {
                let inputs = &mut layer.circuit.inputs()[price.ports.clone()];
                if !self.spend(index, price, &mut next) {
                    inputs.fill(failure(task));
                } else if let Some(source) = self.find(&next).filter(|&source| source != index) {
                    let values = places[price.ports.clone()].iter().map(|&place| &kept[source][place as usize]);
                    inputs.iter_mut().zip(values).for_each(|(input, value)| input.clone_from(value));
                    self.uses[source] -= 1;
                    if self.uses[source] == 0 {
                        waiting -= std::mem::take(&mut kept[source]).len();
                    }
                }
            }
            layer.solve(task, work)?;
            if self.uses[index] > 0 {
                kept[index] = layer.values(&states).into();
                waiting += states.len();
            }
            if waiting > MAX_WAITING {
                return Err(Halt::Exhausted);
            }
            visit(self.epoch(index), layer);
        }
        Ok(())
    }
}
