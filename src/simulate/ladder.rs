//! Measures that differ only in their bound, as the points of a sweep have them.
//!
//! While a run leaves the one with the least bound undecided, it leaves all the others so, and they have the same
//! memory. So a step needs to visit only the lowest open rung of such a *ladder*, however many it has.

use dashu::rational::RBig;
use hashbrown::HashMap;
use logic::full::{Bound, Formulas, Meter, Node, Query};
use logic::{Id, Measure, Moment, Relation, SimplePath, Window};

/// A measure without its bound.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shape {
    Until { stay: Id, target: Id, negated: bool, start: Start },
    Cumulative(Id),
    Instantaneous(Id),
    Budgeted { stay: Id, target: Id, negated: bool, meter: Meter, relation: Relation },
    CumulativeInBudget { rewards: Id, meter: Meter, relation: Relation },
}

/// Where the window of an until starts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Start {
    Fixed(Option<Moment>),
    AtItsEnd,
}

/// The place of a measure on a ladder.
pub(super) struct Rung {
    shape: Shape,
    bound: RBig,
}

impl Rung {
    /// `None` unless the measure has one upper bound, and no other that could be swept with it.
    pub fn of(formulas: &Formulas, measure: Id) -> Option<Self> {
        let at = |shape, moment| {
            let bound = match moment {
                Moment::Step(step) => step.into(),
                Moment::Time(time) => RBig::try_from(time.get()).ok()?,
            };
            Some(Self { shape, bound })
        };
        let within = |shape, bound: &Bound| bound.is_upper().then(|| Self { shape, bound: bound.limit.clone() });
        match formulas[measure] {
            Node::Measure(_, Measure::Probability(path)) => match formulas.simple_path(path)? {
                (SimplePath::Until(stay, target, Window { from, to }), negated) => {
                    let start = if from == to { Start::AtItsEnd } else { Start::Fixed(from) };
                    at(Shape::Until { stay, target, negated, start }, to?)
                }
                _ => None,
            },
            Node::Measure(_, Measure::Cumulative(rewards, end)) => at(Shape::Cumulative(rewards), end),
            Node::Measure(_, Measure::Instantaneous(rewards, end)) => at(Shape::Instantaneous(rewards), end),
            Node::Query(_, Query::Budgeted { ref path, negated }) => {
                let [ref bound @ Bound { meter, relation, .. }] = path.bounds[..] else { return None };
                within(Shape::Budgeted { stay: path.stay, target: path.target, negated, meter, relation }, bound)
            }
            Node::Query(_, Query::Cumulative { rewards, bound: ref bound @ Bound { meter, relation, .. } }) => {
                within(Shape::CumulativeInBudget { rewards, meter, relation }, bound)
            }
            _ => None,
        }
    }
}

/// Sorts some items into ladders, each with its least bound first. One without a rung stands alone.
pub(super) fn ladders<'a>(items: impl Iterator<Item = (usize, Option<&'a Rung>)>) -> Vec<Vec<usize>> {
    let (mut ladders, mut positions) = (Vec::<Vec<_>>::new(), HashMap::new());
    for (item, rung) in items {
        let position = rung.map_or(ladders.len(), |rung| *positions.entry(rung.shape).or_insert(ladders.len()));
        if position == ladders.len() {
            ladders.push(Vec::new());
        }
        ladders[position].push((rung.map(|rung| &rung.bound), item));
    }
    ladders.iter_mut().for_each(|ladder| ladder.sort());
    ladders.into_iter().map(|ladder| ladder.into_iter().map(|(_, item)| item).collect()).collect()
}
