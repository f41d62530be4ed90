//! Whole explorations against brute force, and the cases that brute force cannot reach.

use std::collections::HashMap;
use std::sync::Arc;

use dashu::rational::RBig;

use super::{StateSpace, explore};
use crate::system::{Atom, System};
use base::source::{Diagnostic, Source};
use base::{Limits, Stop};
use bigraphs::engine::{Canonical, NodeLabels, State};
use bigraphs::language::{Model, Predicate, Rule, Scope, load_within};
use bigraphs::structure::Bigraph;
use bigraphs::testing::naive::{self, Map};
use bigraphs::testing::random::{CONTROLS, Random, signature};

fn model(text: &str) -> Arc<Model> {
    model_within(text, &Limits::default())
}

fn model_within(text: &str, limits: &Limits) -> Arc<Model> {
    Arc::new(
        load_within(&Source::new("test.big", text), &[], limits)
            .unwrap_or_else(|errors| panic!("{}\n{text}", errors[0])),
    )
}

fn build(text: &str, max_states: usize) -> Result<StateSpace, Diagnostic> {
    explore(model_within(text, &Limits { max_states: Some(max_states), ..Limits::default() }))
}

pub(super) fn on_threads<T: Send>(threads: usize, task: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(task)
}

fn random_model(random: &mut Random) -> String {
    let mut text: String = CONTROLS.iter().map(|(name, arity)| format!("ctrl {name} = {arity};\n")).collect();
    let print = |bigraph: &Bigraph| bigraph.print(&signature());
    for rule in 0..3 {
        let redex = random.redex();
        let (reactum, instantiation) = random.reactum(&redex);
        let condition = match random.below(8) {
            kind @ 0..4 => {
                format!("if {}({}) in {}", ["", "!"][kind / 2], print(&random.redex()), ["ctx", "param"][kind % 2])
            }
            _ => String::new(),
        };
        text += &format!(
            "react r{rule} = {} -[{}]-> {} @ {instantiation:?} {condition};\n",
            print(&redex),
            rule + 1,
            print(&reactum)
        );
    }
    text + &format!("big start = {};\nbegin sbrs init start; rules = [{{r0, r1, r2}}]; end", print(&random.state(7)))
}

fn meets_conditions(rule: &Rule, state: &Bigraph, map: &Map) -> bool {
    rule.conditions.iter().all(|condition| {
        let Predicate::Pattern(pattern) = &condition.predicate else { panic!("no spatial formulas are generated") };
        let in_part = |&node: &usize| {
            !map.nodes.contains(&node) && naive::in_parameter(state, map, node) == (condition.scope == Scope::Parameter)
        };
        naive::embeddings(pattern, state).iter().any(|inner| inner.nodes.iter().all(in_part)) != condition.negated
    })
}

/// The rate to each successor.
fn naive_steps(model: &Model, state: &Bigraph, key: impl Fn(&Bigraph) -> Canonical) -> HashMap<Canonical, RBig> {
    let mut rates = HashMap::<_, RBig>::new();
    for rule in &model.classes[0].rules {
        let embeddings = naive::embeddings(&rule.redex, state);
        let weight = rule.weight.eval(&[]).unwrap().rational().unwrap() / RBig::from(naive::symmetries(&rule.redex));
        for map in embeddings.iter().filter(|map| meets_conditions(rule, state, map)) {
            let alike = embeddings
                .iter()
                .filter(|other| other.nodes_and_edges(&rule.redex) == map.nodes_and_edges(&rule.redex));
            let next = naive::rewrite(state, &rule.redex, &rule.reactum, &rule.instantiation, map);
            *rates.entry(key(&next)).or_default() += &weight / RBig::from(alike.count());
        }
    }
    rates
}

