//! What correct models mean.

use super::{model, read, shown, try_model};
use crate::language::{Domain, Member, Model, Predicate, Rule, Scope, Spatial};
use crate::structure::{Expr, Value};

fn init(model: &Model) -> String {
    model.init.print(&model.signature)
}

/// Each rule of the first class as `call: redex -[weight]-> reactum`.
fn rules(model: &Model) -> Vec<String> {
    let show = |rule: &Rule| {
        let args: Vec<_> = rule.family.args.iter().map(|arg| arg.print(&[])).collect();
        let [redex, reactum] = [&rule.redex, &rule.reactum].map(|side| side.print(&model.signature));
        format!("{}({}): {redex} -[{}]-> {reactum}", rule.family.name, args.join(", "), rule.weight.print(&[]))
    };
    model.classes[0].rules.iter().map(show).collect()
}

#[test]
fn operators_bind_as_the_manual_says() {
    let model = model("");
    for (term, meaning) in [
        ("A || B | A", "A | B | A"),
        ("A | B || A", "(A | B) || A"),
        ("K * A + B | A", "K.A | B | A"),
        ("(K || K)(A || B)", "K.A || K.B"),
        ("K.K.A | B", "K.K.A | B"),
        ("/x L{x}.A | L{x}.B", "/e0 (L{e0}.A | L{x}.B)"),
        ("/{x, y} (L{x}.A | L{y}.B)", "/e0 (L{e0}.A | L{e0}.B)"),
        ("z/{x, y} (L{x}.A | L{y}.B)", "L{z}.A | L{z}.B"),
        ("par(2, /x L{x}.1)", "/e0 /e1 (L{e0}.1 | L{e1}.1)"),
        ("ppar(2, L{x,})", "L{x}.id || L{x}.id"),
        ("K.par(0, A)", "K.1"),
        ("merge * id(2)", "id | id"),
        (
            "N(7 / 2) | N(2 ^ 3 ^ 2) | N(-2 ^ 2) | N(1 − 2 − 3) | N(abs(-1_000) / 8.)",
            "N(3) | N(512) | N(-4) | N(-4) | N(125.0)",
        ),
        ("L{action}.N(“ada”)", "L{action}.N(\"ada\")"),
    ] {
        assert_eq!(read(&model, term).print(&model.signature), meaning, "{term}");
    }
}

#[test]
fn nodes_stand_in_written_order() {
    let model = model(
        "fun big f(n) = N(n); big b = share (N(2) || f(3)) by ([{0}, {0}], 1) in (N(4) | id);
         begin brs init (N(0) | id | N(1)) * b | N(5); rules = []; end",
    );
    let values: Vec<_> = model.init.nodes.iter().map(|node| node.args[0].print(&[])).collect();
    assert_eq!(values, ["0", "1", "2", "3", "4", "5"]);
}

#[test]
fn an_integer_argument_is_not_taken_for_the_equal_float() {
    let model = model("fun big half(n) = N(n / 2); begin brs init half(1) | half(1.); rules = []; end");
    assert_eq!(init(&model), "N(0) | N(0.5)");
}

#[test]
fn a_fraction_that_is_dropped_where_a_float_belongs_gets_a_warning() {
    let model = model(
        "int n = 7 / 2; float p = 1 - 1 / n; float q = 4 / 2 + 1 / 3.; fun react r(w) = A -[w]-> N(1 / 3);
         begin pbrs init N(p); rules = [{r(4 / 3)}]; end",
    );
    assert_eq!(init(&model), "N(1.0)");
    let warning =
        "a division of two integers drops its fraction here; to keep it, make one of them a float, as in `1 / 3.`";
    assert_eq!(shown(&model.warnings), ["2:26", "2:84"].map(|place| format!("{place} {warning}")));
}

#[test]
fn ligatures_from_a_paper_are_their_letters() {
    assert_eq!(init(&model("ﬂoat traﬃc = 2; begin brs init N(traffic); rules = []; end")), "N(2.0)");
}

