//! The actions of an MDP as the model declares them: in blocks, in the system's list, for each embedding or value.

use super::Passes;
use crate::language::family::{Domain, Family};
use crate::language::items::{Action, Member, PriorityClass};
use crate::language::lower::{self, ClockUses};
use crate::language::maximum;
use crate::language::names::tree::{self, Binding, Body, Call, Expression, Postfix, Reference, Word};
use crate::language::names::{DeclarationId, Epoch, Expected};
use crate::language::reporter::Fallible;
use crate::structure::{Expr, Value};
use base::Kind;
use base::source::Diagnostic;

/// A domain in the heading of an action, with its value for the time being.
type Fixed<'a> = (DeclarationId, &'a Reference, Value);

impl Passes<'_> {
    /// The actions of both dialects: `action` blocks, and the list in the system block.
    pub(super) fn actions(&mut self, classes: &[PriorityClass]) -> Fallible<Vec<Action>> {
        let (program, reporter) = (self.program, self.reporter);
        let blocks = reporter.each(&program.action_blocks, |block| {
            let rules = block.rules.iter().map(|&position| DeclarationId::new(position));
            let current = rules.filter(|&id| program.is_current(id));
            let members = current.map(|id| Member::All(program.declaration(id).name.name.clone())).collect();
            self.checker.clear_variables();
            Ok((&block.name.span, self.rewarded(Action::new(&block.name.name, members), block.reward.as_ref(), &[])?))
        });
        let listed = reporter.each(program.system.actions.iter().flatten(), |listed| {
            let actions = self.listed_actions(listed)?;
            actions.iter().try_for_each(|action| self.check_no_clock_in_reward(action, listed, classes))?;
            Ok(actions.into_iter().map(|action| (&listed.name.span, action)))
        });
        let mut declared = blocks?.into_iter().chain(listed?.into_iter().flatten()).peekable();
        let first = declared.peek().map(|(span, _)| *span);
        let mut actions = lower::join_actions(declared, reporter)?;
        if program.system.kind.is_none_or(|kind| kind == Kind::Mdp) {
            actions.extend(lower::implicit_actions(&actions, classes, reporter));
            return Ok(actions);
        }
        if let Some(span) = first {
            let warning = Diagnostic::at(span, "actions and their rewards play no part in this kind of system");
            reporter.warn(warning.with_help("for an MDP, start the system block with `begin abrs` or `begin nbrs`"));
        }
        Ok(Vec::new())
    }

    /// One action for each combination of the values of the domains in its heading.
    fn listed_actions(&mut self, listed: &tree::Action) -> Fallible<Vec<Action>> {
        let (Word { name, span }, reporter) = (&listed.name, self.reporter);
        self.check_reward_variables(listed)?;
        let (ids, variables): (Vec<_>, Vec<_>) = reporter
            .each(&listed.domains, |domain| {
                let id = self.program.expect(domain, Expected::Constant, Epoch::LAST, reporter)?;
                Ok((id, Domain::clone(&*self.checker.domain(id)?)))
            })?
            .into_iter()
            .unzip();
        if variables.iter().fold(1, |count, domain| domain.len().saturating_mul(count)) > maximum::SHAPES as u64 {
            let error = Diagnostic::at(span, format!("`{name}` passes the limit of 50,000 actions in one heading"));
            return Err(reporter.error(error.with_help("`each` lets a strategy choose among any number of instances")));
        }
        let family = Family { name: name.clone(), args: Vec::new(), variables };
        let action = |values: Vec<Value>| {
            let own_name = family.export_name(&values).into();
            let fixed: Vec<_> =
                ids.iter().zip(&listed.domains).zip(values).map(|((id, at), it)| (*id, at, it)).collect();
            let members = reporter.each(&listed.members, |call| self.member(call, &fixed))?;
            let members = members.into_iter().flatten().collect();
            self.checker.clear_variables();
            self.fix_domains(&fixed)?;
            let action = Action { name: own_name, each: listed.each, ..Action::new(name, members) };
            self.rewarded(action, listed.reward.as_ref(), &listed.variables)
        };
        family.combinations().map(action).collect()
    }

    fn fix_domains(&mut self, fixed: &[Fixed]) -> Fallible<()> {
        fixed.iter().try_for_each(|(id, at, value)| self.checker.fix_domain(*id, at, value.clone()))
    }

    /// `variables` are those that the reward may use.
    fn rewarded(&mut self, action: Action, reward: Option<&Expression>, variables: &[Word]) -> Fallible<Action> {
        let Some(written) = reward else { return Ok(action) };
        Ok(match self.checker.reward(written, variables)? {
            Expr::Constant(value) => {
                Action { reward: Some(lower::reward(&value, &action.name, &written.span, self.reporter)?), ..action }
            }
            expr => {
                let names = variables.iter().map(|word| word.name.clone()).collect();
                Action { varying_reward: Some((expr, names)), ..action }
            }
        })
    }

    /// Reports a name in the reward that is no constant, but a variable that the reward cannot see.
    fn check_reward_variables(&self, listed: &tree::Action) -> Fallible<()> {
        let finds = |call: &Call, name: &str| match self.program.find(&call.name, Epoch::LAST).map(|(_, it)| &it.body) {
            Some(Body::React(rule)) => Some(rule.variables.iter().any(|word| *word.name == *name)),
            _ => None,
        };
        for item in listed.reward.iter().flat_map(|reward| &reward.postfix) {
            let Postfix::Name(Reference { name, span, binding: Binding::Free }) = item else { continue };
            let member = |wanted| listed.members.iter().find(|call| finds(call, name) == Some(wanted));
            if self.given.values.contains_key(name) || member(true).is_none() {
                continue;
            }
            return Err(self.reporter.error(match member(false).filter(|_| listed.each) {
                Some(call) => {
                    let message = format!("the redex of `{}` does not bind the variable `{name}`", call.name.name);
                    Diagnostic::at(span, message)
                        .with_help("a reward may use only the variables that all its rules bind")
                }
                None => {
                    Diagnostic::at(span, format!("`{name}` is a variable, which only the reward of an `each` may use"))
                        .with_help(format!("to make each embedding a choice, write `each {}`", listed.name.name))
                }
            }));
        }
        Ok(())
    }

    fn check_no_clock_in_reward(
        &self,
        action: &Action,
        listed: &tree::Action,
        classes: &[PriorityClass],
    ) -> Fallible<()> {
        let Some(written) = listed.reward.as_ref().filter(|_| action.varying_reward.is_some()) else { return Ok(()) };
        let rules = classes.iter().flat_map(|class| &class.rules);
        rules.filter(|rule| listed.members.iter().any(|call| call.name.name == rule.family.name)).try_for_each(|rule| {
            let mut uses = ClockUses::new(self.signature, self.reporter);
            action.reward_for(rule).map_or(Ok(()), |reward| uses.reward(&reward, rule, &written.span))
        })
    }

    /// `None`, with a warning, if the call names no rule.
    fn member(&mut self, call: &Call, fixed: &[Fixed]) -> Fallible<Option<Member>> {
        let (name, span) = (&call.name.name, &call.name.span);
        if !self.program.find(&call.name, Epoch::LAST).is_some_and(|(_, it)| Expected::Rule.admits(&it.body)) {
            if self.reporter.takes_warning_at(span) {
                let warning =
                    Diagnostic::at(span, format!("no rule is called `{name}`, so it is left out of the action"));
                self.reporter.warn(warning.suggesting(name, self.program.names_of(Expected::Rule)));
            }
            return Ok(None);
        }
        if call.args.is_empty() {
            return Ok(Some(Member::All(name.clone())));
        }
        self.checker.start_family(call)?;
        self.fix_domains(fixed)?;
        Ok(Some(Member::Instances(self.rule_call(call)?.family)))
    }
}
