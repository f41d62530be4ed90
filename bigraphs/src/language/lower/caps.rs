//! The cap of each clock: 1 more than the greatest time that it is compared with or set to.

use hashbrown::HashMap;
use smallvec::smallvec;

use super::clocks::{ClockUses, Time};
use crate::language::family::{Domain, Family};
use crate::language::maximum;
use crate::language::reporter::{Fallible, Reporter};
use crate::structure::{
    Bigraph, Clock, Control, ControlId, Expr, Function, Name, Node, Operator, Parent, Relation, Signature, Value,
};
use base::source::{Diagnostic, Span};
use base::{Interval, Operation};

/// No time may be greater, so that a cap and one tick more still fit.
const LATEST: i64 = 1 << 62;

/// What has been seen so far of the times of each clock.
#[derive(Default)]
pub struct Caps {
    greatest: HashMap<ControlId, i64>,
    moves: Vec<[ControlId; 2]>,
}

impl Caps {
    /// Adds the uses in all instances of a family whose variables have these domains.
    pub fn add(&mut self, uses: &ClockUses, domains: &[Domain], reporter: &Reporter) -> Fallible<()> {
        self.moves.extend(uses.moves());
        let added = reporter.each(uses.times(), |Time { clock, expr, span, .. }| {
            self.raise(*clock, greatest(expr, domains, reporter)?, span, reporter)
        });
        added.map(drop)
    }

    pub fn raise(&mut self, clock: ControlId, time: i64, span: &Span, reporter: &Reporter) -> Fallible<()> {
        if time > LATEST {
            let error = Diagnostic::at(span, "this time may pass the limit of 2^62, so its clock can have no cap");
            return Err(reporter.error(error.with_help("give its parameters smaller domains")));
        }
        let greatest = self.greatest.entry(clock).or_default();
        *greatest = time.max(*greatest);
        Ok(())
    }

    /// The declared controls with their caps, and then a hidden one for each global clock.
    pub fn signature(self, declared: &Signature, global: &[Name]) -> Signature {
        let hidden = global.iter().map(|name| {
            let clock = Some(Clock { cap: 1, is_global: true });
            Control { name: name.clone(), arity: 0, parameters: 1, atomic: true, clock }
        });
        let mut controls: Vec<_> = declared.controls.iter().cloned().chain(hidden).collect();
        let mut neighbours = vec![Vec::new(); controls.len()];
        for [from, to] in self.moves {
            neighbours[from.index()].push(to);
            neighbours[to.index()].push(from);
        }
        // The greatest time is on top, so it reaches every control that moves join to its own before any other does.
        let mut pending: Vec<_> = self.greatest.into_iter().collect();
        pending.sort_unstable_by_key(|(_, time)| *time);
        let mut greatest = vec![None; controls.len()];
        while let Some((clock, time)) = pending.pop() {
            if greatest[clock.index()].is_none() {
                greatest[clock.index()] = Some(time);
                pending.extend(neighbours[clock.index()].iter().map(|other| (*other, time)));
            }
        }
        for (control, greatest) in controls.iter_mut().zip(greatest) {
            control.clock = control.clock.map(|clock| Clock { cap: greatest.unwrap_or(0) + 1, ..clock });
        }
        Signature { controls }
    }
}

/// At least the greatest time that the expression is in any instance. It is that time if there are few instances.
fn greatest(expr: &Expr, domains: &[Domain], reporter: &Reporter) -> Fallible<i64> {
    let used = expr.variables();
    let count = used.iter().fold(1, |count, variable| domains[variable.index()].len().saturating_mul(count));
    if count > maximum::SAMPLES as u64 {
        // The conversion saturates, and an infinite bound is refused for its size.
        return Ok(range(expr, domains).upper.floor() as i64);
    }
    reporter.work(16 * count as usize)?;
    let own = |(position, domain): (usize, &Domain)| match used.iter().any(|it| it.index() == position) {
        true => domain.clone(),
        false => Domain::Set(vec![Value::Int(0)]),
    };
    let variables = domains.iter().enumerate().map(own).collect();
    let instances = Family { name: Name::default(), args: Vec::new(), variables };
    Ok(instances.combinations().filter_map(|values| expr.eval(&values).ok()?.to_i64()).max().unwrap_or(0))
}

