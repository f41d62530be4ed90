//! Bounds on rewards and on ticks, and lists of bounds.

use dashu::rational::RBig;

use super::path::Stretch;
use super::{Binder, Resolved, wrong};
use crate::full::{Bound, Meter, Node, Query};
use crate::syntax::{self, Expr, Metered};
use crate::{Id, Kind, Measure, Message, Moment, Relation, Span, Window};

/// A measure without its optimum.
pub(super) enum Measured {
    Plain(Measure),
    Query(Query),
}

impl Measured {
    pub fn node(self, optimum: Option<crate::Optimum>) -> Node {
        match self {
            Self::Plain(measure) => Node::Measure(optimum, measure),
            Self::Query(query) => Node::Query(optimum, query),
        }
    }
}

impl Binder<'_> {
    /// Whether a bound is one of PRISM's: on steps, or on the time of a CTMC.
    pub(super) fn is_plain(&self, written: &Metered) -> bool {
        match written.meter {
            _ if self.vocabulary.is_timed() => false,
            syntax::Meter::Implied => true,
            syntax::Meter::Steps => self.kind() != Kind::Ctmc,
            syntax::Meter::Rewards(_) => false,
        }
    }

    pub(super) fn meter(&mut self, written: &Metered) -> Resolved<Meter> {
        let is_ctmc = self.kind() == Kind::Ctmc;
        match &written.meter {
            syntax::Meter::Implied if self.vocabulary.is_timed() => Ok(Meter::Ticks),
            _ if self.vocabulary.is_timed() => not_on_timed_model(written.span),
            syntax::Meter::Implied if is_ctmc => Ok(Meter::Time),
            syntax::Meter::Steps if is_ctmc => wrong(written.span, "a bound on steps is not supported on a CTMC"),
            syntax::Meter::Rewards(_) if is_ctmc => {
                let error = Message::at(written.span, "a reward bound is not supported on a CTMC");
                Err(error.with_help("a CTMC takes a bound on time, as in `F<=t` or `C<=t`").into())
            }
            syntax::Meter::Implied | syntax::Meter::Steps => Ok(Meter::Steps),
            syntax::Meter::Rewards(structure) => {
                Ok(Meter::Rewards(self.structure(structure.as_ref(), written.span)?.id))
            }
        }
    }

    /// The points that meet all of one or more bounds. Those that every point meets are left out.
    pub(super) fn budget(&mut self, written: &[Metered]) -> Resolved<Stretch> {
        self.beyond_prism(written[0].span, "reward-bounded paths")?;
        let meters = written.iter().map(|one| self.meter(one)).collect::<Resolved<Vec<_>>>()?;
        let (mut bounds, mut is_empty) = (Vec::new(), false);
        for (one, meter) in written.iter().zip(meters) {
            let ends = match (&one.bound, meter) {
                (_, Meter::Time) => return wrong(one.span, "a path of a CTMC takes one bound, such as `[a,b]`"),
                (syntax::Bound::Related(Relation::AtMost, limit), Meter::Ticks) if written.len() == 1 => {
                    vec![(Relation::AtMost, limit)]
                }
                (_, Meter::Ticks) => return not_on_timed_model(one.span),
                (syntax::Bound::Related(Relation::Unequal, _), _) => return wrong(one.span, "a bound cannot use `!=`"),
                (syntax::Bound::Related(Relation::Equal, limit), _) => {
                    vec![(Relation::AtLeast, limit), (Relation::AtMost, limit)]
                }
                (syntax::Bound::Related(relation, limit), _) => vec![(*relation, limit)],
                (syntax::Bound::Between(from, to), _) => {
                    let (first, last) = (self.constant_number(from, "a bound")?, self.constant_number(to, "a bound")?);
                    if Relation::Greater.decide(&first, &last) == Some(true) {
                        return wrong(from.span.through(to.span), "this interval ends before it starts");
                    }
                    vec![(Relation::AtLeast, from), (Relation::AtMost, to)]
                }
            };
            for (relation, limit) in ends {
                match (relation, self.limit(meter, limit)?) {
                    (Relation::Less | Relation::AtMost, None) => {}
                    (_, None) => is_empty = true,
                    (Relation::AtLeast, Some(limit)) if limit.is_zero() => {}
                    (Relation::Less, Some(limit)) if limit.is_zero() => is_empty = true,
                    (_, Some(limit)) => bounds.push(Bound { meter, relation, limit }),
                }
            }
        }
        Ok(match bounds[..] {
            _ if is_empty => Stretch::Empty,
            [] => Stretch::Closed(Window::default()),
            _ => Stretch::Budget(bounds),
        })
    }

    /// The number in a bound. `None` is infinity.
    fn limit(&mut self, meter: Meter, expr: &Expr) -> Resolved<Option<RBig>> {
        let number = self.constant_number(expr, "a bound")?;
        match meter {
            Meter::Rewards(_) if number.bounds().lower == f64::INFINITY => return Ok(None),
            Meter::Rewards(_) => self.check_bound(&number, expr.span)?,
            _ => _ = self.moment(expr)?,
        }
        let error = || wrong(expr.span, "a reward bound must be a rational number");
        number.exact().map_or_else(error, |limit| Ok(Some(limit.clone())))
    }

    /// `C`, with its bounds.
    pub(super) fn cumulative(&mut self, rewards: Id, written: &[Metered], head: Span) -> Resolved<Measured> {
        let only = match written {
            [] if self.vocabulary.is_timed() => {
                let error = Message::at(head, "`C` without a bound is not supported on a timed model");
                return Err(error.with_help("write `C<=T`, or `F` with a target").into());
            }
            [] => return Ok(Measured::Plain(Measure::Total(rewards))),
            [only] => only,
            [_, second, ..] => return wrong(second.span, "`C` takes one bound"),
        };
        match &only.bound {
            syntax::Bound::Related(Relation::AtMost, end) if self.is_plain(only) => {
                return Ok(Measured::Plain(Measure::Cumulative(rewards, self.moment(end)?)));
            }
            _ if self.is_plain(only) => return wrong(only.span, "the bound of `C` is written `C<=k`"),
            syntax::Bound::Related(Relation::AtMost | Relation::Less, _) => {}
            _ => {
                self.meter(only)?;
                return wrong(only.span, "the bound of `C` must be an upper one, with `<=`");
            }
        }
        Ok(match self.budget(written)? {
            Stretch::Budget(mut bounds) => Measured::Query(Query::Cumulative { rewards, bound: bounds.remove(0) }),
            Stretch::Empty => Measured::Plain(Measure::Cumulative(rewards, Moment::Step(0))),
            Stretch::Closed(_) | Stretch::Positive => Measured::Plain(Measure::Total(rewards)),
        })
    }

    /// `P [ path ]`.
    pub(super) fn probability(&self, path: Id) -> Measured {
        let (inner, negated) = if let Node::Not(inner) = self.formulas[path] { (inner, true) } else { (path, false) };
        match &self.formulas[inner] {
            Node::Budgeted(path) => Measured::Query(Query::Budgeted { path: path.clone(), negated }),
            _ => Measured::Plain(Measure::Probability(path)),
        }
    }
}

fn not_on_timed_model<T>(span: Span) -> Resolved<T> {
    let error = Message::at(span, "this bound is not supported on a timed model");
    Err(error.with_help("a timed model takes one bound `<=T`, which counts ticks").into())
}
