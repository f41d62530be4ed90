//! Warnings against empty passes, and `--strict`.

use crate::support::{Folder, Output};

const GARAGE: &str = r#"ctrl Bay = 0; atomic ctrl Car = 0; atomic ctrl Sign = 0; atomic ctrl Crash = 0;
    atomic ctrl Flood = 0; atomic fun ctrl Owner(name) = 0;
    react park = Car | Bay.id -[1]-> Bay.(Car | id);
    react jam = Bay.(par(3, Car) | id) -[1]-> Bay.(Crash | id);
    big start = Car | Car | Bay.Sign | Owner("ada");
    spatial wet = closure([Flood]);  spatial nowhere_dry = ![Flood] & !true;
    begin pbrs init start; rules = [ {park, jam} ]; end"#;

/// A desk opens after `n` ticks, and then serves one of two customers at once.
fn desk(first: &str, second: &str) -> String {
    format!(
        "atomic fun ctrl Tick(n) = 0; ctrl Desk = 0; ctrl Queue = 0; atomic ctrl Ann = 0; atomic ctrl Bob = 0;
         fun react tick(n) = Tick(n) -[1]-> Tick(n + 1); react open = Tick(2) -[1]-> Desk.1;
         react serve = Desk.1 | Queue.id -[1]-> Desk.id; big start = Tick(0) | Queue.{first} | Queue.{second};
         begin pbrs int n = {{0, 1}}; init start; rules = [ (serve), {{tick(n), open}} ]; end"
    )
}

fn run(model: &str, args: &[&str]) -> Output {
    let command = args.first().filter(|word| !word.starts_with('-')).map_or(0, |_| 1);
    Folder::with(&[("m.big", model)]).run(&[&args[..command], &["m.big"], &args[command..]].concat())
}

