//! The forms that go beyond PRISM's core, which only a [`PropertyFile`] reads.

use base::Limits;
use base::source::{Diagnostic, Source};

use crate::full::{Aim, Meter, Node, Query};
use crate::{
    Atom, Binding, Kind, Labels, Message, Optimum, PropertyFile, Relation, Request, Settings, Sort, Span, Value,
    Vocabulary, read,
};

/// It has the labels `a` and `b`, the rewards `r` and `s`, the predicate `quantile`, and perhaps a clock `x` with cap 4.
#[derive(Clone, Copy)]
struct Toy {
    kind: Kind,
    is_timed: bool,
}

const DTMC: Toy = Toy { kind: Kind::Dtmc, is_timed: false };
const CTMC: Toy = Toy { kind: Kind::Ctmc, is_timed: false };
const MDP: Toy = Toy { kind: Kind::Mdp, is_timed: false };
const TIMED: Toy = Toy { kind: Kind::Mdp, is_timed: true };

impl Vocabulary for Toy {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn label(&mut self, name: &str, at: Span) -> Option<Result<Atom, Message>> {
        Labels { kind: self.kind, names: &["a", "b"] }.label(name, at)
    }

    fn instance_of_values(&mut self, name: &str, _: &[Value], _: Span) -> Option<Result<Atom, Message>> {
        (name == "quantile").then_some(Ok(Atom(2)))
    }

    fn instance_with_wildcards(&mut self, _: &str, _: &[Option<Value>], _: Span) -> Result<Atom, Message> {
        Ok(Atom(3))
    }

    /// The atom tells the length of the text, and how many constants came with it.
    fn aggregate(&mut self, text: Span, constants: &[(String, Value)]) -> Result<Atom, Message> {
        Ok(Atom(100 * constants.len() + text.bytes().len()))
    }

    fn clock(&mut self, name: &str) -> Option<(Atom, i64)> {
        (self.is_timed && name == "x").then_some((Atom(4), 4))
    }

    fn is_timed(&self) -> bool {
        self.is_timed
    }

    fn reward_names(&self) -> Vec<Option<String>> {
        vec![Some("r".into()), Some("s".into())]
    }

    fn names(&self, _: crate::Namespace) -> Vec<String> {
        vec!["tick".into()]
    }
}

fn bind_with(mut model: Toy, text: &str, shown: &[&str], settings: &Settings) -> Result<Binding, Vec<Diagnostic>> {
    let shown: Vec<_> = shown.iter().map(|text| Source::new("shown", text)).collect();
    PropertyFile::parse_with(&[Source::new("p", text)], &shown, &Limits::default())?.bind(settings, &mut model)
}

fn bind(model: Toy, text: &str) -> Result<Binding, Vec<Diagnostic>> {
    bind_with(model, text, &[], &Settings::default())
}

#[track_caller]
fn node(model: Toy, text: &str) -> Node {
    let Binding { formulas, properties, .. } = bind(model, text).unwrap();
    formulas[properties[0].formula].clone()
}

#[track_caller]
fn assert_same(model: Toy, first: &str, second: &str) {
    let properties = bind(model, &format!("{first};\n{second}")).unwrap().properties;
    assert_eq!(properties[0].formula, properties[1].formula, "{first} against {second}");
}

#[track_caller]
fn assert_says(result: Result<Binding, Vec<Diagnostic>>, words: &str) {
    let error = result.expect_err(words).remove(0);
    let said = format!("{} {}", error.message, error.help.clone().unwrap_or_default());
    assert!(said.contains(words), "no `{words}` in: {said}");
}

