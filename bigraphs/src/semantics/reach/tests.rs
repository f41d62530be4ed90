//! States that count their crowds, against states that show every node.

use std::collections::HashMap;
use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::engine::{Canonical, Count, Cursor, Frame, Reach, Reduction, State, Thaw};
use crate::language::load;
use crate::semantics::{Reactions, Settler, Stepper, Test, Tester};
use crate::structure::Bigraph;
use crate::testing::random::{CONTROLS, Random, signature};
use base::source::Source;

/// A state with more embeddings than this is not compared with the plain engine.
const MOST_EMBEDDINGS: usize = 150;

/// The occurrences of each rule instance that lead to each state.
type Steps = HashMap<(String, Canonical), Count>;

#[derive(Debug, Default)]
struct Tally {
    states: usize,
    /// The steps that were compared from states with hidden nodes.
    counted_steps: usize,
    most_embeddings: usize,
}

struct Comparison {
    reactions: Reactions,
    tests: Vec<Test>,
    text: String,
    random: Random,
}

/// Explores some states of a model with counted crowds, and compares each with its spelt-out twin.
fn compare(text: &str, most_states: usize, tally: &mut Tally) {
    let model = load(&Source::new("test.big", text), &[]).unwrap_or_else(|errors| panic!("{}\n{text}", errors[0]));
    let reactions = Reactions::new(Arc::new(model));
    let tests = reactions.model().predicates.iter().map(|listed| reactions.test(&listed.predicate)).collect();
    let mut initial = Settler::default().initial(&reactions).unwrap();
    initial.count_crowds(reactions.reach());
    let (mut frame, key) = Frame::new(&initial, reactions.labels(), &reactions.relabellings());
    let mut comparison = Comparison { reactions, tests, text: text.into(), random: Random::new(0) };
    let (frame, keys) = loop {
        let shared = Arc::new(frame);
        match comparison.explore(&shared, key.clone(), most_states) {
            Ok(keys) => break (shared, keys),
            Err(thaw) => frame = shared.thaw(&thaw, false),
        }
    };
    let (mut cursor, mut reach, mut seen) = (Cursor::new(&frame), Reach::default(), Vec::new());
    reach.extend(comparison.tests.iter().flat_map(Test::patterns));
    let mut reaching = Cursor::reaching(&frame, &reach);
    for (number, key) in keys.iter().enumerate() {
        cursor.load(key);
        let canonical = Canonical::of(&cursor.state);
        assert!(!seen.contains(&canonical), "a state is repeated:\n{text}");
        assert!(number > 0 || canonical == Canonical::of(&initial), "{text}");
        if number < most_states {
            reaching.load(key);
            assert_eq!(Canonical::of(&reaching.state), canonical, "{text}");
            comparison.check(&frame, &mut cursor, &reaching.state, tally);
        }
        seen.push(canonical);
    }
}

impl Comparison {
    fn explore(&self, frame: &Arc<Frame>, first: Vec<u8>, most_states: usize) -> Result<Vec<Vec<u8>>, Thaw> {
        let (mut cursor, mut stepper, mut keys, mut next) = (Cursor::new(frame), Stepper::default(), vec![first], 0);
        while next < keys.len().min(most_states) {
            cursor.load(&keys[next]);
            let flow = stepper.for_each_successor(&self.reactions, &mut cursor, Reduction::Twins, |cursor, _| {
                let mut key = Vec::new();
                if let Err(thaw) = cursor.encode(&mut key) {
                    return ControlFlow::Break(thaw);
                }
                if !keys.contains(&key) && keys.len() < 2 * most_states && cursor.state.size() < 120 {
                    keys.push(key);
                }
                ControlFlow::Continue(())
            });
            if let ControlFlow::Break(thaw) = flow.unwrap_or_else(|error| panic!("{error}\n{}", self.text)) {
                return Err(thaw);
            }
            next += 1;
        }
        Ok(keys)
    }

