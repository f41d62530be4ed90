//! Gives each box of a picture a seat, and notes which seats its links tie together.
//!
//! Several pictures can share a layout, as the states of a path do. Each box then gets a seat, a node keeps its seat
//! for as long as it keeps its parent, and the seats are arranged once for all the pictures. So nothing moves between
//! two pictures unless a rule moves it. This is known as foresighted layout.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use fixedbitset::FixedBitSet;

use super::grid::{Area, CELL};
use super::nesting::{Annotations, Block, Content, MAX_PORTS, Port, blocks, connector_control};
use super::svg::text_width;
use bigraphs::change::{Outline, hash};
use bigraphs::structure::{Bigraph, ControlId, Name, NodeId, Parent};

/// The height of a box's label, in cells.
pub const HEADER: i32 = 4;
/// What each further line of a label adds to it.
pub const LINE: i32 = 3;
/// A link with more ports than this, and no hub, has no say in where they go.
const MAX_BUS: usize = 12;

/// The boxes of one picture.
pub struct Scene<'a> {
    pub outline: Outline<'a>,
    pub annotations: Annotations<'a>,
    pub blocks: Vec<Block>,
    /// By block, its position in [`Layout::seats`].
    pub seats: Vec<usize>,
    /// By link, the number of its colour.
    pub colours: Vec<usize>,
    /// The control of the nodes that are drawn as marks on their parents.
    pub connector: Option<ControlId>,
    /// By node, the parent in which it is drawn in full.
    homes: Vec<Option<Parent>>,
}

/// How a scene follows from the one before it.
#[derive(Clone, Copy)]
pub struct Succession<'a> {
    pub earlier: &'a Scene<'a>,
    /// For each node of the later bigraph, the node of the earlier one that it is.
    pub origins: &'a [Option<NodeId>],
    /// Whether a rewriting leads from one to the other. The seats that it empties then stay empty, to be marked.
    pub is_rewriting: bool,
}

#[derive(Default)]
pub struct Layout {
    /// The first is for the sheet, and each comes before its children.
    pub seats: Vec<Seat>,
    /// The height of the bands for outer and for inner names, in cells.
    pub name_bands: [i32; 2],
    /// Seats that should be near each other, since a link joins them in some scene. Each list is sorted.
    pub ties: BTreeSet<Vec<usize>>,
    /// Whether links decide much of the picture. Valid once the seats are arranged, as is the next.
    pub is_network: bool,
    pub has_names_beside_links: bool,
    /// The most outer names that one scene has.
    pub most_names: usize,
    /// The most boxes that one scene has.
    most_boxes: usize,
}

/// Room for a box.
pub struct Seat {
    /// Valid once the seats are arranged, as are the next two.
    pub area: Area,
    /// Whether it is drawn as a band under its children. Its area is then that of its label.
    pub is_band: bool,
    /// The seats in the same box that it is tied to, itself or through what it holds.
    pub neighbours: BTreeSet<usize>,
    pub children: Vec<usize>,
    pub parent: usize,
    /// The last box that was here.
    occupant: Occupant,
    /// The greatest that any of its boxes needs, in cells.
    pub label_width: i32,
    /// The same for a label in several lines, and the most lines. Once the seats are arranged, `lines` is 1 unless the
    /// label is drawn so.
    pub lines_width: i32,
    pub lines: i32,
    pub ports: usize,
    /// Whether some of those ports are connectors.
    pub has_connectors: bool,
}

impl Seat {
    pub fn kind(&self) -> BoxKind {
        self.occupant.kind
    }
}

