//! LTL in negation normal form.

use std::cell::Cell;
use std::ops::Index;

use hashbrown::{HashMap, HashSet};

use crate::full::{Formulas, Node};
use crate::{Id, Moment, Sort, Window, limits};

/// A state formula, or its negation, that an automaton reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Literal {
    /// The state formula.
    pub formula: Id,
    /// Whether the literal is true where the formula is false.
    pub negated: bool,
}

/// The limit that an automaton has passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TooLarge {
    /// See [`limits::AUTOMATON_STATES`].
    #[error("the formula's automaton has more states than the limit of {}", limits::AUTOMATON_STATES)]
    States,
    /// See [`limits::AUTOMATON_EFFORT`].
    #[error("building the formula's automaton passes the limit of {} operations", limits::AUTOMATON_EFFORT)]
    Effort,
    /// See [`limits::GUESSES`].
    #[error("the formula's automaton needs more guesses in one state than the limit of {}", limits::GUESSES)]
    Guesses,
    /// One of the limits given to [`Automaton::within`](crate::Automaton::within) was reached.
    #[error("building the formula's automaton was stopped")]
    Stopped,
}

/// What a visit to a term costs, with its hashing, in comparisons of two terms.
const VISIT: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct TermId(u32);

/// `Until` must meet its goal; `Release` is its dual, which may wait for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Mode {
    Until,
    Release,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Term {
    Constant(bool),
    /// By position in the letter.
    Literal(usize),
    And(Vec<TermId>),
    Or(Vec<TermId>),
    Unbounded(Mode, TermId, TermId),
    /// The right operand counts from the first of these steps to the second. `X a` is `true U[1,1] a`.
    Bounded(Mode, TermId, TermId, u64, u64),
}

/// A store in which equal terms are kept once.
#[derive(Debug, Default)]
pub(super) struct Terms {
    terms: Vec<Term>,
    ids: HashMap<Term, TermId>,
    pub literals: Vec<Literal>,
    /// The operations spent so far.
    effort: Cell<usize>,
    /// The effort at which to look at the limits again.
    next_look: Cell<usize>,
    /// They are only read, so a panic cannot leave them broken.
    pub limits: std::panic::AssertUnwindSafe<base::Limits>,
}

impl Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.0 as usize]
    }
}

impl Term {
    fn operands(&self) -> Vec<TermId> {
        match self {
            Self::Constant(_) | Self::Literal(_) => Vec::new(),
            Self::And(operands) | Self::Or(operands) => operands.clone(),
            Self::Unbounded(_, left, right) | Self::Bounded(_, left, right, ..) => vec![*left, *right],
        }
    }
}

impl Terms {
    pub fn spend(&self, operations: usize) -> Result<(), TooLarge> {
        self.effort.update(|effort| effort.saturating_add(operations));
        if self.effort.get() >= self.next_look.get() {
            if self.limits.reached().is_some() {
                return Err(TooLarge::Stopped);
            }
            self.next_look.set(self.effort.get().saturating_add(1 << 18));
        }
        if self.effort.get() > limits::AUTOMATON_EFFORT { Err(TooLarge::Effort) } else { Ok(()) }
    }

    pub fn add(&mut self, term: Term) -> TermId {
        *self.ids.entry(term).or_insert_with_key(|term| {
            self.terms.push(term.clone());
            TermId(self.terms.len() as u32 - 1)
        })
    }

    /// The terms and their parts, once each, with operands first.
    pub fn parts(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let mut seen = HashSet::new();
        let mut open: Vec<TermId> = roots.into_iter().collect();
        while let Some(id) = open.pop() {
            if seen.insert(id) {
                open.extend(self[id].operands());
            }
        }
        let mut parts: Vec<TermId> = seen.into_iter().collect();
        parts.sort_unstable();
        self.effort.update(|effort| effort.saturating_add(VISIT * parts.len()));
        parts
    }

