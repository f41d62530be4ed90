//! The incremental stepper against the successor function.

use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow;
use std::sync::Arc;

use approx::assert_relative_eq;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::observe::{FormulaTracker, Program};
use super::walker::Walker;
use super::{Effort, Options, estimate};
use crate::check::{self, Properties, Subject};
use crate::results::{Answer, Estimate};
use crate::system::{Atom, System};
use base::source::{Remedy, Source};
use base::{Limits, Stop};
use bigraphs::engine::{Canonical, Reduction};
use bigraphs::language::{self, Model};
use bigraphs::semantics::incremental::Simulator;
use bigraphs::semantics::{ActionId, Match, Stepper, Tester};
use bigraphs::testing::valued::{Flavour, twins};

const CONTROLS: &str = "ctrl A = 0; ctrl B = 1; atomic ctrl C = 2; atomic ctrl D = 1; atomic fun ctrl N(n) = 0;";

/// Between them they make every kind of edit, and depend on every kind of touch.
const RULES: [&str; 20] = [
    "A.id | A.id -[1]-> A.(A.id | id)",
    "A.(A.id | id) -[2]-> A.id | A.id",
    "A.1 -[3]-> /e B{e}.1",
    "/e B{e}.id -[1]-> A.id",
    "A.id || B{x}.id -[0.5]-> A.id || B{x}.id @ [1, 0]",
    "(D{x} | A.id) || B{y}.id -[1]-> A.id || B{y}.(D{x} | id)",
    "B{x}.(D{y} | id) -[2]-> D{x} | B{y}.id",
    "/e D{e} | D{x} -[1]-> D{x} | D{x}",
    "D{x} | D{x} -[1]-> D{x} | /e D{e}",
    "/e (D{e} || D{e}) -[4]-> /e D{e} || /e D{e}",
    "C{x, y} | D{x} -[1]-> C{y, y} | D{x}",
    "C{x, y} || D{z} -[0.2]-> C{x, z} || D{y}",
    "A.id | A.id | A.id -[0.3]-> A.id | A.(A.id | id)",
    "A.(N(0) | id) -[1]-> A.id | N(1)",
    "N(1) | A.id -[1]-> A.(N(0) | id)",
    "A.id -[0.1]-> A.(id | id) @ [0, 0] if !A.id in param",
    "B{x}.id -[1]-> B{x}.1 @ [] if A.(D{y} | id) in param",
    "A.id -[1]-> /e B{e}.id if !N(1) in ctx",
    "D{x} -[1]-> /e D{e} | {x} if B{y}.1 in state",
    "A.1 -[1]-> A.N(0) if beside_d in state",
];

const PATTERNS: [&str; 5] = ["A.1", "A.id | A.id", "/e (D{e} || D{e})", "A.id || B{x}.(D{y} | id)", "C{x, y} | D{y}"];

fn load(text: &str) -> Arc<Model> {
    Arc::new(language::load(&Source::new("test.big", text), &[]).unwrap())
}

fn bind(model: &Model, text: &str) -> Properties {
    check::bind(&[Source::new("test.pctl", text)], Subject::Simulated(model), &[], &[]).unwrap()
}

fn forest(random: &mut ChaCha8Rng, depth: u32) -> String {
    let tree = |random: &mut ChaCha8Rng| {
        let [x, y] = [(); 2].map(|()| *["p", "e", "f", "g"].choose(random).unwrap());
        match random.random_range(0..9) {
            0 => format!("C{{{x}, {y}}}"),
            1 | 2 => format!("D{{{x}}}"),
            3 => format!("N({})", random.random_range(0..2)),
            4 => format!("B{{{x}}}.({})", forest(random, depth - 1)),
            _ => format!("A.({})", forest(random, depth - 1)),
        }
    };
    let trees = (0..random.random_range(depth..=3 * depth)).map(|_| tree(random));
    trees.chain(["1".into()]).collect::<Vec<_>>().join(" | ")
}

