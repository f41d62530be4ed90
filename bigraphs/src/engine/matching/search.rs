//! Runs a plan, by backtracking.

use smallvec::SmallVec;

use super::bindings::{Bindings, rank};
use super::derive::Derived;
use super::embedding::Embedding;
use super::fungible::choices_among_twins;
use super::graph::Target;
use super::pattern::{Pattern, PlanId};
use super::plan::{KnownParent, LinkStep, NARROW_FROM, NodeStep, Plan, PlanStep};
use super::query::{Part, Query, Reduction};
use crate::engine::{Count, NodeLabelId, PlaceId, State, WireId};
use crate::structure::{LinkId, NodeId};
use base::{Poll, Stop};

/// With no more candidates than this, trying them is cheaper than deriving a label.
const DERIVE_ABOVE: usize = 2;

/// With no more candidates than this, trying them is cheaper than walking through a parameter.
const DESCEND_ABOVE: usize = 4;

/// What stays the same throughout a search.
type Setting<'a> = (&'a State, &'a Query<'a>, &'a Plan);

/// A step that may have candidates left.
#[derive(Clone, Copy, Debug)]
struct Level {
    step: u32,
    source: Source,
    /// How many candidates are used up.
    turn: u32,
    /// How many twins held a matched node before it.
    entered: u32,
}

/// Where the candidates of a step come from.
#[derive(Clone, Copy, Debug)]
enum Source {
    /// The searcher's one given place.
    Given,
    Children(PlaceId),
    Wire(WireId),
    List(NodeLabelId),
    /// The searcher's buffer for the step.
    Buffer,
    /// For a link, the ports of its node.
    Ports,
}

/// The candidates that the state does not have in a list.
#[derive(Clone, Debug, Default)]
struct Buffers {
    given: [PlaceId; 1],
    by_step: Vec<Vec<PlaceId>>,
    pending: Vec<PlaceId>,
}

impl Buffers {
    #[inline(always)]
    fn candidates<'a>(&'a self, state: &'a State, step: usize, source: Source) -> &'a [PlaceId] {
        match source {
            Source::Children(parent) => state.children(parent),
            Source::Wire(wire) => state.points(wire),
            Source::List(list) => state.labelled(list),
            Source::Given => &self.given,
            Source::Buffer => &self.by_step[step],
            Source::Ports => &[],
        }
    }

    /// The step's buffer, emptied. It must be put back.
    fn take(&mut self, step: usize) -> Vec<PlaceId> {
        self.by_step.resize(self.by_step.len().max(step + 1), Vec::new());
        self.by_step[step].clear();
        std::mem::take(&mut self.by_step[step])
    }

    /// Puts into the first buffer the nodes of a list that are in a parameter, unless that has more nodes than the list.
    fn descend(&mut self, state: &State, outer: Embedding, list: NodeLabelId) -> Option<Source> {
        let (mut found, mut effort_left) = (self.take(0), state.labelled(list).len() + outer.nodes.len());
        outer.nodes.clone_into(&mut self.pending);
        while let Some(place) = self.pending.pop() {
            effort_left = effort_left.checked_sub(state.children(place).len())?;
            for &child in state.children(place).iter().filter(|&&child| !outer.contains(child)) {
                found.extend(state.label(child).is_listed_in(list).then_some(child));
                self.pending.push(child);
            }
        }
        self.by_step[0] = found;
        Some(Source::Buffer)
    }
}

/// The buffers of one search at a time. Between two embeddings the state may be edited, if the edits are undone.
#[derive(Clone, Debug, Default)]
pub struct Searcher {
    bindings: Bindings,
    plan: PlanId,
    levels: Vec<Level>,
    buffers: Buffers,
    derived: Derived,
    /// The one embedding of a pattern without nodes is still to come.
    vacuous: bool,
    /// Whether the embedding is known to stand for no other map.
    stands_alone: bool,
    poll: Poll,
}

