//! The estimates against exact values.

use std::sync::Arc;

use approx::assert_relative_eq;

use super::{Options, estimate};
use crate::check::{self, Properties, Subject};
use crate::results::{Answer, Estimate, Estimator, Outcome};
use crate::simulate::measured::Effort;
use crate::simulate::plan::{SamplingPlan, Terms};
use crate::simulate::sampler::SampleTotals;
use crate::simulate::statistics::Risk;
use base::source::Source;
use bigraphs::language::{self, Model};
use bigraphs::semantics::incremental::Simulator;

fn load(text: &str) -> Arc<Model> {
    Arc::new(language::load(&Source::new("test.big", text), &[]).unwrap())
}

fn bind(model: &Model, text: &str) -> Properties {
    check::bind(&[Source::new("test.pctl", text)], Subject::Simulated(model), &[], &[]).unwrap()
}

fn outcomes(model: &Arc<Model>, properties: &Properties, effort: Effort, confidence: f64, seed: u64) -> Vec<Outcome> {
    let options = Options { effort, confidence, seed, max_steps: None };
    estimate(Arc::clone(model), None, properties, &options).unwrap().outcomes
}

fn number(outcome: Outcome) -> Estimate {
    match outcome.answer {
        Answer::Number(estimate) => estimate,
        other => panic!("{other:?}"),
    }
}

fn estimates(model: &Arc<Model>, properties: &str, runs: u64, confidence: f64, seed: u64) -> Vec<Estimate> {
    outcomes(model, &bind(model, properties), Effort::Runs(runs), confidence, seed).into_iter().map(number).collect()
}

/// Three nodes that each decay at rate 1.
const DECAY: &str = "atomic ctrl A = 0; react decay = A -[1]-> 1; big s = A | A | A; big a = A;
    begin sbrs init s; rules = [{decay}]; preds = {a[2]}; end";

#[test]
fn intervals_cover_the_exact_values_as_often_as_they_claim() {
    const TRIALS: u64 = 400;
    let gone = 1.0 - (-1.0f64).exp();
    let properties = r#"rewards "n" true : count(a); endrewards
        P=? [ F<=1 !"a" ]; R{"n"}=? [ C<=1 ]; R{"n"}=? [ I=1 ]; R{"n"}=? [ F !"a" ];"#;
    let (model, exact, mut covered) = (load(DECAY), [gone.powi(3), 3.0 * gone, 3.0 - 3.0 * gone, 3.0], [0; 4]);
    for seed in 0..TRIALS {
        for (at, found) in estimates(&model, properties, 100, 0.8, seed).iter().enumerate() {
            covered[at] += u64::from((found.lower..=found.upper).contains(&exact[at]));
        }
    }
    // 320 are expected, with a standard deviation of 8. Clopper-Pearson errs on the safe side, here by 13.
    assert!((309..=357).contains(&covered[0]) && covered[1..].iter().all(|it| (296..=344).contains(it)), "{covered:?}");
}

#[test]
fn estimates_agree_with_the_checker() {
    let chain = "atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0; big a = A; big b = B; big c = C;
        react ab = A -[2]-> B; react ba = B -[1]-> A; react bc = B -[1]-> C; react stay = A -[1]-> A;
        react idle = C | C -[1]-> C | C if !A in ctx; big s = A | A;";
    let properties = r#"rewards "r" "b" : count(b) / 2; [ab] true : 3; [] "c" : 1; endrewards
        P=? [ F<=2 "b" & !"a" ]; P=? [ "a" U[1,3] "c" ]; P=? [ !"c" U>=2 "b" ]; P=? [ G<=3 "a" ]; P=? [ F=2 "init" ];
        P=? [ "a" W "c" ]; P=? [ X X "c" ]; P=? [ (G F "c") & (F ("c" & "a" & (X !"a"))) ]; P=? [ F "deadlock" ];
        P=? [ F G "c" ]; P=? [ G ("b" => (X !"a")) ];
        R{"r"}=? [ C<=3 ]; R{"r"}=? [ I=2 ]; R{"r"}=? [ F "c" ]; R{"r"}=? [ F "b" & "c" ]; R{"states"}=? [ C<=9 ];
        R{"states"}=? [ F (count(c) = 2 & (X X "c")) ]; 1 - P=? [ F<=2 "c" ] / 2;"#;
    for (kind, idle) in [("pbrs", ""), ("pbrs", ", idle"), ("sbrs", ""), ("sbrs", ", idle")] {
        let system = format!("begin {kind} init s; rules = [{{ab, ba, bc, stay{idle}}}]; preds = {{c[2]}}; end");
        let model = load(&format!("{chain} {system}"));
        let space = crate::explore::explore(Arc::clone(&model)).unwrap();
        let bound = bind(&model, properties);
        let exact = check::check(&bound, &space, &check::Options::default()).unwrap();
        for ((found, exact), property) in
            estimates(&model, properties, 2000, 0.9999, 1).iter().zip(exact).zip(&bound.list)
        {
            let Answer::Number(exact) = exact.answer else { panic!("no number") };
            let meets = found.lower <= exact.upper && exact.lower <= found.upper;
            assert!(meets && found.value.is_some(), "{system}: {}: {found:?}, {exact:?}", property.written.text);
        }
    }
}

