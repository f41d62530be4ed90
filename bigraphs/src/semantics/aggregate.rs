//! Sums, minima and maxima of an expression over a pattern.

use std::sync::OnceLock;

use super::predicate::Tester;
use super::reactions::Reactions;
use super::showing::showing_more;
use crate::engine::{Count, Pattern, Query, Reduction, State};
use crate::language::{Aggregate, AggregateKind};
use crate::structure::{ArithmeticError, Operator, Value};
use base::source::Diagnostic;
use base::{Interval, Real, Stop};

/// A compiled aggregate.
pub struct Aggregator {
    written: Aggregate,
    pattern: Pattern,
    /// The symmetries of a large pattern take long to find, so they wait until it occurs.
    share: OnceLock<Result<Count, Stop>>,
}

impl Reactions {
    /// Compiles an aggregate for this model's states.
    pub fn aggregator(&self, written: &Aggregate) -> Aggregator {
        let pattern = Pattern::guarded(&written.pattern, &[], self.labels(), &self.survey);
        Aggregator { written: written.clone(), pattern, share: OnceLock::new() }
    }
}

impl Aggregator {
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }
}

impl Tester {
    /// A sum is over the occurrences, and is 0 if there is none. A minimum over none is infinity, and a maximum minus
    /// infinity.
    pub fn aggregate(
        &mut self,
        aggregator: &Aggregator,
        state: &State,
        reduction: Reduction,
    ) -> Result<Real, Diagnostic> {
        let Aggregator { written: Aggregate { kind, expr, pattern: written }, pattern, share } = aggregator;
        assert!(reduction == Reduction::Twins || !state.has_surplus(), "only twins stand for hidden nodes");
        let copy = showing_more(state, std::iter::once(pattern));
        let state = copy.as_deref().unwrap_or(state);
        let (query, sieve, mut result) = (Query::new(pattern, reduction), &mut self.sieve, None::<Value>);
        sieve.start(state, &query);
        while sieve.next_embedding(state, &query)? {
            let fault = |error: ArithmeticError| written.fault("the value", sieve.variables(), &error);
            let value = match expr.eval(sieve.variables()).map_err(fault)? {
                Value::Text(text) => return Err(fault(ArithmeticError::Text(text))),
                number => number,
            };
            result = Some(match (kind, result) {
                (AggregateKind::Sum, sum) => {
                    let share =
                        share.get_or_init(|| Ok(pattern.symmetries()?.inverse())).as_ref().map_err(|&stop| stop)?;
                    let occurrences = sieve.multiplicity(state, &query)?.times(share);
                    add(&sum.unwrap_or(Value::Int(0)), &value, &occurrences).map_err(fault)?
                }
                (_, None) => value,
                (AggregateKind::Min, Some(least)) => least.min(value),
                (AggregateKind::Max, Some(greatest)) => greatest.max(value),
            });
        }
        Ok(result.and_then(|number| number.real()).unwrap_or_else(|| match kind {
            AggregateKind::Sum => 0.into(),
            AggregateKind::Min => Interval::point(f64::INFINITY).into(),
            AggregateKind::Max => Interval::point(f64::NEG_INFINITY).into(),
        }))
    }
}

/// Adds a value so many times.
fn add(sum: &Value, value: &Value, times: &Count) -> Result<Value, ArithmeticError> {
    if let (Value::Int(sum), Value::Int(value), &Count::Small(times, 1)) = (sum, value, times)
        && let Some(sum) =
            times.try_into().ok().and_then(|times| value.checked_mul(times)).and_then(|term| sum.checked_add(term))
    {
        return Ok(Value::Int(sum));
    }
    sum.apply(Operator::Add, &value.apply(Operator::Multiply, &Value::float(times.exact())?)?)
}
