//! The labels and reward structures that a property file declares, evaluated for an export.

use base::Limits;
use base::source::Diagnostic;
use fixedbitset::FixedBitSet;
use logic::{Id, Sort};

use super::context::{Context, Halt, Options};
use super::earnings;
use super::earnings::Earnings;
use super::evaluator::Evaluator;
use super::operands::Operands;
use super::properties::Properties;
use super::rewards;
use crate::system::System;

fn evaluate<T>(
    properties: &Properties,
    system: &dyn System,
    limits: &Limits,
    roots: &[Id],
    mut each: impl FnMut(&mut Evaluator, usize) -> Result<T, Halt>,
) -> Result<Vec<T>, Diagnostic> {
    let options = Options { limits: limits.clone(), ..Options::default() };
    let context = Context::new(&properties.formulas, &properties.atoms, system, &options);
    let mut evaluator = Evaluator::new(context, roots)?;
    let result = |position| {
        evaluator.begin_property();
        each(&mut evaluator, position).map_err(|halt| match halt {
            Halt::Stopped(stop) => stop.unwrap_or_else(|| context.cause_of_stop()).into(),
            Halt::GaveUp(reason) => Diagnostic::new(reason),
            Halt::Failed(error) => error,
        })
    };
    (0..roots.len()).map(result).collect()
}

/// The declared labels and then the shown expressions, each with its name or text and the states where it holds.
pub fn declared_labels(
    properties: &Properties,
    system: &dyn System,
    limits: &Limits,
) -> Result<Vec<(String, FixedBitSet)>, Diagnostic> {
    let shown = properties.shown.iter().map(|shown| (shown.written.name.clone(), shown.formula));
    let (names, roots): (Vec<String>, Vec<Id>) = properties.declared.labels.iter().cloned().chain(shown).unzip();
    evaluate(properties, system, limits, &roots, |evaluator, position| {
        let (truths, name) = (evaluator.everywhere(roots[position])?, &names[position]);
        evaluator.require_unstopped()?;
        let Some(state) = truths.unknown().first().copied() else { return Ok((name.clone(), truths.sure.clone())) };
        let fault =
            Diagnostic::new(format!("the label \"{name}\" cannot be exported, since it is unknown in state {state}"));
        let unexplored =
            (!system.unexplored().is_clear()).then(|| "it depends on states that were not explored".into());
        Err(Diagnostic { help: unexplored.or_else(|| evaluator.reasons().notes.first().cloned()), ..fault }.into())
    })
}

/// Fails unless each shown expression is true or false, as a label must be.
pub fn require_labels(properties: &Properties) -> Result<(), Diagnostic> {
    match properties.shown.iter().find(|shown| properties.formulas.sort(shown.formula) != Sort::Truth) {
        Some(shown) => Err(Diagnostic::at(&shown.written.span, "a label must be true or false, but this is a number")
            .with_help("compare it with something, or declare it as a reward in a property file")),
        None => Ok(()),
    }
}

/// The declared reward structures, with their names. Earnings are large, so each is handed to `keep` in its turn.
pub fn declared_rewards<T>(
    properties: &Properties,
    system: &dyn System,
    limits: &Limits,
    mut keep: impl FnMut(Option<&str>, Earnings) -> T,
) -> Result<Vec<T>, Diagnostic> {
    let (structures, parts) = (&properties.declared.rewards, std::cell::LazyCell::new(|| system.parts()));
    let roots: Vec<Id> = structures.iter().map(|&(_, id)| id).collect();
    evaluate(properties, system, limits, &roots, |evaluator, position| {
        // This refuses rewards that floats cannot hold.
        rewards::rounded(evaluator, roots[position])?;
        let earnings = earnings::by_part(evaluator, roots[position], &parts)?;
        Ok(keep(structures[position].0.as_deref(), earnings))
    })
}