fn random_model(random: &mut ChaCha8Rng) -> String {
    let mut text = format!("{CONTROLS} spatial beside_d = redex(0) & near(2, [D{{x}}]);");
    text += "react tidy = N(1) | N(1) -[1]-> N(0);";
    text.extend(RULES.choose_multiple(random, 9).enumerate().map(|(at, rule)| format!("react r{at} = {rule};")));
    text += &format!("big s = /e /f /g ({{e, f, g}} | {});", forest(random, 2));
    let classes = ["{r0, r1, r2, r3, r4, r5, r6, r7, r8}", "(tidy), {r0, r1}, {r2, r3, r4, r5}, {r6, r7, r8}"];
    let system = [
        format!("sbrs init s; rules = [{}];", classes[0]),
        format!("pbrs init s; rules = [{}];", classes[1]),
        format!("abrs init s; rules = [{}]; actions = [a = {{r0, r1, r2}}, b = {{r2, r3}}];", classes[0]),
    ];
    format!("{text} begin {} end", system.choose(random).unwrap())
}

/// Checks the walker's propensities against the successor function, and gives the weight of each successor.
fn check_propensities(walker: &mut Walker, stepper: &mut Stepper, reduction: Reduction) -> HashMap<Canonical, f64> {
    let (mut state, mut expected, mut successors) = (walker.state().clone(), BTreeMap::new(), HashMap::new());
    if reduction == Reduction::Twins {
        state.find_twins();
    }
    let flow = stepper.for_each_successor(
        walker.reactions(),
        &mut state,
        reduction,
        |state, Match { instance, occurrences, .. }| {
            let weight = instance.weight * occurrences.to_f64();
            instance.actions_or_none().for_each(|action| {
                *expected.entry((walker.reactions().first_branch(instance.rule), action)).or_insert(0.0) += weight
            });
            *successors.entry(Canonical::of(state)).or_insert(0.0) += weight;
            ControlFlow::<()>::Continue(())
        },
    );
    assert!(flow.is_ok());
    let enabled = walker.enabled().unwrap();
    assert_eq!(Vec::from_iter(enabled.iter().map(|it| (it.rule, it.action))), Vec::from_iter(expected.keys().copied()));
    for (found, &expected) in enabled.iter().zip(expected.values()) {
        let weight = if found.is_bound { found.weight.min(expected) } else { found.weight };
        assert_relative_eq!(weight, expected, max_relative = 1e-12);
    }
    successors
}

#[test]
fn the_walker_agrees_with_the_successor_function() {
    let (mut random, mut steps) = (ChaCha8Rng::seed_from_u64(1), 0);
    let formulas: String = PATTERNS.iter().map(|it| format!("count(big({it})); big({it});")).collect();
    for seed in 0..60 {
        let text = random_model(&mut random);
        println!("{text}");
        let model = load(&text);
        let (properties, simulator) = (bind(&model, &formulas), Simulator::new(Arc::clone(&model)).unwrap());
        let mut program = Program::new(&simulator, &properties);
        let observables: Vec<_> = properties.list.iter().map(|property| program.add(property.formula)).collect();
        let (mut walker, mut tracker, mut stepper) =
            (program.walker(), FormulaTracker::new(&program), Stepper::default());
        let test = |atom: &Atom| match atom {
            Atom::Predicate(predicate) => simulator.reactions.test(predicate),
            _ => panic!("no pattern"),
        };
        let tests: Vec<_> = properties.atoms.iter().map(test).collect();
        for run in 0..2 {
            walker.start(seed, run).unwrap();
            tracker.restart();
            while walker.sojourn.steps < 20 && walker.state().size() < 40 {
                // Some are looked at only now and then, so that they must catch up with several steps.
                for (pair, test) in observables.chunks(2).zip(&tests).filter(|_| random.random_bool(0.7)) {
                    let maps = Tester::default().maps(test, walker.state(), Reduction::Pattern).unwrap();
                    let count = maps.times(&test.share().unwrap()).to_f64();
                    assert_eq!(tracker.number(pair[0], &mut walker).unwrap(), count);
                    assert_eq!(tracker.holds(pair[1], &mut walker).unwrap(), count > 0.0);
                }
                let reduction = if run == 0 { Reduction::Pattern } else { Reduction::Twins };
                let successors = check_propensities(&mut walker, &mut stepper, reduction);
                if walker.sojourn.exit.is_none() {
                    break;
                }
                walker.advance().unwrap();
                assert!(successors.contains_key(&Canonical::of(walker.state())));
                steps += 1;
            }
        }
    }
    assert!(steps > 1500, "{steps}");
}

