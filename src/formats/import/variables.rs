//! A `.sta` file: the names of some variables, and their values in each state.

use std::path::Path;

use super::text::Text;
use crate::system::Variable;
use base::source::{Diagnostic, is_space};

const HEADER: &str = "the names of the variables, as in `(x,y)`";

/// Properties that use no variable do not depend on this file, so a fault in its rows is reported only when one does.
pub struct Variables {
    pub declared: Vec<Variable>,
    /// By variable and state. A Boolean is 0 or 1.
    pub values: Result<Vec<Vec<f64>>, Diagnostic>,
}

impl Default for Variables {
    fn default() -> Self {
        Self { declared: Vec::new(), values: Ok(Vec::new()) }
    }
}

/// The items of `(a,b)`.
fn tuple(text: &str) -> Option<Vec<&str>> {
    let text = text.split('#').next()?.trim_matches(is_space);
    Some(text.strip_prefix('(')?.strip_suffix(')')?.split(',').map(|item| item.trim_matches(is_space)).collect())
}

fn truth(word: &str) -> Option<bool> {
    word.to_ascii_lowercase().parse().ok()
}

/// `None` if a float may not hold it.
pub fn as_value(whole: i64) -> Option<f64> {
    (whole.unsigned_abs() < 1 << f64::MANTISSA_DIGITS).then_some(whole as f64)
}

impl Variables {
    /// Says so if a variable of this file hides the number of the state.
    pub fn note_on_x(&self, file: &Path) -> Option<Diagnostic> {
        let note = || format!("`x` is the variable that `{}` declares, not a state's number", file.display());
        self.declared.iter().any(|variable| variable.name == "x").then(|| Diagnostic::new(note()))
    }

    pub fn read(text: Text, states: usize) -> Result<Self, Diagnostic> {
        let (header, lines) = text.split_header(HEADER)?;
        let is_name = |name: &&str| name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
        let names = tuple(header).filter(|names| names.iter().all(is_name));
        let names = names.ok_or_else(|| text.fault(header, format!("expected {HEADER}")))?;
        let mut lines = lines.peekable();
        let first = lines.peek().and_then(|line| tuple(line.split_once(':')?.1)).unwrap_or_default();
        let variable = |(at, name): (usize, &&str)| Variable {
            name: (*name).to_owned(),
            is_boolean: first.get(at).is_some_and(|word| truth(word).is_some()),
        };
        let declared: Vec<Variable> = names.iter().enumerate().map(variable).collect();
        let mut seen = hashbrown::HashSet::new();
        let values = match names.iter().find(|name| !seen.insert(**name)) {
            Some(name) => Err(text.fault(name, format!("the variable `{name}` is declared twice"))),
            None => read_rows(text, header, &lines.collect::<Vec<_>>(), &declared, states),
        };
        match values {
            Err(fault) if fault.stop().is_some() => Err(fault),
            values => Ok(Self { declared, values }),
        }
    }
}

fn read_rows(
    text: Text,
    header: &str,
    lines: &[&str],
    declared: &[Variable],
    states: usize,
) -> Result<Vec<Vec<f64>>, Diagnostic> {
    if lines.len() != states {
        let message = format!("this file has {} states, but the model has {states}", lines.len());
        return Err(text.fault(header, message).with_help("it may be left from another model"));
    }
    let mut rows = vec![None; states];
    for line in lines {
        text.keep_limits(line)?;
        let row = line.split_once(':').and_then(|(state, values)| Some((state.trim_matches(is_space), tuple(values)?)));
        let Some((state, words)) = row.filter(|(_, words)| words.len() == declared.len()) else {
            return Err(text.fault(line, format!("expected a state and {} values, as in `0:(1,true)`", declared.len())));
        };
        let value = |(word, variable): (&str, &Variable)| match variable.is_boolean {
            true => truth(word).map(f64::from).ok_or_else(|| text.fault(word, "expected `true` or `false`")),
            false => (word.replace('−', "-").parse().ok().and_then(as_value))
                .ok_or_else(|| text.fault(word, "expected a whole number of at most 15 digits")),
        };
        let values: Box<[f64]> = words.into_iter().zip(declared).map(value).collect::<Result<_, _>>()?;
        if rows[text.state(state, states)? as usize].replace(values).is_some() {
            return Err(text.fault(state, "an earlier row has this state too"));
        }
    }
    Ok((0..declared.len()).map(|variable| rows.iter().flatten().map(|row| row[variable]).collect()).collect())
}