#[test]
fn a_budget_has_two_spellings_and_keeps_only_the_bounds_that_matter() {
    for (first, second) in [
        (r#"P=? [ F{"r"}<=8,{"s"}>0.5,<=3 "a" ]"#, r#"P=? [ true U^{rew{"r"}<=8, {"s"}>1/2, steps<=3} "a" ]"#),
        (r#"P=? [ F{"r"}[1,2] "a" ]"#, r#"P=? [ F{"r"}>=1,{"r"}<=2 "a" ]"#),
        (r#"P=? [ F{"r"}=2 "a" ]"#, r#"P=? [ F{"r"}[2,2] "a" ]"#),
        (r#"P=? [ G{"r"}<2 "a" ]"#, r#"P=? [ !(F{"r"}<2 !"a") ]"#),
        (r#"P=? [ F^{steps<=3} "a" ]"#, r#"P=? [ F<=3 "a" ]"#),
        (r#"P=? [ F{"r"}>=0,{"s"}<=inf "a" ]"#, r#"P=? [ F "a" ]"#),
        (r#"P=? [ F{"r"}<0 "a" ]"#, "P=? [ false ]"),
        (r#"R{"r"}=? [ C{"s"}<=2 ]"#, r#"R{"r"}=? [ C^{rew{"s"}<=2} ]"#),
        (r#"R{"r"}=? [ C{"s"}<=inf ]"#, r#"R{"r"}=? [ C ]"#),
        (r#"P=? [ "b" & F{"r"}<=1 "a" ]"#, r#""b" ? P=? [ F{"r"}<=1 "a" ] : P=? [ false ]"#),
    ] {
        assert_same(DTMC, first, second);
    }
    let Node::Query(Some(Optimum::Min), Query::Budgeted { path, negated: true }) =
        node(MDP, r#"Pmin=? [ G{"r"}>0.1,<4 "a" ]"#)
    else {
        panic!()
    };
    let bounds: Vec<_> =
        path.bounds.iter().map(|it| (it.meter == Meter::Steps, it.relation, it.limit.to_string())).collect();
    assert_eq!(bounds, [(false, Relation::Greater, "1/10".into()), (true, Relation::Less, "4".into())]);
}

#[test]
fn the_new_words_are_still_names() {
    let names =
        "const steps = 1; const rew = 2; const time = 3; const for = 4; const sum = 5; const multi = 6; const _ = 7;";
    for (first, second) in [
        ("P=? [ F steps<=3 ]", "P=? [ F true ]"),
        ("P=? [ F<=rew time<=2 ]", "P=? [ F<=2 false ]"),
        ("min(for, 9) + max(1 + for, 2) + min(sum * for) + max((for), multi)", "35"),
        ("quantile(sum, _)", "quantile(5, 7)"),
        (r#"R{"r"}=? [ C{"a"} ]"#, r#"filter(state, R{"r"}=? [ C ], "a")"#),
    ] {
        assert_same(DTMC, &format!("{names} {first}"), second);
    }
    assert_eq!(node(DTMC, "quantile(1, _)"), Node::Holds(Atom(3)));
    assert_eq!(node(DTMC, "const _ = 2; quantile(1, _)"), Node::Holds(Atom(2)));
}

#[test]
fn an_aggregate_goes_to_the_model_whole_with_the_constants_in_it() {
    for text in ["sum(1 for A)", "min(max(c, 2.) for A(?c) | B(\")\") where c < 3)", "max (c<1 ? 2 : m[0,1] for A(?c))"]
    {
        assert_eq!(node(DTMC, &format!("({text})")), Node::Aggregate(Atom(text.len())));
    }
    assert_eq!(node(DTMC, "const k = 1; const j = 2; sum(k for A(j))"), Node::Aggregate(Atom(215)));
    assert!(matches!(node(DTMC, "min(sum(1 for A), 2)"), Node::Apply(..)));
}

#[test]
fn quantiles_conditions_and_objectives_have_their_parts() {
    let Node::Query(Some(Optimum::Min), Query::Quantile(quantile)) =
        node(MDP, r#"const b = 2; quantile(b, P>0.5 [ "a" U{"s"}<=b "b" ])"#)
    else {
        panic!()
    };
    assert!(quantile.relation == Relation::Greater && matches!(quantile.meter, Meter::Rewards(_)));
    for (model, meter) in [(DTMC, Meter::Steps), (CTMC, Meter::Time), (TIMED, Meter::Ticks)] {
        let found = node(model, r#"quantile(t, P>=1 [ F<=t "a" ])"#);
        assert!(matches!(found, Node::Query(_, Query::Quantile(quantile)) if quantile.meter == meter));
    }
    assert_same(DTMC, r#"P=? [ F "a" | "b" || F "a" & "b" ]"#, r#"P=? [ (F ("a" | "b")) || (true U ("a" & "b")) ]"#);
    for (objectives, sort) in [
        ("P>0 [ G F \"a\" ]", Sort::Truth),
        ("Pmax=? [ X \"a\" ], R<1 [ C ], R>1 [ C<=2 ]", Sort::Number),
        ("Pmax=? [ F \"a\" ], Rmin=? [ F \"b\" ]", Sort::Range),
    ] {
        let Binding { formulas, properties, .. } = bind(MDP, &format!("multi({objectives})")).unwrap();
        assert_eq!(formulas.sort(properties[0].formula), sort);
    }
    let Node::Query(None, Query::Multi(objectives)) = node(MDP, r#"multi(Rmin=? [ C ], P<0.5 [ F "a" ])"#) else {
        panic!()
    };
    assert!(matches!(
        [objectives[0].aim, objectives[1].aim],
        [Aim::Optimise(Optimum::Min), Aim::Meet(Relation::Less, _)]
    ));
}

#[test]
fn a_timed_model_counts_ticks() {
    assert!(
        matches!(node(TIMED, r#"Pmax=? [ F<=0 "a" ]"#), Node::Query(_, Query::Budgeted { path, .. }) if path.bounds[0].meter == Meter::Ticks)
    );
    assert_same(TIMED, r#"Rmin=? [ F "a" ]"#, r#"R{"time"}min=? [ F "a" ]"#);
    assert_same(TIMED, r#"rewards "t" true : 1; endrewards R{"t"}min=? [ C<=2 ]"#, r#"R{"time"}min=? [ C<=2 ]"#);
    assert_same(TIMED, "3 >= x", "x <= 3");
    assert_same(TIMED, r#"label "a" = x = 1 | x = 2; "a""#, "x = 1 | x = 2");
    assert_same(TIMED, "const x = 9; x > 5", "true");
    bind(TIMED, "x >= 4; x < 4; x > 3; x != 3").unwrap();
    for (undecided, max) in [("x = 4", 4), ("x <= 4", 4), ("x > 4", 4), ("x >= 5", 5), ("7 > x", 7)] {
        assert_says(bind(TIMED, undecided), &format!("clock x max {max}"));
    }
}

#[test]
fn what_is_refused_is_named() {
    for (model, text, words) in [
        (CTMC, r#"P=? [ F{"r"}>=0 "a" ]"#, "reward bound is not supported on a CTMC"),
        (CTMC, r#"R=? [ C{"r"}<=1 ]"#, "reward bound is not supported on a CTMC"),
        (CTMC, r#"quantile(b, P>0 [ F{"r"}<=b "a" ])"#, "reward bound is not supported on a CTMC"),
        (CTMC, r#"P=? [ F^{steps<=1} "a" ]"#, "steps is not supported on a CTMC"),
        (DTMC, r#"P=? [ F{"r"}<=1 X "a" ]"#, "one temporal operator"),
        (DTMC, r#"P=? [ (F{"r"}<=1 "a") & (F "b") ]"#, "one temporal operator"),
        (DTMC, r#"E [ F{"r"}<=1 "a" ]"#, "reward bound cannot stand under"),
        (DTMC, r#"R=? [ F{"r"}<=1 "a" ]"#, "cannot have a reward bound"),
        (DTMC, r#"P=? [ F{"r"}<=-1 "a" ]"#, "negative"),
        (DTMC, r#"P=? [ F{"r"}<=pow(2, 0.5) "a" ]"#, "rational"),
        (DTMC, r#"P=? [ F{"r"}<=1,<=1.5 "a" ]"#, "whole number"),
        (DTMC, r#"P=? [ F{"t"}<=1 "a" ]"#, "unknown reward structure"),
        (DTMC, r#"R=? [ C{"r"}>=1 ]"#, "upper"),
        (DTMC, r#"R=? [ C{"r"}<=1,{"s"}<=1 ]"#, "one bound"),
        (DTMC, r#"quantile(b, P<=0.5 [ F<=b "a" ])"#, "`>=` or `>`"),
        (DTMC, r#"quantile(b, P>0.5 [ G<=b "a" ])"#, "`F` or `U`"),
        (DTMC, r#"quantile(b, P>0.5 [ F<=2*b "a" ])"#, "the one bound `<=b`"),
        (DTMC, r#"quantile(b, P>0.5 [ F<=b X "a" ])"#, "one temporal operator"),
        (DTMC, r#"const b = 1; quantile(b, P>b [ F<=b "a" ])"#, "only there"),
        (DTMC, r#"quantile(min b, P>0.5 [ F<=b "a" ])"#, "write `quantile(b, ...)`"),
        (DTMC, r#"P=? [ F "a" || "b" ]"#, "write `|` once"),
        (DTMC, r#""a" || "b""#, "write `|` once"),
        (DTMC, r#"P=? [ F<=2 "a" || F "b" ]"#, "no bound"),
        (MDP, r#"Rmin=? [ F "a" || F "b" ]"#, "not supported on an MDP"),
        (DTMC, r#"multi(P>0 [ F "a" ])"#, "needs an MDP"),
        (MDP, r#"multi(Pmax=? [ F "a" ], Pmax=? [ F "b" ], P>0 [ X "a" ])"#, "two objectives"),
        (MDP, r#"multi(Pmax=? [ F "a" ], Pmax=? [ F "b" ]) > 0"#, "front can only be a whole property"),
        (MDP, r#"multi(P=? [ F "a" ])"#, "`max=?` or a threshold"),
        (MDP, r#"multi(P>0 [ "b" | F{"r"}<=1 "a" ])"#, "cannot have a reward bound"),
        (MDP, r#"multi(S>0 [ "a" ])"#, "not supported in `multi`"),
        (MDP, r#"multi("a")"#, "not an objective"),
        (MDP, r#"LRAmax=? [ "a" ]"#, "write `Smax`"),
        (DTMC, r#"LRA>0.5 [ "a" ]"#, "write `S`"),
        (DTMC, "R=? [ LRA ]", "`R=? [ S ]`"),
        (MDP, r#"Tmin=? [ F "a" ]"#, r#"R{"time"}min"#),
        (DTMC, r#"T<=3 [ F "a" ]"#, r#"R{"time"}"#),
        (DTMC, r#"P=? [ F{"r"} "a" ]"#, "a bound such as"),
        (DTMC, r#"P=? [ F rew{"r"}<=1 "a" ]"#, "bounds are written"),
        (DTMC, "R=? [ Cdiscount=0.9 ]", "discounted"),
        (DTMC, r#"R[var]=? [ F "a" ]"#, "R[var]"),
        (MDP, r#"multilex(Pmax=? [ F "a" ], Pmax=? [ F "b" ])"#, "lexicographic"),
        (DTMC, "count(1 for A)", "take `for`"),
        (DTMC, "quantile(?n)", "takes `_`"),
        (DTMC, "sum(1, 2)", "sum(c for"),
        (TIMED, r#"Pmax=? [ F<3 "a" ]"#, "timed model"),
        (TIMED, r#"Pmax=? [ F[0,3] "a" ]"#, "timed model"),
        (TIMED, r#"Pmax=? [ F{"r"}<=3 "a" ]"#, "timed model"),
        (TIMED, r#"Pmax=? [ F<=1.5 "a" ]"#, "counts ticks"),
        (TIMED, r#"Pmax=? [ G F<=3 "a" ]"#, "one temporal operator"),
        (TIMED, r#"A [ F<=3 "a" ]"#, "time bound cannot stand under"),
        (TIMED, "Rmax=? [ I=2 ]", "timed model"),
        (TIMED, "Rmax=? [ C ]", "timed model"),
        (TIMED, "Rmax=? [ C<2 ]", "timed model"),
        (TIMED, "Rmax=? [ S ]", "long-run"),
        (TIMED, r#"S>0 [ "a" ]"#, "long-run"),
        (TIMED, "x + 1 <= 2", "compared with a constant"),
        (TIMED, "rewards true : x; endrewards", "compared with a constant"),
    ] {
        assert_says(bind(model, text), words);
    }
}

#[test]
fn read_refuses_what_its_nodes_cannot_hold() {
    for (mut model, text) in [
        (MDP, r#"Pmax=? [ F{"r"}<=1 "a" ]"#),
        (MDP, r#"Rmax=? [ C{"r"}<=1 ]"#),
        (MDP, r#"label "unused" = multi(P>0 [ F "a" ]);"#),
        (MDP, r#"quantile(b, P>0 [ F<=b "a" ])"#),
        (MDP, r#"Pmax=? [ F "a" || F "b" ]"#),
        (MDP, "sum(1 for A)"),
        (TIMED, r#"Pmax=? [ F<=1 "a" ]"#),
    ] {
        bind(model, text).unwrap();
        let errors = read(&Request { texts: &[text], ..Request::default() }, &mut model).unwrap_err();
        assert!(errors[0].message.contains("not supported by `read`"), "{text}");
    }
}

#[test]
fn under_a_strategy_only_its_own_property_has_choices() {
    let text =
        r#"formula p = Pmax=? [ F "a" ]; "other": P=? [ F "b" ] + p; "best": p; "sure": P>=1 [ F "a" ]; P=? [ X "a" ]"#;
    let selection = ["other".to_owned()];
    let under = |model, name| {
        bind_with(model, text, &[], &Settings { under: Some(name), selection: &selection, ..Settings::default() })
    };
    let Binding { formulas, properties, under: place, .. } = under(MDP, "2").unwrap();
    assert_eq!((properties.len(), place, &*properties[1].name), (2, Some(1), "best"));
    let has_optimum = |at: usize| {
        formulas.parts(&[properties[at].formula]).iter().any(|&id| matches!(formulas[id], Node::Measure(Some(_), _)))
    };
    assert_eq!([0, 1].map(has_optimum), [false, true]);
    for (model, name) in [(MDP, "sure"), (MDP, "4"), (DTMC, "best")] {
        assert_says(under(model, name), "is not a minimum or maximum");
    }
    assert_says(under(MDP, "bets"), "no property `bets`");
}

#[test]
fn an_expression_beside_the_file_uses_its_declarations() {
    let (text, settings) = (r#"const k = 2; label "c" = !"a"; k + 1; !"a""#, Settings::default());
    let Binding { properties, expressions, .. } = bind_with(TIMED, text, &["1 +  k", "\"c\"", "x"], &settings).unwrap();
    assert_eq!([0, 1].map(|at| expressions[at].formula), [0, 1].map(|at| properties[at].formula));
    assert_eq!((properties.len(), &*expressions[0].name, &*expressions[2].name), (2, "1 + k", "x"));
    for (shown, words) in
        [("k; k", "one expression"), ("", "one expression"), ("const j = 1", "one expression"), ("F true", "path")]
    {
        assert_says(bind_with(DTMC, text, &[shown], &settings), words);
    }
}
