//! Answers worked out by hand, and mistakes that checkers are known to make.

use approx::assert_relative_eq;

use super::toy::Toy;
use crate::check::problem::SOLVES;
use crate::check::{Options, answers_by_state, check, check_sweep};
use crate::results::{Answer, Evidence};
use base::{Kind, Stop};

/// Tosses a fair coin until it shows `a`.
fn coin(kind: Kind) -> Toy {
    Toy::parse(kind, &[": 0 1", "a:"])
}

/// Ends in `a` with probability 1/10, in `b` with 2/10 and in `c` with 7/10.
fn tenths() -> Toy {
    Toy::parse(Kind::Dtmc, &[": 1 2*2 3*7", "a:", "bb:", "c:"])
}

fn path(toy: &Toy, text: &str) -> (Evidence, Vec<usize>, Option<usize>) {
    let explanation = toy.check(text).path.expect(text);
    (explanation.evidence, explanation.steps[1..].iter().map(|step| step.state).collect(), explanation.cycle)
}

#[test]
fn a_tie_is_decided_in_rationals() {
    for (relation, truth) in [(">=", true), (">", false), ("<=", true), ("<", false)] {
        assert_eq!(tenths().truth(&format!(r#"P{relation}0.3 [ F "a" | "b" ]"#)), Some(truth));
    }
    assert_eq!(tenths().truth(r#"P>=0.30000000000000000001 [ F "a" | "b" ]"#), Some(false));
    assert_eq!(tenths().truth(r#"P=? [ F "a" ] * 2 = P=? [ F "b" ]"#), Some(true));
    assert_eq!(tenths().truth(r#"R>=0.1 [ X true ]; rewards [] true : 0.1; endrewards"#), Some(true));
}

#[test]
fn a_tie_without_a_rational_form_is_unknown() {
    let outcome = coin(Kind::Ctmc).check(r#"P>=0.63212055882855767840447622983853913255 [ F<=1 "a" ]"#);
    assert_eq!(outcome.answer, Answer::Truth(None));
    assert!(outcome.notes[0].contains("time bound"), "{:?}", outcome.notes);
}

#[test]
fn numbers_with_the_same_bounds_are_not_taken_for_equal() {
    assert_eq!(tenths().truth("pow(2.1, 0.5) < pow(2.1 + 1e-30, 0.5)"), Some(true));
    assert_eq!(tenths().truth("x + pow(2.1, 0.5) = x + pow(2.1 + 1e-30, 0.5)"), Some(false));
    assert_eq!(tenths().truth("x + pow(2.1, 0.5) = x + pow(2.1 + 1e-4000, 0.5)"), None);
    assert_eq!(coin(Kind::Ctmc).truth(r#"Pmin=? [ F<=1 "a" ] = Pmax=? [ F<=1 "a" ]"#), Some(true));
}

#[test]
fn a_bounded_path_never_becomes_certain() {
    for kind in [Kind::Dtmc, Kind::Ctmc] {
        assert_eq!(coin(kind).truth(r#"P>=1 [ F<=5000 "a" ]"#), Some(false));
        assert_eq!(coin(kind).truth(r#"P>0 [ G<=5000 !"a" ]"#), Some(true));
        assert_eq!(coin(kind).truth(r#"P>=1 [ F "a" ] & !A [ F "a" ]"#), Some(true));
    }
}

#[test]
fn subtraction_keeps_the_precision() {
    let answer = coin(Kind::Dtmc).try_check(r#"1e20 * (1 - P=? [ F<=70 "a" ])"#, &Options::default()).unwrap().answer;
    let Answer::Number(estimate) = answer else { panic!() };
    assert_relative_eq!(estimate.value.unwrap(), 1e20 / 2f64.powi(70), max_relative = 1e-6);
}

#[test]
fn time_zero_is_the_first_state() {
    let toy = Toy::parse(Kind::Ctmc, &["a: 1*2", "b:"]);
    for (text, value) in [
        (r#"P=? [ F<=0 "a" ]"#, "1"),
        (r#"P=? [ F<=0 "b" ]"#, "0"),
        (r#"P=? [ F<0 "a" ]"#, "0"),
        (r#"P=? [ F>=0 "a" ]"#, "1"),
        (r#"P=? [ F>=0 "b" ]"#, "1"),
        (r#"P=? [ false U>=0 "a" ]"#, "1"),
        (r#"P=? [ false U>0 "a" ]"#, "0"),
        (r#"R=? [ C<=0 ]; rewards true : 3; endrewards"#, "0"),
        (r#"R=? [ I=0 ]; rewards "a" : 3; endrewards"#, "3"),
    ] {
        assert_eq!(toy.exact(text), value, "{text}");
    }
}

#[test]
fn state_formulas_may_surround_a_time_bound() {
    let (toy, soon) = (coin(Kind::Ctmc), 1.0 - (-1f64).exp());
    for (path, value) in [
        (r#""init" => (F<=1 "a")"#, soon),
        (r#""a" => (F<=1 "a")"#, 1.0),
        (r#""a" & (F<=1 "a")"#, 0.0),
        (r#""a" <=> (F<=1 "a")"#, 1.0 - soon),
    ] {
        assert_relative_eq!(toy.estimate(&format!("P=? [ {path} ]")).value.unwrap(), value, max_relative = 1e-6);
        assert_eq!(toy.truth(&format!("P>0.5 [ {path} ]")), Some(value > 0.5));
    }
    assert_eq!(toy.truth(r#"P>=1 [ "init" & (F<=5000 "a") ]"#), Some(false));
}

#[test]
fn state_formulas_may_surround_a_long_bound() {
    let toy = Toy::parse(Kind::Mdp, &[": 1 2 | 1 2*3", "a:", ":"]);
    for (optimum, value) in [("min", 0.5), ("max", 0.75)] {
        let estimate = toy.try_check(&format!(r#"P{optimum}=? [ "init" => (G<=1e6 !"a") ]"#), &Options::default());
        let Answer::Number(estimate) = estimate.unwrap().answer else { panic!() };
        assert_relative_eq!(estimate.value.unwrap(), value, max_relative = 1e-6);
    }
}

#[test]
fn a_timed_probability_near_one_keeps_its_last_digits() {
    let toy = coin(Kind::Ctmc);
    let rest = toy.estimate(r#"1 - P=? [ F<=30 "a" ]"#);
    assert!(rest.value.is_some() && (rest.lower..=rest.upper).contains(&(-30f64).exp()), "{rest:?}");
    assert_eq!(toy.truth(r#"P>=1-1e-13 [ F<=30 "a" ]"#), Some(true));
    assert_eq!(toy.truth(r#"P>=1-9e-14 [ F<=30 "a" ]"#), Some(false));
}

#[test]
fn the_explored_part_decides_a_threshold_that_it_just_meets() {
    // The chance of `a` is from 1/10 to 3/10, by what follows state 3.
    let toy = Toy::parse(Kind::Dtmc, &[": 1 2*7 3*2", "a:", ":", ": 1"]).cut(3);
    for (threshold, truth) in [
        (">=0.1", Some(true)),
        ("<0.1", Some(false)),
        (">0.1", None),
        ("<=0.3", Some(true)),
        (">0.3", Some(false)),
        (">=0.3", None),
        (">=0.1000000000000000001", None),
    ] {
        assert_eq!(toy.truth(&format!(r#"P{threshold} [ F "a" ]"#)), truth, "{threshold}");
    }
}

#[test]
fn many_promises_need_no_guesses() {
    let ring: Vec<String> = (0..30).map(|state| format!(": {}", (state + 1) % 30)).collect();
    let ring: Vec<&str> = ring.iter().map(String::as_str).collect();
    let all = |part: fn(usize) -> String| (0..30).map(part).collect::<Vec<_>>().join(" & ");
    let (recurrence, response) =
        (all(|n| format!("(G F x = {n})")), all(|n| format!("(G (x = {n} => (F x = {n} / 2)))")));
    assert_eq!(Toy::parse(Kind::Mdp, &ring).exact(&format!("Pmax=? [ {recurrence} ]")), "1");
    assert_eq!(Toy::parse(Kind::Dtmc, &ring).exact(&format!("P=? [ {} ]", response.replace(" / 2", " * 0"))), "1");
    assert_eq!(Toy::parse(Kind::Dtmc, &ring).exact(&format!("P=? [ {response} ]")), "0");
}

#[test]
fn a_short_time_earns_its_share() {
    let earned = coin(Kind::Ctmc).estimate(r#"R=? [ C<=1e-12 ]; rewards !"a" : 1e6; endrewards"#);
    assert_relative_eq!(earned.value.unwrap(), 1e-6, max_relative = 1e-6);
}

#[test]
fn the_loop_of_a_deadlock_earns_only_its_state_reward() {
    assert_eq!(coin(Kind::Dtmc).exact("R=? [ C ]; rewards [] true : 1; endrewards"), "2");
    assert_eq!(coin(Kind::Ctmc).exact("R=? [ S ]; rewards [] true : 1; true : 5; endrewards"), "5");
    assert_eq!(coin(Kind::Dtmc).exact(r#"R=? [ C ]; rewards "deadlock" : 1; endrewards"#), "inf");
}

#[test]
fn a_step_s_reward_needs_a_value_only_where_the_step_is_taken() {
    assert_eq!(coin(Kind::Dtmc).exact("R=? [ C ]; rewards [] true : 3 / (1 - x); endrewards"), "6");
    assert_eq!(coin(Kind::Dtmc).exact("R=? [ C ]; rewards [] true : 1 - 2 * x; endrewards"), "2");
}

#[test]
fn a_strategy_does_not_loop_for_ever() {
    let toy = Toy::parse(Kind::Mdp, &[": 0 | 1", ": 0 | 1 | 2", "a:"]);
    assert_eq!(toy.induced(r#"Pmax=? [ F "a" ]"#).exact(r#"P=? [ F "a" ]"#), "1");
    let [free, paid] = ["false", "true"].map(|guard| format!(r#"=? [ F "a" ]; rewards {guard} : 1; endrewards"#));
    assert_eq!(toy.induced(&format!("Rmin{free}")).exact(&format!("R{free}")), "0");
    assert_eq!(toy.induced(&format!("Rmax{paid}")).exact(&format!("R{paid}")), "inf");
}

#[test]
fn a_strategy_remembers_whose_turn_it_is() {
    let toy = Toy::parse(Kind::Mdp, &[": 1 | 2", "a: 0", "b: 0"]);
    let text = r#"Pmax=? [ (G F "a") & (G F "b") ]"#;
    assert!(toy.check(text).strategy.unwrap().has_memory);
    assert_eq!(toy.induced(text).exact(text), "1");
}

#[test]
fn an_automaton_does_not_guess_the_next_toss() {
    let toy = Toy::parse(Kind::Mdp, &["a: 0 1", ": 0 1"]);
    assert_eq!(toy.exact(r#"Pmax=? [ (G F "a") & (G ((X "a") | (X !"a"))) ]"#), "1");
    assert_eq!(toy.exact(r#"Pmax=? [ (X "a") & (G F !"a") ]"#), "1/2");
    assert_eq!(toy.exact(r#"Pmax=? [ F G "a" ]"#), "0");
    assert_eq!(toy.truth(r#"E [ F G "a" ]"#), Some(true));
}

#[test]
fn a_stopped_check_gives_bounds_and_no_number() {
    let options = Options::default();
    options.limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    let toy = Toy::parse(Kind::Dtmc, &[": 1 2", ": 0 3", "a: 2", ": 3"]);
    let outcome = toy.try_check(r#"P=? [ G F "a" ]"#, &options).unwrap();
    let Answer::Number(estimate) = outcome.answer else { panic!() };
    assert!(estimate.value.is_none() && estimate.lower <= 2.0 / 3.0 && 2.0 / 3.0 <= estimate.upper);
    assert!(outcome.notes[0].contains("stopped"));
    assert_eq!(outcome.stop, Some(Stop::Interrupt));
}

#[test]
fn filters_combine_their_states() {
    for (filter, value) in [
        (r#"min, P=? [ F !"c" & !"init" ], !"c""#, "3/10"),
        (r#"max, count("b") + x"#, "4"),
        (r#"sum, P=? [ F "a" ]"#, "11/10"),
        (r#"avg, P=? [ F "a" ]"#, "11/40"),
        (r#"count, P>0 [ F "a" ]"#, "2"),
        (r#"first, x, "deadlock""#, "1"),
        (r#"state, x, "c""#, "3"),
        (r#"sum, x, filter(argmin, P=? [ F "a" ])"#, "5"),
        (r#"sum, x, filter(argmax, P=? [ F "a" | "b" ] * (x = 0 ? 10 : 3))"#, "3"),
        (r#"sum, x, false"#, "0"),
    ] {
        assert_eq!(tenths().exact(&format!("filter({filter})")), value, "{filter}");
    }
    assert_eq!(tenths().truth(r#"filter(forall, "deadlock", x > 0) & !filter(exists, "a" & "b")"#), Some(true));
    let Answer::Range(least, greatest) = tenths().check("filter(range, x, x > 0)").answer else { panic!() };
    assert_eq!((least.value, greatest.value), (Some(1.0), Some(3.0)));
    let listed = |text| tenths().check(text).printed.iter().map(|entry| entry.0).collect::<Vec<_>>();
    assert_eq!(listed(r#"filter(print, P=? [ F "a" ])"#), [0, 1]);
    assert_eq!(listed(r#"filter(printall, "a", x > 1)"#), [2, 3]);
}

#[test]
fn mistakes_that_need_the_states_have_a_place() {
    for (text, words) in [
        ("filter(state, x, x > 0)", "selects 3"),
        ("filter(min, x, false)", "no state"),
        ("R=? [ S ]; rewards true : 2 - x; endrewards", "negative (-1) in state 3"),
        ("R=? [ C ]; rewards [] true : 1e-310; endrewards", "too small"),
        ("R=? [ S ]; rewards true : 1 / x; endrewards", "infinite in state 0"),
    ] {
        let error = tenths().try_check(text, &Options::default()).unwrap_err();
        assert!(error.message.contains(words) && error.span.is_some(), "{error}");
    }
}

#[test]
fn explanations_are_short_or_probable() {
    let toy = Toy::parse(Kind::Dtmc, &[": 1*9 4", ": 2", "b: 1 3*9", ": 4", "a:"]);
    assert_eq!(path(&toy, r#"A [ G !"a" ]"#), (Evidence::Counterexample, vec![4], None));
    assert_eq!(path(&toy, r#"filter(forall, !"b")"#), (Evidence::Counterexample, vec![1, 2], None));
    assert_eq!(path(&toy, r#""init" => A [ F "a" ]"#), (Evidence::Counterexample, vec![1, 2, 1], Some(1)));
    assert_eq!(path(&toy, r#"A [ F<=1e9 "a" ]"#), (Evidence::Counterexample, vec![1, 2, 1], Some(1)));
    assert_eq!(path(&toy, r#"A [ !"b" U<=1e9 "a" ]"#), (Evidence::Counterexample, vec![1, 2], None));
    assert_eq!(path(&toy, r#"E [ (F "a") & (F "b") ]"#), (Evidence::Witness, vec![1, 2, 3, 4], None));
    assert!(toy.check(r#"P=? [ G !"a" ] != 0"#).path.is_none());
    for (text, states, probability) in [
        (r#"P<0.5 [ F "a" ]"#, vec![1, 2, 3, 4], 0.81),
        (r#"P>0.5 [ G !"a" ]"#, vec![1, 2, 3, 4], 0.81),
        (r#"P<0.05 [ F<=3 "a" ]"#, vec![4], 0.1),
        (r#"P<0.05 [ X "a" ]"#, vec![4], 0.1),
        (r#"P<0.05 [ F[2,3] "a" ]"#, vec![4, 4], 0.1),
        (r#"P<0.05 [ F>=3 "b" ]"#, vec![1, 2, 1, 2], 0.09),
    ] {
        let (Evidence::MostProbable(found), path, None) = path(&toy, text) else { panic!("{text}") };
        assert_eq!(path, states);
        assert_relative_eq!(found, probability, max_relative = 1e-12);
    }
}

/// Written out, the sum has 2^100 terms.
#[test]
fn a_shared_formula_is_evaluated_once() {
    let doubling: String = (0..100).map(|n| format!("formula f{} = (f{n} + 1) + (f{n} - 1);", n + 1)).collect();
    assert_eq!(tenths().exact(&format!("formula f0 = x; {doubling} filter(max, f100) / pow(2, 100)")), "3");
}

#[test]
fn the_deepest_formulas_fit_a_thread_s_stack() {
    let nested =
        |open: &str, core: &str, close: &str, depth| format!("{}{core}{}", open.repeat(depth), close.repeat(depth));
    let toy = coin(Kind::Dtmc);
    assert_eq!(toy.exact(&nested("(1 + ", "x", ")", 990)), "990");
    assert_eq!(toy.truth(&nested("(\"a\" | (x < 9 & ", "\"init\"", "))", 490)), Some(true));
    assert_eq!(toy.exact(&nested("((", "x", " > 5) ? 0 : 1)", 245)), "1");
    assert_eq!(toy.truth(&nested("P>0.1 [ X X ", "\"a\"", " ]", 66)), Some(true));
    assert_eq!(toy.truth(&format!("P>0 [ {} ]", nested("X ", "\"a\"", "", 980))), Some(true));
}

#[test]
fn a_property_has_an_answer_in_every_state() {
    let toy = tenths();
    let properties = toy.bind(r#"const double p = 1 / 4; const bool b = p < 1; const n = 2; P>=0.1 [ F "a" ]"#);
    let answers = answers_by_state(&properties, &properties.list[0], &toy, &Options::default()).unwrap();
    assert_eq!(answers, [true, true, false, false].map(|truth| Answer::Truth(Some(truth))));
    let constants: Vec<_> = properties.constants.iter().map(|(name, text)| format!("{name}={text}")).collect();
    assert_eq!(constants, ["p=0.25", "b=true", "n=2"]);
}

#[test]
fn atoms_that_a_limit_cuts_short_are_unknown() {
    let mut toy = tenths();
    toy.is_slow = true;
    for (text, lower, upper) in [
        (r#"P=? [ F "a" | x = 3 ]"#, 0.7, 1.0),
        (r#"P=? [ G F "a" ]"#, 0.0, 1.0),
        (r#"count("b")"#, 0.0, f64::INFINITY),
        (r#"filter(count, "a")"#, 0.0, 4.0),
        (r#"R=? [ C<=2 ]; rewards "a" : 1; endrewards"#, 0.0, f64::INFINITY),
        (r#"R=? [ C<=2 ]; rewards true : count("b"); endrewards"#, 0.0, f64::INFINITY),
    ] {
        let outcome = toy.check(text);
        let Answer::Number(estimate) = &outcome.answer else { panic!() };
        assert_eq!((estimate.value, estimate.upper, outcome.stop), (None, upper, Some(Stop::Time)), "{text}");
        assert_relative_eq!(estimate.lower, lower, max_relative = 1e-6);
        assert!(outcome.warnings.is_empty(), "{text}");
    }
    assert_eq!(toy.truth(r#"A [ G !"a" ]"#), None);
    let settled = toy.check(r#"P>=0.5 [ F "a" | x = 3 ]"#);
    assert_eq!((settled.answer, settled.stop), (Answer::Truth(Some(true)), None));
}

#[test]
fn a_strategy_that_a_limit_stops_names_the_limit() {
    let toy = Toy::parse(Kind::Mdp, &[": 0 1 | 0 2", "a:", ":"]);
    let (text, options) = (r#"Pmax=? [ F<=5000 "a" ]"#, Options { strategies: true, ..Options::default() });
    let whole = toy.try_check(text, &options).unwrap();
    assert!(whole.strategy.is_some() && whole.stop.is_none());
    options.limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    let stopped = toy.try_check(text, &options).unwrap();
    assert_eq!((stopped.answer, stopped.strategy, stopped.stop), (whole.answer, None, Some(Stop::Interrupt)));
    assert_eq!(stopped.notes, ["no strategy is given: an interrupt stopped the search for one"]);
}

#[test]
fn a_sweep_over_a_bound_takes_one_pass_under_any_operator() {
    let toy = Toy::parse(Kind::Ctmc, &[": 1*2 3", "b: 0 2", "a: 1", "c: 0"]);
    for (text, passes) in [
        (r#"P=? [ F<=t "a" ]"#, 1),
        (r#"filter(avg, P=? [ F<=t "a" ], "b" | "c")"#, 1),
        (r#"filter(range, R=? [ C<=t ]); rewards "a" : 1; endrewards"#, 1),
        (r#"max(P=? [ G<=t !"a" ], 0.2)"#, 1),
        (r#"filter(count, !"a" & P>0.3 [ F<=t "a" ])"#, 1),
        (r#"E [ X P>0.3 [ F<=t "a" ] ]"#, 1),
        // The states differ from run to run: one pass, two runs alone, and then one pass over all states.
        (r#"filter(state, P=? [ F<=t "a" ], x = mod(t * 10, 4))"#, 4),
    ] {
        let variants: Vec<_> = (1..=20).map(|t| toy.bind(&format!("const double t = {t} / 10; {text}"))).collect();
        let options = Options { explain: false, ..Options::default() };
        SOLVES.set(0);
        let together = check_sweep(&variants.iter().collect::<Vec<_>>(), &toy, &options).unwrap();
        assert_eq!(SOLVES.get(), passes, "{text}");
        for (variant, together) in variants.iter().zip(together) {
            match (&check(variant, &toy, &options).unwrap()[0].answer, &together[0].answer) {
                (Answer::Number(a), Answer::Number(b)) | (Answer::Range(_, a), Answer::Range(_, b)) => {
                    assert_relative_eq!(a.value.unwrap(), b.value.unwrap(), max_relative = 2e-6);
                }
                (alone, together) => assert!(alone == together && !alone.is_unknown(), "{text}"),
            }
        }
    }
}

#[test]
fn several_initial_states_are_filtered_as_in_prism() {
    let mut toy = Toy::parse(Kind::Mdp, &[": 2", ": 2 3*3", "a:", "b:"]);
    toy.initial = vec![0, 1];
    assert_eq!(toy.exact(r#"filter(count, "init")"#), "2");
    assert_eq!(toy.truth(r#"P>=0.25 [ F "a" ]"#), Some(true));
    assert_eq!(toy.truth(r#"P>=0.5 [ F "a" ]"#), Some(false));
    let outcome = toy.check(r#"Pmax=? [ F "a" ]"#);
    let Answer::Range(least, greatest) = outcome.answer else { panic!() };
    assert_eq!((least.value, greatest.value, outcome.strategy), (Some(0.25), Some(1.0), None));
    assert!(outcome.notes[0].contains("several initial states"));
    let steps = toy.check(r#"A [ G !"b" ]"#).path.unwrap().steps;
    assert_eq!(steps.iter().map(|step| step.state).collect::<Vec<_>>(), [1, 3]);
}
