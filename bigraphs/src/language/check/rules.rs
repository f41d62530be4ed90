//! Checks the parts of rules and invariants.

use std::sync::Arc;

use hashbrown::HashSet;

use super::algebra::CheckedTerm;
use super::checker::{CheckedBody, CheckedCall, Checker};
use super::environment::Environment;
use super::formulas::GuardedTerm;
use super::operand::Operand;
use crate::language::names::tree::{
    Binding, Body, Branch, Condition, Declaration, Expression, IfItem, React, Reference, Term,
};
use crate::language::names::{Epoch, Expected};
use crate::language::reporter::Fallible;
use crate::structure::{ClockId, Expr, Guard, Value};
use base::Kind;
use base::source::{Diagnostic, Span};

/// The parts of a rule. Each may have failed alone, since lowering can still find mistakes in the others.
pub struct CheckedRule<'a> {
    pub span: &'a Span,
    pub written: &'a React,
    pub redex: Fallible<Arc<CheckedTerm>>,
    pub branches: Vec<CheckedBranch<'a>>,
    /// The guards that are written in the redex, and then the `if` list.
    pub items: Vec<Fallible<CheckedItem<'a>>>,
    /// Whether it has a guard, so that its weights and reactums may be meant for only some of its instances.
    pub is_guarded: bool,
}

pub struct CheckedBranch<'a> {
    pub written: &'a Branch,
    pub reactum: Fallible<Arc<CheckedTerm>>,
    pub weight: Fallible<Operand>,
    pub resets: Fallible<Vec<(ClockId, Expr)>>,
}

pub enum CheckedItem<'a> {
    Condition(&'a Condition, CheckedBody),
    Guard(Guard, Span),
    /// `c by e`, as the guard `c <= e`.
    Deadline(Guard, Span),
}

impl<'a> Checker<'a> {
    pub fn rule(&mut self, call: &CheckedCall) -> CheckedRule<'a> {
        let Declaration { name, body: Body::React(written), .. } = self.program.declaration(call.id) else {
            unreachable!("the name was checked to be a rule")
        };
        let env = Environment::within(self.program, call.id, &call.arguments, Epoch::LAST);
        self.visits.visited.insert(call.id);
        self.finding(&written.variables, env, |this, env| {
            let (redex, constraints) = this.constrained(|this| this.side(&written.redex, env));
            let mut is_guarded = !constraints.is_empty();
            let mut items: Vec<_> =
                constraints.into_iter().map(|(guard, span)| Ok(CheckedItem::Guard(guard, span))).collect();
            for item in &written.conditions {
                let is_guard = !matches!(item, IfItem::Condition(_));
                this.values.is_protected = is_guarded || is_guard && !items.is_empty();
                items.push(this.item(item, env));
                is_guarded |= is_guard;
            }
            let has_branches = written.branches.len() > 1;
            let branches = written.branches.iter().map(|branch| {
                // The reactum of a branch of weight 0 is not evaluated.
                this.values.is_protected = is_guarded || has_branches;
                let reactum = this.side(&branch.reactum, env).and_then(|reactum| {
                    this.check_no_wildcard(&reactum, "a reactum", &branch.reactum.span).map(|()| reactum)
                });
                let resets = this.resets(&branch.resets, env);
                this.values.is_protected = is_guarded;
                CheckedBranch { written: branch, reactum, weight: this.weight(&name.name, branch, env), resets }
            });
            let branches = branches.collect();
            this.values.is_protected = false;
            CheckedRule { span: &name.span, written, redex, branches, items, is_guarded }
        })
    }

    fn side(&mut self, written: &Term, env: Environment) -> Fallible<Arc<CheckedTerm>> {
        let term = self.term(written, env)?;
        self.check_no_literal(&term, &written.span).map(|()| term)
    }

    fn item(&mut self, item: &'a IfItem, env: Environment) -> Fallible<CheckedItem<'a>> {
        Ok(match item {
            IfItem::Condition(condition) => CheckedItem::Condition(condition, self.test(&condition.test, env)?),
            IfItem::Guard(guard) => CheckedItem::Guard(self.values.guard(guard, env)?, guard.span.clone()),
            IfItem::Deadline(guard) => CheckedItem::Deadline(self.values.guard(guard, env)?, guard.span.clone()),
        })
    }

    fn weight(&mut self, name: &str, branch: &Branch, env: Environment) -> Fallible<Operand> {
        match &branch.weight {
            Some(written) => self.values.operand(written, env),
            None if self.program.system.kind.is_none_or(|kind| kind == Kind::Lts) => Ok(Value::Int(1).into()),
            None => {
                let error = Diagnostic::at(&branch.arrow, format!("`{name}` has no weight"));
                let help = "write the arrow as `-[1]->`: only a `brs` may leave weights out";
                Err(self.reporter.error(error.with_help(help)))
            }
        }
    }

    fn resets(&mut self, written: &[(Reference, Expression)], env: Environment) -> Fallible<Vec<(ClockId, Expr)>> {
        let mut seen = HashSet::new();
        self.reporter.each(written, |(clock, time)| {
            let name = &clock.name;
            if matches!(clock.binding, Binding::Local(_) | Binding::Parameter(_)) {
                let error = Diagnostic::at(&clock.span, format!("`:=` sets a global clock, but `{name}` is none here"));
                return Err(self
                    .reporter
                    .error(error.with_help("a local clock is set in the reactum, as in `Age(0)`")));
            }
            self.program.expect(clock, Expected::Clock, env.epoch, self.reporter)?;
            if !seen.insert(name) {
                return self.reporter.fail(&clock.span, format!("this branch sets `{name}` twice"));
            }
            Ok((self.program.global_clock(name).expect("each clock has an id"), self.values.operand(time, env)?.expr))
        })
    }

    /// The pattern of an invariant, and its bounds with their places.
    pub fn invariant(&mut self, call: &CheckedCall) -> Fallible<(GuardedTerm, Vec<(Guard, &'a Span)>)> {
        let Body::Invariant(written) = &self.program.declaration(call.id).body else {
            unreachable!("the name was checked to be an invariant")
        };
        let env = Environment::within(self.program, call.id, &call.arguments, Epoch::LAST);
        self.visits.visited.insert(call.id);
        let (pattern, bounds) = self.guarded(&written.pattern, env, |this, env| {
            this.reporter.each(&written.bounds, |bound| Ok((this.values.guard(bound, env)?, &bound.span)))
        });
        Ok((pattern?, bounds?))
    }
}
