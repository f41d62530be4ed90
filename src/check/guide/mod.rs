//! Tells a search which states the answers need, and when it has enough of them.
//!
//! The search goes in rounds. Before each, a *survey* follows the probability from the initial state to the unexplored
//! states. Those that it reaches are *leads*, and the round expands the heaviest first, and on from there. All of that
//! is only an estimate. The search ends when the checker's own bounds, which are sound, answer every property.

mod local;
mod served;

mod choosing;
mod flow;
mod layers;

mod pace;
mod round;
mod view;

mod survey;

use base::source::Diagnostic;
use logic::{Id, Interval, Real};

use self::local::{Local, Slots};
use self::pace::Pace;
use self::round::Map;
pub use self::round::Round;
use self::served::Served;
use self::survey::Survey;
use super::batch::Store;
use super::context::{Checked, Context, Options};
use super::evaluator::{Evaluator, Presolved};
use super::properties::Properties;
use crate::results::Outcome;
use crate::system::{Probe, Readings, Steps, System};

/// Guides one search, for the properties of all the runs that share its states.
pub struct Guide<'a> {
    store: Store<'a>,
    served: Served,
    /// The operands of all untils.
    operands: Local,
    slots: (Slots<Interval>, Slots<Real>),
    map: Map,
    pace: Pace,
    /// The properties that the checker has last left unanswered. At first they are all.
    open: Vec<Id>,
    /// By probability, the precision at which it was last solved in all states.
    precisions: Vec<f64>,
    /// What the last survey has solved, while the states are still the same.
    presolved: Presolved,
}

impl<'a> Guide<'a> {
    /// Fails with a note, if the properties need all the states.
    pub fn new(variants: &[&'a Properties]) -> Result<Self, Diagnostic> {
        let store = Store::new(variants);
        let served = Served::new(&store)?;
        let operands = Vec::from_iter(served.untils.iter().flat_map(|until| [until.stay, until.target]));
        Ok(Self {
            operands: Local::new(&store.formulas, &operands, &served.probe_of),
            slots: Default::default(),
            map: Map::new(served.untils.len()),
            pace: Pace::default(),
            open: served.properties.clone(),
            precisions: vec![view::COARSE; served.probabilities.len()],
            presolved: Presolved::default(),
            store,
            served,
        })
    }

    /// What the search must read in each state that it finds.
    pub fn probes(&self) -> &[Probe] {
        &self.served.probes
    }

    /// Learns which untils the new states decide. `readings` are by probe, and cover the states that were `found`.
    pub fn read(&mut self, readings: &[Readings], found: usize) {
        let (formulas, (bounds, numbers)) = (&self.store.formulas, &mut self.slots);
        for state in self.map.found()..found {
            self.operands.evaluate(formulas, readings, state, |_| Interval::ALL, bounds);
            let is_certain = self.operands.truths(bounds).all(|truth| truth.is_some());
            if is_certain {
                self.map.add(&self.served.untils, self.operands.truths(bounds));
            } else {
                self.operands.evaluate(formulas, readings, state, |_| Interval::ALL, numbers);
                self.map.add(&self.served.untils, self.operands.truths(numbers));
            }
        }
    }

    /// The next round, unless the system has all the states that the answers need. The system must have just the
    /// states that were read.
    pub fn survey(&mut self, system: &dyn System, readings: &[Readings], options: &Options) -> Checked<Option<Round>> {
        if self.map.waiting() == 0 {
            return Ok(None);
        }
        options.limits.check()?;
        let in_floats = Options { exact: false, is_guided: true, ..options.clone() };
        let context = Context::new(&self.store.formulas, &self.store.atoms.list, system, &in_floats);
        let mut survey = Survey::new(context, &self.served, &self.map, readings, &mut self.precisions)?;
        let Some(need) = survey.need(&mut self.open, options)? else {
            self.presolved = survey.presolved();
            return Ok(None);
        };
        let Some(plan) = self.pace.plan(self.map.found(), need.urgency) else {
            self.presolved = survey.presolved();
            return Ok(None);
        };
        let leads = survey.leads(&need.probabilities)?;
        options.limits.check()?;
        Ok(Some(Round::new(plan, leads, &self.map, system.matrix().kind())))
    }

    /// The states to expand next. Once there are none, the round is over.
    pub fn choose(&mut self, round: &mut Round, states: &mut Vec<u32>) {
        round.choose(&mut self.map, states);
    }

    /// Lets those of the states that were chosen last wait again which the system has not expanded.
    pub fn put_back(&mut self, states: &[u32], system: &dyn System) {
        let unexplored =
            states.iter().map(|&state| state as usize).filter(|&state| system.unexplored().contains(state));
        unexplored.for_each(|state| self.map.put_back(state));
    }

    /// Learns the steps of the states that were chosen last, after their targets were read.
    pub fn follow(&self, round: &mut Round, states: &[u32], steps: &Steps) {
        round.follow(&self.map, &self.served.probabilities, states, steps);
    }

    /// Whether a system that was explored for other properties has every state that could matter to these.
    pub fn is_content_with(&self, system: &dyn System, options: &Options) -> Checked<bool> {
        let context = Context::new(&self.store.formulas, &self.store.atoms.list, system, options);
        let mut evaluator = Evaluator::new(context, &self.served.properties)?;
        self.served
            .untils
            .iter()
            .try_fold(true, |all, until| Ok(all && until.is_decided_in_unexplored(&mut evaluator)?))
    }

    /// As [`super::check_sweep`], without solving again what the last survey has.
    pub fn check(&self, system: &dyn System, options: &Options) -> Checked<Vec<Vec<Outcome>>> {
        self.store.check(system, options, self.presolved.clone())
    }
}
