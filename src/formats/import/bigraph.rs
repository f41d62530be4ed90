//! A state in BigraphER's `txt` format: the nodes, the sizes, the place graph as a matrix, and the links.
//!
//! ```text
//! {(0, Room:1),(1, Level(2.):0)}
//! 1 2 0
//! 10
//! 01
//! 00
//! ({}, {x}, {(0, 1)})
//! ```

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::text::{Text, words};
use base::source::{Diagnostic, QUOTES, Source, Span, is_space};
use bigraphs::language::{Model, Predicate};
use bigraphs::structure::{Bigraph, ControlId, Expr, Link, LinkId, Node, NodeId, Parent, Value};

const NODES: &str = "the nodes, as in `{(0, Room:1),(1, Level(2):0)}`";
const SIZES: &str = "the numbers of regions, nodes and sites";
const LINK: &str = "a link, as in `({}, {x}, {(0, 1), (2, 1)})`";

/// BigraphER rounds a float to this many significant digits.
const ROUNDED_DIGITS: usize = 12;

/// Reads a state whose controls are those of `model`.
pub fn read(source: &Arc<Source>, model: &Model, warnings: &mut Vec<Diagnostic>) -> Result<Bigraph, Diagnostic> {
    let text = Text::new(source, &source.text, &model.limits);
    let (first, mut lines) = text.split_header(NODES)?;
    let mut nodes = read_nodes(text, first, model, warnings)?;
    let sizes = lines.next().ok_or_else(|| text.fault(first, format!("expected {SIZES} on the next line")))?;
    let [regions, count, sites] = Vec::from_iter(words(sizes))[..] else {
        return Err(text.fault(sizes, format!("expected {SIZES}")));
    };
    let regions = text.whole(regions, "the number of regions")? as usize;
    if text.whole(count, "the number of nodes")? as usize != nodes.len() {
        return Err(text.fault(count, format!("the first line lists {} nodes", nodes.len())));
    }
    if text.whole(sites, "the number of sites")? > 0 {
        return Err(text.fault(sites, "a state has no sites"));
    }
    // Without nodes the rows are blank, and each region has one.
    if nodes.is_empty() && regions > source.text.len() {
        return Err(text.fault(sizes, "the place graph has fewer rows than regions"));
    }
    let rows = if nodes.is_empty() { 0 } else { regions + nodes.len() };
    for place in 0..rows {
        let row = lines.next().ok_or_else(|| text.fault(sizes, format!("the place graph needs {rows} rows")))?;
        text.keep_limits(row)?;
        if row.len() != nodes.len() || !row.bytes().all(|digit| b"01".contains(&digit)) {
            return Err(text.fault(row, format!("expected a 0 or a 1 for each of the {} nodes", nodes.len())));
        }
        let parent = place.checked_sub(regions).map_or(Parent::Region(place), |node| Parent::Node(NodeId::new(node)));
        row.match_indices('1').for_each(|(child, _)| nodes[child].0.parents.push(parent));
    }
    let (mut links, mut names) = (Vec::new(), HashSet::new());
    for line in lines {
        text.keep_limits(line)?;
        let link = read_link(text, line, LinkId::new(links.len()), &mut nodes, model)?;
        if link.as_ref().and_then(|link| link.outer.clone()).is_some_and(|name| !names.insert(name)) {
            return Err(text.fault(line, "an earlier link has this outer name too"));
        }
        links.extend(link);
    }
    for (node, written) in &nodes {
        if node.ports.len() < model.signature.controls[node.control.index()].arity {
            let fault = text.fault(written, "not every port of this node is on a link");
            return Err(fault.with_help("the file may have been cut short"));
        }
    }
    Ok(Bigraph { regions, nodes: parents_first(text, nodes)?, sites: Vec::new(), links })
}

