//! Types of expressions, and PRISM's functions.

use super::{Binder, Fault, Resolved, Typed, wrong};
use crate::error::too_deep;
use crate::full::Node;
use crate::syntax::{Binary, Expr, Form, Name};
use crate::{Function, Id, Interval, Message, Real, Relation, Sort, Span, Value, limits};

impl Binder<'_> {
    pub(super) fn expr(&mut self, expr: &Expr) -> Resolved {
        if self.depth > limits::DEPTH {
            return Err(too_deep(expr.span).into());
        }
        self.depth += 1;
        let result = self.form(&expr.form, expr.span);
        self.depth -= 1;
        let typed = result?;
        if self.formulas.depth(typed.id) > limits::DEPTH {
            return Err(too_deep(expr.span).into());
        }
        Ok(typed)
    }

    /// Binds a formula of one sort. A state formula is also a path formula.
    pub(super) fn expect(&mut self, expr: &Expr, sort: Sort) -> Resolved {
        let typed = self.expr(expr)?;
        self.check_sort(typed, expr.span, sort)
    }

    pub(super) fn check_sort(&self, typed: Typed, span: Span, wanted: Sort) -> Resolved {
        let error = match (self.formulas.sort(typed.id), wanted) {
            (found, _) if found == wanted => return Ok(typed),
            (Sort::Truth, Sort::Path) => return Ok(typed),
            (Sort::Path, _) => Message::at(span, "a path formula cannot stand here")
                .with_help("put it inside `P=? [ ... ]`, `A [ ... ]` or `E [ ... ]`"),
            (Sort::Range, _) if matches!(self.formulas[typed.id], Node::Query(..)) => {
                Message::at(span, "a Pareto front can only be a whole property")
            }
            (Sort::Range, _) => Message::at(span, "a range can only be a whole property"),
            (_, Sort::Number) => Message::at(span, "expected a number, but this is true or false"),
            _ => Message::at(span, "expected something true or false, but this is a number")
                .with_help("compare it with a number, as in `... > 0`"),
        };
        Err(error.into())
    }

    /// The value of an expression that must not depend on the state. `role` says what it is for.
    pub(super) fn constant(&mut self, expr: &Expr, role: &str) -> Resolved<Value> {
        let typed = self.expr(expr)?;
        self.value(typed).map_or_else(|| wrong(expr.span, format!("{role} must be the same in every state")), Ok)
    }

    pub(super) fn constant_number(&mut self, expr: &Expr, role: &str) -> Resolved<Real> {
        match self.constant(expr, role)? {
            Value::Int(value) => Ok(value.into()),
            Value::Double(number) => Ok(number),
            _ => wrong(expr.span, format!("{role} must be a number")),
        }
    }

    pub(super) fn paths(&mut self, operands: &[Expr]) -> Resolved<Vec<Id>> {
        operands.iter().map(|operand| Ok(self.expect(operand, Sort::Path)?.id)).collect()
    }

    /// Binds the operands of `&` or `|`. Once one is the constant `decisive`, a later one that has no value is left
    /// out, as in `n > 0 & mod(k, n) = 0` with `n = 0`.
    fn guarded(&mut self, operands: &[Expr], decisive: bool) -> Resolved<Vec<Id>> {
        let mut ids: Vec<Id> = Vec::new();
        for operand in operands {
            match self.expect(operand, Sort::Path) {
                Err(Fault::Valueless(_)) if ids.iter().any(|&id| self.formulas[id] == Node::Truth(decisive)) => {}
                typed => ids.push(typed?.id),
            }
        }
        Ok(ids)
    }

    fn form(&mut self, form: &Form, span: Span) -> Resolved {
        let id = match form {
            Form::Number(text) => {
                let Some(number) = base::parse_decimal(text, limits::DIGITS) else {
                    return wrong(span, format!("this number is longer than the limit of {} digits", limits::DIGITS));
                };
                return Ok(Typed {
                    id: self.formulas.add_number(number.into()),
                    is_int: !text.contains(['.', 'e', 'E']),
                });
            }
            Form::Name(name) => return self.name(name, span),
            Form::Quoted(name) => return self.quoted(name, span),
            Form::Call(name, arguments) => return self.call(name, arguments, span),
            Form::Binary(operator, operands) => return self.binary(*operator, operands, span),
            Form::Choose(operands) => return self.choose(operands),
            Form::Measure(measure) => return self.measure(measure),
            Form::Filter(name, property, states) => return self.filter(name, property, states.as_deref()),
            Form::Minus(operand) => {
                return self.expect(operand, Sort::Number).and_then(|typed| self.minus(typed, span));
            }
            Form::Pattern(text) => self.pattern(*text).map(|atom| self.atom(Node::Holds(atom), span))?,
            Form::Not(operand) => self.expect(operand, Sort::Path).map(|typed| self.not(typed.id))?,
            Form::And(operands) => self.guarded(operands, false).map(|operands| self.and(operands))?,
            Form::Or(operands) => self.guarded(operands, true).map(|operands| self.or(operands))?,
            Form::Aggregate(text) => self.aggregate(*text)?,
            Form::Multi(objectives) => self.multi(objectives, span)?,
            Form::Temporal(operator, bounds, operands) => self.temporal(*operator, bounds, operands, span)?,
            Form::Exists(path) => self.expect(path, Sort::Path).and_then(|typed| self.exists(typed.id, path.span))?,
            Form::ForAll(path) => {
                let broken = self.expect(path, Sort::Path).map(|typed| self.not(typed.id))?;
                self.exists(broken, path.span).map(|exists| self.not(exists))?
            }
        };
        Ok(id.into())
    }

    /// Binds two operands of one sort: both numbers, or else both state or path formulas.
    fn alike(&mut self, left: &Expr, right: &Expr) -> Resolved<(Typed, Typed, Sort)> {
        let a = self.expr(left)?;
        let sort = if self.formulas.sort(a.id) == Sort::Number { Sort::Number } else { Sort::Path };
        Ok((self.check_sort(a, left.span, sort)?, self.expect(right, sort)?, sort))
    }

    fn binary(&mut self, operator: Binary, operands: &[Expr; 2], span: Span) -> Resolved {
        if let Binary::Compare(relation) = operator
            && let Some(atom) = self.clock_atom(relation, operands, span)?
        {
            return Ok(atom.into());
        }
        let [left, right] = operands;
        let id = match operator {
            Binary::Implies => {
                let mut sides = self.guarded(operands, false)?;
                sides[0] = self.not(sides[0]);
                self.or(sides)
            }
            Binary::Iff => self.paths(operands).map(|sides| self.iff(sides[0], sides[1]))?,
            Binary::Compare(relation @ (Relation::Equal | Relation::Unequal)) => match self.alike(left, right)? {
                (a, b, Sort::Number) => self.compare(relation, a.id, b.id),
                (a, b, _) => {
                    let same = self.iff(a.id, b.id);
                    if relation == Relation::Equal { same } else { self.not(same) }
                }
            },
            Binary::Compare(relation) => {
                let (a, b) = (self.expect(left, Sort::Number)?, self.expect(right, Sort::Number)?);
                self.compare(relation, a.id, b.id)
            }
            Binary::Apply(function) => {
                // A power in brackets starts before its own base does.
                if let (Function::Power, Form::Binary(Binary::Apply(Function::Power), inner)) = (function, &right.form)
                    && inner[0].span.start == right.span.start
                {
                    let note = Message::at(span, "`a ^ b ^ c` is read as `a ^ (b ^ c)`");
                    self.note(note.with_help("write the brackets, since PRISM's manual groups it the other way"));
                }
                return self.fold(function, operands, span);
            }
        };
        Ok(id.into())
    }

    fn choose(&mut self, [condition, then, otherwise]: &[Expr; 3]) -> Resolved {
        let test = self.expect(condition, Sort::Path)?;
        if let Node::Truth(truth) = self.formulas[test.id] {
            // The other branch may have no value, as in `n > 0 ? mod(k, n) : 0`.
            return self.expr(if truth { then } else { otherwise });
        }
        let (a, b, sort) = self.alike(then, otherwise)?;
        if sort == Sort::Path {
            return Ok(self.either(test.id, a.id, b.id).into());
        }
        self.check_sort(test, condition.span, Sort::Truth)?;
        Ok(Typed { id: self.formulas.add(Node::Choose(test.id, a.id, b.id)), is_int: a.is_int && b.is_int })
    }

    fn fold(&mut self, function: Function, operands: &[Expr], span: Span) -> Resolved {
        let first = self.expect(&operands[0], Sort::Number)?;
        operands[1..].iter().try_fold(first, |result, operand| {
            let next = self.expect(operand, Sort::Number)?;
            self.apply(function, result, next, span)
        })
    }

    fn call(&mut self, name: &Name, arguments: &[Expr], span: Span) -> Resolved {
        let (function, arguments) = match (name.text.as_str(), arguments) {
            ("func", [Expr { form: Form::Name(function), .. }, rest @ ..]) => (function.as_str(), rest),
            other => other,
        };
        let wanted = match (function, arguments) {
            ("min", [_, ..]) if self.is_function(name, arguments) => return self.fold(Function::Min, arguments, span),
            ("max", [_, ..]) if self.is_function(name, arguments) => return self.fold(Function::Max, arguments, span),
            ("quantile", _) if self.is_quantile(name, arguments) => return self.quantile(arguments, span),
            ("pow", [_, _]) => return self.fold(Function::Power, arguments, span),
            ("mod", [_, _]) => return self.fold(Function::Modulo, arguments, span),
            ("log", [_, _]) => return self.fold(Function::Logarithm, arguments, span),
            ("floor" | "ceil" | "round" | "count", [operand]) => return self.unary(name, function, operand, span),
            ("min" | "max", _) => Some("one or more arguments"),
            ("pow" | "mod" | "log", _) => Some("two arguments"),
            ("floor" | "ceil" | "round" | "count", _) => Some("one argument"),
            _ => None,
        };
        match wanted {
            Some(wanted) if !self.is_predicate(name) => wrong(span, format!("`{function}` takes {wanted}")),
            _ => self.instance(name, arguments, span).map(|atom| self.atom(Node::Holds(atom), span).into()),
        }
    }

    /// With one argument, `min` and `max` give way to a predicate of that name.
    fn is_function(&mut self, name: &Name, arguments: &[Expr]) -> bool {
        arguments.len() > 1 || !self.is_predicate(name)
    }

    pub(super) fn is_predicate(&mut self, name: &Name) -> bool {
        self.vocabulary.instance_of_values(&name.text, &[], name.span).is_some()
    }

    fn unary(&mut self, name: &Name, function: &str, operand: &Expr, span: Span) -> Resolved {
        let typed = self.expr(operand)?;
        if function == "count" {
            let (node, is_int) = match self.formulas[typed.id].clone() {
                Node::Holds(atom) => (Node::Count(atom), true),
                Node::Number(_) if self.is_predicate(name) => {
                    (Node::Holds(self.instance(name, std::slice::from_ref(operand), span)?), false)
                }
                _ => {
                    let error = Message::at(operand.span, "`count` takes one predicate or pattern of the model");
                    return Err(error.with_help("to count states, write `filter(count, ...)`").into());
                }
            };
            return Ok(Typed { id: self.atom(node, span), is_int });
        }
        let value = self.check_sort(typed, operand.span, Sort::Number)?;
        match function {
            "floor" => Ok(self.floor(value)),
            "ceil" => {
                self.minus(value, span).map(|negated| self.floor(negated)).and_then(|floor| self.minus(floor, span))
            }
            _ => {
                let half = self.formulas.add_number(Interval::point(0.5).into());
                self.apply(Function::Add, value, half.into(), span).map(|sum| self.floor(sum))
            }
        }
    }
}
