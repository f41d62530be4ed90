//! Compiles a formula to a list of operations on registers.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::engine::{NodeLabels, OpenLabel, Pattern, Purpose, Survey};
use crate::language::{Guarded, Spatial};
use crate::structure::Name;
use base::Limits;

/// The operands are positions of earlier operations while compiling, and registers afterwards.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    True,
    Pattern(usize),
    OuterName(Name),
    RedexRegion(usize),
    Not(usize),
    And([usize; 2]),
    Or([usize; 2]),
    Closure(u64, usize),
    Surrounded([usize; 2]),
}

/// An operation, and the register for its result, which is none of its operands.
pub(super) type Instruction = (Operation, usize);

pub struct Formula {
    /// Each with the position of its first open label.
    pub(super) patterns: Vec<(Pattern, usize)>,
    /// The instructions that do not depend on the redex. They come first.
    pub(super) of_state: Vec<Instruction>,
    /// These leave the results of the others as they are, so they can be run again for each embedding.
    pub(super) of_redex: Vec<Instruction>,
    pub(super) registers: usize,
    pub(super) result: usize,
    pub(super) limits: Limits,
    /// Whether the last region of a state holds global clocks, which are no points.
    pub(super) has_clock_region: bool,
    open: Vec<OpenLabel>,
}

impl Formula {
    pub fn new(formula: &Arc<Spatial>, labels: &Arc<NodeLabels>, initial: &Survey) -> Self {
        let (mut patterns, mut open) = (Vec::new(), Vec::new());
        let mut add = |pattern: Pattern| {
            let first = open.len();
            open.extend_from_slice(pattern.open_labels());
            patterns.push((pattern, first));
            Operation::Pattern(patterns.len() - 1)
        };
        let mut operations = Vec::new();
        let mut known: HashMap<Operation, usize> = HashMap::new();
        let mut done: HashMap<*const Spatial, usize> = HashMap::new();
        let mut pending = vec![&**formula];
        while let Some(&next) = pending.last() {
            if let Some(operand) = operands(next).find(|&operand| !done.contains_key(&std::ptr::from_ref(operand))) {
                pending.push(operand);
                continue;
            }
            let of = |operand: &Arc<Spatial>| done[&Arc::as_ptr(operand)];
            let operation = match next {
                Spatial::True => Operation::True,
                Spatial::Pattern(bigraph) => {
                    add(Pattern::new(Arc::new(bigraph.clone()), Purpose::Occurrence, labels, initial))
                }
                Spatial::Guarded(written) => {
                    let Guarded { bigraph, guard, first, variables, span } = Guarded::clone(written);
                    let written = Arc::new(Guarded { bigraph: Arc::new(bigraph), guard, first, variables, span });
                    add(Pattern::guarded(&written, &[], labels, initial))
                }
                Spatial::OuterName(name) => Operation::OuterName(name.clone()),
                Spatial::RedexRegion(region) => Operation::RedexRegion(*region),
                Spatial::Not(a) => Operation::Not(of(a)),
                Spatial::And(a, b) => Operation::And([of(a), of(b)]),
                Spatial::Or(a, b) => Operation::Or([of(a), of(b)]),
                Spatial::Closure(times, a) => Operation::Closure(*times, of(a)),
                Spatial::Surrounded(a, b) => Operation::Surrounded([of(a), of(b)]),
            };
            let position = *known.entry(operation).or_insert_with_key(|operation| {
                operations.push(operation.clone());
                operations.len() - 1
            });
            done.insert(next, position);
            pending.pop();
        }
        let (of_state, of_redex, registers) = allocate(operations);
        let result = of_redex.last().or(of_state.last()).map_or(0, |instruction| instruction.1);
        let (limits, has_clock_region) = (initial.limits.clone(), !initial.clocks.is_empty());
        Self { patterns, of_state, of_redex, registers, result, limits, has_clock_region, open }
    }

    /// The open labels of all its patterns.
    pub fn open_labels(&self) -> &[OpenLabel] {
        &self.open
    }

    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.patterns.iter().map(|(pattern, _)| pattern)
    }

    pub fn uses_redex(&self) -> bool {
        !self.of_redex.is_empty()
    }
}

impl Operation {
    fn operands(&mut self) -> &mut [usize] {
        match self {
            Self::True | Self::Pattern(_) | Self::OuterName(_) | Self::RedexRegion(_) => &mut [],
            Self::Not(operand) | Self::Closure(_, operand) => std::slice::from_mut(operand),
            Self::And(operands) | Self::Or(operands) | Self::Surrounded(operands) => operands,
        }
    }
}

fn operands(formula: &Spatial) -> impl Iterator<Item = &Spatial> {
    let operands = match formula {
        Spatial::True | Spatial::Pattern(_) | Spatial::Guarded(_) | Spatial::OuterName(_) | Spatial::RedexRegion(_) => {
            [None, None]
        }
        Spatial::Not(a) | Spatial::Closure(_, a) => [Some(a), None],
        Spatial::And(a, b) | Spatial::Or(a, b) | Spatial::Surrounded(a, b) => [Some(a), Some(b)],
    };
    operands.into_iter().flatten().map(|operand| &**operand)
}

/// Gives the instructions of the state, those of the redex, and the number of registers. A register is used again after
/// the last instruction that reads it, so a long formula needs few.
fn allocate(mut operations: Vec<Operation>) -> (Vec<Instruction>, Vec<Instruction>, usize) {
    let (mut of_redex, mut readers) = (vec![false; operations.len()], vec![0usize; operations.len()]);
    for (position, operation) in operations.iter_mut().enumerate() {
        of_redex[position] = matches!(operation, Operation::RedexRegion(_))
            || operation.operands().iter().any(|&operand| of_redex[operand]);
        operation.operands().iter().for_each(|&operand| readers[operand] += 1);
    }
    let (mut registers, mut free, mut count) = (vec![0; operations.len()], Vec::new(), 0);
    let [first, second] = [false, true].map(|part| {
        let instruction = |position: usize| {
            registers[position] = free.pop().unwrap_or(count);
            count = count.max(registers[position] + 1);
            let mut operation = operations[position].clone();
            for operand in operation.operands() {
                readers[*operand] -= 1;
                if readers[*operand] == 0 && of_redex[*operand] == part {
                    free.push(registers[*operand]);
                }
                *operand = registers[*operand];
            }
            (operation, registers[position])
        };
        (0..operations.len()).filter(|&position| of_redex[position] == part).map(instruction).collect()
    });
    (first, second, count)
}