#[test]
fn the_walker_has_the_choices_that_exploring_finds() {
    let mut steps = 0;
    for (seed, flavour) in (0..150).zip([Flavour::Rates, Flavour::Choices, Flavour::Timed].into_iter().cycle()) {
        let text = twins(seed, flavour).plain;
        let model = load(&text);
        let Ok(space) = crate::explore::explore(Arc::clone(&model)) else { continue };
        let (simulator, matrix) = (Simulator::new(model).unwrap(), space.matrix());
        let explored = |state: usize| Canonical::of(&simulator.reactions.state(&space.state(state).unwrap()));
        let (mut walker, mut state) = (Walker::new(&simulator, std::iter::empty()), 0);
        walker.start(seed, 0).unwrap();
        while let Some(exit) = walker.sojourn.exit.filter(|_| walker.sojourn.steps < 30) {
            let name =
                |action: Option<ActionId>| action.map(|it| &*simulator.reactions.model().actions[it.index()].name);
            let mut totals = BTreeMap::new();
            walker
                .stepper
                .enabled()
                .iter()
                .for_each(|it| *totals.entry((it.action, it.choice)).or_insert(0.0) += it.weight);
            let actions = Vec::from_iter(matrix.choices(state).map(|choice| space.action(choice)));
            assert_eq!(Vec::from_iter(totals.keys().map(|key| name(key.0))), actions, "{text}");
            if flavour == Flavour::Rates {
                let rate: f64 = matrix.values()[matrix.entries(state)].iter().sum();
                assert_relative_eq!(totals[&(None, 0)], rate, max_relative = 1e-12);
            } else if flavour == Flavour::Timed {
                assert_eq!(walker.sojourn.until - walker.sojourn.from, f64::from(name(exit.action) == Some("tick")));
            }
            walker.advance().unwrap();
            let choices = matrix.choices(state).filter(|&choice| space.action(choice) == name(exit.action));
            let mut targets =
                choices.flat_map(|choice| &matrix.columns()[matrix.entries(choice)]).map(|&it| it as usize);
            state = targets.find(|&target| explored(target) == Canonical::of(walker.state())).expect(&text);
            steps += 1;
        }
        assert_eq!(walker.sojourn.exit.is_none(), space.deadlocks()[state], "{text}");
    }
    assert!(steps > 1500, "{steps}");
}

#[test]
fn a_resumed_run_depends_only_on_what_was_saved_and_on_its_stream() {
    let (mut random, mut differing) = (ChaCha8Rng::seed_from_u64(4), 0);
    let rest = |walker: &mut Walker| {
        let mut sojourns = vec![(walker.sojourn.steps, walker.sojourn.until, Canonical::of(walker.state()))];
        while walker.sojourn.exit.is_some() && sojourns.len() < 6 {
            walker.advance().unwrap();
            sojourns.push((walker.sojourn.steps, walker.sojourn.until, Canonical::of(walker.state())));
        }
        sojourns
    };
    for seed in 0..30 {
        let simulator = Simulator::new(load(&random_model(&mut random))).unwrap();
        let [mut one, mut other] = [(); 2].map(|()| Walker::new(&simulator, std::iter::empty()));
        one.start(seed, 0).unwrap();
        let (steps, _, state) = rest(&mut one).pop().unwrap();
        let (saved, from) = (one.save(), one.sojourn.from);
        rest(&mut one);
        let [first, second] = [&mut one, &mut other].map(|walker| {
            walker.resume(&saved, seed, 1).unwrap();
            assert_eq!(walker.sojourn.from, from);
            rest(walker)
        });
        assert!(first == second && (first[0].0, &first[0].2) == (steps, &state));
        one.resume(&saved, seed, 2).unwrap();
        differing += usize::from(rest(&mut one) != first);
    }
    assert!(differing > 20, "{differing}");
}

