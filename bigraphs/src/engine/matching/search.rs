//! Runs a plan, by backtracking.

use smallvec::SmallVec;

use super::bindings::{Bindings, Depth, rank};
use super::derive::Derived;
use super::embedding::Embedding;
use super::graph::Target;
use super::pattern::{Pattern, PlanId};
use super::plan::{KnownParent, NodeStep, Plan, PlanStep};
use super::query::{Part, Query, Reduction};
use crate::engine::{Count, NodeLabelId, PlaceId, State, WireId};
use crate::structure::{LinkId, NodeId};
use base::{Poll, Stop};

/// From this size of orbit on, a step first checks that there are enough candidates for the whole orbit.
const NARROW_FROM: u32 = 3;

/// With no more candidates than this, trying them is cheaper than deriving a label.
const DERIVE_ABOVE: usize = 2;

/// A step that may have candidates left, and the lengths of the searcher's stacks before it.
#[derive(Clone, Copy, Debug)]
struct Level {
    step: u32,
    source: Source,
    next: u32,
    depth: Depth,
    buffer: u32,
}

/// The buffers of one search at a time. Between two embeddings the state may be edited, if the edits are undone.
#[derive(Clone, Debug, Default)]
pub struct Searcher {
    bindings: Bindings,
    plan: PlanId,
    levels: Vec<Level>,
    buffer: Vec<PlaceId>,
    derived: Derived,
    /// The one embedding of a pattern without nodes is still to come.
    vacuous: bool,
    poll: Poll,
}

impl Searcher {
    /// Gives up any earlier search. Every call until the next `start` must have the same query.
    #[inline]
    pub fn start(&mut self, state: &State, query: &Query) {
        self.levels.clear();
        let pattern = query.pattern;
        self.vacuous = pattern.graph.nodes.is_empty();
        self.bindings.release(Depth::default());
        let Some((rarest, list)) = pattern.rarest(state, query.labels) else { return };
        self.buffer.clear();
        self.poll = Poll::default();
        self.bindings.make_room(state, pattern);
        let source;
        (self.plan, source) = match query.anchor {
            Some((node, place)) => (PlanId { first: node, anchored: true }, Source::One(place)),
            None => (PlanId { first: rarest, anchored: false }, Source::List(list)),
        };
        // If a limit leaves no time to make the plan, the search asks for it again, and reports that.
        let source = match pattern.plan(self.plan).map(|plan| &plan.steps[0]) {
            Ok(PlanStep::Node(step)) if step.orbit >= NARROW_FROM && query.anchor.is_none() => {
                self.enter(state, query, step)
            }
            _ => source,
        };
        self.levels.push(Level { step: 0, source, next: 0, depth: Depth::default(), buffer: 0 });
    }

    /// Moves to the next embedding, if there is one. A long search keeps to the limits of its pattern.
    #[inline]
    pub fn next_embedding(&mut self, state: &State, query: &Query) -> Result<bool, Stop> {
        if self.levels.is_empty() { Ok(std::mem::take(&mut self.vacuous)) } else { self.run(state, query) }
    }

    /// Starts a search, and moves to its first embedding, if there is one.
    #[inline]
    pub fn first_embedding(&mut self, state: &State, query: &Query) -> Result<bool, Stop> {
        self.start(state, query);
        self.next_embedding(state, query)
    }