#[test]
fn a_later_declaration_replaces_the_earlier_one() {
    let model = model("int n = 1; big a = N(n);\nint n = n + 1; begin brs init a | N(n); rules = []; end");
    assert_eq!(init(&model), "N(1) | N(2)");
    assert_eq!(shown(&model.warnings), ["3:5 this `n` replaces the one of line 2"]);
}

#[test]
fn given_constants_supply_and_override() {
    let text = "float w = 1; begin brs int n = [1:1:9]; init N(w / 2) | N(n) | N(k); rules = []; end";
    let given = [("w", Value::Int(3)), ("n", Value::Int(4)), ("k", Value::Int(5)), ("other", Value::Int(6))];
    let model = try_model(text, &given).unwrap();
    assert_eq!(init(&model), "N(1.5) | N(4) | N(5)");
    assert_eq!(given.map(|(name, _)| model.uses_constant(name)), [true, true, true, false]);
    assert_eq!([model.constant("k"), model.constant("other")], [Some(Value::Int(5)), None]);
    let errors = try_model("int n = 1;", &[("n", Value::parse_number("0.5").unwrap().unwrap())]).unwrap_err();
    assert_eq!(shown(&errors), ["2:5 `n` is an integer, but is given 0.5"]);
}

#[test]
fn families_stay_symbolic() {
    let model = model(
        "big seen = N(b); fun react r(a, c) = N(a) -[c]-> N(a + 1) | seen;
         begin sbrs int a, b = [0:3:1_000_000_000_000]; int one = {1}; init A; rules = [{r(b + one, a * a)}]; end",
    );
    assert_eq!(rules(&model), ["r(v0 + 1, v1 * v1): N(v0 + 1) -[v1 * v1]-> N(v0 + 1 + 1) | N(v0)"]);
    assert_eq!(
        model.classes[0].rules[0].family.variables.iter().map(Domain::len).collect::<Vec<_>>(),
        [333_333_333_334; 2]
    );
}

#[test]
fn a_variable_that_decides_the_shape_takes_each_value() {
    let text = "fun react r(m, n) = N(m) --> par(n, A); begin brs int m, n = {1, 2, 1}; init A; rules = [CLASS]; end";
    let ordinary = model(&text.replace("CLASS", "{r(m, n)}"));
    assert_eq!(rules(&ordinary), ["r(v0, 1): N(v0) -[1]-> A", "r(v0, 2): N(v0) -[1]-> A | A"]);
    let instantaneous = rules(&model(&text.replace("CLASS", "(r(m, n))")));
    assert_eq!(
        instantaneous.iter().map(|rule| &rule[..7]).collect::<Vec<_>>(),
        ["r(1, 1)", "r(1, 2)", "r(2, 1)", "r(2, 2)"]
    );
}

#[test]
fn a_range_of_floats_is_exact() {
    let model = model("fun react r(x) = N(x) --> A; begin brs float x = [0.3:-0.1:0]; init A; rules = [{r(x)}]; end");
    let values: Vec<_> = model.classes[0].rules[0].family.combinations().map(|values| values[0].to_string()).collect();
    assert_eq!(values, ["0.3", "0.2", "0.1", "0.0"]);
}

#[test]
fn rules_keep_their_maps_and_conditions() {
    let model = model(
        "spatial s = redex(0) & near(2, @lan); spatial t = true;
         react r = K.id -[inf]-> K.id | K.id @ [0, 0,] if !A in ctx, B in param, s | t in state, A in state;
         begin pbrs init A; rules = [(r)]; end",
    );
    let rule = &model.classes[0].rules[0];
    assert_eq!(
        (&rule.instantiation[..], &rule.weight),
        (&[0, 0][..], &Expr::Constant(Value::parse_number("inf").unwrap().unwrap()))
    );
    let kinds: Vec<_> = rule.conditions.iter().map(|condition| (condition.negated, condition.scope)).collect();
    assert_eq!(
        kinds,
        [(true, Scope::Context), (false, Scope::Parameter), (false, Scope::State), (false, Scope::State)]
    );
    let near = Spatial::Closure(4, Spatial::OuterName("lan".into()).into());
    let either = Spatial::Or(Spatial::And(Spatial::RedexRegion(0).into(), near.into()).into(), Spatial::True.into());
    assert_eq!(rule.conditions[2].predicate, Predicate::Spatial(either.into()));
}

