//! What texts mean, and what is said of wrong ones.

mod full_language;

use base::Limits;
use base::source::{Remedy, Source};

use crate::{
    Atom, Binding, Constant, Formulas, Kind, Labels, Message, Node, Number, PropertyFile, Request, Settings, Span,
    Specification, Vocabulary, full, read,
};

fn read_as(kind: Kind, text: &str) -> Result<Specification, Vec<Message>> {
    read(&Request { texts: &[text], ..Request::default() }, &mut Labels { kind, names: &["a", "b", "c"] })
}

/// Equal formulas are one, so two properties mean the same if they have one id.
#[track_caller]
fn assert_same(kind: Kind, first: &str, second: &str) {
    let properties = read_as(kind, &format!("{first};\n{second}")).unwrap().properties;
    let [.., first_read, second_read] = &properties[..] else { panic!("{first}") };
    assert_eq!(first_read.formula, second_read.formula, "{first} against {second}");
}

#[track_caller]
fn assert_refused(kind: Kind, text: &str, place: &str, words: &str) {
    let error = read_as(kind, text).expect_err(text).remove(0);
    let said = format!("{} {}", error.message, error.help.unwrap_or_default());
    assert!(said.contains(words), "{text}: {said}");
    assert!(text[error.span.unwrap().start..].starts_with(place), "{text}: {said} at {:?}", error.span);
}

