//! Each way of keeping embeddings against the plain stepper, on seeded random models.

use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow;
use std::sync::Arc;

use approx::assert_relative_eq;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::factored::DEPTHS;
use super::tracked::Tuning;
use super::{IncrementalStepper, Observed, Observer, Simulator};
use crate::engine::{Canonical, Reduction, State};
use crate::language::{Model, load};
use crate::semantics::{ActionId, Match, RuleId, Stepper, Test, Tester};
use base::source::Source;

const CONTROLS: &str = "ctrl A = 0; ctrl B = 1; atomic ctrl C = 2; atomic ctrl D = 1; atomic fun ctrl N(n) = 0;
    atomic fun ctrl M(n) = 1; atomic ctrl T = 0;";

/// Each is declared as a family over `i` and `j`, which it need not mention.
const RULES: [&str; 44] = [
    "/e (B{e}.(T | id) | A.(D{e} | id)) -[1]-> A.(T | id) | /e B{e}.id",
    "A.(D{x} | T | id) | B{x}.(N(?a) | id) -[1 + a]-> A.(N(a) | id) | B{x}.(D{x} | T | id)",
    "A.id | A.id -[1]-> A.(A.id | id)",
    "A.(A.id | id) -[2]-> A.id | A.id",
    "A.1 | T -[3]-> /e B{e}.T",
    "/e B{e}.id | N(0) -[1]-> A.id | N(1)",
    "A.id || B{x}.id -[0.5]-> A.id || B{x}.id @ [1, 0]",
    "(D{x} | A.id) || B{y}.id -[1]-> A.id || B{y}.(D{x} | id)",
    "B{x}.(D{y} | id) -[2]-> D{x} | B{y}.id",
    "B{x}.(D{x} | N(_) | id) -[2]-> D{x} | B{x}.(T | id)",
    "B{x}.(D{x} | M(_){y} | D{y} | id) -[2]-> D{y} | B{x}.(T | D{x} | id)",
    "/e D{e} | D{x} -[1]-> D{x} | D{x}",
    "D{x} | D{x} -[1]-> D{x} | /e D{e}",
    "D{x} | D{y} -[1]-> D{x} | M(0){y}",
    "D{x} || D{y} || T -[0.3]-> D{y} || M(1){x} || T",
    "/e (D{e} || D{e}) || T -[4]-> /e D{e} || /e D{e} || N(2)",
    "/e (D{e} | D{e}) | /f (D{f} | D{f}) -[4]-> /e (D{e} | D{e} | D{e}) | T",
    "C{x, y} | D{x} -[1]-> C{y, y} | D{x}",
    "C{x, y} | C{y, z} -[1]-> C{x, z} | D{y}",
    "D{x} | C{x, y} | D{y} -[1]-> D{x} | C{x, x} | M(2){y}",
    "C{x, y} || D{z} -[0.2]-> C{x, z} || D{y}",
    "(D{x} | T) || B{x}.id -[1]-> T || B{x}.(D{x} | id)",
    "A.id | A.id | A.id -[0.3]-> A.id | A.(A.id | id)",
    "A.(T | id) | A.(N(0) | id) -[1]-> A.(N(1) | id) | A.(T | id)",
    "A.(T | T | id) | T -[1]-> A.(T | id) | T | N(0)",
    "A.(A.(T | id) | D{x} | id) -[1]-> A.(A.(D{x} | id) | T | id)",
    "T | T | T -[0.5]-> T | N(1) -[1]-> A.T | T",
    "N(?a) | N(?b) -[a * (b + 1) / 2]-> N(b) | /e M(a){e} if a < 2",
    "N(?a) | M(?b){x} -[a + b]-> N(b) | M(a){x} if a != b",
    "N(?a) || M(?a){x} -[1 + a]-> T || M(2 - a){x}",
    "N(?a) | N(a + 1) -[1]-> N(0) | T",
    "A.(N(?a) | id) | N(?b) -[1 / (1 + a)]-> A.(N(b) | id) | N(a) -[b]-> A.id | N(a) | T",
    "N(i) | N(j) -[1 + i]-> N(j) | T",
    "N(i) | D{x} -[(1 + j) / 2 + i]-> N(j) | D{x}",
    "A.id | T -[0.1]-> A.(T | id) if !A.id in param",
    "B{x}.id -[1]-> B{x}.1 @ [] if A.(D{y} | id) in param",
    "A.id -[1]-> /e B{e}.id if !N(1) in ctx",
    "A.id | T -[1]-> A.(T | id) if !T in ctx",
    "A.(T | id) -[1]-> A.id | T if N(0) | T in ctx",
    "D{x} | T -[1]-> /e D{e} | T | {x} if B{y}.1 in state",
    "N(?a) | T -[1]-> N(2 - a) | T if !M(a){x} in state",
    "N(?a) -[1]-> T if !(M(?b){x} where b > 1) in ctx",
    "T -[1]-> N(0) if !A.(N(0) | id) in state, D{x} in ctx",
    "A.1 | T -[1]-> A.N(0) | T if beside_d in state",
];

