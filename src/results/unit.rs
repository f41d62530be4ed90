//! What kind of quantity a property asks for.

use logic::full::{Aim, Formulas, Meter, Node, Query};
use logic::{Filter, Id, Measure};

/// Only numbers of one unit belong on one axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unit {
    Probability,
    /// What a reward structure adds up to along a path.
    Reward(Id),
    /// What a reward structure earns at a moment, or on average for each unit of time.
    RewardRate(Id),
    /// Steps, ticks or the time of a CTMC.
    Time,
    /// The occurrences of a pattern.
    Count,
    /// The result of some arithmetic.
    #[default]
    Other,
}

impl Unit {
    /// That of a number, or of the one that a threshold compares.
    pub fn of(formulas: &Formulas, mut formula: Id) -> Self {
        loop {
            formula = match formulas[formula] {
                Node::Filter(Filter::Count | Filter::Sum, ..) => return Self::Other,
                Node::Filter(_, inner, _) | Node::Not(inner) => inner,
                Node::Compare(_, left, right) => {
                    if formulas.number(left).is_some() {
                        right
                    } else {
                        left
                    }
                }
                Node::Measure(_, measure) => return Self::of_measure(measure),
                Node::Query(_, ref query) => return Self::of_query(query),
                Node::Count(_) => return Self::Count,
                _ => return Self::Other,
            }
        }
    }

    fn of_measure(measure: Measure) -> Self {
        match measure {
            Measure::Probability(_) | Measure::LongRun(_) => Self::Probability,
            Measure::RewardUntil(rewards, _) | Measure::Cumulative(rewards, _) | Measure::Total(rewards) => {
                Self::Reward(rewards)
            }
            Measure::Instantaneous(rewards, _) | Measure::LongRunReward(rewards) => Self::RewardRate(rewards),
        }
    }

    fn of_query(query: &Query) -> Self {
        match query {
            Query::Budgeted { .. } => Self::Probability,
            &Query::Cumulative { rewards, .. } => Self::Reward(rewards),
            Query::Quantile(quantile) => {
                if let Meter::Rewards(rewards) = quantile.meter {
                    Self::Reward(rewards)
                } else {
                    Self::Time
                }
            }
            Query::Conditional(conditional) => conditional.rewards.map_or(Self::Probability, Self::Reward),
            Query::Multi(objectives) => {
                let optimised = objectives.iter().find(|objective| matches!(objective.aim, Aim::Optimise(_)));
                optimised.map_or(Self::Other, |objective| Self::of_measure(objective.measure))
            }
            _ => Self::Other,
        }
    }
}
