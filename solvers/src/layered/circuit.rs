//! The equations of a layer as a straight-line program, which is built once and run for every layer.
//!
//! A gate is a weighted sum of earlier wires, or the best of some. Gates that do not depend on each other and have the
//! same number of operands are run side by side, so the loops are short and their ends predictable.

use hashbrown::HashMap;
use rayon::prelude::*;

use super::cycle::Cycle;
use super::domain::{Domain, Effort, Rounding};
use crate::Optimum;
use crate::budget::{Budget, Halt};

/// A place that holds one value. The three constants come first, then the inputs, and then the gates.
pub(super) type Wire = u32;

pub(super) const ZERO: Wire = 0;
pub(super) const ONE: Wire = 1;
pub(super) const INFINITE: Wire = 2;
pub(super) const FIRST_INPUT: Wire = 3;

/// Weights outside this range could overflow or underflow unnoticed.
const WEIGHTS: std::ops::RangeInclusive<f64> = 1e-280..=1e100;

/// The operands that one thread takes at a time.
const CHUNK: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Operation {
    Sum,
    Best,
    /// An unknown of the cycle at this position.
    Cycle(u32),
}

#[derive(Clone, Copy)]
struct Gate {
    operation: Operation,
    /// The position of its first operand among those of its operation.
    start: usize,
    arity: u32,
    error: f64,
}

/// A point to which a [`Builder`] can go back.
#[derive(Clone, Copy)]
pub(super) struct Mark([usize; 3]);

pub(super) struct Builder<D: Domain> {
    optimum: Optimum,
    first_gate: usize,
    gates: Vec<Gate>,
    /// By wire, the most gates on a path to it.
    depths: Vec<u32>,
    terms: Vec<(Wire, D::Weight)>,
    alternatives: Vec<Wire>,
    cycles: Vec<Cycle<D>>,
}

impl<D: Domain> Builder<D> {
    pub fn new(optimum: Optimum, inputs: usize) -> Self {
        let first_gate = FIRST_INPUT as usize + inputs;
        let (gates, depths) = (Vec::new(), vec![0; first_gate]);
        Self { optimum, first_gate, gates, depths, terms: Vec::new(), alternatives: Vec::new(), cycles: Vec::new() }
    }

    fn push(&mut self, gate: Gate, depth: u32) -> Wire {
        self.gates.push(gate);
        self.depths.push(depth);
        self.depths.len() as Wire - 1
    }

    fn depth_after(&self, wires: impl Iterator<Item = Wire>) -> u32 {
        1 + wires.map(|wire| self.depths[wire as usize]).max().unwrap_or(0)
    }

    /// A weighted sum. `error` is that of its weights and of adding them up. It is a new gate, or else [`ZERO`].
    pub fn sum(&mut self, terms: impl IntoIterator<Item = (Wire, D::Weight)>, error: f64) -> Wire {
        let start = self.terms.len();
        self.terms.extend(terms.into_iter().filter(|term| term.0 != ZERO));
        let arity = (self.terms.len() - start) as u32;
        let depth = self.depth_after(self.terms[start..].iter().map(|term| term.0));
        if arity == 0 { ZERO } else { self.push(Gate { operation: Operation::Sum, start, arity, error }, depth) }
    }

    /// Adds to the error of a sum.
    pub fn widen(&mut self, sum: Wire, error: f64) {
        if let Some(gate) = (sum as usize).checked_sub(self.first_gate) {
            self.gates[gate].error += error;
        }
    }

    /// The best of some wires, which it takes out of the list. Without any, nothing can be done at a finite cost.
    pub fn best(&mut self, wires: &mut Vec<Wire>) -> Wire {
        wires.sort_unstable();
        wires.dedup();
        let has_zero = wires.len() > 1 && wires[0] == ZERO;
        let best = match &wires[usize::from(has_zero)..] {
            _ if has_zero && self.optimum == Optimum::Min => ZERO,
            [] => INFINITE,
            &[only] => only,
            several => {
                let (start, arity) = (self.alternatives.len(), several.len() as u32);
                self.alternatives.extend(several);
                let depth = self.depth_after(several.iter().copied());
                self.push(Gate { operation: Operation::Best, start, arity, error: 0.0 }, depth)
            }
        };
        wires.clear();
        best
    }

