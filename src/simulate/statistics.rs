//! From the samples of runs to confidence intervals.

use logic::Interval;
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::factorial::ln_binomial;

/// What one run gave: 0 or 1 for a path, or a reward.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sample {
    Decided(f64),
    /// The run was cut short, and would have given at least this.
    AtLeast(f64),
    /// As `AtLeast`, where it was a limit that cut it short.
    Stopped(f64),
}

/// A reward has no interval unless so many runs differ from the others. With fewer, the sample shows too little of
/// the spread: a rarer run may earn far more.
pub(super) const FEWEST_DIFFERING: u64 = 5;

/// A probability has no value if more than this share of the runs is undecided.
const MOST_UNDECIDED: f64 = 0.01;

/// Of a mean that counts as nearly normal. This is Cochran's rule, eased since the interval allows for skewness.
const MOST_SKEWNESS: f64 = 0.3;

/// The least or the greatest sample, and how many equal it up to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Extreme {
    value: f64,
    runs: u64,
}

impl Extreme {
    fn merge(&mut self, other: Self, beats: fn(&f64, &f64) -> bool) {
        if (self.value - other.value).abs() <= 1e-12 * self.value {
            self.runs += other.runs;
        } else if other.runs > 0 && (self.runs == 0 || beats(&other.value, &self.value)) {
            *self = other;
        }
    }
}

/// Running statistics of the samples of one measure. An undecided sample counts with its least value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tally {
    pub runs: u64,
    pub undecided: u64,
    /// Those of the undecided that were stopped.
    pub stopped: u64,
    pub infinite: bool,
    least: Extreme,
    greatest: Extreme,
    /// The sum of the samples. It is exact for paths, whose samples are 0 and 1.
    sum: f64,
    /// The sum of the squared distances from the mean.
    squares: f64,
    /// The sum of their cubes.
    cubes: f64,
}

impl Tally {
    pub fn add(&mut self, sample: Sample) {
        let (value, undecided, stopped) = match sample {
            Sample::Decided(value) => (value, 0, 0),
            Sample::AtLeast(value) => (value, 1, 0),
            Sample::Stopped(value) => (value, 1, 1),
        };
        let (infinite, sum) = (value.is_infinite(), if value.is_infinite() { 0.0 } else { value });
        let only = Extreme { value: sum, runs: 1 };
        let (squares, cubes) = (0.0, 0.0);
        self.merge(&Self { runs: 1, undecided, stopped, infinite, least: only, greatest: only, sum, squares, cubes });
    }

    /// By Chan, Golub and LeVeque's formula, which does not cancel, and its like for the cubes.
    pub fn merge(&mut self, other: &Self) {
        if self.runs > 0 && other.runs > 0 {
            let (a, b) = (self.runs as f64, other.runs as f64);
            let (gap, share) = (other.mean() - self.mean(), 1.0 / (a + b));
            let between = gap * gap * (a * b * share);
            self.cubes += gap * share * (between * (a - b) + 3.0 * (a * other.squares - b * self.squares));
            self.squares += between;
        }
        self.runs += other.runs;
        self.undecided += other.undecided;
        self.stopped += other.stopped;
        self.infinite |= other.infinite;
        self.least.merge(other.least, f64::lt);
        self.greatest.merge(other.greatest, f64::gt);
        self.sum += other.sum;
        self.squares += other.squares;
        self.cubes += other.cubes;
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.runs as f64
    }

    /// How many samples differ from the least, or from the greatest, whichever is fewer.
    pub fn differing(&self) -> u64 {
        self.runs - self.least.runs.max(self.greatest.runs)
    }

    /// Says why a reward has no interval, if too few of its runs differ.
    pub fn sameness(&self) -> String {
        let but = if self.differing() == 0 { String::new() } else { format!(" but {}", self.differing()) };
        let (runs, mean) = (self.runs, self.mean() as f32);
        format!("every run{but} earned the same, which says nothing of rarer runs; the mean of the {runs} is {mean}")
    }

