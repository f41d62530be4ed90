//! Numbers as people read them, and as programs do.

/// The shortest text that reads back to the same number, with an exponent where it is very large or small.
pub fn full(x: f64) -> String {
    if x == 0.0 || (1e-5..1e15).contains(&x.abs()) { (x + 0.0).to_string() } else { format!("{x:e}") }
}

/// The nearest number of so many significant digits.
pub fn rounded(x: f64, digits: usize) -> String {
    full(nearest(x, digits))
}

/// `[lower, upper]` in so many significant digits, rounded outwards, so that it still contains the true value.
pub fn interval(lower: f64, upper: f64, digits: usize) -> String {
    format!("[{}, {}]", full(-above(-lower, digits)), full(above(upper, digits)))
}

/// At most `digits` significant digits, with an exponent if the number is very large or very small.
pub fn short(value: f64, digits: usize) -> String {
    let rounded = nearest(value, digits);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// The significant digits that a relative precision vouches for.
pub fn digits(precision: f64) -> usize {
    (-precision.log10()).round().clamp(3.0, 17.0) as usize
}

/// The float nearest to `x` in so many significant digits.
pub fn nearest(x: f64, digits: usize) -> f64 {
    format!("{x:.*e}", digits - 1).parse().ok().filter(|near: &f64| near.is_finite()).unwrap_or(x)
}

/// As [`nearest`], but never below `x`.
fn above(x: f64, digits: usize) -> f64 {
    let near = nearest(x, digits);
    if near >= x {
        return near;
    }
    let unit = 10f64.powf(x.abs().log10().floor() + 1.0 - digits as f64);
    nearest(near + unit, digits).max(x)
}

/// Such as `1,830`.
pub fn grouped(n: usize) -> String {
    let digits = n.to_string();
    let mut text = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// Such as `1 state` or `1,830 states`.
pub fn counted(n: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(n), if n == 1 { "" } else { "s" })
}

/// Such as `1.5 GiB`.
pub fn bytes(n: u64) -> String {
    let power = (n.max(1).ilog2() / 10).min(4);
    let unit = ["bytes", "KiB", "MiB", "GiB", "TiB"][power as usize];
    format!("{} {unit}", rounded(n as f64 / 1024f64.powi(power as i32), 4))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn numbers_are_short() {
        assert_eq!(
            [0.1 + 0.2, 1.0, 1.234_567_8e-10, f64::INFINITY].map(|x| rounded(x, 6)),
            ["0.3", "1", "1.23457e-10", "inf"]
        );
        assert_eq!(interval(1.0 / 3.0, 1.0 / 3.0, 4), "[0.3333, 0.3334]");
        assert_eq!(interval(0.999_999_99, f64::INFINITY, 4), "[0.9999, inf]");
        assert_eq!(interval(0.0, 1.0, 4), "[0, 1]");
        assert_eq!((counted(1_830, "state").as_str(), bytes(3 << 29).as_str()), ("1,830 states", "1.5 GiB"));
    }

    #[test]
    fn a_bound_is_rounded_outwards_by_at_most_one_digit() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..5_000 {
            let x = random.random_range(-1.0..1.0) * 10f64.powi(random.random_range(-290..290));
            let digits = random.random_range(3..15);
            let bound = above(x, digits);
            assert!(x <= bound && bound - x <= x.abs() * 10f64.powi(1 - digits as i32), "{x} {digits} {bound}");
        }
    }
}