/// What decides whether a box looks at home in another's seat.
#[derive(Clone, Copy, PartialEq)]
struct Occupant {
    kind: BoxKind,
    /// Hashes of a node's label, and of its whole subtree.
    label: u64,
    shape: u64,
    is_stack: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum BoxKind {
    Sheet,
    Region(usize),
    Node(ControlId),
    /// A shared node or site, in a parent other than the one where it is drawn in full.
    Repeat,
    Other,
}

impl Succession<'_> {
    /// The one of a node's parents in which the earlier scene drew it in full.
    fn home_among(&self, node: NodeId, parents: &[Parent]) -> Option<Parent> {
        let home = self.earlier.homes[self.origins[node.index()]?.index()];
        let origin =
            |parent: Parent| parent.node().map_or(Some(parent), |it| self.origins[it.index()].map(Parent::Node));
        parents.iter().copied().find(|&parent| origin(parent) == home)
    }
}

impl<'a> Scene<'a> {
    /// A link whose name is in `palette` gets the colour of that position, so that two pictures can agree.
    pub fn new(
        bigraph: &'a Bigraph,
        annotations: Annotations<'a>,
        palette: &[Name],
        succession: Option<Succession>,
    ) -> Self {
        let outline = Outline::new(bigraph);
        let home = |node: NodeId| {
            let parents = &outline.node(node).parents;
            let earlier_home = succession.and_then(|succession| succession.home_among(node, parents));
            earlier_home.or(parents.first().copied())
        };
        let homes: Vec<_> = outline.nodes().map(home).collect();
        let colour = |index: usize| {
            let listed = palette.iter().position(|name| Some(name) == bigraph.links[index].outer.as_ref());
            listed.unwrap_or(palette.len() + index)
        };
        let connector = match succession {
            Some(succession) => succession.earlier.connector,
            None => connector_control(&outline, annotations.signature),
        };
        let colours = (0..bigraph.links.len()).map(colour).collect();
        let blocks = blocks(&outline, &annotations, &homes, connector);
        let mut scene = Self { outline, annotations, blocks, seats: Vec::new(), colours, connector, homes };
        succession.into_iter().for_each(|succession| scene.inherit_colours(succession));
        scene
    }

    /// By link, its ports that are drawn, each with its block. They are in the order of their seats.
    pub fn ports(&self) -> Vec<Vec<(usize, Port)>> {
        let (mut ports, mut blocks) = (vec![Vec::new(); self.colours.len()], Vec::from_iter(0..self.blocks.len()));
        blocks.sort_by_key(|&block| self.seats[block]);
        for block in blocks {
            self.blocks[block].ports.iter().for_each(|&port| ports[port.link.index()].push((block, port)));
        }
        ports
    }

    /// The position among a link's ports of the one that the link stands for, as a mote's address does for the mote.
    /// Its node is the only one of its control there, and no other has fewer ports.
    pub fn hub(&self, ports: &[(usize, Port)]) -> Option<usize> {
        let kind = |&(block, port): &(usize, Port)| match self.node(block).filter(|_| !port.is_connector) {
            Some(node) => (self.outline.node(node).ports.len(), Some(self.outline.node(node).control)),
            None => (1, None),
        };
        let mut counts = HashMap::<_, usize>::new();
        ports.iter().for_each(|port| *counts.entry(kind(port)).or_default() += 1);
        let fewest = counts.keys().map(|&(ports, _)| ports).min()?;
        let is_hub =
            |&at: &usize| matches!(kind(&ports[at]), own @ (ports, Some(_)) if ports == fewest && counts[&own] == 1);
        let candidates: Vec<_> = (0..ports.len()).filter(is_hub).collect();
        let holds = |outer: usize, inner: usize| self.blocks[ports[outer].0].children.contains(&ports[inner].0);
        let rank = |&&at: &&usize| {
            (candidates.iter().any(|&other| holds(at, other)), Reverse(self.blocks[ports[at].0].children.len()))
        };
        candidates.iter().min_by_key(rank).copied()
    }

    pub fn node(&self, block: usize) -> Option<NodeId> {
        if let Content::Node(node) = self.blocks[block].content { Some(node) } else { None }
    }

