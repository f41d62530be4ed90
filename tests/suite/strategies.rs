//! Using a strategy: other properties under it, its table, its tree, and the path of a lower bound that fails.

use bigcheck::{Model, Properties};
use serde_json::{Value as Json, json};

use crate::support::{Folder, assert_encloses};

/// A courier has three legs to go. Hurrying may end in a crash, though seldom on the last leg, and walking takes two
/// tries on average.
const COURIER: &str = "ctrl Route = 0; atomic ctrl Leg = 0; atomic ctrl Crashed = 0;
    react run = Route.(Leg | id) -[4]-> Route.id;
    react dash = Route.Leg -[95]-> Route.1;
    react crash = Route.(Leg | id) -[1]-> Crashed @ [];
    react stride = Route.(Leg | id) -[1]-> Route.id;
    react stumble = Route.(Leg | id) -[1]-> Route.(Leg | id);
    react rest = Route.(Leg | id) -[1]-> Route.(Leg | id);
    big start = Route.par(3, Leg); big done = Route.1; big crashed = Crashed;
    begin abrs init start; rules = [ {run, dash, crash, stride, stumble, rest} ];
      actions = [ idle = {rest}, hurry = {run, dash, crash}, walk = {stride, stumble} ]; end";

const DECLARATIONS: &str = r#"formula legs = count(big(Leg));
    rewards "cost" [idle] true : 1; [hurry] true : 1; [walk] true : 2; [crash] true : 20; endrewards
    "cheapest": R{"cost"}min=? [ F "done" | "crashed" ];
    "safest": Pmax=? [ F "done" ];
    "punctual": Pmax=? [ F<=4 "done" ];
    "ends": A [ F "done" ];"#;

/// The last leg costs 1.2 in a hurry. It is best to walk the one before it, and to hurry on the first.
const CHEAPEST: f64 = 5.0 + 0.8 * (4.0 + 1.2);

fn folder() -> Folder {
    Folder::with(&[("m.big", COURIER), ("p.pctl", DECLARATIONS)])
}

