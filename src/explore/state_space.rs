//! An explored model.

use std::ops::AddAssign;
use std::sync::Arc;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use super::contests::Competition;
use super::labelling::{Failure, States};
use super::origin::{Origin, Origins, Sums, Terms};
use super::parts::Transitions;
use super::route::Routes;
use super::rows::{Actions, Log, Rows, Shape};
use super::scalar::Scalar;
use super::time::{self, ZenoCycle};
use super::weigh::{RUN, Weights, relative_error};
use crate::system::{
    Atom, ChoiceRule, Firing, Parts, Probe, Readings, Rewards, STATE_REWARDS, System, TIME_REWARDS, Values,
};
use base::Kind;
use base::Stop;
use base::source::Diagnostic;
use bigraphs::change::Rewriting;
use bigraphs::engine::{FewestChildren, NodeLabels};
use bigraphs::language::{Action, Model};
use bigraphs::semantics::{Comparisons, Instance, InstanceId, Reactions, RuleId};
use bigraphs::structure::{Bigraph, Name, Node};

pub struct StateSpace {
    pub(super) states: States,
    matrix: solvers::Model,
    origins: Origins,
    pub(super) sums: Sums,
    actions: Actions,
    /// By choice, if the model is timed.
    ticks: Option<FixedBitSet>,
    /// Or else the limit because of which they were not looked for.
    zeno_cycles: Result<Vec<ZenoCycle>, Stop>,
    pub(super) log: Log,
    unexplored: FixedBitSet,
    /// What was read while exploring, which needs no pass over the states.
    pub(super) probes: Vec<Probe>,
    pub(super) readings: Vec<Readings>,
    competitions: Vec<Competition>,
    compared: Comparisons,
    stopped: Option<Stop>,
}

impl StateSpace {
    /// The states after those that have rows are unexplored.
    pub(super) fn of_first_states(states: States, mut rows: Rows, sums: Sums, log: Log) -> Result<Self, Diagnostic> {
        let found = states.keys.len();
        let mut unexplored = FixedBitSet::with_capacity(found);
        unexplored.insert_range(rows.states..);
        (rows.states..found).for_each(|state| rows.add_loop(state));
        Self::new(states, rows, sums, log, unexplored)
    }

    /// With the rows of some more states, and with all the states that were found since it was made.
    pub(super) fn with_rows(self, fresh: Rows, sources: &[u32]) -> Result<Self, Diagnostic> {
        let (kind, found, known) = (self.kind(), self.states.keys.len(), self.matrix.states());
        let Self { states, matrix, origins, sums, actions, log, mut unexplored, probes, readings, .. } = self;
        let (earlier, mut rows) = (Rows::of(kind, known, Shape::of(matrix), origins, actions), Rows::new(kind));
        let mut positions = Vec::from_iter(sources.iter().copied().zip(0u32..));
        positions.par_sort_unstable();
        let mut positions = positions.into_iter().peekable();
        unexplored.grow(found);
        unexplored.insert_range(known..);
        for state in 0..found {
            if let Some((_, position)) = positions.next_if(|(source, _)| *source as usize == state) {
                rows.copy(&fresh, position as usize);
                unexplored.remove(state);
            } else if state < known {
                rows.copy(&earlier, state);
            } else {
                rows.add_loop(state);
            }
        }
        drop((earlier, fresh, positions));
        Ok(Self { probes, readings, ..Self::new(states, rows, sums, log, unexplored)? })
    }

    fn new(states: States, rows: Rows, sums: Sums, mut log: Log, unexplored: FixedBitSet) -> Result<Self, Diagnostic> {
        let Rows { shape, origins, actions, .. } = rows;
        log.deadlocks.grow(states.keys.len());
        let matrix = weigh(&states.reactions, &sums, &origins, shape)?;
        let ticks = states.reactions.model().timing.as_ref().map(|timing| {
            let mut ticks = FixedBitSet::with_capacity(actions.len());
            ticks.extend((0..actions.len()).filter(|&choice| actions.get(choice).index() == timing.action));
            ticks
        });
        let (probes, readings, competitions, compared, stopped) = Default::default();
        Ok(Self {
            states,
            matrix,
            origins,
            sums,
            actions,
            ticks,
            zeno_cycles: Ok(Vec::new()),
            log,
            unexplored,
            probes,
            readings,
            competitions,
            compared,
            stopped,
        })
    }

