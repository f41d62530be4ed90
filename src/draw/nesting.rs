//! Chooses the boxes that show a place graph. Equal siblings become one box, and what is too much is left out.

use std::collections::HashMap;

use fixedbitset::FixedBitSet;

use crate::results::escape::shortened;
use bigraphs::change::{Outline, hash};
use bigraphs::structure::{ControlId, Expr, LinkId, Name, Node, NodeId, Parent, Signature};

/// Past these, a box says how many nodes are left out.
const MAX_BOXES: usize = 4000;
const MAX_CHILDREN: usize = 2000;
const MAX_DEPTH: usize = 40;
/// So many equal siblings are drawn as one, with their number.
const MIN_COPIES: usize = 5;
/// So many connectors of one control are drawn as marks on their parents' outlines.
const MIN_CONNECTORS: usize = 20;
/// Further ports of a box are not drawn.
pub const MAX_PORTS: usize = 40;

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

/// Where a link meets a box.
#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub link: LinkId,
    /// Whether it belongs to a connector in the box, and not to the box's own node.
    pub is_connector: bool,
}

/// One box of a picture.
#[derive(Debug)]
pub struct Block {
    pub content: Content,
    pub label: String,
    /// The label in several short lines, for a crowded picture: the control, and then each value.
    pub lines: Vec<String>,
    /// How many equal siblings it stands for.
    pub copies: usize,
    /// Whether it shows a node that a rewriting changes.
    pub is_changed: bool,
    pub ports: Vec<Port>,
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
    /// Whether an argument that is a found variable finds its value here, and so is written `?n`.
    pub is_pattern: bool,
    /// The nodes that a rewriting changes.
    pub changed: Option<&'a FixedBitSet>,
}

impl<'a> Annotations<'a> {
    pub fn new(signature: &'a Signature, variables: &'a [Name]) -> Self {
        Self { signature, variables, sites: &[], is_pattern: false, changed: None }
    }

    /// Such as `Drone(?c)`, or `x = 9+` for a global clock.
    pub fn label(&self, node: &Node) -> String {
        let name = &self.signature.controls[node.control.index()].name;
        let heading = node.heading(self.signature, self.variables);
        if self.is_global_clock(node) {
            format!("{name} = {}", heading[name.len()..].trim_matches(['(', ')']))
        } else if node.args.iter().any(|argument| self.finds(argument)) {
            format!("{name}({})", self.arguments(node).collect::<Vec<_>>().join(", "))
        } else {
            heading
        }
    }

    fn finds(&self, argument: &Expr) -> bool {
        self.is_pattern && matches!(argument, Expr::Found(_))
    }

    fn arguments(&self, node: &Node) -> impl Iterator<Item = String> {
        node.args.iter().map(|argument| match argument.constant() {
            Some(value) => value.to_string(),
            None => format!("{}{}", if self.finds(argument) { "?" } else { "" }, argument.print(self.variables)),
        })
    }

