//! Which rule instances make up a transition. Weights, rule rewards and explanations are all read from this.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use bigraphs::engine::Count;
use bigraphs::semantics::{InstanceId, Reactions};

/// An instance, and how many of its occurrences.
pub(super) type Term = (InstanceId, Count);

/// A [`Terms`] in four bytes.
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
    pub const ADDED: Self = Self(u32::MAX);
    const SUM: u32 = 1 << 31;
    /// How many instances, and how many sums, can be told apart.
    pub const MOST: usize = Self::SUM as usize - 1;

    #[inline]
    pub fn one(instance: InstanceId) -> Self {
        Self(instance.0)
    }

    #[inline]
    pub fn terms(self) -> Terms {
        match self.0 {
            u32::MAX => Terms::None,
            instance @ ..Self::SUM => Terms::One(InstanceId(instance)),
            sum => Terms::Sum((sum - Self::SUM) as usize),
        }
    }
}

/// Shared between threads, which may each add the same sum.
#[derive(Default)]
pub(super) struct Sums(boxcar::Vec<Box<[Term]>>);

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
        Origin(Origin::SUM | entry.get().1)
    }
}
