//! Tells the runs of a sweep apart, and lists their paths.

use crate::results::{Findings, Path, Row, Run, constants_text};
use bigraphs::structure::Value;

pub struct Sweep<'a> {
    findings: &'a Findings,
    /// The names of the constants that differ between points, whether these have a run or an error.
    swept: Vec<&'a str>,
}

/// A path, with where it was found.
pub struct FoundPath<'a> {
    pub path: &'a Path,
    /// Such as `safe (n = 3): counterexample of 2 steps`.
    pub title: String,
    pub run: usize,
    /// The position of the property that it explains. The path to a deadlock among the hints has none.
    pub property: Option<usize>,
}

impl<'a> Sweep<'a> {
    pub fn new(findings: &'a Findings) -> Self {
        let constants = findings.rows().next().map_or(&[][..], Row::constants);
        Self { findings, swept: findings.swept().into_iter().map(|at| constants[at].0.as_str()).collect() }
    }

    pub fn has_several_points(&self) -> bool {
        self.findings.runs.len() + self.findings.failures.len() > 1
    }

    /// The values that tell a point from the others, such as `n = 3`.
    pub fn name(&self, constants: &[(String, Value)]) -> String {
        constants_text(constants.iter().filter(|(name, _)| self.swept.contains(&name.as_str())))
    }

    /// A property's name with the run that is meant, such as `safe (n = 3)`.
    pub fn titled(&self, name: &str, run: &Run) -> String {
        match self.name(&run.constants) {
            none if none.is_empty() => name.into(),
            constants => format!("{name} ({constants})"),
        }
    }

    /// The values that a point shares with all the others.
    pub fn fixed(&self, constants: &[(String, Value)]) -> String {
        constants_text(constants.iter().filter(|(name, _)| !self.swept.contains(&name.as_str())))
    }

    /// Every path, by property and then by run. Those to deadlocks come last, one for each state space, unless a
    /// property has the same path.
    pub fn paths(&self) -> Vec<FoundPath<'a>> {
        let runs = &self.findings.runs;
        let properties = runs.iter().map(|run| run.results.len()).max().unwrap_or(0);
        let found = |property: Option<usize>, position: usize| {
            let run = &runs[position];
            let (name, path) = match property {
                Some(at) => run.results.get(at).map(|it| (it.property.name.as_str(), &it.outcome.path))?,
                None if run.reused => return None,
                None => ("hint", &run.hints.as_ref()?.deadlock),
            };
            let path = path.as_ref()?;
            let title = format!("{}: {}", self.titled(name, run), path.title());
            Some(FoundPath { path, title, run: position, property })
        };
        let of_each_run = |property| (0..runs.len()).filter_map(move |position| found(property, position));
        let mut paths: Vec<_> = (0..properties).map(Some).flat_map(of_each_run).collect();
        for deadlock in of_each_run(None) {
            let states = |found: &FoundPath<'a>| found.path.steps.iter().map(|step| step.state);
            match paths.iter_mut().find(|other| other.run == deadlock.run && states(other).eq(states(&deadlock))) {
                Some(same) => same.title += ", and a shortest path to a deadlock",
                None => paths.push(deadlock),
            }
        }
        paths
    }
}
