//! Runs the checks and the lowering on each part of a model, and on what properties, traces and pictures ask for.

mod actions;
mod stepping;
mod timing;

use std::sync::Arc;

use super::check::{CheckedBody, CheckedCall, Checker, Operand};
use super::family::Domain;
use super::given::Given;
use super::items::{
    Action, Aggregate, Declared, DeclaredItem, ListedPredicate, Predicate, PriorityClass, Rule, Timing,
};
use super::lower::{self, Caps, Infinity, Lowering};
use super::maximum;
use super::names::tree::{Body, Call, Class, Form, Listed, Values, Word};
use super::names::{DeclarationId, Epoch, Expected, Program};
use super::reporter::{Failure, Fallible, Reporter};
use super::syntax::{Entries, parse_aggregate, parse_pattern, trimmed};
use crate::structure::{Bigraph, Expr, Name, Signature, Value, VariableId};
use base::Kind;
use base::source::{Diagnostic, Source, Span};

/// What the system block stands for.
pub struct LoweredSystem {
    /// With the caps of its clocks.
    pub signature: Signature,
    pub init: Bigraph,
    pub classes: Vec<PriorityClass>,
    pub predicates: Vec<ListedPredicate>,
    pub actions: Vec<Action>,
    pub timing: Option<Timing>,
    /// The given constants that the model mentions without declaring them.
    pub supplied: Vec<Name>,
}

pub struct Passes<'a> {
    program: &'a Program,
    signature: &'a Signature,
    given: &'a Given,
    reporter: &'a Reporter<'a>,
    checker: Checker<'a>,
    lowering: Lowering<'a>,
    caps: Caps,
}

/// The system block.
impl<'a> Passes<'a> {
    pub fn new(program: &'a Program, given: &'a Given, reporter: &'a Reporter<'a>) -> Self {
        reporter.allow_for_tables(given.table_bytes());
        Self::with_signature(program, program.signature(), given, reporter)
    }

    fn with_signature(
        program: &'a Program,
        signature: &'a Signature,
        given: &'a Given,
        reporter: &'a Reporter<'a>,
    ) -> Self {
        let checker = Checker::new(program, signature, given, reporter);
        let lowering = Lowering::new(program.bytes() + given.table_bytes(), reporter);
        Self { program, signature, given, reporter, checker, lowering, caps: Caps::default() }
    }

    /// Lowers the system block, and then looks for mistakes in the declarations that it does not use.
    pub fn system(&mut self) -> Fallible<LoweredSystem> {
        let (system, reporter) = (&self.program.system, self.reporter);
        let init = system.init.as_ref().map_or(Ok(Bigraph::default()), |written| {
            let term = self.checker.ground(written, "the initial bigraph")?;
            let init = self.lowering.bigraph(&term, &written.span)?;
            self.time_state(&init, &written.span).map(|()| init)
        });
        let classes = reporter.each(system.classes.iter().flatten(), |class| self.class(class));
        let predicates = reporter.each(system.predicates.iter().flatten(), |listed| {
            self.shapes(&listed.call, false, |this| this.listed_predicate(listed))
        });
        let actions = self.actions(classes.as_deref().unwrap_or_default());
        let (invariants, timed) = (self.invariants(), self.check_timed());
        self.check_unused_declarations();
        let system = LoweredSystem {
            predicates: predicates?.into_iter().flatten().collect(),
            signature: self.signature.clone(),
            init: init?,
            classes: classes?,
            actions: actions?,
            timing: None,
            supplied: self.checker.supplied(),
        };
        timed.and(self.with_timing(system, invariants?))
    }