#[test]
fn operators_group_as_in_prism() {
    for (loose, bracketed) in [
        (r#"!"a" & "b" | "c""#, r#"((!"a") & "b") | "c""#),
        (r#""a" => "b" <=> "c""#, r#""a" => ("b" <=> "c")"#),
        (r#""a" => "b" => "c""#, r#""a" => ("b" => "c")"#),
        (r#""a" ? "b" : "c" ? "a" : "b""#, r#""a" ? "b" : ("c" ? "a" : "b")"#),
        (r#"P=? [ F "a" & "b" ]"#, r#"P=? [ F ("a" & "b") ]"#),
        (r#"P=? [ F "a" U G "b" | "c" ]"#, r#"P=? [ (F "a") U (G ("b" | "c")) ]"#),
        (r#"P=? [ !"a" U<=3 "b" & "c" ]"#, r#"P=? [ (!"a") U<=3 ("b" & "c") ]"#),
        (r#"const k = 2; P=? [ F<=k ("a") ]"#, r#"P=? [ F<3 "a" ]"#),
        (r#"P=? [ F<=2*k+min(1, k) !"a" ]; const k = 2; P=?[F<=2*k+min(1, k) !"a"]"#, r#"P=? [ F[0,5] !"a" ]"#),
        (r#"P=? [ "a" R<=3 R>1 [ C<=1 ] ]"#, r#"P=? [ !(!"a" U<=3 !(R=? [ C<=1 ] > 1)) ]"#),
        (r#"P=? [ F "a" {"b"}{min}{max} ]"#, r#"filter(range, P=? [ F "a" ], "b")"#),
        (r#"P⩾2×0.25 [ F⩽2·3 "a" ] & filter(exists, "a", "b",)"#, r#"P>=0.5 [ F<=6 "a" ] & filter(exists, "a", "b")"#),
        ("P≥0.5 [ F≤2 ¬“a” ∧ “b” ∨ 1 ≠ −1 ]", "P>=0.5 [ F<=2 true ]"),
    ] {
        assert_same(Kind::Dtmc, loose, bracketed);
    }
}

#[test]
fn constants_are_exact() {
    for (expression, value) in [
        ("0.1 + 0.2 = 0.3", "true"),
        ("7 / 2", "3.5"),
        ("10 - 2 - 3 * 2", "2"),
        ("-2 ^ 2", "4"),
        ("pow(0.1, -3)", "1_000"),
        ("pow(1, 1e9) + pow(-1, 1e9 + 1) * 10 + pow(0, 1e9)", "-9"),
        // Reducing this fraction leaves a remainder of half the length.
        ("(pow(3, 12000) + pow(5, 4000)) / pow(3, 12000) > 1", "true"),
        ("mod(-1, 3)", "2"),
        ("round(-1.5) + ceil(0.1) * 10 + floor(2.9) * 100", "209"),
        ("floor(log(1000, 10))", "3"),
        ("func(max, 1, 5, 2)", "5"),
        ("pow(2, 0.5) < 1.4143 & pow(2, 0.5) > 1.4142", "true"),
        ("1 / 0 > 1e300", "true"),
        ("0 > 0 ? mod(1, 0) : 4", "4"),
        ("0 > 0 & mod(1, 0) = 0", "false"),
        ("(0 = 0 | 0 / 0 > 1) & (0 > 0 => 0 / 0 > 1)", "true"),
        ("min(2.5) + max(1)", "3.5"),
        ("pow(0.25, 0.5) + (8 / 27) ^ (-2 / 3) + 0 ^ 0.1", "2.75"),
        ("const float p = 0.5; const rate = 4; p * rate", "2"),
        ("const double p = q / 4; const q = 1; formula f = 2 * p; f", ".5"),
    ] {
        assert_same(Kind::Dtmc, expression, value);
    }
}

#[test]
fn a_threshold_holds_under_every_strategy() {
    assert_same(Kind::Mdp, r#"P>=0.5 [ F "a" ]"#, r#"Pmin=? [ F "a" ] >= 0.5"#);
    assert_same(Kind::Mdp, r#"S<0.5 [ "a" ]"#, r#"0.5 > Smax=? [ "a" ]"#);
    assert_same(Kind::Dtmc, r#"Pmax=? [ F "a" ]"#, r#"P=? [ F "a" ]"#);
}

#[test]
fn a_name_means_a_label_before_a_property() {
    assert_same(Kind::Dtmc, r#""a": "b" & "c"; "d": "a" | "e"; "e": "c"; "d""#, r#""c" | "a""#);
}

#[test]
fn properties_need_no_names_or_semicolons() {
    let text = "P =? [F \"a\"]  // one\nR=? [ # two ( \"\n S ]\nR>=1 [ C ] \"last\": \"a\"";
    let read = read_as(Kind::Dtmc, text).unwrap();
    let listed: Vec<_> = read.properties.iter().map(|property| (&*property.name, &*property.text)).collect();
    assert_eq!(listed, [("1", "P =? [F \"a\"]"), ("2", "R=? [ S ]"), ("3", "R>=1 [ C ]"), ("last", "\"a\"")]);
}

#[test]
fn only_selected_properties_need_their_constants() {
    let texts = [r#"const int k; const int n = 1; "first": P=? [ F<=k "a" ];"#, "n + m"];
    let constants = ["n", "m", "unused"].map(|name| (name.to_owned(), Constant::Int(5)));
    let request = Request { texts: &texts, constants: &constants, selection: &["2".into()] };
    let chosen = read(&request, &mut Labels { kind: Kind::Dtmc, names: &["a"] }).unwrap();
    assert_eq!(chosen.formulas[chosen.properties[0].formula], Node::Number(10.into()));
    assert_eq!(chosen.used_constants, ["n", "m"]);
    let errors =
        read(&Request { selection: &[], ..request }, &mut Labels { kind: Kind::Dtmc, names: &["a"] }).unwrap_err();
    assert_eq!(errors[0].help.as_deref(), Some("give the constant `k` a value"));
}

#[test]
fn errors_name_their_place_and_cause() {
    for (text, place, words) in [
        (r#"P=? [ F "a";"#, "[", "expected `]`"),
        (r#"P=? [ F ("a" ]"#, "(", "expected `)`"),
        (r#"P=? [ F "a ]"#, "\"a", "never closed"),
        ("\u{1b}[32mtrue", "\u{1b}", "colour code"),
        (r#"P=? [ F ]"#, "]", "a formula"),
        (r#"P [ F "a" ]"#, "[", "`=?`"),
        (r#"P=? [ F "a" && "b" ]"#, "& \"b", "once"),
        ("/* comment */", "/", "`//`"),
        (r#"P=? [ F "a" and "b" ]"#, "and", "`&` for and"),
        (r#"P=? [ F not "b" ]"#, "\"b", "`!` for not"),
        (r#"P=? [ F<=0,5 "a" ]"#, ",", "with a point"),
        (r#"P>=95% [ F "a" ]"#, "%", "0.95"),
        (r#"P=<0.5 [ F "a" ]"#, "<", "write `<=`"),
        (r#"P=? [ ◇ "a" ]"#, "◇", "`F` (eventually)"),
        (r#"p=? [ F "a" ]"#, "?", "only `P`, `R` and `S`"),
        (r#"soon: P=? [ F "a" ]"#, ":", "double quotes"),
        ("int k = 3;", "int", "`const int k"),
        ("rewards true : 1; R=? [ S ]", "rewards", "expected `endrewards`"),
        (r#"rewards "cost" true : 1; endrewards R{cost}=? [ S ]"#, "cost}", "in quotes"),
        (r#"F "a""#, "F", "inside `P=?"),
        (r#"P=? [ F "a" & F "b" ]"#, "F \"b", "brackets"),
        (r#"P=? [ "a" U "b" U "c" ]"#, "U \"c", "brackets"),
        (r#"P=? [ F<=2.5 "a" ]"#, "2.5", "whole"),
        (r#"P=? [ F<=-1 "a" ]"#, "-1", "negative"),
        (r#"P=? [ F<=1e300 "a" ]"#, "1e300", "limit"),
        (r#"P=? [ F[3,2] "a" ]"#, "3", "ends before"),
        (r#"P=? [ F 3 ]"#, "3", "true or false"),
        (r#"P>1.5 [ F "a" ]"#, "1.5", "between 0 and 1"),
        (r#"P=? [ F x=2 ]"#, "x", "state number"),
        (r#"label "d" = x=2;"#, "x", "state number"),
        (r#"P=? [ F a ]"#, "a", "quotes"),
        (r#""d": P>0 [ F "d" ]"#, "\"d\" ]", "unknown label"),
        (r#""d": "e"; "e": "d""#, "\"d\"", "itself"),
        ("const k = 1; formula k = 2;", "k = 2", "twice"),
        ("const int k = 0.5;", "k", "whole"),
        ("const int F = 3;", "F", "reserved"),
        ("0 / 0", "0", "no value"),
        ("true & 0 / 0 > 1", "0", "no value"),
        (r#"false & "d""#, "\"d", "unknown label"),
        (r#"R=? [ G "a" ]"#, "G", "co-safe"),
        (r#"R{2}=? [ C ] rewards true : 1; endrewards"#, "2", "there are 1"),
        (r#"rewards "r" true : -1; endrewards"#, "-1", "negative"),
        (r#"rewards [go] true : 1; endrewards"#, "go", "no action or rule"),
        (r#"1 + filter(range, 1)"#, "filter", "whole property"),
        (r#"multi(Pmax=? [ F "a" ], P>0 [ F "b" ])"#, "multi", "multi-objective"),
        (r#"quantile(min k, P>0 [ F<=k "a" ])"#, "", "quantile"),
        (r#"<<p>> Pmax=? [ F "a" ]"#, "<<", "coalitions"),
        (r#"Pmaxmin=? [ F "a" ]"#, "", "interval models"),
        (r#"P=? [ F{"r"}<=3 "a" ]"#, "{", "reward-bounded"),
        (r#"R{"r"}/{"s"}=? [ S ]"#, "/", "ratio"),
    ] {
        assert_refused(Kind::Dtmc, text, place, words);
    }
    assert_refused(Kind::Mdp, r#"P=? [ F "a" ]"#, "P", "`Pmin=?` or `Pmax=?`");
    assert_refused(Kind::Ctmc, r#"P=? [ F<=1 G "a" ]"#, "F", "one temporal operator");
    assert_refused(Kind::Ctmc, r#"P=? [ (F<=1 "a") & (F "b") ]"#, "", "one temporal operator");
    assert_refused(Kind::Ctmc, r#"P>0 [ "a" U[0.1,0.1+1e-30] "b" ]"#, "0.1,", "apart");
    assert_refused(Kind::Ctmc, r#"A [ F<=1 "a" ]"#, "F", "under `A` or `E`");
}

#[test]
fn independent_errors_come_together() {
    let text = "P=? [ F \"a;\"; // ;\n rewards true : 1; false : ; endrewards; \"a\"; 1 + ;";
    let starts: Vec<_> = read_as(Kind::Dtmc, text).unwrap_err().iter().map(|error| error.span.unwrap().start).collect();
    assert_eq!(starts, [4, text.find("; end").unwrap(), text.len() - 1]);
    assert_eq!(read_as(Kind::Dtmc, r#"label "l" = "no"; "l"; !"l"; "nor"; "a""#).unwrap_err().len(), 2);
}

#[test]
fn depth_has_a_limit_and_length_has_none() {
    let nested = |open: &str, close: &str, depth| format!("{}\"a\"{}", open.repeat(depth), close.repeat(depth));
    for (open, close) in [("(", ")"), ("!", ""), ("(\"b\" & ", ")"), ("\"b\" ? \"c\" : ", "")] {
        assert!(
            read_as(Kind::Dtmc, &nested(open, close, if open.contains('?') { 400 } else { 900 })).is_ok(),
            "{open}"
        );
        assert_refused(Kind::Dtmc, &nested(open, close, 20_000), "", "limit");
    }
    assert_refused(Kind::Dtmc, &nested("P>0 [ X ", "]", 80), "", "limit");
    assert_refused(Kind::Dtmc, &vec!["1"; 20_000].join("+"), "", "limit");
    let chain: String = (0..5_000).map(|n| format!("formula f{n} = f{};", n + 1)).collect();
    assert_refused(Kind::Dtmc, &chain, "", "limit");
    assert_same(Kind::Dtmc, &vec!["\"a\""; 20_000].join("|"), "\"a\"");
}

#[test]
fn shared_formulas_are_not_copied() {
    let doubling: String = (0..100).map(|n| format!("formula f{} = f{n} + f{n};", n + 1)).collect();
    let read = read_as(Kind::Dtmc, &format!("formula f0 = S=? [ \"a\" ]; {doubling} f100")).unwrap();
    let mut other = Formulas::default();
    let copy = other.import(&read.formulas, &[read.properties[0].formula], |atom| atom);
    assert_eq!(other.parts(&copy).len(), 102);
}

/// If each level tried two readings, these would never end.
#[test]
fn a_deep_mistake_is_read_once() {
    for (open, close) in [("R=? [ I=", "]"), ("(F<=1 -", ")"), ("(\"a\" U<=1 -", ")")] {
        let text = format!("{}(1 + @){}", open.repeat(90), close.repeat(90));
        assert_refused(Kind::Dtmc, &text, "@", "a formula");
    }
}

#[test]
fn a_repeated_fault_does_not_flood_the_reader() {
    assert_eq!(read_as(Kind::Dtmc, &"const k = 1;".repeat(500)).unwrap_err().len(), 20);
    assert_eq!(read_as(Kind::Dtmc, &"R=? [ S ];".repeat(500)).unwrap().warnings.len(), 1);
}

#[test]
fn a_fraction_cannot_grow_without_end() {
    let text = format!("const double f = pow(1.000001, 3000); {}", ["f"; 300].join(" * "));
    let read = read_as(Kind::Dtmc, &text).unwrap();
    let Node::Number(Number::Within(bounds)) = read.formulas[read.properties[0].formula] else { panic!() };
    let value = (900_000.0 * 1e-6f64.ln_1p()).exp();
    assert!(bounds.lower < value && value < bounds.upper && bounds.upper - bounds.lower < 1e-12, "{bounds:?}");
}

/// An imported model without labels.
struct Numbered;

impl Vocabulary for Numbered {
    fn kind(&self) -> Kind {
        Kind::Dtmc
    }

    fn label(&mut self, _: &str, _: Span) -> Option<Result<Atom, Message>> {
        None
    }

    fn numbers_states(&self) -> bool {
        true
    }
}

#[test]
fn a_file_is_bound_again_without_the_labels_that_cannot_have_changed() {
    let text = r#"const int k; const double half = k / 2; const int spare;
        label "used" = x = 7 | x = 2 | x = 7; label "unused" = "init" & x > 3; label "changing" = x < mod(1, k);
        "used"; x = 2 | x = 7"#;
    let file = PropertyFile::parse(&[Source::new("p", text)], &Limits::default()).unwrap();
    let bind = |k, is_repeat| {
        let constants = [("k".to_owned(), Constant::Int(k))];
        file.bind(&Settings { constants: &constants, is_repeat, ..Settings::default() }, &mut Numbered)
    };
    let (first, second) = (bind(1, false).unwrap(), bind(4, true).unwrap());
    for Binding { formulas, properties, .. } in [&first, &second] {
        assert_eq!(formulas[properties[0].formula], full::Node::States(vec![2, 7]));
        assert_eq!(properties[0].formula, properties[1].formula);
    }
    let has_unused = |binding: &Binding| format!("{:?}", binding.formulas).contains("Initial");
    assert!(has_unused(&first) && !has_unused(&second));
    let constants: Vec<_> = second.constants.iter().map(|(name, value)| (&**name, Constant::from(value))).collect();
    assert_eq!(constants, [("k", Constant::Int(4)), ("half", Constant::Double(2.into()))]);
    assert_eq!(bind(0, true).unwrap_err()[0].span.as_ref().unwrap().text(), "mod(1, k)");
}

#[test]
fn a_missing_constant_has_a_remedy() {
    for text in ["const int k; k", "k"] {
        let file = PropertyFile::parse(&[Source::new("p", text)], &Limits::default()).unwrap();
        let errors = file.bind(&Settings::default(), &mut Numbered).unwrap_err();
        assert_eq!(errors[0].remedy, Some(Remedy::SetConstant("k".into())));
    }
}

#[test]
fn labels_that_hide_those_of_the_model_get_one_warning() {
    let read = read_as(Kind::Dtmc, r#"label "a" = true; label "b" = true; label "c" = true; "a""#).unwrap();
    let [warning] = &read.warnings[..] else { panic!("{:?}", read.warnings) };
    assert_eq!(warning.message, r#"this label hides the model's own "a", and 2 more labels do the same"#);
}

#[test]
fn an_exported_label_that_was_renamed_means_the_model_s_own() {
    assert_same(Kind::Dtmc, r#"label "a_" = x = 2 | x = 5; "a_""#, r#""a""#);
    assert_same(Kind::Dtmc, r#"label "a_" = false; "a_""#, "false");
    assert_same(Kind::Dtmc, r#"label "a_" = x = 2; const x = 2; "a_""#, "true");
    assert_refused(Kind::Dtmc, r#"label "d_" = x = 2; "d_""#, "x", "state number");
}
