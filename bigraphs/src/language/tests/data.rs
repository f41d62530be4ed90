//! `include`, `table`, `for` and families of links.

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use tempfile::TempDir;

use super::{CONTROLS, assert_errors, errors, model, read, shown};
use crate::language::{Model, load, parse};
use crate::structure::Value;
use base::source::{Diagnostic, Source};

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

/// Loads the first file. Each error is `file:line:column message; help`, without the folder.
fn load_first(files: &[(&str, &str)]) -> Result<Model, Vec<String>> {
    let folder = folder(files);
    let show = |error: Diagnostic| {
        let name = error.span.as_ref().unwrap().source.name.clone();
        let text = format!("{name}:{}", shown(&[error.advised(|_| String::new())])[0]);
        text.replace(&format!("{}{}", folder.path().display(), std::path::MAIN_SEPARATOR), "")
    };
    let source = Source::read(folder.path().join(files[0].0)).unwrap();
    load(&source, &[]).map_err(|errors| errors.into_iter().map(show).collect())
}

/// The initial bigraph, or else the errors, of a term over the table `t`.
fn from_table(term: &str, table: &str) -> String {
    let text = format!("{CONTROLS}table t = \"t.csv\";\nbegin brs init {term}; rules = []; end");
    let model = load_first(&[("m.big", &text), ("t.csv", table)]);
    model.map_or_else(|errors| errors.concat(), |model| model.init.print(&model.signature))
}

#[test]
fn a_file_counts_once_and_without_its_system_block() {
    let model = load_first(&[
        ("m.big", "include \"a/b.big\"; int n = 2; include \"c.big\"; begin brs init par(n, K); rules = []; end"),
        ("a/b.big", "include \"../c.big\"; begin pbrs int n = 7; int m = 1; init K; rules = []; end"),
        ("c.big", "atomic ctrl K = 0; int n = 1;"),
    ])
    .unwrap();
    assert_eq!((model.init.nodes.len(), model.kind, model.constant("m")), (2, base::Kind::Lts, None));
    assert!(
        matches!(&model.warnings[..], [only] if only.message.starts_with("this `n` replaces the one of line 1 in"))
    );
}

#[test]
fn errors_go_by_file_and_name_what_brought_it_in() {
    let system = "begin brs init 1; rules = []; end";
    let errors = load_first(&[
        ("m.big", &format!("\ninclude \"a.big\"; big c = Z; {system}")),
        ("a.big", "include \"b.big\";"),
        ("b.big", "big a = X;"),
    ]);
    let nested =
        "b.big:1:9 no control is called `X`; `b.big` is brought in at a.big:1:9\n`a.big` is brought in at m.big:2:9";
    assert_eq!(errors.unwrap_err(), ["m.big:2:26 no control is called `Z`", nested]);
    for (included, expected) in [
        ("include \"m.big\";", "a.big:1:9 this closes a cycle: `m.big` includes `a.big` includes `m.big`"),
        ("include \"none.big\"; big b = X;", "a.big:1:9 the file `none.big` does not exist"),
        ("begin brs", "a.big:1:1 this `begin` has no `end`"),
    ] {
        let errors =
            load_first(&[("m.big", &format!("include \"a.big\"; {system}")), ("a.big", included)]).unwrap_err();
        assert!(matches!(&errors[..], [only] if only.starts_with(expected)), "{errors:?}");
    }
}

#[test]
fn a_declaration_in_a_later_file_is_later_whatever_its_offset() {
    let model = load_first(&[
        ("two", "include \"one\"; ctrl K = 1; int n = n + 1; begin brs init par(n, K{x}.1); rules = []; end"),
        ("one", "int n = 1;                                  ctrl K = 0; big old = K.1;"),
    ])
    .unwrap();
    assert_eq!(model.init.nodes.len(), 2);
    assert!(model.warnings.iter().any(|it| it.message.starts_with("`old` is left out, since it fits only earlier")));
}

