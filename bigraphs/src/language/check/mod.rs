//! From the syntax tree to its meaning. A mistake is recorded where it is found, and evaluation goes on beside it.

mod actions;
mod declared;
mod expressions;
mod families;
mod rules;
mod spatial;
mod system;
mod terms;
mod trace;
mod values;
mod wirings;

use std::borrow::Cow;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

pub use system::{ParsedModel, load, load_within, parse, parse_within};

use super::program::{DeclarationId, Epoch, Program, Sort};
use super::syntax::tree::{Body, Call, Declaration, Word};
use super::syntax::trimmed;
use super::term::Term;
use super::wording::miscounted;
use super::{Domain, limits};
use crate::structure::{Expr, Name, Signature, Value, VariableId};
use base::source::{Diagnostic, Span};
pub use expressions::Operand;
use families::Variable;
use spatial::Points;
use trace::Contents;

/// Why something has no meaning.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// The error is on record.
    Reported,
    /// The shape depends on this variable, so the caller must try each of its values.
    Needs(VariableId),
}

pub type Outcome<T> = Result<T, Fault>;

/// What names mean within one body.
#[derive(Clone, Copy)]
pub struct Frame<'f> {
    parameters: &'f [Word],
    arguments: &'f [Operand],
    epoch: Epoch,
}

impl Frame<'_> {
    /// In the system block, a property or a trace.
    pub const TOP: Self = Self { parameters: &[], arguments: &[], epoch: Epoch::LAST };

    fn argument(&self, name: &str) -> Option<&Operand> {
        self.parameters.iter().rposition(|parameter| &*parameter.name == name).map(|at| &self.arguments[at])
    }
}

/// What a `big` or a `spatial` stands for.
#[derive(Clone)]
enum Meaning {
    Term(Arc<Term>),
    Points(Points),
}

type Meanings = HashMap<(DeclarationId, Vec<Operand>, Epoch), Outcome<Meaning>>;

/// Reads one model, or answers one question about it.
pub struct Evaluator<'p> {
    program: &'p Program,
    given: &'p HashMap<Name, Value>,
    /// The program's, except while a declaration is tried against earlier controls.
    signature: Cow<'p, Signature>,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    /// Those of the family at hand, by `VariableId`.
    variables: Vec<Variable>,
    /// Whether a domain that no call mentions becomes a variable, as in a declaration taken on its own.
    adopts_domains: bool,
    domains: HashMap<DeclarationId, Outcome<Arc<Domain>>>,
    /// For each constant that has dropped a fraction, its value with that fraction.
    untruncated: HashMap<DeclarationId, Expr>,
    meanings: Meanings,
    /// Meanings that depend on the variables at hand. `variable_reads` tells them from the others.
    passing_meanings: Meanings,
    variable_reads: usize,
    /// The declarations being evaluated, and those that ever were.
    active: HashSet<DeclarationId>,
    visited: HashSet<DeclarationId>,
    /// Whether a declaration was found to refer to itself.
    found_cycle: bool,
    /// The given constants that were used without being declared.
    supplied: HashSet<Name>,
    contents: Contents,
    /// What remains of each of the `limits`.
    steps_left: usize,
    places_left: usize,
    samples_left: usize,
}

impl<'p> Evaluator<'p> {
    pub fn new(program: &'p Program, given: &'p HashMap<Name, Value>) -> Self {
        let mut evaluator = Self {
            program,
            given,
            signature: Cow::Borrowed(&program.signature),
            errors: Vec::new(),
            warnings: Vec::new(),
            variables: Vec::new(),
            adopts_domains: false,
            domains: HashMap::new(),
            untruncated: HashMap::new(),
            meanings: HashMap::new(),
            passing_meanings: HashMap::new(),
            variable_reads: 0,
            active: HashSet::new(),
            visited: HashSet::new(),
            found_cycle: false,
            supplied: HashSet::new(),
            contents: Contents::default(),
            steps_left: limits::STEPS,
            places_left: limits::PLACES,
            samples_left: 20 * limits::SAMPLES,
        };
        evaluator.allow_for(program.bytes);
        evaluator
    }

    /// Raises the limits by what a text of this length may cost.
    pub fn allow_for(&mut self, bytes: usize) {
        self.steps_left += 2 * bytes;
        self.places_left += bytes;
    }

    /// In the order of the text.
    pub fn into_errors(self) -> Vec<Diagnostic> {
        in_order(self.errors)
    }

    pub fn has_given_up(&self) -> bool {
        self.errors.len() >= limits::MESSAGES || self.steps_left == 0
    }

    pub fn report(&mut self, error: Diagnostic) -> Fault {
        record(&mut self.errors, error);
        Fault::Reported
    }

    fn fail<T>(&mut self, span: &Span, message: impl Into<String>) -> Outcome<T> {
        Err(self.report(Diagnostic::at(span, message)))
    }

    fn warn(&mut self, warning: Diagnostic) {
        record(&mut self.warnings, warning);
    }

    fn spend(&mut self, steps: usize, span: &Span) -> Outcome<()> {
        if self.has_given_up() {
            return Err(Fault::Reported);
        }
        self.steps_left = self.steps_left.saturating_sub(steps);
        match self.steps_left {
            0 => self.fail(span, "working this out passes the limit of 2 million steps of evaluation"),
            _ => Ok(()),
        }
    }

    /// Evaluates every item, so that each reports its own mistakes.
    fn each<I: IntoIterator, T>(
        &mut self,
        items: I,
        mut evaluate: impl FnMut(&mut Self, I::Item) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let items = items.into_iter();
        let (mut results, mut failed) = (Vec::with_capacity(items.size_hint().0), false);
        for item in items {
            match evaluate(self, item) {
                Ok(result) => results.push(result),
                Err(Fault::Reported) if !self.has_given_up() => failed = true,
                Err(fault) => return Err(fault),
            }
        }
        if failed { Err(Fault::Reported) } else { Ok(results) }
    }

