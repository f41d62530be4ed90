//! Variables, guards, functions, branches and choices.

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::{assert_errors, errors, model, read, span};
use crate::language::{AggregateKind, Member, Model, Predicate, Rule};
use crate::structure::{Expr, Value, VariableId};

fn listing(rules: &str, rest: &str) -> String {
    format!("{rules} begin abrs init A; rules = [{{r}}]; actions = [{rest}]; end")
}

fn rules(text: &str) -> Vec<Rule> {
    model(&listing(text, "go = {r}")).classes.remove(0).rules
}

fn value_of(model: &Model, expression: &str) -> String {
    read(model, &format!("N({expression})")).nodes[0].args[0].print(&[])
}

#[test]
fn operators_and_functions_are_those_of_prism() {
    let model = model("int max = 4; big p = N(?n);");
    for (expression, value) in [
        ("min(3, 1, 2) + max(max, 2)", "5"),
        ("min(1, 2.) / 2", "0.5"),
        ("floor(-2.5)", "(-3)"),
        ("ceil(2.1) / 2", "1"),
        ("round(2.5) * 10 + round(-2.5)", "28"),
        ("mod(-7, 3) * 10 + mod(7, -3)", "21"),
        ("mod(7., 4) / 2", "1"),
        ("pow(2, 10)", "1024"),
        ("sqrt(9) + log(8, 2) + log(1) + exp(0)", "7.0"),
        ("log(8) / log(2)", "3"),
        ("floor(log(1000) / log(10))", "3"),
        ("sqrt(2) * sqrt(2)", "2"),
        ("sqrt(2)", "1.4142135623730951"),
        ("exp(1)", "2.718281828459045"),
        ("sqrt(2) = 1.4142135623730951 ? 1 : 0", "1"),
        ("!1 > 2 & 1 = 2 | 3 ≥ 3 ? 1 : 0", "1"),
        ("!(1 > 2) && (1 == 2 || 3 != 3) ? 1 : 0", "0"),
        ("1 < 2 = 3 < 2 ? 1 : 0", "0"),
        ("false ? 1 : true ? 2 : 3", "2"),
        ("\"7\" = 7 ? 1 : \"a\" != \"b\" ? \"x\" : 0", "\"x\""),
        ("0 != 0 & 1 / 0 > 1 ? 1 / 0 : 5", "5"),
    ] {
        assert_eq!(
            value_of(&model, expression).trim_matches(['(', ')']),
            value.trim_matches(['(', ')']),
            "{expression}"
        );
    }
}

#[test]
fn without_the_new_forms_an_irrational_value_keeps_its_digits() {
    let close = |model: &Model| read(model, "N(2 ^ 0.5)") == read(model, "N(2 ^ 0.5 + 1e-30)");
    assert!(!close(&model("")));
    assert!(close(&model("float root = sqrt(2);")));
}

#[test]
fn an_irrational_weight_is_enclosed() {
    for (weight, truth) in
        [("exp(-1)", 0.36787944117144233), ("log(3)", 1.0986122886681098), ("exp(40)", 2.3538526683702e17)]
    {
        let value = rules(&format!("react r = A -[{weight}]-> B;"))[0].weight.eval(&[]).unwrap();
        let bounds = value.real().unwrap().bounds();
        assert!(value.is_irrational() && bounds.lower <= truth && truth <= bounds.upper, "{weight}: {bounds:?}");
        assert!(value.amount().is_ok());
    }
}

