//! Warnings that a property may pass only because an atom never holds, or because a filter has no states.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use logic::full::Node;
use logic::{Id, Wording};

use super::atoms::or_stop;
use super::context::{Checked, Context};
use super::evaluator::Evaluator;
use super::operands::Operands;
use super::properties::{Properties, Property, Use};
use crate::results::hints::Unmet;
use crate::system::Atom;
use base::source::{Code, Diagnostic, Span};
use bigraphs::language::{Guarded, Model, Predicate};
use bigraphs::structure::{Bigraph, NodeId, Parent};

/// What an atom looks for in a bigraph.
fn sought(atom: &Atom) -> Option<Predicate> {
    match atom {
        Atom::Predicate(predicate) => Some(predicate.clone()),
        Atom::Aggregate(aggregate) => Some(Predicate::Guarded(Arc::clone(&aggregate.pattern))),
        Atom::Clock(_) | Atom::Imported(_) | Atom::Variable(_) => None,
    }
}

fn one_line(place: &Span) -> String {
    place.text().split_whitespace().collect::<Vec<_>>().join(" ")
}

fn never_holds(node: &Node, place: &Span, scope: &str, near_miss: Option<String>) -> Diagnostic {
    let text = one_line(place);
    let verb = match node {
        Node::Aggregate(_) => "finds its pattern in no",
        _ if text.starts_with("count") && text.ends_with(')') => "is 0 in every",
        _ => "holds in no",
    };
    Diagnostic { help: near_miss, ..Diagnostic::at(place, format!("`{text}` {verb} state{scope}")) }
        .with_code(Code::NeverHolds)
}

impl Properties {
    /// What the properties look for in a state, each with the hint that it gets if it is never found.
    pub fn written_atoms(&self) -> Vec<(Atom, Unmet)> {
        let mut seen = HashSet::new();
        let uses = self.list.iter().flat_map(|property| property.uses.iter().map(move |used| (property, used)));
        let written = |(property, used): (&Property, &Use)| {
            let atom = self.atom_of(used).filter(|&atom| seen.insert(atom))?;
            let atom = match &self.atoms[atom.0] {
                label @ Atom::Imported(_) => label.clone(),
                other => Atom::Predicate(sought(other)?),
            };
            Some((atom, Unmet { atom: one_line(&used.span), property: property.written.name.clone() }))
        };
        uses.filter_map(written).collect()
    }

    fn atom_of(&self, used: &Use) -> Option<logic::Atom> {
        match (used.wording, &self.formulas[used.formula]) {
            (Wording::Atom, &(Node::Holds(atom) | Node::Count(atom) | Node::Aggregate(atom))) => Some(atom),
            _ => None,
        }
    }

    /// The warnings about a property that need no states: its atoms that the model's text rules out.
    pub fn impossible_atoms(&self, property: &Property, model: &Model) -> Vec<Diagnostic> {
        let warning = |used: &Use| {
            let cause = model.rules_out(&sought(&self.atoms[self.atom_of(used)?.0])?)?;
            Some(never_holds(&self.formulas[used.formula], &used.span, "", Some(cause)))
        };
        property.uses.iter().filter_map(warning).collect()
    }
}

/// Finds the warnings of one property after another.
#[derive(Default)]
pub(super) struct Vacuity {
    /// For atoms that never hold, what is probably wrong with them.
    near_misses: HashMap<logic::Atom, Option<String>>,
}

impl Vacuity {
    /// `formulas` has those of the property's uses in the evaluator's store.
    ///
    /// An assertion such as `A [ G !"crash" ]` is meant to have an atom that never holds. So it gets a warning only if
    /// the atom looks mistaken.
    pub fn warnings(
        &mut self,
        evaluator: &mut Evaluator,
        property: &Property,
        formulas: &[Id],
    ) -> Checked<Vec<Diagnostic>> {
        let context = evaluator.context();
        let scope = if context.is_complete() { "" } else { " of the explored part" };
        let (mut warnings, mut blamed) = (Vec::new(), HashSet::new());
        for (used, &id) in property.uses.iter().zip(formulas) {
            match (used.wording, &context.formulas[id]) {
                (Wording::Atom, &(Node::Holds(atom) | Node::Count(atom) | Node::Aggregate(atom)))
                    if evaluator.atoms().never_occurs(atom)? =>
                {
                    let near_miss = self.near_miss(context, atom)?;
                    if blamed.insert(atom) && (near_miss.is_some() || !property.written.is_assertion) {
                        warnings.push(never_holds(&context.formulas[id], &used.span, scope, near_miss));
                    }
                }
                (Wording::Label, _) if !property.written.is_assertion && holds_nowhere(evaluator, id) => {
                    let is_blamed = |part: &Id| match context.formulas[*part] {
                        Node::Holds(atom) | Node::Count(atom) | Node::Aggregate(atom) => blamed.contains(&atom),
                        _ => false,
                    };
                    if !context.formulas.parts(&[id]).iter().any(is_blamed) {
                        warnings.push(never_holds(&context.formulas[id], &used.span, scope, None));
                    }
                }
                (Wording::FilterStates, _) if holds_nowhere(evaluator, id) => {
                    let warning = Diagnostic::at(&used.span, format!("this filter selects no state{scope}"));
                    let help = "over no states, `forall` is true, `exists` is false, and a count or a sum is 0";
                    warnings.push(warning.with_help(help).with_code(Code::EmptyFilter));
                }
                _ => {}
            }
        }
        Ok(warnings)
    }

