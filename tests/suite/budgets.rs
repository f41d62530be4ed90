//! Bounds on rewards, quantiles and timed models, from the command line. The answers have closed forms.

use serde_json::{Value as Json, json};

use crate::support::{ENDLESS, Folder, assert_encloses};

/// Each of two parcels goes by van with probability 3/4, and else by air. Both rules make the same transition.
const PARCELS: &str = "atomic ctrl Parcel = 0;
    react by_van = Parcel -[3]-> 1;
    react by_air = Parcel -[1]-> 1;
    big start = Parcel | Parcel;
    big waiting = Parcel;
    begin pbrs init start; rules = [ {by_van, by_air} ]; preds = { waiting }; end";

/// A message is sent by a weak signal, which arrives with probability 1/2, or by a strong one, with 9/10. The sender
/// may also listen, which changes nothing.
const RADIO: &str = "atomic ctrl Trying = 0; atomic ctrl Sent = 0;
    react weak_hit = Trying -[1]-> Sent;   react weak_miss = Trying -[1]-> Trying;
    react strong_hit = Trying -[9]-> Sent; react strong_miss = Trying -[1]-> Trying;
    react hear = Trying -[1]-> Trying;
    big start = Trying;
    big sent = Sent;
    begin abrs
      init start;
      rules = [ {weak_hit, weak_miss, strong_hit, strong_miss, hear} ];
      actions = [ weak = {weak_hit, weak_miss}, strong = {strong_hit, strong_miss}, listen = {hear} ];
      preds = { sent };
    end";

const ENERGY: &str = r#"rewards "energy" [weak] true : 0.1; [strong] true : 0.3; endrewards
    rewards "tries" [weak] true : 1; [strong] true : 1; endrewards
    rewards "noise" [listen] true : 1; endrewards"#;

/// A sender tries every 2 or 3 ticks, with success 1/2. Meanwhile it may hop between two channels in no time, and only
/// on the first can it send.
const HOPPER: &str = "clock x;
    atomic ctrl First = 0; atomic ctrl Second = 0; atomic ctrl Sent = 0;
    react up = First -[1]-> Second;
    react down = Second -[1]-> First;
    react hit = First -[1]-> Sent if x >= 2;
    react miss = First -[1, x := 0]-> Second if x >= 2;
    invariant on_first = First => x <= 3;
    invariant on_second = Second => x <= 3;
    big start = Second;
    big sent = Sent;
    begin abrs
      init start;
      rules = [ {up, down, hit, miss} ];
      actions = [ hop = {up, down}, send = {hit, miss} ];
      invariants = { on_first, on_second };
      preds = { sent };
    end";

/// The runs of a check, which ends with some status.
fn runs(model: &str, properties: &str, options: &[&str], status: i32) -> Vec<Json> {
    let folder = Folder::with(&[("model.big", model), ("props.pctl", properties)]);
    let json = folder.run(&[&["model.big", "props.pctl", "--json"], options].concat()).expect(status).json();
    json["runs"].as_array().unwrap().clone()
}

/// Checks the exact answer of each formula.
#[track_caller]
fn assert_exact(model: &str, declarations: &str, answers: &[(&str, &str)]) {
    let formulas: String = answers.iter().map(|(formula, _)| format!("{formula};\n")).collect();
    let status = i32::from(answers.iter().any(|(_, answer)| *answer == "false"));
    let run = runs(model, &format!("{declarations}\n{formulas}"), &["--exact"], status).remove(0);
    assert_eq!(run["results"].as_array().unwrap().len(), answers.len());
    for (result, (formula, answer)) in run["results"].as_array().unwrap().iter().zip(answers) {
        let found = if result["exact"].is_string() { &result["exact"] } else { &result["value"] };
        assert_eq!(found.to_string().trim_matches('"').trim_end_matches("/1"), *answer, "{formula}: {result}");
    }
}

