//! Constants that are given from outside the model.

use std::fmt::Display;

use super::Error;
use base::source::Diagnostic;
use bigraphs::language::Model;
use bigraphs::structure::{Operator, Value};

/// The constants that a user of the library has set. They stay text, so that setting one cannot fail.
#[derive(Clone, Debug, Default)]
pub(super) struct Given(Vec<(String, String)>);

impl Given {
    pub fn set(&mut self, name: &str, value: impl Display) {
        self.0.retain(|(other, _)| other != name);
        // Rust shows the float 2.0 as `2`, which divides as an integer. Only a float takes a number of decimals.
        let (text, with_point) = (value.to_string(), format!("{value:.1}"));
        self.0.push((name.into(), if with_point.strip_suffix(".0") == Some(&text) { with_point } else { text }));
    }

    pub fn values(&self) -> Result<Vec<(String, Value)>, Error> {
        let parse = |(name, text): &(String, String)| match parse_value(text) {
            Ok(value) => Ok((name.clone(), value)),
            Err(fault) => Err(Error::new(format!("in the constant `{name}`: {fault}"))),
        };
        self.0.iter().map(parse).collect()
    }
}

/// Reads a number, a fraction such as `1/3`, a quoted string, or a word, which is a string too.
pub fn parse_value(text: &str) -> Result<Value, String> {
    let text = text.trim();
    if let Some(inside) = text.strip_prefix(['"', '“']).and_then(|rest| rest.strip_suffix(['"', '”'])) {
        return Ok(Value::Text(inside.into()));
    }
    let number = |text: &str| Value::parse_number(text.trim());
    let fraction = || {
        let (above, below) = text.split_once('/')?;
        let (above, below) = (number(above)?, number(below)?);
        Some(above.and_then(|above| above.into_float().apply(Operator::Divide, &below?)))
    };
    match number(text).or_else(fraction) {
        Some(number) => number.map_err(|error| error.to_string()),
        None if text.is_empty() => Err("a value is missing".into()),
        None if is_name(text) => Ok(Value::Text(text.into())),
        None => Err(format!("`{text}` is not a number, a word or a string in double quotes")),
    }
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || "_'".contains(c))
}

/// Refuses a given constant that neither the model nor the properties use, since it is probably misspelt.
pub fn require_used(
    given: &[(String, Value)],
    model: Option<&Model>,
    by_properties: &[String],
) -> Result<(), Vec<Diagnostic>> {
    let is_used = |name: &String| by_properties.contains(name) || model.is_some_and(|model| model.uses_constant(name));
    let unused = given.iter().filter(|(name, _)| !is_used(name)).map(|(name, _)| {
        let known = model.map(|model| model.constant_names()).unwrap_or_default();
        Diagnostic::new(format!("the constant `{name}` is given a value, but nothing uses it"))
            .suggesting(name, known.iter().map(|name| &**name))
    });
    let errors: Vec<Diagnostic> = unused.collect();
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}
