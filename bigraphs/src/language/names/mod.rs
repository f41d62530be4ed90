//! The second pass: which control, parameter or declaration each name stands for.
//!
//! A name that stands for nothing is not yet an error. It may be a constant that is given later, and a mistake in a
//! `fun` that nothing calls is only a warning. So it is bound to nothing, and reported when the checks reach it.

mod resolve;
mod scope;
mod symbols;
pub mod tree;

use std::cell::Cell;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::maximum;
use super::reporter::{Failure, Fallible, Reporter};
use super::syntax::tree::{self as syntax, Word};
use super::wording::indefinite;
use crate::structure::{ClockId, ControlId, Name, Signature};
use base::source::{Diagnostic, Source};
use resolve::Resolver;
use symbols::Symbols;
pub use symbols::{DeclarationId, Epoch};
use tree::{ActionBlock, Aggregate, Binding, Body, Clock, Declaration, Form, Reference, System, Term};

/// The statements of a model with their names bound. It does not depend on the constants.
#[derive(Debug)]
pub struct Program {
    /// In the order in which they were read.
    pub files: Vec<Arc<Source>>,
    pub action_blocks: Vec<ActionBlock>,
    pub system: System,
    /// Every `clock` statement. A model that has one is timed.
    pub clocks: Vec<Clock>,
    /// In the order of their first declarations.
    global_clocks: HashMap<Name, ClockId>,
    /// Whether a control holds an irrational value rounded. It does in a model that has a `?n`, `sqrt`, `exp` or
    /// `log`. In BigraphER's language, numbers that differ make different nodes however close they are.
    pub rounds: bool,
    declarations: Vec<Declaration>,
    symbols: Symbols,
    /// The words of statements that could not be parsed. Any of them may have been meant as a declaration.
    unread: HashSet<Name>,
}

/// What a place in the text needs a name to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Expected {
    Constant,
    Bigraph,
    Predicate,
    Rule,
    Invariant,
    Clock,
    /// What `for` goes through, and what can be given a value.
    Source,
}

impl Program {
    /// Also gives a warning for each name that is declared again, or that a term cannot refer to.
    pub fn new(root: syntax::Root) -> (Self, Vec<Diagnostic>) {
        let syntax::Root { files, controls, declarations, clocks, action_blocks, system, unread } = root;
        let (symbols, warnings) = Symbols::new(controls, &declarations);
        let rounds = Cell::new(false);
        let resolver = Resolver::new(&symbols, &[], &rounds);
        let declarations = resolver.declarations(declarations);
        let action_blocks = action_blocks.into_iter().map(|block| resolver.action_block(block)).collect();
        let system = resolver.system(system, &declarations);
        let clocks: Vec<_> = clocks.into_iter().map(|clock| resolver.clock(clock)).collect();
        let mut global_clocks = HashMap::new();
        for clock in clocks.iter().filter(|clock| clock.is_global) {
            let next = ClockId::new(global_clocks.len());
            global_clocks.entry(clock.name.name.clone()).or_insert(next);
        }
        let rounds = rounds.get();
        (Self { files, action_blocks, system, clocks, global_clocks, rounds, declarations, symbols, unread }, warnings)
    }

    /// Binds the names of a term that stands outside the declarations, such as an entry of a trace.
    pub fn resolve(&self, term: syntax::Term) -> Term {
        Resolver::new(&self.symbols, &[], &Cell::default()).term(term)
    }

    /// Binds the names of a pattern in a property, whose constants are the `parameters`.
    pub fn resolve_pattern(&self, term: syntax::Term, parameters: &[Word]) -> Term {
        Resolver::new(&self.symbols, parameters, &Cell::default()).pattern(term)
    }

    pub fn resolve_aggregate(&self, aggregate: syntax::Aggregate, parameters: &[Word]) -> Aggregate {
        Resolver::new(&self.symbols, parameters, &Cell::default()).aggregate(aggregate)
    }

    pub fn resolve_call(&self, call: syntax::Call) -> tree::Call {
        Resolver::new(&self.symbols, &[], &Cell::default()).call(call)
    }

    /// Binds a name that stands outside the model, such as a label in a property.
    pub fn reference(&self, word: Word) -> Reference {
        Resolver::new(&self.symbols, &[], &Cell::default()).declared(word)
    }

    pub fn global_clock(&self, name: &str) -> Option<ClockId> {
        self.global_clocks.get(name).copied()
    }

    /// By `ClockId`.
    pub fn global_clock_names(&self) -> Vec<Name> {
        let mut clocks: Vec<_> = self.global_clocks.iter().collect();
        clocks.sort_unstable_by_key(|(_, id)| **id);
        clocks.into_iter().map(|(name, _)| name.clone()).collect()
    }

    pub fn control(&self, name: &str) -> Option<ControlId> {
        self.symbols.control(name)
    }

    /// Moves out the trees of long bigraphs, such as floor plans. They are large, and seldom needed after loading.
    pub fn detach_long_terms(&mut self) -> Vec<Arc<Term>> {
        const LONG: usize = 4 << 10;
        let mut detached = Vec::new();
        for declaration in self.declarations.iter_mut().filter(|declaration| declaration.parameters.is_empty()) {
            if let Body::Big(term) = &mut declaration.body
                && term.span.bytes.len() > LONG
                && !matches!(term.form, Form::Pattern(_))
            {
                let span = term.span.clone();
                let stand_in = |tree: &_| Term { form: Form::Detached(Clone::clone(tree)), span };
                detached.push(Arc::new_cyclic(|tree| std::mem::replace(term, stand_in(tree))));
            }
        }
        detached
    }

    /// The length of all the files, on which some of the maxima depend.
    pub fn bytes(&self) -> usize {
        self.files.iter().map(|file| file.text.len()).sum()
    }

