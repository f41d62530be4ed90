//! Where the probability goes from the initial state: how much of it decides an until, and how much escapes into each
//! unexplored state. These are estimates without bounds, and no answer rests on them.

use std::ops::Range;

use base::{Limits, Poll, Stop};
use fixedbitset::FixedBitSet;
use logic::{Moment, Window};
use solvers::Model;

use super::choosing::Choosing;

/// Less probability than this is not followed through time. Through steps it is raised to this, so that it still shows
/// which states can be reached. Either way no number becomes subnormal, which would be slow.
pub(super) const FAINT: f64 = 1e-100;

/// A bound of more steps than this is not followed step by step, and neither is one that takes more than so many passes
/// over the matrix.
const MOST_STEPS: f64 = (1 << 17) as f64;
const MOST_PASSES: usize = 4096;

/// Without a bound, a large matrix is swept the least number of times, and a small one until this much work is done.
const SWEEPS: Range<usize> = 8..200;
const SWEEPING_WORK: usize = 200_000;

/// Following ends once the probability that still moves is this small beside what has escaped.
const SMALL_REST: f64 = 1.0 / 16.0;

/// What becomes of a path that enters a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Won,
    Lost,
    Escaped,
    Moving,
}

/// By state, the fates before the window of an until opens, and within it.
pub(super) struct Fates {
    pub before: Vec<Fate>,
    pub within: Vec<Fate>,
}

/// The probabilities of the fates. What is still `moving` was not followed to its end.
#[derive(Clone, Copy, Default)]
pub(super) struct Shares {
    pub won: f64,
    pub lost: f64,
    pub escaped: f64,
    pub moving: f64,
}

/// An unexplored state that probability escapes into.
#[derive(Clone, Copy)]
pub(super) struct Lead {
    pub state: u32,
    pub weight: f64,
    /// The steps, or on a CTMC the time, that such a path has left on average.
    pub left: f32,
}

pub(super) struct Flow {
    pub shares: Shares,
    pub leads: Vec<Lead>,
}

/// Follows probability through a matrix.
pub(super) struct Follower<'a> {
    matrix: &'a Model,
    limits: &'a Limits,
    poll: Poll,
    shares: Shares,
    /// The shares as they were when following became too rough for more than finding leads.
    last_reliable: Option<Shares>,
    /// By state, what has escaped into it, and the sum of that times what was left of the bound.
    escaped: Vec<[f64; 2]>,
}

/// A part of a path, with what lies around it.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    fates: &'a [Fate],
    choosing: Choosing<'a>,
    /// The steps before it.
    taken: u64,
    /// The steps or the time after it. `None` if it is the last, after which a path is lost.
    later: Option<f64>,
}

fn length(moment: Moment) -> f64 {
    match moment {
        Moment::Step(steps) => steps as f64,
        Moment::Time(time) => time.get(),
    }
}

/// The steps or the time until a window closes.
pub(super) fn span(window: Window) -> f64 {
    window.to.map_or(f64::INFINITY, length)
}

impl<'a> Follower<'a> {
    pub fn new(matrix: &'a Model, limits: &'a Limits) -> Self {
        let escaped = vec![[0.0; 2]; matrix.states()];
        Self { matrix, limits, poll: Poll::default(), shares: Shares::default(), last_reliable: None, escaped }
    }

    /// By state, the probability at the start of a path.
    pub fn start(&self) -> Vec<f64> {
        let mut mass = vec![0.0; self.matrix.states()];
        mass[0] = 1.0;
        mass
    }

    /// Follows an until from the initial state to the end of its window.
    pub fn follow(mut self, fates: &Fates, choosing: Choosing, window: Window) -> Result<Flow, Stop> {
        let (mut mass, from) = (self.start(), window.from.map_or(0.0, length));
        let inside = (span(window) - from).max(0.0);
        if window.from.is_some() {
            mass =
                self.stretch(Stretch { fates: &fates.before, choosing, taken: 0, later: Some(inside) }, from, mass)?;
        }
        self.stretch(Stretch { fates: &fates.within, choosing, taken: from as u64, later: None }, inside, mass)?;
        Ok(self.finish())
    }

    /// Follows some probability as if its bound were exponentially distributed, with a mean of `span`.
    pub fn follow_roughly(
        &mut self,
        fates: &[Fate],
        choosing: Choosing,
        span: f64,
        mass: Vec<f64>,
    ) -> Result<(), Stop> {
        self.sweep(Stretch { fates, choosing, taken: 0, later: None }, span, mass).map(drop)
    }