/// Each uses up a `T`, so every settling ends. Which occurrence gets it matters.
const COMPETING: [&str; 7] = [
    "T || A.id -[1]-> 1 || A.(N(0) | id)",
    "T || B{x}.id -[1]-> 1 || (D{x} | id)",
    "T || D{x} || D{y} -[1]-> 1 || D{y} || ({x} | D{y})",
    "T || C{x, y} -[1]-> 1 || (C{x, x} | {y})",
    "T || (A.id | A.id) -[1]-> 1 || A.(A.id | id)",
    "T || A.id || B{x}.id -[1]-> 1 || A.id || B{x}.id @ [1, 0] if !N(1) in param",
    "T || D{x} -[1]-> 1 || ({x} | /e (D{e} | D{e}))",
];

#[test]
fn simulating_and_checking_take_the_same_steps_when_instantaneous_rules_compete() {
    let (mut random, mut steps, mut warned) = (ChaCha8Rng::seed_from_u64(2), 0, 0);
    for seed in 0..120 {
        let mut text = format!("{CONTROLS} atomic ctrl T = 0; atomic ctrl Fuel = 0;");
        for (name, rule) in ["i", "j"].iter().zip(COMPETING.choose_multiple(&mut random, 2)) {
            text += &format!("react {name} = {rule};");
        }
        text += &format!("react burn = Fuel -[1]-> par({}, T);", random.random_range(1..4));
        text += "react move = Fuel || (A.id | A.id) -[1]-> T || A.(A.id | id);";
        // Copies give ties that only the whole state can break, and many of them give very many embeddings.
        let copies = [1, 2, 2, 9][seed as usize % 4];
        let (own, copied) = (forest(&mut random, 2), forest(&mut random, 1));
        text +=
            &format!("big s = /e /f /g ({{e, f, g}} | par(3, Fuel) | {own} | par({copies}, /g ({{g}} | {copied})));");
        text += "begin pbrs init s; rules = [(i, j), {burn, move}]; end";
        println!("{text}");
        let model = load(&text);
        let space = crate::explore::explore(Arc::clone(&model)).unwrap();
        warned += usize::from(!space.warnings(|_| Vec::new()).is_empty());
        let simulator = Simulator::new(model).unwrap();
        let explored = |state: usize| Canonical::of(&simulator.reactions.state(&space.state(state).unwrap()));
        let mut walker = Walker::new(&simulator, std::iter::empty());
        for run in 0..4 {
            let mut state = 0;
            walker.start(seed, run).unwrap();
            while walker.sojourn.exit.is_some() {
                walker.advance().unwrap();
                let (reached, matrix) = (Canonical::of(walker.state()), space.matrix());
                let mut successors = matrix.columns()[matrix.entries(state)].iter().map(|&next| next as usize);
                state = successors.find(|&next| explored(next) == reached).expect("the checker has this step");
                steps += 1;
            }
        }
    }
    assert!(steps > 1400 && warned > 60, "{steps} {warned}");
}

#[test]
fn very_many_embeddings_are_counted_and_drawn_by_weight() {
    let model = load(&format!(
        "{CONTROLS} react split = par(31, D{{x}}) | B{{x}}.id -[1]-> par(30, D{{x}}) | B{{x}}.(D{{x}} | id);
         big s = par(50, D{{p}}) | B{{p}}.1 | par(51, D{{q}}) | B{{q}}.1;
         begin pbrs init s; rules = [{{split}}]; end"
    ));
    let simulator = Simulator::new(Arc::clone(&model)).unwrap();
    let mut walker = Walker::new(&simulator, std::iter::empty());
    walker.start(0, 0).unwrap();
    // C(50, 31) and C(51, 31), which are as 20 to 51.
    assert_eq!(walker.stepper.enabled()[0].weight, 30_405_943_383_200.0 + 77_535_155_627_160.0);
    let found = estimates(&model, "P=? [ X big(par(50, D{x}) | par(50, D{y})) ];", 400, 0.999, 0);
    assert!(found[0].lower < 51.0 / 71.0 && 51.0 / 71.0 < found[0].upper && found[0].lower > 0.55, "{found:?}");
}

#[test]
fn a_crowd_without_the_rest_of_its_pattern_is_not_listed() {
    let model = load(&format!(
        "{CONTROLS} big s = par(60, D{{p}}) | B{{p}}.1 | par(9, B{{q}}.A.1); begin pbrs init s; rules = []; end"
    ));
    let found = estimates(&model, "P=? [ big(par(31, D{x}) | B{x}.(A.1 | id)) ];", 1, 0.5, 0);
    assert_eq!(found[0].value, Some(0.0));
}

