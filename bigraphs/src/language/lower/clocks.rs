//! How a rule, an invariant or a predicate uses clocks. What the language forbids is reported here.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::language::items::{Guarded, Predicate, Rule, Spatial};
use crate::language::reporter::{Fallible, Reporter};
use crate::language::wording::ClockMisuse;
use crate::structure::{Bigraph, ClockId, ControlId, Expr, Function, Guard, Relation, Signature, VariableId};
use base::source::{Diagnostic, Span};

/// A time that a clock is compared with, or set to.
pub struct Time {
    /// For a global clock, its hidden control. Those follow the declared ones.
    pub clock: ControlId,
    pub relation: Relation,
    /// It has no found variable.
    pub expr: Expr,
    pub span: Span,
    /// Whether a guard may rule out the instances in which it is no time.
    pub is_protected: bool,
}

/// The found variables that hold the time of a local clock, each with its control.
type Held = HashMap<VariableId, ControlId>;

pub struct ClockUses<'a> {
    /// The declared controls.
    signature: &'a Signature,
    reporter: &'a Reporter<'a>,
    times: Vec<Time>,
    /// The pairs of controls between which a reactum moves a time.
    moves: Vec<[ControlId; 2]>,
    is_protected: bool,
}

impl<'a> ClockUses<'a> {
    pub fn new(signature: &'a Signature, reporter: &'a Reporter<'a>) -> Self {
        Self { signature, reporter, times: Vec::new(), moves: Vec::new(), is_protected: false }
    }

    pub fn times(&self) -> &[Time] {
        &self.times
    }

    pub fn moves(&self) -> &[[ControlId; 2]] {
        &self.moves
    }

    pub fn state(&mut self, state: &Bigraph, span: &Span) -> Fallible<()> {
        self.nodes(state, 0, &mut Held::new(), span)
    }

    /// Also makes each time that the rule computes fail unless it is one.
    pub fn rule(&mut self, rule: &mut Rule) -> Fallible<()> {
        let (mut held, written) = (Held::new(), &rule.written);
        self.nodes(&rule.redex, 0, &mut held, &written.redex)?;
        let mut guards = rule.guards.iter().map(|item| &item.guard);
        self.is_protected = guards.any(|guard| *guard != Guard::Constant(true) && has_fixed_part(guard));
        self.reporter.each(&rule.guards, |item| {
            if item.deadline.is_some() && self.clock_of(&item.guard, &held).is_none() {
                let help = "`c by e` is a deadline for a global clock, or for the `?c` of a local one";
                let error = Diagnostic::at(&item.span, "what stands before `by` is no clock").with_help(help);
                return Err(self.reporter.error(error));
            }
            self.guard(&item.guard, &held, &item.span)
        })?;
        let places = written.conditions.iter().filter(|&span| rule.guards.iter().all(|item| item.span != *span));
        self.reporter.each(rule.conditions.iter().zip(places), |(condition, span)| {
            self.predicate_within(&condition.predicate, &held, span)
        })?;
        self.refuse(&rule.weight, &held, ClockMisuse::InWeight, written.weight_or_arrow())?;
        self.is_protected |= rule.branch.count > 1 && rule.weight.constant().is_none_or(|it| it.to_f64() == 0.0);
        for ((clock, time), span) in rule.resets.iter_mut().zip(&written.resets) {
            self.set(self.hidden(*clock), time, &held, span)?;
        }
        for node in &mut rule.reactum.nodes {
            match (self.is_clock(node.control), &mut node.args[..]) {
                (true, [Expr::Found(variable)]) if held.contains_key(variable) => {
                    self.moves.push([held[variable], node.control]);
                }
                (true, [time]) => self.set(node.control, time, &held, &written.reactum)?,
                (_, args) => {
                    args.iter()
                        .try_for_each(|arg| self.refuse(arg, &held, ClockMisuse::InControl, &written.reactum))?;
                }
            }
        }
        Ok(())
    }

