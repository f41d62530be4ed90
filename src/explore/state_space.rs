//! An explored model.

use std::sync::Arc;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use super::contests::Competition;
use super::labelling::States;
use super::origin::{Origin, Sums, Terms};
use super::parts::Transitions;
use super::rows::{Rows, Shape};
use super::scalar::Scalar;
use super::store::Keys;
use super::weigh::{RUN, Weights, relative_error};
use crate::system::{Atom, Firing, Parts, Rewards, STATE_REWARDS, System};
use base::Kind;
use base::Stop;
use base::source::Diagnostic;
use bigraphs::change::Rewriting;
use bigraphs::engine::{FewestChildren, Frame};
use bigraphs::language::{Action, Model};
use bigraphs::semantics::{ActionId, Reactions, RuleId};
use bigraphs::structure::{Bigraph, Name, Node};

pub struct StateSpace {
    states: States,
    matrix: solvers::Model,
    origins: Vec<Origin>,
    sums: Sums,
    actions: Vec<ActionId>,
    deadlocks: FixedBitSet,
    unexplored: FixedBitSet,
    /// By instantaneous rule.
    applied: Vec<u64>,
    competitions: Vec<Competition>,
    stopped: Option<Stop>,
}

impl StateSpace {
    pub(super) fn new(
        reactions: Reactions,
        frame: Arc<Frame>,
        keys: Keys,
        mut rows: Rows,
        sums: Sums,
        stopped: Option<Stop>,
    ) -> Result<Self, Diagnostic> {
        let mut unexplored = FixedBitSet::with_capacity(keys.len());
        unexplored.insert_range(rows.states..);
        (rows.states..keys.len()).for_each(|_| rows.add_loop());
        let Rows { shape, origins, actions, mut deadlocks, applied, contests, .. } = rows;
        deadlocks.grow(keys.len());
        let matrix = weigh(&reactions, &sums, &origins, shape)?;
        let states = States { reactions, frame, keys };
        Ok(Self {
            competitions: contests.audit(&states, origins.len()),
            states,
            matrix,
            origins,
            sums,
            actions,
            deadlocks,
            unexplored,
            applied,
            stopped,
        })
    }

    pub fn stopped(&self) -> Option<Stop> {
        self.stopped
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
        self.applied.iter().zip(&by_rule).for_each(|(applied, &name)| firings[name].2 += applied);
        let mut last = vec![usize::MAX; firings.len()];
        for (transition, &origin) in self.origins.iter().enumerate() {
            for name in self.sums.instances(origin).map(|instance| by_rule[reactions.instance(instance).rule.index()]) {
                firings[name].2 += u64::from(std::mem::replace(&mut last[name], transition) != transition);
            }
        }
        firings
    }

    /// The occurrences of rules in all explored states, and the applications of instantaneous rules.
    pub fn occurrences(&self) -> f64 {
        let of_origin = |origin: &Origin| match origin.terms() {
            Terms::None => 0.0,
            Terms::One(_) => 1.0,
            Terms::Sum(sum) => self.sums.get(sum).iter().map(|(_, count)| count.to_f64()).sum(),
        };
        self.origins.iter().map(of_origin).sum::<f64>() + self.applied.iter().sum::<u64>() as f64
    }

    /// What exploring has shown to be doubtful. `path_to` names the steps from the initial state to another.
    pub fn warnings(&self, path_to: impl Fn(usize) -> Vec<String>) -> Vec<Diagnostic> {
        let competition = |Competition { rule, source, step }: &Competition| {
            self.reactions().competition(*rule, &[path_to(*source), vec![step.clone()]].concat())
        };
        self.reactions().doubt_weights().into_iter().chain(self.competitions.iter().map(competition)).collect()
    }

    /// Each instance of `preds` by its export name, with the states where it holds.
    pub fn listed_predicates(&self) -> Result<Vec<(String, FixedBitSet)>, Diagnostic> {
        self.states.listed()
    }

    /// The state space of another model, if that differs only in its weights and rewards.
    pub fn reweigh(mut self, model: Arc<Model>) -> Result<Option<Self>, Diagnostic> {
        if !self.states.reactions.reweigh(model) {
            return Ok(None);
        }
        let (choice_starts, row_starts, columns, _) = self.matrix.into_parts();
        let matrix =
            weigh(&self.states.reactions, &self.sums, &self.origins, Shape { choice_starts, row_starts, columns })?;
        Ok(Some(Self { matrix, ..self }))
    }

    fn reactions(&self) -> &Reactions {
        &self.states.reactions
    }

