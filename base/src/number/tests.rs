//! Enclosures against fractions. The truth of a root comes from integer roots, which share nothing with `digits`.

use std::cmp::Ordering;

use dashu::integer::UBig;
use dashu::rational::RBig;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::Operation::{self, *};
use super::{Interval, Real, fraction, parse_decimal};

fn number(text: &str) -> Real {
    parse_decimal(text, 5_000).unwrap().into()
}

fn apply(a: &Real, operation: Operation, b: &Real) -> Real {
    Real::apply(operation, a, b)
}

fn root_of_two() -> Real {
    apply(&number("2"), Power, &number("0.5"))
}

fn contains(bounds: Interval, truth: &RBig) -> bool {
    let order = |end: f64| RBig::try_from(end).map_or(end.total_cmp(&0.0), |end| end.cmp(truth));
    order(bounds.lower).is_le() && order(bounds.upper).is_ge()
}

#[test]
fn intervals_and_digits_contain_the_exact_results() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut random = || {
        let scale = [0, 0, 0, -1, -17, 15, -160, 160, -310, 300][rng.random_range(0..10)];
        number(&format!("{}e{scale}", rng.random_range(-9..10)))
    };
    for _ in 0..2000 {
        let (a, b) = (random(), random());
        for operation in [Add, Subtract, Multiply, Divide, Min, Max, Power, Modulo] {
            let Some(truth) = fraction::apply(operation, a.exact().unwrap(), b.exact().unwrap(), 1 << 16) else {
                continue;
            };
            let enclosed = Real::apply_within(operation, &a, &b, 0);
            for bounds in [Interval::apply(operation, a.bounds(), b.bounds()), enclosed.bounds()] {
                assert!(contains(bounds, &truth), "{operation:?} {a:?} {b:?} {bounds:?}");
            }
        }
    }
}

#[test]
fn whole_numbers_stay_points() {
    let apply = |operation, a, b| Interval::apply(operation, Interval::point(a), Interval::point(b));
    assert_eq!(apply(Divide, 6.0, 3.0), Interval::point(2.0));
    assert_eq!(apply(Power, -3.0, 3.0), Interval::point(-27.0));
    assert_eq!(apply(Modulo, -1.0, 3.0), Interval::point(2.0));
    assert_eq!(apply(Subtract, f64::INFINITY, f64::INFINITY), Interval::ALL);
}

#[test]
fn a_root_less_its_leading_digits_is_tight() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..200 {
        let (base, degree, kept) = (rng.random_range(2..1000u32), rng.random_range(2..8), rng.random_range(0..250));
        let digits = |places: usize| {
            let scale = UBig::from(10u8).pow(places);
            RBig::from_parts((UBig::from(base) * scale.pow(degree)).nth_root(degree).into(), scale)
        };
        let exponent = RBig::from_parts(1.into(), degree.into()).into();
        let rest = apply(&apply(&i64::from(base).into(), Power, &exponent), Subtract, &digits(kept).into());
        let truth = digits(kept + 80) - digits(kept);
        assert!(contains(rest.bounds(), &truth), "{base} {degree} {kept}: {rest:?}");
        assert!(rest.bounds().relative_width() <= 32.0 * f64::EPSILON, "{base} {degree} {kept}: {rest:?}");
        assert_eq!(rest.nearest(), truth.to_f64().value());
    }
}

#[test]
fn a_small_risk_over_many_trials_keeps_its_digits() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..40 {
        let (p, trials) = (number(&format!("1e-{}", rng.random_range(3..290))), rng.random_range(2..40));
        let (one, survival) = (number("1"), apply(&number("1"), Subtract, &p));
        let risk = apply(&one, Subtract, &Real::apply_within(Power, &survival, &trials.into(), 8));
        let truth = RBig::ONE - survival.exact().unwrap().pow(trials as isize);
        assert!(risk.exact().is_none() && contains(risk.bounds(), &truth));
        assert_eq!(risk.nearest(), truth.to_f64().value());
    }
}

#[test]
fn rational_roots_and_logarithms_are_exact() {
    for (a, operation, b, result) in [
        ("2.25", Power, "1.5", "3.375"),
        ("1e-30", Power, "-0.1", "1000"),
        ("1", Power, "1e-300", "1"),
        ("-1", Power, "1e40", "1"),
        ("0.001", Logarithm, "10", "-3"),
    ] {
        assert_eq!(apply(&number(a), operation, &number(b)).exact(), number(result).exact(), "{a} {operation:?} {b}");
    }
    for (a, operation, b) in [("1", Logarithm, "1"), ("-2", Power, "0.5"), ("0", Divide, "0"), ("4", Logarithm, "-2")] {
        assert_eq!(apply(&number(a), operation, &number(b)).bounds(), Interval::ALL, "{a} {operation:?} {b}");
    }
}

#[test]
fn what_cannot_be_told_apart_has_no_order() {
    let two = apply(&root_of_two(), Multiply, &root_of_two());
    let zero = apply(&two, Subtract, &number("2"));
    assert_eq!((two.order(&number("2")), zero.sign(), apply(&zero, Power, &number("0.5")).sign()), (None, None, None));
    assert_eq!((two.nearby_fraction(), root_of_two().nearby_fraction()), (Some(2.into()), None));
    assert_eq!(two.floor().bounds(), Interval { lower: 1.0, upper: 2.0 });
    assert_eq!(root_of_two().order(&root_of_two()), Some(Ordering::Equal));
    let nearly = apply(&two, Subtract, &number("1e-900"));
    assert_eq!((nearly.order(&number("2")), nearly.floor().whole()), (Some(Ordering::Less), Some(1)));
    assert_eq!(nearly.nearby_fraction(), None);
}

#[test]
fn a_long_chain_of_operations_needs_little_stack() {
    let root = root_of_two();
    let sum = (0..20_000).fold(number("0"), |sum, _| apply(&sum, Add, &root));
    assert_eq!(apply(&sum, Divide, &root).nearest(), 20_000.0);
}

#[test]
fn decimals_have_their_written_value() {
    let parse = |text| parse_decimal(text, 9).map(|fraction| fraction.to_string());
    let read = ["12", "-0.50", ".0", "1.", "25E-3", "1e9"].map(|text| parse(text).unwrap());
    assert_eq!(read, ["12", "-1/2", "0", "1", "1/40", "1000000000"]);
    assert_eq!(["", ".", "1e", "1e10", "1234567890", "x"].map(parse), [const { None }; 6]);
}

#[test]
fn an_interrupt_stops_narrowing_and_leaves_the_number_as_it_was() {
    let limits = crate::Limits::default();
    let whole = |n: i64| Real::from(n);
    let third = Real::apply_within(Operation::Divide, &whole(1), &whole(3), 0);
    let sum = (0..150).fold(third.clone(), |sum, _| Real::apply(Operation::Add, &sum, &third));
    let tiny = RBig::from_parts(1.into(), dashu::integer::UBig::ONE << 4_000);
    let close = Real::from(RBig::from(151) / RBig::from(3) + tiny);
    limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    assert_eq!(Real::narrowing_within(&limits, || sum.order(&close)), Err(crate::Stop::Interrupt));
    assert_eq!(sum.order(&close), Some(std::cmp::Ordering::Less));
}
