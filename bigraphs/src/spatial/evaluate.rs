//! Runs compiled formulas.

use fixedbitset::FixedBitSet;

use super::closure_space::ClosureSpace;
use super::cover::Cover;
use super::formula::{Formula, Instruction, Operation};
use crate::engine::{Embedding, Given, NodeLabel, Pattern, PlaceId, Sieve, State};
use crate::structure::Value;
use base::Poll;
use base::source::Diagnostic;

/// How many formulas keep their sets between the embeddings of one state.
const MOST_KEPT: usize = 16;

/// The buffers for evaluating formulas.
#[derive(Default)]
pub struct Evaluator {
    space: ClosureSpace,
    searcher: Sieve,
    register_files: Vec<RegisterFile>,
    /// How many of the register files are for the present state.
    kept: usize,
    poll: Poll,
}

/// The registers of a formula, after the instructions that do not depend on the redex.
#[derive(Default)]
struct RegisterFile {
    /// The address of the formula.
    formula: usize,
    labels: Vec<NodeLabel>,
    variables: Vec<Value>,
    registers: Vec<FixedBitSet>,
}

/// What a formula is evaluated on.
#[derive(Clone, Copy)]
struct Subject<'a> {
    formula: &'a Formula,
    state: &'a State,
    given: Given<'a>,
    redex: Option<(&'a Pattern, Embedding<'a>)>,
}

impl Evaluator {
    /// How many points satisfy a formula without `redex`.
    pub fn points(&mut self, formula: &Formula, state: &State, given: Given) -> Result<usize, Diagnostic> {
        self.forget();
        let file = self.evaluate(Subject { formula, state, given, redex: None })?;
        let points = self.space.count(state, &self.register_files[file].registers[formula.result]);
        self.forget();
        Ok(points)
    }

    /// Whether a formula has a point, at an embedding of a redex. What does not depend on the embedding is kept, so
    /// the state must stay the same until [`Self::forget`].
    pub fn holds_at(
        &mut self,
        formula: &Formula,
        state: &State,
        given: Given,
        redex: (&Pattern, Embedding),
    ) -> Result<bool, Diagnostic> {
        let file = self.evaluate(Subject { formula, state, given, redex: Some(redex) })?;
        Ok(!self.register_files[file].registers[formula.result].is_clear())
    }

    /// The nodes among its points there.
    pub fn nodes_at(
        &mut self,
        formula: &Formula,
        state: &State,
        given: Given,
        redex: (&Pattern, Embedding),
    ) -> Result<Vec<PlaceId>, Diagnostic> {
        let file = self.evaluate(Subject { formula, state, given, redex: Some(redex) })?;
        let points = &self.register_files[file].registers[formula.result];
        Ok(state.nodes().filter(|node| points.contains(node.index())).collect())
    }

    #[inline]
    pub fn forget(&mut self) {
        self.kept = 0;
    }

    /// Gives the position of the register file that has the result.
    fn evaluate(&mut self, subject: Subject) -> Result<usize, Diagnostic> {
        let Subject { formula, given: Given { labels, variables }, .. } = subject;
        let address = std::ptr::from_ref(formula).addr();
        // A formula without a guarded pattern sees the variables only through its labels.
        let variables = if formula.patterns().any(Pattern::is_guarded) { variables } else { &[] };
        let is_it = |file: &RegisterFile| {
            let mut values = file.variables.iter().zip(variables);
            file.formula == address && file.labels == labels && values.all(|(a, b)| a.is_identical(b))
        };
        let known = self.register_files[..self.kept].iter().position(is_it);
        let file = if let Some(file) = known {
            file
        } else {
            if self.kept == 0 {
                self.space.enter(subject.state, formula.has_clock_region);
            }
            self.kept = (self.kept + 1).min(MOST_KEPT);
            if self.register_files.len() < self.kept {
                self.register_files.push(RegisterFile::default());
            }
            let file = &mut self.register_files[self.kept - 1];
            file.formula = address;
            labels.clone_into(&mut file.labels);
            variables.clone_into(&mut file.variables);
            file.registers.resize(file.registers.len().max(formula.registers), FixedBitSet::new());
            self.run(self.kept - 1, &formula.of_state, subject).inspect_err(|_| self.forget())?;
            self.kept - 1
        };
        self.run(file, &formula.of_redex, subject)?;
        Ok(file)
    }

    fn run(&mut self, file: usize, instructions: &[Instruction], subject: Subject) -> Result<(), Diagnostic> {
        let (space, state, registers) = (&mut self.space, subject.state, &mut self.register_files[file].registers);
        for (operation, register) in instructions {
            self.poll.tick(&subject.formula.limits, 1 + state.size() / 16)?;
            let mut set = std::mem::take(&mut registers[*register]);
            space.empty(&mut set);
            match *operation {
                Operation::True => set.union_with(space.all(state)),
                Operation::Pattern(position) => {
                    let (pattern, first) = &subject.formula.patterns[position];
                    let labels = subject.given.labels.get(*first..*first + pattern.open_labels().len());
                    let given = Given { labels: labels.unwrap_or_default(), ..subject.given };
                    Cover { space, state, pattern, points: &mut set }.add_embeddings(&mut self.searcher, given)?;
                }
                Operation::OuterName(ref name) => {
                    let wire = state.named(name).filter(|&wire| !state.points(wire).is_empty());
                    set.extend(wire.map(|wire| space.link(wire)));
                }
                Operation::RedexRegion(region) => {
                    if let Some((pattern, at)) = subject.redex {
                        Cover { space, state, pattern, points: &mut set }.add_region(region, at);
                    }
                }
                Operation::Not(a) => {
                    set.union_with(space.all(state));
                    set.difference_with(&registers[a]);
                }
                Operation::And([a, b]) => {
                    set.union_with(&registers[a]);
                    set.intersect_with(&registers[b]);
                }
                Operation::Or([a, b]) => {
                    set.union_with(&registers[a]);
                    set.union_with(&registers[b]);
                }
                Operation::Closure(times, a) => {
                    set.union_with(&registers[a]);
                    space.close(state, &mut set, times);
                }
                Operation::Surrounded([a, b]) => {
                    set.union_with(&registers[a]);
                    space.surround(state, &mut set, &registers[b]);
                }
            }
            registers[*register] = set;
        }
        Ok(())
    }
}
