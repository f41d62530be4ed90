//! Makes the instances of a rule for the values that an embedding has revealed.

use smallvec::SmallVec;

use super::bind::{self, Positions};
use super::instance::{ActionId, Extras, Instance, Verdict};
use super::predicate::Test;
use super::priority::RuleId;
use super::reactions::{Reactions, reward};
use crate::engine::{Count, LabelMemo, NodeLabel, NodeLabelId, OpenLabel, Reading};
use crate::language::{Member, Rule};
use crate::structure::{Amount, ArithmeticError, Value};
use base::{Kind, Stop};

type Labels = SmallVec<[NodeLabelId; 4]>;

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
    labels: Labels,
    tested: usize,
    verdict: Verdict,
    /// What is wrong, if that is the verdict.
    fault: Option<String>,
    /// Whether the verdict is that of a guard. Then no weight is evaluated.
    ends_at_guard: bool,
    is_due: bool,
}

impl Reactions {
    /// Gives `add` an instance for each branch of a rule, also for those of weight zero, or none if a guard is false.
    pub(super) fn instantiate(
        &self,
        first: RuleId,
        positions: &[u64],
        (revealed, reading): (&[NodeLabel], &Reading),
        memo: &mut LabelMemo,
        mut add: impl FnMut(Instance),
    ) -> Result<(), Stop> {
        let (rule, tests) = (self.rule(first), self.conditions(first));
        let variables = bind::variables(&rule.family, positions, reading);
        let valued = Valued { reactions: self, first, variables: &variables, revealed };
        let list = valued.if_list(&reading.clocks);
        let may_fail = tests[..list.tested].iter().any(Test::has_guard);
        if list.verdict == Verdict::Refused && !may_fail {
            return Ok(());
        }
        let keeps_variables = !reading.found.is_empty() || tests.iter().any(Test::is_guarded);
        let kept = if keeps_variables { &variables[..] } else { &[] };
        let instance = |branch: RuleId, labels: &mut Labels, share: &Count, verdict, fault: Option<&str>| {
            // The labels of a reactum that is not evaluated are never read.
            while labels.len() < self.rewrite(branch).open_labels().len() {
                labels.push(NodeLabel::REGION.id);
            }
            list.labels.iter().for_each(|&label| labels.push(label));
            let extras = || Extras { variables: kept.into(), share: share.clone(), fault: fault.unwrap_or("").into() };
            Instance {
                positions: Positions::from_slice(positions),
                labels: labels[..].into(),
                tested: list.tested as u32,
                verdict,
                is_due: list.is_due,
                extras: (!kept.is_empty() || *share != Count::ONE || fault.is_some()).then(|| Box::new(extras())),
                ..Instance::plain(branch)
            }
        };
        if list.ends_at_guard {
            add(instance(first, &mut Labels::new(), &Count::ONE, list.verdict, list.fault.as_deref()));
            return Ok(());
        }
        let chooses = self.model.kind == Kind::Mdp && !self.is_instantaneous(first);
        let actions = if chooses { self.actions(rule, &variables)? } else { SmallVec::new() };
        let (share, rewards, mut leads) = (valued.share()?, self.check_rewards(first, &actions, &variables), true);
        for branch in (first.index()..first.index() + rule.branch.count).map(RuleId::new) {
            let mut labels = Labels::new();
            let ((weight, weight_error), fault) = match self.weight(branch, &variables) {
                Ok(zero @ (0.0, _)) => (zero, None),
                Ok(weight) => (weight, valued.reactum(branch, memo, &mut labels).and(rewards.clone()).err()),
                Err(fault) => ((1.0, 0.0), Some(fault)),
            };
            let (verdict, fault) = match (list.verdict, &fault) {
                (Verdict::Enabled, Some(_)) => (Verdict::Fault, fault.as_deref()),
                (verdict, _) => (verdict, list.fault.as_deref()),
            };
            let instance = instance(branch, &mut labels, &share, verdict, fault);
            add(Instance { weight, weight_error, actions: actions[..].into(), leads, ..instance });
            leads &= weight == 0.0;
        }
        if leads && may_fail {
            add(instance(first, &mut Labels::new(), &Count::ONE, Verdict::Refused, None));
        }
        Ok(())
    }

