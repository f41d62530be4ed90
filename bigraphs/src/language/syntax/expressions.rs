//! Arithmetic expressions and spatial formulas, from their pairs.

use super::tree::{Call, Expression, Formula, Operation, Shape, Step};
use super::{Pair, Reader, Rule, next, parts};
use crate::structure::{ArithmeticError, Operator, Value};
use base::source::{Diagnostic, QUOTES, Span};

/// Unary minus binds tighter than `*` and looser than `^`.
fn precedence(step: &Step) -> u8 {
    match step {
        Step::Binary(Operator::Add | Operator::Subtract) => 1,
        Step::Binary(Operator::Multiply | Operator::Divide) => 2,
        Step::Negate => 3,
        _ => 4,
    }
}

impl Reader<'_> {
    pub(super) fn expression(self, pair: Pair) -> Result<Expression, Diagnostic> {
        let mut expression = Expression { steps: Vec::new(), span: self.span(&pair) };
        self.postfix(pair, &mut expression.steps)?;
        Ok(expression)
    }

    pub(super) fn expressions(self, list: Pair) -> Result<Vec<Expression>, Diagnostic> {
        parts(list).map(|pair| self.expression(pair)).collect()
    }

    fn postfix(self, expression: Pair, steps: &mut Vec<Step>) -> Result<(), Diagnostic> {
        let mut waiting = Vec::new();
        for part in parts(expression) {
            match part.as_rule() {
                Rule::number => {
                    let number = Value::parse_number(part.as_str()).unwrap_or(Err(ArithmeticError::NotANumber));
                    steps.push(Step::Value(number.map_err(|error| self.error(&part, error.to_string()))?));
                }
                Rule::string => steps.push(Step::Value(Value::Text(part.as_str().trim_matches(QUOTES).into()))),
                Rule::name => steps.push(Step::Name(self.word(&part))),
                Rule::negate => waiting.push(Step::Negate),
                Rule::absolute => {
                    self.postfix(next(&mut parts(part).skip(1)), steps)?;
                    steps.push(Step::Abs);
                }
                Rule::arithmetic => {
                    let step = Step::Binary(match part.as_str() {
                        "+" => Operator::Add,
                        "*" => Operator::Multiply,
                        "/" => Operator::Divide,
                        "^" => Operator::Power,
                        _ => Operator::Subtract,
                    });
                    // `^` groups to the right, and nothing binds tighter.
                    while part.as_str() != "^"
                        && let Some(earlier) = waiting.pop_if(|earlier| precedence(earlier) >= precedence(&step))
                    {
                        steps.push(earlier);
                    }
                    waiting.push(step);
                }
                _ => self.postfix(part, steps)?,
            }
        }
        steps.extend(waiting.into_iter().rev());
        Ok(())
    }

    pub(super) fn call(self, pair: Pair) -> Result<Call, Diagnostic> {
        let mut parts = parts(pair);
        let name = self.word(&next(&mut parts));
        Ok(Call { name, args: parts.next().map_or(Ok(Vec::new()), |list| self.expressions(list))? })
    }

    pub(super) fn formula(self, pair: Pair) -> Result<Formula, Diagnostic> {
        let (mut alternatives, mut factors, mut negated) = (Vec::new(), Vec::new(), false);
        for part in parts(pair) {
            match (part.as_rule(), part.as_str()) {
                (Rule::not, _) => negated = !negated,
                (Rule::connective, "|" | "∨") => {
                    alternatives.push(join(Operation::And, std::mem::take(&mut factors)))
                }
                (Rule::connective, _) => {}
                _ => {
                    let factor = self.points(part)?;
                    factors.push(match std::mem::take(&mut negated) {
                        true => {
                            Formula { span: factor.span.clone(), shape: Shape::Apply(Operation::Not, vec![factor]) }
                        }
                        false => factor,
                    });
                }
            }
        }
        alternatives.push(join(Operation::And, factors));
        Ok(join(Operation::Or, alternatives))
    }

    fn points(self, pair: Pair) -> Result<Formula, Diagnostic> {
        let span = self.span(&pair);
        let shape = match pair.as_rule() {
            Rule::formula => return self.formula(pair),
            Rule::term => Shape::Pattern(self.term(pair)?),
            Rule::outer_name => Shape::OuterName(self.word(&pair)),
            Rule::truth => Shape::Truth(pair.as_str() == "true"),
            Rule::redex => Shape::Redex(self.expression(next(&mut parts(pair).skip(1)))?),
            Rule::near => {
                let mut parts = parts(pair).skip(1);
                Shape::Near(self.expression(next(&mut parts))?, Box::new(self.formula(next(&mut parts))?))
            }
            Rule::operation => self.operation(pair)?,
            _ => Shape::Call(self.call(pair)?),
        };
        Ok(Formula { shape, span })
    }

    fn operation(self, pair: Pair) -> Result<Shape, Diagnostic> {
        let mut parts = parts(pair);
        let word = next(&mut parts);
        let (operation, arity, usage) = match word.as_str() {
            "closure" => (Operation::Closure, 1, "one formula"),
            "interior" => (Operation::Interior, 1, "one formula"),
            "surrounded" => (Operation::Surrounded, 2, "two formulas"),
            "reach" => (Operation::Reach, 2, "two formulas"),
            "touch" => (Operation::Touch, 2, "two formulas"),
            _ => (Operation::Through, 3, "three formulas"),
        };
        let operands = parts.map(|operand| self.formula(operand)).collect::<Result<Vec<_>, _>>()?;
        if operands.len() != arity {
            return Err(self.error(&word, format!("`{}` takes {usage}, but has {}", word.as_str(), operands.len())));
        }
        Ok(Shape::Apply(operation, operands))
    }
}

fn join(operation: Operation, mut operands: Vec<Formula>) -> Formula {
    if operands.len() == 1 {
        return operands.swap_remove(0);
    }
    let span = Span::to(&operands[0].span, &operands[operands.len() - 1].span);
    Formula { shape: Shape::Apply(operation, operands), span }
}