    /// Ends the search, and looks for competing occurrences. Unless a limit has stopped it, it also looks for time-locks
    /// and Zeno cycles.
    pub(super) fn finished(mut self, compared: Comparisons, stopped: Option<Stop>) -> Result<Self, Diagnostic> {
        give_back_memory(self.states.keys.len());
        (self.compared, self.stopped) = (compared, stopped);
        self.competitions = std::mem::take(&mut self.log.contests).audit(&self.states, self.origins.len());
        let Some(ticks) = &self.ticks else { return Ok(self) };
        let zeno_cycles = match stopped {
            Some(stop) => Err(stop),
            None => match time::zeno_cycles(self.routes(), ticks, &self.unexplored, self.reactions().limits()) {
                Ok(cycles) => Ok(cycles),
                Err(error) => Err(error.stop().ok_or(error)?),
            },
        };
        Ok(Self { zeno_cycles, ..self })
    }

    pub(super) fn routes(&self) -> Routes<'_> {
        Routes { states: &self.states, transitions: self.transitions() }
    }

    /// Tells the way to the state in which a pass has failed.
    fn located<T>(&self, result: Result<T, Failure>) -> Result<T, Diagnostic> {
        result.map_err(|failure| self.routes().locate_failure(failure))
    }

    pub fn stopped(&self) -> Option<Stop> {
        self.stopped
    }

    pub fn node_labels(&self) -> &NodeLabels {
        self.reactions().labels()
    }

    /// For each class, by position, and each rule's name in it: the transitions that the rule takes part in, or if the
    /// class is instantaneous, the times that the rule was applied.
    pub fn class_firings(&self) -> Vec<(usize, Name, u64)> {
        let reactions = self.reactions();
        let mut firings = Vec::new();
        let mut positions = hashbrown::HashMap::new();
        let mut position = |rule| {
            let key = (reactions.class_of(RuleId::new(rule)), &reactions.rule(RuleId::new(rule)).family.name);
            *positions.entry(key).or_insert_with(|| {
                firings.push((key.0, key.1.clone(), 0));
                firings.len() - 1
            })
        };
        let by_rule: Vec<usize> = (0..reactions.rule_count()).map(&mut position).collect();
        self.log.applied.iter().zip(&by_rule).for_each(|(applied, &name)| firings[name].2 += applied);
        let mut last = vec![usize::MAX; firings.len()];
        for (transition, origin) in self.origins.iter().enumerate() {
            // A tick is of no class.
            for &name in self.sums.instances(origin).filter_map(|it| by_rule.get(reactions.instance(it).rule.index())) {
                firings[name].2 += u64::from(std::mem::replace(&mut last[name], transition) != transition);
            }
        }
        firings
    }

    /// The occurrences of rules in all explored states, and the applications of instantaneous rules.
    pub fn occurrences(&self) -> f64 {
        let of_origin = |origin: Origin| match origin.terms() {
            Terms::None => 0.0,
            Terms::One(_) => 1.0,
            Terms::Sum(sum) => self.sums.get(sum).iter().map(|(_, count)| count.to_f64()).sum(),
        };
        self.origins.iter().map(of_origin).sum::<f64>() + self.log.applied.iter().sum::<u64>() as f64
    }

    /// What exploring has shown to be doubtful. `path_to` names the steps from the initial state to another.
    pub fn warnings(&self, path_to: impl Fn(usize) -> Vec<String>) -> Vec<Diagnostic> {
        let competition = |Competition { rule, source, step }: &Competition| {
            self.reactions().competition(*rule, &[path_to(*source), vec![step.clone()]].concat())
        };
        let of_time = match &self.zeno_cycles {
            Ok(cycles) => cycles.iter().map(|cycle| cycle.warning(self.routes())).collect(),
            Err(stop) => vec![time::unchecked(*stop)],
        };
        self.reactions()
            .doubt_weights()
            .into_iter()
            .chain(self.competitions.iter().map(competition))
            .chain(of_time)
            .collect()
    }

    /// Each instance of `preds` by its export name, with the states where it holds.
    pub fn listed_predicates(&self) -> Result<Vec<(String, FixedBitSet)>, Diagnostic> {
        self.located(self.states.listed())
    }

    /// The state space of another model, if that differs only in its weights and rewards.
    pub fn reweigh(mut self, model: Arc<Model>) -> Result<Option<Self>, Diagnostic> {
        if !self.states.reactions.reweigh(model, &self.compared) {
            return Ok(None);
        }
        let matrix = weigh(&self.states.reactions, &self.sums, &self.origins, Shape::of(self.matrix))?;
        Ok(Some(Self { matrix, ..self }))
    }

    fn reactions(&self) -> &Reactions {
        &self.states.reactions
    }

    fn transitions(&self) -> Transitions<'_> {
        Transitions { reactions: self.reactions(), matrix: &self.matrix, origins: &self.origins, sums: &self.sums }
    }

    /// By probe, what it reads in all states.
    fn read(&self, probes: &[Probe]) -> Result<Vec<Readings>, Diagnostic> {
        let all = self.states.keys.len();
        let known = |probe: &Probe| {
            let position = self.probes.iter().position(|other| other == probe)?;
            Some(&self.readings[position]).filter(|readings| readings.len() == all)
        };
        let known = Vec::from_iter(probes.iter().map(known));
        let unknown = probes.iter().zip(&known).filter(|(_, known)| known.is_none()).map(|(probe, _)| probe);
        let reader = self.states.reader(unknown)?;
        let mut read = reader.no_readings();
        self.located(self.states.read(&reader, 0..all, &mut read))?;
        let mut read = read.into_iter();
        Ok(known.into_iter().filter_map(|known| known.cloned().or_else(|| read.next())).collect())
    }

    fn action_of(&self, choice: usize) -> Option<&Action> {
        self.reactions().model().actions.get(self.actions.get(choice).index())
    }

    fn weights<T: Scalar>(&self, counts: impl Fn(RuleId) -> bool + Sync, added: T) -> Option<Weights<T>> {
        Weights::new(self.reactions(), &self.sums, &self.origins, counts, added)
    }

    /// The instance of a choice's first transition. All instances of an `each` choice have the same values.
    fn first_instance(&self, choice: usize) -> Option<InstanceId> {
        self.sums.instances(self.origins.get(self.matrix.entries(choice).start)).next()
    }

    fn rewards_in<T: Scalar + AddAssign>(&self, structure: usize) -> Result<Option<Rewards<T>>, Diagnostic> {
        let reactions = self.reactions();
        let choices = match structure {
            STATE_REWARDS => {
                let states = self.located(self.states.rewards())?;
                return Ok(states.map(|states| Rewards { states, choices: Vec::new() }.per_tick(self)));
            }
            TIME_REWARDS => self.firings_in(Some("tick")),
            _ if !reactions.model().actions.iter().any(Action::has_reward) => Some(Vec::new()),
            _ => {
                let mut known = hashbrown::HashMap::new();
                let earned = |choice| match (self.action_of(choice), self.first_instance(choice)) {
                    (Some(Action { reward: Some(reward), .. }), _) => T::of_value(reward),
                    (Some(action), Some(instance)) if action.has_reward() => {
                        let action = self.actions.get(choice);
                        let reward = || T::of_value(&reactions.reward(action, reactions.instance(instance)));
                        known.entry((action, instance)).or_insert_with(reward).clone()
                    }
                    _ => Some(T::default()),
                };
                let mut all = Vec::with_capacity(self.actions.len());
                (0..self.actions.len()).map(earned).try_for_each(|reward| reward.map(|it| all.push(it))).map(|()| all)
            }
        };
        Ok(choices.map(|choices| Rewards { states: Vec::new(), choices }))
    }

    fn firings_in<T: Scalar>(&self, name: Option<&str>) -> Option<Vec<T>> {
        let choices = (0..self.matrix.rows()).into_par_iter().with_min_len(RUN);
        let once_if = |fires| if fires { T::one() } else { T::default() };
        let row = |choice| self.origins.of(self.matrix.entries(choice));
        let firing = Firing::named(self.reactions().model(), name);
        match firing {
            Firing::Any if self.kind() != Kind::Ctmc => {
                return Some(choices.map(|choice| once_if(row(choice).next() != Some(Origin::ADDED))).collect());
            }
            Firing::Action(_) => {
                return Some(choices.map(|choice| once_if(firing.includes("", self.action_of(choice)))).collect());
            }
            Firing::Any | Firing::Rule(_) => {}
        }
        let own = self.weights(|rule| firing.includes(&self.reactions().rule(rule).family.name, None), T::default())?;
        if self.kind() == Kind::Ctmc {
            return Some(choices.map(|choice| own.total(row(choice))).collect());
        }
        let all = self.weights(|_| true, T::one())?;
        Some(choices.map(|choice| own.total(row(choice)).over(&all.total(row(choice)))).collect())
    }
}

