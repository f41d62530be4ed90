//! Spatial formulas, with their derived operators expanded, and predicates of either kind.

use std::sync::Arc;

use super::{Evaluator, Frame, Meaning, Operand, Outcome};
use crate::language::program::{DeclarationId, Epoch, Sort};
use crate::language::syntax::tree::{self, Body, Call, Form, Formula, Operation, Product, Shape, Test};
use crate::language::term::Term;
use crate::language::wording::counted;
use crate::language::{Predicate, Spatial, limits};
use crate::structure::Value;
use base::source::Span;

/// A formula, with what must be known of it without walking through its shared parts.
#[derive(Clone)]
pub struct Points {
    formula: Arc<Spatial>,
    size: usize,
    depth: usize,
    /// The highest `i` of its `redex(i)`.
    region: Option<usize>,
}

impl Points {
    fn new(formula: Spatial, operands: &[&Self]) -> Self {
        Self {
            size: operands.iter().fold(1, |size, operand| operand.size.saturating_add(size)),
            depth: 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0),
            region: match formula {
                Spatial::RedexRegion(region) => Some(region),
                _ => operands.iter().filter_map(|operand| operand.region).max(),
            },
            formula: Arc::new(formula),
        }
    }

    fn not(&self) -> Self {
        Self::new(Spatial::Not(self.formula.clone()), &[self])
    }

    fn closure(&self, times: u64) -> Self {
        Self::new(Spatial::Closure(times, self.formula.clone()), &[self])
    }

    fn binary(&self, operator: fn(Arc<Spatial>, Arc<Spatial>) -> Spatial, other: &Self) -> Self {
        Self::new(operator(self.formula.clone(), other.formula.clone()), &[self, other])
    }

    fn reach(&self, target: &Self) -> Self {
        target.not().binary(Spatial::Surrounded, &self.not()).not()
    }

    fn touch(&self, target: &Self) -> Self {
        self.binary(Spatial::And, &self.binary(Spatial::Or, target).reach(target))
    }

    /// A balanced tree, so that a long chain is not deep.
    fn all(operator: fn(Arc<Spatial>, Arc<Spatial>) -> Spatial, operands: &[Self]) -> Self {
        match operands.split_at(operands.len() / 2) {
            ([], only) => only[0].clone(),
            (left, right) => Self::all(operator, left).binary(operator, &Self::all(operator, right)),
        }
    }

    fn apply(operation: Operation, of: &[Self]) -> Self {
        match operation {
            Operation::Not => of[0].not(),
            Operation::And => Self::all(Spatial::And, of),
            Operation::Or => Self::all(Spatial::Or, of),
            Operation::Closure => of[0].closure(1),
            Operation::Interior => of[0].not().closure(1).not(),
            Operation::Surrounded => of[0].binary(Spatial::Surrounded, &of[1]),
            Operation::Reach => of[0].reach(&of[1]),
            Operation::Touch => of[0].touch(&of[1]),
            Operation::Through => of[0].touch(&of[1].touch(&of[2]).binary(Spatial::And, &of[1].touch(&of[0]))),
        }
    }
}

