//! State formulas, in three values: true, false and unknown.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use logic::Id;

use super::checker::{Checked, Checker, with_stack};
use super::operator::{Connective, Fact, Global, Operator};
use super::scope::{Scope, Truths, set_where};

impl Checker<'_> {
    /// A state formula's truth in every state.
    pub fn everywhere(&mut self, id: Id) -> Checked<Rc<Truths>> {
        self.truths(id, &self.all())
    }

    pub fn truths(&mut self, id: Id, scope: &Scope) -> Checked<Rc<Truths>> {
        let key = (id, scope.clone());
        let settled = self.settled.get(&id).filter(|_| matches!(scope, Scope::All(_)));
        if let Some(truths) = settled.or_else(|| self.work.truths.get(&key)) {
            return Ok(Rc::clone(truths));
        }
        let truths = Rc::new(with_stack(|| self.new_truths(id, scope))?);
        self.work.truths.insert(key, Rc::clone(&truths));
        Ok(truths)
    }

    fn new_truths(&mut self, id: Id, scope: &Scope) -> Checked<Truths> {
        let operands = self.formulas[id].operands();
        match Operator::of(self.formulas, id) {
            Operator::Fact(fact) => Ok(self.fact(fact, scope)),
            Operator::Connective(connective) => self.connect(connective, &operands, scope),
            Operator::Comparison(relation) => self.compare(relation, operands[0], operands[1], scope),
            Operator::Global(Global::Exists(path)) => self.exists(path, scope),
            Operator::Global(Global::Filter { filter, property, states }) => {
                self.filter_truths(filter, property, states, scope)
            }
            Operator::Global(Global::Measure | Global::Range)
            | Operator::Arithmetic(_)
            | Operator::Temporal(_)
            | Operator::Rewards => unreachable!("typing admits only a state formula here"),
        }
    }

    /// A threshold is not solved, and its ties are not broken, in states where cheaper operands settle the result.
    fn connect(&mut self, connective: Connective, operands: &[Id], scope: &Scope) -> Checked<Truths> {
        let constant = |truth| Truths::uniform(scope.len(), Some(truth));
        let is_cheap = |&&operand: &&Id| connective.decisive().is_none() || self.formulas.operator_depth(operand) == 0;
        let (cheap, costly): (Vec<Id>, Vec<Id>) = operands.iter().partition(is_cheap);
        let cheap = cheap.into_iter().map(|operand| self.truths(operand, scope)).collect::<Checked<Vec<_>>>()?;
        let mut result = connective.apply(constant, cheap.into_iter().map(Rc::unwrap_or_clone));
        if costly.is_empty() {
            return Ok(result);
        }
        let open: Vec<usize> = (0..scope.len()).filter(|&at| result.get(at) != connective.decisive()).collect();
        let narrow = scope.narrow(&open);
        for operand in costly {
            let truths = self.truths(operand, &narrow)?;
            for (at, &position) in open.iter().enumerate() {
                result.set(position, connective.apply(Some, [result.get(position), truths.get(at)].into_iter()));
            }
        }
        Ok(result)
    }

    fn fact(&self, fact: Fact, scope: &Scope) -> Truths {
        let such_that =
            |holds: &dyn Fn(usize) -> bool| Truths::certain(set_where(scope.len(), |at| holds(scope.state(at))));
        match fact {
            Fact::Holds(atom) => Truths::certain(scope.select(&self.holds[&atom])),
            Fact::Initial => such_that(&|state| state == self.system.initial()),
            Fact::Listed(states) => such_that(&|state| states.binary_search(&state).is_ok()),
            Fact::Deadlock => {
                let sure = scope.select(&self.sized(self.system.deadlocks()));
                Truths { possible: &sure | &scope.select(&self.unexplored()), sure }
            }
            Fact::Count(_) | Fact::StateNumber => unreachable!("typing admits only a state formula here"),
        }
    }

    pub fn unexplored(&self) -> FixedBitSet {
        self.sized(self.system.unexplored())
    }

    fn sized(&self, states: &FixedBitSet) -> FixedBitSet {
        let mut states = states.clone();
        states.grow(self.model.states());
        states
    }
}
