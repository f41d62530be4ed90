//! Builds expressions and guards, in postfix order. Their precedence, which is PRISM's, is here.

use super::reader::{Pair, Reader, Rule, next, optional, parts};
use super::tree::{Combinator, Expression, Postfix, Word};
use crate::language::wording::miscounted;
use crate::structure::{ArithmeticError, Function, Operator, Relation, Value};
use base::source::Diagnostic;

/// The functions that are no [`Function`].
const OTHER_FUNCTIONS: [&str; 5] = ["abs", "min", "max", "mod", "pow"];

/// Unary minus binds tighter than `*` and looser than `^`. `!` is looser than a comparison.
fn precedence(combinator: Combinator) -> u8 {
    match combinator {
        Combinator::Choose => 0,
        Combinator::Or => 1,
        Combinator::And => 2,
        Combinator::Not => 3,
        Combinator::Compare(Relation::Equal | Relation::NotEqual) => 4,
        Combinator::Compare(_) => 5,
        Combinator::Binary(Operator::Add | Operator::Subtract) => 6,
        Combinator::Binary(Operator::Multiply | Operator::Divide) => 7,
        Combinator::Negate => 8,
        Combinator::Binary(_) | Combinator::Abs | Combinator::Call(_) => 9,
    }
}

fn infix(sign: &str) -> Combinator {
    match sign {
        "+" => Combinator::Binary(Operator::Add),
        "*" => Combinator::Binary(Operator::Multiply),
        "/" => Combinator::Binary(Operator::Divide),
        "^" => Combinator::Binary(Operator::Power),
        "=" | "==" => Combinator::Compare(Relation::Equal),
        "!=" | "≠" => Combinator::Compare(Relation::NotEqual),
        "<" => Combinator::Compare(Relation::Less),
        "<=" | "≤" => Combinator::Compare(Relation::AtMost),
        ">" => Combinator::Compare(Relation::Greater),
        ">=" | "≥" => Combinator::Compare(Relation::AtLeast),
        "&" | "&&" | "∧" => Combinator::And,
        "|" | "||" | "∨" => Combinator::Or,
        _ => Combinator::Binary(Operator::Subtract),
    }
}

/// An expression as far as it has been read.
struct Output<'a> {
    postfix: Vec<Postfix>,
    /// The variable that `$` stands for.
    subject: Option<&'a Word>,
}

