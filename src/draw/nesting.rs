//! Chooses the boxes that show a place graph. Equal siblings become one box, and what is too much is left out.

use std::collections::HashMap;

use fixedbitset::FixedBitSet;

use crate::results::escape::shortened;
use bigraphs::change::{Outline, hash};
use bigraphs::structure::{Name, NodeId, Parent, Signature};

/// Past these, a box says how many nodes are left out.
const MAX_BOXES: usize = 1500;
const MAX_CHILDREN: usize = 400;
const MAX_DEPTH: usize = 40;
/// So many equal siblings are drawn as one, with their number.
const MIN_COPIES: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Content {
    /// The whole picture: the regions, and whatever has no parent.
    Sheet,
    Region(usize),
    Node(NodeId),
    Site(usize),
    /// A shared node or site, in a parent other than the one where it is drawn in full.
    NodeAgain(NodeId),
    SiteAgain(usize),
    LeftOut,
}

/// One box of a picture.
#[derive(Debug)]
pub struct Block {
    pub content: Content,
    pub label: String,
    /// How many equal siblings it stands for.
    pub copies: usize,
    /// Whether it shows a node that a rewriting changes.
    pub is_changed: bool,
    /// Positions in the list of blocks.
    pub children: std::ops::Range<usize>,
    depth: usize,
}

/// What to write and to mark in a picture of a bigraph.
#[derive(Clone, Copy)]
pub struct Annotations<'a> {
    pub signature: &'a Signature,
    /// The names of the variables in the nodes' values.
    pub variables: &'a [Name],
    /// The number to write in each site, where it is not the site's own.
    pub sites: &'a [usize],
    /// The nodes that a rewriting changes.
    pub changed: Option<&'a FixedBitSet>,
}

impl<'a> Annotations<'a> {
    pub fn new(signature: &'a Signature, variables: &'a [Name]) -> Self {
        Self { signature, variables, sites: &[], changed: None }
    }

    fn is_changed(&self, node: NodeId) -> bool {
        self.changed.is_some_and(|changed| changed.contains(node.index()))
    }
}

struct Builder<'a> {
    outline: &'a Outline<'a>,
    annotations: &'a Annotations<'a>,
    sites: HashMap<Option<Parent>, Vec<usize>>,
    /// By node: whether it holds a site, sharing or an edge, so that it cannot be drawn as a copy of a sibling.
    individual: Vec<bool>,
    /// By node: a hash of the changed nodes within it, itself included, or 0 if there are none.
    marks: Vec<u64>,
}

/// The first block is the sheet, and each comes before its children.
/// `homes` has for each node the parent in which it is drawn in full.
pub fn blocks(outline: &Outline, annotations: &Annotations, homes: &[Option<Parent>]) -> Vec<Block> {
    let builder = Builder::new(outline, annotations);
    let mut blocks = vec![builder.block(Content::Sheet, 1, 0)];
    let mut next = 0;
    while let Some(&Block { content, depth, .. }) = blocks.get(next) {
        let mut contents = builder.contents(content, homes);
        let marked = |content: &Content| matches!(content, Content::Node(node) if builder.marks[node.index()] != 0);
        let room = if depth < MAX_DEPTH { MAX_BOXES.saturating_sub(blocks.len()).min(MAX_CHILDREN) } else { 0 };
        let mut left_out = 0;
        if contents.len() > room {
            contents.sort_by_key(|(content, _)| !marked(content));
            let marks = contents.iter().take(8).filter(|(content, _)| marked(content)).count();
            let spare = if depth < MAX_DEPTH && blocks.len() < 3 * MAX_BOXES { marks } else { 0 };
            left_out = contents.drain(room.max(spare)..).map(|(_, copies)| copies).sum();
        }
        contents.extend((left_out > 0).then_some((Content::LeftOut, left_out)));
        let start = blocks.len();
        blocks.extend(contents.into_iter().map(|(content, copies)| builder.block(content, copies, depth + 1)));
        blocks[next].children = start..blocks.len();
        next += 1;
    }
    blocks
}

