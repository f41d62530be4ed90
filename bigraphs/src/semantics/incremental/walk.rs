//! The search around one touched place, for the small connected patterns that most rules are made of.
//!
//! Such a search visits a handful of nodes, and a step makes several. A [`Walk`] does it without the preparations of a
//! [`crate::engine::Searcher`], and gives up as soon as it meets a place from which the embedding was found already.

use std::ops::ControlFlow;

use super::touch::{Footprint, TouchedPlaces, is_opaque, may_nest};
use crate::engine::{NodeLabelId, Pattern, PlaceId, State, WireId};
use crate::structure::{Expr, LinkId, NodeId, Parent};
use base::{Limits, Poll, Stop};

/// The most nodes, and the most links, of a pattern that has walks.
const MOST: usize = 8;

/// By node, the walk that starts there.
#[derive(Debug)]
pub(super) struct Walks(Vec<Walk>);

/// Each stride binds a node. The first is the anchor.
#[derive(Debug)]
struct Walk(Vec<Stride>);

/// Every other node that it mentions is bound by an earlier stride.
#[derive(Debug)]
struct Stride {
    node: NodeId,
    list: NodeLabelId,
    children: usize,
    has_site: bool,
    /// A child, whose image's parent is the only candidate.
    child: Option<NodeId>,
    further_children: Vec<NodeId>,
    home: Home,
    port: Port,
    /// The nodes that could have the same image.
    rivals: Vec<NodeId>,
}

#[derive(Clone, Copy, Debug)]
enum Home {
    Anywhere,
    Within(NodeId),
    Beside(NodeId),
}

#[derive(Clone, Copy, Debug)]
enum Port {
    None,
    Bound(LinkId),
    Name(LinkId),
    /// With its number of ports.
    Edge(LinkId, usize),
}

/// What a search has bound so far, and what it needs.
struct Walking<'a, F> {
    pattern: &'a Pattern,
    state: &'a State,
    footprint: &'a Footprint,
    touched: &'a TouchedPlaces,
    /// That of the anchor's place in `touched`.
    position: usize,
    places: [PlaceId; MOST],
    wires: [WireId; MOST],
    poll: Poll,
    limits: &'a Limits,
    visit: F,
}

impl Walks {
    /// `None` unless the pattern is small and connected, has no symmetry, no node with several ports, and no value that
    /// a search must compare. Then each embedding is a node and edge map of its own.
    pub fn new(pattern: &Pattern) -> Result<Option<Self>, Stop> {
        let bigraph = pattern.bigraph();
        if !(1..=MOST).contains(&bigraph.nodes.len()) || bigraph.links.len() > MOST {
            return Ok(None);
        }
        let args = || bigraph.nodes.iter().flat_map(|node| &node.args);
        let is_free =
            |arg: &Expr| *arg == Expr::Any || arg.variable().is_some() && args().filter(|it| *it == arg).count() == 1;
        let has_plain_values =
            |args: &[Expr]| args.iter().all(|arg| arg.constant().is_some()) || args.iter().all(is_free);
        let is_plain = !is_opaque(pattern)
            && !may_nest(pattern)
            && pattern.guard().is_none()
            && bigraph.links.iter().all(|link| !link.literal)
            && bigraph.nodes.iter().all(|node| node.ports.len() <= 1 && has_plain_values(&node.args))
            && pattern.orbit_representatives()?.len() == bigraph.nodes.len();
        let walks = (0..bigraph.nodes.len()).map(|anchor| Walk::new(pattern, NodeId::new(anchor)));
        Ok(is_plain.then(|| walks.collect::<Option<_>>().map(Self)).flatten())
    }

    /// Visits, once each, the images of the nodes and links of the embeddings that the touches disturb.
    #[inline]
    pub fn search(
        &self,
        (pattern, footprint): (&Pattern, &Footprint),
        (state, touched, limits): (&State, &TouchedPlaces, &Limits),
        visit: impl FnMut(&[PlaceId], &[WireId]) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        let (places, wires, poll) = Default::default();
        let mut walking =
            Walking { pattern, state, footprint, touched, position: 0, places, wires, poll, limits, visit };
        for (position, &(place, ways)) in touched.places().iter().enumerate() {
            if place.index() >= state.place_bound() || !state.is_alive(place) {
                continue;
            }
            walking.position = position;
            for Walk(strides) in &self.0 {
                let [first, rest @ ..] = &strides[..] else { continue };
                if walking.bind(first, place)
                    && footprint.ways(first.node) & ways != 0
                    && let ControlFlow::Break(stop) = walking.go_on(rest)
                {
                    return stop.map_or(Ok(()), Err);
                }
            }
        }
        Ok(())
    }
}

