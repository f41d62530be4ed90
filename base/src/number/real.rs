//! A real number: an exact fraction, or bounds together with a way to narrow them.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::sync::{Arc, OnceLock};

use dashu::rational::RBig;

use super::digits::{Digits, PRECISIONS};
use super::fraction::{self, nearest_f64};
use super::interval::Interval;
use super::{Operation, watch};
use crate::{Limits, Stop};

/// Unless the caller says otherwise, a power with more bits than this is only enclosed.
const MOST_BITS: usize = 1 << 16;

/// Bounds of a greater relative width are computed again with more digits.
const TIGHT: f64 = 32.0 * f64::EPSILON;

/// A longer chain of operations is cut, so that following it needs little stack. The cut keeps 512 bits.
const MOST_DEPTH: u32 = 200;
const CUT_LEVEL: usize = 1;

/// The most operations that [`Real::operation`] shows and [`Real::is_identical`] compares.
const MOST_SIZE: u32 = 1_000;

/// A real number or an infinity. It is an exact fraction where that is possible at a reasonable size.
///
/// Any other number has bounds that contain it, and remembers the operations that gave it. Where cancellation makes the
/// bounds wide, those are done again with up to 8,192 bits. So the bounds are within 32 roundings of each other, unless
/// the number cannot be told from zero, is outside the range of floats, or comes from one that has only bounds.
///
/// ```
/// use bigcheck_base::{Operation, Real};
///
/// let number = |text| Real::from(bigcheck_base::parse_decimal(text, 100).unwrap());
/// let root = Real::apply(Operation::Power, &number("2"), &number("0.5"));
/// let rest = Real::apply(Operation::Subtract, &root, &number("1.414213562373095"));
/// assert_eq!(rest.nearest(), 4.880168872420970e-17);
/// ```
#[derive(Clone)]
pub struct Real(Form);

#[derive(Clone)]
enum Form {
    Exact(Arc<RBig>),
    Enclosed(Arc<Enclosed>),
}

struct Enclosed {
    bounds: Interval,
    origin: Origin,
    /// The longest chain of operations in it, and their number if it is written out.
    depth: u32,
    size: u32,
    /// By position in [`PRECISIONS`]. Each is computed from the operands' digits of the same precision, so none depends
    /// on what was asked before.
    digits: [OnceLock<Option<Box<Digits>>>; PRECISIONS.len()],
}

enum Origin {
    /// Nothing more is known than the bounds.
    Bounds,
    Operation(Operation, Real, Real),
    /// What is left of a chain of operations that was cut.
    Digits(Digits),
    /// It is Euler's number.
    E,
}

impl Real {
    /// Euler's number, the base of natural logarithms.
    pub fn e() -> Self {
        static E: OnceLock<Real> = OnceLock::new();
        // The nearest float is just below it.
        let bounds = Interval { lower: std::f64::consts::E, upper: std::f64::consts::E.next_up() };
        E.get_or_init(|| Self(Form::Enclosed(Arc::new(Enclosed::new(bounds, Origin::E))))).clone()
    }

    /// The operation's result. It has the bounds [`Interval::ALL`] if it is undefined.
    pub fn apply(operation: Operation, a: &Self, b: &Self) -> Self {
        Self::exactly(operation, a, b, MOST_BITS).map_or_else(|| Self::enclose(operation, a, b), Self::from)
    }

    /// As [`apply`](Self::apply), but a fraction with a part of more than `most_bits` is enclosed, which keeps the cost
    /// of later operations low.
    pub fn apply_within(operation: Operation, a: &Self, b: &Self, most_bits: usize) -> Self {
        let exact = Self::exactly(operation, a, b, most_bits).filter(|exact| fraction::bits(exact) <= most_bits);
        exact.map_or_else(|| Self::enclose(operation, a, b), Self::from)
    }

    /// Runs `work`, and fails if one of the limits is reached while a number is being narrowed in it on this thread.
    /// Numbers that differ may then have seemed equal, so the caller must drop whatever `work` has derived from them.
    pub fn narrowing_within<T>(limits: &Limits, work: impl FnOnce() -> T) -> Result<T, Stop> {
        watch::within_limits(limits, work)
    }

    fn exactly(operation: Operation, a: &Self, b: &Self, most_bits: usize) -> Option<RBig> {
        fraction::apply(operation, a.exact()?, b.exact()?, most_bits)
    }

