//! Declarations taken on their own, with their parameters as variables: to check the unused ones, and to draw any.

use std::borrow::Cow;
use std::mem::take;
use std::sync::Arc;

use super::families::Variable;
use super::{Evaluator, Fault, Meaning, Operand, Outcome};
use crate::language::program::{DeclarationId, Epoch};
use crate::language::syntax::tree::{Body, Values};
use crate::language::{Declared, Domain, Item};
use crate::structure::Value;
use base::source::Diagnostic;

impl Evaluator<'_> {
    /// Checks what the system block does not use. A mistake in a `fun` that nothing calls is only a warning, unless it
    /// refers to itself. So is one that comes from declaring a control again.
    pub(super) fn check_the_rest(&mut self) {
        let program = self.program;
        for (id, declaration) in program.declarations() {
            let is_range = matches!(&declaration.body, Body::Values(_, values) if matches!(**values, Values::Range(_)));
            if declaration.parameters.is_empty() && (is_range || program.is_current(id)) {
                let errors = self.errors.len();
                self.check_unused(id);
                if self.errors.len() > errors && self.fitted_earlier_controls(id) {
                    let message =
                        format!("`{}` is left out, since it fits only earlier controls", declaration.name.name);
                    let cause = self.errors.drain(errors..).next().map(|error| error.message);
                    self.warn(Diagnostic { help: cause, ..Diagnostic::at(&declaration.name.span, message) });
                }
            }
        }
        for (id, _) in program.current().filter(|(_, declaration)| !declaration.parameters.is_empty()) {
            if !self.errors.is_empty() {
                return;
            }
            self.check_unused(id);
            if self.found_cycle {
                return;
            }
            // A mistake that shows only with a value made up for a parameter may be none.
            let made_up = self.variables.iter().any(|variable| variable.fixed.is_some());
            take(&mut self.errors).into_iter().filter(|_| !made_up).for_each(|error| self.warn(error));
        }
    }

    /// Whether a declaration has no mistake under some controls that later declarations have replaced.
    fn fitted_earlier_controls(&mut self, id: DeclarationId) -> bool {
        let span = &self.program.declaration(id).name.span;
        self.program.earlier_signatures(span).any(|signature| {
            let mut trial = Self {
                signature: Cow::Owned(signature),
                steps_left: self.steps_left,
                ..Self::new(self.program, self.given)
            };
            trial.check_unused(id);
            self.steps_left = trial.steps_left;
            trial.errors.is_empty() && !trial.has_given_up()
        })
    }

    fn check_unused(&mut self, id: DeclarationId) {
        if self.visited.contains(&id) || self.has_given_up() {
            return;
        }
        let declaration = self.program.declaration(id);
        let span = &declaration.name.span;
        let _reported = match declaration.body {
            Body::Values(..) => self.domain(id, span).map(drop),
            Body::React(_) => self.item(id).map(drop),
            _ => self.alone(id, |this, arguments| this.meaning(id, arguments, span, Epoch::LAST)).map(drop),
        };
    }

    /// `None` for what is no bigraph or rule, or has a mistake.
    pub fn declared(&mut self, id: DeclarationId) -> Option<Declared> {
        let declaration = self.program.declaration(id);
        let item = matches!(declaration.body, Body::Big(_) | Body::React(_)).then(|| self.item(id))?;
        self.errors.clear();
        let parameters = self.variables.iter().map(|variable| variable.name.clone()).collect();
        Some(Declared { name: declaration.name.name.clone(), parameters, item: item.ok()? })
    }

    fn item(&mut self, id: DeclarationId) -> Outcome<Item> {
        let declaration = self.program.declaration(id);
        let (name, span) = (&declaration.name.name, &declaration.name.span);
        self.alone(id, |this, arguments| {
            if let Body::React(_) = declaration.body {
                let mut rule = this.rule(id, this.family_of(name, &arguments), &arguments, true)?;
                rule.family = this.family_of(name, &arguments);
                return Ok(Item::Rule(Box::new(rule)));
            }
            let Meaning::Term(term) = this.meaning(id, arguments, span, Epoch::LAST)? else {
                unreachable!("only bigraphs and rules are items")
            };
            this.expand(&term, span).map(Item::Bigraph)
        })
    }

    /// Runs `build` with the declaration's parameters as variables. One that decides a shape is fixed at 2.
    fn alone<T>(&mut self, id: DeclarationId, build: impl Fn(&mut Self, Vec<Operand>) -> Outcome<T>) -> Outcome<T> {
        let parameters = &self.program.declaration(id).parameters;
        let domain = Arc::new(Domain::Set(vec![Value::Int(2)]));
        let formal = |name| Variable { name, declaration: None, domain: domain.clone(), fixed: None };
        self.set_variables(parameters.iter().map(|parameter| formal(parameter.name.clone())).collect());
        self.adopts_domains = true;
        loop {
            self.spend(1 + self.variables.len(), &self.program.declaration(id).name.span)?;
            let formals = self.variables.iter().take(parameters.len()).enumerate();
            let arguments = formals.map(|(position, variable)| variable.operand(position)).collect();
            match build(self, arguments) {
                Err(Fault::Needs(variable)) => self.fix(variable, Some(self.variables[variable.index()].domain.get(0))),
                outcome => return outcome,
            }
        }
    }
}