fn expression(random: &mut ChaCha8Rng, depth: u32) -> String {
    let operand = |random: &mut ChaCha8Rng| expression(random, depth - 1);
    let pick = |random: &mut ChaCha8Rng, words: &[&'static str]| *words.choose(random).unwrap();
    match random.random_range(0..if depth == 0 { 2 } else { 8 }) {
        0 => pick(random, &["0", "1", "2", "3", "0.5"]).into(),
        1 => pick(random, &["x", "y"]).into(),
        2 => format!("{}({})", pick(random, &["floor", "ceil", "round", "abs", "-"]), operand(random)),
        3 => format!("{}({}, {})", pick(random, &["min", "max", "mod"]), operand(random), operand(random)),
        4 => {
            let comparison = |random: &mut ChaCha8Rng| {
                format!("{} {} {}", operand(random), pick(random, &["<", "<=", "=", "!=", ">"]), operand(random))
            };
            let guard = format!("{} {} {}", comparison(random), pick(random, &["&", "|", "& !"]), comparison(random));
            format!("({guard} ? {} : {})", operand(random), operand(random))
        }
        5 => format!("({} ^ {})", operand(random), pick(random, &["2", "-1"])),
        _ => format!("({} {} {})", operand(random), pick(random, &["+", "-", "*", "/"]), operand(random)),
    }
}

/// The twin has floats in the places of the variables, so it is folded with no use of the quick way for whole numbers.
#[test]
fn an_expression_over_found_values_is_its_twin_over_floats() {
    let (model, mut random, mut computed) = (model(""), ChaCha8Rng::seed_from_u64(3), 0);
    for _ in 0..400 {
        let text = expression(&mut random, 3);
        let values = [(); 2].map(|()| Value::Int(random.random_range(-4..5)));
        let floats: Vec<_> =
            ["x", "y"].map(String::from).into_iter().zip(values.clone().map(Value::into_float)).collect();
        let twin = model.aggregate(&span(&format!("sum({text} for A)")), &floats).ok();
        let found = model.aggregate(&span(&format!("sum({text} for N(?x) | N(?y))")), &[]).ok();
        let (twin, value) =
            (twin.map(|it| it.expr.eval(&[]).unwrap()), found.as_ref().and_then(|it| it.expr.eval(&values).ok()));
        assert_eq!(value, twin, "{text} at {values:?}");
        if let (Some(found), true) = (found, value.is_some()) {
            let printed = found.expr.print(&found.pattern.variables);
            let again = model.aggregate(&span(&format!("sum({printed} for N(?x) | N(?y))")), &[]).unwrap();
            assert_eq!(again.expr.eval(&values).ok(), value, "{printed}");
            computed += 1;
        }
    }
    assert!(computed > 200);
}

#[test]
fn variables_follow_those_of_the_family_and_hide_constants() {
    let text = "int n = 9; fun big two(a, b) = N(a) | N(b); big high = N(?n) where n > 3;
        fun react r(n, k) = two(n + k, ?n) | N(_) -[n]-> N(n) if n > 0, !(N(?q) | N(?n) where q > n) in ctx, n < k, high in state;
        begin pbrs int d = {1, 2}; init A; rules = [{r(0, d)}]; end";
    let rule = model(text).classes.remove(0).rules.remove(0);
    assert_eq!(rule.variables, ["d".into(), "n".into()]);
    let args: Vec<_> = rule.redex.nodes.iter().map(|node| node.args[0].print(&rule.variables)).collect();
    assert_eq!(args, ["n + d", "n", "_"]);
    assert_eq!(rule.weight, Expr::Found(VariableId(1)));
    let guards: Vec<_> = rule.guards.iter().map(|it| (it.guard.print(&rule.variables, &[]), it.after)).collect();
    assert_eq!(guards, [("n > 0".into(), 0), ("n < d".into(), 1)]);
    for (condition, own, guard) in [(&rule.conditions[0], "q", "v2 > v1"), (&rule.conditions[1], "n", "v2 > 3")] {
        let Predicate::Guarded(pattern) = &condition.predicate else { panic!("{condition:?}") };
        assert_eq!((pattern.first, &pattern.variables[..]), (2, &[own.into()][..]));
        assert_eq!(pattern.guard.as_ref().unwrap().print(&[], &[]), guard);
    }
}

#[test]
fn the_spelling_of_later_bigrapher_is_the_same_rule() {
    let parts = |text| rules(text).into_iter().map(|it| (it.redex, it.reactum, it.guards[0].guard.clone())).next();
    assert_eq!(
        parts("react r = N([f, $ >= 0 && $ != 3]) -[1]-> N({f + 1});"),
        parts("react r = N(?f) -[1]-> N(f + 1) if f >= 0 & f != 3;")
    );
    let model = model("fun big at(n) = N(n);");
    assert_eq!(model.pattern(&span("at([f, $ > 1])"), &[]).ok(), model.pattern(&span("N(?f) where f > 1"), &[]).ok());
}

#[test]
fn each_branch_is_a_rule_and_keeps_its_text() {
    let branches = rules("float p = 0.25; react r = K.id -[1 - p]-> K.(id | id) @ [0, 0] -[p ]-> K.id if A in param;");
    let parts = |rule: &Rule| {
        let weight = rule.written.weight.as_ref().unwrap().text().to_owned();
        (rule.branch.index, rule.branch.count, weight, rule.instantiation.clone(), rule.conditions.len())
    };
    assert_eq!(parts(&branches[0]), (0, 2, "1 - p".into(), vec![0, 0], 1));
    assert_eq!(parts(&branches[1]), (1, 2, "p".into(), vec![0], 1));
}

#[test]
fn a_guard_or_a_zero_weight_protects_what_follows() {
    let family = |rule: &str| format!("{rule} begin pbrs int k = {{0, 1}}; init A; rules = [{{r(k), r(0)}}]; end");
    for rule in [
        "fun react r(k) = A -[1 / k]-> N(6 / k) if k != 0;",
        "fun react r(k) = A -[k - 1]-> B if k > 0, 1 / k > 0, N(1 / k) in ctx;",
        "fun react r(k) = A -[1]-> B -[k]-> N(6 / k);",
        "fun react r(k) = N(?n) -[n > 0 ? 1 / k : 1]-> B if k = 0 | n / k > 1;",
    ] {
        assert_eq!(errors(&family(rule)), [""; 0], "{rule}");
    }
    let shared = "fun big f(k) = N(6 / k); react r = A -[1]-> f(0) if false; big g = f(0); begin pbrs init A; rules = [{r}]; end";
    assert_errors(&[(shared, "2:18 division by zero"), (&family("fun react r(k) = A -[1 / k]-> B;"), "2:22 division")]);
}

#[test]
fn an_action_with_a_domain_is_one_for_each_value() {
    let text = "fun react r(x, y) = N(x) -[1]-> N(y);
        begin abrs int x = {0, 1}; string y = {\"a\", \"b\"}; init A; rules = [{r(x, y)}];
        actions = [go(y)[y = \"a\" ? 2 : 3] = {r(x, y)}]; end";
    let model = model(text);
    assert!(model.warnings.is_empty());
    let parts = model.actions.iter().map(|action| {
        let [Member::Instances(family)] = &action.members[..] else { panic!("{action:?}") };
        (
            &*action.name,
            &*action.family,
            action.reward.clone().unwrap(),
            family.export_names(9).collect::<Vec<_>>().join(" "),
        )
    });
    assert_eq!(
        parts.collect::<Vec<_>>(),
        [("go_a", "go", Value::Int(2), "r_0_a r_1_a".into()), ("go_b", "go", Value::Int(3), "r_0_b r_1_b".into())]
    );
}

#[test]
fn the_reward_of_a_choice_has_the_variables_of_each_rule() {
    let text = "int d = 9; react r = N(?c) | N(?d) -[1]-> A; react s = N(?d) -[1]-> A;
        begin abrs init A; rules = [{r, s}]; actions = [each go[d / 2] = {r, s}]; end";
    let (model, values) = (model(text), [Value::Int(1), Value::Int(3)]);
    let reward = |rule| model.actions[0].reward_for(rule).unwrap().eval(&values).unwrap().to_string();
    assert_eq!(model.classes[0].rules.iter().map(reward).collect::<Vec<_>>(), ["1.5", "0.5"]);
}

#[test]
fn properties_ask_for_values() {
    let (model, k) =
        (model("fun big at(n) = K.N(n); fun big above(k) = N(?n) where n > k;"), [("k".into(), Value::Int(4))]);
    let sum = model.aggregate(&span("max(c + k for at(?c) where c < k)"), &k).unwrap();
    assert_eq!((sum.kind, sum.expr.print(&sum.pattern.variables)), (AggregateKind::Max, "c + 4".into()));
    assert_eq!(model.instance_with("at", &[None], &span("at")).ok(), model.pattern(&span("K.N(_)"), &[]).ok());
    assert_eq!(model.pattern(&span("above(k)"), &k).ok(), model.pattern(&span("N(?m) where m > 4"), &[]).ok());
    assert!(model.instance_with("above", &[None], &span("above")).unwrap_err().message.contains("whole argument"));
}

#[test]
fn the_label_of_one_instance_needs_no_values_from_outside() {
    let text = "fun big above(k) = N(?n) where n > k + d; begin brs int d = {1, 2}; init A; rules = []; preds = {above(d)}; end";
    let model = model(text);
    assert_eq!(model.label("above_2", &span("l")).unwrap().ok(), model.pattern(&span("N(?n) where n > 4"), &[]).ok());
}

#[test]
fn a_string_behind_a_choice_can_be_made() {
    let model = model(&listing("react r = N(?n) -[1]-> N(n = 0 ? \"idle\" : 0);", "go = {r}"));
    assert_eq!(model.rules_out(&model.pattern(&span("N(\"idle\")"), &[]).unwrap()), None);
}

#[test]
fn mistakes() {
    assert_errors(&[
        ("react r = N(?n) --> N(?n);", "2:23 `?n` can stand only in a pattern"),
        ("react r = N(?n) --> N(_);", "2:21 `_` can stand only in a pattern, and not in a reactum"),
        ("big any = N(_); begin brs init any; rules = []; end", "2:32 `_` can stand only in a pattern"),
        ("begin brs init N(?n); rules = []; end", "2:18 `?n` can stand only in a pattern"),
        ("big p = N(?n + 1);", "2:11 a variable with its `?` can stand only as a whole argument"),
        ("fun big f(a) = N(a + 1); big p = f(_);", "2:18 `_` can stand only as a whole argument"),
        ("fun big f(a) = A; big p = f(?n);", "2:27 `?n` ends up in no node"),
        ("big p = N(?n) | par(n, A);", "2:21 a variable that a pattern finds cannot decide the shape"),
        ("big p = N(?n) | L{m[n]};", "2:21 a variable that a pattern finds cannot decide the shape"),
        ("big p = N(?n) | for(i in {1} where i < n, A);", "2:36 a variable that a pattern finds cannot decide"),
        ("react r = N(?n) --> A if near(n, true) in state;", "2:31 a variable that a pattern finds cannot decide"),
        ("big p = N(?n); react r = p --> A;", "2:26 `p` has a `where` or variables of its own"),
        ("big p = A where true; big q = K.p;", "2:33 `p` has a `where` or variables of its own"),
        ("react r = N(?n) where n > 0 --> A;", "2:11 `where` can follow only a whole label"),
        ("fun spatial s(n) = [N(n)]; big p = s(?n);", "2:36 this is a spatial formula, but a pattern is needed"),
        ("react r = A --> B if N(?q) in ctx, q > 0;", "2:36 the constant `q` has no value"),
        ("big p = A; react r = A --> B if !p;", "2:34 `p` is a pattern, but a guard is expected here; in an `if` list"),
        ("react r = N(?n) --> A if n;", "2:26 expected a guard"),
        ("react r = N(?n) --> N(n > 0);", "2:23 expected a number or a string, but this is true or false"),
        ("big p = N(?n) where 0 < n < 3;", "2:21 comparisons cannot be chained"),
        ("big p = A where \"a\" < \"b\";", "2:17 \"a\" is a string, and strings can be compared only with"),
        ("float x = sqrt(-1);", "2:11 `sqrt` is not defined for -1"),
        ("float x = log(0);", "2:11 `log` is not defined for 0"),
        ("float x = log(2, 1);", "2:11 `log` is not defined for 1"),
        ("int x = mod(2.5, 2);", "2:9 `mod` needs whole numbers"),
        ("int x = mod(2, 0);", "2:9 division by zero"),
        ("int x = floor(1, 2);", "2:9 `floor` takes 1 value, but is given 2 values"),
        ("big p = N($);", "2:11 `$` has a value only in a guard"),
        ("react r = A --> B --> A; begin brs init A; rules = [(r)]; end", "2:54 `r` has several branches"),
        ("fun big f(n) = N(n); begin brs init A; rules = []; preds = {f(_)}; end", "2:63 a call in the system block"),
        (
            &listing("react r = N(?n) -[1]-> A; react s = A -[1]-> B;", "each go[n] = {r, s}"),
            "2:102 the redex of `s` does not",
        ),
        (
            &listing("react r = N(?n) -[1]-> A;", "go[n] = {r}"),
            "2:75 `n` is a variable, which only the reward of an `each`",
        ),
        (
            &listing("react r = A -[1]-> A;", "go = {r}, each go = {r}"),
            "2:83 the action `go` is declared both with `each`",
        ),
    ]);
}
