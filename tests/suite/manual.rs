//! The commands of the manual give the output that it shows.
//!
//! A fenced block whose first line names a file, as in `big lift.big`, is written to that file, and a `diff` block
//! changes it. In a `console` block, `$ ` starts a command, and a line `...` stands for any lines.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::support::{Folder, Output, repository};

/// Also compares the pictures that the commands draw with those that the page shows.
fn follow(page: &str, pictures: &[&str]) {
    let (text, folder) = (std::fs::read_to_string(repository(page)).unwrap(), Folder::with(&[]));
    std::os::unix::fs::symlink(repository("models"), folder.path().join("models")).unwrap();
    let (mut status, mut commands) = (0, 0);
    for (heading, body) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        match heading.split_once(' ') {
            Some(("diff", name)) => {
                let side =
                    |sign| body.lines().filter_map(|line| line.strip_prefix(sign)).collect::<Vec<_>>().join("\n");
                assert!(folder.read(name).contains(&side('-')), "{body}");
                folder.write(name, &folder.read(name).replace(&side('-'), &side('+')));
            }
            Some((_, name)) => folder.write(name, body),
            None if heading == "console" => {
                for exchange in format!("\n{body}").split("\n$ ").skip(1) {
                    let (command, expected) = exchange.split_once('\n').unwrap_or((exchange, ""));
                    let output = shell(&format!("(exit {status}); {command} 2>&1"), folder.path());
                    let lines = |text: &str| text.trim_end().lines().map(String::from).collect::<Vec<_>>();
                    assert!(fits(&lines(expected), &lines(&output.stdout)), "$ {command}\n{}", output.stdout);
                    assert!(output.status != 2 || expected.contains("error"), "$ {command}\n{}", output.stdout);
                    (status, commands) = (output.status, commands + 1);
                }
            }
            None => {}
        }
    }
    assert!(commands > 0);
    for picture in pictures {
        let (path, drawn) = (repository("docs/pictures").join(picture), folder.read(picture));
        if std::env::var_os("REDRAW").is_some() {
            std::fs::write(&path, &drawn).unwrap();
        }
        let is_current = std::fs::read_to_string(&path).unwrap() == drawn;
        assert!(is_current, "docs/pictures/{picture} is not what {page} draws; `REDRAW=1 cargo test manual` renews it");
    }
}

fn shell(script: &str, folder: &Path) -> Output {
    let program = Path::new(env!("CARGO_BIN_EXE_bigcheck")).parent().unwrap().display();
    let path = format!("{program}:{}", std::env::var("PATH").unwrap_or_default());
    Command::new("sh").args(["-c", script]).env("PATH", path).current_dir(folder).output().unwrap().into()
}

fn fits(expected: &[String], lines: &[String]) -> bool {
    match expected.split_first() {
        None => lines.is_empty(),
        Some((first, rest)) if first == "..." => (0..=lines.len()).any(|skipped| fits(rest, &lines[skipped..])),
        Some((first, rest)) => lines.first() == Some(first) && fits(rest, &lines[1..]),
    }
}

#[test]
fn the_readme_is_true() {
    follow("README.md", &["sensors.svg"]);
}

#[test]
fn the_tutorial_is_true() {
    follow("docs/tutorial.md", &["enter.svg", "done.svg"]);
}

#[test]
fn the_page_on_the_command_line_is_true() {
    follow("docs/cli.md", &[]);
}

#[test]
fn the_page_on_values_is_true() {
    follow("docs/values.md", &[]);
}

#[test]
fn the_page_on_clocks_is_true() {
    follow("docs/clocks.md", &[]);
}

#[test]
fn the_page_on_data_is_true() {
    follow("docs/data.md", &["radio.svg", "hamlet.svg"]);
}

#[test]
fn the_page_on_strategies_is_true() {
    follow("docs/strategies.md", &[]);
}

#[test]
fn the_page_on_the_drone_fleet_is_true() {
    follow("models/drone-fleet/README.md", &[]);
}

#[test]
fn the_page_on_warnings_is_true() {
    follow("docs/warnings.md", &[]);
}

#[test]
fn the_page_on_spatial_formulas_is_true() {
    follow("docs/spatial.md", &[]);
}

#[test]
fn the_page_on_continuous_integration_is_true() {
    follow("docs/ci.md", &[]);
}

#[test]
fn the_page_on_pictures_is_true() {
    follow("docs/pictures.md", &["office.svg", "job_to_printer.svg", "fly.svg", "ring.svg", "floor.svg"]);
}

#[test]
fn the_page_on_imports_is_true() {
    follow("docs/import.md", &[]);
}

#[test]
fn the_page_on_simulation_is_true() {
    follow("docs/simulation.md", &[]);
}

#[test]
fn the_page_on_large_models_is_true() {
    follow("docs/too-large.md", &[]);
}

#[test]
fn the_page_on_finding_mistakes_is_true() {
    follow("docs/debugging.md", &[]);
}