    /// The weight of a branch and its relative error, or else what is wrong with it.
    pub(super) fn weight(&self, rule: RuleId, variables: &[Value]) -> Result<(f64, f64), String> {
        let written = &self.rule(rule).weight;
        let amount = match written.small_amount(variables) {
            Some(0.0) => Amount::Zero,
            Some(value) => Amount::Positive { value, error: 0.0 },
            None => {
                let weight = written.eval(variables).map_err(|error| unevaluable(&error))?;
                weight.amount().map_err(|problem| format!("has the weight {weight}, which {problem}"))?
            }
        };
        match amount {
            Amount::Zero | Amount::Indistinct => Ok((0.0, 0.0)),
            _ if self.is_instantaneous(rule) => Ok((1.0, 0.0)),
            Amount::Infinite => Err("has an infinite weight, which only an instantaneous rule may have".into()),
            Amount::Positive { .. } if self.model.kind == Kind::Lts => Ok((1.0, 0.0)),
            Amount::Positive { value, error } => Ok((value, error)),
        }
    }

    /// The actions that an instance of an ordinary rule is in.
    fn actions(&self, rule: &Rule, variables: &[Value]) -> Result<SmallVec<[ActionId; 2]>, Stop> {
        let arguments = std::cell::LazyCell::new(|| rule.family.arguments(variables));
        let is_member = |member: &Member| match member {
            Member::All(name) => Ok(*name == rule.family.name),
            Member::Instances(family) if family.name == rule.family.name => {
                let Ok(arguments) = &*arguments else { return Ok(false) };
                let equations: SmallVec<[_; 4]> = family.args.iter().zip(arguments).collect();
                // Most members of an action for each value differ in a constant.
                let may_fit =
                    equations.iter().all(|(arg, value)| arg.constant().is_none_or(|constant| constant == *value));
                Ok(may_fit && !bind::solve(&family.variables, &[], &equations, 1, self.limits())?.is_empty())
            }
            Member::Instances(_) => Ok(false),
        };
        let (mut declared, mut implicit) = (SmallVec::new(), None);
        for &(id, member) in self.members.get(&rule.family.name).into_iter().flatten() {
            let action = &self.model.actions[id.index()];
            if declared.last() != Some(&id) && is_member(&action.members[member])? {
                if action.implicit { implicit = implicit.or(Some(id)) } else { declared.push(id) }
            }
        }
        Ok(if declared.is_empty() { implicit.into_iter().collect() } else { declared })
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
        let mut list =
            IfList { labels: SmallVec::new(), tested: 0, verdict, fault: None, ends_at_guard: false, is_due: false };
        let mut guards = self.reactions.rule(self.first).guards.iter().peekable();
        let fault = |error, list| IfList { verdict: Verdict::Fault, fault: Some(unevaluable(&error)), ..list };
        loop {
            while let Some(written) = guards.next_if(|guard| guard.after <= list.tested) {
                let list = match written.guard.holds(self.variables, clocks) {
                    Ok(true) => {
                        list.is_due |= written.deadline.iter().any(|it| it.holds(self.variables, clocks) == Ok(true));
                        continue;
                    }
                    Ok(false) => IfList { verdict: Verdict::Refused, ..list },
                    Err(error) => fault(error, list),
                };
                return IfList { ends_at_guard: true, ..list };
            }
            let Some(test) = tests.get(list.tested) else { return list };
            for open in test.open_labels() {
                match self.known(open).map_or_else(|| open.expect(self.variables, self.reactions.labels()), Ok) {
                    Ok(label) => list.labels.push(label.id),
                    Err(error) => return fault(error, list),
                }
            }
            list.tested += 1;
        }
    }

    /// Adds the open labels of a branch.
    fn reactum(&self, branch: RuleId, memo: &mut LabelMemo, labels: &mut Labels) -> Result<(), String> {
        let table = self.reactions.labels();
        for open in self.reactions.rewrite(branch).open_labels() {
            let label = self.known(open).map_or_else(|| memo.close(open, self.variables, table), Ok);
            labels.push(label.map_err(|error| unevaluable(&error))?.id);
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
