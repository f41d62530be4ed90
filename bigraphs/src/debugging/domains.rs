//! Values that lie outside the domains of rules.

use std::collections::BTreeMap;

use hashbrown::HashSet;
use smallvec::smallvec;

use super::call::{call_text, entries, equations};
use super::excerpt::listed;
use super::reason::{Reason, Why};
use super::template::{Scene, Template, whole_variable};
use crate::language::{Domain, Model, Rule, RuleCall};
use crate::semantics::{Equation, solve};
use crate::structure::{Bigraph, ControlId, Expr, Link, LinkId, Node, NodeId, Parent, Value};
use base::source::Diagnostic;

/// So many embeddings are compared, to find one with few values outside the domains.
const SAMPLES: usize = 64;

/// For one control, no more pairs of a label and a node of a rule are compared.
const MOST_COMPARISONS: usize = 200_000;

/// So many labels are given for one control.
const MOST_STRAYS: usize = 32;

/// As a model writes it. A long set is cut short.
fn domain_text(domain: &Domain) -> String {
    const SHOWN: usize = 8;
    match domain {
        Domain::Range { first, step, len } => format!("[{first}:{step}:{}]", domain.get(len - 1)),
        Domain::Set(values) => {
            let shown = values.iter().take(SHOWN).map(Value::to_string);
            format!("{{{}}}", Vec::from_iter(shown.chain((values.len() > SHOWN).then(|| "...".into()))).join(", "))
        }
    }
}

/// Such as `` `move(x, 2)` for x in {1, 2} ``.
fn entry_text(rule: &Rule) -> String {
    let (name, args) = (&rule.family.name, Vec::from_iter(rule.family.args.iter().map(|it| it.print(&rule.variables))));
    let call = if args.is_empty() { format!("`{name}`") } else { format!("`{name}({})`", args.join(", ")) };
    call + &ranges(rule, rule.family.args.iter())
}

/// Such as ` for x in {1, 2}`, with the variables of the family that the expressions have.
fn ranges<'a>(rule: &Rule, exprs: impl Iterator<Item = &'a Expr>) -> String {
    let mut variables = Vec::from_iter(exprs.flat_map(Expr::variables));
    variables.sort_unstable();
    variables.dedup();
    let ranges = Vec::from_iter(variables.iter().filter_map(|it| {
        Some(format!("{} in {}", rule.variables[it.index()], domain_text(rule.family.variables.get(it.index())?)))
    }));
    if ranges.is_empty() { String::new() } else { format!(" for {}", ranges.join(", ")) }
}

fn has_solution(model: &Model, rule: &Rule, equations: &[Equation]) -> Result<bool, Diagnostic> {
    Ok(!solve(&rule.family.variables, &[], equations, 1, &model.limits)?.is_empty())
}

/// Those of the equations that no instance meets, even on their own.
fn unmet<'a>(model: &Model, rule: &Rule, equations: &[Equation<'a>]) -> Result<Vec<Equation<'a>>, Diagnostic> {
    let unmet = |equation: &Equation<'a>| has_solution(model, rule, &[*equation]).map(|it| (!it).then_some(*equation));
    equations.iter().filter_map(|equation| unmet(equation).transpose()).collect()
}

fn outside(rule: &Rule, (expr, value): Equation) -> Reason {
    let variable = expr.print(&rule.variables);
    let found = match whole_variable(expr).and_then(|variable| rule.family.variables.get(variable.index())) {
        Some(domain) => format!("{variable} = {value} lies outside its domain {}", domain_text(domain)),
        None => format!("`{variable}` is never {value}{}", ranges(rule, std::iter::once(expr))),
    };
    Reason::Domain { value: Some(value.clone()), variable: Some(variable), found }
}

/// What the arguments of a node of a rule must be to have these values, but for those that depend on what is found.
fn node_equations<'a>(node: &'a Node, values: impl Iterator<Item = &'a Value>) -> impl Iterator<Item = Equation<'a>> {
    node.args.iter().zip(values).filter(|(arg, _)| !arg.is_found())
}

