//! Weights and rewards that are no fractions, or whose digits cancel.

use dashu::integer::UBig;
use dashu::rational::RBig;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use crate::support::{Folder, assert_encloses};

/// From `Up`, one step to `Down` or to `Done`.
fn fork(declarations: &str, fail: &str, last: &str) -> String {
    format!(
        "atomic ctrl Up = 0; atomic ctrl Down = 0; atomic ctrl Done = 0; {declarations}
         react fail = Up -[{fail}]-> Down; react last = Up -[{last}]-> Done; big up = Up; big down = Down;
         begin pbrs init up; rules = [ {{fail, last}} ]; end"
    )
}

/// A root to 400 places, from integers alone.
fn root(of: &RBig, degree: usize) -> RBig {
    let scale = UBig::from(10u8).pow(400);
    let scaled = UBig::try_from((of * RBig::from(scale.pow(degree))).floor()).unwrap();
    RBig::from_parts(scaled.nth_root(degree).into(), scale)
}

/// A positive expression that loses digits in floating point, and its value to far more than a float's digits.
fn awkward(random: &mut ChaCha8Rng) -> (String, RBig) {
    let (places, times) = (random.random_range(2..60), random.random_range(2..12));
    let scale = UBig::from(10u8).pow(places);
    let survival = RBig::ONE - RBig::from_parts(1.into(), scale.clone());
    let (text, value) = match random.random_range(0..3) {
        0 => (format!("1 - (1 - 1e-{places}) ^ {}", 40 * times), RBig::ONE - survival.pow(40 * times as isize)),
        1 => (format!("1 - (1 - 1e-{places}) ^ (1 / {times}.)"), RBig::ONE - root(&survival, times)),
        _ => {
            let base = *[2, 3, 5, 7, 11].choose(random).unwrap();
            let whole = root(&RBig::from(base), times);
            let leading = (&whole * RBig::from(scale.clone())).floor();
            let text = format!("{base} ^ (1 / {times}.) - {leading}e-{places}");
            (text, whole - RBig::from_parts(leading, scale.clone()))
        }
    };
    (format!("({text}) * 1e{places}"), value * RBig::from(scale))
}

