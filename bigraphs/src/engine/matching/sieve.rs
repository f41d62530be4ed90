//! The embeddings of a pattern whose computed arguments fit, and which meet its guard.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::embedding::Embedding;
use super::query::Query;
use super::search::Searcher;
use crate::engine::{Count, State};
use crate::language::Guarded;
use crate::structure::Value;
use base::Stop;
use base::source::Diagnostic;

/// With so many verdicts of costly guards, they are all forgotten.
const MOST_KNOWN: usize = 1 << 16;

/// A [`Searcher`] that also heeds the values. The query must give all the variables from outside the pattern.
#[derive(Clone, Debug, Default)]
pub struct Sieve {
    searcher: Searcher,
    variables: Vec<Value>,
    /// The verdicts of costly guards, by their number and the values of the variables and then the clocks.
    known: HashMap<(usize, Vec<Value>), bool>,
}

impl Sieve {
    #[inline]
    pub fn start(&mut self, state: &State, query: &Query) {
        self.searcher.start(state, query);
    }

    /// A guard that cannot be evaluated is an error.
    #[inline]
    pub fn next_embedding(&mut self, state: &State, query: &Query) -> Result<bool, Diagnostic> {
        while self.searcher.next_embedding(state, query)? {
            match &query.pattern.guarded {
                Some(written) if !self.admits(state, query, written)? => {}
                _ => return Ok(true),
            }
        }
        Ok(false)
    }

    #[inline]
    pub fn first_embedding(&mut self, state: &State, query: &Query) -> Result<bool, Diagnostic> {
        self.start(state, query);
        self.next_embedding(state, query)
    }

    #[inline]
    pub fn embedding(&self) -> Embedding<'_> {
        self.searcher.embedding()
    }

    /// As [`Searcher::multiplicity`].
    #[inline]
    pub fn multiplicity(&self, state: &State, query: &Query) -> Result<Count, Stop> {
        self.searcher.multiplicity(state, query)
    }

    /// The values of all variables at the embedding of a guarded pattern.
    pub fn variables(&self) -> &[Value] {
        &self.variables
    }

    fn admits(&mut self, state: &State, query: &Query, written: &Guarded) -> Result<bool, Diagnostic> {
        let (pattern, at) = (query.pattern, self.searcher.embedding());
        let reading = pattern.read(|index| pattern.revealed(index, state, |node| at.node(node)));
        self.variables.clear();
        self.variables.extend_from_slice(&query.variables[..written.first]);
        self.variables.extend(reading.found);
        let variables = &self.variables;
        if !reading.equations.iter().all(|&(expr, value)| expr.eval(variables).as_ref() == Ok(value)) {
            return Ok(false);
        }
        let Some(guard) = &written.guard else { return Ok(true) };
        let holds =
            || guard.holds(variables, &reading.clocks).map_err(|error| written.fault("the guard", variables, &error));
        let Some(number) = pattern.costly_guard else { return holds() };
        let clocks = reading.clocks.iter().map(|&time| Value::Int(time as i64));
        if self.known.len() == MOST_KNOWN {
            self.known.clear();
        }
        match self.known.entry((number, variables.iter().cloned().chain(clocks).collect())) {
            Entry::Occupied(known) => Ok(*known.get()),
            Entry::Vacant(unknown) => Ok(*unknown.insert(holds()?)),
        }
    }
}

impl Guarded {
    /// The error for an expression that fails at these values of all variables. `what` names it.
    #[cold]
    pub fn fault(&self, what: &str, variables: &[Value], problem: &dyn std::fmt::Display) -> Diagnostic {
        let own = self.variables.iter().zip(&variables[self.first..]);
        let values = Vec::from_iter(own.map(|(name, value)| format!("{name} = {value}"))).join(", ");
        let values = if values.is_empty() { values } else { format!(" for {values}") };
        Diagnostic::at(&self.span, format!("{what} of this pattern cannot be evaluated{values}: {problem}"))
    }
}
