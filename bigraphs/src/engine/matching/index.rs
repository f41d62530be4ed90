//! Finds which of many patterns may occur in a state, without trying each.
//!
//! Generated rules are alike but for a label. A *probe* is a walk that they have in common: from the nodes of one list,
//! such as `Walker`, along some moves, such as up to the parent. Each pattern is filed under the label that it has at the
//! end of one probe. So only the patterns that are filed under the labels which the probes meet in a state can occur there.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::graph::PatternGraph;
use super::pattern::Pattern;
use crate::engine::{NodeLabelId, PlaceId, State, Survey};
use crate::structure::{ControlId, NodeId};

/// Fewer patterns are just tried in turn.
const FEWEST_INDEXED: usize = 16;

/// The most moves in a probe, and the most nodes of a pattern that probes from one node reach.
const MOST_MOVES: usize = 4;
const MOST_REACHED: usize = 16;

/// A move is taken to meet no more nodes than this. If it does, the probe gives up, and little is lost.
const USUAL_FAN_OUT: usize = 4;

/// Patterns that are filed under one label are indexed again, but only so often.
const MOST_LEVELS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Direction {
    Up,
    Down,
    Across,
}

/// It goes to the neighbours that have the control, or to all.
type Move = (Direction, Option<ControlId>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Probe {
    /// Without a list, it starts from every node.
    start: Option<NodeLabelId>,
    moves: SmallVec<[Move; 2]>,
}

/// A probe that fits a pattern.
struct Clue {
    probe: Probe,
    /// The list of the pattern's node at its end.
    list: NodeLabelId,
    /// An estimate of how many nodes it meets in a state.
    visits: usize,
}

/// Patterns, by numbers that the caller gives them.
pub struct PatternIndex<T> {
    /// In ascending order.
    all: Vec<T>,
    /// Those that no probe tells apart.
    unfiled: Vec<T>,
    shelves: Vec<Shelf<T>>,
}

/// The patterns of one probe.
struct Shelf<T> {
    probe: Probe,
    all: Vec<T>,
    by_list: HashMap<NodeLabelId, PatternIndex<T>>,
}

impl<T: Copy + Ord> PatternIndex<T> {
    /// The numbers must ascend.
    pub fn new(patterns: &[(T, &Pattern)], initial: &Survey) -> Self {
        let indexed = patterns.first().filter(|_| patterns.len() >= FEWEST_INDEXED);
        let controls = indexed.map_or(0, |(_, pattern)| pattern.labels.signature().controls.len());
        let size = (0..controls).map(|control| initial.frequency(NodeLabelId::new(control))).sum();
        Self::with_levels(patterns, (initial, size), MOST_LEVELS)
    }

    fn with_levels(patterns: &[(T, &Pattern)], initial: (&Survey, usize), levels: usize) -> Self {
        let numbers = |patterns: &[(T, &Pattern)]| Vec::from_iter(patterns.iter().map(|pattern| pattern.0));
        let (all, mut unfiled, mut shelves) = (numbers(patterns), Vec::new(), Vec::new());
        if patterns.len() < FEWEST_INDEXED || levels == 0 {
            return Self { all, unfiled, shelves };
        }
        let mut by_probe = HashMap::<Probe, Vec<_>>::new();
        for (&pattern, clue) in patterns.iter().zip(best_clues(patterns, initial)) {
            match clue {
                Some(Clue { probe, list, .. }) => by_probe.entry(probe).or_default().push((list, pattern)),
                None => unfiled.push(pattern.0),
            }
        }
        for (probe, mut filed) in by_probe {
            filed.sort_by_key(|(list, _)| *list);
            let index = |alike: &[(NodeLabelId, (T, &Pattern))]| {
                (alike[0].0, Self::with_levels(&Vec::from_iter(alike.iter().map(|it| it.1)), initial, levels - 1))
            };
            let by_list = filed.chunk_by(|a, b| a.0 == b.0).map(index).collect();
            shelves.push(Shelf { probe, all: filed.iter().map(|(_, pattern)| pattern.0).collect(), by_list });
        }
        Self { all, unfiled, shelves }
    }

    pub fn all(&self) -> &[T] {
        &self.all
    }

    /// In ascending order, some patterns among which are all that occur in the state.
    #[inline]
    pub fn candidates<'a>(&'a self, state: &State, buffer: &'a mut Vec<T>) -> &'a [T] {
        if self.shelves.is_empty() {
            return &self.all;
        }
        buffer.clear();
        self.add_candidates(state, buffer);
        buffer.sort_unstable();
        buffer
    }

    fn add_candidates(&self, state: &State, found: &mut Vec<T>) {
        found.extend(if self.shelves.is_empty() { &self.all } else { &self.unfiled });
        for shelf in &self.shelves {
            let mut walk = Walk { state, effort_left: shelf.all.len(), met: SmallVec::new() };
            if walk.run(&shelf.probe).is_none() {
                found.extend(&shelf.all);
                continue;
            }
            walk.met.sort_unstable();
            walk.met.dedup();
            walk.met.iter().filter_map(|list| shelf.by_list.get(list)).for_each(|it| it.add_candidates(state, found));
        }
    }
}

/// A probe under way. It gives up once trying all its patterns would have been as cheap.
struct Walk<'a> {
    state: &'a State,
    effort_left: usize,
    /// The lists of the nodes at its ends.
    met: SmallVec<[NodeLabelId; 8]>,
}

