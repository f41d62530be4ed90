//! Settling against its definition and against plain searches, on seeded random models.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;

use hashbrown::HashSet;

use super::{Policy, Settler};
use crate::engine::{Canonical, HeldEmbedding, Mark, Query, Reduction, Rewriter, State};
use crate::language::load;
use crate::semantics::instance::Instance;
use crate::semantics::priority::RuleId;
use crate::semantics::scan::Scanner;
use crate::semantics::{Reactions, Stepper};
use crate::structure::Bigraph;
use crate::testing::random::{CONTROLS, Random, signature};
use base::source::Source;

/// A random settling that takes more steps is left out, since it may have no end.
const MOST_STEPS: usize = 12;

/// So is one that can pass through more states.
const MOST_STATES: usize = 60;

fn compile(text: &str) -> Reactions {
    let model = load(&Source::new("test.big", text), &[]).unwrap_or_else(|errors| panic!("{}\n{text}", errors[0]));
    Reactions::new(Arc::new(model))
}

/// One that takes the paths for large states in any state.
fn eager() -> Settler {
    let mut settler = Settler::default();
    (settler.lookout.local_from, settler.agenda_from) = (0, Some(0));
    settler
}

/// The embeddings of the first instance of a rule that is enabled, by a search of the whole state.
fn enabled<'a>(reactions: &'a Reactions, rule: RuleId, state: &State) -> Vec<(&'a Instance, HeldEmbedding)> {
    let (query, mut scanner) = (Query::new(reactions.rewrite(rule).redex(), Reduction::Pattern), Scanner::default());
    let mut found = Vec::<(&Instance, _)>::new();
    scanner.start(state, &query);
    while let Some((_, instance)) = scanner.advance(reactions, rule, state, &query).unwrap() {
        let mut at = HeldEmbedding::default();
        at.hold(query.pattern, scanner.embedding());
        found.push((instance, at));
    }
    let first = found.iter().map(|found| found.0.positions.clone()).min();
    found.retain(|found| Some(&found.0.positions) == first.as_ref());
    found
}

/// Tries every choice that the definition of settling allows.
struct Definition<'a> {
    reactions: &'a Reactions,
    seen: HashSet<(Canonical, Option<usize>)>,
    path: Vec<Canonical>,
    results: HashSet<Canonical>,
}

impl Definition<'_> {
    /// `None` if there is too much to try, or some settling has no end.
    fn results(reactions: &Reactions, state: &State) -> Option<HashSet<Canonical>> {
        let (seen, path, results) = Default::default();
        let mut definition = Definition { reactions, seen, path, results };
        definition.go_on(&mut state.clone(), None)?;
        Some(definition.results)
    }

    /// `turn` is the instantaneous class that was applied last.
    fn go_on(&mut self, state: &mut State, turn: Option<usize>) -> Option<()> {
        let (reactions, key) = (self.reactions, Canonical::of(state));
        if self.path.contains(&key)
            || self.path.len() > MOST_STEPS
            || self.seen.len() > MOST_STATES
            || state.size() > 30
        {
            return None;
        } else if !self.seen.insert((key.clone(), turn)) {
            return Some(());
        }
        let classes = reactions.priorities().classes();
        let choices = |class: usize| {
            let mut rules = classes[class].rules().map(|rule| enabled(reactions, rule, state));
            Some((class, rules.find(|found| !found.is_empty())?))
        };
        let next = turn.into_iter().chain(0..classes.len()).find_map(choices);
        let Some((class, choices)) = next.filter(|(class, _)| classes[*class].instantaneous) else {
            self.results.insert(key);
            return Some(());
        };
        self.path.push(key);
        for (instance, at) in choices {
            let before = state.mark();
            reactions.apply(instance, &mut Rewriter::default(), state, at.get()).ok()?;
            self.go_on(state, Some(class))?;
            state.undo_to(before);
        }
        self.path.pop().map(drop)
    }
}

