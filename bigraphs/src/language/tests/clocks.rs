//! Clocks: their caps, and what may not be done with them.

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::{assert_errors, model, shown, span};
use crate::language::Model;

/// The declarations start in line 3. The rule `r` is listed.
fn timed(declarations: &str, system: &str) -> String {
    format!(
        "clock x; clock Age = 0;\n{declarations}\nbegin abrs init A; rules = [{{r}}]; actions = [go = {{r}}]; {system} end"
    )
}

fn caps(model: &Model) -> String {
    let clocks = model.signature.controls.iter().filter_map(|it| Some(format!("{} {}", it.name, it.clock?.cap)));
    clocks.collect::<Vec<_>>().join(", ")
}

#[test]
fn a_cap_is_one_more_than_the_greatest_time() {
    for (declarations, system, expected) in [
        ("react r = A -[1]-> B;", "", "Age 1, x 1"),
        ("react r = Age(?t) -[1, x := 4]-> Age(2) if t by 1;", "", "Age 3, x 5"),
        ("react r = Age(3) -[1]-> A if !(x >= 2 | x = 6), Age(7) in ctx;", "", "Age 8, x 7"),
        ("react r = A -[1]-> B if false & x >= 5;", "", "Age 1, x 6"),
        (
            "react r = A -[1]-> B if [Age(?t) where t >= 4] in state; react unlisted = A -[1]-> B if x <= 9;",
            "",
            "Age 5, x 1",
        ),
        ("react r = A -[1]-> B; big p = A where x >= 3; big q = Age(9);", "preds = {p};", "Age 1, x 4"),
        (
            "react r = A -[1]-> B; fun invariant i(n) = Age(?t) => t <= n, x <= 2 * n;",
            "int n = {2, 5}; invariants = {i(n)};",
            "Age 6, x 11",
        ),
        (
            "clock Old = 0; clock Far = 0 max 7; react r = Age(?s) | Far(?t) -[1]-> Old(s) | Old(t);",
            "",
            "Age 8, Old 8, Far 8, x 1",
        ),
        ("int n = 10; clock wall max 2 * n; react r = A -[1]-> B;", "", "Age 1, x 1, wall 21"),
    ] {
        assert_eq!(caps(&model(&timed(declarations, system))), expected, "{declarations}");
    }
}