impl Searcher {
    /// Gives up any earlier search. Every call until the next `start` must have the same query. False if the state lacks
    /// some label, so that there will be no embedding.
    #[inline(always)]
    pub fn start(&mut self, state: &State, query: &Query) -> bool {
        self.levels.clear();
        self.vacuous = query.pattern.graph.nodes.is_empty();
        let Some((rarest, list)) = query.pattern.rarest(state, query.labels) else {
            if self.vacuous {
                self.bindings.start(state, query);
                self.stands_alone = true;
            }
            return self.vacuous;
        };
        self.poll = Poll::default();
        self.bindings.start(state, query);
        let mut source = Source::List(list);
        self.plan = PlanId { first: rarest, anchored: false };
        if let Some((node, place)) = query.anchor {
            (self.plan, self.buffers.given, source) = (PlanId { first: node, anchored: true }, [place], Source::Given);
        } else if let Part::ParameterOf(outer) = query.part
            && state.labelled(list).len() > DESCEND_ABOVE
            && !state.has_sharing()
        {
            source = self.buffers.descend(state, outer, list).unwrap_or(source);
        }
        self.levels.push(Level { step: 0, source, turn: 0, entered: 0 });
        true
    }

    /// Narrows a search that has just been started to the embeddings that map these nodes to these places. Its reduction
    /// must be [`Reduction::Links`].
    pub fn pin(&mut self, pins: &[(NodeId, PlaceId)]) {
        self.bindings.pin(pins);
    }