/// Returns to the system the tables that a large search has freed. Their small blocks lie between others, so glibc
/// would keep them, while the solvers' vectors get mappings of their own.
fn give_back_memory(states: usize) {
    if states >= 1 << 16 {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: `malloc_trim` takes no pointer, and locks each arena that it trims.
        unsafe {
            libc::malloc_trim(0);
        }
    }
}

fn weigh(reactions: &Reactions, sums: &Sums, origins: &Origins, shape: Shape) -> Result<solvers::Model, Diagnostic> {
    let (kind, rows) = (reactions.model().kind, shape.row_starts.len() - 1);
    let pack =
        |run: Vec<f64>| (run.len(), run.iter().position(|value| !value.is_normal()), solvers::Values::from_iter(run));
    let runs = Weights::new(reactions, sums, origins, |_| true, 1.0)
        .map_or_else(Vec::new, |weights| weights.entries(kind, origins, rows, |row| shape.entries(row), pack));
    let (mut values, mut first) = (solvers::Values::default(), 0);
    for (length, abnormal, run) in runs {
        if let Some(instance) = abnormal.and_then(|position| sums.instances(origins.get(first + position)).next()) {
            let instance = reactions.instance(instance);
            let message = format!(
                "a step by the rule `{}` has a probability or rate outside 2.3e-308 to 1.7e308",
                reactions.name(instance)
            );
            let error = Diagnostic::at(&reactions.rule(instance.rule).span, message);
            return Err(error.with_help("bring the weights closer to 1"));
        }
        values.append(run);
        first += length;
    }
    let Shape { choice_starts, row_starts, columns } = shape;
    let error = relative_error(reactions, sums, origins);
    let matrix = solvers::Model::packed(kind.into(), choice_starts, row_starts, columns, values, error);
    matrix.map_err(|error| Diagnostic::new(format!("the model's weights cannot be computed with: {error}")))
}

