//! `multi`: known answers, and seeded random models on which it must agree with the single objectives.

use std::fmt::Write;

use rand::seq::{IndexedRandom, index};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value as Json, json};

use crate::support::{Folder, assert_encloses, repository, run_in};

/// A ferry takes 4 hours and is safe. Swimming takes 1, and succeeds 3 times in 4. Waiting is free.
const RIVER: &str = "atomic ctrl Near = 0; atomic ctrl Far = 0; atomic ctrl Lost = 0;
    react ride = Near -[1]-> Far; react dive = Near -[3]-> Far -[1]-> Lost; react idle = Near -[1]-> Near;
    big start = Near; big far = Far; big lost = Lost;
    begin abrs init start; rules = [ {ride, dive, idle} ]; actions = [ wait = {idle}, ferry[4] = {ride}, swim[1] = {dive} ];
    preds = {far, lost}; end";

/// The results of some properties, which may be true, false or unknown.
fn results(folder: &Folder, options: &str, properties: &[&str]) -> Vec<Json> {
    let asked = properties.iter().flat_map(|property| ["-e", property]);
    let output = folder.run(&Vec::from_iter(options.split(' ').chain(asked).chain(["--json"])));
    assert_ne!(output.status, 2, "{output:?}");
    output.json()["runs"][0]["results"].as_array().unwrap().clone()
}

fn values(results: &[Json], key: &str) -> Json {
    results.iter().map(|result| result[key].clone()).collect()
}

fn number(value: &Json) -> f64 {
    value.as_f64().or_else(|| value.as_str()?.parse().ok()).unwrap_or_else(|| panic!("{value} is no number"))
}

#[test]
fn thresholds_on_the_front_are_decided_exactly() {
    // Half ferry and half swimming gives 7/8 in 5/2 hours.
    let properties = [
        r#"multi(P>=7/8 [ F "far" ], R<=5/2 [ C ])"#,
        r#"multi(P>7/8 [ F "far" ], R<=5/2 [ C ])"#,
        r#"multi(P>=7/8 [ F "far" ], R<5/2 [ C ])"#,
        r#"multi(P>=7/8 + 1e-30 [ F "far" ], R<=5/2 [ C ])"#,
        r#"multi(P>=1 [ F "far" ], R<=4 [ C ])"#,
        r#"multi(P<=0 [ F "lost" ], P>0 [ F "far" ], R<1e-20 [ C ])"#,
        r#"multi(P>=pow(0.5, 0.5) [ F "far" ], R<=0.95 [ C ])"#,
        r#"multi(P>=pow(0.5, 0.5) [ F "far" ], R<=0.94 [ C ])"#,
    ];
    let found = results(&Folder::with(&[("m.big", RIVER)]), "m.big", &properties);
    assert_eq!(values(&found, "value"), json!([true, false, false, false, true, true, true, false]));
}

#[test]
fn best_values_are_suprema_over_the_strategies_that_keep_rewards_finite() {
    let properties = [
        r#"multi(Pmax=? [ F "far" ], R<5/2 [ C ])"#,
        r#"multi(Pmax=? [ F "far" ], R<=1/3 [ C ])"#,
        r#"multi(Rmin=? [ F "far" ], P<=0.5 [ F "lost" ])"#,
        r#"multi(Rmax=? [ C<=3 ], P>=0.1 [ F<=1 "lost" ])"#,
        r#"multi(Pmax=? [ F "far" ], R<=1/3 [ F "far" | "lost" ])"#,
        r#"multi(Pmax=? [ F "far" ], Rmin=? [ F "lost" ])"#,
    ];
    let found = results(&Folder::with(&[("m.big", RIVER)]), "m.big --exact", &properties);
    assert_eq!(values(&found[..4], "exact"), json!(["7/8", "1/4", "4/1", "14/5"]));
    assert_eq!(values(&found[4..], "value"), json!([false, false]));
    assert!(found[4..].iter().all(|result| result["notes"][0].is_string()), "{found:?}");
}

