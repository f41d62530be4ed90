//! Builds the frame of an initial state, and the next one after a thaw.

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::alike::alike;
use super::fixtures::{Fixtures, Site};
use super::frame::{Frame, Standing};
use super::loader::Loader;
use super::node_types::{NodeTypeId, NodeTypes};
use super::piece::PieceEncoder;
use super::role::{Role, Roles, WireRole};
use super::scenery::{Movable, Scenery};
use super::shortcuts::Shortcuts;
use super::thaw::{Need, Thaw};
use super::trie::Tries;
use super::whole;
use crate::engine::{NodeLabels, PlaceId, Relabelling, State, WireId};

/// The thaws that may evict nodes of one type, before the others of that type go too.
const CHANCES: u8 = 3;

/// Crowds with at least so many nodes on show, which hide at most so many times the whole state, are spelt out in the
/// base. A few equal floors of a building can then be scenery, where counting would write a whole floor for each step.
const SPELT_OUT: (usize, usize) = (256, 16);

/// What the nodes of a type are like in the base.
#[derive(Clone, Copy, Debug, Default)]
struct Census {
    /// Those that are slots.
    slots: usize,
    /// The most nodes in and below those of one parent.
    bulk: usize,
    /// Whether one is symmetric, and it or a node below it shares an edge with another.
    is_linked: bool,
    has_twins: bool,
    has_counted: bool,
}

impl Frame {
    /// The largest frame, and the key of the initial state in it.
    pub fn new(initial: &State, labels: &Arc<NodeLabels>, relabellings: &[Relabelling]) -> (Self, Vec<u8>) {
        let bare = Self::around(initial.emptied(), labels, relabellings);
        let mut key = Vec::new();
        if initial.has_sharing() {
            whole::Encoder::default().encode(initial, &mut key);
            return (bare, key);
        }
        let mut encoder = PieceEncoder::default();
        encoder.begin(initial);
        for region in (0..initial.regions()).map(PlaceId::new) {
            encoder.encode(&bare, initial, region, &mut key);
        }
        let mut base = bare.base.clone();
        Loader::new(&bare, &base).load(&bare, &mut base, &key);
        let counted = base.nodes().filter(|&node| base.is_counted(node)).count();
        if counted >= SPELT_OUT.0 && base.size() <= SPELT_OUT.1 * base.place_bound() {
            base.spell_out();
        }
        base.commit();
        (Self::around(base, labels, relabellings), Vec::new())
    }

    /// The frame that has all of the base, in which parents come before their children.
    fn around(base: State, labels: &Arc<NodeLabels>, relabellings: &[Relabelling]) -> Self {
        let node_types = Arc::new(NodeTypes::new(&base, labels, relabellings));
        let standing = Standing { is_thawed: false, is_addressed: false, is_spread: false, chances: CHANCES };
        let mut frame = Self {
            typed: vec![true; base.place_bound()],
            base,
            altered: Vec::new(),
            labels: Arc::clone(labels),
            standings: vec![standing; node_types.whole.len()],
            node_types,
            shortcuts: Shortcuts::ALL,
            roles: Roles::default(),
            fixtures: Fixtures::default(),
            scenery: None,
            tries: None,
            baselines: Vec::new(),
            baseline_bytes: Vec::new(),
            baseline_slots: Vec::new(),
        };
        frame.assemble(FixedBitSet::new());
        frame.record_baselines();
        frame
    }

    /// A frame that meets the needs of the thaw. With `wholly`, a node or a part of a type takes the rest of that type
    /// with it, which saves later thaws.
    pub fn thaw(&self, thaw: &Thaw, wholly: bool) -> Self {
        let (mut frame, mut candidates) = (self.clone(), FixedBitSet::with_capacity(self.roles.places.len()));
        candidates.extend(self.roles.slots().map(PlaceId::index));
        frame.grant(thaw, wholly, &mut candidates);
        frame.assemble(candidates);
        let wants_pile = thaw.needs().any(|need| matches!(need, Need::Pile | Need::Spread(_)));
        if frame.scenery.is_none() && (wants_pile || self.is_piled()) {
            let spread = thaw.needs().filter_map(|need| if let Need::Spread(of) = need { Some(of) } else { None });
            spread.for_each(|node_type| frame.standings[node_type.index()].is_spread = true);
            frame.tries = Some(Arc::new(Tries::new()));
        }
        frame.record_baselines();
        frame
    }