fn estimates(model: &Arc<Model>, properties: &str, runs: u64, confidence: f64, seed: u64) -> Vec<Estimate> {
    let options = Options { effort: Effort::Runs(runs), confidence, seed, max_steps: None };
    let found = estimate(Arc::clone(model), None, &bind(model, properties), &options).unwrap();
    let number = |outcome: crate::results::Outcome| match outcome.answer {
        Answer::Number(estimate) => estimate,
        other => panic!("{other:?}"),
    };
    found.outcomes.into_iter().map(number).collect()
}

#[test]
fn a_limit_inside_one_search_leaves_the_answer_unknown() {
    let nodes = Vec::from_iter((0..40).map(|value| format!("A.N({value})"))).join(" | ");
    let text = format!(
        "{CONTROLS} react r = N(0) | par(15, A.id) -[1]-> par(15, A.id) if !N(_) in param;
         big s = N(0) | {nodes}; begin pbrs init s; rules = [{{r}}]; end"
    );
    let limits = Limits { timeout: Some(std::time::Duration::ZERO), ..Limits::default() };
    let model = Arc::new(language::load_within(&Source::new("test.big", &text), &[], &limits).unwrap());
    let properties = bind(&model, r#"P=? [ F "deadlock" ];"#);
    limits.start_phase();
    let options = Options { effort: Effort::Runs(10), confidence: 0.95, seed: 0, max_steps: None };
    let outcome = &estimate(Arc::clone(&model), None, &properties, &options).unwrap().outcomes[0];
    assert_eq!(outcome.answer, Answer::Number(Estimate { value: None, lower: 0.0, upper: 1.0, exact: None }));
    assert_eq!(outcome.remedies, [Remedy::AllowMoreTime]);
    let length = super::Length { steps: 1, time: f64::INFINITY };
    let run = super::record_run(model, 0, &length, super::Detail::States);
    assert_eq!(run.err().and_then(|error| error.stop()), Some(Stop::Time));
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_that_doubles_its_state_ends_at_the_limit_on_memory() {
    let text = format!(
        "{CONTROLS} react r = A.id -[1]-> A.(id | id) @ [0, 0]; big s = A.N(0); begin pbrs init s; rules = [{{r}}]; end"
    );
    let limits = Limits { max_memory: Some(1 << 20), ..Limits::default() };
    let model = Arc::new(language::load_within(&Source::new("test.big", &text), &[], &limits).unwrap());
    let options = Options { effort: Effort::Runs(1), confidence: 0.95, seed: 0, max_steps: None };
    let outcome =
        &estimate(Arc::clone(&model), None, &bind(&model, "P=? [ F big(N(1)) ];"), &options).unwrap().outcomes[0];
    assert!(outcome.answer.is_unknown() && outcome.notes[0].starts_with("the limit on memory"), "{outcome:?}");
}

#[test]
fn a_recorded_run_has_the_rewritings_of_its_steps() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let length = super::Length { steps: 12, time: f64::INFINITY };
    let mut instantaneous = 0;
    for seed in 0..40 {
        let model = load(&random_model(&mut random).replace("big s =", "big s = N(1) | A.N(0) | A.N(0) |"));
        let [plain, explained] = [super::Detail::States, super::Detail::Changes]
            .map(|detail| super::record_run(Arc::clone(&model), seed, &length, detail).unwrap().path.steps);
        assert!(plain.iter().map(|it| (it.time, &it.bigraph)).eq(explained.iter().map(|it| (it.time, &it.bigraph))));
        let reactions = Simulator::new(model).unwrap().reactions;
        let key = |bigraph| Canonical::of(&reactions.state(bigraph));
        for pair in explained.windows(2) {
            let (rewritings, states) = (&pair[1].rewritings, [0, 1].map(|at| pair[at].bigraph.as_ref().unwrap()));
            assert_eq!(rewritings[0].rule, pair[1].rules[0]);
            assert_eq!([&rewritings[0].before, &rewritings.last().unwrap().after].map(key), states.map(key));
            assert!(rewritings[1..].iter().all(|it| it.is_instantaneous && it.rule == "tidy"));
            instantaneous += rewritings.len() - 1;
        }
    }
    assert!(instantaneous > 0);
}