impl Walk {
    /// `None` if the pattern is not connected.
    fn new(pattern: &Pattern, anchor: NodeId) -> Option<Self> {
        let (nodes, links) = (&pattern.bigraph().nodes, &pattern.bigraph().links);
        let parent = |node: NodeId| nodes[node.index()].parents[0];
        let link = |node: NodeId| nodes[node.index()].ports.first().copied();
        let mut strides: Vec<Stride> = Vec::new();
        while strides.len() < nodes.len() {
            let bound = || strides.iter().map(|stride| stride.node);
            // Parents have one candidate, and edges and children are likely to have fewer than names.
            let distance = |node: NodeId| match link(node).filter(|&own| bound().any(|it| link(it) == Some(own))) {
                _ if node == anchor || bound().any(|it| parent(it) == Parent::Node(node)) => Some(0),
                Some(link) if links[link.index()].outer.is_none() => Some(1),
                _ if bound().any(|it| parent(node) == Parent::Node(it)) => Some(2),
                link => link.map(|_| 3),
            };
            let unbound = (0..nodes.len()).map(NodeId::new).filter(|&node| bound().all(|it| it != node));
            let (_, node) = unbound.filter_map(|node| Some((distance(node)?, node))).min()?;
            let mut children = bound().filter(|&it| parent(it) == Parent::Node(node));
            let home = (bound().find(|&it| parent(node) == Parent::Node(it)).map(Home::Within))
                .or_else(|| bound().find(|&it| parent(it) == parent(node)).map(Home::Beside));
            let port = link(node).map_or(Port::None, |own| match links[own.index()].outer {
                _ if bound().any(|it| link(it) == Some(own)) => Port::Bound(own),
                Some(_) => Port::Name(own),
                None => Port::Edge(own, nodes.iter().filter(|other| other.ports.contains(&own)).count()),
            });
            let stride = Stride {
                node,
                list: pattern.list(node),
                children: pattern.children(node).len(),
                has_site: pattern.has_site(node),
                child: children.next(),
                further_children: children.collect(),
                home: home.unwrap_or(Home::Anywhere),
                port,
                rivals: bound().filter(|it| nodes[it.index()].control == nodes[node.index()].control).collect(),
            };
            strides.push(stride);
        }
        Some(Self(strides))
    }
}

impl<F: FnMut(&[PlaceId], &[WireId]) -> ControlFlow<()>> Walking<'_, F> {
    /// It breaks off with the limit that was reached, or with nothing if the visitor has broken off.
    fn go_on(&mut self, strides: &[Stride]) -> ControlFlow<Option<Stop>> {
        let ([stride, rest @ ..], state) = (strides, self.state) else {
            let bigraph = self.pattern.bigraph();
            return (self.visit)(&self.places[..bigraph.nodes.len()], &self.wires[..bigraph.links.len()])
                .map_break(|()| None);
        };
        let home = match stride.home {
            Home::Anywhere => None,
            Home::Within(parent) => Some(self.place(parent)),
            Home::Beside(sibling) => state.parent(self.place(sibling)),
        };
        let only = stride.child.map(|child| state.parent(self.place(child)).unwrap_or_default());
        let candidates = if only.is_some() { only.as_slice() } else { self.candidates(stride, home) };
        if let Err(stop) = self.poll.tick(self.limits, candidates.len()) {
            return ControlFlow::Break(Some(stop));
        }
        for &place in candidates.iter().rev() {
            if self.bind(stride, place)
                && (home.is_none() || state.parent(place) == home)
                && stride.rivals.iter().all(|&rival| self.place(rival) != place)
                && stride.further_children.iter().all(|&child| state.parent(self.place(child)) == Some(place))
                && !self.footprint.disturbs_before(self.touched, self.position, stride.node, place)
            {
                self.go_on(rest)?;
            }
        }
        ControlFlow::Continue(())
    }
}

impl<'a, F> Walking<'a, F> {
    #[inline(always)]
    fn place(&self, node: NodeId) -> PlaceId {
        self.places[node.index() % MOST]
    }

    /// The shortest list that has every possible image.
    #[inline(always)]
    fn candidates(&self, stride: &Stride, home: Option<PlaceId>) -> &'a [PlaceId] {
        let shorter = |a: &'a [PlaceId], b: &'a [PlaceId]| if b.len() < a.len() { b } else { a };
        let listed = self.pattern.candidates(stride.node, self.state);
        let near = home.map_or(listed, |home| shorter(listed, self.state.children(home)));
        match stride.port {
            Port::Bound(link) => shorter(near, self.state.points(self.wires[link.index() % MOST])),
            Port::None | Port::Name(_) | Port::Edge(..) => near,
        }
    }

    /// Maps the stride's node and link, unless the place has another label, number of children or wire.
    #[inline(always)]
    fn bind(&mut self, stride: &Stride, place: PlaceId) -> bool {
        let (state, label) = (self.state, self.state.label(place));
        if label.id != stride.list && label.control.0 != stride.list.0 {
            return false;
        }
        self.places[stride.node.index() % MOST] = place;
        let (children, wire) = (state.children(place).len(), || state.ports(place)[0].to);
        (children == stride.children || stride.has_site && children > stride.children)
            && match stride.port {
                Port::None => true,
                Port::Bound(link) => self.wires[link.index() % MOST] == wire(),
                Port::Name(link) => {
                    self.wires[link.index() % MOST] = wire();
                    true
                }
                Port::Edge(link, ports) => {
                    self.wires[link.index() % MOST] = wire();
                    state.is_edge(wire()) && state.points(wire()).len() == ports
                }
            }
    }
}