    /// The unbounded operators of one mode among the parts of some terms.
    pub fn fixpoints(&self, roots: impl IntoIterator<Item = TermId>, mode: Mode) -> Vec<TermId> {
        let mut parts = self.parts(roots);
        parts.retain(|&id| matches!(self[id], Term::Unbounded(other, ..) if other == mode));
        parts
    }

    /// A path formula or its negation. Nothing is simplified, so that the text decides when it is satisfied.
    pub fn translate(&mut self, formulas: &Formulas, path: Id, negated: bool) -> TermId {
        self.translate_part(formulas, Literal { formula: path, negated }, &mut HashMap::new())
    }

    fn translate_part(&mut self, formulas: &Formulas, part: Literal, done: &mut HashMap<Literal, TermId>) -> TermId {
        if let Some(&id) = done.get(&part) {
            return id;
        }
        let Literal { formula, negated } = part;
        let mode = if negated { Mode::Release } else { Mode::Until };
        let mut operand = |formula, negated| self.translate_part(formulas, Literal { formula, negated }, done);
        let term = match &formulas[formula] {
            Node::Truth(truth) => Term::Constant(*truth != negated),
            Node::Not(inner) => return operand(*inner, !negated),
            node @ (Node::And(operands) | Node::Or(operands)) if formulas.sort(formula) == Sort::Path => {
                let operands = operands.iter().map(|&id| operand(id, negated)).collect();
                if matches!(node, Node::And(_)) != negated { Term::And(operands) } else { Term::Or(operands) }
            }
            Node::Next(inner) => {
                let inner = operand(*inner, negated);
                Term::Bounded(Mode::Until, self.add(Term::Constant(true)), inner, 1, 1)
            }
            Node::Until(left, right, window) => {
                let (left, right) = (operand(*left, negated), operand(*right, negated));
                self.windowed(mode, left, right, *window)
            }
            Node::Budgeted(_) => panic!("an automaton cannot count rewards"),
            // Any state formula is read as a whole.
            Node::And(_)
            | Node::Or(_)
            | Node::Holds(_)
            | Node::Initial
            | Node::Deadlock
            | Node::States(_)
            | Node::Compare(..)
            | Node::Exists(_)
            | Node::Filter(..)
            | Node::Number(_)
            | Node::Count(_)
            | Node::StateNumber
            | Node::Choose(..)
            | Node::Apply(..)
            | Node::Floor(_)
            | Node::Measure(..)
            | Node::Query(..)
            | Node::Aggregate(_)
            | Node::Range(..)
            | Node::Rewards(..) => {
                self.literals.push(part);
                Term::Literal(self.literals.len() - 1)
            }
        };
        let id = self.add(term);
        done.insert(part, id);
        id
    }

    fn windowed(&mut self, mode: Mode, left: TermId, right: TermId, window: Window) -> Term {
        let steps = |moment| match moment {
            Moment::Step(steps) => steps,
            Moment::Time(_) => panic!("an automaton cannot follow a time bound"),
        };
        match (window.from.map(steps), window.to.map(steps)) {
            (None, None) => Term::Unbounded(mode, left, right),
            (Some(from), None) => Term::Bounded(mode, left, self.add(Term::Unbounded(mode, left, right)), from, from),
            (from, Some(to)) => Term::Bounded(mode, left, right, from.unwrap_or(0), to),
        }
    }

    /// Whether a term is `F G a` or `G F a`, on which no finite part of a path has any bearing.
    pub fn ignores_prefixes(&self, id: TermId) -> bool {
        let unary = |id| match self[id] {
            Term::Unbounded(mode, left, right) if self[left] == Term::Constant(mode == Mode::Until) => {
                Some((mode, right))
            }
            _ => None,
        };
        unary(id).is_some_and(|(outer, operand)| unary(operand).is_some_and(|(inner, _)| inner != outer))
    }

