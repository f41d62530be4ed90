//! Properties against a built model: answers with bounds, explanations and strategies.
//!
//! [`bind`] needs no state space, so mistakes in properties show before anything is explored.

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
mod problem;
mod product;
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

use std::sync::Arc;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

pub use blame::{Blame, blame};
pub use explain::steps_to;

use self::atoms::Atoms;
use self::checker::Checker;
use self::vacuity::{Mentions, Use};
use self::vocabulary::Names;
use crate::results::{self, Outcome};
use crate::system::{Atom, System};
use base::Limits;
use base::source::{Diagnostic, Source};
use bigraphs::language;
use bigraphs::structure::Value;

/// The model whose names the properties use.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Model(&'a language::Model),
    /// A recorded run of the model, which is a transition system whatever the model's kind.
    Trace(&'a language::Model),
    /// Random runs of the model, which settle its choices.
    Simulated(&'a language::Model),
    /// The labels are in the order of `Atom::Imported`.
    Imported {
        system: &'a dyn System,
        labels: &'a [String],
    },
}

/// One property of the input, with its formula.
#[derive(Clone, Debug)]
pub struct Property {
    pub written: results::Property,
    /// In [`Properties::formulas`].
    pub(crate) formula: logic::Id,
    uses: Vec<Use>,
}

/// Properties whose names are resolved and whose types are checked.
#[derive(Debug)]
pub struct Properties {
    /// The selected ones, in the order of the input.
    pub list: Vec<Property>,
    pub warnings: Vec<Diagnostic>,
    /// What is right, but may be misread.
    pub notes: Vec<Diagnostic>,
    /// Those of the given constants that the properties declare or mention.
    pub used_constants: Vec<String>,
    pub(crate) formulas: logic::Formulas,
    /// By `logic::Atom`. Some may belong to no selected property.
    pub(crate) atoms: Vec<Atom>,
}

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

/// Reads the sources as one file, and resolves their names against the model and the given constants.
///
/// `selection` holds names or positions of properties; if it is empty, all are selected. A Boolean constant is given
/// as the text `true` or `false`.
pub fn bind(
    sources: &[Arc<Source>],
    subject: Subject<'_>,
    constants: &[(String, Value)],
    selection: &[String],
) -> Result<Properties, Vec<Diagnostic>> {
    let texts: Vec<&str> = sources.iter().map(|source| source.text.as_str()).collect();
    let constants: Vec<_> = constants.iter().map(|(name, value)| (name.clone(), vocabulary::given(value))).collect();
    let mut names = Names::new(sources, subject);
    let read = logic::read_in_full(&logic::Request { texts: &texts, constants: &constants, selection }, &mut names);
    let diagnostics =
        |messages: Vec<logic::Message>| messages.into_iter().map(|message| names.diagnostic(message)).collect();
    let logic::Reading { specification, notes, mentions, .. } = read.map_err(diagnostics)?;
    let logic::Specification { formulas, properties, warnings, used_constants } = specification;
    let mentions = Mentions::new(mentions);
    let list = properties.into_iter().map(|property| {
        let used = |it: logic::Mention| Use { formula: it.formula, wording: it.wording, span: names.span(it.span) };
        let uses = mentions.of(&property, &formulas).into_iter().map(used).collect();
        let logic::Property { name, text, span, formula } = property;
        let is_assertion = formulas.sort(formula) == logic::Sort::Truth;
        Property { written: results::Property { name, text, span: names.span(span), is_assertion }, formula, uses }
    });
    Ok(Properties {
        list: list.collect(),
        warnings: diagnostics(warnings),
        notes: diagnostics(notes),
        used_constants,
        formulas,
        atoms: names.atoms.list,
    })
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
        let placed =
            |error: Diagnostic| Diagnostic { span: error.span.or(Some(property.written.span.clone())), ..error };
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
