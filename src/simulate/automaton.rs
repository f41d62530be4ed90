//! Follows a path formula along a run.

use fixedbitset::FixedBitSet;
use hashbrown::{HashMap, HashSet};
use logic::full::Formulas;
use logic::{Automaton, Id, Location, TooLarge, Verdict};

use super::observe::{FormulaTracker, Program, TrackedFormula};
use super::walker::Walker;
use base::source::Diagnostic;
use base::{Limits, Stop};

/// A path formula, with what its automaton reads: formulas, and whether each is negated.
pub(super) struct PathFormula {
    formula: Id,
    literals: Vec<(TrackedFormula, bool)>,
}

impl PathFormula {
    pub fn new(program: &mut Program, formula: Id) -> Self {
        let automaton = Automaton::of(program.formulas, formula, false);
        Self {
            formula,
            literals: automaton.literals().iter().map(|it| (program.add(it.formula), it.negated)).collect(),
        }
    }
}

/// One thread's automaton, with the steps that it has worked out.
pub(super) struct PathMonitor<'a> {
    path: &'a PathFormula,
    limits: &'a Limits,
    automaton: Automaton,
    steps: HashMap<FixedBitSet, HashMap<Location, Location>>,
    /// The answers of [`Self::holds_in_the_end`], which take as many steps as the formula's bounds have left.
    endings: HashMap<(Location, FixedBitSet), bool>,
    location: Location,
    /// The literals that held in the state last read.
    letter: FixedBitSet,
}

impl<'a> PathMonitor<'a> {
    pub fn new(formulas: &Formulas, path: &'a PathFormula, limits: &'a Limits) -> Self {
        let (automaton, letter) = (
            Automaton::of(formulas, path.formula, false).within(limits),
            FixedBitSet::with_capacity(path.literals.len()),
        );
        Self {
            path,
            limits,
            automaton,
            steps: HashMap::new(),
            endings: HashMap::new(),
            location: Automaton::START,
            letter,
        }
    }

    pub fn restart(&mut self) {
        self.location = Automaton::START;
    }

    /// Reads the walker's state. Gives the formula's truth if the run so far settles it.
    pub fn read(&mut self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<Option<bool>, Diagnostic> {
        for (position, &(formula, negated)) in self.path.literals.iter().enumerate() {
            self.letter.set(position, tracker.holds(formula, walker)? != negated);
        }
        self.location = self.step(self.location).map_err(|error| self.failure(error))?;
        Ok(match self.automaton.verdict(self.location) {
            Verdict::Satisfied => Some(true),
            Verdict::Violated => Some(false),
            Verdict::Accepting | Verdict::Open => None,
        })
    }

    /// If the last state repeats for ever, how many repeats satisfy the formula.
    pub fn repeats_needed(&mut self) -> Result<Option<usize>, Diagnostic> {
        let (way, _) = self.lasso(self.location).map_err(|error| self.failure(error))?;
        Ok(way.iter().position(|&location| self.automaton.verdict(location) == Verdict::Satisfied))
    }

    /// The formula's truth if the last state repeats for ever.
    pub fn holds_in_the_end(&mut self) -> Result<bool, Diagnostic> {
        let key = (self.location, self.letter.clone());
        if let Some(&known) = self.endings.get(&key) {
            return Ok(known);
        }
        let holds = self.accepts_repeats().map_err(|error| self.failure(error))?;
        self.endings.insert(key, holds);
        Ok(holds)
    }

    fn accepts_repeats(&mut self) -> Result<bool, TooLarge> {
        let (way, cycle) = self.lasso(self.location)?;
        // A jump can always be put off, so it is enough to try those from the cycle.
        let jumps = self.automaton.jumps(way[cycle])?;
        for start in std::iter::once(way[cycle]).chain(jumps) {
            let (way, cycle) = self.lasso(start)?;
            let mut verdicts = way[cycle..].iter().map(|&location| self.automaton.verdict(location));
            if verdicts.any(|verdict| matches!(verdict, Verdict::Satisfied | Verdict::Accepting)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The locations that the last letter leads through, again and again, and where their cycle begins.
    fn lasso(&mut self, mut location: Location) -> Result<(Vec<Location>, usize), TooLarge> {
        let (mut way, mut met) = (Vec::new(), HashSet::new());
        while met.insert(location) {
            way.push(location);
            location = self.step(location)?;
        }
        let cycle = way.iter().take_while(|&&earlier| earlier != location).count();
        Ok((way, cycle))
    }

    fn step(&mut self, from: Location) -> Result<Location, TooLarge> {
        if let Some(&known) = self.steps.get(&self.letter).and_then(|steps| steps.get(&from)) {
            return Ok(known);
        }
        let next = self.automaton.step(from, &self.letter)?;
        self.steps.entry(self.letter.clone()).or_default().insert(from, next);
        Ok(next)
    }

    fn failure(&self, error: TooLarge) -> Diagnostic {
        match error {
            TooLarge::Stopped => self.limits.reached().unwrap_or(Stop::Interrupt).into(),
            _ => Diagnostic::new(error.to_string()),
        }
    }
}
