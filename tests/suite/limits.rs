//! Every phase of every command keeps to the limits. A run that did not would never end, so no test needs a clock.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{ENDLESS, Folder, command};

/// Its first state never settles, and doubles with each instantaneous step.
const SWELLING: &str = "ctrl Cell = 0; atomic ctrl Seed = 0; atomic ctrl Never = 0;
    react swell = Cell.id -[1]-> Cell.(id | id) @ [0, 0];
    react idle = Never -[1]-> Never;
    big start = Cell.Seed; big never = Never;
    begin pbrs init start; rules = [ (swell), {idle} ]; end";

const NEVER: &str = "P=? [ F \"never\" ]";

#[test]
fn a_limit_before_the_first_state_leaves_the_answers_unknown() {
    let folder = Folder::with(&[("m.big", SWELLING)]);
    for limit in [["--timeout", "0.05"], ["--max-memory", "40M"]] {
        for start in [&["m.big"][..], &["simulate", "m.big"]] {
            let output = folder.run(&[start, &["-e", NEVER, "--json"], &limit].concat()).expect(3);
            assert!(output.json()["runs"][0]["results"][0]["value"].is_null());
            assert!(output.stderr.contains(limit[0]), "{output:?}");
        }
        let output = folder.run(&[&["export", "m.big", "-o", "m.drn", "--json"][..], &limit].concat()).expect(3);
        assert_eq!(output.json()["error"]["code"], "stopped");
        assert!(!folder.path().join("m.drn").exists());
    }
}

#[test]
fn a_missing_strategy_names_the_limit() {
    let folder = Folder::with(&[("m.big", &crate::support::servers("abrs"))]);
    let late = "Pmax=? [ F<=2000000000 \"all_down\" ]";
    let output = folder.run(&["m.big", "-e", late, "--strategy", "s.csv", "--timeout", "0.3"]).expect(3);
    assert!(output.stderr.contains("not written, because --timeout"), "{output:?}");
}

fn names_in(folder: &Path) -> Vec<String> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

/// The second output is a pipe that nobody reads, so the export waits there with the first as a draft.
#[cfg(unix)]
#[test]
fn a_signal_that_ends_an_export_leaves_no_draft() {
    for signals in [&["-TERM"][..], &["-INT", "-INT", "-INT"]] {
        let folder = Folder::with(&[("m.big", ENDLESS)]);
        assert!(Command::new("mkfifo").arg(folder.path().join("pipe.dot")).status().unwrap().success());
        let args = ["export", "m.big", "--max-states", "5", "-o", "m.json", "-o", "pipe.dot"];
        let mut child = command(folder.path(), &args).stderr(Stdio::null()).spawn().unwrap();
        while names_in(folder.path()).len() < 3 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(5));
        }
        for signal in signals.iter().cycle() {
            if child.try_wait().unwrap().is_some() {
                break;
            }
            Command::new("kill").args([signal, &&*child.id().to_string()]).status().unwrap();
            std::thread::sleep(Duration::from_millis(20));
        }
        assert!(!child.wait().unwrap().success());
        assert_eq!(names_in(folder.path()).len(), 2, "{:?}", names_in(folder.path()));
    }
}

#[test]
fn what_was_explored_within_the_timeout_is_still_exported() {
    let folder = Folder::with(&[("m.big", ENDLESS)]);
    folder.run(&["export", "m.big", "-o", "m.drn", "--timeout", "0.2"]).expect(3);
    assert!(folder.read("m.drn").contains("unexplored"));
}

#[test]
fn the_tightest_limits_still_leave_a_run_to_report() {
    let folder = Folder::with(&[("m.big", ENDLESS)]);
    for limit in [["--timeout", "0"], ["--max-memory", "1"]] {
        let output = folder.run(&[&["m.big", "-e", "P=? [ F pile(9999) ]", "--json"][..], &limit].concat()).expect(3);
        assert_eq!(output.json()["runs"][0]["results"][0]["upper"], 1.0);
    }
    let output = folder.run(&["simulate", "m.big", "-e", "P=? [ F pile(9999) ]", "--timeout", "0", "--json"]).expect(3);
    assert_eq!(output.json()["runs"][0]["results"][0]["upper"], 1.0);
}