    /// Changes the standings of types, and takes the nodes that are evicted from among the candidates for fixtures.
    fn grant(&mut self, thaw: &Thaw, wholly: bool, candidates: &mut FixedBitSet) {
        let (census, types) = (self.census(), Arc::clone(&self.node_types));
        let (before, mut evicted) = (self.standings.clone(), vec![0; census.len()]);
        // Links would join the thawed nodes of several types into one piece.
        let linked: usize = census.iter().filter(|it| it.is_linked).map(|it| it.bulk).sum();
        for need in thaw.needs() {
            let node_type = match need {
                Need::Release(node_type) | Need::Address(node_type) => node_type,
                Need::Evict(node) => types.whole_of(node),
                Need::Pile | Need::Spread(_) => continue,
            };
            let whole = types.whole[node_type.index()].index();
            let Census { bulk, is_linked, has_twins, has_counted, .. } = census[whole];
            let can_move =
                !has_counted && if is_linked && !has_twins { linked } else { bulk } >= self.shortcuts.scenery_from;
            match need {
                Need::Address(_) if can_move && !before[whole].is_addressed && !self.is_piled() => {
                    self.standings[whole].is_addressed = true;
                    continue;
                }
                Need::Evict(node) => {
                    candidates.remove(node.index());
                    evicted[whole] += 1;
                    let are_many = 4 * evicted[whole] >= census[whole].slots;
                    self.standings[whole].chances = if are_many { 0 } else { before[whole].chances.saturating_sub(1) };
                }
                _ => self.standings[if wholly { whole } else { node_type.index() }].is_thawed = true,
            }
            if wholly {
                self.standings[whole].chances = 0;
            }
        }
        for (part, whole) in types.whole.iter().enumerate() {
            self.standings[part].is_thawed |= self.standings[whole.index()].is_thawed;
        }
    }

    /// Works out the roles, the scenery and the fixtures from the standings.
    fn assemble(&mut self, mut candidates: FixedBitSet) {
        self.fixtures = Fixtures::default();
        self.scenery = loop {
            let (movable, mut thaw) = (self.assign_roles(), Thaw::default());
            for wire in
                (0..self.roles.wires.len()).map(WireId::new).filter(|&wire| self.wire(wire) == WireRole::Symmetric)
            {
                if self.base.points(wire).iter().any(|&node| self.role(node) == Role::Content) {
                    self.loosen(wire, &mut thaw);
                }
            }
            if thaw.is_empty() && movable.places.is_clear() {
                break None;
            } else if thaw.is_empty() {
                let refused = match Scenery::new(&self.base, &self.node_types, &self.roles, movable) {
                    Ok(scenery) => break Some(Arc::new(scenery)),
                    Err(slots) => slots.into_iter().map(|slot| self.node_types.whole_of(slot)),
                };
                refused.filter(|of| self.standings[of.index()].is_addressed).for_each(|of| thaw.add(Need::Release(of)));
            }
            self.grant(&thaw, false, &mut candidates);
        };
        self.pick_fixtures(&candidates);
        for slot in Vec::from_iter(self.roles.slots()) {
            let is_framed = |child| self.roles.place(child) != Role::Content;
            self.base.bring_forward(slot, is_framed);
            let framed = self.base.children(slot).partition_point(|&child| is_framed(child)) as u32;
            self.roles.places[slot.index()] = Role::Slot { framed };
        }
        if let Some(scenery) = self.scenery.clone() {
            self.base.untwin(|place| scenery.movable.has_place(place));
            self.symmetrise(&scenery);
        }
    }

