//! Different ways to the same answer, on seeded random systems and formulas.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::toy::Toy;
use crate::check::{Options, check, check_sweep};
use crate::results::{Answer, Path};
use base::Kind;

const REWARDS: &str = r#"; rewards "a" : 1; "b" : 0.1; endrewards"#;

fn systems(kinds: &[Kind], count: u64) -> impl Iterator<Item = (Toy, ChaCha8Rng)> {
    (0..count).map(|seed| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        (Toy::random(kinds[seed as usize % kinds.len()], &mut rng), rng)
    })
}

fn label(rng: &mut impl Rng) -> String {
    format!("{}\"{}\"", ["", "!"].choose(rng).unwrap(), ["a", "b", "c"].choose(rng).unwrap())
}

fn ltl(rng: &mut impl Rng, depth: u32, steps: bool) -> String {
    if depth == 0 {
        return label(rng);
    }
    let smaller = rng.random_range(0..depth);
    let (a, b) = (ltl(rng, depth - 1, steps), ltl(rng, smaller, steps));
    let bound = if steps { ["", "", "", "", "<=2", ">=2", "[1,3]"].choose(rng).unwrap() } else { "" };
    match rng.random_range(0..11) {
        0 => format!("({a}) & ({b})"),
        1 => format!("({a}) | ({b})"),
        2 => format!("X ({a})"),
        3 => format!("F{bound} ({a})"),
        4 => format!("G{bound} ({a})"),
        5 => format!("G F ({a})"),
        6 => format!("F G ({a})"),
        7 => format!("({a}) U{bound} ({b})"),
        8 => format!("({b}) U{bound} ({a})"),
        9 => format!("({a}) W{bound} ({b})"),
        _ => format!("({b}) R{bound} ({a})"),
    }
}

#[test]
fn one_operator_means_the_same_with_an_automaton() {
    for (toy, mut rng) in systems(&[Kind::Dtmc, Kind::Mdp, Kind::Ctmc], 240) {
        let path = ltl(&mut rng, 1, toy.kind != Kind::Ctmc);
        let padded = format!("({path}) & (G F true) & (G F (\"a\" | (X !\"a\") | (X \"a\")))");
        for operator in ["Pmin=?", "Pmax=?", "A", "E"] {
            let [direct, product] = [&path, &padded].map(|path| toy.check(&format!("{operator} [ {path} ]")).answer);
            assert_eq!(direct, product, "{operator} {path} on {toy:?}");
        }
    }
}

#[test]
fn a_formula_and_its_negation_share_a_chain_s_paths() {
    for (toy, mut rng) in systems(&[Kind::Dtmc, Kind::Ctmc], 200) {
        let path = ltl(&mut rng, 3, toy.kind == Kind::Dtmc);
        assert_eq!(toy.exact(&format!("P=? [ {path} ] + P=? [ !({path}) ]")), "1", "{path} on {toy:?}");
    }
}

#[test]
fn strategies_attain_their_values() {
    for (toy, mut rng) in systems(&[Kind::Mdp], 150) {
        let (depth, a, b) = (rng.random_range(1..4), label(&mut rng), label(&mut rng));
        let rewarded =
            [format!("F {a}"), format!("F ({a} & (X {b}))"), "C<=3".into(), "I=2".into(), "C".into(), "S".into()];
        for (letter, body) in
            [('P', ltl(&mut rng, depth, true)), ('R', rewarded.choose(&mut rng).unwrap().clone()), ('S', a)]
        {
            for optimum in ["min", "max"] {
                let text = format!("{letter}{optimum}=? [ {body} ]{REWARDS}");
                assert_eq!(toy.induced(&text).exact(&text), toy.exact(&text), "{text} on {toy:?}");
            }
        }
    }
}

#[test]
fn no_memoryless_strategy_beats_the_optimum() {
    for (toy, mut rng) in systems(&[Kind::Mdp], 100) {
        let path = ltl(&mut rng, 3, true);
        let [least, greatest] =
            ["min", "max"].map(|optimum| toy.estimate(&format!("P{optimum}=? [ {path} ]")).exact.unwrap());
        for _ in 0..4 {
            let choices = toy.choices.iter().map(|own| own.choose(&mut rng).cloned().into_iter().collect()).collect();
            let value =
                Toy::new(Kind::Dtmc, toy.labels.clone(), choices).estimate(&format!("P=? [ {path} ]")).exact.unwrap();
            assert!(least <= value && value <= greatest, "{path} on {toy:?}");
        }
    }
}

/// A system with the one path that follows the explanation, and then the first transitions.
fn replay(toy: &Toy, explanation: &Path) -> Toy {
    let successors = |state: usize| -> Vec<usize> {
        let all: Vec<usize> = toy.choices[state].iter().flatten().map(|entry| entry.0).collect();
        if all.is_empty() { vec![state] } else { all }
    };
    let mut states: Vec<usize> = explanation.steps.iter().map(|step| step.state).collect();
    assert!(states.windows(2).all(|step| successors(step[0]).contains(&step[1])));
    let knot = explanation.cycle.unwrap_or_else(|| {
        let end = states.len() - 1;
        loop {
            states.push(successors(states[states.len() - 1])[0]);
            if let Some(at) = (end..states.len() - 1).find(|&at| states[at] == states[states.len() - 1]) {
                return at;
            }
        }
    });
    assert_eq!(states.pop(), Some(states[knot]));
    let next = |at: usize| vec![vec![(if at + 1 == states.len() { knot } else { at + 1 }, 1)]];
    Toy::new(
        Kind::Dtmc,
        states.iter().map(|&state| toy.labels[state].clone()).collect(),
        (0..states.len()).map(next).collect(),
    )
}

