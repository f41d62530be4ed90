//! The values that a property can have.

use dashu::rational::RBig;

use super::number;

/// The value of a property in a state.
#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    /// `None` is unknown.
    Truth(Option<bool>),
    Number(Estimate),
    /// The least and the greatest value, from `filter(range, ...)`.
    Range(Estimate, Estimate),
    Front(Front),
}

/// The Pareto front of two objectives.
#[derive(Clone, Debug, PartialEq)]
pub struct Front {
    /// For each objective, whether it is to be large.
    pub is_maximised: [bool; 2],
    /// Some strategy achieves each. They are in the order of their first values, which rise.
    pub points: Vec<FrontPoint>,
    /// Whether every achievable point is within the precision of their hull, or dominated by it. If not, the answer is
    /// unknown.
    pub is_precise: bool,
}

/// The values of two objectives.
#[derive(Clone, Debug, PartialEq)]
pub struct FrontPoint {
    pub values: [f64; 2],
    /// Given on request.
    pub exact: Option<[RBig; 2]>,
}

/// A number with bounds that contain its true value. Each may be infinite; none is NaN.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    /// Between the bounds. `None` is unknown: the bounds are further apart than the precision allows.
    pub value: Option<f64>,
    pub lower: f64,
    pub upper: f64,
    /// Given on request, where the value is finite and rational.
    pub exact: Option<RBig>,
}

impl Estimate {
    /// It may be any number at all.
    pub const UNKNOWN: Self = Self { value: None, lower: f64::NEG_INFINITY, upper: f64::INFINITY, exact: None };

    /// Whether it is known to be one whole number, all of whose digits can be shown.
    pub fn is_whole(&self) -> bool {
        self.lower == self.upper && self.lower.fract() == 0.0 && self.lower.abs() < 1e15
    }

    /// The exact value, such as `7/8` or `1/1`.
    pub fn fraction(&self) -> Option<String> {
        self.exact.as_ref().map(fraction)
    }
}

/// Such as `7/8` or `1/1`.
pub fn fraction(exact: &RBig) -> String {
    format!("{}/{}", exact.numerator(), exact.denominator())
}

impl Front {
    /// The points as fractions, if they were found in rationals.
    pub fn exact_points(&self) -> Option<Vec<[String; 2]>> {
        let points = self.points.iter().map(|point| Some(point.exact.as_ref()?.each_ref().map(fraction)));
        points.collect::<Option<Vec<_>>>().filter(|points| !points.is_empty())
    }
}

impl FrontPoint {
    /// Such as `(0.5, 12)`.
    pub fn text(&self, digits: usize) -> String {
        match &self.exact {
            Some([x, y]) => format!("({x}, {y})"),
            None => {
                format!("({}, {})", number::rounded(self.values[0], digits), number::rounded(self.values[1], digits))
            }
        }
    }
}

impl Answer {
    pub fn is_unknown(&self) -> bool {
        match self {
            Self::Truth(truth) => truth.is_none(),
            Self::Number(estimate) => estimate.value.is_none(),
            Self::Range(least, greatest) => least.value.is_none() || greatest.value.is_none(),
            Self::Front(front) => !front.is_precise,
        }
    }
}

pub fn answer_text(answer: &Answer, digits: usize) -> String {
    let number = |estimate: &Estimate| match (&estimate.exact, estimate.value) {
        (Some(exact), _) => exact.to_string(),
        (None, Some(value)) if estimate.is_whole() => number::full(value),
        (None, Some(value)) => number::rounded(value, digits),
        (None, None) => "unknown".into(),
    };
    match answer {
        Answer::Truth(Some(truth)) => truth.to_string(),
        Answer::Truth(None) => "unknown".into(),
        Answer::Number(estimate) => number(estimate),
        Answer::Range(least, greatest) => format!("{} to {}", number(least), number(greatest)),
        Answer::Front(front) => match (number::counted(front.points.len(), "point"), front.is_precise) {
            (points, true) => format!("a front of {points}"),
            (points, false) => format!("unknown, with {points} so far"),
        },
    }
}