impl Reader<'_> {
    /// An `expression`, or a `constrained` argument.
    pub(super) fn expression(self, pair: Pair) -> Result<Expression, Diagnostic> {
        if pair.as_rule() == Rule::expression {
            return self.expression_about(None, pair);
        }
        let (span, mut parts) = (self.span(&pair), parts(pair));
        let name = self.word(&next(&mut parts));
        let guard = parts.next().map(|guard| self.expression_about(Some(&name), guard)).transpose()?;
        let guard = guard.map(|guard| Box::new(Expression { span: span.clone(), ..guard }));
        Ok(Expression { postfix: vec![Postfix::Find(name, guard)], span })
    }

    pub(super) fn expressions(self, list: Pair) -> Result<Vec<Expression>, Diagnostic> {
        parts(list).map(|pair| self.expression(pair)).collect()
    }

    fn expression_about(self, subject: Option<&Word>, pair: Pair) -> Result<Expression, Diagnostic> {
        // The tree stays in memory, and most expressions are one number.
        let (span, mut output) = (self.span(&pair), Output { postfix: Vec::with_capacity(1), subject });
        self.postfix(pair, &mut output)?;
        Ok(Expression { postfix: output.postfix, span })
    }

    fn postfix(self, expression: Pair, output: &mut Output) -> Result<(), Diagnostic> {
        let (mut waiting, mut choices, mut parts) = (Vec::new(), 0, parts(expression).peekable());
        while let Some(part) = parts.next() {
            match (part.as_rule(), part.as_str()) {
                (Rule::prefix, "!" | "¬") => waiting.push(Combinator::Not),
                (Rule::prefix, _) => waiting.push(Combinator::Negate),
                (Rule::arithmetic, sign) => {
                    // `^` groups to the right, and nothing binds tighter.
                    while sign != "^"
                        && let Some(earlier) = waiting.pop_if(|earlier| precedence(*earlier) >= precedence(infix(sign)))
                    {
                        output.postfix.push(Postfix::Apply(earlier));
                    }
                    waiting.push(infix(sign));
                }
                (Rule::question | Rule::otherwise, sign) => {
                    output.postfix.extend(waiting.drain(..).rev().map(Postfix::Apply));
                    choices += usize::from(sign == "?");
                }
                (Rule::expression, _) => self.postfix(part, output)?,
                _ => match optional(&mut parts, Rule::operands) {
                    Some(operands) => self.function(&part, operands, output)?,
                    None => {
                        let operand = self.operand(&part, optional(&mut parts, Rule::column), output.subject)?;
                        output.postfix.push(operand);
                    }
                },
            }
        }
        let last = waiting.into_iter().rev().chain(std::iter::repeat_n(Combinator::Choose, choices));
        output.postfix.extend(last.map(Postfix::Apply));
        Ok(())
    }

    fn operand(self, pair: &Pair, column: Option<Pair>, subject: Option<&Word>) -> Result<Postfix, Diagnostic> {
        let after_sign = |pair: &Pair| Word { name: pair.as_str()[1..].into(), span: self.span(pair) };
        Ok(match (pair.as_rule(), column) {
            (Rule::number, _) => {
                let number = Value::parse_number(pair.as_str()).unwrap_or(Err(ArithmeticError::NotANumber));
                Postfix::Value(number.map_err(|error| self.error(pair, error.to_string()))?)
            }
            (Rule::string, _) => Postfix::Value(Value::Text(self.string(pair).name)),
            (Rule::name, None) => Postfix::Name(self.word(pair)),
            (Rule::name, Some(column)) => Postfix::Cell(self.word(pair), Box::new(after_sign(&column))),
            (Rule::variable, _) => Postfix::Find(after_sign(pair), None),
            _ if pair.as_str() == "_" => Postfix::Any,
            _ => {
                let outside = || self.error(pair, "`$` has a value only in a guard such as that of `K([n, $ >= 0])`");
                Postfix::Name(Word { name: subject.ok_or_else(outside)?.name.clone(), span: self.span(pair) })
            }
        })
    }

    fn function(self, name: &Pair, operands: Pair, output: &mut Output) -> Result<(), Diagnostic> {
        let mut count = 0;
        for operand in parts(operands) {
            self.postfix(operand, output)?;
            count += 1;
        }
        let (combinator, wanted) = match name.as_str() {
            "abs" => (Combinator::Abs, 1),
            "min" => (Combinator::Binary(Operator::Min), count.max(2)),
            "max" => (Combinator::Binary(Operator::Max), count.max(2)),
            "mod" => (Combinator::Binary(Operator::Modulo), 2),
            "pow" => (Combinator::Binary(Operator::Power), 2),
            "log" if count > 1 => (Combinator::Binary(Operator::Logarithm), 2),
            other => match Function::WRITTEN.into_iter().find(|function| function.name() == other) {
                Some(function) => (Combinator::Call(function), 1),
                None => return Err(self.unknown_function(name)),
            },
        };
        if count != wanted {
            return Err(self.error(name, miscounted(name.as_str(), wanted, count)));
        }
        output.postfix.extend(std::iter::repeat_n(Postfix::Apply(combinator), (count - 1).max(1)));
        Ok(())
    }

    fn unknown_function(self, name: &Pair) -> Diagnostic {
        let known = || OTHER_FUNCTIONS.into_iter().chain(Function::WRITTEN.map(Function::name));
        let list = known().collect::<Vec<_>>().join(" ");
        let help =
            format!("the functions are `{list}`; a pattern in an `if` list ends in `in ctx`, `in param` or `in state`");
        let error = self.error(name, format!("no function is called `{}`", name.as_str())).with_help(help);
        if name.as_str() == "ln" {
            return error.with_help("`log(x)` is the natural logarithm");
        }
        error.suggesting(name.as_str(), known())
    }
}
