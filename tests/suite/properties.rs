//! The examples of `docs/properties.md`, whose answers have closed forms, and how the forms on that page combine.

use approx::assert_relative_eq;
use serde_json::{Value as Json, json};

use crate::support::{Folder, repository};

#[test]
fn the_manual_s_properties_have_their_stated_answers() {
    let manual = std::fs::read_to_string(repository("docs/properties.md")).unwrap();
    let blocks = |language: &'static str| {
        let texts = manual.split("```").filter_map(move |block| block.strip_prefix(language));
        texts.map(|text| (text.split_whitespace().nth(1).unwrap(), text))
    };
    let folder = Folder::with(&blocks("big\n").collect::<Vec<_>>());
    let mut checked = 0;
    for (model, text) in blocks("pctl\n") {
        folder.write("props.pctl", text);
        let model = if model.contains('/') { repository(model) } else { model.into() };
        let answers: Vec<&str> = text.lines().filter_map(|line| Some(line.split_once("// = ")?.1)).collect();
        let output = folder.run(&[model.to_str().unwrap(), "props.pctl", "--json"]);
        let json = output.expect(i32::from(answers.contains(&"false"))).json();
        let results = json["runs"][0]["results"].as_array().unwrap();
        assert_eq!(results.len(), answers.len());
        for (result, answer) in results.iter().zip(answers) {
            match result["value"].as_f64() {
                None if answer.starts_with('[') => {
                    let [found, stated]: [Vec<[f64; 2]>; 2] =
                        [&result["front"].to_string(), answer].map(|text| serde_json::from_str(text).unwrap());
                    assert_relative_eq!(found.as_flattened(), stated.as_flattened(), max_relative = 3e-6);
                }
                Some(value) => assert_relative_eq!(value, answer.parse().unwrap(), max_relative = 3e-6),
                None => assert_eq!(result["value"].to_string().trim_matches('"'), answer, "{result}"),
            }
            checked += 1;
        }
    }
    assert!(checked > 70);
}

/// A walker with two kinds of step, whose costs are no binary fractions. It ends at 3 in a deadlock, or at -1 in a state
/// that only has loops.
const WALK: &str = "atomic fun ctrl At(n) = 0;
    react up = At(?n) -[2]-> At(n + 1) if n >= 0 & n < 3;
    react down = At(?n) -[1]-> At(n - 1) if n >= 0 & n < 3;
    react rest = At(?n) -[1]-> At(n) if n < 3;
    react fret = At(?n) -[1]-> At(n) if n < 0;
    fun big at(n) = At(n);
    begin pbrs init At(1); rules = [ {up, down, rest, fret} ]; end";

const COSTS: &str = r#"
    rewards "energy" [up] true : 0.1; [down] true : 0.2; [fret] true : 0.3; endrewards
    rewards "rent" true : 0.1 * sum(n for At(?n) where n > 0); endrewards
    rewards "steps" true : 1; endrewards"#;

/// The results of a command on a model, with [`COSTS`] if it is [`WALK`].
fn results(command: &[&str], model: &str, properties: &str) -> Vec<Json> {
    let costs = if model == WALK { COSTS } else { "" };
    let folder = Folder::with(&[("m.big", model), ("p.pctl", &format!("{costs}\n{properties}"))]);
    let output = folder.run(&[command, &["m.big", "p.pctl", "--json"]].concat());
    assert_ne!(output.status, 2, "{}", output.stderr);
    let runs = output.json()["runs"].as_array().unwrap().clone();
    runs.iter().flat_map(|run| run["results"].as_array().unwrap().clone()).collect()
}

fn values(command: &[&str], model: &str, properties: &str) -> Json {
    results(command, model, properties).iter().map(|result| result["value"].clone()).collect()
}

/// The runs give a probability an interval that is at most 0.08 wide.
const SIMULATE: [&str; 5] = ["simulate", "--runs", "3000", "--confidence", "0.9999"];

#[track_caller]
fn assert_estimates(simulated: &Json, truth: &Json) {
    let Some(truth) = truth.as_f64() else { return assert_eq!([&simulated["value"], truth], ["inf"; 2]) };
    let [lower, upper] = ["lower", "upper"].map(|end| simulated[end].as_f64().unwrap_or(f64::INFINITY));
    assert!(lower <= truth && truth <= upper && upper - lower < 0.2 * truth.max(0.4), "{truth}: {simulated}");
}

