//! What makes two bigraphs a reaction rule, and one bigraph a state.

use hashbrown::HashMap;

use crate::language::check::algebra::{CheckedTerm, missing};
use crate::language::names::tree::{Branch, React};
use crate::language::wording::{counted, listed, miscounted};
use crate::structure::{Bigraph, Control, Expr, Name, Parent, Signature};
use base::source::{Diagnostic, Span};

/// Checks that the two sides fit, and gives for each site of the reactum the site of the redex that fills it.
pub fn instantiation(
    name: &str,
    branch: &Branch,
    redex: &CheckedTerm,
    reactum: &CheckedTerm,
) -> Result<Vec<usize>, Diagnostic> {
    let differ = |what: String| Diagnostic::at(&branch.reactum.span, format!("in `{name}`, {what}"));
    let sizes = |left, right, noun| {
        format!("the left side has {}, but the right has {}", counted(left, noun), counted(right, noun))
    };
    if redex.regions != reactum.regions {
        return Err(differ(sizes(redex.regions, reactum.regions, "region"))
            .with_help("`||` keeps regions apart, `|` merges them, and `1` is an empty one"));
    }
    let lost = missing(&redex.outer, &reactum.outer);
    if let Some(first) = lost.first() {
        return Err(differ(format!("the right side lacks the outer name {}", listed(&lost)))
            .with_help(format!("keep it as an idle name, with `|| {{{first}}}`")));
    }
    let new = missing(&reactum.outer, &redex.outer);
    if let Some(first) = new.first() {
        return Err(differ(format!("the left side lacks the outer name {}", listed(&new)))
            .with_help(format!("to make a new link, close it with `/{first}`")));
    }
    if redex.inner != reactum.inner {
        let unmatched = [missing(&redex.inner, &reactum.inner), missing(&reactum.inner, &redex.inner)].concat();
        return Err(differ(format!("only one side has the inner name {}", listed(&unmatched))));
    }
    let Some((sites, span)) = &branch.instantiation else {
        if redex.sites == reactum.sites {
            return Ok((0..redex.sites).collect());
        }
        return Err(differ(sizes(redex.sites, reactum.sites, "site")).with_help(
            "list for each site on the right the site on the left that fills it, as in `@ [0, 0]` or `@ []`; \
             a control that is not atomic has a site unless it is written `K.1`",
        ));
    };
    if sites.len() != reactum.sites {
        let (wanted, given) = (counted(reactum.sites, "site"), counted(sites.len(), "number"));
        return Err(Diagnostic::at(span, format!("the right side of `{name}` has {wanted}, but `@` lists {given}")));
    }
    match sites.iter().find(|site| **site >= redex.sites) {
        Some(site) => {
            let has = counted(redex.sites, "site");
            Err(Diagnostic::at(span, format!("`@` names site {site}, but the left side of `{name}` has {has}"))
                .with_help("sites are counted from 0, left to right"))
        }
        None => Ok(sites.clone()),
    }
}

/// Checks that a bigraph that no term of the model has made can be a state of it.
pub fn check_state(state: &Bigraph, signature: &Signature) -> Result<(), Diagnostic> {
    let fail = |message: String| Err(Diagnostic::new(message));
    if !state.sites.is_empty() {
        return fail(format!("the initial bigraph must be ground, but has {}", counted(state.sites.len(), "site")));
    }
    let inner: Vec<_> = state.links.iter().flat_map(|link| link.inner.iter().cloned()).collect();
    if !inner.is_empty() {
        return fail(format!("the initial bigraph must be ground, but has the inner names {}", listed(&inner)));
    }
    for node in &state.nodes {
        let Control { name, arity, parameters, .. } = &signature.controls[node.control.index()];
        if node.args.len() != *parameters {
            return fail(miscounted(name, *parameters, node.args.len()));
        }
        if node.ports.len() != *arity {
            return fail(format!("`{name}` has arity {arity}, but is given {}", counted(node.ports.len(), "link")));
        }
        let parents = node.parents.iter().filter_map(|parent| parent.node());
        let mut controls = parents.map(|parent| &signature.controls[state.nodes[parent.index()].control.index()]);
        if let Some(Control { name, .. }) = controls.find(|control| control.atomic) {
            return fail(format!("`{name}` is atomic, so nothing can be nested in it"));
        }
    }
    Ok(())
}

/// Checks that each of a pattern's variables, whose ids start at `first`, is the whole argument of some node.
pub fn check_found(pattern: &Bigraph, first: usize, variables: &[Name], span: &Span) -> Result<(), Diagnostic> {
    let mut is_found = vec![false; variables.len()];
    for arg in pattern.nodes.iter().flat_map(|node| &node.args) {
        if let Expr::Found(variable) = arg
            && let Some(is_found) = variable.index().checked_sub(first).and_then(|own| is_found.get_mut(own))
        {
            *is_found = true;
        }
    }
    let Some((name, _)) = variables.iter().zip(is_found).find(|(_, is_found)| !is_found) else { return Ok(()) };
    Err(Diagnostic::at(span, format!("`?{name}` ends up in no node of this pattern, so it would have no value"))
        .with_help("a `fun` that is given a variable must make it the value of a node"))
}

pub fn check_solid(name: &str, react: &React, redex: &Bigraph) -> Result<(), Diagnostic> {
    match place_flaw(redex).or_else(|| link_flaw(redex)) {
        None => Ok(()),
        Some((flaw, help)) => {
            Err(Diagnostic::at(&react.redex.span, format!("the left side of `{name}` is not solid: {flaw}"))
                .with_help(help))
        }
    }
}

fn place_flaw(redex: &Bigraph) -> Option<(String, &'static str)> {
    if redex.nodes.is_empty() {
        return Some(("it has no node".into(), "a rule must match something; name the node that it happens in"));
    }
    let mut first_with = HashMap::new();
    for (site, parents) in redex.sites.iter().enumerate() {
        if parents.iter().any(|parent| matches!(parent, Parent::Region(_))) {
            let help = "leave it out on both sides: whatever else is in a region stays there";
            return Some((format!("site {site} stands directly in a region"), help));
        }
        if parents.is_empty() {
            return Some((format!("site {site} has no parent"), "put it in a node"));
        }
        if let Some(other) = first_with.insert(parents, site) {
            return Some((format!("sites {other} and {site} are siblings"), "one site takes all the other children"));
        }
    }
    let mut filled = vec![false; redex.regions];
    for parent in redex.nodes.iter().flat_map(|node| &node.parents) {
        if let Parent::Region(region) = parent {
            filled[*region] = true;
        }
    }
    let empty = filled.iter().position(|filled| !filled)?;
    Some((format!("region {empty} is empty"), "put in it the node that says where the region is"))
}

fn link_flaw(redex: &Bigraph) -> Option<(String, &'static str)> {
    let mut has_port = vec![false; redex.links.len()];
    for port in redex.nodes.iter().flat_map(|node| &node.ports) {
        has_port[port.index()] = true;
    }
    redex.links.iter().zip(has_port).find_map(|(link, has_port)| match (&link.outer, &link.inner[..]) {
        (Some(outer), [inner, ..]) => Some((
            format!("the outer name `{outer}` is linked to the inner name `{inner}`"),
            "leave the inner name out: what a site holds keeps its links",
        )),
        (Some(outer), []) if !has_port => {
            Some((format!("the outer name `{outer}` is idle"), "every outer name on the left must be on a node"))
        }
        (None, [a, b, ..]) => {
            Some((format!("the inner names `{a}` and `{b}` are siblings"), "one inner name is enough"))
        }
        _ => None,
    })
}