/// With most of these, most rules are enabled.
const PIECES: [&str; 8] = [
    "/g (B{g}.T | A.D{g})",
    "T | T | T | N(0) | N(1)",
    "A.(T | T | N(0) | D{p} | A.T)",
    "A.(T | N(2)) | A.1",
    "B{p}.(D{p} | N(1) | M(1){e} | D{e})",
    "C{p, e} | C{e, f} | D{p} | D{e} | D{p}",
    "/g (D{g} | D{g}) | /g (D{g} | D{g}) | /g D{g}",
    "M(1){p} | M(2){f} | N(2) | /g B{g}.1",
];

const PATTERNS: [&str; 16] = [
    "B{x}.(D{x} | id) | D{x}",
    "A.(A.T | T | id)",
    "T",
    "C{x, y}",
    "A.1",
    "T | T | N(0)",
    "A.id | A.id",
    "/e (D{e} || D{e}) || T",
    "A.id || B{x}.(D{y} | id)",
    "C{x, y} | D{y}",
    "C{x, y} | C{z, w}",
    "A.(T | id) | A.(N(_) | id)",
    "A.(T | id) | A.(T | id)",
    "A.(T | D{x} | id) | N(_)",
    "D{x} || D{x} || M(_){x}",
    "N(?a) | M(?a){x} | N(?b)",
];

fn model(text: &str) -> Arc<Model> {
    Arc::new(load(&Source::new("test.big", &format!("{CONTROLS} {text}")), &[]).expect(text))
}

fn forest(random: &mut ChaCha8Rng, depth: u32) -> String {
    let tree = |random: &mut ChaCha8Rng| {
        let [x, y] = [(); 2].map(|()| *["p", "p", "e", "f"].choose(random).unwrap());
        match random.random_range(0..if depth == 0 { 11 } else { 15 }) {
            0 => format!("C{{{x}, {y}}}"),
            1 | 2 => format!("D{{{x}}}"),
            3 => "/g (D{g} | D{g})".into(),
            4 | 5 => format!("N({})", random.random_range(0..3)),
            6 => format!("M({}){{{x}}}", random.random_range(0..3)),
            7..10 => "T".into(),
            10 => "A.1".into(),
            11 => format!("B{{{x}}}.({})", forest(random, depth - 1)),
            _ => format!("A.({})", forest(random, depth - 1)),
        }
    };
    let trees = (0..random.random_range(depth..=2 + 2 * depth)).map(|_| tree(random));
    trees.chain(["1".into()]).collect::<Vec<_>>().join(" | ")
}

/// Its first rule is the one with this number.
fn random_model(number: usize, random: &mut ChaCha8Rng) -> String {
    let (mut text, mut calls) = ("spatial beside_d = redex(0) & near(2, [D{x}]);".to_owned(), Vec::new());
    text += "react tidy = N(1) | N(1) -[1]-> N(0);";
    let chosen = [&RULES[number % RULES.len()]].into_iter().chain(RULES.choose_multiple(random, 3));
    for (at, rule) in chosen.enumerate() {
        let (prefix, parameters) = if rule.contains("(i)") { ("fun", "(i, j)") } else { ("", "") };
        text += &format!("{prefix} react r{at}{parameters} = {rule};");
        calls.push(format!("r{at}{parameters}"));
    }
    text.extend(PATTERNS.iter().enumerate().map(|(at, pattern)| format!("big p{at} = {pattern};")));
    let pieces = Vec::from_iter(PIECES.into_iter().filter(|_| random.random_bool(0.7))).join(" | ");
    text += &format!("big s = /e /f ({{e, f, p}} | {} | {pieces});", forest(random, 1));
    let [a, b, c, d] = &calls[..] else { unreachable!() };
    let system = [
        format!("sbrs rules = [{{{a}, {b}, {c}, {d}}}];"),
        format!("pbrs rules = [(tidy), {{{a}}}, {{{b}, {c}}}, {{{d}}}];"),
        format!("abrs rules = [{{{a}, {b}, {c}}}, {{{d}}}]; actions = [a = {{r0, r1}}, b = {{r1}}];"),
    ];
    let (kind, rest) = system.choose(random).unwrap().split_at(4);
    format!("{text} begin {kind} int i, j = {{0, 1}}; init s; {rest} end")
}

