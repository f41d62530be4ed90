//! What properties, traces and pictures ask of a loaded model.

use std::sync::Arc;

use super::evaluate::{Evaluator, Operand, Outcome};
use super::program::{Epoch, Sort};
use super::syntax::parse_pattern;
use super::syntax::tree::{Listed, Word};
use super::{Declared, Model, Predicate};
use crate::structure::{Bigraph, Name, Value, VariableId};
use base::source::{Diagnostic, Source, Span};

impl Model {
    /// The value of a constant that the model declares, or that it uses and was given.
    pub fn constant(&self, name: &str) -> Option<Value> {
        match self.program.last(name) {
            Some((id, declaration)) if Sort::Constant.admits(&declaration.body) => {
                let domain = Evaluator::new(&self.program, &self.given).domain(id, &declaration.name.span).ok()?;
                (domain.len() == 1).then(|| domain.get(0))
            }
            _ => self.given.get(name).filter(|_| self.uses_constant(name)).cloned(),
        }
    }

    /// The constants that can be given a value.
    pub fn constant_names(&self) -> Vec<Name> {
        let declared = self.program.names_of(Sort::Constant).map(Name::from);
        let mut names: Vec<_> = declared.chain(self.supplied.iter().cloned()).collect();
        names.sort();
        names.dedup();
        names
    }

    /// Whether the model declares this constant or domain, or was given it and mentions it.
    pub fn uses_constant(&self, name: &str) -> bool {
        self.program.names_of(Sort::Constant).chain(self.supplied.iter().map(|name| &**name)).any(|known| known == name)
    }

    /// Whether a `big` or `spatial` has this name, with parameters or without.
    pub fn is_predicate(&self, name: &str) -> bool {
        self.program.last(name).is_some_and(|(_, declaration)| Sort::Predicate.admits(&declaration.body))
    }

    /// The predicate of a label such as `goal`, `level_3` or `level(3)`, if the model has it.
    pub fn label(&self, label: &str, at: &Span) -> Option<Result<Predicate, Diagnostic>> {
        let is_plain = self.program.last(label).is_some_and(|(_, declaration)| declaration.parameters.is_empty());
        if self.is_predicate(label) && is_plain {
            return Some(self.instance(label, &[], at));
        }
        let mut listed = self.program.file.system.predicates.iter().flatten();
        let member = listed.find_map(|listed| self.member(listed, label, at));
        member.or_else(|| self.is_predicate(label).then(|| self.instance(label, &[], at)))
    }

    fn member(&self, listed: &Listed, label: &str, at: &Span) -> Option<Result<Predicate, Diagnostic>> {
        if !label.starts_with(&*listed.call.name.name) {
            return None;
        }
        self.ask(|evaluator| {
            evaluator.enter(&listed.call)?;
            let Some(values) = evaluator.family(&listed.call, Sort::Predicate)?.0.labelled(label) else {
                return Ok(None);
            };
            for (position, value) in values.into_iter().enumerate() {
                evaluator.fix(VariableId::new(position), Some(value));
            }
            let (_, id, arguments) = evaluator.family(&listed.call, Sort::Predicate)?;
            evaluator.named_predicate(id, arguments, at).map(Some)
        })
        .transpose()
    }

    /// Labels to suggest in place of an unknown one. Of a large family, only the first members are there.
    pub fn label_names(&self) -> Vec<String> {
        let plain = self.program.current().map(|(_, declaration)| declaration);
        let plain =
            plain.filter(|declaration| Sort::Predicate.admits(&declaration.body) && declaration.parameters.is_empty());
        let families = self.predicates.iter().map(|listed| &listed.family).filter(|family| !family.args.is_empty());
        let members = families.flat_map(|family| family.export_names(100));
        plain.map(|declaration| declaration.name.name.to_string()).chain(members).collect()
    }

    /// A `big` or `spatial` with these arguments, as a property writes it at `at`.
    pub fn instance(&self, name: &str, arguments: &[Value], at: &Span) -> Result<Predicate, Diagnostic> {
        self.ask(|evaluator| {
            let id = evaluator.resolve(&Word { name: name.into(), span: at.clone() }, Sort::Predicate, Epoch::LAST)?;
            evaluator.named_predicate(id, arguments.iter().cloned().map(Operand::from).collect(), at)
        })
    }

    /// The term that stands in `span`, within a property's `big(...)`. It may use the properties' `constants`.
    pub fn pattern(&self, span: &Span, constants: &[(String, Value)]) -> Result<Predicate, Diagnostic> {
        let term = parse_pattern(span)?;
        self.ask(|evaluator| {
            evaluator.allow_for(span.bytes.len());
            evaluator.pattern(&term, constants)
        })
    }

    /// The entries of a trace file, each with its place. There is at least one.
    pub fn trace(&self, source: &Arc<Source>) -> Result<Vec<(Bigraph, Span)>, Vec<Diagnostic>> {
        let mut evaluator = Evaluator::new(&self.program, &self.given);
        let entries = evaluator.trace(source);
        match evaluator.into_errors() {
            errors if !errors.is_empty() => Err(errors),
            _ if entries.is_empty() => Err(vec![
                Diagnostic::new(format!("the trace `{}` has no entries", source.name))
                    .with_help("write one ground term for each state, each ended by `;`"),
            ]),
            _ => Ok(entries),
        }
    }

    /// Every `big` and `react`, in written order.
    pub fn declarations(&self) -> Vec<Declared> {
        let mut evaluator = Evaluator::new(&self.program, &self.given);
        self.program.current().filter_map(|(id, _)| evaluator.declared(id)).collect()
    }

    /// Gives the first error. No question leaves a variable open, so a fault always has one on record.
    fn ask<T>(&self, question: impl FnOnce(&mut Evaluator) -> Outcome<T>) -> Result<T, Diagnostic> {
        let mut evaluator = Evaluator::new(&self.program, &self.given);
        question(&mut evaluator).map_err(|_| evaluator.into_errors().swap_remove(0))
    }
}