fn codes(model: &str, args: &[&str]) -> Vec<String> {
    let output = run(model, &[args, &["--json"]].concat());
    let warnings = output.json()["runs"][0]["warnings"].as_array().unwrap().clone();
    assert!(warnings.iter().all(|warning| output.stderr.contains(warning["message"].as_str().unwrap())));
    warnings.iter().map(|warning| warning["code"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn an_assertion_is_warned_of_only_with_a_sign_of_a_mistake() {
    for (atom, sign) in [
        ("big(Crash)", None),
        ("big(Bay.(par(3, Car) | id))", None),
        ("big(Bay.(Sign | Crash))", None),
        ("big(Bay.(par(3, Car)))", None),
        ("\"nowhere_dry\"", None),
        ("big(Flood)", Some("can make a node `Flood`")),
        ("\"wet\"", Some("can make a node `Flood`")),
        ("big(Owner(\"Ada\"))", Some("did you mean \"ada\"?")),
        ("big(Bay.(Car | Car))", Some("at least 1 `Sign`; the pattern would occur with `| id`")),
        ("(count(big(Bay.Car)) > 0)", Some("is 0 in every state")),
    ] {
        let output = run(GARAGE, &["-e", &format!("A [ G !{atom} ]")]).expect(0);
        assert!(
            sign.map_or(output.stderr.is_empty(), |sign| output.stderr.contains(sign)),
            "{atom}\n{}",
            output.stderr
        );
    }
}

#[test]
fn a_number_is_warned_of_once_for_each_atom_or_label() {
    let twice = "P=? [ F big(Crash) ]; P=? [ X big(Crash) ]; P=? [ F \"deadlock\" ];";
    assert_eq!(codes(GARAGE, &["-e", twice]), ["never-holds"]);
    assert_eq!(codes(GARAGE, &["-e", "label \"odd\" = big(Sign) & !big(Car); P=? [ F \"odd\" ]"]), ["never-holds"]);
    assert_eq!(codes(GARAGE, &["-e", "rewards big(Crash) : 1; endrewards R=? [ C<=2 ]"]), ["never-holds"]);
    assert_eq!(codes(GARAGE, &["-e", "P=? [ F big(Crash) ]; P=? [ F big(Car) ];", "-p", "2"]), [""; 0]);
    assert_eq!(codes(GARAGE, &["simulate", "-e", "P<0.5 [ F big(Flood) ]", "--runs", "20"]), ["never-holds"]);
    assert_eq!(codes(GARAGE, &["-e", "filter(forall, false, big(Crash))"]), ["empty-filter"]);
}

#[test]
fn a_sweep_names_the_runs_that_a_warning_is_about() {
    let output = run(GARAGE, &["-e", "const int k; P=? [ F big(Bay.(par(k, Car) | id)) ]", "-c", "k=1:4"]).expect(0);
    assert!(output.stderr.contains("holds in no state (with k = 3, and in 1 more run)"), "{}", output.stderr);
}

#[test]
fn strict_refuses_a_warning_unless_a_limit_may_be_its_cause() {
    let (folder, property) = (Folder::with(&[("m.big", GARAGE)]), "A [ G !big(Bay.Car) ]");
    let output = folder.run(&["m.big", "-e", property, "--strict", "--json", "--junit", "j.xml", "--html", "r.html"]);
    let document = output.expect(2).json();
    assert_eq!((&document["error"]["column"], &document["runs"][0]["results"][0]["value"]), (&8.into(), &true.into()));
    assert!(folder.read("j.xml").contains(r#"errors="1""#) && folder.read("r.html").contains("never-holds"));
    folder.run(&["m.big", "-e", property, "--junit", "j.xml"]).expect(0);
    assert!(folder.read("j.xml").contains("<system-err>warning[never-holds]"));
    let stopped = folder.run(&["m.big", "-e", property, "--strict", "--max-states", "2"]).expect(3);
    assert!(stopped.stderr.contains("no state of the explored part"), "{}", stopped.stderr);
    folder.run(&["m.big", "-e", "A [ G !big(Crash) ]", "--strict"]).expect(0);
    folder.write("t.trace", "start;");
    folder.run(&["trace", "m.big", "t.trace", "-e", "A [ G !big(Bay.1) ]", "--strict"]).expect(2);
}

#[test]
fn competing_occurrences_have_one_winner_and_a_warning_with_a_path() {
    let mut answers = Vec::new();
    for model in [desk("Ann", "Bob"), desk("Bob", "Ann")] {
        for command in [&[][..], &["simulate", "--runs", "5"]] {
            let output = run(&model, &[command, &["-e", "P=? [ F big(Desk.Ann) ]", "--json"]].concat()).expect(0);
            assert!(output.stderr.contains("`serve` compete after the steps tick(0), tick(1), open,"), "{output:?}");
            answers.push(output.json()["runs"][0]["results"][0]["value"].clone());
        }
    }
    assert!(answers.iter().all(|answer| *answer == answers[0]), "{answers:?}");
    for command in ["full", "sim", "simulate"] {
        run(&desk("Ann", "Bob"), &[command, "--strict"]).expect(2);
        assert_eq!(run(&desk("Ann", "Ann"), &[command, "--strict"]).expect(0).stderr, "");
    }
}

#[test]
fn a_weight_is_doubted_if_integer_division_made_it_zero() {
    for (weight, warned) in [
        ("1 / 4", true),
        ("quarter * 0.5", true),
        ("1 - 5 / 4", true),
        ("2 ^ -1", true),
        ("n / 4", true),
        ("n * quarter", true),
        ("(n - 1) / 4", false),
        ("4 / n / 3", false),
        ("0", false),
    ] {
        let model = format!(
            "atomic fun ctrl N(n) = 0; int quarter = 1 / 4; fun react fail(n) = N(n) -[{weight}]-> 1; big one = N(1);
             begin sbrs int n = [1:1:9]; init one; rules = [ {{fail(n)}} ]; end"
        );
        for command in [&[][..], &["simulate", "-e", "P=? [ X true ]", "--runs", "1"]] {
            assert_eq!(codes(&model, command), ["zero-weight"][..usize::from(warned)], "{weight}");
        }
    }
}

#[test]
fn what_prism_refuses_or_reads_otherwise_is_pointed_out() {
    let model = crate::support::servers("abrs");
    for (property, remark) in [
        (r#"label "down" = "all_down"; Pmax=? [ X "down" ]"#, "warning: this label hides"),
        (r#"P>=0 [ X "down" {"down"}{max} ]"#, "warning: this has no effect on a threshold"),
        (r#"R{"states"}min=? [ F<=1 "down" ]"#, "warning: the reward is infinite if"),
        ("Rmin=? [ C<=4 ]", "note: plain `R` adds"),
        ("2 ^ 3 ^ 2 = 512", "note: `a ^ b ^ c` is read as"),
        ("2 ^ (3 ^ 2) = 512 & (2 ^ 3) ^ 2 = 64", ""),
        (r#"rate r = 2; prob p = 0.5; P>=r>1?p:0.9 [ F<=r=2&!false?3:0 "down" ]"#, ""),
    ] {
        let output = run(&model, &["-e", property, "--strict"]).expect(0);
        assert!(output.stderr.starts_with(remark) && output.stderr.is_empty() == remark.is_empty(), "{output:?}");
    }
}

#[test]
fn leftovers_of_a_notebook_and_a_backward_range_are_warnings() {
    let model = "atomic ctrl K = 2; big draft = K{a, b}; big later = draft | draft; atomic ctrl K = 1; big k = K{a};
        fun react go(n) = K{a} -[n]-> K{a}; begin sbrs int n = [3:1:0]; init k; rules = [ {go(n)} ]; end";
    let output = run(model, &["-e", "rewards [go] true : 1; endrewards R=? [ C<=1 ]", "--json"]).expect(0);
    assert!(["`draft` is left out", "`later` is left out", "holds only 3"].iter().all(|it| output.stderr.contains(it)));
    crate::support::assert_encloses(&output.json()["runs"][0]["results"][0], 3.0);
    run(&model.replace("K{a, b}", "K{a, b, c}"), &[]).expect(2);
    run(&model.replace("init k", "init later"), &[]).expect(2);
}