    pub fn deviation(&self) -> f64 {
        (self.squares / (self.runs as f64 - 1.0)).sqrt()
    }

    /// The standard deviation of the mean.
    pub fn error(&self) -> f64 {
        self.deviation() / (self.runs as f64).sqrt()
    }

    /// That of the mean, which falls as the runs grow.
    fn skewness(&self) -> f64 {
        if self.squares > 0.0 { self.cubes / self.squares.powf(1.5) } else { 0.0 }
    }

    /// Whether the mean is close enough to a normal variable for [`Self::skewed_interval`]. It is not if a few runs make
    /// up most of the spread.
    pub fn is_nearly_normal(&self) -> bool {
        self.differing() >= FEWEST_DIFFERING && self.skewness().abs() <= MOST_SKEWNESS
    }

    /// Student's interval for the mean. On the side of the longer tail, Johnson's term for skewness widens it.
    pub fn skewed_interval(&self, risk: f64) -> Interval {
        let (mean, error, quantile) = (self.mean(), self.error(), quantile(risk, self.runs));
        let shift = self.skewness() * (2.0 * quantile * quantile + 1.0) / 6.0;
        Interval {
            lower: mean - error * (quantile - shift.min(0.0)),
            upper: mean + error * (quantile + shift.max(0.0)),
        }
    }

    /// The value and the Clopper-Pearson interval, which misses with at most the probability `risk`. Undecided runs
    /// count as failures for the lower end and as successes for the upper. The value is that of the decided runs. There
    /// is none if the others are many, or make up more than half of the width.
    pub fn probability(&self, risk: f64) -> (Option<f64>, Interval) {
        let (successes, runs) = (self.sum as u64, self.runs);
        let Interval { lower, upper } = clopper_pearson(successes, self.undecided, runs, risk);
        let has_value = self.undecided as f64 / runs as f64 <= MOST_UNDECIDED.min((upper - lower) / 2.0);
        (has_value.then(|| self.sum / (runs - self.undecided) as f64), Interval { lower, upper })
    }

    /// The value and the interval of the normal approximation, widened for a small sample as Student's is. One run with
    /// an infinite reward proves that the expectation is infinite, and one undecided run allows it.
    pub fn reward(&self, risk: f64) -> (Option<f64>, Interval) {
        let unknown = (None, Interval { lower: 0.0, upper: f64::INFINITY });
        if self.infinite {
            return (Some(f64::INFINITY), Interval::point(f64::INFINITY));
        } else if self.differing() < FEWEST_DIFFERING {
            return unknown;
        }
        let (mean, margin) = (self.mean(), quantile(risk, self.runs) * self.error());
        if !(mean + margin).is_finite() {
            return unknown;
        }
        // The sum carries its rounding.
        let margin = margin.max(1e-9 * mean);
        let upper = if self.undecided > 0 { f64::INFINITY } else { mean + margin };
        ((self.undecided == 0).then_some(mean), Interval { lower: (mean - margin).max(0.0), upper })
    }

    /// About how many runs would make the interval of a reward this wide, relative to its value.
    pub fn runs_for_relative_width(&self, width: f64, risk: f64) -> u64 {
        let usable = self.undecided == 0 && !self.infinite && self.differing() > 0;
        if usable {
            (2.0 * normal_quantile(risk) * self.deviation() / (width * self.mean())).powi(2).ceil() as u64
        } else {
            0
        }
    }
}

/// How often the answer to a property may be wrong.
#[derive(Clone, Copy, Debug)]
pub(super) struct Risk {
    pub whole: f64,
    /// Whether the runs may end at an early look. The looks and the end then share the risk, so that their intervals
    /// hold all at once, and it does not matter which of them is reported.
    pub is_sequential: bool,
}

impl Risk {
    /// The share of all the early looks together.
    const EARLY: f64 = 0.2;

