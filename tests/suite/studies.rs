//! A simulation study in one command: sweeps, outputs, and time courses.

use bigcheck::{Model, Simulation};
use serde_json::{Value as Json, json};

use crate::support::{ENDLESS, Folder};

const DECAY: &str = "float rate = 1.0; atomic ctrl A = 0; atomic ctrl B = 0; big a = A;
    react decay = A -[rate]-> B; big s = A | A | A; begin sbrs init s; rules = [{decay}]; end";

/// The bold way wins at once or never, and the slow way takes two steps and cannot fail.
const WAYS: &str = "float odds = 1.0; atomic fun ctrl N(n) = 0; big s = N(0); big won = N(2);
    react win = N(0) -[odds]-> N(2); react lose = N(0) -[1]-> N(3);
    react go = N(0) -[1]-> N(1); react arrive = N(1) -[1]-> N(2);
    begin abrs init s; rules = [{win, lose, go, arrive}]; actions = [bold = {win, lose}, slow = {go, arrive}]; end";

const GONE: &str = r#"const double t; "gone": P=? [ F<=t !"a" ]"#;

fn simulate(model: &str, args: &[&str], status: i32) -> Json {
    Folder::with(&[("m.big", model)]).run(&[&["simulate", "m.big", "--json"], args].concat()).expect(status).json()
}