    fn occupant(&self, block: usize) -> Occupant {
        let kind = match self.blocks[block].content {
            Content::Sheet => BoxKind::Sheet,
            Content::Region(region) => BoxKind::Region(region),
            Content::Node(node) => BoxKind::Node(self.outline.node(node).control),
            Content::NodeAgain(_) | Content::SiteAgain(_) => BoxKind::Repeat,
            Content::Site(_) | Content::LeftOut => BoxKind::Other,
        };
        let own = |hashes: &[u64]| match self.node(block) {
            Some(node) => hashes[node.index()],
            None => hash(&self.blocks[block].label),
        };
        let is_stack = self.blocks[block].copies > 1;
        Occupant { kind, label: own(&self.outline.labels), shape: own(&self.outline.shapes), is_stack }
    }

    /// Gives each link the colour of the earlier link that has its name, or else that shares the most nodes with it.
    fn inherit_colours(&mut self, Succession { earlier, origins, .. }: Succession) {
        let old_links = earlier.outline.bigraph.links.iter().enumerate();
        let named: HashMap<_, _> = old_links.filter_map(|(at, link)| Some((link.outer.as_ref()?, at))).collect();
        let mut claimed = FixedBitSet::with_capacity(earlier.colours.len());
        for (index, link) in self.outline.bigraph.links.iter().enumerate() {
            let sharing_most = || {
                let nodes = self.outline.points[index].iter().take(MAX_PORTS).filter_map(|node| origins[node.index()]);
                let ports = nodes.flat_map(|node| earlier.outline.node(node).ports.iter().take(MAX_PORTS));
                let edges = ports.filter(|&&old| earlier.outline.is_edge(old) && !claimed.contains(old.index()));
                let mut votes: Vec<_> = edges.map(|old| old.index()).collect();
                votes.sort_unstable();
                votes.chunk_by(usize::eq).rev().max_by_key(|votes| votes.len()).map(|votes| votes[0])
            };
            if let Some(old) = link.outer.as_ref().map_or_else(sharing_most, |name| named.get(name).copied()) {
                claimed.insert(old);
                self.colours[index] = earlier.colours[old];
            }
        }
    }
}

impl Layout {
    /// The height of the middle of the regions, in pixels, once the seats are arranged.
    pub fn middle(&self) -> f64 {
        self.seats.first().map_or(0.0, |sheet| f64::from(sheet.area.centre().1) * CELL)
    }

    /// Whether so many seats are empty in each picture that later ones are better off with a new layout.
    pub fn is_sparse(&self) -> bool {
        self.seats.len() > 3 * self.most_boxes + 60
    }

    /// Gives each box of the scene a seat. Any earlier scene must have been added to this layout.
    pub fn add(&mut self, scene: &mut Scene, succession: Option<Succession>) {
        if self.seats.is_empty() {
            self.push(0, scene.occupant(0));
        }
        let (mut earlier_seats, mut reserved) = (HashMap::new(), FixedBitSet::with_capacity(self.seats.len()));
        if let Some(Succession { earlier, is_rewriting, .. }) = succession {
            for (block, &seat) in earlier.seats.iter().enumerate() {
                earlier_seats.extend(earlier.node(block).map(|node| (node, seat)));
                reserved.set(seat, is_rewriting && earlier.blocks[block].is_changed);
            }
        }
        let origin = |block: usize| succession?.origins[scene.node(block)?.index()];
        let (mut seats, mut taken) = (vec![0; scene.blocks.len()], FixedBitSet::with_capacity(self.seats.len()));
        for (block, Block { children, .. }) in scene.blocks.iter().enumerate() {
            let parent = seats[block];
            let mut waiting: Vec<_> = children.clone().collect();
            waiting.retain(|&child| {
                let own = origin(child).and_then(|origin| earlier_seats.get(&origin).copied()).filter(|&seat| {
                    let Seat { parent: old_parent, occupant, .. } = self.seats[seat];
                    old_parent == parent && occupant.is_stack == (scene.blocks[child].copies > 1) && !taken.put(seat)
                });
                own.map(|seat| seats[child] = seat).is_none()
            });
            // The others take free seats, the best matches first.
            let mut free = self.seats[parent].children.clone();
            free.retain(|&seat| !taken.contains(seat));
            for likeness in [Likeness::Subtree, Likeness::Label, Likeness::Control, Likeness::Node] {
                waiting.retain(|&child| {
                    let (occupant, is_leaf) = (scene.occupant(child), scene.blocks[child].children.is_empty());
                    // A new node in the place of one of its own control reads as a change of that node.
                    let may_replace = origin(child).is_none() && likeness != Likeness::Node;
                    let fits = |&seat: &usize| {
                        (may_replace || !reserved.contains(seat))
                            && likeness.holds(occupant, is_leaf, &self.seats[seat])
                    };
                    free.iter().position(fits).map(|position| seats[child] = free.remove(position)).is_none()
                });
            }
            waiting.into_iter().for_each(|child| seats[child] = self.push(parent, scene.occupant(child)));
        }
        scene.seats = seats;
        self.make_room(scene);
        self.tie(scene);
    }

