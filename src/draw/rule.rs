//! A reaction rule: the redex beside the reactum, with its weight and conditions.

use std::borrow::Borrow;
use std::collections::BTreeSet;

use super::diagram::diagram;
use super::nesting::Annotations;
use super::svg::{Anchor, Figure, text_width};
use crate::results::escape::shortened;
use base::Kind;
use bigraphs::language::{Condition, Declared, DeclaredItem, Domain, Model, Predicate, Rule, Scope};
use bigraphs::structure::{Expr, Name, Signature};

/// A site of the reactum bears the number of the redex's site whose content fills it.
pub fn figure(rule: &Rule, model: &Model, variables: &[Name]) -> Figure {
    let signature = &model.signature;
    let names: BTreeSet<_> = rule.redex.links.iter().filter_map(|link| link.outer.clone()).collect();
    let palette: Vec<_> = names.into_iter().collect();
    let annotations = Annotations::new(signature, variables);
    let redex = diagram(&rule.redex, annotations, &palette);
    let reactum = diagram(&rule.reactum, Annotations { sites: &rule.instantiation, ..annotations }, &palette);
    let weight = match rule.weight.constant() {
        Some(value) if model.kind == Kind::Lts && value.to_f64() > 0.0 => String::new(),
        Some(value) => value.to_string(),
        None => rule.weight.print(variables),
    };
    let weight = shortened(&weight, 40);
    let (gap, height) = ((text_width(&weight) + 28.0).max(64.0), redex.height.max(reactum.height));
    let mut figure = Figure::default();
    figure.place((0.0, (height - redex.height) / 2.0), &redex);
    figure.place((redex.width + gap, (height - reactum.height) / 2.0), &reactum);
    let (start, end, y) = (redex.width + 12.0, redex.width + gap - 12.0, (height / 2.0).round());
    figure.path(&format!("M{start:.1} {y}H{:.1}", end - 6.0), "line pencil");
    figure.arrowhead((start, y), (end, y), "solid pencil");
    figure.text((f64::midpoint(start, end), y - 12.0), Anchor::Middle, "", &weight);
    if !rule.conditions.is_empty() {
        let conditions: Vec<_> = rule.conditions.iter().map(|each| condition(each, signature, variables)).collect();
        figure.height += 8.0;
        figure.paragraph(figure.width.max(420.0), "", &format!("if {}", conditions.join(", ")));
    }
    figure
}

/// Such as `move(a, b)`, or `burst(k), drawn for k = 2` where a value was made up for a parameter of a rule.
pub fn title(Declared { name, parameters, item, .. }: &Declared) -> String {
    let call = call(name, parameters);
    let DeclaredItem::Rule(rule) = item else { return call };
    let arguments = parameters.iter().zip(&rule.family.args);
    let assumed: Vec<_> =
        arguments.filter_map(|(name, value)| Some(format!("{name} = {}", value.constant()?))).collect();
    if assumed.is_empty() { call } else { format!("{call}, drawn for {}", assumed.join(", ")) }
}

/// A name, with its arguments in brackets if it has any.
pub fn call<T: Borrow<str>>(name: &str, arguments: &[T]) -> String {
    if arguments.is_empty() { name.into() } else { format!("{name}({})", arguments.join(", ")) }
}

/// A rule as a class lists it, with names for its variables.
pub struct Listed<'a> {
    pub rule: &'a Rule,
    pub variables: Vec<Name>,
}

impl<'a> Listed<'a> {
    /// A variable that is a whole argument takes the name of its parameter.
    pub fn new(rule: &'a Rule, parameters: &[Name]) -> Self {
        let name = |variable: usize| {
            let is_it = |argument: &Expr| matches!(argument, Expr::Variable(other) if other.index() == variable);
            let parameter = rule.family.args.iter().position(is_it).and_then(|at| parameters.get(at));
            parameter.cloned().unwrap_or_else(|| format!("v{variable}").into())
        };
        Self { rule, variables: (0..rule.family.variables.len()).map(name).collect() }
    }

    /// Such as `burst(4)`, or `step(x) for x in [0:1:9]`.
    pub fn title(&self) -> String {
        let family = &self.rule.family;
        let arguments: Vec<_> = family.args.iter().map(|argument| argument.print(&self.variables)).collect();
        let used: Vec<_> = family.args.iter().flat_map(Expr::variables).map(|variable| variable.index()).collect();
        let domains = family.variables.iter().enumerate().filter(|(at, domain)| domain.len() > 1 || used.contains(at));
        let ranges: Vec<_> =
            domains.map(|(at, domain)| format!("{} in {}", self.variables[at], values(domain))).collect();
        let call = call(&family.name, &arguments);
        if ranges.is_empty() { call } else { format!("{call} for {}", ranges.join(", ")) }
    }
}

fn values(domain: &Domain) -> String {
    match domain {
        Domain::Range { first, step, len } => format!("[{first}:{step}:{}]", domain.get(len.saturating_sub(1))),
        Domain::Set(values) => {
            let listed: Vec<_> = values.iter().take(40).map(ToString::to_string).collect();
            format!("{{{}}}", shortened(&listed.join(", "), 80))
        }
    }
}

fn condition(condition: &Condition, signature: &Signature, variables: &[Name]) -> String {
    let predicate = match &condition.predicate {
        Predicate::Pattern(pattern) => pattern.print_with(signature, variables),
        _ => "(a spatial formula)".into(),
    };
    let scope = match condition.scope {
        Scope::Context => "ctx",
        Scope::Parameter => "param",
        Scope::State => "state",
    };
    format!("{}{predicate} in {scope}", if condition.negated { "!" } else { "" })
}
