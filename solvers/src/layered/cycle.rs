//! A strongly connected part of a layer that is solved anew whenever its constants change.

use super::domain::{Domain, Effort, Solved};
use super::shape::Shape;
use crate::Optimum;
use crate::budget::{Budget, Halt, Stopped};
use crate::equations::Equations;
use crate::graph::NONE;

pub(super) struct Cycle<D: Domain> {
    /// Their constants are not used. No policy stays in them for ever, except at an infinite cost under a minimum.
    equations: Equations<D::Weight, 1>,
    /// By row, the wire that holds its constant.
    pub inputs: Vec<u32>,
    /// The constants of the last solution.
    constants: Vec<D::Value>,
    /// By unknown, a row that attains its value, or `NONE` if any will do.
    policy: Option<Vec<u32>>,
    memory: D::Memory,
    shape: Option<Shape>,
}

impl<D: Domain> Cycle<D> {
    pub fn new(equations: Equations<D::Weight, 1>, inputs: Vec<u32>) -> Self {
        Self { equations, inputs, constants: Vec::new(), policy: None, memory: D::Memory::default(), shape: None }
    }

    pub fn unknowns(&self) -> usize {
        self.equations.unknowns()
    }

    /// The rows of the model that attain the last solution, if they are known.
    pub fn choices(&self) -> Option<impl Iterator<Item = u32>> {
        let rows = self.policy.as_ref()?.iter().filter(|&&row| row != NONE);
        Some(rows.map(|&row| self.equations.origins[row as usize]))
    }

    /// `outputs` hold the last solution.
    pub fn solve(
        &mut self,
        wires: &[D::Value],
        outputs: &mut [D::Value],
        effort: Effort,
        budget: &mut Budget,
    ) -> Result<(), Halt> {
        let constants = self.inputs.iter().map(|&wire| &wires[wire as usize]);
        if constants.clone().eq(&self.constants) {
            return Ok(());
        }
        self.constants.clear();
        self.constants.extend(constants.cloned());
        let (values, policy) = if self.constants.contains(&D::INFINITE) {
            self.solve_with_infinities(effort, budget)?
        } else if self.constants.iter().all(|constant| *constant == D::ZERO) {
            (vec![D::ZERO; outputs.len()], Some(self.equations.first_policy()))
        } else {
            D::solve(&self.equations, &self.constants, &mut self.memory, effort, budget)?
        };
        outputs.clone_from_slice(&values);
        self.policy = policy;
        if effort.optimum == Optimum::Min && outputs.iter().any(D::may_be_zero) {
            self.find_zeros(outputs, effort)?;
        }
        Ok(())
    }

    /// A minimum is zero where the rows that add something can be avoided. Iteration only comes close to that.
    fn find_zeros(&mut self, outputs: &mut [D::Value], effort: Effort) -> Result<(), Stopped> {
        let shape = self.shape.get_or_insert_with(|| Shape::new(&self.equations));
        let (zero, rows) = shape.leaving_surely(|row| self.constants[row] == D::ZERO, effort.settings.watch)?;
        for unknown in zero.ones().filter(|&unknown| unknown < rows.len()) {
            outputs[unknown] = D::ZERO;
            self.policy.iter_mut().for_each(|policy| policy[unknown] = rows[unknown]);
        }
        Ok(())
    }

    /// A maximum is then infinite throughout. A minimum is finite where the infinite rows can be avoided.
    fn solve_with_infinities(&mut self, effort: Effort, budget: &mut Budget) -> Result<Solved<D::Value>, Halt> {
        let (equations, constants) = (&self.equations, &self.constants);
        let shape = self.shape.get_or_insert_with(|| Shape::new(equations));
        let mut values = vec![D::INFINITE; equations.unknowns()];
        if effort.optimum == Optimum::Max {
            return Ok((values, Some(shape.heading_for(|row| constants[row] == D::INFINITE))));
        }
        let (finite, _) = shape.leaving_surely(|row| constants[row] != D::INFINITE, effort.settings.watch)?;
        let kept: Vec<usize> = finite.ones().filter(|&unknown| unknown < values.len()).collect();
        let mut places = vec![NONE; values.len()];
        kept.iter().zip(0..).for_each(|(&unknown, place)| places[unknown] = place);
        let is_usable = |&row: &usize| {
            constants[row] != D::INFINITE && equations.successors(row).iter().all(|&next| places[next as usize] != NONE)
        };
        let (mut rest, mut rest_constants) = (Equations::new(), Vec::new());
        for &unknown in &kept {
            for row in equations.choices(unknown).filter(is_usable) {
                equations.row(row).for_each(|(next, weight)| rest.push_entry(places[next], weight.clone()));
                rest.end_row(row as u32, 0, equations.exits[row].clone(), equations.constants[row].clone());
                rest_constants.push(constants[row].clone());
            }
            rest.end_unknown();
        }
        (rest.longest, rest.terms) = (equations.longest, equations.terms);
        let mut policy = vec![NONE; values.len()];
        if kept.is_empty() {
            return Ok((values, Some(policy)));
        }
        let (solved, rows) = D::solve(&rest, &rest_constants, &mut D::Memory::default(), effort, budget)?;
        kept.iter().zip(solved).for_each(|(&unknown, value)| values[unknown] = value);
        kept.iter()
            .zip(rows.iter().flatten())
            .for_each(|(&unknown, &row)| policy[unknown] = rest.origins[row as usize]);
        Ok((values, rows.map(|_| policy)))
    }
}