fn embedding_equations<'a>(rule: &'a Rule, images: &[NodeId], scene: &'a Scene) -> Vec<Equation<'a>> {
    let values = |&image: &NodeId| scene.excerpts.outline.node(image).args.iter().filter_map(Expr::constant);
    rule.redex.nodes.iter().zip(images).flat_map(|(node, image)| node_equations(node, values(image))).collect()
}

/// For a rule whose template matches, but none of whose instances does.
pub fn outside_domains(rule: &Rule, template: &Template, scene: &Scene) -> Result<Why, Diagnostic> {
    let (model, mut best) = (scene.reactions.model(), None::<(Vec<NodeId>, Vec<Equation>)>);
    for images in template.embeddings(&template.redex, scene, SAMPLES)? {
        let unmet = unmet(model, rule, &embedding_equations(rule, &images, scene))?;
        if best.as_ref().is_none_or(|(_, least)| least.is_empty() || (1..least.len()).contains(&unmet.len())) {
            best = Some((images, unmet));
        }
    }
    let (images, unmet) = best.unwrap_or_default();
    let reason = unmet.first().map(|&first| outside(rule, first)).unwrap_or_else(|| {
        let found = format!("no instance of {} has these values together", entry_text(rule));
        Reason::Domain { value: None, variable: None, found }
    });
    Ok(Why { at: Some(scene.excerpts.tagged(&images)), ..Why::new(&rule.family.name, &template.span, reason) })
}

/// For a rule that is listed with some constant arguments. Says so if its redex matches with other values.
pub fn outside_listed_values(call: &RuleCall, scene: &Scene) -> Result<Option<Why>, Diagnostic> {
    let model = scene.reactions.model();
    let listed = || entries(model, &call.name).map(|(_, branches)| &branches[0]);
    let Some(first) = listed().find(|rule| rule.family.args.iter().any(|arg| arg.constant().is_some())) else {
        return Ok(None);
    };
    // Where a parameter decides the shape, the declared rule has a value that is made up for it.
    let declared =
        model.declared_rule(&call.name).filter(|it| it.family.args.iter().all(|arg| arg.variable().is_some()));
    let (Some(mut declared), Some(values)) = (declared, first.family.combinations().next()) else { return Ok(None) };
    // The values of a listed instance say of which types the parameters are.
    let arguments = first.family.arguments(&values).unwrap_or_default();
    declared.family.variables.iter_mut().zip(arguments).for_each(|(domain, it)| *domain = Domain::Set(vec![it]));
    let template = Template::new(&declared, &[]);
    let Some(images) = template.embedding(&template.redex, scene)? else { return Ok(None) };
    let mut needed = vec![None; declared.family.args.len()];
    for (arg, value) in embedding_equations(&declared, &images, scene) {
        whole_variable(arg)
            .and_then(|it| needed.get_mut(it.index()))
            .into_iter()
            .for_each(|it| *it = Some(value.clone()));
    }
    if needed.iter().all(Option::is_none) {
        return Ok(None);
    }
    let mut why = unlisted_instance(model, &RuleCall { arguments: needed, ..call.clone() })?;
    why.iter_mut().for_each(|why| why.at = Some(scene.excerpts.tagged(&images)));
    Ok(why)
}

/// `None` if some class lists an instance that the call asks about.
pub fn unlisted_instance(model: &Model, call: &RuleCall) -> Result<Option<Why>, Diagnostic> {
    let (all, mut nearest) = (|| entries(model, &call.name).map(|(_, branches)| &branches[0]), None::<(usize, usize)>);
    for rule in all() {
        let equations = equations(rule, call);
        if has_solution(model, rule, &equations)? {
            return Ok(None);
        }
        let unmet = unmet(model, rule, &equations)?;
        let position = unmet.first().and_then(|(arg, _)| rule.family.args.iter().position(|it| std::ptr::eq(it, *arg)));
        nearest = nearest.into_iter().chain(position.map(|position| (unmet.len(), position))).min();
    }
    if all().next().is_none() {
        let help = Some(format!("add `{}` to a class in `rules = [ ... ];`", call.name));
        return Ok(Some(Why { help, ..Why::new(&call.name, &call.span, Reason::Unlisted) }));
    }
    let value = nearest.and_then(|(_, position)| call.arguments[position].clone());
    let variable =
        nearest.and_then(|(_, position)| model.parameters(&call.name).nth(position)).map(|it| it.to_string());
    let found = format!("no class lists `{}`, only {}", call_text(call), listed(all().map(entry_text)));
    Ok(Some(Why::new(&call.name, &call.span, Reason::Domain { value, variable, found })))
}

