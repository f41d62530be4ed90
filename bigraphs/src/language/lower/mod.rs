//! The fourth pass: makes bigraphs, rules and predicates of what has been checked.
//!
//! It finds the mistakes that show only there: a redex that is not solid, sides that do not fit, and arithmetic that
//! fails in some instance of a family.

mod actions;
mod caps;
mod clocks;
mod expand;
mod validity;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

pub use actions::{implicit_actions, join_actions};
pub use caps::{Caps, check_decided, fit_state};
pub use clocks::ClockUses;
pub use expand::expand;
pub use validity::check_state;

use super::check::algebra::CheckedTerm;
use super::check::{
    CheckedBody, CheckedBranch, CheckedCall, CheckedFormula, CheckedItem, CheckedRule, GuardedTerm, SpatialTerm,
    arithmetic_work,
};
use super::family::{Domain, Family};
use super::items::{
    Branch, Condition, Guarded, Predicate, Rule, RuleGuard, Scope, Spatial, WrittenRule, indistinct_zero,
};
use super::maximum;
use super::names::tree::{self, React};
use super::reporter::{Fallible, Reporter};
use super::syntax::trimmed;
use super::wording::counted;
use crate::structure::{Amount, ArithmeticError, Bigraph, Expr, Function, Guard, Name, Relation, Value, VariableId};
use base::source::{Diagnostic, Span};

/// Whether a weight or reward may be `inf`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Infinity {
    Allowed,
    Refused,
}

pub struct Lowering<'a> {
    reporter: &'a Reporter<'a>,
    /// Each formula that has been lowered, by its address, so that what was shared stays shared. The entry keeps the
    /// formula alive, and with it the address.
    formulas: HashMap<*const SpatialTerm, (Arc<SpatialTerm>, Fallible<Arc<Spatial>>)>,
    /// How many more places all bigraphs together may have.
    pub places_left: usize,
    samples_left: usize,
}

impl<'a> Lowering<'a> {
    /// `bytes` is the length of the text, which raises the maximum of places.
    pub fn new(bytes: usize, reporter: &'a Reporter<'a>) -> Self {
        let (places_left, samples_left) = (maximum::PLACES + bytes, 20 * maximum::SAMPLES);
        Self { reporter, formulas: HashMap::new(), places_left, samples_left }
    }

    pub fn bigraph(&mut self, term: &CheckedTerm, span: &Span) -> Fallible<Bigraph> {
        self.reserve(term, span)?;
        expand(term, span, self.reporter)
    }

    /// Counts a term's bigraph against the maximum for all bigraphs together.
    pub fn reserve(&mut self, term: &CheckedTerm, span: &Span) -> Fallible<()> {
        let Some(left) = self.places_left.checked_sub(term.places().max(term.parts / 10)) else {
            return self.reporter.fail(span, "with this bigraph, the file passes the limit of 30 million nodes in all");
        };
        self.places_left = left;
        Ok(())
    }

    /// One rule for each branch.
    pub fn rule(&mut self, call: &CheckedCall, checked: CheckedRule, infinity: Infinity) -> Fallible<Vec<Rule>> {
        let CheckedRule { span, written, redex: left, branches, items, is_guarded } = checked;
        let (reporter, name, count) = (self.reporter, &call.family.name, branches.len());
        let found: Vec<_> = written.variables.iter().map(|word| word.name.clone()).collect();
        let redex = left.clone().and_then(|left| self.redex(call, written, &found, &left));
        let outcomes = reporter.each(&branches, |CheckedBranch { written: branch, reactum, weight, resets }| {
            let sides = left.clone().and_then(|left| {
                let right = reactum.clone()?;
                let map =
                    validity::instantiation(name, branch, &left, &right).map_err(|error| reporter.error(error))?;
                Ok((self.bigraph(&right, &branch.reactum.span)?, map))
            });
            let weight = weight.clone().and_then(|weight| {
                let (what, span) = (format!("the weight of `{name}`"), weight_span(branch));
                let check = |value: &Value| amount(value, &what, infinity, span, reporter).map(drop);
                if is_guarded { Ok(weight) } else { self.sample(call, &weight.expr, span, check).map(|()| weight) }
            });
            Ok((*branch, sides?, weight?, resets.clone()?))
        });
        let items = self.if_list(items, redex.as_ref().map_or(usize::MAX, |redex| redex.regions));
        let (redex, outcomes, (conditions, guards)) = (redex?, outcomes?, items?);
        self.sample_nodes(call, &redex, &written.redex.span)?;
        // Each further branch has a copy of the redex.
        (1..count).try_for_each(|_| self.reserve(&*left.clone()?, &written.redex.span))?;
        let (mut rules, redexes) = (Vec::new(), std::iter::repeat_n(redex, count));
        for ((branch, (reactum, instantiation), weight, resets), redex) in outcomes.into_iter().zip(redexes) {
            if !is_guarded && count == 1 {
                self.sample_nodes(call, &reactum, &branch.reactum.span)?;
            }
            let rule = Rule {
                family: call.family.clone(),
                span: span.clone(),
                variables: call.variable_names.iter().chain(&found).cloned().collect(),
                branch: Branch { index: rules.len(), count },
                redex,
                reactum,
                instantiation,
                weight: weight.expr.clone(),
                untruncated_weight: weight.untruncated.clone(),
                conditions: conditions.clone(),
                guards: guards.clone(),
                resets,
                written: written_rule(written, branch, &guards),
            };
            // A weight that has variables is doubted only for an instance that a state calls for.
            let first: Vec<Value> = rule.family.variables.iter().map(|domain| domain.get(0)).collect();
            match weight.expr.constant().filter(|_| !call.standalone).and_then(|_| rule.doubt_weight(&first)) {
                Some(warning) => reporter.warn(warning),
                None => weight.warn_if_truncated(weight_span(branch), reporter),
            }
            rules.push(rule);
        }
        Ok(rules)
    }

