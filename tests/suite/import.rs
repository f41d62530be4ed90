//! Explicit files, as PRISM and BigraphER write them and as people damage them.

mod umb;

use crate::support::{Folder, Output, assert_encloses};

const COIN: &str = "# Transitions (DTMC)\n3 4\n0 1 1/3 toss\n0 2 2/3 drop\n1 1 1\n2 2 1\n";
const LABELS: &str = "# Labels\n0=\"init\" 1=\"deadlock\" 2=\"heads\"\n0: 0\n1: 2\n2: 1\n";

fn check(files: &[(&str, &str)], properties: &str, options: &[&str]) -> Output {
    let folder = Folder::with(files);
    folder.write("props.pctl", properties);
    folder.run(&[&["m.tra", "props.pctl"], options].concat())
}

/// The exact value of each property.
#[track_caller]
fn values(files: &[(&str, &str)], properties: &str, options: &[&str]) -> Vec<String> {
    let json = check(files, properties, &[options, &["--exact", "--json"]].concat()).expect(0).json();
    let results = json["runs"][0]["results"].as_array().unwrap().iter();
    results.map(|result| result["exact"].as_str().unwrap().trim_end_matches("/1").to_owned()).collect()
}

#[test]
fn labels_and_fractions_are_read() {
    let properties = r#"P=? [ F "heads" ]; P=? [ F "deadlock" ]; P=? [ F x = 2 ]"#;
    assert_eq!(values(&[("m.tra", COIN), ("m.lab", LABELS)], properties, &[]), ["1/3", "2/3", "2/3"]);
}

