//! One bigraph in BigraphER's three formats.

use std::collections::{BTreeMap, HashSet};
use std::io::{Result, Write};

use serde_json::{Value as Json, json};

use crate::results::{escape, number};
use bigraphs::language::{Domain, Model};
use bigraphs::structure::{Bigraph, Control, ControlId, Expr, Name, Node, NodeId, Parent, Signature, Value};

/// A bigraph with the names of its controls and variables.
#[derive(Clone, Copy)]
pub struct Named<'a> {
    pub bigraph: &'a Bigraph,
    pub signature: &'a Signature,
    pub variables: &'a [Name],
    /// With these, floats are written as BigraphER writes them. Without, they are exact terms of the model language.
    pub floats: Option<&'a FloatParameters>,
}

/// The parameters of controls to which a model gives floats, each as a control and a position. A state does not tell
/// `2.0` from `2`, but BigraphER's files do.
pub struct FloatParameters(HashSet<(ControlId, usize)>);

impl FloatParameters {
    pub fn of(model: &Model) -> Self {
        fn is_float(expr: &Expr, domains: &[Domain]) -> bool {
            match expr {
                Expr::Constant(value) => matches!(value, Value::Float(_)),
                Expr::Variable(variable) => {
                    domains.get(variable.index()).is_some_and(|it| it.len() > 0 && matches!(it.get(0), Value::Float(_)))
                }
                Expr::Negate(operand) | Expr::Abs(operand) => is_float(operand, domains),
                Expr::Binary(_, left, right) => is_float(left, domains) || is_float(right, domains),
                Expr::Call(function, _) => !function.gives_integer(),
                Expr::If(_, first, second) => is_float(first, domains) || is_float(second, domains),
                // What is found is written as it was where it came from.
                Expr::Found(_) | Expr::Any => false,
            }
        }
        let rules = model.classes.iter().flat_map(|class| &class.rules);
        let sides = rules.flat_map(|rule| [&rule.redex, &rule.reactum].map(|side| (side, &rule.family.variables[..])));
        let mut floats = HashSet::new();
        for (bigraph, domains) in sides.chain([(&model.init, &[][..])]) {
            for node in &bigraph.nodes {
                let positions = (0..node.args.len()).filter(|&position| is_float(&node.args[position], domains));
                floats.extend(positions.map(|position| (node.control, position)));
            }
        }
        Self(floats)
    }
}