    /// Whether `a` implies `b` because they are equal or differ only in how soon they end.
    pub fn implies(&self, a: TermId, b: TermId) -> bool {
        match (&self[a], &self[b]) {
            (&Term::Bounded(mode, left, right, from, end), &Term::Bounded(m, l, r, f, other_end))
                if (mode, left, right, from) == (m, l, r, f) =>
            {
                if mode == Mode::Until {
                    end <= other_end
                } else {
                    end >= other_end
                }
            }
            _ => a == b,
        }
    }

    /// Removes the unbounded operators of one mode from some terms, given a guess of which of them hold in the long
    /// run.
    ///
    /// An until that is guessed to hold infinitely often may wait for ever, and any other is false. A release that is
    /// guessed to hold from some point on is true, and any other must come to an end.
    pub fn assume(&mut self, roots: &[TermId], mode: Mode, guess: &[TermId]) -> HashMap<TermId, TermId> {
        let mut new: HashMap<TermId, TermId> = HashMap::new();
        for id in self.parts(roots.iter().copied()) {
            let result = match self[id].clone() {
                Term::Constant(_) | Term::Literal(_) => id,
                Term::And(operands) => self.junction(true, operands.iter().map(|id| new[id]).collect()),
                Term::Or(operands) => self.junction(false, operands.iter().map(|id| new[id]).collect()),
                Term::Bounded(mode, left, right, from, to) => {
                    self.add(Term::Bounded(mode, new[&left], new[&right], from, to))
                }
                Term::Unbounded(other, left, right) if other != mode => self.unbounded(other, new[&left], new[&right]),
                Term::Unbounded(_, left, right) => match (mode, guess.contains(&id)) {
                    // Reading a letter leaves `F G a` unchanged, so `G a` is taken to begin at the jump.
                    (Mode::Until, false) if self.ignores_prefixes(id) => new[&right],
                    (Mode::Until, false) => self.add(Term::Constant(false)),
                    (Mode::Release, true) => self.add(Term::Constant(true)),
                    (Mode::Until, true) => {
                        let either = self.junction(false, vec![new[&left], new[&right]]);
                        self.unbounded(Mode::Release, new[&right], either)
                    }
                    (Mode::Release, false) => {
                        let both = self.junction(true, vec![new[&left], new[&right]]);
                        self.unbounded(Mode::Until, new[&right], both)
                    }
                },
            };
            new.insert(id, result);
        }
        new
    }

    /// `F goal`.
    pub fn eventually(&mut self, goal: TermId) -> TermId {
        // `F (a U b)` means `F b`.
        if let Term::Unbounded(Mode::Until, _, right) = self[goal] {
            return self.eventually(right);
        }
        let always = self.add(Term::Constant(true));
        self.unbounded(Mode::Until, always, goal)
    }

    /// `G invariant`.
    pub fn always(&mut self, invariant: TermId) -> TermId {
        // `G (a R b)` means `G b`.
        if let Term::Unbounded(Mode::Release, _, right) = self[invariant] {
            return self.always(right);
        }
        let never = self.add(Term::Constant(false));
        self.unbounded(Mode::Release, never, invariant)
    }

    fn unbounded(&mut self, mode: Mode, left: TermId, right: TermId) -> TermId {
        match (&self[left], &self[right]) {
            (_, Term::Constant(_)) => right,
            (Term::Constant(truth), _) if *truth == (mode == Mode::Release) => right,
            _ => self.add(Term::Unbounded(mode, left, right)),
        }
    }

    /// A conjunction if `unit` is true, and otherwise a disjunction.
    fn junction(&mut self, unit: bool, mut operands: Vec<TermId>) -> TermId {
        operands.retain(|&id| self[id] != Term::Constant(unit));
        operands.sort_unstable();
        operands.dedup();
        match operands[..] {
            [] => self.add(Term::Constant(unit)),
            [only] => only,
            _ if operands.iter().any(|&id| self[id] == Term::Constant(!unit)) => self.add(Term::Constant(!unit)),
            _ => self.add(if unit { Term::And(operands) } else { Term::Or(operands) }),
        }
    }
}