    fn class(&mut self, &Class { instantaneous, ref rules }: &Class) -> Fallible<PriorityClass> {
        let weights_count = !instantaneous && self.program.system.kind.is_some_and(|kind| kind != Kind::Lts);
        let infinity = if weights_count { Infinity::Refused } else { Infinity::Allowed };
        let rules = self.reporter.each(rules, |written| {
            self.shapes(written, instantaneous, |this| {
                let call = this.rule_call(written)?;
                let branches = this.rule(&call, infinity)?;
                if instantaneous && branches.len() > 1 {
                    let message = format!("`{}` has several branches, so it cannot be instantaneous", call.family.name);
                    let help = "an instantaneous rule has one outcome; list this one in an ordinary class, as `{...}`";
                    return Err(this.reporter.error(Diagnostic::at(&written.name.span, message).with_help(help)));
                }
                Ok(branches)
            })
        })?;
        Ok(PriorityClass { instantaneous, rules: rules.into_iter().flatten().flatten().collect() })
    }

    fn rule_call(&mut self, written: &Call) -> Fallible<CheckedCall> {
        let call = self.checker.family_call(written, Expected::Rule)?;
        self.lowering.sample_arguments(&call, written).map(|()| call)
    }

    /// One for each branch.
    fn rule(&mut self, call: &CheckedCall, infinity: Infinity) -> Fallible<Vec<Rule>> {
        let checked = self.checker.rule(call);
        let mut branches = self.lowering.rule(call, checked, infinity)?;
        self.reporter.each(&mut branches, |rule| self.time_rule(call, rule))?;
        Ok(branches)
    }

    fn predicate(&mut self, id: DeclarationId, arguments: Vec<Operand>, at: &Span) -> Fallible<Predicate> {
        let body = self.checker.instance(id, arguments, at)?;
        self.lowering.predicate(body, None, at)
    }

    fn listed_predicate(&mut self, listed: &Listed) -> Fallible<ListedPredicate> {
        let span = &listed.call.name.span;
        let call = self.checker.family_call(&listed.call, Expected::Predicate)?;
        let predicate = self.predicate(call.id, call.arguments.clone(), span)?;
        match &predicate {
            Predicate::Pattern(pattern) => self.lowering.sample_nodes(&call, pattern, span)?,
            Predicate::Guarded(pattern) => self.lowering.sample_nodes(&call, &pattern.bigraph, span)?,
            Predicate::Spatial(_) => {}
        }
        self.time_predicate(&call, &predicate, span)?;
        let reward = listed.reward.as_ref().map(|written| {
            let reward = self.checker.reward(written, &[])?;
            self.lowering.sample_reward(&call, &reward, &written.span).map(|()| reward)
        });
        Ok(ListedPredicate { reward: reward.transpose()?, family: call.family, span: span.clone(), predicate })
    }

    /// One result for each shape that the call's instances have. If `in_order`, the instances keep their order.
    fn shapes<T>(&mut self, call: &Call, in_order: bool, build: impl Fn(&mut Self) -> Fallible<T>) -> Fallible<Vec<T>> {
        self.checker.start_family(call)?;
        let (mut shapes, places) = (Vec::new(), self.lowering.places_left);
        // The fixed variables, each with the position of its next value.
        let mut fixed: Vec<(VariableId, u64)> = Vec::new();
        loop {
            match build(self) {
                Ok(shape) => shapes.push(shape),
                Err(Failure::DependsOn(_)) if in_order => fixed.push((VariableId::new(fixed.len()), 0)),
                Err(Failure::DependsOn(variable)) => fixed.push((variable, 0)),
                Err(failure) => return Err(failure),
            }
            while let Some((variable, _)) = fixed.pop_if(|(variable, next)| *next == self.domain_of(*variable).len()) {
                self.checker.fix(variable, None);
            }
            let Some((variable, next)) = fixed.last_mut() else { return Ok(shapes) };
            let too_large = !shapes.is_empty() && places - self.lowering.places_left > maximum::EXPANDED_PLACES;
            if shapes.len() >= maximum::SHAPES || too_large {
                let name = &self.checker.variables().list[variable.index()].name;
                let message = format!(
                    "`{name}` decides the shape of `{}`, and its values pass the limit of 50,000 shapes or 2 million nodes",
                    call.name.name
                );
                let help = "keep the number as the value of a node, as in `Count(n)`: such a family has no limit";
                return Err(self.reporter.error(Diagnostic::at(&call.name.span, message).with_help(help)));
            }
            self.checker.fix(*variable, Some(self.domain_of(*variable).get(*next)));
            *next += 1;
        }
    }