    fn enclose(operation: Operation, a: &Self, b: &Self) -> Self {
        if let Operation::Min | Operation::Max = operation
            && let Some(order) = a.order(b)
        {
            return if order.is_lt() == (operation == Operation::Min) { a } else { b }.clone();
        }
        let bounds = Interval::apply(operation, a.bounds(), b.bounds());
        if bounds.is_point() || !a.can_narrow() || !b.can_narrow() {
            return bounds.into();
        }
        let ((depth_a, size_a), (depth_b, size_b)) = (a.extent(), b.extent());
        let mut result = Enclosed {
            depth: depth_a.max(depth_b) + 1,
            size: size_a.saturating_add(size_b).saturating_add(1),
            ..Enclosed::new(bounds, Origin::Operation(operation, a.clone(), b.clone()))
        };
        if bounds.relative_width() > TIGHT {
            result.narrow();
        }
        if result.bounds.is_point() || result.bounds == Interval::ALL {
            return result.bounds.into();
        } else if result.depth > MOST_DEPTH {
            let origin = result.digits(CUT_LEVEL).cloned().map_or(Origin::Bounds, Origin::Digits);
            result = Enclosed::new(result.bounds, origin);
        }
        Self(Form::Enclosed(Arc::new(result)))
    }

    /// The fraction, if it is known to be one.
    #[inline]
    pub fn exact(&self) -> Option<&RBig> {
        match &self.0 {
            Form::Exact(fraction) => Some(fraction),
            Form::Enclosed(_) => None,
        }
    }

    /// Its value, if that is known to be whole, and fits.
    pub fn whole(&self) -> Option<i64> {
        self.exact().filter(|fraction| fraction.is_int())?.numerator().try_into().ok()
    }

    /// Floats on either side of it.
    pub fn bounds(&self) -> Interval {
        match &self.0 {
            Form::Exact(fraction) => Interval::of_fraction(fraction),
            Form::Enclosed(enclosed) => enclosed.bounds,
        }
    }

    /// The nearest float, or the middle of its bounds if that cannot be found. For a number that is not exact this
    /// takes far longer than [`bounds`](Self::bounds).
    pub fn nearest(&self) -> f64 {
        let enclosed = match &self.0 {
            Form::Exact(fraction) => return nearest_f64(fraction),
            Form::Enclosed(enclosed) => enclosed,
        };
        let mut nearest = enclosed.bounds.middle();
        for [lower, upper] in self.all_digits().map(|digits| digits.nearest()) {
            if lower == upper {
                return lower + 0.0;
            } else if lower.next_up() == upper {
                // It may lie halfway between the two, and then the even one is the nearest.
                nearest = if lower.to_bits().is_multiple_of(2) { lower } else { upper };
            }
        }
        nearest
    }

    /// How it compares with another. `None` if the two cannot be told apart, and are not known to be equal.
    pub fn order(&self, other: &Self) -> Option<Ordering> {
        if let (Some(a), Some(b)) = (self.exact(), other.exact()) {
            return Some(a.cmp(b));
        }
        let (a, b) = (self.bounds(), other.bounds());
        if a.upper < b.lower {
            Some(Ordering::Less)
        } else if a.lower > b.upper {
            Some(Ordering::Greater)
        } else if self.is_identical(other) {
            Some(Ordering::Equal)
        } else if self.can_narrow() && other.can_narrow() {
            (0..PRECISIONS.len()).find_map(|level| self.digits(level)?.order(&*other.digits(level)?))
        } else {
            None
        }
    }

    /// How it compares with zero. `None` if it cannot be told from zero, and is not known to be zero.
    pub fn sign(&self) -> Option<Ordering> {
        match &self.0 {
            Form::Exact(fraction) => Some(RBig::cmp(fraction, &RBig::ZERO)),
            Form::Enclosed(enclosed) if enclosed.bounds.lower > 0.0 => Some(Ordering::Greater),
            Form::Enclosed(enclosed) if enclosed.bounds.upper < 0.0 => Some(Ordering::Less),
            Form::Enclosed(_) => self.all_digits().find_map(|digits| digits.sign()),
        }
    }

