//! The names that a model offers to its properties.

use std::collections::BTreeSet;
use std::sync::Arc;

use logic::{Constant, Message, Namespace, Variable, Vocabulary};

use super::Subject;
use super::atoms::Atoms;
use crate::system::{Atom, own_reward_names};
use base::source::{Diagnostic, Source, Span, nearest};
use bigraphs::language::{self, Predicate};
use bigraphs::structure::Value;

pub(super) struct Names<'a> {
    sources: &'a [Arc<Source>],
    subject: Subject<'a>,
    pub atoms: Atoms,
}

/// A constant from the command line.
pub(super) fn given(value: &Value) -> Constant {
    match value {
        Value::Text(text) if matches!(&**text, "true" | "false") => Constant::Bool(&**text == "true"),
        _ => (&for_properties(value)).into(),
    }
}

fn for_properties(value: &Value) -> logic::Value {
    match value {
        Value::Int(n) => logic::Value::Int(*n),
        Value::Float(real) => logic::Value::Double(real.clone()),
        Value::Text(text) => logic::Value::Text(text.to_string()),
    }
}

fn for_model(value: &logic::Value) -> Option<Value> {
    match value {
        logic::Value::Bool(truth) => Some(Value::Text(truth.to_string().into())),
        logic::Value::Int(n) => Some(Value::Int(*n)),
        logic::Value::Double(real) => Value::float(real.clone()).ok(),
        logic::Value::Text(text) => Some(Value::Text(text.as_str().into())),
        _ => None,
    }
}

impl<'a> Names<'a> {
    pub fn new(sources: &'a [Arc<Source>], subject: Subject<'a>) -> Self {
        Self { sources, subject, atoms: Atoms::default() }
    }

    pub fn span(&self, span: logic::Span) -> Span {
        Span::new(&self.sources[span.text], span.bytes())
    }

    pub fn diagnostic(&self, Message { message, span, help }: Message) -> Diagnostic {
        Diagnostic { span: span.map(|span| self.span(span)), help, ..Diagnostic::new(message) }
    }

    fn model(&self) -> Option<&'a language::Model> {
        match self.subject {
            Subject::Model(model) | Subject::Trace(model) | Subject::Simulated(model) => Some(model),
            Subject::Imported { .. } => None,
        }
    }

    /// A fault in the model's own text is reported at the place that uses it, and names its line.
    fn atom(&mut self, predicate: Result<Predicate, Diagnostic>, at: logic::Span) -> Result<logic::Atom, Message> {
        let Diagnostic { message, span, help, .. } = match predicate {
            Ok(predicate) => return Ok(self.atoms.intern(&Atom::Predicate(predicate))),
            Err(error) => error,
        };
        let message = match span {
            Some(span) if Arc::ptr_eq(&span.source, &self.sources[at.text]) => {
                Message::at(logic::Span { start: span.bytes.start, end: span.bytes.end, ..at }, message)
            }
            Some(span) => {
                Message::at(at, format!("{message} ({}:{}:{})", span.source.name, span.line(), span.column()))
            }
            None => Message::at(at, message),
        };
        Err(Message { help, ..message })
    }
}