/// The results of the named property and of one more under it.
fn under(name: &str, other: &str, more: &[&str], status: i32) -> Vec<Json> {
    let formula = format!(r#""other": {other}"#);
    let args = [&["m.big", "p.pctl", "--under", name, "-p", "other", "-e", &formula, "--json"], more].concat();
    let document = folder().run(&args).expect(status).json();
    document["runs"].as_array().unwrap().iter().flat_map(|run| run["results"].as_array().unwrap().clone()).collect()
}

fn csv(text: &str) -> Vec<std::collections::HashMap<String, String>> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn other_properties_are_checked_on_the_induced_chain() {
    let results = under("cheapest", r#"P=? [ F "done" ]"#, &["--exact"], 0);
    assert_encloses(&results[0], CHEAPEST);
    assert_eq!((&results[0]["induced"]["states"], &results[1]["exact"]), (&json!(5), &json!("99/125")));
    assert_encloses(&under("safest", r#"R{"cost"}=? [ F "done" ]"#, &[], 0)[1], 12.0);
    let swept = under("safest", r#"P=? [ F<=k "done" ]"#, &["-e", "const int k;", "-c", "k=3,4"], 0);
    assert_encloses(&swept[1], 1.0 / 8.0);
    assert_encloses(&swept[3], 5.0 / 16.0);
}

#[test]
fn a_strategy_with_memory_attains_its_own_value() {
    let results = under("punctual", r#"P=? [ F<=4 "done" ]"#, &["--exact"], 0);
    assert_eq!(results[0]["exact"], results[1]["exact"]);
    assert!(results[0]["induced"]["states"].as_u64() > Some(5));
}

/// The ferry arrives with its first step or never, and the road takes three. Within three steps the ferry is the worse
/// choice, but only the road keeps an even chance waiting that long.
#[test]
fn the_strategy_of_a_worst_case_quantile_needs_the_whole_budget() {
    let model = "atomic fun ctrl At(n) = 0; atomic ctrl Sunk = 0;
        react sail = At(0) -[3]-> At(3) -[1]-> Sunk;
        react drive = At(?n) -[1]-> At(n + 1) if n < 3;
        big there = At(3);
        begin abrs init At(0); rules = [ {sail, drive} ]; actions = [ ferry[0.5] = {sail}, road[0.5] = {drive} ]; end";
    for (bound, quantile) in [("<=b", 3.0), (r#"{"actions"}<=b"#, 1.5)] {
        for operator in ["Pmin", "P"] {
            let formula = format!(r#"quantile(b, {operator}>=0.5 [ F{bound} "there" ])"#);
            let on_chain = format!(r#"quantile(c, P>0.6 [ F{} "there" ])"#, bound.replace('b', "c"));
            let args = ["m.big", "-e", &formula, "-e", &on_chain, "--under", "1", "--json"];
            let document = Folder::with(&[("m.big", model)]).run(&args).expect(0).json();
            let results = &document["runs"][0]["results"];
            assert_eq!((&results[0]["value"], &results[1]["value"]), (&json!(quantile), &json!(quantile)), "{formula}");
        }
    }
}

#[test]
fn a_state_that_the_strategy_avoids_is_no_sign_of_a_mistake() {
    assert_eq!(under("safest", r#"P=? [ F "crashed" ]"#, &["--strict"], 0)[1]["value"], 0.0);
    under("safest", "P=? [ F big(Crashed | Crashed) ]", &["--strict"], 2);
}

#[test]
fn a_path_under_a_strategy_is_one_of_the_model() {
    let path = &under("cheapest", r#"E [ F "done" ]"#, &["--show", "legs"], 0)[1]["path"];
    let column = |key: &str| Json::from_iter(path["steps"].as_array().unwrap().iter().map(|step| step[key].clone()));
    assert_eq!(column("action"), json!(["hurry", "walk", "hurry"]));
    assert_eq!(column("shown"), json!([{ "legs": 2.0 }, { "legs": 1.0 }, { "legs": 0.0 }]));
    assert_eq!(path["steps"][2]["change"].as_str().map(|change| change.contains("Leg")), Some(true));
}

#[test]
fn only_a_minimum_or_maximum_has_a_strategy_to_be_under() {
    let stderr = |name| folder().run(&["m.big", "p.pctl", "--under", name]).expect(2).stderr;
    assert!(stderr("ends").contains("minimum or maximum"));
    assert!(stderr("savest").contains("safest"));
}

#[test]
fn after_a_limit_there_is_no_strategy_to_be_under() {
    let results = under("cheapest", r#"P=? [ F "done" ]"#, &["--max-states", "2"], 3);
    assert_eq!(["value", "lower", "upper"].map(|key| &results[1][key]), [&Json::Null, &json!(0.0), &json!(1.0)]);
    assert!(results[1]["notes"][0].as_str().unwrap().contains("`cheapest`"));
}

#[test]
fn the_table_has_the_value_of_each_row_and_the_shown_columns() {
    let folder = folder();
    let args = ["m.big", "p.pctl", "-p", "cheapest,punctual", "--show", "legs", "--show", r#""done""#];
    folder.run(&[&args[..], &["--strategy", "s.csv"]].concat()).expect(0);
    let (text, rows) = (folder.read("s.csv"), csv(&folder.read("s.csv")));
    assert!(text.starts_with("constants,property,state,memory,action,next_memory,term,value,"), "{text}");
    let of = |name: &str| {
        let rows = rows.iter().filter(|row| row["property"] == name && row[r#""done""#] == "false");
        Vec::from_iter(rows.map(|row| [&*row["legs"], &*row["action"], &*row["value"]]))
    };
    assert_eq!(of("cheapest"), [["3", "hurry", "9.16"], ["2", "walk", "5.2"], ["1", "hurry", "1.2"]]);
    // With no step to spare, one must hurry: 0.8 for each leg but the last, which has 0.99.
    let punctual = of("punctual");
    assert_eq!(punctual[0], ["3", "walk", "0.76355"]);
    assert!(
        punctual.contains(&["3", "hurry", "0.6336"]) && punctual.contains(&["2", "walk", "0.8935"]),
        "{punctual:?}"
    );
}

#[test]
fn a_tree_is_small_and_attains_the_optimum() {
    let folder = folder();
    let args = ["m.big", "p.pctl", "-p", "cheapest,safest", "--show", "legs", "--tree", "t.txt", "--tree", "t.svg"];
    folder.run(&args).expect(0);
    // Idling keeps the greatest probability in every state, but never arrives.
    let expected = "cheapest: a tree with 2 leaves attains 9.16, the optimum\n\n\
        if legs = 2:\n  walk  (1 state)\nelse:\n  hurry  (2 states)\n\n\
        safest: a tree with 1 leaf attains 1, the optimum\n\nwalk  (3 states)\n";
    assert_eq!(folder.read("t.txt"), expected);
    assert!(roxmltree::Document::parse(&folder.read("t.svg")).is_ok());
    assert!(folder.run(&["m.big", "p.pctl", "--show", "legs", "--tree", "t.png"]).expect(2).stderr.contains(".svg"));
}

#[test]
fn a_tree_that_cannot_tell_states_apart_names_them_and_gives_its_own_value() {
    let space = Model::from_text(COURIER).explore().unwrap().trees();
    let properties = Properties::new().text(DECLARATIONS).select("cheapest").show("legs > 1");
    let verdict = space.check_all(&properties).unwrap().remove(0);
    let tree = verdict.tree().unwrap();
    let legs = |state: usize| space.values("count(big(Leg))").unwrap()[state].number().unwrap();
    let conflicts = Vec::from_iter(tree.conflicts().map(|(one, other)| (legs(one), legs(other))));
    assert_eq!((tree.is_optimal(), conflicts), (false, vec![(3.0, 2.0)]));
    // It hurries throughout.
    approx::assert_relative_eq!(tree.attained().number().unwrap(), 5.0 + 0.8 * (5.0 + 0.8 * 1.2), max_relative = 1e-6);
}

#[test]
fn a_printed_filter_has_the_shown_columns() {
    let args =
        ["m.big", "-e", r#"filter(printall, Pmax=? [ X "done" ], count(big(Leg)) = 1)"#, "--show", "count(big(Leg))"];
    assert!(folder().run(&args).expect(0).stdout.contains(": 0.99  [count(big(Leg)) = 1]"));
}

#[test]
fn a_failed_lower_bound_shows_how_the_goal_is_lost() {
    let path = |formula: &str| {
        let path =
            folder().run(&["m.big", "-e", formula, "--json"]).expect(1).json()["runs"][0]["results"][0]["path"].clone();
        let rules = Vec::from_iter(path["steps"].as_array().unwrap().iter().map(|step| step["rules"][0].clone()));
        assert_eq!(path["kind"], "lost");
        (Json::from(rules), path["probability"].as_f64().unwrap())
    };
    // The worst strategy idles, so all is lost at once.
    assert_eq!(path(r#"P>=0.5 [ F "done" ]"#), (json!([]), 1.0));
    // With three steps the best one must hurry, and a first crash is likelier than a second.
    let (rules, probability) = path(r#"Pmax>=0.9 [ F<=3 "done" ]"#);
    assert_eq!(rules, json!(["crash"]));
    approx::assert_relative_eq!(probability, 0.2, max_relative = 1e-9);
    // On a chain, one stumble loses a bound that leaves no step to spare.
    let path = &under("safest", r#"P>=0.5 [ F<=3 "done" ]"#, &[], 1)[1]["path"];
    assert_eq!((&path["steps"][0]["rules"], &path["probability"]), (&json!(["stumble"]), &json!(0.5)));
    let path = &under("cheapest", r#"P>=0.9 [ F "done" ]"#, &[], 1)[1]["path"];
    assert_eq!((&path["steps"][0]["rules"], path["steps"].as_array().unwrap().len()), (&json!(["crash"]), 1));
}

#[test]
fn random_runs_follow_the_strategy() {
    let args = ["simulate", "m.big", "p.pctl", "--under", "cheapest", "--json"];
    let others =
        ["-p", "arrives,cost", "-e", r#""arrives": P=? [ F "done" ]; "cost": R{"cost"}=? [ F "done" | "crashed" ]"#];
    let run = folder()
        .run(&[&args[..], &others, &["--runs", "4000", "--confidence", "0.999"]].concat())
        .expect(0)
        .json()["runs"][0]
        .take();
    assert_encloses(&run["results"][0], CHEAPEST);
    for (result, truth) in [(&run["results"][1], 0.792), (&run["results"][2], CHEAPEST)] {
        let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
        assert!(lower <= truth && truth <= upper && upper - lower < 0.15 * truth, "{result}");
    }
    for seed in ["1", "2", "3"] {
        let document =
            folder().run(&[&args[..], &["--steps", "50", "--show", "legs", "--seed", seed]].concat()).expect(0).json();
        let mut legs = 3.0;
        for step in document["run"]["steps"].as_array().unwrap() {
            assert_eq!(step["action"], if legs == 2.0 { "walk" } else { "hurry" }, "{document}");
            legs = step["shown"]["legs"].as_f64().unwrap();
        }
        assert_eq!(legs, 0.0);
    }
    let counts = folder().run(&[
        "simulate", "m.big", "p.pctl", "--under", "safest", "--count", "crashed", "--runs", "99", "--steps", "9",
    ]);
    assert!(counts.expect(0).stdout.ends_with("\n9,0\n"));
}

#[test]
fn time_goes_on_after_a_strategy_has_settled_its_path() {
    let model = "clock x; atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0;
        react first = A -[1]-> B if x by 1; react second = B -[1]-> C if x by 1; react spin = C -[1]-> C;
        big a = A; big b = B; big c = C;
        begin abrs init a; rules = [ {first, second, spin} ]; actions = [ go = {first, second}, stay = {spin} ]; end";
    let properties = Properties::new().text(r#""soonest": Rmin=? [ F ("b" & F "c") ];  P=? [ F x >= 2 ]"#);
    let verdicts = Model::from_text(model).explore().unwrap().check_all(&properties.under("soonest")).unwrap();
    assert_eq!((verdicts[0].value(), verdicts[1].value()), (Some(0.0), Some(1.0)));
}