#[test]
fn random_chains_with_cancelling_weights_enclose_their_true_values() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for round in 0..30 {
        // A ladder: each rung leads up, or else out.
        let (rungs, kind) = (random.random_range(1..5), ["pbrs", "sbrs", "abrs"][round % 3]);
        let (mut rules, mut reach, mut earned) = (String::new(), RBig::ONE, RBig::ZERO);
        let (reward, reward_value) = awkward(&mut random);
        for rung in 0..rungs {
            let ((up, up_value), (out, out_value)) = (awkward(&mut random), awkward(&mut random));
            rules +=
                &format!("react u{rung} = N({rung}) -[{up}]-> N({rung} + 1); react o{rung} = N({rung}) -[{out}]-> 1;");
            let total = &up_value + out_value;
            earned += &reach * &reward_value / if kind == "sbrs" { total.clone() } else { RBig::ONE };
            reach *= up_value / total;
        }
        let names = (0..rungs).map(|rung| format!("u{rung}, o{rung}")).collect::<Vec<_>>().join(", ");
        let actions = if kind == "abrs" { format!("actions = [ go = {{{names}}} ];") } else { String::new() };
        let model = format!(
            "atomic fun ctrl N(n) = 0; {rules} fun big at(n) = N(n); big top = N({rungs}); float pay = {reward};
             begin {kind} int n = [0:1:{rungs} - 1]; init at(0); rules = [ {{{names}}} ]; {actions} preds = {{ at(n)[pay] }}; end"
        );
        let space = bigcheck::Model::from_text(&model).explore().unwrap().precision(1e-12);
        let in_properties =
            format!(r#"rewards "own" !"deadlock" : {reward}; endrewards R{{"own"}}max=? [ F "deadlock" ]"#);
        let rewards = [r#"Rmax=? [ F "deadlock" ]"#, &in_properties].map(|property| (property, &earned));
        for (property, truth) in rewards.into_iter().chain([(r#"Pmax=? [ F "top" ]"#, &reach), ("pay", &reward_value)])
        {
            let verdict = space.check(property).unwrap();
            let (lower, upper) = verdict.bounds().unwrap();
            let [lower, upper] = [lower, upper].map(|end| RBig::try_from(end).unwrap());
            assert!(lower <= *truth && *truth <= upper && verdict.value().is_some(), "{model}\n{verdict}");
        }
    }
}

#[test]
fn a_tiny_risk_does_not_vanish_in_any_command() {
    let folder = Folder::with(&[("m.big", &fork("float q = 1 - (1 - p) ^ 5000;", "q", "1 - q"))]);
    let properties = r#"P=? [ F "down" ]; P>0 [ F "down" ]; 1 - pow(1 - p, 5000 * count(up)); 1 - (1 - q);"#;
    let found = folder.run(&["m.big", "-e", properties, "-c", "p=1e-3,1e-17", "--json"]).expect(0).json();
    let results = &found["runs"][1]["results"];
    [0, 2, 3].into_iter().for_each(|position| assert_encloses(&results[position], 5e-14 - 1.24975e-27));
    assert_eq!((&results[1]["value"], &found["runs"][1]["reused"]), (&true.into(), &true.into()));
    let exported = folder.run(&["export", "m.big", "-c", "p=1e-17", "-f", "drn"]).expect(0);
    assert!(exported.stdout.contains("4.99999999999987"), "{}", exported.stdout);
}

#[test]
fn a_rational_root_is_exact() {
    let space = bigcheck::Model::from_text(&fork("", "0.001 ^ (2 / 3.)", "1.21 ^ 0.5")).explore().unwrap().exact();
    assert_eq!(space.check(r#"P=? [ F "down" ]"#).unwrap().exact().unwrap(), "1/111");
}

#[test]
fn a_weight_that_cannot_be_told_from_zero_counts_as_zero_and_is_named() {
    let space = bigcheck::Model::from_text(&fork("", "2 ^ 0.5 * 8 ^ 0.5 - 4", "1")).explore().unwrap();
    assert_eq!(space.size().states, 2);
    let [warning] = &space.warnings()[..] else { panic!("{:?}", space.warnings()) };
    assert!(warning.contains("[indistinct-zero]: the weight of `fail` cannot be told from zero"), "{warning}");
    let error = bigcheck::Model::from_text(&fork("", "1 / (2 ^ 0.5 * 8 ^ 0.5 - 4)", "1")).explore().unwrap_err();
    assert_eq!(error.message(), "division by zero");
}

#[test]
fn nodes_carry_real_values_and_a_trace_reads_them_back() {
    let model = "atomic fun ctrl N(x) = 0; float r = 2 ^ 0.5; fun big at(x) = N(x);
        react square = N(r) -[1]-> N(r * r); react nudge = N(2) -[1]-> N(r + 1e-40);
        begin pbrs init at(r); rules = [ {square, nudge} ]; end";
    let folder = Folder::with(&[("m.big", model)]);
    let path = "A [ at(8 ^ 0.5 / 2) & X (at(2) & X (at(pow(2, 0.5) + 1e-40) & !at(r))) ]";
    assert_eq!(folder.run(&["m.big", "-e", path, "--json"]).expect(0).json()["runs"][0]["model"]["states"], 3);
    folder.run(&["simulate", "m.big", "--save-trace", "run.trace"]).expect(0);
    folder.run(&["trace", "m.big", "run.trace", "-e", path, "--follows-rules"]).expect(0);
}

#[test]
fn a_range_reaches_an_irrational_end() {
    let model = "atomic fun ctrl N(x) = 0; atomic ctrl S = 0; fun react pick(x) = S -[1]-> N(x); big s = S;
        begin pbrs float x = [0:2 ^ 0.5:98 ^ 0.5]; init s; rules = [ {pick(x)} ]; end";
    assert_eq!(bigcheck::Model::from_text(model).explore().unwrap().size().transitions, 8);
}

#[test]
fn an_integer_and_a_float_divide_differently_wherever_they_meet() {
    let halving = "atomic fun ctrl N(n) = 0; fun react halve(n) = N(n) -[1]-> N(n / d); fun big at(n) = N(n);
        begin pbrs int n = {5, 7}; init at(5); rules = [ {halve(n)} ]; end";
    let folder = Folder::with(&[("m.big", halving)]);
    let table = folder.run(&["m.big", "-e", "P=? [ F at(2) ]", "-c", "d=2,2.0,1:0.5:2", "--format", "csv"]).expect(0);
    let rows: Vec<&str> = table.stdout.lines().skip(1).map(|row| row.split(',').next().unwrap()).collect();
    assert_eq!(rows, ["2", "2.0", "1.0", "1.5", "2.0"]);
    assert!(
        table.stdout.lines().nth(1).unwrap().ends_with(",1,1")
            && table.stdout.lines().nth(2).unwrap().ends_with(",0,0")
    );
    let reaches = |model: bigcheck::Model| model.explore().unwrap().check("E [ F at(2.5) ]").unwrap().holds();
    let model = bigcheck::Model::from_text(halving);
    assert_eq!([model.clone().constant("d", 2), model.constant("d", 2.0)].map(reaches), [Some(false), Some(true)]);
    // The two sides of this rule differ, although they look alike.
    let both = halving.replace("N(n) -[1]-> N(n / d)", "N(n / 2) -[1]-> N(n / 2.)").replace("at(5)", "at(2)");
    assert_eq!(reaches(bigcheck::Model::from_text(&both)), Some(true));
}

#[test]
fn a_whole_number_that_is_known_exactly_is_shown_in_full() {
    let folder = Folder::with(&[("m.big", "atomic ctrl A = 0; big a = A; begin brs init a; rules = []; end")]);
    let stdout = folder.run(&["m.big", "-e", "1609437 + 1"]).expect(0).stdout;
    assert!(stdout.ends_with("  1609438\n"), "{stdout}");
}