    /// Whether the two are the same fraction or infinity, or come from the same operations on the same fractions.
    pub fn is_identical(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Form::Exact(a), Form::Exact(b)) => a == b,
            (Form::Enclosed(a), Form::Enclosed(b)) if a.bounds == b.bounds => {
                let same_operation = || match (self.operation(), other.operation()) {
                    (Some((p, a, c)), Some((q, b, d))) => p == q && a.is_identical(b) && c.is_identical(d),
                    _ => false,
                };
                a.bounds.is_point() || self.can_narrow() && (Arc::ptr_eq(a, b) || same_operation())
            }
            _ => false,
        }
    }

    /// The last operation that gave it, with the operands. `None` for a fraction, and after very many operations.
    pub fn operation(&self) -> Option<(Operation, &Self, &Self)> {
        match &self.0 {
            Form::Enclosed(enclosed) if enclosed.size <= MOST_SIZE => match &enclosed.origin {
                Origin::Operation(operation, a, b) => Some((*operation, a, b)),
                Origin::Bounds | Origin::Digits(_) | Origin::E => None,
            },
            _ => None,
        }
    }

    /// The greatest whole number that is not above it.
    #[must_use]
    pub fn floor(&self) -> Self {
        let bounds = match &self.0 {
            Form::Exact(fraction) => return RBig::from(fraction.floor()).into(),
            Form::Enclosed(enclosed) => enclosed.bounds.floor(),
        };
        let floor = self.all_digits().take_while(|_| !bounds.is_point()).find_map(|digits| digits.floor());
        floor.map_or_else(|| bounds.into(), |floor| RBig::from(floor).into())
    }

    /// The fraction that it is, or else a fraction of at most 200 bits that it cannot be told from.
    pub fn nearby_fraction(&self) -> Option<RBig> {
        const MOST_BITS: usize = 200;
        if let Some(exact) = self.exact() {
            return Some(exact.clone());
        } else if self.can_narrow() && self.sign().is_none() {
            return Some(RBig::ZERO);
        }
        let [lower, upper] = self.digits(1)?.fractions();
        let simplest = if lower == upper { lower } else { RBig::simplest_in(lower, upper) };
        let is_it = fraction::bits(&simplest) <= MOST_BITS
            && self.order(&simplest.clone().into()).is_none_or(|order| order.is_eq());
        is_it.then_some(simplest)
    }

    fn can_narrow(&self) -> bool {
        !matches!(&self.0, Form::Enclosed(enclosed) if matches!(enclosed.origin, Origin::Bounds))
    }

    fn extent(&self) -> (u32, u32) {
        match &self.0 {
            Form::Exact(_) => (0, 0),
            Form::Enclosed(enclosed) => (enclosed.depth, enclosed.size),
        }
    }

    fn digits(&self, level: usize) -> Option<Cow<'_, Digits>> {
        match &self.0 {
            Form::Exact(fraction) => Digits::of_fraction(fraction, PRECISIONS[level]).map(Cow::Owned),
            Form::Enclosed(enclosed) => enclosed.digits(level).map(Cow::Borrowed),
        }
    }

    /// Ever narrower bounds, each computed when it is asked for.
    fn all_digits(&self) -> impl Iterator<Item = Cow<'_, Digits>> {
        (0..PRECISIONS.len()).filter_map(|level| self.digits(level))
    }
}

impl Enclosed {
    fn new(bounds: Interval, origin: Origin) -> Self {
        Self { bounds, origin, depth: 0, size: 0, digits: Default::default() }
    }

    fn digits(&self, level: usize) -> Option<&Digits> {
        match &self.origin {
            Origin::Bounds => None,
            Origin::Digits(digits) => Some(digits),
            Origin::E => self.digits[level].get_or_init(|| Digits::e(PRECISIONS[level]).map(Box::new)).as_deref(),
            Origin::Operation(operation, a, b) => {
                if let Some(known) = self.digits[level].get() {
                    return known.as_deref();
                } else if watch::is_stopped_after(0) {
                    return None;
                }
                let compute = || Digits::apply(*operation, &*a.digits(level)?, &*b.digits(level)?, PRECISIONS[level]);
                let digits = compute().map(Box::new);
                // A result that a limit may have cut short is not kept, since later work can share this number.
                if watch::is_stopped_after(PRECISIONS[level]) {
                    return None;
                }
                self.digits[level].get_or_init(|| digits).as_deref()
            }
        }
    }

    /// Raises the precision until the bounds are tight.
    fn narrow(&mut self) {
        for level in 0..PRECISIONS.len() {
            let Some(digits) = self.digits(level) else { continue };
            let (found, is_tight) = (digits.interval(), digits.is_tight());
            self.bounds =
                Interval { lower: found.lower.max(self.bounds.lower), upper: found.upper.min(self.bounds.upper) };
            if is_tight {
                return;
            }
        }
    }
}

impl From<RBig> for Real {
    fn from(fraction: RBig) -> Self {
        Self(Form::Exact(Arc::new(fraction)))
    }
}

impl From<i64> for Real {
    fn from(whole: i64) -> Self {
        RBig::from(whole).into()
    }
}

/// Some member of the interval. It is exact if the interval is a finite point.
impl From<Interval> for Real {
    fn from(bounds: Interval) -> Self {
        match bounds.is_point().then(|| RBig::try_from(bounds.lower)) {
            Some(Ok(exact)) => exact.into(),
            _ => Self(Form::Enclosed(Arc::new(Enclosed::new(bounds, Origin::Bounds)))),
        }
    }
}

impl fmt::Debug for Real {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Form::Exact(fraction) => write!(f, "{fraction}"),
            Form::Enclosed(enclosed) => write!(f, "[{:?}, {:?}]", enclosed.bounds.lower, enclosed.bounds.upper),
        }
    }
}
