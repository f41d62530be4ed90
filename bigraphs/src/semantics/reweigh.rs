//! Gives compiled rules the weights and rewards of another model, so that a sweep can keep its states.

use std::sync::Arc;

use super::each::Comparisons;
use super::instance::{Instance, Verdict};
use super::reactions::Reactions;
use crate::language::{Action, Invariant, Member, Model, Rule};

impl Reactions {
    /// Takes the weights and rewards of another model. If the answer is false, that model may have other states,
    /// choices or transitions, and these reactions are of no further use. `compared` has the choices whose weights and
    /// rewards have decided whether they are merged.
    pub fn reweigh(&mut self, model: Arc<Model>, compared: &Comparisons) -> bool {
        if !has_same_rules(&self.model, &model) {
            return false;
        }
        let merged = compared.partition(self);
        self.model = model;
        let Some(mut instances) = Arc::into_inner(std::mem::take(&mut self.instances)) else { return false };
        let same = instances.change_all(|instance| self.reweigh_instance(instance));
        self.instances = Arc::new(instances);
        same && compared.partition(self) == merged
    }

    /// Gives an instance the weight that the model now has for it. False if that or a reward is faulty, or if just one
    /// of the old and the new weight is zero.
    fn reweigh_instance(&self, instance: &mut Instance) -> bool {
        let (variables, was_positive) = (self.variables(instance), instance.weight > 0.0);
        if was_positive && instance.verdict != Verdict::Enabled {
            // It has taken no step, for reasons in which weights play no part.
            return true;
        }
        let Ok(new) = self.weight(instance.rule, &variables) else { return false };
        (instance.weight, instance.weight_error) = new;
        was_positive == (instance.weight > 0.0)
            && (!was_positive || self.check_rewards(instance.rule, &instance.actions, &variables).is_ok())
    }
}

/// Whether two models agree in all but weights, rewards and predicates. The signature has the caps of the clocks.
fn has_same_rules(one: &Model, other: &Model) -> bool {
    let has_whole_members =
        one.actions.iter().flat_map(|action| &action.members).all(|member| matches!(member, Member::All(_)));
    let same_rule = |a: &Rule, b: &Rule| {
        (&a.family.name, &a.family.variables, &a.variables, a.branch)
            == (&b.family.name, &b.family.variables, &b.variables, b.branch)
            && (&a.redex, &a.reactum, &a.instantiation) == (&b.redex, &b.reactum, &b.instantiation)
            && (&a.conditions, &a.guards, &a.resets) == (&b.conditions, &b.guards, &b.resets)
            && (a.family.args == b.family.args || has_whole_members)
    };
    let same_action =
        |a: &Action, b: &Action| (&a.name, &a.members, a.implicit, a.each) == (&b.name, &b.members, b.implicit, b.each);
    let same_invariant = |a: &Invariant, b: &Invariant| {
        (&a.family.variables, &a.pattern, &a.bounds) == (&b.family.variables, &b.pattern, &b.bounds)
    };
    (one.kind, &one.signature, &one.init) == (other.kind, &other.signature, &other.init)
        && all_equal(&one.actions, &other.actions, same_action)
        && all_equal(one.timing.as_slice(), other.timing.as_slice(), |a, b| {
            all_equal(&a.invariants, &b.invariants, same_invariant)
        })
        && all_equal(&one.classes, &other.classes, |a, b| {
            a.instantaneous == b.instantaneous && all_equal(&a.rules, &b.rules, same_rule)
        })
}

fn all_equal<T>(one: &[T], other: &[T], equal: impl Fn(&T, &T) -> bool) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(a, b)| equal(a, b))
}
