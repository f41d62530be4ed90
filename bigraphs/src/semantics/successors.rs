//! Stepping by hand: the steps from one state, as plain data.

mod naming;

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;

use hashbrown::HashMap;

use super::instance::ActionId;
use super::priority::RuleId;
use super::reactions::Reactions;
use super::stepper::{HeldMatch, Match, Stepper};
use crate::change::Rewriting;
use crate::engine::{Canonical, Count, PlaceId, Reduction, State};
use crate::language::Rule;
use crate::structure::{Bigraph, Name, Value};
use base::Kind;
use base::source::Diagnostic;

/// The occurrences of one rule instance that lead to one state.
#[derive(Clone, Debug)]
pub struct Successor {
    /// `None` unless the model is an MDP. An instance that is in several actions has a successor for each.
    pub action: Option<Name>,
    /// In an `each` action, a number that is equal for the branches of one choice.
    pub choice: Option<usize>,
    /// The rule instance, such as `move(1, "a")`.
    pub rule: String,
    /// The name of the rule alone.
    pub name: Name,
    /// The rule's parameters and then the variables that its redex has found, with their values.
    pub values: Vec<(Name, Value)>,
    /// The nodes that one of the occurrences matches, in the order of the redex.
    pub nodes: Vec<PlaceId>,
    /// It is a fraction where the embeddings of one occurrence lead to different states.
    pub occurrences: f64,
    /// The instance's weight or rate, times the occurrences. It is not normalised to a probability.
    pub weight: f64,
    /// In a DTMC, or within its choice in an MDP.
    pub probability: Option<f64>,
    /// The rewriting at one of the occurrences, and then those by instantaneous rules.
    pub rewritings: Arc<[Rewriting]>,
    /// What they change together. Here and in each of them, an edge has the name that the printed source gives it.
    pub change: String,
}

impl Successor {
    /// The settled state that it leads to.
    pub fn target(&self) -> &Bigraph {
        &self.rewritings.last().expect("a step applies a rule").after
    }
}

/// The first branch of a rule, and the values of all its variables.
type Valued = (RuleId, Vec<Value>);

/// A rule instance with one of its targets, and the first match that leads there.
struct Arrow {
    instance: Valued,
    name: String,
    actions: Vec<Option<ActionId>>,
    nodes: Vec<PlaceId>,
    found: HeldMatch,
}

/// What the branches make of one embedding: for each arrow, by position, the bits of its weight.
type Outcomes = Vec<(usize, u64)>;

/// Sorts the matches of a state by their instances and targets.
#[derive(Default)]
struct Tally {
    arrows: Vec<Arrow>,
    positions: HashMap<(Valued, Canonical), usize>,
    /// The embeddings that have the same outcomes count together. The number says in which order they were met.
    groups: HashMap<Outcomes, (usize, Count)>,
    /// The embedding whose branches are being visited: its choice, its occurrences and its outcomes so far.
    open: Option<(u32, Count, Outcomes)>,
}

impl Tally {
    fn add(&mut self, reactions: &Reactions, target: &State, found: &Match) {
        let rule = reactions.first_branch(found.instance.rule);
        let key = ((rule, reactions.variables(found.instance).to_vec()), Canonical::of(target));
        let arrow = *self.positions.entry(key).or_insert_with_key(|(instance, _)| {
            self.arrows.push(Arrow {
                instance: instance.clone(),
                name: reactions.name(found.instance),
                actions: found.instance.actions_or_none().collect(),
                nodes: found.at.images(reactions.rewrite(rule).redex()).0.to_vec(),
                found: found.hold(reactions),
            });
            self.arrows.len() - 1
        });
        if self.open.as_ref().is_some_and(|(choice, ..)| *choice != found.choice) {
            self.close();
        }
        let (.., outcomes) = self.open.get_or_insert_with(|| (found.choice, found.occurrences.clone(), Vec::new()));
        match outcomes.iter_mut().find(|(other, _)| *other == arrow) {
            Some((_, weight)) => *weight = (f64::from_bits(*weight) + found.instance.weight).to_bits(),
            None => outcomes.push((arrow, found.instance.weight.to_bits())),
        }
    }

