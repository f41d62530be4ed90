//! Global clocks, which can only be compared with constants that their caps tell apart.

use super::{Binder, Resolved};
use crate::full::Node;
use crate::syntax::{Expr, Form};
use crate::{Id, Interval, Message, Relation, Span};

pub(super) struct Clock<'e> {
    name: &'e str,
    /// At the cap, it stands for that or more.
    pub value: Id,
    cap: i64,
}

impl Binder<'_> {
    /// The clock that an expression names, unless the properties declare that name.
    pub(super) fn clock<'e>(&mut self, expr: &'e Expr) -> Option<Clock<'e>> {
        let Form::Name(name) = &expr.form else { return None };
        let (atom, cap) = self.vocabulary.clock(name).filter(|_| !self.table.values.contains_key(name.as_str()))?;
        Some(Clock { name, value: self.formulas.add(Node::Count(atom)), cap })
    }

    /// `None` unless one side of the comparison is a clock.
    pub(super) fn clock_atom(
        &mut self,
        relation: Relation,
        [left, right]: &[Expr; 2],
        span: Span,
    ) -> Resolved<Option<Id>> {
        let (Clock { name, value, cap }, relation, other) = match (self.clock(left), self.clock(right)) {
            (None, None) => return Ok(None),
            (Some(clock), None) => (clock, relation, right),
            (None, Some(clock)) => (clock, relation.mirrored(), left),
            (Some(_), Some(_)) => return Err(Message::at(span, "two clocks cannot be compared").into()),
        };
        let limit = self.constant_number(other, "what a clock is compared with")?;
        let (from_cap, bounds) = (Interval { lower: cap as f64, upper: f64::MAX }, Interval::from(limit.bounds()));
        if from_cap.compare(relation, bounds).is_none() {
            let message = format!("this cannot be decided: the clock `{name}` does not tell apart {cap} and more");
            let help = format!("in the model, declare it as `clock {name} max {};`", bounds.upper.ceil());
            return Err(Message::at(span, message).with_help(help).into());
        }
        let limit = self.formulas.add_number(limit);
        Ok(Some(self.compare(relation, value, limit)))
    }
}
