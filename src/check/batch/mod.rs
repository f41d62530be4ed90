//! Checks all the properties of a run, or of the runs that share a state space.

mod outcome;

use base::Kind;
use base::source::{Code, Diagnostic};
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use logic::full::Formulas;
use logic::{Id, Interval};
use outcome::Wanted;

use super::answer::{self, Column};
use super::atoms::Atoms;
use super::context::{Checked, Context, Options, Reasons};
use super::evaluator::{Evaluator, Presolved};
use super::induced::Induced;
use super::operands::Operands;
use super::properties::{Properties, Property};
use super::vacuity::Vacuity;
use crate::results::{Answer, Outcome, Size, Step};
use crate::system::System;

/// The properties of some runs in one store, where what they have in common is one formula.
pub(super) struct Store<'a> {
    pub formulas: Formulas,
    pub atoms: Atoms,
    /// The properties of all the runs, in order.
    pub jobs: Vec<Job<'a>>,
    /// By run.
    columns: Vec<Vec<Column>>,
}

/// One property of one run.
pub(super) struct Job<'a> {
    pub property: &'a Property,
    /// Those of its run.
    properties: &'a Properties,
    run: usize,
    pub formula: Id,
    uses: Vec<Id>,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Plain,
    /// Its strategy induces the chain for the others of its run.
    Leading,
    /// It is about the chain that the strategy for this formula induces.
    Under(Id),
}

/// An evaluator, with what it has found for the jobs so far.
struct Checker<'a, 's> {
    evaluator: Evaluator<'a>,
    vacuity: Vacuity,
    known: HashMap<(Id, Wanted<'s>), Outcome>,
}

/// A property's answer in every state, by the state's number. Runs on the current rayon pool.
pub fn answers_by_state(
    properties: &Properties,
    property: &Property,
    system: &dyn System,
    options: &Options,
) -> Result<Vec<Answer>, Diagnostic> {
    let context = Context::new(&properties.formulas, &properties.atoms, system, options);
    let mut evaluator = Evaluator::new(context, &[property.formula])?;
    answer::answers(&mut evaluator, property.formula, &context.all()).map_err(|error| placed(error, property))
}

/// An error without a place of its own is reported at its property.
fn placed(error: Diagnostic, property: &Property) -> Diagnostic {
    Diagnostic { span: error.span.or_else(|| Some(property.written.span.clone())), ..error }
}

/// Gives an outcome for each of `properties.list`. Runs on the current rayon pool.
pub fn check(properties: &Properties, system: &dyn System, options: &Options) -> Result<Vec<Outcome>, Diagnostic> {
    Ok(check_sweep(&[properties], system, options)?.swap_remove(0))
}

/// As [`check`], for the same properties bound with several values of their constants. Atoms are evaluated once, and
/// measures that differ only in a step or time bound are solved in one pass.
pub fn check_sweep(
    variants: &[&Properties],
    system: &dyn System,
    options: &Options,
) -> Result<Vec<Vec<Outcome>>, Diagnostic> {
    Store::new(variants).check(system, options, Presolved::default())
}

/// Checks one property, and does some work on the chain that its strategy induces. Without a strategy, that is an error.
pub fn lead<T>(
    properties: &Properties,
    leader: &Property,
    system: &dyn System,
    options: &Options,
    work: impl FnOnce(&Induced) -> T,
) -> Checked<(Outcome, T)> {
    let context = Context::new(&properties.formulas, &properties.atoms, system, options);
    let uses = Vec::from_iter(leader.uses.iter().map(|used| used.formula));
    let job = Job { property: leader, properties, run: 0, formula: leader.formula, uses, role: Role::Leading };
    let mut checker = Checker::new(context, &[&job.uses[..], &[job.formula]].concat())?;
    let led = checker.check(&job, Wanted { strategy: true, tree: None })?;
    let chain = induce(context, leader, &led)?.map_err(|reasons| {
        let notes = Vec::from_iter(led.notes.iter().chain(&reasons.notes[1..]).map(String::as_str)).join("; ");
        let error = Diagnostic::new(format!("there is no strategy for `{}` to follow: {notes}", leader.written.name));
        Diagnostic { code: reasons.stop.map(Code::Stopped), ..placed(error, leader) }
    })?;
    let (induced, result) = (Some(Size::of(&chain)), work(&chain));
    Ok((Outcome { induced, strategy: None, ..led }, result))
}

/// Gives each step of a path the values of the expressions that are shown.
pub fn show_along(properties: &Properties, system: &dyn System, options: &Options, steps: &mut [Step]) -> Checked<()> {
    let columns =
        Vec::from_iter(properties.shown.iter().map(|shown| (shown.written.text.as_str().into(), shown.formula)));
    let context = Context::new(&properties.formulas, &properties.atoms, system, options);
    let mut evaluator = Evaluator::new(context, &Vec::from_iter(properties.shown.iter().map(|shown| shown.formula)))?;
    outcome::show_along(&mut evaluator, &columns, steps)
}

impl Job<'_> {
    pub fn is_under_strategy(&self) -> bool {
        matches!(self.role, Role::Under(_))
    }
}