impl Vocabulary for Names<'_> {
    fn kind(&self) -> logic::Kind {
        let kind = match self.subject {
            Subject::Model(model) | Subject::Simulated(model) => model.kind,
            Subject::Imported { system, .. } => system.kind(),
            // A trace has no choices, so its values need no `min` or `max`.
            Subject::Trace(_) => base::Kind::Dtmc,
        };
        match kind {
            base::Kind::Dtmc => logic::Kind::Dtmc,
            base::Kind::Ctmc => logic::Kind::Ctmc,
            base::Kind::Lts | base::Kind::Mdp => logic::Kind::Mdp,
        }
    }

    fn label(&mut self, name: &str, at: logic::Span) -> Option<Result<logic::Atom, Message>> {
        match self.subject {
            Subject::Model(model) | Subject::Trace(model) | Subject::Simulated(model) => {
                Some(self.atom(model.label(name, &self.span(at))?, at))
            }
            Subject::Imported { labels, .. } => {
                Some(Ok(self.atoms.intern(&Atom::Imported(labels.iter().position(|label| label == name)?))))
            }
        }
    }

    fn instance_of_values(
        &mut self,
        name: &str,
        arguments: &[logic::Value],
        at: logic::Span,
    ) -> Option<Result<logic::Atom, Message>> {
        let model = self.model().filter(|model| model.is_predicate(name))?;
        Some(match arguments.iter().map(for_model).collect::<Option<Vec<_>>>() {
            Some(values) => self.atom(model.instance(name, &values, &self.span(at)), at),
            None => Err(Message::at(at, "an argument is beyond the range of the model's numbers")),
        })
    }

    fn pattern_with_values(
        &mut self,
        text: logic::Span,
        constants: &[(String, logic::Value)],
    ) -> Result<logic::Atom, Message> {
        let model =
            self.model().ok_or_else(|| Message::at(text, "an imported model has labels, but no bigraphs to match"))?;
        let values = constants.iter().filter_map(|(name, constant)| Some((name.clone(), for_model(constant)?)));
        self.atom(model.pattern(&self.span(text), &values.collect::<Vec<_>>()), text)
    }

    fn value(&self, name: &str) -> Option<logic::Value> {
        self.model()?.constant(name).as_ref().map(for_properties)
    }

    fn variable(&mut self, name: &str, _at: logic::Span) -> Option<Result<Variable, Message>> {
        let Subject::Imported { system, .. } = self.subject else { return None };
        let (position, variable) = system.variables().iter().enumerate().find(|(_, it)| it.name == name)?;
        let atom = self.atoms.intern(&Atom::Variable(position));
        Some(Ok(if variable.is_boolean { Variable::Bool(atom) } else { Variable::Int(atom) }))
    }

    fn settles_choices(&self) -> bool {
        matches!(self.subject, Subject::Simulated(_))
    }

    fn numbers_states(&self) -> bool {
        self.model().is_none()
    }

    fn reward_names(&self) -> Vec<Option<String>> {
        match self.subject {
            Subject::Imported { system, .. } => system.reward_names(),
            _ => own_reward_names(),
        }
    }

    fn default_rewards(&self) -> Vec<usize> {
        let Some(model) = self.model() else {
            return (0..self.reward_names().len().min(1)).collect();
        };
        let declared = [
            model.predicates.iter().any(|predicate| predicate.reward.is_some()),
            model.actions.iter().any(|action| action.reward.is_some()),
        ];
        (0..declared.len()).filter(|&structure| declared[structure]).collect()
    }

    fn names(&self, namespace: Namespace) -> Vec<String> {
        match (self.subject, namespace) {
            (Subject::Imported { labels, .. }, Namespace::Labels) => labels.to_vec(),
            (Subject::Imported { system, .. }, Namespace::Constants) => {
                system.variables().iter().map(|variable| variable.name.clone()).collect()
            }
            (Subject::Imported { system, .. }, Namespace::Steps) => {
                let actions = (0..system.matrix().rows()).filter_map(|row| system.action(row)).map(String::from);
                // The rows of one state of a chain may name different actions.
                let rules = (0..system.matrix().transitions()).flat_map(|transition| system.rules(transition));
                BTreeSet::from_iter(actions.chain(rules)).into_iter().collect()
            }
            (Subject::Model(model) | Subject::Trace(model) | Subject::Simulated(model), _) => match namespace {
                Namespace::Labels => model.label_names(),
                Namespace::Constants => model.constant_names().iter().map(ToString::to_string).collect(),
                Namespace::Steps => {
                    let ordinary = model.classes.iter().filter(|class| !class.instantaneous);
                    let rules = ordinary.flat_map(|class| &class.rules).map(|rule| &rule.family.name);
                    model.actions.iter().map(|action| &action.name).chain(rules).map(ToString::to_string).collect()
                }
            },
        }
    }

    fn nearest(&self, name: &str, known: &[String]) -> Option<String> {
        nearest(name, known.iter().map(String::as_str)).map(String::from)
    }
}
