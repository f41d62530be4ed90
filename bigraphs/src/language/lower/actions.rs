//! The actions of an MDP: joining those of one name, and making those that the model leaves implicit.

use std::cell::OnceCell;

use hashbrown::{HashMap, HashSet};

use crate::language::family::Family;
use crate::language::items::{Action, Member, PriorityClass, Rule};
use crate::language::maximum;
use crate::language::reporter::{Fallible, Reporter};
use crate::structure::{Name, Value};
use base::source::{Diagnostic, Span};

/// Makes one action of all that have the same name. Each comes with the place of its name.
pub fn join_actions<'a>(
    declared: impl Iterator<Item = (&'a Span, Action)>,
    reporter: &Reporter,
) -> Fallible<Vec<Action>> {
    let (mut actions, mut positions) = (Vec::<Action>::new(), HashMap::new());
    for (span, action) in declared {
        let position = *positions.entry(action.name.clone()).or_insert(actions.len());
        let Some(earlier) = actions.get_mut(position) else {
            actions.push(action);
            continue;
        };
        if earlier.each != action.each {
            return reporter
                .fail(span, format!("the action `{}` is declared both with `each` and without", action.name));
        }
        if earlier.varying_reward.is_some() || action.varying_reward.is_some() {
            let message = format!("the reward of `{}` has variables, so all its rules stand in one list", action.name);
            return reporter.fail(span, message);
        }
        if earlier.reward.is_some() && action.reward.is_some() && earlier.reward != action.reward {
            return reporter.fail(span, format!("the action `{}` already has another reward", action.name));
        }
        reporter.warn(Diagnostic::at(span, format!("these rules join the earlier action `{}`", action.name)));
        earlier.reward = earlier.reward.take().or(action.reward);
        earlier.members.extend(action.members);
    }
    Ok(actions)
}

/// An action for each rule of an ordinary class that may have an instance in no other.
pub fn implicit_actions(actions: &[Action], classes: &[PriorityClass], reporter: &Reporter) -> Vec<Action> {
    let (mut whole, mut partial) = (HashSet::new(), HashMap::<Name, Coverage>::new());
    for member in actions.iter().flat_map(|action| &action.members) {
        match member {
            Member::All(name) => drop(whole.insert(name)),
            Member::Instances(family) => partial.entry(family.name.clone()).or_default().families.push(family),
        }
    }
    let (mut implicit, mut effort) = (Vec::new(), 100 * maximum::SAMPLES);
    for Rule { family, span, .. } in classes.iter().filter(|class| !class.instantaneous).flat_map(|class| &class.rules)
    {
        let name = &family.name;
        if whole.contains(name) {
            continue;
        }
        let message = match partial.get(name).map(|coverage| coverage.gap(family, &mut effort)) {
            None => Some(format!("the rule `{name}` is in no action, so it forms an action of its own")),
            Some(Gap::At(arguments)) => Some(format!(
                "`{}` is in no action, so it goes in an action `{name}`",
                family.instance_name(&arguments)
            )),
            Some(Gap::Unknown) => None,
            Some(Gap::Nowhere) => continue,
        };
        if let Some(message) = message {
            reporter.warn(Diagnostic::at(span, message));
        }
        whole.insert(name);
        implicit.push(Action { implicit: true, ..Action::new(name, vec![Member::All(name.clone())]) });
    }
    implicit
}

/// The instances of one rule that actions name.
#[derive(Default)]
struct Coverage<'a> {
    families: Vec<&'a Family>,
    /// The arguments of each, listed when first needed. `None` if there are too many.
    instances: OnceCell<Option<HashSet<Vec<Value>>>>,
}

/// Where a family has an instance that no action names.
enum Gap {
    Nowhere,
    At(Vec<Value>),
    /// There are too many instances to tell.
    Unknown,
}

impl Coverage<'_> {
    fn gap(&self, family: &Family, effort: &mut usize) -> Gap {
        if self.families.iter().take(maximum::SAMPLES).any(|other| *other == family) {
            return Gap::Nowhere;
        }
        let covered = self.instances.get_or_init(|| {
            let lists: Option<Vec<_>> = self.families.iter().map(|family| instances(family, effort)).collect();
            Some(lists?.into_iter().flatten().collect())
        });
        match covered.as_ref().and_then(|covered| Some((covered, instances(family, effort)?))) {
            Some((covered, all)) => all.into_iter().find(|one| !covered.contains(one)).map_or(Gap::Nowhere, Gap::At),
            None => Gap::Unknown,
        }
    }
}

/// The arguments of each instance, unless there are more than `effort` allows.
fn instances(family: &Family, effort: &mut usize) -> Option<Vec<Vec<Value>>> {
    let count =
        family.variables.iter().try_fold(1, |count: usize, domain| count.checked_mul(domain.len().try_into().ok()?))?;
    *effort = effort.checked_sub(count.checked_mul(family.args.len())?)?;
    family.combinations().map(|values| family.arguments(&values).ok()).collect()
}
