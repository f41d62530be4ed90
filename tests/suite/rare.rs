//! `bigcheck simulate --importance`.

use serde_json::{Value as Json, json};

use crate::support::Folder;

/// A pile that grows by one, or by two at once, and is cleared much faster. `KIND` is `sbrs` or `pbrs`.
const PILE: &str = "int top = 6; atomic fun ctrl Pile(n) = 0;
    react grow = Pile(?n) -[1]-> Pile(n + 1) if n > 0 && n < top;
    react heap = Pile(?n) -[0.2]-> Pile(n + 2) if n > 0 && n < top;
    react clear = Pile(?n) -[4]-> Pile(n - 1) if n > 0;
    big start = Pile(1); begin KIND init start; rules = [ {grow, heap, clear} ]; end";

const NAMES: &str = r#"formula height = sum(n for Pile(?n)); label "full" = height >= top;
    rewards "work" [clear] true : 1; endrewards"#;

fn run(kind: &str, args: &[&str], status: i32) -> Json {
    let folder = Folder::with(&[("m.big", &PILE.replace("KIND", kind)), ("p.pctl", NAMES)]);
    folder.run(&[args, &["m.big", "p.pctl", "--json"]].concat()).expect(status).json()
}

fn split(kind: &str, properties: &str, args: &[&str], status: i32) -> Json {
    run(kind, &[&["simulate", "--importance", "height", "-e", properties], args].concat(), status)["runs"][0].take()
}

fn numbers(result: &Json) -> [f64; 3] {
    ["value", "lower", "upper"].map(|key| result[key].as_f64().unwrap_or_else(|| panic!("no {key} in {result}")))
}

#[test]
fn split_runs_agree_with_the_checker() {
    for (kind, properties) in [
        ("sbrs", r#"P=? [ height > 0 U "full" ]; P=? [ F<=0.5 "full" ]; P=? [ F[0.5,1] height = 5 ]"#),
        ("pbrs", r#"P=? [ F<=4 "full" ]; P=? [ F{"work"}<=1 "full" ]; P=? [ G<=9 !"full" ]"#),
    ] {
        let exact = run(kind, &["-e", properties], 0)["runs"][0]["results"].take();
        let found = split(kind, properties, &["--width", "0.5", "--confidence", "0.999"], 0);
        for (found, exact) in found["results"].as_array().unwrap().iter().zip(exact.as_array().unwrap()) {
            let ([value, lower, upper], exact) = (numbers(found), exact["value"].as_f64().unwrap());
            assert!(
                lower < exact && exact < upper && upper - lower <= 0.5 * value.min(1.0 - value),
                "{exact}: {found}"
            );
            assert_eq!((&found["estimator"], &found["approximate"]), (&json!("splitting"), &json!(true)));
            assert!(found["notes"][0].as_str().unwrap().contains("approximate"));
        }
    }
}

#[test]
fn the_seed_matters_and_the_threads_do_not() {
    let [one, three, other] = [["1", "5"], ["3", "5"], ["3", "6"]].map(|[threads, seed]| {
        let mut found =
            split("sbrs", r#"P=? [ F<=1 "full" ]"#, &["--runs", "40", "--threads", threads, "--seed", seed], 0);
        assert_eq!(found["simulation"]["runs"], 40);
        [found["results"].take(), found["simulation"]["steps"].take()]
    });
    assert!(one == three && one != other, "{one:?} {three:?}");
}

#[test]
fn a_threshold_is_decided_without_the_whole_width() {
    let found = split("sbrs", r#"P<1e-4 [ F "full" ]"#, &["--width", "0.001"], 1);
    assert!(found["results"][0]["runs"].as_u64().unwrap() < 200, "{found}");
}

#[test]
fn a_goal_out_of_reach_and_a_timeout_leave_it_unknown() {
    let result = &split("sbrs", "P=? [ height < 3 U height > 7 ]", &["-c", "top=2"], 3)["results"][0];
    assert!(
        result["value"].is_null() && result["lower"] == 0.0 && result["upper"].as_f64().unwrap() < 1e-3,
        "{result}"
    );
    assert!(result["notes"][0].as_str().unwrap().contains("the importance rose to 3"), "{result}");
    let result = &split("sbrs", r#"P=? [ F "full" ]"#, &["-c", "top=90", "--timeout", "0.05"], 3)["results"][0];
    assert_eq!(json!([result["value"], result["lower"], result["upper"]]), json!([null, 0.0, 1.0]));
    assert!(result["notes"][1].as_str().unwrap().contains("--timeout"), "{result}");
}

#[test]
fn what_cannot_be_split_comes_from_plain_runs() {
    let found = split("pbrs", r#"P=? [ X X height = 0 ]; R{"work"}=? [ C<=3 ]"#, &["--runs", "50"], 0);
    assert!(found["results"].as_array().unwrap().iter().all(|result| result["estimator"] == "plain"), "{found}");
    assert!(found["results"][0]["notes"][0].as_str().unwrap().contains("plain runs"), "{found}");
}

#[test]
fn an_importance_that_does_not_fit_is_refused() {
    for (kind, importance, cause) in [
        ("brs", "height", "a DTMC or a CTMC"),
        ("sbrs", "hieght + 1", "hieght"),
        ("sbrs", r#"P=? [ F "full" ]"#, "a state alone"),
        ("sbrs", " ", "empty"),
    ] {
        let error = &run(kind, &["simulate", "--importance", importance, "-e", r#"P=? [ F "full" ]"#], 2)["error"];
        assert!(error["message"].as_str().unwrap().contains(cause), "{error}");
    }
}