/// The items between two brackets, split at the commas that are outside strings and further brackets.
fn items(text: &str, open: char, close: char) -> Option<Vec<&str>> {
    let (mut depth, mut quoted) = (0isize, false);
    let is_separator = |c: char| {
        quoted ^= QUOTES.contains(&c);
        depth += isize::from(!quoted && "({".contains(c)) - isize::from(!quoted && ")}".contains(c));
        c == ',' && depth == 0 && !quoted
    };
    let inside = text.strip_prefix(open)?.strip_suffix(close)?.trim_matches(is_space);
    Some(inside.split_terminator(is_separator).map(|item| item.trim_matches(is_space)).collect())
}

fn pair(text: &str) -> Option<[&str; 2]> {
    items(text, '(', ')')?.try_into().ok()
}

/// The nodes without parents and ports, each with its text.
fn read_nodes<'a>(
    text: Text,
    line: &'a str,
    model: &Model,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<(Node, &'a str)>, Diagnostic> {
    let listed = items(line, '{', '}').ok_or_else(|| text.fault(line, format!("expected {NODES}")))?;
    let (mut nodes, mut known) = (vec![None; listed.len()], HashMap::new());
    for item in listed {
        text.keep_limits(item)?;
        let [number, control] = pair(item).ok_or_else(|| text.fault(item, format!("expected {NODES}")))?;
        let node = match known.entry(control) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(read_control(text, control, model, warnings)?),
        };
        match nodes.get_mut(text.whole(number, "a node")? as usize) {
            Some(slot @ None) => *slot = Some((node.clone(), item)),
            _ => return Err(text.fault(number, "the nodes must be numbered from 0, each once")),
        }
    }
    Ok(nodes.into_iter().flatten().collect())
}

/// Such as `Level(2.):0`. The model's own language reads the values.
fn read_control(text: Text, control: &str, model: &Model, warnings: &mut Vec<Diagnostic>) -> Result<Node, Diagnostic> {
    let malformed = || text.fault(control, "expected a control and its arity, as in `Room:1`");
    let (term, arity) = control.rsplit_once(':').ok_or_else(malformed)?;
    let name = term.split('(').next().unwrap_or_default().trim_matches(is_space);
    let controls = &model.signature.controls;
    let Some((id, declared)) = controls.iter().enumerate().rfind(|(_, declared)| &*declared.name == name) else {
        let fault = text.fault(name, format!("the model has no control `{name}`"));
        return Err(fault.suggesting(name, controls.iter().map(|declared| &*declared.name)));
    };
    if text.whole(arity.trim_matches(is_space), "an arity")? as usize != declared.arity {
        return Err(text.fault(arity, format!("in the model, `{name}` has arity {}", declared.arity)));
    }
    if let Some(clock) = declared.clock {
        let values = term.find('(').and_then(|start| items(term[start..].trim_matches(is_space), '(', ')'));
        let Some(&[time]) = values.as_deref() else {
            return Err(text.fault(term, "a clock has one time, as in `x(3)`"));
        };
        let number = i64::from(text.whole(time.strip_suffix('+').unwrap_or(time), "a time")?);
        if time.ends_with('+') && number < clock.cap {
            return Err(text.fault(time, format!("the model tells the times of `{name}` apart up to {}", clock.cap)));
        }
        let args = [Expr::Constant(Value::Int(number.min(clock.cap)))].into_iter().collect();
        return Ok(Node { control: ControlId::new(id), args, parents: Default::default(), ports: Default::default() });
    }
    let ports = Vec::from_iter((0..declared.arity).map(|port| format!("x{port}"))).join(",");
    let source = Source::new("", &if ports.is_empty() { term.to_owned() } else { format!("{term}{{{ports}}}") });
    let pattern = model.pattern(&Span::new(&source, 0..source.text.len()), &[]);
    let pattern = pattern.map_err(|fault| Diagnostic { span: text.fault(term, "").span, ..fault })?;
    let Predicate::Pattern(pattern) = pattern else { return Err(malformed()) };
    let [node] = &pattern.nodes[..] else { return Err(malformed()) };
    let is_rounded = |value: &&str| {
        let digits = value.split('e').next().unwrap_or_default().trim_start_matches(['-', '0', '.']);
        value.contains('.') && value.parse::<f64>().is_ok() && digits.replace('.', "").len() >= ROUNDED_DIGITS
    };
    let values = term.find('(').and_then(|start| items(&term[start..], '(', ')')).unwrap_or_default();
    if let Some(value) = values.into_iter().find(is_rounded).filter(|_| warnings.is_empty()) {
        let warning = text.fault(value, "this number is taken exactly as it is written, but may have been rounded");
        warnings.push(warning.with_help("if it stands for a fraction, write that, as in `1.0 / 3.0`"));
    }
    Ok(Node { control: node.control, args: node.args.clone(), parents: Default::default(), ports: Default::default() })
}

