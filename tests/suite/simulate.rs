//! `bigcheck simulate` and `bigcheck trace`.

use serde_json::{Value as Json, json};

use crate::support::Folder;

const DECAY: &str = "float rate = 1.0; atomic ctrl A = 0; atomic ctrl B = 0; big a = A;
    react decay = A -[rate]-> B; big s = A | A | A; begin sbrs init s; rules = [{decay}]; end";

/// Half of the runs end at once, and the others grow for ever.
const ESCAPE: &str = "atomic ctrl A = 0; ctrl B = 0; big s = A;
    react stop = A -[1]-> 1; react go = A -[1]-> B.1; react grow = B.1 -[1]-> B.B.1;
    begin pbrs init s; rules = [{stop, go, grow}]; end";

/// Whatever the weights, uniform choice takes each action half of the time.
const CHOICE: &str = "atomic ctrl A = 0; atomic ctrl Won = 0; atomic ctrl Lost = 0; big s = A; big won = Won;
    react win = A -[1]-> Won; react lose = A -[3]-> Lost; react quit = A -[100]-> Lost;
    begin abrs init s; rules = [{win, lose, quit}]; actions = [play[8] = {win, lose}, leave = {quit}]; end";

const DOORS: &str = "ctrl Room = 1; atomic ctrl Door = 2; atomic ctrl Person = 1; big s = Room{a}.Person{ida} | rest;
    big rest = Room{b}.1 | Room{c}.1 | Door{a, b} | Door{b, c};
    fun spatial inside(room) = [Room{@room}.(Person{p} | id)];
    react walk = Room{x}.(Person{p} | id) | Room{y}.id | Door{x, y} --> Room{x}.id | Room{y}.(Person{p} | id) | Door{x, y};
    begin brs init s; rules = [{walk}]; end";

const WALK: &str = "# Ida walks to b and back, and is then seen in c.
s;
Room{a}.1 | Room{b}.Person{ida} | Room{c}.1 | Door{a, b} | Door{b, c};

s;
Room{a}.1 | Room{b}.1 | Room{c}.Person{ida} | Door{a, b} | Door{b, c};
Room{c}.Person{ada};
";

fn simulate(model: &str, args: &[&str], status: i32) -> Json {
    let args = [&["simulate", "m.big", "--json"], args].concat();
    Folder::with(&[("m.big", model)]).run(&args).expect(status).json()
}

#[track_caller]
fn assert_within(result: &Json, truth: f64, width: f64) {
    let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
    assert!(lower <= truth && truth <= upper && upper - lower <= width, "{result}");
}

