//! Which rule instances make up a transition. Weights, rule rewards and explanations are all read from this.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;
use smallvec::SmallVec;

use super::narrow::Narrow;
use bigraphs::engine::Count;
use bigraphs::semantics::{InstanceId, Reactions};

/// An instance, and how many of its occurrences.
pub(super) type Term = (InstanceId, Count);

/// A [`Terms`] as a number, which is small while there are few instances and sums. That of an instance is odd.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Origin(u32);

pub(super) enum Terms {
    /// The loop that is added to a deadlock or an unexplored state.
    None,
    /// One occurrence of one instance.
    One(InstanceId),
    /// A position in [`Sums`].
    Sum(usize),
}

impl Origin {
    pub const ADDED: Self = Self(0);
    /// How many instances, and how many sums, can be told apart.
    pub const MOST: usize = (1 << 31) - 1;

    #[inline]
    pub fn one(instance: InstanceId) -> Self {
        Self(2 * instance.0 + 1)
    }

    #[inline]
    fn sum(sum: u32) -> Self {
        Self(2 * sum + 2)
    }

    #[inline]
    pub fn terms(self) -> Terms {
        match self.0 {
            0 => Terms::None,
            odd if odd % 2 == 1 => Terms::One(InstanceId(odd / 2)),
            even => Terms::Sum(even as usize / 2 - 1),
        }
    }
}

/// By transition.
#[derive(Default)]
pub(super) struct Origins(Narrow);

impl Origins {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn get(&self, transition: usize) -> Origin {
        Origin(self.0.get(transition) as u32)
    }

    #[inline]
    pub fn of(&self, transitions: Range<usize>) -> impl Iterator<Item = Origin> + Clone {
        transitions.map(|transition| self.get(transition))
    }

    pub fn iter(&self) -> impl Iterator<Item = Origin> {
        self.of(0..self.len())
    }

    #[inline]
    pub fn push(&mut self, origin: Origin) {
        self.0.push(origin.0.into());
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.0.size()
    }
}

/// Shared between threads, which may each add the same sum.
#[derive(Default)]
pub(super) struct Sums(boxcar::Vec<SmallVec<[Term; 1]>>);

impl Sums {
    pub fn len(&self) -> usize {
        self.0.count()
    }

    /// In the order of the model's rules.
    pub fn get(&self, sum: usize) -> &[Term] {
        &self.0[sum]
    }

    pub fn instances(&self, origin: Origin) -> impl Iterator<Item = InstanceId> {
        let (one, sum) = match origin.terms() {
            Terms::None => (None, &[][..]),
            Terms::One(instance) => (Some(instance), &[][..]),
            Terms::Sum(sum) => (None, self.get(sum)),
        };
        one.into_iter().chain(sum.iter().map(|term| term.0))
    }
}

/// The sums that one thread has added.
#[derive(Default)]
pub(super) struct SumTable(HashTable<(u64, u32)>);

impl SumTable {
    /// `terms` is used up as a buffer.
    #[inline]
    pub fn intern(&mut self, terms: &mut Vec<Term>, sums: &Sums, reactions: &Reactions) -> Origin {
        if terms.len() > 1 {
            // This order decides how sums are rounded, so it must not be that of the ids.
            let order = |term: &Term| reactions.instance(term.0).order();
            terms.sort_unstable_by(|a, b| if a.0 == b.0 { std::cmp::Ordering::Equal } else { order(a).cmp(&order(b)) });
            terms.dedup_by(|later, first| {
                let same = later.0 == first.0;
                if same {
                    first.1 = first.1.plus(&later.1);
                }
                same
            });
        }
        if let [(instance, Count::ONE)] = terms[..] {
            return Origin::one(instance);
        }
        let hash = foldhash::fast::FixedState::default().hash_one(&*terms);
        let is_it = |entry: &(u64, u32)| entry.0 == hash && sums.get(entry.1 as usize) == &terms[..];
        let entry =
            self.0.entry(hash, is_it, |entry| entry.0).or_insert_with(|| (hash, sums.0.push(terms[..].into()) as u32));
        Origin::sum(entry.get().1)
    }
}
