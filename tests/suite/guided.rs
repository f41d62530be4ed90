//! `--guided`, against closed forms on infinite models, and against the whole state space on random finite ones.

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use serde_json::Value as Json;

use crate::support::{ENDLESS, Folder, Output, assert_encloses};

/// A walk from 1 that steps up with weight `up` and down with weight 2. It may also be given up, with weight `quit`.
fn walk(kind: &str) -> String {
    format!(
        "float up = 1; float quit = 0; atomic fun ctrl At(n) = 0; atomic ctrl Gone = 0; atomic ctrl Ghost = 0;
         react rise = At(?n) -[up]-> At(n + 1); react fall = At(?n) -[2]-> At(n - 1) if n > 0;
         react leave = At(_) -[quit]-> Gone;
         fun big at(n) = At(n); big ghost = Ghost;
         begin {kind} init at(1); rules = [ {{rise, fall, leave}} ]; end"
    )
}

/// A ledge of 30 steps, each of which is survived with probability 0.99. A jump from it is survived one time in three,
/// and leads into a maze without end. Pausing and stepping back make end components.
const LEDGE: &str = "atomic fun ctrl Ledge(n) = 0; atomic fun ctrl Maze(n) = 0; atomic ctrl Wreck = 0;
    react step = Ledge(?n) -[99]-> Ledge(n + 1) -[1]-> Wreck;
    react jump = Ledge(_) -[1]-> Maze(1) -[2]-> Wreck;
    react pause = Ledge(?n) -[1]-> Ledge(n); react back = Ledge(?n) -[1]-> Ledge(n - 1) if n > 0;
    react turn = Maze(?n) -[1]-> Maze(2 * n) -[1]-> Maze(2 * n + 1);
    big out = Ledge(30); big wreck = Wreck;
    begin abrs init Ledge(0); rules = [ {pause, back, jump, step, turn} ];
      actions = [ rest = {pause}, retreat = {back}, leap = {jump}, each walk = {step}, roam = {turn} ]; end";

/// A sender that must try within every two ticks, and counts its failures without end.
const SENDER: &str = "clock x; atomic fun ctrl Failed(n) = 0; atomic ctrl Done = 0;
    react send = Failed(?n) -[9]-> Done -[1, x := 0]-> Failed(n + 1) if x >= 1, x by 2;
    big done = Done;
    begin abrs init Failed(0); rules = [ {send} ]; actions = [ try = {send} ]; end";

/// A search that did not end would run into the limit, which the callers see.
fn guided(folder: &Folder, properties: &[&str], options: &[&str]) -> Output {
    let limit = if options.contains(&"--max-states") { &[][..] } else { &["--max-states", "50000"] };
    let properties = Vec::from_iter(properties.iter().flat_map(|&property| ["-e", property]));
    folder.run(&[&["m.big", "--guided", "--json"], &properties[..], options, limit].concat())
}

/// The one run, which must have no warning.
#[track_caller]
fn quiet_run(model: &str, properties: &[&str], options: &[&str], status: i32) -> Json {
    let run = guided(&Folder::with(&[("m.big", model)]), properties, options).expect(status).json()["runs"][0].take();
    assert!(run["warnings"].as_array().is_none_or(Vec::is_empty), "{run}");
    run
}

fn states(run: &Json) -> u64 {
    run["model"]["states"].as_u64().unwrap()
}

#[test]
fn an_infinite_chain_gets_six_digits() {
    // The chance of falling one level before quitting solves f = (2 + f * f) / 4.
    let falls = 2.0 - 2f64.sqrt();
    for kind in ["pbrs", "sbrs"] {
        let properties = ["P=? [ F at(0) ]", "P=? [ G !at(0) ]", "1 - P=? [ F at(0) ] / 2"];
        let run = quiet_run(&walk(kind), &properties, &["-c", "quit=1"], 0);
        for (position, truth) in [falls, 1.0 - falls, 1.0 - falls / 2.0].into_iter().enumerate() {
            assert_encloses(&run["results"][position], truth);
        }
        assert!(run["model"]["complete"] == false && states(&run) < 100, "{run}");
    }
}

#[test]
fn a_tiny_probability_gets_its_digits_too() {
    // The gambler's ruin.
    let run = quiet_run(&walk("pbrs"), &["P=? [ !at(0) U at(29) ]"], &[], 0);
    assert_encloses(&run["results"][0], 1.0 / (2f64.powi(29) - 1.0));
}