#[test]
fn a_front_lists_its_corners() {
    let folder = Folder::with(&[("m.big", RIVER)]);
    let found = results(&folder, "m.big --exact", &[r#"multi(Pmax=? [ F "far" ], Rmin=? [ C ])"#]);
    assert_eq!(found[0]["front"], json!([[0.0, 0.0], [0.75, 1.0], [1.0, 4.0]]));
}

#[test]
fn a_large_reward_that_can_be_infinite_is_refused() {
    let output =
        Folder::with(&[("m.big", RIVER)]).run(&["m.big", "-e", r#"multi(P>=0.5 [ F "far" ], Rmax=? [ F "far" ])"#]);
    assert!(output.expect(2).stderr.contains("objective 2 is to be large, but it can be infinite"));
}

#[test]
fn a_sweep_over_a_threshold_traces_the_front() {
    let folder =
        Folder::with(&[("m.big", RIVER), ("p.pctl", "const double t; multi(Pmax=? [ F \"far\" ], R<=t [ C ]);")]);
    let runs = folder.run(&["m.big", "p.pctl", "-c", "t=0.5:1:4.5", "--json"]).expect(0).json()["runs"].take();
    for (at, expected) in [0.375, 19.0 / 24.0, 21.0 / 24.0, 23.0 / 24.0, 1.0].into_iter().enumerate() {
        assert_encloses(&runs[at]["results"][0], expected);
    }
}

#[test]
fn on_a_timed_model_time_must_pass() {
    // Spinning for ever would avoid the alarm and cost nothing, but it stops time.
    let model = "clock x; atomic ctrl Armed = 0; atomic ctrl Rung = 0; atomic ctrl Off = 0;
        react spin = Armed -[1]-> Armed; react ring = Armed -[1]-> Rung if x >= 2, x by 2;
        react cut = Armed -[1]-> Off -[1]-> Rung; big start = Armed; big rung = Rung;
        begin abrs init start; rules = [ {spin, ring, cut} ];
        actions = [ idle = {spin}, alarm = {ring}, disarm[6] = {cut} ]; preds = {rung}; end";
    let best = r#""best": multi(Pmin=? [ F "rung" ], R{"actions"}<=3 [ F "rung" | !big(Armed) ])"#;
    let found = results(
        &Folder::with(&[("m.big", model)]),
        "m.big --under best",
        &[best, r#"P=? [ F "rung" ]"#, "P=? [ F x>=3 ]"],
    );
    found.iter().zip([0.75, 0.75, 1.0]).for_each(|(result, expected)| assert_encloses(result, expected));
}

/// An MDP whose state `At(n)` has up to three actions, of which some cost something. Its labels are `a` and `b`.
fn random_model(random: &mut ChaCha8Rng) -> Folder {
    let (states, mut model, mut rules) =
        (random.random_range(6..10), String::from("atomic fun ctrl At(n) = 0;\n"), [const { Vec::new() }; 3]);
    for state in 0..states {
        for (action, rules) in rules.iter_mut().enumerate().take(random.random_range(if state < 3 { 2 } else { 1 }..=3))
        {
            // Most steps lead forwards, so that there are several end components.
            let (first, count) = (
                if random.random_bool(0.15) { 0 } else { (state / 2 * 2).min(states - 2) },
                random.random_range(1..=2),
            );
            write!(model, "react r{state}_{action} = At({state})").unwrap();
            for next in index::sample(random, states - first, count) {
                write!(model, " -[{}]-> At({})", random.random_range(1..4), first + next).unwrap();
            }
            model += ";\n";
            rules.push(format!("r{state}_{action}"));
        }
    }
    let [free, cheap, dear] = rules.map(|rules| rules.join(", "));
    let (all, dear) =
        if dear.is_empty() { (String::new(), dear) } else { (format!(", {dear}"), format!(", dear[3] = {{{dear}}}")) };
    write!(model, "big start = At(0); begin abrs init start; rules = [ {{{free}, {cheap}{all}}} ];").unwrap();
    write!(model, "actions = [ free = {{{free}}}, cheap[1] = {{{cheap}}}{dear} ]; end").unwrap();
    let mut label = |name| {
        let members = index::sample(random, states - 1, 2).into_iter().map(|state| format!("big(At({}))", state + 1));
        format!("label \"{name}\" = {};\n", members.collect::<Vec<_>>().join(" | "))
    };
    Folder::with(&[("m.big", &model), ("p.pctl", &(label("a") + &label("b")))])
}

const PATHS: [&str; 12] = [
    r#"F "a""#,
    r#"G !"b""#,
    r#"!"a" U "b""#,
    r#"F<=3 "b""#,
    r#"G<=2 !"a""#,
    r#"X X "a""#,
    r#"G F "a""#,
    r#"G F "b""#,
    r#"F G !"b""#,
    r#"G ("a" => F "b")"#,
    r#"F ("a" & F "b")"#,
    r#"(G F "a") & (F G !"b")"#,
];

fn random_cases(seed: u64, count: u64) -> impl Iterator<Item = (Folder, [&'static str; 2])> {
    (seed..seed + count).map(|seed| {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        (random_model(random), [(); 2].map(|()| *PATHS.choose(random).unwrap()))
    })
}

#[test]
fn probabilities_agree_with_single_objectives() {
    for (folder, [first, second]) in random_cases(0, 30) {
        let pairs = [
            (format!("multi(Pmax=? [ {first} ], P>=0 [ {second} ])"), format!("Pmax=? [ {first} ]")),
            (format!("multi(Pmin=? [ {first} ], P<=1 [ {second} ])"), format!("Pmin=? [ {first} ]")),
            (format!("multi(P>=1 [ {first} ], P>=1 [ {second} ])"), format!("Pmax=? [ ({first}) & ({second}) ] >= 1")),
            (format!("multi(P>=1 [ {first} ], P<=0 [ {second} ])"), format!("Pmax=? [ ({first}) & !({second}) ] >= 1")),
            (format!("multi(Pmax=? [ {first} ], Pmax=? [ {first} ]) "), format!("Pmax=? [ {first} ]")),
        ];
        let properties: Vec<&str> = pairs.iter().flat_map(|(multi, single)| [&multi[..], single]).collect();
        let found = results(&folder, "m.big p.pctl --exact", &properties);
        for pair in found[..8].chunks(2) {
            let key = if pair[1]["value"].is_boolean() { "value" } else { "exact" };
            assert!(pair[0][key] == pair[1][key] && !pair[0][key].is_null(), "{pair:?}\n{}", folder.read("m.big"));
        }
        assert_eq!(found[8]["front"], json!([[found[9]["value"], found[9]["value"]]]));
    }
}

#[test]
fn the_strategy_attains_the_answer() {
    let mut attained = 0;
    for (case, (folder, [first, second])) in random_cases(100, 30).enumerate() {
        let reward = ["C", "C<=4", r#"F "a" | "b""#][case % 3];
        let best = format!(r#""best": multi(Pmax=? [ {first} ], P<0.8 [ {second} ], R<=2.5 [ {reward} ])"#);
        if results(&folder, "m.big p.pctl", &[&best])[0]["value"] == false {
            continue;
        }
        let under = [format!("P=? [ {first} ]"), format!("P<0.8 [ {second} ]"), format!("R<=2.5 [ {reward} ]")];
        let found = results(&folder, "m.big p.pctl --under best", &[&best, &under[0], &under[1], &under[2]]);
        approx::assert_relative_eq!(number(&found[0]["value"]), number(&found[1]["value"]), max_relative = 3e-6);
        assert_eq!(values(&found[2..], "value"), json!([true, true]), "case {case}");
        attained += 1;
    }
    assert!(attained > 10, "{attained}");
}

#[test]
fn an_incomplete_model_gives_sound_bounds() {
    let mut informative = 0;
    for (folder, [first, second]) in random_cases(200, 15) {
        let properties = [
            format!("multi(Pmax=? [ {first} ], P<=0.6 [ {second} ])"),
            format!("multi(Pmin=? [ {first} ], R<=2 [ C<=2 ])"),
            format!("multi(Rmin=? [ C ], P>=0.3 [ {second} ])"),
            format!("multi(Rmax=? [ C<=3 ], P>=0.3 [ {second} ])"),
            format!(r#"multi(P>=0.4 [ {first} ], R<=3 [ F "a" | "b" ])"#),
        ];
        let properties = properties.each_ref().map(String::as_str);
        let truths = results(&folder, "m.big p.pctl", &properties);
        for limit in [3, 5] {
            for (part, truth) in
                results(&folder, &format!("m.big p.pctl --max-states {limit}"), &properties).iter().zip(&truths)
            {
                if part["value"].is_boolean() {
                    assert_eq!(part["value"], truth["value"], "{part}");
                } else if truth["value"].is_boolean() {
                    assert!(part["value"].is_null(), "{part}");
                } else {
                    let [lower, upper] = ["lower", "upper"].map(|end| number(&part[end]));
                    assert!(lower <= number(&truth["upper"]) && number(&truth["lower"]) <= upper, "{part} {truth}");
                    informative += usize::from(upper - lower < 1.0);
                }
            }
        }
    }
    assert!(informative > 10, "{informative}");
}

/// The values are those of the same system coded as a plain state vector, from a linear program and a recursion.
#[test]
fn drone_fleet() {
    let run =
        run_in(&repository("models/drone-fleet"), &["model.big", "props.pctl", "--json"]).expect(0).json()["runs"][0]
            .take();
    let [fastest, trade_off, careful, promise] = &run["results"].as_array().unwrap()[..] else { panic!("{run}") };
    assert_eq!(run["model"]["states"], 816);
    for (result, expected) in [(fastest, 9.202_721_330_956_626), (careful, 17.220_939_974_585_136), (promise, 22.0)] {
        assert_encloses(result, expected);
    }
    let corners = [
        [9.202_721_331, 0.413_666_072_5],
        [9.992_721_331, 0.283_666_072_5],
        [19.331_635_47, 0.046_368_092_69],
        [19.446_465_85, 0.044_071_133_20],
        [19.727_589_23, 0.041_126_582_25],
    ];
    let front: Vec<[f64; 2]> = serde_json::from_value(trade_off["front"].clone()).unwrap();
    approx::assert_relative_eq!(front.as_flattened(), corners.as_flattened(), max_relative = 1e-6);
}
