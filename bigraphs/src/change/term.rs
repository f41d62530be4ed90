//! Writes the shown parts of two states as the two sides of a rule.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use fixedbitset::FixedBitSet;

use super::side::Side;
use crate::structure::{LinkId, NodeId, Parent, Signature};

/// Past these, the rest of a term is written `...`.
const MAX_NODES: usize = 120;
const MAX_DEPTH: usize = 24;
const MAX_REGIONS: usize = 40;
/// Counts copies too. A shared node is met once for each way down to it, and those can be very many.
const MAX_VISITS: usize = 100_000;

struct Writer<'a> {
    sides: &'a [Side<'a>; 2],
    shown: &'a [FixedBitSet; 2],
    signature: &'a Signature,
    outer_names: HashSet<&'a str>,
    /// By side and edge. Partners have one name.
    edge_names: HashMap<(usize, LinkId), String>,
    next_edge: usize,
    /// The side being written, the edges met on it, and how many more nodes it may have.
    side: usize,
    edges: BTreeSet<LinkId>,
    room: usize,
    visits: usize,
}

pub fn write<'a>(sides: &'a [Side<'a>; 2], shown: &'a [FixedBitSet; 2], signature: &'a Signature) -> [String; 2] {
    // A region for each place, named as in the earlier state, that has shown children but is not shown itself.
    let mut regions = BTreeMap::<Option<Parent>, [Vec<NodeId>; 2]>::new();
    for (index, side) in sides.iter().enumerate() {
        for node in shown[index].ones().map(NodeId::new) {
            if !side.outline.parent_nodes(node).any(|parent| shown[index].contains(parent.index())) {
                let parents = side.outline.node(node).parents.iter();
                let place = parents.filter_map(|&at| if index == 0 { Some(at) } else { side.partner_place(at) }).min();
                regions.entry(place).or_default()[index].push(node);
            }
        }
    }
    let links = sides.iter().flat_map(|side| &side.outline.bigraph.links);
    let outer_names = links.filter_map(|link| link.outer.as_deref()).collect();
    let (edge_names, edges) = Default::default();
    let mut writer =
        Writer { sides, shown, signature, outer_names, edge_names, next_edge: 0, side: 0, edges, room: 0, visits: 0 };
    [0, 1].map(|side| {
        (writer.side, writer.room, writer.visits) = (side, MAX_NODES, 0);
        let brackets = regions.len() > 1;
        let mut terms: Vec<_> =
            regions.values().take(MAX_REGIONS).map(|tops| merged(writer.siblings(&tops[side], 0), brackets)).collect();
        terms.extend((regions.len() > MAX_REGIONS).then(|| "...".into()));
        writer.close(terms.join(" || "))
    })
}

fn merged(terms: Vec<String>, brackets: bool) -> String {
    match terms.len() {
        0 => "1".into(),
        count if count > 1 && brackets => format!("({})", terms.join(" | ")),
        _ => terms.join(" | "),
    }
}

impl Writer<'_> {
    fn siblings(&mut self, nodes: &[NodeId], depth: usize) -> Vec<String> {
        let side = &self.sides[self.side];
        // The same order on both sides, so that the eye finds the difference.
        let mut nodes = nodes.to_vec();
        nodes.sort_by_key(|&node| match if self.side == 0 { Some(node) } else { side.partner(node) } {
            Some(earlier) => (self.sides[0].outline.node(earlier).control, earlier, 0),
            None => (side.outline.node(node).control, NodeId(u32::MAX), side.outline.shapes[node.index()]),
        });
        let mut terms: Vec<(String, usize)> = Vec::new();
        for node in nodes {
            if self.room == 0 || self.visits >= MAX_VISITS || depth > MAX_DEPTH {
                terms.push(("...".into(), 1));
                break;
            }
            let room = self.room;
            let term = self.node(node, depth);
            match terms.iter_mut().find(|(other, _)| *other == term) {
                // Small copies cost no room.
                Some((_, copies)) => {
                    *copies += 1;
                    self.room = if room - self.room <= 8 { room } else { self.room };
                }
                None => terms.push((term, 1)),
            }
        }
        let counted = |(term, copies)| match copies {
            1 | 2 => vec![term; copies],
            _ => vec![format!("par({copies}, {term})")],
        };
        terms.into_iter().flat_map(counted).collect()
    }

    fn node(&mut self, id: NodeId, depth: usize) -> String {
        self.room -= 1;
        self.visits += 1;
        let (outline, shown) = (&self.sides[self.side].outline, &self.shown[self.side]);
        let node = outline.node(id);
        let control = &self.signature.controls[node.control.index()];
        let mut term = node.heading(self.signature, &[]);
        if !node.ports.is_empty() {
            let mut names: Vec<_> = node.ports.iter().map(|&link| self.name(link)).collect();
            names.sort_unstable();
            term += &format!("{{{}}}", names.join(", "));
        }
        if control.atomic {
            return term;
        }
        let children = outline.children(Parent::Node(id));
        let listed: Vec<_> = children.iter().copied().filter(|child| shown.contains(child.index())).collect();
        let mut inside = self.siblings(&listed, depth + 1);
        inside.extend((listed.len() < children.len()).then(|| "id".into()));
        format!("{term}.{}", merged(inside, true))
    }

    fn name(&mut self, link: LinkId) -> String {
        let side = &self.sides[self.side];
        if let Some(name) = &side.outline.bigraph.links[link.index()].outer {
            return name.to_string();
        }
        self.edges.insert(link);
        let key = side.partner_link(link).filter(|_| self.side == 1).map_or((self.side, link), |partner| (0, partner));
        let name = self.edge_names.entry(key).or_insert_with(|| {
            loop {
                self.next_edge += 1;
                let name = format!("e{}", self.next_edge);
                if !self.outer_names.contains(name.as_str()) {
                    break name;
                }
            }
        });
        name.clone()
    }

    /// Closes the edges whose ports are all shown, in both states.
    fn close(&mut self, term: String) -> String {
        let (sides, shown, here) = (self.sides, self.shown, self.side);
        let whole = |side: usize, link: LinkId| {
            sides[side].outline.points[link.index()].iter().all(|node| shown[side].contains(node.index()))
        };
        let mut closures: Vec<_> = std::mem::take(&mut self.edges)
            .into_iter()
            .filter(|&link| {
                whole(here, link) && sides[here].partner_link(link).is_none_or(|link| whole(1 - here, link))
            })
            .map(|link| format!("/{} ", self.name(link)))
            .collect();
        self.edges.clear();
        closures.sort_unstable();
        if closures.is_empty() { term } else { format!("{}({term})", closures.concat()) }
    }
}