    pub fn signature(&self) -> &Signature {
        &self.symbols.signature
    }

    /// The signatures from before some control was declared again, starting with the one at this declaration.
    pub fn earlier_signatures(&self, id: DeclarationId) -> impl Iterator<Item = Signature> {
        self.symbols.earlier_signatures(id).take(maximum::MESSAGES)
    }

    pub fn declaration(&self, id: DeclarationId) -> &Declaration {
        &self.declarations[id.index()]
    }

    /// In written order.
    pub fn declarations(&self) -> impl Iterator<Item = (DeclarationId, &Declaration)> {
        self.declarations.iter().enumerate().map(|(position, declared)| (DeclarationId::new(position), declared))
    }

    /// The declarations that nothing replaces, in written order.
    pub fn current(&self) -> impl Iterator<Item = (DeclarationId, &Declaration)> {
        self.declarations().filter(|(id, _)| self.is_current(*id))
    }

    /// Whether no later declaration replaces it.
    pub fn is_current(&self, id: DeclarationId) -> bool {
        self.last(&self.declaration(id).name.name).is_some_and(|(last, _)| last == id)
    }

    /// What the name means after all declarations.
    pub fn last(&self, name: &str) -> Option<(DeclarationId, &Declaration)> {
        let id = self.symbols.version(self.symbols.symbol(name)?, Epoch::LAST);
        Some((id, self.declaration(id)))
    }

    /// The epoch in which the body of a declaration is read. A plain declaration sees the names of its own place, and
    /// a `fun` sees those of its caller's.
    pub fn epoch_within(&self, id: DeclarationId, caller: Epoch) -> Epoch {
        if self.declaration(id).parameters.is_empty() { self.symbols.epoch(id) } else { caller }
    }

    /// The declaration that a reference means in this epoch, if it means any.
    pub fn find(&self, reference: &Reference, epoch: Epoch) -> Option<(DeclarationId, &Declaration)> {
        let Binding::Declared(symbol) = reference.binding else { return None };
        let id = self.symbols.version(symbol, epoch);
        Some((id, self.declaration(id)))
    }

    /// As [`Self::find`], but reports a name that means nothing, or something else than is expected.
    pub fn expect(
        &self,
        reference: &Reference,
        expected: Expected,
        epoch: Epoch,
        reporter: &Reporter,
    ) -> Fallible<DeclarationId> {
        let name = &reference.name;
        match self.find(reference, epoch) {
            Some((id, declaration)) if expected.admits(&declaration.body) => Ok(id),
            _ if self.may_be_unread(name) => Err(Failure::Reported),
            Some((_, declaration)) => {
                let (found, expected) = (indefinite(noun(&declaration.body)), indefinite(expected.noun()));
                reporter.fail(&reference.span, format!("`{name}` is {found}, but {expected} is expected here"))
            }
            None => {
                let capitalised = self.control_names().filter(|other| other.eq_ignore_ascii_case(name));
                let known = self.names_of(expected).chain(capitalised.filter(|_| expected == Expected::Bigraph));
                Err(self.unknown(reference, expected.noun(), known, reporter))
            }
        }
    }

    /// Reports a name that is no control.
    pub fn expect_control(&self, reference: &Reference, reporter: &Reporter) -> Fallible<ControlId> {
        if let Binding::Control(id) = reference.binding {
            return Ok(id);
        }
        let lower_case = self.names_of(Expected::Bigraph).filter(|other| other.eq_ignore_ascii_case(&reference.name));
        Err(self.unknown(reference, "control", self.control_names().chain(lower_case), reporter))
    }

    fn unknown<'a>(
        &self,
        reference: &Reference,
        noun: &str,
        known: impl Iterator<Item = &'a str>,
        reporter: &Reporter,
    ) -> Failure {
        let Reference { name, span, .. } = reference;
        if self.may_be_unread(name) || !reporter.takes_error_at(span) {
            return Failure::Reported;
        }
        reporter.error(Diagnostic::at(span, format!("no {noun} is called `{name}`")).suggesting(name, known))
    }

    /// Whether a statement with a mistake of syntax may have declared the name, so that it needs no error of its own.
    pub fn may_be_unread(&self, name: &str) -> bool {
        self.unread.contains(name)
    }

    pub fn names_of(&self, expected: Expected) -> impl Iterator<Item = &str> {
        let fitting = self.declarations.iter().filter(move |declaration| expected.admits(&declaration.body));
        fitting.map(|declaration| &*declaration.name.name)
    }

    fn control_names(&self) -> impl Iterator<Item = &str> {
        self.signature().controls.iter().map(|control| &*control.name)
    }
}

impl Expected {
    pub fn admits(self, body: &Body) -> bool {
        match body {
            Body::Values(..) => matches!(self, Self::Constant | Self::Source),
            Body::Table(_) => self == Self::Source,
            Body::Invariant(_) => self == Self::Invariant,
            Body::Clock => self == Self::Clock,
            Body::Big(_) => matches!(self, Self::Bigraph | Self::Predicate),
            Body::Spatial(_) => self == Self::Predicate,
            Body::React(_) => self == Self::Rule,
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Constant => "constant",
            Self::Bigraph => "bigraph",
            Self::Predicate => "bigraph or spatial formula",
            Self::Rule => "rule",
            Self::Invariant => "invariant",
            Self::Clock => "global clock",
            Self::Source => "table or domain",
        }
    }
}

fn noun(body: &Body) -> &'static str {
    match body {
        Body::Values(..) => "constant",
        Body::Big(_) => "bigraph",
        Body::Spatial(_) => "spatial formula",
        Body::React(_) => "rule",
        Body::Invariant(_) => "invariant",
        Body::Clock => "clock",
        Body::Table(_) => "table",
    }
}
