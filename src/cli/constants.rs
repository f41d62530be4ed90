//! The option `-c`: single values, lists and ranges, and their combinations.

use crate::api::Error;
use crate::api::constants::{is_name, parse_value};
use crate::results::constants_text;
use base::source::{Diagnostic, QUOTES};
use bigraphs::language::Domain;
use bigraphs::structure::Value;

/// Each run's results are kept until the table is printed.
const MOST_RUNS: u64 = 100_000;

/// A value for each given constant, in the order given.
pub type Point = Vec<(String, Value)>;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Constants {
    /// Constants, as in a=1,b=0.5. A range (a=1:5, a=0:0.5:10) or a list (a=1,2,8) sweeps, in a check or an estimate
    #[arg(short = 'c', long = "const", value_name = "NAME=VALUE,...")]
    constants: Vec<String>,
}

/// The values of each given constant. The first varies slowest.
#[derive(Clone, Debug, Default)]
pub struct Sweep {
    axes: Vec<(String, Vec<Value>)>,
}

impl Constants {
    pub fn sweep(&self) -> Result<Sweep, Error> {
        let mut axes: Vec<(String, Vec<Domain>)> = Vec::new();
        for option in &self.constants {
            read(option, &mut axes).map_err(|fault| {
                Diagnostic::new(format!("in `-c {option}`: {fault}"))
                    .with_help("write `-c a=1,b=0.5`; to sweep, `a=1:5`, `a=0:0.5:10` (first:step:last) or `a=1,2,8`")
            })?;
        }
        let length = |domains: &[Domain]| domains.iter().map(Domain::len).fold(0, u64::saturating_add);
        if axes.iter().map(|(_, domains)| length(domains)).fold(1, u64::saturating_mul) > MOST_RUNS {
            let refusal = Diagnostic::new("the sweep has more runs than the limit of 100,000");
            return Err(refusal.with_help("give -c a shorter range or a larger step").into());
        }
        let values = |domains: Vec<Domain>| domains.iter().flat_map(|it| (0..it.len()).map(|at| it.get(at))).collect();
        Ok(Sweep { axes: axes.into_iter().map(|(name, domains)| (name, values(domains))).collect() })
    }

    /// For a command that does not sweep.
    pub fn single(&self) -> Result<Point, Error> {
        let sweep = self.sweep()?;
        match sweep.swept().next() {
            Some(name) => Err(Error::new(format!("this command does not sweep: give `{name}` one value"))),
            None => Ok(sweep.point(0)),
        }
    }
}

impl Sweep {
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

    /// Says which run an error comes from, if there are several.
    pub fn placed(&self, error: Error, point: &Point) -> Error {
        if self.runs() == 1 || point.is_empty() {
            return error;
        }
        let placed = |fault: &Diagnostic| Diagnostic {
            message: format!("{} (with {})", fault.message, constants_text(point)),
            ..fault.clone()
        };
        error.diagnostics().iter().map(placed).collect::<Vec<_>>().into()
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

fn read(option: &str, axes: &mut Vec<(String, Vec<Domain>)>) -> Result<(), String> {
    let earlier = axes.len();
    for item in split(option.trim_end().trim_end_matches(','), ',') {
        let values = match split(item, '=')[..] {
            [name, _] if !is_name(name.trim()) => return Err(format!("`{name}` is not a name")),
            [name, _] if axes.iter().any(|(other, _)| other == name.trim()) => {
                return Err(format!("`{name}` is given twice"));
            }
            [name, values] => {
                axes.push((name.trim().into(), Vec::new()));
                values
            }
            [values] if axes.len() > earlier => values,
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
    Ok(())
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
    match &split(text, ':').into_iter().map(parse_value).collect::<Result<Vec<_>, _>>()?[..] {
        [value] => Ok(Domain::Set(vec![value.clone()])),
        [first, last] => range(first, &Value::Int(1), last),
        [first, step, last] => range(first, step, last),
        _ => Err(format!("the range `{text}` has more than three parts")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sweep(option: &str) -> Result<Sweep, Error> {
        Constants { constants: vec![option.into()] }.sweep()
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
            assert!(sweep(option).unwrap_err().message().contains(cause), "{option}");
        }
    }
}