#[test]
fn bounds_on_time_and_steps_end_a_walk_that_drifts_away() {
    let counter =
        "atomic fun ctrl At(n) = 0; react rise = At(?n) -[2]-> At(n + 1); big odd = At(?n) where mod(n, 2) = 1;
        begin sbrs init At(0); rules = [ {rise} ]; end";
    let run = quiet_run(counter, &["P=? [ F[3,3] \"odd\" ]", "P=? [ G[1,2] !\"odd\" ]"], &[], 0);
    assert_encloses(&run["results"][0], (1.0 - (-12f64).exp()) / 2.0);
    assert_encloses(&run["results"][1], (1.0 + (-4f64).exp()) / 2.0 * (-2f64).exp());
    assert!(states(&run) < 100, "{run}");
    // It falls at once, or rises and then falls twice.
    let run = quiet_run(&walk("pbrs"), &["P=? [ F<=4 at(0) ]"], &["-c", "up=6", "--exact"], 0);
    assert_eq!(run["results"][0]["exact"], "19/64");
}

#[test]
fn a_threshold_ends_the_search_although_the_bounds_never_meet() {
    // The walk drifts away, and comes to 0 with probability 1/3.
    let run = quiet_run(&walk("pbrs"), &["P>0.3 [ F at(0) ]", "P>0 [ F at(40) ]"], &["-c", "up=6"], 0);
    assert!(states(&run) < 200, "{run}");
    let folder = Folder::with(&[("m.big", &walk("pbrs"))]);
    let output = guided(&folder, &["P=? [ F at(0) ]"], &["-c", "up=6", "--max-states", "300"]).expect(3);
    let result = &output.json()["runs"][0]["results"][0];
    assert!((result["lower"].as_f64().unwrap() - 1.0 / 3.0).abs() < 1e-6 && result["upper"] == 1.0, "{result}");
    assert!(output.stderr.contains("--max-states 300") && !output.stderr.contains("--guided"), "{output:?}");
}

#[test]
fn a_tie_that_no_states_can_break_ends_as_unknown() {
    // The chance of falling one level solves f = (2 + f * f) / 4.5, which 1/2 does.
    let run = quiet_run(&walk("pbrs"), &["P>=0.5 [ F at(0) ]"], &["-c", "quit=1.5"], 3);
    assert!(run["results"][0]["value"].is_null());
}

#[test]
fn a_state_that_settles_every_property_is_not_expanded() {
    let run = quiet_run(&walk("pbrs"), &["P=? [ !at(0) U at(3) ]", "P=? [ F at(0) | at(2) ]"], &["--exact"], 0);
    assert_eq!((states(&run), &run["model"]["transitions"]), (4, &4.into()));
    assert_eq!((&run["results"][0]["exact"], &run["results"][1]["exact"]), (&"1/7".into(), &"1/1".into()));
    let run = quiet_run(&walk("pbrs"), &["P=? [ F at(1) ]"], &[], 0);
    assert!(states(&run) == 1 && run["model"]["complete"] == false, "{run}");
}

#[test]
fn a_choice_that_cannot_be_optimal_is_not_followed() {
    let survives = 0.99f64.powi(30);
    let properties =
        ["Pmax=? [ F \"out\" ]", "Pmin=? [ G !\"out\" ]", "Pmax=? [ F<=35 \"out\" ]", "Pmin=? [ F \"out\" ]"];
    let run = quiet_run(LEDGE, &properties, &[], 0);
    for (position, truth) in [survives, 1.0 - survives, survives, 0.0].into_iter().enumerate() {
        assert_encloses(&run["results"][position], truth);
    }
    assert!(states(&run) < 1000, "{run}");
    let budget = "rewards \"moves\" [walk] true : 2; [leap] true : 1; endrewards Pmax=? [ F{\"moves\"}<=60 \"out\" ]";
    assert_encloses(&quiet_run(LEDGE, &[budget], &[], 0)["results"][0], survives);
}

#[test]
fn states_with_many_targets_do_not_crowd_out_the_strategy() {
    let fan = "react turn = Maze(?n) -[1]-> Maze(2 * n) -[1]-> Maze(2 * n + 1);";
    let wide = Vec::from_iter((0..40).map(|way| format!("-[1]-> Maze(mod(41 * n + {way}, 1000003))"))).join(" ");
    let run =
        quiet_run(&LEDGE.replace(fan, &format!("react turn = Maze(?n) {wide};")), &["Pmax=? [ F \"out\" ]"], &[], 0);
    assert_encloses(&run["results"][0], 0.99f64.powi(30));
    assert!(states(&run) < 1000, "{run}");
}