#[test]
fn text_from_no_file_needs_a_folder() {
    let folder = folder(&[("k.big", "atomic ctrl K = 0;"), ("t.csv", "id\n1\n"), ("other.csv", "id\n1\n2\n")]);
    let text = "include \"k.big\"; table t = \"t.csv\"; begin brs init for(r in t, K); rules = []; end";
    assert!(load(&Source::new("m", text), &[]).unwrap_err()[0].message.contains("came from no file"));
    let (parsed, path) = (parse(&Source::in_folder("m", text, folder.path())), |name| folder.path().join(name));
    let other = [("t".to_owned(), Value::Text(path("other.csv").to_str().unwrap().into()))];
    for (constants, nodes) in [(&[][..], 1), (&other, 2), (&[], 1)] {
        assert_eq!(parsed.lower(constants, &Default::default()).unwrap().init.nodes.len(), nodes);
    }
    assert_eq!(parsed.files(&other), [path("k.big"), path("t.csv"), path("other.csv")]);
}

#[test]
fn rows_make_terms() {
    let table = "Id,kind,Length (m),2020\n1,a,0.5,x\n2,b,,y\n3,a,2,7\n";
    for (term, expected) in [
        ("for(r in t, N(r.ID))", "N(1) | N(2) | N(3)"),
        ("for(r in t where r.kind = \"a\" & r.length_m < 1, N(r.length_m))", "N(0.5)"),
        ("for(r in t, N(r.kind = \"b\" ? 0 : r.length_m))", "N(0.5) | N(0) | N(2.0)"),
        ("for(r in t where r.id > 3, A)", "1"),
        ("for(r in t where r.id > 1, L{m[r.2020]}.1)", "L{m[\"y\"]}.1 | L{m[7]}.1"),
        ("for(r in t, N(r.length_m))", "t.csv:3:5 the cell in the column `length_m` is empty"),
        ("for(r in t, N(r.2020 + 1))", "t.csv:2:9 the column `2020` holds strings"),
        ("for(r in t where r.2020 > 1, A)", "t.csv:2:9 the column `2020` holds strings"),
        ("for(r in t, par(r.2020, A))", "t.csv:2:9 the column `2020` holds strings"),
        ("for(r in t where false, N(r.knd))", "m.big:3:43 the table `t.csv` has no column `knd`; did you mean `kind`?"),
        ("for(r in t, N(r))", "m.big:3:30 `r` is a row of a table, and has no value"),
    ] {
        let found = from_table(term, table);
        assert!(found == expected || expected.contains(':') && found.starts_with(expected), "{term} gave {found}");
    }
    assert!(
        from_table("for(r in t, N(r.length_m))", table)
            .ends_with("used at m.big:3:30\n`t.csv` is brought in at m.big:2:11")
    );
}

#[test]
fn a_cell_with_quotes_and_line_ends_is_printed_so_that_it_reads_back() {
    let printed = from_table("for(r in t, N(r.a) | L{m[r.a]}.1)", "a,b\n\"\"\") | “B”;\n#(\"\"\",1\n");
    let model = model("");
    let state = model.trace(&Source::new("t", &printed)).unwrap().remove(0).0;
    assert_eq!(state.nodes[0].args[0].constant(), Some(&Value::Text("\") | “B”;\n#(\"".into())));
    assert_eq!(state.print(&model.signature), printed);
}

#[test]
fn a_loop_is_its_twin_that_is_spelt_out() {
    let (model, mut random) = (model("atomic ctrl E = 2;"), ChaCha8Rng::seed_from_u64(7));
    for _ in 0..100 {
        let [first, last, modulus] = [0..4, 0..7, 1..5].map(|range| random.random_range::<i64, _>(range));
        let (step, closed) = (*[-2, -1, 1, 2].choose(&mut random).unwrap(), random.random_bool(0.5));
        let values = (0..9).map(|turn| first + turn * step).take_while(|i| (last - i) * step >= 0);
        let pairs: Vec<_> = values.flat_map(|i| [(i, 0), (i, 2)]).filter(|(i, j)| i != j).collect();
        let ends = |&(i, j): &(i64, i64)| [i, (i + j).rem_euclid(modulus)];
        let copies =
            pairs.iter().map(|pair| format!("K.(N({}) | E{{m[{}], m[\"{}\"]}})", pair.1, ends(pair)[0], ends(pair)[1]));
        let names: std::collections::BTreeSet<_> = pairs.iter().flat_map(ends).filter(|_| closed).collect();
        let closures: String = names.iter().map(|index| format!("/m[{index}] ")).collect();
        let twin = format!("{closures}({})", copies.chain(["1".into()]).collect::<Vec<_>>().join(" | "));
        let term = format!(
            "{} for(i in [{first}:{step}:{last}], for(j in {{0, 2, 0}} where i != j, K.(N(j) | E{{m[i], m[mod(i + j, {modulus})]}})))",
            if closed { "/m[_]" } else { "" }
        );
        let bigraph = read(&model, &term);
        assert_eq!(bigraph, read(&model, &twin), "{term}");
        assert_eq!(read(&model, &bigraph.print(&model.signature)), bigraph, "{term}");
    }
}

