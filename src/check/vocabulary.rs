//! The names that a model offers to its properties.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use logic::{Constant, Message, Namespace, PropertyFile, RewardItem, Trigger, Variable, Vocabulary};

use super::atoms::Atoms;
use crate::system::{ACTION_REWARDS, Atom, System, reward_names_of};
use base::source::{Diagnostic, nearest};
use bigraphs::language::{self, Predicate};
use bigraphs::structure::Value;

/// The model whose names the properties use.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Model(&'a language::Model),
    /// A recorded run of the model, which is a transition system whatever the model's kind.
    Trace(&'a language::Model),
    /// Random runs of the model, which settle its choices.
    Simulated(&'a language::Model),
    /// The labels are in the order of `Atom::Imported`.
    Imported {
        system: &'a dyn System,
        labels: &'a [String],
    },
}

pub(super) struct Names<'a> {
    file: &'a PropertyFile,
    subject: Subject<'a>,
    /// What the labels that were asked for stand for, or `None` if the model lacks them. It outlasts a binding.
    labels: HashMap<String, Option<Atom>>,
    /// The actions of an imported model, which take a pass over its transitions to find.
    imported_steps: OnceLock<Vec<String>>,
    /// The atoms of the present binding.
    atoms: Atoms,
    /// Set if a limit kept the model from answering in the present binding.
    stop: Option<Diagnostic>,
}

/// A constant's value as the user would write it.
pub(super) fn text_of(value: &logic::Value) -> String {
    match (value, for_model(value)) {
        (logic::Value::Bool(truth), _) => truth.to_string(),
        (logic::Value::Double(real), None) => real.nearest().to_string(),
        (_, value) => value.map(|value| value.to_string()).unwrap_or_default(),
    }
}

/// A constant that the user gives.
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

fn beyond_range(at: logic::Span) -> Message {
    Message::at(at, "an argument is beyond the range of the model's numbers")
}

fn constants_for_model(constants: &[(String, logic::Value)]) -> Vec<(String, Value)> {
    constants.iter().filter_map(|(name, constant)| Some((name.clone(), for_model(constant)?))).collect()
}

impl<'a> Names<'a> {
    pub fn new(file: &'a PropertyFile, subject: Subject<'a>) -> Self {
        let mut known = HashMap::new();
        if let Subject::Imported { labels, .. } = subject {
            // In reverse, so that the first of two equal names wins.
            known.extend(labels.iter().enumerate().rev().map(|(at, name)| (name.clone(), Some(Atom::Imported(at)))));
        }
        Self { file, subject, labels: known, imported_steps: OnceLock::new(), atoms: Atoms::default(), stop: None }
    }

    /// Ends a binding, and gives its atoms by their numbers. It fails if a limit cut the binding short.
    pub fn finish(&mut self) -> Result<Vec<Atom>, Diagnostic> {
        let atoms = std::mem::take(&mut self.atoms);
        self.stop.take().map_or(Ok(atoms.list), Err)
    }

    /// Whether a reward structure has anything that the subject cannot tell: a trace does not name its steps.
    pub fn is_unrecorded(&self, own: &[usize], items: &[RewardItem]) -> bool {
        let Subject::Trace(model) = self.subject else { return false };
        own.contains(&ACTION_REWARDS) && model.actions.iter().any(|action| action.has_reward())
            || items.iter().any(|item| matches!(item.trigger, Trigger::Step(_)))
    }