fn time(random: &mut ChaCha8Rng, depth: u32) -> String {
    let operand = |random: &mut ChaCha8Rng| time(random, depth - 1);
    let pick = |random: &mut ChaCha8Rng, words: &[&'static str]| *words.choose(random).unwrap();
    match random.random_range(0..if depth == 0 { 1 } else { 6 }) {
        0 => pick(random, &["a", "b", "a", "b", "2", "3", "1.5"]).into(),
        1 => format!("{}({})", pick(random, &["floor", "ceil", "round", "abs", "-"]), operand(random)),
        2 => format!("{}({}, {})", pick(random, &["min", "max", "mod"]), operand(random), operand(random)),
        3 => format!("(a < b ? {} : {} ^ 2)", operand(random), operand(random)),
        _ => format!("({} {} {})", operand(random), pick(random, &["+", "-", "*", "/"]), operand(random)),
    }
}

/// The family has too many instances to list for its cap. The twin lists them.
#[test]
fn interval_arithmetic_gives_no_cap_that_is_too_small() {
    let (mut random, mut compared) = (ChaCha8Rng::seed_from_u64(5), 0);
    for _ in 0..60 {
        let text = format!(
            "clock x; fun react r(a, b) = A -[1]-> B if a != b, x <= {} + 0 * a * b;
            begin abrs int a = [-20:1:20]; int b = [-9:1:20]; init A; rules = [{{r(a, b)}}]; actions = [go = {{r}}]; end",
            time(&mut random, 3)
        );
        // A divisor that is a float may come as near to zero as it likes, and then there is no cap.
        let Ok(model) = super::try_model(&text, &[]) else { continue };
        let rule = &model.classes[0].rules[0];
        let crate::structure::Guard::Clock(_, _, bound) = &rule.guards[1].guard else { panic!("{text}") };
        let greatest = rule.family.combinations().filter_map(|values| bound.eval(&values).ok()?.to_i64()).max();
        assert!(greatest < Some(model.global_clock("x").unwrap().1), "{text}");
        compared += 1;
    }
    assert!(compared > 45);
}

#[test]
fn a_vast_family_is_not_expanded_for_its_cap() {
    let text = "clock x; fun react r(a, b) = N(a) | N(b) -[1]-> B if x by 2 * a + b / 2;
        begin abrs int a, b = [0:1:1_000_000_001]; init A; rules = [{r(a, b)}]; actions = [go = {r}]; end";
    assert_eq!(caps(&model(text)), "x 2500000003");
}

#[test]
fn global_clocks_have_a_last_region_and_time_an_action() {
    let model = model("clock x; clock Age = 0; clock y; begin abrs init Age(2) || A; rules = []; end");
    assert_eq!(model.init.print(&model.signature), "Age(2) || A || (x(0) | y(0))");
    assert_eq!(&*model.actions[model.timing.as_ref().unwrap().action].name, "tick");
    let later = model.trace(&span("Age(7)").source).unwrap().remove(0).0;
    let model = model.with_init(later).unwrap();
    assert_eq!(model.init.print(&model.signature), "Age(3+) || (x(0) | y(0))");
}

#[test]
fn a_property_may_ask_only_what_the_caps_decide() {
    let model = model(&timed("react r = Age(2) -[1]-> B if x <= 4; big late = A where x = 5;", ""));
    let refusal = |text| model.pattern(&span(text), &[]).err().and_then(|error| error.help);
    for decided in ["Age(2)", "Age(?t) where t >= 3", "A where x <= 4 | x >= 5"] {
        assert_eq!(refusal(decided), None);
    }
    for (text, advice) in
        [("Age(3)", "`clock Age = 0 max 3;`"), ("A where x <= 5", "`clock x max 5;`"), ("A where x >= 6", "max 6")]
    {
        assert!(refusal(text).is_some_and(|help| help.contains(advice)), "{text}");
    }
    assert!(model.label("late", &span("late")).unwrap().is_err());
    assert!(model.aggregate(&span("sum(t for Age(?t))"), &[]).unwrap_err().message.contains("clock"));
}

#[test]
fn an_invariant_that_is_not_listed_gets_a_warning() {
    let warnings = shown(&model(&timed("react r = A -[1]-> B; invariant i = A => x <= 3;", "")).warnings);
    assert!(
        matches!(&warnings[..], [only] if only.starts_with("3:33 the invariant `i` is not listed")),
        "{warnings:?}"
    );
}

#[test]
fn mistakes() {
    let cases = [
        (
            "react r = A -[1]-> B if x < 3;",
            "3:25 a clock cannot be compared with `<`; time is whole, so for `c < e` write `c <= e - 1`",
        ),
        ("react r = Age(?t) -[1]-> B if t != 3;", "3:31 a clock cannot be compared with `!=`"),
        ("react r = A -[1]-> B if x <= x;", "3:25 two clocks cannot be compared"),
        ("react r = Age(?t) -[1]-> B if x <= t;", "3:31 two clocks cannot be compared"),
        (
            "react r = Age(?t) | Age(?t) -[1]-> B;",
            "3:11 two clocks cannot be compared; the `?t` of a clock stands once",
        ),
        ("react r = Age(?t) -[1]-> B if Age(t) in ctx;", "3:31 two clocks cannot be compared"),
        ("react r = A -[1]-> B if 3 <= x;", "3:25 a clock must stand on the left"),
        ("react r = Age(?t) -[1]-> B if 3 <= t;", "3:31 a clock must stand on the left"),
        ("react r = A -[1]-> B if x + 1 <= 3;", "3:25 a clock cannot be calculated with"),
        ("react r = Age(?t) -[1]-> Age(t + 1);", "3:26 a clock cannot be calculated with"),
        ("react r = Age(?t) -[1, x := t]-> B;", "3:24 a clock cannot be calculated with"),
        ("react r = A -[x >= 1 ? 1 : 2]-> B;", "3:15 a clock cannot be calculated with"),
        ("react r = Age(?t) -[t >= 1 ? 1 : 2]-> B;", "3:21 a clock cannot stand in a weight"),
        ("react r = Age(?t) -[1]-> N(t);", "3:26 a clock's time cannot stand in a control that is no clock"),
        ("react r = N(t) | Age(?t) -[1]-> B;", "3:11 a clock's time cannot stand in a control that is no clock"),
        ("react r = N(?n) -[1]-> Age(n);", "3:24 a clock cannot be compared with a variable, or set to one"),
        ("react r = N(?n) -[1]-> B if x <= n;", "3:29 a clock cannot be compared with a variable"),
        ("react r = A -[1]-> B if x >= -1;", "3:25 a time must be a whole number, 0 or more, but this is -1"),
        ("react r = A -[1]-> Age(0.5);", "3:20 a time must be a whole number"),
        ("react r = N(?n) -[1]-> B if n by 3;", "3:29 what stands before `by` is no clock"),
        ("int n = 1; react r = A -[1, n := 0]-> B;", "3:29 `n` is a constant, but a global clock is expected here"),
        ("react r = A -[1, x := 0, x := 1]-> B;", "3:26 this branch sets `x` twice"),
        ("react r = A -[x := 0]-> B;", "3:17 expected an operator, `,` or `]`, but found `:`; the weight comes before"),
        (
            "react r = A -[1]-> B; react tick = A -[1]-> B;",
            "3:29 in a model with a clock, no rule or action may be called",
        ),
        ("react r = A -[1]-> B; invariant i = A => x >= 3;", "3:42 an invariant bounds a clock from above"),
        ("react r = A -[1]-> B; invariant i = N(?n) => n <= 3;", "3:46 an invariant bounds a clock from above"),
        ("react r = A -[1]-> Age(0).A;", "3:20 `Age` is atomic"),
        ("clock y max -1; react r = A -[1]-> B;", "3:13 the `max` of a clock must be a whole number"),
    ];
    let texts = cases.map(|(declarations, _)| timed(declarations, ""));
    assert_errors(&texts.iter().zip(cases).map(|(text, (_, error))| (&**text, error)).collect::<Vec<_>>());
    let rewarded = "clock Age = 0; react r = Age(?t) -[1]-> B; begin abrs init A; rules = [{r}]; actions = [each go[t] = {r}]; end";
    assert_errors(&[
        ("clock x; begin pbrs init A; rules = []; end", "2:7 a model with a clock must be an `abrs` or an `nbrs`"),
        ("clock Age = 0; begin abrs init Age(-1); rules = []; end", "2:32 a time must be a whole number"),
        ("react r = N(?n) --> B if n by 3;", "2:26 what stands before `by` is no clock"),
        (rewarded, "2:97 a clock cannot stand in a reward"),
    ]);
}