    #[inline]
    pub fn embedding(&self) -> Embedding<'_> {
        self.bindings.embedding()
    }

    /// How many node and edge maps the embedding stands for. Embeddings that differ only in their outer names
    /// share one map. Divide by [`Pattern::symmetries`] for a number of occurrences.
    #[inline]
    pub fn multiplicity(&self, state: &State, query: &Query) -> Result<Count, Stop> {
        if query.pattern.graph.nodes.is_empty() {
            Ok(Count::ONE)
        } else {
            self.bindings.multiplicity(state, query, query.pattern.plan(self.plan)?)
        }
    }

    fn run(&mut self, state: &State, query: &Query) -> Result<bool, Stop> {
        let plan = query.pattern.plan(self.plan)?;
        while let Some(&level) = self.levels.last() {
            // One descent may go through lists that are as long as the state is large.
            self.poll.tick(&query.pattern.limits, 1 + state.size() / 1024)?;
            self.levels.pop();
            self.bindings.release(level.depth);
            self.buffer.truncate(if let Source::Buffer(end) = level.source { end } else { level.buffer } as usize);
            if self.descend(state, query, plan, level) && (!plan.unverified || verify(state, query, self.embedding())) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Goes on from a level until a step fails or the plan ends. It leaves a level behind only where a choice is left.
    #[inline]
    fn descend(&mut self, state: &State, query: &Query, plan: &Plan, resumed: Level) -> bool {
        let mut resumed = Some(resumed);
        for (step, index) in plan.steps.iter().zip(0..).skip(resumed.map_or(0, |level| level.step as usize)) {
            let fresh = |searcher: &Self, source, buffer| Level {
                step: index,
                source,
                next: 0,
                depth: searcher.bindings.depth(),
                buffer,
            };
            let bound = match (step, resumed.take()) {
                (PlanStep::Node(step @ NodeStep { child: Some(child), .. }), _) => {
                    let bindings = &mut self.bindings;
                    let parent = state.parent(bindings.node(*child));
                    let parent = parent
                        .filter(|&parent| bindings.accepts(state, query, step, bindings.home(state, step), parent));
                    parent.is_some_and(|parent| bindings.bind_node(state, query, step, parent))
                }
                (PlanStep::Node(step), level) => {
                    let level = level.unwrap_or_else(|| {
                        let buffer = self.buffer.len() as u32;
                        let source = self.enter(state, query, step);
                        fresh(self, source, buffer)
                    });
                    self.choose_node(state, query, step, level)
                }
                (PlanStep::Link(step), level) => {
                    let level = level.unwrap_or_else(|| fresh(self, Source::Ports, self.buffer.len() as u32));
                    let next = self.bindings.bind_link(state, step, level.next as usize);
                    self.levels.extend(next.filter(|_| !step.least).map(|next| Level { next: next as u32, ..level }));
                    next.is_some()
                }
            };
            if !bound {
                return false;
            }
        }
        true
    }

    #[inline]
    fn choose_node(&mut self, state: &State, query: &Query, step: &NodeStep, level: Level) -> bool {
        let list = match level.source {
            Source::Buffer(end) => &self.buffer[level.buffer as usize..end as usize],
            _ => candidates(state, &level.source),
        };
        let home = self.bindings.home(state, step);
        // A state that is being edited has its newest nodes last, and the next redex is most likely among those.
        let backwards = query.reduction != Reduction::Twins;
        let position = |turn: usize| if backwards { list.len() - 1 - turn } else { turn };
        let mut turns = level.next as usize..list.len();
        let is_good = |position: &usize| {
            self.bindings.accepts(state, query, step, home, list[*position])
                && (step.arity < 2 || !repeats(state, level.source, *position))
        };
        let Some(place) = turns.by_ref().map(position).find(is_good).map(|found| list[found]) else { return false };
        // Looking ahead by label alone saves most returns to this level.
        if let Some(next) = turns.find(|&turn| step.admits(state.label(list[position(turn)]))) {
            self.levels.push(Level { next: next as u32, ..level });
        }
        self.bindings.bind_node(state, query, step, place)
    }

    #[inline]
    fn enter(&mut self, state: &State, query: &Query, step: &NodeStep) -> Source {
        if step.orbit >= NARROW_FROM && query.reduction != Reduction::Links {
            self.narrow(state, query, step);
            return Source::Buffer(self.buffer.len() as u32);
        }
        self.source(state, query, step, step.links.iter().map(|port| port.0))
    }

    /// The shortest list that has every possible image.
    #[inline]
    fn source(&mut self, state: &State, query: &Query, step: &NodeStep, links: impl Iterator<Item = LinkId>) -> Source {
        let bindings = &self.bindings;
        let list = step.open.as_ref().and_then(|open| bindings.known_label(state, query, open)).unwrap_or(step.list);
        let mut best = (state.labelled(list).len(), Source::List(list));
        let parent = match step.home {
            KnownParent::Shared(parent) => Some(bindings.node(parent)),
            _ => bindings.home(state, step),
        };
        if let Some(parent) = parent.filter(|&parent| state.children(parent).len() < best.0) {
            best = (state.children(parent).len(), Source::Children(parent));
        }
        for wire in links.map(|link| bindings.link(link)) {
            if state.points(wire).len() < best.0 {
                best = (state.points(wire).len(), Source::Wire(wire));
            }
        }
        if best.0 > DERIVE_ABOVE
            && let Some(derivation) = step.open.as_ref().and_then(|open| open.derivation.as_ref())
            && let Some(list) =
                self.derived.label(derivation, &query.pattern.labels, |node| state.label(bindings.node(node)))
            && state.labelled(list).len() < best.0
        {
            return Source::List(list);
        }
        best.1
    }

    /// Adds to the buffer the candidates that leave enough others, of no lower rank, for the rest of the orbit.
    #[inline(never)]
    fn narrow(&mut self, state: &State, query: &Query, step: &NodeStep) {
        let source = self.source(state, query, step, step.orbit_links.iter().copied());
        let Self { bindings, buffer, .. } = self;
        let (start, home) = (buffer.len(), bindings.home(state, step));
        let on = |place, link: &LinkId| state.ports(place).iter().any(|port| port.to == bindings.link(*link));
        let may_serve = |&(position, &place): &(usize, &PlaceId)| {
            step.admits(state.label(place))
                && bindings.is_free(state, home, place)
                && bindings.is_placed(state, query, step, place)
                && step.orbit_links.iter().all(|link| on(place, link))
                && fits(state, query.pattern, step.node, place, 3)
                && !repeats(state, source, position)
        };
        buffer.extend(candidates(state, &source).iter().enumerate().filter(may_serve).map(|(_, &place)| place));
        let found = &mut buffer[start..];
        found.sort_unstable_by_key(|&place| (rank(state, query, place), place));
        let highest = found.len().checked_sub(step.orbit as usize).map(|last| rank(state, query, found[last]));
        let kept = found.partition_point(|&place| Some(rank(state, query, place)) <= highest);
        buffer.truncate(start + kept);
    }
}

/// Where the candidates of a step come from.
#[derive(Clone, Copy, Debug)]
enum Source {
    One(PlaceId),
    Children(PlaceId),
    Wire(WireId),
    List(NodeLabelId),
    /// The searcher's buffer, up to here.
    Buffer(u32),
    /// For a link, the ports of its node.
    Ports,
}

#[inline]
fn candidates<'a>(state: &'a State, source: &'a Source) -> &'a [PlaceId] {
    match source {
        Source::One(place) => std::slice::from_ref(place),
        Source::Children(parent) => state.children(*parent),
        Source::Wire(wire) => state.points(*wire),
        Source::List(list) => state.labelled(*list),
        Source::Buffer(_) | Source::Ports => &[],
    }
}

/// A node is on a wire once for each of its ports there. Only the entry of its first port counts.
#[inline]
fn repeats(state: &State, source: Source, position: usize) -> bool {
    let Source::Wire(wire) = source else { return false };
    let first = state.ports(state.points(wire)[position]).iter().find(|port| port.to == wire);
    first.is_some_and(|port| port.position() != position)
}

/// False only if the node cannot map to the place, judging by so many levels of what they hold.
#[inline]
fn fits(state: &State, pattern: &Pattern, node: NodeId, place: PlaceId, levels: u32) -> bool {
    let (node, children) = (&pattern.graph.nodes[node.index()], state.children(place).len());
    let has_image =
        |&child: &NodeId| state.children(place).iter().any(|&below| fits(state, pattern, child, below, levels - 1));
    state.label(place).is_listed_in(node.list)
        && (children == node.children.len() || (node.has_site && children > node.children.len()))
        && (levels == 0 || node.children.iter().all(has_image))
}

/// Checks the conditions that can be checked only when an embedding is complete.
fn verify(state: &State, query: &Query, embedding: Embedding) -> bool {
    let pattern = query.pattern;
    let placed = if pattern.graph.sharing {
        is_placed_with_sharing(state, pattern, embedding)
    } else {
        let outside = |&top: &NodeId| !state.has_ancestor(embedding.node(top), |above| embedding.contains(above));
        pattern.graph.tops.iter().filter_map(|tops| tops.first()).all(outside)
    };
    placed && has_further_ports_in_parameter(state, query, embedding)
}

fn has_further_ports_in_parameter(state: &State, query: &Query, embedding: Embedding) -> bool {
    let in_parameter = |place| {
        let in_part = match query.part {
            Part::ContextOf(outer) => !outer.contains(place) && !outer.has_in_parameter(state, place),
            Part::Whole | Part::ParameterOf(_) => true,
        };
        in_part && embedding.has_in_parameter(state, place)
    };
    query.pattern.graph.links.iter().enumerate().all(|(link, written)| match written.target {
        Target::EdgeWithInnerName(ports) if ports > 0 => {
            state.points(embedding.link(LinkId::new(link))).iter().filter(|&&place| !in_parameter(place)).count()
                == ports
        }
        _ => true,
    })
}

fn is_placed_with_sharing(state: &State, pattern: &Pattern, embedding: Embedding) -> bool {
    let image = |node: NodeId| embedding.node(node);
    let sites: SmallVec<[SmallVec<[NodeId; 2]>; 4]> = pattern
        .graph
        .bigraph
        .sites
        .iter()
        .map(|parents| parents.iter().filter_map(|parent| parent.node()).collect())
        .collect();
    pattern.graph.nodes.iter().enumerate().all(|(index, node)| {
        let (id, place) = (NodeId::new(index), image(NodeId::new(index)));
        let fills_a_region = |parent: PlaceId| {
            let tops =
                |&region: &usize| pattern.graph.tops[region].iter().all(|&top| state.is_child(image(top), parent));
            node.regions.iter().any(tops) && !state.has_ancestor(parent, |above| embedding.contains(above))
        };
        let fills_a_site = |child: PlaceId| {
            sites
                .iter()
                .any(|site| site.contains(&id) && site.iter().all(|&parent| state.is_child(child, image(parent))))
        };
        let parents = state.parents(place).iter().map(|parent| parent.to);
        parents.clone().filter(|&parent| embedding.contains(parent)).count() == node.parents.len()
            && parents.filter(|&parent| !embedding.contains(parent)).all(fills_a_region)
            && state.children(place).iter().all(|&child| embedding.contains(child) || fills_a_site(child))
    })
}