    fn domain_of(&self, variable: VariableId) -> &Domain {
        &self.checker.variables().list[variable.index()].domain
    }
}

/// Declarations taken on their own, with their parameters as variables: to check the unused ones, and to draw any.
impl Passes<'_> {
    /// A mistake in a `fun` that nothing calls is only a warning, unless it refers to itself. So is a mistake that
    /// comes from declaring a control again.
    fn check_unused_declarations(&mut self) {
        let (program, reporter) = (self.program, self.reporter);
        for (id, declaration) in program.declarations() {
            let is_range = matches!(&declaration.body, Body::Values(_, values) if matches!(**values, Values::Range(_)));
            if declaration.parameters.is_empty() && (is_range || program.is_current(id)) {
                let errors = reporter.error_count();
                self.check_if_unused(id);
                if reporter.error_count() > errors && self.fits_earlier_controls(id) {
                    let Word { name, span } = &declaration.name;
                    let warning =
                        Diagnostic::at(span, format!("`{name}` is left out, since it fits only earlier controls"));
                    let cause = reporter.withdraw_errors(errors).into_iter().next().map(|error| error.message);
                    reporter.warn(Diagnostic { help: cause, ..warning });
                }
            }
        }
        for (id, _) in program.current().filter(|(_, declaration)| !declaration.parameters.is_empty()) {
            if reporter.error_count() > 0 {
                return;
            }
            self.check_if_unused(id);
            if self.checker.found_cycle() {
                return;
            }
            // A mistake that shows only with a value made up for a parameter may be none.
            let made_up = self.checker.variables().list.iter().any(|variable| variable.fixed.is_some());
            reporter.withdraw_errors(0).into_iter().filter(|_| !made_up).for_each(|error| reporter.warn(error));
        }
    }

    /// Whether a declaration has no mistake under some controls that later declarations have replaced.
    fn fits_earlier_controls(&self, id: DeclarationId) -> bool {
        self.program.earlier_signatures(id).any(|signature| {
            self.reporter.succeeds(|trial| {
                Passes::with_signature(self.program, &signature, self.given, trial).check_if_unused(id)
            })
        })
    }

    fn check_if_unused(&mut self, id: DeclarationId) {
        if self.checker.has_visited(id) || self.reporter.has_given_up() {
            return;
        }
        let declaration = self.program.declaration(id);
        let _reported = match declaration.body {
            Body::Values(..) => self.checker.domain(id).map(drop),
            Body::React(_) => self.standalone_rule(id).map(drop),
            Body::Invariant(_) => self.standalone(id, |this, call| this.invariant(&call)).map(drop),
            Body::Big(_) | Body::Spatial(_) => self.standalone(id, |this, call| {
                let span = &declaration.name.span;
                let predicate = match this.checker.instance(id, call.arguments.clone(), span)? {
                    CheckedBody::Term(_) => return Ok(()),
                    CheckedBody::Guarded(pattern) => Predicate::Guarded(Arc::new(this.lowering.guarded(&pattern)?)),
                    CheckedBody::Formula(formula) => Predicate::Spatial(this.lowering.formula(&formula)?),
                };
                this.time_predicate(&call, &predicate, span)
            }),
            Body::Clock | Body::Table(_) => Ok(()),
        };
    }

    /// `None` for what is no bigraph, rule or invariant, or has a mistake.
    pub fn declared(&mut self, id: DeclarationId) -> Option<Declared> {
        let declared = self.try_declared(id);
        self.reporter.withdraw_errors(0);
        declared.ok().flatten()
    }

    fn try_declared(&mut self, id: DeclarationId) -> Fallible<Option<Declared>> {
        let (Word { name, span }, body) = (&self.program.declaration(id).name, &self.program.declaration(id).body);
        let (mut branches, mut guard, mut bounds) = (Vec::new(), None, None);
        let (item, found) = match body {
            Body::Values(..) | Body::Spatial(_) | Body::Clock | Body::Table(_) => return Ok(None),
            Body::React(_) => {
                branches = self.standalone_rule(id)?;
                (DeclaredItem::Rule(Box::new(branches.remove(0))), Vec::new())
            }
            Body::Invariant(written) => {
                let pattern = self.standalone(id, |this, call| this.invariant(&call))?.pattern;
                guard = written.pattern.guard.as_ref();
                bounds = written.bounds.iter().map(|bound| bound.span.clone()).reduce(|all, next| all.to(&next));
                (DeclaredItem::Bigraph(Bigraph::clone(&pattern.bigraph)), pattern.variables.clone())
            }
            Body::Big(term) => {
                if let Form::Pattern(pattern) = &term.form {
                    guard = pattern.guard.as_ref();
                }
                match self.standalone(id, |this, call| this.checker.instance(id, call.arguments, span))? {
                    CheckedBody::Term(term) => (DeclaredItem::Bigraph(self.lowering.bigraph(&term, span)?), Vec::new()),
                    CheckedBody::Guarded(pattern) => {
                        let pattern = self.lowering.guarded(&pattern)?;
                        (DeclaredItem::Bigraph(pattern.bigraph), pattern.variables)
                    }
                    CheckedBody::Formula(_) => unreachable!("the body of a `big` is a term"),
                }
            }
        };
        let parameters = self.checker.variables().names().into_iter().chain(found).collect();
        let (guard, bounds) = (guard.map(|guard| trimmed(&guard.span)), bounds.as_ref().map(trimmed));
        Ok(Some(Declared { name: name.clone(), parameters, item, branches, guard, bounds }))
    }

    fn standalone_rule(&mut self, id: DeclarationId) -> Fallible<Vec<Rule>> {
        self.standalone(id, |this, call| this.rule(&call, Infinity::Allowed))
    }

    /// Runs `build` until it succeeds, fixing each variable that decides a shape at its first value.
    fn standalone<T>(
        &mut self,
        id: DeclarationId,
        build: impl Fn(&mut Self, CheckedCall) -> Fallible<T>,
    ) -> Fallible<T> {
        self.checker.start_standalone(id);
        loop {
            self.reporter.spend(1 + self.checker.variables().list.len(), &self.program.declaration(id).name.span)?;
            let count = self.checker.variables().list.len();
            match build(self, self.checker.standalone_call(id)) {
                // The domains that it mentions have become variables, whose ids come before those of the found ones.
                Ok(_) if self.checker.variables().list.len() > count => {}
                Err(Failure::DependsOn(variable)) => self.checker.fix(variable, Some(self.domain_of(variable).get(0))),
                result => return result,
            }
        }
    }
}

