//! The variables of the family that is being checked.

use std::sync::Arc;

use crate::language::family::{Domain, Family};
use crate::language::maximum;
use crate::language::names::DeclarationId;
use crate::language::names::tree::{Reference, Word};
use crate::language::reporter::{Fallible, Reporter};
use crate::structure::{Expr, Name, Value, VariableId};
use base::source::Diagnostic;

pub struct Variable {
    pub name: Name,
    /// `None` for a parameter of a declaration that is taken on its own.
    declaration: Option<DeclarationId>,
    pub domain: Arc<Domain>,
    /// Its one value for the time being, if it decides a shape.
    pub fixed: Option<Value>,
}

#[derive(Default)]
pub struct Variables {
    /// By `VariableId`.
    pub list: Vec<Variable>,
    /// Whether a declaration is taken on its own, without a call. Any domain that it mentions then becomes a variable.
    pub standalone: bool,
    /// Whether one instance is wanted in place of the family. All are then fixed, and no value is supplied for them.
    pub is_instance: bool,
}

impl Variables {
    /// The parameters of a declaration that is taken on its own. One that decides a shape will be fixed at 2.
    pub fn of_parameters(parameters: &[Word]) -> Self {
        let domain = Arc::new(Domain::Set(vec![Value::Int(2)]));
        let variable =
            |word: &Word| Variable { name: word.name.clone(), declaration: None, domain: domain.clone(), fixed: None };
        Self { list: parameters.iter().map(variable).collect(), standalone: true, is_instance: false }
    }

    pub fn find(&self, id: DeclarationId) -> Option<VariableId> {
        self.list.iter().position(|variable| variable.declaration == Some(id)).map(VariableId::new)
    }

    pub fn add(
        &mut self,
        id: DeclarationId,
        domain: Arc<Domain>,
        at: &Reference,
        reporter: &Reporter,
    ) -> Fallible<VariableId> {
        if self.list.len() >= maximum::VARIABLES {
            return reporter.fail(&at.span, "this passes the limit of 1,000 domains in one call");
        }
        self.list.push(Variable { name: at.name.clone(), declaration: Some(id), domain, fixed: None });
        Ok(VariableId::new(self.list.len() - 1))
    }

    /// What the name of a domain with several values stands for.
    pub fn read(
        &mut self,
        id: DeclarationId,
        domain: Arc<Domain>,
        at: &Reference,
        reporter: &Reporter,
    ) -> Fallible<Expr> {
        let variable = match self.find(id) {
            Some(variable) => variable,
            None if self.standalone => self.add(id, domain, at, reporter)?,
            None => {
                let message = format!("`{}` has {} values, but one is needed here", at.name, domain.len());
                let help =
                    "a domain has one value at a time only in a call of `rules`, `actions` or `preds` that mentions it";
                return Err(reporter.error(Diagnostic::at(&at.span, message).with_help(help)));
            }
        };
        Ok(self.expr(variable))
    }

    pub fn expr(&self, variable: VariableId) -> Expr {
        self.list[variable.index()].fixed.clone().map_or(Expr::Variable(variable), Expr::Constant)
    }

    pub fn names(&self) -> Vec<Name> {
        self.list.iter().map(|variable| variable.name.clone()).collect()
    }

    /// The family of a call over these variables.
    pub fn family(&self, name: &Name, args: Vec<Expr>) -> Family {
        let domain = |variable: &Variable| match &variable.fixed {
            Some(value) => Domain::Set(vec![value.clone()]),
            None => Domain::clone(&variable.domain),
        };
        Family { name: name.clone(), args, variables: self.list.iter().map(domain).collect() }
    }
}
