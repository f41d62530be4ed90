//! Reaction rules, and the predicates that `preds` lists.

use hashbrown::HashSet;

use super::expressions::Infinity;
use super::{Evaluator, Frame, Operand, Outcome};
use crate::language::program::{DeclarationId, Epoch, Sort};
use crate::language::syntax::tree::{self, Body, Listed, React};
use crate::language::{Condition, Family, ListedPredicate, Predicate, Rule, Scope, validity};
use crate::structure::{Bigraph, Expr, Value};
use base::Kind;
use base::source::{Diagnostic, Span};

impl Evaluator<'_> {
    /// The weight may be infinite only if the rule is instantaneous, or in a `brs`.
    pub(super) fn rule(
        &mut self,
        id: DeclarationId,
        family: Family,
        arguments: &[Operand],
        instantaneous: bool,
    ) -> Outcome<Rule> {
        let declaration = self.program.declaration(id);
        let Body::React(react) = &declaration.body else { unreachable!("the name was resolved as a rule") };
        let (frame, span) = (self.frame(id, arguments, Epoch::LAST), &declaration.name.span);
        self.visited.insert(id);
        let sides = self.sides(&family.name, react, frame);
        let weight = self.weight(&family, react, instantaneous, frame);
        let regions = sides.as_ref().map_or(usize::MAX, |(redex, ..)| redex.regions);
        let conditions = self.each(&react.conditions, |this, condition| this.condition(condition, regions, frame));
        let ((redex, reactum, instantiation), weight, conditions) = (sides?, weight?, conditions?);
        self.check_values(&family, &redex, &react.redex.span)?;
        self.check_values(&family, &reactum, &react.reactum.span)?;
        let rule = Rule {
            family,
            span: span.clone(),
            redex,
            reactum,
            instantiation,
            weight: weight.expr.clone(),
            untruncated_weight: weight.untruncated.clone(),
            weight_span: react.weight.as_ref().map_or(&react.arrow, |written| &written.span).clone(),
            conditions,
        };
        // A weight that has variables is doubted only for an instance that a state calls for.
        let first: Vec<Value> = rule.family.variables.iter().map(|domain| domain.get(0)).collect();
        match weight.expr.constant().filter(|_| !self.adopts_domains).and_then(|_| rule.doubt_weight(&first)) {
            Some(warning) => self.warn(warning),
            None => self.warn_if_truncated(&weight, &rule.weight_span),
        }
        Ok(rule)
    }

    fn sides(&mut self, name: &str, react: &React, frame: Frame) -> Outcome<(Bigraph, Bigraph, Vec<usize>)> {
        let (left, right) = (self.term(&react.redex, frame), self.term(&react.reactum, frame));
        let (left, right) = (left?, right?);
        self.check_no_literal(&left, &react.redex.span)?;
        self.check_no_literal(&right, &react.reactum.span)?;
        let redex = self.expand(&left, &react.redex.span)?;
        let solid = validity::check_solid(name, react, &redex).map_err(|error| self.report(error));
        let instantiation = validity::instantiation(name, react, &left, &right).map_err(|error| self.report(error));
        let instantiation = solid.and(instantiation)?;
        Ok((redex, self.expand(&right, &react.reactum.span)?, instantiation))
    }

    fn weight(&mut self, family: &Family, react: &React, instantaneous: bool, frame: Frame) -> Outcome<Operand> {
        let is_lts = self.program.file.system.kind.is_none_or(|kind| kind == Kind::Lts);
        let Some(written) = &react.weight else {
            if is_lts {
                return Ok(Value::Int(1).into());
            }
            let error = Diagnostic::at(&react.arrow, format!("`{}` has no weight", family.name));
            return Err(self.report(error.with_help("write the arrow as `-[1]->`: only a `brs` may leave weights out")));
        };
        let (weight, what) = (self.operand(written, frame)?, format!("the weight of `{}`", family.name));
        let infinity = if instantaneous || is_lts { Infinity::Allowed } else { Infinity::Refused };
        let check = |this: &mut Self, value: &Value| this.amount(value, &what, infinity, &written.span).map(drop);
        self.sample(family, &weight.expr, &written.span, check)?;
        Ok(weight)
    }

    fn condition(&mut self, condition: &tree::Condition, regions: usize, frame: Frame) -> Outcome<Condition> {
        let predicate = self.test(&condition.test, regions, &condition.span, frame)?;
        if matches!(predicate, Predicate::Spatial(_)) && condition.scope != Scope::State {
            return self
                .fail(&condition.span, "a spatial formula, or a pattern with `@`, can be tested only `in state`");
        }
        Ok(Condition { negated: condition.negated, scope: condition.scope, predicate })
    }

    /// Looks for arithmetic that fails in some instance.
    fn check_values(&mut self, family: &Family, bigraph: &Bigraph, span: &Span) -> Outcome<()> {
        let mut seen = HashSet::new();
        let computed = |arg: &&Expr| !matches!(arg, Expr::Constant(_) | Expr::Variable(_));
        // A bound on the work, since `par` can repeat a long expression millions of times.
        let args = bigraph.nodes.iter().flat_map(|node| &node.args).filter(computed).take(1_000);
        args.filter(|arg| seen.insert(*arg)).try_for_each(|arg| self.sample(family, arg, span, |_, _| Ok(())))
    }

    pub(super) fn listed_predicate(&mut self, listed: &Listed) -> Outcome<ListedPredicate> {
        let span = &listed.call.name.span;
        let (family, id, arguments) = self.family(&listed.call, Sort::Predicate)?;
        let predicate = self.named_predicate(id, arguments, span)?;
        if let Predicate::Pattern(pattern) = &predicate {
            self.check_values(&family, pattern, span)?;
        }
        let reward = listed.reward.as_ref().map(|written| {
            let reward = self.float_operand(written, Frame::TOP)?.expr;
            let check = |this: &mut Self, value: &Value| this.reward(value, &family.name, &written.span).map(drop);
            self.sample(&family, &reward, &written.span, check).map(|()| reward)
        });
        Ok(ListedPredicate { reward: reward.transpose()?, family, span: span.clone(), predicate })
    }
}