impl Evaluator<'_> {
    pub(super) fn points(&mut self, formula: &Formula, frame: Frame) -> Outcome<Points> {
        let span = &formula.span;
        self.spend(4, span)?;
        let leaf = |formula| Points::new(formula, &[]);
        let points = match &formula.shape {
            Shape::Truth(true) => leaf(Spatial::True),
            Shape::Truth(false) => leaf(Spatial::True).not(),
            Shape::Pattern(term) => {
                let term = self.term(term, frame)?;
                self.pattern_points(&term, span)?
            }
            Shape::OuterName(word) => leaf(Spatial::OuterName(self.link(word, frame)?[1..].into())),
            Shape::Redex(region) => leaf(Spatial::RedexRegion(self.count(region, "the number of a region", frame)?)),
            Shape::Near(count, operand) => {
                let count = self.count(count, "a distance", frame);
                let operand = limits::deeper(|| self.points(operand, frame));
                let times = 2 * count? as u64;
                operand?.closure(times)
            }
            Shape::Apply(operation, operands) => {
                let operands = limits::deeper(|| self.each(operands, |this, operand| this.points(operand, frame)))?;
                Points::apply(*operation, &operands)
            }
            Shape::Call(call) => self.named_points(call, frame)?,
        };
        self.within_limits(points, span)
    }

    fn within_limits(&mut self, points: Points, span: &Span) -> Outcome<Points> {
        if points.size > limits::FORMULA || points.depth > limits::FORMULA_DEPTH {
            return self.fail(span, "spelt out, this formula passes the limit of a million operators or 4,000 levels");
        }
        Ok(points)
    }

    fn pattern_points(&mut self, term: &Term, span: &Span) -> Outcome<Points> {
        Ok(Points::new(Spatial::Pattern(self.expand(term, span)?), &[]))
    }

    fn named_points(&mut self, call: &Call, frame: Frame) -> Outcome<Points> {
        let (id, arguments) = self.call(call, Sort::Predicate, frame)?;
        match self.meaning(id, arguments, &call.name.span, frame.epoch)? {
            Meaning::Term(term) => self.pattern_points(&term, &call.name.span),
            Meaning::Points(points) => Ok(points),
        }
    }

    /// Names joined by `|` are read as a term, but are a formula if one of them names a formula.
    fn is_formula(&self, term: &tree::Term, epoch: Epoch) -> bool {
        match &term.form {
            Form::Call(call) => (self.program.find(&call.name.name, epoch))
                .is_some_and(|id| matches!(self.program.declaration(id).body, Body::Spatial(_))),
            Form::Product(Product::Merge, operands) => operands.iter().any(|operand| self.is_formula(operand, epoch)),
            _ => false,
        }
    }

    fn term_as_points(&mut self, term: &tree::Term, frame: Frame) -> Outcome<Points> {
        match &term.form {
            Form::Call(call) => self.named_points(call, frame),
            Form::Product(Product::Merge, operands) => {
                let operands =
                    limits::deeper(|| self.each(operands, |this, operand| this.term_as_points(operand, frame)))?;
                self.within_limits(Points::all(Spatial::Or, &operands), &term.span)
            }
            _ => self.fail(&term.span, "in a spatial formula, a pattern stands in `[` and `]`"),
        }
    }

    /// What a condition tests, in a rule whose redex has this many regions.
    pub(super) fn test(&mut self, test: &Test, regions: usize, span: &Span, frame: Frame) -> Outcome<Predicate> {
        let meaning = match test {
            Test::Formula(formula) => Meaning::Points(self.points(formula, frame)?),
            Test::Term(term) if self.is_formula(term, frame.epoch) => {
                Meaning::Points(self.term_as_points(term, frame)?)
            }
            Test::Term(term) => Meaning::Term(self.term(term, frame)?),
        };
        self.predicate(meaning, Some(regions), span)
    }

    /// The constants hide the model's, as parameters would.
    pub fn pattern(&mut self, term: &tree::Term, constants: &[(String, Value)]) -> Outcome<Predicate> {
        let bind = |(name, value): &(String, Value)| {
            (tree::Word { name: name.as_str().into(), span: term.span.clone() }, Operand::from(value.clone()))
        };
        let (parameters, arguments): (Vec<_>, Vec<_>) = constants.iter().map(bind).unzip();
        let frame = Frame { parameters: &parameters, arguments: &arguments, ..Frame::TOP };
        let meaning = Meaning::Term(self.term(term, frame)?);
        self.predicate(meaning, None, &term.span)
    }

    /// A `big` or `spatial`, as something that holds in a state.
    pub fn named_predicate(&mut self, id: DeclarationId, arguments: Vec<Operand>, at: &Span) -> Outcome<Predicate> {
        self.check_count(id, arguments.len(), at)?;
        let meaning = self.meaning(id, arguments, at, Epoch::LAST)?;
        self.predicate(meaning, None, at)
    }

    fn predicate(&mut self, meaning: Meaning, regions: Option<usize>, span: &Span) -> Outcome<Predicate> {
        let points = match meaning {
            Meaning::Term(term) if term.literal().is_some() => self.pattern_points(&term, span)?,
            Meaning::Term(term) => return Ok(Predicate::Pattern(Arc::new(self.expand(&term, span)?))),
            Meaning::Points(points) => points,
        };
        match (points.region, regions) {
            (Some(region), None) => {
                self.fail(span, format!("this uses `redex({region})`, so it can serve only in a rule's condition"))
            }
            (Some(region), Some(regions)) if region >= regions => self.fail(
                span,
                format!(
                    "this uses `redex({region})`, but the redex has {}, counted from 0",
                    counted(regions, "region")
                ),
            ),
            _ => Ok(Predicate::Spatial(points.formula)),
        }
    }
}