#[test]
fn the_label_file_names_the_initial_state() {
    let labels = "0=\"init\" 1=\"heads\"\n1: 0 1\n";
    assert_eq!(values(&[("m.tra", COIN), ("m.lab", labels)], r#"P=? [ F "heads" ]"#, &[]), ["1"]);
}

#[test]
fn spacing_order_and_line_endings_change_nothing() {
    let untidy = "\u{feff}#Transitions (dtmc)\r\n\r\n 3\t5 \r\n2 2 1.0\r\n0\u{a0}2  2/3\r\n# half each\r\n0 1 1/6\r\n0 1 1/6\r\n1 1 1E0";
    assert_eq!(values(&[("m.tra", untidy)], "P=? [ F x = 1 ]", &[]), ["1/3"]);
}

#[test]
fn comments_after_a_row_and_typographic_quotes_are_read() {
    let files = [
        ("m.tra", "# Transitions (DTMC)\n3 2 # sizes\n0 1 1/3 # heads\n0 2 2/3 drop #tails\n"),
        ("m.lab", "0=“init”\u{a0}1=“heads” # two\n0: 0 # start\n1: 1\n"),
        ("m.srew", "# Reward structure “cost”\n3 1\n0 4 # once\n"),
    ];
    assert_eq!(values(&files, r#"P=? [ F "heads" ]; R{"cost"}=? [ C ]"#, &[]), ["1/3", "4"]);
}

#[test]
fn reward_files_are_found_by_number_and_name() {
    let files = [
        ("m.tra", "# Transitions (CTMC)\n3 3\n0 1 3\n0 2 1\n1 2 0.5\n"),
        ("m1.srew", "# Reward structure \"time\"\n# State rewards\n3 2\n0 1\n1 1\n"),
        ("m2.trew", "# Reward structure \"cost\"\n3 2\n0 1 8\n1 2 0.1\n"),
    ];
    let properties = r#"R=? [ F x = 2 ]; R{"time"}=? [ C ]; R{"cost"}=? [ C ]"#;
    assert_eq!(values(&files, properties, &[]), ["7/4", "7/4", "243/40"]);
}

#[test]
fn two_reward_structures_cannot_have_one_name() {
    let cost = "# Reward structure \"cost\"\n3 0\n";
    let output = check(&[("m.tra", COIN), ("m1.srew", cost), ("m2.trew", cost)], "P=? [ F x = 1 ]", &[]).expect(2);
    assert!(output.stderr.contains("`m2.trew` is a second reward structure named \"cost\""), "{}", output.stderr);
}

#[test]
fn a_numbered_reward_file_of_another_model_is_left_alone() {
    let files = [("m.tra", COIN), ("m1.tra", "1 0\n"), ("m1.srew", "1 1\n0 5\n")];
    assert_eq!(values(&files, "P=? [ F x = 1 ]", &[]), ["1/3"]);
}

#[test]
fn actions_earn_their_share_and_a_deadlock_earns_nothing() {
    let properties = r#"rewards "tosses" [toss] true : 6; endrewards rewards "steps" [] true : 1; endrewards
        R{"tosses"}=? [ C<=5 ]; R{"steps"}=? [ C<=4 ]"#;
    assert_eq!(values(&[("m.tra", COIN), ("m.lab", LABELS)], properties, &[]), ["2", "2"]);
}

#[test]
fn a_header_with_three_numbers_is_an_mdp() {
    let files =
        [("m.tra", "3 2 3\n0 0 1 1 safe\n0 1 1 0.5 bold\n0 1 2 0.5 bold\n"), ("m.trew", "3 2 2\n0 0 1 1\n0 1 2 10\n")];
    let properties = r#"Pmin=? [ F x = 1 ]; Rmin=? [ F "deadlock" ]; Rmax=? [ F "deadlock" ]"#;
    assert_eq!(values(&files, properties, &[]), ["1/2", "1", "5"]);
}

#[test]
fn pairs_of_states_are_a_transition_system() {
    check(&[("m.tra", "3 2\n0 1\n0 2\n")], r#"E [ F x = 2 ]; !A [ F x = 2 ]; A [ F "deadlock" ]"#, &[]).expect(0);
    let files = [("m.tra", "3 2\n0 1\n0 2\n"), ("m.trew", "3 2\n0 1 4\n0 2 7\n")];
    assert_eq!(values(&files, r#"Rmin=? [ F "deadlock" ]; Rmax=? [ F "deadlock" ]"#, &[]), ["4", "7"]);
}

#[test]
fn rounded_rows_are_rescaled_with_one_warning() {
    let files = [("m.tra", "4 5\n0 1 0.3333\n0 2 0.3333\n0 3 0.3333\n1 2 0.5001\n1 3 0.5001")];
    assert_eq!(values(&files, "P=? [ F x = 2 ]", &["--type", "dtmc"]), ["1/2"]);
    let output = check(&files, "P=? [ F x = 2 ]", &["--type", "dtmc"]).expect(0);
    assert_eq!(output.stderr.matches("rescaled").count(), 1, "{}", output.stderr);
}

#[test]
fn the_kind_is_asked_for_only_where_it_is_open() {
    assert!(check(&[("m.tra", "2 1\n0 1 1\n")], "P=? [ F x = 1 ]", &[]).expect(2).stderr.contains("--type"));
    assert_eq!(values(&[("m.tra", "2 2\n0 1 3\n1 0 1\n")], "S=? [ x = 1 ]", &[]), ["3/4"]);
    assert!(check(&[("m.tra", COIN)], "P=? [ F x = 1 ]", &["--type", "ctmc"]).expect(2).stderr.contains("says DTMC"));
}

#[test]
fn a_fault_is_reported_with_its_line() {
    for (name, text, line, cause) in [
        ("m.tra", "states transitions\n0 1 1\n", 1, "expected the numbers of states"),
        ("m.tra", "3 2\n0 1 1\n", 1, "promises 2 rows"),
        ("m.tra", "1000000000 1\n0 1 1\n", 1, "claims 1000000000 states"),
        ("m.tra", "99999999999999999999 1\n0 1 1\n", 1, "limit"),
        ("m.tra", "0 0\n", 1, "at least one state"),
        ("m.tra", "0 1 1\n1 1 1\n", 1, "the file starts with the numbers of states"),
        ("m.tra", "0 1 0.5\n0 2 0.5\n", 1, "the file starts with these counts"),
        ("m.tra", "3,1\n0,1,1\n", 1, "put spaces between the columns"),
        ("m.tra", "3 1\n0 1 [0.4,0.6]\n", 2, "interval models are not read"),
        ("m.tra", "3 1\n0 1 1 //sure\n", 2, "expected `source target weight`"),
        ("m.tra", "3 1\n0 3 1\n", 2, "no state 3"),
        ("m.tra", "3 2\n0 1 1\n1 2\n", 3, "expected `source target weight`"),
        ("m.tra", "3 1\n0 0 1 1\n", 2, "expected `source target weight`"),
        ("m.tra", "3 2\n0 1 0,5\n0 2 0,5\n", 2, "not a comma"),
        ("m.tra", "3 1\n0 1 -1\n", 2, "negative"),
        ("m.tra", "3 1\n0 1 NaN\n", 2, "as a number"),
        ("m.tra", "3 1\n0 1 1/0\n", 2, "as a number"),
        ("m.tra", "3 1\n0 1 inf\n", 2, "lie between"),
        ("m.tra", "3 2\n0 1 1\n0 2 1e-999999999\n", 3, "lie between"),
        ("m.tra", "3 2\n0 1 1\n1 2 0.99\n", 3, "sum to 0.99"),
        ("m.lab", "init deadlock\n", 1, "expected the labels"),
        ("m.lab", "0=\"init\"\n0: 0 7\n", 2, "no label 7"),
        ("m.tra", "3 1\n- - 1\n0 1 1\n", 2, "expected an initial state"),
        ("m.tra", "3 2\n0 0.5:1 0.5\n", 2, "expected `source weight:target"),
        ("m.lab", "0=\"init\" 1=\"deadlock\"\n0: 0 1\n", 2, "state 0 is labelled a deadlock, but leads to state 1"),
        ("m.lab", "0=\"init\"\n", 1, "no state is initial"),
        ("m.srew", "4 1\n0 1\n", 1, "for 4 states"),
        ("m.srew", "3 1\n0 -2\n", 2, "negative"),
        ("m.srew", "3 2\n0 1\n0 2\n", 3, "another value"),
        ("m.trew", "3 1\n1 2 5\n", 2, "no such transition"),
    ] {
        let stderr = check(&[("m.tra", COIN), (name, text)], "P=? [ F x = 1 ]", &["--type", "dtmc"]).expect(2).stderr;
        assert!(stderr.contains(&format!("{name}:{line}:")) && stderr.contains(cause), "{text}\n{stderr}");
    }
}

const FORK: &str = "# Transitions (CTMC)\n3 3\n0 1 1 left\n0 1 3 right\n0 2 4 left\n";

#[test]
fn the_variables_of_a_state_file_are_names_in_properties() {
    let folder = Folder::with(&[("m.tra", FORK), ("m.sta", "(x, up)\n0:(0,true)\n2:(1,false)\n1:(-4,true)\n")]);
    let properties = "P=? [ F x = 1 ]; P=? [ F up & x < 0 ]; filter(min, x) + 5;";
    let output = folder.run(&["m.tra", "-e", properties, "--json"]).expect(0);
    assert!(output.stderr.starts_with("note: `x` is the variable that `m.sta` declares"), "{}", output.stderr);
    for (position, truth) in [0.5, 0.5, 1.0].into_iter().enumerate() {
        assert_encloses(&output.json()["runs"][0]["results"][position], truth);
    }
    folder.write("m.sta", "(y)\n0:(0)\n1:(one)\n2:(2)\n");
    folder.run(&["m.tra", "-e", "P>0 [ F x = 2 ]"]).expect(0);
    assert!(folder.run(&["m.tra", "-e", "P>0 [ F y = 2 ]"]).expect(2).stderr.contains("m.sta:3:4"));
}

#[test]
fn a_reward_row_must_say_which_action_earns_it() {
    let folder = Folder::with(&[("m.tra", FORK), ("m.trew", "3 1\n0 1 8\n")]);
    let reward = || folder.run(&["m.tra", "-e", "R=? [ F x > 0 ]", "--json"]);
    folder.run(&["m.tra", "-e", "P>0 [ F x = 1 ]"]).expect(0);
    assert!(reward().expect(2).stderr.contains("m.trew:2:1"));
    for (rows, truth) in [("3 1\n0 1 8 right\n", 3.0), ("3 2\n0 1 8\n0 1 8\n", 4.0), ("3 1\n0 2 6\n", 3.0)] {
        folder.write("m.trew", rows);
        assert_encloses(&reward().expect(0).json()["runs"][0]["results"][0], truth);
    }
    let every_step =
        folder.run(&["m.tra", "-e", r#"rewards "n" [] true : 1; endrewards R{"n"}=? [ F x > 0 ]"#, "--json"]);
    assert!(every_step.stderr.contains("in PRISM it earns only on steps that have no action"));
    assert_encloses(&every_step.json()["runs"][0]["results"][0], 1.0);
}

#[test]
fn prisms_transition_systems_have_choices_without_probabilities() {
    let properties = r#"E [ F x = 2 ]; !A [ F x = 2 ]; A [ X x > 0 ]"#;
    for rows in ["# Transitions (LTS)\n3 2 2\n0 0 1\n0 1 2\n", "3 2 2\n0 0 1 left\n0 1 2 right\n"] {
        check(&[("m.tra", rows)], properties, &[]).expect(0);
        let files = [("m.tra", rows), ("m.trew", "3 2 2\n0 0 1 4\n0 1 2 7\n")];
        assert_eq!(values(&files, r#"Rmin=? [ F x > 0 ]; Rmax=? [ F x > 0 ]"#, &[]), ["4", "7"]);
    }
    for (rows, cause) in
        [("3 1 2\n0 0 1\n0 0 2\n", "has two rows"), ("# Transitions (MDP)\n3 1 1\n0 0 1\n", "target probability`")]
    {
        assert!(check(&[("m.tra", rows)], properties, &[]).expect(2).stderr.contains(cause), "{rows}");
    }
}

#[test]
fn a_row_of_dashes_names_the_initial_state() {
    let chain = "# Transitions (DTMC)\n3 2\n- 2 -\n2 0 1/4\n2 1 3/4\n";
    assert_eq!(values(&[("m.tra", chain)], "P=? [ F x = 1 ]", &[]), ["3/4"]);
    assert_eq!(values(&[("m.tra", "3 1 2\n- - 2 -\n2 0 0 1/4\n2 0 1 3/4\n")], "Pmax=? [ F x = 0 ]", &[]), ["1/4"]);
    let disagreeing = check(&[("m.tra", chain), ("m.lab", "0=\"init\"\n0: 0\n")], "P=? [ F x = 1 ]", &[]).expect(2);
    assert!(disagreeing.stderr.contains("not the initial states"), "{}", disagreeing.stderr);
}

#[test]
fn the_row_form_has_a_distribution_on_each_line() {
    assert_eq!(
        values(&[("m.tra", "# Transitions (DTMC)\n3 3\n0 0.2:1 0.8:2\n1 1:1\n2\n")], "P=? [ F x = 2 ]", &[]),
        ["4/5"]
    );
    let choices = "3 2 3\n0 1:1 safe\n0 0.75:1 0.25:2 bold\n";
    let properties = r#"rewards "r" [bold] true : 5; endrewards
        Pmin=? [ F x = 1 ]; Pmax=? [ F x = 1 ]; R{"r"}max=? [ F x > 0 ]"#;
    assert_eq!(values(&[("m.tra", choices)], properties, &[]), ["3/4", "1", "5"]);
}

#[test]
fn with_several_initial_states_an_assertion_holds_in_all_and_a_number_is_a_range() {
    let chain = "# Transitions (DTMC)\n4 4\n0 2 1/2\n0 3 1/2\n1 2 1/4\n1 3 3/4\n";
    let folder = Folder::with(&[("m.tra", chain), ("m.lab", "0=\"init\"\n0: 0\n1: 0\n")]);
    folder.run(&["m.tra", "-e", r#"P>0.2 [ F x = 2 ]; filter(count, "init") = 2"#]).expect(0);
    folder.run(&["m.tra", "-e", "P>0.3 [ F x = 2 ]"]).expect(1);
    assert!(folder.run(&["m.tra", "-e", "P=? [ F x = 2 ]"]).expect(0).stdout.contains("0.25 to 0.5"));
    folder.run(&["export", "m.tra", "-o", "copy.tra"]).expect(0);
    assert!(folder.read("copy.lab").contains("\n0: 0\n1: 0\n"));
}

const COMBINED: &str = "# Transitions (DTMC)\n3 2\n1 0 1/3\n1 2 2/3\n
# States\n(n)\n0:(7)\n1:(8)\n2:(9)\n
# Labels\n0=\"init\" 1=\"deadlock\" 2=\"won\"\n0: 1\n1: 0\n2: 1 2\n
# Reward structure \"time\"\n# State rewards\n3 1\n1 5\n
# Reward structure \"cost\"\n# State rewards\n3 1\n1 1\n
# Reward structure \"cost\"\n# Transition rewards\n3 1\n1 2 3\n";

#[test]
fn a_combined_file_has_every_part_as_a_section() {
    let folder = Folder::with(&[("m.pexp", COMBINED), ("m.lab", "not a part of it")]);
    let properties = r#"P=? [ F "won" ]; P=? [ F n = 7 ]; R=? [ F "deadlock" ]; R{"cost"}=? [ F "deadlock" ]"#;
    let json = folder.run(&["m.pexp", "-e", properties, "--json"]).expect(0).json();
    for (position, truth) in [2.0 / 3.0, 1.0 / 3.0, 5.0, 3.0].into_iter().enumerate() {
        assert_encloses(&json["runs"][0]["results"][position], truth);
    }
    for (old, new, place) in [("2: 1 2", "2: 1 4", "m.pexp:16:6"), ("# States", "# Labels", "m.pexp:12:")] {
        folder.write("m.pexp", &COMBINED.replace(old, new));
        let stderr = folder.run(&["m.pexp", "-e", properties]).expect(2).stderr;
        assert!(stderr.contains(place), "{stderr}");
    }
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn compressed_files_are_read_and_a_cut_one_is_refused() {
    let folder = Folder::with(&[("m.srew", "3 1\n0 4\n")]);
    let write = |name, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).unwrap();
    let run = || folder.run(&["m.tra.gz", "-e", r#"P=? [ F "heads" ]; R=? [ F x > 0 ]"#, "--json"]);
    write("m.tra.gz", &gzip(COIN));
    write("m.lab.gz", &gzip(LABELS));
    let json = run().expect(0).json();
    assert_encloses(&json["runs"][0]["results"][0], 1.0 / 3.0);
    assert_encloses(&json["runs"][0]["results"][1], 4.0);
    write("m.tra.gz", &gzip(COIN)[..gzip(COIN).len() - 6]);
    assert!(run().expect(2).stderr.contains("cannot read `m.tra.gz`"));
}

#[test]
fn reading_keeps_to_the_limit_on_memory() {
    // The first 32 MiB are not counted, and a text is held twice while it is decoded.
    let folder = Folder::with(&[("m.tra", &(COIN.to_owned() + &"# padding\n".repeat(2_000_000)))]);
    folder.run(&["m.tra", "-e", "P=? [ F x = 1 ]"]).expect(0);
    assert!(folder.run(&["m.tra", "-e", "P=? [ F x = 1 ]", "--max-memory", "1M"]).expect(3).stderr.contains("memory"));
}
