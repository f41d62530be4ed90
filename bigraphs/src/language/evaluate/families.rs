//! Calls in the system block. Their domains stay variables, unless one decides a shape.

use std::sync::Arc;

use super::{Evaluator, Fault, Frame, Operand, Outcome};
use crate::language::program::{DeclarationId, Sort};
use crate::language::syntax::tree::{Body, Call, Step, Word};
use crate::language::{Domain, Family, limits};
use crate::structure::{ArithmeticError, Expr, Name, Value, VariableId};
use base::source::{Diagnostic, Span};

pub struct Variable {
    pub name: Name,
    /// `None` for a formal parameter of a declaration taken on its own.
    pub declaration: Option<DeclarationId>,
    pub domain: Arc<Domain>,
    pub fixed: Option<Value>,
}

impl Variable {
    pub fn operand(&self, id: usize) -> Operand {
        self.fixed.clone().map_or(Expr::Variable(VariableId::new(id)), Expr::Constant).into()
    }
}

impl Evaluator<'_> {
    pub(super) fn set_variables(&mut self, variables: Vec<Variable>) {
        self.variables = variables;
        self.passing_meanings = super::Meanings::new();
    }

    /// Makes the domains that the call mentions the variables at hand.
    pub fn enter(&mut self, call: &Call) -> Outcome<()> {
        self.set_variables(Vec::new());
        for step in call.args.iter().flat_map(|arg| &arg.steps) {
            if let Step::Name(word) = step
                && let Some((id, declaration)) = self.program.last(&word.name)
                && matches!(declaration.body, Body::Values(..))
                && self.variables.iter().all(|variable| variable.declaration != Some(id))
            {
                let domain = self.domain(id, &word.span)?;
                if domain.len() > 1 {
                    self.add_variable(id, domain, word)?;
                }
            }
        }
        Ok(())
    }

    fn add_variable(&mut self, id: DeclarationId, domain: Arc<Domain>, word: &Word) -> Outcome<()> {
        if self.variables.len() >= limits::VARIABLES {
            return self.fail(&word.span, "this passes the limit of 1,000 domains in one call");
        }
        self.variables.push(Variable { name: word.name.clone(), declaration: Some(id), domain, fixed: None });
        Ok(())
    }

    /// Gives a variable one value, or with `None` frees it again.
    pub fn fix(&mut self, variable: VariableId, value: Option<Value>) {
        self.variables[variable.index()].fixed = value;
        self.passing_meanings = super::Meanings::new();
    }

    /// What the name of a domain with several values stands for.
    pub(super) fn variable(&mut self, id: DeclarationId, domain: Arc<Domain>, word: &Word) -> Outcome<Operand> {
        self.variable_reads += 1;
        let position = self.variables.iter().position(|variable| variable.declaration == Some(id));
        if position.is_none() && !self.adopts_domains {
            let message = format!("`{}` has {} values, but one is needed here", word.name, domain.len());
            let help =
                "a domain has one value at a time only in a call of `rules`, `actions` or `preds` that mentions it";
            return Err(self.report(Diagnostic::at(&word.span, message).with_help(help)));
        }
        if position.is_none() {
            self.add_variable(id, domain, word)?;
        }
        let position = position.unwrap_or(self.variables.len() - 1);
        Ok(self.variables[position].operand(position))
    }

    /// The call, over the variables at hand.
    pub fn family(&mut self, call: &Call, sort: Sort) -> Outcome<(Family, DeclarationId, Vec<Operand>)> {
        let (id, arguments) = self.call(call, sort, Frame::TOP)?;
        let values = |variable: &Variable| match &*variable.domain {
            Domain::Set(values) if variable.fixed.is_none() => values.len(),
            _ => 1,
        };
        self.spend(self.variables.iter().map(values).sum::<usize>() / 8, &call.name.span)?;
        Ok((self.family_of(&call.name.name, &arguments), id, arguments))
    }

    pub(super) fn family_of(&self, name: &Name, arguments: &[Operand]) -> Family {
        let domain = |variable: &Variable| match &variable.fixed {
            Some(value) => Domain::Set(vec![value.clone()]),
            None => Domain::clone(&variable.domain),
        };
        Family {
            name: name.clone(),
            args: arguments.iter().map(|argument| argument.expr.clone()).collect(),
            variables: self.variables.iter().map(domain).collect(),
        }
    }

    /// One result for each shape that the call's instances have. If `in_order`, the instances keep their order.
    pub(super) fn shapes<T>(
        &mut self,
        call: &Call,
        in_order: bool,
        build: impl Fn(&mut Self) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        self.enter(call)?;
        let (mut shapes, places) = (Vec::new(), self.places_left);
        // The fixed variables, each with the position of its next value.
        let mut fixed: Vec<(VariableId, u64)> = Vec::new();
        loop {
            match build(self) {
                Ok(shape) => shapes.push(shape),
                Err(Fault::Needs(_)) if in_order => fixed.push((VariableId::new(fixed.len()), 0)),
                Err(Fault::Needs(variable)) => fixed.push((variable, 0)),
                Err(fault) => return Err(fault),
            }
            let done = |(variable, next): &mut (VariableId, u64), this: &Self| {
                *next == this.variables[variable.index()].domain.len()
            };
            while let Some((variable, _)) = fixed.pop_if(|last| done(last, self)) {
                self.fix(variable, None);
            }
            let Some((variable, next)) = fixed.last_mut() else { return Ok(shapes) };
            let Variable { name, domain, .. } = &self.variables[variable.index()];
            if shapes.len() >= limits::SHAPES
                || !shapes.is_empty() && places - self.places_left > limits::EXPANDED_PLACES
            {
                let message = format!(
                    "`{name}` decides the shape of `{}`, and its values pass the limit of 50,000 shapes or 2 million nodes",
                    call.name.name
                );
                let help = "keep the number as the value of a node, as in `Count(n)`: such a family has no limit";
                return Err(self.report(Diagnostic::at(&call.name.span, message).with_help(help)));
            }
            self.fix(*variable, Some(domain.get(*next)));
            *next += 1;
        }
    }

    /// Evaluates `expr` for every instance if it takes few values, and otherwise at the ends of its domains. What
    /// escapes this is found when the instance is used.
    pub(super) fn sample(
        &mut self,
        family: &Family,
        expr: &Expr,
        span: &Span,
        check: impl Fn(&mut Self, &Value) -> Outcome<()>,
    ) -> Outcome<()> {
        if let Some(value) = expr.constant() {
            return check(self, value);
        }
        if self.adopts_domains || self.samples_left == 0 {
            return Ok(());
        }
        let used = expr.variables();
        let domains = || used.iter().map(|variable| &family.variables[variable.index()]);
        let few = domains().fold(1, |count, domain| domain.len().saturating_mul(count)) <= limits::SAMPLES as u64;
        let ends = |domain: &Domain| Domain::Set(vec![domain.get(0), domain.get(domain.len() - 1)]);
        let variables = domains().map(|domain| if few { domain.clone() } else { ends(domain) }).collect();
        let sampled = Family { name: family.name.clone(), args: Vec::new(), variables };
        let mut values: Vec<_> = family.variables.iter().map(|domain| domain.get(0)).collect();
        for combination in sampled.combinations().take(limits::SAMPLES.min(self.samples_left)) {
            self.samples_left -= 1;
            for (variable, value) in used.iter().zip(combination) {
                values[variable.index()] = value;
            }
            let errors = self.errors.len();
            let value = match expr.eval(&values) {
                // A vast range stands for "no bound", and its end is not meant to be reached.
                Err(ArithmeticError::IntegerOverflow) if !few => continue,
                value => value.or_else(|error| self.fail(span, error.to_string())),
            };
            if let Err(fault) = value.and_then(|value| check(self, &value)) {
                let setting = |v: &VariableId| format!("{} = {}", self.variables[v.index()].name, values[v.index()]);
                let settings = used.iter().map(setting).collect::<Vec<_>>().join(", ");
                if let Some(error) = self.errors.get_mut(errors) {
                    error.message += &format!(", where {settings}");
                }
                return Err(fault);
            }
        }
        Ok(())
    }
}