#[test]
fn random_models_have_the_states_and_rates_of_the_definition() {
    let labels = NodeLabels::new(&signature());
    let key = |bigraph: &Bigraph| Canonical::of(&State::new(bigraph, &labels, false));
    let mut transitions = 0;
    for seed in 0..600 {
        let text = random_model(&mut Random::new(seed));
        let (model, space) = (model(&text), build(&text, 24).unwrap());
        let (matrix, entries) = (space.matrix(), space.exact_entries().unwrap());
        let states: Vec<Bigraph> = (0..matrix.states()).map(|state| space.state(state).unwrap()).collect();
        let keys: Vec<Canonical> = states.iter().map(key).collect();
        assert_eq!(keys[0], key(&model.init), "{text}");
        assert!(
            keys.iter().enumerate().all(|(index, key)| !keys[..index].contains(key)),
            "a state is repeated:\n{text}"
        );
        for state in space.unexplored().zeroes().filter(|&state| states[state].nodes.len() <= 9) {
            let steps = matrix.entries(state).filter(|_| !space.deadlocks()[state]);
            let rates: HashMap<_, _> =
                steps.map(|step| (keys[matrix.columns()[step] as usize].clone(), entries[step].clone())).collect();
            assert_eq!(rates, naive_steps(&model, &states[state], key), "seed {seed}, state {state}:\n{text}");
            transitions += rates.len();
            for step in matrix.entries(state).filter(|_| !space.deadlocks()[state]).take(2) {
                let target = matrix.columns()[step] as usize;
                let [replayed] = &space.replay(state, None, target).unwrap()[..] else { panic!("seed {seed}") };
                assert!(replayed.before == states[state] && key(&replayed.after) == keys[target], "seed {seed}");
                assert!(space.rules(step).contains(&replayed.rule), "seed {seed}");
                assert!(state == target || !replayed.change.before.is_empty(), "seed {seed}");
            }
        }
    }
    assert!(transitions > 3000, "only {transitions} transitions were compared");
}

#[test]
fn a_wide_search_is_the_same_on_any_number_of_threads() {
    // The lamp thaws only when hundreds of states are waiting, and every step is followed by an instantaneous one.
    let text = "atomic fun ctrl K(i, n) = 0; atomic ctrl Tick = 0; atomic ctrl Lamp = 0;
        fun react up(i, n) = K(i, n) -[1 + i]-> K(i, n + 1) | Tick; react clear = Tick -[1]-> 1;
        react off = K(0, 4) | K(1, 4) | Lamp -[1]-> K(0, 4) | K(1, 4);
        big s = K(0, 0) | K(1, 0) | K(2, 0) | K(3, 0) | K(4, 0) | Lamp;
        begin sbrs int i = [0:1:4]; int n = [0:1:3]; init s; rules = [(clear), {up(i, n), off}]; end";
    for (max_states, found) in [(2000, 2000), (10_000, 5 * 5 * 5 * 5 * 5 + 5 * 5 * 5)] {
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let space = on_threads(threads, || build(text, max_states)).unwrap();
            (space.matrix().states(), space.matrix().clone().into_parts(), space.class_firings())
        });
        assert_eq!(one.0, found);
        assert!(one == two && one == five, "at {max_states} states");
    }
}

fn error(text: &str) -> String {
    build(text, 1000).err().expect("an error").message
}

/// The number of states, and the entries of the first row.
fn outline(text: &str) -> (usize, Vec<f64>) {
    let space = build(text, 100_000).unwrap();
    (space.matrix().states(), space.matrix().values()[space.matrix().entries(0)].to_vec())
}

#[test]
fn a_choice_among_identical_siblings_is_one_step_with_a_binomial_rate() {
    let text = "atomic ctrl A = 1; atomic ctrl Bud = 0;
        react r = par(31, /x A{x}) -[1]-> Bud; big s = par(50, /x A{x});
        begin sbrs init s; rules = [{r}]; end";
    assert_eq!(outline(text), (2, vec![30_405_943_383_200.0]));
    assert_eq!(build(text, 10).unwrap().occurrences(), 30_405_943_383_200.0);
}