#[derive(Debug, Default)]
struct Tally {
    /// Settlings that applied a rule, that had several results to choose from, and that made a copy.
    busy: usize,
    open: usize,
    copied: u64,
    initial: usize,
}

/// Settles the initial state and the targets of some steps in several ways, and compares the results.
fn compare(text: &str, random: &mut Random, tally: &mut Tally) {
    let reactions = &compile(text);
    let mut state = reactions.state(&reactions.model().init);
    let Some(results) = Definition::results(reactions, &state) else { return };
    let [oldest, by_agenda] =
        [Settler::default(), eager()].map(|mut it| Canonical::of(&it.initial(reactions).unwrap()));
    assert!(results.contains(&oldest) && results.contains(&by_agenda), "{text}");
    // Embeddings that differ only in their links are of one age.
    if !text.contains("E{") {
        assert!(oldest == by_agenda, "{text}");
        tally.initial += usize::from(results.len() > 1);
    }
    let mut local = eager();
    local.run(reactions, &mut state, Policy::Oldest).ok().unwrap();
    for _ in 0..4 {
        let ordinary = reactions.priorities().classes().iter().filter(|class| !class.instantaneous);
        let mut steps =
            ordinary.map(|class| Vec::from_iter(class.rules().flat_map(|it| enabled(reactions, it, &state))));
        let Some(steps) = steps.find(|steps| !steps.is_empty()) else { return };
        let ((instance, at), before) = (&steps[random.below(steps.len())], state.mark());
        if reactions.apply(instance, &mut Rewriter::default(), &mut state, at.get()).is_err() {
            return;
        }
        let Some(results) = Definition::results(reactions, &state) else { return };
        let (unsettled, mut shuffled) =
            (Canonical::of(&state), reactions.state(&random.shuffle(&state.to_bigraph(reactions.labels()))));
        let (mut whole, mut small, mut third) = (eager(), eager(), state.clone());
        (whole.lookout.local_from, small.lookout.local_from) = (usize::MAX, usize::MAX);
        whole.settle(reactions, &mut shuffled, Mark::default()).unwrap();
        small.settle_after(reactions, &mut third, before, instance.rule).unwrap();
        local.settle_after(reactions, &mut state, before, instance.rule).unwrap();
        let result = Canonical::of(&state);
        assert!(results.contains(&result), "no choices lead to the result:\n{text}");
        assert!(result == Canonical::of(&shuffled) && result == Canonical::of(&third), "the history matters:\n{text}");
        assert!(results.len() == 1 || !whole.contested.is_empty(), "a choice was overlooked:\n{text}");
        tally.busy += usize::from(result != unsettled);
        tally.open += usize::from(results.len() > 1);
        tally.copied += whole.copies;
        state.commit();
    }
}

fn system(random: &mut Random, start: &str) -> String {
    let classes = ["(r0, r1), {r2, r3}", "(r0), (r1), {r2}, {r3}", "{r2}, (r0, r1), {r3}", "(r0), {r2}, (r1), {r3}"];
    format!("big start = {start};\nbegin brs int n = [0:1:2]; init start; rules = [{}]; end", classes[random.below(4)])
}

#[test]
fn random_rules_settle_as_the_definition_allows_whatever_the_history() {
    let (mut tally, print) = (Tally::default(), |bigraph: &Bigraph| bigraph.print(&signature()));
    for seed in 0..1200 {
        let random = &mut Random::new(seed);
        let mut text: String = CONTROLS.iter().map(|(name, arity)| format!("ctrl {name} = {arity};\n")).collect();
        for rule in 0..4 {
            let redex = random.redex();
            let (reactum, instantiation) = random.reactum(&redex);
            let condition = match random.below(8) {
                kind @ 0..4 => {
                    format!("if {}({}) in {}", ["", "!"][kind / 2], print(&random.redex()), ["ctx", "param"][kind % 2])
                }
                _ => String::new(),
            };
            text += &format!(
                "react r{rule} = {} --> {} @ {instantiation:?} {condition};\n",
                print(&redex),
                print(&reactum)
            );
        }
        let start = print(&random.state(8));
        text += &system(random, &start);
        compare(&text, random, &mut tally);
    }
    assert!(tally.busy > 40 && tally.initial > 5, "{tally:?}");
}