/// Takes the model through one of the ways that only large models take otherwise.
fn simulator(model: &Arc<Model>, way: usize) -> Simulator {
    let (depth, always_cuts) = ([0, 1, 0, 2, 0][way % 5], way % 5 < 4);
    let depths = if always_cuts { (depth, DEPTHS) } else { (0, 0) };
    let tuning = Tuning {
        probed: 0,
        large: if way % 11 < 2 { 256 } else { 8 },
        depths,
        most_instances: if way % 13 < 4 { 2 } else { 1 << 17 },
        always_cuts,
    };
    let [few_rules, huge] =
        [way.is_multiple_of(3), way.is_multiple_of(7)].map(|is_so| if is_so { 0 } else { usize::MAX });
    Simulator::tuned(Arc::clone(model), tuning, few_rules, huge).unwrap()
}

/// Each rule is cut at the top in the first round, and below it in the second. Some are cut deeper, or not at all.
fn way(number: usize) -> usize {
    5 * number + if number % 4 == 3 { 2 } else { 0 } + number / RULES.len()
}

/// What the plain stepper finds in a state.
#[derive(Default)]
struct Steps {
    by_rule: BTreeMap<(RuleId, Option<ActionId>), f64>,
    by_target: HashMap<(Option<ActionId>, Canonical), f64>,
}

fn steps(simulator: &Simulator, state: &State) -> Steps {
    let (reactions, mut steps) = (&simulator.reactions, Steps::default());
    let visit = |target: &mut State, Match { instance, occurrences, .. }: Match| {
        for action in instance.actions_or_none() {
            let weight = instance.weight * occurrences.to_f64();
            *steps.by_rule.entry((reactions.first_branch(instance.rule), action)).or_default() += weight;
            *steps.by_target.entry((action, Canonical::of(target))).or_default() += weight;
        }
        ControlFlow::<()>::Continue(())
    };
    assert!(Stepper::default().for_each_successor(reactions, &mut state.clone(), Reduction::Pattern, visit).is_ok());
    steps
}

fn observed(simulator: &Simulator, name: &str) -> (Observed, Test) {
    let (reactions, span) = (&simulator.reactions, &simulator.reactions.rule(RuleId(0)).span);
    let test = || reactions.test(&reactions.model().instance(name, &[], span).unwrap());
    let Test::Pattern(pattern) = test() else { panic!("no pattern") };
    (Observed::new(reactions, pattern), test())
}