#[test]
fn the_width_decides_the_runs() {
    let rewards = r#"rewards true : count(a); endrewards R=? [ I=2 ]"#;
    let found = simulate(DECAY, &["-e", r#"P=? [ F<=1 count(a) < 3 ]"#, "-e", rewards, "--width", "0.1"], 0);
    let (results, left) = (&found["runs"][0]["results"], 3.0 * (-2.0f64).exp());
    assert_within(&results[0], 1.0 - (-3.0f64).exp(), 0.1);
    assert_within(&results[1], left, 0.12 * left);
}

#[test]
fn a_threshold_inside_the_interval_is_unknown() {
    for (threshold, value, status) in [("0.3", json!(true), 0), ("0.5", json!(null), 3), ("0.7", json!(false), 1)] {
        let formula = format!(r#"P>={threshold} [ F<=1 "deadlock" ]"#);
        let found = simulate(ESCAPE, &["-e", &formula, "--runs", "500", "--confidence", "0.999"], status);
        assert_eq!(found["runs"][0]["results"][0]["value"], value);
    }
}

#[test]
fn undecided_runs_widen_the_interval() {
    let formulas = r#"rewards true : 1; endrewards P=? [ F "deadlock" ]; R=? [ F "deadlock" ]"#;
    let found = simulate(ESCAPE, &["-e", formulas, "--runs", "400", "--max-steps", "20"], 3);
    let results = &found["runs"][0]["results"];
    assert_within(&results[0], 0.5, 0.6);
    assert_eq!((&results[0]["value"], &results[0]["upper"]), (&json!(null), &json!(1.0)));
    assert_eq!((&results[1]["value"], &results[1]["upper"]), (&json!(null), &json!("inf")));
    assert!(results[0]["notes"][0].as_str().unwrap().contains("a run may take 20 steps"));
    assert!(results[0]["notes"][1].as_str().unwrap().contains("--max-steps"));
}

#[test]
fn uniform_choice_is_never_a_minimum_or_maximum() {
    let formulas = r#"P=? [ F "won" ]; R=? [ C<=1 ]; Pmax=? [ F "won" ]; Pmin=? [ F "won" ]; P>=0.05 [ F "won" ]"#;
    let found = simulate(CHOICE, &["-e", formulas, "--runs", "4000", "--confidence", "0.999"], 3);
    let results = &found["runs"][0]["results"];
    assert_within(&results[0], 0.125, 0.05);
    assert_within(&results[1], 4.0, 0.5);
    assert_within(&results[2], 0.25, 1.0);
    assert_within(&results[3], 0.0, 0.2);
    assert!((2..5).all(|at| results[at]["value"].is_null()), "{results}");
    let text =
        Folder::with(&[("m.big", CHOICE)]).run(&["simulate", "m.big", "-e", r#"P=? [ F "won" ]"#, "--runs", "9"]);
    assert!(text.expect(0).stdout.contains("uniformly among the enabled actions"));
}

#[test]
fn what_runs_cannot_answer_is_unknown() {
    let formulas = r#"filter(max, count(a)); A [ F "deadlock" ]; P=? [ F P>0.5 [ X "a" ] ]; count(a)"#;
    let results = &simulate(DECAY, &["-e", formulas], 3)["runs"][0]["results"];
    assert!((0..3).all(|at| results[at]["value"].is_null() && results[at]["notes"][0].is_string()), "{results}");
    assert_eq!(results[3]["value"], 3.0);
}

#[test]
fn a_sweep_is_written_as_csv() {
    let folder = Folder::with(&[("m.big", DECAY)]);
    let formula = r#""gone": P=? [ F<=1 !"a" ]"#;
    folder.run(&["simulate", "m.big", "-e", formula, "-c", "rate=0,1000", "--runs", "10", "--csv", "t.csv"]).expect(0);
    let rows: Vec<String> =
        folder.read("t.csv").lines().map(|row| row.split(',').take(3).collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows, ["rate runs gone", "0 10 0", "1000 10 1"]);
}

#[test]
fn json_names_the_files_and_an_error_names_its_run() {
    assert_eq!(simulate(DECAY, &["--save-trace", "run.trace"], 0)["files"], json!(["run.trace"]));
    let error = &simulate(DECAY, &["-e", "true", "-c", "rate=1,-1"], 2)["error"]["message"];
    assert!(error.as_str().unwrap().ends_with("(with rate = -1)"), "{error}");
}

#[test]
fn a_saved_run_is_a_trace_that_follows_the_rules() {
    for (model, states) in [(DECAY, 4), (DOORS, 13)] {
        let folder = Folder::with(&[("m.big", model)]);
        let shown = folder.run(&["simulate", "m.big", "--steps", "12", "--save-trace", "run.trace"]).expect(0).stdout;
        assert_eq!(shown.matches("-->").count(), states - 1, "{shown}");
        let found = folder.run(&["trace", "m.big", "run.trace", "--follows-rules", "--json"]).expect(0).json();
        assert_eq!(
            (&found["runs"][0]["model"]["states"], &found["runs"][0]["follows_rules"]),
            (&json!(states), &json!(true))
        );
    }
}

#[test]
fn counts_follow_a_run_or_average_many() {
    let folder = Folder::with(&[("m.big", DECAY)]);
    let one = folder.run(&["simulate", "m.big", "--count", "a", "--count", "B | B"]).expect(0).stdout;
    let counts: Vec<&str> = one.lines().map(|row| row.split_once(',').unwrap().1).collect();
    assert_eq!(counts, ["a,B | B", "3,0", "2,0", "1,1", "0,3"]);
    let many = simulate(DECAY, &["--count", "A", "--time", "0.3", "--every", "0.1", "--runs", "4000"], 0);
    let rows = many["counts"]["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 4);
    for (row, time) in rows.iter().zip([0.0, 0.1, 0.2, 0.3f64]) {
        assert!(row[0] == time && (row[1].as_f64().unwrap() - 3.0 * (-time).exp()).abs() < 0.05, "{row}");
    }
}

#[test]
fn options_that_do_not_fit_are_refused() {
    for (model, args, cause) in [
        (ESCAPE, &["--time", "1"][..], "rates"),
        (DECAY, &["--runs", "5"], "--count"),
        (DECAY, &["-p", "soon"], "none is given"),
        (DECAY, &["--count", "a", "--runs", "5"], "the time at which"),
        (DECAY, &["--count", "a", "--time", "1e9", "--every", "1e-9"], "limit"),
        (DECAY, &["--save-trace", "m.big"], "m.big"),
        (DECAY, &["--steps", "5", "-e", "true"], "cannot be used"),
    ] {
        let error = &simulate(model, args, 2)["error"]["message"];
        assert!(error.as_str().unwrap().contains(cause), "{args:?}: {error}");
    }
}

#[test]
fn a_false_property_names_the_entry_at_fault() {
    let folder = Folder::with(&[("m.big", DOORS), ("walk.trace", WALK)]);
    for (formula, place) in [
        (r#"A [ G !inside("c") ]"#, json!([4, 6])),
        (r#"A [ G (inside("b") => (X inside("c"))) ]"#, json!([3, 5])),
        (r#"A [ G (inside("c") => (F inside("a"))) ]"#, json!([4, 6])),
        (r#"A [ inside("a") U inside("c") ]"#, json!([2, 3])),
        (r#"A [ F<=2 inside("c") ]"#, json!([3, 5])),
        (r#"A [ G big(Door{x, y}) ]"#, json!([5, 7])),
        (r#"filter(forall, count(big(Room{r}.id)) = 3)"#, json!([5, 7])),
        (r#"E [ F inside("d") ]"#, json!([null, null])),
    ] {
        let found = folder.run(&["trace", "m.big", "walk.trace", "-e", formula, "--json"]).expect(1).json();
        let fault = &found["runs"][0]["results"][0]["fault"];
        assert_eq!(json!([fault["entry"], fault["line"]]), place, "{formula}");
    }
    let shown = folder.run(&["trace", "m.big", "walk.trace", "-e", r#"A [ G !inside("c") ]"#]).expect(1).stdout;
    assert!(shown.contains("fails at entry 4 (walk.trace:6)"), "{shown}");
    folder.run(&["trace", "m.big", "walk.trace", "-e", r#"A [ F G inside("c") ]"#]).expect(0);
}

#[test]
fn the_first_step_that_no_rule_allows_is_reported() {
    let folder = Folder::with(&[("m.big", DOORS), ("walk.trace", WALK)]);
    let found = folder.run(&["trace", "m.big", "walk.trace", "--follows-rules", "--json"]).expect(1).json();
    let breach = &found["runs"][0]["breach"];
    assert_eq!(json!([breach["entry"], breach["line"], breach["enabled"]]), json!([4, 6, ["walk"]]));
}

#[test]
fn a_trace_has_exact_answers_and_a_simulation_ignores_the_precision() {
    let folder = Folder::with(&[("m.big", DECAY), ("run.trace", "s; A | B | B; B | B | B;")]);
    let found = folder.run(&["trace", "m.big", "run.trace", "-e", "filter(avg, count(a))", "--exact", "--json"]);
    assert_eq!(found.expect(0).json()["runs"][0]["results"][0]["exact"], "4/3");
    assert!(folder.run(&["simulate", "m.big", "--precision", "1e-3"]).expect(0).stderr.contains("no effect"));
}

#[test]
fn a_faulty_trace_is_refused_at_its_line() {
    for (trace, line) in [("s;\nRoom{a}.id;", json!(2)), ("s;\n\nRom{a}.1;", json!(3)), ("# nothing", json!(null))] {
        let folder = Folder::with(&[("m.big", DOORS), ("bad.trace", trace)]);
        assert_eq!(folder.run(&["trace", "m.big", "bad.trace", "--json"]).expect(2).json()["error"]["line"], line);
    }
}

/// It never ends, and no run ever reaches `"done"`.
const ENDLESS: &str = "atomic fun ctrl N(n) = 0; fun react up(n) = N(n) -[1]-> N(1 - n); big zero = N(0);
    big done = N(2); begin pbrs int n = {0, 1}; init zero; rules = [ {up(n)} ]; end";

#[test]
fn runs_that_the_timeout_cut_short_decide_nothing() {
    let folder = Folder::with(&[("m.big", ENDLESS)]);
    let properties = r#"P=? [ F<=1e14 "done" ]; P<=1 [ F<=1e14 "done" ];"#;
    let output = folder.run(&["simulate", "m.big", "-e", properties, "--runs", "200", "--timeout", "0.05", "--json"]);
    for result in output.expect(3).json()["runs"][0]["results"].as_array().unwrap() {
        assert!(result["value"].is_null());
        assert_eq!(result["notes"][0], "the timeout left 0 whole runs of 200, which is too few");
        assert!(result["notes"][1].as_str().unwrap().contains("--timeout"));
    }
    let counts = ["simulate", "m.big", "--count", "zero", "--steps", "1e14", "--runs", "9", "--timeout", "0.05"];
    assert!(folder.run(&counts).expect(3).stderr.contains("the counts come from 0 whole runs, not from the 9"));
}

#[test]
#[cfg(target_os = "linux")]
fn the_default_limit_on_memory_keeps_within_a_small_address_space() {
    let doubling = "ctrl Q = 0; atomic ctrl A = 0; atomic ctrl B = 0; react r = Q.id -[1]-> Q.(id | id) @ [0, 0];
        big s = Q.A; big b = B; begin sbrs init s; rules = [ {r} ]; end";
    let folder = Folder::with(&[("m.big", doubling)]);
    for command in ["simulate", ""] {
        let script = format!(r#"ulimit -v 600000 && exec "$0" {command} m.big -e 'P=? [ F "b" ]' --threads 16"#);
        let mut shell = std::process::Command::new("sh");
        let output =
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_bigcheck")]).current_dir(folder.path()).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(3) && stderr.contains("--max-memory"), "{command}: {stderr}");
    }
}

#[test]
fn equal_rewards_decide_nothing() {
    let properties = r#"rewards "zero" : 2; endrewards R=? [ I=2 ]; R<3 [ I=2 ]; R>1 [ I=2 ];"#;
    let output = Folder::with(&[("m.big", ENDLESS)]).run(&["simulate", "m.big", "-e", properties, "--json"]);
    for result in output.expect(3).json()["runs"][0]["results"].as_array().unwrap() {
        assert!(
            result["value"].is_null() && result["notes"][0].as_str().unwrap().ends_with("the mean of the 9704 is 2")
        );
    }
}

#[test]
fn a_lost_until_names_the_last_entry_that_breaks_its_target() {
    let folder = Folder::with(&[("m.big", ENDLESS), ("t.trace", "N(0); N(2); N(0); N(2); N(0); N(1);")]);
    let output = folder.run(&["trace", "m.big", "t.trace", "-e", r#"A [ !"zero" U (G !"done") ]"#, "--json"]);
    let fault = &output.expect(1).json()["runs"][0]["results"][0]["fault"];
    assert_eq!((&fault["entry"], &fault["inner"]["entry"]), (&1.into(), &4.into()));
}