#[test]
fn strategies_and_paths_come_with_the_answers() {
    let folder = Folder::with(&[("m.big", LEDGE)]);
    guided(&folder, &["Pmax=? [ F \"out\" ]"], &["--strategy", "s.csv"]).expect(0);
    let table = folder.read("s.csv");
    assert_eq!(table.lines().filter(|row| row.contains(",walk,")).count(), 30, "{table}");
    assert!(table.contains("Ledge(0),0.7397") && !table.contains("leap"), "{table}");
    for bound in ["0.9", "0.74"] {
        let output = folder.run(&["m.big", "--guided", "-e", &format!("Pmax>={bound} [ F \"out\" ]")]).expect(1);
        assert!(output.stdout.contains("Wreck"), "{output:?}");
    }
}

#[test]
fn a_timed_model_is_guided_by_its_ticks() {
    let properties = ["Pmin=? [ F<=6 \"done\" ]", "Pmax=? [ G<=4 !\"done\" ]", "Pmin=? [ F \"done\" ]"];
    let run = quiet_run(SENDER, &properties, &[], 0);
    for (position, truth) in [0.999, 0.01, 1.0].into_iter().enumerate() {
        assert_encloses(&run["results"][position], truth);
    }
    // Waiting takes no time, so it cannot go on for ever.
    let zeno = SENDER
        .replace("big done", "react wait = Failed(?n) -[1]-> Failed(n); big done")
        .replace("[ {send} ]; actions = [", "[ {send, wait} ]; actions = [ idle = {wait},");
    let output = guided(&Folder::with(&[("m.big", &zeno)]), &properties[2..], &[]).expect(0);
    assert_encloses(&output.json()["runs"][0]["results"][0], 1.0);
    assert!(output.stderr.contains("zeno-cycle"), "{output:?}");
    let locked = SENDER
        .replace("-> Failed(n + 1) if x >= 1, x by 2", "-> Failed(n + 1) if x >= 1, n < 2")
        .replace("begin", "invariant soon = Failed(_) => x <= 2; begin")
        .replace("; end", "; invariants = {soon}; end");
    let output = guided(&Folder::with(&[("m.big", &locked)]), &properties, &[]).expect(2);
    assert!(output.stderr.contains("time-lock"), "{output:?}");
}

#[test]
fn each_run_of_a_sweep_is_answered() {
    let folder = Folder::with(&[("m.big", &walk("pbrs"))]);
    let output = guided(&folder, &["const int top; P=? [ !at(0) U at(top) ]"], &["-c", "up=1,4,top=3,6"]).expect(0);
    for (position, truth) in [1.0 / 7.0, 1.0 / 63.0, 4.0 / 7.0, 32.0 / 63.0].into_iter().enumerate() {
        assert_encloses(&output.json()["runs"][position]["results"][0], truth);
    }
    // The states that are enough for a slow rise are too few for a fast one.
    let output = guided(&folder, &["P=? [ F at(0) ]"], &["-c", "quit=0.1,up=0.01,2"]).expect(0);
    for (position, up) in [0.01f64, 2.0].into_iter().enumerate() {
        let total = up + 2.1;
        assert_encloses(
            &output.json()["runs"][position]["results"][0],
            4.0 / (total + (total * total - 8.0 * up).sqrt()),
        );
    }
}

#[test]
fn other_properties_make_it_explore_everything() {
    let folder = Folder::with(&[("m.big", &crate::support::servers("pbrs"))]);
    for other in ["R=? [ F \"down\" ]", "P=? [ F G \"down\" ]", "P=? [ F P>0.5 [ F \"down\" ] ]", "E [ F \"down\" ]"] {
        let output = guided(&folder, &["P=? [ F \"down\" ]", other], &[]).expect(0);
        assert!(output.stderr.contains("the whole model is explored"), "{output:?}");
        assert_eq!(output.json()["runs"][0]["model"]["complete"], true);
    }
}

#[test]
fn only_an_atom_that_no_state_can_have_gets_a_warning() {
    let folder = Folder::with(&[("m.big", &walk("pbrs"))]);
    let output = guided(&folder, &["P=? [ F at(0) | at(5000) | \"ghost\" ]"], &[]).expect(0);
    let warnings = output.json()["runs"][0]["warnings"].take();
    assert!(warnings.as_array().unwrap().len() == 1 && warnings[0].to_string().contains("ghost"), "{warnings}");
}

#[test]
fn a_limit_without_it_suggests_it() {
    let folder = Folder::with(&[("m.big", ENDLESS)]);
    let stderr = |property| folder.run(&["m.big", "-e", property, "--max-states", "9"]).stderr;
    assert!(stderr("P=? [ F<=99 pile(20) ]").contains("--guided"));
    assert!(!stderr("S=? [ pile(2) ]").contains("--guided"));
}

