//! Which declarations are bound, and whether for the model or for the chain of a strategy.

use super::{Binder, Choices, Fault, Progress, Property, Resolved};
use crate::error::Report;
use crate::full::{Node, Query};
use crate::syntax::{Declaration, Expr, Form, one_line};
use crate::{Id, Kind, Message, Sort, limits};

/// A property before it is bound.
struct Listed<'a> {
    /// Among the declarations.
    position: usize,
    /// Its name, and its position from 1 among the properties. Either selects it.
    names: [String; 2],
    body: &'a Expr,
}

impl<'a> Binder<'a> {
    fn listed(&self) -> Vec<Listed<'a>> {
        let mut listed = Vec::new();
        for (position, declaration) in self.declarations.iter().enumerate() {
            if let Declaration::Property(name, body) = declaration {
                let number = (listed.len() + 1).to_string();
                let name = name.as_ref().map_or_else(|| number.clone(), |name| name.text.clone());
                listed.push(Listed { position, names: [name, number], body });
            }
        }
        listed
    }

    /// Binds every declaration but the properties that are not selected. Also gives the place among the properties of
    /// the one whose strategy the others are under.
    pub(super) fn bind_all(&mut self, errors: &mut Vec<Report>) -> (Vec<Property>, Option<usize>) {
        let (selection, under) = (self.settings.selection, self.settings.under);
        let listed = if self.settings.skips_properties { Vec::new() } else { self.listed() };
        let find = |name: &str| (0..2).find_map(|at| listed.iter().find(|property| property.names[at] == name));
        for name in selection.iter().map(String::as_str).chain(under).filter(|name| find(name).is_none()) {
            let known: Vec<String> = listed.iter().flat_map(|property| property.names.clone()).collect();
            let error = Message::new(format!("there is no property `{name}`"));
            errors.push(error.suggesting(self.vocabulary.nearest(name, &known)).into());
        }
        if under.is_some() {
            self.choices = Choices::Made;
        }
        let (optimum, mut place) = (under.and_then(find), None);
        let (mut properties, mut rest) = (Vec::new(), listed.iter().peekable());
        for (position, declaration) in self.declarations.iter().enumerate() {
            if errors.len() >= limits::ERRORS {
                break;
            }
            match rest.next_if(|property| property.position == position) {
                Some(_) if optimum.is_some_and(|optimum| optimum.position == position) => {
                    place = Some(properties.len())
                }
                Some(one) if selection.is_empty() || one.names.iter().any(|name| selection.contains(name)) => {
                    let formula = self.declaration(position, None).map(|typed| self.over_initial_states(typed.id));
                    properties.extend(self.property(&one.names[0], one.body, formula, errors));
                }
                _ if matches!(declaration, Declaration::Property(..) | Declaration::Expression(_)) => {}
                _ if matches!(self.progress[position], Progress::Deferred) => {}
                _ => {
                    if let Err(Fault::Wrong(error) | Fault::Valueless(error)) = self.declaration(position, None) {
                        errors.push((*error).into());
                    }
                }
            }
        }
        if let (Some(optimum), Some(place)) = (optimum, place) {
            self.open_choices();
            let formula = self.optimum_named(optimum);
            properties.splice(place..place, self.property(&optimum.names[0], optimum.body, formula, errors));
        }
        (properties, place)
    }

    /// The expressions that are given beside the file. They are about the model itself.
    pub(super) fn expressions(&mut self, errors: &mut Vec<Report>) -> Vec<Property> {
        let mut expressions = Vec::new();
        for (position, declaration) in self.declarations.iter().enumerate() {
            if let Declaration::Expression(body) = declaration {
                let formula = self.declaration(position, None).map(|typed| typed.id);
                expressions.extend(self.property(&one_line(self.text(body.span)), body, formula, errors));
            }
        }
        expressions
    }

    fn property(&self, name: &str, body: &Expr, formula: Resolved<Id>, errors: &mut Vec<Report>) -> Option<Property> {
        let formula = formula.map_err(|fault| errors.push(self.report(fault))).ok()?;
        Some(Property { name: name.into(), text: one_line(self.text(body.span)), span: body.span, formula })
    }

    /// Turns from the chain to the model, where the declarations that have been bound may mean something else.
    fn open_choices(&mut self) {
        self.choices = Choices::Open;
        for (declaration, progress) in self.declarations.iter().zip(&mut self.progress) {
            if matches!(progress, Progress::Done(_)) && !matches!(declaration, Declaration::Constant(..)) {
                *progress = Progress::Waiting;
            }
        }
    }

    /// The formula of a property that must have a strategy.
    fn optimum_named(&mut self, Listed { position, names: [name, _], body }: &Listed) -> Resolved<Id> {
        let refusal = |help: &str| {
            let message = format!("the property `{name}` is not a minimum or maximum, so it has no strategy");
            Err(Message::at(body.span, message).with_help(help).into())
        };
        let help = "name one such as `Pmax=? [ ... ]` or `Rmin=? [ ... ]`, a quantile, or a `multi` with one `=?`";
        if self.kind() != Kind::Mdp {
            return refusal("this model has no choices");
        } else if self.vocabulary.has_several_initial_states() {
            return refusal("this model has several initial states, so a number is a range over them");
        } else if matches!(&body.form, Form::Measure(written) if written.optimum.is_none()) {
            return refusal(help);
        }
        let id = self.declaration(*position, None)?.id;
        match self.formulas[id] {
            Node::Measure(Some(_), _) | Node::Query(Some(_), _) => Ok(id),
            Node::Query(_, Query::Multi(_)) if self.formulas.sort(id) == Sort::Number => Ok(id),
            _ => refusal(help),
        }
    }
}