impl System for StateSpace {
    fn kind(&self) -> Kind {
        self.reactions().model().kind
    }

    fn matrix(&self) -> &solvers::Model {
        &self.matrix
    }

    fn exact_entries(&self) -> Option<Vec<RBig>> {
        let (weights, entries) = (self.weights(|_| true, RBig::ONE)?, |row| self.matrix.entries(row));
        let runs = weights.entries(self.kind(), &self.origins, self.matrix.rows(), entries, |run| run);
        Some(runs.into_iter().flatten().collect())
    }

    fn initial(&self) -> usize {
        0
    }

    fn deadlocks(&self) -> &FixedBitSet {
        &self.log.deadlocks
    }

    fn unexplored(&self) -> &FixedBitSet {
        &self.unexplored
    }

    fn holds(&self, atoms: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic> {
        let readings = self.read(&Vec::from_iter(atoms.iter().cloned().map(Probe::Holds)))?;
        Ok(readings.into_iter().map(|readings| readings.holds).collect())
    }

    fn count(&self, atom: &Atom) -> Result<Vec<f64>, Diagnostic> {
        Ok(self.read(&[Probe::Count(atom.clone())])?.swap_remove(0).counts)
    }

    fn values(&self, atom: &Atom) -> Result<Values, Diagnostic> {
        Ok(self.read(&[Probe::Value(atom.clone())])?.swap_remove(0).values)
    }

    fn rewards(&self, structure: usize) -> Result<Rewards<f64>, Diagnostic> {
        Ok(self.rewards_in(structure)?.unwrap_or_default())
    }

    fn exact_rewards(&self, structure: usize) -> Result<Option<Rewards<RBig>>, Diagnostic> {
        self.rewards_in(structure)
    }

    fn firings(&self, name: Option<&str>) -> Vec<f64> {
        self.firings_in(name).unwrap_or_default()
    }

    fn exact_firings(&self, name: Option<&str>) -> Option<Vec<RBig>> {
        self.firings_in(name)
    }

    fn parts(&self) -> Parts<f64> {
        self.transitions().parts().unwrap_or_default()
    }

    fn exact_parts(&self) -> Option<Parts<RBig>> {
        self.transitions().parts()
    }

    fn part_firings(&self, name: Option<&str>) -> FixedBitSet {
        let firing = Firing::named(self.reactions().model(), name);
        self.transitions().parts_where(|choice, rule| firing.includes(rule, self.action_of(choice)))
    }

    fn action(&self, choice: usize) -> Option<&str> {
        self.action_of(choice).map(|action| &*action.name)
    }

    fn ticks(&self) -> Option<&FixedBitSet> {
        self.ticks.as_ref()
    }

    fn choice_rule(&self, choice: usize) -> Option<ChoiceRule> {
        let (reactions, _) = (self.reactions(), self.action_of(choice).filter(|action| action.each)?);
        let instance = reactions.instance(self.first_instance(choice)?);
        let rule = reactions.rule(instance.rule);
        let values = rule.variables.iter().cloned().zip(reactions.variables(instance)).collect();
        Some(ChoiceRule { name: rule.family.name.clone(), values, text: reactions.name(instance) })
    }

    fn rules(&self, transition: usize) -> Vec<String> {
        let (reactions, mut seen) = (self.reactions(), hashbrown::HashSet::new());
        let instances = self.sums.instances(self.origins.get(transition)).map(|instance| reactions.instance(instance));
        // Neither branches nor what wildcards and clocks reveal show in a name.
        let is_single = matches!(self.origins.get(transition).terms(), Terms::One(_));
        let distinct = instances.filter(|&instance| {
            let (rule, positions, values) = instance.order();
            is_single || seen.insert((reactions.first_branch(rule), positions, values))
        });
        distinct.map(|instance| reactions.name(instance)).collect()
    }

    fn state(&self, state: usize) -> Option<Bigraph> {
        Some(self.states.bigraph(state))
    }

    fn replay(&self, source: usize, action: Option<&str>, target: usize) -> Result<Vec<Rewriting>, Diagnostic> {
        if self.log.deadlocks.contains(source) || self.unexplored.contains(source) {
            return Ok(Vec::new());
        }
        let actions = &self.reactions().model().actions;
        let has =
            |instance: &Instance, name: &str| instance.actions.iter().any(|own| *actions[own.index()].name == *name);
        self.states.replay(source, target, |instance| action.is_none_or(|name: &str| has(instance, name)))
    }

    fn replay_choice(&self, source: usize, choice: usize, target: usize) -> Result<Vec<Rewriting>, Diagnostic> {
        let reactions = self.reactions();
        let entry = self.matrix.entries(choice).find(|&entry| self.matrix.columns()[entry] as usize == target);
        match entry.filter(|_| self.action_of(choice).is_some_and(|action| action.each)) {
            Some(entry) => self.states.replay(source, target, |found| {
                self.sums.instances(self.origins.get(entry)).any(|own| reactions.instance(own).order() == found.order())
            }),
            None => self.replay(source, self.action(choice), target),
        }
    }

    fn model(&self) -> Option<&Model> {
        Some(self.reactions().model())
    }

    fn fewest_children(&self, nodes: &[&Node]) -> Result<Vec<FewestChildren>, Diagnostic> {
        self.located(self.states.fewest_children(nodes))
    }
}
