//! Temporal operators and their bounds.

use hashbrown::HashMap;

use super::{Binder, Resolved, wrong};
use crate::full::{self, BudgetedUntil, Node};
use crate::syntax::{Bound, Expr, Metered, Temporal, one_line};
use crate::{Id, Kind, Message, Moment, Real, Relation, Sort, Span, Time, Window, limits};

/// The points that a bound allows.
pub(super) enum Stretch {
    Empty,
    Closed(Window),
    /// Every time but 0.
    Positive,
    /// The points that meet one or more bounds, which are not simply on steps.
    Budget(Vec<full::Bound>),
}

impl Binder<'_> {
    pub(super) fn temporal(
        &mut self,
        operator: Temporal,
        bounds: &[Metered],
        operands: &[Expr],
        span: Span,
    ) -> Resolved<Id> {
        let stretch = match bounds {
            [] => Stretch::Closed(Window::default()),
            _ if operator == Temporal::Next => return wrong(span, "`X` takes no bound"),
            [only] if self.is_plain(only) => self.stretch(&only.bound, span)?,
            _ => self.budget(bounds)?,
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
                let stay = match &stretch {
                    Stretch::Closed(Window { from: None, .. }) => not_last,
                    Stretch::Budget(bounds) if bounds.iter().all(full::Bound::is_upper) => not_last,
                    _ => self.and(vec![first, not_last]),
                };
                (stay, self.and(vec![not_first, not_last]), true)
            }
        };
        let until = match stretch {
            Stretch::Empty => self.truth(false),
            Stretch::Closed(window) => self.formulas.add(Node::Until(stay, target, window)),
            Stretch::Budget(bounds) => self.formulas.add(Node::Budgeted(BudgetedUntil { stay, target, bounds })),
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
        self.check_bound(&number, expr.span)?;
        if self.kind() != Kind::Ctmc {
            let unit = if self.vocabulary.is_timed() { "ticks" } else { "steps" };
            let error = || wrong(expr.span, format!("this bound counts {unit}, so it must be a whole number"));
            return number.whole().map_or_else(error, |steps| Ok(Moment::Step(steps as u64)));
        } else if interval.upper - interval.lower > 64.0 * f64::EPSILON * interval.lower {
            return wrong(expr.span, "this time cannot be held in floating point with enough precision");
        }
        Ok(Moment::Time(Time::new(number.nearest())))
    }

    pub(super) fn check_bound(&self, number: &Real, span: Span) -> Resolved<()> {
        if Relation::AtLeast.decide(number, &0.into()) != Some(true) {
            return wrong(span, "a bound cannot be negative");
        } else if number.bounds().upper > limits::BOUND {
            let error = Message::at(span, format!("this bound is over the limit of {:e}", limits::BOUND));
            return Err(error.with_help("to set no bound, leave it out").into());
        }
        Ok(())
    }

    fn path_parts(&self, path: Id) -> Vec<Id> {
        self.formulas.parts_within(&[path], |id| self.formulas.sort(id) == Sort::Path)
    }

    /// Those of a path formula that are outside its state formulas.
    pub(super) fn temporal_operators(&self, path: Id) -> Vec<Id> {
        let mut parts = self.path_parts(path);
        parts.retain(|&id| matches!(self.formulas[id], Node::Next(_) | Node::Until(..) | Node::Budgeted(_)));
        parts
    }

    /// The name of a bound that no automaton can count, if a path has one outside its state formulas.
    pub(super) fn uncountable_bound(&self, path: Id) -> Option<&'static str> {
        self.path_parts(path).into_iter().find_map(|id| match &self.formulas[id] {
            Node::Until(.., window) if self.kind() == Kind::Ctmc && *window != Window::default() => Some("time bound"),
            Node::Budgeted(_) if self.vocabulary.is_timed() => Some("time bound"),
            Node::Budgeted(_) => Some("reward bound"),
            _ => None,
        })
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
        if let Some(bound) = self.uncountable_bound(path) {
            let error = Message::at(span, format!("a {bound} cannot stand under `A` or `E`"));
            return Err(error.with_help("use `P>=1 [ ... ]` or `P>0 [ ... ]`").into());
        }
        Ok(self.formulas.add(Node::Exists(path)))
    }
}
