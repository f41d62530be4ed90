//! The run that checks a recorded sequence of states.

use std::sync::Arc;
use std::time::Instant;

use base::source::Source;
use bigraphs::change;

use super::built::paired;
use super::{Errors, Study};
use crate::check::{self, Blame, Options, Subject};
use crate::results::{Answer, Breach, Checked, Entry, Fault, Findings, Method, Run, Size, Traced};
use crate::trace::Trace;

impl Study {
    /// With `follows_rules`, it also looks for the first step that no rule allows.
    pub fn trace(&self, source: &Arc<Source>, follows_rules: bool, options: &Options) -> Result<Findings, Errors> {
        let (started, constants, prepared) = (Instant::now(), self.single_point()?, self.prepare()?);
        let (model, properties) = prepared.load_and_bind(&constants, |model| Subject::Trace(model))?;
        let trace = Trace::read(Arc::clone(&model), source)?;
        let build = started.elapsed();

        self.limits.start_phase();
        let options = Options { explain: false, limits: self.limits.clone(), ..options.clone() };
        let outcomes = check::check(&properties, &trace, &options).map_err(|error| vec![error])?;
        let entry = |state: usize| {
            let (entries, signature) = (trace.entries(), &model.signature);
            let change = match state.checked_sub(1) {
                Some(before) => change::describe(&entries[before].0, &entries[state].0, signature).to_string(),
                None => entries[state].0.print(signature),
            };
            Entry { state, change }
        };
        let (results, mut faults) = (paired(&properties, outcomes), Vec::new());
        for (property, Checked { outcome, .. }) in properties.list.iter().zip(&results) {
            let is_false = outcome.answer == Answer::Truth(Some(false));
            let blame = if is_false { check::blame(&properties, property, &trace) } else { Ok(None) };
            let fault = |Blame { state, inner }| Fault { entry: entry(state), inner: inner.map(entry) };
            faults.push(blame.map_err(|error| vec![error])?.map(fault));
        }
        let breach = follows_rules.then(|| trace.first_breach()).transpose().map_err(|error| vec![error])?;
        let breach = breach.map(|found| found.map(|it| Breach { entry: entry(it.state), enabled: it.enabled }));
        let places = trace.entries().iter().map(|(_, place)| place.clone()).collect();
        let run = Run {
            method: Method::Traced(Box::new(Traced { places, faults, breach })),
            build,
            check: started.elapsed() - build,
            ..prepared.run(0, Size::of(&trace), &model.warnings, &properties, results)
        };
        let mut findings = Findings { title: source.name.clone(), runs: vec![run], ..Findings::default() };
        self.voice.conclude(&mut findings);
        Ok(findings)
    }
}
