//! The place graph as boxes within boxes, with their sizes and positions in cells of the routing grid.

use std::collections::HashMap;

use fixedbitset::FixedBitSet;

use super::grid::{Area, CELL};
use super::packing::pack;
use super::svg::text_width;
use crate::results::escape::shortened;
use bigraphs::change::{Outline, hash};
use bigraphs::structure::{Name, NodeId, Parent, Signature};

/// Past these, a box says how many nodes are left out.
const MAX_BOXES: usize = 1500;
const MAX_CHILDREN: usize = 400;
const MAX_DEPTH: usize = 40;
/// Further ports of a node are not drawn.
pub const MAX_PORTS: usize = 40;
/// So many equal siblings are drawn as one, with their number.
const MIN_COPIES: usize = 5;
const PADDING: i32 = 2;
/// The height of a box's label.
pub const HEADER: i32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Content {
    /// The whole picture: the regions, and whatever has no parent.
    Sheet,
    Region(usize),
    Node(NodeId),
    Site(usize),
    /// A shared node or site, in a parent other than its first.
    NodeAgain(NodeId),
    SiteAgain(usize),
    LeftOut,
}

/// One box. Its children are positions in the list of blocks.
#[derive(Debug)]
pub struct Block {
    pub content: Content,
    pub label: String,
    pub copies: usize,
    pub children: std::ops::Range<usize>,
    pub area: Area,
    depth: usize,
    /// The ports on it and within it.
    load: usize,
}

/// What to write and to stress in a picture of a bigraph.
#[derive(Clone, Copy)]
pub struct Legend<'a> {
    pub signature: &'a Signature,
    /// The names of the variables in the nodes' values.
    pub variables: &'a [Name],
    /// The number to write in each site, where it is not the site's own.
    pub sites: &'a [usize],
    /// The nodes that the last step changed, and those that the next will.
    pub arrived: Option<&'a FixedBitSet>,
    pub leaving: Option<&'a FixedBitSet>,
}

impl<'a> Legend<'a> {
    pub fn new(signature: &'a Signature, variables: &'a [Name]) -> Self {
        Self { signature, variables, sites: &[], arrived: None, leaving: None }
    }

    /// Whether the node has arrived, and whether it is leaving.
    pub fn marks(&self, node: NodeId) -> [bool; 2] {
        [self.arrived, self.leaving].map(|set| set.is_some_and(|set| set.contains(node.index())))
    }
}

struct Builder<'a> {
    outline: &'a Outline<'a>,
    legend: &'a Legend<'a>,
    sites: HashMap<Option<Parent>, Vec<usize>>,
    /// By node: whether it holds a site, sharing or an edge, so that no sibling can stand for it.
    individual: Vec<bool>,
    /// By node: a hash of the marks on it and within it, or 0.
    marks: Vec<u64>,
}

/// The first block is the sheet, and each comes before its children.
pub fn lay_out(outline: &Outline, legend: &Legend) -> Vec<Block> {
    let builder = Builder::new(outline, legend);
    let mut blocks = vec![builder.block(Content::Sheet, 1, 0)];
    let mut next = 0;
    while let Some(&Block { content, depth, .. }) = blocks.get(next) {
        let mut contents = builder.contents(content);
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
    (0..blocks.len()).rev().for_each(|index| measure(&mut blocks, index, outline));
    for index in 0..blocks.len() {
        let Area { x, y, .. } = blocks[index].area;
        blocks[index].children.clone().for_each(|child| blocks[child].area.shift(x, y));
    }
    blocks
}

impl<'a> Builder<'a> {
    fn new(outline: &'a Outline<'a>, legend: &'a Legend<'a>) -> Self {
        let mut sites = HashMap::<_, Vec<_>>::new();
        for (site, parents) in outline.bigraph.sites.iter().enumerate() {
            let places = parents.iter().copied().map(Some).chain(parents.is_empty().then_some(None));
            places.for_each(|place| sites.entry(place).or_default().push(site));
        }
        let (mut individual, mut marks) = (outline.wired.clone(), vec![0; outline.wired.len()]);
        for &node in outline.top_down.iter().rev() {
            let at = node.index();
            individual[at] |= outline.node(node).parents.len() > 1 || sites.contains_key(&Some(Parent::Node(node)));
            if marks[at] != 0 || legend.marks(node) != [false; 2] {
                marks[at] = hash((marks[at], legend.marks(node), outline.shapes[at]));
            }
            for parent in outline.parent_nodes(node) {
                individual[parent.index()] |= individual[at];
                marks[parent.index()] = marks[parent.index()].wrapping_add(marks[at]);
            }
        }
        Self { outline, legend, sites, individual, marks }
    }

    /// What a block holds, each with its number of copies.
    fn contents(&self, content: Content) -> Vec<(Content, usize)> {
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
                _ if outline.node(node).parents.first() == place.as_ref() => contents.push((Content::Node(node), 1)),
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
                let label = self.outline.node(node).heading(self.legend.signature, self.legend.variables);
                let label = shortened(&label, 48);
                if copies > 1 { format!("{copies} × {label}") } else { label.into() }
            }
            Content::Site(site) | Content::SiteAgain(site) => self.legend.sites.get(site).unwrap_or(&site).to_string(),
            Content::LeftOut => format!("{copies} not drawn"),
        };
        Block { content, label, copies, children: 0..0, area: Area::default(), depth, load: 0 }
    }
}

/// Sizes a block, and places its children in relation to its corner.
fn measure(blocks: &mut [Block], index: usize, outline: &Outline) {
    let ports = |block: &Block| match block.content {
        Content::Node(node) => outline.node(node).ports.len().min(MAX_PORTS) as i32,
        _ => 0,
    };
    let block = &blocks[index];
    let children = block.children.clone();
    let least_width = ((text_width(&block.label) / CELL).ceil() as i32 + 3).max(3 * ports(block) + 2).max(5);
    // Links need lanes between the boxes.
    let inside = &blocks[children.clone()];
    let load = inside.iter().map(|child| child.load).sum::<usize>();
    let is_copy = |child: &Block| matches!(child.content, Content::NodeAgain(_) | Content::SiteAgain(_));
    let gap = match load {
        0 if inside.iter().all(|child| child.children.is_empty() && !is_copy(child)) => 2,
        0..6 => 3,
        6..16 => 4,
        _ => 6,
    };
    let load = load + ports(block) as usize;
    let (side, top) = match block.content {
        Content::Sheet => (0, 0),
        Content::Region(_) if block.label.is_empty() => (PADDING + 1, PADDING + 1),
        Content::Region(_) => (PADDING + 1, HEADER),
        _ => (PADDING, HEADER + 1),
    };
    let in_order = block.content == Content::Sheet;
    let mut areas: Vec<_> = blocks[children.clone()].iter().map(|child| child.area).collect();
    let (width, height) = pack(&mut areas, gap, in_order);
    let outer_width = least_width.max(width + 2 * side);
    for (child, mut area) in children.clone().zip(areas) {
        area.shift((outer_width - width) / 2, top);
        blocks[child].area = area;
    }
    let outer_height = if children.is_empty() && side == PADDING { HEADER } else { top + height + side };
    blocks[index].load = load;
    blocks[index].area = Area { x: 0, y: 0, width: outer_width, height: outer_height };
}
