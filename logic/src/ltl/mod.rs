//! Limit-deterministic Büchi automata (LDBAs) for LTL, built as they are run.
//!
//! The construction is that of Esparza, Křetínský and Sickert, "One theorem to rule them all" (LICS 2018). The first
//! part follows what remains of the formula. A jump guesses which subformulas hold in the long run, and leads to a
//! second part that checks the guess. A jump can always be put off, which makes the automaton good for MDPs.

mod obligation;
mod term;
#[cfg(test)]
mod tests;

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use self::obligation::Obligation;
pub use self::term::{Literal, TooLarge};
use self::term::{Mode, Term, TermId, Terms};
use crate::full::Formulas;
use crate::{Id, limits};

/// A state of an [`Automaton`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location(u32);

/// What is known of a path that has led to a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The formula holds, whatever follows.
    Satisfied,
    /// This run of the automaton fails, whatever follows. Before a jump, the formula is false.
    Violated,
    /// The formula holds if such locations come infinitely often. They come only after a jump.
    Accepting,
    /// Nothing yet.
    Open,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum State {
    /// What remains of the formula.
    Following(Obligation),
    Checking(Check),
}

/// `safety` must never break, and the goals must be met in turn, again and again.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Check {
    safety: Obligation,
    goals: Vec<TermId>,
    /// The goal whose turn it is, and what remains of it. `None` when a round has just ended.
    pending: Option<(usize, Obligation)>,
}

/// An automaton for a path formula. A letter is the set of the [`literals`](Self::literals) that a state makes true.
///
/// A path satisfies the formula exactly when some run comes to [`Verdict::Satisfied`], or takes one jump and is then
/// [`Verdict::Accepting`] infinitely often. A co-safe formula needs no jump, so its automaton is a DFA.
///
/// ```
/// use bigcheck_logic::{Automaton, Kind, Labels, Node, Request, Verdict, read};
/// use fixedbitset::FixedBitSet;
///
/// let request = Request { texts: &[r#"E [ F ("a" & (X "a")) ]"#], ..Request::default() };
/// let read = read(&request, &mut Labels { kind: Kind::Dtmc, names: &["a"] }).unwrap();
/// let Node::Exists(path) = read.formulas[read.properties[0].formula] else { unreachable!() };
///
/// let mut automaton = Automaton::new(&read.formulas, path, false);
/// let a = FixedBitSet::from_iter([0]);
/// let once = automaton.step(Automaton::START, &a).unwrap();
/// let twice = automaton.step(once, &a).unwrap();
/// assert_eq!([once, twice].map(|location| automaton.verdict(location)), [Verdict::Open, Verdict::Satisfied]);
/// ```
#[derive(Debug)]
pub struct Automaton {
    terms: Terms,
    root: TermId,
    states: Vec<State>,
    locations: HashMap<State, Location>,
}

impl Automaton {
    /// Where it is before reading the first state of a path.
    pub const START: Location = Location(0);

    /// As [`new`](Self::new), for the formulas of a [`PropertyFile`](crate::PropertyFile).
    ///
    /// # Panics
    ///
    /// If the formula has a bound on time or on a reward. Binding allows those only in a simple path.
    pub fn of(formulas: &Formulas, path: Id, negated: bool) -> Self {
        let mut terms = Terms::default();
        let root = terms.translate(formulas, path, negated);
        let start = State::Following(Obligation::of(root));
        Self { terms, root, states: vec![start.clone()], locations: HashMap::from_iter([(start, Self::START)]) }
    }

    /// Makes it end its work with [`TooLarge::Stopped`] when one of these limits is reached.
    #[must_use]
    pub fn within(mut self, limits: &base::Limits) -> Self {
        self.terms.limits.0 = limits.clone();
        self
    }

    /// What it reads of each state. Making more of them true never makes the formula false.
    pub fn literals(&self) -> &[Literal] {
        &self.terms.literals
    }

    /// Whether every path that satisfies the formula comes to [`Verdict::Satisfied`].
    pub fn is_co_safe(&self) -> bool {
        self.terms.fixpoints([self.root], Mode::Release).is_empty()
    }

    /// Whether every path that does not satisfy the formula comes to [`Verdict::Violated`].
    pub fn is_safe(&self) -> bool {
        self.terms.fixpoints([self.root], Mode::Until).is_empty()
    }

    /// What is known at a location.
    pub fn verdict(&self, location: Location) -> Verdict {
        match &self.states[location.0 as usize] {
            State::Following(obligation) if obligation.is_met() => Verdict::Satisfied,
            State::Following(obligation) if obligation.is_broken() => Verdict::Violated,
            State::Checking(Check { pending: None, .. }) => Verdict::Accepting,
            _ => Verdict::Open,
        }
    }

