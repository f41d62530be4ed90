//! A look at the explored part between two rounds: which properties need more states, and for which probabilities.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use logic::{Id, Interval, Moment, Sort, Window};
use solvers::ABSOLUTE_PRECISION;

use super::local::{Local, Slots};
use super::pace::Urgency;
use super::round::{Leads, Map};
use super::served::{Probability, Served};
use super::view::{Outlook, Subject, View};
use crate::check::answer;
use crate::check::context::{Checked, Context, FINEST, Options};
use crate::check::evaluator::{Evaluator, Presolved};
use crate::check::operands::Operands;
use crate::check::solve::is_precise;
use crate::system::Readings;

/// The digits of a smaller probability are not worth more states, since the solvers do not aim at them either.
const SMALLEST: f64 = 1e-40;

/// Why the search should go on.
pub(super) struct Need {
    pub urgency: Urgency,
    /// Those to go on for, by position.
    pub probabilities: Vec<usize>,
}

pub(super) struct Survey<'a> {
    evaluator: Evaluator<'a>,
    served: &'a Served,
    map: &'a Map,
    readings: &'a [Readings],
    /// Both by the position of a probability.
    precisions: &'a mut [f64],
    views: HashMap<usize, View>,
}

/// What the views say of a property.
#[derive(Clone, Copy, PartialEq)]
enum Guess {
    Answered,
    Unclear,
    Unanswered,
}

/// By how much some bounds are too far apart.
fn excess(bounds: Interval, precision: f64) -> f64 {
    (bounds.upper - bounds.lower) / (precision * bounds.lower).max(ABSOLUTE_PRECISION)
}

impl<'a> Survey<'a> {
    pub fn new(
        context: Context<'a>,
        served: &'a Served,
        map: &'a Map,
        readings: &'a [Readings],
        precisions: &'a mut [f64],
    ) -> Checked<Self> {
        let evaluator = Evaluator::new(context, &served.properties)?;
        Ok(Self { evaluator, served, map, readings, precisions, views: HashMap::new() })
    }

    pub fn presolved(self) -> Presolved {
        self.evaluator.presolved
    }

    /// `None` if all properties are answered as well as the `wanted` options ask. The checker is asked only when no view
    /// shows that one of the `open` properties is unanswered, and it then tells which are open.
    pub fn need(&mut self, open: &mut Vec<Id>, wanted: &Options) -> Checked<Option<Need>> {
        for position in self.representatives(open) {
            self.view(position)?;
        }
        let guesses = Vec::from_iter(open.iter().map(|&property| (property, self.guess(property))));
        if guesses.iter().any(|guess| guess.1 == Guess::Unanswered) {
            let doubtful =
                Vec::from_iter(guesses.iter().filter(|guess| guess.1 != Guess::Answered).map(|guess| guess.0));
            let mut probabilities = self.served.probabilities_in(self.evaluator.context().formulas, &doubtful);
            probabilities.retain(|position| self.views.contains_key(position));
            let excess = |position| excess(self.views[position].outlook.closest, wanted.precision);
            let urgency = Urgency::Precision(probabilities.iter().map(excess).fold(0.0, f64::max));
            return Ok(Some(Need { urgency, probabilities }));
        }
        let mut urgency = None;
        open.clear();
        for &property in &self.served.properties {
            let Some(own) = self.urgency(property, wanted)? else { continue };
            open.push(property);
            urgency = Some(urgency.filter(|&urgency| urgency > own).unwrap_or(own));
        }
        Ok(urgency.map(|urgency| Need { urgency, probabilities: self.representatives(open) }))
    }

    pub fn leads(mut self, probabilities: &[usize]) -> Checked<Vec<Leads>> {
        let leads = |&probability: &usize| {
            let (subject, (view, evaluator)) = (self.subject(probability), self.view(probability)?);
            let followed = std::mem::take(&mut view.flow(evaluator, subject)?.leads);
            Ok(Leads { probability, followed, rivals: view.leads_of_rivals(evaluator, subject)? })
        };
        probabilities.iter().map(leads).collect()
    }

    /// The probabilities in some properties. Of those that differ only in their bounds, the first and the last stand for
    /// all. One has the least value and so the least room, and the other needs the furthest states.
    fn representatives(&self, properties: &[Id]) -> Vec<usize> {
        let mut families = HashMap::new();
        for position in self.served.probabilities_in(self.evaluator.context().formulas, properties) {
            let Probability { until, negated, optimum, window, .. } = self.served.probabilities[position];
            let key = (until, negated, optimum, window.map(|window| window.to.is_some()));
            families.entry(key).or_insert([position; 2])[1] = position;
        }
        let mut positions = Vec::from_iter(families.into_values().flatten());
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    fn subject(&self, position: usize) -> Subject<'a> {
        Subject { served: self.served, map: self.map, probability: &self.served.probabilities[position] }
    }

    fn view(&mut self, position: usize) -> Checked<(&mut View, &mut Evaluator<'a>)> {
        let subject = self.subject(position);
        self.evaluator.begin_property();
        let view = match self.views.entry(position) {
            Entry::Occupied(view) => view.into_mut(),
            Entry::Vacant(new) => new.insert(View::new(&mut self.evaluator, subject, &mut self.precisions[position])?),
        };
        Ok((view, &mut self.evaluator))
    }

