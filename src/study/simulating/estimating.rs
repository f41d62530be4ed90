//! Estimates of properties.

use std::sync::Arc;
use std::time::Instant;

use base::Kind;
use base::source::Diagnostic;

use super::expressions;
use super::settings::Simulating;
use super::sharing::{self, Set, Shared, Variant};
use crate::results::{Findings, Sampled};
use crate::simulate::{self, Estimates, Options, Splitting};
use crate::study::checking::unanswered;
use crate::study::{Errors, Study};

impl Study {
    /// With an importance, probabilities are estimated by splitting runs at its rising values.
    pub fn estimate(&self, importance: Option<&str>, how: &Simulating) -> Result<Findings, Errors> {
        let (started, mut prepared) = (Instant::now(), self.prepare()?);
        let (position, model) = prepared.first_model(sharing::simulated)?;
        if let Some(importance) = importance {
            if matches!(model.kind, Kind::Mdp | Kind::Lts) && self.questions.under.is_none() {
                let refusal = Diagnostic::new("splitting needs a DTMC or a CTMC, but this model leaves choices open");
                return Err(vec![
                    refusal.with_help("the runs of an MDP can be split under the strategy of a property"),
                ]);
            }
            let point = self.sweep.point(position);
            expressions::show(&mut prepared, ("importance", &[importance.into()]), (&model, &point))?;
        }
        sharing::sweep(&prepared, (position, model), started, &mut |set| estimate(set, importance.is_some(), how))
    }
}

/// If the runs are split, each point shows its importance and nothing else.
fn estimate(set: &Set, is_split: bool, how: &Simulating) -> Result<Shared, Diagnostic> {
    let (Set { model, chain, variants, merged }, &Simulating { seed, confidence, max_steps, .. }) = (set, how);
    let options = Options { effort: how.effort(false), confidence, seed, max_steps };
    let estimates = if is_split {
        let points = variants.iter().zip(&merged.shown);
        let importance = points.flat_map(|(it, shown)| std::iter::repeat_n(shown.formula, it.properties.list.len()));
        let splitting = Splitting { importance: &Vec::from_iter(importance), effort: how.effort(true) };
        simulate::estimate_rare(Arc::clone(model), *chain, merged, &options, splitting)
    } else {
        simulate::estimate(Arc::clone(model), *chain, merged, &options)
    };
    let (Estimates { outcomes, runs, steps, warnings }, stop) = match estimates {
        Ok(estimates) => (estimates, model.limits.reached()),
        Err(error) if error.stop().is_some() => {
            (Estimates { outcomes: unanswered(merged, &error), runs: 0, steps: 0, warnings: Vec::new() }, error.stop())
        }
        Err(error) => return Err(error),
    };
    let mut outcomes = outcomes.into_iter();
    let point = |Variant { properties, .. }: &Variant| {
        let importance = properties.shown.iter().filter(|_| is_split);
        let impossible = importance.flat_map(|it| properties.impossible_atoms(it, model));
        (outcomes.by_ref().take(properties.list.len()).collect(), impossible.collect())
    };
    let (points, sampled) = (variants.iter().map(point).collect(), Sampled { runs, steps, seed, confidence });
    Ok(Shared { points, sampled, warnings, stop })
}