    fn redex(&mut self, call: &CheckedCall, written: &React, found: &[Name], term: &CheckedTerm) -> Fallible<Bigraph> {
        let span = &written.redex.span;
        let redex = self.bigraph(term, span)?;
        validity::check_solid(&call.family.name, written, &redex)
            .and_then(|()| validity::check_found(&redex, call.variable_names.len(), found, span))
            .map_err(|error| self.reporter.error(error))?;
        Ok(redex)
    }

    /// `regions` is the number that the redex has.
    fn if_list(
        &mut self,
        items: Vec<Fallible<CheckedItem>>,
        regions: usize,
    ) -> Fallible<(Vec<Condition>, Vec<RuleGuard>)> {
        let (mut conditions, mut guards) = (Vec::new(), Vec::new());
        self.reporter.each(items, |item| {
            let (guard, deadline, span) = match item? {
                CheckedItem::Condition(written, test) => {
                    return self.condition(written, test, regions).map(|condition| conditions.push(condition));
                }
                CheckedItem::Guard(guard, span) => (guard, None, span),
                CheckedItem::Deadline(guard, span) => {
                    let reached = match guard.clone() {
                        Guard::Clock(clock, _, time) => Guard::Clock(clock, Relation::AtLeast, time),
                        Guard::Compare(_, clock, time) => Guard::Compare(Relation::AtLeast, clock, time),
                        other => other,
                    };
                    (guard, Some(reached), span)
                }
            };
            guards.push(RuleGuard { guard, after: conditions.len(), deadline, span: trimmed(&span) });
            Ok(())
        })?;
        Ok((conditions, guards))
    }

    fn condition(&mut self, written: &tree::Condition, test: CheckedBody, regions: usize) -> Fallible<Condition> {
        let predicate = self.predicate(test, Some(regions), &written.span)?;
        if matches!(predicate, Predicate::Spatial(_)) && written.scope != Scope::State {
            let message = "a spatial formula, or a pattern with `@`, can be tested only `in state`";
            return self.reporter.fail(&written.span, message);
        }
        Ok(Condition { negated: written.negated, scope: written.scope, predicate })
    }

    /// `regions` is the number that the redex has, if the predicate is the condition of a rule.
    pub fn predicate(&mut self, body: CheckedBody, regions: Option<usize>, span: &Span) -> Fallible<Predicate> {
        let checked = match body {
            CheckedBody::Term(term) if term.literal().is_some() => CheckedFormula::pattern(term, span),
            CheckedBody::Term(term) => return Ok(Predicate::Pattern(Arc::new(self.bigraph(&term, span)?))),
            CheckedBody::Guarded(pattern) if pattern.bigraph.0.literal().is_some() => CheckedFormula::guarded(*pattern),
            CheckedBody::Guarded(pattern) => return Ok(Predicate::Guarded(Arc::new(self.guarded(&pattern)?))),
            CheckedBody::Formula(formula) => formula,
        };
        let formula = self.formula(&checked)?;
        let problem = match (checked.region, regions) {
            (Some(region), None) => format!("this uses `redex({region})`, so it can serve only in a rule's condition"),
            (Some(region), Some(regions)) if region >= regions => {
                let has = counted(regions, "region");
                format!("this uses `redex({region})`, but the redex has {has}, counted from 0")
            }
            _ => return Ok(Predicate::Spatial(formula)),
        };
        self.reporter.fail(span, problem)
    }

