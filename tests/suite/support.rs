//! Runs the program as a user does.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value as Json;
use tempfile::TempDir;

/// A temporary folder to run commands in.
pub struct Folder(TempDir);

/// What a command did.
#[derive(Debug)]
pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A path inside the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn command(folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bigcheck"));
    command.current_dir(folder).args(args);
    command
}

pub fn run_in(folder: &Path, args: &[&str]) -> Output {
    command(folder, args).output().unwrap().into()
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let (stdout, stderr) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self { status: output.status.code().expect("a signal ended the program"), stdout, stderr }
    }
}

impl Folder {
    /// Takes the name and the text of each file.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path().join(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn run(&self, args: &[&str]) -> Output {
        run_in(self.path(), args)
    }
}

impl Output {
    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, status, "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Standard output, after `--json`.
    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// `n` servers that fail with weight 1 and are repaired with weight `w`. `kind` is `brs`, `pbrs`, `sbrs` or `abrs`.
pub fn servers(kind: &str) -> String {
    let actions = if kind == "abrs" { "actions = [ run = {fail, repair}, call[4] = {repair} ];" } else { "" };
    format!(
        "int n = 2; float w = 3.0;
         atomic ctrl Up = 0; atomic ctrl Down = 0; ctrl Rack = 1;
         react fail = Up -[1]-> Down;
         react repair = Down -[w]-> Up;
         big start = Rack{{net}}.par(n, Up);
         big down = Down;
         big all_down = par(n, Down);
         begin {kind} init start; rules = [ {{fail, repair}} ]; {actions} preds = {{ down[0.5], all_down }}; end"
    )
}

/// A pile that grows and shrinks without a bound, so only a limit ends its exploration.
pub const ENDLESS: &str = "atomic fun ctrl Pile(n) = 0;
    fun react grow(n) = Pile(n) -[1]-> Pile(n + 1);
    fun react shrink(n) = Pile(n + 1) -[1]-> Pile(n);
    big start = Pile(0); fun big pile(n) = Pile(n);
    begin pbrs int n = [0:1:1000000000000]; init start; rules = [ {grow(n), shrink(n)} ]; end";

/// Asserts that the bounds of a result in JSON contain `truth` and are tight.
#[track_caller]
pub fn assert_encloses(result: &Json, truth: f64) {
    let bound = |key: &str| result[key].as_f64().unwrap_or_else(|| panic!("no {key} in {result}"));
    let (lower, upper, rounding) = (bound("lower"), bound("upper"), 1e-14 * truth);
    assert!(
        lower - rounding <= truth && truth <= upper + rounding && upper - lower <= 1e-6 * truth,
        "{truth}: {result}"
    );
}
