//! The scale of a chart's axis, and its ticks.

use crate::results::number;

/// Larger values are drawn as if they were this, so that differences do not overflow.
const HUGE: f64 = 1e300;

/// How the values are spread along an axis of a [`Plot`](crate::Plot).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// Logarithmic where a linear axis would squeeze most of a sweep's values together.
    #[default]
    Auto,
    /// Equal differences are equally far apart.
    Linear,
    /// Equal ratios are equally far apart. Values of 0 and below are left out.
    Log,
}

impl Scale {
    /// A scale that was chosen stays.
    pub(super) fn or_linear_if(self, condition: bool) -> Self {
        if self == Self::Auto && condition { Self::Linear } else { self }
    }
}

#[derive(Debug)]
pub struct Axis {
    /// The ends; their logarithms, if the scale is logarithmic.
    low: f64,
    high: f64,
    pub logarithmic: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Names at 0, 1, 2 and so on.
    pub fn of_names(names: Vec<String>) -> Self {
        let high = names.len() as f64 - 0.5;
        let ticks = names.into_iter().enumerate().map(|(position, name)| (position as f64, name)).collect();
        Self { low: -0.5, high: high.max(0.5), logarithmic: false, ticks }
    }

    /// Covers the finite values that it [shows](Self::shows). With `padded`, a linear one ends on ticks.
    pub fn new(values: &[f64], scale: Scale, padded: bool) -> Self {
        match scale {
            Scale::Auto => Self::fitting(values, padded),
            Scale::Linear => Self::linear(values, padded),
            Scale::Log => match finite(&Vec::from_iter(values.iter().copied().filter(|&value| value > 0.0))) {
                (none, ..) if none.is_empty() => Self::logarithmic(0.1, 1.0),
                (_, low, high) => Self::logarithmic(low, high),
            },
        }
    }

    pub fn shows(&self, value: f64) -> bool {
        !self.logarithmic || value > 0.0
    }

    /// Logarithmic if the values are positive, span three powers of ten, and half of them would be squeezed into the
    /// first fiftieth of a linear axis.
    fn fitting(values: &[f64], padded: bool) -> Self {
        let (values, low, high) = finite(values);
        let squeezed = values.iter().filter(|&&value| value < high / 50.0).count();
        if low > 0.0 && high >= 1e3 * low && squeezed > 1 && 2 * squeezed >= values.len() {
            Self::logarithmic(low, high)
        } else {
            Self::linear(&values, padded)
        }
    }

    fn linear(values: &[f64], padded: bool) -> Self {
        let (values, low, high) = finite(values);
        let is_flat = high - low <= (1e-9 * high.abs()).max(1.0 / HUGE);
        let slack = if high.abs() > 1.0 / HUGE { high.abs() / 10.0 } else { 1.0 };
        let (low, high) = match is_flat {
            true => (if low >= 0.0 { (low - slack).max(0.0) } else { low - slack }, high + slack),
            false if padded && low > 0.0 && low < high / 4.0 => (0.0, high),
            false => (low, high),
        };
        let rough = (high - low) / 7.0;
        let power = 10f64.powf(rough.log10().floor());
        let step = power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough * 0.999).unwrap_or(10.0);
        let step = if !padded && !is_flat && values.iter().all(|x| x.fract() == 0.0) { step.max(1.0) } else { step };
        // A value that misses a tick by a rounding error does not earn another.
        let (first, last) = match padded {
            true => ((low / step + 1e-4).floor(), (high / step - 1e-4).ceil()),
            false => ((low / step - 1e-4).ceil(), (high / step + 1e-4).floor()),
        };
        let ticks = (0..=(last - first) as usize).map(|count| (first + count as f64) * step);
        let ticks = ticks.map(|tick| (tick, number::short(tick, 12))).collect();
        let (low, high) = if padded { (first * step, last * step) } else { (low, high) };
        Self { low, high, logarithmic: false, ticks }
    }

    fn logarithmic(low: f64, high: f64) -> Self {
        let (low, high) = ((low.log10() + 1e-6).floor(), (high.log10() - 1e-6).ceil());
        let low = low.min(high - 1.0);
        let powers = (low as i32..high as i32 + 1).rev().step_by(((high - low) / 8.0).ceil().max(1.0) as usize).rev();
        let label = |power: i32| {
            if (-3..=4).contains(&power) { number::short(10f64.powi(power), 1) } else { format!("1e{power}") }
        };
        let ticks = powers.map(|power| (10f64.powf(f64::from(power)), label(power))).collect();
        Self { low, high, logarithmic: true, ticks }
    }

    /// From 0 at the low end to 1 at the high one. What lies beyond is at the end.
    pub fn fraction(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.max(0.0).log10() } else { value };
        let fraction = (value - self.low) / (self.high - self.low);
        if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) }
    }
}

/// The finite values, the least and the greatest.
fn finite(values: &[f64]) -> (Vec<f64>, f64, f64) {
    let values: Vec<_> = values.iter().filter(|value| value.is_finite()).map(|x| x.clamp(-HUGE, HUGE)).collect();
    let low = values.iter().copied().reduce(f64::min).unwrap_or(0.0);
    let high = values.iter().copied().reduce(f64::max).unwrap_or(1.0);
    (values, low, high)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(values: &[f64], padded: bool) -> String {
        Axis::fitting(values, padded).ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(ticks(&[0.03, 0.93], true), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(ticks(&[1.0, 2.0, 3.0], false), "1 2 3");
        assert_eq!(ticks(&[0.9991, 0.9996], true), "0.9991 0.9992 0.9993 0.9994 0.9995 0.9996");
        assert_eq!(ticks(&[1e-6, 1e-4, 0.5], true), "1e-6 1e-5 1e-4 0.001 0.01 0.1 1");
    }

    #[test]
    fn extreme_values_get_a_few_ticks_and_a_place() {
        let extremes = [0.0, -0.0, 5e-324, 1e-310, 1.0, 1.0 + 1e-15, -1e308, f64::MAX, f64::INFINITY, f64::NAN];
        for (a, b, padded) in extremes.iter().flat_map(|&a| extremes.map(|b| [(a, b, true), (a, b, false)])).flatten() {
            for axis in [Scale::Auto, Scale::Log].map(|scale| Axis::new(&[a, a, b], scale, padded)) {
                assert!((1..=12).contains(&axis.ticks.len()), "{a} {b}: {axis:?}");
                assert!(axis.low < axis.high && (0.0..=1.0).contains(&axis.fraction(a)), "{a} {b}: {axis:?}");
            }
        }
    }
}
