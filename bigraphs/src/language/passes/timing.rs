//! What clocks add to the passes: invariants, the caps, and the action `tick`.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{LoweredSystem, Passes};
use crate::language::check::CheckedCall;
use crate::language::family::Family;
use crate::language::items::{Action, Aggregate, Branch, Guarded, Invariant, Predicate, Rule, Timing, WrittenRule};
use crate::language::lower::{self, ClockUses};
use crate::language::names::Expected;
use crate::language::names::tree::{Body, Word};
use crate::language::reporter::Fallible;
use crate::structure::{Bigraph, ControlId, Expr, Function, Name, Signature, Value};
use base::Kind;
use base::source::{Diagnostic, Span};

const TICK: &str = "tick";

impl Passes<'_> {
    fn is_timed(&self) -> bool {
        !self.program.clocks.is_empty()
    }

    /// Checks the uses of clocks that `walk` finds in a call. Unless that is taken on its own, they count for the caps.
    fn time(&mut self, call: &CheckedCall, walk: impl FnOnce(&mut ClockUses) -> Fallible<()>) -> Fallible<()> {
        let mut uses = ClockUses::new(self.signature, self.reporter);
        walk(&mut uses)?;
        self.lowering.sample_times(call, &uses)?;
        if call.standalone { Ok(()) } else { self.caps.add(&uses, &call.family.variables, self.reporter) }
    }

    pub(super) fn time_rule(&mut self, call: &CheckedCall, rule: &mut Rule) -> Fallible<()> {
        let is_concerned = self.is_timed() || rule.guards.iter().any(|item| item.deadline.is_some());
        if is_concerned { self.time(call, |uses| uses.rule(rule)) } else { Ok(()) }
    }

    pub(super) fn time_predicate(&mut self, call: &CheckedCall, predicate: &Predicate, span: &Span) -> Fallible<()> {
        if self.is_timed() { self.time(call, |uses| uses.predicate(predicate, span)) } else { Ok(()) }
    }

    pub(super) fn time_state(&mut self, state: &Bigraph, span: &Span) -> Fallible<()> {
        if !self.is_timed() {
            return Ok(());
        }
        let mut uses = ClockUses::new(self.signature, self.reporter);
        uses.state(state, span)?;
        if let Some(error) = uses.times().iter().find_map(|time| time.expr.constant()?.call(Function::Time).err()) {
            return self.reporter.fail(span, error.to_string());
        }
        self.caps.add(&uses, &[], self.reporter)
    }

    /// Those that the system block lists. Any other gets a warning.
    pub(super) fn invariants(&mut self) -> Fallible<Vec<Invariant>> {
        let (program, reporter) = (self.program, self.reporter);
        let listed = || program.system.invariants.iter().flatten();
        let names: HashSet<_> = listed().map(|call| &call.name.name).collect();
        for (_, declaration) in program.current().filter(|_| program.system.kind.is_some()) {
            let Word { name, span } = &declaration.name;
            if matches!(declaration.body, Body::Invariant(_)) && !names.contains(name) {
                let warning =
                    Diagnostic::at(span, format!("the invariant `{name}` is not listed, so it plays no part"));
                reporter.warn(warning.with_help("name it in `invariants = { ... };` in the system block"));
            }
        }
        let shapes = reporter.each(listed(), |written| {
            self.shapes(written, false, |this| {
                let call = this.checker.family_call(written, Expected::Invariant)?;
                this.lowering.sample_arguments(&call, written)?;
                this.invariant(&call)
            })
        })?;
        Ok(shapes.into_iter().flatten().collect())
    }

    pub(super) fn invariant(&mut self, call: &CheckedCall) -> Fallible<Invariant> {
        let (pattern, bounds) = self.checker.invariant(call)?;
        let pattern: Guarded = self.lowering.guarded(&pattern)?;
        self.lowering.sample_nodes(call, &pattern.bigraph, &pattern.span)?;
        self.time(call, |uses| uses.invariant(&pattern, &bounds))?;
        Ok(Invariant {
            family: call.family.clone(),
            span: self.program.declaration(call.id).name.span.clone(),
            pattern: Arc::new(pattern),
            bounds: bounds.into_iter().map(|(bound, _)| bound).collect(),
        })
    }

    /// Checks what a timed model must be as a whole, and adds each `max` to the caps.
    pub(super) fn check_timed(&mut self) -> Fallible<()> {
        let (program, reporter) = (self.program, self.reporter);
        let Some(first) = program.clocks.first() else { return Ok(()) };
        let kind = match program.system.kind {
            None | Some(Kind::Mdp) => Ok(()),
            Some(_) => {
                let error = Diagnostic::at(&first.name.span, "a model with a clock must be an `abrs` or an `nbrs`");
                Err(reporter.error(error.with_help("letting time pass is one of the choices in a state")))
            }
        };
        let rules = program.declarations().filter(|(_, it)| Expected::Rule.admits(&it.body)).map(|(_, it)| &it.name);
        let blocks = program.action_blocks.iter().map(|block| &block.name);
        let listed = program.system.actions.iter().flatten().map(|action| &action.name);
        let names = reporter.each(rules.chain(blocks).chain(listed).filter(|word| *word.name == *TICK), |word| {
            let error = Diagnostic::at(&word.span, "in a model with a clock, no rule or action may be called `tick`");
            Err::<(), _>(
                reporter.error(error.with_help("`tick` is the action that lets time pass; choose another name")),
            )
        });
        let maxima = reporter.each(&program.clocks, |clock| {
            let Some(max) = &clock.max else { return Ok(()) };
            let control = match clock.is_global {
                true => program.global_clock(&clock.name.name).map(|id| self.hidden_control(id.index())),
                false => program.control(&clock.name.name),
            };
            let time = i64::try_from(self.checker.time(max)?).unwrap_or(i64::MAX);
            self.caps.raise(control.expect("a clock is declared with its name"), time, &max.span, reporter)
        });
        kind.and(names).and(maxima).map(drop)
    }

    fn hidden_control(&self, position: usize) -> ControlId {
        ControlId::new(self.signature.controls.len() + position)
    }

    /// Gives a timed system its caps, its global clocks and the action `tick`.
    pub(super) fn with_timing(
        &mut self,
        mut system: LoweredSystem,
        invariants: Vec<Invariant>,
    ) -> Fallible<LoweredSystem> {
        let Some(first) = self.program.clocks.first() else { return Ok(system) };
        let names = self.program.global_clock_names();
        system.signature = std::mem::take(&mut self.caps).signature(self.signature, &names);
        lower::fit_state(&mut system.init, &system.signature).map_err(|error| self.reporter.error(error))?;
        let global = (0..names.len()).map(|position| self.hidden_control(position)).collect();
        system.timing = Some(Timing { global, invariants, tick: tick(&first.name.span), action: system.actions.len() });
        system.actions.push(Action::new(&TICK.into(), Vec::new()));
        Ok(system)
    }

    /// Gives back a predicate that a property asks for at `at`, if the caps in `capped` decide it.
    pub fn decided(&self, predicate: Predicate, capped: &Signature, at: &Span) -> Fallible<Predicate> {
        self.check_decided(capped, at, |uses| uses.predicate(&predicate, at)).map(|()| predicate)
    }

    pub fn decided_aggregate(&self, aggregate: Aggregate, capped: &Signature, at: &Span) -> Fallible<Aggregate> {
        self.check_decided(capped, at, |uses| uses.aggregate(&aggregate.pattern, &aggregate.expr, at))
            .map(|()| aggregate)
    }

    fn check_decided(
        &self,
        capped: &Signature,
        at: &Span,
        walk: impl FnOnce(&mut ClockUses) -> Fallible<()>,
    ) -> Fallible<()> {
        if !self.is_timed() {
            return Ok(());
        }
        let mut uses = ClockUses::new(self.signature, self.reporter);
        walk(&mut uses)?;
        lower::check_decided(&uses, capped, at, self.reporter)
    }
}

/// The rule that stands for the passing of time.
fn tick(span: &Span) -> Rule {
    let (redex, reactum, arrow) = (span.clone(), span.clone(), span.clone());
    Rule {
        family: Family { name: Name::from(TICK), args: Vec::new(), variables: Vec::new() },
        span: span.clone(),
        variables: Vec::new(),
        branch: Branch { index: 0, count: 1 },
        redex: Bigraph::default(),
        reactum: Bigraph::default(),
        instantiation: Vec::new(),
        weight: Expr::Constant(Value::Int(1)),
        untruncated_weight: None,
        conditions: Vec::new(),
        guards: Vec::new(),
        resets: Vec::new(),
        written: WrittenRule { redex, reactum, arrow, weight: None, resets: Vec::new(), conditions: Vec::new() },
    }
}
