//! Where some edits may have enabled a rule.

use crate::engine::{Edit, Mark, NodeLabel, NodeLabelId, Pattern, PlaceId, State, WireId};
use crate::language::Scope;
use crate::semantics::predicate::Test;
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::structure::{ControlId, NodeId};

/// A set of the ways in which a node can be touched.
type Ways = u8;

/// It was made, removed, relabelled, moved or linked anew.
const ITSELF: Ways = 1;
/// It gained or lost a child.
const CHILDREN: Ways = 2;
/// One of its edges gained or lost a port. The first node on the edge stands for all.
const EDGE: Ways = 4;
/// An ancestor was moved.
const ABOVE: Ways = 8;

/// Where a rule may be enabled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extent {
    Nowhere,
    /// At embeddings that have one of some places, which are called anchors.
    Around,
    Everywhere,
}

/// Touches that matter to a rule.
struct Watch {
    list: NodeLabelId,
    ways: Ways,
    /// The scope of the condition that has such a node, or `None` for the redex.
    scope: Option<Scope>,
}

/// The touches that can enable a rule.
#[derive(Default)]
pub(super) struct Triggers {
    watches: Vec<Watch>,
    /// The union of the [`bit`]s of their controls, and that of their ways.
    controls: u64,
    ways: Ways,
    /// The lists of the redex's nodes that have a site.
    holders: Vec<NodeLabelId>,
    /// Whether any edit can enable it anywhere.
    is_global: bool,
}

#[inline]
fn bit(control: ControlId) -> u64 {
    1 << (control.0 % u64::BITS)
}

impl Triggers {
    pub fn new(reactions: &Reactions, rule: RuleId) -> Self {
        let (mut triggers, redex) = (Self::default(), reactions.rewrite(rule).redex());
        triggers.watch(redex, None);
        let lists = redex.lists(&[]).zip((0..).map(NodeId));
        triggers.holders.extend(lists.filter(|&(_, node)| redex.has_site(node)).map(|(list, _)| list));
        for (test, condition) in reactions.conditions(rule).iter().zip(&reactions.rule(rule).conditions) {
            match test {
                Test::Pattern(pattern) => triggers.watch(pattern, Some(condition.scope)),
                Test::Spatial(_) => triggers.is_global = true,
            }
        }
        triggers
    }

    fn watch(&mut self, pattern: &Pattern, scope: Option<Scope>) {
        self.is_global |= !pattern.is_self_contained();
        let bigraph = pattern.bigraph();
        // A move may take a region out of another's parameter, or a node from one part of the state to the other.
        let minds_moves = (bigraph.regions > 1 && !bigraph.sites.is_empty())
            || matches!(scope, Some(Scope::Context | Scope::Parameter));
        for ((node, list), id) in bigraph.nodes.iter().zip(pattern.lists(&[])).zip((0..).map(NodeId)) {
            let has_edge = node.ports.iter().any(|link| bigraph.links[link.index()].outer.is_none());
            let further = [(!pattern.has_site(id), CHILDREN), (has_edge, EDGE), (minds_moves, ABOVE)];
            let ways = further.iter().filter(|(applies, _)| *applies).fold(ITSELF, |ways, (_, way)| ways | way);
            self.add(node.control, Watch { list, ways, scope });
        }
        for &clock in pattern.clocks() {
            self.add(clock, Watch { list: NodeLabelId(clock.0), ways: ITSELF, scope: Some(Scope::State) });
        }
    }

    fn add(&mut self, control: ControlId, watch: Watch) {
        (self.controls, self.ways) = (self.controls | bit(control), self.ways | watch.ways);
        match self.watches.iter_mut().find(|known| (known.list, known.scope) == (watch.list, watch.scope)) {
            Some(known) => known.ways |= watch.ways,
            None => self.watches.push(watch),
        }
    }

    /// Where the rule may be enabled now, though it was not at the mark. It adds to the anchors. Without them, it only
    /// tells whether there is such a place.
    #[inline]
    pub fn wake(&self, state: &State, since: Mark, anchors: Option<&mut Vec<PlaceId>>) -> Extent {
        let edits = state.edits_since(since);
        if edits.is_empty() {
            return Extent::Nowhere;
        } else if self.is_global || edits.len() > 64 + 4 * state.size() {
            return Extent::Everywhere;
        }
        let mut alarm = Alarm { triggers: self, state, anchors, has_changed_parameter: false };
        match alarm.hear(edits) {
            None => Extent::Everywhere,
            Some(()) if alarm.anchors.is_some_and(|anchors| !anchors.is_empty()) => Extent::Around,
            Some(()) => Extent::Nowhere,
        }
    }
}