    fn model(&self) -> Option<&'a language::Model> {
        match self.subject {
            Subject::Model(model) | Subject::Trace(model) | Subject::Simulated(model) => Some(model),
            Subject::Imported { .. } => None,
        }
    }

    /// The model, for a pattern at this place.
    fn patterned(&self, at: logic::Span) -> Result<&'a language::Model, Message> {
        self.model().ok_or_else(|| Message::at(at, "an imported model has labels, but no bigraphs to match"))
    }

    fn predicate(&mut self, found: Result<Predicate, Diagnostic>, at: logic::Span) -> Result<logic::Atom, Message> {
        self.atom(found.map(Atom::Predicate), at)
    }

    /// A fault in the model's own text is reported at the place that uses it, and names its line.
    fn atom(&mut self, found: Result<Atom, Diagnostic>, at: logic::Span) -> Result<logic::Atom, Message> {
        let Diagnostic { message, span, help, .. } = match found {
            Ok(atom) => return Ok(self.atoms.intern(&atom)),
            Err(error) if error.stop().is_some() => self.stop.insert(error).clone(),
            Err(error) => error,
        };
        let message = match span {
            Some(span) if Arc::ptr_eq(&span.source, &self.file.place(at).source) => {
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
        match self.subject {
            Subject::Model(model) | Subject::Simulated(model) => model.kind.into(),
            Subject::Imported { system, .. } => system.kind().into(),
            // A trace has no choices, so its values need no `min` or `max`.
            Subject::Trace(_) => logic::Kind::Dtmc,
        }
    }

    fn label(&mut self, name: &str, at: logic::Span) -> Option<Result<logic::Atom, Message>> {
        if let Some(known) = self.labels.get(name) {
            return known.as_ref().map(|atom| Ok(self.atoms.intern(atom)));
        }
        let found = self.model()?.label(name, &self.file.place(at));
        // An error is not kept, since it names the place that asks.
        if let Ok(predicate) = found.clone().transpose() {
            self.labels.insert(name.to_owned(), predicate.map(Atom::Predicate));
        }
        Some(self.predicate(found?, at))
    }

    fn instance_of_values(
        &mut self,
        name: &str,
        arguments: &[logic::Value],
        at: logic::Span,
    ) -> Option<Result<logic::Atom, Message>> {
        let model = self.model().filter(|model| model.is_predicate(name))?;
        Some(match arguments.iter().map(for_model).collect::<Option<Vec<_>>>() {
            Some(values) => self.predicate(model.instance(name, &values, &self.file.place(at)), at),
            None => Err(beyond_range(at)),
        })
    }

    fn pattern_with_values(
        &mut self,
        text: logic::Span,
        constants: &[(String, logic::Value)],
    ) -> Result<logic::Atom, Message> {
        self.predicate(self.patterned(text)?.pattern(&self.file.place(text), &constants_for_model(constants)), text)
    }

    fn instance_with_wildcards(
        &mut self,
        name: &str,
        arguments: &[Option<logic::Value>],
        at: logic::Span,
    ) -> Result<logic::Atom, Message> {
        let value = |value| for_model(value).ok_or_else(|| beyond_range(at));
        let values = arguments.iter().map(|it| it.as_ref().map(value).transpose()).collect::<Result<Vec<_>, _>>()?;
        self.predicate(self.patterned(at)?.instance_with(name, &values, &self.file.place(at)), at)
    }

    fn aggregate(&mut self, text: logic::Span, constants: &[(String, logic::Value)]) -> Result<logic::Atom, Message> {
        let found = self.patterned(text)?.aggregate(&self.file.place(text), &constants_for_model(constants));
        self.atom(found.map(|aggregate| Atom::Aggregate(Arc::new(aggregate))), text)
    }

    fn clock(&mut self, name: &str) -> Option<(logic::Atom, i64)> {
        let (clock, cap) = self.model()?.global_clock(name)?;
        Some((self.atoms.intern(&Atom::Clock(clock)), cap))
    }

    fn is_timed(&self) -> bool {
        self.model().is_some_and(|model| model.timing.is_some())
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

    fn has_several_initial_states(&self) -> bool {
        matches!(self.subject, Subject::Imported { system, .. } if system.initial_states().len() > 1)
    }

    fn numbers_states(&self) -> bool {
        self.model().is_none()
    }

    fn reward_names(&self) -> Vec<Option<String>> {
        match self.subject {
            Subject::Imported { system, .. } => system.reward_names(),
            Subject::Model(model) | Subject::Trace(model) | Subject::Simulated(model) => reward_names_of(model),
        }
    }

    fn default_rewards(&self) -> Vec<usize> {
        let Some(model) = self.model() else {
            return (0..self.reward_names().len().min(1)).collect();
        };
        let declared = [
            model.predicates.iter().any(|predicate| predicate.reward.is_some()),
            model.actions.iter().any(|action| action.has_reward()),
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
                self.imported_steps
                    .get_or_init(|| BTreeSet::from_iter(actions.chain(rules)).into_iter().collect())
                    .clone()
            }
            (Subject::Model(model) | Subject::Trace(model) | Subject::Simulated(model), _) => match namespace {
                Namespace::Labels => model.label_names(),
                Namespace::Constants => model.constant_names().iter().map(ToString::to_string).collect(),
                Namespace::Steps => {
                    let ordinary = model.classes.iter().filter(|class| !class.instantaneous);
                    let rules = ordinary.flat_map(|class| &class.rules).map(|rule| &rule.family.name);
                    model
                        .actions
                        .iter()
                        .flat_map(|action| [&action.name, &action.family])
                        .chain(rules)
                        .map(ToString::to_string)
                        .collect()
                }
            },
        }
    }

    fn nearest(&self, name: &str, known: &[String]) -> Option<String> {
        nearest(name, known.iter().map(String::as_str)).map(String::from)
    }
}
