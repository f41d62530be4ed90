//! Atoms: numbers for them, so that equal ones are evaluated once, and their values in the states.

use std::hash::{BuildHasher, Hash, Hasher};

use base::{Real, Stop};
use fixedbitset::FixedBitSet;
use hashbrown::{DefaultHashBuilder, HashMap};
use logic::Id;
use logic::full::Node;

use super::context::{Checked, Context};
use crate::system::{Atom, Values};
use bigraphs::language::Predicate;

#[derive(Default)]
pub(super) struct Atoms {
    /// By `logic::Atom`.
    pub list: Vec<Atom>,
    /// Positions in the list, by digest.
    alike: HashMap<u64, Vec<usize>>,
    hasher: DefaultHashBuilder,
}

impl Atoms {
    /// The number of an atom, which is added if it is new.
    pub fn intern(&mut self, atom: &Atom) -> logic::Atom {
        let digest = self.digest(atom);
        let alike = self.alike.entry(digest).or_default();
        logic::Atom(alike.iter().copied().find(|&position| self.list[position] == *atom).unwrap_or_else(|| {
            alike.push(self.list.len());
            self.list.push(atom.clone());
            self.list.len() - 1
        }))
    }

    /// A hash that is good enough to tell apart the members of a family of patterns, of which a sweep may name very
    /// many.
    fn digest(&self, atom: &Atom) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        let pattern = match atom {
            Atom::Imported(label) | Atom::Variable(label) => return *label as u64,
            Atom::Clock(_) | Atom::Predicate(Predicate::Spatial(_)) => return 0,
            Atom::Predicate(Predicate::Pattern(pattern)) => pattern,
            Atom::Predicate(Predicate::Guarded(guarded)) => {
                guarded.guard.hash(&mut hasher);
                &guarded.bigraph
            }
            Atom::Aggregate(aggregate) => {
                (&aggregate.expr, &aggregate.pattern.guard).hash(&mut hasher);
                &aggregate.pattern.bigraph
            }
        };
        pattern.nodes.iter().for_each(|node| (node.control, &node.args).hash(&mut hasher));
        hasher.finish()
    }
}

/// What the system has said about atoms. Where a limit kept it from answering, the value is that limit.
pub(super) struct AtomValues<'a> {
    context: Context<'a>,
    holds: Result<HashMap<logic::Atom, FixedBitSet>, Stop>,
    counts: HashMap<logic::Atom, Result<Vec<f64>, Stop>>,
    aggregates: HashMap<logic::Atom, Result<Values, Stop>>,
}

impl<'a> AtomValues<'a> {
    /// Finds where the atoms among some formulas hold, in one pass over the states.
    pub fn new(context: Context<'a>, formulas: &[Id]) -> Checked<Self> {
        let atom_of = |&id: &Id| if let Node::Holds(atom) = context.formulas[id] { Some(atom) } else { None };
        let tested: Vec<logic::Atom> = formulas.iter().filter_map(atom_of).collect();
        let atoms: Vec<Atom> = tested.iter().map(|atom| context.atoms[atom.0].clone()).collect();
        let holds = or_stop(context.system.holds(&atoms))?.map(|sets| tested.into_iter().zip(sets).collect());
        Ok(Self { context, holds, counts: HashMap::new(), aggregates: HashMap::new() })
    }

    /// The states where an atom holds. It must be among the formulas that were given.
    pub fn holds(&self, atom: logic::Atom) -> Result<&FixedBitSet, Stop> {
        self.holds.as_ref().map(|holds| &holds[&atom]).map_err(|&stop| stop)
    }

    /// An atom's count, by state.
    pub fn counts(&mut self, atom: logic::Atom) -> Checked<Result<&[f64], Stop>> {
        if !self.counts.contains_key(&atom) {
            self.counts.insert(atom, or_stop(self.context.system.count(&self.context.atoms[atom.0]))?);
        }
        Ok(self.counts[&atom].as_deref().map_err(|&stop| stop))
    }

    /// An aggregate's value, by state.
    pub fn aggregate(&mut self, atom: logic::Atom) -> Checked<Result<&Values, Stop>> {
        if !self.aggregates.contains_key(&atom) {
            self.aggregates.insert(atom, or_stop(self.context.system.values(&self.context.atoms[atom.0]))?);
        }
        Ok(self.aggregates[&atom].as_ref().map_err(|&stop| stop))
    }

    /// Whether an atom, or the pattern of an aggregate, is known to occur in no state.
    pub fn never_occurs(&mut self, atom: logic::Atom) -> Checked<bool> {
        if let Atom::Aggregate(aggregate) = &self.context.atoms[atom.0] {
            let may_be_empty = |value: &Real| value.whole() == Some(0) || value.bounds().middle().is_infinite();
            // The answer may not have needed the values, and then a fault in them is no reason to fail.
            let is_filled =
                self.aggregate(atom).is_ok_and(|values| values.is_ok_and(|it| !it.distinct.iter().all(may_be_empty)));
            let pattern = [Atom::Predicate(Predicate::Guarded(aggregate.pattern.clone()))];
            return Ok(!is_filled && self.context.system.holds(&pattern).is_ok_and(|holds| holds[0].is_clear()));
        }
        match self.holds.as_ref().map(|holds| holds.get(&atom)) {
            Ok(Some(states)) => Ok(states.is_clear()),
            Ok(None) => Ok(self.counts(atom)?.is_ok_and(|counts| counts.iter().all(|&count| count == 0.0))),
            Err(_) => Ok(false),
        }
    }
}

/// Sets a limit that was reached apart from true errors.
pub(super) fn or_stop<T>(result: Checked<T>) -> Checked<Result<T, Stop>> {
    result.map(Ok).or_else(|error| error.stop().map(Err).ok_or(error))
}