#[test]
fn a_state_that_only_loops_settles_a_total_reward() {
    let model = load(
        "atomic ctrl A = 0; atomic ctrl B = 0; big a = A; big b = B; react go = A -[1]-> B; react rest = B -[1]-> B;
         begin pbrs init a; rules = [{go, rest}]; end",
    );
    let properties = r#"rewards "once" "a" : 2; [go] true : 3; endrewards
        rewards "stay" "b" : 1; endrewards  rewards "loop" [rest] true : 1; endrewards
        R{"once"}=? [ C ]; R{"stay"}=? [ C ]; R{"loop"}=? [ C ];
        R{"stay"}=? [ C<=1000000000001 ]; R{"loop"}=? [ C<=51 ];"#;
    let (simulator, properties) = (Simulator::new(Arc::clone(&model)).unwrap(), bind(&model, properties));
    let mut totals = SampleTotals::new(5);
    let terms = Terms { cap: None, risk: Risk { whole: 0.05, is_sequential: false }, importance: &[] };
    let plan = SamplingPlan::new(&simulator, &properties, &terms);
    totals.sample((&plan.program, &plan.plain), &[0, 1, 2, 3, 4], 0..2, 0).unwrap();
    assert!(totals.tallies.iter().all(|tally| tally.undecided == 0));
    let values: Vec<_> = totals.tallies.iter().map(|it| if it.infinite { f64::INFINITY } else { it.mean() }).collect();
    assert_relative_eq!(values[..], [5.0, f64::INFINITY, f64::INFINITY, 1e12, 50.0][..], max_relative = 1e-14);
}

