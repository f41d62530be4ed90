//! The main job: exit statuses, messages, limits and manners.

use std::process::Stdio;

use serde_json::json;

use crate::support::{Folder, Output, assert_encloses, command, servers};

/// Dies out with probability 1/3, and has no last state.
const GROWING: &str = "atomic fun ctrl N(n) = 0;
    fun react grow(n) = N(n) -[3]-> N(n + 1);  fun react shrink(n) = N(n) -[1]-> N(n - 1);
    big start = N(1);  big extinct = N(0);
    begin pbrs int n = [1:1:1000000000]; init start; rules = [ {grow(n), shrink(n)} ]; end";

fn folder() -> Folder {
    Folder::with(&[
        ("m.big", &servers("pbrs")),
        ("grow.big", GROWING),
        ("p.pctl", "\"soon\": P=? [ F<=2 \"all_down\" ];"),
    ])
}

#[test]
fn the_json_has_the_documented_shape() {
    let output =
        folder().run(&["--json", "m.big", "-e", "P>=1 [ F \"down\" ]", "p.pctl", "-e", "R=? [ F false ]"]).expect(0);
    let run = &output.json()["runs"][0];
    let size = json!({ "type": "dtmc", "states": 3, "transitions": 4, "choices": 3, "deadlocks": 0, "complete": true });
    assert_eq!((&run["model"], &run["constants"]), (&size, &json!({})));
    assert_encloses(&run["results"][0], 0.25);
    assert_eq!((&run["results"][1]["name"], &run["results"][1]["value"]), (&json!("2"), &json!(true)));
    assert_eq!((&run["results"][2]["value"], &run["results"][2]["lower"]), (&json!("inf"), &json!("inf")));
    assert!(run["seconds"]["build"].is_f64() && run["seconds"]["check"].is_f64());
    assert_eq!(output.stderr, "");
}

#[test]
fn false_outranks_unknown_and_a_decided_answer_needs_no_whole_model() {
    let status = |formulas: &[&str]| {
        let formulas = formulas.iter().flat_map(|formula| ["-e", formula]);
        let output = folder().run(&["grow.big", "--max-states", "50"].into_iter().chain(formulas).collect::<Vec<_>>());
        assert!(output.stderr.contains("--max-states 50"), "{output:?}");
        output.status
    };
    let (passing, unknown, failing) = ("P>0.3 [ F \"extinct\" ]", "P=? [ F \"extinct\" ]", "P<0.3 [ F \"extinct\" ]");
    assert_eq!([&[][..], &[passing], &[passing, unknown], &[unknown, failing]].map(status), [3, 0, 3, 1]);
}