    /// The reward of a choice, over the variables of its rule.
    pub fn reward(&mut self, reward: &Expr, rule: &Rule, span: &Span) -> Fallible<()> {
        let mut held = Held::new();
        self.nodes(&rule.redex, 0, &mut held, &rule.written.redex)?;
        self.refuse(reward, &held, ClockMisuse::InReward, span)
    }

    pub fn invariant(&mut self, pattern: &Guarded, bounds: &[(Guard, &Span)]) -> Fallible<()> {
        let held = self.guarded(&pattern.bigraph, pattern, &Held::new())?;
        let checked = self.reporter.each(bounds, |(bound, span)| {
            self.guard(bound, &held, span)?;
            if let (Some(_), Guard::Clock(_, Relation::AtMost, _) | Guard::Compare(Relation::AtMost, ..)) =
                (self.clock_of(bound, &held), bound)
            {
                return Ok(());
            }
            let error = Diagnostic::at(span, "an invariant bounds a clock from above, as in `x <= 5`");
            let help = "commas join several bounds, and any other guard follows a `where` before the `=>`";
            Err(self.reporter.error(error.with_help(help)))
        });
        checked.map(drop)
    }

    /// The pattern and the value of an aggregate.
    pub fn aggregate(&mut self, pattern: &Guarded, value: &Expr, span: &Span) -> Fallible<()> {
        let held = self.guarded(&pattern.bigraph, pattern, &Held::new())?;
        self.refuse(value, &held, ClockMisuse::AsValue, span)
    }

    pub fn predicate(&mut self, predicate: &Predicate, span: &Span) -> Fallible<()> {
        self.predicate_within(predicate, &Held::new(), span)
    }

    fn predicate_within(&mut self, predicate: &Predicate, outer: &Held, span: &Span) -> Fallible<()> {
        let mut pending = match predicate {
            Predicate::Pattern(pattern) => return self.state(pattern, span),
            Predicate::Guarded(pattern) => return self.guarded(&pattern.bigraph, pattern, outer).map(drop),
            Predicate::Spatial(formula) => vec![formula],
        };
        let mut seen = HashSet::new();
        while let Some(formula) = pending.pop() {
            match &**formula {
                _ if !seen.insert(Arc::as_ptr(formula)) => {}
                Spatial::Pattern(pattern) => self.state(pattern, span)?,
                Spatial::Guarded(pattern) => drop(self.guarded(&pattern.bigraph, pattern, outer)?),
                Spatial::Not(a) | Spatial::Closure(_, a) => pending.push(a),
                Spatial::And(a, b) | Spatial::Or(a, b) | Spatial::Surrounded(a, b) => pending.extend([b, a]),
                Spatial::True | Spatial::OuterName(_) | Spatial::RedexRegion(_) => {}
            }
        }
        Ok(())
    }

    fn guarded<B>(&mut self, bigraph: &Bigraph, pattern: &Guarded<B>, outer: &Held) -> Fallible<Held> {
        let mut held = outer.clone();
        self.nodes(bigraph, pattern.first, &mut held, &pattern.span)?;
        pattern.guard.iter().try_for_each(|guard| self.guard(guard, &held, &pattern.span))?;
        Ok(held)
    }

    /// The nodes of a pattern or a state. The variables from `first` on are its own, and it may add them to `held`.
    fn nodes(&mut self, bigraph: &Bigraph, first: usize, held: &mut Held, span: &Span) -> Fallible<()> {
        let (mut seen, signature) = (HashSet::new(), self.signature);
        let (clocks, others): (Vec<_>, Vec<_>) =
            bigraph.nodes.iter().partition(|node| signature.controls[node.control.index()].clock.is_some());
        let mut computed = Vec::new();
        for node in clocks {
            match &node.args[0] {
                Expr::Any => {}
                Expr::Found(variable) if held.contains_key(variable) => {
                    return Err(self.reporter.error(
                        ClockMisuse::TwoClocks.at(span).with_help("the `?t` of a clock stands once; give each its own"),
                    ));
                }
                Expr::Found(variable) if variable.index() >= first => drop(held.insert(*variable, node.control)),
                time => computed.extend(seen.insert((node.control, time)).then_some((node.control, time))),
            }
        }
        computed.into_iter().try_for_each(|(clock, time)| self.time(clock, Relation::Equal, time, held, span))?;
        let mut args = others.into_iter().filter(|_| !held.is_empty()).flat_map(|node| &node.args);
        args.try_for_each(|arg| self.refuse(arg, held, ClockMisuse::InControl, span))
    }

