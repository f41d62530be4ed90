//! Lists the embeddings of an instantaneous rule, and picks among them by what no numbering of the state changes.

use std::ops::ControlFlow;

use hashbrown::HashMap;

use super::independence::{Claims, Independence};
use super::lookout::Lookout;
use super::wake::Extent;
use crate::engine::{Embedding, HeldEmbedding, Pattern, PlaceId, State, WireId};
use crate::semantics::instance::InstanceId;
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::structure::NodeId;
use base::source::Diagnostic;

/// At most so many embeddings of one instance are compared by their surroundings, and at most so many of all instances
/// are listed. More count as a tie.
const MOST_COMPARED: usize = 16;
const MOST_LISTED: usize = 64;

/// Among more siblings than this, a search may meet very many twins.
const MOST_SIBLINGS: usize = 64;

/// How the embeddings of a rule that is enabled compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Contest {
    /// The one at this position is the only one of the first instance, apart from twins.
    Unrivalled(usize),
    Won(usize),
    Tied,
}

/// Embeddings of one rule, end to end.
#[derive(Default)]
struct List {
    instances: Vec<InstanceId>,
    nodes: Vec<PlaceId>,
    links: Vec<WireId>,
    /// How many nodes and links each has.
    widths: (usize, usize),
}

impl List {
    fn clear(&mut self, redex: &Pattern) {
        self.instances.clear();
        self.nodes.clear();
        self.links.clear();
        self.widths = (redex.bigraph().nodes.len(), redex.bigraph().links.len());
    }

    fn push(&mut self, redex: &Pattern, id: InstanceId, at: Embedding) {
        self.instances.push(id);
        self.nodes.extend_from_slice(at.images(redex).0);
        self.links.extend_from_slice(at.images(redex).1);
    }

    fn get(&self, position: usize) -> (&[PlaceId], &[WireId]) {
        let (nodes, links) = self.widths;
        (&self.nodes[position * nodes..][..nodes], &self.links[position * links..][..links])
    }

    fn iter(&self) -> impl Iterator<Item = (&[PlaceId], &[WireId])> {
        (0..self.instances.len()).map(|position| self.get(position))
    }
}

#[derive(Default)]
pub(super) struct Rivals {
    list: List,
    /// The anchors at which the listed embeddings or their twins were found.
    anchors: Vec<PlaceId>,
    independence: HashMap<RuleId, Option<Independence>>,
}

