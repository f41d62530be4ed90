//! Intervals whose ends have as many binary digits as are asked for.

use std::cmp::Ordering;

use dashu::base::{Abs, Approximation, BitTest, EstimatedLog2, UnsignedAbs};
use dashu::float::round::mode::{Down, HalfEven, Up};
use dashu::float::round::{Round, Rounded};
use dashu::float::{Context, FBig, Repr};
use dashu::integer::IBig;
use dashu::rational::RBig;

use super::{Interval, Operation};

/// The precisions that are tried in turn, in bits. The last has room for a float's whole range four times over.
pub(super) const PRECISIONS: [usize; 4] = [128, 512, 2048, 8192];

/// No end is larger than two to this power, or closer to zero than its inverse.
const MOST_EXPONENT: isize = 1 << 20;

type Float = FBig<HalfEven>;

/// Both ends are finite. Methods give `None` where a result may be undefined, or is beyond [`MOST_EXPONENT`].
#[derive(Clone, Debug)]
pub(super) struct Digits {
    lower: Float,
    upper: Float,
}

/// The result of an operation with directed rounding.
fn end<R: Round, E>(result: Result<Rounded<FBig<R>>, E>) -> Option<Float> {
    let value = result.ok()?.value();
    (!value.repr().is_infinite() && value.repr().exponent().abs() < MOST_EXPONENT).then(|| value.with_rounding())
}

/// Rounds an operation on two ends downwards for the lower end, and one on two others upwards for the upper end.
macro_rules! outwards {
    ($bits:expr, $method:ident($($low:expr),+), ($($high:expr),+)) => {
        Some(Digits {
            lower: end(Context::<Down>::new($bits).$method($($low),+))?,
            upper: end(Context::<Up>::new($bits).$method($($high),+))?,
        })
    };
}

impl Digits {
    pub fn of_fraction(fraction: &RBig, bits: usize) -> Option<Self> {
        let (above, below) = (Repr::new(fraction.numerator().clone(), 0), fraction.denominator().clone());
        if below.is_one() {
            let whole = Float::from(fraction.numerator().clone());
            return outwards!(bits, add(whole.repr(), &Repr::zero()), (whole.repr(), &Repr::zero()));
        }
        let below = Repr::new(below.into(), 0);
        outwards!(bits, div(&above, &below), (&above, &below))
    }

    pub fn e(bits: usize) -> Option<Self> {
        Self { lower: Float::ONE, upper: Float::ONE }.exp(bits)
    }

    pub fn apply(operation: Operation, a: &Self, b: &Self, bits: usize) -> Option<Self> {
        match operation {
            Operation::Add => outwards!(bits, add(a.lower.repr(), b.lower.repr()), (a.upper.repr(), b.upper.repr())),
            Operation::Subtract => {
                outwards!(bits, sub(a.lower.repr(), b.upper.repr()), (a.upper.repr(), b.lower.repr()))
            }
            Operation::Multiply => a.times(b, bits),
            Operation::Divide => a.over(b, bits),
            Operation::Min => Some(a.endwise(b, Ord::min)),
            Operation::Max => Some(a.endwise(b, Ord::max)),
            Operation::Power => a.power(b, bits),
            Operation::Modulo if b.sign() == Some(Ordering::Greater) => {
                let quotient = Self::of_fraction(&a.over(b, bits)?.floor()?.into(), bits)?;
                Self::apply(Operation::Subtract, a, &b.times(&quotient, bits)?, bits)
            }
            Operation::Modulo => None,
            Operation::Logarithm => a.ln(bits)?.over(&b.ln(bits)?, bits),
        }
    }

    fn endwise(&self, other: &Self, pick: fn(Float, Float) -> Float) -> Self {
        Self {
            lower: pick(self.lower.clone(), other.lower.clone()),
            upper: pick(self.upper.clone(), other.upper.clone()),
        }
    }

    /// For an operation that is monotone in each operand.
    fn corners(&self, other: &Self, at: impl Fn(&Repr<2>, &Repr<2>) -> Option<Self>) -> Option<Self> {
        let (a, b) = ([&self.lower, &self.upper], [&other.lower, &other.upper]);
        let mut corners = a.into_iter().flat_map(|a| b.map(|b| at(a.repr(), b.repr())));
        let first = corners.next()??;
        corners.try_fold(first, |hull, corner| {
            let corner = corner?;
            Some(Self { lower: hull.lower.min(corner.lower), upper: hull.upper.max(corner.upper) })
        })
    }

    fn times(&self, other: &Self, bits: usize) -> Option<Self> {
        if self.lower >= Float::ZERO && other.lower >= Float::ZERO {
            return outwards!(
                bits,
                mul(self.lower.repr(), other.lower.repr()),
                (self.upper.repr(), other.upper.repr())
            );
        }
        self.corners(other, |a, b| outwards!(bits, mul(a, b), (a, b)))
    }

