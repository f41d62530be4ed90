//! BigraphER's commands. The layouts are those of the files that BigraphER 1.9.3 writes.

use std::process::Stdio;

use serde_json::{Value as Json, json};

use crate::support::{Folder, Output, assert_encloses, command, servers};

const LEVELS: &str = "ctrl Room = 1; atomic fun ctrl L(n) = 0;
    action go[3] fun react up(n) = L(n) -[2.0]-> L(n + 1); end
    action back react down = L(1) -[1.0]-> L(0); end
    big start = Room{x}.L(0);  fun big level(n) = L(n);  big never = L(77);
    begin nbrs int n = {0, 1}; int j = {1, 2};
      init start; rules = [ {up(n), down} ]; preds = { level(j)[2], never }; end";

#[test]
fn full_writes_prisms_files() {
    let folder = Folder::with(&[("m.big", LEVELS)]);
    let flags = "full -q -n -w --solver=MSAT --debug --running-time -p m.tra -l m.csl -r m.srew -R m.trew m.big";
    assert!(folder.run(&Vec::from_iter(flags.split(' '))).expect(0).stdout.contains("States:        3\n"));
    assert_eq!(folder.read("m.tra"), "3 3 3\n0 0 1 1 go\n1 0 2 1 go\n1 1 0 1 back\n");
    assert_eq!(
        folder.read("m.csl"),
        "label \"level_1\" = x = 1;\nlabel \"level_2\" = x = 2;\nlabel \"never\" = false;\n"
    );
    assert_eq!(folder.read("m.srew"), "3 2\n1 2\n2 2\n");
    assert_eq!(folder.read("m.trew"), "3 3 2\n0 0 1 3\n1 0 2 3\n");
    let output = folder.run(&["m.tra", "m.csl", "-e", "Rmin=? [ F \"level_2\" ]", "--json"]).expect(0);
    assert_encloses(&output.json()["runs"][0]["results"][0], 8.0);
}

#[test]
fn states_and_declarations_come_in_each_format() {
    let folder = Folder::with(&[("m.big", LEVELS)]);
    folder.run(&["full", "-t", "out/ts.dot", "-f", "dot,svg,json,txt", "-d", "decls", "-s", "m.big"]).expect(0);
    assert_eq!(folder.read("out/0.txt"), "{(0, Room:1),(1, L(0):0)}\n1 2 0\n10\n01\n00\n({}, {x}, {(0, 1)})\n");
    let read = |name| serde_json::from_str::<Json>(&folder.read(name)).unwrap();
    assert_eq!(read("out/2.json")["nodes"][1]["control"]["ctrl_params"], json!([{ "ctrl_int": 2 }]));
    assert_eq!(read("out/2.json")["place_graph"]["nn"], json!([{ "source": 0, "target": 1 }]));
    let first = json!({ "source": 0, "target": 1, "action": "go", "probability": 1.0, "reward": 3.0 });
    assert_eq!(read("out/ts.json")["nbrs"][0], first);
    for name in ["out/ts.svg", "out/1.svg", "out/1.dot", "decls/down_lhs.dot", "decls/up_rhs.svg"] {
        assert!(folder.read(name).contains(if name.contains("ts") { "level_1" } else { "L(" }), "{name}");
    }
}

#[test]
fn full_has_no_default_limit_and_says_when_it_is_cut_short() {
    let folder = Folder::with(&[("m.big", &LEVELS.replace("{0, 1}", "[0:1:1499]"))]);
    assert!(folder.run(&["full", "m.big"]).expect(0).stdout.contains("States:        1501\n"));
    assert!(folder.run(&["full", "-M", "10", "m.big"]).expect(3).stdout.contains("incomplete"));
}

#[test]
fn validate_reads_a_file_or_standard_input() {
    let folder = Folder::with(&[("m.big", &servers("brs")), ("bad.big", "ctrl A = ;")]);
    assert_eq!(folder.run(&["validate", "m.big", "--json"]).expect(0).json()["valid"], true);
    folder.run(&["validate", "bad.big"]).expect(2);
    if cfg!(unix) {
        let model = Stdio::from(std::fs::File::open(folder.path().join("m.big")).unwrap());
        Output::from(command(folder.path(), &["validate"]).stdin(model).output().unwrap()).expect(0);
    }
}

#[test]
fn sim_writes_its_run_as_a_chain() {
    let folder = Folder::with(&[
        ("m.big", &servers("abrs").replace("{fail, repair}, call", "{fail}, call")),
        ("levels.big", LEVELS),
    ]);
    folder
        .run(&["sim", "-S", "3", "-c", "n=1", "-p", "m.tra", "-l", "m.csl", "-R", "m.trew", "-s", "states", "m.big"])
        .expect(0);
    assert_eq!(folder.read("m.tra"), "4 3 3\n0 0 1 1 run\n1 0 2 1 call\n2 0 3 1 run\n");
    assert_eq!(folder.read("m.trew"), "4 3 1\n1 0 2 4\n");
    assert!(folder.read("m.csl").starts_with("label \"down\" = x = 1 | x = 3;\n"));
    assert!(folder.read("states/3.dot").contains("Down"));
    assert!(folder.run(&["sim", "m.big"]).expect(0).stdout.contains("Transitions:   1000\n"));
    assert!(
        folder.run(&["sim", "--seed", "1", "-l", "m.csl", "levels.big"]).expect(0).stdout.contains("Deadlock state")
    );
    assert!(folder.read("m.csl").ends_with("label \"never\" = false;\n"));
}