#[test]
fn what_is_enabled_and_observed_is_what_the_plain_stepper_finds() {
    let (mut random, mut taken, mut bounds) = (ChaCha8Rng::seed_from_u64(1), 0, 0);
    for number in 0..2 * RULES.len() {
        let text = random_model(number, &mut random);
        let simulator = simulator(&model(&text), way(number));
        let chosen = (0..PATTERNS.len()).choose_multiple(&mut random, 4);
        let patterns = Vec::from_iter(chosen.iter().map(|at| observed(&simulator, &format!("p{at}"))));
        let mut stepper = IncrementalStepper::new(&simulator, patterns.iter().map(|it| it.0.footprint()));
        let mut observers = Vec::from_iter(patterns.iter().map(|_| Observer::default()));
        for length in [2, 5, 1] {
            stepper.restart().unwrap();
            for _ in 0..length {
                // Some are looked at only now and then, so that they must catch up with several steps.
                for ((pattern, test), observer) in
                    patterns.iter().zip(&mut observers).filter(|_| random.random_bool(0.7))
                {
                    let maps = Tester::default().maps(test, &stepper.tracked.state, Reduction::Pattern).unwrap();
                    let count = maps.times(&test.share().unwrap()).to_f64();
                    assert_eq!(observer.count(pattern, &mut stepper.tracked).unwrap(), count, "{chosen:?} {text}");
                    assert_eq!(observer.occurs(pattern, &mut stepper.tracked).unwrap(), count > 0.0, "{text}");
                }
                let expected = steps(&simulator, &stepper.tracked.state);
                assert_eq!(stepper.update(&mut random).unwrap(), !expected.by_rule.is_empty(), "{text}");
                let is_real = |action| expected.by_rule.keys().any(|key| key.1 == action);
                assert!(stepper.enabled().iter().all(|it| is_real(it.action)), "{text}");
                if expected.by_rule.is_empty() {
                    break;
                }
                let drawn = stepper.draw(&mut random).unwrap();
                stepper.confirm_rules(&mut random).unwrap();
                let found = stepper.enabled();
                assert!(found.iter().map(|it| (it.rule, it.action)).eq(expected.by_rule.keys().copied()), "{text}");
                for (found, &weight) in found.iter().zip(expected.by_rule.values()) {
                    let excess = found.weight / weight - 1.0;
                    assert!(excess > -1e-12 && (found.is_bound || excess < 1e-12), "{found:?} {weight} {text}");
                    bounds += usize::from(found.is_bound);
                }
                stepper.fire(drawn.instance).unwrap();
                assert!(
                    expected.by_target.contains_key(&(drawn.action, Canonical::of(&stepper.tracked.state))),
                    "{text}"
                );
                taken += 1;
            }
        }
    }
    assert!(taken > 550 && bounds > 400, "{taken} {bounds}");
}

/// The draws are made after a few steps, so that they depend on what was brought up to date.
#[test]
fn each_successor_is_drawn_with_its_probability_and_after_the_right_time() {
    const DRAWS: usize = 250;
    let (mut random, mut chi_square, mut freedom) = (ChaCha8Rng::seed_from_u64(2), 0.0, 0.0);
    let (mut times, mut waits) = (0.0, 0.0);
    for number in 0..2 * RULES.len() {
        let text = random_model(number, &mut random);
        let simulator = simulator(&model(&text), way(number));
        let mut stepper = IncrementalStepper::new(&simulator, std::iter::empty());
        stepper.restart().unwrap();
        for _ in 0..2 {
            if stepper.update(&mut random).unwrap() {
                let drawn = stepper.draw(&mut random).unwrap();
                stepper.fire(drawn.instance).unwrap();
            }
        }
        let (Steps { by_target, .. }, mut counts) = (steps(&simulator, &stepper.tracked.state), HashMap::new());
        let mut totals = HashMap::<_, f64>::new();
        by_target.iter().for_each(|(key, weight)| *totals.entry(key.0).or_default() += weight);
        let (mut targets, mut plain) = (HashMap::new(), Stepper::default());
        stepper.tracked.tuning.most_instances = 1 << 17;
        for _ in 0..if totals.is_empty() { 0 } else { DRAWS } {
            // Otherwise the null steps of so many draws would soon end the parts.
            stepper.tracked.steps += 1;
            assert!(stepper.update(&mut random).unwrap());
            let drawn = stepper.draw(&mut random).unwrap();
            let reactions = stepper.tracked.reactions();
            let (instance, at) = (reactions.instance(drawn.instance), stepper.picked());
            let (places, wires) = at.images(reactions.rewrite(instance.rule).redex());
            let target = targets.entry((drawn.instance, places.to_vec(), wires.to_vec())).or_insert_with(|| {
                let mut state = stepper.tracked.state.clone();
                plain.apply(reactions, &mut state, instance, at).unwrap();
                plain.settle(reactions, &mut state).unwrap();
                Canonical::of(&state)
            });
            *counts.entry((drawn.action, target.clone())).or_insert(0.0) += 1.0;
            if drawn.wait > 0.0 {
                (times, waits) = (times + drawn.wait * totals[&None], waits + 1.0);
            }
        }
        assert!(counts.keys().all(|key| by_target.contains_key(key)), "{text}");
        let mut own = 0.0;
        for (key, weight) in &by_target {
            let expected = DRAWS as f64 * weight / totals[&key.0] / totals.len() as f64;
            own += (counts.get(key).unwrap_or(&0.0) - expected).powi(2) / expected;
        }
        let degrees = by_target.len().saturating_sub(1) as f64;
        assert!(own < degrees + 6.0 * (2.0 * degrees).sqrt() + 10.0, "{own} for {degrees}: {text}");
        (chi_square, freedom) = (chi_square + own, freedom + degrees);
    }
    assert!(freedom > 500.0 && (chi_square - freedom).abs() < 4.0 * (2.0 * freedom).sqrt(), "{chi_square} {freedom}");
    assert!(waits > 4000.0 && (times - waits).abs() < 4.0 * f64::sqrt(waits), "{times} {waits}");
}

