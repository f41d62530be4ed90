//! Finds which nodes and edges of two states are the same ones.
//!
//! The smallest difference is as hard to find as a largest common subgraph, so this is a heuristic: certain pairs
//! first, then those that edges tell apart, then guesses. Any pairing gives a true description; a poor one, a long one.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, HashSet};

use super::outline::hash;
use super::side::{Colours, Partner, Side, common_groups};
use crate::structure::{Bigraph, LinkId, NodeId, Parent};

/// How many links away a node may look to tell itself from its siblings.
const REACH: usize = 4;
/// Above this many possible pairs in one place, likeness is not measured.
const MAX_COMPARISONS: usize = 1024;
/// How alike two nodes of different controls must be for a guess, in thousandths.
const MIN_LIKENESS: usize = 200;
/// How many visits to nodes the refinement of colours may take in all.
const BUDGET: usize = 5_000_000;

struct Pairing<'a> {
    /// The earlier state and the later one.
    sides: [Side<'a>; 2],
    /// Paired places whose children have not been looked at.
    fresh: Vec<[Parent; 2]>,
    /// Paired places that still have single children on both sides.
    open: Vec<[Parent; 2]>,
    /// The pairs of nodes so far, and what remains of `BUDGET`.
    pairs: usize,
    budget: usize,
}

pub fn pair<'a>(before: &'a Bigraph, after: &'a Bigraph) -> [Side<'a>; 2] {
    complete(before, after, &[], &[])
}

/// Pairs what is left, when some nodes and links of the later state are known to be certain ones of the earlier.
pub fn complete<'a>(
    before: &'a Bigraph,
    after: &'a Bigraph,
    nodes: &[Option<NodeId>],
    links: &[Option<LinkId>],
) -> [Side<'a>; 2] {
    let fresh = (0..before.regions.min(after.regions)).map(|region| [Parent::Region(region); 2]).collect();
    let sides = [Side::new(before), Side::new(after)];
    let mut pairing = Pairing { sides, fresh, open: Vec::new(), pairs: 0, budget: BUDGET };
    pairing.pair_known_links(links);
    for (old, new) in nodes.iter().zip(0..).filter_map(|(&old, new)| Some((old?, NodeId(new)))) {
        pairing.join(old, new);
    }
    pairing.pair_in_place();
    pairing.pair_moved();
    pairing.pair_known_links(links);
    pairing.pair_edges_by_vote();
    pairing.sides
}