impl<'a> Store<'a> {
    pub fn new(variants: &[&'a Properties]) -> Self {
        let (mut formulas, mut atoms) = (Formulas::default(), Atoms::default());
        let (mut jobs, mut columns) = (Vec::new(), Vec::new());
        for (run, variant) in variants.iter().enumerate() {
            let used = variant.list.iter().flat_map(|property| &property.uses).map(|used| used.formula);
            let own = Vec::from_iter(variant.list.iter().chain(&variant.shown).map(|it| it.formula).chain(used));
            let copies = formulas.import(&variant.formulas, &own, |atom| atoms.intern(&variant.atoms[atom.0]));
            let mut rest = copies[variant.list.len()..].iter().copied();
            columns.push(variant.shown.iter().map(|shown| shown.written.text.as_str().into()).zip(&mut rest).collect());
            for (position, property) in variant.list.iter().enumerate() {
                let role = match variant.under {
                    None => Role::Plain,
                    Some(leader) if leader == position => Role::Leading,
                    Some(leader) => Role::Under(copies[leader]),
                };
                let uses = rest.by_ref().take(property.uses.len()).collect();
                jobs.push(Job { property, properties: variant, run, formula: copies[position], uses, role });
            }
        }
        Self { formulas, atoms, jobs, columns }
    }

    /// By run, the outcome of each property.
    pub fn check(&self, system: &dyn System, options: &Options, presolved: Presolved) -> Checked<Vec<Vec<Outcome>>> {
        let jobs = self.jobs.iter();
        let roots = jobs.clone().filter(|job| !job.is_under_strategy()).map(|job| job.formula);
        let columns = self.columns.iter().flatten().map(|column| column.1);
        let roots = Vec::from_iter(roots.chain(jobs.flat_map(|job| job.uses.iter().copied())).chain(columns));
        let mut checker = Checker::new(Context::new(&self.formulas, &self.atoms.list, system, options), &roots)?;
        checker.evaluator.presolved = presolved;
        let (mut outcomes, mut chains) = (vec![None; self.jobs.len()], HashMap::new());
        for (position, job) in self.jobs.iter().enumerate().filter(|(_, job)| !job.is_under_strategy()) {
            let tree = options.trees.then(|| &self.columns[job.run][..]);
            let mut outcome =
                checker.check(job, Wanted { strategy: options.strategies || job.role == Role::Leading, tree })?;
            if job.role == Role::Leading {
                outcome.induced = match chains.entry(job.formula) {
                    Entry::Occupied(size) => *size.get(),
                    Entry::Vacant(new) => *new.insert(checker.check_under(self, job, &outcome, &mut outcomes)?),
                };
                outcome.strategy.take_if(|_| !options.strategies);
            }
            outcomes[position] = Some(outcome);
        }
        let mut by_run = vec![Vec::new(); self.columns.len()];
        for (job, mut outcome) in self.jobs.iter().zip(outcomes.into_iter().flatten()) {
            outcome::show(&mut checker.evaluator, &self.columns[job.run], &mut outcome)
                .map_err(|error| placed(error, job.property))?;
            by_run[job.run].push(outcome);
        }
        Ok(by_run)
    }
}

impl<'a, 's> Checker<'a, 's> {
    fn new(context: Context<'a>, roots: &[Id]) -> Checked<Self> {
        Ok(Self { evaluator: Evaluator::new(context, roots)?, vacuity: Vacuity::default(), known: HashMap::new() })
    }

