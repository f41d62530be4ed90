//! The entries of the priority classes that a question is about.

use super::template::Template;
use crate::language::{Domain, Model, Rule, RuleCall, RuleGuard};
use crate::semantics::{Equation, solve};
use crate::structure::{Expr, Guard, Relation, Value, VariableId};
use base::source::Diagnostic;

/// One entry of a class, narrowed to the instances that are asked about.
pub struct Listing {
    /// A position among the model's classes.
    pub class: usize,
    /// Its branches. They have some guards at the start of their `if` list that the model has not written.
    pub branches: Vec<Rule>,
    /// How many guards those are.
    pub added: usize,
    pub template: Template,
}

/// The branches of each entry that has a rule of this name, with the position of its class.
pub fn entries<'a>(model: &'a Model, name: &'a str) -> impl Iterator<Item = (usize, &'a [Rule])> {
    let all = model.classes.iter().enumerate().flat_map(|(position, class)| {
        class.rules.chunk_by(|_, next| next.branch.index > 0).map(move |branches| (position, branches))
    });
    all.filter(move |(_, branches)| *branches[0].family.name == *name)
}

/// What the call asks of the arguments of an entry.
pub fn equations<'a>(rule: &'a Rule, call: &'a RuleCall) -> Vec<Equation<'a>> {
    rule.family.args.iter().zip(&call.arguments).filter_map(|(arg, value)| Some((arg, value.as_ref()?))).collect()
}

/// Those that have an instance which the call asks about.
pub fn listings(model: &Model, call: &RuleCall) -> Result<Vec<Listing>, Diagnostic> {
    let mut listings = Vec::new();
    for (class, branches) in entries(model, &call.name) {
        let (rule, equations) = (&branches[0], equations(&branches[0], call));
        let mut domains = rule.family.variables.clone();
        let mut given: Vec<(VariableId, Value)> = match &solve(&domains, &[], &equations, 2, &model.limits)?[..] {
            [] => continue,
            [only] if !equations.is_empty() => {
                (0..).map(VariableId).zip(domains.iter().zip(only).map(|(domain, &at)| domain.get(at))).collect()
            }
            _ => {
                let member = |&(arg, value): &Equation| {
                    let domain = &domains[arg.variable()?.index()];
                    Some((arg.variable()?, domain.get(domain.position(value)?)))
                };
                equations.iter().filter_map(member).collect()
            }
        };
        given.iter().for_each(|(variable, value)| domains[variable.index()] = Domain::Set(vec![value.clone()]));
        let found =
            Vec::from_iter(call.found.iter().filter_map(|(name, value)| Some((rule.found(name)?, value.clone()))));
        let of_arguments = equations.iter().map(|&(arg, value)| (arg.clone(), value.clone()));
        let of_found = found.iter().map(|(variable, value)| (Expr::Found(*variable), value.clone()));
        let guards = Vec::from_iter(of_arguments.chain(of_found).map(|(expr, value)| RuleGuard {
            guard: Guard::Compare(Relation::Equal, expr, Expr::Constant(value)),
            after: 0,
            deadline: None,
            span: rule.span.clone(),
        }));
        let mut branches = branches.to_vec();
        for branch in &mut branches {
            branch.family.variables.clone_from(&domains);
            branch.guards.splice(..0, guards.iter().cloned());
        }
        given.extend(found);
        listings.push(Listing { class, added: guards.len(), branches, template: Template::new(rule, &given) });
    }
    Ok(listings)
}

/// Such as `move`, `move(1, _)` or `fly(c = 3)`.
pub fn call_text(call: &RuleCall) -> String {
    let arguments = if call.arguments.iter().any(Option::is_some) { &call.arguments[..] } else { &[] };
    let arguments = arguments.iter().map(|value| value.as_ref().map_or("_".into(), Value::to_string));
    let values = Vec::from_iter(arguments.chain(call.found.iter().map(|(name, value)| format!("{name} = {value}"))));
    if values.is_empty() { call.name.to_string() } else { format!("{}({})", call.name, values.join(", ")) }
}
