//! Checks all the properties of a run, or of the runs that share a state space.

use base::source::Diagnostic;
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::answer;
use super::atoms::Atoms;
use super::context::{Context, Options};
use super::evaluator::Evaluator;
use super::properties::{Properties, Property};
use super::vacuity::Vacuity;
use crate::results::{Answer, Outcome};
use crate::system::System;

/// A property's answer in every state, by the state's number. Runs on the current rayon pool.
pub fn answers_by_state(
    properties: &Properties,
    property: &Property,
    system: &dyn System,
    options: &Options,
) -> Result<Vec<Answer>, Diagnostic> {
    let context = Context::new(&properties.formulas, &properties.atoms, system, options);
    let mut evaluator = Evaluator::new(context, &[property.formula])?;
    answer::answers(&mut evaluator, property.formula, &context.all()).map_err(|error| placed(error, property))
}

/// An error without a place of its own is reported at its property.
fn placed(error: Diagnostic, property: &Property) -> Diagnostic {
    Diagnostic { span: error.span.or_else(|| Some(property.written.span.clone())), ..error }
}

/// Gives an outcome for each of `properties.list`. Runs on the current rayon pool.
pub fn check(properties: &Properties, system: &dyn System, options: &Options) -> Result<Vec<Outcome>, Diagnostic> {
    Ok(check_sweep(&[properties], system, options)?.swap_remove(0))
}

/// As [`check`], for the same properties bound with several values of their constants. Atoms are evaluated once, and
/// measures that differ only in a step or time bound are solved in one pass.
pub fn check_sweep(
    variants: &[&Properties],
    system: &dyn System,
    options: &Options,
) -> Result<Vec<Vec<Outcome>>, Diagnostic> {
    // In one store, what the variants have in common is one formula.
    let (mut formulas, mut atoms) = (logic::full::Formulas::default(), Atoms::default());
    let (mut roots, mut uses) = (Vec::new(), Vec::new());
    for variant in variants {
        let used = variant.list.iter().flat_map(|property| &property.uses).map(|used| used.formula);
        let own: Vec<logic::Id> = variant.list.iter().map(|property| property.formula).chain(used).collect();
        let mut copies = formulas.import(&variant.formulas, &own, |atom| atoms.intern(&variant.atoms[atom.0]));
        uses.extend(copies.drain(variant.list.len()..));
        roots.extend(copies);
    }
    let context = Context::new(&formulas, &atoms.list, system, options);
    let (mut evaluator, mut vacuity) = (Evaluator::new(context, &[&roots[..], &uses].concat())?, Vacuity::default());
    let mut known: HashMap<logic::Id, Outcome> = HashMap::new();
    let (mut outcomes, mut uses) = (Vec::new(), &uses[..]);
    for (property, root) in variants.iter().flat_map(|variant| &variant.list).zip(roots) {
        let placed = |error| placed(error, property);
        let outcome = match known.entry(root) {
            Entry::Occupied(outcome) => outcome.get().clone(),
            Entry::Vacant(new) => new.insert(answer::outcome(&mut evaluator, root).map_err(placed)?).clone(),
        };
        let own = uses.split_off(..property.uses.len()).unwrap_or_default();
        outcomes
            .push(Outcome { warnings: vacuity.warnings(&mut evaluator, property, own).map_err(placed)?, ..outcome });
    }
    let mut outcomes = outcomes.into_iter();
    Ok(variants.iter().map(|variant| outcomes.by_ref().take(variant.list.len()).collect()).collect())
}