const CONTROLS_BY_HAND: &str = "ctrl Box = 0; ctrl Cell = 0; atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0;
    atomic ctrl Go = 0; atomic ctrl M = 1; atomic ctrl N = 1; atomic fun ctrl V(n) = 0; atomic fun ctrl W(n) = 0;\n";

/// Rules of the shapes that models have. Most of them use something up.
const TIDYING: [&str; 26] = [
    "A --> B",
    "B --> C",
    "A | A --> B",
    "A | B --> C",
    "A | Box.1 --> Box.A",
    "A | Box.id --> Box.(C | id)",
    "Box.(A | id) --> Box.(B | id)",
    "Box.(A | id) --> Box.(C | C | id)",
    "Box.1 --> C",
    "Box.B --> Cell.1",
    "Box.id --> Box.(C | id) if !C in param",
    "Box.id --> Cell.id if A in param",
    "Box.id --> id if !A in ctx",
    "Box.(B | id) --> 1 @ []",
    "Box.(A | id) || Cell.id --> Box.id || Cell.(C | id)",
    "Cell.(A | id) --> B | Cell.id",
    "A --> C if !B in ctx",
    "M{x} | A --> M{x} | N{x}",
    "/x M{x} --> A",
    "/x (M{x} || N{x}) --> /x M{x} || C",
    "N{x} --> 1 | {x}",
    "Cell.id --> Cell.(C | id) if !C in param, !(/x M{x}) in param",
    "V(?v) | A --> V(v + 1)",
    "V(n) --> W(n)",
    "V(n) | A --> V(n + 1)",
    "W(n) | Box.id --> Box.(V(n + 1) | id)",
];

const STEPS: [&str; 12] = [
    "Go --> A | A | B",
    "Go --> Box.A | Box.A | V(0) | V(1) | V(0)",
    "Go --> Box.1 | Box.(A | A) | Box.1 | A",
    "Go --> /x (M{x} | N{x}) | /y (M{y} | Box.N{y}) | A",
    "Go --> W(0) | W(1) | Box.Box.B | Cell.A | Cell.A",
    "C --> A",
    "C --> 1",
    "B --> 1",
    "Cell.id --> Box.id",
    "Cell.id --> id",
    "Go | Cell.id --> Cell.(A | id) | Cell.(A | id) @ [0, 0]",
    "Box.id || Cell.id --> Box.id || Cell.id @ [1, 0]",
];

fn soup(random: &mut Random, depth: usize) -> String {
    let leaves = ["A", "A", "B", "C", "Go", "Go", "V(0)", "V(1)", "W(0)", "/x M{x}", "M{e}", "N{e}", "Box.1"];
    let parts = (0..1 + random.below(2 + 2 * depth)).map(|_| match random.below(4) {
        0 if depth > 0 => format!("{}.({})", ["Box", "Cell"][random.below(2)], soup(random, depth - 1)),
        _ => format!("({})", leaves[random.below(leaves.len())]),
    });
    Vec::from_iter(parts).join(" | ")
}