#[test]
fn time_and_memory_stop_an_endless_model_with_sound_bounds() {
    for (option, value, named) in [("--timeout", "0.2", "--timeout 0.2"), ("--max-memory", "2M", "--max-memory 2MiB")] {
        let output = folder().run(&["grow.big", "-e", "P=? [ F \"extinct\" ]", option, value, "--json"]).expect(3);
        assert!(output.stderr.contains(named), "{output:?}");
        let result = &output.json()["runs"][0]["results"][0];
        assert!(result["value"].is_null() && result["lower"].as_f64().unwrap() <= 1.0 / 3.0 && result["upper"] == 1.0);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_still_gives_the_runs_so_far() {
    use std::io::BufRead;

    let folder = folder();
    // The warning about `spare` shows that the job has started, and the second run never ends.
    folder.write("sized.big", &format!("int spare = 1; int spare = 2; {}", GROWING.replace("1000000000", "last")));
    let args = ["sized.big", "-e", "P=? [ F \"extinct\" ]", "-c", "last=9,1000000000,3", "--json"];
    let mut child = command(folder.path(), &args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stderr = std::io::BufReader::new(child.stderr.take().unwrap());
    stderr.read_line(&mut String::new()).unwrap();
    assert!(std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
    let output = Output::from(child.wait_with_output().unwrap()).expect(3);
    assert!(std::io::read_to_string(stderr).unwrap().contains("Ctrl-C stopped the sweep"));
    assert!(output.json()["runs"].as_array().unwrap().len() < 3);
}

#[test]
fn each_mistake_gets_a_plain_sentence_and_a_json_error() {
    let folder = folder();
    for (args, sentence) in [
        (&["m.big", "none.pctl"][..], "does not exist"),
        (&["m"], "did you mean `m.big`"),
        (&["exprot", "m.big", "p.pctl"], "did you mean `export`"),
        (&["p.pctl", "m.big"], "swapped"),
        (&["m.big", "simulate", "p.pctl"], "`simulate` must come first"),
        (&["check", "m.big", "p.pctl"], "needs no command"),
        (&["m.big", "run.trace"], "bigcheck trace"),
        (&["trace", "m.big", "p.pctl", "run.trace"], "the order is"),
        (&["trace", "m.big", "run.trace", "m.big"], "is a model"),
        (&["draw", "start", "m.big"], "must come first"),
        (&["export", "m.big", "m.drn"], "-o before"),
        (&["init", "m.big"], "takes a folder"),
        (&["m.big", "grow.big"], "both models"),
        (&["m.big", "p.pctl", "./p.pctl"], "is given twice"),
        (&["m.big", "P=? [ F true ]"], "needs -e"),
        (&["m.big", "-e", " "], "is empty"),
        (&["m.big", "-c", "wait=2"], "`wait`"),
        (&["m.big", "p.pctl", "-p", "son"], "soon"),
        (&["m.big", "--type", "mdp"], "dtmc"),
        (&["m.big", "--precision", "0"], "between 0 and 1"),
        (&["m.big", "--max-memory", "lots"], "500M"),
        (&["m.big", "--threads", "0"], "--threads"),
        (&["m.big", "--bogus"], "--bogus"),
        (&["m.big", "--html", "./m.big"], "an input"),
        (&["m.big", "p.pctl", "--junit", "p.pctl"], "an input"),
        (&["m.big", "--table", "t.xls"], ".csv"),
        (&["m.big", "--plot", "p.svg"], "needs a sweep"),
    ] {
        let output = folder.run(&[args, &["--json"]].concat()).expect(2);
        assert!(output.stderr.contains(sentence), "{args:?}: {}", output.stderr);
        assert!(!output.json()["error"]["message"].as_str().unwrap().is_empty());
    }
    assert_eq!(folder.read("m.big"), servers("pbrs"));
}

#[test]
fn every_command_names_a_file_that_is_no_model() {
    let folder = Folder::with(&[("empty.big", " \n"), ("p.pctl", "true"), ("run.trace", "1;")]);
    for line in ["?", "simulate ?", "trace ? run.trace", "export ? -f drn", "draw ?", "full ?", "sim ?", "validate ?"] {
        for (file, sentence) in [
            ("none.big", "does not exist"),
            (".", "is a folder"),
            ("empty.big", "is empty"),
            ("p.pctl", "is a property file"),
            ("run.trace", "is a trace"),
        ] {
            let line = line.replace('?', file);
            let stderr = folder.run(&Vec::from_iter(line.split(' '))).expect(2).stderr;
            assert!(stderr.contains(&format!("`{file}` {sentence}")), "{line}: {stderr}");
        }
    }
}

#[test]
fn an_error_has_its_place_in_json_and_in_junit() {
    let folder = Folder::with(&[("m.big", &servers("pbrs")), ("p.pctl", "\nP=? [ F \"dwn\" ]")]);
    let error = &folder.run(&["m.big", "p.pctl", "--json", "--junit", "j.xml"]).expect(2).json()["error"];
    assert_eq!((&error["file"], &error["line"], &error["column"]), (&json!("p.pctl"), &json!(2), &json!(9)));
    assert!(folder.read("j.xml").contains("errors=\"1\"") && folder.read("j.xml").contains("p.pctl:2:9"));
}

#[test]
fn a_long_path_is_short_by_default_and_whole_on_request() {
    let (folder, args) = (folder(), ["grow.big", "-e", "A [ G !big(N(40)) ]", "--max-states", "100"]);
    let short = folder.run(&args).expect(1).stdout;
    assert!(
        short.contains("39  grow(39): N(39) --> N(40)") && short.contains("27 more steps") && !short.contains("N(20)")
    );
    assert!(folder.run(&[&args[..], &["--full-paths"]].concat()).stdout.contains("20  grow(20): N(20) --> N(21)"));
    let document = folder.run(&[&args[..], &["--json", "--junit", "j.xml"]].concat()).json();
    let step = &document["runs"][0]["results"][0]["path"]["steps"][19];
    assert_eq!((&step["rules"], &step["change"]), (&json!(["grow(20)"]), &json!("N(20) --> N(21)")));
    let junit = folder.read("j.xml");
    let junit = roxmltree::Document::parse(&junit).unwrap();
    assert!(
        junit
            .descendants()
            .find(|node| node.has_tag_name("failure"))
            .unwrap()
            .text()
            .unwrap()
            .contains("N(20) --> N(21)")
    );
}

#[test]
fn hints_name_idle_rules_and_predicates_and_lead_to_a_deadlock() {
    let folder = Folder::with(&[("m.big", &servers("pbrs").replace("par(n, Down)", "par(n + 1, Down)"))]);
    let hints = &folder.run(&["m.big", "-c", "w=0", "--hints", "--json"]).expect(0).json()["runs"][0]["hints"];
    assert_eq!(
        (&hints["rules_never_firing"], &hints["predicates_never_holding"]),
        (&json!(["repair"]), &json!(["all_down"]))
    );
    let rules: Vec<_> = hints["deadlock"]["steps"].as_array().unwrap().iter().map(|step| &step["rules"][0]).collect();
    assert_eq!(rules, ["fail", "fail"]);
}

#[test]
fn a_strategy_is_written_by_state_and_action() {
    let folder = Folder::with(&[("m.big", &servers("abrs"))]);
    for (property, action) in [("Pmin=? [ F \"all_down\" ]", "call"), ("Pmax=? [ F \"all_down\" ]", "run")] {
        folder.run(&["m.big", "-e", property, "--strategy", "s.csv"]).expect(0);
        let table = folder.read("s.csv");
        let row = table.lines().find(|row| row.contains("Up") && row.contains("Down")).unwrap();
        assert_eq!(row.split(',').nth(4), Some(action), "{table}");
    }
}

#[test]
fn a_closed_pipe_keeps_the_status() {
    let (folder, (reader, writer)) = (folder(), std::io::pipe().unwrap());
    drop(reader);
    let closed = |args: &[&str]| {
        Output::from(command(folder.path(), args).stdout(writer.try_clone().unwrap()).output().unwrap())
    };
    assert_eq!(closed(&["m.big", "-e", "false"]).expect(1).stderr, "");
    closed(&["export", "m.big", "-f", "drn"]).expect(0);
    closed(&["completions", "bash"]).expect(0);
}

#[test]
fn options_may_stand_before_a_command() {
    let output = folder().run(&["--json", "-c", "n=4", "export", "m.big", "-o", "m.drn"]).expect(0).json();
    assert_eq!((&output["runs"][0]["model"]["states"], &output["files"]), (&json!(5), &json!(["m.drn"])));
}

#[test]
fn the_last_of_a_repeated_option_counts() {
    for command in [&[][..], &["full"]] {
        let args = [command, &["grow.big", "--json", "--max-states", "5", "--max-states", "7", "--json"]].concat();
        assert_eq!(folder().run(&args).expect(3).json()["runs"][0]["model"]["states"], 7);
    }
}

#[test]
fn the_starter_passes_and_replaces_nothing() {
    let folder = Folder::with(&[]);
    folder.run(&["init", "new"]).expect(0);
    let output = folder.run(&["new/model.big", "new/props.pctl", "--json"]).expect(0);
    assert_encloses(&output.json()["runs"][0]["results"][1], 0.729);
    folder.write("props.pctl", "mine");
    assert!(folder.run(&["init"]).expect(2).stderr.contains("exists already"));
    assert!(folder.read("props.pctl") == "mine" && !folder.path().join("model.big").exists());
}

#[test]
fn an_option_of_prism_is_named_with_our_own() {
    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    for (args, ours) in
        [(["m.big", "-const", "n=1"], "-c NAME=VALUE"), (["-importtrans", "m.tra", "-dtmc"], "model.tra")]
    {
        let output = folder.run(&args).expect(2);
        assert!(output.stderr.contains("is an option of PRISM") && output.stderr.contains(ours), "{output:?}");
    }
}

#[test]
fn the_report_looks_for_hints_but_only_their_option_prints_them() {
    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    assert!(!folder.run(&["m.big", "--html", "r.html"]).expect(0).stdout.contains("hints"));
    assert!(folder.run(&["m.big", "--html", "r.html", "--hints"]).expect(0).stdout.contains("hints"));
}

#[test]
fn a_file_without_a_system_is_drawn() {
    let folder = Folder::with(&[("m.big", "ctrl Room = 0; big empty = Room.1; react close = Room.1 -> 1;")]);
    let pictures = &folder.run(&["draw", "m.big", "--json"]).expect(0).json()["pictures"];
    assert_eq!(Vec::from_iter(pictures.as_array().unwrap().iter().map(|it| &it["name"])), ["empty", "close"]);
}
