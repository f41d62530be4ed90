//! Constants, labels, formulas, reward structures and properties.

use super::{Binder, Declared, Fault, Progress, Resolved, Typed, wrong};
use crate::error::Report;
use crate::full::Node;
use crate::syntax::{Declaration, Expr, Name, RewardLine, Type};
use crate::{Message, Namespace, Number, Relation, RewardItem, Sort, Span, Trigger, Value};

/// The action of a timed model that lets time pass.
const TICK: &str = "tick";

impl Binder<'_> {
    /// The reward structure that counts ticks.
    pub(super) fn ticks(&mut self) -> Typed {
        let item = RewardItem { trigger: Trigger::Step(TICK.into()), guard: self.truth(true), value: self.int(1).id };
        self.formulas.add(Node::Rewards(Vec::new(), vec![item])).into()
    }

    /// Fills the table of names, and gives the errors.
    pub(super) fn declare(&mut self) -> Vec<Message> {
        let (mut errors, mut skipped, mut hiding) = (Vec::new(), Vec::new(), Vec::new());
        for (position, declaration) in self.declarations.iter().enumerate() {
            if let Declaration::Rewards(..) = declaration {
                self.table.rewards.push(position);
            }
            let (names, name, what) = match declaration {
                Declaration::Label(name, _, Some(listed)) if self.is_exported(name, listed) => {
                    skipped.push(name);
                    self.progress[position] = Progress::Done(Ok(self.truth(false).into()));
                    continue;
                }
                Declaration::Label(name, ..) if matches!(&*name.text, "init" | "deadlock") => {
                    errors.push(Message::at(name.span, format!("the label \"{}\" is built in", name.text)));
                    continue;
                }
                Declaration::Label(name, ..) => {
                    if self.can_defer(position) {
                        self.progress[position] = Progress::Deferred;
                    }
                    if self.vocabulary.label(&name.text, name.span).is_some_and(|atom| atom.is_ok()) {
                        hiding.push(name);
                    }
                    (&mut self.table.labels, name, "label")
                }
                Declaration::Constant(name, ..) | Declaration::Formula(name, _) => {
                    (&mut self.table.values, name, "name")
                }
                Declaration::Property(Some(name), _) => (&mut self.table.properties, name, "property"),
                Declaration::Rewards(Some(name), _) => (&mut self.table.named_rewards, name, "reward structure"),
                Declaration::Property(None, _) | Declaration::Rewards(None, _) | Declaration::Expression(_) => continue,
            };
            if names.insert(&name.text, position).is_some() {
                errors.push(Message::at(name.span, format!("the {what} `{}` is declared twice", name.text)));
            }
        }
        // A pasted list of labels gets one warning, not one for each.
        if let [first, others @ ..] = &hiding[..] {
            let more = match others.len() {
                0 => String::new(),
                1 => ", and 1 more label does the same".to_owned(),
                count => format!(", and {count} more labels do the same"),
            };
            let warning = Message::at(first.span, format!("this label hides the model's own \"{}\"{more}", first.text));
            self.warn(warning.with_help("PRISM refuses that; give it another name"));
        }
        if let Some(first) = skipped.first() {
            let which = match skipped.len() {
                1 => "this label is".to_owned(),
                count => format!("this label and {} more are", count - 1),
            };
            let note =
                format!("{which} skipped: the model's own predicates are used instead of exported state numbers");
            self.warn(Message::at(first.span, note));
        }
        errors
    }

    /// Whether the model has its own predicate for a label that is written as BigraphER's list of state numbers.
    fn is_exported(&mut self, name: &Name, listed: &[usize]) -> bool {
        let is_about_clock = !listed.is_empty() && self.vocabulary.clock("x").is_some();
        !self.vocabulary.numbers_states() && !is_about_clock && self.vocabulary.label(&name.text, name.span).is_some()
    }

    /// Whether an earlier binding has already shown that a declaration has no error with these constants.
    fn can_defer(&self, position: usize) -> bool {
        self.settings.is_repeat
            && self.names.is_self_contained[position]
            && !self.settings.constants.iter().any(|(name, _)| self.names.plain[position].contains(name))
    }

    /// The declared constants that have a value, once everything is bound.
    pub(super) fn declared_constants(&self) -> Vec<(String, Value)> {
        let value = |(declaration, progress): (&Declaration, &Progress)| match (declaration, progress) {
            (Declaration::Constant(name, ..), Progress::Done(Ok(typed))) => {
                Some((name.text.clone(), self.value(*typed)?))
            }
            _ => None,
        };
        self.declarations.iter().zip(&self.progress).filter_map(value).collect()
    }

    /// The declared labels and reward structures, but for those that only repeat the model's own.
    pub(super) fn declared(&mut self, errors: &mut Vec<Report>) -> Declared {
        let mut declared = Declared::default();
        for (position, declaration) in self.declarations.iter().enumerate() {
            let added = match declaration {
                Declaration::Label(name, ..) if self.table.labels.get(name.text.as_str()) == Some(&position) => {
                    self.declaration(position, None).map(|typed| declared.labels.push((name.text.clone(), typed.id)))
                }
                Declaration::Rewards(name, _) => {
                    let name = name.as_ref().map(|name| name.text.clone());
                    self.declaration(position, None).map(|typed| declared.rewards.push((name, typed.id)))
                }
                _ => Ok(()),
            };
            errors.extend(added.err().map(|fault| self.report(fault)));
        }
        declared
    }

    fn label(&mut self, name: &Name, body: &Expr, listed: Option<&[usize]>) -> Resolved {
        let Some(states @ [_, ..]) = listed else { return self.expect(body, Sort::Truth) };
        match self.name("x", body.span) {
            Ok(x) if self.formulas[x.id] == Node::StateNumber => {
                return Ok(self.formulas.add(Node::States(states.to_vec())).into());
            }
            Ok(_) => {}
            Err(_) if self.vocabulary.clock("x").is_some() => {}
            // An export appends `_` to a predicate that is named like one of PRISM's keywords.
            Err(_) => {
                for own in std::iter::successors(name.text.strip_suffix('_'), |own| own.strip_suffix('_')) {
                    if let Some(atom) = self.vocabulary.label(own, name.span) {
                        let note = format!("the model's own \"{own}\" is used instead of these exported state numbers");
                        self.note(Message::at(name.span, note));
                        return Ok(self.atom(Node::Holds(atom?), name.span).into());
                    }
                }
            }
        }
        self.expect(body, Sort::Truth)
    }

    /// The meaning of the declaration at a position. `used` is the place that refers to it.
    pub(super) fn declaration(&mut self, position: usize, used: Option<Span>) -> Resolved {
        match (&self.progress[position], used) {
            (Progress::Done(result), _) => return result.clone(),
            (Progress::Started, Some(span)) => return wrong(span, format!("`{}` refers to itself", self.text(span))),
            _ => {}
        }
        let outer_depth = self.depth;
        if let Progress::Deferred = std::mem::replace(&mut self.progress[position], Progress::Started) {
            // It must not be any deeper than when it was bound in its turn.
            self.depth = 0;
        }
        let result = match &self.declarations[position] {
            Declaration::Constant(name, declared, value) => self.constant_declaration(name, *declared, value.as_ref()),
            Declaration::Label(name, body, listed) => self.label(name, body, listed.as_deref()),
            Declaration::Formula(_, body) => self.expr(body),
            Declaration::Expression(body) => self.expression(body),
            Declaration::Rewards(_, lines) => self.rewards_block(lines),
            Declaration::Property(_, body) => self.expr(body).and_then(|typed| match self.formulas.sort(typed.id) {
                Sort::Path => self.check_sort(typed, body.span, Sort::Truth),
                _ => Ok(typed),
            }),
        };
        self.depth = outer_depth;
        self.progress[position] = Progress::Done(result.clone());
        result
    }

    /// A truth or a number. It may be a clock alone, for showing its value.
    fn expression(&mut self, body: &Expr) -> Resolved {
        if let Some(clock) = self.clock(body) {
            return Ok(Typed { id: clock.value, is_int: true });
        }
        let typed = self.expr(body)?;
        let sort = if self.formulas.sort(typed.id) == Sort::Number { Sort::Number } else { Sort::Truth };
        self.check_sort(typed, body.span, sort)
    }

    fn constant_declaration(&mut self, name: &Name, declared: Type, value: Option<&Expr>) -> Resolved {
        let Name { text, span } = name;
        let value = match (self.given(text), value) {
            (Some(given), _) => given,
            (None, Some(value)) => self.constant(value, "the value of a constant")?,
            (None, None) => self.vocabulary.value(text).ok_or_else(|| Fault::Undefined(text.as_str().into(), *span))?,
        };
        let value = match (declared, value) {
            (Type::Int, Value::Double(number)) => number.whole().map(Value::Int),
            (Type::Double, Value::Int(n)) => Some(Value::Double(n.into())),
            (Type::Int, value @ Value::Int(_))
            | (Type::Double, value @ Value::Double(_))
            | (Type::Bool, value @ Value::Bool(_)) => Some(value),
            _ => None,
        };
        let wanted = match declared {
            Type::Int => "an `int`, so its value must be a whole number",
            Type::Double => "a `double`, so its value must be a number",
            Type::Bool => "a `bool`, so its value must be true or false",
        };
        value.map_or_else(|| wrong(*span, format!("`{text}` is {wanted}")), |value| self.literal(value, *span))
    }

    fn rewards_block(&mut self, lines: &[RewardLine]) -> Resolved {
        let mut items = Vec::new();
        let mut steps = None;
        for RewardLine { trigger, span, guard, value } in lines {
            if let Trigger::Step(name) = trigger {
                let steps = steps.get_or_insert_with(|| self.vocabulary.names(Namespace::Steps));
                if !steps.contains(name) {
                    let error =
                        Message::at(*span, format!("the model has no action or rule `{name}` that takes a step"));
                    return Err(error.suggesting(self.vocabulary.nearest(name, steps)).into());
                }
            }
            if *trigger == Trigger::AnyStep
                && self.vocabulary.numbers_states()
                && !steps.get_or_insert_with(|| self.vocabulary.names(Namespace::Steps)).is_empty()
            {
                let warning = "`[]` earns on every step here; in PRISM it earns only on steps that have no action";
                self.warn(Message::at(*span, warning).with_help("to earn on some actions only, name each: `[send]`"));
            }
            let item = RewardItem {
                trigger: match trigger {
                    Trigger::State if self.vocabulary.is_timed() => Trigger::Step(TICK.into()),
                    other => other.clone(),
                },
                guard: self.expect(guard, Sort::Truth)?.id,
                value: self.expect(value, Sort::Number)?.id,
            };
            for (id, span) in [(item.guard, guard.span), (item.value, value.span)] {
                if self.formulas.operator_depth(id) > 0 {
                    return wrong(span, "a reward cannot depend on `P`, `R`, `S`, `A`, `E` or `filter`");
                }
            }
            if let Node::Number(number) = &self.formulas[item.value] {
                if number.compare(Relation::Less, &Number::from(0)) == Some(true) {
                    return wrong(value.span, "a reward cannot be negative");
                } else if number.interval().upper.is_infinite() {
                    return wrong(value.span, "a reward must be finite");
                }
            }
            items.push(item);
        }
        Ok(self.formulas.add(Node::Rewards(Vec::new(), items)).into())
    }
}