    pub fn finish(self) -> Flow {
        let lead = |(&[weight, left], state): (&[f64; 2], u32)| {
            (weight > 0.0).then(|| Lead { state, weight, left: (left / weight) as f32 })
        };
        let leads = self.escaped.iter().zip(0..).filter_map(lead).collect();
        Flow { shares: self.last_reliable.unwrap_or(self.shares), leads }
    }

    /// Counts some probability that enters a state, unless it moves on from there.
    #[inline]
    pub fn arrive(&mut self, fate: Fate, state: usize, mass: f64, left: f64) {
        match fate {
            Fate::Won => self.shares.won += mass,
            Fate::Lost => self.shares.lost += mass,
            Fate::Escaped => {
                let (mass, [weight, sum]) = (mass.max(FAINT * FAINT), &mut self.escaped[state]);
                (*weight, *sum) = (*weight + mass, *sum + mass * left);
                self.shares.escaped += mass;
            }
            Fate::Moving => {}
        }
    }

    /// Gives the probability that is in each state at the end of a stretch of so many steps, or so much time.
    fn stretch(&mut self, stretch: Stretch, length: f64, mass: Vec<f64>) -> Result<Vec<f64>, Stop> {
        if length.is_infinite() {
            return self.sweep(stretch, length, mass);
        }
        let is_timed = self.matrix.kind() == solvers::Kind::Ctmc;
        let exit = |state: usize| {
            let mut exit = 0.0;
            if stretch.fates[state] == Fate::Moving {
                let add = |target, rate| exit += if target == state { 0.0 } else { rate };
                Choosing::Any.for_each_step(self.matrix, state, 0, add);
            }
            exit
        };
        let exits = Vec::from_iter((0..if is_timed { self.matrix.states() } else { 0 }).map(exit));
        // A CTMC is uniformised.
        let rate = if is_timed { exits.iter().copied().fold(FAINT, f64::max) } else { 1.0 };
        if rate * length > MOST_STEPS {
            return self.sweep(stretch, length, mass);
        }
        let ends = if is_timed { poisson(rate * length) } else { exactly(length as usize) };
        self.step(stretch, &ends, rate, &exits, mass)
    }

    /// Takes one step at a time. `ends` has the probability that the stretch ends after each number of steps. `exits`
    /// are by state on a CTMC, which takes steps at the given rate, and otherwise empty.
    fn step(
        &mut self,
        stretch: Stretch,
        ends: &[f64],
        rate: f64,
        exits: &[f64],
        mut mass: Vec<f64>,
    ) -> Result<Vec<f64>, Stop> {
        let (Stretch { fates, choosing, taken, later }, matrix, is_timed) = (stretch, self.matrix, !exits.is_empty());
        // By step, the probability that the stretch lasts until then, and the steps that then remain on average.
        let mut outlook = vec![(0.0, 0.0); ends.len()];
        let (mut lasts, mut remaining) = (0.0, 0.0);
        for (outlook, end) in outlook.iter_mut().zip(ends).rev() {
            (lasts, remaining) = (lasts + end, remaining + lasts);
            *outlook = (lasts, if lasts > 0.0 { remaining / lasts } else { 0.0 });
        }
        let (mut next, mut ended) = (vec![0.0; mass.len()], vec![0.0; if later.is_some() { mass.len() } else { 0 }]);
        let (mut active, mut work) = (0..mass.len(), 0);
        for (steps, (&end, &(lasts, remaining))) in ends.iter().zip(&outlook).enumerate() {
            let left = remaining / rate;
            // The state that the last step enters is within the window already.
            if later.is_some() && !is_timed && end > 0.0 {
                return Ok(mass);
            } else if work > MOST_PASSES * (matrix.transitions() + 1024) {
                mass.iter_mut().for_each(|mass| *mass *= lasts);
                let rest = self.sweep(Stretch { taken: taken + steps as u64, ..stretch }, left, mass)?;
                ended.iter_mut().zip(rest).for_each(|(ended, rest)| *ended += rest);
                break;
            }
            let (mut moving, mut first, mut last, mut entries) = (0.0, usize::MAX, 0, active.len());
            for state in active {
                let here = std::mem::take(&mut mass[state]);
                if here == 0.0 || is_timed && here < FAINT {
                    continue;
                } else if fates[state] != Fate::Moving {
                    self.arrive(fates[state], state, here * lasts, left + later.unwrap_or(0.0));
                    continue;
                }
                let (here, unit) = (here.max(FAINT), here.max(FAINT) / rate);
                moving += here;
                ended.get_mut(state).into_iter().for_each(|ended| *ended += here * end);
                let stays = exits.get(state).map(|exit| next[state] + (here - unit * exit).max(0.0));
                choosing.for_each_step(matrix, state, taken + steps as u64, |target, weight| {
                    next[target] += unit * weight;
                    (first, last, entries) = (first.min(target), last.max(target), entries + 1);
                });
                if let Some(stays) = stays {
                    // This also undoes a loop, which changes nothing in continuous time.
                    (next[state], first, last) = (stays, first.min(state), last.max(state));
                }
            }
            self.shares.lost += if later.is_none() { moving * end } else { 0.0 };
            let rest = moving * outlook.get(steps + 1).map_or(0.0, |next| next.0);
            if rest <= SMALL_REST * self.shares.escaped {
                self.shares.moving += rest;
                break;
            }
            std::mem::swap(&mut mass, &mut next);
            (active, work) = (first.min(last)..last + 1, work + entries);
            self.poll.tick(self.limits, entries / 16)?;
        }
        Ok(ended)
    }