/// A control with values that some reactum can have, but no redex.
pub struct Stray {
    /// It occurs where a state has such a node.
    pub pattern: Bigraph,
    /// The entries of the classes whose redexes have the control.
    pub rules: String,
}

/// Those among some labels. Only a control counts that a redex has with a parameter of its rule, since a constant such
/// as `Status("done")` is often meant to end the matter.
pub fn strays<'a>(
    model: &Model,
    labels: impl Iterator<Item = (ControlId, &'a [Value])>,
) -> Result<Vec<Stray>, Diagnostic> {
    let mut by_control = BTreeMap::<ControlId, [Vec<(&Rule, &Node)>; 2]>::new();
    for rule in model.classes.iter().flat_map(|class| &class.rules) {
        for (side, bigraph) in [&rule.redex, &rule.reactum].into_iter().enumerate() {
            let mut seen = HashSet::new();
            for node in bigraph.nodes.iter().filter(|it| !it.args.is_empty() && seen.insert((it.control, &it.args))) {
                by_control.entry(node.control).or_default()[side].push((rule, node));
            }
        }
    }
    let is_parameter = |rule: &Rule, arg: &Expr| {
        arg.variables().first().is_some_and(|it| it.index() < rule.family.variables.len())
            || rule.family.args.contains(arg)
    };
    by_control.retain(|control, [matching, _]| {
        model.signature.controls[control.index()].clock.is_none()
            && matching.iter().any(|(rule, node)| node.args.iter().any(|arg| is_parameter(rule, arg)))
    });
    let mut labels = Vec::from_iter(labels.filter(|(control, _)| by_control.contains_key(control)));
    labels.sort_unstable();
    let any_has = |nodes: &[(&Rule, &Node)], values: &[Value]| {
        let has = |&(rule, node): &(&Rule, &Node)| {
            has_solution(model, rule, &Vec::from_iter(node_equations(node, values.iter())))
        };
        nodes.iter().map(has).find(|has| !matches!(has, Ok(false))).unwrap_or(Ok(false))
    };
    let mut strays = Vec::new();
    for alike in labels.chunk_by(|a, b| a.0 == b.0) {
        let ([matching, making], first) = (&by_control[&alike[0].0], strays.len());
        // A value that has left its domain is most often among the least or the greatest.
        let from_the_ends =
            (0..alike.len()).map(|at| alike[if at % 2 == 0 { at / 2 } else { alike.len() - 1 - at / 2 }]);
        for (control, values) in from_the_ends.take(MOST_COMPARISONS.div_ceil(matching.len() + making.len())) {
            model.limits.check()?;
            if strays.len() < first + MOST_STRAYS && !any_has(matching, values)? && any_has(making, values)? {
                let rules = listed(matching.iter().map(|(rule, _)| entry_text(rule)));
                strays.push(Stray { pattern: lone_node(model, control, values), rules });
            }
        }
    }
    Ok(strays)
}

/// A pattern for a node with these values, whatever it holds and is linked to.
fn lone_node(model: &Model, control: ControlId, values: &[Value]) -> Bigraph {
    let arity = model.signature.controls[control.index()].arity;
    let links = (0..arity).map(|port| Link { outer: Some(format!("x{port}").into()), ..Link::default() }).collect();
    let (args, ports) = (values.iter().cloned().map(Expr::Constant).collect(), (0..arity).map(LinkId::new).collect());
    let nodes = vec![Node { control, args, parents: smallvec![Parent::Region(0)], ports }];
    Bigraph { regions: 1, nodes, sites: vec![smallvec![Parent::Node(NodeId(0))]], links }
}