#[test]
fn a_seed_fixes_a_stochastic_run_and_its_time_is_bounded() {
    let folder = Folder::with(&[("m.big", &servers("sbrs"))]);
    let run = |seed| {
        folder.run(&["sim", "-T", "50", "--seed", seed, "-p", "m.tra", "m.big"]).expect(0);
        folder.read("m.tra")
    };
    assert!(run("1") == run("1") && run("1") != run("2"));
    let time: f64 = run("1").lines().skip(1).map(|row| row.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum();
    assert!((45.0..=50.0).contains(&time), "{time}");
}

const VALVE: &str = r#"ctrl Tank = 1; atomic fun ctrl Level(h) = 0; atomic fun ctrl Tag(t) = 1;
    fun react drain(h) = Level(h) -[1.0]-> Level(h - 1.0);
    big start = /p (Tank{p}.(Level(3.0) | Tag("a, (b:1"){p})) || Tank{main}.1;
    big empty = Level(0.0);
    begin sbrs float h = {1.0, 2.0, 3.0}; init start; rules = [ {drain(h)} ]; preds = { empty }; end"#;

#[test]
fn a_written_state_can_be_the_initial_one() {
    let folder = Folder::with(&[("m.big", VALVE)]);
    folder.run(&["full", "-s", "all", "-f", "txt", "m.big"]).expect(0);
    for state in 0..4 {
        let file = format!("all/{state}.txt");
        let output = folder.run(&["full", "-i", &file, "-s", "rest", "-f", "txt", "m.big", "--json"]).expect(0);
        assert_eq!(output.json()["runs"][0]["model"]["states"], 4 - state);
        assert!(
            folder.read("rest/0.txt").contains(r#"Tag("a, (b:1"):1"#) && folder.read("rest/0.txt").contains("{main}")
        );
    }
    // BigraphER may number a child before its parent, and writes a float with a point.
    folder.write("s.txt", "{(0, Level(2.):0),(1, Tank:1)}\n1 2 0\n01\n00\n10\n({}, {}, {(1, 1)})\n");
    assert!(folder.run(&["sim", "-i", "s.txt", "m.big"]).expect(0).stdout.contains("Transitions:   2\n"));
    assert!(folder.run(&["full", "-i", "s.txt", "-p", "s.txt", "m.big"]).expect(2).stderr.contains("an input"));
    folder.write("s.txt", "{(0, Level(0.333333333333):0)}\n1 1 0\n1\n0\n");
    assert!(folder.run(&["full", "-i", "s.txt", "m.big"]).expect(0).stderr.contains("may have been rounded"));
}

#[test]
fn a_wrong_initial_state_is_refused_with_its_cause() {
    let folder = Folder::with(&[("m.big", VALVE)]);
    for (text, cause) in [
        ("Level(1.0)\n", "expected the nodes"),
        ("{(0, Levl(1.):0)}\n1 1 0\n1\n0\n", "did you mean `Level`?"),
        ("{(0, Level:0)}\n1 1 0\n1\n0\n", "s.txt:1:6"),
        ("{(0, Tank:0)}\n1 1 0\n1\n0\n", "has arity 1"),
        ("{(1, Level(1.):0)}\n1 1 0\n1\n0\n", "numbered from 0"),
        ("{(0, Level(1.):0)}\n1 1 1\n10\n01\n", "no sites"),
        ("{(0, Level(1.):0)}\n1 1 0\n1\n", "needs 2 rows"),
        ("{(0, Level(1.):0)}\n1 1 0\n0\n0\n", "no parent"),
        ("{(0, Tank:1)}\n1 1 0\n1\n0\n", "cut short"),
        ("{(0, Tank:1)}\n1 1 0\n1\n1\n({}, {x}, {(0, 1)})\n", "cycle"),
        ("{(0, Tank:1)}\n1 1 0\n1\n0\n({}, {x}, {(0, 4000000000)})\n", "has only"),
        ("{(0, Level(1.):0),(1, Level(1.):0)}\n1 2 0\n10\n01\n00\n", "is atomic"),
    ] {
        folder.write("s.txt", text);
        let stderr = folder.run(&["full", "-i", "s.txt", "m.big"]).expect(2).stderr;
        assert!(stderr.contains(cause) && stderr.contains("s.txt"), "{text}\n{stderr}");
    }
}

#[test]
fn the_summary_gains_lines_after_those_that_it_had() {
    let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
    let stdout = folder.run(&["full", "-q", "-r", "", "m.big"]).expect(0).stdout;
    // Each of the two servers can change in each of the three states.
    assert!(stdout.starts_with("Type:          dtmc\nBuild time: "), "{stdout}");
    assert!(stdout.ends_with("States:        3\nTransitions:   4\nOccurrences:   6\n"), "{stdout}");
    assert!(
        folder.run(&["full", "-M", "2", "m.big"]).expect(3).stdout.ends_with("Maximum number of states reached.\n")
    );
    let verbose = command(folder.path(), &["full", "-p", "m.tra", "m.big"]).env("BIGVERBOSE", "1").output().unwrap();
    assert!(Output::from(verbose).expect(0).stderr.contains("wrote m.tra"));
}

#[cfg(unix)]
mod under_bigraphers_name {
    use super::*;

    fn run_with(folder: &Folder, line: &str, variables: &[(&str, &str)]) -> Output {
        let link = folder.path().join("bigrapher");
        if !link.exists() {
            std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_bigcheck"), &link).unwrap();
        }
        let mut command = std::process::Command::new(link);
        command.current_dir(folder.path()).args(line.split(' ')).envs(variables.iter().copied());
        command.output().unwrap().into()
    }

    fn run(folder: &Folder, line: &str) -> Output {
        run_with(folder, line, &[])
    }

    #[test]
    fn full_prints_its_lines() {
        let folder = Folder::with(&[("m.big", &servers("pbrs"))]);
        let stdout = run(&folder, "full -v -p m.tra m.big").expect(0).stdout;
        assert!(stdout.starts_with("\nBigraphER: Bigraph Evaluator & Rewriting\n===="), "{stdout}");
        let model = "Type:          Probabilistic BRS\nBindings:      10      \n# of rules:    2       \n";
        let start =
            format!("m.big ...\n{model}Computing DTMC ...\nMax # states:  1000    \n\n[...]\n\nBuild time:    ");
        let counts = "States:        3       \nTransitions:   4       \nOccurrences:   6       \n";
        let bytes = folder.read("m.tra").len();
        let end = format!(
            "{counts}Exporting Probabilistic BRS in PRISM format to m.tra ...\n{bytes} bytes written to `m.tra'\n"
        );
        assert!(stdout.contains(&start) && stdout.ends_with(&end), "{stdout}");

        assert_eq!(run(&folder, "full --debug m.big").stdout, format!("{model}Max # states:  1000    \n{counts}"));
        assert!(run(&folder, "full --running-time m.big").expect(0).stdout.trim().parse::<f64>().is_ok());
        assert_eq!(run(&folder, "full -q m.big").expect(0).stdout, "");
        assert_eq!(run_with(&folder, "full m.big", &[("BIGQUIET", "true")]).expect(0).stdout, "");
        assert!(
            run(&folder, "validate m.big").expect(0).stdout.ends_with(&format!("{model}Model file parsed correctly\n"))
        );
    }

    #[test]
    fn the_limit_on_states_is_no_failure_and_an_error_has_status_1() {
        let folder = Folder::with(&[("m.big", &servers("pbrs")), ("bad.big", "ctrl A = ;")]);
        let output = run(&folder, "full -c n=1100 m.big").expect(0);
        assert!(output.stdout.contains("Maximum number of states reached.\n") && output.stderr.contains("incomplete"));
        // BigraphER compares its limit with the number of the last state.
        assert!(!run(&folder, "full -M 2 m.big").expect(0).stdout.contains("Maximum"));
        for line in ["full bad.big", "validate missing.big", "full --unknown m.big"] {
            run(&folder, line).expect(1);
        }
        assert_eq!(run(&folder, "--version").expect(0).stdout, "1.9.3\n");
        let settings = run_with(&folder, "-C", &[("BIGNOCOLORS", "1"), ("BIGFORMAT", "svg,txt")]).expect(1).stdout;
        let settings = Vec::from_iter(settings.split_whitespace()).join(" ");
        assert!(settings.starts_with("CONFIGURATION: colors false") && settings.contains("out_format svg,txt"));
    }

    #[test]
    fn sim_says_why_it_ended() {
        let folder = Folder::with(&[("steps.big", &servers("pbrs")), ("time.big", &servers("sbrs")), ("m.big", VALVE)]);
        for (line, start, end) in [
            ("sim -S 4 --seed 7 steps.big", "Max sim steps: 4       \nSeed:          7", "simulation steps reached.\n"),
            (
                "sim -T 2.5 time.big",
                "stochastic simulation ...\nMax sim time:  2.5\n",
                "Maximum simulation time reached.\n",
            ),
            ("sim -S 1 m.big", "Max sim time:  1000\n", "Deadlock state reached at time "),
        ] {
            let stdout = run(&folder, line).expect(0).stdout;
            assert!(stdout.contains(start) && stdout.contains(end), "{stdout}");
        }
    }

    #[test]
    fn a_whole_float_keeps_its_point() {
        let folder = Folder::with(&[("m.big", VALVE), ("whole.big", LEVELS)]);
        run(&folder, "full -f txt,json -s out m.big").expect(0);
        assert!(
            folder.read("out/1.txt").contains("Level(2.):0")
                && folder.read("out/1.json").contains("\"ctrl_float\": 2.0")
        );
        run(&folder, "full -f txt -s out whole.big").expect(0);
        assert!(folder.read("out/1.txt").contains("L(1):0"));
    }
}