    fn check(&mut self, frame: &Arc<Frame>, cursor: &mut Cursor, reaching: &State, tally: &mut Tally) {
        let Self { reactions, tests, text, random } = self;
        let bigraph = cursor.state.to_bigraph(reactions.labels());
        let text = format!("in {}\n{text}", bigraph.print(&reactions.model().signature));
        let mut plain = reactions.state(&random.shuffle(&bigraph));
        assert_eq!(summary(&cursor.state), summary(&plain), "{text}");
        let mut linked = plain.clone();
        plain.find_twins();
        linked.find_linked_twins(reactions.labels());
        for test in &*tests {
            let maps = |state| Tester::default().maps(test, state, Reduction::Twins).unwrap();
            let expected = maps(&plain);
            assert!([&cursor.state, reaching, &linked].into_iter().all(|state| maps(state) == expected), "{text}");
        }
        tally.states += 1;
        let (mut expected, mut found, mut embeddings) = (Steps::new(), Steps::new(), 0);
        let add = |steps: &mut Steps, rule, target, occurrences: &Count| {
            let sum = steps.entry((rule, target)).or_insert(Count::ZERO);
            *sum = sum.plus(occurrences);
        };
        let flow = Stepper::default().for_each_successor(reactions, &mut plain, Reduction::Twins, |target, step| {
            add(&mut expected, reactions.name(step.instance), Canonical::of(target), &step.occurrences);
            embeddings += 1;
            if embeddings < MOST_EMBEDDINGS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        if flow.unwrap().is_break() {
            return;
        }
        let (mut reader, mut embeddings) = (Cursor::new(frame), 0);
        let flow = Stepper::default().for_each_successor(reactions, cursor, Reduction::Twins, |cursor, step| {
            let (mut key, target) = (Vec::new(), Canonical::of(&cursor.state));
            cursor.encode(&mut key).unwrap();
            reader.load(&key);
            assert_eq!(Canonical::of(&reader.state), target, "the key is another state's, {text}");
            if embeddings < 4 {
                let whole = reactions.state(&random.shuffle(&cursor.state.to_bigraph(reactions.labels())));
                assert_eq!(summary(&cursor.state), summary(&whole), "{text}");
                assert!(reloaded(reactions, &cursor.state) == reloaded(reactions, &whole), "two keys, {text}");
            }
            add(&mut found, reactions.name(step.instance), target, &step.occurrences);
            embeddings += 1;
            ControlFlow::<Infallible>::Continue(())
        });
        let ControlFlow::Continue(()) = flow.unwrap();
        assert!(found == expected, "the steps differ, {text}");
        tally.counted_steps += if cursor.state.has_surplus() { found.len() } else { 0 };
        tally.most_embeddings = tally.most_embeddings.max(embeddings);
    }
}

/// What must not depend on which nodes are hidden.
fn summary(state: &State) -> [u64; 3] {
    let around = state.nodes().map(|node| state.surroundings(&[node]).wrapping_mul(state.copies(node).into()));
    [state.size() as u64, state.label_hash(), around.fold(0, u64::wrapping_add)]
}

/// The state as it comes back from a key without a frame, down to the order of its nodes.
fn reloaded(reactions: &Reactions, state: &State) -> Bigraph {
    let mut state = state.clone();
    state.count_crowds(reactions.reach());
    let (frame, key) = Frame::new(&state, reactions.labels(), &[]);
    let mut cursor = Cursor::new(&Arc::new(frame));
    cursor.load(&key);
    cursor.state.to_bigraph(reactions.labels())
}

fn random_model(random: &mut Random) -> String {
    random.sharing = false;
    let mut text: String = CONTROLS.iter().map(|(name, arity)| format!("ctrl {name} = {arity};\n")).collect();
    let print = |bigraph: &Bigraph| bigraph.print(&signature());
    let [one, other] = [(); 2].map(|()| print(&random.redex()));
    let formula = ["closure(X) & !Y", "surrounded(!X, Y)", "near(1, X) & Y", "touch(!Y, X)"][random.below(4)];
    let about = |x: &str, y: &str| formula.replace('X', x).replace('Y', y);
    text += &format!("big p = {one}; big q = {other}; spatial s = {};\n", about("p", "q"));
    text += &format!("spatial here = {};\n", about("redex(0)", "q"));
    for rule in 0..3 {
        let redex = random.redex();
        let (reactum, instantiation) = random.reactum(&redex);
        let condition = match random.below(12) {
            kind @ 0..4 => {
                format!("if {}({}) in {}", ["", "!"][kind / 2], print(&random.redex()), ["ctx", "param"][kind % 2])
            }
            4 => format!("if {}here in state", ["", "!"][random.below(2)]),
            _ => String::new(),
        };
        let (redex, reactum) = (print(&redex), print(&reactum));
        text += &format!("react r{rule} = {redex} -[1]-> {reactum} @ {instantiation:?} {condition};\n");
    }
    let start = print(&random.crowded_state(40));
    text + &format!("big start = {start};\nbegin sbrs init start; rules = [{{r0, r1, r2}}]; preds = {{p, q, s}}; end")
}

#[test]
fn random_models_take_the_same_steps_with_counted_crowds() {
    let mut tally = Tally::default();
    (0..150).for_each(|seed| compare(&random_model(&mut Random::new(seed)), 4, &mut tally));
    assert!(tally.counted_steps > 500, "{tally:?}");
}

const CONTROLS_BY_HAND: &str = "ctrl Box = 0; ctrl Cell = 0; ctrl Agent = 0; ctrl Hub = 1; atomic ctrl A = 0;
    atomic ctrl B = 0; atomic ctrl Key = 0; atomic ctrl M = 1; atomic ctrl N = 1; atomic ctrl W = 2;
    atomic fun ctrl V(n) = 0;";

fn compare_by_hand(declarations: &str, start: &str, block: &str) -> Tally {
    let (mut tally, text) = (Tally::default(), format!("{CONTROLS_BY_HAND} {declarations} big s = {start}; {block}"));
    compare(&text, 16, &mut tally);
    assert!(tally.counted_steps > 4, "{tally:?}\n{text}");
    tally
}

fn with_rules(rules: &[&str], start: &str) -> Tally {
    let declared: String = rules.iter().enumerate().map(|(at, rule)| format!("react r{at} = {rule};")).collect();
    let listed = Vec::from_iter((0..rules.len()).map(|at| format!("r{at}"))).join(", ");
    compare_by_hand(&declared, start, &format!("begin brs init s; rules = [{{{listed}}}]; end"))
}

#[test]
fn choosing_some_of_many_equal_groups_lists_one_choice() {
    let two = "/x (M{x} | M{x})";
    let tally = with_rules(&[&format!("{two} | {two} --> A")], &format!("par(14, {two})"));
    assert_eq!(tally.most_embeddings, 1);
}

#[test]
fn equal_groups_are_twins_in_a_state_that_shows_them_all() {
    let two = "/x (M{x} | Box.M{x})";
    let text = format!(
        "{CONTROLS_BY_HAND} react r = {two} | {two} --> A; big s = par(40, {two}); begin brs init s; rules = [{{r}}]; end"
    );
    let reactions = Reactions::new(Arc::new(load(&Source::new("test.big", &text), &[]).unwrap()));
    let (mut state, mut found) = (reactions.state(&reactions.model().init), Vec::new());
    state.find_linked_twins(reactions.labels());
    let flow = Stepper::default().for_each_successor(&reactions, &mut state, Reduction::Twins, |_, step| {
        found.push(step.occurrences);
        ControlFlow::<Infallible>::Continue(())
    });
    let ControlFlow::Continue(()) = flow.unwrap();
    assert_eq!(found, [Count::ratio(40 * 39 / 2, 1)]);
}

#[test]
fn the_members_of_a_crowd_are_listed_side_by_side() {
    let text = format!(
        "{CONTROLS_BY_HAND} react r = A | B --> Key; big s = par(6, A) | par(7, B); begin brs init s; rules = [{{r}}]; end"
    );
    let reactions = Reactions::new(Arc::new(load(&Source::new("test.big", &text), &[]).unwrap()));
    let nodes = reloaded(&reactions, &reactions.state(&reactions.model().init)).nodes;
    assert_eq!((nodes.len(), nodes.chunk_by(|a, b| a.control == b.control).count()), (13, 2));
}

#[test]
fn members_may_lie_in_several_places() {
    let rules = [
        "A | Cell.(B | id) --> /e (M{e} | Cell.(N{e} | id))",
        "/e (M{e} | Cell.(N{e} | id)) --> A | Cell.(B | id)",
        "Key | Cell.id --> Cell.id | Box.id @ [0, 0]",
        "Key | Cell.id --> 1 @ []",
        "Key | Cell.id --> id",
    ];
    let links: String = (0..7).map(|at| format!("/e{at} ")).collect();
    let [outside, inside] = ["M", "N"].map(|it| Vec::from_iter((0..7).map(|at| format!("{it}{{e{at}}}"))).join(" | "));
    with_rules(&rules, &format!("{links} (Key | par(5, A) | {outside} | Cell.(par(5, B) | {inside}))"));
}

#[test]
fn stars_may_be_many_and_lose_their_leaves() {
    let rules = ["Hub{h}.id | M{h} --> Hub{h}.id", "/h Hub{h}.id --> A @ []"];
    with_rules(&rules, "par(5, /h (Hub{h}.1 | par(6, M{h})))");
}

#[test]
fn a_crowd_may_come_to_hang_from_something_lighter_than_its_members() {
    let member = "/e (Agent.(W{h, e} | par(5, M{e})))";
    with_rules(
        &["N{h} --> 1 | {h}", "Key | Agent.id --> Key @ []"],
        &format!("/h (Key | par(5, N{{h}}) | par(5, {member}))"),
    );
}

#[test]
fn inner_names_take_hidden_members_along() {
    let rules = ["/{e, x} (Hub{e}.id | id{x}) | N{y} --> y/{y, x} (Box.id | N{y} | id{x})", "M{x} | Key --> 1 | {x}"];
    with_rules(&rules, "/f (Key | N{f} | N{lan} | par(4, /h Hub{h}.par(6, M{h})))");
}

#[test]
fn values_and_clocks_are_counted() {
    let rules = "clock Age = 0; react up = Agent.(Age(?t) | V(?n)) -[1]-> Agent.(Age(0) | V(n + 1)) if t >= 1, n < 2;
        invariant young = Agent.(Age(?t) | V(0)) => t <= 2;";
    let block = "begin abrs init s; rules = [{up}]; actions = [each e = {up}]; invariants = {young}; end";
    compare_by_hand(rules, "par(6, Agent.(Age(0) | V(0))) | par(5, Agent.(Age(1) | V(1)))", block);
}

#[test]
fn settling_chooses_alike_whatever_is_hidden() {
    let rules = "react give = Key | Box.(A | id) --> Box.(B | id); react pair = N{x} | M{y} --> W{x, y};
        react drop = Cell.id --> Key | Cell.id; react call = Cell.id --> /x N{x} | Cell.id;";
    let start = "Cell.1 | par(5, Box.par(5, A)) | Box.par(12, A) | Box.par(20, A) | par(6, /x M{x}) | par(5, M{lan})";
    compare_by_hand(rules, start, "begin brs init s; rules = [(give, pair), {drop, call}]; end");
}

#[test]
fn rooms_that_are_counted_differently_may_still_be_exchanged() {
    let room =
        |full: usize, empty: usize, odd: &str| format!("Cell.(par({full}, Box.A) | par({empty}, Box.1) | Box.{odd})");
    let rules = [
        "Cell.(Box.V(0) | id) --> Cell.(Box.1 | id)",
        "Cell.(Box.V(1) | id) --> Cell.(Box.A | id)",
        "Key | Cell.id --> Cell.(Key | id)",
    ];
    with_rules(&rules, &format!("Key | {} | {}", room(6, 4, "V(0)"), room(5, 5, "V(1)")));
}