    fn push(&mut self, parent: usize, occupant: Occupant) -> usize {
        let seat = self.seats.len();
        if let Some(parent) = self.seats.get_mut(parent) {
            parent.children.push(seat);
        }
        self.seats.push(Seat {
            area: Area::default(),
            is_band: false,
            children: Vec::new(),
            parent,
            occupant,
            label_width: 0,
            lines_width: 0,
            lines: 1,
            neighbours: BTreeSet::new(),
            ports: 0,
            has_connectors: false,
        });
        seat
    }

    fn make_room(&mut self, scene: &Scene) {
        for (index, (block, &seat)) in scene.blocks.iter().zip(&scene.seats).enumerate() {
            let seat = &mut self.seats[seat];
            seat.occupant = scene.occupant(index);
            let width = |text: &String| (text_width(text) / CELL).ceil() as i32;
            seat.label_width = seat.label_width.max(width(&block.label));
            seat.lines_width = block.lines.iter().map(width).fold(seat.lines_width, i32::max);
            seat.lines = seat.lines.max(block.lines.len() as i32);
            seat.ports = seat.ports.max(block.ports.len());
            seat.has_connectors |= block.ports.iter().any(|port| port.is_connector);
        }
        let links = &scene.outline.bigraph.links;
        let has_names =
            [links.iter().any(|link| link.outer.is_some()), links.iter().any(|link| !link.inner.is_empty())];
        for (band, _) in self.name_bands.iter_mut().zip(has_names).filter(|(_, has_names)| *has_names) {
            *band = (7 + links.len().min(16) as i32 / 3).max(*band);
        }
        self.most_boxes = self.most_boxes.max(scene.blocks.len());
        self.most_names = self.most_names.max(links.iter().filter(|link| link.outer.is_some()).count());
    }

    fn tie(&mut self, scene: &Scene) {
        for ports in scene.ports() {
            let seats: Vec<_> = ports.iter().map(|&(block, _)| scene.seats[block]).collect();
            let ties = match scene.hub(&ports) {
                Some(hub) => seats.iter().map(|&seat| BTreeSet::from([seat, seats[hub]])).collect(),
                None => vec![BTreeSet::from_iter(seats)],
            };
            self.ties.extend(ties.into_iter().filter(|tie| (2..=MAX_BUS).contains(&tie.len())).map(Vec::from_iter));
        }
    }
}

/// What a box has in common with the last one in a seat.
#[derive(Clone, Copy, PartialEq)]
enum Likeness {
    Subtree,
    Label,
    Control,
    /// Both are nodes, and both or neither hold something.
    Node,
}

impl Likeness {
    fn holds(self, new: Occupant, is_leaf: bool, seat: &Seat) -> bool {
        let old = seat.occupant;
        match self {
            Self::Subtree => new == old,
            Self::Label => (new.kind, new.label) == (old.kind, old.label),
            Self::Control => new.kind == old.kind,
            Self::Node => {
                is_leaf == seat.children.is_empty()
                    && matches!((new.kind, old.kind), (BoxKind::Node(_), BoxKind::Node(_)))
            }
        }
    }
}
