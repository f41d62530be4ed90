//! Models with variables, `each` and clocks against their twins that spell everything out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use super::{StateSpace, explore};
use crate::system::{ACTION_REWARDS, System};
use base::Limits;
use base::source::{Code, Diagnostic, Source};
use bigraphs::language::load;
use bigraphs::structure::Node;
use bigraphs::testing::valued::{Flavour, Twins, twins};

/// The nodes of a flat state, in order.
type Nodes = Vec<String>;

/// The action, or in an `each` action the rule, with the reward and the weight of each successor.
type Choice = (String, RBig, BTreeMap<Nodes, RBig>);

fn build(text: &str) -> Result<StateSpace, Diagnostic> {
    let model = load(&Source::new("test.big", text), &[]).unwrap_or_else(|errors| panic!("{}\n{text}", errors[0]));
    explore(Arc::new(model))
}

fn nodes(space: &StateSpace, state: usize) -> Nodes {
    let print = |node: &Node| {
        let control = &space.model().unwrap().signature.controls[node.control.index()];
        let values = Vec::from_iter(node.args.iter().map(|arg| arg.print(&[])));
        format!("{}({})", control.name.to_uppercase(), values.join(", "))
    };
    let mut nodes = Vec::from_iter(space.state(state).unwrap().nodes.iter().map(print));
    nodes.sort();
    nodes
}

/// By state, its choices in order.
fn choices(space: &StateSpace) -> BTreeMap<Nodes, Vec<Choice>> {
    let (matrix, entries) = (space.matrix(), space.exact_entries().unwrap());
    let (states, rewards) =
        (Vec::from_iter((0..matrix.states()).map(|it| nodes(space, it))), space.exact_rewards(ACTION_REWARDS));
    let rewards = rewards.unwrap().unwrap().choices;
    let choice = |choice: usize| {
        let name = match space.action(choice) {
            Some(action) if action.starts_with('e') => space.rules(matrix.entries(choice).start)[0][..2].to_owned(),
            action => action.unwrap_or_default().to_owned(),
        };
        let step = |entry: usize| (states[matrix.columns()[entry] as usize].clone(), entries[entry].clone());
        (name, rewards.get(choice).cloned().unwrap_or_default(), matrix.entries(choice).map(step).collect())
    };
    let of_state = |state: usize| {
        let mut all = Vec::from_iter(matrix.choices(state).filter(|_| !space.deadlocks()[state]).map(choice));
        all.sort();
        (states[state].clone(), all)
    };
    let all = BTreeMap::from_iter((0..matrix.states()).map(of_state));
    assert_eq!(all.len(), matrix.states(), "a state is repeated");
    all
}

/// Gives the numbers of the choices, and of those of the twin that had to be merged.
fn assert_equal(plain: &StateSpace, twin: &StateSpace, text: &str) -> (usize, usize) {
    let (found, mut expected) = (choices(plain), choices(twin));
    let listed: usize = expected.values().map(Vec::len).sum();
    expected.values_mut().for_each(Vec::dedup);
    for (state, choices) in &expected {
        assert_eq!(found.get(state), Some(choices), "in {state:?} of\n{text}");
    }
    assert_eq!(found.len(), expected.len(), "{text}");
    let distinct = expected.values().map(Vec::len).sum();
    (distinct, listed - distinct)
}

#[test]
fn variables_guards_and_branches_give_the_rates_of_their_twins() {
    let mut rows = 0;
    for seed in 0..80 {
        let Twins { plain, spelt_out, .. } = twins(seed, Flavour::Rates);
        rows += assert_equal(&build(&plain).unwrap(), &build(&spelt_out).unwrap(), &plain).0;
    }
    assert!(rows > 2000, "only {rows} states were compared");
}

#[test]
fn each_gives_the_distinct_choices_of_its_twin() {
    let (mut rows, mut merged) = (0, 0);
    for seed in 100..500 {
        let Twins { plain, spelt_out, .. } = twins(seed, Flavour::Choices);
        let space = build(&plain).unwrap();
        let (distinct, dropped) = assert_equal(&space, &build(&spelt_out).unwrap(), &plain);
        (rows, merged) = (rows + distinct, merged + dropped);
        let matrix = space.matrix();
        for choice in matrix.choices(0).filter(|&choice| space.action(choice) == Some("e")) {
            for target in matrix.entries(choice).map(|entry| matrix.columns()[entry] as usize) {
                let replayed = space.replay_choice(0, choice, target).unwrap();
                assert_eq!(replayed[0].rule, space.choice_rule(choice).unwrap().text, "{plain}");
            }
        }
    }
    assert!(rows > 3000 && merged > 100, "only {rows} choices were compared, and {merged} merged");
}

#[test]
fn clocks_give_the_choices_and_faults_of_their_hand_encoded_twins() {
    let mut outcomes = BTreeMap::<_, usize>::new();
    for seed in 200..320 {
        let Twins { plain, spelt_out, forbidden } = twins(seed, Flavour::Timed);
        let twin = build(&spelt_out).unwrap();
        let (matrix, limits) = (twin.matrix(), Limits::default());
        let (graph, is_tick) = (solvers::Graph::new(matrix, &limits), |choice| twin.action(choice) == Some("tick"));
        let set = |size, test: &dyn Fn(usize) -> bool| {
            let mut set = FixedBitSet::with_capacity(size);
            set.extend((0..size).filter(|&member| test(member)));
            set
        };
        let is_broken = |state| forbidden.iter().any(|both| both.iter().all(|it| nodes(&twin, state).contains(it)));
        let ticking = set(matrix.states(), &|state| matrix.choices(state).any(is_tick));
        let outcome = if (0..matrix.states()).any(is_broken) {
            "the invariant `i` is broken"
        } else if !graph.exists_until(&set(matrix.states(), &|_| true), &ticking).unwrap().is_full() {
            "time-lock"
        } else if graph.end_components_of_rows(&set(matrix.rows(), &|row| !is_tick(row))).unwrap().count() > 0 {
            "Zeno"
        } else {
            "sound"
        };
        *outcomes.entry(outcome).or_default() += 1;
        match build(&plain) {
            Err(error) => assert!(error.message.starts_with(outcome), "{error}, not {outcome}:\n{plain}"),
            Ok(space) => {
                let codes =
                    BTreeSet::from_iter(space.warnings(|_| Vec::new()).iter().map(|it| it.code.map(Code::name)));
                assert_eq!(if codes.contains(&Some("zeno-cycle")) { "Zeno" } else { "sound" }, outcome, "{plain}");
                assert_equal(&space, &twin, &plain);
            }
        }
    }
    assert!(outcomes.len() == 4 && outcomes.values().all(|&models| models >= 5), "{outcomes:?}");
}