    /// Gives every place and wire its role, as if there were no fixtures, and tells which of them are scenery.
    fn assign_roles(&mut self) -> Movable {
        let (downwards, types) = (self.downwards(), Arc::clone(&self.node_types));
        let (places, wires) = (self.base.place_bound(), self.base.wire_bound());
        self.typed.resize(places, false);
        for &(node, parent) in &downwards {
            self.typed[node.index()] = self.typed[node.index()]
                && self.typed[parent.index()]
                && !self.standings[types.narrowest[node.index()].index()].is_thawed;
        }
        let (base, typed) = (&self.base, &self.typed);
        let alike = alike(base, &types.colours, typed);
        let census = if self.standings.iter().any(|it| it.is_addressed) { self.census() } else { Vec::new() };
        let mut movable =
            Movable { places: FixedBitSet::with_capacity(places), wires: FixedBitSet::with_capacity(wires) };
        let mut roles = vec![Role::Content; places];
        roles[..base.regions()].fill(Role::Slot { framed: 0 });
        for &(node, parent) in &downwards {
            // Small twins in the scenery stay as they are, so that a search tries only one of them.
            let follows = |Census { bulk, has_twins, has_counted, .. }| {
                !has_counted && (!has_twins || bulk >= self.shortcuts.scenery_from)
            };
            let can_move = |of: NodeTypeId| {
                !self.is_piled()
                    && (self.standings[of.index()].is_addressed
                        || movable.has_place(parent) && follows(census[of.index()]))
            };
            roles[node.index()] = match roles[parent.index()] {
                Role::Slot { .. } if !typed[node.index()] => Role::Content,
                Role::Slot { .. } if !alike[node.index()] => Role::Slot { framed: 0 },
                Role::Slot { .. } if can_move(types.whole_of(node)) => {
                    movable.places.insert(node.index());
                    let wires = base.ports(node).iter().map(|port| port.to.index());
                    movable.wires.extend(wires.filter(|wire| alike[places + wire]));
                    Role::Slot { framed: 0 }
                }
                Role::Slot { .. } => Role::Symmetric(types.narrowest[node.index()]),
                inherited => inherited,
            };
        }
        let role = |wire: WireId| {
            let in_frame = base.points(wire).iter().any(|node| typed[node.index()]);
            if !base.is_edge(wire) || movable.has_wire(wire) || (in_frame && !alike[places + wire.index()]) {
                WireRole::Fixed
            } else if base.points(wire).iter().all(|node| roles[node.index()] == Role::Content) {
                WireRole::Loose
            } else {
                WireRole::Symmetric
            }
        };
        self.roles = Roles { wires: (0..wires).map(WireId::new).map(role).collect(), places: roles };
        movable
    }

    /// The candidates are slots of the last frame, so the frame only ever shrinks.
    fn pick_fixtures(&mut self, candidates: &FixedBitSet) {
        let Self { base, labels, node_types, roles, standings, .. } = self;
        if base.nodes().filter(|&node| roles.place(node) == Role::Content).count() < self.shortcuts.fixtures_from {
            return;
        }
        // A type that is split by label loses its nodes one by one as it is.
        let is_candidate = |node: PlaceId| {
            candidates.contains(node.index()) && {
                let (part, whole) = (node_types.narrowest[node.index()], node_types.whole_of(node));
                standings[whole.index()].chances > 0 && (part == whole || !standings[part.index()].is_thawed)
            }
        };
        let nothing = Movable::default();
        let movable = self.scenery.as_ref().map_or(&nothing, |scenery| &scenery.movable);
        self.fixtures = Fixtures::pick(&Site { base, labels, node_types, movable }, roles, is_candidate);
    }

    /// The nodes of the base, each with its parent, which comes earlier.
    fn downwards(&self) -> Vec<(PlaceId, PlaceId)> {
        let below = |parent| self.base.children(parent).iter().map(move |&child| (child, parent));
        let (mut nodes, mut next) = (Vec::from_iter((0..self.base.regions()).map(PlaceId::new).flat_map(below)), 0);
        while let Some(&(node, _)) = nodes.get(next) {
            nodes.extend(below(node));
            next += 1;
        }
        nodes
    }

    /// By type. Of one that is split by label, only the symmetric nodes have bulk, since the others would not thaw with them.
    fn census(&self) -> Vec<Census> {
        let (base, types) = (&self.base, &self.node_types);
        let (mut census, mut sizes) = (vec![Census::default(); self.standings.len()], vec![1; base.place_bound()]);
        // By type, the parent whose children are being added up, and their sum.
        let mut sums = vec![(PlaceId::default(), 0); census.len()];
        let mut has_links = vec![false; base.place_bound()];
        for (node, parent) in self.downwards().into_iter().rev() {
            sizes[parent.index()] += sizes[node.index()];
            if !self.roles.is_slot(node) && self.typed.get(node.index()) != Some(&true) {
                continue;
            }
            let is_shared = |wire| base.is_edge(wire) && base.points(wire).len() > 1;
            has_links[node.index()] |= base.ports(node).iter().any(|port| is_shared(port.to));
            has_links[parent.index()] |= has_links[node.index()];
            let is_movable = self.scenery.as_ref().is_some_and(|scenery| scenery.movable.has_place(node));
            let of = types.whole_of(node);
            let (own, sum) = (&mut census[of.index()], &mut sums[of.index()]);
            let is_spared = types.narrowest[node.index()] != of && self.roles.is_slot(node);
            *sum = (parent, if sum.0 == parent { sum.1 } else { 0 } + if is_spared { 0 } else { sizes[node.index()] });
            own.bulk = own.bulk.max(sum.1);
            own.slots += usize::from(self.roles.is_slot(node));
            own.is_linked |= has_links[node.index()] && (is_movable || !self.roles.is_slot(node));
            own.has_twins |= base.twin(node) != base.twin(parent);
            own.has_counted |= base.is_counted(node);
        }
        census
    }
}
