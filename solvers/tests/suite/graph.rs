//! The questions about paths against plain fixed points, and work that a limit stops.

use std::sync::atomic::Ordering;

use base::Limits;
use bigcheck_solvers::{Graph, Kind, Model, Optimum, Query, Shortfall, SolveError, Solver};
use fixedbitset::FixedBitSet;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::sample::{Labels, Sample};

fn successors(sample: &Sample, state: usize) -> impl Iterator<Item = usize> {
    sample.rows[state].iter().flatten().map(|entry| entry.0)
}

/// By state, the round in which it joins the least fixed point of an until.
fn rounds(sample: &Sample, stay: &FixedBitSet, target: &FixedBitSet, every_path: bool) -> Vec<Option<usize>> {
    let mut rounds: Vec<_> = (0..stay.len()).map(|state| target[state].then_some(0)).collect();
    for round in 1..stay.len() {
        let before = rounds.clone();
        for state in stay.ones().filter(|&state| before[state].is_none()) {
            let mut next = successors(sample, state).map(|next| before[next].is_some());
            rounds[state] = if every_path { next.all(|it| it) } else { next.any(|it| it) }.then_some(round);
        }
    }
    rounds
}

#[test]
fn untils_and_shortest_paths_agree_with_fixed_points() {
    for seed in 0..300 {
        let (mut random, limits) = (ChaCha8Rng::seed_from_u64(seed), Limits::default());
        let sample = Sample::random(&mut random, [Kind::Dtmc, Kind::Mdp][seed as usize % 2], 7, 1);
        let Labels { stay, target, .. } = Labels::random(&mut random, &sample);
        let graph = Graph::new(&sample.model, &limits);
        let (some, all) = (rounds(&sample, &stay, &target, false), rounds(&sample, &stay, &target, true));
        let (exists, forall) =
            (graph.exists_until(&stay, &target).unwrap(), graph.forall_until(&stay, &target).unwrap());
        for state in 0..stay.len() {
            assert_eq!((exists[state], forall[state]), (some[state].is_some(), all[state].is_some()), "seed {seed}");
        }
        let starts: Vec<usize> = stay.ones().take(2).collect();
        let path = graph.shortest_path(&starts, |state| stay[state], |state| target[state]).unwrap();
        assert_eq!(path.as_ref().map(|path| path.len() - 1), starts.iter().filter_map(|&start| some[start]).min());
        let (lasso, cycle) = graph.lasso(0, &sample.all()).unwrap().unwrap();
        assert!(lasso[0] == 0 && cycle + 1 < lasso.len() && lasso.last() == Some(&lasso[cycle]), "seed {seed}");
        for step in path.iter().chain([&lasso]).flat_map(|path| path.windows(2)) {
            assert!(successors(&sample, step[0]).any(|next| next == step[1]), "seed {seed}");
        }
    }
}

#[test]
fn a_limit_stops_graph_analysis_and_leaves_sound_bounds() {
    const STATES: usize = 1 << 18;
    let columns = (1..=STATES).map(|next| (next % STATES) as u32).collect();
    let ring = Model::new(Kind::Dtmc, vec![], (0..=STATES).collect(), columns, vec![1.0; STATES], 0.0).unwrap();
    let (mut all, mut last) = (FixedBitSet::with_capacity(STATES), FixedBitSet::with_capacity(STATES));
    all.insert_range(..);
    last.insert(STATES - 1);
    let limits = Limits::default();
    limits.interrupt.store(true, Ordering::Relaxed);
    let graph = Graph::new(&ring, &limits);
    assert!(graph.end_components(&all).is_err() && graph.almost_surely_reaching(&last).is_err());
    assert!(graph.forall_until(&all, &last).is_err() && graph.shortest_cycle(0, |_| true).is_err());
    let (solver, query) = (Solver::new(&ring, &limits), Query::LongRunProbability { target: &last });
    assert_eq!(solver.extremes(&query, Optimum::Max), Err(SolveError::Stopped));
    let solution = solver.solve(&query, Optimum::Max).unwrap();
    assert_eq!(solution.shortfall(), Some(Shortfall::Stopped));
    assert_eq!((solution.bounds(0).lower, solution.bounds(0).upper), (0.0, 1.0));
}
