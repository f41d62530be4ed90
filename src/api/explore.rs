//! From a model to its state space, with the labels that were asked for.

use std::time::Instant;

use base::source::{Diagnostic, Source, Span};
use bigraphs::language;

use super::{Error, Model, StateSpace};
use crate::study::{Input, require_used};
use crate::system::Atom;

impl Model {
    /// Builds the state space, on the current rayon thread pool, or reads that of an imported model.
    pub fn explore(&self) -> Result<StateSpace, Error> {
        let (started, work) = (Instant::now(), self.work()?);
        let (built, labels) = work.run(|study| {
            let (constants, prepared) = (study.single_point()?, study.prepare()?);
            if let Input::Explicit(path) = &study.input {
                if !self.labels.is_empty() {
                    let refusal = "further labels need a .big model; an imported one keeps all the labels that it has";
                    return Err(vec![Diagnostic::new(refusal)]);
                }
                require_used(&constants, None, None)?;
                return Ok((study.import(path)?, Vec::new()));
            }
            let model = prepared.load(&constants)?;
            drop(prepared);
            require_used(&constants, Some(&model), None)?;
            let labels = self.labels.iter().map(|name| Ok((name.clone(), atom(&model, name)?)));
            let labels = labels.collect::<Result<_, _>>().map_err(|error| vec![error])?;
            Ok((study.explore(model)?, labels))
        })?;
        let mut space = StateSpace::new(built, work, started.elapsed());
        (space.labels, space.constants) = (labels, self.constants.clone());
        Ok(space)
    }
}

fn atom(model: &language::Model, name: &str) -> Result<Atom, Diagnostic> {
    match model.label(name, &Span::new(&Source::new("<label>", name), 0..name.len())) {
        Some(predicate) => predicate.map(Atom::Predicate),
        None => Err(Diagnostic::new(format!("the model has no predicate `{name}`"))
            .suggesting(name, model.label_names().iter().map(String::as_str))),
    }
}