    fn close(&mut self) {
        let Some((_, occurrences, outcomes)) = self.open.take() else { return };
        let next = self.groups.len();
        let (_, total) = self.groups.entry(outcomes).or_insert((next, Count::ZERO));
        *total = total.plus(&occurrences);
    }

    /// The arrows, and the groups in the order of their instances.
    fn finish(mut self) -> (Vec<Arrow>, Vec<(Outcomes, Count)>) {
        self.close();
        let mut groups = Vec::from_iter(self.groups);
        groups.sort_by_key(|(outcomes, (met, _))| (&self.arrows[outcomes[0].0].instance, *met));
        (self.arrows, groups.into_iter().map(|(outcomes, (_, occurrences))| (outcomes, occurrences)).collect())
    }
}

impl Stepper {
    /// All the steps from a settled state whose twins are marked: in the order of the rules, and then the tick and the
    /// choices of `each` actions. A deadlock has none.
    pub fn successors(&mut self, reactions: &Reactions, state: &mut State) -> Result<Vec<Successor>, Diagnostic> {
        let (model, mut tally) = (reactions.model(), Tally::default());
        let ControlFlow::Continue(()) =
            self.for_each_successor(reactions, state, Reduction::Twins, |target, found| {
                tally.add(reactions, target, &found);
                ControlFlow::<Infallible>::Continue(())
            })?;
        let (arrows, groups) = tally.finish();
        let mut blanks = Vec::new();
        for Arrow { instance: (rule, variables), name, nodes, found, .. } in &arrows {
            model.limits.check()?;
            let mut rewritings = self.replay(reactions, state, found)?;
            let change = naming::name_edges(&mut rewritings, &model.signature).to_string();
            blanks.push(Successor {
                action: None,
                choice: None,
                rule: name.clone(),
                name: reactions.rule(*rule).family.name.clone(),
                values: named_values(reactions, reactions.rule(*rule), variables),
                nodes: nodes.clone(),
                occurrences: 0.0,
                weight: 0.0,
                probability: None,
                rewritings: rewritings.into(),
                change,
            });
        }
        let (mut steps, mut positions, mut choices) = (Vec::<(Successor, Count)>::new(), HashMap::new(), 0..);
        for (outcomes, occurrences) in &groups {
            for &action in &arrows[outcomes[0].0].actions {
                let choice = action.filter(|&action| reactions.is_each(action)).and_then(|_| choices.next());
                for &(arrow, weight) in outcomes {
                    let position = *positions.entry((action, choice, arrow)).or_insert_with(|| {
                        let action = action.map(|action| model.actions[action.index()].name.clone());
                        steps.push((Successor { action, choice, ..blanks[arrow].clone() }, Count::ZERO));
                        steps.len() - 1
                    });
                    let (step, total) = &mut steps[position];
                    *total = total.plus(occurrences);
                    step.occurrences = total.to_f64();
                    step.weight += f64::from_bits(weight) * occurrences.to_f64();
                }
            }
        }
        let mut steps = Vec::from_iter(steps.into_iter().map(|(step, _)| step));
        steps.sort_by_key(|step| step.choice);
        if matches!(model.kind, Kind::Dtmc | Kind::Mdp) {
            normalise(&mut steps);
        }
        Ok(steps)
    }
}

fn normalise(steps: &mut [Successor]) {
    let mut totals = HashMap::<_, f64>::new();
    steps.iter().for_each(|step| *totals.entry((step.action.clone(), step.choice)).or_default() += step.weight);
    for step in steps {
        step.probability = Some(step.weight / totals[&(step.action.clone(), step.choice)]);
    }
}

fn named_values(reactions: &Reactions, rule: &Rule, variables: &[Value]) -> Vec<(Name, Value)> {
    let (parameters, first) = (reactions.model().parameters(&rule.family.name), rule.family.variables.len());
    let arguments = parameters.cloned().zip(rule.family.arguments(variables).unwrap_or_default());
    arguments.chain(rule.variables.iter().cloned().zip(variables.iter().cloned()).skip(first)).collect()
}