#[test]
fn values_that_come_out_equal_add_symmetries() {
    let text = "atomic fun ctrl K(n) = 0; fun react r(a, b) = K(a) | K(b) -[1]-> 1; big s = K(1) | K(1) | K(2);
        begin sbrs int a = {1}; int b = {1, 2}; init s; rules = [{r(a, b)}]; end";
    let (states, mut rates) = outline(text);
    rates.sort_by(f64::total_cmp);
    assert_eq!((states, rates), (3, vec![1.0, 2.0]));
}

#[test]
fn a_family_of_a_trillion_rules_costs_only_its_matches() {
    let text = "atomic fun ctrl K(n) = 0; fun react r(n) = K(2 * n + 1) -[n]-> K(2 * n - 1); big s = K(11);
        begin sbrs int n = [0:1:1000000000000]; init s; rules = [{r(n)}]; end";
    assert_eq!(outline(text), (6, vec![5.0]));
}

#[test]
fn ports_of_an_inner_name_follow_it() {
    let text = "ctrl Box = 1; atomic ctrl In = 1; atomic ctrl Out = 1;
        react r = Out{y} | /e (e/{i} | Box{e}.id) --> Out{y} | y/{i} | /e Box{e}.id;
        big s = Out{o} | /e Box{e}.In{e}; big joined = Out{o} | /e Box{e}.In{o};
        begin brs init s; rules = [{r}]; preds = {joined}; end";
    let joined = &build(text, 10).unwrap().listed_predicates().unwrap()[0].1;
    assert_eq!(joined.ones().collect::<Vec<_>>(), [1]);
}

#[test]
fn the_initial_state_settles_in_written_order() {
    let text = |start: &str| {
        format!(
            "ctrl Q = 0; ctrl In = 0; atomic ctrl A = 0; atomic ctrl B = 0;
            react take = Q.1 | In.id --> Q.id; big s = Q.1 | {start}; big took_a = Q.A;
            begin brs init s; rules = [(take)]; preds = {{took_a}}; end"
        )
    };
    let took_a = |start| build(&text(start), 10).unwrap().listed_predicates().unwrap()[0].1[0];
    assert_eq!((took_a("In.A | In.B"), took_a("In.B | In.A")), (true, false));
}

#[test]
fn faults_name_the_rule_and_the_state() {
    let cycle = "atomic ctrl A = 0; atomic ctrl B = 0; react there = A --> B; react back = B --> A; big s = A;
        begin brs init s; rules = [(there, back)]; end";
    assert!(error(cycle).contains("rules `there`, `back` repeats a state"), "{}", error(cycle));
    let negative = "atomic fun ctrl K(n) = 0; fun react r(n) = K(n) -[abs(2 * n - 4) - 1]-> K(n + 1); big s = K(0);
        begin sbrs int n = [0:1:1000000000]; init s; rules = [{r(n)}]; end";
    assert_eq!(error(negative), "the rule `r(2)` has the weight -1, which is negative, in the state K(2)");
    let shared = "ctrl A = 0; ctrl B = 0; atomic ctrl C = 0; react r = A.id --> A.1 @ [];
        big s = share C by ([{0, 1}], 2) in (A || B); begin brs init s; rules = [{r}]; end";
    assert!(
        error(shared).starts_with("the rule `r` discards a node that also has a parent outside"),
        "{}",
        error(shared)
    );
}

#[test]
fn new_weights_need_no_new_search_unless_one_becomes_zero() {
    let text = |weight: u32| {
        format!(
            "atomic ctrl A = 0; atomic ctrl B = 0; react r = A -[{weight}]-> B; react stay = A -[1]-> A; big s = A;
            begin pbrs init s; rules = [{{r, stay}}]; end"
        )
    };
    let space = build(&text(1), 10).unwrap().reweigh(model(&text(3))).unwrap().expect("the same states");
    assert_eq!(space.matrix().values()[..2], [0.25, 0.75]);
    assert!(space.reweigh(model(&text(0))).unwrap().is_none());
}

