//! The command `export`, the other files that tools read, and the files that the first release wrote.

mod declared;

use serde_json::{Value as Json, json};

use crate::support::{Folder, assert_encloses, repository, run_in, servers};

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

const RESERVED: &str = "atomic ctrl Low = 0; atomic ctrl High = 0; atomic ctrl Lost = 0;
    react climb = Low -[1]-> High;
    big start = Low; big max = High; big lost = Lost;
    begin abrs init start; rules = [ {climb} ]; actions = [ rate[2] = {climb} ]; preds = { max, lost }; end";

#[test]
fn prisms_keywords_are_renamed_with_a_note() {
    let folder = Folder::with(&[("m.big", RESERVED)]);
    for command in ["export m.big -o m.tra", "full m.big -p m.tra -l m.lab"] {
        let stderr = folder.run(&Vec::from_iter(command.split(' '))).expect(0).stderr;
        assert!(folder.read("m.tra").contains("0 0 1 1 rate_\n") && folder.read("m.lab").contains("\"max_\""));
        for note in ["the action `rate` is written as `rate_`", "the label `max` is written as `max_`"] {
            assert!(stderr.contains(note), "{stderr}");
        }
    }
}

#[test]
fn notes_say_what_to_ask_storm() {
    let output = Folder::with(&[("m.big", RESERVED)]).run(&["export", "m.big", "-f", "drn"]).expect(0);
    assert!(output.stdout.contains("action rate ") && output.stdout.contains(" max\n"), "{}", output.stdout);
    for note in ["the label `lost` holds in no state", "ask `R{\"total\"}`"] {
        assert!(output.stderr.contains(note), "{}", output.stderr);
    }
}

#[test]
fn graphviz_gets_short_strings_and_backslashes_that_it_keeps() {
    let model = r#"atomic fun ctrl Tag(t) = 0; atomic ctrl Grain = 0; react r = Grain --> Grain;
        big s = Tag("C:\New") | par(2500, Grain); begin brs init s; rules = [ {r} ]; end"#;
    let dot = Folder::with(&[("m.big", model)]).run(&["export", "m.big", "-f", "dot"]).expect(0).stdout;
    assert!(dot.split("\" + \"").all(|piece| piece.len() < 16_384));
    let joined = dot.replace("\" + \"", "");
    assert!(joined.matches("Grain").count() == 2500 && joined.contains(r"C:\\\\New"));
}

#[test]
fn each_of_many_labels_is_at_its_state() {
    let model = "atomic fun ctrl N(i) = 0; fun react next(i) = N(i) --> N(i + 1); fun big is(i) = N(i); big s = N(0);
        begin brs int i = [0:1:2099]; init s; rules = [ {next(i)} ]; preds = { is(i) }; end";
    let folder = Folder::with(&[("m.big", model)]);
    folder.run(&["export", "m.big", "-o", "m.tra"]).expect(0);
    let rows = (1..2100).map(|state| format!("{state}: {}", state + 2)).chain(["2100: 1".into()]);
    assert!(folder.read("m.lab").lines().skip(3).eq(rows));
}

#[test]
fn tables_and_junit_show_a_failed_point_in_its_place() {
    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    let files = ["--table", "t.csv", "--table", "t.md", "--junit", "j.xml"];
    folder.run(&[&["m.big", "-e", "P>0 [ F \"down\" ]", "-c", "w=0.5,-1.5,2.5"], &files[..]].concat()).expect(2);
    let csv = folder.read("t.csv");
    let rows = Vec::from_iter(csv.lines());
    assert_eq!(
        [rows[0], rows[1], rows[3]],
        ["w,states,transitions,complete,1,error", "0.5,3,4,true,true,", "2.5,3,4,true,true,"]
    );
    assert!(rows[2].starts_with("-1.5,,,,,") && rows[2].contains("negative"), "{csv}");
    assert_eq!(folder.read("t.md").lines().nth(3).unwrap().matches("error").count(), 3);

    let text = folder.read("j.xml");
    let document = roxmltree::Document::parse(&text).unwrap();
    assert_eq!(["tests", "errors"].map(|name| document.root_element().attribute(name)), [Some("3"), Some("1")]);
    let cases = document.descendants().filter(|node| node.has_tag_name("testcase"));
    let described = cases.map(|case| {
        assert!(case.attribute("time").unwrap().parse::<f64>().is_ok());
        (case.attribute("classname").unwrap(), case.first_element_child().unwrap().tag_name().name())
    });
    let expected =
        [("m_big (w = 0_5)", "system-out"), ("m_big (w = -1_5)", "error"), ("m_big (w = 2_5)", "system-out")];
    assert_eq!(Vec::from_iter(described), expected);
}

fn released(name: &str) -> String {
    std::fs::read_to_string(repository("tests/fixtures/release").join(name)).unwrap()
}

