//! The command `export`. `invariance` reads its files back.

use serde_json::{Value as Json, json};

use crate::support::{Folder, servers};

#[test]
fn an_mdp_keeps_its_actions_labels_and_rewards_for_storm() {
    let folder = Folder::with(&[("m.big", &servers("abrs"))]);
    let expected =
        "@type: MDP\n@parameters\n\n@reward_models\ntotal states actions\n@nr_states\n2\n@nr_choices\n3\n@model
state 0 [0, 0, 0] init start
\taction run [0, 0, 0]
\t\t1 : 1
state 1 [0.5, 0.5, 0] down all_down
\taction run [0, 0, 0]
\t\t0 : 1
\taction call [4, 0, 4]
\t\t0 : 1
";
    assert_eq!(
        folder.run(&["export", "m.big", "-c", "n=1", "-f", "drn", "--label", "start"]).expect(0).stdout,
        expected
    );
}

#[test]
fn numbers_are_written_in_full() {
    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    folder.run(&["export", "m.big", "-c", "w=2", "-o", "m.tra", "-o", "m.json", "-o", "m.dot"]).expect(0);
    let rows = "# Transitions (DTMC)\n3 4\n0 1 1\n1 0 0.6666666666666666\n1 2 0.3333333333333333\n2 1 1\n";
    assert_eq!(folder.read("m.tra"), rows);
    assert_eq!(
        folder.read("m.lab"),
        "# Labels\n0=\"init\" 1=\"deadlock\" 2=\"down\" 3=\"all_down\"\n0: 0\n1: 2\n2: 2 3\n"
    );
    assert!(folder.read("m.dot").contains("1 -> 2 [label=\"0.3333333333333333\\nfail\"]"));
    let document: Json = serde_json::from_str(&folder.read("m.json")).unwrap();
    let (state, transition) = (&document["states"][2], &document["transitions"][2]);
    assert_eq!((&state["term"], &state["rewards"]["total"]), (&json!("Rack{net}.(Down | Down)"), &json!(0.5)));
    assert_eq!((&transition["probability"], &transition["rules"]), (&json!(1.0 / 3.0), &json!(["fail"])));
}

#[test]
fn an_incomplete_export_says_so() {
    let folder = Folder::with(&[("m.big", &servers("sbrs"))]);
    let output = folder.run(&["export", "m.big", "-c", "n=9", "--max-states", "3", "-f", "drn"]).expect(3);
    assert!(
        output.stdout.contains("state 0 !9 ")
            && output.stdout.contains(" unexplored")
            && output.stderr.contains("incomplete")
    );
}

#[test]
fn an_incomplete_export_is_still_incomplete_when_read_back() {
    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    folder.run(&["export", "m.big", "-c", "n=9", "--max-states", "3", "-o", "m.tra"]).expect(3);
    let run = &folder.run(&["m.tra", "-e", "P=? [ F \"all_down\" ]", "--json"]).expect(3).json()["runs"][0];
    assert_eq!((&run["model"]["complete"], &run["results"][0]["upper"]), (&json!(false), &json!(1.0)));
}

#[test]
fn an_export_does_not_replace_what_was_imported() {
    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    folder.run(&["export", "m.big", "-o", "m.tra"]).expect(0);
    for name in ["m.tra", "m.lab", "m.other"] {
        assert!(folder.run(&["export", "m.tra", "-f", "tra", "-o", name]).expect(2).stderr.contains("an input"));
    }
}

#[cfg(unix)]
#[test]
fn a_set_of_files_is_replaced_whole_or_not_at_all() {
    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    folder.run(&["export", "m.big", "-o", "m.tra"]).expect(0);
    let contents = || {
        let names = std::fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name());
        std::collections::BTreeMap::from_iter(names.map(|name| (name.clone(), folder.read(&name.to_string_lossy()))))
    };
    let before = contents();
    // The labels and the rewards fit within this limit, and the transitions do not.
    for command in ["export m.big -o m.tra", "full m.big -r m1.srew -t m.dot", "m.big --table m.txt --html m.html"] {
        let script = format!("ulimit -f 4; exec {} {command} -c n=90", env!("CARGO_BIN_EXE_bigcheck"));
        let output = std::process::Command::new("sh").args(["-c", &script]).current_dir(folder.path()).output();
        assert!(crate::support::Output::from(output.unwrap()).expect(2).stderr.contains("file too large"));
        assert_eq!(contents(), before, "{command}");
    }
}
