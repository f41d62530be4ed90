//! A reaction rule: the redex beside the reactum, with its weight and conditions.

use std::collections::BTreeSet;

use super::diagram::diagram;
use super::nesting::Legend;
use super::svg::{Anchor, Figure, text_width};
use crate::results::escape::shortened;
use base::Kind;
use bigraphs::language::{Condition, Model, Predicate, Rule, Scope};
use bigraphs::structure::{Name, Signature};

/// A site of the reactum bears the number of the redex's site whose content fills it.
pub fn figure(rule: &Rule, model: &Model, variables: &[Name]) -> Figure {
    let signature = &model.signature;
    let names: BTreeSet<_> = rule.redex.links.iter().filter_map(|link| link.outer.clone()).collect();
    let palette: Vec<_> = names.into_iter().collect();
    let legend = Legend::new(signature, variables);
    let redex = diagram(&rule.redex, &legend, &palette);
    let reactum = diagram(&rule.reactum, &Legend { sites: &rule.instantiation, ..legend }, &palette);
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

fn condition(condition: &Condition, signature: &Signature, variables: &[Name]) -> String {
    let predicate = match &condition.predicate {
        Predicate::Pattern(pattern) => pattern.print_with(signature, variables),
        Predicate::Spatial(_) => "(a spatial formula)".into(),
    };
    let scope = match condition.scope {
        Scope::Context => "ctx",
        Scope::Parameter => "param",
        Scope::State => "state",
    };
    format!("{}{predicate} in {scope}", if condition.negated { "!" } else { "" })
}
