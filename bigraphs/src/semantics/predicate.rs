//! Patterns and spatial formulas as tests of a state.

use std::sync::Arc;

use crate::engine::{
    Count, Embedding, NodeLabel, NodeLabels, OpenLabel, Part, Pattern, Purpose, Query, Reduction, Searcher, State,
    Survey,
};
use crate::language::{Predicate, Scope};
use crate::spatial::{Evaluator, Formula};
use crate::structure::{ArithmeticError, Value};
use base::Stop;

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
            Predicate::Guarded(_) => unreachable!("no syntax gives this yet"),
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
        self.open_labels().iter().map(|open| open.close(variables, labels)).collect()
    }

    pub fn uses_redex(&self) -> bool {
        matches!(self, Self::Spatial(formula) if formula.uses_redex())
    }

    /// The occurrences that one of the [`Tester::maps`] makes.
    pub fn share(&self) -> Result<Count, Stop> {
        match self {
            Self::Pattern(pattern) => Ok(pattern.symmetries(&[])?.inverse()),
            Self::Spatial(_) => Ok(Count::ONE),
        }
    }
}

/// The buffers for running tests. Each method takes the strongest reduction that the state allows.
#[derive(Default)]
pub struct Tester {
    searcher: Searcher,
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
    ) -> Result<bool, Stop> {
        match test {
            Test::Pattern(pattern) => {
                self.searcher.first_embedding(state, &Query { labels, ..Query::new(pattern, reduction) })
            }
            Test::Spatial(formula) => Ok(self.evaluator.points(formula, state, labels)? > 0),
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
        labels: &[NodeLabel],
        state: &State,
        redex: (&Pattern, Embedding),
    ) -> Result<bool, Stop> {
        let part = match scope {
            Scope::Context => Part::ContextOf(redex.1),
            Scope::Parameter => Part::ParameterOf(redex.1),
            Scope::State => Part::Whole,
        };
        match test {
            Test::Pattern(pattern) => {
                self.searcher.first_embedding(state, &Query { labels, part, ..Query::new(pattern, Reduction::Pattern) })
            }
            Test::Spatial(formula) => self.evaluator.holds_at(formula, state, labels, redex),
        }
    }

    /// The number of node and edge maps of a pattern without variables, or the number of points of a formula.
    pub fn maps(&mut self, test: &Test, state: &State, reduction: Reduction) -> Result<Count, Stop> {
        match test {
            Test::Pattern(pattern) => {
                let (query, mut total) = (Query::new(pattern, reduction), Count::ZERO);
                self.searcher.start(state, &query);
                while self.searcher.next_embedding(state, &query)? {
                    total = total.plus(&self.searcher.multiplicity(state, &query)?);
                }
                Ok(total)
            }
            Test::Spatial(formula) => Ok(Count::ratio(self.evaluator.points(formula, state, &[])? as u64, 1)),
        }
    }
}