    fn over(&self, other: &Self, bits: usize) -> Option<Self> {
        other.sign().filter(|sign| sign.is_ne())?;
        self.corners(other, |a, b| outwards!(bits, div(a, b), (a, b)))
    }

    fn ln(&self, bits: usize) -> Option<Self> {
        self.sign().filter(|sign| sign.is_gt())?;
        Some(Self {
            lower: end(Context::<Down>::new(bits).ln(self.lower.repr(), None))?,
            upper: end(Context::<Up>::new(bits).ln(self.upper.repr(), None))?,
        })
    }

    fn exp(&self, bits: usize) -> Option<Self> {
        let Interval { lower, upper } = self.interval();
        (lower.abs().max(upper.abs()) < MOST_EXPONENT as f64 / 2.0).then_some(())?;
        Some(Self {
            lower: end(Context::<Down>::new(bits).exp(self.lower.repr(), None))?,
            upper: end(Context::<Up>::new(bits).exp(self.upper.repr(), None))?,
        })
    }

    fn power(&self, exponent: &Self, bits: usize) -> Option<Self> {
        if let Some(times) = exponent.whole() {
            return self.whole_power(&times, bits);
        }
        if self.sign().is_none() && bits == PRECISIONS[PRECISIONS.len() - 1] && exponent.sign()?.is_gt() {
            // The base cannot be told from zero. The power is defined only where it is not negative.
            let top = Self { lower: self.upper.clone(), upper: self.upper.clone() };
            return Some(Self { lower: Float::ZERO, upper: top.power(exponent, bits)?.upper });
        }
        self.ln(bits)?.times(exponent, bits)?.exp(bits)
    }

    fn whole_power(&self, exponent: &IBig, bits: usize) -> Option<Self> {
        let (one, times) = (Self { lower: Float::ONE, upper: Float::ONE }, exponent.unsigned_abs());
        let power = (0..times.bit_len()).rev().try_fold(one.clone(), |power, digit| {
            let square = power.times(&power, bits)?;
            if times.bit(digit) { square.times(self, bits) } else { Some(square) }
        })?;
        if *exponent < IBig::ZERO { one.over(&power, bits) } else { Some(power) }
    }

    /// Its only member, if that is a whole number that is short enough to be an exponent.
    fn whole(&self) -> Option<IBig> {
        let is_whole = self.lower == self.upper && self.lower.repr().is_int();
        (is_whole && self.lower.log2_bounds().1 <= f64::MAX_EXP as f32).then(|| self.lower.to_int().value())
    }

    /// The floor of its members, if they all have the same.
    pub fn floor(&self) -> Option<IBig> {
        let [lower, upper] = self.fractions().map(|end| end.floor());
        (lower == upper).then_some(lower)
    }

    pub fn fractions(&self) -> [RBig; 2] {
        [&self.lower, &self.upper].map(|end| RBig::try_from(end.clone()).unwrap_or_default())
    }

    /// How its members compare with zero, if they all compare alike.
    pub fn sign(&self) -> Option<Ordering> {
        self.order(&Self { lower: Float::ZERO, upper: Float::ZERO })
    }

    /// How its members compare with those of another, if they all compare alike.
    pub fn order(&self, other: &Self) -> Option<Ordering> {
        let order = self.lower.cmp(&other.upper);
        (order == self.upper.cmp(&other.lower)).then_some(order)
    }

    /// Whether the ends agree in more digits than a float has.
    pub fn is_tight(&self) -> bool {
        let width = end(Context::<Up>::new(PRECISIONS[0]).sub(self.upper.repr(), self.lower.repr()));
        width.is_some_and(|width| width << 60 <= self.lower.clone().abs())
    }

    /// The floats that are nearest to its ends.
    pub fn nearest(&self) -> [f64; 2] {
        [&self.lower, &self.upper].map(|end| end.to_f64().value())
    }

    pub fn interval(&self) -> Interval {
        let outwards = |end: &Float, next: fn(f64) -> f64| match end.to_f64() {
            Approximation::Exact(x) if x.is_normal() || *end == Float::ZERO => x,
            rounded => next(rounded.value()),
        };
        let (lower, upper) = (outwards(&self.lower, f64::next_down), outwards(&self.upper, f64::next_up));
        // A number that underflows keeps its sign.
        Interval {
            lower: if self.lower >= Float::ZERO { lower.max(0.0) } else { lower },
            upper: if self.upper <= Float::ZERO { upper.min(0.0) } else { upper },
        }
    }
}