/// The time of each step, with the ids and labels of the nodes after it.
fn run(stepper: &mut IncrementalStepper, seed: u64, length: usize) -> Vec<(f64, Vec<(u32, u64)>)> {
    let (mut random, mut run) = (ChaCha8Rng::seed_from_u64(seed), Vec::new());
    stepper.restart().unwrap();
    while run.len() < length && stepper.update(&mut random).unwrap() {
        let drawn = stepper.draw(&mut random).unwrap();
        stepper.fire(drawn.instance).unwrap();
        let state = &stepper.tracked.state;
        run.push((drawn.wait, state.nodes().map(|node| (node.0, state.label(node).hash)).collect()));
    }
    run
}

#[test]
fn a_run_does_not_depend_on_those_that_were_undone_before_it() {
    let (mut random, mut undone) = (ChaCha8Rng::seed_from_u64(3), 0);
    for number in 0..2 * RULES.len() {
        let text = random_model(number, &mut random);
        let simulator = simulator(&model(&text), way(number));
        let [mut used, mut new] = [(); 2].map(|()| IncrementalStepper::new(&simulator, std::iter::empty()));
        for (seed, length) in (0..).zip([1, 3, 2, 1]) {
            run(&mut used, seed, length);
            undone += usize::from(used.tracked.can_rewind());
        }
        assert!(run(&mut used, 9, 12) == run(&mut new, 9, 12), "{text}");
    }
    assert!(undone > 100, "{undone}");
}

#[test]
fn each_method_of_listing_has_the_exact_weight() {
    // Pairs of twins outgrow the list and are counted. Pairs on names of their own are then listed after all.
    for nodes in ["par(90, D{p})".to_owned(), Vec::from_iter((0..90).map(|name| format!("D{{p{name}}}"))).join(" | ")] {
        let rule = "react meet = D{x} | D{y} -[2]-> D{x} | {y};";
        let model = model(&format!("{rule} big s = {nodes}; begin sbrs init s; rules = [{{meet}}]; end"));
        let (simulator, mut random) = (Simulator::new(model).unwrap(), ChaCha8Rng::seed_from_u64(0));
        for is_exact in [true, false] {
            let mut stepper = IncrementalStepper::new(&simulator, std::iter::empty());
            is_exact.then(|| stepper.keep_exact());
            stepper.restart().unwrap();
            for left in (2..=90).rev() {
                assert!(stepper.update(&mut random).unwrap());
                assert_eq!(
                    (stepper.enabled()[0].weight, stepper.enabled()[0].is_bound),
                    (f64::from(left * (left - 1)), !is_exact)
                );
                let drawn = stepper.draw(&mut random).unwrap();
                stepper.fire(drawn.instance).unwrap();
            }
            assert!(!stepper.update(&mut random).unwrap());
        }
    }
}

/// Takes some steps in a state with `SIZE` in its text, and gives the work that the searches took after the first.
fn work(text: &str, size: usize) -> usize {
    let simulator = Simulator::new(model(&text.replace("SIZE", &size.to_string()))).unwrap();
    let mut stepper = IncrementalStepper::new(&simulator, std::iter::empty());
    run(&mut stepper, 0, 1);
    let before = stepper.tracked.work;
    (1..6).for_each(|seed| assert_eq!(run(&mut stepper, seed, 8).len(), 8, "{text}"));
    stepper.tracked.work - before
}

