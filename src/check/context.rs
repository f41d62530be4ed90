//! What every part of a check is given, and how a part tells why it has no answer.

use base::source::{Diagnostic, Remedy};
use base::{Limits, Stop};
use fixedbitset::FixedBitSet;
use logic::full::{Aim, Formulas, Node, Query};
use logic::{Id, Interval, Measure, Optimum, TooLarge};
use solvers::{Graph, Model, Shortfall, SolveError};

use super::scope::Scope;
use crate::system::{Atom, System};

/// The finest precision that floating point is asked for, before turning to rationals.
pub(super) const FINEST: f64 = 1e-12;

const PROBABILITIES: Interval = Interval { lower: 0.0, upper: 1.0 };
const AMOUNTS: Interval = Interval { lower: 0.0, upper: f64::INFINITY };

pub(super) type Checked<T> = Result<T, Diagnostic>;

/// How to check.
#[derive(Clone, Debug)]
pub struct Options {
    /// How far apart the bounds may be, relative to the value.
    pub precision: f64,
    /// Solve in rationals.
    pub exact: bool,
    /// Find paths that explain the answers.
    pub explain: bool,
    /// Find strategies for minima and maxima.
    pub strategies: bool,
    /// Sum up each strategy as a decision tree.
    pub trees: bool,
    /// Whether the states that are unexplored were left so on purpose, by a [`super::Guide`].
    pub is_guided: bool,
    /// When one stops the work, the answers that remain are unknown, with sound bounds.
    pub limits: Limits,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            precision: 1e-6,
            exact: false,
            explain: true,
            strategies: false,
            trees: false,
            is_guided: false,
            limits: Limits::default(),
        }
    }
}

/// The inputs of one check, which never change.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub formulas: &'a Formulas,
    /// By `logic::Atom`.
    pub atoms: &'a [Atom],
    pub system: &'a dyn System,
    pub matrix: &'a Model,
    pub options: &'a Options,
}

impl<'a> Context<'a> {
    pub fn new(formulas: &'a Formulas, atoms: &'a [Atom], system: &'a dyn System, options: &'a Options) -> Self {
        Self { formulas, atoms, system, matrix: system.matrix(), options }
    }

    pub fn all(self) -> Scope {
        Scope::All(self.matrix.states())
    }

    pub fn initial(self) -> Scope {
        Scope::single(self.system.initial())
    }

    pub fn is_complete(self) -> bool {
        self.system.unexplored().is_clear()
    }

    /// The share of the precision that each of two sides gets. After a guided search, the gap between them is small, and
    /// needs the rest.
    pub fn share_of_side(self) -> f64 {
        if self.options.is_guided { 0.25 } else { 1.0 }
    }

    /// The unexplored states, with one bit for each state.
    pub fn unexplored(self) -> FixedBitSet {
        self.sized(self.system.unexplored())
    }

    /// A set of states with one bit for each state. A system's own sets may be shorter.
    pub fn sized(self, states: &FixedBitSet) -> FixedBitSet {
        let mut states = states.clone();
        states.grow(self.matrix.states());
        states
    }

    /// The graph of the system's matrix or of a product, within the limits.
    pub fn graph(self, model: &'a Model) -> Graph<'a> {
        Graph::new(model, &self.options.limits)
    }

    /// The precision that was asked for, and then the finer ones to try in turn.
    pub fn precisions(self) -> Vec<f64> {
        let first = self.options.precision;
        std::iter::once(first).chain([1e-6, 1e-9, FINEST].into_iter().filter(|&finer| finer < first)).collect()
    }

    /// What a numeric formula can be in any state at all.
    pub fn range(self, id: Id) -> Interval {
        let of_measure = |measure| {
            let is_probability = matches!(measure, Measure::Probability(_) | Measure::LongRun(_));
            if is_probability { PROBABILITIES } else { AMOUNTS }
        };
        match &self.formulas[id] {
            Node::Number(number) => number.interval(),
            Node::Measure(_, measure) => of_measure(*measure),
            Node::Query(_, Query::Budgeted { .. }) => PROBABILITIES,
            Node::Query(_, Query::Conditional(conditional)) if conditional.rewards.is_none() => PROBABILITIES,
            // The best of no strategies is infinitely bad. Without anything to optimise, false is 0 and true is 1.
            Node::Query(_, Query::Multi(objectives)) => {
                let best = objectives.iter().find_map(|objective| match objective.aim {
                    Aim::Optimise(Optimum::Max) => {
                        Some(Interval { lower: f64::NEG_INFINITY, ..of_measure(objective.measure) })
                    }
                    Aim::Optimise(Optimum::Min) => Some(AMOUNTS),
                    Aim::Meet(..) => None,
                });
                best.unwrap_or(PROBABILITIES)
            }
            Node::Count(atom) if matches!(self.atoms[atom.0], Atom::Variable(_)) => Interval::ALL,
            Node::Query(..) | Node::Count(_) => AMOUNTS,
            _ => Interval::ALL,
        }
    }

    /// For a loop of costly turns: the limit that has been reached, looked at on every 1,024th turn.
    pub fn poll(self, turn: usize) -> Result<(), Stop> {
        let reached = if turn % 1024 == 1023 { self.options.limits.reached() } else { None };
        reached.map_or(Ok(()), Err)
    }

    /// The limit that has just stopped some work. Only that on memory can cease to be reached.
    pub fn cause_of_stop(self) -> Stop {
        self.options.limits.reached().unwrap_or(Stop::Memory)
    }
}

/// Why a piece of work ended early.
pub(super) enum Halt {
    /// A limit was reached, so the answer is unknown. The solvers do not say which.
    Stopped(Option<Stop>),
    /// It would take too long, for this reason, so the answer is unknown.
    GaveUp(String),
    Failed(Diagnostic),
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        error.stop().map_or(Self::Failed(error), Self::from)
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(Some(stop))
    }
}

