//! Makes nodes, folding what is constant.
//!
//! Nothing is folded across a temporal operator, because a co-safe formula earns reward by its text.

use super::{Binder, Fault, Resolved, Typed, wrong};
use crate::full::Node;
use crate::{Function, Id, Message, Real, Relation, Sort, Span, Value};

impl Binder<'_> {
    pub(super) fn truth(&mut self, truth: bool) -> Id {
        self.formulas.add(Node::Truth(truth))
    }

    pub(super) fn int(&mut self, value: i64) -> Typed {
        Typed { id: self.formulas.add_number(value.into()), is_int: true }
    }

    pub(super) fn literal(&mut self, value: Value, span: Span) -> Resolved {
        Ok(match value {
            Value::Bool(truth) => self.truth(truth).into(),
            Value::Int(value) => self.int(value),
            Value::Double(number) => self.formulas.add_number(number).into(),
            Value::Text(text) => {
                return wrong(span, format!("the string \"{text}\" can only be a predicate's argument"));
            }
        })
    }

    /// The value of a formula that is constant.
    pub(super) fn value(&self, typed: Typed) -> Option<Value> {
        if let Node::Truth(truth) = self.formulas[typed.id] {
            return Some(Value::Bool(truth));
        }
        self.formulas.number(typed.id).map(|number| match number.whole() {
            Some(whole) if typed.is_int => Value::Int(whole),
            _ => Value::Double(number.clone()),
        })
    }

    /// The values of two formulas, if both are constant numbers.
    fn numbers(&self, a: Id, b: Id) -> Option<(&Real, &Real)> {
        self.formulas.number(a).zip(self.formulas.number(b))
    }

    pub(super) fn not(&mut self, operand: Id) -> Id {
        match self.formulas[operand] {
            Node::Truth(truth) => self.truth(!truth),
            Node::Not(inner) => inner,
            _ => self.formulas.add(Node::Not(operand)),
        }
    }

    pub(super) fn and(&mut self, operands: Vec<Id>) -> Id {
        self.junction(true, operands)
    }

    pub(super) fn or(&mut self, operands: Vec<Id>) -> Id {
        // An exported label lists states one by one, which would take quadratic time to evaluate.
        let (mut states, mut others) = (Vec::new(), Vec::new());
        for operand in operands {
            match &self.formulas[operand] {
                Node::States(listed) => states.extend(listed),
                _ => others.push(operand),
            }
        }
        if !states.is_empty() {
            states.sort_unstable();
            states.dedup();
            others.push(self.formulas.add(Node::States(states)));
        }
        self.junction(false, others)
    }

    /// A conjunction if `unit` is true, and otherwise a disjunction.
    fn junction(&mut self, unit: bool, mut operands: Vec<Id>) -> Id {
        operands.retain(|&operand| self.formulas[operand] != Node::Truth(unit));
        operands.sort_unstable();
        operands.dedup();
        match operands[..] {
            [] => self.truth(unit),
            [only] => only,
            _ if operands.iter().all(|&operand| self.formulas.sort(operand) == Sort::Truth)
                && operands.iter().any(|&operand| self.formulas[operand] == Node::Truth(!unit)) =>
            {
                self.truth(!unit)
            }
            _ => self.formulas.add(if unit { Node::And(operands) } else { Node::Or(operands) }),
        }
    }

    /// `condition ? then : otherwise`, for state or path formulas.
    pub(super) fn either(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        let negated = self.not(condition);
        let cases = vec![self.and(vec![condition, then]), self.and(vec![negated, otherwise])];
        self.or(cases)
    }

    pub(super) fn iff(&mut self, a: Id, b: Id) -> Id {
        let not_b = self.not(b);
        self.either(a, b, not_b)
    }

    pub(super) fn compare(&mut self, relation: Relation, a: Id, b: Id) -> Id {
        let folded = match (&self.formulas[a], &self.formulas[b]) {
            (Node::Number(_), Node::Number(_)) => {
                self.numbers(a, b).and_then(|(a, b)| relation.decide(a, b)).map(Node::Truth)
            }
            (Node::StateNumber, Node::Number(state)) if relation == Relation::Equal => {
                state.whole().and_then(|state| usize::try_from(state).ok()).map(|state| Node::States(vec![state]))
            }
            (Node::Number(_), _) => Some(Node::Compare(relation.mirrored(), b, a)),
            _ => None,
        };
        self.formulas.add(folded.unwrap_or(Node::Compare(relation, a, b)))
    }

    pub(super) fn apply(&mut self, function: Function, a: Typed, b: Typed, span: Span) -> Resolved {
        let is_int = a.is_int && b.is_int && !matches!(function, Function::Divide | Function::Logarithm);
        let id = match self.numbers(a.id, b.id).map(|(a, b)| Real::apply(function.into(), a, b)) {
            Some(number) if number.bounds() == base::Interval::ALL => {
                return Err(Fault::Valueless(Box::new(Message::at(span, "this has no value as a number"))));
            }
            Some(number) => self.formulas.add_number(number),
            None => self.formulas.add(Node::Apply(function, a.id, b.id)),
        };
        Ok(Typed { id, is_int })
    }

    pub(super) fn minus(&mut self, operand: Typed, span: Span) -> Resolved {
        let zero = self.int(0);
        self.apply(Function::Subtract, zero, operand, span)
    }

    pub(super) fn floor(&mut self, operand: Typed) -> Typed {
        let id = match self.formulas.number(operand.id).map(Real::floor) {
            Some(floor) => self.formulas.add_number(floor),
            None => self.formulas.add(Node::Floor(operand.id)),
        };
        Typed { id, is_int: true }
    }
}
