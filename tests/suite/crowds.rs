//! Crowds of equal agents, which are counted.

use serde_json::{Value as Json, json};

use crate::support::{Folder, Output, assert_encloses};

const CONTROLS: &str = "ctrl A = 0; ctrl B = 0; ctrl Cell = 0; atomic ctrl Free = 0; atomic ctrl Bond = 1;
    atomic ctrl M = 1; atomic ctrl S = 0; atomic ctrl I = 0; atomic ctrl R = 0; atomic fun ctrl N(n) = 0;";

fn run(model: &str, args: &[&str]) -> Output {
    Folder::with(&[("m.big", &format!("{CONTROLS}\n{model}"))]).run(&[&["m.big"], args].concat())
}

fn check(model: &str, properties: &str, more: &[&str]) -> Json {
    run(model, &[&["-e", properties, "--json"], more].concat()).expect(0).json()["runs"][0].take()
}

fn column(run: &Json, key: &str) -> Vec<Json> {
    run["results"].as_array().unwrap().iter().map(|result| result[key].clone()).collect()
}

/// `n` of `A` outside a cell pair off with `n` of `B` inside it.
fn binding(n: usize) -> String {
    let (free, bound) = ("A.Free | Cell.(B.Free | id)", "/e (A.Bond{e} | Cell.(B.Bond{e} | id))");
    format!(
        "react bind = {free} -[1.0 / {n}]-> {bound}; react part = {bound} -[1]-> {free};
         big start = par({n}, A.Free) | Cell.par({n}, B.Free);
         spatial bonds = closure([Bond{{e}}]);
         begin sbrs init start; rules = [{{bind, part}}]; end"
    )
}

#[test]
fn molecules_that_pair_off_have_the_equilibrium_of_mass_action() {
    let n = 400;
    let mut weights = vec![1.0];
    (0..n).for_each(|k| weights.push(weights[k] * ((n - k) * (n - k)) as f64 / (n * (k + 1)) as f64));
    let found = check(&binding(n), "S=? [ count(big(A.Bond{e})) >= 150 ]", &[]);
    assert_encloses(&found["results"][0], weights[150..].iter().sum::<f64>() / weights.iter().sum::<f64>());
}

#[test]
fn patterns_that_reach_further_than_the_rules_are_counted_in_full() {
    let most = |what: &str| format!("filter(max, count({what}));");
    let patterns = ["big(par(5, A.Free))", "big(A.Bond{e} | A.Free || B.Bond{e})", "bonds", "big(par(30, A.Free))"];
    let found = check(&binding(32), &patterns.map(most).concat(), &[]);
    // Each pair has two bonds, their edge, and a point between each bond and its parent.
    assert_eq!(
        Vec::from_iter(column(&found, "value").iter().map(Json::as_f64)),
        [201_376.0, 256.0, 160.0, 496.0].map(Some)
    );
}

#[test]
fn a_node_for_each_person_gives_the_fractions_that_counters_give() {
    let nodes = "react infect = S | I -[0.25]-> I | I; react recover = I -[1]-> R;
        big start = par(9, S) | par(5, I); big over = par(14, R);
        begin sbrs init start; rules = [{infect, recover}]; preds = {over}; end";
    let counters = "react infect = A.N(?s) | B.N(?i) -[0.25 * s * i]-> A.N(s - 1) | B.N(i + 1) if s > 0, i > 0;
        react recover = B.N(?i) -[i]-> B.N(i - 1) if i > 0;
        big start = A.N(9) | B.N(5); big over = A.N(0) | B.N(0);
        begin sbrs init start; rules = [{infect, recover}]; preds = {over}; end";
    let [nodes, counters] =
        [nodes, counters].map(|model| column(&check(model, r#"P=? [ F "over" ]"#, &["--exact"]), "exact"));
    assert!(nodes[0].as_str().is_some_and(|fraction| fraction.contains('/')), "{nodes:?}");
    assert_eq!(nodes, counters);
}

#[test]
fn rates_beyond_a_machine_word_are_exact() {
    let model = "react many = Cell.(par(7, /x (M{x} | M{x})) | id) -[1]-> S @ []; react one = Cell.id -[1]-> R @ [];
        big start = Cell.par(5000, /x (M{x} | M{x})); begin sbrs init start; rules = [{many, one}]; end";
    let choices = (0..7).fold(1, |choices: u128, taken| choices * (5000 - taken) / (taken + 1));
    let found = check(model, "P=? [ F big(R) ]", &["--exact"]);
    assert_eq!(column(&found, "exact"), [json!(format!("1/{}", choices + 1))]);
}

#[test]
fn a_sum_has_a_term_for_each_member() {
    let model =
        "react up = A.N(?n) -[1]-> A.N(n + 1) if n < 2; big start = par(7, Cell.(par(6, B.N(5)))) | par(9, A.N(0));
        begin sbrs init start; rules = [{up}]; end";
    let found = check(model, "filter(min, sum(n for N(?n))); filter(max, sum(n for N(?n)))", &[]);
    assert_eq!(Vec::from_iter(column(&found, "value").iter().map(Json::as_f64)), [Some(210.0), Some(228.0)]);
}

#[test]
fn an_error_shows_the_hidden_members() {
    let model = "react fall = S -[1]-> I; react odd = N(?n) | I | I -[n - 1]-> R; big start = par(11, S) | N(0);
        begin sbrs init start; rules = [{fall, odd}]; end";
    let output = run(model, &[]).expect(2);
    let state = output.stderr.split_once("in the state ").and_then(|(_, rest)| rest.lines().next()).unwrap();
    assert!(state.contains("par(9, S)") || state.matches('S').count() == 9, "{output:?}");
}
