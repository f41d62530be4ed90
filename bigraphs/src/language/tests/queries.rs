//! Labels, instances, traces and declarations.

use super::{model, pattern, shown, span, try_model};
use crate::engine::{Canonical, NodeLabels, State};
use crate::language::{DeclaredItem, Predicate, Spatial};
use crate::structure::{Bigraph, Value};
use base::source::Source;

#[test]
fn labels_are_found_without_listing_a_family() {
    let model = model(
        "big goal = A; fun big level(n) = N(n); fun big at(s, x) = N(s) | N(x) | N(who);
         begin brs int n = [-5:1:1_000_000_000_000]; string who = {\"a\", \"a_b\"}; float x = [0:0.5:2]; int k = {1, 2};
         init A; rules = []; preds = {level(n), at(who, x), level(-10 * k)}; end",
    );
    let find = |label: &str| model.label(label, &span(label)).map(|found| pattern(found).print(&model.signature));
    for (label, expected) in [
        ("goal", Some("A")),
        ("level_999999999999", Some("N(999999999999)")),
        ("level( -3 )", Some("N(-3)")),
        ("level_-20", Some("N(-20)")),
        ("at_a_b_1.5", Some("N(\"a_b\") | N(1.5) | N(\"a_b\")")),
        ("at(a, 1.)", Some("N(\"a\") | N(1.0) | N(\"a\")")),
        ("level_-6", None),
        ("level_3_4", None),
        ("at_a_0.7", None),
        ("gaol", None),
    ] {
        assert_eq!(find(label).as_deref(), expected, "{label}");
    }
    assert!(model.label_names().iter().all(|label| find(label).is_some()));
}

#[test]
fn a_long_bigraph_means_after_loading_what_it_did_then() {
    let crowd = "N(k) | N(\"a // b\") | # not // this\n".repeat(200);
    for term in [format!("{crowd} A"), format!("({crowd} A) || A"), format!("/x L{{x}}.({crowd} A)")] {
        let model = model(&format!("int k = 1; big long = {term}; int k = 2; begin brs init long; rules = []; end"));
        assert_eq!(pattern(model.instance("long", &[], &span("long"))), model.init);
    }
}

#[test]
fn instances_and_patterns_take_values() {
    let model = model("fun big level(n) = N(n); fun spatial on(s) = [L{@s}.id]; spatial mine = redex(0);");
    let at = span("here");
    assert_eq!(pattern(model.instance("level", &[Value::Int(7)], &at)).print(&model.signature), "N(7)");
    let inline = model.pattern(&span("level(k + 1) // why not\n| A"), &[("k".into(), Value::Int(1))]);
    assert_eq!(pattern(inline).print(&model.signature), "N(2) | A");
    let Ok(Predicate::Spatial(formula)) = model.instance("on", &[Value::Text("lan".into())], &at) else { panic!() };
    assert!(matches!(&*formula, Spatial::Pattern(on) if on.print(&model.signature) == "L{@lan}.id"));
    let message = |name| model.instance(name, &[], &at).unwrap_err().message;
    assert_eq!(message("level"), "`level` takes 1 value, but is given no values");
    assert_eq!(message("mine"), "this uses `redex(0)`, so it can serve only in a rule's condition");
}

#[test]
fn a_trace_is_a_list_of_ground_terms() {
    let model = model("big pair = A | A;");
    let trace = |text| model.trace(&Source::new("t", text));
    let entries = trace("# start\npair;\n\nK.pair | B;").unwrap();
    let entries: Vec<_> = entries.iter().map(|(state, at)| (state.print(&model.signature), at.line())).collect();
    assert_eq!(entries, [("A | A".into(), 2), ("K.(A | A) | B".into(), 4)]);
    let errors = shown(&trace("K;\nA | ;\npiar;").unwrap_err());
    assert!(errors[0].starts_with("1:1 an entry of a trace must be ground, but has 1 site"));
    assert_eq!(
        errors[1..],
        ["2:5 expected a bigraph, but found `;`", "3:1 no bigraph is called `piar`; did you mean `pair`?"]
    );
    assert_eq!(shown(&trace("A\nB\n").unwrap_err()), ["1:2 expected `;` here, to end what comes before"]);
    assert_eq!(
        shown(
            &trace(
                "par(9_000_000, A);\npar(9_000_000, A);\npar(9_000_000, A);\npar(9_000_000, A);\npar(9_000_000, A);"
            )
            .unwrap_err()
        ),
        ["4:1 with this bigraph, the file passes the limit of 30 million nodes in all"]
    );
    assert_eq!(trace("# nothing").unwrap_err()[0].message, "the trace `t` has no entries");
}

#[test]
fn a_state_of_any_depth_reads_back() {
    for level in ["K.OLD", "L{x}.(A | OLD | K.B)", "/y L{y}.(OLD | L{y}.1)"] {
        let levels = (0..2_500).map(|n| format!("big b{} = {};", n + 1, level.replace("OLD", &format!("b{n}"))));
        let model =
            model(&format!("big b0 = A; {} begin brs init b2500 || B; rules = []; end", levels.collect::<String>()));
        let text = model.init.print(&model.signature);
        let (state, _) = model.trace(&Source::new("t", &text)).unwrap().remove(0);
        let labels = NodeLabels::new(&model.signature);
        let canonical = |bigraph: &Bigraph| Canonical::of(&State::new(bigraph, &labels, false));
        assert!(canonical(&state) == canonical(&model.init), "{level}");
    }
}

#[test]
fn a_name_counts_once_however_often_it_is_declared_or_given() {
    let given = [("n", Value::Int(1)), ("k", Value::Int(2))];
    let model = try_model("ctrl K = 0; int n = 1; int n = 2; big a = N(k); react r = A --> B;", &given).unwrap();
    assert_eq!(model.name_count(), 5 + 4);
}

#[test]
fn declarations_keep_their_parameters() {
    let model = model("int k = 1; fun big row(n, v) = par(n, N(v + k)); fun react r(x) = N(x) --> A;");
    let show = |declared: &crate::language::Declared| {
        let bigraph = match &declared.item {
            DeclaredItem::Bigraph(bigraph) => bigraph,
            DeclaredItem::Rule(rule) => &rule.redex,
        };
        format!("{}: {}", declared.name, bigraph.print_with(&model.signature, &declared.parameters))
    };
    assert_eq!(model.declarations().iter().map(show).collect::<Vec<_>>(), ["row: N(v + 1) | N(v + 1)", "r: N(x)"]);
}

#[test]
fn export_names_spell_floats_as_bigrapher_does() {
    let model =
        model("fun big at(x) = N(x); begin brs float x = {15.0, 0.5}; init A; rules = []; preds = {at(x)}; end");
    let names = model.label_names();
    assert!(["at_15.", "at_0.5"].iter().all(|name| names.iter().any(|known| known == name)), "{names:?}");
}