    fn check(&mut self, job: &Job, wanted: Wanted<'s>) -> Checked<Outcome> {
        let outcome = match self.known.entry((job.formula, wanted)) {
            Entry::Occupied(outcome) => outcome.get().clone(),
            Entry::Vacant(new) => {
                let outcome = outcome::outcome(&mut self.evaluator, job.formula, wanted);
                new.insert(outcome.map_err(|error| placed(error, job.property))?).clone()
            }
        };
        Ok(Outcome { warnings: self.warnings(job)?, ..outcome })
    }

    fn warnings(&mut self, job: &Job) -> Checked<Vec<Diagnostic>> {
        let context = self.evaluator.context();
        // A guided search leaves out states on purpose, so it is no sign of a mistake if an atom holds in none it found.
        if let Some(model) = context.system.model().filter(|_| context.options.is_guided && !context.is_complete()) {
            return Ok(job.properties.impossible_atoms(job.property, model));
        }
        self.vacuity.warnings(&mut self.evaluator, job.property, &job.uses).map_err(|error| placed(error, job.property))
    }

    /// Answers the jobs of all runs that are under the strategy of a leading one, whose outcome is `led`. Gives the size
    /// of the chain, if there is one.
    fn check_under(
        &mut self,
        store: &Store,
        leader: &Job,
        led: &Outcome,
        outcomes: &mut [Option<Outcome>],
    ) -> Checked<Option<Size>> {
        let context = self.evaluator.context();
        let jobs = store.jobs.iter().zip(outcomes).filter(|(job, _)| job.role == Role::Under(leader.formula));
        let jobs = Vec::from_iter(jobs);
        let chain = match induce(context, leader.property, led)? {
            Ok(chain) => chain,
            Err(reasons) => {
                jobs.into_iter().for_each(|(job, outcome)| *outcome = Some(unanswered(context, job, &reasons)));
                return Ok(None);
            }
        };
        let roots = Vec::from_iter(jobs.iter().flat_map(|(job, _)| job.uses.iter().chain([&job.formula])).copied());
        let mut on_chain =
            Checker::new(Context::new(context.formulas, context.atoms, &chain, context.options), &roots)?;
        for (job, outcome) in jobs {
            let mut found = on_chain.check(job, Wanted::default())?;
            found.path.iter_mut().for_each(|path| chain.restore(&mut path.steps));
            found.printed.iter_mut().for_each(|(state, _)| *state = chain.decision(*state).state);
            // A good strategy is meant to avoid some states, so an atom is in doubt only if it holds in none at all.
            let never_holds = |warning: &Diagnostic| warning.code == Some(Code::NeverHolds);
            if found.warnings.iter().any(never_holds) {
                found.warnings.retain(|warning| !never_holds(warning));
                found.warnings.extend(self.warnings(job)?.into_iter().filter(never_holds));
            }
            *outcome = Some(found);
        }
        Ok(Some(Size::of(&chain)))
    }
}

/// The chain that a property's strategy induces, or why there is none.
fn induce<'a>(context: Context<'a>, leader: &Property, led: &'a Outcome) -> Checked<Result<Induced<'a>, Reasons>> {
    let mut reasons = Reasons { stop: led.stop, ..Reasons::default() };
    reasons.note(format!("it is to be answered under the strategy for `{}`, which is missing", leader.written.name));
    let Some(strategy) = &led.strategy else { return Ok(Err(reasons)) };
    Ok(reasons.unless_halted(context, Induced::new(context, strategy, Kind::Dtmc))?.ok_or(reasons))
}

/// Unknown, with the bounds that hold in any model.
fn unanswered(context: Context, job: &Job, reasons: &Reasons) -> Outcome {
    let mut outcome = Outcome::unknown(job.property.written.is_assertion, reasons.stop);
    if let Answer::Number(estimate) = &mut outcome.answer {
        Interval { lower: estimate.lower, upper: estimate.upper } = context.range(job.formula);
    }
    Outcome { notes: reasons.notes.clone(), ..outcome }
}