impl Walk<'_> {
    fn run(&mut self, probe: &Probe) -> Option<()> {
        let state = self.state;
        match probe.start {
            Some(list) => self.visit(state.labelled(list).iter().copied(), None, &probe.moves),
            None => {
                let places = (state.regions()..state.place_bound()).map(PlaceId::new);
                self.visit(places, None, &probe.moves)
            }
        }
    }

    fn visit(
        &mut self,
        places: impl ExactSizeIterator<Item = PlaceId>,
        control: Option<ControlId>,
        moves: &[Move],
    ) -> Option<()> {
        let state = self.state;
        self.effort_left = self.effort_left.checked_sub(places.len())?;
        for place in places.filter(|&it| state.is_alive(it) && control.is_none_or(|c| state.label(it).control == c)) {
            let label = state.label(place);
            let Some((&(direction, control), rest)) = moves.split_first() else {
                self.met.push(label.id);
                self.met.extend(label.has_values().then_some(NodeLabelId(label.control.0)));
                continue;
            };
            // A shorter list that has all the neighbours which count does as well as they do.
            let listed = control.map(|control| state.labelled(NodeLabelId(control.0)));
            let mut go = |near: &[PlaceId]| {
                self.visit(listed.filter(|it| it.len() < near.len()).unwrap_or(near).iter().copied(), control, rest)
            };
            match direction {
                Direction::Up => state.parents(place).iter().try_for_each(|parent| go(&[parent.to]))?,
                Direction::Down => go(state.children(place))?,
                Direction::Across => state.ports(place).iter().try_for_each(|port| go(state.points(port.to)))?,
            }
        }
        Some(())
    }
}

/// For each pattern, the clue that rules it out at the least cost, if one is worth following.
fn best_clues<T>(patterns: &[(T, &Pattern)], (initial, size): (&Survey, usize)) -> Vec<Option<Clue>> {
    let mut users = HashMap::<NodeLabelId, usize>::new();
    for node in patterns.iter().flat_map(|(_, pattern)| &pattern.graph.nodes) {
        *users.entry(node.list).or_default() += 1;
    }
    let is_common = |list: NodeLabelId| users.get(&list).is_some_and(|users| 2 * users >= patterns.len());
    let clues = Vec::from_iter(patterns.iter().map(|(_, pattern)| clues(&pattern.graph, (initial, size), is_common)));
    let mut probes = HashMap::<&Probe, (usize, HashMap<NodeLabelId, usize>)>::new();
    for own in &clues {
        for alike in own.chunk_by(|a, b| a.probe == b.probe) {
            let (popularity, by_list) = probes.entry(&alike[0].probe).or_default();
            *popularity += 1;
            alike.iter().for_each(|clue| *by_list.entry(clue.list).or_default() += 1);
        }
    }
    // The work that the probe takes and leaves, as a share of the work of trying all the patterns that it fits.
    let cost = |clue: &Clue| {
        let (popularity, by_list) = &probes[&clue.probe];
        (clue.visits as f64 + clue.probe.moves.len() as f64 + 1.0) * (by_list[&clue.list] as f64 + 1.0)
            / *popularity as f64
    };
    let best = |own: &Vec<Clue>| {
        let costs = own.iter().map(cost).enumerate().filter(|(_, cost)| *cost < 1.0);
        costs.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(position, _)| position)
    };
    let best = Vec::from_iter(clues.iter().map(best));
    drop(probes);
    clues.into_iter().zip(best).map(|(mut own, best)| Some(own.swap_remove(best?))).collect()
}

