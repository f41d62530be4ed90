//! Forward searches for single paths: the shortest, a lasso, and the most probable.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use fixedbitset::FixedBitSet;
use hashbrown::HashSet;

use super::search::Graph;
use super::sets::NONE;
use crate::Kind;
use crate::budget::Stopped;

impl Graph<'_> {
    /// The states of a shortest path from one of `starts` to a target, with both ends. Those between are in `stay`.
    pub fn shortest_path(
        &self,
        starts: &[usize],
        stay: impl Fn(usize) -> bool,
        target: impl Fn(usize) -> bool,
    ) -> Result<Option<Vec<usize>>, Stopped> {
        match starts.iter().find(|&&start| target(start)) {
            Some(&start) => Ok(Some(vec![start])),
            None => self.breadth_first(starts, stay, target),
        }
    }

    /// The states of a shortest cycle within `stay`, which begins and ends with `state`.
    pub fn shortest_cycle(&self, state: usize, stay: impl Fn(usize) -> bool) -> Result<Option<Vec<usize>>, Stopped> {
        self.breadth_first(&[state], stay, |other| other == state)
    }

    /// The states of a lasso from `start` within a set, and the earlier position of its last state. Each state of the
    /// set must have a successor in it.
    pub fn lasso(&self, start: usize, within: &FixedBitSet) -> Result<Option<(Vec<usize>, usize)>, Stopped> {
        let stay = |state| within.contains(state);
        let mut seen = FixedBitSet::with_capacity(self.model.states());
        // The first state that a walk within the set comes to twice lies on a cycle.
        let mut walker = Some(start).filter(|&start| stay(start));
        while let Some(state) = walker.filter(|&state| !seen.put(state)) {
            let next = self.model.neighbours(state).iter().map(|&next| next as usize).filter(|&next| stay(next));
            walker = next.min_by_key(|&next| !seen.contains(next));
        }
        let Some(knot) = walker else { return Ok(None) };
        let stem = self.shortest_path(&[start], stay, |state| state == knot)?;
        Ok(stem
            .zip(self.shortest_cycle(knot, stay)?)
            .map(|(stem, cycle)| ([&stem, &cycle[1..]].concat(), stem.len() - 1)))
    }

    /// As [`shortest_path`](Self::shortest_path), but the path has at least one step.
    fn breadth_first(
        &self,
        starts: &[usize],
        stay: impl Fn(usize) -> bool,
        target: impl Fn(usize) -> bool,
    ) -> Result<Option<Vec<usize>>, Stopped> {
        let (mut parents, mut poller) = (vec![0u32; self.model.states()], self.poller());
        let mut seen = FixedBitSet::with_capacity(self.model.states());
        for &start in starts {
            seen.insert(start);
            parents[start] = NONE;
        }
        let mut queue = VecDeque::from(starts.to_vec());
        while let Some(state) = queue.pop_front() {
            let neighbours = self.model.neighbours(state);
            poller.spend(neighbours.len() as u64)?;
            for next in neighbours.iter().map(|&next| next as usize) {
                if target(next) {
                    let parent = |&state: &usize| (parents[state] != NONE).then_some(parents[state] as usize);
                    let mut path: Vec<usize> =
                        std::iter::once(next).chain(std::iter::successors(Some(state), parent)).collect();
                    path.reverse();
                    return Ok(Some(path));
                } else if stay(next) && !seen.put(next) {
                    parents[next] = state as u32;
                    queue.push_back(next);
                }
            }
        }
        Ok(None)
    }
}

/// With a step bound a state is visited several times. The search gives up after this many visits beyond one each.
const MAX_REVISITS: usize = 2_000_000;

/// A path that must be longer than this explains nothing to a reader.
const MAX_LEAD: u64 = 1_000;

/// The arrivals that are known to be the most probable of their kind.
struct Settled {
    from: u64,
    is_limited: bool,
    /// Before `from`, each state and number of steps.
    early: HashSet<(u32, u32)>,
    /// From then on, by state. A less probable arrival is of use only if it has more steps left.
    fewest: Vec<u32>,
}