#[test]
fn a_formula_means_the_same_in_a_condition_as_under_a_name() {
    for formula in ["true", "redex(0)", "near(2, a)", "reach(a, b)", "a | (closure(b))", "through(a, b, redex(0))"] {
        let model = model(&format!(
            "big a = A; big b = B; spatial s = {formula}; react r = A --> B if {formula} in state, s in state;
             begin brs init A; rules = [{{r}}]; end"
        ));
        let conditions = &model.classes[0].rules[0].conditions;
        assert_eq!(conditions[0], conditions[1], "{formula}");
    }
    let model = model(
        "fun big near(m, n) = N(m) | N(n); int k = 1; react r = A --> B if near(1, k) in ctx;
         begin brs init A; rules = [{r}]; end",
    );
    assert!(matches!(model.classes[0].rules[0].conditions[0].predicate, Predicate::Pattern(_)));
}

#[test]
fn both_dialects_give_the_same_actions() {
    let blocks = model(
        "action return[2] react a = A -[1]-> B; react b = B -[1]-> A; end
         begin nbrs init A; rules = [{a, b}]; end",
    );
    let lists = model(
        "react a = A -[1]-> B; react b = B -[1]-> A;
         begin abrs init A; rules = [{a, b}]; actions = [return[2] = {a, b}]; end",
    );
    assert_eq!(blocks.actions, lists.actions);
    assert_eq!(blocks.actions[0].members, [Member::All("a".into()), Member::All("b".into())]);
    assert_eq!((blocks.actions.len(), &blocks.actions[0].reward), (1, &Some(Value::Int(2))));
}

#[test]
fn what_no_action_has_forms_one() {
    let model = model(
        "fun react up(n) = N(n) -[1]-> A; fun react all(n) = N(n) -[1]-> B;\nreact lone = A -[1]-> B; react now = B -[1]-> A;
begin abrs int n = {1, 2}; init A; rules = [(now), {up(n), all(n), lone}]; actions = [go = {up(1), all(2), all(1), lome}]; end",
    );
    let actions: Vec<_> = model.actions.iter().map(|action| (&*action.name, action.implicit)).collect();
    assert_eq!(actions, [("go", false), ("up", true), ("lone", true)]);
    assert_eq!(
        shown(&model.warnings),
        [
            "2:11 `up(2)` is in no action, so it goes in an action `up`",
            "3:7 the rule `lone` is in no action, so it forms an action of its own",
            "4:116 no rule is called `lome`, so it is left out of the action; did you mean `lone`?",
        ]
    );
}

#[test]
fn a_mistake_in_a_function_that_nothing_calls_is_a_warning() {
    let model = model("fun big f(n) = par(n, A) | Kk; fun big g(n) = N(n) | Kk;");
    assert_eq!(shown(&model.warnings), ["2:54 no control is called `Kk`; did you mean `K`?"]);
}

#[test]
fn the_models_in_the_manual_load_without_warnings() {
    let blocks = include_str!("../../../../docs/language.md").split("```big\n").skip(1);
    let load =
        |block: &str| crate::language::load(&base::source::Source::new("m", block.split("```").next().unwrap()), &[]);
    assert_eq!(blocks.map(|block| load(block).unwrap().warnings.len()).collect::<Vec<_>>(), [0, 0]);
}

#[test]
fn a_bigraph_named_like_a_built_in_one_gets_a_warning() {
    let model = model("big split = A; react merge = A --> B;");
    assert_eq!(
        shown(&model.warnings),
        ["2:5 in a term, `split` still means the built-in bigraph; give this one another name"]
    );
}
