//! Constants and domains, as declared or as `-c` overrides them.

use std::mem::take;
use std::sync::Arc;

use hashbrown::HashSet;

use super::expressions::known;
use super::{Evaluator, Frame, Outcome};
use crate::language::family::{Domain, RangeError};
use crate::language::program::{DeclarationId, Epoch};
use crate::language::syntax::tree::{Body, Expression, Type, Values, Word};
use crate::structure::{Expr, Value};
use base::source::{Diagnostic, Span};

impl Evaluator<'_> {
    /// The values of an `int`, `float` or `string` declaration that is named at `at`.
    pub fn domain(&mut self, id: DeclarationId, at: &Span) -> Outcome<Arc<Domain>> {
        if let Some(domain) = self.domains.get(&id) {
            return domain.clone();
        }
        // A domain is the same whichever family asks for it.
        let family = (take(&mut self.variables), take(&mut self.adopts_domains));
        let domain = self.within(id, at, |this| this.declared_domain(id)).map(Arc::new);
        (self.variables, self.adopts_domains) = family;
        self.domains.insert(id, domain.clone());
        domain
    }

    fn declared_domain(&mut self, id: DeclarationId) -> Outcome<Domain> {
        let declaration = self.program.declaration(id);
        let Body::Values(kind, values) = &declaration.body else { unreachable!("the name was resolved as a constant") };
        if let Some(given) = self.given.get(&declaration.name.name) {
            return Ok(Domain::Set(vec![self.given(&declaration.name, *kind, given)?]));
        }
        let frame = self.frame(id, &[], Epoch::LAST);
        match &**values {
            Values::Set(members) => {
                let mut values = self.each(members, |this, member| this.typed(member, *kind, frame))?;
                if let [(_, untruncated)] = &mut values[..] {
                    self.untruncated.extend(untruncated.take().map(|expr| (id, expr)));
                }
                let mut values: Vec<Value> = values.into_iter().map(|(value, _)| value).collect();
                if values.len() > 1 {
                    let mut seen = HashSet::new();
                    values.retain(|value| seen.insert(value.clone()));
                }
                Ok(Domain::Set(values))
            }
            Values::Range(bounds) => {
                let values = self.each(&**bounds, |this, bound| Ok(this.typed(bound, *kind, frame)?.0))?;
                let (first, span) = (&values[0], bounds[0].span.to(&bounds[2].span));
                match Domain::range(first, &values[1], &values[2]) {
                    Ok(domain) => Ok(domain),
                    Err(RangeError::WrongWay { last, .. }) => {
                        let message = format!("this range starts past its end, {last}, so it holds only {first}");
                        self.warn(Diagnostic::at(&span, message).with_help("as in BigraphER, a range is never empty"));
                        Ok(Domain::Set(vec![first.clone()]))
                    }
                    Err(problem) => self.fail(&span, problem.to_string()),
                }
            }
        }
    }

    fn given(&mut self, name: &Word, kind: Type, given: &Value) -> Outcome<Value> {
        let value = match (kind, given.to_i64()) {
            (Type::Int, Some(whole)) => Value::Int(whole),
            (Type::String, _) if given.is_number() => Value::Text(given.to_string().into()),
            _ => given.clone(),
        };
        convert(value, kind)
            .or_else(|_| self.fail(&name.span, format!("`{}` is {}, but is given {given}", name.name, described(kind))))
    }

    /// The value, and what it would be if no division of integers had dropped a fraction, where that differs.
    fn typed(&mut self, expression: &Expression, kind: Type, frame: Frame) -> Outcome<(Value, Option<Expr>)> {
        let operand =
            if kind == Type::Float { self.float_operand(expression, frame) } else { self.operand(expression, frame) };
        let mut operand = operand?;
        let untruncated = operand.untruncated.take();
        convert(known(operand)?, kind).map(|value| (value, untruncated)).map_err(|value| {
            let error = Diagnostic::at(&expression.span, format!("expected {}, but this is {value}", described(kind)));
            self.report(error.with_help(match value {
                Value::Text(_) => "declare it as a `string`",
                _ if kind == Type::Int => "declare it as a `float`",
                _ => "a string stands in double quotes",
            }))
        })
    }
}

fn described(kind: Type) -> &'static str {
    match kind {
        Type::Int => "an integer",
        Type::Float => "a float",
        Type::String => "a string",
    }
}

fn convert(value: Value, kind: Type) -> Result<Value, Value> {
    match (kind, &value) {
        (Type::Int, Value::Int(_)) | (Type::String, Value::Text(_)) => Ok(value),
        (Type::Float, _) if value.is_number() => Ok(value.into_float()),
        _ => Err(value),
    }
}