/// Also puts the link on the ports of its nodes. An edge without ports is no link.
fn read_link(
    text: Text,
    line: &str,
    id: LinkId,
    nodes: &mut [(Node, &str)],
    model: &Model,
) -> Result<Option<Link>, Diagnostic> {
    let malformed = || text.fault(line, format!("expected {LINK}"));
    let sets = items(line, '(', ')').and_then(|sets| sets.iter().map(|set| items(set, '{', '}')).collect());
    let [inner, outer, ports]: [Vec<&str>; 3] =
        sets.and_then(|sets: Vec<_>| sets.try_into().ok()).ok_or_else(malformed)?;
    if let Some(name) = inner.first() {
        return Err(text.fault(name, "a state has no inner names"));
    }
    if let Some(name) = outer.get(1) {
        return Err(text.fault(name, "a link has at most one outer name"));
    }
    let mut is_used = !outer.is_empty();
    for port in ports {
        let [number, count] = pair(port).ok_or_else(malformed)?;
        let (node, _) = (nodes.get_mut(text.whole(number, "a node")? as usize))
            .ok_or_else(|| text.fault(number, format!("there is no node {number}")))?;
        let (count, control) =
            (text.whole(count, "a number of ports")? as usize, &model.signature.controls[node.control.index()]);
        if node.ports.len() + count > control.arity {
            return Err(text.fault(port, format!("node {number} has only {} ports", control.arity)));
        }
        node.ports.extend(std::iter::repeat_n(id, count));
        is_used |= count > 0;
    }
    Ok(is_used.then(|| Link { outer: outer.first().map(|name| (*name).into()), ..Link::default() }))
}

/// Numbers the nodes so that each follows its parents, as in a term, and otherwise keeps their order.
fn parents_first(text: Text, nodes: Vec<(Node, &str)>) -> Result<Vec<Node>, Diagnostic> {
    let (mut children, mut waiting) = (vec![Vec::new(); nodes.len()], vec![0; nodes.len()]);
    for (child, (node, written)) in nodes.iter().enumerate() {
        if node.parents.is_empty() {
            return Err(text.fault(written, "this node has no parent"));
        }
        for parent in node.parents.iter().filter_map(|parent| parent.node()) {
            children[parent.index()].push(child);
            waiting[child] += 1;
        }
    }
    let mut ready: BTreeSet<usize> = (0..nodes.len()).filter(|&node| waiting[node] == 0).collect();
    let (mut sorted, mut numbers) = (Vec::new(), vec![0; nodes.len()]);
    while let Some(next) = ready.pop_first() {
        numbers[next] = sorted.len();
        let mut node = nodes[next].0.clone();
        for parent in &mut node.parents {
            *parent = parent.node().map_or(*parent, |old| Parent::Node(NodeId::new(numbers[old.index()])));
        }
        sorted.push(node);
        for &child in &children[next] {
            waiting[child] -= 1;
            ready.extend((waiting[child] == 0).then_some(child));
        }
    }
    match waiting.iter().position(|&parents| parents > 0) {
        Some(node) => Err(text.fault(nodes[node].1, "this node is in or below a cycle of the place graph")),
        None => Ok(sorted),
    }
}