/// The clues of a pattern, with those of one probe next to each other. The survey comes with its number of nodes.
fn clues(
    pattern: &PatternGraph,
    (initial, everywhere): (&Survey, usize),
    is_common: impl Fn(NodeLabelId) -> bool,
) -> Vec<Clue> {
    let control = |node: NodeId| pattern.bigraph.nodes[node.index()].control;
    let list = |node: NodeId| pattern.nodes[node.index()].list;
    let shared_list = |node| if is_common(list(node)) { list(node) } else { NodeLabelId(control(node).0) };
    let frequency = |list| initial.frequency(list).max(1);
    let has_values = |node: NodeId| list(node).0 != control(node).0;
    let mut nodes = Vec::from_iter((0..pattern.nodes.len()).map(NodeId::new));
    nodes.sort_by_key(|&node| (!is_common(shared_list(node)), frequency(shared_list(node))));
    let mut clues = Vec::new();
    for &node in nodes.iter().rev().take(MOST_REACHED) {
        let start = has_values(node).then(|| NodeLabelId(control(node).0));
        let visits = start.map_or(everywhere, frequency);
        clues.push(Clue { probe: Probe { start, moves: SmallVec::new() }, list: list(node), visits });
    }
    for &first in nodes.iter().take(2) {
        let (start, mut next) = (Some(shared_list(first)), 0);
        let mut reached = vec![(first, Probe { start, moves: SmallVec::new() }, frequency(shared_list(first)))];
        while let Some((from, probe, visits)) = reached.get(next).cloned() {
            next += 1;
            for (to, directions) in neighbours(pattern, from) {
                if reached.len() == MOST_REACHED
                    || probe.moves.len() + directions.len() > MOST_MOVES
                    || reached.iter().any(|known| known.0 == to)
                {
                    continue;
                }
                let of_control = |node| frequency(NodeLabelId(control(node).0));
                let fan_out = match directions {
                    [Direction::Up] => 1,
                    [_] => of_control(to).div_ceil(of_control(from)).min(USUAL_FAN_OUT),
                    _ => of_control(to).min(USUAL_FAN_OUT),
                };
                let going = |control| {
                    let mut longer = probe.clone();
                    longer.moves.extend(directions.iter().map(|&direction| (direction, None)));
                    longer.moves.last_mut().into_iter().for_each(|last| last.1 = control);
                    longer
                };
                let visits = visits.saturating_mul(fan_out);
                clues.push(Clue { probe: going(has_values(to).then(|| control(to))), list: list(to), visits });
                reached.push((to, going(Some(control(to))), visits));
            }
        }
    }
    clues.sort_by(|a, b| a.probe.cmp(&b.probe));
    clues
}

/// The nodes next to one, each with the way there.
fn neighbours(pattern: &PatternGraph, node: NodeId) -> impl Iterator<Item = (NodeId, &'static [Direction])> {
    let going = |way: &'static [Direction]| move |&other: &NodeId| (other, way);
    let node = &pattern.nodes[node.index()];
    let siblings = node.regions.iter().filter(|_| !pattern.sharing).flat_map(|&region| &pattern.tops[region]);
    let linked = node.ports.iter().flat_map(|port| &pattern.links[port.0.index()].points).map(|point| &point.0);
    (node.parents.iter().map(going(&[Direction::Up])))
        .chain(node.children.iter().map(going(&[Direction::Down])))
        .chain(siblings.map(going(&[Direction::Up, Direction::Down])))
        .chain(linked.map(going(&[Direction::Across])))
}
