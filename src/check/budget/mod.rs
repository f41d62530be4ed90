//! Probabilities and rewards under bounds on rewards or on ticks.

mod meters;
mod policy;

mod question;

use logic::full::{Bound, Node, Query};
use logic::{Id, Relation};
use solvers::layered::Comparison;

pub(super) use self::meters::{Amount, Meters};
pub(super) use self::question::{Aim, Asks, Question, Spending, note_shortfall, real, with_solver};
use super::context::{Context, Halt};

/// The method for [`Query::Budgeted`] and [`Query::Cumulative`].
#[derive(Default)]
pub(super) struct Budgets(Meters);

impl Asks for Budgets {
    fn meters(&self) -> &Meters {
        &self.0
    }

    fn question(&self, context: Context, measures: &[Id]) -> Result<Question, Halt> {
        let read = |id: Id| match &context.formulas[id] {
            Node::Query(optimum, Query::Budgeted { path, negated }) => {
                (*optimum, Aim::Until { stay: path.stay, target: path.target, negated: *negated }, &path.bounds[..])
            }
            Node::Query(optimum, Query::Cumulative { rewards, bound }) => {
                (*optimum, Aim::Cumulative { rewards: *rewards }, std::slice::from_ref(bound))
            }
            _ => unreachable!("only a measure with a budget is sent here"),
        };
        let (optimum, aim, bounds) = read(measures[0]);
        let limits = measures.iter().map(|&id| read(id).2.iter().map(|bound| bound.limit.clone()).collect()).collect();
        Ok(Question { aim, optimum, bounds: bounds.iter().map(|it| (it.meter, comparison(it))).collect(), limits })
    }
}

fn comparison(bound: &Bound) -> Comparison {
    match bound.relation {
        Relation::AtMost => Comparison::AtMost,
        Relation::Less => Comparison::Less,
        Relation::AtLeast => Comparison::AtLeast,
        Relation::Greater => Comparison::Greater,
        Relation::Equal | Relation::Unequal => unreachable!("typing admits only an inequality here"),
    }
}
