//! What a name means: the properties' own declarations come before the model's.

use base::source::Remedy;

use super::{Binder, Fault, Progress, Resolved, Typed, Wording, words, wrong};
use crate::error::Report;
use crate::full::Node;
use crate::syntax::{Declaration, Expr, Form, Name};
use crate::{Atom, Id, Interval, Message, Namespace, Span, Value, Variable};

const FUNCTIONS: [&str; 12] =
    ["sum", "quantile", "multi", "min", "max", "floor", "ceil", "round", "pow", "mod", "log", "count"];

impl Binder<'_> {
    pub(super) fn given(&self, name: &str) -> Option<Value> {
        self.settings.constants.iter().rfind(|(other, _)| other == name).map(|(_, value)| value.clone().into())
    }

    /// A constant that the properties do not declare.
    fn outer_constant(&self, name: &str) -> Option<Value> {
        self.vocabulary.value(name).or_else(|| self.given(name))
    }

    fn is_value(&self, name: &str) -> bool {
        self.table.values.contains_key(name) || self.outer_constant(name).is_some()
    }

    pub(super) fn name(&mut self, name: &str, span: Span) -> Resolved {
        if let "true" | "false" = name {
            return Ok(self.truth(name == "true").into());
        } else if let Some(&position) = self.table.values.get(name) {
            return self.declaration(position, Some(span));
        } else if self.vocabulary.clock(name).is_some() {
            return wrong(
                span,
                format!("the clock `{name}` can only be compared with a constant, as in `{name} <= 3`"),
            );
        } else if let Some(value) = self.outer_constant(name) {
            return self.literal(value, span);
        } else if let Some(variable) = self.vocabulary.variable(name, span) {
            return Ok(match variable? {
                Variable::Bool(atom) => self.formulas.add(Node::Holds(atom)).into(),
                Variable::Int(atom) => Typed { id: self.formulas.add(Node::Count(atom)), is_int: true },
            });
        } else if name == "x" && self.vocabulary.numbers_states() {
            return Ok(Typed { id: self.formulas.add(Node::StateNumber), is_int: true });
        } else if let Some(atom) = self.vocabulary.instance_of_values(name, &[], span) {
            return Ok(self.atom(Node::Holds(atom?), span).into());
        } else if name == "inf" {
            return self.literal(Value::Double(Interval::point(f64::INFINITY).into()), span);
        } else if name == "x" {
            let error = Message::at(span, "`x` is a state number of an exported model, and those do not carry over");
            return Err(error.with_help("name a predicate of the model, or write a pattern as `big(...)`").into());
        }
        match self.misuse(name, span) {
            Some(help) => Err(Message::at(span, format!("unknown name `{name}`")).with_help(help).into()),
            None => Err(Fault::Unknown(name.into(), span)),
        }
    }

    /// How to write what an unknown name must stand for, unless it may be a constant.
    fn misuse(&mut self, name: &str, span: Span) -> Option<String> {
        let is_label = self.table.labels.contains_key(name)
            || self.table.properties.contains_key(name)
            || matches!(name, "init" | "deadlock")
            || self.vocabulary.label(name, span).is_some();
        Some(match name {
            _ if is_label => format!("a label stands in quotes: \"{name}\""),
            "AG" | "AF" | "AX" | "EG" | "EF" | "EX" => format!("write `{} [ {} ... ]`", &name[..1], &name[1..]),
            "LRA" | "MP" => format!("`{name}` is Storm's spelling: write `R=? [ S ]` for a long-run reward"),
            "Cdiscount" => "discounted rewards are not supported".into(),
            "GF" | "FG" => "put a space between the two operators".into(),
            "int" | "double" | "float" | "bool" => format!("declare a constant as `const {name} k = ...;`"),
            _ => return None,
        })
    }

    /// The report of a fault. The search for a similar name waits until now, since most of them are never reported.
    pub(super) fn report(&self, fault: Fault) -> Report {
        let (message, name) = match fault {
            Fault::Valueless(error) | Fault::Wrong(error) => return (*error).into(),
            Fault::Undefined(name, span) => (Message::at(span, format!("the constant `{name}` has no value")), name),
            Fault::Unknown(name, span) => {
                let mut known = [Namespace::Constants, Namespace::Labels].map(|it| self.vocabulary.names(it)).concat();
                known.extend(self.table.values.keys().chain(&["true", "false"]).map(|&name| name.to_owned()));
                let error = Message::at(span, format!("unknown name `{name}`"));
                let help = match self.vocabulary.nearest(&name, &known) {
                    Some(other) => format!("did you mean `{other}`? If not, it may be a constant"),
                    None => "it may be a constant".to_owned(),
                };
                (error.with_help(help), name)
            }
        };
        Report { remedy: Some(Remedy::SetConstant(name.into())), ..message.into() }
    }

    pub(super) fn quoted(&mut self, name: &str, span: Span) -> Resolved {
        if let "init" | "deadlock" = name
            && self.vocabulary.instance_of_values(name, &[], span).is_some()
        {
            let warning = Message::at(span, format!("\"{name}\" is the built-in label, not the model's predicate"));
            self.warn(warning.with_help(format!("for the predicate, write `{name}` without quotes")));
        }
        let node = if let Some(&position) = self.table.labels.get(name) {
            return self
                .declaration(position, Some(span))
                .map(|label| self.mention(label.id, Wording::Label, span).into());
        } else if name == "init" {
            Node::Initial
        } else if name == "deadlock" {
            Node::Deadlock
        } else if let Some(atom) = self.vocabulary.label(name, span) {
            return Ok(self.atom(Node::Holds(atom?), span).into());
        } else if let Some(&position) = self.table.properties.get(name).filter(|&&at| !self.is_within(at, span)) {
            return self.declaration(position, Some(span));
        } else {
            let mut known = self.vocabulary.names(Namespace::Labels);
            let declared = self.table.labels.keys().chain(self.table.properties.keys());
            known.extend(declared.chain(&["init", "deadlock"]).map(|&name| name.to_owned()));
            let error = Message::at(span, format!("unknown label \"{name}\""));
            return Err(error.suggesting(self.vocabulary.nearest(name, &known)).into());
        };
        Ok(self.formulas.add(node).into())
    }

    /// Whether a place lies in the property at a position. There, the property's own name can only mean a label.
    fn is_within(&self, position: usize, span: Span) -> bool {
        matches!(&self.declarations[position], Declaration::Property(_, body)
            if body.span.text == span.text && body.span.bytes().contains(&span.start))
    }

    pub(super) fn pattern(&mut self, text: Span) -> Resolved<Atom> {
        let constants = self.constants_in(text);
        self.vocabulary.pattern_with_values(text, &constants).map_err(|error| self.fault_in_pattern(error))
    }

    /// `sum(value for pattern)` and its kin.
    pub(super) fn aggregate(&mut self, text: Span) -> Resolved<Id> {
        self.beyond_prism(text, "aggregates over a pattern")?;
        let constants = self.constants_in(text);
        let atom = self.vocabulary.aggregate(text, &constants).map_err(|error| self.fault_in_pattern(error))?;
        Ok(self.atom(Node::Aggregate(atom), text))
    }

    /// The model does not know of a constant that the properties declare without a value, so it blames the name.
    fn fault_in_pattern(&self, error: Message) -> Fault {
        let position =
            error.span.and_then(|span| self.table.values.get(self.sources.get(span.text)?.text.get(span.bytes())?));
        match position.map(|&position| &self.progress[position]) {
            Some(Progress::Done(Err(fault @ Fault::Undefined(..)))) => fault.clone(),
            _ => error.into(),
        }
    }

    /// The constants of the properties that a text in the model's language may mention.
    fn constants_in(&mut self, text: Span) -> Vec<(String, Value)> {
        let mut constants: Vec<(String, Value)> = Vec::new();
        for word in words(self.text(text)) {
            if constants.iter().any(|(name, _)| name == word) {
                continue;
            }
            // A word may be a link's name, so a constant without a value is no error yet.
            let value = match self.table.values.get(word) {
                Some(&position) => self.declaration(position, Some(text)).ok().and_then(|typed| self.value(typed)),
                None => self.given(word).filter(|_| self.vocabulary.value(word).is_none()),
            };
            constants.extend(value.map(|value| (word.to_owned(), value)));
        }
        constants
    }

    /// A call that is not one of PRISM's functions.
    pub(super) fn instance(&mut self, name: &Name, arguments: &[Expr], span: Span) -> Resolved<Atom> {
        if name.text == "sum" && !self.is_predicate(name) {
            let error = Message::at(span, "`sum` adds up what a pattern finds, as in `sum(c for Drone(?c))`");
            return Err(error.with_help("to add over states, write `filter(sum, ...)`").into());
        } else if name.text == "multilex" && !self.is_predicate(name) {
            let error = Message::at(name.span, "lexicographic objectives (`multilex`) are not supported");
            return Err(error.with_help("give the first objective a threshold in `multi(...)`").into());
        }
        let values = arguments.iter().map(|argument| self.argument(argument)).collect::<Resolved<Vec<_>>>()?;
        if let Some(values) = values.iter().cloned().collect::<Option<Vec<_>>>() {
            if let Some(atom) = self.vocabulary.instance_of_values(&name.text, &values, span) {
                return Ok(atom?);
            }
        } else if self.is_predicate(name) {
            return Ok(self.vocabulary.instance_with_wildcards(&name.text, &values, span)?);
        }
        let mut known = self.vocabulary.names(Namespace::Labels);
        known.extend(FUNCTIONS.map(String::from));
        let error = Message::at(name.span, format!("unknown function or predicate `{}`", name.text));
        Err(error.suggesting(self.vocabulary.nearest(&name.text, &known)).into())
    }

    /// `None` is `_`, unless a constant has that name.
    fn argument(&mut self, argument: &Expr) -> Resolved<Option<Value>> {
        let outer = match &argument.form {
            Form::Name(name) if name == "_" && !self.is_value(name) => return Ok(None),
            Form::Quoted(text) => Some(Value::Text(text.clone())),
            Form::Name(name) if !self.table.values.contains_key(name.as_str()) => self.outer_constant(name),
            _ => None,
        };
        outer.map_or_else(|| self.constant(argument, "an argument of a predicate"), Ok).map(Some)
    }

    /// The structure of `R`, `R{"name"}` or `R{position}`.
    pub(super) fn structure(&mut self, structure: Option<&Expr>, head: Span) -> Resolved {
        let names = self.vocabulary.reward_names();
        let own = match structure {
            None => match (self.vocabulary.default_rewards(), self.table.rewards.first()) {
                (own, _) if !own.is_empty() => {
                    let named: Vec<_> = own.iter().filter_map(|&structure| names.get(structure)?.as_ref()).collect();
                    if let [first, second] = named[..] {
                        let note = format!("plain `R` adds the model's rewards \"{first}\" and \"{second}\"");
                        let help = format!("for one of them, write `R{{\"{first}\"}}` or `R{{\"{second}\"}}`");
                        self.note(Message::at(head, note).with_help(help));
                    }
                    own
                }
                (_, Some(&first)) => return self.declaration(first, Some(head)),
                (_, None) if self.vocabulary.is_timed() => return Ok(self.ticks()),
                (none, None) => {
                    let warning = "neither the model nor the properties declare any reward, so nothing is earned";
                    self.warn(Message::at(head, warning));
                    none
                }
            },
            Some(Expr { form: Form::Name(name), span, .. })
                if !self.is_value(name)
                    && (self.table.named_rewards.contains_key(name.as_str())
                        || names.contains(&Some(name.clone()))) =>
            {
                return wrong(*span, format!("the name of a reward structure stands in quotes: \"{name}\""));
            }
            Some(Expr { form: Form::Quoted(name), span, .. }) => {
                if let Some(&position) = self.table.named_rewards.get(name.as_str()) {
                    return self.declaration(position, Some(*span));
                }
                if name == "time" && self.vocabulary.is_timed() {
                    return Ok(self.ticks());
                }
                let Some(position) = names.iter().position(|other| other.as_ref() == Some(name)) else {
                    let declared = self.table.named_rewards.keys().map(|&name| name.to_owned());
                    let known: Vec<String> = names.into_iter().flatten().chain(declared).collect();
                    let error = Message::at(*span, format!("unknown reward structure \"{name}\""));
                    return Err(error.suggesting(self.vocabulary.nearest(name, &known)).into());
                };
                vec![position]
            }
            Some(expr) => {
                // An imported model's numbered files stand in for a file's structures.
                let imported = self.table.rewards.is_empty() && self.vocabulary.numbers_states();
                let count = if imported { names.len() } else { self.table.rewards.len() };
                let position = match self.constant(expr, "the position of a reward structure")? {
                    Value::Int(position) if (1..=count as i64).contains(&position) => position as usize - 1,
                    _ => return wrong(expr.span, format!("reward structures count from 1, and there are {count}")),
                };
                if !imported {
                    return self.declaration(self.table.rewards[position], Some(expr.span));
                }
                vec![position]
            }
        };
        Ok(self.formulas.add(Node::Rewards(own, Vec::new())).into())
    }
}
