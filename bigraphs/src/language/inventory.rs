//! The controls and strings that a state can have at all: those of the initial bigraph and of the reactums.

use std::sync::Arc;

use hashbrown::HashSet;

use super::family::Domain;
use super::items::{Predicate, PriorityClass, Spatial};
use crate::structure::{Bigraph, ControlId, Expr, Function, Signature, Value};
use base::source::nearest;

#[derive(Clone, Debug, Default)]
pub(super) struct Inventory {
    controls: HashSet<ControlId>,
    strings: HashSet<Arc<str>>,
}

impl Inventory {
    pub fn of(init: &Bigraph, classes: &[PriorityClass]) -> Self {
        let mut inventory = Self::default();
        inventory.add(init, &[]);
        for rule in classes.iter().flat_map(|class| &class.rules) {
            inventory.add(&rule.reactum, &rule.family.variables);
        }
        inventory
    }

    fn add(&mut self, bigraph: &Bigraph, domains: &[Domain]) {
        self.controls.extend(bigraph.nodes.iter().map(|node| node.control));
        let mut seen = HashSet::new();
        let mut pending: Vec<&Expr> = bigraph.nodes.iter().flat_map(|node| &node.args).collect();
        while let Some(arg) = pending.pop() {
            // No arithmetic gives a string, no range holds one, and one that is found was there before.
            let values = match arg {
                Expr::If(_, a, b) => {
                    pending.extend([&**a, &**b]);
                    continue;
                }
                Expr::Call(Function::Stored, operand) => {
                    pending.push(operand);
                    continue;
                }
                Expr::Constant(value) => std::slice::from_ref(value),
                Expr::Variable(variable) if seen.insert(variable) => match &domains[variable.index()] {
                    Domain::Set(values) => values,
                    Domain::Range { .. } => &[][..],
                },
                _ => &[],
            };
            self.strings.extend(values.iter().filter_map(string).cloned());
        }
    }

    /// Names a control or a string that a predicate needs, but that no state can have.
    pub fn rules_out(&self, predicate: &Predicate, signature: &Signature) -> Option<String> {
        match predicate {
            Predicate::Pattern(pattern) => self.lacks(pattern, signature),
            Predicate::Guarded(guarded) => self.lacks(&guarded.bigraph, signature),
            Predicate::Spatial(formula) => {
                needed_patterns(formula).into_iter().find_map(|pattern| self.lacks(pattern, signature))
            }
        }
    }

    fn lacks(&self, pattern: &Bigraph, signature: &Signature) -> Option<String> {
        let Self { controls, strings } = self;
        let lacking = |what: String, instead: Option<String>| {
            let guess = instead.map_or(String::new(), |other| format!("; did you mean {other}?"));
            format!("neither the initial bigraph nor any rule that a class lists can make {what}{guess}")
        };
        let name = |control: &ControlId| &*signature.controls[control.index()].name;
        if let Some(node) = pattern.nodes.iter().find(|node| !controls.contains(&node.control)) {
            let (own, known) = (name(&node.control), controls.iter().map(name));
            return Some(lacking(format!("a node `{own}`"), nearest(own, known).map(|other| format!("`{other}`"))));
        }
        let mut written = pattern.nodes.iter().flat_map(|node| &node.args).filter_map(|arg| string(arg.constant()?));
        let own = written.find(|&text| !strings.contains(text))?;
        let other = nearest(own, strings.iter().map(|text| &**text));
        Some(lacking(format!("the string \"{own}\""), other.map(|other| format!("\"{other}\""))))
    }
}

/// The patterns whose occurrences add points to the formula, rather than take them away.
fn needed_patterns(formula: &Spatial) -> Vec<&Bigraph> {
    let (mut patterns, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![(formula, true)]);
    while let Some((formula, adds)) = pending.pop() {
        match formula {
            _ if !seen.insert((std::ptr::from_ref(formula), adds)) => {}
            Spatial::Pattern(pattern) => patterns.extend(adds.then_some(pattern)),
            Spatial::Guarded(guarded) => patterns.extend(adds.then_some(&guarded.bigraph)),
            Spatial::Not(a) => pending.push((a, !adds)),
            Spatial::Closure(_, a) => pending.push((a, adds)),
            Spatial::And(a, b) | Spatial::Or(a, b) | Spatial::Surrounded(a, b) => {
                pending.extend([(&**b, adds), (&**a, adds)]);
            }
            Spatial::True | Spatial::OuterName(_) | Spatial::RedexRegion(_) => {}
        }
    }
    patterns
}

fn string(value: &Value) -> Option<&Arc<str>> {
    if let Value::Text(text) = value { Some(text) } else { None }
}
