//! Sets of states, and what a formula is worth in each of them.

use std::rc::Rc;

use fixedbitset::FixedBitSet;

use super::operator::Kleene;

/// The ascending states in which a formula's value is wanted. Values are kept by position in the scope.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Scope {
    All(usize),
    Only(Rc<[u32]>),
}

impl Scope {
    pub fn single(state: usize) -> Self {
        Self::Only(Rc::new([state as u32]))
    }

    pub fn of(states: &FixedBitSet) -> Self {
        if states.is_full() {
            Self::All(states.len())
        } else {
            Self::Only(states.ones().map(|state| state as u32).collect())
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::All(count) => *count,
            Self::Only(states) => states.len(),
        }
    }

    pub fn state(&self, position: usize) -> usize {
        match self {
            Self::All(_) => position,
            Self::Only(states) => states[position] as usize,
        }
    }

    /// The position of one of its states.
    pub fn position(&self, state: usize) -> usize {
        match self {
            Self::All(_) => state,
            Self::Only(states) => states.partition_point(|&other| (other as usize) < state),
        }
    }

    pub fn states(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.len()).map(|position| self.state(position))
    }

    /// Whether it has all the states of another.
    pub fn includes(&self, other: &Self) -> bool {
        match self {
            Self::All(_) => true,
            Self::Only(states) => other.states().all(|state| states.binary_search(&(state as u32)).is_ok()),
        }
    }

    /// The states at some ascending positions.
    pub fn narrow(&self, positions: &[usize]) -> Self {
        if positions.len() == self.len() {
            return self.clone();
        }
        Self::Only(positions.iter().map(|&position| self.state(position) as u32).collect())
    }

    /// The positions of the states that are in a set.
    pub fn select(&self, states: &FixedBitSet) -> FixedBitSet {
        match self {
            Self::All(_) => states.clone(),
            Self::Only(_) => set_where(self.len(), |position| states.contains(self.state(position))),
        }
    }
}

/// Which bound is wanted: what is unknown counts as false on the lower side, and as true on the upper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Lower,
    Upper,
}

impl Side {
    pub fn flipped(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }

    pub fn flipped_if(self, flip: bool) -> Self {
        if flip { self.flipped() } else { self }
    }
}

/// True, false or unknown at each position: `sure` is a subset of `possible`.
#[derive(Clone, Debug)]
pub(super) struct Truths {
    pub sure: FixedBitSet,
    pub possible: FixedBitSet,
}

impl Truths {
    pub fn certain(holds: FixedBitSet) -> Self {
        Self { sure: holds.clone(), possible: holds }
    }

    pub fn from_fn(len: usize, truth: impl Fn(usize) -> Option<bool>) -> Self {
        let mut truths = Self::certain(FixedBitSet::with_capacity(len));
        (0..len).for_each(|position| truths.set(position, truth(position)));
        truths
    }

    pub fn uniform(len: usize, truth: Option<bool>) -> Self {
        let filled = |fill| if fill { everything(len) } else { FixedBitSet::with_capacity(len) };
        Self { sure: filled(truth == Some(true)), possible: filled(truth != Some(false)) }
    }

    pub fn get(&self, position: usize) -> Option<bool> {
        let sure = self.sure.contains(position);
        (sure == self.possible.contains(position)).then_some(sure)
    }

    pub fn set(&mut self, position: usize, truth: Option<bool>) {
        self.sure.set(position, truth == Some(true));
        self.possible.set(position, truth != Some(false));
    }

    pub fn is_certain(&self) -> bool {
        self.sure == self.possible
    }

    pub fn unknown(&self) -> Vec<usize> {
        self.possible.difference(&self.sure).collect()
    }

    pub fn negated(&self) -> Self {
        Self { sure: complement(&self.possible), possible: complement(&self.sure) }
    }

    pub fn side(&self, side: Side) -> &FixedBitSet {
        if side == Side::Lower { &self.sure } else { &self.possible }
    }
}

impl Kleene for Truths {
    fn not(self) -> Self {
        self.negated()
    }

    fn and(mut self, other: Self) -> Self {
        self.sure &= other.sure;
        self.possible &= other.possible;
        self
    }

    fn or(mut self, other: Self) -> Self {
        self.sure |= other.sure;
        self.possible |= other.possible;
        self
    }
}

/// A number at each position.
#[derive(Clone, Debug)]
pub(super) enum Values<Q> {
    Uniform(Q),
    Each(Vec<Q>),
}

impl<Q> Values<Q> {
    pub fn get(&self, position: usize) -> &Q {
        match self {
            Self::Uniform(value) => value,
            Self::Each(values) => &values[position],
        }
    }
}

pub(super) fn everything(len: usize) -> FixedBitSet {
    complement(&FixedBitSet::with_capacity(len))
}

pub(super) fn complement(set: &FixedBitSet) -> FixedBitSet {
    let mut others = set.clone();
    others.toggle_range(..);
    others
}

pub(super) fn set_where(len: usize, mut holds: impl FnMut(usize) -> bool) -> FixedBitSet {
    set_of(len, (0..len).filter(|&position| holds(position)))
}

pub(super) fn set_of(len: usize, members: impl IntoIterator<Item = usize>) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(len);
    set.extend(members);
    set
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::operator::Connective;

    #[test]
    fn a_connective_is_known_exactly_where_every_reading_of_the_unknowns_agrees() {
        const ALL: [Option<bool>; 3] = [Some(false), None, Some(true)];
        let (left, right) = (Truths::from_fn(9, |at| ALL[at / 3]), Truths::from_fn(9, |at| ALL[at % 3]));
        type Plain = fn(bool, bool) -> bool;
        let cases: [(Connective, usize, Plain); 3] =
            [(Connective::Not, 1, |a, _| !a), (Connective::And, 2, |a, b| a && b), (Connective::Or, 2, |a, b| a || b)];
        for (connective, arity, plain) in cases {
            let operands = || [&left, &right].into_iter().take(arity);
            let together = connective.apply(|truth| Truths::uniform(9, Some(truth)), operands().cloned());
            for at in 0..9 {
                let readings = [(false, false), (false, true), (true, false), (true, true)]
                    .map(|(a, b)| plain(left.get(at).unwrap_or(a), right.get(at).unwrap_or(b)));
                let expected = Some(readings[0]).filter(|&first| readings == [first; 4]);
                let alone = connective.apply(Some, operands().map(|truths| truths.get(at)));
                assert_eq!((alone, together.get(at)), (expected, expected), "{connective:?} at {at}");
            }
        }
    }
}