#[test]
fn steps_and_restarts_take_no_more_work_in_a_larger_state() {
    for (rule, start) in [
        ("T | N(0) -[1]-> T | T", "par(SIZE, T | N(0))"),
        ("A.(T | id) | A.(N(0) | id) -[1]-> /e (A.(D{e} | id) | A.(D{e} | id))", "par(SIZE, A.(T | N(0)))"),
        ("A.(T | N(0) | id) | N(1) -[1]-> A.(N(1) | id) | T", "par(3, A.par(SIZE, T | N(0))) | par(SIZE, N(1))"),
        ("D{x} || M(?a){x} -[a]-> T || M(a + 1){x}", "par(SIZE, D{p} | D{q} | M(1){p} | M(2){q})"),
        ("N(?a) | N(?b) -[a + b]-> N(a) | T if a < b", "par(SIZE, N(1) | N(2) | N(3))"),
        ("T -[1]-> N(0) if !A.(N(0) | id) in ctx, T in ctx", "par(SIZE, T | A.1)"),
        ("A.(T | id) -[1]-> A.(N(0) | id) if !N(1) in param", "par(2, A.par(SIZE, T)) | A.(N(1) | T)"),
    ] {
        let text = format!("react r = {rule}; big s = {start}; begin sbrs init s; rules = [{{r}}]; end");
        let [small, large] = [400, 2000].map(|size| work(&text, size));
        assert!(large < 400 && large <= small + 40, "{rule}: {small} {large}");
    }
}

#[test]
fn a_step_concerns_few_of_many_rules() {
    let rules = String::from_iter((0..200).map(|at| format!("react r{at} = R({at}).(T | id) -[1]-> R({at}).id;")));
    let [names, rooms] =
        [("r", ""), ("R(", ").(T | T)")].map(|(a, b)| Vec::from_iter((0..200).map(|at| format!("{a}{at}{b}"))));
    let (names, rooms) = (names.join(", "), rooms.join(" | "));
    let text = format!("fun ctrl R(n) = 0; {rules} big s = {rooms}; begin sbrs init s; rules = [{{{names}}}]; end");
    let (simulator, mut random) = (Simulator::new(model(&text)).unwrap(), ChaCha8Rng::seed_from_u64(0));
    let mut stepper = IncrementalStepper::new(&simulator, std::iter::empty());
    assert_eq!(run(&mut stepper, 0, 500).len(), 400);
    run(&mut stepper, 1, 30);
    assert!(stepper.update(&mut random).unwrap());
    stepper.confirm_rules(&mut random).unwrap();
    assert_relative_eq!(stepper.enabled().iter().map(|it| it.weight).sum::<f64>(), 370.0);
    assert!(work(&text, 0) < 200);
}

#[test]
fn a_long_run_forgets_its_instances() {
    let model = model(
        "react count = N(?a) | M(?b){x} -[1]-> N(a + 1) | M(b + 2){x}; big s = N(0) | M(0){p};
         begin sbrs init s; rules = [{count}]; end",
    );
    let mut simulator = Simulator::new(model).unwrap();
    simulator.tuning.most_instances = 100;
    let mut stepper = IncrementalStepper::new(&simulator, std::iter::empty());
    run(&mut stepper, 0, 1000);
    let reactions = stepper.tracked.reactions();
    let end = stepper.tracked.state.to_bigraph(reactions.labels()).print(&reactions.model().signature);
    assert!(end.contains("N(1000)") && end.contains("M(2000)") && reactions.instance_ids() < 300, "{end}");
}

#[test]
fn null_steps_neither_enable_a_class_nor_hide_a_deadlock() {
    // Every pair of the first rule clashes or fails its guard, and the second can take the one `T` just once.
    let model = model(
        "react never = A.(N(?a) | id) | A.(M(?b){x} | id) -[1]-> A.id | A.id | {x} if a + b > 5;
         react once = T -[1]-> 1; big s = T | A.(N(3) | M(3){p}) | par(150, A.(N(1) | M(1){p}));
         begin sbrs init s; rules = [{never}, {once}]; end",
    );
    let simulator = Simulator::new(model).unwrap();
    let run = run(&mut IncrementalStepper::new(&simulator, std::iter::empty()), 0, 5);
    assert_eq!(Vec::from_iter(run.iter().map(|step| step.1.len())), [453]);
}