    pub fn resolve(&mut self, word: &Word, sort: Sort, epoch: Epoch) -> Outcome<DeclarationId> {
        let (program, name) = (self.program, &word.name);
        match program.find(name, epoch) {
            Some(id) if sort.admits(&program.declaration(id).body) => Ok(id),
            _ if program.file.unread.contains(name) => Err(Fault::Reported),
            Some(id) => {
                let found = program.declaration(id).body.noun();
                self.fail(&word.span, format!("`{name}` is a {found}, but a {} is expected here", sort.noun()))
            }
            None => {
                let capitalised = program.control_names().filter(|other| other.eq_ignore_ascii_case(name));
                self.unknown(
                    word,
                    sort.noun(),
                    program.names_of(sort).chain(capitalised.filter(|_| sort == Sort::Bigraph)),
                )
            }
        }
    }

    fn unknown<'a, T>(&mut self, word: &Word, noun: &str, known: impl Iterator<Item = &'a str>) -> Outcome<T> {
        let error = Diagnostic::at(&word.span, format!("no {noun} is called `{}`", word.name));
        if self.program.file.unread.contains(&word.name) || is_recorded(&self.errors, &error) {
            return Err(Fault::Reported);
        }
        Err(self.report(error.suggesting(&word.name, known)))
    }

    /// Checks that a declaration that is named at `at` is given as many values as it has parameters.
    fn check_count(&mut self, id: DeclarationId, given: usize, at: &Span) -> Outcome<()> {
        let Declaration { name, parameters, .. } = self.program.declaration(id);
        if parameters.len() == given {
            return Ok(());
        }
        let error = Diagnostic::at(at, miscounted(&name.name, parameters.len(), given));
        let parameters: Vec<_> = parameters.iter().map(|parameter| &*parameter.name).collect();
        let help =
            (!parameters.is_empty()).then(|| format!("it is declared as `{}({})`", name.name, parameters.join(", ")));
        Err(self.report(Diagnostic { help, ..error }))
    }

    /// The declaration that a call names, and its arguments.
    fn call(&mut self, call: &Call, sort: Sort, frame: Frame) -> Outcome<(DeclarationId, Vec<Operand>)> {
        let id = self.resolve(&call.name, sort, frame.epoch);
        let arguments = self.each(&call.args, |this, arg| this.operand(arg, frame))?;
        self.check_count(id?, arguments.len(), &call.name.span)?;
        Ok((id?, arguments))
    }

    /// A plain declaration sees the names of its own place, and a `fun` those of its caller's.
    fn frame<'f>(&self, id: DeclarationId, arguments: &'f [Operand], caller: Epoch) -> Frame<'f>
    where
        'p: 'f,
    {
        let parameters = &self.program.declaration(id).parameters;
        Frame { parameters, arguments, epoch: if parameters.is_empty() { self.program.epoch(id) } else { caller } }
    }

    /// Evaluates the body of a declaration that is named at `at`.
    fn within<T>(&mut self, id: DeclarationId, at: &Span, body: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if !self.active.insert(id) {
            self.found_cycle = true;
            let name = &self.program.declaration(id).name.name;
            return self.fail(at, format!("`{name}` refers to itself, so it would never end"));
        }
        self.visited.insert(id);
        let outcome = limits::deeper(|| body(self));
        self.active.remove(&id);
        outcome
    }

    /// The meaning of a `big` or `spatial`, worked out once for each list of arguments.
    fn meaning(&mut self, id: DeclarationId, arguments: Vec<Operand>, at: &Span, caller: Epoch) -> Outcome<Meaning> {
        self.spend(1 + arguments.iter().map(|argument| argument.size / 8).sum::<usize>(), at)?;
        let epoch = self.frame(id, &arguments, caller).epoch;
        let key = (id, arguments, epoch);
        if let Some(meaning) = self.meanings.get(&key) {
            return meaning.clone();
        }
        if let Some(meaning) = self.passing_meanings.get(&key) {
            self.variable_reads += 1;
            return meaning.clone();
        }
        let (reads, frame) = (self.variable_reads, self.frame(id, &key.1, caller));
        let meaning = self.within(id, at, |this| match &this.program.declaration(id).body {
            Body::Big(term) => this.term(term, frame).map(Meaning::Term),
            Body::Spatial(formula) => this.points(formula, frame).map(Meaning::Points),
            Body::Values(..) | Body::React(_) => unreachable!("the name was resolved as a predicate"),
        });
        let lasts = reads == self.variable_reads && meaning.is_ok();
        if lasts { &mut self.meanings } else { &mut self.passing_meanings }.insert(key, meaning.clone());
        meaning
    }
}

fn start(diagnostic: &Diagnostic) -> Option<usize> {
    diagnostic.span.as_ref().map(|span| span.bytes.start)
}

/// One message for each place is enough, however many instances share the mistake.
fn is_recorded(list: &[Diagnostic], new: &Diagnostic) -> bool {
    let place =
        |diagnostic: &Diagnostic| diagnostic.span.as_ref().map(|span| (Arc::as_ptr(&span.source), span.bytes.clone()));
    list.len() >= limits::MESSAGES || list.iter().any(|old| place(old) == place(new))
}

fn record(list: &mut Vec<Diagnostic>, new: Diagnostic) {
    if !is_recorded(list, &new) {
        list.push(new);
    }
}

fn in_order(mut list: Vec<Diagnostic>) -> Vec<Diagnostic> {
    list.sort_by_key(start);
    list.into_iter().map(|old| Diagnostic { span: old.span.as_ref().map(trimmed), ..old }).collect()
}
