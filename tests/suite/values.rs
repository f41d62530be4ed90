//! Variables, guards, branches and choices.

use serde_json::{Value as Json, json};

use crate::support::{Folder, Output, assert_encloses};

const CONTROLS: &str = "atomic fun ctrl A(v) = 0; atomic fun ctrl B(v) = 0; atomic fun ctrl W(v, w) = 0;
    atomic ctrl Won = 0; atomic ctrl Lost = 0; ctrl Box = 0;";

/// Each coin can be tossed once. Its weights are its value and `w`.
const COINS: &str = "float w = 1.0; float fee = 0.0; int least = 0;
    react toss = A(?p) -[p]-> Won -[w]-> Lost if p >= least, !Won in ctx, !Lost in ctx;
    big s = A(1) | A(1) | A(3); big won = Won;
    begin abrs init s; rules = [{toss}]; actions = [each pick[1 + fee * p] = {toss}]; end";

fn run(model: &str, args: &[&str]) -> Output {
    Folder::with(&[("m.big", &format!("{CONTROLS}\n{model}"))]).run(args)
}

fn runs(model: &str, properties: &str, more: &[&str]) -> Vec<Json> {
    let output = run(model, &[&["m.big", "-e", properties, "--json"], more].concat());
    output.expect(0).json()["runs"].as_array().unwrap().clone()
}

fn values(model: &str, properties: &str) -> Vec<Json> {
    runs(model, properties, &[])[0]["results"].as_array().unwrap().iter().map(|it| it["value"].clone()).collect()
}

/// A chain with one rule.
fn chain(rule: &str, init: &str) -> String {
    format!("react r = {rule}; big s = {init}; begin sbrs init s; rules = [{{r}}]; end")
}

#[track_caller]
fn assert_fails(output: Output, parts: &[&str]) {
    let error = output.expect(2).stderr;
    parts.iter().for_each(|part| assert!(error.contains(part), "no `{part}` in {error}"));
}

#[test]
fn occurrences_go_by_the_redex_as_written() {
    let total_rate =
        r#"rewards [] true : 1; endrewards rewards "wait" true : 1; endrewards 1 / R{"wait"}=? [ F big(Won) ]"#;
    for (redex, rate) in [
        ("A(_) | A(_)", 6.0),
        ("A(?x) | A(?y)", 12.0),
        ("A(?x) | A(x)", 3.0),
        ("A(_) | A(1)", 9.0),
        ("A(x + 1) | A(?x)", 3.0),
        ("W(_, 1) | W(_, 1)", 1.0),
        ("W(?x, _) | W(x, _)", 1.0),
    ] {
        let model = chain(&format!("{redex} -[1]-> Won"), "par(3, A(1)) | A(2) | W(5, 1) | W(6, 1) | W(5, 2)");
        assert_encloses(&runs(&model, total_rate, &[])[0]["results"][0], rate);
    }
}

#[test]
fn members_of_a_family_that_come_out_alike_are_symmetric_beside_a_variable() {
    let model = "fun react r(i, j) = A(i) | A(j) | B(?x) | B(x + i) -[1]-> Won; big s = A(1) | A(1) | B(0) | B(1);
        begin sbrs int i = {1, 2}; int j = {1, 2}; init s; rules = [{r(i, j)}]; end";
    assert_encloses(&runs(model, "rewards true : 1; endrewards R=? [ F big(Won) ]", &[])[0]["results"][0], 1.0);
}

#[test]
fn the_if_list_is_read_from_left_to_right() {
    let check = |conditions: &str| run(&chain(&format!("A(?n) -[1]-> Won if {conditions}"), "A(0) | B(0)"), &["m.big"]);
    for protected in ["n > 0, 1 / n > 0", "Lost in ctx, 1 / n > 0", "Lost in ctx, (B(?m) where 1 / m > 0) in state"] {
        check(protected).expect(0);
    }
    for exposed in
        ["1 / n > 0, n > 0", "1 / n > 0, Lost in state", "(B(?m) where 1 / m > 0) in ctx, Lost in state, n > 0"]
    {
        assert_fails(check(exposed), &["r(n = 0)", "division by zero"]);
    }
}

#[test]
fn an_argument_that_cannot_be_computed_matches_nothing() {
    let model = chain("A(?n) -[1]-> Won if !B(1 / n) in ctx", "A(0) | A(1) | B(1)");
    assert_eq!(values(&model, "filter(max, count(big(Won))); count(big(A(?n) | B(1 / n)))"), [1.0, 1.0]);
}

