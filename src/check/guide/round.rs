//! One round of the search. It expands the heaviest leads first, and hands their weights on to their targets.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use solvers::Kind;

use super::flow::Lead;
use super::pace::Plan;
use super::served::Probability;
use crate::check::problem::Until;
use crate::system::Steps;

/// The probabilities are dealt to at most so many sets of trails, which take turns.
const MOST_GROUPS: usize = 3;

/// The most states that are expanded at once.
const MOST_AT_ONCE: usize = 8192;

/// A wide trail finds this many states for each that a narrow one finds. A narrow one gets so many in a round at least.
const WIDE_TURNS: usize = 3;
const SHORTEST_DIVE: usize = 48;

/// Weights are kept above this, so that a very long way is still followed.
const LIGHTEST: f64 = 1e-280;

/// What is known of each state that has been found.
pub(super) struct Map {
    /// By until, the states that decide it, and those of them that satisfy it.
    decided: Vec<FixedBitSet>,
    satisfied: Vec<FixedBitSet>,
    /// The states that are not expanded, and leave some until undecided. Only these are ever expanded.
    waiting: FixedBitSet,
    count: usize,
    /// No state before this one is waiting.
    oldest: usize,
}

impl Map {
    pub fn new(untils: usize) -> Self {
        let sets = vec![FixedBitSet::new(); untils];
        Self { decided: sets.clone(), satisfied: sets, waiting: FixedBitSet::new(), count: 0, oldest: 0 }
    }

    pub fn found(&self) -> usize {
        self.waiting.len()
    }

    pub fn waiting(&self) -> usize {
        self.count
    }

    /// Whether a state waits, and leaves this until undecided.
    #[inline]
    pub fn waits_for(&self, until: usize, state: usize) -> bool {
        self.waiting.contains(state) && !self.decided[until].contains(state)
    }

    /// Adds the next state. `truths` has those of each until's two operands.
    pub fn add(&mut self, untils: &[Until], mut truths: impl Iterator<Item = Option<bool>>) {
        let (state, mut waits) = (self.found(), false);
        for (position, until) in untils.iter().enumerate() {
            let (stay, target) = (truths.next().flatten(), truths.next().flatten());
            if !until.is_decided(stay, target) {
                waits = true;
                continue;
            }
            self.decided[position].grow_and_insert(state);
            if target == Some(true) {
                self.satisfied[position].grow_and_insert(state);
            }
        }
        self.waiting.grow(state + 1);
        self.waiting.set(state, waits);
        self.count += usize::from(waits);
    }

    pub fn put_back(&mut self, state: usize) {
        self.count += usize::from(!self.waiting.put(state));
        self.oldest = self.oldest.min(state);
    }

    /// Whether the state was waiting. From now on it is not.
    fn take(&mut self, state: usize) -> bool {
        let waits = self.waiting.contains(state);
        self.waiting.remove(state);
        self.count -= usize::from(waits);
        waits
    }
}

/// The leads of one probability. Those of `rivals` are empty on a chain.
pub(super) struct Leads {
    pub probability: usize,
    /// Under the strategy that is optimal if the unexplored states are as good as it can wish.
    pub followed: Vec<Lead>,
    /// Under all the choices that may turn out to be optimal.
    pub rivals: Vec<Lead>,
}

/// What a trail expects to escape into a state. Of several probabilities it keeps the heaviest.
#[derive(Clone, Copy, Default)]
struct Weight {
    amount: f64,
    left: f32,
    probability: u32,
}

/// A best-first search. A wide one spreads its weight over all the choices of a state. A narrow one takes the choice that
/// looks best, and so gets to the end of a deep MDP.
struct Trail {
    is_narrow: bool,
    /// By state.
    weights: Vec<Weight>,
    /// By the binary exponent of their weights, some states. A state also stays where its earlier weights have put it.
    buckets: Vec<VecDeque<u32>>,
    /// No later bucket has a state.
    top: usize,
    /// What its turns have found, in proportion to what it is due.
    effort: usize,
    /// It gets turns until its effort is this, even if the others have found enough states.
    due: usize,
    /// The states that its last turn has expanded, and about those that it finds for each.
    batch: usize,
    branching: usize,
}