#[test]
fn new_weights_reach_the_instances_of_every_thread() {
    let text = |weight: u32| {
        format!(
            "atomic fun ctrl K(i, n) = 0; fun react up(i, n) = K(i, n) -[{weight} * n + i + 1]-> K(i, n + 1);
            big s = K(0, 0) | K(1, 0) | K(2, 0);
            begin sbrs int i = [0:1:2]; int n = [0:1:19]; init s; rules = [{{up(i, n)}}]; end"
        )
    };
    let explored = |threads, weight| on_threads(threads, || build(&text(weight), 10_000)).unwrap();
    let fresh = explored(1, 7);
    assert_eq!(fresh.matrix().states(), 21 * 21 * 21);
    for threads in [1, 2, 5] {
        let reweighed = explored(threads, 3).reweigh(model(&text(7))).unwrap().expect("the same states");
        assert!(reweighed.matrix().clone().into_parts() == fresh.matrix().clone().into_parts(), "{threads} threads");
        assert!(reweighed.exact_entries() == fresh.exact_entries(), "{threads} threads");
    }
}

#[test]
fn a_derived_label_finds_what_a_scan_would() {
    let cells: Vec<_> = (0..36)
        .map(|cell| format!("Cell({}, {}).{}", cell % 6, cell / 6, if cell == 0 { "Robot" } else { "1" }))
        .collect();
    let text = format!(
        "fun ctrl Cell(x, y) = 0; atomic ctrl Robot = 0; big s = {};
        fun react go(x, y, a, b) = Cell(x - 1, 2 + y).Robot | Cell(a - 1, b + 2).1 --> Cell(x - 1, 2 + y).1 | Cell(a - 1, b + 2).Robot;
        begin brs int x = [1:1:6]; int y = [-2:1:3]; init s; rules = [{{go(x, y, x + 1, y), go(x, y, x, y + 2)}}]; end",
        cells.join(" | ")
    );
    // Six columns of rows 0, 2 and 4: 15 steps east, 12 north, and the loop of the last cell.
    let space = build(&text, 100).unwrap();
    assert_eq!((space.matrix().states(), space.matrix().transitions()), (18, 28));
}

#[test]
fn books_leave_and_rejoin_a_long_shelf() {
    let books: Vec<_> = (0..40).map(|book| format!("Book({book})")).collect();
    let text = format!(
        "atomic fun ctrl Book(n) = 0; ctrl Shelf = 0; ctrl Bag = 0; big s = Bag.1 | Shelf.(Book(0) | {});
        fun react take(n) = Shelf.(Book(n) | id) | Bag.id --> Shelf.id | Bag.(Book(n) | id);
        fun react put(n) = Shelf.id | Bag.(Book(n) | id) --> Shelf.(Book(n) | id) | Bag.id;
        begin brs int n = [0:1:3]; init s; rules = [{{take(n), put(n)}}]; end",
        books.join(" | ")
    );
    // The bag has none, one or both copies of book 0, and any of three others.
    assert_eq!(outline(&text).0, 3 * 8);
}

#[test]
fn a_state_that_doubles_ends_the_search_at_the_memory_limit() {
    // The two copies are in different nodes, since equal siblings would only be counted.
    let text = "ctrl A = 0; ctrl L = 0; ctrl R = 0; react r = A.id --> A.(L.id | R.id) @ [0, 0]; big s = A.1;
        begin brs init s; rules = [{r}]; end";
    let space = explore(model_within(text, &Limits { max_memory: Some(8 << 20), ..Limits::default() })).unwrap();
    assert_eq!(space.stopped(), Some(Stop::Memory));
    assert!(space.matrix().states() <= 14, "{} doublings do not fit", space.matrix().states() - 1);
}

#[test]
fn a_state_a_hundred_thousand_levels_deep_needs_no_deep_stack() {
    let text = "ctrl A = 0; ctrl Top = 0; atomic fun ctrl C(n) = 0; big s = Top.1;
        fun react deepen(n) = C(n) --> A.C(n + 1); react start = Top.1 --> Top.C(0); react clear = Top.A.id --> Top.1 @ [];
        begin brs int n = [0:1:99999]; init s; rules = [(deepen(n)), {start, clear}]; end";
    let space = build(text, 10).unwrap();
    assert_eq!((space.matrix().states(), space.state(1).unwrap().nodes.len()), (2, 100_002));
}