/// Turns edits into anchors. Each method gives `None` if the whole state must be searched.
struct Alarm<'a> {
    triggers: &'a Triggers,
    state: &'a State,
    anchors: Option<&'a mut Vec<PlaceId>>,
    /// Whether a node that a condition on the parameter could have was touched.
    has_changed_parameter: bool,
}

impl Alarm<'_> {
    fn hear(&mut self, edits: &[Edit]) -> Option<()> {
        for &edit in edits {
            match edit {
                Edit::Create { node, .. } | Edit::Destroy { node } => self.touch(node, ITSELF)?,
                Edit::Relabel { node, old, .. } => {
                    self.touch_as(node, old, ITSELF)?;
                    self.touch(node, ITSELF)?;
                }
                Edit::Attach { node, parent } => {
                    self.touch(node, ITSELF)?;
                    self.touch(parent, CHILDREN)?;
                }
                // The node itself is attached elsewhere or destroyed.
                Edit::Detach { node, parent, .. } => {
                    self.touch(parent.to, CHILDREN)?;
                    if self.triggers.ways & ABOVE != 0 && !self.state.children(node).is_empty() {
                        self.touch_descendants(node)?;
                    }
                }
                Edit::Connect { node, wire } => self.touch_port(node, wire)?,
                Edit::Disconnect { node, port, .. } => self.touch_port(node, port.to)?,
                Edit::AddEdge { .. } => {}
            }
        }
        // Such a node may have left a parameter, and only the edit tells which.
        for edit in if self.has_changed_parameter { edits } else { &[] } {
            if let Edit::Detach { parent, .. } = edit {
                self.anchor_holders(parent.to)?;
            }
        }
        Some(())
    }

    #[inline]
    fn touch(&mut self, place: PlaceId, ways: Ways) -> Option<()> {
        self.touch_as(place, self.state.label(place), ways)
    }

    /// The label is one that the place has had.
    #[inline]
    fn touch_as(&mut self, place: PlaceId, label: NodeLabel, ways: Ways) -> Option<()> {
        if self.triggers.controls & bit(label.control) == 0 {
            return Some(());
        }
        for watch in self.triggers.watches.iter().filter(|it| it.ways & ways != 0 && label.is_listed_in(it.list)) {
            match watch.scope {
                None if self.state.is_alive(place) && self.state.label(place).id == label.id => self.anchor(place)?,
                None => {}
                Some(Scope::Parameter) => {
                    self.has_changed_parameter = true;
                    self.anchor_holders(place)?;
                }
                Some(Scope::Context | Scope::State) => return None,
            }
        }
        Some(())
    }

    fn touch_port(&mut self, node: PlaceId, wire: WireId) -> Option<()> {
        if let Some(&first) = self.state.points(wire).first().filter(|_| self.state.is_edge(wire)) {
            self.touch(first, EDGE)?;
        }
        self.touch(node, ITSELF)
    }

    fn touch_descendants(&mut self, node: PlaceId) -> Option<()> {
        let mut pending = smallvec::SmallVec::<[PlaceId; 16]>::from_slice(self.state.children(node));
        while let Some(below) = pending.pop() {
            self.touch(below, ABOVE)?;
            pending.extend_from_slice(self.state.children(below));
        }
        Some(())
    }

    /// Anchors the nodes at and above a place that could hold a parameter.
    fn anchor_holders(&mut self, place: PlaceId) -> Option<()> {
        let (state, holders) = (self.state, &self.triggers.holders);
        let upwards = std::iter::successors(state.is_alive(place).then_some(place), |&place| state.parent(place));
        upwards
            .filter(|&place| holders.iter().any(|&list| state.label(place).is_listed_in(list)))
            .try_for_each(|place| self.anchor(place))
    }

    fn anchor(&mut self, place: PlaceId) -> Option<()> {
        self.anchors.as_mut().map(|anchors| anchors.push(place))
    }
}
