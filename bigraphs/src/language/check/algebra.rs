//! The algebra of bigraphs with sharing, on interfaces and sizes alone.

use std::sync::Arc;

use crate::language::maximum;
use crate::structure::{ControlId, Expr, Name};

/// Sorted, without repeats.
pub type Names = Arc<[Name]>;

/// A well-formed term. It shares its parts with other terms.
pub struct CheckedTerm {
    pub structure: Structure,
    pub regions: usize,
    pub sites: usize,
    pub outer: Names,
    pub inner: Names,
    pub nodes: usize,
    /// Its ports, values and operators, which measure the work of expanding it.
    pub parts: usize,
    pub finding: Finding,
}

/// What the values of a term's nodes have that only a match can supply.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    #[default]
    Nothing,
    Variables,
    /// At least one `_`, and perhaps variables.
    Wildcards,
}

impl Finding {
    fn of(expr: &Expr) -> Self {
        match expr {
            Expr::Any => Self::Wildcards,
            _ if expr.is_found() => Self::Variables,
            _ => Self::Nothing,
        }
    }
}

pub enum Structure {
    /// The identity on the term's sites and inner names. Its other outer names are idle.
    Identity,
    /// One site in every region.
    Split,
    /// The regions of each site.
    Placing(Vec<Vec<usize>>),
    Node {
        control: ControlId,
        args: Vec<Expr>,
        ports: Vec<Name>,
        content: Option<Arc<CheckedTerm>>,
    },
    /// The operands side by side, and all of that `copies` times.
    Product {
        regions: Regions,
        copies: usize,
        operands: Vec<Arc<CheckedTerm>>,
    },
    Composition {
        upper: Arc<CheckedTerm>,
        lower: Arc<CheckedTerm>,
        order: Order,
    },
    /// Each group of the body's outer names is joined, then renamed or else closed.
    Wired {
        groups: Vec<(Option<Name>, Vec<Name>)>,
        body: Arc<CheckedTerm>,
    },
}

/// What a product does with the regions of its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Regions {
    Merged,
    Apart,
}

/// Which part of a composition was written first, since nodes keep their written order.
#[derive(Clone, Copy)]
pub enum Order {
    /// As in `upper * lower`.
    UpperFirst,
    /// As in `share lower by placing in upper`.
    LowerFirst,
}

pub fn names(names: impl IntoIterator<Item = Name>) -> Names {
    let mut names: Vec<_> = names.into_iter().collect();
    names.sort();
    names.dedup();
    if names.is_empty() { Names::default() } else { names.into() }
}

/// The names of `these` that `those` lacks.
pub fn missing(these: &[Name], those: &[Name]) -> Vec<Name> {
    these.iter().filter(|name| those.binary_search(name).is_err()).cloned().collect()
}

/// If only one set has names, it is shared and not copied.
fn union<'a>(sets: impl Iterator<Item = &'a Names> + Clone) -> Names {
    let mut filled = sets.filter(|set| !set.is_empty());
    match filled.clone().nth(1) {
        None => filled.next().cloned().unwrap_or_default(),
        Some(_) => names(filled.flat_map(|set| set.iter().cloned())),
    }
}

impl CheckedTerm {
    fn new(structure: Structure, regions: usize, sites: usize, outer: Names, inner: Names) -> Self {
        let parts = regions.saturating_add(sites).saturating_add(inner.len() + 1);
        Self { structure, regions, sites, outer, inner, nodes: 0, parts, finding: Finding::Nothing }
    }

    /// Adds the size of `copies` of a part.
    fn holding(mut self, copies: usize, nodes: usize, parts: usize) -> Self {
        self.nodes = self.nodes.saturating_add(copies.saturating_mul(nodes));
        self.parts = self.parts.saturating_add(copies.saturating_mul(parts));
        self
    }

    pub fn identity(places: usize, names: Names) -> Self {
        Self::new(Structure::Identity, places, places, names.clone(), names)
    }

    pub fn idle(names: Names) -> Self {
        Self::new(Structure::Identity, 0, 0, names, Names::default())
    }

    pub fn split(regions: usize) -> Self {
        Self::new(Structure::Split, regions, 1, Names::default(), Names::default())
    }

    /// Every parent must be below `regions`.
    pub fn placing(parents: Vec<Vec<usize>>, regions: usize) -> Self {
        let (sites, entries) = (parents.len(), parents.iter().map(Vec::len).sum());
        Self::new(Structure::Placing(parents), regions, sites, Names::default(), Names::default())
            .holding(1, 0, entries)
    }