#[test]
fn a_crowd_is_not_chosen_before_the_rest_of_a_redex_is_known_to_fit() {
    let coats: Vec<_> = (0..60).map(|coat| format!("Coat{{x}}.Tag({coat})")).collect();
    let text = format!(
        "ctrl Coat = 1; atomic fun ctrl Tag(n) = 0; ctrl Bud = 1; atomic ctrl Gate = 0;
        big crowd = par(30, Coat{{x}}.id); react r = crowd | Bud{{x}}.Gate --> crowd | Bud{{x}}.1;
        big s = {} | par(70, Bud{{x}}.1) | par(70, Gate); begin brs init s; rules = [{{r}}]; end",
        coats.join(" | ")
    );
    assert_eq!(outline(&text).0, 1);
}

/// A model whose time is up as soon as it is loaded.
fn out_of_time(text: &str) -> Arc<Model> {
    let model = model_within(text, &Limits { timeout: Some(std::time::Duration::ZERO), ..Limits::default() });
    model.limits.start_phase();
    model
}

/// Forty boxes that all differ, of which a pattern wants fifteen.
fn boxes(rest: &str) -> String {
    let boxes = Vec::from_iter((0..40).map(|item| format!("Box.Item({item})"))).join(" | ");
    format!(
        "ctrl Box = 0; atomic fun ctrl Item(n) = 0; atomic ctrl A = 0; big many = par(15, Box.id); big s = A | {boxes};
        {rest}"
    )
}

#[test]
fn a_limit_ends_a_first_settling_that_would_take_very_long() {
    let doubling = "ctrl A = 0; atomic ctrl B = 0; react r = A.id --> A.(id | id) @ [0, 0]; big s = A.B;
        begin brs init s; rules = [(r)]; end";
    let squares = "atomic fun ctrl K(n) = 0; fun react r(n) = K(n * n) --> K(n); big s = K(3);
        begin brs int n = [0:1:1000000000000]; init s; rules = [(r(n))]; end";
    let choosing = boxes("react r = A | many --> many; begin brs init s; rules = [(r)]; end");
    let counting = "atomic fun ctrl K(n) = 0; fun react r(n) = K(n) --> K(n + 1); big s = K(0);
        begin brs int n = [0:1:900000]; init s; rules = [(r(n))]; end";
    for text in [doubling, squares, &choosing, counting] {
        assert_eq!(explore(out_of_time(text)).err().and_then(|error| error.stop()), Some(Stop::Time), "{text}");
    }
}

#[test]
fn a_search_that_is_cut_short_is_no_deadlock() {
    // No embedding meets the condition, but there are 4e10 of them to try.
    let text = boxes("react r = A | many --> many if A in param; begin brs init s; rules = [{r}]; end");
    let interrupt = Arc::new(std::sync::atomic::AtomicBool::new(false));
    let flag = Arc::clone(&interrupt);
    // Progress is reported just before the limits are looked at, so the interrupt must come from elsewhere.
    let observer: base::Observer = Arc::new(move |_| {
        let flag = Arc::clone(&flag);
        std::thread::spawn(move || {
            std::thread::sleep(std::time::Duration::from_millis(20));
            flag.store(true, std::sync::atomic::Ordering::Relaxed);
        });
    });
    let space =
        explore(model_within(&text, &Limits { interrupt, observer: Some(observer), ..Limits::default() })).unwrap();
    assert_eq!((space.stopped(), space.unexplored()[0], space.deadlocks()[0]), (Some(Stop::Interrupt), true, false));
}

#[test]
fn a_count_that_is_cut_short_is_no_count() {
    let model = out_of_time(&boxes("begin brs init s; rules = []; preds = {many}; end"));
    let (space, many) = (explore(Arc::clone(&model)).unwrap(), Atom::Predicate(model.predicates[0].predicate.clone()));
    assert_eq!(space.count(&many).map_err(|error| error.stop()), Err(Some(Stop::Time)));
    assert!(space.holds(&[many]).unwrap()[0][0], "a short search needs no time");
}
