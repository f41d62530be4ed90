//! Temporal operators and their bounds.

use hashbrown::HashMap;

use super::{Binder, Resolved, wrong};
use crate::syntax::{Bound, Expr, Temporal, one_line};
use crate::{Id, Kind, Message, Moment, Node, Relation, Sort, Span, Time, Window, limits};

/// The points that a bound allows.
enum Stretch {
    Empty,
    Closed(Window),
    /// Every time but 0.
    Positive,
}

impl Binder<'_> {
    pub(super) fn temporal(
        &mut self,
        operator: Temporal,
        bound: Option<&Bound>,
        operands: &[Expr],
        span: Span,
    ) -> Resolved<Id> {
        let stretch = match bound {
            None => Stretch::Closed(Window::default()),
            Some(_) if operator == Temporal::Next => return wrong(span, "`X` takes no bound"),
            Some(bound) => self.stretch(bound, span)?,
        };
        let operands = self.paths(operands)?;
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        let (stay, target, negated) = match operator {
            Temporal::Next => return Ok(self.formulas.add(Node::Next(last))),
            Temporal::Until => (first, last, false),
            Temporal::Finally => (self.truth(true), last, false),
            Temporal::Globally => (self.truth(true), self.not(last), true),
            Temporal::Release => (self.not(first), self.not(last), true),
            Temporal::WeakUntil => {
                let (not_first, not_last) = (self.not(first), self.not(last));
                // The two forms agree unless the window starts late. There, PRISM takes the second.
                let stay = match stretch {
                    Stretch::Closed(Window { from: None, .. }) => not_last,
                    _ => self.and(vec![first, not_last]),
                };
                (stay, self.and(vec![not_first, not_last]), true)
            }
        };
        let until = match stretch {
            Stretch::Empty => self.truth(false),
            Stretch::Closed(window) => self.formulas.add(Node::Until(stay, target, window)),
            // After time 0 the path has spent some time in its first state, so `stay` must hold there.
            Stretch::Positive => {
                let until = self.formulas.add(Node::Until(stay, target, Window::default()));
                self.and(vec![stay, until])
            }
        };
        Ok(if negated { self.not(until) } else { until })
    }

    fn stretch(&mut self, bound: &Bound, span: Span) -> Resolved<Stretch> {
        let is_start = |moment| moment == Moment::Step(0) || moment == Moment::Time(Time::new(0.0));
        let (from, to) = match bound {
            Bound::Between(from, to) => {
                let (first, last) = (self.constant_number(from, "a bound")?, self.constant_number(to, "a bound")?);
                if Relation::Greater.decide(&first, &last) == Some(true) {
                    return wrong(from.span.through(to.span), "this interval ends before it starts");
                }
                let (start, end) = (self.moment(from)?, self.moment(to)?);
                // Equal moments are taken for one instant, at which a path has no time to move.
                let is_instant = Relation::Equal.decide(&first, &last) == Some(true)
                    || one_line(self.text(from.span)) == one_line(self.text(to.span));
                if start == end && !is_instant {
                    return wrong(from.span.through(to.span), "floating point cannot tell these two times apart");
                }
                (Some(start), Some(end))
            }
            Bound::Related(relation, value) => match (relation, self.moment(value)?) {
                (Relation::Unequal, _) => return wrong(span, "a bound cannot use `!=`"),
                (Relation::Less, moment) if is_start(moment) => return Ok(Stretch::Empty),
                (Relation::Less, Moment::Step(step)) => (None, Some(Moment::Step(step - 1))),
                (Relation::Greater, Moment::Step(step)) => (Some(Moment::Step(step + 1)), None),
                (Relation::Greater, moment) if is_start(moment) => return Ok(Stretch::Positive),
                (Relation::Less | Relation::AtMost, moment) => (None, Some(moment)),
                (Relation::Greater | Relation::AtLeast, moment) => (Some(moment), None),
                (Relation::Equal, moment) => (Some(moment), Some(moment)),
            },
        };
        Ok(Stretch::Closed(Window { from: from.filter(|&from| !is_start(from)), to }))
    }

    pub(super) fn moment(&mut self, expr: &Expr) -> Resolved<Moment> {
        let number = self.constant_number(expr, "a bound")?;
        let interval = number.bounds();
        if Relation::AtLeast.decide(&number, &0.into()) != Some(true) {
            return wrong(expr.span, "a bound cannot be negative");
        } else if interval.upper > limits::BOUND {
            let error = Message::at(expr.span, format!("this bound is over the limit of {:e}", limits::BOUND));
            return Err(error.with_help("to set no bound, leave it out").into());
        } else if self.vocabulary.kind() != Kind::Ctmc {
            let error = || wrong(expr.span, "this bound counts steps, so it must be a whole number");
            return number.whole().map_or_else(error, |steps| Ok(Moment::Step(steps as u64)));
        } else if interval.upper - interval.lower > 64.0 * f64::EPSILON * interval.lower {
            return wrong(expr.span, "this time cannot be held in floating point with enough precision");
        }
        Ok(Moment::Time(Time::new(number.nearest())))
    }

    fn path_parts(&self, path: Id) -> Vec<Id> {
        self.formulas.parts_within(&[path], |id| self.formulas.sort(id) == Sort::Path)
    }

    /// Those of a path formula that are outside its state formulas.
    pub(super) fn temporal_operators(&self, path: Id) -> Vec<Id> {
        let mut parts = self.path_parts(path);
        parts.retain(|&id| matches!(self.formulas[id], Node::Next(_) | Node::Until(..)));
        parts
    }

    /// Whether a path formula has a time bound outside its state formulas.
    pub(super) fn is_timed(&self, path: Id) -> bool {
        let is_bounded = |id: Id| matches!(self.formulas[id], Node::Until(.., window) if window != Window::default());
        self.vocabulary.kind() == Kind::Ctmc && self.path_parts(path).into_iter().any(is_bounded)
    }

    /// The state formula that remains of a path if its temporal operators have a given truth.
    pub(super) fn substitute_temporal(&mut self, path: Id, truth: bool) -> Id {
        let mut new: HashMap<Id, Id> = HashMap::new();
        for id in self.path_parts(path) {
            let remainder = match &self.formulas[id] {
                _ if self.formulas.sort(id) != Sort::Path => id,
                Node::Not(operand) => self.not(new[operand]),
                Node::And(operands) => self.and(operands.iter().map(|operand| new[operand]).collect()),
                Node::Or(operands) => self.or(operands.iter().map(|operand| new[operand]).collect()),
                _ => self.truth(truth),
            };
            new.insert(id, remainder);
        }
        new[&path]
    }

    /// `E [ path ]`.
    pub(super) fn exists(&mut self, path: Id, span: Span) -> Resolved<Id> {
        if self.is_timed(path) {
            let error = Message::at(span, "a time bound cannot stand under `A` or `E`");
            return Err(error.with_help("use `P>=1 [ ... ]` or `P>0 [ ... ]`").into());
        }
        Ok(self.formulas.add(Node::Exists(path)))
    }
}
