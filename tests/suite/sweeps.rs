//! Sweeps, and their tables and plots.

use serde_json::{Value as Json, json};

use crate::support::{Folder, assert_encloses, servers};

fn folder() -> Folder {
    Folder::with(&[("m.big", &servers("pbrs")), ("p.pctl", "const int k; \"soon\": P=? [ F<=k \"all_down\" ];")])
}

fn runs(constants: &str) -> Vec<Json> {
    folder().run(&["m.big", "p.pctl", "-c", constants, "--json"]).expect(0).json()["runs"].as_array().unwrap().clone()
}

#[test]
fn weights_and_bounds_are_swept_in_order_on_one_exploration() {
    let runs = runs("k=2:2:4,w=1,3");
    // Every second step, the last server fails with probability 1 / (1 + w).
    let expected = [(2, 1, 0.5), (2, 3, 0.25), (4, 1, 0.75), (4, 3, 0.4375)];
    assert_eq!(runs.len(), expected.len());
    for (position, (run, (k, w, truth))) in runs.iter().zip(expected).enumerate() {
        assert_eq!((&run["constants"], &run["reused"]), (&json!({ "k": k, "w": w }), &json!(position > 0)));
        assert_encloses(&run["results"][0], truth);
    }
}

#[test]
fn each_run_of_a_sweep_equals_that_run_alone() {
    for run in runs("n=1:3,k=0,3,w=0:0.5:1") {
        let given = &run["constants"];
        let alone = runs(&format!("n={},k={},w={}", given["n"], given["k"], given["w"])).remove(0);
        assert_eq!(run["model"], alone["model"]);
        assert_encloses(&run["results"][0], alone["results"][0]["value"].as_f64().unwrap());
    }
}

#[test]
fn a_constant_of_the_model_reaches_the_properties_in_every_run() {
    let folder = Folder::with(&[("m.big", &format!("int k = 0; {}", servers("pbrs")))]);
    let document = folder.run(&["m.big", "-e", "P=? [ F<=k \"all_down\" ]", "-c", "k=2,4", "--json"]).expect(0).json();
    assert_encloses(&document["runs"][0]["results"][0], 0.25);
    assert_encloses(&document["runs"][1]["results"][0], 0.4375);
}

#[test]
fn an_error_names_its_run_and_a_huge_sweep_is_refused() {
    let stderr = |constants| folder().run(&["m.big", "p.pctl", "-c", constants]).expect(2).stderr;
    assert!(stderr("k=2,w=1:-2:-1").contains("w = -1"));
    assert!(stderr("k=1:1000000000").contains("limit of 100,000"));
}

#[test]
fn the_table_comes_in_each_format() {
    let folder = folder();
    let tables = ["--table", "t.md", "--table", "t.tex", "--format", "csv"];
    let output = folder.run(&[&["m.big", "p.pctl", "-e", "k<3", "-c", "w=1,k=2,4"][..], &tables].concat()).expect(1);
    let rows: Vec<Vec<&str>> = output.stdout.lines().map(|row| row.split(',').collect()).collect();
    assert_eq!(rows[0], ["w", "k", "states", "transitions", "complete", "soon", "soon_lower", "soon_upper", "2"]);
    assert_eq!((&rows[2][..5], rows[2][8]), (&["1", "4", "3", "4", "true"][..], "false"));
    assert_encloses(
        &json!({ "lower": rows[2][6].parse::<f64>().unwrap(), "upper": rows[2][7].parse::<f64>().unwrap() }),
        0.75,
    );
    assert!(folder.read("t.md").ends_with("| 4 | 3      | 4           | 0.75 | FAIL |\n"));
    assert!(folder.read("t.tex").contains("2 & 3      & 4           & 0.5  & pass \\\\\n"));
}

