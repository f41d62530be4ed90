//! The graph of a cycle's equations, for the searches that must be made again in each layer.

use fixedbitset::FixedBitSet;

use crate::budget::{Stopped, Watch};
use crate::equations::Equations;
use crate::graph::{Graph, select};
use crate::number::Number;
use crate::unbounded::first_choices;
use crate::{Kind, Model};

/// A model with a state for each unknown and the same rows, and a last state that all exits lead to.
pub(super) struct Shape(Model);

impl Shape {
    pub fn new<T: Number>(equations: &Equations<T, 1>) -> Self {
        let outside = equations.unknowns() as u32;
        let (mut row_starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        let exit = |row: usize| (!equations.exits[row].is_zero()).then_some(outside);
        let rows = (0..equations.exits.len()).map(|row| equations.successors(row).iter().copied().chain(exit(row)));
        for mut row in rows.map(Vec::from_iter).chain([vec![outside]]) {
            row.sort_unstable();
            row.dedup();
            values.extend(row.iter().map(|_| 1.0 / row.len() as f64));
            columns.extend(row);
            row_starts.push(columns.len());
        }
        let firsts = equations.first_policy().into_iter().map(|row| row as usize);
        let choice_starts = firsts.chain([row_starts.len() - 2, row_starts.len() - 1]).collect();
        let model = Model::new(Kind::Mdp, choice_starts, row_starts, columns, values, 0.0);
        Self(model.expect("every unknown of a cycle has a row, and every row leads somewhere"))
    }

    /// The unknowns from which a policy of `allowed` rows leaves the cycle almost surely, and such a policy.
    pub fn leaving_surely(
        &self,
        allowed: impl Fn(usize) -> bool,
        watch: &Watch,
    ) -> Result<(FixedBitSet, Vec<u32>), Stopped> {
        let (model, graph) = (&self.0, Graph::watched(&self.0, watch.clone()));
        let outside = select(model.states(), |state| state + 1 == model.states());
        let rows = select(model.rows(), |row| row + 1 < model.rows() && allowed(row));
        let (sure, found) = graph.almost_surely_reaching_by(&outside, &rows)?;
        let mut policy = first_choices(model);
        sure.ones().for_each(|unknown| policy[unknown] = found[unknown]);
        policy.pop();
        Ok((sure, policy))
    }

    /// A policy under which one of the `wanted` rows may be taken from every unknown.
    pub fn heading_for(&self, wanted: impl Fn(usize) -> bool) -> Vec<u32> {
        let (model, graph) = (&self.0, Graph::watched(&self.0, Watch::default()));
        let mut policy = graph.heading_for(&select(model.rows(), |row| row + 1 < model.rows() && wanted(row)));
        policy.pop();
        policy
    }
}
