//! Steps with the description that they must get.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::testing::states::{chain, model, node, random_state, ring};

fn shuffled(state: &Bigraph, random: &mut ChaCha8Rng) -> Bigraph {
    let mut nodes: Vec<_> = (0..state.nodes.len()).map(NodeId::new).collect();
    let mut links: Vec<_> = (0..state.links.len()).map(LinkId::new).collect();
    nodes.shuffle(random);
    links.shuffle(random);
    renumbered(state, &nodes, &links)
}

/// The description must not depend on the numbering, so several are tried.
fn step(before: &str, after: &str, expected: &str) {
    let (before, after) = (model(before), model(after));
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..10 {
        let change = describe(&before.init, &shuffled(&after.init, &mut random), &before.signature);
        assert_eq!(change.to_string(), expected);
    }
}

#[test]
fn a_new_value_needs_no_surroundings() {
    step("Room.(Level(1) | Key) | Room.1", "Room.1 | Room.(Key | Level(2))", "Level(1) --> Level(2)");
}

#[test]
fn a_move_names_both_places_and_hides_what_is_carried() {
    step(
        r#"Room.(Name("a") | Agent.(Key | Level(1))) | Room.(Name("b") | Key) | Room.Name("c")"#,
        r#"Room.Name("a") | Room.(Name("b") | Key | Agent.(Key | Level(1))) | Room.Name("c")"#,
        r#"Room.(Agent.id | Name("a")) | Room.(Name("b") | id) --> Room.Name("a") | Room.(Agent.id | Name("b") | id)"#,
    );
}

#[test]
fn a_new_control_keeps_the_content_and_the_edges() {
    let square = |b: &str| {
        format!(
            "/p /q /r /s (Ill.(Port{{p}} | Port{{q}}) | {b}.(Port{{p}} | Port{{r}})
             | Safe.(Port{{q}} | Port{{s}}) | Safe.(Port{{r}} | Port{{s}}))"
        )
    };
    step(&square("Safe"), &square("Ill"), "Safe.id --> Ill.id");
}

#[test]
fn a_visitor_on_another_edge_does_not_make_the_scenery_change() {
    let state = |level: usize, edge: &str| {
        format!(
            "/p /q (Room.(Name(1) | Port{{p}}) | Room.(Name(2) | Port{{q}}) || Agent.(Level({level}) | Port{{{edge}}}))"
        )
    };
    step(&state(1, "p"), &state(2, "q"), "Agent.(Port{e1} | Level(1)) --> Agent.(Port{e2} | Level(2))");
}

#[test]
fn arrivals_are_counted_and_regions_stay_apart() {
    step("Key || 1", "1 || par(7, Key)", "Key || 1 --> 1 || par(7, Key)");
    step("Key", "Key || 1", "id(1) --> id(2)");
}

#[test]
fn an_edge_is_closed_where_all_of_it_is_shown() {
    step("Room.1", "/x Room.(Port{x} | B{x}.1)", "Room.1 --> /e1 (Room.(B{e1}.1 | Port{e1}))");
    step("Port{e1} | Key", "{e1} | /x Port{x} | Key", "Port{e1} --> /e2 (Port{e2})");
}

#[test]
fn a_node_that_loses_one_of_its_parents_is_shown_in_both() {
    step(
        "share Key by ([{0, 1}], 2) in (Safe.id | Ill.id)",
        "Safe.Key | Ill.1",
        "Safe.Key | Ill.Key --> Safe.Key | Ill.1",
    );
}

#[test]
fn renumbering_is_no_change_and_one_moved_leaf_is_a_small_one() {
    let signature = model("1").signature;
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for round in 0..400 {
        let before = random_state(&mut random, 2 + round % 60, round % 2 == 0);
        assert_eq!(describe(&before, &shuffled(&before, &mut random), &signature).to_string(), "no change");
        let mut after = before.clone();
        let leaf = after.nodes.last_mut().unwrap();
        leaf.parents[0] = Parent::Region(usize::from(leaf.parents[0] == Parent::Region(0)));
        let change = describe(&before, &shuffled(&after, &mut random), &signature);
        let sizes = [&change.old, &change.new].map(|nodes| nodes.count_ones(..));
        assert!(sizes.iter().all(|size| (1..=4).contains(size)), "round {round}: {change}");
    }
}

#[test]
fn unrelated_states_are_marked_so_that_what_is_left_is_the_same() {
    let signature = model("1").signature;
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for size in 0..100 {
        let states = [size, size + 1].map(|size| random_state(&mut random, size, true));
        let change = describe(&states[0], &states[1], &signature);
        let [old, new] = [(&states[0], &change.old), (&states[1], &change.new)].map(|(state, marked)| {
            let mut labels: Vec<_> = marked.zeroes().map(|node| Outline::new(state).labels[node]).collect();
            labels.sort_unstable();
            labels
        });
        assert_eq!(old, new);
        assert_ne!(change.to_string(), "no change");
    }
}

#[test]
fn deep_and_symmetric_states_get_short_descriptions() {
    let signature = model("1").signature;
    let mut random = ChaCha8Rng::seed_from_u64(4);
    assert_eq!(describe(&chain(100_000), &chain(100_001), &signature).to_string(), "A.1 --> A.A.1");
    assert!(describe(&chain(0), &chain(100_000), &signature).after.ends_with("A.A...."));
    let (before, mut after) = (ring(300), ring(300));
    after.nodes.push(node(0, Parent::Node(NodeId(7)), []));
    let change = describe(&before, &shuffled(&after, &mut random), &signature);
    assert_eq!(change.to_string(), "C{e1, e2}.1 --> C{e1, e2}.A.1");
}

#[test]
fn sharing_does_not_multiply_the_work() {
    let mut lattice = chain(0);
    for index in 0..200usize {
        let mut node = node(0, Parent::Region(0), []);
        if let Some(layer) = (index / 25).checked_sub(1) {
            node.parents = (25 * layer..25 * (layer + 1)).map(|parent| Parent::Node(NodeId::new(parent))).collect();
        }
        lattice.nodes.push(node);
    }
    let change = describe(&chain(0), &lattice, &model("1").signature);
    assert!(change.after.contains("par(25, A.1)") && change.after.ends_with("..."), "{change}");
}

#[test]
fn an_aligned_state_is_numbered_like_the_earlier_one() {
    let state = model("/x (Room.(Level(1) | Port{x}) | B{x}.Level(2) | Port{y})").init;
    assert_eq!(aligned(&state, &shuffled(&state, &mut ChaCha8Rng::seed_from_u64(5))), state);
}
