//! The statistics of the batches of some long runs.

use std::ops::Range;

use logic::Interval;

use super::run::{Average, BATCHES, Earnings};
use crate::simulate::statistics::{Sample, Tally, clopper_pearson};

/// The first batches of a run, which do not count towards its value.
const WARM_UP: usize = 2;

/// What some runs of one length have shown of one average.
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    pub values: Tally,
    /// By run, the mean of the later half less that of the last batch of the warm-up.
    pub drifts: Tally,
    /// The sum over the runs of the variance that their values would have if their batches were independent.
    pub explained: f64,
    /// The runs that came to a state in which their value is known exactly, and those that did so after one batch.
    pub resting: u64,
    pub late: u64,
}

impl Evidence {
    pub fn merge(&mut self, other: &Self) {
        self.values.merge(&other.values);
        self.drifts.merge(&other.drifts);
        self.explained += other.explained;
        self.resting += other.resting;
        self.late += other.late;
    }

    /// `None` while the runs show too little of their spread.
    pub fn interval(&self, average: &Average, risk: f64, margin: f64) -> Option<Interval> {
        let (Tally { runs, .. }, mean, differing) = (self.values, self.values.mean(), self.values.differing());
        let Interval { lower, upper } = if self.values.is_nearly_normal() {
            self.values.skewed_interval(risk)
        } else if average.is_share() && (differing == 0 || self.resting == runs) {
            // The runs that are unlike the rest may be so many, and may have any value.
            let others = clopper_pearson(differing, 0, runs, risk).upper;
            Interval { lower: mean * (1.0 - others), upper: mean + (1.0 - mean) * others }
        } else {
            return None;
        };
        Some(Interval { lower: (lower - margin).max(0.0), upper: (upper + margin).min(average.range().upper) })
    }

    pub fn add(&mut self, Earnings { batches, rest }: &Earnings, times: &[f64; BATCHES]) {
        let mean = |part: Range<usize>| batches[part.clone()].iter().sum::<f64>() / times[part].iter().sum::<f64>();
        let (mut value, mut drift) = (mean(WARM_UP..BATCHES), mean(BATCHES / 2..BATCHES) - mean(WARM_UP - 1..WARM_UP));
        if let Some((batch, rate)) = *rest {
            (value, drift) = (rate, 0.0);
            (self.resting, self.late) = (self.resting + 1, self.late + u64::from(batch > 0));
        } else {
            let squares: f64 = (WARM_UP..BATCHES).map(|batch| (mean(batch..batch + 1) - value).powi(2)).sum();
            self.explained += squares / ((BATCHES - WARM_UP) * (BATCHES - WARM_UP - 1)) as f64;
        }
        self.values.add(Sample::Decided(value));
        self.drifts.add(Sample::Decided(drift));
    }
}