    /// Sweeps the states in the order in which they are reached. A path ends at a rate of one over `span`.
    fn sweep(&mut self, stretch: Stretch, span: f64, mut mass: Vec<f64>) -> Result<Vec<f64>, Stop> {
        let (Stretch { fates, choosing, taken, later }, matrix) = (stretch, self.matrix);
        if span.is_finite() {
            let moving = self.shares.moving + mass.iter().sum::<f64>();
            self.last_reliable.get_or_insert(Shares { moving, ..self.shares });
        }
        let (ending, left) = (1.0 / span.max(FAINT), span + later.unwrap_or(0.0));
        let mut order = Vec::from_iter((0..mass.len() as u32).filter(|&state| mass[state as usize] > 0.0));
        let mut is_reached = FixedBitSet::with_capacity(mass.len());
        is_reached.extend(order.iter().map(|&state| state as usize));
        // By position in the order, the weight with which a path leaves the state or ends there.
        let (mut leaving, mut entries) = (Vec::new(), 0);
        while let Some(state) = order.get(leaving.len()).map(|&state| state as usize) {
            let mut total = ending;
            if fates[state] == Fate::Moving {
                choosing.for_each_step(matrix, state, taken, |target, weight| {
                    (total, entries) = (total + if target == state { 0.0 } else { weight }, entries + 1);
                    order.extend((!is_reached.put(target)).then_some(target as u32));
                });
            }
            leaving.push(total);
        }
        let mut ended = vec![0.0; if later.is_some() { mass.len() } else { 0 }];
        for _ in 0..(SWEEPING_WORK / (entries + 1)).clamp(SWEEPS.start, SWEEPS.end) {
            for (state, &total) in order.iter().map(|&state| state as usize).zip(&leaving) {
                let here = std::mem::take(&mut mass[state]);
                if here == 0.0 {
                    continue;
                } else if fates[state] != Fate::Moving {
                    self.arrive(fates[state], state, here, left);
                    continue;
                } else if total == 0.0 {
                    self.shares.lost += here;
                    continue;
                }
                let here = here.max(FAINT);
                *ended.get_mut(state).unwrap_or(&mut self.shares.lost) += here * (ending / total);
                choosing.for_each_step(matrix, state, taken, |target, weight| {
                    mass[target] += if target == state { 0.0 } else { (here * (weight / total)).max(FAINT * FAINT) };
                });
            }
            self.poll.tick(self.limits, entries / 16)?;
            if order.iter().map(|&state| mass[state as usize]).sum::<f64>() <= SMALL_REST * self.shares.escaped {
                break;
            }
        }
        for state in order.into_iter().map(|state| state as usize).filter(|&state| mass[state] > 0.0) {
            match fates[state] {
                Fate::Moving => *ended.get_mut(state).unwrap_or(&mut self.shares.moving) += mass[state],
                fate => self.arrive(fate, state, mass[state], left),
            }
        }
        Ok(ended)
    }
}

fn exactly(steps: usize) -> Vec<f64> {
    (0..=steps).map(|step| f64::from(step == steps)).collect()
}

/// The Poisson distribution, as far as its tail can matter.
fn poisson(mean: f64) -> Vec<f64> {
    let (mode, mut weights) = (mean as usize, vec![0.0; (mean + 14.0 * mean.sqrt()) as usize + 64]);
    let unless_faint = |weight: f64| if weight < FAINT { 0.0 } else { weight };
    weights[mode] = 1.0;
    (0..mode).rev().for_each(|count| weights[count] = unless_faint(weights[count + 1] * (count + 1) as f64 / mean));
    (mode + 1..weights.len()).for_each(|count| weights[count] = unless_faint(weights[count - 1] * mean / count as f64));
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}