impl Rivals {
    /// `None` if the rule is not enabled. In a settling that `is_long`, twins among many siblings are a tie as well, since
    /// meeting them all again at each step would take quadratic time.
    pub fn contest(
        &mut self,
        lookout: &mut Lookout,
        (reactions, rule, state): (&Reactions, RuleId, &mut State),
        is_long: bool,
    ) -> Result<Option<Contest>, Diagnostic> {
        let redex = reactions.rewrite(rule).redex();
        let roots = redex.fungible_roots();
        let core = || (0..roots.len()).filter(|&node| roots[node].is_none());
        // An embedding is told from its twins by its core, or if it has none, by the parent of its one region.
        let parent = |state: &State, images: &[PlaceId], root: NodeId| state.parent(images[root.index()]);
        let sole_root = roots.first().copied().flatten().filter(|_| core().next().is_none());
        let is_twin = |state: &State, (nodes, links): (&[PlaceId], &[WireId]), other: Embedding| match sole_root {
            Some(root) => parent(state, nodes, root) == state.parent(other.node(root)),
            None => core().all(|node| {
                let ports = &redex.bigraph().nodes[node].ports;
                nodes[node] == other.node(NodeId::new(node))
                    && ports.iter().all(|&it| links[it.index()] == other.link(it))
            }),
        };
        let (Self { list, anchors, .. }, has_twins) = (self, roots.iter().any(Option::is_some));
        let (extent, is_cut_short) = loop {
            let extent = lookout.extent(reactions, rule, state);
            if extent == Extent::Nowhere {
                return Ok(None);
            }
            list.clear(redex);
            anchors.clear();
            let is_cut_short = lookout.search((reactions, rule, state), extent, has_twins, |id, at, anchor| {
                anchors.extend(anchor);
                if !has_twins || !list.iter().any(|known| is_twin(state, known, at)) {
                    list.push(redex, id, at);
                }
                if list.instances.len() > MOST_LISTED { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })?;
            let counted = list.iter().filter(|_| state.has_surplus() && !is_cut_short).find_map(|(nodes, _)| {
                let distinctive =
                    core().map(|node| nodes[node]).chain(sole_root.and_then(|it| parent(state, nodes, it)));
                { distinctive }.find(|&place| state.is_counted(place))
            });
            // The choice depends on the number of rivals, so hidden ones must be shown.
            let Some(place) = counted else { break (extent, is_cut_short) };
            state.spell_out_at(place);
        };
        if list.instances.is_empty() {
            lookout.note(rule, state, []);
            return Ok(None);
        }
        let is_crowded = |(nodes, _): (&[PlaceId], _)| {
            let mut parents = roots.iter().flatten().filter_map(|&root| parent(state, nodes, root));
            parents.any(|parent| state.child_count(parent) > MOST_SIBLINGS)
        };
        if is_cut_short || (is_long && list.iter().any(is_crowded)) {
            return Ok(Some(Contest::Tied));
        }
        match most_common(redex, state, core()) {
            Some(node) => lookout.note(rule, state, list.iter().map(|(nodes, _)| nodes[node])),
            None if extent == Extent::Around => lookout.note(rule, state, anchors.iter().copied()),
            None => lookout.lose(rule),
        }
        Ok(Some(compare(list, reactions, state)))
    }

    /// Lists all embeddings of the rule, in the order of their instances, if they are independent. Gives their positions, and
    /// whether applying only some of them first could have led to another state.
    pub fn independent(
        &mut self,
        lookout: &mut Lookout,
        (reactions, rule, state): (&Reactions, RuleId, &mut State),
    ) -> Result<Option<(Vec<usize>, bool)>, Diagnostic> {
        let independence = self.independence.entry(rule).or_insert_with(|| Independence::of(reactions, rule));
        let (Some(independence), list) = (&*independence, &mut self.list) else { return Ok(None) };
        let redex = reactions.rewrite(rule).redex();
        let claims = loop {
            let (extent, mut claims) = (lookout.extent(reactions, rule, state), Claims::default());
            list.clear(redex);
            let has_conflict = lookout.search((reactions, rule, state), extent, false, |id, at, _| {
                list.push(redex, id, at);
                if claims.add(independence, at.images(redex).0) {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
            if has_conflict {
                return Ok(None);
            } else if !list.nodes.iter().any(|&place| state.is_counted(place)) {
                break claims;
            }
            list.nodes.iter().for_each(|&place| state.spell_out_at(place));
        };
        if !list.iter().all(|(nodes, _)| claims.leave_alone(independence, redex, state, nodes)) {
            return Ok(None);
        }
        match most_common(redex, state, 0..list.widths.0) {
            Some(node) => lookout.note(rule, state, list.iter().map(|(nodes, _)| nodes[node])),
            None => lookout.lose(rule),
        }
        let mut order = Vec::from_iter(0..list.instances.len());
        order.sort_by_key(|&position| reactions.instance(list.instances[position]).order());
        Ok(Some((order, independence.may_enable_itself)))
    }

    /// Puts the listed embedding at a position into `held`, and gives its instance.
    pub fn take(&self, position: usize, state: &State, held: &mut HeldEmbedding) -> InstanceId {
        let (nodes, links) = self.list.get(position);
        held.set(state, nodes, links);
        self.list.instances[position]
    }
}

/// Of some nodes of a redex, the one with the most candidates. Its image is the least likely to be in many embeddings.
fn most_common(redex: &Pattern, state: &State, nodes: impl Iterator<Item = usize>) -> Option<usize> {
    nodes.max_by_key(|&node| redex.candidates(NodeId::new(node), state).len())
}

/// Of the embeddings of the first instance that find the least values, the one whose surroundings have the least hash
/// wins, if they are few and there is such a one.
fn compare(list: &List, reactions: &Reactions, state: &State) -> Contest {
    if list.instances.len() == 1 {
        return Contest::Unrivalled(0);
    }
    let order = |position: usize| reactions.instance(list.instances[position]).order();
    let all = || 0..list.instances.len();
    let Some(first) = all().min_by_key(|&position| order(position)) else { return Contest::Tied };
    let finalists = || all().filter(|&position| order(position) == order(first));
    match finalists().count() {
        1 if all().all(|other| other == first || order(other).1 != order(first).1) => Contest::Unrivalled(first),
        1 => Contest::Won(first),
        2..=MOST_COMPARED => {
            let mut hashes: smallvec::SmallVec<[_; MOST_COMPARED]> =
                finalists().map(|position| (state.surroundings(list.get(position).0), position)).collect();
            hashes.sort_unstable();
            if hashes[0].0 == hashes[1].0 { Contest::Tied } else { Contest::Won(hashes[0].1) }
        }
        _ => Contest::Tied,
    }
}