impl Settled {
    fn lacks(&self, state: u32, steps: u32) -> bool {
        if u64::from(steps) < self.from {
            return !self.early.contains(&(state, steps));
        }
        let fewest = self.fewest[state as usize];
        fewest == u32::MAX || self.is_limited && steps < fewest
    }

    fn insert(&mut self, state: u32, steps: u32) {
        if u64::from(steps) < self.from {
            self.early.insert((state, steps));
        } else {
            self.fewest[state as usize] = steps;
        }
    }
}

/// A step of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Move {
    /// The state that it leads to.
    pub state: u32,
    /// The row that is taken.
    pub row: u32,
}

/// The end of a path. The least is the most probable, and then the shortest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival {
    /// Minus the logarithm of its probability, as bits. Floats that are not negative have the order of their bits.
    cost: u64,
    steps: u32,
    last: Move,
    /// The position of the settled arrival that it continues.
    before: usize,
}

/// A path with its probability.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProbablePath {
    /// The product of its steps' probabilities, rounded. On a CTMC they are those of the embedded chain.
    pub probability: f64,
    /// Its steps.
    pub moves: Vec<Move>,
}

impl Graph<'_> {
    /// The most probable path within `stay` that is at a target after `from` to `to` steps, by Dijkstra's algorithm.
    ///
    /// `None` if there is none, or if the step bounds would make the search too long.
    pub fn most_probable_path(
        &self,
        start: usize,
        stay: &FixedBitSet,
        target: &FixedBitSet,
        from: u64,
        to: Option<u64>,
    ) -> Result<Option<ProbablePath>, Stopped> {
        let (model, mut poller) = (self.model, self.poller());
        if from > MAX_LEAD {
            return Ok(None);
        }
        // For each settled arrival, its last move and the position of the arrival before it.
        let mut arrivals: Vec<(Move, usize)> = Vec::new();
        let mut settled =
            Settled { from, is_limited: to.is_some(), early: HashSet::new(), fewest: vec![u32::MAX; model.states()] };
        let first = Arrival { cost: 0f64.to_bits(), steps: 0, last: Move { state: start as u32, row: 0 }, before: 0 };
        let mut queue = BinaryHeap::from([Reverse(first)]);
        while let Some(Reverse(Arrival { cost, steps, last, before })) = queue.pop() {
            if !settled.lacks(last.state, steps) {
                continue;
            } else if arrivals.len() > model.states() + MAX_REVISITS {
                return Ok(None);
            }
            settled.insert(last.state, steps);
            arrivals.push((last, before));
            let (state, cost, here) = (last.state as usize, f64::from_bits(cost), arrivals.len() - 1);
            if target.contains(state) && u64::from(steps) >= from {
                let back = std::iter::successors(Some(here), |&at| Some(arrivals[at].1)).take_while(|&at| at != 0);
                let mut moves: Vec<Move> = back.map(|at| arrivals[at].0).collect();
                moves.reverse();
                return Ok(Some(ProbablePath { probability: (-cost).exp(), moves }));
            } else if !stay.contains(state) || to == Some(steps.into()) {
                continue;
            }
            // A logarithm and a push onto the heap cost about as much as 16 multiplications.
            poller.spend(16 * model.neighbours(state).len() as u64)?;
            for row in model.choices(state) {
                let total: f64 =
                    if model.kind() == Kind::Ctmc { model.row(row).map(|(_, rate)| rate).sum() } else { 1.0 };
                for entry in model.entries(row).filter(|&entry| settled.lacks(model.columns()[entry], steps + 1)) {
                    let cost = cost + (total.ln() - model.value(entry).ln()).max(0.0);
                    let last = Move { state: model.columns()[entry], row: row as u32 };
                    queue.push(Reverse(Arrival { cost: cost.to_bits(), steps: steps + 1, last, before: here }));
                }
            }
        }
        Ok(None)
    }
}