/// What properties and traces ask for.
impl Passes<'_> {
    pub fn domain(&mut self, id: DeclarationId) -> Fallible<Arc<Domain>> {
        self.checker.domain(id)
    }

    /// A `big` or `spatial` with these arguments, where `None` is the wildcard.
    pub fn instance(&mut self, name: &str, arguments: &[Option<Value>], at: &Span) -> Fallible<Predicate> {
        let reference = self.program.reference(Word { name: name.into(), span: at.clone() });
        let id = self.program.expect(&reference, Expected::Predicate, Epoch::LAST, self.reporter)?;
        let operand = |argument: &Option<Value>| argument.clone().map_or_else(Operand::wildcard, Operand::from);
        self.predicate(id, arguments.iter().map(operand).collect(), at)
    }

    /// The instance of a listed family of predicates that has this label, if any has.
    pub fn labelled(&mut self, listed: &Listed, label: &str, at: &Span) -> Fallible<Option<Predicate>> {
        self.checker.start_family(&listed.call)?;
        let family = self.checker.family_call(&listed.call, Expected::Predicate)?.family;
        let Some(values) = family.labelled(label, || self.reporter.work(1).is_ok()) else { return Ok(None) };
        self.checker.fix_instance(values);
        let call = self.checker.family_call(&listed.call, Expected::Predicate)?;
        self.predicate(call.id, call.arguments, at).map(Some)
    }

    /// The term that stands in `span`. The constants hide the model's, as parameters would.
    pub fn pattern(&mut self, span: &Span, constants: &[(String, Value)]) -> Fallible<Predicate> {
        self.allow_for(span.bytes.len());
        let written = parse_pattern(span).map_err(|error| self.reporter.error(error))?;
        let (parameters, arguments) = as_parameters(constants, span);
        let term = self.program.resolve_pattern(written, &parameters);
        let body = self.checker.pattern(&term, &parameters, &arguments)?;
        self.lowering.predicate(body, None, &term.span)
    }

    /// The `sum`, `min` or `max` that stands in `span`.
    pub fn aggregate(&mut self, span: &Span, constants: &[(String, Value)]) -> Fallible<Aggregate> {
        self.allow_for(span.bytes.len());
        let written = parse_aggregate(span).map_err(|error| self.reporter.error(error))?;
        let (parameters, arguments) = as_parameters(constants, span);
        let written = self.program.resolve_aggregate(written, &parameters);
        let (pattern, expr) = self.checker.aggregate(&written, &parameters, &arguments)?;
        if let Expr::Constant(text @ Value::Text(_)) = &expr {
            return self.reporter.fail(&written.value.span, format!("expected a number, but this is {text}"));
        }
        Ok(Aggregate { kind: written.kind, expr, pattern: Arc::new(self.lowering.guarded(&pattern)?) })
    }

    /// The entries of a trace, each with its place.
    pub fn trace(&mut self, source: &Arc<Source>) -> Fallible<Vec<(Bigraph, Span)>> {
        self.allow_for(source.text.len());
        let (reporter, mut entries, mut states) = (self.reporter, Entries::new(source), Vec::new());
        // Entries with more nodes than bytes wait, so that a trace is refused for its size before it fills the memory.
        let mut waiting = Vec::new();
        while !reporter.has_given_up() {
            self.checker.contents.make_room();
            let is_known = |text: &str| self.checker.contents.get(text).is_some();
            let Some(entry) = entries.parse_next(is_known, reporter.limits()) else { break };
            let Ok(written) = entry.map_err(|error| reporter.error(error)) else { continue };
            let written = self.program.resolve(written);
            let Ok(term) = self.checker.ground(&written, "an entry of a trace") else { continue };
            self.lowering.reserve(&term, &written.span)?;
            if term.places() > written.span.bytes.len() {
                waiting.push((states.len(), term));
                states.push((Bigraph::default(), written.span));
            } else if let Ok(state) = lower::expand(&term, &written.span, reporter) {
                states.push((state, written.span));
            }
        }
        if reporter.error_count() > 0 {
            return Err(Failure::Reported);
        }
        reporter.each(waiting, |(position, term)| {
            let (state, span) = &mut states[position];
            lower::expand(&term, span, reporter).map(|expanded| *state = expanded)
        })?;
        Ok(states)
    }

    /// Raises the maxima by what a text of this length may cost.
    fn allow_for(&mut self, bytes: usize) {
        self.reporter.allow_for(bytes);
        self.lowering.places_left += bytes;
    }
}

/// The constants of the properties, as if they were the parameters and arguments of what stands in `span`.
fn as_parameters(constants: &[(String, Value)], span: &Span) -> (Vec<Word>, Vec<Operand>) {
    let bind = |(name, value): &(String, Value)| {
        (Word { name: name.as_str().into(), span: span.clone() }, Operand::given(value.clone()))
    };
    constants.iter().map(bind).unzip()
}