#[test]
fn usual_rules_settle_as_the_definition_allows_whatever_the_history() {
    let mut tally = Tally::default();
    for seed in 0..1500 {
        let random = &mut Random::new(seed);
        let rules = [&TIDYING[..], &TIDYING, &STEPS, &STEPS].map(|rules| rules[random.below(rules.len())]);
        let start = format!("/e (M{{e}} | Go | {})", soup(random, 2));
        let (mut text, mut system) = (CONTROLS_BY_HAND.to_owned(), system(random, &start));
        for (number, rule) in rules.iter().enumerate() {
            if rule.contains("(n)") {
                text += &format!("fun react r{number}(n) = {rule};\n");
                system = system.replace(&format!("r{number}"), &format!("r{number}(n)"));
            } else {
                text += &format!("react r{number} = {rule};\n");
            }
        }
        compare(&(text + &system), random, &mut tally);
    }
    assert!(tally.busy > 400 && tally.open > 20 && tally.copied > 20 && tally.initial > 20, "{tally:?}");
}

#[test]
fn an_agenda_finds_the_oldest_among_many_embeddings() {
    let rules = [
        "Box.id | Box.id --> Cell.(id | Cell.id)",
        "Box.id | V(?v) --> Cell.(W(v) | id)",
        "Box.id || Box.id || V(?v) --> Cell.id || Cell.(W(v) | id) || 1",
        "Cell.(Box.id | W(?w) | id) --> Cell.(W(w + 1) | Cell.(V(w) | id) | id)",
        "Cell.(Box.id | V(n) | id) --> Cell.(Cell.(W(n) | id) | id)",
    ];
    for (seed, rule) in (0..15).zip(rules.iter().cycle()) {
        let random = &mut Random::new(seed);
        let mut part = |at| if random.below(3) == 0 { format!("V({})", at % 3) } else { format!("Box.W({at})") };
        let cells = [0, 20]
            .map(|first| format!("Cell.(W(0) | {})", Vec::from_iter((first..first + 18).map(&mut part)).join(" | ")));
        let (kind, call) = if rule.contains("(n)") { ("fun react", "r(n)") } else { ("react", "r") };
        let text = format!(
            "{CONTROLS_BY_HAND} {kind} {call} = {rule}; big s = {};
             begin brs int n = [0:1:2]; init s; rules = [({call})]; end",
            cells.join(" | ")
        );
        let reactions = compile(&text);
        let [plain, by_agenda] =
            [Settler::default(), eager()].map(|mut it| Canonical::of(&it.initial(&reactions).unwrap()));
        assert!(plain == by_agenda && plain != Canonical::of(&reactions.state(&reactions.model().init)), "{text}");
    }
}

/// The settled target of the only step, and how many canonical copies it took.
fn after_step(step: &str, tidying: &str, start: &str) -> (Bigraph, u64) {
    let reactions = compile(&format!(
        "{CONTROLS_BY_HAND} react step = {step}; react tidy = {tidying}; big s = {start};
         begin brs init s; rules = [(tidy), {{step}}]; end"
    ));
    let (mut stepper, mut target) = (Stepper::default(), Bigraph::default());
    let mut state = stepper.settler.initial(&reactions).unwrap();
    let flow = stepper.for_each_successor(&reactions, &mut state, Reduction::Pattern, |state, _| {
        target = state.to_bigraph(reactions.labels());
        ControlFlow::<Infallible>::Continue(())
    });
    let ControlFlow::Continue(()) = flow.unwrap();
    (target, stepper.settler.copies)
}

#[test]
fn ties_between_twins_or_independent_embeddings_need_no_copy() {
    for (step, tidying, start, nodes, copies) in [
        ("Go --> A", "A | Box.B --> C", "Go | par(300, Box.B)", 599, 0),
        ("Go --> V(1)", "V(?v) | Box.B --> Box.W(v)", "Go | par(300, Box.B)", 600, 0),
        ("Go --> par(300, A)", "A --> B | B", "Go", 600, 0),
        ("Go --> par(300, Box.1)", "Box.id --> Box.(C | id) if !C in param", "Go", 600, 0),
        ("Go --> Box.A | Box.A", "Box.(A | id) --> Box.id", "Go | par(300, Box.B)", 602, 0),
        ("Go --> A", "A | Box.id --> Cell.id", "Go | Box.B | Box.B", 4, 1),
    ] {
        let (target, made) = after_step(step, tidying, start);
        assert_eq!((target.nodes.len(), made), (nodes, copies), "{tidying}");
    }
}