    /// Moves to the next embedding, if there is one. A long search keeps to the limits of its pattern.
    #[inline(always)]
    pub fn next_embedding(&mut self, state: &State, query: &Query) -> Result<bool, Stop> {
        match query.reduction {
            _ if self.levels.is_empty() => Ok(std::mem::take(&mut self.vacuous)),
            Reduction::Twins => self.run::<true>(state, query),
            Reduction::Links | Reduction::Pattern => self.run::<false>(state, query),
        }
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

    /// Whether [`Self::multiplicity`] is known to be 1.
    #[inline]
    pub fn stands_alone(&self) -> bool {
        self.stands_alone
    }

    /// How many node and edge maps the embedding stands for. Embeddings that differ only in their outer names
    /// share one map. Divide by [`Pattern::symmetries`] for a number of occurrences.
    #[inline]
    pub fn multiplicity(&self, state: &State, query: &Query) -> Result<Count, Stop> {
        if self.stands_alone {
            return Ok(Count::ONE);
        }
        self.bindings.multiplicity(state, query, query.pattern.plan(self.plan)?)
    }

    /// Leaves out later embeddings that differ from ones which it does list only in the images of fungible subtrees. It
    /// may still list several such.
    pub fn skip_twins(&mut self, pattern: &Pattern) -> Result<(), Stop> {
        if !self.levels.is_empty() {
            let plan = pattern.plan(self.plan)?;
            let skipped =
                plan.among_twins.get_or_init(|| choices_among_twins(&pattern.graph, pattern.fungible_roots(), plan));
            self.levels.retain(|level| !skipped[level.step as usize]);
        }
        Ok(())
    }

    /// Leaves out some later embeddings that reveal the same labels as this one.
    pub fn skip_equal_values(&mut self, pattern: &Pattern) -> Result<(), Stop> {
        if !self.levels.is_empty() {
            let is_open = |step: &PlanStep| matches!(step, PlanStep::Node(NodeStep { open: Some(_), .. }));
            let last_open = pattern.plan(self.plan)?.steps.iter().rposition(is_open);
            self.levels.retain(|level| Some(level.step as usize) <= last_open);
        }
        Ok(())
    }

    /// Resumes the deepest level and goes on until a step fails or the plan ends. It leaves a level behind only where a
    /// choice is left. `TWINS` says that the reduction is [`Reduction::Twins`].
    #[inline(never)]
    fn run<const TWINS: bool>(&mut self, state: &State, query: &Query) -> Result<bool, Stop> {
        let plan = query.pattern.plan(self.plan)?;
        // One descent may go through lists that are as long as the state is large.
        let (setting, work) = ((state, query, plan), 1 + state.size() / 1024);
        'levels: while let Some(mut level) = self.levels.pop() {
            self.poll.tick(&query.pattern.limits, work)?;
            if TWINS {
                self.bindings.leave_twins(level.entered);
            }
            let resumed = level.step as usize;
            let is_bound = match &plan.steps[resumed] {
                PlanStep::Node(step) => {
                    if step.orbit >= NARROW_FROM
                        && resumed == 0
                        && matches!(level.source, Source::List(_))
                        && level.turn == 0
                    {
                        level.source = self.enter(setting, step, 0);
                    }
                    let list = self.buffers.candidates(state, resumed, level.source);
                    let home = self.bindings.home(state, step);
                    choose_node::<TWINS>(&mut self.bindings, &mut self.levels, setting, (step, home, list), level)
                }
                PlanStep::Link(step) => self.choose_link(state, step, level),
            };
            if !is_bound {
                continue;
            }
            for position in resumed + 1..plan.steps.len() {
                let fresh = |bindings: &Bindings, source| Level {
                    step: position as u32,
                    source,
                    turn: 0,
                    entered: if TWINS { bindings.entered() } else { 0 },
                };
                let is_bound = match &plan.steps[position] {
                    PlanStep::Node(step @ NodeStep { child: Some(child), .. }) => {
                        let bindings = &mut self.bindings;
                        state.parent(bindings.node(*child)).is_some_and(|parent| {
                            step.admits(state.label(parent))
                                && bindings.accepts::<TWINS>(setting, step, bindings.home(state, step), parent)
                                && bindings.bind_node::<TWINS>(state, step, parent)
                        })
                    }
                    PlanStep::Node(step) => {
                        let home = self.bindings.home(state, step);
                        let (source, list) = if step.has_plain_source & self.bindings.is_plain {
                            shortest(state, step.list, home, step.first_link.map(|link| self.bindings.link(link)))
                        } else {
                            let source = self.enter(setting, step, position);
                            (source, self.buffers.candidates(state, position, source))
                        };
                        let level = fresh(&self.bindings, source);
                        choose_node::<TWINS>(&mut self.bindings, &mut self.levels, setting, (step, home, list), level)
                    }
                    PlanStep::Link(step) => self.choose_link(state, step, fresh(&self.bindings, Source::Ports)),
                };
                if !is_bound {
                    continue 'levels;
                }
            }
            if !plan.unverified || verify(setting, self.embedding()) {
                self.stands_alone = self.bindings.entered() == 0 && !plan.symmetric && plan.ambiguous.is_empty();
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline(always)]
    fn choose_link(&mut self, state: &State, step: &LinkStep, level: Level) -> bool {
        let Some(turn) = self.bindings.bind_link(state, step, level.turn as usize) else { return false };
        if !step.least {
            self.levels.push(Level { turn: turn as u32, ..level });
        }
        true
    }

    /// The source of a step that may have a shorter one than its label, its home and its first link give.
    #[inline(never)]
    fn enter(&mut self, setting @ (_, query, _): Setting, step: &NodeStep, position: usize) -> Source {
        if let Some(place) = self.bindings.pinned(step.node) {
            self.buffers.given = [place];
            Source::Given
        } else if step.orbit >= NARROW_FROM && query.reduction != Reduction::Links {
            self.narrow(setting, step, position)
        } else {
            self.source(setting, step, step.links.iter().map(|port| port.0))
        }
    }

    /// The shortest list that has every possible image.
    #[inline]
    fn source(&mut self, (state, query, _): Setting, step: &NodeStep, links: impl Iterator<Item = LinkId>) -> Source {
        let bindings = &self.bindings;
        let list = step.open.as_ref().and_then(|open| bindings.known_label(state, query, open)).unwrap_or(step.list);
        let parent = match step.home {
            KnownParent::Shared(parent) => Some(bindings.node(parent)),
            _ => bindings.home(state, step),
        };
        let wire = links.map(|link| bindings.link(link)).min_by_key(|&wire| state.points(wire).len());
        let (source, candidates) = shortest(state, list, parent, wire);
        if candidates.len() > DERIVE_ABOVE
            && let Some(derivation) = step.open.as_ref().and_then(|open| open.derivation.as_ref())
            && let Some(list) =
                self.derived.label(derivation, &query.pattern.labels, |node| state.label(bindings.node(node)))
            && state.labelled(list).len() < candidates.len()
        {
            return Source::List(list);
        }
        source
    }

    /// Buffers the candidates that leave enough others, of no lower rank, for the rest of the orbit.
    #[inline(never)]
    fn narrow(&mut self, setting @ (state, query, plan): Setting, step: &NodeStep, position: usize) -> Source {
        let source = self.source(setting, step, step.orbit_links.iter().copied());
        let (mut found, bindings) = (self.buffers.take(position), &self.bindings);
        let home = bindings.home(state, step);
        let on = |place, link: &LinkId| state.ports(place).iter().any(|port| port.to == bindings.link(*link));
        let may_serve = |&(position, &place): &(usize, &PlaceId)| {
            step.admits(state.label(place))
                && (home.is_none() || state.parent(place) == home)
                && bindings.is_free(plan, step, place)
                && bindings.is_placed(state, query, step, place)
                && step.orbit_links.iter().all(|link| on(place, link))
                && fits(state, query.pattern, step.node, place, 3)
                && !repeats(state, source, position)
        };
        let candidates = self.buffers.candidates(state, position, source);
        found.extend(candidates.iter().enumerate().filter(may_serve).map(|(_, &place)| place));
        found.sort_unstable_by_key(|&place| (rank(state, query, place), place));
        let highest = found.len().checked_sub(step.orbit as usize).map(|last| rank(state, query, found[last]));
        found.truncate(found.partition_point(|&place| Some(rank(state, query, place)) <= highest));
        self.buffers.by_step[position] = found;
        Source::Buffer
    }
}

/// The shortest of a list, the children of a parent and the nodes on a wire.
#[inline(always)]
fn shortest(state: &State, list: NodeLabelId, parent: Option<PlaceId>, wire: Option<WireId>) -> (Source, &[PlaceId]) {
    let mut best = (Source::List(list), state.labelled(list));
    if let Some(parent) = parent.filter(|&parent| state.children(parent).len() < best.1.len()) {
        best = (Source::Children(parent), state.children(parent));
    }
    if let Some(wire) = wire.filter(|&wire| state.points(wire).len() < best.1.len()) {
        best = (Source::Wire(wire), state.points(wire));
    }
    best
}

/// Binds a step's node to the next of its candidates that will do. The step comes with the parent that its image must have.
#[inline(always)]
fn choose_node<const TWINS: bool>(
    bindings: &mut Bindings,
    levels: &mut Vec<Level>,
    setting @ (state, ..): Setting,
    (step, home, list): (&NodeStep, Option<PlaceId>, &[PlaceId]),
    level: Level,
) -> bool {
    // A state that is being edited has its newest nodes last, and the next redex is most likely among those.
    let position = |turn: usize| if TWINS { turn } else { list.len() - 1 - turn };
    let next_admitted = |mut turn: usize| {
        while turn < list.len() && !step.admits(state.label(list[position(turn)])) {
            turn += 1;
        }
        turn
    };
    let mut turn = next_admitted(level.turn as usize);
    while turn < list.len() {
        let place = list[position(turn)];
        let is_bound = bindings.accepts::<TWINS>(setting, step, home, place)
            && (step.arity < 2 || !repeats(state, level.source, position(turn)))
            && bindings.bind_node::<TWINS>(state, step, place);
        // Looking ahead by label alone saves most returns to this level.
        turn = next_admitted(turn + 1);
        if is_bound {
            if turn < list.len() {
                levels.push(Level { turn: turn as u32, ..level });
            }
            return true;
        }
    }
    false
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
fn verify((state, query, plan): Setting, embedding: Embedding) -> bool {
    let pattern = query.pattern;
    let placed = if pattern.graph.sharing {
        is_placed_with_sharing(state, pattern, embedding)
    } else {
        let outside = |&top: &NodeId| {
            let upwards = std::iter::successors(state.parent(embedding.node(top)), |&place| state.parent(place));
            upwards.take_while(|&place| !state.is_region(place)).all(|place| !embedding.contains(place))
        };
        pattern.graph.tops.iter().filter_map(|tops| tops.first()).all(outside)
    };
    placed && (!plan.has_inner_names || has_further_ports_in_parameter(state, query, embedding))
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