    /// Returns the wire of the cycle's first unknown. The others follow it.
    pub fn cycle(&mut self, cycle: Cycle<D>) -> Wire {
        let (first, depth) = (self.depths.len() as Wire, self.depth_after(cycle.inputs.iter().copied()));
        let gate = Gate { operation: Operation::Cycle(self.cycles.len() as u32), start: 0, arity: 0, error: 0.0 };
        for _ in 0..cycle.unknowns() {
            self.push(gate, depth);
        }
        self.cycles.push(cycle);
        first
    }

    pub fn mark(&self) -> Mark {
        Mark([self.gates.len(), self.terms.len(), self.alternatives.len()])
    }

    /// Drops the sums and the choices that were added since a mark.
    pub fn undo(&mut self, Mark([gates, terms, alternatives]): Mark) {
        self.gates.truncate(gates);
        self.depths.truncate(self.first_gate + gates);
        self.terms.truncate(terms);
        self.alternatives.truncate(alternatives);
    }

    /// The circuit, and by wire of the builder, the circuit's wire.
    pub fn finish(mut self) -> Result<(Circuit<D>, Vec<Wire>), Halt> {
        let magnitudes = || self.terms.iter().map(|term| D::magnitude(&term.1));
        if self.depths.len() >= Wire::MAX as usize || !magnitudes().all(|weight| WEIGHTS.contains(&weight)) {
            return Err(Halt::Hopeless);
        }
        let least_weight = magnitudes().fold(1.0, f64::min);
        let mut groups: HashMap<_, Vec<u32>> = HashMap::new();
        for ((gate, &depth), index) in self.gates.iter().zip(&self.depths[self.first_gate..]).zip(0..) {
            // The gates of a run share the greatest of their errors, so those must be of one order of magnitude.
            let order = (gate.error.to_bits() >> 54) as u32;
            groups.entry((depth, gate.operation, gate.arity, order)).or_default().push(index);
        }
        let mut groups = Vec::from_iter(groups);
        groups.sort_unstable_by_key(|group| group.0);
        let mut wires: Vec<Wire> = (0..self.depths.len() as Wire).collect();
        let (mut runs, mut next) = (Vec::with_capacity(groups.len()), self.first_gate as Wire);
        let mut operands = Vec::with_capacity(self.terms.len() + self.alternatives.len());
        let mut weights = Vec::with_capacity(self.terms.len());
        for ((_, operation, arity, _), members) in groups {
            let mut error: f64 = 0.0;
            for &index in &members {
                let gate = self.gates[index as usize];
                let span = gate.start..gate.start + arity as usize;
                if operation == Operation::Sum {
                    operands.extend(self.terms[span.clone()].iter().map(|term| wires[term.0 as usize]));
                    weights.extend(self.terms[span].iter().map(|term| term.1.clone()));
                } else {
                    operands.extend(self.alternatives[span].iter().map(|&wire| wires[wire as usize]));
                }
                wires[self.first_gate + index as usize] = next;
                (next, error) = (next + 1, error.max(gate.error));
            }
            if error >= 0.5 {
                return Err(Halt::Hopeless);
            }
            let rounding = Rounding::new(error, least_weight);
            runs.push(Run { operation, gates: members.len(), arity: arity as usize, rounding });
        }
        self.cycles.iter_mut().flat_map(|cycle| &mut cycle.inputs).for_each(|wire| *wire = wires[*wire as usize]);
        let mut values = vec![D::ZERO; wires.len()];
        (values[ONE as usize], values[INFINITE as usize]) = (D::ONE, D::INFINITE);
        Ok((Circuit { values, first_gate: self.first_gate, runs, operands, weights, cycles: self.cycles }, wires))
    }
}

/// Consecutive gates of one shape.
struct Run {
    operation: Operation,
    gates: usize,
    arity: usize,
    rounding: Rounding,
}