    /// For each of so many early looks.
    pub fn of_look(self, looks: usize) -> f64 {
        self.whole * Self::EARLY / looks as f64
    }

    pub fn at_the_end(self) -> f64 {
        if self.is_sequential { self.whole * (1.0 - Self::EARLY) } else { self.whole }
    }

    /// For each of so many intervals that must all hold.
    pub fn shared_by(self, intervals: usize) -> Self {
        Self { whole: self.whole / intervals as f64, ..self }
    }
}

/// The interval for a probability. The undecided runs count as failures for its lower end, and else as successes.
pub(super) fn clopper_pearson(successes: u64, undecided: u64, runs: u64, risk: f64) -> Interval {
    let failures = runs - successes - undecided;
    Interval { lower: lower_limit(successes, runs, risk / 2.0), upper: 1.0 - lower_limit(failures, runs, risk / 2.0) }
}

/// So many runs make a Clopper-Pearson interval no wider than this, whatever the probability.
pub(super) fn runs_for_width(width: f64, risk: f64) -> u64 {
    // Half successes give the widest interval. It is wider than the normal one, but by less than 1 / runs.
    let normal = normal_quantile(risk) / width;
    (normal * normal + 2.0 / width).ceil() as u64
}

/// The number of standard deviations that a normal variable exceeds, either way, with this probability.
fn normal_quantile(risk: f64) -> f64 {
    -Normal::standard().inverse_cdf(risk / 2.0)
}

/// Student's t quantile for the mean of so many runs. From 1,000 runs on, it is taken as the normal one.
pub(super) fn quantile(risk: f64, runs: u64) -> f64 {
    let student = StudentsT::new(0.0, 1.0, runs as f64 - 1.0).ok().filter(|_| runs < 1000);
    student.map_or(0.0, |student| -student.inverse_cdf(risk / 2.0)).max(normal_quantile(risk))
}

/// The probability of success at which at least so many successes have the probability `tail`, which is below 1/2.
///
/// This is a quantile of a beta distribution. That of statrs is not used, since its distribution function goes wrong
/// near the mean from a million runs on: at 1e8 runs, it gives -0.54 for 0.5.
fn lower_limit(successes: u64, runs: u64, tail: f64) -> f64 {
    let (mut low, mut high) = (0.0, successes as f64 / runs.max(1) as f64);
    while high - low > 1e-12 * high.min(1.0 - low) && high > low.next_up() {
        let middle = f64::midpoint(low, high);
        if upper_tail(successes, runs, middle) < tail { low = middle } else { high = middle }
    }
    low
}