#[test]
fn a_failing_expression_names_the_values_and_a_shortest_path() {
    let model = "react slow = A(?n) -[1]-> A(n - 1) if n > 0; react fast = A(?n) -[1]-> A(n - 3) if n > 2;
        react last = A(?n) -[n - 1]-> A(n); big s = A(7); begin pbrs init s; rules = [{slow, fast, last}]; end";
    assert_fails(run(model, &["m.big"]), &["`last(n = 0)` has the weight -1", "A(0)", "has 3 steps"]);
    assert_fails(run(model, &["simulate", "m.big"]), &["`last(n = 0)` has the weight -1", "a run got there in"]);
    let model = chain("A(?n) -[1]-> A(n - 1) if n > 0", "A(2)");
    let property = "E [ F big(A(?n) where 1 / n > 1) ]";
    assert_fails(run(&model, &["m.big", "-e", property]), &["n = 0", "division by zero", "r(n = 2), r(n = 1)"]);
    assert_fails(
        run(&chain("Won -[1]-> Won", "A(\"a\")"), &["m.big", "-e", "sum(v for A(?v))"]),
        &["v = \"a\"", "string"],
    );
}

#[test]
fn a_remembered_guard_tells_apart_the_values_from_outside() {
    let model = chain("A(?n) -[1]-> Won if (B(?m) where sqrt(m) > n) in ctx", "A(1) | A(2) | A(3) | B(2) | B(5)");
    let properties =
        "filter(max, count(big(Won))); count(big(B(?m) where log(m) > 1)); count(big(B(?m) where exp(m) > 1))";
    assert_eq!(values(&model, properties), [2.0, 1.0, 2.0]);
}

#[test]
fn a_listed_predicate_earns_once_for_each_instance() {
    let model = "fun big above(k) = A(?v) where v > k; react r = Won -[1]-> Won; big s = A(1) | A(2) | A(3);
        begin pbrs int k = [0:1:5]; init s; rules = [{r}]; preds = {above(k)[k + 1]}; end";
    assert_encloses(&runs(model, "R=? [ C<=1 ]", &[])[0]["results"][0], 6.0);
}

#[test]
fn aggregates_are_exact_and_infinite_over_nothing() {
    let model = chain("Won -[1]-> Won", "A(0.1) | A(0.1) | A(0.1) | B(2)");
    let properties =
        "sum(v for A(?v)) = 0.3; sum(1 for A(_) | A(_)) = 3; min(v for A(?v) where v > 1); max(v for W(?v, _))";
    assert_eq!(values(&model, properties), [json!(true), json!(true), json!("inf"), json!("-inf")]);
}

#[test]
fn the_oldest_occurrence_settles_the_initial_state_whatever_its_values() {
    let model = "react take = A(?v) | Won -[1]-> B(v); big s = A(2) | A(1) | A(3) | Won;
        begin pbrs init s; rules = [(take)]; end";
    assert_eq!(values(model, "big(B(2))"), [json!(true)]);
}

#[test]
fn occurrences_that_find_different_values_compete() {
    let model = "react take = A(?v) | Won -[1]-> B(v); react give = Lost -[1]-> Won; big s = A(2) | A(1) | Lost;
        begin pbrs init s; rules = [(take), {give}]; end";
    assert!(run(model, &["m.big"]).expect(0).stderr.contains("`take` compete"));
}

