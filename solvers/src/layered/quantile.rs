//! The least budget within which a probability passes a threshold.
//!
//! The probability rises with the budget, so one pass finds the budgets at which it may pass and at which it must.
//! Where those differ, a pass in rationals decides. The probability without a bound shows when no budget will do.

use std::cell::LazyCell;

use dashu::rational::RBig;

use super::domain::{Domain, Floats, Level, Levels, Rationals};
use super::enclosure::enclose;
use super::layout::{Layout, Task};
use super::line::Line;
use super::query::Weights;
use super::scale::{ENDLESS, Scale, Units};
use super::values::{bounds, shortfall};
use crate::budget::{Budget, Halt};
use crate::settings::Settings;
use crate::threshold::{Bar, ExactEntries, Quantile, Threshold};
use crate::{Bounds, Exact, Optimum, Shortfall};

/// The number of layers is not known beforehand. The first pass shares out its precision among this many.
const LAYERS: f64 = 1e4;

/// The precision at which rounding alone limits the bounds.
const FINEST: f64 = 1e-12;

/// The work in rationals for a budget that may not exist: a few seconds.
const HOPEFUL_WORK: u64 = 1 << 29;

/// The most layers of a search in floating point, which takes a few minutes on the smallest models.
const MAX_LAYERS: u64 = 1 << 32;

/// One threshold in one state.
struct Question {
    /// Its place among the answers.
    index: usize,
    state: u32,
    bar: Bar,
    /// No smaller budget passes the threshold. `ENDLESS` if none does.
    least: Units,
    /// This budget passes it, or is `ENDLESS`.
    most: Units,
    /// No greater budget passes it unless this one does.
    last: Units,
    /// The number of layers after which the present pass gives up on it, once its bounds lie around the threshold.
    patience: u64,
    /// Its value at the last checkpoint.
    before: f64,
}

impl Question {
    fn is_open(&self) -> bool {
        self.least < self.most
    }
}

/// By threshold and then by needed state. The query is an until with one upper bound, and is not negated.
pub(super) fn quantiles(task: Task<Floats>, thresholds: &[Threshold], exact: ExactEntries) -> Vec<Vec<Quantile>> {
    let (costs, comparison) = task.query.bounds[0];
    let scale = Scale::exact(costs, comparison, None);
    let unknown = Quantile::between(Exact::Finite(RBig::ZERO), Exact::Infinite, Shortfall::Horizon);
    let mut answers = vec![unknown; thresholds.len() * task.needed.len()];
    // By whether the bar is on the complement, and whether the graph decides it.
    let mut groups: [[Vec<Question>; 2]; 2] = Default::default();
    let pairs = thresholds.iter().flat_map(|threshold| task.needed.iter().map(move |&state| (threshold, state)));
    for (index, (threshold, state)) in pairs.enumerate() {
        match threshold.bar() {
            Ok(bar) => groups[usize::from(bar.is_on_complement)][usize::from(bar.value.is_zero())].push(Question {
                index,
                state,
                bar,
                least: 0,
                most: ENDLESS,
                last: ENDLESS,
                patience: u64::MAX,
                before: f64::NAN,
            }),
            Err(trivial) => answers[index] = trivial,
        }
    }
    let (complement, exact) = (task.query.complement(), LazyCell::new(exact));
    let queries = [Some(task.query), complement.as_ref()].into_iter().flatten();
    for ((query, [mut inner, mut extreme]), scale) in queries.zip(groups).zip(scale.iter().cycle()) {
        let search = Search { task: Task { query, ..task }, scale, exact: &|| exact.as_deref() };
        let halts = [search.by_values(&mut inner), search.by_graph(&mut extreme)].map(Result::err);
        let amount =
            |units| if units < ENDLESS { Exact::Finite(&scale.unit * RBig::from(units)) } else { Exact::Infinite };
        for (questions, halt) in [inner, extreme].into_iter().zip(halts) {
            for Question { index, least, most, .. } in questions {
                answers[index] =
                    Quantile::between(amount(least), amount(most), halt.map_or(Shortfall::Rounding, shortfall));
            }
        }
    }
    let mut answers = answers.into_iter();
    thresholds.iter().map(|_| answers.by_ref().take(task.needed.len()).collect()).collect()
}

struct Search<'a, 'e> {
    task: Task<'a, Floats<'a>>,
    scale: &'a Scale,
    /// The exact probabilities of the parts, which are made only when a tie needs them.
    exact: &'a dyn Fn() -> Option<&'e [RBig]>,
}

/// The ascending states of some questions.
fn states_of(questions: &[&mut Question]) -> Vec<u32> {
    let mut states: Vec<u32> = questions.iter().map(|question| question.state).collect();
    states.sort_unstable();
    states.dedup();
    states
}

impl Search<'_, '_> {
    /// For the thresholds 0 and 1.
    fn by_graph(&self, questions: &mut [Question]) -> Result<(), Halt> {
        let judge = |bar: &Bar, level: &Level| Some((*level == Level::Zero) == bar.is_on_complement);
        self.scan(self.task.over(&Levels(&[])), questions, Levels::WORK, judge, |_, _, _| {}).map(drop)
    }