    /// `B` is a bigraph, or a pointer to one.
    pub fn guarded<B: From<Bigraph>>(&mut self, pattern: &GuardedTerm) -> Fallible<Guarded<B>> {
        let Guarded { bigraph: (term, _), guard, first, variables, span } = pattern.clone();
        let bigraph = self.bigraph(&term, &span)?;
        validity::check_found(&bigraph, first, &variables, &span).map_err(|error| self.reporter.error(error))?;
        Ok(Guarded { bigraph: bigraph.into(), guard, first, variables, span: trimmed(&span) })
    }

    pub fn formula(&mut self, checked: &CheckedFormula) -> Fallible<Arc<Spatial>> {
        // A failure is not kept for later uses, since its error may be withdrawn before them.
        self.subformula(&checked.formula).inspect_err(|_| self.formulas.retain(|_, (_, lowered)| lowered.is_ok()))
    }

    fn subformula(&mut self, formula: &Arc<SpatialTerm>) -> Fallible<Arc<Spatial>> {
        if let Some((_, lowered)) = self.formulas.get(&Arc::as_ptr(formula)) {
            return lowered.clone();
        }
        let lowered = maximum::deeper(|| self.operator(formula)).map(Arc::new);
        self.formulas.insert(Arc::as_ptr(formula), (formula.clone(), lowered.clone()));
        lowered
    }

    fn operator(&mut self, formula: &SpatialTerm) -> Fallible<Spatial> {
        let mut binary = |operator: fn(_, _) -> Spatial, a, b| {
            let (a, b) = (self.subformula(a), self.subformula(b));
            Ok(operator(a?, b?))
        };
        Ok(match formula {
            Spatial::And(a, b) => binary(Spatial::And, a, b)?,
            Spatial::Or(a, b) => binary(Spatial::Or, a, b)?,
            Spatial::Surrounded(a, b) => binary(Spatial::Surrounded, a, b)?,
            Spatial::Not(a) => Spatial::Not(self.subformula(a)?),
            Spatial::Closure(times, a) => Spatial::Closure(*times, self.subformula(a)?),
            Spatial::Pattern((term, span)) => Spatial::Pattern(self.bigraph(term, span)?),
            Spatial::Guarded(pattern) => Spatial::Guarded(Box::new(self.guarded(pattern)?)),
            Spatial::OuterName(name) => Spatial::OuterName(name.clone()),
            Spatial::RedexRegion(region) => Spatial::RedexRegion(*region),
            Spatial::True => Spatial::True,
        })
    }

    /// Checks the reward of a listed predicate for instances of its family.
    pub fn sample_reward(&mut self, call: &CheckedCall, expr: &Expr, span: &Span) -> Fallible<()> {
        let reporter = self.reporter;
        self.sample(call, expr, span, |value| reward(value, &call.family.name, span, reporter).map(drop))
    }

    /// Looks for an instance in which a clock is compared with, or set to, what is no time.
    pub fn sample_times(&mut self, call: &CheckedCall, uses: &ClockUses) -> Fallible<()> {
        let reporter = self.reporter;
        let unprotected = uses.times().iter().filter(|time| !time.is_protected);
        let check = |value: &Value, span| match value.call(Function::Time) {
            Ok(_) => Ok(()),
            Err(_) => Err(reporter.error(Diagnostic::at(span, ArithmeticError::NoTime(value.clone()).to_string()))),
        };
        reporter
            .each(unprotected, |time| self.sample(call, &time.expr, &time.span, |it| check(it, &time.span)))
            .map(drop)
    }

    /// Looks for an instance in which an argument of the call cannot be computed.
    pub fn sample_arguments(&mut self, call: &CheckedCall, written: &tree::Call) -> Fallible<()> {
        let mut computed =
            call.family.args.iter().zip(&written.args).filter(|(arg, _)| !matches!(arg, Expr::Variable(_)));
        computed.try_for_each(|(arg, written)| self.sample(call, arg, &written.span, |_| Ok(())))
    }

