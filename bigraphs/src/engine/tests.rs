//! The engine against the definitions, on seeded random bigraphs.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Canonical, Count, Cursor, Frame, NodeLabels, Pattern, Purpose, Query, Reduction, Searcher, State};
use crate::structure::{Bigraph, ControlId, Link, LinkId, Node, Parent};
use crate::testing::naive;
use crate::testing::random::{Random, signature};

fn canonical(bigraph: &Bigraph) -> Canonical {
    Canonical::of(&State::new(bigraph, &NodeLabels::new(&signature()), false))
}

/// The bigraph as it comes back from the pieces of a key.
fn reloaded(bigraph: &Bigraph) -> Bigraph {
    let labels = Arc::new(NodeLabels::new(&signature()));
    let (frame, key) = Frame::new(&State::new(bigraph, &labels, false), &labels, &[]);
    let mut cursor = Cursor::new(&Arc::new(frame));
    cursor.load(&key);
    cursor.state.to_bigraph(&labels)
}

/// Both kinds of key keep the bigraph, and neither depends on its order.
fn assert_canonical(bigraph: &Bigraph, random: &mut Random) {
    let shuffled = random.shuffle(bigraph);
    assert_eq!(canonical(&reloaded(bigraph)), canonical(&shuffled), "{}", bigraph.print(&signature()));
    assert!(reloaded(bigraph) == reloaded(&shuffled), "{}", bigraph.print(&signature()));
}

#[test]
fn every_reduction_counts_what_brute_force_lists() {
    let labels = Arc::new(NodeLabels::new(&signature()));
    let mut matched = 0;
    for seed in 0..6000 {
        let mut random = Random::new(seed);
        let (ground, redex) = (random.state(8), random.redex());
        let state = State::new(&ground, &labels, false);
        let pattern = Pattern::new(Arc::new(redex.clone()), Purpose::Occurrence, &labels, &state.survey());
        let (frame, key) = Frame::new(&state, &labels, &[]);
        let mut cursor = Cursor::new(&Arc::new(frame));
        cursor.load(&key);
        let maps: BTreeSet<_> =
            naive::embeddings(&redex, &ground).iter().map(|map| map.nodes_and_edges(&redex)).collect();
        matched += usize::from(!maps.is_empty());
        for reduction in [Reduction::Links, Reduction::Pattern, Reduction::Twins] {
            let (mut searcher, query, mut total) = (Searcher::default(), Query::new(&pattern, reduction), Count::ZERO);
            searcher.start(&cursor.state, &query);
            while searcher.next_embedding(&cursor.state, &query).unwrap() {
                total = total.plus(&searcher.multiplicity(&cursor.state, &query).unwrap());
            }
            assert_eq!(total, Count::ratio(maps.len() as u64, 1), "seed {seed}, {reduction:?}");
        }
        assert_eq!(pattern.symmetries().unwrap(), Count::ratio(naive::symmetries(&redex) as u64, 1), "seed {seed}");
    }
    assert!(matched > 1000, "only {matched} patterns occurred");
}

#[test]
fn keys_are_equal_exactly_for_isomorphic_states() {
    let mut equal = 0;
    for seed in 0..3000 {
        let mut random = Random::new(seed);
        let (one, other, large) = (random.state(4), random.state(4), random.state(48));
        let isomorphic = naive::isomorphic(&one, &other);
        equal += usize::from(isomorphic);
        assert_eq!(canonical(&one) == canonical(&other), isomorphic, "seed {seed}");
        assert_canonical(&large, &mut random);
    }
    assert!(equal > 20, "only {equal} pairs were isomorphic");
}

/// A `C` for each end of each edge, inside an `A` for each vertex.
fn graph(vertices: usize, edges: &[(usize, usize)]) -> Bigraph {
    let node = |control, parent, ports: &[LinkId]| Node {
        control: ControlId(control),
        args: Vec::new(),
        parents: [parent].into(),
        ports: ports.into(),
    };
    let mut nodes = vec![node(0, Parent::Region(0), &[]); vertices];
    for (link, &(from, to)) in edges.iter().enumerate() {
        nodes.extend(
            [from, to].map(|end| node(2, Parent::Node(crate::structure::NodeId::new(end)), &[LinkId::new(link)])),
        );
    }
    Bigraph { regions: 1, nodes, sites: Vec::new(), links: vec![Link::default(); edges.len()] }
}

#[test]
fn graphs_that_refinement_cannot_tell_apart_get_different_keys() {
    let on_torus = |steps: &[(usize, usize)]| {
        let neighbours = |at: usize| steps.iter().map(move |(x, y)| (at, (at / 4 + x) % 4 * 4 + (at + y) % 4));
        let edges: BTreeSet<_> = (0..16).flat_map(neighbours).map(|(a, b)| (a.min(b), a.max(b))).collect();
        graph(16, &Vec::from_iter(edges))
    };
    // Both are strongly regular with parameters (16, 6, 2, 2).
    let rook = on_torus(&[(0, 1), (0, 2), (1, 0), (2, 0)]);
    let shrikhande = on_torus(&[(0, 1), (1, 0), (1, 1)]);
    assert_ne!(canonical(&rook), canonical(&shrikhande));
    let mut random = Random::new(0);
    for bigraph in [rook, shrikhande] {
        (0..5).for_each(|_| assert_canonical(&bigraph, &mut random));
    }
}

#[test]
fn keys_of_symmetric_graphs_do_not_depend_on_their_order() {
    let mut random = Random::new(0);
    for _ in 0..400 {
        // Rotating the vertices by `period` is an automorphism. Loops and parallel edges are welcome.
        let (period, turns) = (1 + random.below(4), 1 + random.below(9));
        let vertices = period * turns;
        let first: Vec<_> =
            (0..1 + random.below(4)).map(|_| (random.below(vertices), random.below(vertices))).collect();
        let turn = |turn: usize| {
            first.iter().map(move |(a, b)| ((a + turn * period) % vertices, (b + turn * period) % vertices))
        };
        assert_canonical(&graph(vertices, &(0..turns).flat_map(turn).collect::<Vec<_>>()), &mut random);
    }
}
