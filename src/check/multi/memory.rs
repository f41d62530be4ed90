//! What a strategy must remember of the path so far, for all objectives at once.
//!
//! Each probability follows the path that it *wants*: its own if it is to be large, and else the negation. A reward
//! with `F` wants its target.

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;
use logic::{Automaton, Location, Measure, SimplePath, TooLarge, Verdict, Window};

use super::goal::{Goal, Outlook};
use crate::check::context::Checked;
use crate::check::operands::Operands;
use crate::check::problem::until_sets;
use crate::check::product::{Follower, Pair, Reader};
use crate::check::scope::everything;

/// What is known of one objective's wanted path.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Mark {
    Won,
    Lost,
    /// Not settled, where there is no automaton.
    Open,
    At(Location),
}

/// A mark for each objective, by number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Marks(u32);

enum Tracker {
    /// A reward with `C`, which stays open.
    Nothing,
    /// `stay U target`, or its negation. The solver sees to a step bound.
    Until {
        stay: FixedBitSet,
        target: FixedBitSet,
        negated: bool,
    },
    Automaton {
        reader: Box<Reader>,
        is_safe: bool,
        is_co_safe: bool,
    },
}

pub(super) struct Memory {
    trackers: Vec<Tracker>,
    marks: Vec<Vec<Mark>>,
    numbers: HashMap<Vec<Mark>, Marks>,
    scratch: Vec<Mark>,
}

impl Tracker {
    fn new(operands: &mut dyn Operands, goal: Goal, outlook: Outlook) -> Checked<Self> {
        let (formulas, side) = (operands.context().formulas, outlook.side());
        let (Measure::Probability(path) | Measure::RewardUntil(_, path)) = goal.measure else {
            return Ok(Self::Nothing);
        };
        Ok(match formulas.simple_path(path) {
            // More targets mean less reward.
            Some((SimplePath::Until(_, target, _), _)) if goal.structure().is_some() => {
                let target = operands.everywhere(target)?.side(side.flipped_if(goal.is_large)).clone();
                Self::Until { stay: everything(target.len()), target, negated: false }
            }
            Some((SimplePath::Until(stay, target, Window { from: None, .. }), negated)) => {
                let negated = negated == goal.is_large;
                let [stay, target] = until_sets(operands, stay, target, side.flipped_if(negated))?;
                Self::Until { stay, target, negated }
            }
            _ => {
                let automaton = Automaton::of(formulas, path, !goal.is_large);
                let (is_safe, is_co_safe) = (automaton.is_safe(), automaton.is_co_safe());
                Self::Automaton { reader: Box::new(Reader::new(operands, automaton, side)?), is_safe, is_co_safe }
            }
        })
    }

    #[inline]
    fn read(&mut self, mark: Mark, state: usize) -> Result<Mark, TooLarge> {
        let settled = |is_won| if is_won { Mark::Won } else { Mark::Lost };
        Ok(match (self, mark) {
            (Self::Until { target, negated, .. }, Mark::Open) if target.contains(state) => settled(!*negated),
            (Self::Until { stay, negated, .. }, Mark::Open) if !stay.contains(state) => settled(*negated),
            (Self::Automaton { reader, .. }, Mark::At(from)) => {
                let to = reader.read(from, state)?;
                match reader.automaton.verdict(to) {
                    Verdict::Satisfied => Mark::Won,
                    Verdict::Violated => Mark::Lost,
                    Verdict::Open | Verdict::Accepting => Mark::At(to),
                }
            }
            _ => mark,
        })
    }
}

impl Memory {
    /// The marks before the first state is read.
    pub const START: Marks = Marks(0);

    pub fn new(operands: &mut dyn Operands, goals: &[Goal], outlook: Outlook) -> Checked<Self> {
        let trackers = goals.iter().map(|&goal| Tracker::new(operands, goal, outlook)).collect::<Checked<Vec<_>>>()?;
        let first = |tracker: &Tracker| match tracker {
            Tracker::Automaton { .. } => Mark::At(Automaton::START),
            Tracker::Nothing | Tracker::Until { .. } => Mark::Open,
        };
        let start: Vec<Mark> = trackers.iter().map(first).collect();
        let numbers = HashMap::from_iter([(start.clone(), Self::START)]);
        Ok(Self { trackers, marks: vec![start], numbers, scratch: Vec::new() })
    }

    pub fn marks(&self, Marks(number): Marks) -> &[Mark] {
        &self.marks[number as usize]
    }

    pub fn number(&mut self, marks: &[Mark]) -> Marks {
        *self.numbers.entry_ref(marks).or_insert_with(|| {
            self.marks.push(marks.to_vec());
            Marks(self.marks.len() as u32 - 1)
        })
    }

    /// Whether an objective's wanted path holds if nothing more settles it, without a jump of its automaton.
    pub fn wins(&self, marks: Marks, objective: usize) -> bool {
        match (self.marks(marks)[objective], &self.trackers[objective]) {
            (Mark::Won, _) => true,
            (Mark::Lost, _) | (_, Tracker::Nothing) => false,
            (_, Tracker::Until { negated, .. }) => *negated,
            (_, Tracker::Automaton { is_safe, .. }) => *is_safe,
        }
    }

    /// Where an objective's automaton may jump, if it needs a jump to win.
    pub fn jumps(&mut self, marks: Marks, objective: usize) -> Result<Vec<Location>, TooLarge> {
        match (self.marks(marks)[objective], &mut self.trackers[objective]) {
            (Mark::At(location), Tracker::Automaton { reader, is_safe: false, is_co_safe: false }) => {
                reader.automaton.jumps(location)
            }
            _ => Ok(Vec::new()),
        }
    }

    pub fn is_accepting(&self, marks: Marks, objective: usize) -> bool {
        match (self.marks(marks)[objective], &self.trackers[objective]) {
            (Mark::At(location), Tracker::Automaton { reader, .. }) => {
                reader.automaton.verdict(location) == Verdict::Accepting
            }
            (mark, _) => mark == Mark::Won,
        }
    }
}

impl Follower<Marks> for Memory {
    #[inline]
    fn read(&mut self, from: Marks, state: usize) -> Result<Marks, TooLarge> {
        let mut next = std::mem::take(&mut self.scratch);
        next.clear();
        for (tracker, &mark) in self.trackers.iter_mut().zip(&self.marks[from.0 as usize]) {
            next.push(tracker.read(mark, state)?);
        }
        let to = if next == self.marks(from) { from } else { self.number(&next) };
        self.scratch = next;
        Ok(to)
    }

    fn is_settled(&self, (_, marks): Pair<Marks>) -> bool {
        self.marks(marks).iter().all(|mark| matches!(mark, Mark::Won | Mark::Lost))
    }
}