    fn transitions(&self) -> Transitions<'_> {
        Transitions { reactions: self.reactions(), matrix: &self.matrix, origins: &self.origins, sums: &self.sums }
    }

    fn action_of(&self, choice: usize) -> Option<&Action> {
        self.reactions().model().actions.get(self.actions.get(choice)?.index())
    }

    fn weights<T: Scalar>(&self, counts: impl Fn(RuleId) -> bool + Sync, added: T) -> Option<Weights<T>> {
        Weights::new(self.reactions(), &self.sums, &self.origins, counts, added)
    }

    fn rewards_in<T: Scalar>(&self, structure: usize) -> Result<Option<Rewards<T>>, Diagnostic> {
        if structure == STATE_REWARDS {
            return Ok(self.states.rewards()?.map(|states| Rewards { states, choices: Vec::new() }));
        }
        let earned = |choice| {
            self.action_of(choice).and_then(|action| action.reward.as_ref()).map_or(Some(T::default()), T::of_value)
        };
        let rewarded = self.reactions().model().actions.iter().any(|action| action.reward.is_some());
        let choices: Option<Vec<T>> = (0..if rewarded { self.actions.len() } else { 0 }).map(earned).collect();
        Ok(choices.map(|choices| Rewards { states: Vec::new(), choices }))
    }

    fn firings_in<T: Scalar>(&self, name: Option<&str>) -> Option<Vec<T>> {
        let choices = (0..self.matrix.rows()).into_par_iter().with_min_len(RUN);
        let once_if = |fires| if fires { T::one() } else { T::default() };
        let row = |choice| &self.origins[self.matrix.entries(choice)];
        let firing = Firing::named(self.reactions().model(), name);
        match firing {
            Firing::Any if self.kind() != Kind::Ctmc => {
                return Some(choices.map(|choice| once_if(row(choice)[0] != Origin::ADDED)).collect());
            }
            Firing::Action(name) => {
                return Some(choices.map(|choice| once_if(self.action(choice) == Some(name))).collect());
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

fn weigh(reactions: &Reactions, sums: &Sums, origins: &[Origin], shape: Shape) -> Result<solvers::Model, Diagnostic> {
    let (kind, Shape { choice_starts, row_starts, columns }) = (reactions.model().kind, shape);
    let weights = Weights::new(reactions, sums, origins, |_| true, 1.0);
    let values = weights
        .map_or_else(Vec::new, |weights| weights.entries(kind, origins, row_starts.len() - 1, |row| row_starts[row]));
    if !values.par_chunks(RUN).all(|run| run.iter().all(|value| value.is_normal()))
        && let Some(transition) = values.iter().position(|value| !value.is_normal())
        && let Some(instance) = sums.instances(origins[transition]).next().map(|instance| reactions.instance(instance))
    {
        let message = format!(
            "a step by the rule `{}` has a probability or rate outside 2.3e-308 to 1.7e308",
            reactions.name(instance)
        );
        return Err(
            Diagnostic::at(&reactions.rule(instance.rule).span, message).with_help("bring the weights closer to 1")
        );
    }
    let error = relative_error(reactions, sums, origins);
    let matrix = solvers::Model::new(kind.into(), choice_starts, row_starts, columns, values, error);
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
        let rows = self.matrix.rows();
        let row_start = |row| if row < rows { self.matrix.entries(row).start } else { self.origins.len() };
        Some(self.weights(|_| true, RBig::ONE)?.entries(self.kind(), &self.origins, rows, row_start))
    }

    fn initial(&self) -> usize {
        0
    }

    fn deadlocks(&self) -> &FixedBitSet {
        &self.deadlocks
    }

    fn unexplored(&self) -> &FixedBitSet {
        &self.unexplored
    }

    fn holds(&self, atoms: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic> {
        self.states.holds(&atoms.iter().map(Atom::predicate).collect::<Result<Vec<_>, _>>()?)
    }

    fn count(&self, atom: &Atom) -> Result<Vec<f64>, Diagnostic> {
        self.states.count(atom.predicate()?)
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
        self.transitions().parts_where(|choice, rule| firing.includes(rule, self.action(choice)))
    }

    fn action(&self, choice: usize) -> Option<&str> {
        self.action_of(choice).map(|action| &*action.name)
    }

    fn rules(&self, transition: usize) -> Vec<String> {
        let instances = self.sums.instances(self.origins[transition]);
        instances.map(|instance| self.reactions().name(self.reactions().instance(instance))).collect()
    }

    fn state(&self, state: usize) -> Option<Bigraph> {
        Some(self.states.bigraph(state))
    }

    fn replay(&self, source: usize, action: Option<&str>, target: usize) -> Result<Vec<Rewriting>, Diagnostic> {
        if self.deadlocks.contains(source) || self.unexplored.contains(source) {
            return Ok(Vec::new());
        }
        self.states.replay(source, action, target)
    }

    fn model(&self) -> Option<&Model> {
        Some(self.reactions().model())
    }

    fn fewest_children(&self, nodes: &[&Node]) -> Result<Vec<FewestChildren>, Diagnostic> {
        self.states.fewest_children(nodes)
    }
}
