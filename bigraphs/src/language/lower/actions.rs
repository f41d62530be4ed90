//! The actions of an MDP, in both dialects.

use std::cell::OnceCell;

use hashbrown::{HashMap, HashSet};

use super::expressions::known;
use super::{Evaluator, Frame, Outcome};
use crate::language::program::{DeclarationId, Sort};
use crate::language::syntax::tree::{Call, Expression, Word};
use crate::language::{Action, Family, Member, PriorityClass, Rule, limits};
use crate::structure::{Name, Value};
use base::source::Diagnostic;

impl Evaluator<'_> {
    /// Those of one name are one action.
    pub(super) fn declared_actions(&mut self) -> Outcome<Vec<Action>> {
        let (program, file) = (self.program, &self.program.file);
        let blocks = self.each(&file.action_blocks, |this, block| {
            let current =
                block.rules.iter().map(|&position| DeclarationId::new(position)).filter(|&id| program.is_current(id));
            let members = current.map(|id| Member::All(program.declaration(id).name.name.clone())).collect();
            this.action(&block.name, block.reward.as_ref(), members).map(|action| (&block.name, action))
        });
        let groups = self.each(file.system.actions.iter().flatten(), |this, group| {
            let members = this.each(&group.members, Self::member)?.into_iter().flatten().collect();
            this.action(&group.name, group.reward.as_ref(), members).map(|action| (&group.name, action))
        });
        let (mut actions, mut positions) = (Vec::<Action>::new(), HashMap::new());
        for (word, action) in blocks?.into_iter().chain(groups?) {
            let position = *positions.entry(&word.name).or_insert(actions.len());
            let Some(earlier) = actions.get_mut(position) else {
                actions.push(action);
                continue;
            };
            if earlier.reward.is_some() && action.reward.is_some() && earlier.reward != action.reward {
                return self.fail(&word.span, format!("the action `{}` already has another reward", word.name));
            }
            self.warn(Diagnostic::at(&word.span, format!("these rules join the earlier action `{}`", word.name)));
            earlier.reward = earlier.reward.take().or(action.reward);
            earlier.members.extend(action.members);
        }
        Ok(actions)
    }

    fn action(&mut self, name: &Word, reward: Option<&Expression>, members: Vec<Member>) -> Outcome<Action> {
        self.set_variables(Vec::new());
        let reward = reward.map(|written| {
            let reward = known(self.float_operand(written, Frame::TOP)?)?;
            self.reward(&reward, &name.name, &written.span)
        });
        Ok(Action { name: name.name.clone(), reward: reward.transpose()?, members, implicit: false })
    }

    fn member(&mut self, call: &Call) -> Outcome<Option<Member>> {
        let name = &call.name.name;
        if !self.program.last(name).is_some_and(|(_, declaration)| Sort::Rule.admits(&declaration.body)) {
            if self.warnings.len() < limits::MESSAGES {
                let warning = Diagnostic::at(
                    &call.name.span,
                    format!("no rule is called `{name}`, so it is left out of the action"),
                );
                self.warn(warning.suggesting(name, self.program.names_of(Sort::Rule)));
            }
            return Ok(None);
        }
        if call.args.is_empty() {
            return Ok(Some(Member::All(name.clone())));
        }
        self.enter(call)?;
        let (family, ..) = self.family(call, Sort::Rule)?;
        self.check_arguments(&family, call)?;
        Ok(Some(Member::Instances(family)))
    }

    /// An action for each rule of an ordinary class that may have an instance in no other.
    pub(super) fn implicit_actions(&mut self, actions: &[Action], classes: &[PriorityClass]) -> Vec<Action> {
        let (mut whole, mut partial) = (HashSet::new(), HashMap::<Name, Coverage>::new());
        for member in actions.iter().flat_map(|action| &action.members) {
            match member {
                Member::All(name) => drop(whole.insert(name)),
                Member::Instances(family) => partial.entry(family.name.clone()).or_default().families.push(family),
            }
        }
        let (mut implicit, mut effort) = (Vec::new(), 100 * limits::SAMPLES);
        for Rule { family, span, .. } in
            classes.iter().filter(|class| !class.instantaneous).flat_map(|class| &class.rules)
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
                self.warn(Diagnostic::at(span, message));
            }
            whole.insert(name);
            implicit.push(Action {
                name: name.clone(),
                reward: None,
                members: vec![Member::All(name.clone())],
                implicit: true,
            });
        }
        implicit
    }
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
        if self.families.iter().take(limits::SAMPLES).any(|other| *other == family) {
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