    /// The content must have one region.
    pub fn node(control: ControlId, args: Vec<Expr>, ports: Vec<Name>, content: Option<Arc<Self>>) -> Self {
        let own = names(ports.iter().cloned());
        let (sites, outer, inner, nodes, parts) = match &content {
            Some(c) => (c.sites, union([&own, &c.outer].into_iter()), c.inner.clone(), c.nodes, c.parts),
            None => (0, own, Names::default(), 0, 0),
        };
        let parts = parts + 4 * args.len() + ports.len();
        let finding =
            args.iter().map(Finding::of).chain(content.as_ref().map(|it| it.finding)).max().unwrap_or_default();
        let structure = Structure::Node { control, args, ports, content };
        Self { structure, regions: 1, sites, outer, inner, nodes: nodes + 1, parts: parts + 1, finding }
    }

    /// Like names are joined.
    pub fn product(regions: Regions, copies: usize, mut operands: Vec<Arc<Self>>) -> Self {
        if copies == 0 {
            operands.clear();
        }
        let sum = |of: fn(&Self) -> usize| {
            operands.iter().fold(0, |sum, operand| of(operand).saturating_add(sum)).saturating_mul(copies)
        };
        Self {
            regions: if regions == Regions::Merged { 1 } else { sum(|operand| operand.regions) },
            sites: sum(|operand| operand.sites),
            outer: union(operands.iter().map(|operand| &operand.outer)),
            inner: union(operands.iter().map(|operand| &operand.inner)),
            nodes: sum(|operand| operand.nodes),
            parts: sum(|operand| operand.parts).saturating_add(1),
            finding: operands.iter().map(|operand| operand.finding).max().unwrap_or_default(),
            structure: Structure::Product { regions, copies, operands },
        }
    }

    /// The upper term's inner face must be the lower term's outer face.
    pub fn composition(upper: Arc<Self>, lower: Arc<Self>, order: Order) -> Self {
        let (nodes, parts) = (upper.nodes + lower.nodes, upper.parts + lower.parts + 1);
        let (regions, sites, outer, inner) = (upper.regions, lower.sites, upper.outer.clone(), lower.inner.clone());
        let (finding, structure) = (upper.finding.max(lower.finding), Structure::Composition { upper, lower, order });
        Self { structure, regions, sites, outer, inner, nodes, parts, finding }
    }

    pub fn wired(groups: Vec<(Option<Name>, Vec<Name>)>, body: Arc<Self>) -> Self {
        let bound = names(groups.iter().flat_map(|(_, group)| group.iter().cloned()));
        let renamed = groups.iter().filter_map(|(outer, _)| outer.clone());
        Self {
            regions: body.regions,
            sites: body.sites,
            outer: names(missing(&body.outer, &bound).into_iter().chain(renamed)),
            inner: body.inner.clone(),
            nodes: body.nodes,
            parts: body.parts + groups.len() + bound.len(),
            finding: body.finding,
            structure: Structure::Wired { groups, body },
        }
    }

    /// Its nodes, regions and sites together.
    pub fn places(&self) -> usize {
        self.nodes + self.regions + self.sites
    }

    /// An outer name written with `@`. Those sort first.
    pub fn literal(&self) -> Option<&Name> {
        self.outer.first().filter(|name| name.starts_with('@'))
    }

    /// Its outer names `family[...]`.
    pub fn links_of(&self, family: &str) -> &[Name] {
        let prefix = format!("{family}[");
        let rest = &self.outer[self.outer.partition_point(|name| **name < *prefix)..];
        &rest[..rest.partition_point(|name| name.starts_with(&prefix))]
    }

    /// The limit that it passes, if any.
    pub fn excess(&self) -> Option<&'static str> {
        if self.nodes > maximum::NODES {
            Some("10 million nodes")
        } else if self.regions.max(self.sites) > maximum::NODES {
            Some("10 million regions or sites")
        } else {
            (self.parts > maximum::PARTS).then_some("100 million ports, values and operators")
        }
    }
}

/// Declarations that refer to each other can make a term too deep for a plain recursive drop.
impl Drop for CheckedTerm {
    fn drop(&mut self) {
        let structure = std::mem::replace(&mut self.structure, Structure::Identity);
        maximum::deeper(|| drop(structure));
    }
}
