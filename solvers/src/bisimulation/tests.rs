//! The quotient against refinement in rounds, each of which looks at every state.

use std::collections::{BTreeMap, BTreeSet};

use base::Limits;
use dashu::rational::RBig;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Colours, Quotient};
use crate::{Kind, Model, SolveError};

/// Takes, by state, the rows with their targets and weights.
fn matrix(kind: Kind, states: impl IntoIterator<Item = Vec<Vec<(usize, RBig)>>>) -> (Model, Vec<RBig>) {
    let (mut choice_starts, mut row_starts, mut columns, mut exact) = (vec![0], vec![0], Vec::new(), Vec::new());
    for rows in states {
        for row in rows {
            let mut sums = BTreeMap::<usize, RBig>::new();
            row.into_iter().for_each(|(next, weight)| *sums.entry(next).or_default() += weight);
            let total = if kind == Kind::Ctmc { RBig::ONE } else { sums.values().fold(RBig::ZERO, |sum, it| sum + it) };
            columns.extend(sums.keys().map(|&next| next as u32));
            exact.extend(sums.values().map(|weight| weight / &total));
            row_starts.push(columns.len());
        }
        choice_starts.push(row_starts.len() - 1);
    }
    let values = exact.iter().map(base::nearest_f64).collect();
    (Model::new(kind, choice_starts, row_starts, columns, values, f64::EPSILON).unwrap(), exact)
}

type Choice = (Option<u32>, BTreeMap<(usize, Option<u32>), RBig>);

fn choice(model: &Model, entries: &[RBig], colours: Colours, classes: &[usize], row: usize) -> Choice {
    let mut sums = BTreeMap::new();
    for at in model.entries(row) {
        *sums.entry((classes[model.columns()[at] as usize], colours.transitions.get(at).copied())).or_default() +=
            &entries[at];
    }
    (colours.choices.get(row).copied(), sums)
}

/// By state, its class. They are numbered in the order of their first states.
fn naive(model: &Model, entries: &[RBig], colours: Colours) -> Vec<usize> {
    let mut classes = vec![0; model.states()];
    loop {
        let mut numbers = BTreeMap::new();
        let class = |state: usize| {
            let choices =
                BTreeSet::from_iter(model.choices(state).map(|row| choice(model, entries, colours, &classes, row)));
            let next = numbers.len();
            *numbers.entry((classes[state], colours.states.get(state), choices)).or_insert(next)
        };
        let refined: Vec<usize> = (0..model.states()).map(class).collect();
        if refined == classes {
            return classes;
        }
        classes = refined;
    }
}

#[test]
fn the_quotient_is_that_of_naive_refinement() {
    let (mut random, mut merging) = (ChaCha8Rng::seed_from_u64(1), 0);
    for round in 0..600 {
        // Copies of a small model, whose steps are shared out among the copies of their targets, with a few changes.
        let (kind, kinds, copies) =
            ([Kind::Dtmc, Kind::Ctmc, Kind::Mdp][round % 3], random.random_range(1..9), random.random_range(1..6));
        let mut count = |most| 0..random.random_range(1..=most);
        let sizes: Vec<Vec<_>> =
            (0..kinds).map(|_| count(if kind == Kind::Mdp { 3 } else { 1 }).map(|_| count(3)).collect()).collect();
        let mut step = || (random.random_range(0..kinds), random.random_range(1..4));
        let small: Vec<Vec<Vec<(usize, u8)>>> =
            sizes.into_iter().map(|rows| rows.into_iter().map(|row| row.map(|_| step()).collect()).collect()).collect();
        let mut copy = |row: &Vec<(usize, u8)>| {
            let tenths = row.iter().flat_map(|&(next, weight)| std::iter::repeat_n(next, weight.into()));
            let tenths = tenths
                .map(|next| next + kinds * random.random_range(0..copies) + usize::from(random.random_bool(0.01)));
            tenths.map(|next| (next % (kinds * copies), RBig::ONE / RBig::from(10))).collect()
        };
        let (model, entries) =
            matrix(kind, (0..kinds * copies).map(|state| small[state % kinds].iter().map(&mut copy).collect()));
        let states = Vec::from_iter((0..model.states()).map(|state| u32::from(state % kinds == 0)));
        let mut rare = |count| Vec::from_iter((0..count).map(|_| u32::from(random.random_bool(0.03))));
        let (choices, transitions) =
            (rare(model.rows() * (round % 2)), rare(model.transitions() * usize::from(round % 5 == 0)));
        let colours = Colours { states: &states, choices: &choices, transitions: &transitions };
        let (quotient, classes) =
            (Quotient::new(&model, &entries, colours, &Limits::default()).unwrap(), naive(&model, &entries, colours));
        assert_eq!(Vec::from_iter((0..model.states()).map(|state| quotient.state_of(state))), classes, "round {round}");
        let (small, identity) = (quotient.model(), Vec::from_iter(0..model.states()));
        merging += usize::from(2 < small.states() && small.states() < model.states());
        for (state, &class) in classes.iter().enumerate() {
            let own =
                BTreeSet::from_iter(model.choices(state).map(|row| choice(&model, &entries, colours, &classes, row)));
            assert_eq!(
                (own.len(), quotient.state_of(quotient.first_state(class))),
                (small.choices(class).len(), class)
            );
            for row in model.choices(state) {
                let (merged, plain) = (quotient.row_of(row), Colours::default());
                assert!(small.choices(class).contains(&merged));
                assert_eq!(
                    choice(small, quotient.entries(), plain, &identity, merged),
                    choice(&model, &entries, plain, &classes, row)
                );
                assert_eq!(choices.get(quotient.first_row(merged)), choices.get(row));
            }
        }
    }
    assert!(merging > 200, "{merging}");
}

#[test]
fn weights_count_at_their_exact_values() {
    let (tenths, stay) = (|count: u8| RBig::from(count) / RBig::from(10), |state| vec![vec![(state, RBig::ONE)]]);
    let little = RBig::ONE / RBig::from(10).pow(30);
    // In floats, 0.1 + 0.2 is not 0.3, and the third row is the second.
    let rows = [vec![(3, tenths(1)), (4, tenths(2))], vec![(3, tenths(3))], vec![(3, tenths(3) + little)]];
    let (model, entries) = matrix(Kind::Ctmc, rows.into_iter().map(|row| vec![row]).chain([stay(3), stay(4)]));
    let quotient = Quotient::new(&model, &entries, Colours::of_states(&[0, 0, 0, 1, 1]), &Limits::default()).unwrap();
    assert_eq!([0, 1, 2, 3, 4].map(|state| quotient.state_of(state)), [0, 0, 1, 2, 2]);
}

#[test]
fn a_long_line_is_not_refined_in_rounds_and_a_limit_stops_the_work() {
    const STATES: usize = 50_000;
    let (model, entries) = matrix(Kind::Dtmc, (1..=STATES).map(|next| vec![vec![(next.min(STATES - 1), RBig::ONE)]]));
    let (last, limits) = (Vec::from_iter((1..=STATES).map(|next| u32::from(next == STATES))), Limits::default());
    let states = || Quotient::new(&model, &entries, Colours::of_states(&last), &limits).map(|it| it.model().states());
    assert_eq!(states(), Ok(STATES));
    limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    assert_eq!(states(), Err(SolveError::Stopped));
}