impl From<solvers::Stopped> for Halt {
    fn from(_: solvers::Stopped) -> Self {
        Self::Stopped(None)
    }
}

impl From<TooLarge> for Halt {
    fn from(error: TooLarge) -> Self {
        if error == TooLarge::Stopped {
            return Self::Stopped(None);
        }
        let help =
            "split the formula, or use smaller bounds inside it; a path with one temporal operator has no such limit";
        Self::Failed(Diagnostic::new(error.to_string()).with_help(help))
    }
}

impl From<SolveError> for Halt {
    fn from(error: SolveError) -> Self {
        match error {
            SolveError::Stopped => Self::Stopped(None),
            SolveError::TooLarge(reason) => Self::GaveUp(reason),
            other => Self::Failed(internal(other)),
        }
    }
}

/// For an error that the checker's own queries should never cause.
pub(super) fn internal(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("the solver refused this property: {error}"))
}

/// Why the answer to one property may be unknown or not exact.
#[derive(Clone, Default)]
pub(super) struct Reasons {
    pub notes: Vec<String>,
    /// The settings that would remove some of them.
    pub remedies: Vec<Remedy>,
    /// The first limit that cut a piece of work short, and how many pieces were cut short.
    pub stop: Option<Stop>,
    pub stops: usize,
}

impl Reasons {
    pub fn note(&mut self, reason: impl Into<String>) {
        let reason = reason.into();
        if !self.notes.contains(&reason) {
            self.notes.push(reason);
        }
    }

    pub fn note_stopped(&mut self, stop: Stop) {
        self.stop.get_or_insert(stop);
        self.stops += 1;
        self.note("the check was stopped before it was done");
    }

    pub fn suggest(&mut self, remedy: Remedy) {
        if !self.remedies.contains(&remedy) {
            self.remedies.push(remedy);
        }
    }

    /// Adds those of a piece of work that was done apart.
    pub fn merge(&mut self, other: &Self) {
        other.notes.iter().for_each(|note| self.note(note));
        other.remedies.iter().for_each(|remedy| self.suggest(remedy.clone()));
        (self.stop, self.stops) = (self.stop.or(other.stop), self.stops + other.stops);
    }

    /// Notes why a solver's bounds at some precision are too wide. `beyond` says it for a bound that is out of reach.
    pub fn note_shortfall(&mut self, context: Context, shortfall: Option<Shortfall>, precision: f64, beyond: &str) {
        match shortfall {
            None => {}
            Some(Shortfall::Stopped) => self.note_stopped(context.cause_of_stop()),
            Some(Shortfall::Horizon) => self.note(beyond),
            Some(_) if precision < context.options.precision => {}
            Some(_) => self.note("floating point cannot give this precision on this model"),
        }
    }

    /// `None` if the work ended early without an error. The reason is noted.
    pub fn unless_halted<T>(&mut self, context: Context, result: Result<T, Halt>) -> Checked<Option<T>> {
        match result {
            Ok(value) => return Ok(Some(value)),
            Err(Halt::Failed(error)) => return Err(error),
            Err(Halt::Stopped(stop)) => self.note_stopped(stop.unwrap_or_else(|| context.cause_of_stop())),
            Err(Halt::GaveUp(reason)) => self.note(reason),
        }
        Ok(None)
    }
}
