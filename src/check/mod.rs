//! Properties against a built model: answers with bounds, explanations and strategies.

mod answer;
mod atoms;
mod blame;
mod checker;
mod compare;
mod exact;
mod explain;
mod filter;
mod graph;
mod halt;
mod likeliest;
mod ltl;
mod measure;
pub(crate) mod operator;
mod problem;
mod product;
mod properties;
mod quantifier;
mod rewards;
mod scope;
mod strategy;
mod sweep;
#[cfg(test)]
mod tests;
mod truth;
mod vacuity;
mod value;
mod vocabulary;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

pub use blame::{Blame, blame};
pub use explain::steps_to;

pub use properties::{Binder, ParsedProperties, Properties, Property, bind, parse};
pub use vocabulary::Subject;

use self::atoms::Atoms;
use self::checker::Checker;
use crate::results::{Answer, Outcome};
use crate::system::System;
use base::Limits;
use base::source::Diagnostic;

/// How to check.
#[derive(Clone, Debug)]
pub struct Options {
    /// How far apart the bounds may be, relative to the value.
    pub precision: f64,
    /// Solve in rationals.
    pub exact: bool,
    /// Find paths that explain the answers.
    pub explain: bool,
    /// Find strategies for minima and maxima.
    pub strategies: bool,
    /// When one stops the work, the answers that remain are unknown, with sound bounds.
    pub limits: Limits,
}

impl Default for Options {
    fn default() -> Self {
        Self { precision: 1e-6, exact: false, explain: true, strategies: false, limits: Limits::default() }
    }
}

/// A property's answer in every state, by the state's number. Runs on the current rayon pool.
pub fn answers_by_state(
    properties: &Properties,
    property: &Property,
    system: &dyn System,
    options: &Options,
) -> Result<Vec<Answer>, Diagnostic> {
    let mut checker = Checker::new(&properties.formulas, &[property.formula], &properties.atoms, system, options)?;
    checker.answers(property.formula, &checker.all()).map_err(|error| placed(error, property))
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
/// properties that differ only in a step or time bound are solved in one pass.
pub fn check_sweep(
    variants: &[&Properties],
    system: &dyn System,
    options: &Options,
) -> Result<Vec<Vec<Outcome>>, Diagnostic> {
    // In one store, what the variants have in common is one formula.
    let (mut formulas, mut atoms) = (logic::Formulas::default(), Atoms::default());
    let (mut roots, mut uses) = (Vec::new(), Vec::new());
    for variant in variants {
        let used = variant.list.iter().flat_map(|property| &property.uses).map(|used| used.formula);
        let own: Vec<logic::Id> = variant.list.iter().map(|property| property.formula).chain(used).collect();
        let mut copies = formulas.import(&variant.formulas, &own, |atom| atoms.intern(&variant.atoms[atom.0]));
        uses.extend(copies.drain(variant.list.len()..));
        roots.extend(copies);
    }
    let mut checker = Checker::new(&formulas, &[&roots[..], &uses].concat(), &atoms.list, system, options)?;
    checker.prepare(&roots);
    let mut known: HashMap<logic::Id, Outcome> = HashMap::new();
    let (mut outcomes, mut uses) = (Vec::new(), &uses[..]);
    for (property, root) in variants.iter().flat_map(|variant| &variant.list).zip(roots) {
        let placed = |error| placed(error, property);
        let outcome = match known.entry(root) {
            Entry::Occupied(outcome) => outcome.get().clone(),
            Entry::Vacant(new) => new.insert(checker.outcome(root).map_err(placed)?).clone(),
        };
        let own = uses.split_off(..property.uses.len()).unwrap_or_default();
        outcomes.push(Outcome { warnings: checker.vacuities(property, own).map_err(placed)?, ..outcome });
    }
    let mut outcomes = outcomes.into_iter();
    Ok(variants.iter().map(|variant| outcomes.by_ref().take(variant.list.len()).collect()).collect())
}