    fn is_global_clock(&self, node: &Node) -> bool {
        self.signature.controls[node.control.index()].clock.is_some_and(|clock| clock.is_global)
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
    /// By node: whether it is drawn as a mark on its parent.
    is_connector: Vec<bool>,
    /// By node: about how many boxes it takes to draw.
    sizes: Vec<usize>,
}

/// Shortens a value. Words keep more room than identifiers, which often differ only at the end.
fn without_middle(text: &str) -> String {
    let chars: Vec<_> = text.chars().collect();
    if !chars.iter().any(char::is_ascii_digit) {
        shortened(text, 28).into()
    } else if chars.len() <= 18 {
        text.into()
    } else {
        chars[..9].iter().chain(&['.'; 3]).chain(&chars[chars.len() - 6..]).collect()
    }
}

/// Whether a node is only there to give its parent a port, as a `Way` or a `Plug` is.
fn connects(outline: &Outline, signature: &Signature, node: NodeId) -> bool {
    let node = outline.node(node);
    let is_bare = signature.controls[node.control.index()].atomic && node.args.is_empty() && node.ports.len() == 1;
    is_bare && matches!(node.parents[..], [Parent::Node(_)])
}

/// The control of which a bigraph has the most connectors, if they are too many to draw as boxes.
pub fn connector_control(outline: &Outline, signature: &Signature) -> Option<ControlId> {
    let mut counts = vec![0; signature.controls.len()];
    let connectors = outline.nodes().filter(|&node| connects(outline, signature, node));
    // Those on a link that many share are more likely members of something than ends of a line.
    let paired = connectors.map(|node| outline.node(node)).filter(|it| outline.points[it.ports[0].index()].len() <= 12);
    paired.for_each(|node| counts[node.control.index()] += 1);
    (0..counts.len()).max_by_key(|&at| counts[at]).filter(|&at| counts[at] >= MIN_CONNECTORS).map(ControlId::new)
}

/// The first block is the sheet, and each comes before its children.
/// `homes` has for each node the parent in which it is drawn in full.
pub fn blocks(
    outline: &Outline,
    annotations: &Annotations,
    homes: &[Option<Parent>],
    connector: Option<ControlId>,
) -> Vec<Block> {
    let builder = Builder::new(outline, annotations, connector);
    let mut blocks = vec![builder.block(Content::Sheet, 1, 0)];
    let mut next = 0;
    while let Some(&Block { content, depth, .. }) = blocks.get(next) {
        let mut contents = builder.contents(content, homes);
        let marked = |content: &Content| matches!(content, Content::Node(node) if builder.marks[node.index()] != 0);
        let mut room = if depth < MAX_DEPTH { MAX_BOXES.saturating_sub(blocks.len()).min(MAX_CHILDREN) } else { 0 };
        let mut left_out = 0;
        if room > 0 && contents.len() > 16 && (contents.len() > room || builder.size(&contents) > MAX_BOXES) {
            contents.sort_by_key(|(content, _)| !marked(content));
            room = room.min(builder.gather(&mut contents, MAX_BOXES - blocks.len()));
        }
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
    fn new(outline: &'a Outline<'a>, annotations: &'a Annotations<'a>, connector: Option<ControlId>) -> Self {
        let mut sites = HashMap::<_, Vec<_>>::new();
        for (site, parents) in outline.bigraph.sites.iter().enumerate() {
            let places = parents.iter().copied().map(Some).chain(parents.is_empty().then_some(None));
            places.for_each(|place| sites.entry(place).or_default().push(site));
        }
        let (mut individual, mut marks) = (outline.wired.clone(), vec![0; outline.wired.len()]);
        let is_connector = |node: NodeId| {
            let is_bare =
                Some(outline.node(node).control) == connector && connects(outline, annotations.signature, node);
            is_bare && !annotations.is_changed(node)
        };
        let is_connector: Vec<_> = outline.nodes().map(is_connector).collect();
        let mut sizes: Vec<_> = is_connector.iter().map(|&is_connector| usize::from(!is_connector)).collect();
        for &node in outline.top_down.iter().rev() {
            let at = node.index();
            individual[at] |= outline.node(node).parents.len() > 1 || sites.contains_key(&Some(Parent::Node(node)));
            if marks[at] != 0 || annotations.is_changed(node) {
                marks[at] = hash((marks[at], annotations.is_changed(node), outline.shapes[at]));
            }
            let (own, alike): (Vec<&NodeId>, _) =
                outline.children(Parent::Node(node)).iter().partition(|child| individual[child.index()]);
            let kinds: HashMap<_, _> = alike.into_iter().map(|child| (outline.shapes[child.index()], child)).collect();
            let inside = own.into_iter().chain(kinds.into_values()).map(|child| sizes[child.index()]).sum::<usize>();
            sizes[at] = (sizes[at] + inside).min(MAX_BOXES);
            for parent in outline.parent_nodes(node) {
                individual[parent.index()] |= individual[at];
                marks[parent.index()] = marks[parent.index()].wrapping_add(marks[at]);
            }
        }
        Self { outline, annotations, sites, individual, marks, is_connector, sizes }
    }

    fn size(&self, contents: &[(Content, usize)]) -> usize {
        contents.iter().map(|(it, _)| if let Content::Node(node) = it { self.sizes[node.index()] } else { 1 }).sum()
    }

    /// Sorts siblings by their distance in links from the first, so that what is drawn of a large network is a connected
    /// part of it. Returns how many can be drawn whole in so many boxes, or all if they are not linked.
    fn gather(&self, contents: &mut Vec<(Content, usize)>, boxes: usize) -> usize {
        let outline = self.outline;
        let (mut owners, mut links) = (HashMap::new(), vec![Vec::new(); contents.len()]);
        for (at, (content, _)) in contents.iter().enumerate() {
            let mut pending = if let Content::Node(node) = content { vec![*node] } else { Vec::new() };
            while let Some(node) = pending.pop() {
                if owners.insert(node, at).is_none() {
                    pending.extend(outline.children(Parent::Node(node)));
                    links[at].extend(&outline.node(node).ports);
                }
            }
        }
        let (mut order, mut is_listed) = (Vec::new(), FixedBitSet::with_capacity(contents.len()));
        let (mut is_followed, mut starts) = (FixedBitSet::with_capacity(outline.points.len()), 0);
        for start in 0..contents.len() {
            let mut next = order.len();
            order.extend((!is_listed.put(start)).then_some(start));
            starts += order.len() - next;
            while let Some(&at) = order.get(next) {
                let followed = links[at].iter().filter(|link: &&LinkId| !is_followed.put(link.index()));
                let reached = followed.flat_map(|link| &outline.points[link.index()]).filter_map(|it| owners.get(it));
                order.extend(reached.filter(|&&other| !is_listed.put(other)));
                next += 1;
            }
        }
        if 2 * starts > contents.len() {
            return contents.len();
        }
        *contents = order.into_iter().map(|at| contents[at]).collect();
        let mut used = 0;
        let fitting = contents.chunks(1).take_while(|one| {
            used += self.size(one);
            used <= boxes
        });
        fitting.count().max(16)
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
        for node in nodes.into_iter().filter(|node| !self.is_connector[node.index()]) {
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

    /// Whether it is the region that a timed model adds for its global clocks.
    fn holds_clocks(&self, region: usize) -> bool {
        let first = self.outline.children(Parent::Region(region)).first();
        first.is_some_and(|&node| self.annotations.is_global_clock(self.outline.node(node)))
    }

    fn block(&self, content: Content, copies: usize, depth: usize) -> Block {
        let label = match content {
            Content::Sheet => String::new(),
            Content::Region(region) if self.holds_clocks(region) => "clocks".into(),
            Content::Region(_)
                if self.outline.bigraph.regions
                    == 1 + usize::from(self.holds_clocks(self.outline.bigraph.regions - 1)) =>
            {
                String::new()
            }
            Content::Region(region) => region.to_string(),
            Content::Node(node) | Content::NodeAgain(node) => {
                let label = self.annotations.label(self.outline.node(node));
                let label = shortened(&label, 48);
                if copies > 1 { format!("{copies} × {label}") } else { label.into() }
            }
            Content::Site(site) | Content::SiteAgain(site) => {
                self.annotations.sites.get(site).unwrap_or(&site).to_string()
            }
            Content::LeftOut => format!("{copies} not drawn"),
        };
        let is_changed = matches!(content, Content::Node(node) if self.annotations.is_changed(node));
        let (mut ports, mut lines) = (Vec::new(), vec![label.clone()]);
        if let Content::Node(node) = content {
            let is_clock = self.annotations.signature.controls[self.outline.node(node).control.index()].clock.is_some();
            if copies == 1 && !is_clock && (1..=3).contains(&self.outline.node(node).args.len()) {
                let name = &self.annotations.signature.controls[self.outline.node(node).control.index()].name;
                let values = self.annotations.arguments(self.outline.node(node)).map(|value| without_middle(&value));
                lines = [shortened(name, 48).into()].into_iter().chain(values).collect();
            }
            let connectors =
                self.outline.children(Parent::Node(node)).iter().filter(|it| self.is_connector[it.index()]);
            for &bearer in [&node].into_iter().chain(connectors).take(MAX_PORTS + 1) {
                let links = self.outline.node(bearer).ports.iter().take(MAX_PORTS - ports.len());
                ports.extend(links.map(|&link| Port { link, is_connector: bearer != node }));
            }
        }
        Block { content, label, lines, copies, is_changed, ports, children: 0..0, depth }
    }
}