fn run_on_released(args: &[&str]) -> crate::support::Output {
    run_in(&repository("tests/fixtures/release"), args)
}

/// The files of a folder and of those below it, by their paths from `root`.
fn files_below(root: &std::path::Path, folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(root.join(folder)).unwrap().map(Result::unwrap);
    let mut files = Vec::from_iter(entries.flat_map(|entry| {
        let name = format!("{folder}/{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() { files_below(root, &name) } else { vec![name] }
    }));
    files.sort();
    files
}

/// Whether `new` has every key of `old` with the same value, apart from timings and the last digits of numbers.
fn extends(new: &Json, old: &Json) -> bool {
    match (new, old) {
        (Json::Object(new), Json::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| key == "seconds" || extends(new, old)))
        }
        (Json::Array(new), Json::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| extends(new, old))
        }
        (Json::Number(new), Json::Number(old)) => (new.as_f64().unwrap() - old.as_f64().unwrap()).abs() < 1e-5,
        _ => new == old,
    }
}

#[test]
fn the_commands_that_made_the_fixtures_still_write_the_same() {
    let folder = Folder::with(&[("lift.big", &released("lift.big")), ("lift.pctl", &released("lift.pctl"))]);
    let commands = std::fs::read_to_string(repository("tests/fixtures/README.md")).unwrap();
    for command in commands
        .lines()
        .filter(|line| ["export", "full", "validate"].iter().any(|it| line.starts_with(&format!("bigcheck {it} "))))
    {
        folder.run(&Vec::from_iter(command.split(' ').skip(1))).expect(0);
    }
    for part in ["export", "full"] {
        let files = files_below(&repository("tests/fixtures/release"), part);
        assert_eq!(files_below(folder.path(), part), files);
        for name in files.iter().filter(|name| !name.ends_with(".svg")) {
            assert_eq!(folder.read(name), released(name), "{name}");
        }
    }
    // A picture may be laid out differently, but says the same.
    let captions = |svg: &str| {
        let document = roxmltree::Document::parse(svg).unwrap();
        let texts = document.descendants().filter(|node| node.has_tag_name("text"));
        std::collections::BTreeSet::from_iter(texts.filter_map(|node| node.text().map(String::from)))
    };
    assert_eq!(captions(&folder.read("export/lift.svg")), captions(&released("export/lift.svg")));

    let mut result = folder.run(&["lift.big", "lift.pctl", "--strategy", "strategy.csv", "--json"]).expect(1).json();
    // Later columns come after the released ones.
    let (strategy, old) = (folder.read("strategy.csv"), released("strategy.csv"));
    assert_eq!(strategy.lines().count(), old.lines().count());
    assert!(strategy.lines().zip(old.lines()).all(|(row, old)| row.starts_with(&format!("{old},"))), "{strategy}");
    // The same change can be written with more or less of its context.
    let mut old: Json = serde_json::from_str(&released("result.json")).unwrap();
    for document in [&mut result, &mut old] {
        let change = document["runs"][0]["results"][2]["path"]["steps"][0]["change"].take();
        assert!(change.as_str().unwrap().split_once("-->").unwrap().1.contains("Jammed"));
    }
    assert!(extends(&result, &old), "{result:#}");
}

#[test]
fn the_releases_exports_open_with_their_values() {
    // Hurrying costs 4 and half a unit for the load, and jams one time in three. Going gently takes 8/3 steps at 1.5.
    let properties = r#"Pmin=? [ F "top" ]; Rmin=? [ F "deadlock" ]; Rmax=? [ F "deadlock" ]; Pmax=? [ F "jammed" ]"#;
    for files in [&["export/lift.tra"][..], &["full/lift.tra", "full/lift.csl"]] {
        let run = &run_on_released(&[files, &["-e", properties, "--json"]].concat()).expect(0).json()["runs"][0];
        assert_eq!(["states", "transitions", "deadlocks"].map(|key| run["model"][key].as_u64()), [4, 8, 2].map(Some));
        for (position, truth) in [2.0 / 3.0, 4.0, 6.5, 1.0 / 3.0].into_iter().enumerate() {
            assert_encloses(&run["results"][position], truth);
        }
    }
}

#[test]
fn the_releases_trace_opens_whole() {
    let properties = r#"A [ !"jammed" & (X !"jammed") & (X X "jammed") ]; A [ G "loaded" ]; A [ X big(Lift(1){w}) ]"#;
    run_on_released(&["trace", "lift.big", "run.trace", "-e", properties]).expect(0);
    run_on_released(&["trace", "lift.big", "run.trace", "-e", r#"A [ F "top" ]"#]).expect(1);
}

#[test]
fn the_type_of_an_import_is_ignored_beside_a_model() {
    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    let output = folder.run(&["export", "m.big", "--type", "ctmc", "-o", "m.drn", "--json"]).expect(0);
    assert_eq!(output.json()["runs"][0]["model"]["type"], "dtmc");
}