/// A point on a grid, moved by rules of very different weights.
fn random_model(random: &mut ChaCha8Rng, kind: &str) -> String {
    let is_timed = kind == "timed";
    let mut text = format!("atomic fun ctrl At(x, y) = 0; {}", if is_timed { "clock c;" } else { "" });
    for rule in 0..4 {
        text += &format!("react r{rule} = At(?x, ?y)");
        for _ in 0..random.random_range(2..=3) {
            let weight = ["0.001", "0.05", "1", "3", "1 + x"].choose(random).unwrap();
            let [x, y] = ["x", "y"].map(|at| format!("max(0, min(19, {at} + {} - 1))", random.random_range(0..3)));
            text += &format!(" -[{weight}{}]-> At({x}, {y})", if is_timed { ", c := 0" } else { "" });
        }
        let timing = if is_timed { [", c >= 2", ", c >= 1", ", c >= 1, c by 2"].choose(random).unwrap() } else { "" };
        text += &format!(" if mod(x + 2 * y + {rule}, 7) > 0{timing};\n");
    }
    let (kind, actions) = match kind {
        "abrs" | "timed" => ("abrs", "actions = [ a = {r0, r1}, b = {r2}, each d = {r3} ];"),
        chain => (chain, ""),
    };
    let (goal, pit) = (random.random_range(3..9), random.random_range(2..6));
    text + &format!(
        "big goal = At(?x, ?y) where x = {goal} & y > 1; big pit = At(?x, ?y) where mod(x * y, 11) = {pit};
         begin {kind} init At(1, 1); rules = [ {{r0, r1, r2, r3}} ]; {actions} end"
    )
}

#[test]
fn random_models_have_the_answers_of_their_whole_state_spaces() {
    let (mut random, mut partial) = (ChaCha8Rng::seed_from_u64(0), 0);
    for kind in ["pbrs", "sbrs", "abrs", "timed"].into_iter().cycle().take(40) {
        let model = random_model(&mut random, kind);
        let mut paths = vec!["F \"goal\"", "!\"pit\" U \"goal\"", "G !\"pit\"", "F<=7 \"goal\"", "G<=5 !\"pit\""];
        paths.extend((kind != "timed").then_some("!\"pit\" U[2,9] \"goal\""));
        paths.extend(["pbrs", "abrs"].contains(&kind).then_some("F{\"cost\"}<=12 \"goal\""));
        let optima: &[&str] = if ["pbrs", "sbrs"].contains(&kind) { &[""] } else { &["min", "max"] };
        let mut properties = String::from("rewards \"cost\" [r0] true : 1; [r2] true : 2; [r3] true : 3; endrewards\n");
        for _ in 0..2 {
            let (optimum, path) = (optima.choose(&mut random).unwrap(), paths.choose(&mut random).unwrap());
            properties += &format!("P{optimum}=? [ {path} ];\n");
        }
        let folder = Folder::with(&[("m.big", &model), ("p.pctl", &properties)]);
        let run = |options: &[&str]| {
            let mut run =
                folder.run(&[&["m.big", "p.pctl", "--json"], options].concat()).expect(0).json()["runs"][0].take();
            run["seconds"].take();
            run
        };
        let (whole, part) = (run(&[]), run(&["--guided", "--threads", "1"]));
        assert_eq!(part, run(&["--guided", "--threads", "3"]), "{model}\n{properties}");
        for position in 0..2 {
            let bound = |run: &Json, end: &str| run["results"][position][end].as_f64().unwrap();
            let meet =
                bound(&part, "lower") <= bound(&whole, "upper") && bound(&whole, "lower") <= bound(&part, "upper");
            assert!(meet, "{model}\n{properties}\n{whole}\n{part}");
        }
        partial += usize::from(states(&part) < states(&whole));
    }
    assert!(partial >= 10, "only {partial} models were explored in part");
}

#[test]
fn a_tiny_probability_has_its_digits() {
    let model = "atomic fun ctrl At(n) = 0;
        react gamble = At(?n) -[1]-> At(n + 1) -[1]-> At(-1) if n >= 0;
        begin pbrs init At(0); rules = [ {gamble} ]; end";
    let folder = crate::support::Folder::with(&[("m.big", model)]);
    let found = folder.run(&["m.big", "-e", "P=? [ F big(At(125)) ]", "--guided", "--json"]).expect(0).json();
    let value = found["runs"][0]["results"][0]["value"].as_f64().unwrap();
    assert!((value * 2f64.powi(125) - 1.0).abs() < 1e-6, "{value}");
}
