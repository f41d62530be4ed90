//! Makes the instances of a rule for the values that an embedding has revealed.

use smallvec::SmallVec;

use super::bind::{self, Positions};
use super::instance::{ActionId, Instance, Verdict};
use super::predicate::Test;
use super::priority::RuleId;
use super::reactions::{Reactions, reward};
use crate::engine::{Count, NodeLabel, OpenLabel, Reading};
use crate::language::{Member, Model, Rule};
use crate::structure::{Amount, ArithmeticError, Value};
use base::{Kind, Stop};

/// A rule, at values for all its variables.
struct Valued<'a> {
    reactions: &'a Reactions,
    /// Its first branch.
    first: RuleId,
    variables: &'a [Value],
    revealed: &'a [NodeLabel],
}

/// What the values alone decide of the `if` list, read from left to right.
struct IfList {
    /// The open labels of the conditions that come before the verdict.
    labels: SmallVec<[NodeLabel; 4]>,
    tested: usize,
    verdict: Verdict,
    /// Whether the verdict is that of a guard. Then no weight is evaluated.
    ends_at_guard: bool,
    is_due: bool,
}

impl Reactions {
    /// Gives `add` an instance for each branch of a rule, also for those of weight zero, or none if a guard is false.
    pub(super) fn instantiate(
        &self,
        first: RuleId,
        positions: Positions,
        (revealed, reading): (&[NodeLabel], &Reading),
        mut add: impl FnMut(Instance),
    ) -> Result<(), Stop> {
        let (rule, tests) = (self.rule(first), self.conditions(first));
        let variables = bind::variables(&rule.family, &positions, reading);
        let valued = Valued { reactions: self, first, variables: &variables, revealed };
        let list = valued.if_list(&reading.clocks);
        let may_fail = tests[..list.tested].iter().any(Test::has_guard);
        if list.verdict == Verdict::Refused && !may_fail {
            return Ok(());
        }
        let keeps_variables = !reading.found.is_empty() || tests.iter().any(Test::is_guarded);
        let instance = |branch: RuleId, mut labels: Vec<NodeLabel>, verdict| {
            // The labels of a reactum that is not evaluated are never read.
            labels.resize(self.rewrite(branch).open_labels().len(), NodeLabel::REGION);
            labels.extend_from_slice(&list.labels);
            Instance {
                positions: positions.clone(),
                variables: if keeps_variables { variables[..].into() } else { Box::default() },
                labels: labels.into(),
                tested: list.tested as u32,
                verdict,
                is_due: list.is_due,
                ..Instance::plain(branch)
            }
        };
        if list.ends_at_guard {
            add(instance(first, Vec::new(), list.verdict.clone()));
            return Ok(());
        }
        let chooses = self.model.kind == Kind::Mdp && !self.is_instantaneous(first);
        let actions = if chooses { actions(&self.model, rule, &variables)? } else { SmallVec::new() };
        let (share, rewards, mut leads) = (valued.share()?, self.check_rewards(first, &actions, &variables), true);
        for branch in (first.index()..first.index() + rule.branch.count).map(RuleId::new) {
            let mut labels = Vec::with_capacity(self.rewrite(branch).open_labels().len() + list.labels.len());
            let ((weight, weight_error), fault) = match self.weight(branch, &variables) {
                Ok(zero @ (0.0, _)) => (zero, None),
                Ok(weight) => (weight, valued.reactum(branch, &mut labels).and(rewards.clone()).err()),
                Err(fault) => ((1.0, 0.0), Some(fault)),
            };
            let verdict = match (&list.verdict, fault) {
                (Verdict::Enabled, Some(fault)) => Verdict::Fault(fault.into()),
                (verdict, _) => verdict.clone(),
            };
            let (share, actions) = (share.clone(), actions.clone());
            add(Instance { weight, weight_error, share, actions, leads, ..instance(branch, labels, verdict) });
            leads &= weight == 0.0;
        }
        if leads && may_fail {
            add(instance(first, Vec::new(), Verdict::Refused));
        }
        Ok(())
    }

    /// The weight of a branch and its relative error, or else what is wrong with it.
    pub(super) fn weight(&self, rule: RuleId, variables: &[Value]) -> Result<(f64, f64), String> {
        let weight = self.rule(rule).weight.eval(variables).map_err(|error| unevaluable(&error))?;
        match weight.amount().map_err(|problem| format!("has the weight {weight}, which {problem}"))? {
            Amount::Zero | Amount::Indistinct => Ok((0.0, 0.0)),
            _ if self.is_instantaneous(rule) => Ok((1.0, 0.0)),
            Amount::Infinite => Err("has an infinite weight, which only an instantaneous rule may have".into()),
            Amount::Positive { .. } if self.model.kind == Kind::Lts => Ok((1.0, 0.0)),
            Amount::Positive { value, error } => Ok((value, error)),
        }
    }

