//! Probabilities and rewards under a condition.

use serde_json::{Value as Json, json};

use crate::support::{Folder, assert_encloses};

/// Half of the paths pass state 1. State 2 then goes to state 3 for certain, or mostly to state 4.
const FORK: &str =
    "# Transitions (MDP)\n5 4 6\n0 0 1 0.5\n0 0 2 0.5\n1 0 2 1\n2 0 3 1 go\n2 1 3 0.1 quit\n2 1 4 0.9 quit\n";

fn results(files: &[(&str, &str)], properties: &str, options: &[&str], status: i32) -> Vec<Json> {
    let folder = Folder::with(files);
    folder.write("props.pctl", properties);
    let output = folder.run(&[&[files[0].0, "props.pctl", "--json"], options].concat()).expect(status);
    output.json()["runs"][0]["results"].as_array().unwrap().clone()
}

fn field(results: &[Json], key: &str) -> Json {
    results.iter().map(|result| result[key].clone()).collect()
}

#[test]
fn the_best_strategy_remembers_the_target() {
    let properties = "Pmax=? [ F x = 1 || F x = 3 ]; Pmin=? [ F x = 1 || F x = 3 ]";
    assert_eq!(field(&results(&[("m.tra", FORK)], properties, &["--exact"], 0), "exact"), json!(["10/11", "1/11"]));
    let bounded = results(&[("m.tra", FORK)], properties, &[], 0);
    assert_encloses(&bounded[0], 10.0 / 11.0);
    assert_encloses(&bounded[1], 1.0 / 11.0);
}

#[test]
fn the_strategy_attains_the_value() {
    let properties = r#""best": Pmax=? [ F x = 1 || F x = 3 ]; P=? [ F x = 1 || F x = 3 ]; P=? [ F x = 3 ]"#;
    let under = results(&[("m.tra", FORK)], properties, &["--exact", "--under", "best"], 0);
    assert_eq!(field(&under, "exact"), json!(["10/11", "10/11", "11/20"]));
}

#[test]
fn conditions_nest_and_ties_are_decided() {
    let properties =
        "filter(count, Pmax>=0.5 [ F x = 1 || F x = 3 ], x < 4); filter(sum, Pmin=? [ F x = 1 || F x = 3 ], x < 4);
        Pmax>=10/11 [ F x = 1 || F x = 3 ]; !(Pmax>10/11 [ F x = 1 || F x = 3 ]); Pmin>0 [ F x = 1 || F x = 3 ];
        Pmax=? [ X Pmin>=1 [ F x = 1 || F x >= 3 ] ]";
    let found = results(&[("m.tra", FORK)], properties, &[], 0);
    assert_encloses(&found[0], 2.0);
    assert_encloses(&found[1], 12.0 / 11.0);
    assert_eq!(field(&found[2..5], "value"), json!([true, true, true]));
    assert_encloses(&found[5], 0.5);
}

#[test]
fn a_condition_that_cannot_be_met_has_no_value() {
    let properties = "Pmax=? [ F x = 1 || F x = 9 ]; Pmin>=0 [ F x = 1 || F x = 9 ]";
    let found = results(&[("m.tra", FORK)], properties, &["--exact"], 3);
    assert_eq!(field(&found, "value"), json!([null, null]));
    assert!(found.iter().all(|result| result.to_string().contains("the condition has probability 0")), "{found:?}");
}

#[test]
fn a_step_earns_the_reward_of_its_own_rule() {
    let model = |kind| {
        format!(
            "atomic ctrl Start = 0; atomic ctrl Won = 0; atomic ctrl Lost = 0;
             react walk = Start -[1]-> Won; react ride = Start -[1]-> Won; react crash = Start -[2]-> Lost;
             big start = Start; big won = Won;
             begin {kind} init start; rules = [ {{walk, ride, crash}} ]; end"
        )
    };
    let properties = "rewards [walk] true : 1; [ride] true : 2; [crash] true : 100; start : 1; endrewards
        R=? [ F !start || F won ]; R=? [ F won || F !start ]";
    for (kind, exact, value) in [("pbrs", "5/2", 2.5), ("sbrs", "7/4", 1.75)] {
        let model = model(kind);
        let found = results(&[("m.big", &model)], properties, &["--exact"], 0);
        assert_eq!((&found[0]["exact"], &found[1]["value"]), (&json!(exact), &json!("inf")));
        assert_encloses(&results(&[("m.big", &model)], properties, &[], 0)[0], value);
    }
}

#[test]
fn an_unexplored_state_may_go_either_way() {
    let files = [
        ("m.tra", "# Transitions (DTMC)\n5 5\n0 1 0.3\n0 2 0.2\n0 3 0.1\n0 4 0.4\n3 3 1\n"),
        ("m.lab", "0=\"init\" 1=\"unexplored\"\n0: 0\n3: 1\n"),
    ];
    let found = results(&files, "P=? [ F x = 1 || F x = 1 | x = 2 ]; P>=0.5 [ F x = 1 || F x = 1 | x = 2 ]", &[], 3);
    approx::assert_relative_eq!(found[0]["lower"].as_f64().unwrap(), 0.5, max_relative = 1e-6);
    approx::assert_relative_eq!(found[0]["upper"].as_f64().unwrap(), 2.0 / 3.0, max_relative = 1e-6);
    assert_eq!(field(&found, "value"), json!([null, true]));
}

#[test]
fn on_a_timed_model_a_strategy_cannot_avoid_the_condition_by_stopping_time() {
    let model = |spin| {
        format!(
            "clock x; atomic fun ctrl At(place) = 0;
             react left = At(0) -[1]-> At(1); react right = At(0) -[3]-> At(2);
             react end_left = At(1) -[1]-> At(3) if x by 1; react end_right = At(2) -[1]-> At(3) if x by 1;
             react spin = At(2) -[{spin}]-> At(2);
             fun big at(place) = At(place); invariant quick = At(0) => x <= 0;
             begin abrs init at(0); rules = [ {{left, right, end_left, end_right, spin}} ];
               actions = [ toss = {{left, right}}, finish = {{end_left, end_right}}, idle = {{spin}} ];
               invariants = {{ quick }}; end"
        )
    };
    let property = "Pmax=? [ F at(1) || F at(3) ]";
    assert_encloses(&results(&[("m.big", &model(0))], property, &[], 0)[0], 0.25);
    assert!(results(&[("m.big", &model(1))], property, &[], 3)[0].to_string().contains("Zeno"));
}
