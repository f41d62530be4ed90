//! Parsing once and lowering often, several files, the formats of other tools, and limits on time and memory.

use std::sync::atomic::Ordering;

use super::{CONTROLS, model, read, shown, span, try_model};
use crate::language::{ParsedModel, load, load_within, parse, parse_within};
use crate::structure::Value;
use base::source::{Diagnostic, Remedy, Source};
use base::{Limits, Stop};

fn parsed(text: &str) -> ParsedModel {
    parse(&Source::new("m.big", &format!("{CONTROLS}{text}")))
}

#[test]
fn lowerings_of_one_file_are_independent() {
    let parsed = parsed(&format!(
        "int n = 1; big long = N(6 / n) # {}\n| A; begin brs init long; rules = []; end",
        "-".repeat(5_000)
    ));
    let lower = |n: Option<i64>| {
        let constants = Vec::from_iter(n.map(|n| ("n".to_owned(), Value::Int(n))));
        let model = std::thread::scope(|scope| scope.spawn(|| parsed.lower(&constants, &Limits::default())).join());
        model.unwrap().map(|model| model.init.print(&model.signature)).map_err(|errors| shown(&errors))
    };
    assert_eq!(lower(Some(2)).unwrap(), "N(3) | A");
    assert_eq!(lower(Some(0)).unwrap_err(), ["2:25 division by zero"]);
    assert_eq!(lower(None).unwrap(), "N(6) | A");
}

#[test]
fn a_missing_constant_has_a_remedy() {
    let errors = try_model("big a = N(speed);", &[]).unwrap_err();
    assert_eq!(errors[0].remedy, Some(Remedy::SetConstant("speed".into())));
}

#[test]
fn only_drawing_does_without_a_system_block() {
    let (file, limits) = (parsed("big a = K.A; react r = A --> B;"), Limits::default());
    assert_eq!(file.lower(&[], &limits).unwrap_err()[0].message, "the model has no system block");
    let model = file.lower_for_drawing(&[], &limits).unwrap();
    assert!(!model.has_system());
    assert_eq!(model.declarations().iter().map(|declared| &*declared.name).collect::<Vec<_>>(), ["a", "r"]);
    for text in ["big a = A.B;", "begin brs init A;"] {
        assert_eq!(parsed(text).lower_for_drawing(&[], &limits).unwrap_err().len(), 1, "{text}");
    }
}

#[test]
fn another_initial_bigraph_must_be_ground_and_changes_what_can_occur() {
    let old = model("");
    let (wanted, init) = (old.pattern(&span("B"), &[]).unwrap(), read(&old, "K.B"));
    assert!(old.rules_out(&wanted).is_some());
    let new = old.with_init(init).unwrap();
    assert_eq!((new.init.print(&new.signature), new.rules_out(&wanted)), ("K.B".into(), None));
    let open = read(&new, "K");
    assert_eq!(new.with_init(open).unwrap_err().message, "the initial bigraph must be ground, but has 1 site");
}

#[test]
fn the_files_of_other_tools_are_named() {
    for (name, text, what, ours) in [
        ("m.txt", "# rooms\n%active Room : 0;\n%passive Key : 1;\nRoom.$0 -> nil;\n%check;", "BigMC", "`ctrl K = 2;`"),
        ("m.bgm", "a.b -> b.a;\na.b;", "BigMC", "`react r = LEFT --> RIGHT;`"),
        ("s.json", "{\"nodes\": [], \"place_graph\": {}}", "a bigraph in JSON", "write it as a term"),
        ("s.json", "[{\"a\": 1}]", "is JSON", "a `.big` file"),
        ("0.txt", "{(0, A:0)}\n1 1 0\n1\n0", "BigraphER's text format", "write it as a term"),
    ] {
        let found = shown(&load(&Source::new(name, text), &[]).unwrap_err());
        assert!(matches!(&found[..], [only] if only.contains(what) && only.contains(ours)), "{text} gave {found:?}");
    }
    let ours = format!("{CONTROLS}begin brs init A; rules = []; end");
    assert!(load(&Source::new("m.bgm", &ours), &[]).is_ok());
    let commented = shown(&load(&Source::new("m.big", &format!("%check this;\n{ours}")), &[]).unwrap_err());
    assert!(commented[0].ends_with("a comment starts with `#`"), "{commented:?}");
}

fn stops(errors: Vec<Diagnostic>) -> Vec<Option<Stop>> {
    errors.iter().map(Diagnostic::stop).collect()
}

#[test]
fn an_interrupt_stops_each_long_part_of_reading() {
    let limits = Limits::default();
    let small = load_within(
        &Source::new("m", &format!("{CONTROLS}big a = A; begin brs init a; rules = []; end")),
        &[],
        &limits,
    );
    let small = small.unwrap();
    limits.interrupt.store(true, Ordering::Relaxed);
    for text in ["int n = 1;".repeat(5_000), format!("big a = {}A;", "A|".repeat(300_000))] {
        assert_eq!(parse_within(&Source::new("m", &text), &limits).unwrap_err().stop(), Some(Stop::Interrupt));
    }
    let calls: String = (0..14).map(|n| format!("fun big f{}(n) = f{n}(2 * n) | f{n}(2 * n + 1);", n + 1)).collect();
    for (declarations, init) in [
        (String::new(), "par(1_000_000, A)"),
        (format!("fun big f0(n) = 1; {calls} big b = f14(1);"), "A"),
        (format!("float x = {}1;", "0.5 + ".repeat(100)), "A"),
        (format!("float x = 2 ^ 0.5{};", " + 1".repeat(8)), "N(x - x)"),
    ] {
        let file = parsed(&format!("{declarations} begin brs init {init}; rules = []; end"));
        assert_eq!(stops(file.lower(&[], &limits).unwrap_err()), [Some(Stop::Interrupt)], "{declarations:.40}");
    }
    assert_eq!(stops(small.trace(&Source::new("t", &"A;".repeat(5_000))).unwrap_err()), [Some(Stop::Interrupt)]);
    assert_eq!(small.pattern(&span("par(1_000_000, A)"), &[]).unwrap_err().stop(), Some(Stop::Interrupt));
    // What a report of the stopped work needs is still there.
    assert_eq!(read(&small, "a").nodes.len(), 1);
    assert_eq!(small.declarations().len(), 1);
}

#[test]
fn a_term_that_cannot_fit_in_the_memory_is_not_started() {
    let limits = Limits { max_memory: Some(100 << 20), ..Limits::default() };
    let errors = parsed("begin brs init par(9_000_000, A); rules = []; end").lower(&[], &limits).unwrap_err();
    assert_eq!(stops(errors), [Some(Stop::Memory)]);
}

#[test]
fn a_statement_that_is_parsed_on_its_own_thread_means_the_same() {
    let model = model(&format!("begin brs init A | N({}1); rules = []; end", "-".repeat(500_001)));
    assert_eq!(model.init.print(&model.signature), "A | N(-1)");
}