    /// Says what is wrong with a reward that depends on the variables, if anything is.
    pub(super) fn check_rewards(&self, rule: RuleId, actions: &[ActionId], variables: &[Value]) -> Result<(), String> {
        let actions = actions.iter().map(|action| &self.model.actions[action.index()]);
        let mut varying = actions.filter(|action| action.reward.is_none() && action.has_reward());
        varying.try_for_each(|action| reward(action, self.rule(rule), variables).map(drop))
    }
}

impl Valued<'_> {
    fn if_list(&self, clocks: &[u64]) -> IfList {
        let (tests, verdict) = (self.reactions.conditions(self.first), Verdict::Enabled);
        let mut list = IfList { labels: SmallVec::new(), tested: 0, verdict, ends_at_guard: false, is_due: false };
        let mut guards = self.reactions.rule(self.first).guards.iter().peekable();
        let fault = |error| Verdict::Fault(unevaluable(&error).into());
        loop {
            while let Some(written) = guards.next_if(|guard| guard.after <= list.tested) {
                let verdict = match written.guard.holds(self.variables, clocks) {
                    Ok(true) => {
                        list.is_due |= written.deadline.iter().any(|it| it.holds(self.variables, clocks) == Ok(true));
                        continue;
                    }
                    Ok(false) => Verdict::Refused,
                    Err(error) => fault(error),
                };
                return IfList { verdict, ends_at_guard: true, ..list };
            }
            let Some(test) = tests.get(list.tested) else { return list };
            for open in test.open_labels() {
                match self.known(open).map_or_else(|| open.expect(self.variables, self.reactions.labels()), Ok) {
                    Ok(label) => list.labels.push(label),
                    Err(error) => return IfList { verdict: fault(error), ..list },
                }
            }
            list.tested += 1;
        }
    }

    /// Adds the open labels of a branch.
    fn reactum(&self, branch: RuleId, labels: &mut Vec<NodeLabel>) -> Result<(), String> {
        let table = self.reactions.labels();
        for open in self.reactions.rewrite(branch).open_labels() {
            let label = self.known(open).map_or_else(|| open.close(self.variables, table), Ok);
            labels.push(label.map_err(|error| unevaluable(&error))?);
        }
        Ok(())
    }

    /// Reusing a label that the match has found avoids locking the table that all threads share.
    fn known(&self, open: &OpenLabel) -> Option<NodeLabel> {
        let redex = self.reactions.rewrite(self.first).redex();
        redex.open_labels().iter().position(|other| other.is_written_like(open)).map(|index| self.revealed[index])
    }

    /// One over the symmetries of the redex.
    fn share(&self) -> Result<Count, Stop> {
        let compiled = &self.reactions.rules[self.first.index()];
        let family = &self.variables[..self.reactions.rule(self.first).family.variables.len()];
        let redex = compiled.rewrite.redex();
        if redex.has_coincidence(family, self.revealed) {
            return Ok(redex.symmetries_at(family, self.revealed)?.inverse());
        } else if let Some(usual) = compiled.share.get() {
            return Ok(usual.clone());
        }
        let usual = redex.symmetries()?.inverse();
        Ok(compiled.share.get_or_init(|| usual).clone())
    }
}

fn unevaluable(error: &ArithmeticError) -> String {
    format!("cannot be evaluated: {error}")
}

fn actions(model: &Model, rule: &Rule, variables: &[Value]) -> Result<SmallVec<[ActionId; 2]>, Stop> {
    let arguments = std::cell::LazyCell::new(|| rule.family.arguments(variables));
    let is_member = |member: &Member| match member {
        Member::All(name) => Ok(*name == rule.family.name),
        Member::Instances(family) if family.name == rule.family.name => {
            let Ok(arguments) = &*arguments else { return Ok(false) };
            let equations: SmallVec<[_; 4]> = family.args.iter().zip(arguments).collect();
            // Most members of an action for each value differ in a constant.
            let may_fit = equations.iter().all(|(arg, value)| arg.constant().is_none_or(|constant| constant == *value));
            Ok(may_fit && !bind::solve(&family.variables, &[], &equations, 1, &model.limits)?.is_empty())
        }
        Member::Instances(_) => Ok(false),
    };
    let (mut declared, mut implicit) = (SmallVec::new(), None);
    for (action, id) in model.actions.iter().zip((0..).map(ActionId)) {
        for member in &action.members {
            if is_member(member)? {
                if action.implicit {
                    implicit = implicit.or(Some(id))
                } else {
                    declared.push(id)
                }
                break;
            }
        }
    }
    Ok(if declared.is_empty() { implicit.into_iter().collect() } else { declared })
}
