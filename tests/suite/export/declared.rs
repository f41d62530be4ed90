//! Exports with a property file, and minimised ones.

use bigcheck::{ExportFormat, Model, Properties};
use serde_json::{Value as Json, json};

use crate::support::{Folder, servers};

/// Three racks that differ only in their numbers. Two rules share the transition of a failure.
fn racks(kind: &str) -> String {
    let actions = if kind == "abrs" { "actions = [ tend(i) = {fail(i), wear(i), fix(i), die(i)} ];" } else { "" };
    format!(
        "atomic ctrl Up = 0; atomic ctrl Down = 0; atomic ctrl Dead = 0; fun ctrl Rack(i) = 0;
         fun react fail(i) = Rack(i).Up -[0.1]-> Rack(i).Down;
         fun react wear(i) = Rack(i).Up -[0.2]-> Rack(i).Down;
         fun react fix(i) = Rack(i).Down -[0.7]-> Rack(i).Up;
         fun react die(i) = Rack(i).Down -[0.05]-> Rack(i).Dead;
         big start = Rack(1).Up | Rack(2).Up | Rack(3).Up;
         big dead = Dead; big up = Up; big down = Down; big first = Rack(1).Up;
         begin {kind} int i = [1:1:3]; init start; rules = [ {{fail(i), wear(i), fix(i), die(i)}} ]; {actions}
           preds = {{ dead }}; end"
    )
}

const DECLARATIONS: &str = r#"const int k; const double c = 0.1;
    label "gone" = !up & !down;
    rewards "cost" [fix] true : c + 0.2; down : 1/4; endrewards
    Pmax=? [ F<=k "gone" ]"#;

/// The exact values of some properties, and the number of states.
#[track_caller]
fn exactly(folder: &Folder, files: &[&str], properties: &str) -> (Vec<Json>, Json) {
    let run = &folder.run(&[files, &["-e", properties, "--exact", "--json"]].concat()).expect(0).json()["runs"][0];
    let results = run["results"].as_array().unwrap().iter().map(|result| result["exact"].clone());
    (results.collect(), run["model"]["states"].clone())
}

#[test]
fn the_labels_and_rewards_of_a_property_file_are_exported_and_survive_minimising() {
    let properties = r#"R{"cost"}max=? [ F "gone" ]; Pmin=? [ F{"cost"}<=1.1 "dead" ]"#;
    for kind in ["pbrs", "sbrs", "abrs"] {
        let folder = Folder::with(&[("m.big", &racks(kind)), ("p.pctl", DECLARATIONS)]);
        let properties = if kind == "sbrs" { properties.split(';').next().unwrap() } else { properties };
        let expected = exactly(&folder, &["m.big", "p.pctl", "-c", "k=1"], properties).0.split_off(1);
        assert!(expected.iter().all(Json::is_string));
        folder.run(&["export", "m.big", "p.pctl", "-o", "whole.umb"]).expect(0);
        assert_eq!(exactly(&folder, &["whole.umb"], properties), (expected.clone(), json!(27)), "{kind}");
        let output = folder.run(&["export", "m.big", "p.pctl", "--minimise", "-o", "small.umb"]).expect(0);
        assert!(output.stderr.contains("with 10 states"), "{}", output.stderr);
        assert_eq!(exactly(&folder, &["small.umb"], properties), (expected, json!(10)), "{kind}");
    }
}