    fn by_values(&self, questions: &mut [Question]) -> Result<(), Halt> {
        let mut knows_limits = false;
        for precision in [self.task.settings.precision.min(1e-6), FINEST] {
            let settings = &Settings { precision, ..*self.task.settings };
            let judge = |bar: &Bar, &[lower, upper]: &[f64; 2]| bar.judge(Bounds { lower, upper });
            let checkpoint = |solved: u64, line: &Line<Floats>, pending: &mut [&mut Question]| {
                let mut has_stalled = solved >= 4096;
                for question in pending.iter_mut() {
                    let now = line.layer.value(question.state)[0];
                    let moved = (now - std::mem::replace(&mut question.before, now)).abs();
                    let has_begun = solved >= 512 || now > 0.001 && now < 0.999;
                    has_stalled |= has_begun && 16.0 * moved < (question.bar.near - now).abs();
                }
                if has_stalled && !std::mem::replace(&mut knows_limits, true) {
                    self.by_limits(pending);
                }
            };
            if !self.scan(Task { settings, ..self.task }, questions, Floats::WORK, judge, checkpoint)? {
                break;
            }
        }
        let mut unbounded: Vec<_> = questions.iter_mut().filter(|it| it.is_open() && it.most == ENDLESS).collect();
        if !knows_limits {
            self.by_limits(&mut unbounded);
        }
        let open = || questions.iter().filter(|question| question.is_open());
        let work = if open().all(|question| question.most == ENDLESS) { HOPEFUL_WORK } else { Rationals::WORK };
        let Some(probabilities) = open().next().and_then(|_| (self.exact)()) else { return Ok(()) };
        let rationals = Rationals(Weights::new(probabilities, &[]));
        let judge = |bar: &Bar, value: &Exact| Some(bar.is_passed_by(value));
        match self.scan(self.task.over(&rationals), questions, work, judge, |_, _, _| {}) {
            Err(Halt::Stopped) => Err(Halt::Stopped),
            _ => Ok(()),
        }
    }

    /// Settles the questions whose thresholds are not passed even without a bound.
    fn by_limits(&self, questions: &mut [&mut Question]) {
        let (query, no_bounds) = (&self.task.query.keeping(|_| false), [Vec::new()]);
        let mut open: Vec<&mut Question> = questions.iter_mut().map(|question| &mut **question).collect();
        for precision in [1e-3, 1e-7, FINEST] {
            let (needed, settings) = (&states_of(&open), &Settings { precision, ..*self.task.settings });
            let (limits, _) = bounds(Task { query, needed, settings, ..self.task }, &no_bounds).swap_remove(0);
            open.retain_mut(|question| {
                let verdict = question.bar.judge(limits[needed.partition_point(|&state| state < question.state)]);
                question.least = if verdict == Some(false) { ENDLESS } else { question.least };
                verdict.is_none()
            });
        }
        let Some(probabilities) = open.first().and_then(|_| (self.exact)()) else { return };
        let (needed, rationals) = (&states_of(&open), Rationals(Weights::new(probabilities, &[])));
        let limits = enclose(Task { query, needed, ..self.task.over(&rationals) }, &no_bounds).swap_remove(0);
        // A greatest probability is attained within a budget only if the choices that keep it settle every path within
        // that budget, and then they need no state twice. A least one may also have to wait for its worse choices.
        let model = self.task.model();
        let is_greatest = !model.has_choices() || (query.optimum == Optimum::Max) == query.is_rising();
        for question in open.into_iter().filter(|_| limits.is_done) {
            let limit = &limits.low[needed.partition_point(|&state| state < question.state)];
            if !question.bar.is_passed_by(limit) {
                question.least = ENDLESS;
            } else if is_greatest && *limit == Exact::Finite(question.bar.value.clone()) {
                question.last = self.scale.greatest() * model.states() as Units;
            }
        }
    }

    /// One pass for the open questions. `checkpoint` is called whenever the number of layers has doubled. Returns
    /// whether a finer precision could tell more.
    fn scan<D: Domain>(
        &self,
        task: Task<D>,
        questions: &mut [Question],
        work: u64,
        judge: impl Fn(&Bar, &D::Value) -> Option<bool>,
        mut checkpoint: impl FnMut(u64, &Line<D>, &mut [&mut Question]),
    ) -> Result<bool, Halt> {
        let mut pending: Vec<&mut Question> = questions.iter_mut().filter(|question| question.is_open()).collect();
        if pending.is_empty() {
            return Ok(false);
        }
        pending.iter_mut().for_each(|question| question.patience = u64::MAX);
        let (task, work) = (Task { needed: &states_of(&pending), ..task }, &mut Budget::new(work, task.settings.watch));
        let layout = Layout::new(task, std::slice::from_ref(self.scale), &[ENDLESS]);
        let mut line = Line::new(task, &layout, Some(self.scale), ENDLESS, LAYERS, work)?;
        for solved in 1..MAX_LAYERS {
            if solved >= 32 && solved.is_power_of_two() {
                checkpoint(solved, &line, &mut pending);
            }
            work.spend(pending.len() as u64)?;
            pending.retain_mut(|question| {
                match judge(&question.bar, line.layer.value(question.state)) {
                    Some(true) => question.most = question.most.min(line.budget),
                    Some(false) if line.budget >= question.last => question.least = ENDLESS,
                    Some(false) => question.least = question.least.max(line.next.unwrap_or(ENDLESS)),
                    None => question.patience = question.patience.min(2 * solved + 1024),
                }
                question.is_open() && line.next.is_some_and(|next| next < question.most) && solved < question.patience
            });
            if pending.is_empty() {
                return Ok(!line.layer.circuit.cycles.is_empty());
            }
            line.advance(work)?;
        }
        Err(Halt::Exhausted)
    }
}