impl Named<'_> {
    /// The value of a node's argument, if it is to be written as BigraphER writes a float.
    fn float(&self, node: &Node, position: usize) -> Option<f64> {
        let (floats, value) = (self.floats?, node.args[position].constant()?);
        if self.signature.controls[node.control.index()].clock.is_some() {
            return None;
        }
        let is_float = matches!(value, Value::Float(_)) || floats.0.contains(&(node.control, position));
        (is_float && value.is_number()).then(|| value.to_f64())
    }

    /// Such as `Level(3)`, or `Age(9+)` for a clock at its cap.
    fn control(&self, node: &Node) -> String {
        let Control { name, clock, .. } = &self.signature.controls[node.control.index()];
        if clock.is_some() {
            return node.heading(self.signature, self.variables);
        }
        let argument = |position| match self.float(node, position).map(number::full) {
            Some(whole) if whole.parse::<i64>().is_ok() => whole + ".",
            Some(float) => float,
            None => node.args[position].print(self.variables),
        };
        let arguments: Vec<String> = (0..node.args.len()).map(argument).collect();
        if arguments.is_empty() { name.to_string() } else { format!("{name}({})", arguments.join(",")) }
    }

    /// For each link: its nodes, each with its number of ports on that link.
    fn ports(&self) -> Vec<BTreeMap<usize, usize>> {
        let mut ports = vec![BTreeMap::new(); self.bigraph.links.len()];
        for (id, node) in self.bigraph.nodes.iter().enumerate() {
            node.ports.iter().for_each(|link| *ports[link.index()].entry(id).or_default() += 1);
        }
        ports
    }

    /// The parents of each node, and then of each site.
    fn parents(&self) -> impl Iterator<Item = &[Parent]> {
        self.bigraph.nodes.iter().map(|node| &node.parents[..]).chain(self.bigraph.sites.iter().map(|site| &site[..]))
    }

    /// The nodes, the sizes, the place graph as a matrix of parents against children, and the links.
    pub fn text(&self, out: &mut dyn Write) -> Result<()> {
        let Bigraph { regions, nodes, sites, links } = self.bigraph;
        let node =
            |(id, node): (usize, &Node)| format!("({id}, {}:{})", escape::plain(&self.control(node)), node.ports.len());
        writeln!(out, "{{{}}}", nodes.iter().enumerate().map(node).collect::<Vec<_>>().join(","))?;
        writeln!(out, "{regions} {} {}", nodes.len(), sites.len())?;
        let nodes = (0..nodes.len()).map(|id| Parent::Node(NodeId::new(id)));
        for parent in (0..*regions).map(Parent::Region).chain(nodes) {
            writeln!(
                out,
                "{}",
                self.parents().map(|own| if own.contains(&parent) { '1' } else { '0' }).collect::<String>()
            )?;
        }
        for (link, ports) in links.iter().zip(self.ports()) {
            let ports: Vec<String> = ports.iter().map(|(node, count)| format!("({node}, {count})")).collect();
            let outer = link.outer.as_deref().unwrap_or_default();
            writeln!(out, "({{{}}}, {{{outer}}}, {{{}}})", link.inner.join(", "), ports.join(", "))?;
        }
        Ok(())
    }

    pub fn json(&self, out: &mut dyn Write) -> Result<()> {
        let Bigraph { regions, nodes, sites, links } = self.bigraph;
        // JSON has no infinity.
        let float = |x: f64| json!({ "ctrl_float": if x.is_finite() { json!(x) } else { json!(number::full(x)) } });
        let argument = |node: &Node, position: usize| match (self.float(node, position), node.args[position].constant())
        {
            (Some(x), _) => float(x),
            (None, Some(Value::Int(n))) => json!({ "ctrl_int": n }),
            (None, Some(value)) if value.is_number() => float(value.to_f64()),
            // BigraphER keeps the quotes of a string.
            _ => json!({ "ctrl_string": node.args[position].print(self.variables) }),
        };
        let node = |(id, node): (usize, &Node)| {
            let name = &self.signature.controls[node.control.index()].name;
            let params = (0..node.args.len()).map(|position| argument(node, position));
            let control =
                json!({ "ctrl_name": **name, "ctrl_params": params.collect::<Json>(), "ctrl_arity": node.ports.len() });
            json!({ "node_id": id, "control": control })
        };
        let mut places = json!({ "num_regions": regions, "num_nodes": nodes.len(), "num_sites": sites.len() });
        // From a region or node, to a node or site.
        let mut pairs = ["rn", "rs", "nn", "ns"].map(|key| (key, Vec::new()));
        for (child, parents) in self.parents().enumerate() {
            let (to_site, target) = child.checked_sub(nodes.len()).map_or((0, child), |site| (1, site));
            for parent in parents {
                match parent {
                    Parent::Region(region) => pairs[to_site].1.push((*region, target)),
                    Parent::Node(node) => pairs[2 + to_site].1.push((node.index(), target)),
                }
            }
        }
        for (key, mut pairs) in pairs {
            pairs.sort_unstable();
            places[key] = pairs.iter().map(|(source, target)| json!({ "source": source, "target": target })).collect();
        }
        let names = |names: &[Name]| names.iter().map(|name| json!({ "name": **name })).collect::<Json>();
        let links = links.iter().zip(self.ports()).map(|(link, ports)| {
            let ports: Json =
                ports.iter().map(|(node, count)| json!({ "node_id": node, "port_arity": count })).collect();
            json!({ "inner": names(&link.inner), "outer": names(link.outer.as_slice()), "ports": ports })
        });
        let nodes: Json = nodes.iter().enumerate().map(node).collect();
        writeln!(out, "{:#}", json!({ "nodes": nodes, "place_graph": places, "link_graph": links.collect::<Json>() }))
    }

    /// The place graph as arrows from parent to child, and the links in green.
    pub fn dot(&self, out: &mut dyn Write) -> Result<()> {
        let Bigraph { regions, nodes, sites, links } = self.bigraph;
        writeln!(out, "digraph {{")?;
        (0..*regions).try_for_each(|id| writeln!(out, "  r{id} [label=\"{id}\", shape=box, style=dashed];"))?;
        for (id, node) in nodes.iter().enumerate() {
            writeln!(out, "  v{id} [label=\"{}\"];", escape::dot(&self.control(node)))?;
        }
        (0..sites.len())
            .try_for_each(|id| writeln!(out, "  s{id} [label=\"{id}\", shape=box, style=\"dashed,filled\"];"))?;
        for (child, parents) in self.parents().enumerate() {
            let child = child.checked_sub(nodes.len()).map_or(format!("v{child}"), |site| format!("s{site}"));
            parents.iter().try_for_each(|parent| match parent {
                Parent::Region(region) => writeln!(out, "  r{region} -> {child};"),
                Parent::Node(node) => writeln!(out, "  v{} -> {child};", node.index()),
            })?;
        }
        writeln!(out, "  edge [color=green, arrowhead=none];")?;
        for (id, link) in links.iter().enumerate() {
            match &link.outer {
                Some(name) => writeln!(out, "  l{id} [label=\"{}\", shape=plaintext];", escape::dot(name))?,
                None => writeln!(out, "  l{id} [shape=point, color=green];")?,
            }
            for (at, name) in link.inner.iter().enumerate() {
                writeln!(
                    out,
                    "  i{id}_{at} [label=\"{}\", shape=plaintext];\n  l{id} -> i{id}_{at};",
                    escape::dot(name)
                )?;
            }
        }
        for (id, node) in nodes.iter().enumerate() {
            node.ports.iter().try_for_each(|link| writeln!(out, "  l{} -> v{id};", link.index()))?;
        }
        writeln!(out, "}}")
    }
}