#[test]
fn a_link_of_a_family_stands_wherever_a_name_may() {
    let model = model("int ids = {4, 5}; spatial s = @m[1] & [L{@m[1]}];");
    for (term, twin) in [
        ("/m[_] (L{m[1]} | L{m} | L{mm[1]} | L{m[\"01\"]})", "/a /b (L{a} | L{m} | L{mm[1]} | L{b})"),
        ("/m[_] m[0]/{a, b} (L{a} | L{b})", "/a (L{a} | L{a})"),
        ("/m[_] z/{m[1]} (L{m[1]} | L{m[2.]})", "/a (L{z} | L{a})"),
        ("(/m[1] || id) * L{m[2 - 1]}.1", "(/a || id) * L{a}.1"),
        ("for(i in ids, N(i))", "N(4) | N(5)"),
    ] {
        assert_eq!(read(&model, term), read(&model, twin), "{term}");
    }
}

#[test]
fn a_loop_in_a_family_has_a_shape_for_each_value() {
    let text =
        "fun react r(n) = K.for(i in [1:1:n], N(i)) --> A; begin brs int n = {0, 2}; init A; rules = [{r(n)}]; end";
    assert_eq!(model(text).classes[0].rules.iter().map(|rule| rule.redex.nodes.len()).collect::<Vec<_>>(), [1, 3]);
}

#[test]
fn a_trace_does_not_take_a_term_in_a_loop_for_one_outside() {
    let model = model("int i = 9;");
    let entries = model.trace(&Source::new("t", "K.(N(i) | A); for(i in {1}, K.(N(i) | A)); K.(N(i) | A);")).unwrap();
    let printed: Vec<_> = entries.iter().map(|(state, _)| state.print(&model.signature)).collect();
    assert_eq!(printed, ["K.(N(9) | A)", "K.(N(1) | A)", "K.(N(9) | A)"]);
}

#[test]
fn a_loop_may_take_more_steps_than_its_text_allows() {
    let sum = vec!["0"; 20].join(" + ");
    assert_eq!(errors(&format!("big a = for(i in [1:1:60_000], N({sum}));")), [""; 0]);
}

#[test]
fn mistakes() {
    assert_errors(&[
        ("big a = for(i in [1:0:3], A);", "2:19 the step of this range is zero"),
        ("big a = for(i in [1:1:1e12], A);", "2:9 this passes the limit of 100 million steps"),
        ("big a = for(i in [1:1:9], par(3_000_000, A));", "2:9 this bigraph passes the limit of 10 million nodes"),
        ("big a = for(i in [0:1:3], N(1 / (i - 2)));", "2:29 division by zero, where i = 2"),
        ("big a = for(i in rooms, A);", "2:18 no table or domain is called `rooms`"),
        ("fun big f(n) = for(i in n, A); big a = f(3);", "2:25 `n` is one value"),
        ("big a = for(i in {1}, N(i.id));", "2:25 `i` is no row of a table"),
        ("big a = L{m[0.5]};", "2:13 a link's index is an integer or a string, but this is 0.5"),
        ("big a = /{m[_]} L{m[0]};", "2:13 `m[_]` can stand only after a `/` of its own"),
        ("big a = /m[_];", "2:10 `/m[_]` needs a term after it"),
        ("include rules.big;", "2:9 expected a string, but found `rules`; name the file in double quotes"),
    ]);
}
