//! Property files, parsed once and then bound to a model for each value of their constants.
//!
//! Binding needs no state space, so mistakes in properties show before anything is explored.

use std::sync::Arc;

use base::Limits;
use base::source::{Diagnostic, Source, Span};
use bigraphs::structure::Value;
use logic::full::{Formulas, Node};
use logic::{Id, Mention, PropertyFile, Wording};

use super::atoms::Atoms;
use super::vocabulary::{self, Names, Subject};
use crate::results;
use crate::system::Atom;

/// The syntax of some sources, which are read as one file.
pub type ParsedProperties = PropertyFile;

/// One property of the input, with its formula.
#[derive(Clone, Debug)]
pub struct Property {
    pub written: results::Property,
    /// In [`Properties::formulas`].
    pub(crate) formula: logic::Id,
    pub(super) uses: Vec<Use>,
}

/// Properties whose names are resolved and whose types are checked.
#[derive(Debug)]
pub struct Properties {
    /// The selected ones, in the order of the input.
    pub list: Vec<Property>,
    /// The position in `list` of the property that [`Binder::under`] names. The others are about its strategy's chain.
    pub under: Option<usize>,
    /// The expressions of [`parse_with`], in their order.
    pub shown: Vec<Property>,
    pub warnings: Vec<Diagnostic>,
    /// What is right, but may be misread.
    pub notes: Vec<Diagnostic>,
    /// Those of the given constants that the properties declare or mention.
    pub used_constants: Vec<String>,
    /// The constants that the properties declare and that have a value, with that value as text.
    pub constants: Vec<(String, String)>,
    pub(crate) formulas: Formulas,
    /// By `logic::Atom`. Some may belong to no selected property.
    pub(crate) atoms: Vec<Atom>,
    /// Empty unless they come from [`Binder::bind_declarations`].
    pub(crate) declared: logic::Declared,
}

impl Properties {
    /// The properties and the shown expressions of some points of a sweep, point after point, in one store of formulas.
    /// What the points have in common is then the same formula. None of the properties is marked as `under`.
    pub fn merged(variants: &[&Self]) -> Self {
        let (mut formulas, mut atoms) = (Formulas::default(), Atoms::default());
        let (mut list, mut shown) = (Vec::new(), Vec::new());
        for variant in variants {
            let mut own = [variant.list.clone(), variant.shown.clone()];
            let mut places = Vec::new();
            for Property { formula, uses, .. } in own.iter_mut().flatten() {
                places.push(formula);
                places.extend(uses.iter_mut().map(|used| &mut used.formula));
            }
            let roots = Vec::from_iter(places.iter().map(|place| **place));
            let copies = formulas.import(&variant.formulas, &roots, |atom| atoms.intern(&variant.atoms[atom.0]));
            places.into_iter().zip(copies).for_each(|(place, copy)| *place = copy);
            list.append(&mut own[0]);
            shown.append(&mut own[1]);
        }
        let (under, warnings, notes, used_constants, constants, declared) = Default::default();
        Self { list, under, shown, warnings, notes, used_constants, constants, formulas, atoms: atoms.list, declared }
    }
}

/// Parses the sources as one file, and each of `shown` as one state expression. No model is needed yet.
pub fn parse_with(
    sources: &[Arc<Source>],
    shown: &[Arc<Source>],
    limits: &Limits,
) -> Result<ParsedProperties, Vec<Diagnostic>> {
    PropertyFile::parse_with(sources, shown, limits)
}

/// Parses and binds in one step.
#[cfg(any(test, fuzzing))]
pub fn bind(
    sources: &[Arc<Source>],
    subject: Subject<'_>,
    constants: &[(String, Value)],
    selection: &[String],
) -> Result<Properties, Vec<Diagnostic>> {
    Binder::new(&parse_with(sources, &[], &Limits::default())?, subject).bind(constants, selection)
}

/// Binds one file to one model, as often as a sweep needs. What does not depend on the constants is done only once.
pub struct Binder<'a> {
    file: &'a PropertyFile,
    names: Names<'a>,
    under: Option<&'a str>,
    has_succeeded: bool,
}

impl<'a> Binder<'a> {
    pub fn new(file: &'a ParsedProperties, subject: Subject<'a>) -> Self {
        Self { file, names: Names::new(file, subject), under: None, has_succeeded: false }
    }

    /// Names a minimum or maximum, on the chain of whose strategy the other properties will be checked.
    pub fn under(self, name: Option<&'a str>) -> Self {
        Self { under: name, ..self }
    }

    /// Resolves the file's names against the model and the given constants.
    ///
    /// `selection` holds names or positions of properties; if it is empty, all are selected. A Boolean constant is
    /// given as the text `true` or `false`.
    pub fn bind(&mut self, constants: &[(String, Value)], selection: &[String]) -> Result<Properties, Vec<Diagnostic>> {
        let mut settings = logic::Settings::default();
        (settings.selection, settings.under) = (selection, self.under);
        self.bind_with(constants, settings)
    }