#[test]
fn a_counterexample_breaks_its_formula() {
    let mut counterexamples = 0;
    for (toy, mut rng) in systems(&[Kind::Dtmc, Kind::Mdp], 300) {
        let depth = rng.random_range(1..4);
        let path = ltl(&mut rng, depth, true);
        let outcome = toy.check(&format!("A [ {path} ]"));
        if outcome.answer == Answer::Truth(Some(true)) {
            assert_eq!(toy.exact(&format!("Pmin=? [ {path} ]")), "1", "{path} on {toy:?}");
        } else {
            let explanation = outcome.path.unwrap_or_else(|| panic!("{path} on {toy:?}"));
            assert_eq!(replay(&toy, &explanation).exact(&format!("P=? [ {path} ]")), "0", "{path} on {toy:?}");
            counterexamples += 1;
        }
        let path = format!("{} U<=1000000 {}", label(&mut rng), label(&mut rng));
        let outcome = toy.check(&format!("A [ {path} ]"));
        if outcome.answer == Answer::Truth(Some(false)) {
            let replayed = replay(&toy, &outcome.path.unwrap_or_else(|| panic!("{path} on {toy:?}")));
            assert_eq!(replayed.truth(&format!("E [ {path} ]")), Some(false), "{path} on {toy:?}");
        }
    }
    assert!(counterexamples > 100);
}

#[test]
fn a_stopped_exploration_never_contradicts_the_whole() {
    let mut decided = 0;
    for (toy, mut rng) in systems(&[Kind::Dtmc, Kind::Mdp, Kind::Ctmc], 150) {
        let cut = toy.cut(rng.random_range(1..toy.labels.len()));
        if crate::system::System::unexplored(&cut).is_clear() {
            continue;
        }
        let (a, b, optimum) = (label(&mut rng), label(&mut rng), ["min", "max"].choose(&mut rng).unwrap());
        let [simple, path] = [1, 2].map(|depth| ltl(&mut rng, depth, toy.kind != Kind::Ctmc));
        let nested = format!("(P>0.4 [ {simple} ])");
        let window = ["<=2", ">=1", "[1,2]", "=2"].choose(&mut rng).unwrap();
        let rewarded =
            [format!("F {a}"), format!("{a} U (X {nested})"), "C<=2".into(), "I=1".into(), "C".into(), "S".into()];
        let filter = ["min", "max", "sum", "avg", "first"].choose(&mut rng).unwrap();
        let texts = [
            format!("P{optimum}=? [ {simple} ]"),
            format!("P{optimum}=? [ {path} ]"),
            format!("P{optimum}=? [ {a} U{window} {nested} ]"),
            format!("P{optimum}=? [ {nested} R{window} \"deadlock\" ]"),
            format!("P{optimum}=? [ G F !{nested} ]"),
            format!("S{optimum}=? [ {a} | {nested} ]"),
            format!("R{optimum}=? [ {} ]{REWARDS}", rewarded.choose(&mut rng).unwrap()),
            format!("R>0 [ {} ]{REWARDS}", rewarded.choose(&mut rng).unwrap()),
            format!("A [ {simple} ]"),
            format!("E [ {path} ]"),
            format!("P>=1 [ {path} ]"),
            format!("filter(forall, {a} => P>=1/2 [ {simple} ], \"init\")"),
            format!("P<1/3 [ {path} ]"),
            format!("filter(count, {a}, {nested})"),
            format!("filter(forall, {a}, {b})"),
            format!("filter(argmax, P{optimum}=? [ {simple} ])"),
            format!("filter({filter}, P{optimum}=? [ {simple} ], \"init\" | {nested})"),
        ];
        for text in texts {
            match (cut.check(&text).answer, toy.check(&text).answer) {
                (Answer::Number(part), Answer::Number(whole)) => {
                    assert!(
                        part.lower <= whole.upper && whole.lower <= part.upper,
                        "{text}: {part:?} {whole:?} on {cut:?}"
                    );
                    decided += usize::from(part.value.is_some());
                }
                (part, whole) => assert!(part.is_unknown() || part == whole, "{text} on {cut:?}"),
            }
        }
    }
    assert!(decided > 100);
}

#[test]
fn a_sweep_agrees_with_its_points() {
    for (toy, _) in systems(&[Kind::Dtmc, Kind::Mdp, Kind::Ctmc], 12) {
        let text = |k| {
            format!(
                r#"Pmax=? [ "a" U<={k} "b" ]; 1 - Pmin=? [ G<={k} "c" ]; Rmin=? [ C<={k} ]; Rmax=? [ I={k} ]{REWARDS}"#
            )
        };
        let variants = [3, 0, 7, 1].map(|k| toy.bind(&text(k)));
        let together = check_sweep(&variants.each_ref(), &toy, &Options::default()).unwrap();
        for (variant, together) in variants.iter().zip(together) {
            for (alone, together) in check(variant, &toy, &Options::default()).unwrap().into_iter().zip(together) {
                let (Answer::Number(alone), Answer::Number(together)) = (alone.answer, together.answer) else {
                    panic!()
                };
                assert!(together.value.is_some() && together.lower <= alone.upper && alone.lower <= together.upper);
            }
        }
    }
}