#[test]
fn a_strategy_picks_among_the_distinct_choices_exactly() {
    let found = &runs(COINS, r#"Pmax=? [ F "won" ]; Pmin=? [ F "won" ]"#, &["--exact"])[0];
    assert_eq!((&found["model"]["choices"], &found["model"]["transitions"]), (&json!(2), &json!(4)));
    assert_eq!((&found["results"][0]["exact"], &found["results"][1]["exact"]), (&json!("3/4"), &json!("1/2")));
}

#[test]
fn a_run_is_uniform_over_the_distinct_choices() {
    let properties = r#"P=? [ F "won" ]; R=? [ C<=1 ]"#;
    let found = run(COINS, &["simulate", "m.big", "-e", properties, "-c", "fee=1", "--runs", "4000", "--json"])
        .expect(0)
        .json();
    for (result, truth, of_all_embeddings) in [(0, 0.625, 7.0 / 12.0), (1, 3.0, 8.0 / 3.0)] {
        let [lower, upper] = ["lower", "upper"].map(|end| found["runs"][0]["results"][result][end].as_f64().unwrap());
        assert!(of_all_embeddings < lower && lower <= truth && truth <= upper, "{found}");
    }
}

#[test]
fn a_sweep_explores_again_where_a_constant_changes_which_choices_are_equal() {
    let model = "float k = 0.0; float fee = 0.0;
        react toss = A(?p) | Box.1 -[1 + k * p]-> A(p) | Won -[1]-> A(p) | Lost; big s = A(1) | A(2) | Box.1;
        begin abrs init s; rules = [{toss}]; actions = [each pick[1 + fee * p] = {toss}]; end";
    let properties = "Pmax=? [ F big(Won) ]; Rmax=? [ C<=1 ]";
    let swept =
        runs(model, properties, &["-c", "k=1,2,0,3"]).into_iter().chain(runs(model, properties, &["-c", "fee=0,1,2"]));
    let expected = [
        (false, 2, 0.75, 1.0),
        (true, 2, 5.0 / 6.0, 1.0),
        (false, 1, 0.5, 1.0),
        (false, 2, 0.875, 1.0),
        (false, 1, 0.5, 1.0),
        (false, 2, 0.5, 3.0),
        (true, 2, 0.5, 5.0),
    ];
    for (run, (reused, choices, best, dearest)) in swept.zip(expected) {
        assert_eq!((&run["reused"], &run["model"]["choices"]), (&json!(reused), &json!(choices)), "{run}");
        assert_encloses(&run["results"][0], best);
        assert_encloses(&run["results"][1], dearest);
    }
}

#[test]
fn a_sweep_keeps_its_states_for_a_weight_but_not_for_a_guard() {
    let swept = runs(COINS, r#"Pmin=? [ F "won" ]"#, &["-c", "least=0,2", "-c", "w=1,3"]);
    for (run, (reused, worst)) in swept.iter().zip([(false, 0.5), (true, 0.25), (false, 0.75), (true, 0.5)]) {
        assert_eq!(run["reused"], reused);
        assert_encloses(&run["results"][0], worst);
    }
    assert_fails(run(COINS, &["m.big", "-c", "fee=-1"]), &["toss(p = 3)", "`pick`", "negative"]);
}

#[test]
fn a_trace_has_guards_branches_and_aggregates() {
    let model = chain("A(?n) -[1]-> A(n + 1) -[1]-> A(2 * n) if n < 4", "A(1)");
    let folder = Folder::with(&[("m.big", &format!("{CONTROLS} {model}")), ("t", "A(1); A(2); A(4); A(5);")]);
    let property = "A [ F sum(n for A(?n)) = 5 ]";
    let found = folder.run(&["trace", "m.big", "t", "-e", property, "--follows-rules", "--json"]).expect(1).json();
    assert_eq!(
        (&found["runs"][0]["results"][0]["value"], &found["runs"][0]["breach"]["entry"]),
        (&json!(true), &json!(4))
    );
}

#[test]
fn a_fault_in_settling_names_the_step_that_led_to_it() {
    let model = "react invert = A(?n) -[1]-> B(1 / n); react first = Won -[1]-> Lost; react second = Lost -[1]-> A(0);
        begin pbrs init Won; rules = [(invert), {first, second}]; end";
    assert_fails(run(model, &["m.big"]), &["invert(n = 0)", "its last rule is `first`", "next step, by `second`"]);
}

#[test]
fn a_negated_bracket_says_that_the_state_has_no_such_pattern() {
    let model = chain("A(?n) -[1]-> Won if ![B(?m) where m > n] in state", "A(1) | A(4) | A(5) | B(2)");
    assert_eq!(values(&model, "filter(max, count(big(Won))); filter(min, count(big(A(1))))"), [2.0, 1.0]);
    assert_fails(run(&chain("A(?n) -[1]-> Won if ![B(n)] & [Won] in state", "A(1)"), &["m.big"]), &["could negate"]);
}

#[test]
fn a_given_truth_is_a_guard() {
    let model = chain("A(_) -[1]-> Won if lucky", "A(1) | A(2)");
    let properties = "const bool all = true; const bool none = !all; filter(max, count(big(Won)));
        sum(n for A(?n) where all & !none); sum(n for A(?n) where none | n > 1)";
    for (given, wins) in [("lucky=true", 2.0), ("lucky=false", 0.0)] {
        let results = &runs(&model, properties, &["-c", given])[0]["results"];
        assert_eq!([0, 1, 2].map(|index| results[index]["value"].clone()), [wins, 3.0, 2.0]);
    }
    assert_fails(run(&model, &["m.big", "-c", "lucky=yes"]), &["expected a guard"]);
}
