//! Members of a rule family, made when a match first reveals them.

use smallvec::SmallVec;

use super::bind::{self, Positions};
use super::{Reactions, RuleId};
use crate::engine::{Count, Embedding, Label, Pattern, Rewriter, State};
use crate::language::{Member, Model, Rule};
use crate::structure::{Amount, ArithmeticError, Value};
use base::Kind;
use base::index_type;
use base::source::Diagnostic;

index_type!(
    /// Which id an instance gets depends on the threads, so ids must not decide any order.
    InstanceId
);
index_type!(
    /// A position in [`Model::actions`].
    ActionId
);

pub struct Instance {
    pub rule: RuleId,
    pub positions: Positions,
    /// In a transition system it is 1 or 0.
    pub weight: f64,
    /// The relative error of the weight, beyond one rounding.
    pub weight_error: f64,
    /// The occurrences that one node and edge map makes.
    pub share: Count,
    /// Empty unless the model is an MDP and the rule is in an ordinary class.
    pub actions: SmallVec<[ActionId; 2]>,
    /// The open labels of the reactum, and then those of each condition.
    pub(super) labels: Box<[Label]>,
    /// Why it cannot be applied. This is an error only if it is enabled.
    pub(super) fault: Option<Box<str>>,
    /// Its conditions cannot even be tested.
    pub(super) broken: bool,
}

impl Instance {
    pub(super) fn new(reactions: &Reactions, id: RuleId, positions: Positions, found: &[Label]) -> Self {
        let (rule, compiled) = (reactions.rule(id), &reactions.rules[id.index()]);
        let variables = bind::values(&rule.family.variables, &positions);
        let (mut fault, mut broken) = (None, false);
        let redex = compiled.rewrite.redex();
        let mut labels = Vec::new();
        let conditions = compiled.tests.iter().flat_map(|test| test.open_labels()).map(|open| (open, true));
        for (open, in_condition) in compiled.rewrite.open_labels().iter().map(|open| (open, false)).chain(conditions) {
            // One that the match has found already needs no turn at the table that all threads share.
            let known = redex.open_labels().iter().position(|other| other.is_written_like(open));
            let label = known.map_or_else(|| open.close(&variables, reactions.labels()), |index| Ok(found[index]));
            labels.push(label.unwrap_or_else(|error| {
                (fault, broken) = (Some(unevaluable(&error)), broken || in_condition);
                Label::REGION
            }));
        }
        let (weight, weight_error) = weight(reactions, id, &variables).unwrap_or_else(|problem| {
            fault = Some(problem);
            (1.0, 0.0)
        });
        let share = || redex.symmetries(found).inverse();
        let share = if has_coincidence(redex, found) { share() } else { compiled.share.get_or_init(share).clone() };
        let chooses = reactions.model().kind == Kind::Mdp && !reactions.is_instantaneous(id);
        let actions = if chooses { actions(reactions.model(), rule, &variables) } else { SmallVec::new() };
        Self {
            rule: id,
            positions,
            weight,
            weight_error,
            share,
            actions,
            labels: labels.into(),
            fault: fault.map(Into::into),
            broken,
        }
    }

    /// Rewrites the state. After an error it is as before.
    #[inline]
    pub fn apply(
        &self,
        reactions: &Reactions,
        rewriter: &mut Rewriter,
        state: &mut State,
        at: Embedding,
    ) -> Result<(), Diagnostic> {
        let before = state.mark();
        rewriter.apply(state, reactions.rewrite(self.rule), at, &self.labels).map_err(|error| {
            state.undo_to(before);
            reactions.fault(self.rule, format!("the rule `{}` {error}", self.name(reactions)), state)
        })
    }

    /// Its actions, or a single `None` if it has none.
    #[inline]
    pub fn actions_or_none(&self) -> impl Iterator<Item = Option<ActionId>> {
        self.actions.iter().copied().map(Some).chain(self.actions.is_empty().then_some(None))
    }

    /// Such as `move(1, "a")`.
    pub fn name(&self, reactions: &Reactions) -> String {
        bind::name(&reactions.rule(self.rule).family, &self.positions)
    }

    /// Takes the weight that the model now gives it. False if that is faulty, or only one of the two is zero.
    pub(super) fn reweigh(&mut self, reactions: &Reactions) -> bool {
        let variables = bind::values(&reactions.rule(self.rule).family.variables, &self.positions);
        let (Ok(new), was_positive) = (weight(reactions, self.rule, &variables), self.weight > 0.0) else {
            return false;
        };
        (self.weight, self.weight_error) = new;
        was_positive == (self.weight > 0.0)
    }

    pub fn exact_weight(&self, reactions: &Reactions) -> Option<dashu::rational::RBig> {
        let rule = reactions.rule(self.rule);
        match reactions.model().kind {
            Kind::Lts => Some(1.into()),
            _ => rule.weight.eval(&bind::values(&rule.family.variables, &self.positions)).ok()?.rational(),
        }
    }
}

fn unevaluable(error: &ArithmeticError) -> String {
    format!("cannot be evaluated: {error}")
}

/// The weight with its error.
fn weight(reactions: &Reactions, rule: RuleId, variables: &[Value]) -> Result<(f64, f64), String> {
    let weight = reactions.rule(rule).weight.eval(variables).map_err(|error| unevaluable(&error))?;
    match weight.amount().map_err(|problem| format!("has the weight {weight}, which {problem}"))? {
        Amount::Zero | Amount::Indistinct => Ok((0.0, 0.0)),
        _ if reactions.is_instantaneous(rule) => Ok((1.0, 0.0)),
        Amount::Infinite => Err("has an infinite weight, which only an instantaneous rule may have".into()),
        Amount::Positive { .. } if reactions.model().kind == Kind::Lts => Ok((1.0, 0.0)),
        Amount::Positive { value, error } => Ok((value, error)),
    }
}

/// Whether labels that are written differently have come out equal, which may add symmetries.
fn has_coincidence(redex: &Pattern, found: &[Label]) -> bool {
    found.iter().enumerate().any(|(index, label)| found[..index].contains(label) || redex.has_fixed_label(*label))
}

fn actions(model: &Model, rule: &Rule, variables: &[Value]) -> SmallVec<[ActionId; 2]> {
    let is_member = |member: &Member| match member {
        Member::All(name) => *name == rule.family.name,
        Member::Instances(family) => {
            family.name == rule.family.name
                && rule.family.arguments(variables).is_ok_and(|arguments| {
                    !bind::solve(&family.variables, &family.args.iter().zip(&arguments).collect::<Vec<_>>(), 1)
                        .is_empty()
                })
        }
    };
    let having = |implicit: bool| {
        let actions = model.actions.iter().enumerate().filter(move |(_, action)| action.implicit == implicit);
        actions.filter(|(_, action)| action.members.iter().any(is_member)).map(|(index, _)| ActionId::new(index))
    };
    let declared: SmallVec<_> = having(false).collect();
    if declared.is_empty() { having(true).take(1).collect() } else { declared }
}