/// The probability of at least so many successes, which are no fewer than expected, so the terms fall.
fn upper_tail(successes: u64, runs: u64, p: f64) -> f64 {
    let first = ln_binomial(runs, successes) + successes as f64 * p.ln() + (runs - successes) as f64 * (-p).ln_1p();
    let (mut term, mut sum) = (1.0, 1.0);
    for k in successes..runs {
        term *= (runs - k) as f64 / (k + 1) as f64 * p / (1.0 - p);
        sum += term;
        if term < 1e-17 * sum {
            break;
        }
    }
    first.exp() * sum
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use statrs::distribution::Beta;

    use super::*;

    fn paths(successes: u64, undecided: u64, runs: u64) -> Tally {
        Tally { runs, undecided, sum: successes as f64, ..Tally::default() }
    }

    #[test]
    fn the_limits_are_quantiles_of_beta_distributions() {
        for (successes, runs) in [(1, 2), (3, 10), (1, 1000), (500, 1000), (999, 1000)] {
            let Interval { lower, upper } = paths(successes, 0, runs).probability(0.05).1;
            let beta = |a: u64, b: u64| Beta::new(a as f64, b as f64).unwrap();
            assert_relative_eq!(beta(successes, runs - successes + 1).cdf(lower), 0.025, max_relative = 1e-7);
            assert_relative_eq!(beta(successes + 1, runs - successes).cdf(upper), 0.975, max_relative = 1e-7);
        }
        let never = paths(0, 0, 100).probability(0.05).1;
        assert_eq!((never.lower, paths(100, 0, 100).probability(0.05).1.upper), (0.0, 1.0));
        assert_relative_eq!(never.upper, 1.0 - 0.025f64.powf(0.01), max_relative = 1e-9);
        assert_eq!(Tally::default().probability(0.05), (None, Interval { lower: 0.0, upper: 1.0 }));
    }

    #[test]
    fn undecided_runs_count_both_ways() {
        let (value, open) = paths(300, 200, 1000).probability(0.05);
        let [failed, succeeded] = [300, 500].map(|successes| paths(successes, 0, 1000).probability(0.05).1);
        assert_eq!((value, open.lower, open.upper), (None, failed.lower, succeeded.upper));
    }

    #[test]
    fn a_degenerate_sample_has_no_value() {
        let reward = |samples: &[(f64, usize)]| {
            let mut tally = Tally::default();
            samples.iter().for_each(|&(x, times)| (0..times).for_each(|_| tally.add(Sample::Decided(x))));
            tally.reward(0.05)
        };
        let unknown = (None, Interval { lower: 0.0, upper: f64::INFINITY });
        for samples in [&[(0.0, 1000)][..], &[(0.3, 500), (0.1 + 0.2, 500)], &[(9.0, 2), (1.0, 998), (7.0, 2)]] {
            assert_eq!(reward(samples), unknown, "{samples:?}");
        }
        // Student's t for 9 degrees of freedom is 2.262, and the mean's deviation is 1/3.
        let (value, bounds) = reward(&[(1.0, 5), (3.0, 5)]);
        assert_eq!(value, Some(2.0));
        assert_relative_eq!(bounds.upper, 2.0 + 2.262_157 / 3.0, max_relative = 1e-6);
        assert_eq!([paths(0, 2, 8), paths(0, 2, 1000)].map(|tally| tally.probability(0.05).0), [None, Some(0.0)]);
    }

    #[test]
    fn the_runs_suffice_for_the_width_and_not_by_much() {
        for width in [0.5, 0.1, 0.02, 0.001] {
            for risk in [0.5, 0.05, 1e-4, 1e-9] {
                let runs = runs_for_width(width, risk);
                let Interval { lower, upper } = paths(runs / 2, 0, runs).probability(risk).1;
                assert!(upper - lower <= width && upper - lower > 0.7 * width, "{width} {risk}: {}", upper - lower);
            }
        }
    }

    #[test]
    fn merged_tallies_have_the_moments_of_their_samples() {
        let (samples, mut whole) = ([0.0, 1.0, 1.0, 2.0, 3.0, 7.0, 21.0], Tally::default());
        for chunk in samples.chunks(3) {
            let mut part = Tally::default();
            chunk.iter().for_each(|&x| part.add(Sample::Decided(x)));
            whole.merge(&part);
        }
        let moment = |power| samples.iter().map(|x: &f64| (x - 5.0).powi(power)).sum::<f64>();
        assert_relative_eq!([whole.squares, whole.cubes][..], [moment(2), moment(3)][..], max_relative = 1e-12);
        let Interval { lower, upper } = whole.skewed_interval(0.05);
        assert!(upper - 5.0 > 1.5 * (5.0 - lower) && !whole.is_nearly_normal(), "{lower} {upper}");
    }

    #[test]
    fn a_large_mean_does_not_swamp_the_variance() {
        let mut tally = Tally::default();
        [4.0, 7.0, 13.0, 16.0].into_iter().for_each(|x| tally.add(Sample::Decided(1e9 + x)));
        assert_relative_eq!(tally.deviation(), 30f64.sqrt(), max_relative = 1e-6);
    }
}
