//! The automata against the meaning of LTL on lassos.

use fixedbitset::FixedBitSet;
use hashbrown::HashSet;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Automaton, Location, TooLarge, Verdict};
use crate::{Formulas, Id, Kind, Labels, Node, Request, read};

const LABELS: [&str; 3] = ["a", "b", "c"];

/// For each position, a bit for each label. After the last comes `knot` again.
#[derive(Debug)]
struct Lasso {
    states: Vec<u8>,
    knot: usize,
}

impl Lasso {
    fn random(rng: &mut impl Rng) -> Self {
        let len = rng.random_range(1..7);
        Self { states: (0..len).map(|_| rng.random_range(0..8)).collect(), knot: rng.random_range(0..len) }
    }

    fn after(&self, position: usize, steps: usize) -> usize {
        (0..steps).fold(position, |at, _| if at + 1 == self.states.len() { self.knot } else { at + 1 })
    }
}

/// The text of a formula, and its truth at each position of each lasso, straight from the definitions.
fn random_formula(rng: &mut impl Rng, depth: u32, lassos: &[Lasso]) -> (String, Vec<Vec<bool>>) {
    let table = |truth: &dyn Fn(usize, usize) -> bool| -> Vec<Vec<bool>> {
        lassos.iter().enumerate().map(|(l, lasso)| (0..lasso.states.len()).map(|at| truth(l, at)).collect()).collect()
    };
    if depth == 0 {
        return match rng.random_range(0..14) {
            12 => ("true".into(), table(&|_, _| true)),
            13 => ("false".into(), table(&|_, _| false)),
            n => (format!("\"{}\"", LABELS[n % 3]), table(&|l, at| lassos[l].states[at] >> (n % 3) & 1 == 1)),
        };
    }
    let (a, p) = random_formula(rng, depth - 1, lassos);
    let smaller = rng.random_range(0..depth);
    let (b, q) = random_formula(rng, smaller, lassos);
    // No lasso is longer than 6, so 12 steps stand for any number.
    let (bound, from, to) = match (rng.random_range(0..12), rng.random_range(0..3), rng.random_range(0..3)) {
        (0, k, _) => (format!("<={k}"), 0, k),
        (1, k, _) => (format!(">{k}"), k + 1, 12),
        (2, k, more) => (format!("[{k},{}]", k + more), k, k + more),
        _ => (String::new(), 0, 12),
    };
    let until = |l: usize, at, (from, to), stay: &dyn Fn(usize) -> bool, goal: &dyn Fn(usize) -> bool| {
        (from..=to).any(|k| goal(lassos[l].after(at, k)) && (0..k).all(|i| stay(lassos[l].after(at, i))))
    };
    let window = (from, to);
    match rng.random_range(0..15) {
        0 => (format!("!({a})"), table(&|l, at| !p[l][at])),
        1 => (format!("({a}) & ({b})"), table(&|l, at| p[l][at] && q[l][at])),
        2 => (format!("({a}) | ({b})"), table(&|l, at| p[l][at] || q[l][at])),
        3 => (format!("({a}) <=> ({b})"), table(&|l, at| p[l][at] == q[l][at])),
        4 => (format!("X ({a})"), table(&|l, at| p[l][lassos[l].after(at, 1)])),
        5 | 6 => (format!("F{bound} ({a})"), table(&|l, at| until(l, at, window, &|_| true, &|i| p[l][i]))),
        7 | 8 => (format!("G{bound} ({a})"), table(&|l, at| !until(l, at, window, &|_| true, &|i| !p[l][i]))),
        9 => (format!("({a}) U{bound} ({b})"), table(&|l, at| until(l, at, window, &|i| p[l][i], &|i| q[l][i]))),
        10 => (format!("({b}) U{bound} ({a})"), table(&|l, at| until(l, at, window, &|i| q[l][i], &|i| p[l][i]))),
        11 => (format!("({b}) R{bound} ({a})"), table(&|l, at| !until(l, at, window, &|i| !q[l][i], &|i| !p[l][i]))),
        12 => (format!("G F ({a})"), table(&|l, _| p[l][lassos[l].knot..].contains(&true))),
        13 => (format!("F G ({a})"), table(&|l, _| !p[l][lassos[l].knot..].contains(&false))),
        _ => {
            let always = |l: usize, at| (0..=12).all(|k| p[l][lassos[l].after(at, k)]);
            let weak = |l: usize, at| always(l, at) || until(l, at, (0, 12), &|i| p[l][i], &|i| q[l][i]);
            (format!("({a}) W ({b})"), table(&weak))
        }
    }
}

fn path(text: &str) -> (Formulas, Id) {
    let text = format!("E [ {text} ]");
    let read =
        read(&Request { texts: &[&text], ..Request::default() }, &mut Labels { kind: Kind::Dtmc, names: &LABELS })
            .unwrap();
    let Node::Exists(path) = read.formulas[read.properties[0].formula] else { panic!("{text}") };
    (read.formulas, path)
}

fn holds(formulas: &Formulas, id: Id, state: u8) -> bool {
    match &formulas[id] {
        Node::Truth(truth) => *truth,
        Node::Holds(atom) => state >> atom.0 & 1 == 1,
        Node::Not(operand) => !holds(formulas, *operand, state),
        Node::And(all) => all.iter().all(|&id| holds(formulas, id, state)),
        Node::Or(any) => any.iter().any(|&id| holds(formulas, id, state)),
        other => panic!("{other:?}"),
    }
}