pub struct Round {
    plan: Plan,
    kind: Kind,
    trails: Vec<Trail>,
    /// The trail whose turn it is, and the states that had been found before.
    turn: Option<(usize, usize)>,
    /// The most states that have waited at once.
    most_waiting: usize,
}

fn bucket(amount: f64) -> usize {
    (amount.to_bits() >> (f64::MANTISSA_DIGITS - 1)) as usize
}

impl Trail {
    fn new(is_narrow: bool, states: usize, due: usize) -> Self {
        let (weights, buckets) = (vec![Weight::default(); states], vec![VecDeque::new(); bucket(f64::INFINITY) + 1]);
        Self { is_narrow, weights, buckets, top: 0, effort: 0, due, batch: 1, branching: 1 }
    }

    /// Each set of leads gets the same weight in all.
    fn seed(&mut self, probability: usize, leads: &[Lead]) {
        let total: f64 = leads.iter().map(|lead| lead.weight).sum();
        for &Lead { state, weight, left } in leads {
            self.add(state, Weight { amount: weight / total, left, probability: probability as u32 }, true);
        }
    }

    #[inline]
    fn add(&mut self, state: u32, more: Weight, waits: bool) {
        let (weight, amount) = (&mut self.weights[state as usize], more.amount.max(LIGHTEST));
        let before = weight.amount;
        if before > 0.0 && weight.probability == more.probability {
            weight.amount += amount;
            // The mean of an infinite time and another is infinite.
            weight.left = ((before * f64::from(weight.left) + amount * f64::from(more.left)) / weight.amount) as f32;
        } else if amount > before {
            *weight = Weight { amount, ..more };
        }
        let position = bucket(weight.amount);
        if waits && position > bucket(before) {
            self.buckets[position].push_back(state);
            self.top = self.top.max(position);
        }
    }

    /// Takes waiting states whose weights are within a factor of 4 of the greatest.
    fn take(&mut self, map: &mut Map, most: usize, states: &mut Vec<u32>) {
        let mut lowest = 1;
        while self.top >= lowest && states.len() < most {
            match self.buckets[self.top].pop_front() {
                Some(state) if map.take(state as usize) => {
                    lowest = lowest.max(self.top - 1);
                    states.push(state);
                }
                Some(_) => {}
                None if self.top == lowest && !states.is_empty() => break,
                None => self.top -= 1,
            }
        }
    }

    fn follow(
        &mut self,
        map: &Map,
        kind: Kind,
        probabilities: &[Probability],
        state: u32,
        steps: &Steps,
        position: usize,
    ) {
        let weight = self.weights[state as usize];
        if weight.amount == 0.0 || weight.left == 0.0 {
            return;
        }
        let (probability, choices) = (&probabilities[weight.probability as usize], steps.choices(position));
        let (decided, count) = (&map.decided[probability.until], choices.len());
        let only = (self.is_narrow && count > 1).then(|| best(map, probability, state, steps.choices(position)));
        for (_, choice) in choices.enumerate().filter(|(at, _)| only.is_none_or(|only| only == Some(*at))) {
            let onward = choice.iter().filter(|step| step.0 != state);
            let pace = if kind == Kind::Ctmc { 1.0 } else { choice.iter().map(|step| step.1).sum() };
            // What is left of a bound is taken to be exponentially distributed, so that it needs no counting.
            let total = onward.clone().map(|step| step.1).sum::<f64>() + pace / f64::from(weight.left);
            let share = weight.amount / if only.is_some() { 1.0 } else { count as f64 };
            for &(target, step) in onward.filter(|step| !decided.contains(step.0 as usize)) {
                let amount = (share * (step / total)).min(1.0);
                self.add(target, Weight { amount, ..weight }, map.waiting.contains(target as usize));
            }
        }
    }
}

