//! Printed states and reasons, against brute force and against the steps, on seeded random input.

use std::sync::Arc;

use super::{Debugger, Reason, canonical};
use crate::language::load;
use crate::structure::{Bigraph, Link, NodeId, Parent};
use crate::testing::naive;
use crate::testing::random::{CONTROLS, Random, signature};
use crate::testing::valued::{Flavour, twins};
use base::source::Source;

fn debugger(text: &str) -> Debugger {
    Debugger::new(Arc::new(load(&Source::new("test.big", text), &[]).unwrap_or_else(|it| panic!("{text}\n{it:?}"))))
}

/// Its one rule `r` leaves the redex as it is.
fn with_redex(redex: &str) -> Debugger {
    let controls = String::from_iter(CONTROLS.map(|(name, arity)| format!("ctrl {name} = {arity}; ")));
    debugger(&format!("{controls} react r = {redex} --> {redex}; begin brs init 1; rules = [{{r}}]; end"))
}

fn printed(debugger: &Debugger, state: &Bigraph) -> String {
    let signature = &debugger.model().signature;
    canonical(state, signature).print_briefly(signature, &[])
}

fn read(debugger: &Debugger, term: &str) -> Bigraph {
    debugger.model().state(&Source::new("TERM", term)).unwrap_or_else(|error| panic!("{term}\n{error}"))
}

#[test]
fn states_print_alike_exactly_when_they_are_equal_and_read_back() {
    let (debugger, mut with_par, mut equal) = (with_redex("A"), 0, 0);
    for seed in 0..600 {
        let mut random = Random::new(seed);
        let (state, size) = (random.state(9), 3 + random.below(2));
        let term = printed(&debugger, &state);
        assert_eq!(printed(&debugger, &random.shuffle(&state)), term, "seed {seed}");
        let again = read(&debugger, &term);
        assert_eq!(printed(&debugger, &again), term, "seed {seed}");
        assert!(state.nodes.len() > 6 || naive::isomorphic(&state, &again), "seed {seed}: {term}");
        let [one, other] = [(); 2].map(|()| random.state(size));
        let is_equal = naive::isomorphic(&one, &other);
        assert_eq!(printed(&debugger, &one) == printed(&debugger, &other), is_equal, "seed {seed}");
        (with_par, equal) = (with_par + usize::from(term.contains("par(")), equal + usize::from(is_equal));
    }
    assert!(with_par > 30 && equal > 5, "{with_par} {equal}");
}

/// The most nodes of a forest, each with its parent, that match if all have sites and every link is open.
fn largest_part(redex: &Bigraph, state: &Bigraph) -> usize {
    let matches = |&set: &u32| {
        let kept = Vec::from_iter((0..redex.nodes.len()).filter(|node| set >> node & 1 == 1));
        let open = |link| Link { outer: Some(format!("l{link}").into()), ..Link::default() };
        let mut part = Bigraph { links: (0..redex.links.len()).map(open).collect(), ..Bigraph::default() };
        let mut regions = Vec::new();
        for (position, &node) in kept.iter().enumerate() {
            let mut node = redex.nodes[node].clone();
            node.parents[0] = match node.parents[0] {
                Parent::Node(parent) => match kept.iter().position(|&it| it == parent.index()) {
                    Some(parent) => Parent::Node(NodeId::new(parent)),
                    None => return false,
                },
                region => {
                    regions.extend((!regions.contains(&region)).then_some(region));
                    Parent::Region(regions.iter().position(|&it| it == region).unwrap())
                }
            };
            part.nodes.push(node);
            part.sites.push([Parent::Node(NodeId::new(position))].into());
        }
        !naive::embeddings(&Bigraph { regions: regions.len(), ..part }, state).is_empty()
    };
    (1..1 << redex.nodes.len()).filter(matches).map(u32::count_ones).max().unwrap_or(0) as usize
}