#[test]
fn the_threads_make_no_difference() {
    let model = load(DECAY);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| estimates(&model, r#"P=? [ F<=1 !"a" ]; R=? [ C<=1 ];"#, 3000, 0.95, 7))
    });
    assert_eq!(one, three);
    assert_ne!(one, estimates(&model, r#"P=? [ F<=1 !"a" ]; R=? [ C<=1 ];"#, 3000, 0.95, 8));
}

#[test]
fn a_ladder_gives_what_each_of_its_rungs_gives_alone() {
    let chain = "atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0; big a = A; big c = C; big s = A | A;
        react ab = A -[2]-> B; react ba = B -[1]-> A; react bc = B -[1]-> C;";
    let rewards = r#"rewards "r" "a" : 0.5; [ab] true : 3; endrewards rewards "e" [ba] true : 2; "c" : 1; endrewards"#;
    let shapes = [
        r#"P=? [ F<=# !"a" ]"#,
        r#"P=? [ G<=# !"c" ]"#,
        r#"P=? [ F=# "a" ]"#,
        r#"P=? [ !"c" U[1,#] !"a" ]"#,
        r#"R{"r"}=? [ C<=# ]"#,
        r#"R{"e"}=? [ I=# ]"#,
        r#"P=? [ F{"e"}<=# count(c) = 2 ]"#,
        r#"R{"r"}=? [ C{"e"}<=# ]"#,
    ];
    for (kind, shapes) in [("pbrs", &shapes[..]), ("sbrs", &shapes[..6])] {
        let model = load(&format!("{chain} begin {kind} init s; rules = [{{ab, ba, bc}}]; end"));
        let bounds = ["5", "1", "30", "2", "3"];
        let all = Vec::from_iter(shapes.iter().flat_map(|shape| bounds.map(|bound| shape.replace('#', bound))));
        let together = estimates(&model, &format!("{rewards} {}", all.join("; ")), 100, 0.9, 3);
        for (property, found) in all.iter().zip(together) {
            assert_eq!(estimates(&model, &format!("{rewards} {property}"), 100, 0.9, 3), [found], "{kind}: {property}");
        }
    }
}

#[test]
fn a_sequential_test_ends_early_and_errs_no_more_than_it_may() {
    const TRIALS: u64 = 300;
    let model = load(
        "atomic ctrl A = 0; atomic ctrl W = 0; big s = A; big won = W; react win = A -[3]-> W; react lose = A -[7]-> 1;
         begin pbrs init s; rules = [{win, lose}]; end",
    );
    // The first threshold is the value itself, so any decision about it comes from an interval that has missed.
    let properties = bind(&model, r#"P>=0.3 [ X "won" ]; P<0.8 [ F "won" ];"#);
    let (mut wrong, mut runs) = (0, 0);
    for seed in 0..TRIALS {
        let [close, clear] = &outcomes(&model, &properties, Effort::Width(0.15), 0.8, seed)[..] else { panic!() };
        wrong += u64::from(!close.answer.is_unknown());
        assert_eq!(clear.answer, Answer::Truth(Some(true)));
        assert_eq!(clear.basis.unwrap().estimator, Estimator::Sequential);
        runs += clear.basis.unwrap().runs;
    }
    assert!((15..=TRIALS / 5).contains(&wrong) && runs < 25 * TRIALS, "{wrong} {runs}");
}

#[test]
fn a_reward_is_bounded_from_above_only_by_all_its_runs() {
    // One run in a thousand earns nearly all of the mean, which is about 101.5.
    let model = load(
        "atomic fun ctrl N(n) = 0; big s = N(0); react one = N(0) -[500]-> N(1); react two = N(0) -[499]-> N(2);
         react much = N(0) -[1]-> N(100000); begin pbrs init s; rules = [{one, two, much}]; end",
    );
    let ask = |property: &str| {
        let properties = bind(&model, &format!("rewards true : sum(n for N(?n)); endrewards {property}"));
        outcomes(&model, &properties, Effort::Width(0.02), 0.95, 0).remove(0)
    };
    assert_eq!(ask("R<3 [ I=1 ]").answer, Answer::Truth(Some(false)));
    let exceeded = ask("R>1.1 [ I=1 ]");
    assert!(exceeded.answer == Answer::Truth(Some(true)) && exceeded.basis.unwrap().runs < 1000, "{exceeded:?}");
}

/// It rests, or circles for ever between two states or among three.
const FORK: &str = "atomic fun ctrl N(n) = 0; big s = N(0); fun big at(n) = N(n);
    react rest = N(0) -[1]-> N(1); react left = N(0) -[1]-> N(2); react right = N(0) -[2]-> N(4);
    react a = N(2) -[1]-> N(3); react b = N(3) -[3]-> N(2);
    react c = N(4) -[1]-> N(5); react d = N(5) -[2]-> N(6); react e = N(6) -[4]-> N(4); react f = N(6) -[1]-> N(5);";

#[test]
fn long_run_values_agree_with_the_checker_whichever_component_a_run_enters() {
    let properties =
        r#"rewards at(1) : 2; at(5) : 1; [a] true : 3; endrewards S=? [ at(1) | at(3) | at(6) ]; R=? [ S ];"#;
    for kind in ["pbrs", "sbrs"] {
        let model =
            load(&format!("{FORK} begin {kind} init s; rules = [{{rest, left, right, a, b, c, d, e, f}}]; end"));
        let (space, bound) = (crate::explore::explore(Arc::clone(&model)).unwrap(), bind(&model, properties));
        let options = Options { effort: Effort::Width(0.2), confidence: 0.999, seed: 1, max_steps: Some(800) };
        let found = estimate(Arc::clone(&model), None, &bound, &options).unwrap().outcomes;
        for (found, exact) in found.into_iter().zip(check::check(&bound, &space, &check::Options::default()).unwrap()) {
            assert!(found.notes[0].contains("approximate"), "{found:?}");
            let (found, exact) = (number(found), number(exact).value.unwrap());
            assert!(found.lower < exact && exact < found.upper, "{kind}: {found:?}, {exact}");
            assert!(found.upper - found.lower <= 0.2 * found.value.unwrap().max(1.0), "{kind}: {found:?}");
        }
    }
}

#[test]
fn batch_means_cover_a_long_run_value_about_as_often_as_they_claim() {
    const TRIALS: u64 = 100;
    let model = load(&format!("{FORK} big t = N(2); begin sbrs init t; rules = [{{a, b}}]; end"));
    let (properties, mut covered, mut known) = (bind(&model, "S=? [ at(3) ]"), 0, 0);
    for seed in 0..TRIALS {
        let options = Options { effort: Effort::Runs(16), confidence: 0.8, seed, max_steps: Some(320) };
        let found = number(estimate(Arc::clone(&model), None, &properties, &options).unwrap().outcomes.remove(0));
        known += u64::from(found.value.is_some());
        covered += u64::from(found.value.is_some() && (found.lower..=found.upper).contains(&0.25));
    }
    assert!(known >= 85 && (0.7..0.92).contains(&(covered as f64 / known as f64)), "{covered} of {known}");
}

#[test]
fn runs_that_still_drift_give_no_long_run_value() {
    // In the long run it is broken, but most runs of this length are not.
    let model = load(
        "atomic ctrl A = 0; atomic ctrl B = 0; atomic ctrl C = 0; big s = A; big a = A;
         react go = A -[1]-> B; react back = B -[1]-> A; react fail = B -[0.001]-> C;
         begin sbrs init s; rules = [{go, back, fail}]; end",
    );
    let [short, long] = [Some(400), None].map(|max_steps| {
        let options = Options { effort: Effort::Width(0.1), confidence: 0.95, seed: 0, max_steps };
        estimate(Arc::clone(&model), None, &bind(&model, r#"S=? [ "a" ]"#), &options).unwrap().outcomes.remove(0)
    });
    assert!(short.answer.is_unknown() && short.notes[0].contains("have not settled"), "{short:?}");
    assert_eq!(number(long).value, Some(0.0));
}