    fn guard(&mut self, guard: &Guard, held: &Held, span: &Span) -> Fallible<()> {
        let mut comparisons = Vec::new();
        guard.each_comparison(&mut |comparison| comparisons.push(comparison));
        comparisons.into_iter().try_for_each(|comparison| match (self.clock_of(comparison, held), comparison) {
            (Some(clock), Guard::Clock(_, relation, time) | Guard::Compare(relation, _, time)) => {
                if held_by(time, held).is_some() {
                    return Err(self.reporter.error(ClockMisuse::TwoClocks.at(span)));
                }
                if !matches!(relation, Relation::AtMost | Relation::AtLeast | Relation::Equal) {
                    return Err(self.reporter.error(ClockMisuse::Relation(*relation).at(span)));
                }
                self.time(clock, *relation, time, held, span)
            }
            (_, Guard::Compare(_, left, right)) => {
                self.refuse(left, held, ClockMisuse::AsValue, span)?;
                let misuse = held_by(right, held).map_or(ClockMisuse::AsValue, |_| ClockMisuse::OnTheRight);
                self.refuse(right, held, misuse, span)
            }
            _ => Ok(()),
        })
    }

    /// The clock on the left of a comparison.
    fn clock_of(&self, guard: &Guard, held: &Held) -> Option<ControlId> {
        match guard {
            Guard::Clock(clock, ..) => Some(self.hidden(*clock)),
            Guard::Compare(_, left, _) => held_by(left, held),
            _ => None,
        }
    }

    fn set(&mut self, clock: ControlId, time: &mut Expr, held: &Held, span: &Span) -> Fallible<()> {
        self.time(clock, Relation::Equal, time, held, span)?;
        *time = match time.constant().and_then(|value| value.call(Function::Time).ok()) {
            Some(value) => Expr::Constant(value),
            None => Expr::Call(Function::Time, Arc::new(time.clone())),
        };
        Ok(())
    }

    fn time(&mut self, clock: ControlId, relation: Relation, expr: &Expr, held: &Held, span: &Span) -> Fallible<()> {
        self.refuse(expr, held, ClockMisuse::AsValue, span)?;
        if expr.is_found() {
            return Err(self.reporter.error(ClockMisuse::WithVariable.at(span)));
        }
        self.times.push(Time {
            clock,
            relation,
            expr: expr.clone(),
            span: span.clone(),
            is_protected: self.is_protected,
        });
        self.reporter.work(1)
    }

    /// Reports an expression that has the time of a local clock.
    fn refuse(&self, expr: &Expr, held: &Held, misuse: ClockMisuse, span: &Span) -> Fallible<()> {
        let mut has_clock = false;
        expr.each_leaf(&mut |leaf| has_clock |= held_by(leaf, held).is_some());
        if has_clock { Err(self.reporter.error(misuse.at(span))) } else { Ok(()) }
    }

    fn is_clock(&self, control: ControlId) -> bool {
        self.signature.controls[control.index()].clock.is_some()
    }

    fn hidden(&self, clock: ClockId) -> ControlId {
        ControlId::new(self.signature.controls.len() + clock.index())
    }
}

/// The local clock whose time the expression is.
fn held_by(expr: &Expr, held: &Held) -> Option<ControlId> {
    if let Expr::Found(variable) = expr { held.get(variable).copied() } else { None }
}

/// Whether some part of a guard depends only on the instance.
fn has_fixed_part(guard: &Guard) -> bool {
    match guard {
        Guard::Constant(_) | Guard::Compare(..) | Guard::Clock(..) => guard.is_fixed(),
        Guard::Not(a) => has_fixed_part(a),
        Guard::And(a, b) | Guard::Or(a, b) => has_fixed_part(a) || has_fixed_part(b),
    }
}