    /// Looks for an instance in which a value of a node cannot be computed.
    pub fn sample_nodes(&mut self, call: &CheckedCall, bigraph: &Bigraph, span: &Span) -> Fallible<()> {
        let mut seen = HashSet::new();
        let computed = |arg: &&Expr| !matches!(arg, Expr::Constant(_) | Expr::Variable(_));
        // The work is bounded, since `par` can repeat a long expression millions of times.
        let args = bigraph.nodes.iter().flat_map(|node| &node.args).filter(computed).take(1_000);
        args.filter(|arg| seen.insert(*arg)).try_for_each(|arg| self.sample(call, arg, span, |_| Ok(())))
    }

    /// Evaluates `expr` for every instance if it takes few values, and otherwise at the ends of its domains. What
    /// escapes this is found when the instance is used.
    fn sample(
        &mut self,
        call: &CheckedCall,
        expr: &Expr,
        span: &Span,
        check: impl Fn(&Value) -> Fallible<()>,
    ) -> Fallible<()> {
        if let Some(value) = expr.constant() {
            return check(value);
        }
        if call.standalone || self.samples_left == 0 || expr.is_found() {
            return Ok(());
        }
        let (family, used, reporter) = (&call.family, expr.variables(), self.reporter);
        let domains = || used.iter().map(|variable| &family.variables[variable.index()]);
        let few = domains().fold(1, |count, domain| domain.len().saturating_mul(count)) <= maximum::SAMPLES as u64;
        let ends = |domain: &Domain| Domain::Set(vec![domain.get(0), domain.get(domain.len() - 1)]);
        let variables = domains().map(|domain| if few { domain.clone() } else { ends(domain) }).collect();
        let sampled = Family { name: family.name.clone(), args: Vec::new(), variables };
        let mut values: Vec<_> = family.variables.iter().map(|domain| domain.get(0)).collect();
        for combination in sampled.combinations().take(maximum::SAMPLES.min(self.samples_left)) {
            self.samples_left -= 1;
            for (variable, value) in used.iter().zip(combination) {
                values[variable.index()] = value;
            }
            let errors = reporter.error_count();
            let value = match expr.eval(&values) {
                // A vast range stands for "no bound", and its end is not meant to be reached.
                Err(ArithmeticError::IntegerOverflow) if !few => continue,
                value => value.or_else(|error| reporter.fail(span, error.to_string())),
            };
            if let Err(failure) =
                value.and_then(|value| reporter.work(16 + 16 * arithmetic_work(&value)).and(check(&value)))
            {
                let setting = |v: &VariableId| format!("{} = {}", call.variable_names[v.index()], values[v.index()]);
                let settings = used.iter().map(setting).collect::<Vec<_>>().join(", ");
                reporter.add_setting(errors, &settings, |_| !used.is_empty());
                return Err(failure);
            }
        }
        Ok(())
    }
}

/// The weight, or else the arrow that lacks one.
fn weight_span(branch: &tree::Branch) -> &Span {
    branch.weight.as_ref().map_or(&branch.arrow, |weight| &weight.span)
}

fn written_rule(rule: &React, branch: &tree::Branch, guards: &[RuleGuard]) -> WrittenRule {
    let in_redex = guards.iter().map(|guard| &guard.span).filter(|it| it.bytes.start < rule.redex.span.bytes.end);
    WrittenRule {
        redex: rule.redex.span.clone(),
        reactum: branch.reactum.span.clone(),
        arrow: branch.arrow.clone(),
        weight: branch.weight.as_ref().map(|weight| trimmed(&weight.span)),
        resets: branch.resets.iter().map(|(clock, time)| trimmed(&clock.span.to(&time.span))).collect(),
        conditions: in_redex.chain(rule.conditions.iter().map(tree::IfItem::span)).map(trimmed).collect(),
    }
}

/// Checks a weight or reward, whichever `what` says it is.
fn amount(value: &Value, what: &str, infinity: Infinity, span: &Span, reporter: &Reporter) -> Fallible<Amount> {
    let problem = match value.amount() {
        Ok(Amount::Infinite) if infinity == Infinity::Refused => "must be finite".into(),
        Ok(amount) => return Ok(amount),
        Err(problem) => problem.to_string(),
    };
    reporter.fail(span, format!("{what} {problem}: it is {value}"))
}

/// Checks the reward of a predicate or an action, and gives the value that it counts as.
pub fn reward(value: &Value, owner: &str, span: &Span, reporter: &Reporter) -> Fallible<Value> {
    let what = format!("the reward of `{owner}`");
    if amount(value, &what, Infinity::Refused, span, reporter)? == Amount::Indistinct {
        reporter.warn(indistinct_zero(span, &what));
        return Ok(Value::Int(0));
    }
    Ok(value.clone())
}
