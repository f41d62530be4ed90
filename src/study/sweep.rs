//! The values of constants that are given from outside: single values, lists and ranges, and their combinations.

use base::source::QUOTES;
use bigraphs::language::Domain;
use bigraphs::structure::{Operator, Value};

/// Each run's results are kept until the sweep ends.
const MOST_RUNS: u64 = 100_000;

/// A value for each given constant, in the order given.
pub type Point = Vec<(String, Value)>;

/// The values of each given constant. The first varies slowest.
#[derive(Clone, Debug, Default)]
pub struct Sweep {
    axes: Vec<(String, Vec<Value>)>,
}

impl Sweep {
    /// Adds the constants of a text such as `a=1,b=0:0.5:10,c=1,2,8`.
    pub fn read(&mut self, text: &str) -> Result<(), String> {
        let mut axes: Vec<(String, Vec<Domain>)> = Vec::new();
        for item in split(text.trim_end().trim_end_matches(','), ',') {
            let is_known =
                |name: &str| self.axes.iter().map(|it| &it.0).chain(axes.iter().map(|it| &it.0)).any(|it| it == name);
            let values = match split(item, '=')[..] {
                [name, _] if !is_name(name.trim()) => return Err(format!("`{name}` is not a name")),
                [name, _] if is_known(name.trim()) => return Err(format!("`{name}` is given twice")),
                [name, values] => {
                    axes.push((name.trim().into(), Vec::new()));
                    values
                }
                [values] if !axes.is_empty() => values,
                _ => return Err(format!("expected NAME=VALUE, but found `{item}`")),
            };
            let domain = domain(values.trim().trim_start_matches(['{', '[']).trim_end_matches(['}', ']']))?;
            if let Some((name, domains)) = axes.last_mut() {
                if domains.first().is_some_and(|first| first.get(0).is_number() != domain.get(0).is_number()) {
                    return Err(format!("`{}` needs a value of its own, or `{name}` values of one type", item.trim()));
                }
                domains.push(domain);
            }
        }
        axes.iter().try_for_each(|(name, domains)| self.add(name, domains))
    }

    /// Gives a constant these values, each written as in [`Self::read`], in place of any that it has.
    pub fn set(&mut self, name: &str, values: impl Iterator<Item = String>) -> Result<(), String> {
        let values =
            values.take(MOST_RUNS as usize + 1).map(|text| parse_value(&text)).collect::<Result<Vec<_>, _>>()?;
        if values.is_empty() {
            return Err("a value is missing".into());
        }
        self.axes.retain(|(other, _)| other != name);
        self.add(name, &[Domain::Set(values)])
    }

    fn add(&mut self, name: &str, domains: &[Domain]) -> Result<(), String> {
        let length = domains.iter().map(Domain::len).fold(0, u64::saturating_add);
        if length.saturating_mul(self.runs() as u64) > MOST_RUNS {
            return Err("the sweep has more runs than the limit of 100,000".into());
        }
        let values = domains.iter().flat_map(|domain| (0..domain.len()).map(|position| domain.get(position)));
        self.axes.push((name.into(), values.collect()));
        Ok(())
    }

    /// The number of combinations, which is at least 1.
    pub fn runs(&self) -> usize {
        self.axes.iter().map(|(_, values)| values.len()).product()
    }

    /// The constants that have several values.
    pub fn swept(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().filter(|(_, values)| values.len() > 1).map(|(name, _)| name.as_str())
    }

    pub fn point(&self, run: usize) -> Point {
        let mut stride = self.runs();
        let value = |(name, values): &(String, Vec<Value>)| {
            stride /= values.len();
            (name.clone(), values[run / stride % values.len()].clone())
        };
        self.axes.iter().map(value).collect()
    }

    /// The runs, in groups that agree on every constant that `matters`.
    pub fn groups(&self, matters: impl Fn(&str) -> bool) -> Vec<Vec<usize>> {
        let offsets = |wanted: bool| {
            self.axes.iter().fold(vec![0], |offsets: Vec<usize>, (name, values)| {
                let positions = if matters(name) == wanted { values.len() } else { 1 };
                offsets.iter().flat_map(|offset| (0..positions).map(move |at| offset * values.len() + at)).collect()
            })
        };
        let within = offsets(false);
        offsets(true).iter().map(|first| within.iter().map(|offset| first + offset).collect()).collect()
    }
}

