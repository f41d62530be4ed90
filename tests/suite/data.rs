//! Includes, tables and families of links.

use crate::support::{Folder, assert_encloses};

const PROTOCOL: &str = "float wear = 1;
    atomic fun ctrl Part(rate) = 1;
    react fail = Part(?r){a} -[wear * r]-> 1 || {a};
    big working = Part(_){a};
    begin brs init 1; rules = []; end";

const MODEL: &str = "include \"lib/protocol.big\";
table parts = \"lib/parts.csv\";
begin sbrs init /m[_] for(p in parts where p.rate > 0, Part(p.rate){m[p.bus]}); rules = [ {fail} ]; end";

const ALL_FAIL_BY_1: &str = "P=? [ F<=1 !\"working\" ]";

fn plant(parts: &str) -> Folder {
    let folder = Folder::with(&[("model.big", MODEL), ("one.csv", "rate,bus\n4,a\n")]);
    std::fs::create_dir(folder.path().join("lib")).unwrap();
    folder.write("lib/protocol.big", PROTOCOL);
    folder.write("lib/parts.csv", parts);
    folder
}

#[test]
fn a_model_from_a_table_is_its_twin_that_is_spelt_out() {
    let folder = plant("Rate;Bus\n1;a\n0,5;a\n0;b\n2;7\n");
    let init = "/a /b (Part(1){a} | Part(0.5){a} | Part(2){b})";
    folder
        .write("twin.big", &format!("include \"lib/protocol.big\"; begin sbrs init {init}; rules = [ {{fail}} ]; end"));
    let [model, twin] = ["model", "twin"].map(|name| {
        folder.run(&["export", &format!("{name}.big"), "-o", &format!("{name}.tra")]).expect(0);
        folder.read(&format!("{name}.tra"))
    });
    // The twelve edges of a cube, and the loop that the export gives to its deadlock.
    assert!(model.lines().any(|line| line == "8 13"), "{model}");
    assert_eq!(model, twin);
}

#[test]
fn constants_reach_an_included_file_and_replace_a_table() {
    let folder = plant("rate,bus\n1,a\n1,b\n");
    let fails_by_1 = |rate: f64| 1.0 - (-rate).exp();
    for (constant, truth) in [("wear=2", fails_by_1(2.0).powi(2)), ("parts=one.csv", fails_by_1(4.0))] {
        let json = folder.run(&["model.big", "-e", ALL_FAIL_BY_1, "-c", constant, "--json"]).expect(0).json();
        assert_encloses(&json["runs"][0]["results"][0], truth);
    }
}

#[test]
fn an_error_names_its_file_and_then_what_brought_that_in() {
    let in_order = |text: &str, first: &str, then: &str| text.find(first).is_some_and(|at| text[at..].contains(then));
    let empty = plant("rate,bus\n1,a\n2,\n").run(&["model.big"]).expect(2).stderr;
    assert!(in_order(&empty, "parts.csv:3:3", "model.big:2:15"), "{empty}");
    let folder = plant("rate,bus\n1,a\n");
    folder.write("lib/protocol.big", &PROTOCOL.replace("wear * r", "1 / (r - 1)"));
    let late = folder.run(&["model.big"]).expect(2).stderr;
    assert!(late.contains("division by zero") && in_order(&late, "protocol.big:3", "model.big:1:9"), "{late}");
}

#[test]
fn arithmetic_on_a_found_string_names_the_cell_that_made_its_column_one() {
    let folder = plant("rate,bus\n1,a\nn/a,b\n");
    folder.write("model.big", &MODEL.replace("p.rate > 0", "p.bus = \"a\""));
    let error = folder.run(&["model.big"]).expect(2).stderr;
    assert!(error.contains("since `n/a` is not a number") && error.contains("parts.csv:3:1"), "{error}");
}