fn column(runs: &Json, pointer: &str) -> Json {
    runs.as_array().unwrap().iter().map(|run| run.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[test]
fn the_bounds_of_a_sweep_share_their_runs() {
    let sweep = ["-e", GONE, "-c", "t=2,0.5,1", "-c", "rate=1,2", "--runs", "300"];
    let runs = simulate(DECAY, &sweep, 0)["runs"].take();
    assert_eq!(column(&runs, "/reused"), json!([false, false, true, true, true, true]));
    let alone = simulate(DECAY, &["-e", GONE, "-c", "t=0.5,rate=2", "--runs", "300"], 0);
    assert_eq!(runs[3]["results"], alone["runs"][0]["results"]);
    let text = Folder::with(&[("m.big", DECAY)]).run(&[&["simulate", "m.big"], &sweep[..]].concat()).expect(0).stdout;
    assert!(text.contains("600 runs"), "{text}");
}

#[test]
fn a_point_that_fails_leaves_those_that_share_its_runs() {
    let rewards = "const int k; rewards true : count(a) - k; endrewards R=? [ C<=1 ]";
    let runs = simulate(DECAY, &["-e", rewards, "-c", "k=0,9,-1", "--runs", "50"], 2)["runs"].take();
    assert!(runs[1]["error"]["message"].as_str().unwrap().contains("negative"), "{runs}");
    let [low, high] = [0, 2].map(|at| runs[at]["results"][0]["value"].as_f64().unwrap());
    assert!((high - low - 1.0).abs() < 1e-9, "{runs}");
}

#[test]
fn each_point_follows_its_own_strategy() {
    let properties = r#"const int k; const int j; "best": Pmax=? [ F<=k "won" ]; "soon": P=? [ F<=j "won" ]"#;
    let args = ["-e", properties, "--under", "best", "-c", "odds=1,1e9", "-c", "k=1,2", "-c", "j=1,2", "--runs", "200"];
    let runs = simulate(WAYS, &args, 0)["runs"].take();
    assert_eq!(column(&runs, "/reused"), json!([false, true, false, true, false, true, false, true]));
    let soon = column(&runs, "/results/1/value");
    assert!((0.35..0.65).contains(&soon[0].as_f64().unwrap()) && soon[0] == soon[1], "{soon}");
    assert_eq!(soon.as_array().unwrap()[2..6], [0.0, 1.0, 1.0, 1.0]);
    assert_eq!(column(&runs, "/results/0/name"), json!(["best"; 8].to_vec()));
}

#[test]
fn one_timeout_serves_a_whole_sweep_under_a_strategy() {
    let model = ENDLESS.replace("begin pbrs", "begin abrs").replace("; end", "; actions = [go = {grow, shrink}]; end");
    let model = format!("int w = 1; {}", model.replace("-[1]-> Pile(n + 1)", "-[w]-> Pile(n + 1)"));
    let args = ["-e", r#""best": Pmax=? [ F pile(3) ]"#, "--under", "best", "-c", "w=1:3", "--timeout", "0.05"];
    let output = Folder::with(&[("m.big", &model)]).run(&[&["simulate", "m.big"], &args[..]].concat()).expect(3);
    assert_eq!(
        output.stderr.matches("warning[stopped]: --timeout 0.05 stopped the exploration").count(),
        1,
        "{output:?}"
    );
}

#[test]
fn estimates_have_every_output_of_the_checker() {
    let folder = Folder::with(&[("m.big", DECAY), ("p.pctl", GONE), ("q.pctl", r#""slow": P<0.5 [ F<=t !"a" ]"#)]);
    let study = ["simulate", "m.big", "p.pctl", "q.pctl", "-c", "t=0.5,3", "--runs", "200"];
    let files = ["--table", "t.md", "--csv", "t.csv", "--plot", "p.svg", "--html", "r.html", "--junit", "j.xml"];
    let printed = folder.run(&[&study[..], &files, &["--format", "csv"]].concat()).expect(1).stdout;
    assert!(printed.starts_with("t,runs,gone,gone_lower,gone_upper,slow\n0.5,200,") && printed == folder.read("t.csv"));
    assert!(folder.read("t.md").contains("| gone") && folder.read("r.html").contains("random runs"));
    roxmltree::Document::parse(&folder.read("p.svg")).unwrap();
    assert!(folder.read("j.xml").contains(r#"tests="4" failures="1""#));
    folder.run(&["simulate", "m.big", "-e", "P=? [ F", "--junit", "j.xml"]).expect(2);
    assert!(folder.read("j.xml").contains(r#"errors="1""#));

    let gone = ["simulate", "m.big", "p.pctl", "-c", "t=1", "--runs", "500"];
    folder.write("before.json", &folder.run(&[&gone[..], &["--json"]].concat()).expect(0).stdout);
    folder.run(&[&gone[..], &["--baseline", "before.json", "--seed", "9"]].concat()).expect(0);
    folder.write("m.big", &DECAY.replace("1.0", "2.0"));
    folder.run(&[&gone[..], &["--baseline", "before.json"]].concat()).expect(1);
}

#[test]
fn a_threshold_ends_its_runs_early_unless_they_are_given() {
    let runs = |args: &[&str]| {
        let found = simulate(DECAY, &[&["-e", r#"P>0.5 [ F<=9 !"a" ]"#], args].concat(), 0);
        found["runs"][0]["simulation"]["runs"].as_u64().unwrap()
    };
    assert!(runs(&["--width", "1e-5"]) < 50);
    assert_eq!(runs(&["--runs", "300"]), 300);
}

#[test]
fn a_count_is_any_state_expression() {
    let names = r#"formula left = count(a); label "few" = left < 2;"#;
    let counts = ["a", "B | B", "2 * left + 1", r#""few""#, r#"!"few" & big(B)"#, "left = 3 ? rate : -left"];
    let args = Vec::from_iter(counts.iter().flat_map(|count| ["--count", count]).chain(["-e", names]));
    let rows = simulate(DECAY, &args, 0)["counts"]["rows"].take();
    let values = Vec::from_iter(rows.as_array().unwrap().iter().map(|row| &row.as_array().unwrap()[1..]));
    assert_eq!(values[..3], [[3., 0., 7., 0., 0., 1.], [2., 0., 5., 0., 1., -2.], [1., 1., 3., 1., 0., -1.]]);
    let labels = simulate(DECAY, &["-e", r#"label "some" = big(A);"#, "--count", r#""some""#, "--count", r#""a""#], 0);
    assert_eq!(labels["counts"]["rows"][0], json!([0.0, 1.0, 3.0]));
    for (count, cause) in [("C | A", "`C`"), ("1 + lefft", "lefft"), (r#"P=? [ F "a" ]"#, "a state alone")] {
        let error = &simulate(DECAY, &["--count", count], 2)["error"]["message"];
        assert!(error.as_str().unwrap().contains(cause), "{error}");
    }
}

#[test]
fn time_courses_are_swept_and_have_bands() {
    let folder = Folder::with(&[("m.big", DECAY)]);
    let counts = ["--count", "a", "--count", "count(a) < k", "-c", "rate=1,2", "-c", "k=1,3"];
    let how = ["--time", "1", "--every", "0.5", "--runs", "400", "--confidence", "0.999", "--json"];
    let files = ["--table", "t.csv", "--csv", "plain.csv", "--plot", "p.svg", "--html", "r.html"];
    let found = folder.run(&[&["simulate", "m.big"], &counts[..], &how, &files].concat()).expect(0).json();
    assert_eq!(found["counts"], found["sweep"][0]);
    for point in found["sweep"].as_array().unwrap() {
        let stays = (-point["constants"]["rate"].as_f64().unwrap()).exp();
        let fewer = if point["constants"]["k"] == 1 { (1.0 - stays).powi(3) } else { 1.0 - stays.powi(3) };
        for (column, exact) in [(1, 3.0 * stays), (2, fewer)] {
            let [lower, upper] = ["lower", "upper"].map(|end| point[end][2][column].as_f64().unwrap());
            assert!(lower < exact && exact < upper && upper - lower < 0.3, "{exact}: {point}");
        }
    }
    let heading = "rate,k,time,a,a_lower,a_upper,count(a) < k,count(a) < k_lower,count(a) < k_upper\n1,1,0,3,3,3,0,0,";
    assert!(folder.read("t.csv").starts_with(heading) && folder.read("t.csv").lines().count() == 13);
    assert!(folder.read("plain.csv").starts_with("rate,k,time,a,count(a) < k\n1,1,0,3,0\n"));
    assert!(folder.read("p.svg").contains("rate = 2") && folder.read("r.html").contains("99.9%"));
}

#[test]
fn a_band_is_students_interval_on_any_number_of_threads() {
    let counts = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (model, simulation) = (Model::from_text(DECAY), Simulation::new().runs(3000).time(1.0).every(1.0));
        pool.install(|| model.counts(&["a", "count(a) * count(a)"], &simulation)).unwrap()
    };
    let (one, three) = (counts(1), counts(3));
    assert_eq!(json!(one), json!(three));
    let (row, (lower, upper)) = (one.rows().nth(1).unwrap(), one.points().next().unwrap().bounds(1, 1).unwrap());
    let margin = 1.959_964 * ((row[2] - row[1] * row[1]) / 2999.0).sqrt();
    assert!((row[1] - margin - lower).abs() < 1e-7 && (row[1] + margin - upper).abs() < 1e-7, "{lower} {upper}");
}

#[test]
fn outputs_that_have_nothing_to_show_are_refused() {
    for (args, cause) in [
        (&["--plot", "p.svg"][..], "--plot needs properties"),
        (&["-e", r#"P=? [ F "a" ]"#, "--plot", "p.svg"], "needs a sweep"),
        (&["--count", "a", "--baseline", "b.json"], "--count gives none"),
    ] {
        let error = &simulate(DECAY, args, 2)["error"]["message"];
        assert!(error.as_str().unwrap().contains(cause), "{error}");
    }
}

#[test]
fn a_random_run_can_keep_its_states() {
    let run = |keeps| Model::from_text(DECAY).random_run(&Simulation::new().keep_states(keeps)).unwrap();
    assert_eq!([true, false].map(|keeps| run(keeps).path().states().map(|states| states.len())), [Some(4), None]);
}