#[test]
fn the_part_of_a_redex_that_is_said_to_match_is_a_largest() {
    let mut elements = [0; 3];
    for seed in 0..800 {
        let mut random = Random::new(seed);
        let (redex, state) = (random.redex(), random.state(6));
        let (written, shared_sites) = (redex.print(&signature()), redex.sites.iter().any(|site| site.len() > 1));
        let debugger = with_redex(&written);
        let why = debugger.why(&state, "r").unwrap();
        let context = format!("seed {seed}: {written} in {}: {:?}", printed(&debugger, &state), why.reason);
        assert_eq!(matches!(why.reason, Reason::Enabled), !naive::embeddings(&redex, &state).is_empty(), "{context}");
        let Reason::NoMatch { missing, element, found, .. } = why.reason else { continue };
        assert!(random.sharing || redex.nodes.len() - missing == largest_part(&redex, &state), "{context}");
        assert!(shared_sites || !found.contains("not shared"), "{context}");
        assert!(!found.ends_with(' '), "{context}");
        elements[element as usize] += 1;
    }
    assert!(elements.iter().all(|&count| count > 10), "{elements:?}");
}

#[test]
fn a_rule_is_enabled_exactly_where_it_has_a_step_and_each_state_on_the_way_reads_back() {
    let mut reasons = [0; 7];
    for seed in 0..90 {
        let flavour = [Flavour::Rates, Flavour::Choices, Flavour::Timed][seed as usize % 3];
        let (text, mut random) = (twins(seed, flavour).plain, Random::new(seed));
        let debugger = debugger(&text);
        let mut state = debugger.initial_state().unwrap();
        for _ in 0..5 {
            let term = printed(&debugger, &state);
            assert_eq!(printed(&debugger, &read(&debugger, &term)), term);
            // A step may lead to a state that breaks an invariant.
            let Ok(steps) = debugger.successors(&state) else { break };
            for rule in ["r0", "r1", "r2"].into_iter().chain((flavour == Flavour::Timed).then_some("tick")) {
                let why = debugger.why(&state, rule).unwrap();
                let has_step = steps.iter().any(|step| *step.name == *rule);
                assert_eq!(matches!(why.reason, Reason::Enabled), has_step, "{text}\n{term}\n{rule}: {:?}", why.reason);
                reasons[usize::from(why.closeness().0)] += 1;
            }
            let Some(step) = steps.get(random.below(steps.len().max(1))) else { break };
            assert!(matches!(debugger.why(&state, &step.rule).unwrap().reason, Reason::Enabled), "{text}\n{term}");
            state = step.target().clone();
        }
    }
    assert!([1, 3, 4, 5, 6].iter().all(|&reason| reasons[reason] > 0), "{reasons:?}");
}

#[test]
fn an_instance_is_enabled_exactly_where_it_has_a_step() {
    let debugger = debugger(
        "atomic fun ctrl P(x) = 0; atomic fun ctrl Q(x) = 0;
         fun react r(a, b) = P(a) | Q((a + b) / 2) -[a - 1]-> P(a) if b != 2;
         begin sbrs int x = [1:1:3]; int y = {0, 1, 3}; init 1; rules = [{r(x, y + 1), r(0 * x + 4, 7)}]; end",
    );
    let (mut random, mut enabled) = (Random::new(0), 0);
    for _ in 0..25 {
        let term =
            Vec::from_iter(["P", "P", "Q", "Q"].map(|control| format!("{control}({})", random.below(6)))).join(" | ");
        let state = read(&debugger, &term);
        let steps = debugger.successors(&state).unwrap();
        for (a, b) in (0..5).flat_map(|a| [1, 2, 3, 4, 7].map(|b| (a, b))) {
            let (instance, partial) = (format!("r({a}, {b})"), format!("r(_, {b})"));
            let is_enabled = |rule: &str| matches!(debugger.why(&state, rule).unwrap().reason, Reason::Enabled);
            assert_eq!(is_enabled(&instance), steps.iter().any(|step| step.rule == instance), "{instance} in {term}");
            assert_eq!(is_enabled(&partial), steps.iter().any(|step| step.rule.ends_with(&partial[3..])), "{term}");
        }
        enabled += steps.len();
    }
    assert!(enabled > 10);
}