#[test]
fn the_index_of_rules_leaves_out_none_that_occurs_and_most_that_do_not() {
    let shapes = [
        ("V(#)", "V(7) | V(31)"),
        ("Box.(V(#) | id)", "Box.(V(7) | A) | V(31)"),
        ("Cell.(A | W(#) | id)", "Cell.(A | W(7)) | ROOMS"),
        ("A | W(#)", "Box.(A | W(7)) | ROOMS"),
        ("M{x} || Box.(N{x} | W(#))", "/e (M{e} | Box.(N{e} | W(7))) | ROOMS"),
        ("V(# / 8) | W(mod(#, 8))", "V(0) | W(7) | V(3)"),
        ("K#", "K7 | K31"),
    ];
    let rooms = Vec::from_iter((0..64).map(|at| format!("Cell.W({at})"))).join(" | ");
    for (redex, start) in shapes {
        let declare =
            |at: usize| format!("atomic ctrl K#= 0; react r# = {redex} --> {redex};").replace('#', &at.to_string());
        let reactions = compile(&format!(
            "{CONTROLS_BY_HAND} {} big s = {}; begin brs init s; rules = [{{{}}}]; end",
            String::from_iter((0..64).map(declare)),
            start.replace("ROOMS", &rooms),
            Vec::from_iter((0..64).map(|at| format!("r{at}"))).join(", ")
        ));
        let (class, state) = (&reactions.priorities().classes()[0], reactions.state(&reactions.model().init));
        let candidates = class.candidates(&state, &mut Vec::new()).to_vec();
        let occurring = Vec::from_iter(class.rules().filter(|&rule| !enabled(&reactions, rule, &state).is_empty()));
        assert!(occurring.contains(&RuleId(7)) && occurring.iter().all(|rule| candidates.contains(rule)), "{redex}");
        assert!(candidates.is_sorted_by(|a, b| a < b) && candidates.len() <= 16, "{redex}: {candidates:?}");
    }
}

#[test]
fn the_index_of_random_rules_leaves_out_none_that_occurs() {
    let (mut occurring, mut left_out) = (0, 0);
    for seed in 0..40 {
        let random = &mut Random::new(seed);
        let inside = soup(random, 1).replace("(0)", "(#)");
        let shape = format!("Box.(/e (M{{e}} | {inside}) | V(#) | id) || Cell.(W(%) | id)");
        let redex = |at: usize| shape.replace('#', &(at / 6).to_string()).replace('%', &(at % 6).to_string());
        let ground = |random: &mut Random| redex(random.below(48)).replace("id", "C").replace("||", "|");
        let rules = String::from_iter((0..48).map(|at| format!("react r{at} = {0} --> {0};", redex(at))));
        let listed = Vec::from_iter((0..48).map(|at| format!("r{at}"))).join(", ");
        let start = format!("{} | {} | /e (M{{e}} | {})", ground(random), ground(random), soup(random, 2));
        let reactions = compile(&format!(
            "{CONTROLS_BY_HAND} {rules} big s = {start}; begin brs init s; rules = [{{{listed}}}]; end"
        ));
        let (class, state) = (&reactions.priorities().classes()[0], reactions.state(&reactions.model().init));
        let candidates = class.candidates(&state, &mut Vec::new()).to_vec();
        for rule in class.rules().filter(|&rule| !enabled(&reactions, rule, &state).is_empty()) {
            assert!(candidates.contains(&rule), "seed {seed}");
            occurring += 1;
        }
        left_out += 48 - candidates.len();
    }
    assert!(occurring > 40 && left_out > 500, "{occurring} rules occurred, and {left_out} were left out");
}
