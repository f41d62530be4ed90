//! A recorded sequence of states, as a transition system whose last state repeats for ever.

mod steps;
mod system;

use std::collections::BTreeSet;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;


use base::source::{Diagnostic, Source, Span};
use bigraphs::engine::State;
use bigraphs::language::Model;
use bigraphs::semantics::Reactions;
use bigraphs::structure::{Bigraph, Link, Name};

/// Entries are visited in parallel, so many at a time.
const CHUNK: usize = 256;

/// The matrix is exact, but its relative error must cover that of the rewards too.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Entry `i` of the file is state `i - 1`.
pub struct Trace {
    model: Arc<Model>,
    entries: Vec<(Bigraph, Span)>,
    matrix: solvers::Model,
    /// Empty: a trace has no deadlocks, since its last state repeats, and no unexplored states.
    no_states: FixedBitSet,
}

impl Trace {
    pub fn read(model: Arc<Model>, source: &Arc<Source>) -> Result<Self, Vec<Diagnostic>> {
        let entries = model.trace(source)?;
        let states = entries.len();
        let columns = (1..=states).map(|next| next.min(states - 1) as u32).collect();
        let matrix = solvers::Model::new(
            solvers::Kind::Mdp,
            Vec::new(),
            (0..=states).collect(),
            columns,
            vec![1.0; states],
            ROUNDING,
        );
        let matrix = matrix.map_err(|error| vec![Diagnostic::new(format!("the trace is too long: {error}"))])?;
        Ok(Self { model, entries, matrix, no_states: FixedBitSet::with_capacity(states) })
    }

    /// Each state with its place in the file. There is at least one.
    pub fn entries(&self) -> &[(Bigraph, Span)] {
        &self.entries
    }

    /// Visits each state, with its twins marked, and gives the results in order.
    ///
    /// Patterns are compiled for the outer names and the sharing of a state, and entries may differ in those. So
    /// `visit` gets stretches of numbered states that are made to agree, with reactions that fit them.
    fn each<R: Send>(
        &self,
        visit: impl Fn(&Reactions, &mut dyn Iterator<Item = (usize, State)>) -> Result<Vec<R>, Diagnostic> + Sync,
    ) -> Result<Vec<R>, Diagnostic> {
        let visit_chunk = |(chunk, entries): (usize, &[(Bigraph, Span)])| {
            let shares = |entry: &(Bigraph, Span)| entry.0.nodes.iter().any(|node| node.parents.len() != 1);
            let (mut results, mut first) = (Vec::new(), chunk * CHUNK);
            for stretch in entries.chunk_by(|a, b| shares(a) == shares(b) && a.0.regions == b.0.regions) {
                let names: BTreeSet<&Name> = stretch.iter().flat_map(|entry| outer_names(&entry.0)).collect();
                let reactions = Reactions::starting_from(Arc::clone(&self.model), &with_names(&stretch[0].0, &names));
                let mut states = stretch.iter().zip(first..).map(|(entry, number)| {
                    let mut state = reactions.state(&with_names(&entry.0, &names));
                    state.find_twins();
                    (number, state)
                });
                results.append(&mut visit(&reactions, &mut states)?);
                first += stretch.len();
            }
            Ok(results)
        };
        // Collected before the first error is picked, so that it is the same in every run.
        let chunks: Vec<Result<Vec<R>, Diagnostic>> =
            self.entries.par_chunks(CHUNK).enumerate().map(visit_chunk).collect();
        Ok(chunks.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    }
}

fn outer_names(bigraph: &Bigraph) -> impl Iterator<Item = &Name> {
    bigraph.links.iter().filter_map(|link| link.outer.as_ref())
}

/// The names that it lacks are idle.
fn with_names(bigraph: &Bigraph, names: &BTreeSet<&Name>) -> Bigraph {
    let (own, mut named) = (outer_names(bigraph).collect(), bigraph.clone());
    named.links.extend(names.difference(&own).map(|&name| Link { outer: Some(name.clone()), ..Link::default() }));
    named
}
