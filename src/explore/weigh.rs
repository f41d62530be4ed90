//! From the origins of transitions to their probabilities and rates.

use std::ops::Range;

use rayon::prelude::*;

use super::origin::{Origin, Origins, Sums, Term, Terms};
use super::scalar::Scalar;
use base::Kind;
use bigraphs::semantics::{InstanceId, Reactions, RuleId};

/// Rows are weighed in parallel in runs of this length.
pub(super) const RUN: usize = 1 << 13;

/// A bound on the relative error of every `f64` that is computed here or in rewards. In units of one rounding, a
/// weight, a count and their product make 3, and a sum adds 2. So a rate has 5, the total of a row 7, and a
/// quotient of two totals 15. Two roundings are one `EPSILON`.
///
/// A weight that is no fraction adds the error of its bounds: once to a rate, and twice to a quotient.
pub(super) fn relative_error(reactions: &Reactions, sums: &Sums, origins: &Origins) -> f64 {
    let error = |id: InstanceId| reactions.instance_if_used(id).map_or(0.0, |instance| instance.weight_error);
    let mut of_weights = 0.0;
    // Only the instances of transitions count, since after a limit the others depend on the threads.
    if (0..reactions.instance_ids()).any(|id| error(InstanceId::new(id)) > 0.0) {
        let of_origin = |transition| sums.instances(origins.get(transition)).map(error).fold(0.0, f64::max);
        of_weights = (0..origins.len()).into_par_iter().with_min_len(RUN).map(of_origin).reduce(|| 0.0, f64::max);
    }
    (4.0 * f64::EPSILON + of_weights) * if reactions.model().kind == Kind::Ctmc { 1.0 } else { 2.0 }
}

/// The weight of one origin, for where a table of [`Weights`] is not worth making.
#[inline]
pub(super) fn weight_of(origin: Origin, reactions: &Reactions, sums: &Sums) -> f64 {
    let weight = |instance| f64::of_weight(reactions.instance(instance), reactions).unwrap_or_default();
    match origin.terms() {
        Terms::None => 1.0,
        Terms::One(instance) => weight(instance),
        Terms::Sum(sum) => sums.get(sum).iter().map(|(instance, count)| weight(*instance) * count.to_f64()).sum(),
    }
}

/// The weight of each origin, counting only some rules.
pub(super) struct Weights<T> {
    instances: Vec<T>,
    sums: Vec<T>,
    added: T,
}

impl<T: Scalar> Weights<T> {
    /// `None` if an instance that takes part in a transition has no weight of this kind.
    pub fn new(
        reactions: &Reactions,
        sums: &Sums,
        origins: &Origins,
        counts: impl Fn(RuleId) -> bool + Sync,
        added: T,
    ) -> Option<Self> {
        let weight = |id: usize| {
            let counted = reactions.instance_if_used(InstanceId::new(id)).filter(|instance| counts(instance.rule));
            counted.map_or_else(|| Some(T::default()), |instance| T::of_weight(instance, reactions))
        };
        let instances: Vec<Option<T>> =
            (0..reactions.instance_ids()).into_par_iter().with_min_len(RUN).map(weight).collect();
        let lacks = |origin| sums.instances(origin).any(|instance| instances[instance.index()].is_none());
        if instances.iter().any(Option::is_none) && origins.iter().any(lacks) {
            return None;
        }
        let instances: Vec<T> = instances.into_iter().map(Option::unwrap_or_default).collect();
        let weights = Self { instances, sums: Vec::new(), added };
        let sums = (0..sums.len()).into_par_iter().with_min_len(RUN).map(|sum| weights.of_terms(sums.get(sum)));
        Some(Self { sums: sums.collect(), ..weights })
    }

    #[inline]
    pub fn of_terms(&self, terms: &[Term]) -> T {
        T::sum(terms.iter().map(|(instance, count)| self.instances[instance.index()].times(&T::of_count(count))))
    }

    #[inline]
    pub fn of(&self, origin: Origin) -> &T {
        match origin.terms() {
            Terms::None => &self.added,
            Terms::One(instance) => &self.instances[instance.index()],
            Terms::Sum(sum) => &self.sums[sum],
        }
    }

    #[inline]
    pub fn total(&self, row: impl Iterator<Item = Origin>) -> T {
        T::sum(row.map(|origin| self.of(origin).clone()))
    }

    /// The entries of the matrix, with what `collect` makes of those of each run of rows.
    pub fn entries<R: Send>(
        &self,
        kind: Kind,
        origins: &Origins,
        rows: usize,
        entries: impl Fn(usize) -> Range<usize> + Sync,
        collect: impl Fn(Vec<T>) -> R + Sync,
    ) -> Vec<R> {
        let weigh = |run: usize| {
            let rows = run * RUN..rows.min((run + 1) * RUN);
            let mut weighed = Vec::with_capacity(entries(rows.end - 1).end - entries(rows.start).start);
            for row in rows.map(&entries) {
                let weights = origins.of(row.clone()).map(|origin| self.of(origin));
                if kind == Kind::Ctmc {
                    weighed.extend(weights.cloned());
                } else if row.len() == 1 {
                    weighed.push(T::one());
                } else {
                    let total = T::sum(weights.clone().cloned());
                    weighed.extend(weights.map(|weight| weight.over(&total)));
                }
            }
            collect(weighed)
        };
        (0..rows.div_ceil(RUN)).into_par_iter().map(weigh).collect()
    }
}