    /// The probability that escapes under the strategy of the optimistic bound.
    fn escaping(&mut self, position: usize) -> Checked<f64> {
        let (subject, (view, evaluator)) = (self.subject(position), self.view(position)?);
        Ok(view.flow(evaluator, subject)?.leads.iter().map(|lead| lead.weight).sum())
    }

    /// One that has a probability without a view is left to the checker.
    fn guess(&self, property: Id) -> Guess {
        let Context { formulas, options, .. } = self.evaluator.context();
        let positions = self.served.probabilities_in(formulas, &[property]);
        if !positions.iter().all(|position| self.views.contains_key(position)) {
            return Guess::Answered;
        }
        let (local, is_truth) =
            (Local::new(formulas, &[property], &self.served.probe_of), formulas.sort(property) == Sort::Truth);
        let is_answered = |bounds: fn(&Outlook) -> Interval| {
            let mut slots = Slots::<Interval>::default();
            let of = |id| self.served.position(id).map_or(Interval::ALL, |at| bounds(&self.views[&at].outlook));
            local.evaluate(formulas, self.readings, 0, of, &mut slots);
            match is_truth {
                true => local.truths(&slots).all(|truth| truth.is_some()),
                false => is_precise(*local.number(&slots), options.precision),
            }
        };
        let is_loose = positions.iter().any(|at| !is_precise(self.views[at].outlook.closest, options.precision));
        if is_answered(|outlook| outlook.outer) {
            Guess::Answered
        } else if is_loose && !is_answered(if is_truth { |outlook| outlook.inner } else { |outlook| outlook.closest }) {
            Guess::Unanswered
        } else {
            Guess::Unclear
        }
    }

    /// Asks the checker. `None` if more states would add nothing that is wanted.
    fn urgency(&mut self, property: Id, wanted: &Options) -> Checked<Option<Urgency>> {
        let (context, precision) = (self.evaluator.context(), wanted.precision);
        let (positions, is_truth) = (
            self.served.probabilities_in(context.formulas, &[property]),
            context.formulas.sort(property) == Sort::Truth,
        );
        let mut solved = Vec::new();
        for &position in &positions {
            self.evaluator.begin_property();
            let formula = self.served.probabilities[position].formula;
            let bounds = *self.evaluator.intervals(formula, &context.initial(), precision)?.get(0);
            self.evaluator.require_unstopped()?;
            solved.push((position, formula, bounds, !self.evaluator.reasons().notes.is_empty()));
            // Rationals take long, and cannot close a gap, however small it is.
            self.evaluator.presolved.apart.extend(is_precise(bounds, 2.0 * precision).then_some(formula));
        }
        let mut is_answered = self.is_answered(property)?;
        let mut is_inexact = false;
        if wanted.exact || !is_answered {
            let mut has_met = false;
            for &(position, formula, ..) in solved.iter().filter(|solved| !solved.2.is_point()) {
                if self.evaluator.presolved.apart.contains(&formula) && self.escaping(position)? == 0.0 {
                    has_met = self.evaluator.presolved.apart.remove(&formula);
                } else {
                    let window = self.served.probabilities[position].window;
                    let is_timed = |Window { from, to }| matches!(from.or(to), Some(Moment::Time(_)));
                    is_inexact |= wanted.exact && !is_truth && !window.is_some_and(is_timed);
                }
            }
            is_answered = is_answered || has_met && self.is_answered(property)?;
        }
        // The checker may have solved them more finely, and arithmetic may need that.
        let (mut worst, mut can_narrow, mut lacks_digits) = (0.0, false, false);
        for (position, formula, bounds, is_short) in solved {
            let bounds = self.evaluator.presolved.bounds(formula).unwrap_or(bounds);
            let needs_strategy =
                (wanted.strategies || wanted.trees) && self.served.probabilities[position].optimum.is_some();
            let finest = if is_truth || is_answered { precision } else { precision.min(4.0 * FINEST) };
            if (!is_answered || needs_strategy) && !is_short && excess(bounds, finest) > 1.0 {
                can_narrow |= bounds.upper - bounds.lower > 4.0 * ABSOLUTE_PRECISION;
                worst = excess(bounds, precision).max(worst);
            }
            let room = precision * bounds.lower;
            lacks_digits |= !is_truth
                && room < ABSOLUTE_PRECISION
                && bounds.upper > SMALLEST
                && bounds.upper - bounds.lower > room
                && self.escaping(position)? > room;
        }
        Ok(match () {
            () if can_narrow => Some(Urgency::Precision(worst)),
            () if !is_answered || is_inexact => Some(Urgency::Exactness),
            () => lacks_digits.then_some(Urgency::Digits),
        })
    }

    fn is_answered(&mut self, property: Id) -> Checked<bool> {
        self.evaluator.begin_property();
        let answer = answer::of_property(&mut self.evaluator, property)?;
        self.evaluator.require_unstopped()?;
        Ok(!answer.is_unknown())
    }
}