#[test]
fn rules_that_share_a_transition_keep_their_own_rewards() {
    let rewards = r#"rewards "cost" [by_van] true : 1; [by_air] true : 5; endrewards
        rewards "smoke" [by_air] true : 2; endrewards"#;
    assert_exact(
        PARCELS,
        rewards,
        &[
            (r#"P=? [ F{"cost"}<=4 !"waiting" ]"#, "9/16"),
            (r#"P=? [ F{"cost"}=6 !"waiting" ]"#, "3/8"),
            (r#"P=? [ G{"cost"}<10 "waiting" ]"#, "1/16"),
            // The first flight fits, and the second only after a van.
            (r#"R{"smoke"}=? [ C{"cost"}<=6 ]"#, "7/8"),
            (r#"R{"smoke"}=? [ C{"cost"}<=4 ]"#, "0"),
            (r#"quantile(b, P>=1 [ F{"cost"}<=b !"waiting" ])"#, "10"),
            (r#"quantile(b, P>=15/16 [ F{"cost"}<=b !"waiting" ])"#, "6"),
            (r#"quantile(b, P>15/16 [ F{"cost"}<=b !"waiting" ])"#, "10"),
        ],
    );
}

#[test]
fn rewards_add_up_at_their_written_value_and_free_steps_may_loop() {
    assert_exact(
        RADIO,
        ENERGY,
        &[
            (r#"Pmax=? [ F{"energy"}<=0.3 "sent" ]"#, "9/10"),
            (r#"Pmax=? [ F{"energy"}<0.3 "sent" ]"#, "3/4"),
            (r#"Pmax=? [ F{"energy"}<=0.5,{"tries"}<=2 "sent" ]"#, "19/20"),
            (r#"Pmin=? [ F{"energy"}<=0.3 "sent" ]"#, "0"),
            (r#"Pmax=? [ !"sent" U{"energy"}>=0.4 "sent" ]"#, "1/2"),
            (r#"Pmax=? [ F{"noise"}>1000,{"tries"}<=1 "sent" ]"#, "9/10"),
            (r#"Pmax=? [ F{"energy"}<=1e9,{"tries"}<=1 "sent" ]"#, "9/10"),
            (r#"R{"noise"}max=? [ C{"energy"}<=0 ]"#, "inf"),
            (r#"R{"tries"}max=? [ C{"energy"}<=0.3 ]"#, "7/4"),
            (r#"Pmax>=0.9 [ F{"energy"}<=0.3 "sent" ]"#, "true"),
            (r#"Pmax>0.9 [ F{"energy"}<=0.3 "sent" ]"#, "false"),
            (r#"Pmax>=1 [ F{"energy"}<=1000 "sent" ]"#, "false"),
            (r#"quantile(b, Pmax>=0.9 [ F{"energy"}<=b "sent" ])"#, "3/10"),
            (r#"quantile(b, Pmax>0.9 [ F<=b "sent" ])"#, "2"),
            (r#"quantile(b, P>0 [ F{"energy"}<=b "sent" ])"#, "inf"),
            (r#"filter(sum, quantile(b, Pmax>0 [ F{"energy"}<=b "sent" ]))"#, "1/10"),
        ],
    );
}

#[test]
fn a_sweep_over_a_bound_or_a_threshold_has_each_answer() {
    let properties = format!(
        r#"{ENERGY} const int k; Pmax=? [ F{{"tries"}}<=k "sent" ]; quantile(b, Pmax>=1 - 0.1^k [ F<=b "sent" ]);"#
    );
    let runs = runs(RADIO, &properties, &["-c", "k=1:1:20"], 0);
    assert_eq!(runs.len(), 20);
    for (run, tries) in runs.iter().zip(1..) {
        assert_encloses(&run["results"][0], 1.0 - 0.1f64.powi(tries));
        assert_eq!(run["results"][1]["value"].as_f64(), Some(tries.into()));
    }
}

#[test]
fn an_irrational_reward_gives_bounds_and_leaves_only_a_tie_open() {
    let properties = r#"rewards "length" [weak] true : 2 ^ 0.5; [strong] true : 10; endrewards
        Pmax=? [ F{"length"}<=3 "sent" ]; quantile(b, Pmax>0.6 [ F{"length"}<=b "sent" ]);"#;
    let results = &runs(RADIO, properties, &[], 0)[0]["results"];
    assert_encloses(&results[0], 0.75);
    assert_encloses(&results[1], 8f64.sqrt());
}

#[test]
fn an_incomplete_model_gives_sound_bounds() {
    let properties = r#"rewards "up" [grow] true : 1; endrewards rewards "steps" true : 1; endrewards
        P=? [ F{"up"}<=2 big(Pile(2)) ];
        R{"steps"}=? [ C{"up"}<=1 ];
        quantile(b, P>=0.75 [ F{"up"}<=b big(Pile(2)) ]);
        P=? [ F{"up"}>=50 big(Pile(0)) ];
        R{"steps"}=? [ C{"up"}<=50 ];
        quantile(b, P>=0.5 [ F{"up"}<=b big(Pile(40)) ]);"#;
    let results = &runs(ENDLESS, properties, &["--max-states", "10"], 3)[0]["results"];
    [0.5, 1.5, 3.0].into_iter().enumerate().for_each(|(at, truth)| assert_encloses(&results[at], truth));
    let (lower, upper) = (|at: usize| results[at]["lower"].as_f64().unwrap(), |at: usize| results[at]["upper"].clone());
    assert!(lower(3) > 0.0 && lower(3) < 0.9 && upper(3) == json!(1.0), "{}", results[3]);
    assert!(lower(4) > 50.0 && lower(4) < 100.0 && upper(4) == json!("inf"), "{}", results[4]);
    assert!(lower(5) >= 9.0 && upper(5) == json!("inf"), "{}", results[5]);
}

#[test]
fn a_strategy_remembers_its_budget_and_attains_the_value() {
    // With 0.5 to spend, a strong and two weak signals all fail with probability 1/40.
    let properties = format!(
        r#"{ENERGY} "best": Pmax=? [ F{{"energy"}}<=0.5 "sent" ]; P=? [ F{{"energy"}}<=0.5 "sent" ];
        "need": quantile(b, Pmax>0.96 [ F{{"energy"}}<=b "sent" ]);"#
    );
    for name in ["best", "need"] {
        let results = &runs(RADIO, &properties, &["--under", name], 0)[0]["results"];
        assert_encloses(&results[1], 0.975);
    }
}

#[test]
fn a_quantile_of_time_has_bounds() {
    let model =
        "atomic ctrl Up = 0; atomic ctrl Down = 0; react fail = Up -[2]-> Down; big start = Up; big down = Down;
        begin sbrs init start; rules = [ {fail} ]; preds = { down }; end";
    let properties = r#"quantile(b, P>=0.5 [ F<=b "down" ]); quantile(b, P>1 - 1e-20 [ F<=b "down" ]);
        quantile(b, P>0 [ F<=b "down" ]); quantile(b, P>=1 [ F<=b "down" ]);"#;
    let results = &runs(model, properties, &[], 0)[0]["results"];
    assert_encloses(&results[0], 2f64.ln() / 2.0);
    assert_encloses(&results[1], 1e20f64.ln() / 2.0);
    assert_eq!([&results[2]["value"], &results[3]["value"]], [&json!(0.0), &json!("inf")]);
}

#[test]
fn only_strategies_that_let_time_pass_count() {
    assert_exact(
        HOPPER,
        r#"rewards "hops" [hop] true : 1; endrewards"#,
        &[
            (r#"Pmin=? [ F "sent" ]"#, "1"),
            (r#"Pmax=? [ G !"sent" ]"#, "0"),
            (r#"Pmin=? [ F<=6 "sent" ]"#, "3/4"),
            (r#"Pmin=? [ F<=5 "sent" ]"#, "1/2"),
            (r#"Pmax=? [ F<=6 "sent" ]"#, "7/8"),
            (r#"Pmax=? [ G<=6 !"sent" ]"#, "1/4"),
            (r#"R{"time"}max=? [ F "sent" ]"#, "6"),
            (r#"R{"time"}min=? [ F "sent" ]"#, "4"),
            (r#"R{"time"}min=? [ C<=7 ]"#, "7"),
            (r#"R{"hops"}max=? [ F "sent" ]"#, "inf"),
            (r#"R{"hops"}max=? [ C<=0 ]"#, "inf"),
            (r#"R{"hops"}min=? [ F "sent" ]"#, "2"),
            // Time passes beyond 3 only after a hop to the first channel and a try.
            (r#"R{"hops"}min=? [ C<=2 ]"#, "0"),
            (r#"R{"hops"}min=? [ C<=3 ]"#, "1"),
            (r#"R{"hops"}min=? [ C<=6 ]"#, "3/2"),
            (r#"quantile(b, Pmin>=0.75 [ F<=b "sent" ])"#, "6"),
            (r#"Pmax=? [ X big(First) ]"#, "1"),
        ],
    );
}

#[test]
fn other_paths_are_unknown_with_a_zeno_cycle() {
    let result = &runs(HOPPER, r#"Pmin=? [ G F "sent" ];"#, &[], 3)[0]["results"][0];
    assert!(result["value"].is_null() && result.to_string().contains("Zeno cycle"), "{result}");
}

#[test]
fn a_strategy_on_a_timed_model_lets_time_pass() {
    for optimum in [r#"Pmin=? [ F<=5 "sent" ]"#, r#"R{"time"}max=? [ F "sent" ]"#, r#"Pmin=? [ X "sent" ]"#] {
        let properties = format!(r#""worst": {optimum}; R{{"time"}}=? [ C<=20 ];"#);
        assert_encloses(&runs(HOPPER, &properties, &["--under", "worst"], 0)[0]["results"][1], 20.0);
    }
}