pub(super) struct Circuit<D: Domain> {
    /// By wire.
    pub values: Vec<D::Value>,
    first_gate: usize,
    runs: Vec<Run>,
    operands: Vec<Wire>,
    weights: Vec<D::Weight>,
    pub cycles: Vec<Cycle<D>>,
}

impl<D: Domain> Circuit<D> {
    pub fn inputs(&mut self) -> &mut [D::Value] {
        &mut self.values[FIRST_INPUT as usize..self.first_gate]
    }

    /// The work of one layer, apart from its cycles.
    pub fn size(&self) -> u64 {
        (self.operands.len() + self.values.len() + 4 * self.runs.len() + 32) as u64
    }

    /// Gives every gate its value for the present inputs.
    pub fn run(&mut self, effort: Effort, budget: &mut Budget) -> Result<(), Halt> {
        budget.spend(self.size())?;
        let (mut start, mut operands, mut weights) = (self.first_gate, &self.operands[..], &self.weights[..]);
        for run in &self.runs {
            let (earlier, later) = self.values.split_at_mut(start);
            let (outputs, count) = (&mut later[..run.gates], run.gates * run.arity);
            let own = operands.split_off(..count).unwrap_or_default();
            match run.operation {
                Operation::Cycle(cycle) => self.cycles[cycle as usize].solve(earlier, outputs, effort, budget)?,
                Operation::Best => run.apply::<D>(effort.optimum, earlier, own, &[], outputs),
                Operation::Sum => run.apply::<D>(
                    effort.optimum,
                    earlier,
                    own,
                    weights.split_off(..count).unwrap_or_default(),
                    outputs,
                ),
            }
            budget.spend(outputs.iter().map(|value| D::cost(value) - 1).sum::<u64>() * run.arity as u64)?;
            start += run.gates;
        }
        Ok(())
    }
}

impl Run {
    #[inline]
    fn apply<D: Domain>(
        &self,
        optimum: Optimum,
        values: &[D::Value],
        operands: &[Wire],
        weights: &[D::Weight],
        outputs: &mut [D::Value],
    ) {
        let part = |operands: &[Wire], weights: &[D::Weight], outputs: &mut [D::Value]| {
            let gates = match self.arity {
                1 => Self::gates::<D, 1>,
                2 => Self::gates::<D, 2>,
                3 => Self::gates::<D, 3>,
                4 => Self::gates::<D, 4>,
                _ => Self::gates::<D, 0>,
            };
            gates(self, optimum, values, operands, weights, outputs)
        };
        if operands.len() < 2 * CHUNK {
            return part(operands, weights, outputs);
        }
        let gates = CHUNK.div_ceil(self.arity);
        outputs.par_chunks_mut(gates).enumerate().for_each(|(chunk, outputs)| {
            let start = chunk * gates * self.arity;
            part(&operands[start..], weights.get(start..).unwrap_or_default(), outputs);
        });
    }

    /// `ARITY` is the run's own, which lets the compiler unroll the inner loop, or else 0.
    fn gates<D: Domain, const ARITY: usize>(
        &self,
        optimum: Optimum,
        values: &[D::Value],
        operands: &[Wire],
        weights: &[D::Weight],
        outputs: &mut [D::Value],
    ) {
        let (arity, rounding) = (if ARITY == 0 { self.arity } else { ARITY }, self.rounding);
        let value = |&wire: &Wire| &values[wire as usize];
        let gates = outputs.iter_mut().zip(operands.chunks_exact(arity));
        let best = |optimum, wires: &[Wire]| {
            wires[1..].iter().fold(value(&wires[0]).clone(), |best, wire| D::best(optimum, &best, value(wire)))
        };
        match (self.operation, optimum) {
            (Operation::Best, Optimum::Min) => gates.for_each(|(output, wires)| *output = best(Optimum::Min, wires)),
            (Operation::Best, Optimum::Max) => gates.for_each(|(output, wires)| *output = best(Optimum::Max, wires)),
            _ => gates.zip(weights.chunks_exact(arity)).for_each(|((output, wires), weights)| {
                *output = D::sum(weights.iter().zip(wires.iter().map(value)), rounding);
            }),
        }
    }
}
