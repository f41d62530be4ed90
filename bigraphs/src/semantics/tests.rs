//! Replayed steps, and stepping by hand.

use std::sync::Arc;

use super::Successor;
use crate::change::{Rewriting, net_change};
use crate::debugging::Debugger;
use crate::language::{Model, load};
use base::source::Source;

const CONTROLS: &str =
    "ctrl Room = 0; ctrl Hall = 2; ctrl Agent = 0; ctrl Sensor = 1; atomic ctrl Base = 1; atomic ctrl Key = 0;
    atomic ctrl Data = 0; atomic ctrl Broken = 0; atomic fun ctrl N(n) = 0;";

fn steps(text: &str) -> (Arc<Model>, Vec<Successor>) {
    let model = Arc::new(load(&Source::new("test.big", &format!("{CONTROLS} {text}")), &[]).unwrap());
    let debugger = Debugger::new(Arc::clone(&model));
    let steps = debugger.successors(&debugger.initial_state().unwrap()).unwrap();
    (model, steps)
}

fn told(rewritings: &[Rewriting]) -> Vec<String> {
    assert!(rewritings.windows(2).all(|pair| pair[0].after == pair[1].before));
    rewritings.iter().map(|it| format!("{}: {}", it.rule, it.change)).collect()
}

#[test]
fn equal_occurrences_are_one_step_with_their_weight() {
    let (_, steps) = steps(
        "react fail = Sensor{x}.Data -[3]-> Sensor{x}.Broken; big s = /e (Base{e} | par(2, Sensor{e}.Data));
         begin sbrs init s; rules = [{fail}]; end",
    );
    let [step] = &steps[..] else { panic!("{steps:?}") };
    assert_eq!((step.occurrences, step.weight, &step.action), (2.0, 6.0, &None));
    assert_eq!(told(&step.rewritings), ["fail: Sensor{e0}.Data --> Sensor{e0}.Broken"]);
}

#[test]
fn a_node_that_moves_keeps_its_identity_and_hides_what_it_carries() {
    let (_, steps) = steps(
        "react go = Room.(N(1) | Agent.id) | Room.N(2) --> Room.N(1) | Room.(N(2) | Agent.id);
         big s = Room.(N(1) | Agent.(Key | Data)) | Room.N(2); begin brs init s; rules = [{go}]; end",
    );
    let moved = "go: Room.(Agent.id | N(1)) | Room.N(2) --> Room.N(1) | Room.(Agent.id | N(2))";
    assert_eq!(told(&steps[0].rewritings), [moved]);
    assert!(steps[0].rewritings[0].origins.iter().all(Option::is_some));
}

#[test]
fn a_move_between_places_that_look_alike_is_still_a_move() {
    let (_, steps) = steps(
        "react pass = Room.(Key | id) | Room.id --> Room.id | Room.(Key | id); big s = Room.(Key | Data) | Room.Data;
         begin brs init s; rules = [{pass}]; end",
    );
    assert_eq!(told(&steps[0].rewritings), ["pass: Room.(Key | id) | Room.id --> Room.id | Room.(Key | id)"]);
}

#[test]
fn links_tell_places_apart() {
    let (_, steps) = steps(
        "react go = Hall{a, b}.Key || Hall{b, c}.1 --> Hall{a, b}.1 || Hall{b, c}.Key;
         big s = /x /y /z (Hall{x, y}.Key | Hall{y, z}.1); begin brs init s; rules = [{go}]; end",
    );
    let moved = "go: Hall{e0, e1}.Key | Hall{e1, e2}.1 --> Hall{e0, e1}.1 | Hall{e1, e2}.Key";
    assert_eq!(told(&steps[0].rewritings), [moved]);
}

#[test]
fn a_step_that_looks_like_no_change_is_shown_as_it_happened() {
    let (model, steps) = steps(
        "react drop = Key --> Data; react restore = Data --> Key; big s = Key;
         begin brs init s; rules = [(restore), {drop}]; end",
    );
    assert_eq!(told(&steps[0].rewritings), ["drop: Key --> Data", "restore: Data --> Key"]);
    assert_eq!(net_change(&steps[0].rewritings, &model.signature).to_string(), "no change");
}

#[test]
fn origins_are_followed_into_the_canonical_copy_that_breaks_a_tie() {
    let (model, steps) = steps(
        "react start = Key --> Data | Data; react fill = Data | Sensor{x}.1 --> Sensor{x}.Broken;
         big s = N(7) | /e /f (Room.Base{f} | Sensor{e}.1 | Key | Sensor{f}.1 | Room.Base{e});
         begin brs init s; rules = [(fill), {start}]; end",
    );
    let [first, second] =
        ["e0", "e1"].map(|edge| format!("fill: Sensor{{{edge}}}.1 | Data --> Sensor{{{edge}}}.Broken"));
    let mut told = told(&steps[0].rewritings);
    told[1..].sort();
    assert_eq!(told, ["start: Key --> Data | Data", &first, &second]);
    let net = "Sensor{e1}.1 | Sensor{e2}.1 | Key --> Sensor{e1}.Broken | Sensor{e2}.Broken";
    assert_eq!(net_change(&steps[0].rewritings, &model.signature).to_string(), net);
}

#[test]
fn the_end_of_a_long_settling_is_one_rewriting() {
    let (model, steps) = steps(
        "react start = Key --> N(0); fun react up(n) = N(n) --> N(n + 1); big s = Key;
         begin brs int n = [0:1:299]; init s; rules = [(up(n)), {start}]; end",
    );
    assert_eq!(told(&steps[0].rewritings[200..]), ["up(199) and 100 more: N(199) --> N(300)"]);
    assert_eq!(steps[0].target().print(&model.signature), "N(300)");
}

#[test]
fn an_instance_in_two_actions_is_a_step_of_each() {
    let (model, steps) = steps(
        "react r = Key -[1]-> Data; big s = Key; begin abrs init s; rules = [{r}]; actions = [a = {r}, b = {r}]; end",
    );
    assert_eq!(Vec::from_iter(steps.iter().map(|step| step.action.as_deref())), [Some("a"), Some("b")]);
    assert!(Debugger::new(model).successors(steps[0].target()).unwrap().is_empty());
}

#[test]
fn the_steps_of_a_timed_model_are_the_tick_and_the_distinct_choices() {
    let (_, steps) = steps(
        "clock x; react r = N(?n) -[n, x := 0]-> Key -[1]-> Data if x by 1; big s = N(1) | N(1) | N(3);
         begin abrs init s; rules = [{r}]; actions = [each e = {r}]; end",
    );
    let mut found = Vec::from_iter(steps.iter().map(|step| (&*step.rule, step.weight)));
    assert_eq!(told(&steps[0].rewritings), ["tick: x(0) --> x(1)"]);
    assert_eq!(Vec::from_iter(steps.iter().map(|step| step.choice)), [None, Some(0), Some(0), Some(1), Some(1)]);
    assert!(steps[1..].chunks(2).all(|branches| branches[0].rule == branches[1].rule));
    found.sort_by(|a, b| a.partial_cmp(b).unwrap());
    assert_eq!(found, [("r(n = 1)", 2.0), ("r(n = 1)", 2.0), ("r(n = 3)", 1.0), ("r(n = 3)", 3.0), ("tick", 1.0)]);
}