    /// Binds the labels and reward structures that the file declares, and none of its properties.
    pub fn bind_declarations(&mut self, constants: &[(String, Value)]) -> Result<Properties, Vec<Diagnostic>> {
        let mut settings = logic::Settings::default();
        settings.skips_properties = true;
        self.bind_with(constants, settings)
    }

    fn bind_with(
        &mut self,
        constants: &[(String, Value)],
        settings: logic::Settings,
    ) -> Result<Properties, Vec<Diagnostic>> {
        let given: Vec<_> = constants.iter().map(|(name, value)| (name.clone(), vocabulary::given(value))).collect();
        let mut settings = settings;
        (settings.constants, settings.is_repeat) = (&given, self.has_succeeded);
        let binding = self.file.bind(&settings, &mut self.names);
        let atoms = self.names.finish().map_err(|stop| vec![stop])?;
        let logic::Binding {
            formulas,
            properties,
            under,
            expressions,
            warnings,
            notes,
            constants,
            used_constants,
            mentions,
            declared,
            ..
        } = binding?;
        self.refuse_unrecorded(&formulas, &properties)?;
        self.has_succeeded = true;
        let mentions = Mentions::new(mentions);
        let described = |property| {
            let used = |it: Mention| Use { formula: it.formula, wording: it.wording, span: self.file.place(it.span) };
            let uses = mentions.of(&property, &formulas).into_iter().map(used).collect();
            let logic::Property { name, text, span, formula } = property;
            let (span, is_assertion) = (self.file.place(span), formulas.sort(formula) == logic::Sort::Truth);
            let unit = results::Unit::of(&formulas, formula);
            Property { written: results::Property { name, text, span, is_assertion, unit }, formula, uses }
        };
        let [list, shown] = [properties, expressions].map(|all| all.into_iter().map(described).collect());
        let constants = constants.into_iter().map(|(name, value)| (name, vocabulary::text_of(&value))).collect();
        Ok(Properties { list, under, shown, warnings, notes, used_constants, constants, formulas, atoms, declared })
    }

    /// A budget on a trace would pass for nothing if its steps seemed to be free.
    fn refuse_unrecorded(&self, formulas: &Formulas, properties: &[logic::Property]) -> Result<(), Vec<Diagnostic>> {
        let is_unrecorded =
            |id: Id| matches!(&formulas[id], Node::Rewards(own, items) if self.names.is_unrecorded(own, items));
        let asks = |id: Id| matches!(&formulas[id], query @ Node::Query(..) if query.operands().into_iter().any(is_unrecorded));
        let faulty = properties.iter().filter(|property| formulas.parts(&[property.formula]).into_iter().any(asks));
        let refusal = |property: &logic::Property| {
            let message = "a trace does not record which action or rule took a step, so it cannot follow this reward";
            Diagnostic::at(&self.file.place(property.span), message)
                .with_help("on a trace, a reward bound takes rewards of states, and of `[]`")
        };
        let errors: Vec<_> = faulty.map(refusal).collect();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
}

/// A place in a property's text, or in a declaration that it uses.
#[derive(Clone, Debug)]
pub(super) struct Use {
    pub formula: Id,
    pub wording: Wording,
    pub span: Span,
}

/// Finds the uses of one property after another.
struct Mentions {
    /// In the order of the input.
    sorted: Vec<Mention>,
    /// The first for each formula and wording, but for labels: their formulas may also stand without them.
    first: hashbrown::HashMap<(Id, bool), Mention>,
}

impl Mentions {
    fn new(mut sorted: Vec<Mention>) -> Self {
        sorted.sort_by_key(|mention| (mention.span.text, mention.span.start));
        let plain = sorted.iter().rev().filter(|mention| mention.wording != Wording::Label);
        Self { first: plain.map(|it| ((it.formula, it.wording == Wording::Atom), *it)).collect(), sorted }
    }

    /// One mention of each atom, label and set of filtered states that the property has, in its own text if possible.
    fn of(&self, property: &logic::Property, formulas: &Formulas) -> Vec<Mention> {
        let position = |at| self.sorted.partition_point(|it| (it.span.text, it.span.start) < (property.span.text, at));
        let own = &self.sorted[position(property.span.start)..position(property.span.end)];
        let mut found = Vec::new();
        for part in formulas.parts(&[property.formula]) {
            let (formula, wording) = match formulas[part] {
                Node::Holds(_) | Node::Count(_) | Node::Aggregate(_) => (part, Wording::Atom),
                Node::Filter(_, _, states) => (states, Wording::FilterStates),
                _ => continue,
            };
            let mention = own.iter().find(|it| (it.formula, it.wording) == (formula, wording));
            found.extend(mention.or_else(|| self.first.get(&(formula, wording == Wording::Atom))));
        }
        let labels = own.iter().filter(|it| it.wording == Wording::Label && formulas.operator_depth(it.formula) == 0);
        found.extend(labels);
        found
    }
}