/// Splits outside double quotes.
fn split(text: &str, separator: char) -> Vec<&str> {
    let mut quoted = false;
    let is_cut = |c| {
        quoted ^= QUOTES.contains(&c);
        c == separator && !quoted
    };
    text.split(is_cut).collect()
}

fn domain(text: &str) -> Result<Domain, String> {
    let range = |first, step, last| Domain::range(first, step, last).map_err(|fault| fault.to_string());
    if let [drive, b':', b'\\' | b'/', ..] = text.as_bytes()
        && drive.is_ascii_alphabetic()
    {
        return Ok(Domain::Set(vec![parse_value(text)?]));
    }
    match &split(text, ':').into_iter().map(parse_value).collect::<Result<Vec<_>, _>>()?[..] {
        [value] => Ok(Domain::Set(vec![value.clone()])),
        [first, last] => range(first, &Value::Int(1), last),
        [first, step, last] => range(first, step, last),
        _ => Err(format!("the range `{text}` has more than three parts")),
    }
}

/// Reads a number, a fraction such as `1/3`, or a string: a word, the name of a file, or anything in quotes.
fn parse_value(text: &str) -> Result<Value, String> {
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
        None if is_name(text) || is_file_name(text) => Ok(Value::Text(text.into())),
        None => Err(format!("`{text}` is not a number, a word, a file's name or a string in double quotes")),
    }
}

/// Whether it has an extension, or starts as only a path does.
fn is_file_name(text: &str) -> bool {
    let is_extension = |end: &str| end.len() > 1 && end.chars().all(|c| c.is_ascii_alphabetic());
    text.rsplit_once('.').is_some_and(|(_, end)| is_extension(end))
        || ["/", "./", "../"].iter().any(|start| text.starts_with(start))
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || "_'".contains(c))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::constants_text;

    fn sweep(option: &str) -> Result<Sweep, String> {
        let mut sweep = Sweep::default();
        sweep.read(option).map(|()| sweep)
    }

    fn points(option: &str) -> Vec<String> {
        let sweep = sweep(option).unwrap();
        (0..sweep.runs()).map(|run| constants_text(&sweep.point(run))).collect()
    }

    #[test]
    fn ranges_and_lists_combine_with_the_first_slowest() {
        assert_eq!(points("p=0:0.1:0.35"), ["p = 0.0", "p = 0.1", "p = 0.2", "p = 0.3"]);
        assert_eq!(points("n=3:-2:0,8,"), ["n = 3", "n = 1", "n = 8"]);
        assert_eq!(
            points("a={1,2},s=\"x,y=:\",z"),
            ["a = 1, s = x,y=:", "a = 1, s = z", "a = 2, s = x,y=:", "a = 2, s = z"]
        );
        assert_eq!(points("p = 1/4"), ["p = 0.25"]);
    }

    #[test]
    fn runs_are_grouped_by_the_constants_that_matter() {
        let groups = sweep("k=1:2,w=1:3,t=1:2").unwrap().groups(|name| name == "w");
        assert_eq!(groups, [[0, 1, 6, 7], [2, 3, 8, 9], [4, 5, 10, 11]]);
    }

    #[test]
    fn mistakes_are_named() {
        for (option, cause) in [
            ("n", "NAME=VALUE"),
            ("n=", "missing"),
            ("n=1,n=2", "twice"),
            ("n=1,m", "`m` needs a value"),
            ("n=5:1", "leads away"),
            ("n=1:0:5", "zero"),
            ("n=1:inf", "finite"),
            ("n=0:9000000000000000000:1e20", "64-bit"),
            ("n=1x", "not a number"),
            ("n=1:1000000000", "limit"),
            ("p=0:1e-300:1", "limit"),
            ("a=1:1000,b=1:1000,c=1:1000", "limit"),
        ] {
            assert!(sweep(option).unwrap_err().contains(cause), "{option}");
        }
    }
}
