//! Finding the member of a family that a label such as `level_3` or `level(3)` spells.

use super::{Domain, Family};
use crate::structure::{Expr, Value};

/// Instances tried for one label, after the domains that stand alone as arguments have been narrowed.
const TRIES: usize = 1_000_000;

impl Family {
    /// The values of the variables for the instance that has this label.
    pub(super) fn labelled(&self, label: &str) -> Option<Vec<Value>> {
        let rest = label.strip_prefix(&*self.name)?;
        let (rest, separator) = match rest.strip_prefix('_') {
            Some(rest) => (rest, '_'),
            None => (rest.trim().strip_prefix('(')?.strip_suffix(')')?, ','),
        };
        let mut narrowed = self.clone();
        for arg in &self.args {
            if let Expr::Variable(variable) = arg {
                narrowed.variables[variable.index()] = mentioned(&self.variables[variable.index()], rest, separator);
            }
        }
        let fits =
            |values: &Vec<Value>| self.arguments(values).is_ok_and(|arguments| spells(rest, separator, &arguments));
        narrowed.combinations().take(TRIES).find(fits)
    }
}

fn number(text: &str) -> Option<Value> {
    Value::parse_number(text.trim())?.ok()
}

/// The values of the domain that may be in the text.
fn mentioned(domain: &Domain, text: &str, separator: char) -> Domain {
    let numbers: Vec<_> = text.split(separator).filter_map(number).collect();
    let occurs = |value: &&Value| match value {
        Value::Text(name) => text.contains(&**name),
        _ => numbers.iter().any(|number| same_number(number, value)),
    };
    match domain {
        Domain::Set(values) => Domain::Set(values.iter().filter(occurs).cloned().collect()),
        // Thirds have no exact spelling, so a short range of floats is searched whole.
        Domain::Range { first, len, .. } if !matches!(first, Value::Int(_)) && *len <= 1_000 => domain.clone(),
        Domain::Range { .. } => {
            Domain::Set(numbers.iter().filter_map(|number| domain.position(number)).map(|at| domain.get(at)).collect())
        }
    }
}

fn same_number(written: &Value, value: &Value) -> bool {
    written == value || !matches!(value, Value::Int(_)) && written.to_f64() == value.to_f64()
}

fn spells(mut text: &str, separator: char, arguments: &[Value]) -> bool {
    const PADDING: [char; 4] = [' ', '"', '\'', '\\'];
    let padding: &[char] = if separator == ',' { &PADDING } else { &[] };
    for (position, argument) in arguments.iter().enumerate() {
        let Some(rest) = (if position == 0 { Some(text) } else { text.strip_prefix(separator) }) else { return false };
        let rest = match argument {
            Value::Text(name) => rest.trim_start_matches(padding).strip_prefix(&**name),
            _ => {
                let (written, rest) = rest.split_at(rest.find(separator).unwrap_or(rest.len()));
                number(written).filter(|written| same_number(written, argument)).map(|_| rest)
            }
        };
        let Some(rest) = rest else { return false };
        text = rest.trim_start_matches(padding);
    }
    text.is_empty() && !arguments.is_empty()
}