#[test]
fn runs_estimate_budgets_as_the_checker_solves_them() {
    let properties = r#"P=? [ F{"energy"}<=0.3 at(-1) | at(3) ];  P=? [ F{"energy"}<0.5 at(3) ];  P=? [ F{"energy"}=0.3 at(1) ];
           P=? [ G{"rent"}<=0.3 !at(3) ];  P=? [ !at(0) U{"energy"}<=0.5,<=4 at(3) ];
           P=? [ F{"rent"}[1.05,1.2] at(3) ];  P=? [ F{"rent"}>1.2,<=6 at(3) ];  P=? [ F{"energy"}>=0.6 at(3) ];
           P=? [ F{"energy"}=1 at(-1) ];  P=? [ F{"rent"}>0.2 at(-1) ];  P=? [ at(2) U{"rent"}>0.2 at(1) | at(3) ];
           P=? [ F{"steps"}>=2,{"energy"}<=0 sum(n for At(?n)) = 1 ];
           R{"rent"}=? [ C{"steps"}<3 ] + R{"energy"}=? [ C{"steps"}<=5 ];  R{"rent"}=? [ C{"rent"}<=1.2 ];
           R{"rent"}=? [ C{"rent"}<1.2 ];  R{"energy"}=? [ C{"energy"}<=1 ];  R{"rent"}=? [ C{"energy"}<=1 ]"#;
    let checked = values(&[], WALK, properties);
    for (at, simulated) in results(&SIMULATE, WALK, properties).iter().enumerate() {
        assert_estimates(simulated, &checked[at]);
    }
}

/// No state has a choice, so the only strategy is that of a simulation.
#[test]
fn runs_count_ticks_as_the_checker_does() {
    let kettle = "clock x; atomic ctrl Heating = 0; atomic ctrl Hot = 0;
        react boil = Heating -[0.5]-> Hot -[0.5, x := 0]-> Heating if x >= 2, x by 2;  big hot = Hot;
        begin abrs init Heating; rules = [ {boil} ]; actions = [ test[3] = {boil} ]; preds = { hot[1] }; end";
    let properties = r#"rewards "power" x >= 1 : 2; [] "hot" : 1; endrewards
        Pmax=? [ F<=2 "hot" ];  Pmax=? [ F<=3 "hot" ];  Pmin=? [ G<=4 !"hot" ];  Pmin=? [ F<=3 x = 1 & !"hot" ];
        R{"actions"}max=? [ C<=4 ];  R{"states"}max=? [ C<=4 ];  R{"power"}max=? [ C<=5 ];  R{"time"}max=? [ F "hot" ]"#;
    let checked = values(&[], kettle, properties);
    let plain = properties.replace("max", "").replace("min", "");
    let simulated = results(&SIMULATE, kettle, &plain);
    for (at, truth) in [0.5, 0.5, 0.25, 1.0, 4.5, 1.0, 8.25, 4.0].into_iter().enumerate() {
        assert_relative_eq!(checked[at].as_f64().unwrap(), truth, max_relative = 2e-6);
        assert_estimates(&simulated[at], &json!(truth));
    }
}