#[test]
fn a_plot_has_a_line_for_each_value_of_the_other_constant() {
    let folder = folder();
    let texts = |axis: &[&str]| {
        folder.run(&[&["m.big", "p.pctl", "-c", "k=2:4,w=1,3", "--plot", "p.svg"], axis].concat()).expect(0);
        let picture = folder.read("p.svg");
        let picture = roxmltree::Document::parse(&picture).unwrap();
        let texts = picture.descendants().filter(|node| node.has_tag_name("text")).filter_map(|node| node.text());
        texts.filter(|text| text.starts_with(['k', 'w'])).map(String::from).collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(Vec::from_iter(texts(&[])), ["k", "w = 1", "w = 3"]);
    assert_eq!(Vec::from_iter(texts(&["--x-axis", "w"])), ["k = 2", "k = 3", "k = 4", "w"]);
}

#[test]
fn names_stay_text_in_every_output() {
    let model = "atomic fun ctrl N(s) = 0; big start = N(who); begin pbrs init start; rules = []; end";
    let folder = Folder::with(&[("m.big", model), ("p.pctl", "\"=<b>&_%\": P=? [ F true ]; A [ G false ]")]);
    let files = ["--table", "t.csv", "--table", "t.tex", "--table", "t.md", "--junit", "j.xml", "--plot", "p.svg"];
    let others = ["m.big", "p.pctl", "-c", "who=\"@<b>\",\"\u{1b}[2J\"", "--html", "r.html", "--path-picture", "c.svg"];
    let output = folder.run(&[&files[..], &others].concat()).expect(1);
    assert!(!output.stdout.contains('\u{1b}'));
    assert!(folder.read("t.csv").contains(",'=<b>&_%,") && folder.read("t.csv").contains("\n'@<b>,"));
    assert!(folder.read("t.tex").contains("\\&\\_\\%"));
    for name in ["t.md", "j.xml", "p.svg", "c.svg", "r.html"] {
        assert!(!folder.read(name).contains("@<b>") && !folder.read(name).contains("=<b>"), "{name}");
    }
    assert!(["j.xml", "p.svg", "c.svg"].iter().all(|name| roxmltree::Document::parse(&folder.read(name)).is_ok()));
}

#[test]
fn a_point_that_is_wrong_costs_only_its_own_row() {
    let (folder, soon) = (Folder::with(&[("m.big", &servers("pbrs"))]), "P=? [ F<=2 \"all_down\" ]");
    for (weights, wrong) in [("w=3,1,-1", 2), ("w=-1,3,1", 0)] {
        let output = folder.run(&["m.big", "-e", soon, "-c", weights, "--table", "t.csv", "--json"]).expect(2);
        let (document, first_right) = (output.json(), usize::from(wrong == 0));
        assert_encloses(&document["runs"][first_right]["results"][0], 0.25);
        assert_encloses(&document["runs"][first_right + 1]["results"][0], 0.5);
        assert!(document["runs"][wrong]["error"]["message"].as_str().unwrap().contains("negative"), "{document}");
        assert!(output.stderr.contains("(with w = -1)") && document["error"].is_object(), "{output:?}");
        assert_eq!(folder.read("t.csv").lines().count(), 4);
        let estimates = folder.run(&["simulate", "m.big", "-e", soon, "-c", weights, "--runs", "200"]).expect(2);
        assert!(estimates.stdout.contains("error") && estimates.stdout.contains("400 runs"), "{estimates:?}");
    }
}

#[test]
fn a_mistake_that_every_point_has_is_reported_once_and_without_values() {
    let folder = Folder::with(&[("m.big", &servers("pbrs")), ("bad.big", &servers("pbrs").replace("-> Up", "-> Upp"))]);
    for start in [&["m.big", "-e", "P=? [ F \"dwn\" ]"][..], &["bad.big"], &["simulate", "m.big", "-e", "P=? [ F"]] {
        let document = folder.run(&[start, &["-c", "n=1:100000", "--json"]].concat()).expect(2).json();
        assert!(document["runs"].is_null() && !document["errors"].to_string().contains("(with"), "{document}");
    }
}

#[test]
fn tables_are_swept_and_no_output_replaces_one() {
    let model = r#"include "parts/kinds.big"; table t = "a.csv"; big start = for(row in t, Item(row.size));
        react use = Item(_) -[1]-> 1; begin pbrs init start; rules = [ {use} ]; end"#;
    let folder = Folder::with(&[("m.big", model), ("a.csv", "size\n1\n"), ("2-b.csv", "size\n1\n2\n")]);
    std::fs::create_dir(folder.path().join("parts")).unwrap();
    folder.write("parts/kinds.big", "atomic fun ctrl Item(size) = 0;");
    let document = folder.run(&["m.big", "-c", "t=./a.csv,2-b.csv", "--json"]).expect(0).json();
    assert_eq!([0, 1].map(|run| &document["runs"][run]["model"]["states"]), [2, 4]);
    let commands: [&[&str]; 6] = [
        &["m.big", "--table", "a.csv"],
        &["m.big", "-c", "t=a.csv,2-b.csv", "--table", "2-b.csv"],
        &["simulate", "m.big", "--count", "Item(_)", "--csv", "a.csv"],
        &["export", "m.big", "--format", "dot", "-o", "parts/kinds.big"],
        &["full", "-p", "parts/../a.csv", "m.big"],
        &["m.big", "-c", "t=2-b.csv", "--html", "a.csv"],
    ];
    for command in commands {
        assert!(folder.run(command).expect(2).stderr.contains("an input of this command"), "{command:?}");
    }
    assert_eq!(folder.read("a.csv"), "size\n1\n");
}

#[test]
fn a_plot_has_a_panel_for_each_kind_of_quantity_and_takes_its_options() {
    let properties = r#"rewards "energy" true : 40; endrewards  rewards "wear" true : 30; endrewards
        "soon": P=? [ F<=1 "down" ];  "used": R{"energy"}=? [ C<=2 ];  "rarely": S=? [ "all_down" ];
        "until": R{"energy"}=? [ F "all_down" ];  "worn": R{"wear"}=? [ C<=2 ];"#;
    let folder = Folder::with(&[("m.big", &crate::support::servers("sbrs")), ("p.pctl", properties)]);
    let texts = |options: &[&str], wanted: &[&str]| {
        folder.run(&[&["m.big", "p.pctl", "-c", "w=1:4", "--plot", "p.svg"], options].concat()).expect(0);
        let picture = folder.read("p.svg");
        Vec::from_iter(wanted.iter().map(|text| picture.matches(&format!(">{text}</text>")).count()))
    };
    assert_eq!(texts(&[], &["probability", "energy", "worn", "(a)", "w"]), [1, 1, 1, 1, 3]);
    let options =
        ["--title", "A & B", "--x-label", "rate", "--y-label", "P", "--y-label", "J", "--y-scale", "log,linear"];
    assert_eq!(texts(&options, &["(a) A &amp; B", "rate", "P (log scale)", "J", "worn"]), [1, 3, 1, 1, 1]);
}
