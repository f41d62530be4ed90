//! Backward searches: where a goal is reached on some or all paths, with positive probability or almost surely.

use std::sync::OnceLock;

use base::Limits;
use fixedbitset::FixedBitSet;

use super::sets::{complement, everything, select, without};
use super::spread::{Quantifier, spread};
use crate::Model;
use crate::budget::{Poller, Stopped, Watch};

/// The graph of a model: what can happen, whatever the probabilities are.
///
/// Every set of states has one bit for each state. A method may panic on a set or a state that does not fit the model.
#[derive(Debug)]
pub struct Graph<'a> {
    pub(crate) model: &'a Model,
    pub(crate) watch: Watch<'a>,
    /// Made on first use.
    reversed: OnceLock<Reversed>,
}

/// For each state, the rows that lead to it.
#[derive(Debug)]
pub(super) struct Reversed {
    starts: Vec<usize>,
    rows: Vec<u32>,
    /// By row, its state. Empty when every state has one row.
    owners: Vec<u32>,
}

impl Reversed {
    fn new(model: &Model) -> Reversed {
        let (starts, rows) = model.transposed();
        let mut owners = Vec::new();
        if model.has_choices() {
            owners.reserve_exact(model.rows());
            (0..model.states()).for_each(|state| owners.resize(model.choices(state).end, state as u32));
        }
        Reversed { starts, rows, owners }
    }

    /// The rows that lead to a state, each with the state that it belongs to.
    #[inline]
    pub fn sources(&self, state: usize) -> impl Iterator<Item = (usize, usize)> {
        let rows = &self.rows[self.starts[state]..self.starts[state + 1]];
        rows.iter().map(|&row| (row as usize, self.owners.get(row as usize).map_or(row, |&owner| owner) as usize))
    }
}

impl<'a> Graph<'a> {
    /// The graph of a model. Work on it ends with [`Stopped`] when one of the limits is reached.
    pub fn new(model: &'a Model, limits: &'a Limits) -> Self {
        Self::watched(model, Watch::of_limits(limits))
    }

    pub(crate) fn watched(model: &'a Model, watch: Watch<'a>) -> Self {
        Self { model, watch, reversed: OnceLock::new() }
    }

    /// The states from which some path satisfies `stay U target`.
    pub fn exists_until(&self, stay: &FixedBitSet, target: &FixedBitSet) -> Result<FixedBitSet, Stopped> {
        self.poller().spend(self.model.transitions() as u64)?;
        Ok(self.prob_positive_exists(target, stay))
    }

    /// The states from which every path satisfies `stay U target`.
    pub fn forall_until(&self, stay: &FixedBitSet, target: &FixedBitSet) -> Result<FixedBitSet, Stopped> {
        self.poller().spend(self.model.transitions() as u64)?;
        // By state, the transitions that are not yet known to lead to such a state.
        let mut open: Vec<u32> =
            (0..self.model.states()).map(|state| self.model.neighbours(state).len() as u32).collect();
        Ok(self.grow(target, stay, |_, source| {
            open[source] -= 1;
            open[source] == 0
        }))
    }

    /// The states from which some strategy reaches `goal` with probability 1.
    pub fn almost_surely_reaching(&self, goal: &FixedBitSet) -> Result<FixedBitSet, Stopped> {
        self.prob1_exists(goal, &everything(self.model.states()), None)
    }

    /// The states from which some strategy reaches `goal` with probability 1 by `rows` alone, and by state the row of
    /// such a strategy. The rows of the goal and of other states mean nothing.
    pub fn almost_surely_reaching_by(
        &self,
        goal: &FixedBitSet,
        rows: &FixedBitSet,
    ) -> Result<(FixedBitSet, Vec<u32>), Stopped> {
        let winning = self.prob1_exists(goal, &everything(self.model.states()), Some(rows))?;
        let mut choices = vec![0; self.model.states()];
        self.choose_towards(goal, &winning, |row| rows.contains(row) && self.stays_in(row, &winning), &mut choices);
        Ok((winning, choices))
    }

    /// By state, the row of a strategy that visits `goal` infinitely often from each of the `winning` states.
    ///
    /// Those come from [`almost_surely_reaching`](Self::almost_surely_reaching), and each state of the goal must lie
    /// in an end component. The rows of other states mean nothing.
    pub fn recurrent_choices(&self, goal: &FixedBitSet, winning: &FixedBitSet) -> Result<Vec<u32>, Stopped> {
        self.poller().spend(self.model.transitions() as u64)?;
        let mut choices = vec![0; self.model.states()];
        self.pick(goal, |row| self.stays_in(row, winning), &mut choices);
        self.choose_towards(goal, winning, |row| self.stays_in(row, winning), &mut choices);
        Ok(choices)
    }

