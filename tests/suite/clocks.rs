//! Models with clocks.

use serde_json::{Value as Json, json};

use crate::support::{Folder, Output, assert_encloses};

/// Sends within 2 ticks, and after a loss tries again 4 to 8 ticks later.
const SENDER: &str = r#"int start_by = 2; int retry_from = 4; int retry_by = 8; float p_loss = 0.01;
    clock x; ctrl Sender = 0; atomic fun ctrl Location(name) = 0;
    fun big at(location) = Sender.Location(location);
    react start = at("init") -[1, x := 0]-> at("send") if x by start_by;
    react send = at("send") -[1 - p_loss]-> at("done") -[p_loss]-> at("wait") if x by 0;
    react retry = at("wait") -[1, x := 0]-> at("send") if x >= retry_from;
    invariant waiting = at("wait") => x <= retry_by;
    begin abrs init at("init"); rules = [{start, send, retry}]; invariants = {waiting}; end"#;

/// The same sender, whose clock is a node and whose deadlines are priorities.
const BY_HAND: &str = r#"int start_by = 2; int retry_from = 4; int retry_by = 8; float p_loss = 0.01;
    ctrl Sender = 1; atomic fun ctrl Location(name) = 0; atomic fun ctrl Clock(time) = 1;
    fun big at(location) = Sender{c}.Location(location);
    fun big clock(time) = Clock(time){c};
    fun react start(t) = at("init") || clock(t) -[1]-> at("send") || clock(0);
    react deliver = at("send") -[1 - p_loss]-> at("done");
    react lose = at("send") -[p_loss]-> at("wait");
    fun react retry(t) = at("wait") || clock(t) -[1]-> at("send") || clock(0);
    react rest = at("done") -[1]-> at("done");
    fun react advance(t) = clock(t) -[1]-> clock(t + 1);
    big system = /c (at("init") || clock(0));
    begin abrs
      int may_start = [0:1:start_by - 1];
      int may_retry = [retry_from:1:retry_by - 1];
      int any_time = [0:1:start_by + retry_by];
      init system;
      rules = [
        {start(start_by), deliver, lose, retry(retry_by), rest},
        {start(may_start), retry(may_retry), advance(any_time)}
      ];
      actions = [begin_sending = {start}, send = {deliver, lose}, resend = {retry}, idle = {rest}, tick[1] = {advance}];
    end"#;

fn run(model: &str, args: &[&str]) -> Output {
    Folder::with(&[("m.big", model), ("t", "Sender.Location(\"init\");")]).run(args)
}

fn runs(model: &str, properties: &str, more: &[&str]) -> Vec<Json> {
    let output = run(model, &[&["m.big", "-e", properties, "--json"], more].concat());
    output.expect(0).json()["runs"].as_array().unwrap().clone()
}

/// A model with the clock `x` that starts as `A`.
fn small(declarations: &str, lists: &str) -> String {
    format!("clock x; atomic ctrl A = 0; atomic ctrl B = 0; big s = A; {declarations} begin abrs init s; {lists} end")
}

#[track_caller]
fn assert_says(output: Output, status: i32, parts: &[&str]) {
    let message = output.expect(status).stderr;
    parts.iter().for_each(|part| assert!(message.contains(part), "no `{part}` in {message}"));
}

#[test]
fn the_sender_takes_as_long_as_its_hand_encoded_twin() {
    let properties = r#"Rmin=? [ F at("done") ]; Rmax=? [ F at("done") ]; Pmax=? [ F at("wait") ]"#;
    let options = ["--exact", "-c", "retry_by=8,5", "-c", "p_loss=0.01,0.5"];
    let [timed, by_hand] = [SENDER, BY_HAND].map(|model| runs(model, properties, &options));
    let exact = |run: &Json| Vec::from_iter((0..3).map(|result| run["results"][result]["exact"].clone()));
    assert_eq!(exact(&timed[0]), ["4/99", "206/99", "1/100"]);
    assert_eq!(Vec::from_iter(timed.iter().map(exact)), Vec::from_iter(by_hand.iter().map(exact)));
    assert_eq!(Vec::from_iter(timed.iter().map(|run| run["reused"] == true)), [false, true, false, true]);
    let size = ["states", "choices", "transitions"].map(|count| timed[0]["model"][count].clone());
    assert_eq!(size, [23, 29, 30]);
}

#[test]
fn a_time_lock_names_what_stops_time() {
    let locked = run(SENDER, &["m.big", "-c", "retry_from=9"]);
    assert_says(locked, 2, &["time-lock", "the invariant `waiting`", "x(8)", "start, send, tick (8 times)"]);
    let deadline = small("react r = A -[1]-> A if x by 1;", "rules = [{r}];");
    let urgent = small("react r = A -[1]-> B; react q = B -[1]-> B; react p = A -[1]-> A;", "rules = [{r, q}, {p}];");
    for (model, cause) in [(deadline, "the deadline of the rule `r`"), (urgent, "priority class 1")] {
        assert_says(run(&model, &["m.big"]), 2, &["time-lock", cause]);
        assert_says(run(&model, &["simulate", "m.big"]), 2, &["time-lock", cause]);
    }
}