    /// What is probably wrong with an atom that never holds.
    fn near_miss(&mut self, context: Context, atom: logic::Atom) -> Checked<Option<String>> {
        let (Some(model), Some(predicate)) = (context.system.model(), sought(&context.atoms[atom.0])) else {
            return Ok(None);
        };
        if !self.near_misses.contains_key(&atom) {
            let found = match model.rules_out(&predicate) {
                None => or_stop(missing_site(context, model, &predicate))?.unwrap_or(None),
                cause => cause,
            };
            self.near_misses.insert(atom, found);
        }
        Ok(self.near_misses[&atom].clone())
    }
}

/// A formula that the answer did not need may have no value, which is no reason to fail.
fn holds_nowhere(evaluator: &mut Evaluator, id: Id) -> bool {
    evaluator.everywhere(id).is_ok_and(|truths| truths.possible.is_clear())
}

/// Looks whether the pattern would occur if it had sites for the children that its nodes always have.
fn missing_site(context: Context, model: &Model, predicate: &Predicate) -> Checked<Option<String>> {
    let pattern: &Bigraph = match predicate {
        Predicate::Pattern(pattern) => pattern,
        Predicate::Guarded(guarded) => &guarded.bigraph,
        Predicate::Spatial(_) => return Ok(None),
    };
    let controls = &model.signature.controls;
    let with_site: HashSet<NodeId> = pattern.sites.iter().flatten().filter_map(|parent| parent.node()).collect();
    let mut closed: Vec<NodeId> = (0..pattern.nodes.len()).map(NodeId::new).collect();
    closed.retain(|node| !with_site.contains(node) && !controls[pattern.nodes[node.index()].control.index()].atomic);
    closed.retain(|node| pattern.nodes[node.index()].args.iter().all(|arg| arg.constant().is_some()));
    if closed.is_empty() {
        return Ok(None);
    }
    let nodes: Vec<_> = closed.iter().map(|node| &pattern.nodes[node.index()]).collect();
    let mut written = HashMap::new();
    for child in &pattern.nodes {
        child.parents.iter().for_each(|&parent| *written.entry((parent, child.control)).or_insert(0) += 1);
    }
    let (mut relaxed, mut advice) = (pattern.clone(), None);
    for ((id, node), fewest) in closed.into_iter().zip(&nodes).zip(context.system.fewest_children(&nodes)?) {
        let is_left_out = |&(control, least): &_| written.get(&(Parent::Node(id), control)).unwrap_or(&0) < &least;
        if let Some((child, least)) = fewest.iter().find(is_left_out) {
            relaxed.sites.push([Parent::Node(id)].into_iter().collect());
            let (parent, child) = (&controls[node.control.index()].name, &controls[child.index()].name);
            advice.get_or_insert(format!(
                "every such `{parent}` always holds at least {least} `{child}`; the pattern would occur with \
                     `| id` inside its `{parent}`"
            ));
        }
    }
    let relaxed = [Atom::Predicate(match predicate {
        Predicate::Guarded(guarded) => {
            Predicate::Guarded(Arc::new(Guarded { bigraph: relaxed.into(), ..(**guarded).clone() }))
        }
        _ => Predicate::Pattern(relaxed.into()),
    })];
    // A guard may fail on values that only the relaxed pattern finds, which is no fault of the property.
    Ok(advice.filter(|_| context.system.holds(&relaxed).is_ok_and(|holds| !holds[0].is_clear())))
}