#[test]
fn what_runs_and_traces_cannot_answer_is_named() {
    let properties = r#"quantile(b, P>0.5 [ F<=b at(3) ]); P=? [ F at(2) || F at(3) ]"#;
    for (result, name) in results(&["simulate"], WALK, properties).iter().zip(["`quantile`", "`||`"]) {
        assert!(result["value"].is_null() && result.to_string().contains(name), "{result}");
    }
    let folder = Folder::with(&[("m.big", WALK), ("p.pctl", COSTS), ("t.trace", "At(1); At(2); At(3);")]);
    let trace = |property| folder.run(&["trace", "m.big", "t.trace", "p.pctl", "-e", property]);
    trace(r#"P>=1 [ F{"rent"}<=0.3 at(3) ] & P<=0 [ F{"rent"}<0.3 at(3) ] & A [ F max(n for At(?n)) = 3 ]"#).expect(0);
    assert!(trace(r#"P>=1 [ F{"energy"}<=0 at(3) ]"#).expect(2).stderr.contains("which action or rule"));
}

#[test]
fn new_measures_nest_like_any_other() {
    // Within 0.1 only one step up can be taken, and it has twice the weight of a step down.
    let properties = r#"formula near = P=? [ F{"energy"}<=0.1 at(3) ];
        filter(count, near > 0);  filter(count, near >= 1);  filter(count, near >= 2/3);  filter(count, near > 2/3);
        3 * filter(sum, near) = 5;  P>=0.5 [ X P>0 [ F{"energy"}<=0.1 at(3) ] ];
        filter(max, quantile(b, P>0 [ F{"energy"}<=b at(3) ]), !at(-1)) = 0.3;
        filter(count, P>=0 [ F at(2) || F at(3) ], !at(-1));  filter(forall, P>=0 [ F at(2) || F at(3) ]);
        P=? [ F at(2) || F at(7) ] = P=? [ F at(2) || F at(7) ]"#;
    assert_eq!(values(&[], WALK, properties), json!([2.0, 1.0, 2.0, 1.0, true, true, true, 4.0, null, null]));
}

#[test]
fn a_sweep_gives_what_each_of_its_runs_gives_alone() {
    let properties = r#"const int k;  P=? [ F{"energy"}<=k/10 at(3) ];  R{"rent"}=? [ C{"steps"}<=k ];
        filter(max, P=? [ G{"rent"}<=k/10 !at(3) ], at(mod(k, 3)));  quantile(b, P>=k/10 [ F{"energy"}<=b at(3) ])"#;
    let exact = |range: &str| -> Vec<Json> {
        let results = results(&["--exact", "-c", range], WALK, properties);
        results.iter().map(|result| result["exact"].clone()).collect()
    };
    let alone: Vec<Json> = (0..6).flat_map(|k| exact(&format!("k={k}"))).collect();
    assert_eq!(exact("k=0:5"), alone);
    assert_eq!(alone[8], "4/9");
}

#[test]
fn an_incomplete_model_bounds_the_new_measures() {
    let pile = "atomic fun ctrl Pile(n) = 0; fun big pile(n) = Pile(n);
        react move = Pile(?n) -[1]-> Pile(n + 1) -[1]-> Pile(n - 1) if n > 0 & n < 12;
        begin pbrs init Pile(2); rules = [ {move} ]; end";
    let properties = r#"rewards "r" true : sum(n for Pile(?n)); endrewards
        P=? [ F{"r"}<=3 pile(0) ];  P=? [ F{"r"}<=200 pile(0) ];  P=? [ G{"r"}>=30 !pile(0) ];  R{"r"}=? [ C{"r"}<=90 ];
        quantile(b, P>=0.7 [ F{"r"}<=b pile(0) ]);  P=? [ F pile(9) || F pile(0) ];  R{"r"}=? [ F pile(0) || F pile(0) ];
        P=? [ F P>0.3 [ F{"r"}<=60 pile(0) ] & pile(4) ]"#;
    let (whole, part) = (results(&[], pile, properties), results(&["--max-states", "7"], pile, properties));
    assert_eq!(part[0]["value"], 0.25);
    for (whole, part) in whole.iter().zip(&part).skip(1) {
        let [lower, upper] = ["lower", "upper"].map(|end| part[end].as_f64().unwrap_or(f64::INFINITY));
        let truth = whole["value"].as_f64().unwrap();
        assert!(0.0 <= lower && lower <= truth * (1.0 + 1e-6) && truth * (1.0 - 1e-6) <= upper, "{whole}\n{part}");
    }
}

#[test]
fn aggregates_over_nothing_are_infinite_and_warned_of() {
    let properties = "formula low = min(n for At(?n) where n > 2);  formula high = max(n for At(?n) where n > 2);
        low;  high;  low > 1e300 & high < -1e300;  min(low, 4) + 1 / high;  0 - low;  low + high;  filter(min, low)";
    assert_eq!(values(&[], WALK, properties), json!(["inf", "-inf", true, 4.0, "-inf", null, 3.0]));
    let folder = Folder::with(&[("m.big", WALK)]);
    let stderr = |property| folder.run(&["m.big", "-e", property]).expect(0).stderr;
    assert!(stderr("sum(n for At(?n) where n > 3)").contains("finds its pattern in no state"));
    assert!(stderr("count(big(At(?n) where n > 3))").contains("is 0 in every state"));
    assert!(!stderr("sum(0 for At(_)) + sum(n for At(?n) where n > 2) + count(at(_))").contains("warning"));
}

#[test]
fn a_constant_in_a_pattern_needs_a_value_only_where_it_is_used() {
    let text = r#"const k; label "low" = big(At(?n) where n < k); "one": count(at(_)); "more": sum(n + k for At(?n))"#;
    assert_eq!(values(&["-p", "one"], WALK, text), json!([1.0]));
    assert_eq!(values(&["-p", "more", "-c", "k=1:2"], WALK, text), json!([2.0, 3.0]));
    assert!(Folder::with(&[("m.big", WALK)]).run(&["m.big", "-e", text]).expect(2).stderr.contains("-c k="));
}
