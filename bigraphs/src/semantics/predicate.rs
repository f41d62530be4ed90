//! Patterns and spatial formulas as tests of a state.

use std::sync::Arc;

use super::showing::showing_more;
use crate::engine::{
    Count, Embedding, Given, NodeLabel, NodeLabels, OpenLabel, Part, Pattern, PlaceId, Purpose, Query, Reduction,
    Sieve, State, Survey,
};
use crate::language::{Predicate, Scope};
use crate::spatial::{Evaluator, Formula};
use crate::structure::{ArithmeticError, Value};
use base::Stop;
use base::source::Diagnostic;

/// A compiled predicate.
pub enum Test {
    Pattern(Box<Pattern>),
    Spatial(Formula),
}

impl Test {
    pub fn new(predicate: &Predicate, labels: &Arc<NodeLabels>, initial: &Survey) -> Self {
        match predicate {
            Predicate::Pattern(bigraph) => {
                Self::Pattern(Box::new(Pattern::new(Arc::clone(bigraph), Purpose::Occurrence, labels, initial)))
            }
            Predicate::Guarded(written) => Self::Pattern(Box::new(Pattern::guarded(written, &[], labels, initial))),
            Predicate::Spatial(formula) => Self::Spatial(Formula::new(formula, labels, initial)),
        }
    }

    pub fn open_labels(&self) -> &[OpenLabel] {
        match self {
            Self::Pattern(pattern) => pattern.open_labels(),
            Self::Spatial(formula) => formula.open_labels(),
        }
    }

    /// Its open labels at these values of the variables.
    pub fn close(&self, variables: &[Value], labels: &NodeLabels) -> Result<Vec<NodeLabel>, ArithmeticError> {
        self.open_labels().iter().map(|open| open.expect(variables, labels)).collect()
    }

    pub fn uses_redex(&self) -> bool {
        matches!(self, Self::Spatial(formula) if formula.uses_redex())
    }

    /// Whether it reads variables other than through its open labels.
    pub(super) fn is_guarded(&self) -> bool {
        self.patterns().any(Pattern::is_guarded)
    }

    /// Whether it has a guard, whose evaluation may be an error.
    pub(super) fn has_guard(&self) -> bool {
        self.patterns().any(|pattern| pattern.guard().is_some())
    }

    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        let (pattern, formula) = match self {
            Self::Pattern(pattern) => (Some(&**pattern), None),
            Self::Spatial(formula) => (None, Some(formula)),
        };
        pattern.into_iter().chain(formula.into_iter().flat_map(Formula::patterns))
    }

    /// The occurrences that one of the [`Tester::maps`] makes.
    pub fn share(&self) -> Result<Count, Stop> {
        match self {
            Self::Pattern(pattern) => Ok(pattern.symmetries()?.inverse()),
            Self::Spatial(_) => Ok(Count::ONE),
        }
    }
}

/// The buffers for running tests. Each method takes the strongest reduction that the state allows.
#[derive(Default)]
pub struct Tester {
    pub(super) sieve: Sieve,
    evaluator: Evaluator,
}

impl Tester {
    #[inline]
    pub fn holds(
        &mut self,
        test: &Test,
        labels: &[NodeLabel],
        state: &State,
        reduction: Reduction,
    ) -> Result<bool, Diagnostic> {
        self.holds_given(test, Given { labels, variables: &[] }, state, reduction)
    }

    #[inline]
    pub(super) fn holds_given(
        &mut self,
        test: &Test,
        given: Given,
        state: &State,
        reduction: Reduction,
    ) -> Result<bool, Diagnostic> {
        let copy = showing_more(state, test.patterns());
        let state = copy.as_deref().unwrap_or(state);
        match test {
            Test::Pattern(pattern) => self.sieve.first_embedding(state, &Query::new(pattern, reduction).given(given)),
            Test::Spatial(formula) => Ok(self.evaluator.points(formula, state, given)? > 0),
        }
    }

    /// Must be called before [`Self::holds_at`] whenever the state has changed.
    #[inline]
    pub fn forget(&mut self) {
        self.evaluator.forget();
    }

    /// Whether a rule's condition holds at an embedding of its redex.
    #[inline]
    pub fn holds_at(
        &mut self,
        test: &Test,
        scope: Scope,
        given: Given,
        state: &State,
        redex: (&Pattern, Embedding),
    ) -> Result<bool, Diagnostic> {
        let part = match scope {
            Scope::Context => Part::ContextOf(redex.1),
            Scope::Parameter => Part::ParameterOf(redex.1),
            Scope::State => Part::Whole,
        };
        match test {
            Test::Pattern(pattern) => self
                .sieve
                .first_embedding(state, &Query { part, ..Query::new(pattern, Reduction::Pattern).given(given) }),
            Test::Spatial(formula) => self.evaluator.holds_at(formula, state, given, redex),
        }
    }

    /// The nodes among the points of a rule's spatial condition, at an embedding of its redex.
    pub fn nodes_at(
        &mut self,
        formula: &Formula,
        given: Given,
        state: &State,
        redex: (&Pattern, Embedding),
    ) -> Result<Vec<PlaceId>, Diagnostic> {
        self.evaluator.nodes_at(formula, state, given, redex)
    }

    /// The number of node and edge maps of a pattern with no variables from outside, or the number of points of a formula.
    pub fn maps(&mut self, test: &Test, state: &State, reduction: Reduction) -> Result<Count, Diagnostic> {
        assert!(reduction == Reduction::Twins || !state.has_surplus(), "only twins stand for hidden nodes");
        let copy = showing_more(state, test.patterns());
        let state = copy.as_deref().unwrap_or(state);
        match test {
            Test::Pattern(pattern) => {
                let (query, mut total) = (Query::new(pattern, reduction), Count::ZERO);
                self.sieve.start(state, &query);
                while self.sieve.next_embedding(state, &query)? {
                    total = total.plus(&self.sieve.multiplicity(state, &query)?);
                }
                Ok(total)
            }
            Test::Spatial(formula) => {
                Ok(Count::ratio(self.evaluator.points(formula, state, Given::default())? as u64, 1))
            }
        }
    }
}
