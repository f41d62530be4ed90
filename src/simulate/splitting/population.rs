//! The entrances at one threshold with their weights, and how trials are shared out among them.

use rand::Rng;

use super::trial::{Entrance, PARTS};

/// The weight of an entrance is the probability that it stands for.
pub(super) struct Population<S>(pub Vec<(Entrance<S>, f64)>);

/// Where each of some trials starts.
pub(super) struct Starts<'a, S> {
    population: &'a Population<S>,
    /// By entrance, the trials that it and those before it get on average.
    ends: Vec<f64>,
    offset: f64,
    first_stream: u64,
}

impl<S> Population<S> {
    pub fn initial() -> Self {
        Self(vec![(Entrance::INITIAL, 1.0)])
    }

    pub fn weight(&self) -> f64 {
        self.0.iter().map(|(_, weight)| weight).sum()
    }

    /// Systematic resampling, under which the weights of an entrance's trials add up to its own on average.
    ///
    /// Half of the trials go by weight. The others go equally to the parts of the bound in which there are entrances:
    /// under a tight bound, only the rare early ones can still reach the goal, and the importance does not show that.
    pub fn share_out(&self, trials: u64, random: &mut impl Rng) -> Starts<'_, S> {
        let part = |entrance: &Entrance<S>| ((entrance.used_share * PARTS as f64) as usize).min(PARTS - 1);
        let mut parts = [0.0; PARTS];
        self.0.iter().for_each(|(entrance, weight)| parts[part(entrance)] += weight);
        let (whole, filled) = (self.weight(), parts.iter().filter(|&&weight| weight > 0.0).count() as f64);
        let mut sum = 0.0;
        let end = |(entrance, weight): &(Entrance<S>, f64)| {
            if *weight > 0.0 {
                sum += trials as f64 * f64::midpoint(weight / whole, weight / parts[part(entrance)] / filled);
            }
            sum
        };
        let ends = self.0.iter().map(end).collect();
        Starts { population: self, ends, offset: random.random(), first_stream: random.random() }
    }
}

impl<'a, S> Starts<'a, S> {
    /// The entrance, the weight and the stream of a trial. The population must not be empty.
    pub fn of(&self, trial: u64) -> (&'a Entrance<S>, f64, u64) {
        let point = trial as f64 + self.offset;
        let at = self.ends.partition_point(|&end| end <= point).min(self.ends.len() - 1);
        let (entrance, weight) = &self.population.0[at];
        let expected = self.ends[at] - at.checked_sub(1).map_or(0.0, |before| self.ends[before]);
        (entrance, if expected > 0.0 { weight / expected } else { 0.0 }, self.first_stream.wrapping_add(trial))
    }
}