    pub(super) fn poller(&self) -> Poller<'_> {
        Poller::new(&self.watch)
    }

    pub(super) fn reversed(&self) -> &Reversed {
        self.reversed.get_or_init(|| Reversed::new(self.model))
    }

    /// Grows `goal` backwards, breadth first, by each state of `through` whose row `admits` accepts.
    fn grow(
        &self,
        goal: &FixedBitSet,
        through: &FixedBitSet,
        mut admits: impl FnMut(usize, usize) -> bool,
    ) -> FixedBitSet {
        let mut open = without(through, goal);
        let mut left = open.count_ones(..);
        if left == 0 || goal.is_clear() {
            return goal.clone();
        }
        let reversed = self.reversed();
        let mut level: Vec<u32> = goal.ones().map(|state| state as u32).collect();
        while !level.is_empty() && left > 0 {
            for state in std::mem::take(&mut level) {
                for (row, source) in reversed.sources(state as usize) {
                    if open.contains(source) && admits(row, source) {
                        open.remove(source);
                        level.push(source as u32);
                    }
                }
            }
            left -= level.len();
        }
        &without(through, &open) | goal
    }

    /// The least set that contains `goal`, and each state of `through` some or all of whose `usable` rows may lead
    /// into it.
    pub(super) fn attractor(
        &self,
        goal: &FixedBitSet,
        through: &FixedBitSet,
        quantifier: Quantifier,
        usable: impl Fn(usize) -> bool,
    ) -> FixedBitSet {
        // Beyond this, the transposed matrix takes less memory. The positions of the waits must also fit in 32 bits.
        let patience = (self.model.states() + self.model.transitions() / 4).min(1 << 31);
        spread(self.model, (goal, through), quantifier, &usable, patience)
            .unwrap_or_else(|found| self.attractor_by_sources(&found, through, quantifier, usable))
    }

    fn attractor_by_sources(
        &self,
        goal: &FixedBitSet,
        through: &FixedBitSet,
        quantifier: Quantifier,
        usable: impl Fn(usize) -> bool,
    ) -> FixedBitSet {
        if quantifier == Quantifier::Exists {
            return self.grow(goal, through, |row, _| usable(row));
        }
        let mut rows = select(self.model.rows(), usable);
        self.grow(&(goal | &without(through, &self.owners(&rows))), through, |row, source| {
            rows.remove(row);
            !rows.contains_any_in_range(self.model.choices(source))
        })
    }

    /// The states of `through` that those of `starts` among them reach within it.
    pub(crate) fn reachable(&self, starts: &FixedBitSet, through: &FixedBitSet) -> FixedBitSet {
        let (mut unseen, mut behind) = (without(through, starts), Vec::new());
        // In ascending order the matrix is read straight through, but for the states that are found too late.
        for front in through.ones() {
            let mut current = Some(front).filter(|&front| !unseen.contains(front));
            while let Some(state) = current {
                for next in self.model.neighbours(state).iter().map(|&next| next as usize) {
                    if next < front && unseen.contains(next) {
                        behind.push(next as u32);
                    }
                    unseen.remove(next);
                }
                current = behind.pop().map(|state| state as usize);
            }
        }
        without(through, &unseen)
    }

    /// Where some strategy reaches `goal` by way of `through` with a positive probability: the complement of Prob0A.
    pub(crate) fn prob_positive_exists(&self, goal: &FixedBitSet, through: &FixedBitSet) -> FixedBitSet {
        if goal.is_clear() { goal.clone() } else { self.attractor(goal, through, Quantifier::Exists, |_| true) }
    }

    /// Where every strategy reaches `goal` by way of `through` with a positive probability: the complement of Prob0E.
    pub(crate) fn prob_positive_forall(&self, goal: &FixedBitSet, through: &FixedBitSet) -> FixedBitSet {
        if goal.is_clear() { goal.clone() } else { self.attractor(goal, through, Quantifier::Forall, |_| true) }
    }

    /// Prob1E: where some strategy reaches `goal` with probability 1, by way of `through` and using only `rows`.
    pub(crate) fn prob1_exists(
        &self,
        goal: &FixedBitSet,
        through: &FixedBitSet,
        rows: Option<&FixedBitSet>,
    ) -> Result<FixedBitSet, Stopped> {
        let (model, mut poller) = (self.model, self.poller());
        let mut rows = rows.cloned().unwrap_or_else(|| everything(model.rows()));
        let (mut candidates, mut has_loops) = (through | goal, true);
        loop {
            poller.spend(model.transitions() as u64)?;
            let is_everything = candidates.is_full();
            if !is_everything {
                let through = without(&candidates, goal);
                // A loop leads nowhere, but would keep its state out of the attractor until the next round.
                if std::mem::take(&mut has_loops) {
                    for state in through.ones() {
                        let loops = model.choices(state).filter(|&row| model.successors(row) == [state as u32]);
                        loops.for_each(|row| rows.remove(row));
                    }
                }
                let lost = complement(&candidates);
                candidates = complement(&self.attractor(&lost, &through, Quantifier::Forall, |row| rows.contains(row)));
            }
            let is_safe = |row| rows.contains(row) && (is_everything || self.stays_in(row, &candidates));
            let reaching = self.attractor(goal, &candidates, Quantifier::Exists, is_safe);
            if reaching == candidates {
                return Ok(candidates);
            }
            candidates = reaching;
        }
    }

    /// Prob1A: where every strategy reaches the goal with probability 1. `positive` is `prob_positive_forall` of it.
    pub(crate) fn prob1_forall(&self, goal: &FixedBitSet, positive: &FixedBitSet) -> FixedBitSet {
        complement(&self.prob_positive_exists(&complement(positive), &complement(goal)))
    }

    /// Gives the states of `through` a row that leads closer to `goal` and that `usable` accepts.
    pub(crate) fn choose_towards(
        &self,
        goal: &FixedBitSet,
        through: &FixedBitSet,
        usable: impl Fn(usize) -> bool,
        choices: &mut [u32],
    ) {
        self.grow(goal, through, |row, source| {
            let accepted = usable(row);
            if accepted {
                choices[source] = row as u32;
            }
            accepted
        });
    }

    /// By state, a row of a strategy that may take one of the `wanted` rows from wherever some strategy may.
    pub fn heading_for(&self, wanted: &FixedBitSet) -> Vec<u32> {
        let mut choices =
            (0..self.model.states()).map(|state| self.model.choices(state).start as u32).collect::<Vec<_>>();
        let owners = self.owners(wanted);
        self.pick(&owners, |row| wanted.contains(row), &mut choices);
        self.choose_towards(&owners, &everything(self.model.states()), |_| true, &mut choices);
        choices
    }

    /// Whether a row is sure to stay in a set.
    #[inline]
    pub(crate) fn stays_in(&self, row: usize, states: &FixedBitSet) -> bool {
        self.model.successors(row).iter().all(|&next| states.contains(next as usize))
    }

    /// Gives each of `states` its first row that `usable` accepts, if it has one.
    pub(crate) fn pick(&self, states: &FixedBitSet, usable: impl Fn(usize) -> bool, choices: &mut [u32]) {
        for state in states.ones() {
            if let Some(row) = self.model.choices(state).find(|&row| usable(row)) {
                choices[state] = row as u32;
            }
        }
    }

    /// The states that have one of `rows`.
    pub(crate) fn owners(&self, rows: &FixedBitSet) -> FixedBitSet {
        if !self.model.has_choices() {
            return rows.clone();
        }
        select(self.model.states(), |state| self.model.choices(state).any(|row| rows.contains(row)))
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::Kind;
    use crate::testing::banded;

    /// Repeats a change to a set until it changes nothing.
    fn fixed_point(mut set: FixedBitSet, change: impl Fn(&FixedBitSet) -> FixedBitSet) -> FixedBitSet {
        loop {
            let changed = change(&set);
            if changed == set {
                return set;
            }
            set = changed;
        }
    }

    #[test]
    fn searches_agree_with_their_definitions() {
        for seed in 0..300 {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let (kind, size) = ([Kind::Dtmc, Kind::Mdp, Kind::Mdp][seed as usize % 3], random.random_range(1..70));
            let model = &banded(&mut random, kind, size, 1 + seed as usize % 11);
            let graph = Graph::watched(model, Watch::default());
            let mut set = |len, chance| select(len, |_| random.random_bool(chance));
            let (goal, through, rows) = (&set(size, 0.1), &set(size, 0.93), &set(model.rows(), 0.93));
            let leads_in = |row, set: &FixedBitSet| model.successors(row).iter().any(|&next| set[next as usize]);
            let plain = |quantifier, usable: &dyn Fn(usize) -> bool| {
                fixed_point(goal.clone(), |set| {
                    let joins = |state| match quantifier {
                        Quantifier::Exists => model.choices(state).any(|row| usable(row) && leads_in(row, set)),
                        Quantifier::Forall => model.choices(state).all(|row| !usable(row) || leads_in(row, set)),
                    };
                    select(size, |state| goal[state] || through[state] && joins(state))
                })
            };
            for quantifier in [Quantifier::Exists, Quantifier::Forall] {
                let (usable, expected) = (|row| rows[row], plain(quantifier, &|row| rows[row]));
                for patience in [0, 10, usize::MAX] {
                    let found = spread(model, (goal, through), quantifier, usable, patience)
                        .unwrap_or_else(|found| graph.attractor_by_sources(&found, through, quantifier, usable));
                    assert_eq!(found, expected, "seed {seed}, {quantifier:?}");
                }
            }
            let sure = fixed_point(everything(size), |set| {
                plain(Quantifier::Exists, &|row| rows[row] && graph.stays_in(row, set))
            });
            assert_eq!(graph.prob1_exists(goal, through, Some(rows)), Ok(sure), "seed {seed}");
            let reached = fixed_point(goal & through, |set| {
                let next = set.ones().flat_map(|state| model.neighbours(state)).map(|&next| next as usize);
                let mut grown = set.clone();
                grown.extend(next.filter(|&next| through[next]));
                grown
            });
            assert_eq!(graph.reachable(goal, through), reached, "seed {seed}");
        }
    }
}