/// Contains every number that the expression is in some instance.
fn range(expr: &Expr, domains: &[Domain]) -> Interval {
    let of_value = |value: &Value| value.real().map_or(Interval::point(0.0), |real| real.bounds());
    let (of, point) = (|operand| range(operand, domains), Interval::point);
    let negated = |a| Interval::apply(Operation::Subtract, point(0.0), a);
    let size = |a: Interval| a.lower.abs().max(a.upper.abs());
    match expr {
        Expr::Constant(value) => of_value(value),
        Expr::Variable(variable) => match &domains[variable.index()] {
            Domain::Set(values) => values.iter().map(of_value).reduce(Interval::hull).unwrap_or(Interval::ALL),
            domain => of_value(&domain.get(0)).hull(of_value(&domain.get(domain.len() - 1))),
        },
        Expr::Found(_) | Expr::Any => Interval::ALL,
        Expr::Negate(a) => negated(of(a)),
        Expr::Abs(a) => {
            let a = of(a);
            Interval { lower: a.lower.max(-a.upper).max(0.0), upper: size(a) }
        }
        Expr::If(_, a, b) => of(a).hull(of(b)),
        Expr::Call(function, a) => {
            let (a, e) = (of(a), Interval::around(std::f64::consts::E));
            let positive = Interval { lower: a.lower.max(0.0), upper: a.upper.max(0.0) };
            match function {
                Function::Floor => a.floor(),
                Function::Ceil => negated(negated(a).floor()),
                Function::Round => Interval::apply(Operation::Add, a, point(0.5)).floor(),
                Function::Sqrt => Interval::apply(Operation::Power, positive, point(0.5)),
                Function::Exp => Interval::apply(Operation::Power, e, a),
                Function::Log => Interval::apply(Operation::Logarithm, positive, e),
                Function::Stored | Function::Time => a,
            }
        }
        Expr::Binary(operator, left, right) => {
            let (a, b) = (of(left), of(right));
            let operation = match operator {
                Operator::Modulo => return Interval { lower: 0.0, upper: (size(b) - 1.0).max(0.0).next_up() },
                // An integer divisor is at least 1 in size, or else the division fails.
                Operator::Divide if b.lower <= 0.0 && b.upper >= 0.0 && is_integer(right, domains) => {
                    return Interval { lower: -size(a), upper: size(a) };
                }
                Operator::Add => Operation::Add,
                Operator::Subtract => Operation::Subtract,
                Operator::Multiply => Operation::Multiply,
                Operator::Divide => Operation::Divide,
                Operator::Power => Operation::Power,
                Operator::Min => Operation::Min,
                Operator::Max => Operation::Max,
                Operator::Logarithm => Operation::Logarithm,
            };
            let result = Interval::apply(operation, a, b);
            let cut = Interval { lower: result.lower.trunc(), upper: result.upper.trunc() };
            match operator {
                Operator::Divide | Operator::Power if is_integer(expr, domains) => cut,
                Operator::Divide | Operator::Power => result.hull(cut),
                _ => result,
            }
        }
    }
}

/// Whether it is known to be an integer, rather than a float, in every instance.
fn is_integer(expr: &Expr, domains: &[Domain]) -> bool {
    match expr {
        Expr::Constant(value) => matches!(value, Value::Int(_)),
        Expr::Variable(variable) => matches!(domains[variable.index()].get(0), Value::Int(_)),
        Expr::Found(_) | Expr::Any | Expr::Binary(Operator::Logarithm, ..) => false,
        Expr::Call(function, _) => function.gives_integer(),
        Expr::Negate(a) | Expr::Abs(a) => is_integer(a, domains),
        Expr::Binary(_, a, b) | Expr::If(_, a, b) => is_integer(a, domains) && is_integer(b, domains),
    }
}

/// Checks that the caps in `signature` decide every comparison of what a property asks at `at`.
pub fn check_decided(uses: &ClockUses, signature: &Signature, at: &Span, reporter: &Reporter) -> Fallible<()> {
    for Time { clock, relation, expr, .. } in uses.times() {
        let time = expr.eval(&[]).and_then(|time| time.call(Function::Time));
        let time = time.or_else(|error| reporter.fail(at, error.to_string()))?;
        let Control { name, arity, clock: Some(Clock { cap, is_global }), .. } = &signature.controls[clock.index()]
        else {
            unreachable!("only a clock has a time")
        };
        if time > Value::Int(cap - i64::from(*relation != Relation::AtLeast)) {
            let sign = relation.sign();
            let message = format!("the clock `{name}` stops at {cap} or more, so `{sign} {time}` cannot be decided");
            let arity = if *is_global { String::new() } else { format!(" = {arity}") };
            let help = format!("to tell its times apart for longer, declare it as `clock {name}{arity} max {time};`");
            return Err(reporter.error(Diagnostic::at(at, message).with_help(help)));
        }
    }
    Ok(())
}

/// Holds the local clocks of a state at their caps, and gives it a last region with the global clocks if it has none.
pub fn fit_state(state: &mut Bigraph, signature: &Signature) -> Result<(), Diagnostic> {
    let mut has_global = false;
    for node in &mut state.nodes {
        let Some(Clock { cap, is_global }) = signature.controls[node.control.index()].clock else { continue };
        let time = node.args[0].eval(&[]).and_then(|time| time.call(Function::Time));
        let time = time.map_err(|error| Diagnostic::new(error.to_string()))?;
        node.args[0] = Expr::Constant(time.min(Value::Int(cap)));
        has_global |= is_global;
    }
    let controls = signature.controls.iter().enumerate();
    let global = controls.filter(|(_, control)| !has_global && control.clock.is_some_and(|clock| clock.is_global));
    let (parents, count) = (smallvec![Parent::Region(state.regions)], state.nodes.len());
    let at_zero =
        Node { control: ControlId(0), args: vec![Expr::Constant(Value::Int(0))], parents, ports: smallvec![] };
    state.nodes.extend(global.map(|(control, _)| Node { control: ControlId::new(control), ..at_zero.clone() }));
    state.regions += usize::from(state.nodes.len() > count);
    Ok(())
}