#[test]
fn a_broken_invariant_names_the_last_rule() {
    let model = small(
        "atomic ctrl C = 0; react go = A -[1]-> C if x >= 2; react arrive = C -[1]-> B; invariant soon = B => x <= 1;",
        "rules = [(arrive), {go}]; invariants = {soon};",
    );
    assert_says(run(&model, &["m.big"]), 2, &["`soon` is broken", "last rule is `arrive`", "tick (2 times), go"]);
    assert_says(run(&model, &["simulate", "m.big"]), 2, &["`soon` is broken", "`go`"]);
}

#[test]
fn an_invariant_applies_where_the_ticked_state_matches_it() {
    let model = "clock x max 5; clock Age = 0; react r = Age(_) -[1]-> Age(0) if x >= 9; big s = Age(0);
        invariant i = Age(2) => x <= 1; begin abrs init s; rules = [{r}]; invariants = {i}; end";
    assert_says(run(model, &["m.big"]), 2, &["time-lock", "Age(1) || x(1)"]);
}

#[test]
fn a_zeno_cycle_is_a_warning_unless_a_limit_came_first() {
    let model = small("react go = A -[1]-> B if x >= 1; react poll = B -[1]-> B;", "rules = [{go, poll}];");
    assert_says(run(&model, &["m.big"]), 0, &["zeno-cycle", "`poll`", "tick, go"]);
    let output = run(&model, &["m.big", "--max-states", "2"]);
    assert!(
        output.stderr.contains("Zeno cycles were not looked for") && !output.stderr.contains("zeno-cycle"),
        "{output:?}"
    );
}

#[test]
fn a_global_clock_is_no_point_of_a_spatial_formula() {
    let model = small(
        "spatial all = true; spatial late = [A where x >= 2]; react r = B -[1]-> B;",
        "rules = [{r}]; preds = {late};",
    );
    let results = &runs(&model, r#"count(all); filter(count, "late"); filter(count, true)"#, &[])[0]["results"];
    assert_eq!([0, 1, 2].map(|at| results[at]["value"].as_f64()), [1.0, 2.0, 4.0].map(Some));
}

#[test]
fn a_path_shows_ticks_and_clocks_at_their_caps() {
    let model = "clock Age = 0; atomic ctrl Done = 0; react r = Age(?t) -[1]-> Done if t >= 1; big s = Age(0);
        begin abrs init s; rules = [{r}]; end";
    let output = run(model, &["m.big", "-e", "A [ G !big(Age(?t) where t >= 2) ]"]).expect(1);
    assert!(output.stdout.contains("tick: Age(1) --> Age(2+)"), "{output:?}");
}

#[test]
fn states_earn_at_ticks_when_checking_and_simulating() {
    let model = small(
        "big a = A; react r = A -[1, x := 0]-> B -[1, x := 0]-> A if x >= 2, x by 2;",
        "rules = [{r}]; actions = [try[10] = {r}]; preds = {a[3]};",
    );
    // It takes two tries on average, each after two ticks.
    let properties = r#"R{"time"}min=? [ F big(B) ]; Rmin=? [ F big(B) ]; Pmin=? [ F<=4 big(B) ]; Rmin=? [ C<=2 ]"#;
    let (truths, checked) = ([4.0, 32.0, 0.75, 16.0], &runs(&model, properties, &[])[0]["results"]);
    truths.iter().enumerate().for_each(|(at, &truth)| assert_encloses(&checked[at], truth));
    let properties = properties.replace("min", "").replace("C<=2", "C<=4");
    let found =
        run(&model, &["simulate", "m.big", "-e", &properties, "--runs", "1000", "--confidence", "0.999", "--json"]);
    let found = found.expect(0).json();
    for (at, truth) in [4.0, 32.0, 0.75, 24.0].into_iter().enumerate() {
        let [lower, upper] = ["lower", "upper"].map(|end| found["runs"][0]["results"][at][end].as_f64().unwrap());
        assert!(lower <= truth && truth <= upper && upper - lower < 0.2 * truth, "{found}");
    }
}

#[test]
fn hints_count_the_rules_and_not_the_ticks() {
    let model = small("react r = A -[1]-> B if x >= 1; react idle = A | B -[1]-> B;", "rules = [{r, idle}];");
    let found = run(&model, &["m.big", "--hints", "--json"]).expect(0).json();
    let hints = &found["runs"][0]["hints"];
    assert_eq!((&hints["rules_never_firing"], &hints["deadlock"]), (&json!(["idle"]), &json!(null)));
    assert!(!hints["firings"].to_string().contains("tick"), "{hints}");
}

#[test]
fn a_trace_is_refused() {
    assert_says(run(SENDER, &["trace", "m.big", "t", "-e", "true"]), 2, &["timed model"]);
}
