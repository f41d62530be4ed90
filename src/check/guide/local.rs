//! Formulas in one state, from what was read there and from bounds on their probabilities. No matrix is needed.

use hashbrown::HashMap;
use logic::full::{Formulas, Node};
use logic::{Id, Interval};

use crate::check::operator::{Fact, Global, Operator, Quantity, of_count};
use crate::system::Readings;

/// Some formulas with their parts, operands first.
pub(super) struct Local {
    parts: Vec<Part>,
    /// Positions in `parts`.
    roots: Vec<usize>,
}

struct Part {
    formula: Id,
    /// Positions in the parts, or for an atom the position of its probe.
    inputs: Vec<usize>,
}

/// By part, its truth or its number.
pub(super) struct Slots<Q> {
    truths: Vec<Option<bool>>,
    numbers: Vec<Q>,
}

impl<Q> Default for Slots<Q> {
    fn default() -> Self {
        Self { truths: Vec::new(), numbers: Vec::new() }
    }
}

impl Local {
    pub fn new(formulas: &Formulas, roots: &[Id], probe_of: &HashMap<Id, usize>) -> Self {
        let is_measure = |id| matches!(formulas[id], Node::Measure(..) | Node::Query(..));
        let ids = formulas.parts_within(roots, |id| !is_measure(id));
        let position = |id: &Id| ids.partition_point(|other| other < id);
        let part = |&formula: &Id| {
            let inputs = match probe_of.get(&formula) {
                Some(&probe) => vec![probe],
                None if is_measure(formula) => Vec::new(),
                None => formulas[formula].operands().iter().map(position).collect(),
            };
            Part { formula, inputs }
        };
        Self { parts: ids.iter().map(part).collect(), roots: roots.iter().map(position).collect() }
    }

    /// Whether the state is a deadlock is unknown here.
    pub fn evaluate<Q: Quantity>(
        &self,
        formulas: &Formulas,
        readings: &[Readings],
        state: usize,
        measure: impl Fn(Id) -> Interval,
        Slots { truths, numbers }: &mut Slots<Q>,
    ) {
        truths.resize(self.parts.len(), None);
        numbers.resize_with(self.parts.len(), || Interval::ALL.into());
        for (at, Part { formula, inputs }) in self.parts.iter().enumerate() {
            match Operator::of(formulas, *formula) {
                Operator::Fact(Fact::Holds(_)) => truths[at] = Some(readings[inputs[0]].holds[state]),
                Operator::Fact(Fact::Count(_)) => numbers[at] = of_count(readings[inputs[0]].counts[state]).into(),
                Operator::Fact(Fact::Aggregate(_)) => {
                    let values = &readings[inputs[0]].values;
                    numbers[at] = Q::constant(&values.distinct[values.positions[state] as usize]);
                }
                Operator::Fact(Fact::Initial) => truths[at] = Some(state == 0),
                Operator::Fact(Fact::Deadlock) => truths[at] = None,
                Operator::Connective(connective) => {
                    truths[at] = connective.apply(Some, inputs.iter().map(|&input| truths[input]));
                }
                Operator::Comparison(relation) => truths[at] = numbers[inputs[0]].relate(relation, &numbers[inputs[1]]),
                Operator::Arithmetic(arithmetic) => {
                    numbers[at] =
                        arithmetic.apply(|operand| truths[inputs[operand]], |operand| &numbers[inputs[operand]]);
                }
                Operator::Global(Global::Measure | Global::Query) => numbers[at] = measure(*formula).into(),
                Operator::Fact(Fact::StateNumber | Fact::Listed(_))
                | Operator::Global(Global::Exists(_) | Global::Filter { .. } | Global::Range)
                | Operator::Temporal(_)
                | Operator::Rewards => unreachable!("a property with this operator guides no search"),
            }
        }
    }

    /// Those of the roots, in their order.
    pub fn truths<Q>(&self, slots: &Slots<Q>) -> impl Iterator<Item = Option<bool>> {
        self.roots.iter().map(|&root| slots.truths[root])
    }

    /// That of the first root.
    pub fn number<'s, Q>(&self, slots: &'s Slots<Q>) -> &'s Q {
        &slots.numbers[self.roots[0]]
    }
}
