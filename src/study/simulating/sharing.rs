//! A sweep of simulations, in which the points that have one model and one strategy share a set of runs.
//!
//! Every set has the same seed, and the timeout is for the whole sweep.

use std::sync::Arc;
use std::time::Instant;

use base::Stop;
use base::source::{Code, Diagnostic};
use bigraphs::language::Model;
use hashbrown::HashMap;

use super::strategy::{explore_whole, lead, take_leader};
use crate::check::{Induced, Properties, Property, Subject};
use crate::results::{Checked, Findings, Method, Outcome, Run, Sampled, Size};
use crate::study::built::paired;
use crate::study::groups::Models;
use crate::study::{Built, Errors, Prepared, Rows};

/// Each thread holds a tally for each measure of a set. The next set makes the same runs again.
const MOST_SHARING: usize = 4096;

/// One point of the sweep.
pub(super) struct Variant {
    pub position: usize,
    /// Without the leader.
    pub properties: Properties,
    /// The property that has the strategy, with its position among them.
    leader: Option<(usize, Property)>,
}

/// Some points that are to share their runs.
pub(super) struct Set<'a> {
    pub model: &'a Arc<Model>,
    pub chain: Option<&'a Induced<'a>>,
    pub variants: &'a [Variant],
    /// The properties and expressions of one point after another.
    pub merged: Properties,
}

/// What the runs of a set have given.
pub(super) struct Shared {
    /// By point, the outcomes of its properties and the warnings that are about it alone.
    pub points: Vec<(Vec<Outcome>, Vec<Diagnostic>)>,
    pub sampled: Sampled,
    pub warnings: Vec<Diagnostic>,
    pub stop: Option<Stop>,
}

pub(super) fn simulated(model: &Model) -> Subject<'_> {
    Subject::Simulated(model)
}

pub(super) fn stopped_early(stop: Stop) -> Diagnostic {
    Diagnostic::new(format!("{stop} stopped the simulation early")).with_code(Code::Stopped(stop))
}

/// Gives `work` one set after another. `first` is the [`Prepared::first_model`].
pub(super) fn sweep(
    prepared: &Prepared,
    first: (usize, Arc<Model>),
    started: Instant,
    work: &mut dyn FnMut(&Set) -> Result<Shared, Diagnostic>,
) -> Result<Findings, Errors> {
    let (limits, (mut models, groups)) = (&prepared.study.limits, Models::new(prepared, first));
    let (mut job, mut is_running) = (Job { prepared, work, last: None, started }, false);
    prepared.sweep(groups, simulated, |group, rows| {
        if let Some(stop) = limits.reached().filter(|_| group[0] > 0) {
            return Ok(Some(stop));
        }
        let model = models.of(group)?;
        let bound = prepared.bind_group(simulated(&model), Some(&model), group, rows)?.into_iter();
        let variants = bound.map(|(position, properties)| Variant { position, properties, leader: None }).collect();
        if !std::mem::replace(&mut is_running, true) {
            limits.start_phase();
        }
        job.simulate(&model, variants, rows)
    })
}

/// The state of a sweep that is being simulated.
struct Job<'a> {
    prepared: &'a Prepared<'a>,
    work: &'a mut dyn FnMut(&Set) -> Result<Shared, Diagnostic>,
    /// The latest state space that gave a strategy, which the next model may be able to reweigh.
    last: Option<Built>,
    /// When the work towards the next set began.
    started: Instant,
}

impl Job<'_> {
    /// Returns the limit, if one has ended the work.
    fn simulate(
        &mut self,
        model: &Arc<Model>,
        variants: Vec<Variant>,
        rows: &mut Rows,
    ) -> Result<Option<Stop>, Errors> {
        if variants.first().is_none_or(|first| first.properties.under.is_none()) {
            return Ok(self.share(model, None, &variants, rows));
        }
        let study = self.prepared.study;
        let built = explore_whole(study, model, self.last.take())?;
        for variants in by_leader(variants) {
            let Some(Variant { properties, leader: Some((_, leader)), .. }) = variants.first() else { continue };
            match lead(study, &built, (properties, leader), |chain| self.share(model, Some(chain), &variants, rows)) {
                Ok((outcome, stop)) => {
                    variants.iter().for_each(|variant| variant.add_leader(&outcome, rows));
                    if stop.is_some() {
                        return Ok(stop);
                    }
                }
                Err(error) if error.stop().is_some() => return Err(vec![error]),
                Err(error) => variants.iter().for_each(|it| rows.0[it.position] = Some(Err(vec![error.clone()]))),
            }
        }
        self.last = Some(built);
        Ok(None)
    }

    /// Fills the rows of some points that have one model and one strategy, until a limit comes.
    fn share(&mut self, model: &Arc<Model>, chain: Option<&Induced>, all: &[Variant], rows: &mut Rows) -> Option<Stop> {
        all.chunks(MOST_SHARING).find_map(|variants| {
            let (build, set) = (self.started.elapsed(), Set { model, chain, variants, merged: merged(variants) });
            let Shared { points, sampled, warnings, stop } = match (self.work)(&set) {
                Ok(shared) => shared,
                Err(error) if variants.len() == 1 || error.stop().is_some() => {
                    variants.iter().for_each(|variant| rows.0[variant.position] = Some(Err(vec![error.clone()])));
                    return error.stop();
                }
                // The mistake may lie with some of the points only.
                Err(_) => return variants.chunks(1).find_map(|alone| self.share(model, chain, alone, rows)),
            };
            // The points share the work, and so its time.
            let [build, check] = [build, self.started.elapsed() - build].map(|time| time / variants.len() as u32);
            for (index, (variant, (outcomes, own))) in variants.iter().zip(points).enumerate() {
                let (Variant { position, properties, .. }, size) = (variant, Size::unbuilt(model.kind, true));
                let all = model.warnings.iter().chain(&warnings).cloned().chain(own).chain(stop.map(stopped_early));
                let results = paired(properties, outcomes);
                let run = self.prepared.run(*position, size, &Vec::from_iter(all), properties, results);
                rows.0[*position] =
                    Some(Ok(Run { method: Method::Simulated(sampled), reused: index > 0, build, check, ..run }));
            }
            self.started = Instant::now();
            stop
        })
    }
}

impl Variant {
    /// Puts the outcome of its leader among the results of its run, if it has one.
    fn add_leader(&self, outcome: &Outcome, rows: &mut Rows) {
        if let (Some((position, leader)), Some(Ok(run))) = (&self.leader, &mut rows.0[self.position]) {
            let checked = Checked { property: leader.written.clone(), outcome: outcome.clone() };
            run.results.insert(run.results.len().min(*position), checked);
            run.warnings.extend_from_slice(&outcome.warnings);
        }
    }
}

fn merged(variants: &[Variant]) -> Properties {
    Properties::merged(&Vec::from_iter(variants.iter().map(|variant| &variant.properties)))
}

/// Takes the leader out of each point's properties, and groups the points whose leaders are the same formula.
fn by_leader(variants: Vec<Variant>) -> Vec<Vec<Variant>> {
    let (all, mut first) = (merged(&variants), 0);
    let (mut groups, mut positions) = (Vec::<Vec<Variant>>::new(), HashMap::new());
    for mut variant in variants {
        let formula = variant.properties.under.map(|under| all.list[first + under].formula);
        first += variant.properties.list.len();
        variant.leader = take_leader(&mut variant.properties);
        let position = *positions.entry(formula).or_insert(groups.len());
        match groups.get_mut(position) {
            Some(group) => group.push(variant),
            None => groups.push(vec![variant]),
        }
    }
    groups
}
