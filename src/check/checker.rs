//! The state of one check: the system, and what has been worked out about it.

use std::cell::OnceCell;
use std::rc::Rc;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use hashbrown::hash_map::Entry;
use hashbrown::{HashMap, HashSet};
use logic::{Formulas, Id, Interval, Node, Real};

use super::Options;
use super::problem::Sides;
use super::rewards::Earnings;
use super::scope::{Scope, Truths, Values};
use crate::system::{Atom, System};
use base::source::{Diagnostic, Remedy};

pub(super) type Checked<T> = Result<T, Diagnostic>;

/// By formula, scope, and the bits of the precision.
pub(super) type Cache<Q> = HashMap<(Id, Scope, u64), Rc<Values<Q>>>;

pub(super) struct Checker<'a> {
    pub formulas: &'a Formulas,
    pub system: &'a dyn System,
    pub model: &'a solvers::Model,
    pub options: &'a Options,
    pub atoms: &'a [Atom],
    pub holds: HashMap<logic::Atom, FixedBitSet>,
    pub counts: HashMap<logic::Atom, Vec<f64>>,
    /// For atoms that never hold, what is probably wrong with them.
    pub near_misses: HashMap<logic::Atom, Option<String>>,
    /// The formulas that are an operand more than once.
    pub shared: HashSet<Id>,
    pub earnings: HashMap<Id, Rc<Earnings>>,
    pub exact_entries: OnceCell<Option<Vec<RBig>>>,
    /// Bounds in the initial state, for measures that were solved together.
    pub prepared: HashMap<Id, Interval>,
    /// State formulas of earlier properties whose truth is certain in all states. These are small, and often asked again.
    pub settled: HashMap<Id, Rc<Truths>>,
    pub work: Work,
}

/// What is kept while one property is checked.
#[derive(Default)]
pub(super) struct Work {
    pub truths: HashMap<(Id, Scope), Rc<Truths>>,
    pub intervals: Cache<Interval>,
    pub numbers: Cache<Real>,
    pub problems: HashMap<(Id, Scope), Option<Rc<Sides>>>,
    /// For a measure, a precision beyond which solving again would bring nothing.
    pub finest: HashMap<Id, f64>,
    /// Why an answer may be unknown or not exact.
    pub reasons: Vec<String>,
    /// The settings that would remove some of those reasons.
    pub remedies: Vec<Remedy>,
}

impl<'a> Checker<'a> {
    /// Evaluates the atoms of the given formulas, in one pass over the states.
    pub fn new(
        formulas: &'a Formulas,
        roots: &[Id],
        atoms: &'a [Atom],
        system: &'a dyn System,
        options: &'a Options,
    ) -> Checked<Self> {
        let parts = formulas.parts(roots);
        let mut used = HashSet::new();
        let shared = parts.iter().flat_map(|&id| formulas[id].operands()).filter(|&id| !used.insert(id)).collect();
        let tested = parts.into_iter().filter_map(|id| match formulas[id] {
            Node::Holds(atom) => Some(atom),
            _ => None,
        });
        let tested: Vec<logic::Atom> = tested.collect();
        let sets = system.holds(&tested.iter().map(|atom| atoms[atom.0].clone()).collect::<Vec<_>>())?;
        Ok(Self {
            formulas,
            system,
            model: system.matrix(),
            options,
            atoms,
            holds: tested.into_iter().zip(sets).collect(),
            counts: HashMap::new(),
            near_misses: HashMap::new(),
            shared,
            earnings: HashMap::new(),
            exact_entries: OnceCell::new(),
            prepared: HashMap::new(),
            settled: HashMap::new(),
            work: Work::default(),
        })
    }

    /// Drops the last property's work, but for what it has settled.
    pub fn begin_property(&mut self) {
        let truths = std::mem::take(&mut self.work).truths.into_iter();
        let settled = truths.filter(|((_, scope), truths)| matches!(scope, Scope::All(_)) && truths.is_certain());
        self.settled.extend(settled.map(|((id, _), truths)| (id, truths)));
    }

    /// By state.
    pub fn counts_of(&mut self, atom: logic::Atom) -> Checked<&[f64]> {
        Ok(match self.counts.entry(atom) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(self.system.count(&self.atoms[atom.0])?),
        })
    }

    pub fn all(&self) -> Scope {
        Scope::All(self.model.states())
    }

    pub fn initial(&self) -> Scope {
        Scope::single(self.system.initial())
    }

    pub fn is_complete(&self) -> bool {
        self.system.unexplored().is_clear()
    }

    pub fn is_stopped(&self) -> bool {
        self.options.limits.reached().is_some()
    }

    pub fn note(&mut self, reason: impl Into<String>) {
        let reason = reason.into();
        if !self.work.reasons.contains(&reason) {
            self.work.reasons.push(reason);
        }
    }

    pub fn note_stopped(&mut self) {
        self.note("the check was stopped before it was done");
    }

    pub fn solver_options(&self) -> solvers::Options<'a> {
        let limits = &self.options.limits;
        solvers::Options {
            deadline: limits.deadline(),
            interrupt: Some(&limits.interrupt),
            ..solvers::Options::default()
        }
    }
}

/// Runs one level of a recursion over a formula, with enough stack left for a solver.
pub(super) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 4 << 20, work)
}