impl Pairing<'_> {
    fn join(&mut self, old: NodeId, new: NodeId) {
        let [before, after] = &mut self.sides;
        if before.partner(old).is_some() || after.partner(new).is_some() {
            return;
        }
        let token = hash(("node", old));
        before.nodes[old.index()] = Some(Partner { other: new, token });
        after.nodes[new.index()] = Some(Partner { other: old, token });
        self.pairs += 1;
        self.fresh.push([Parent::Node(old), Parent::Node(new)]);
        let edges = (before.single_edges(old), after.single_edges(new));
        if let ([old_edge], [new_edge]) = (&edges.0[..], &edges.1[..])
            && self.is_scenery(old, new)
        {
            self.join_links(*old_edge, *new_edge);
        }
    }

    /// Whether a pair stands in surroundings that look unchanged. The edges of other pairs may well have changed too.
    fn is_scenery(&self, old: NodeId, new: NodeId) -> bool {
        let surroundings = |side: &Side, node: NodeId| {
            side.outline.shapes[side.outline.parent_nodes(node).next().unwrap_or(node).index()]
        };
        surroundings(&self.sides[0], old) == surroundings(&self.sides[1], new)
    }

    fn join_links(&mut self, old: LinkId, new: LinkId) {
        let [before, after] = &mut self.sides;
        if before.partner_link(old).is_none() && after.partner_link(new).is_none() {
            let token = hash(("link", old));
            before.links[old.index()] = Some(Partner { other: new, token });
            after.links[new.index()] = Some(Partner { other: old, token });
        }
    }

    /// Forgets all pairs of links, but for the outer names and those that are known.
    fn pair_known_links(&mut self, known: &[Option<LinkId>]) {
        self.sides.iter_mut().for_each(|side| side.links.fill(None));
        for (old, new) in known.iter().zip(0..).filter_map(|(&old, new)| Some((old?, LinkId(new)))) {
            self.join_links(old, new);
        }
        let [before, after] = self.sides.each_ref().map(|side| {
            let links = side.outline.bigraph.links.iter().enumerate();
            links.filter_map(|(at, link)| Some((link.outer.as_ref()?, LinkId::new(at)))).collect::<BTreeMap<_, _>>()
        });
        for (name, old) in before {
            if let Some(&new) = after.get(name) {
                self.join_links(old, new);
            }
        }
    }

    fn singles(&self, places: [Parent; 2]) -> [Vec<NodeId>; 2] {
        [0, 1].map(|side| self.sides[side].single_children(places[side]))
    }

    fn join_unique(&mut self, groups: Vec<[Vec<NodeId>; 2]>) {
        for [old, new] in groups {
            if let ([old], [new]) = (&old[..], &new[..]) {
                self.join(*old, *new);
            }
        }
    }

    fn join_in_order(&mut self, groups: Vec<[Vec<NodeId>; 2]>) {
        groups.into_iter().flat_map(|[old, new]| old.into_iter().zip(new)).for_each(|(old, new)| self.join(old, new));
    }

    fn by_shape(&self, nodes: &[Vec<NodeId>; 2]) -> Vec<[Vec<NodeId>; 2]> {
        common_groups(nodes, |side, node| self.sides[side].outline.shapes[node.index()])
    }

    fn by_label(&self, nodes: &[Vec<NodeId>; 2]) -> Vec<[Vec<NodeId>; 2]> {
        common_groups(nodes, |side, node| self.sides[side].outline.labels[node.index()])
    }

    /// Pairs the children that leave no choice, or whose choice does not matter, all the way down.
    fn descend(&mut self) {
        while let Some(places) = self.fresh.pop() {
            let (wired, plain) = (self.by_shape(&self.singles(places)).into_iter())
                .partition(|[old, _]| self.sides[0].outline.wired[old[0].index()]);
            self.join_in_order(plain);
            self.join_unique(wired);
            self.join_unique(self.by_label(&self.singles(places)));
            if self.singles(places).iter().all(|nodes| !nodes.is_empty()) {
                self.open.push(places);
            }
        }
    }

    /// Pairs the children of paired places, for as long as that makes progress.
    fn pair_in_place(&mut self) {
        loop {
            self.descend();
            let open = std::mem::take(&mut self.open);
            let pairs = self.pairs;
            if open.is_empty() {
                return;
            } else if self.budget > 0 {
                self.tell_apart(&open);
            } else {
                for &places in &open {
                    self.join_in_order(self.by_shape(&self.singles(places)));
                    self.join_in_order(self.by_label(&self.singles(places)));
                }
                continue;
            }
            if self.pairs == pairs {
                return;
            }
            self.fresh.extend(open);
        }
    }

    /// Pairs the children that colour refinement singles out. Failing that, makes the best guess in each connected
    /// part.
    fn tell_apart(&mut self, open: &[[Parent; 2]]) {
        let size: usize = self.sides.iter().map(|side| side.nodes.len() + side.links.len()).sum();
        let mut levels = self.sides.each_ref().map(|side| vec![side.colours()]);
        let pairs = self.pairs;
        for level in 1..=REACH {
            self.budget = self.budget.saturating_sub(size);
            levels.iter_mut().zip(&self.sides).for_each(|(all, side)| all.push(side.refined(&all[level - 1])));
            for &places in open {
                let colour = |side: usize, node: NodeId| levels[side][level].nodes[node.index()];
                self.join_unique(common_groups(&self.singles(places), colour));
            }
            if self.pairs > pairs {
                return;
            }
        }
        let mut guesses: Vec<_> = open.iter().flat_map(|&places| self.guesses(places, &levels)).collect();
        self.budget = self.budget.saturating_sub(guesses.len());
        guesses.sort_by_key(|&(likeness, ..)| Reverse(likeness));
        let parts = self.sides.each_ref().map(Side::parts);
        let mut touched = HashSet::new();
        for (_, old, new) in guesses {
            let both = [(0, parts[0][old.index()]), (1, parts[1][new.index()])];
            if !both.iter().any(|part| touched.contains(part)) {
                touched.extend(both);
                self.join(old, new);
            }
        }
    }

    /// Possible pairs of children, with their likeness in thousandths.
    fn guesses(&self, places: [Parent; 2], levels: &[Vec<Colours>; 2]) -> Vec<(usize, NodeId, NodeId)> {
        let singles = self.singles(places);
        let mut guesses = Vec::new();
        if singles[0].len() * singles[1].len() > MAX_COMPARISONS {
            let finest = (0..=REACH)
                .rev()
                .map(|level| (level, common_groups(&singles, |side, node| levels[side][level].nodes[node.index()])));
            let found = finest.chain([(0, self.by_label(&singles))]).find(|(_, groups)| !groups.is_empty());
            let (level, groups) = found.unwrap_or_default();
            let pairs = groups.into_iter().flat_map(|[old, new]| old.into_iter().zip(new));
            return pairs.map(|(old, new)| (1000 * level / REACH, old, new)).collect();
        }
        let [before, after] = &self.sides;
        let later: Vec<_> = singles[1].iter().map(|&new| (new, after.traits(new, &levels[1]))).collect();
        for &old in &singles[0] {
            let traits = before.traits(old, &levels[0]);
            for (new, others) in &later {
                let likeness = likeness(&traits, others);
                let same_control = before.outline.node(old).control == after.outline.node(*new).control;
                if same_control || likeness >= MIN_LIKENESS {
                    guesses.push((likeness, old, *new));
                }
            }
        }
        guesses
    }

    /// Pairs nodes in different places, so that what they carry along is not taken for new.
    fn pair_moved(&mut self) {
        // Outer nodes first: what they hold is then paired in place. Those under a node that is gone come later.
        for _ in 0..REACH {
            let pairs = self.pairs;
            for (exact, side_at_top) in [(true, 0), (true, 1), (false, 0), (false, 1)] {
                let singles = [0, 1].map(|index| {
                    let side = &self.sides[index];
                    let at_top = |node| side.outline.parent_nodes(node).all(|parent| side.partner(parent).is_some());
                    let holds = |node| !side.outline.children(Parent::Node(node)).is_empty();
                    let nodes = side.outline.top_down.iter().copied().filter(|&node| side.partner(node).is_none());
                    nodes.filter(|&node| holds(node) && (index != side_at_top || at_top(node))).collect()
                });
                self.join_in_order(if exact { self.by_shape(&singles) } else { self.by_label(&singles) });
                self.pair_in_place();
            }
            if self.pairs == pairs {
                return;
            }
        }
    }

    /// Each pair of nodes votes for pairing its edges.
    fn pair_edges_by_vote(&mut self) {
        let [before, after] = &self.sides;
        let mut votes = BTreeMap::<_, usize>::new();
        for (old, new) in before.outline.nodes().filter_map(|old| Some((old, before.partner(old)?))) {
            let weight = if self.is_scenery(old, new) { 4 } else { 1 };
            let (old, new) = (before.single_edges(old), after.single_edges(new));
            if old.len() * new.len() > MAX_COMPARISONS {
                old.into_iter().zip(new).for_each(|pair| *votes.entry(pair).or_default() += weight);
            } else {
                let pairs = old.iter().flat_map(|&old| new.iter().map(move |&new| (old, new)));
                pairs.for_each(|pair| *votes.entry(pair).or_default() += weight);
            }
        }
        let mut votes: Vec<_> = votes.into_iter().collect();
        votes.sort_by_key(|&((old, new), count)| {
            (Reverse(count), before.outline.points[old.index()].len().abs_diff(after.outline.points[new.index()].len()))
        });
        votes.into_iter().for_each(|((old, new), _)| self.join_links(old, new));
    }
}

/// How much of the weight of two sorted bags is in both, in thousandths.
fn likeness(left: &[(u64, usize)], right: &[(u64, usize)]) -> usize {
    let (mut i, mut j, mut shared) = (0, 0, 0);
    while i < left.len() && j < right.len() {
        match left[i].cmp(&right[j]) {
            Ordering::Less => i += 1,
            Ordering::Greater => j += 1,
            Ordering::Equal => (i, j, shared) = (i + 1, j + 1, shared + left[i].1),
        }
    }
    2000 * shared / left.iter().chain(right).map(|(_, weight)| weight).sum::<usize>()
}