fn step(automaton: &mut Automaton, formulas: &Formulas, from: Location, state: u8) -> Location {
    let literals = automaton.literals().iter().enumerate();
    let true_ones = literals.filter(|(_, literal)| holds(formulas, literal.formula, state) != literal.negated);
    let letter: FixedBitSet = true_ones.map(|(position, _)| position).collect();
    automaton.step(from, &letter).unwrap()
}

/// The positions and locations that a run without jumps comes back to for ever.
fn cycle(
    automaton: &mut Automaton,
    formulas: &Formulas,
    lasso: &Lasso,
    mut at: (usize, Location),
) -> Vec<(usize, Location)> {
    let mut run = Vec::new();
    while !run.contains(&at) {
        run.push(at);
        at = (lasso.after(at.0, 1), step(automaton, formulas, at.1, lasso.states[at.0]));
    }
    run.into_iter().skip_while(|&earlier| earlier != at).collect()
}

/// Jumps only from the cycle, as a checker does.
fn accepts(automaton: &mut Automaton, formulas: &Formulas, lasso: &Lasso) -> bool {
    let first = cycle(automaton, formulas, lasso, (0, Automaton::START));
    let verdict = automaton.verdict(first[0].1);
    if automaton.is_co_safe() || verdict == Verdict::Satisfied {
        return verdict == Verdict::Satisfied;
    }
    let accepted = first.into_iter().any(|(position, location)| {
        automaton.jumps(location).unwrap().into_iter().any(|landing| {
            let second = cycle(automaton, formulas, lasso, (position, landing));
            second.iter().any(|&(_, location)| automaton.verdict(location) == Verdict::Accepting)
        })
    });
    assert!(!automaton.is_safe() || accepted == (verdict != Verdict::Violated));
    accepted
}

#[test]
fn automata_accept_the_lassos_that_satisfy_their_formulas() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for round in 0..800 {
        let lassos: Vec<Lasso> = (0..8).map(|_| Lasso::random(&mut rng)).collect();
        let (text, truths) = random_formula(&mut rng, 1 + round % 4, &lassos);
        let (formulas, id) = path(&text);
        for negated in [false, true] {
            let mut automaton = Automaton::new(&formulas, id, negated);
            for (lasso, truths) in lassos.iter().zip(&truths) {
                assert_eq!(accepts(&mut automaton, &formulas, lasso), truths[0] != negated, "{text} on {lasso:?}");
            }
        }
    }
}

#[test]
fn a_co_safe_formula_is_satisfied_by_its_text() {
    for (text, states) in
        [("true", 1), ("X X true", 3), ("!(X false)", 2), ("(X \"a\") | (X !\"a\")", 2), ("G<=3 true", 4)]
    {
        let (formulas, id) = path(text);
        let mut automaton = Automaton::new(&formulas, id, false);
        let mut location = Automaton::START;
        for _ in 0..states {
            assert_eq!(automaton.verdict(location), Verdict::Open, "{text}");
            location = step(&mut automaton, &formulas, location, 0);
        }
        assert_eq!(automaton.verdict(location), Verdict::Satisfied, "{text}");
    }
}

#[test]
fn a_deadline_needs_one_location_for_each_step() {
    let (formulas, id) = path(r#"G ("a" => (F<=40 "b"))"#);
    let mut automaton = Automaton::new(&formulas, id, false);
    let mut seen: HashSet<Location> = HashSet::new();
    let mut open = vec![Automaton::START];
    while let Some(from) = open.pop() {
        open.extend((0..4).map(|state| step(&mut automaton, &formulas, from, state)).filter(|&to| seen.insert(to)));
    }
    // No request, a request of each age, and a missed one.
    assert_eq!(seen.len(), 1 + 40 + 1);
}

#[test]
fn a_wide_disjunction_is_within_the_limits() {
    let text: Vec<String> = (1..=1500).map(|steps| format!("(F={steps} \"a\")")).collect();
    let (formulas, id) = path(&text.join(" | "));
    let mut automaton = Automaton::new(&formulas, id, false);
    let waiting = step(&mut automaton, &formulas, Automaton::START, 0);
    let met = step(&mut automaton, &formulas, waiting, 1);
    assert_eq!([waiting, met].map(|location| automaton.verdict(location)), [Verdict::Open, Verdict::Satisfied]);
}

#[test]
fn too_many_guesses_are_refused() {
    let text: Vec<String> = (1..=17).map(|steps| format!("(G (F={steps} \"b\"))")).collect();
    let (formulas, id) = path(&format!("G F ({})", text.join(" | ")));
    assert_eq!(Automaton::new(&formulas, id, false).jumps(Automaton::START), Err(TooLarge::Guesses));
}

#[test]
fn what_must_recur_is_not_guessed() {
    let text: Vec<String> = (1..=40).map(|steps| format!("(G F (\"a\" & (F={steps} \"b\")))")).collect();
    let (formulas, id) = path(&text.join(" & "));
    assert_eq!(Automaton::new(&formulas, id, false).jumps(Automaton::START).unwrap().len(), 1);
}

#[test]
fn a_limit_stops_the_building_of_an_automaton() {
    let request = crate::Request { texts: &[r#"E [ G F "a" ]"#], ..Default::default() };
    let read = crate::read(&request, &mut crate::Labels { kind: crate::Kind::Dtmc, names: &["a"] }).unwrap();
    let crate::Node::Exists(path) = read.formulas[read.properties[0].formula] else { unreachable!() };
    let limits = base::Limits::default();
    let jumps = || Automaton::new(&read.formulas, path, false).within(&limits).jumps(Automaton::START);
    assert!(jumps().is_ok());
    limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    assert_eq!(jumps(), Err(crate::TooLarge::Stopped));
}