#[test]
fn every_format_has_them_and_a_note_says_where_a_mean_is_written() {
    let folder = Folder::with(&[("m.big", &racks("pbrs")), ("p.pctl", DECLARATIONS)]);
    let notes = |name| folder.run(&["export", "m.big", "p.pctl", "-c", "c=0.3", "-o", name]).expect(0).stderr;
    assert!(!notes("m.tra").contains("mean") && notes("m.drn").contains("\"cost\" are written with their mean"));
    assert!(
        folder.read("m1.trew").lines().skip(3).all(|row| row.ends_with(" 0.5"))
            && folder.read("m.lab").contains("\"gone\"")
    );
    assert!(folder.read("m.drn").contains("@reward_models\ncost\n") && folder.read("m.drn").contains(" gone"));
    for (name, text) in [("m.json", r#""rewards":{"cost":0.5}"#), ("m.dot", "+0.25"), ("m.svg", "gone")] {
        notes(name);
        assert!(folder.read(name).contains(text), "{name}");
    }
    folder.write("shared.pctl", "rewards \"wear\" [wear] true : 1; endrewards");
    assert!(folder.run(&["export", "m.big", "shared.pctl", "-o", "m.umb"]).expect(0).stderr.contains("their mean"));
}

#[test]
fn a_declaration_hides_the_models_own_of_that_name() {
    let declarations = r#"label "down" = false; rewards "states" true : 7; endrewards"#;
    let folder = Folder::with(&[("m.big", &servers("pbrs")), ("p.pctl", declarations)]);
    folder.run(&["export", "m.big", "p.pctl", "-o", "m.tra"]).expect(0);
    let properties = r#"P=? [ F "down" ]; R{"states"}=? [ C<=2 ]; R=? [ C<=2 ]"#;
    assert_eq!(exactly(&folder, &["m.tra"], properties).0, exactly(&folder, &["m.big", "p.pctl"], properties).0);
}

#[test]
fn mistakes_in_the_declarations_and_in_the_arguments_are_named() {
    let folder = Folder::with(&[("m.big", &racks("pbrs")), ("p.pctl", DECLARATIONS)]);
    folder.write("open.pctl", "const int n; label \"many\" = count(down) >= n;");
    folder.write("deep.pctl", "label \"doomed\" = P>=1 [ F dead ];");
    for (arguments, cause) in [
        (&["open.pctl", "-o", "m.drn"][..], "`n`"),
        (&["deep.pctl", "-o", "m.drn", "--max-states", "3"], "\"doomed\" cannot be exported"),
        (&["p.pctl", "-o", "m.drn", "-c", "d=1"], "nothing uses it"),
        (&["p.pctl"], "nothing to write"),
        (&["m.drn"], "one argument too many"),
        (&["p.pctl", "-f", "drn", "-o", "p.pctl"], "an input"),
        (&["-o", "m.drn", "--label", "count(down)"], "true or false"),
        (&["-o", "m.drn", "--label", "dwn"], "did you mean `down`"),
    ] {
        let stderr = folder.run(&[&["export", "m.big"], arguments].concat()).expect(2).stderr;
        assert!(stderr.contains(cause), "{cause}: {stderr}");
    }
}

#[test]
fn only_what_is_exported_keeps_states_apart() {
    let states = |model: Model, declarations: &str| {
        let space = model.explore_with(&Properties::new().text(declarations)).unwrap();
        space.export().unwrap().minimise().unwrap().size().states
    };
    let model = Model::from_text(&racks("sbrs"));
    assert_eq!(states(model.clone(), ""), 10);
    assert_eq!(states(model.clone().label("first"), ""), 18);
    assert_eq!(states(model.clone().label("one: first"), ""), 18);
    assert_eq!(states(model.clone().label("big(Rack(1).Up) & true"), ""), 18);
    assert_eq!(states(model, "rewards [fail] first : 1; endrewards"), 18);
}

#[test]
fn an_action_keeps_its_name_unless_it_is_merged_with_another() {
    let text = "# Transitions (MDP)\n4 5 5\n0 0 1 1 left\n0 1 2 1 right\n0 2 3 1 stop\n1 0 0 1 back\n2 0 0 1 back\n";
    let folder = Folder::with(&[("m.tra", text)]);
    let (space, mut written) = (Model::import(folder.path().join("m.tra")).explore().unwrap(), Vec::new());
    space.export().unwrap().minimise().unwrap().write(ExportFormat::Tra, &mut written).unwrap();
    assert_eq!(
        String::from_utf8(written).unwrap(),
        "# Transitions (MDP)\n3 4 4\n0 0 1 1\n0 1 2 1 stop\n1 0 0 1 back\n2 0 2 1\n"
    );
}

#[test]
fn a_minimised_incomplete_model_has_the_same_bounds() {
    let folder = Folder::with(&[("m.big", &racks("pbrs"))]);
    let bounds = |options: &[&str]| {
        folder.run(&[&["export", "m.big", "--max-states", "12", "-o", "m.umb"], options].concat()).expect(3);
        let run = &folder.run(&["m.umb", "-e", "P=? [ F<=4 \"dead\" ]", "--json"]).expect(3).json()["runs"][0];
        (["lower", "upper"].map(|end| run["results"][0][end].as_f64().unwrap()), run["model"]["states"].as_u64())
    };
    let ((whole, many), (small, few)) = (bounds(&[]), bounds(&["--minimise"]));
    assert!(few < many && 0.0 < whole[0] && whole[1] < 1.0, "{whole:?}");
    approx::assert_relative_eq!(&whole[..], &small[..], max_relative = 1e-9);
}

/// A drone picks one of two roads, within two ticks. It has a global and a local clock.
const TIMED: &str = "clock x; clock Age = 0; atomic fun ctrl Drone(charge) = 0; atomic fun ctrl Road(length) = 0;
    react fly = Drone(?c) | Road(?d) | Age(?t) -[0.9, x := 0]-> Drone(c - d) | Age(0) -[0.1]-> Drone(c) | Road(d) | Age(t)
        if t >= 1, x by 2;
    big start = Drone(5) | Road(1) | Road(3) | Age(0); big road = Road(_);
    begin abrs init start; rules = [ {fly} ]; actions = [ each go[d] = {fly} ]; preds = { road[0.5] }; end";

#[test]
fn a_timed_model_has_its_ticks_and_earns_state_rewards_by_the_tick() {
    let folder = Folder::with(&[("m.big", TIMED), ("p.pctl", "rewards \"wait\" x = 0 : 3; endrewards")]);
    let label = "low: min(c for Drone(?c)) <= 2";
    let properties = r#"R{"time"}max=? [ F !"road" ]; Rmin=? [ F !"road" ]; R{"wait"}max=? [ F !"road" ]"#;
    let expected = exactly(&folder, &["m.big", "p.pctl"], properties).0;
    for options in [&[][..], &["--minimise"]] {
        let files = ["export", "m.big", "p.pctl", "--label", label, "-o", "m.tra", "-o", "m.umb", "-o", "m.json"];
        folder.run(&[&files[..], options].concat()).expect(0);
        assert!(folder.read("m.tra").contains(" tick\n"));
        for file in ["m.tra", "m.umb"] {
            assert_eq!(exactly(&folder, &[file], properties).0, expected);
            assert_eq!(exactly(&folder, &[file], r#"Pmax=? [ F{"time"}<=1 "low" ]"#).0, [json!("1/1")]);
        }
    }
    folder.run(&["export", "m.big", "-o", "m.json", "-o", "m.dot"]).expect(0);
    assert!(folder.read("m.json").contains("x(3+)") && folder.read("m.json").contains(r#""chosen":"fly("#));
    assert!(folder.read("m.dot").contains("go: fly("));
}

#[test]
fn bigraphers_files_have_clocks_and_branches() {
    let folder = Folder::with(&[("m.big", TIMED)]);
    folder.run(&["full", "m.big", "-s", "states", "-d", "rules", "-f", "txt,json", "-p", "m.tra"]).expect(0);
    assert!(folder.read("rules/fly_rhs2.txt").contains("Road(d)") && folder.read("states/0.txt").contains("x(0):0"));
    let states = (0..).map(|state| format!("states/{state}.txt")).take_while(|name| folder.path().join(name).exists());
    let last = states
        .filter(|name| folder.read(name).contains("x(3+)") && folder.read(name).contains("Age(2+)"))
        .last()
        .unwrap();
    folder.run(&["full", "m.big", "-i", &last, "-p", "last.tra"]).expect(0);
    assert_eq!(folder.read("last.tra"), "1 1 1\n0 0 0 1 tick\n");
    folder.run(&["sim", "m.big", "-S", "1", "-p", "run.tra", "-R", "run.trew"]).expect(0);
    assert_eq!(
        (folder.read("run.tra"), folder.read("run.trew")),
        ("2 1 1\n0 0 1 1 tick\n".into(), "2 1 1\n0 0 1 0.5\n".into())
    );
}