impl<'a> Builder<'a> {
    fn new(outline: &'a Outline<'a>, annotations: &'a Annotations<'a>) -> Self {
        let mut sites = HashMap::<_, Vec<_>>::new();
        for (site, parents) in outline.bigraph.sites.iter().enumerate() {
            let places = parents.iter().copied().map(Some).chain(parents.is_empty().then_some(None));
            places.for_each(|place| sites.entry(place).or_default().push(site));
        }
        let (mut individual, mut marks) = (outline.wired.clone(), vec![0; outline.wired.len()]);
        for &node in outline.top_down.iter().rev() {
            let at = node.index();
            individual[at] |= outline.node(node).parents.len() > 1 || sites.contains_key(&Some(Parent::Node(node)));
            if marks[at] != 0 || annotations.is_changed(node) {
                marks[at] = hash((marks[at], annotations.is_changed(node), outline.shapes[at]));
            }
            for parent in outline.parent_nodes(node) {
                individual[parent.index()] |= individual[at];
                marks[parent.index()] = marks[parent.index()].wrapping_add(marks[at]);
            }
        }
        Self { outline, annotations, sites, individual, marks }
    }

    /// What a block holds, each with its number of copies.
    fn contents(&self, content: Content, homes: &[Option<Parent>]) -> Vec<(Content, usize)> {
        let (outline, bigraph) = (self.outline, self.outline.bigraph);
        let place = match content {
            Content::Sheet => None,
            Content::Region(region) => Some(Parent::Region(region)),
            Content::Node(node) => Some(Parent::Node(node)),
            _ => return Vec::new(),
        };
        let (regions, nodes) = match place {
            Some(place) => (0, outline.children(place).to_vec()),
            None => (bigraph.regions, outline.nodes().filter(|&node| outline.node(node).parents.is_empty()).collect()),
        };
        let kind = |node: NodeId| {
            (!self.individual[node.index()]).then(|| (outline.shapes[node.index()], self.marks[node.index()]))
        };
        let mut counts = HashMap::<_, usize>::new();
        nodes.iter().filter_map(|&node| kind(node)).for_each(|kind| *counts.entry(kind).or_default() += 1);
        let mut contents: Vec<_> = (0..regions).map(|region| (Content::Region(region), 1)).collect();
        for node in nodes {
            match kind(node).and_then(|kind| counts.get_mut(&kind)) {
                Some(0) => {}
                Some(count) if *count >= MIN_COPIES => contents.push((Content::Node(node), std::mem::take(count))),
                _ if homes[node.index()] == place => contents.push((Content::Node(node), 1)),
                _ => contents.push((Content::NodeAgain(node), 1)),
            }
        }
        for &site in self.sites.get(&place).into_iter().flatten() {
            let is_first = bigraph.sites[site].first() == place.as_ref();
            contents.push((if is_first { Content::Site(site) } else { Content::SiteAgain(site) }, 1));
        }
        contents
    }

    fn block(&self, content: Content, copies: usize, depth: usize) -> Block {
        let label = match content {
            Content::Sheet => String::new(),
            Content::Region(_) if self.outline.bigraph.regions == 1 => String::new(),
            Content::Region(region) => region.to_string(),
            Content::Node(node) | Content::NodeAgain(node) => {
                let label = self.outline.node(node).heading(self.annotations.signature, self.annotations.variables);
                let label = shortened(&label, 48);
                if copies > 1 { format!("{copies} × {label}") } else { label.into() }
            }
            Content::Site(site) | Content::SiteAgain(site) => {
                self.annotations.sites.get(site).unwrap_or(&site).to_string()
            }
            Content::LeftOut => format!("{copies} not drawn"),
        };
        let is_changed = matches!(content, Content::Node(node) if self.annotations.is_changed(node));
        Block { content, label, copies, is_changed, children: 0..0, depth }
    }
}
