//! How many states each round may find.
//!
//! A survey costs about as much as solving. So the states grow geometrically, and all surveys together cost about as much
//! as the last. Once the bounds are closing, a round goes only as far as their trend says.

/// A round multiplies the states by at most the first of these while they are few, and by the second later.
const MOST_GROWTH: [f64; 2] = [2.0, 4.0];
const FEW: usize = 2048;

/// ... and by at least this, to the power of the rounds that were meant to be the last.
const LEAST_GROWTH: f64 = 1.3;

/// A round finds at least so many states.
const FEWEST: usize = 16;

/// When only a tie, an exact value or the digits of a tiny one are left, the states may grow by this factor, or to this number.
const PATIENCE: (usize, usize) = (4, 10_000);

/// Why more states are wanted.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Urgency {
    /// Some number is so small that its bounds count as precise, although it has fewer digits than were asked for.
    Digits,
    /// The bounds are precise, but only the states that are left could break a tie or give an exact value.
    Exactness,
    /// Some bounds are too far apart, by this factor.
    Precision(f64),
}

/// What a round is to do.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    /// It ends when this many states have been found.
    pub limit: usize,
    /// Whether it goes on breadth first when its leads run out.
    pub fills: bool,
}

#[derive(Default)]
pub(super) struct Pace {
    /// The states at the last survey, and the factor by which the bounds were then too far apart.
    last: Option<(usize, f64)>,
    /// The rounds that were meant to be the last.
    short_rounds: i32,
    /// The rounds in a row whose leads ran out early.
    dry_rounds: usize,
    /// The states at which the bounds became precise.
    precise_from: Option<usize>,
}

impl Pace {
    /// `None` if the search should end, although more states might improve the answers.
    pub fn plan(&mut self, found: usize, urgency: Urgency) -> Option<Plan> {
        let is_dry = self.last.is_some_and(|(before, _)| (found as f64) < 1.2 * before as f64);
        self.dry_rounds = if is_dry { self.dry_rounds + 1 } else { 0 };
        let most = MOST_GROWTH[usize::from(found >= FEW)];
        let (limit, excess) = if let Urgency::Precision(excess) = urgency {
            self.precise_from = None;
            ((found as f64 * self.growth(found, excess, most)) as usize, excess)
        } else {
            let from = *self.precise_from.get_or_insert(found);
            let end = (PATIENCE.0 * from).max(PATIENCE.1);
            (Some(end.min(2 * found)).filter(|_| found < end)?, 1.0)
        };
        self.last = Some((found, excess));
        Some(Plan { limit: limit.max(found + FEWEST), fills: self.dry_rounds >= 2 })
    }

    /// The gap is taken to fall as a power of the states. It mostly falls faster, so that one more round is enough.
    fn growth(&mut self, found: usize, excess: f64, most: f64) -> f64 {
        let slope = |(before, earlier): (usize, f64)| (earlier / excess).ln() / (found as f64 / before as f64).ln();
        let growth = match self.last.map(slope) {
            _ if excess <= 1.0 => 2.0,
            Some(slope) if slope > 0.0 && slope.is_finite() => (2.0 * excess).powf(1.0 / slope),
            _ => most,
        };
        self.short_rounds += i32::from(growth < most);
        growth.max(LEAST_GROWTH.powi(self.short_rounds.max(1))).min(most)
    }
}