/// Of the choices that lead somewhere new or well, the first that is least likely to end badly, then most likely to
/// end well, and then most likely to lead on.
fn best<'s>(
    map: &Map,
    probability: &Probability,
    state: u32,
    choices: impl Iterator<Item = &'s [(u32, f64)]>,
) -> Option<usize> {
    let until = probability.until;
    let score = |(position, choice): (usize, &[(u32, f64)])| {
        let [mut total, mut good, mut bad, mut new] = [0.0; 4];
        for (target, weight) in choice.iter().filter(|step| step.0 != state).map(|step| (step.0 as usize, step.1)) {
            total += weight;
            match map.decided[until].contains(target) {
                true if map.satisfied[until].contains(target) == probability.seeks_target() => good += weight,
                true => bad += weight,
                false if map.waiting.contains(target) => new += weight,
                false => {}
            }
        }
        (good + new > 0.0).then(|| ((-bad / total, good / total, new / total), position))
    };
    let scores = choices.enumerate().filter_map(score);
    scores.reduce(|best, other| if other.0 > best.0 { other } else { best }).map(|(_, position)| position)
}

impl Round {
    pub(super) fn new(plan: Plan, leads: Vec<Leads>, map: &Map, kind: Kind) -> Self {
        let widths: &[bool] = if kind == Kind::Mdp { &[true, false] } else { &[false] };
        let groups = leads.len().min(MOST_GROUPS);
        let due = (plan.limit - map.found()) / (groups * widths.len()).max(1);
        let due = |is_narrow| if is_narrow { due.max(WIDE_TURNS * SHORTEST_DIVE / groups) } else { due };
        let trails = (0..groups).flat_map(|_| widths).map(|&narrow| Trail::new(narrow, map.found(), due(narrow)));
        let mut trails = Vec::from_iter(trails);
        for (position, Leads { probability, followed, rivals }) in leads.into_iter().enumerate() {
            for trail in &mut trails[position % groups * widths.len()..][..widths.len()] {
                trail.seed(probability, &followed);
                trail.seed(probability, if trail.is_narrow { &[] } else { &rivals });
            }
        }
        let is_empty = trails.iter().all(|trail| trail.top == 0);
        Self { plan: Plan { fills: plan.fills || is_empty, ..plan }, kind, trails, turn: None, most_waiting: 0 }
    }

    pub(super) fn choose(&mut self, map: &mut Map, states: &mut Vec<u32>) {
        states.clear();
        let (found, limit) = (map.found(), self.plan.limit);
        self.most_waiting = self.most_waiting.max(map.waiting());
        // Where ever fewer states wait, the model is about to be exhausted, and that costs less than another survey.
        let is_ending = self.most_waiting > MOST_AT_ONCE / 8 && map.waiting() < self.most_waiting / 8 * 7;
        let has_room = found < if is_ending { 2 * limit } else { limit };
        let room = limit.saturating_sub(found).max(found / 32) / (2 * self.trails.len().max(1));
        while states.is_empty() {
            let trails = self.trails.iter_mut().enumerate();
            let trails = trails.filter(|(_, trail)| trail.top > 0 && (has_room || trail.effort < trail.due));
            let Some((position, trail)) = trails.min_by_key(|(_, trail)| trail.effort) else { break };
            // Some states have many more targets than the last ones had, so batches grow step by step.
            trail.take(map, (room / trail.branching).clamp(1, MOST_AT_ONCE.min(2 * trail.batch)), states);
            self.turn = Some((position, found));
        }
        if states.is_empty() && has_room && self.plan.fills {
            while states.len() < (room / 4).clamp(1, MOST_AT_ONCE) && map.oldest < found {
                states.extend(map.take(map.oldest).then_some(map.oldest as u32));
                map.oldest += 1;
            }
            self.turn = None;
        }
        // Neighbours in this order tend to have the same targets.
        states.sort_unstable();
    }

    pub(super) fn follow(&mut self, map: &Map, probabilities: &[Probability], states: &[u32], steps: &Steps) {
        for trail in &mut self.trails {
            trail.weights.resize(map.found(), Weight::default());
            for (position, &state) in states.iter().enumerate() {
                trail.follow(map, self.kind, probabilities, state, steps, position);
            }
        }
        if let Some((position, before)) = self.turn {
            let (trail, new) = (&mut self.trails[position], map.found() - before);
            trail.effort += new.max(states.len()) * if trail.is_narrow { WIDE_TURNS } else { 1 };
            trail.batch = states.len().max(trail.batch / 2);
            trail.branching = new.div_ceil(states.len()).max(trail.branching.div_ceil(2));
        }
    }
}
