//! Thresholds and other comparisons: on the graph, then with ever tighter bounds, then in rationals.

use logic::{Id, Interval, Node, Real, Relation};

use super::checker::{Checked, Checker};
use super::scope::{Scope, Side, Truths};
use super::value::Solved;

impl Checker<'_> {
    pub fn compare(&mut self, relation: Relation, left: Id, right: Id, scope: &Scope) -> Checked<Truths> {
        if let Some(threshold) = self.extreme_threshold(left, right) {
            let levels = self.levels(left, scope)?;
            return Ok(Truths::from_fn(scope.len(), |at| levels[at].compare(relation, threshold)));
        }
        if left == right {
            return Ok(Truths::uniform(scope.len(), Some(relation.holds(std::cmp::Ordering::Equal))));
        }
        let mut truths = Truths::uniform(scope.len(), None);
        let precisions = self.precisions();
        for &precision in &precisions {
            self.decide::<Interval>(relation, [left, right], scope, precision, &mut truths)?;
        }
        self.decide::<Real>(relation, [left, right], scope, precisions[precisions.len() - 1], &mut truths)?;
        self.decide_by_ends(relation, [left, right], scope, &mut truths)?;
        if !truths.is_certain() && self.is_complete() && !self.is_stopped() {
            self.note("the bounds on a value do not settle how it compares");
        }
        Ok(truths)
    }

    /// The threshold, if a measure is compared with the least or the greatest value that it can have.
    pub fn extreme_threshold(&self, left: Id, right: Id) -> Option<Interval> {
        let (Node::Measure(..), Node::Number(threshold)) = (&self.formulas[left], &self.formulas[right]) else {
            return None;
        };
        let (threshold, range) = (threshold.interval(), self.range(left));
        (threshold.is_point() && [range.lower, range.upper].contains(&threshold.lower)).then_some(threshold)
    }

    /// Where something is unknown a measure has no one value, but an end of its range may sit on the threshold.
    fn decide_by_ends(
        &mut self,
        relation: Relation,
        [left, right]: [Id; 2],
        scope: &Scope,
        truths: &mut Truths,
    ) -> Checked<()> {
        let formulas = self.formulas;
        let (Node::Measure(..), Some(threshold)) = (&formulas[left], formulas.number(right)) else {
            return Ok(());
        };
        let (precision, middle) = (self.options.precision, threshold.bounds().middle());
        // The end that decides by being on the threshold or past it, and the truth that it then gives.
        let ends = match relation {
            Relation::AtLeast | Relation::Greater => [(Side::Lower, true), (Side::Upper, false)],
            Relation::AtMost | Relation::Less => [(Side::Lower, false), (Side::Upper, true)],
            Relation::Equal | Relation::Unequal => return Ok(()),
        };
        if truths.is_certain() || self.sides(left, scope)?.is_none_or(|sides| sides.upper.is_none()) {
            return Ok(());
        }
        let bounds = self.values::<Interval>(left, scope, precision)?;
        for (side, truth) in ends {
            let end = |at| if side == Side::Lower { bounds.get(at).lower } else { bounds.get(at).upper };
            let mut near = truths.unknown();
            near.retain(|&at| (end(at) - middle).abs() <= 2.0 * precision * middle);
            let narrow = scope.narrow(&near);
            let Some(sides) = (if near.is_empty() { None } else { self.sides(left, &narrow)? }) else { continue };
            let problem = sides.get(side);
            let values = self.solve_exactly(problem, &narrow)?.unwrap_or_default();
            for (at, value) in near.into_iter().zip(values) {
                let is_decisive = value.is_some_and(|value| relation.decide(&value, threshold) == Some(truth));
                if is_decisive && !problem.blind.contains(scope.state(at)) {
                    truths.set(at, Some(truth));
                }
            }
        }
        Ok(())
    }

    /// Compares again where the truth is still unknown.
    fn decide<Q: Solved>(
        &mut self,
        relation: Relation,
        [left, right]: [Id; 2],
        scope: &Scope,
        precision: f64,
        truths: &mut Truths,
    ) -> Checked<()> {
        let open = truths.unknown();
        if open.is_empty() {
            return Ok(());
        }
        let narrow = scope.narrow(&open);
        let (left, right) = (self.values::<Q>(left, &narrow, precision)?, self.values::<Q>(right, &narrow, precision)?);
        for (at, &position) in open.iter().enumerate() {
            truths.set(position, left.get(at).relate(relation, right.get(at)));
        }
        Ok(())
    }
}
