//! Compiles the command line as a program outside the library, so that it can use nothing that others cannot.

#[path = "../src/cli/mod.rs"]
mod cli;

use std::fs;
use std::path::Path;

/// The compiler would accept these, since a test sees the dependencies of its package.
const INNER_CRATES: [&str; 4] = ["base::", "bigraphs::", "logic::", "solvers::"];

fn assert_none_is_named_in(path: &Path) {
    if path.is_dir() {
        fs::read_dir(path).unwrap().for_each(|entry| assert_none_is_named_in(&entry.unwrap().path()));
    } else {
        let text = fs::read_to_string(path).unwrap();
        assert_eq!(INNER_CRATES.iter().find(|name| text.contains(**name)), None, "in {}", path.display());
    }
}

#[test]
fn the_command_line_names_no_inner_crate() {
    let _program = cli::main;
    assert_none_is_named_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/cli"));
}