    /// Reads one state of the path. The work is not remembered: a caller that repeats steps should keep a table.
    pub fn step(&mut self, from: Location, letter: &FixedBitSet) -> Result<Location, TooLarge> {
        let state = match &self.states[from.0 as usize] {
            State::Following(obligation) => State::Following(obligation.after(letter, &mut self.terms)?),
            State::Checking(check) => check.after(letter, &mut self.terms)?,
        };
        self.locate(state)
    }

    /// Where it may jump, without reading anything.
    pub fn jumps(&mut self, from: Location) -> Result<Vec<Location>, TooLarge> {
        let State::Following(obligation) = self.states[from.0 as usize].clone() else {
            return Ok(Vec::new());
        };
        let roots = obligation.terms();
        let mut allowance = limits::GUESSES;
        let mut targets = Vec::new();
        // Each guess, with the position from which its members may be dropped. Dropping one only asks for more safety,
        // so the subsets of a broken guess need no trial.
        let mut guesses = vec![(self.recurring(roots.clone()), 0)];
        while let Some((untils, first)) = guesses.pop() {
            self.terms.spend(0)?;
            let weakened = self.terms.assume(&roots, Mode::Until, &untils);
            let safety = obligation.substitute(&weakened, &self.terms)?;
            if safety.is_broken() {
                continue;
            }
            guesses.extend((first..untils.len()).map(|at| ([&untils[..at], &untils[at + 1..]].concat(), at)));
            for releases in subsets(&self.terms.fixpoints(untils.clone(), Mode::Release), &mut allowance)? {
                self.terms.spend(0)?;
                let strengthened = self.terms.assume(&untils, Mode::Release, &releases);
                let mut goals: Vec<TermId> = untils.iter().map(|id| self.terms.eventually(strengthened[id])).collect();
                let invariants: Vec<TermId> = releases.iter().map(|id| self.terms.always(weakened[id])).collect();
                if goals.iter().chain(&invariants).any(|&id| self.terms[id] == Term::Constant(false)) {
                    continue;
                }
                goals.retain(|&goal| self.terms[goal] != Term::Constant(true));
                goals.sort_unstable();
                goals.dedup();
                let safety =
                    invariants.iter().try_fold(safety.clone(), |all, &id| all.and(&Obligation::of(id), &self.terms))?;
                targets.push(self.locate(State::Checking(Check { safety, goals, pending: None }))?);
            }
        }
        targets.sort_unstable();
        targets.dedup();
        Ok(targets)
    }

    /// How many subformulas a jump may have to guess. The automaton can grow exponentially with this.
    pub fn guesses(&self) -> usize {
        self.recurring(vec![self.root]).len()
    }

    /// An until that is not under a release is asked for finitely often, so the jump can wait until it is met.
    fn recurring(&self, roots: Vec<TermId>) -> Vec<TermId> {
        self.terms.fixpoints(self.terms.fixpoints(roots, Mode::Release), Mode::Until)
    }

    fn locate(&mut self, state: State) -> Result<Location, TooLarge> {
        if let Some(&location) = self.locations.get(&state) {
            return Ok(location);
        } else if self.states.len() == limits::AUTOMATON_STATES {
            return Err(TooLarge::States);
        }
        let location = Location(self.states.len() as u32);
        self.states.push(state.clone());
        self.locations.insert(state, location);
        Ok(location)
    }
}

impl Check {
    fn after(&self, letter: &FixedBitSet, terms: &mut Terms) -> Result<State, TooLarge> {
        let safety = self.safety.after(letter, terms)?;
        if safety.is_broken() {
            return Ok(State::Following(safety));
        }
        let turn = |turn: usize| self.goals.get(turn).map(|&goal| (turn, Obligation::of(goal)));
        let mut pending = self.pending.clone().or_else(|| turn(0));
        while let Some((current, goal)) = &mut pending {
            *goal = goal.after(letter, terms)?;
            if !goal.is_met() {
                break;
            }
            pending = turn(*current + 1);
        }
        Ok(State::Checking(Check { safety, goals: self.goals.clone(), pending }))
    }
}

/// All subsets, whose number is taken from the allowance.
fn subsets(all: &[TermId], allowance: &mut usize) -> Result<impl Iterator<Item = Vec<TermId>> + use<>, TooLarge> {
    let count = 1usize.checked_shl(all.len() as u32).ok_or(TooLarge::Guesses)?;
    *allowance = allowance.checked_sub(count).ok_or(TooLarge::Guesses)?;
    let all = all.to_vec();
    Ok((0..count).map(move |mask| (0..all.len()).filter(|bit| mask >> bit & 1 == 1).map(|bit| all[bit]).collect()))
}
