//! Comparing with an earlier run, several property files, and standard input.

use std::io::Write;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Folder, Output, command, repository, run_in, servers};

/// In the long run, a server is down for the share 1 / (1 + w) of the time.
const PROPERTIES: &str = r#""idle": S=? [ "all_down" ];  "rare": S<0.1 [ "all_down" ];  R=? [ F false ];"#;

fn folder(baseline: &[&str]) -> Folder {
    let folder = Folder::with(&[("m.big", &servers("sbrs")), ("p.pctl", PROPERTIES)]);
    folder.write("old.json", &folder.run(&[&["m.big", "p.pctl", "--json"], baseline].concat()).stdout);
    folder
}

fn against(folder: &Folder, more: &[&str]) -> Output {
    folder.run(&[&["m.big", "p.pctl", "--baseline", "old.json"], more].concat())
}

fn piped(folder: &Folder, args: &[&str], input: &str) -> Output {
    let mut command = command(folder.path(), args);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_value_may_move_by_its_bounds_and_the_tolerance_and_no_more() {
    let folder = folder(&[]);
    assert!(
        against(&folder, &["--precision", "1e-3"])
            .expect(0)
            .stdout
            .contains("3 values compared with old.json, and none")
    );
    // From 1/16 to 1/25 is 36% of the first, or 0.0225.
    let tolerances = [
        (["--tolerance", "0"], 1),
        (["--tolerance", "35%"], 1),
        (["--tolerance", "0.37"], 0),
        (["--absolute-tolerance", "0.022"], 1),
        (["--absolute-tolerance", "0.023"], 0),
    ];
    for (tolerance, status) in tolerances {
        against(&folder, &[&["-c", "w=4"], &tolerance[..]].concat()).expect(status);
    }
}

#[test]
fn a_move_shows_in_every_output() {
    let folder = folder(&["-c", "w=1"]);
    let text = against(&folder, &["--junit", "j.xml", "--html", "r.html"]).expect(1).stdout;
    assert!(text.contains("idle  0.25      0.0625\nrare  false     true"), "{text}");
    assert!(folder.read("j.xml").contains("<failure message=\"has moved from 0.25 to 0.0625\">"));
    assert!(folder.read("r.html").contains(">2 moved<"));
    let table = against(&folder, &["--format", "csv"]).expect(1);
    assert!(table.stderr.contains("2 have moved") && !table.stdout.contains("moved"));
    let drift = &against(&folder, &["--json"]).expect(1).json()["baseline"];
    assert_eq!((&drift["compared"], &drift["moved"][1]["before"]), (&json!(3), &json!({ "value": false })));
}

#[test]
fn runs_are_paired_by_their_constants_and_properties_by_name_or_formula() {
    let folder = folder(&["-c", "w=3.0,4.0,5.0,n=2,3"]);
    folder.write("first.pctl", "P=? [ F \"down\" ];");
    let args = ["m.big", "first.pctl", "p.pctl", "--baseline", "old.json", "--json", "-c", "n=3,2,w=4,3"];
    let drift = &folder.run(&args).expect(0).json()["baseline"];
    assert_eq!((&drift["compared"], &drift["unchecked"][0]), (&json!(12), &json!("1 (n = 3, w = 4)")));
    assert_eq!(
        (drift["missing"].as_array().unwrap().len(), &drift["missing"][0]),
        (6, &json!("idle (w = 5.0, n = 2)"))
    );
}

#[test]
fn an_unknown_value_is_unchecked_unless_its_bounds_have_moved() {
    let folder = folder(&["--max-states", "1"]);
    let drift = &against(&folder, &["--json"]).expect(0).json()["baseline"];
    assert_eq!(drift["unchecked"][0], "idle");
    folder.write(
        "old.json",
        r#"{"runs": [{"results": [{"name": "idle", "value": null, "lower": 0.5, "upper": "inf"}]}]}"#,
    );
    assert!(against(&folder, &[]).expect(1).stdout.contains("idle  [0.5, inf]  0.0625"));
}

#[test]
fn a_baseline_that_could_never_fail_is_refused() {
    let folder = folder(&[]);
    assert!(against(&folder, &["--html", "old.json"]).expect(2).stderr.contains("old.json"));
    let cases = [
        (r#"{"runs": []}"#, "has none of these answers"),
        (r#"{"error": {}}"#, "missing field `runs`"),
        ("{\"runs\": [\n  {\"results\": [}", "old.json:2:16"),
        (r#"{"runs": [{"results": [{"name": "idle", "value": "high"}]}]}"#, "a value must be a number"),
    ];
    for (text, message) in cases {
        folder.write("old.json", text);
        let stderr = against(&folder, &[]).expect(2).stderr;
        assert!(stderr.contains(message), "{stderr}");
    }
}

#[test]
fn the_first_releases_json_is_a_baseline() {
    let args = ["lift.big", "lift.pctl", "--baseline", "result.json", "--json"];
    let drift = &run_in(&repository("tests/fixtures/release"), &args).json()["baseline"];
    assert_eq!((&drift["moved"], &drift["missing"], &drift["unchecked"]), (&json!([]), &json!([]), &json!([])));
}

#[test]
fn any_one_file_may_be_standard_input() {
    let folder = folder(&[]);
    folder.write("labels.pctl", "label \"busy\" = !\"down\";");
    let value = |output: Output| output.expect(0).json()["runs"][0]["results"][0]["exact"].clone();
    let both = piped(&folder, &["m.big", "labels.pctl", "-", "--exact", "--json"], "\u{feff}S=? [ \"busy\" ]\r\n");
    assert_eq!(value(both), "9/16");
    assert_eq!(value(piped(&folder, &["-", "p.pctl", "--exact", "--json"], &servers("sbrs"))), "1/16");
    piped(&folder, &["m.big", "p.pctl", "--baseline", "-", "-c", "w=4"], &folder.read("old.json")).expect(1);
    assert!(piped(&folder, &["m.big", "-"], "\nP=? [").expect(2).stderr.contains("<stdin>:2:"));
    assert!(piped(&folder, &["-", "-"], &servers("sbrs")).expect(2).stderr.contains("only one file"));
}
