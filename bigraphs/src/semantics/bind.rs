//! Finds the instances of a family that have certain values, without listing the others.

use dashu::base::Abs;
use dashu::rational::RBig;
use smallvec::{SmallVec, smallvec};

use crate::engine::{Preimages, Reading};
use crate::language::{Domain, Family};
use crate::structure::{Expr, Operator, Value, VariableId};
use base::{Limits, Poll, Stop};

/// For each variable of a family, the position of its value in its domain. Instances are in this order.
pub type Positions = SmallVec<[u64; 2]>;

/// An integer division by more than this is not inverted.
const LARGEST_DIVISOR: i64 = 1 << 12;

/// How many instances one embedding may belong to.
const MOST_INSTANCES: usize = 1_000_000;

/// Trying so many values of a variable is as cheap as looking them up.
const MOST_TRIED: u64 = 8;

/// Instances, in order. Mostly there is one.
pub type Solutions = SmallVec<[Positions; 1]>;

/// An expression, and the value that it must have.
pub type Equation<'a> = (&'a Expr, &'a Value);

#[inline]
pub fn values(domains: &[Domain], positions: &[u64]) -> SmallVec<[Value; 4]> {
    let mut values = SmallVec::new();
    domains.iter().zip(positions).for_each(|(domain, &position)| values.push(domain.get(position)));
    values
}

/// The values of the family's variables, and then those that were found.
pub fn variables(family: &Family, positions: &[u64], reading: &Reading) -> SmallVec<[Value; 4]> {
    let mut variables = values(&family.variables, positions);
    reading.found.iter().for_each(|value| variables.push(value.clone()));
    variables
}

/// Such as `move(1, "a")`.
pub fn name(family: &Family, positions: &[u64]) -> String {
    let variables = values(&family.variables, positions);
    family.instance_name(&family.arguments(&variables).unwrap_or_else(|_| variables.to_vec()))
}

/// The instances that fit what an embedding has revealed, unless there are more than a million.
pub fn instances(family: &Family, reading: &Reading, limits: &Limits) -> Result<Option<Solutions>, Stop> {
    if let Some(solutions) = read_off(&family.variables, &reading.equations) {
        return Ok(Some(solutions));
    }
    let equations = (&reading.equations[..], reading.preimages);
    let solutions = search(&family.variables, &reading.found, equations, MOST_INSTANCES + 1, limits)?;
    Ok(Some(solutions).filter(|solutions| solutions.len() <= MOST_INSTANCES))
}

/// The solutions, if every variable ranges over integers and each equation just gives one of them, as with counters.
fn read_off(domains: &[Domain], equations: &[Equation]) -> Option<Solutions> {
    const UNKNOWN: u64 = u64::MAX;
    let mut positions = Positions::new();
    domains.iter().for_each(|_| positions.push(UNKNOWN));
    for equation in equations {
        let (Expr::Variable(variable), &Value::Int(value)) = *equation else { return None };
        let Domain::Range { first: Value::Int(first), step: Value::Int(step), len } = domains[variable.index()] else {
            return None;
        };
        let offset = value.checked_sub(first)?;
        let steps = if step == 1 { offset } else { offset.checked_div(step)? };
        let known = &mut positions[variable.index()];
        match u64::try_from(steps) {
            Ok(position) if position < len && steps * step == offset && [UNKNOWN, position].contains(known) => {
                *known = position
            }
            _ => return Some(Solutions::new()),
        }
    }
    (!positions.contains(&UNKNOWN)).then(|| Solutions::from_buf([positions]))
}

/// The solutions, in order, when the variables after those of the domains have the values `found`. It stops at `most`.
pub fn solve(
    domains: &[Domain],
    found: &[Value],
    equations: &[Equation],
    most: usize,
    limits: &Limits,
) -> Result<Solutions, Stop> {
    search(domains, found, (equations, &[]), most, limits)
}

/// The first equations may each come with an index.
fn search(
    domains: &[Domain],
    found: &[Value],
    (equations, preimages): (&[Equation], &[Preimages]),
    most: usize,
    limits: &Limits,
) -> Result<Solutions, Stop> {
    let mut solver = Solver {
        domains,
        equations,
        preimages,
        positions: smallvec![None; domains.len()],
        values: domains.iter().map(|_| Value::Int(0)).chain(found.iter().cloned()).collect(),
        solutions: Solutions::new(),
        most,
        limits,
        poll: Poll::default(),
    };
    solver.extend()?;
    solver.solutions.sort_unstable();
    Ok(solver.solutions)
}

struct Solver<'a> {
    domains: &'a [Domain],
    equations: &'a [Equation<'a>],
    preimages: &'a [Preimages],
    positions: SmallVec<[Option<u64>; 4]>,
    values: SmallVec<[Value; 4]>,
    solutions: Solutions,
    most: usize,
    limits: &'a Limits,
    poll: Poll,
}

impl Solver<'_> {
    fn extend(&mut self) -> Result<(), Stop> {
        let broken = |&(expr, value): &Equation| {
            self.unknown(expr).is_none() && expr.eval(&self.values).ok().as_ref() != Some(value)
        };
        if self.equations.iter().any(broken) {
            return Ok(());
        }
        if let Some((variable, candidates)) =
            self.equations.iter().find_map(|&(expr, value)| self.invert(expr, value.clone()))
        {
            let domain = &self.domains[variable.index()];
            let mut positions: Positions = candidates.iter().filter_map(|value| domain.position(value)).collect();
            positions.sort_unstable();
            positions.dedup();
            return self.branch(variable.index(), positions.into_iter());
        }
        for (&equation, preimages) in self.equations.iter().zip(self.preimages) {
            let alternatives = self.unknown(equation.0).map_or(0, |variable| self.domains[variable.index()].len());
            if alternatives > MOST_TRIED
                && let Some(found) = preimages.of(equation, self.domains, alternatives, self.limits)?
                && found.len() as u64 <= alternatives
            {
                return self.try_combinations(equation.0, found.iter().map(|preimage| preimage.1));
            }
        }
        let mentioned = self.equations.iter().filter_map(|equation| self.unknown(equation.0)).map(VariableId::index);
        let smallest = mentioned.min_by_key(|&variable| self.domains[variable].len());
        match smallest.or_else(|| self.positions.iter().position(Option::is_none)) {
            Some(variable) => self.branch(variable, 0..self.domains[variable].len())?,
            None => self.solutions.push(self.positions.iter().flatten().copied().collect()),
        }
        Ok(())
    }

    /// Goes on with each of these combinations of the expression's variables that agrees with the values so far.
    fn try_combinations(&mut self, expr: &Expr, combinations: impl Iterator<Item = u32>) -> Result<(), Stop> {
        let before = self.positions.clone();
        for combination in combinations.map(Preimages::positions(expr, self.domains)) {
            self.poll.tick(self.limits, 2)?;
            let agrees =
                combination.iter().all(|&(variable, position)| before[variable].is_none_or(|it| it == position));
            if agrees && self.solutions.len() < self.most {
                for (variable, position) in combination {
                    (self.positions[variable], self.values[variable]) =
                        (Some(position), self.domains[variable].get(position));
                }
                self.extend()?;
                self.positions.clone_from(&before);
            }
        }
        Ok(())
    }

    fn branch(&mut self, variable: usize, positions: impl Iterator<Item = u64>) -> Result<(), Stop> {
        for position in positions {
            if self.solutions.len() >= self.most {
                break;
            }
            (self.positions[variable], self.values[variable]) = (Some(position), self.domains[variable].get(position));
            self.poll.tick(self.limits, 2)?;
            self.extend()?;
        }
        self.positions[variable] = None;
        Ok(())
    }

    /// The variable with the smallest domain among those in it that have no value yet.
    fn unknown(&self, expr: &Expr) -> Option<VariableId> {
        match expr {
            Expr::Constant(_) | Expr::Found(_) | Expr::Any => None,
            Expr::Call(..) | Expr::If(..) => expr
                .variables()
                .into_iter()
                .filter(|variable| self.positions.get(variable.index()).is_some_and(Option::is_none))
                .min_by_key(|variable| self.domains[variable.index()].len()),
            Expr::Variable(variable) => self.positions[variable.index()].is_none().then_some(*variable),
            Expr::Negate(operand) | Expr::Abs(operand) => self.unknown(operand),
            Expr::Binary(_, left, right) => self
                .unknown(left)
                .into_iter()
                .chain(self.unknown(right))
                .min_by_key(|variable| self.domains[variable.index()].len()),
        }
    }

    /// If the expression has one unknown, once, this gives candidates for it. They include every value of the unknown
    /// at which the expression has the given value.
    fn invert(&self, expr: &Expr, value: Value) -> Option<(VariableId, SmallVec<[Value; 2]>)> {
        let (operand, wanted): (&Expr, SmallVec<[RBig; 2]>) = match expr {
            Expr::Constant(_) | Expr::Found(_) | Expr::Any | Expr::Call(..) | Expr::If(..) => return None,
            Expr::Variable(variable) => return self.unknown(expr).map(|_| (*variable, smallvec![value])),
            Expr::Negate(operand) => (operand, smallvec![-value.rational()?]),
            Expr::Abs(operand) => (operand, smallvec![value.rational()?, -value.rational()?]),
            Expr::Binary(operator, left, right) => {
                let on_left = self.unknown(left).is_some();
                if on_left == self.unknown(right).is_some() {
                    return None;
                }
                let (operand, other) = if on_left { (left, right) } else { (right, left) };
                (operand, preimages(*operator, on_left, &other.eval(&self.values).ok()?, value.rational()?)?)
            }
        };
        let mut inverses = wanted.into_iter().map(|wanted| self.invert(operand, Value::float(wanted).ok()?));
        let first = inverses.next()??;
        inverses.try_fold(first, |(variable, mut all), more| {
            all.extend(more?.1);
            Some((variable, all))
        })
    }
}

/// The values of one operand that may give this result, together with the other.
fn preimages(operator: Operator, on_left: bool, other: &Value, result: RBig) -> Option<SmallVec<[RBig; 2]>> {
    let known = other.rational()?;
    Some(match (operator, on_left, other) {
        (Operator::Add, ..) => smallvec![result - known],
        (Operator::Subtract, true, _) => smallvec![result + known],
        (Operator::Subtract, false, _) => smallvec![known - result],
        (Operator::Multiply, ..) if !known.is_zero() => smallvec![result / known],
        (Operator::Divide, true, Value::Float(_)) => smallvec![result * known],
        (Operator::Divide, true, &Value::Int(divisor))
            if known.clone().abs() <= RBig::from(LARGEST_DIVISOR) && divisor != 0 =>
        {
            (1 - divisor.abs()..divisor.abs()).map(|remainder| &result * &known + RBig::from(remainder)).collect()
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn expression(random: &mut ChaCha8Rng, depth: u32) -> Expr {
        use Operator::*;
        let operand = |random: &mut ChaCha8Rng| Arc::new(expression(random, depth - 1));
        match random.random_range(0..if depth == 0 { 3 } else { 9 }) {
            0 => Expr::Constant(Value::Int(random.random_range(-3..4))),
            1 | 2 => Expr::Variable(VariableId(random.random_range(0..3))),
            3 => Expr::Negate(operand(random)),
            4 => Expr::Abs(operand(random)),
            _ => Expr::Binary(
                *[Add, Subtract, Multiply, Divide].choose(random).unwrap(),
                operand(random),
                operand(random),
            ),
        }
    }

    #[test]
    fn solving_agrees_with_listing() {
        let half = Value::float(RBig::from_parts(1.into(), 2u8.into())).unwrap();
        let domains = [
            Domain::Range { first: Value::Int(-4), step: Value::Int(1), len: 9 },
            Domain::Set([5, -2, 0].map(Value::Int).to_vec()),
            Domain::Range { first: half.clone(), step: half, len: 4 },
        ];
        let all: Vec<Positions> = (0..108).map(|index| smallvec![index / 12, index / 4 % 3, index % 4]).collect();
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let (limits, mut read) = (Limits::default(), 0);
        for _ in 0..300 {
            let exprs = [expression(&mut random, 2), expression(&mut random, 1)];
            let results =
                |positions: &Positions| exprs.each_ref().map(|expr| expr.eval(&values(&domains, positions)).ok());
            let (all_results, preimages) = (Vec::from_iter(all.iter().map(results)), <[Preimages; 2]>::default());
            // The later searches find the indices filled.
            for _ in 0..6 {
                let wanted @ [Some(first), Some(second)] = all_results.choose(&mut random).unwrap() else { continue };
                let listed = all.iter().zip(&all_results).filter(|it| it.1 == wanted).map(|it| it.0.clone()).collect();
                let equations = [(&exprs[0], first), (&exprs[1], second)];
                assert_eq!(
                    search(&domains, &[], (&equations, &preimages), usize::MAX, &limits),
                    Ok(listed),
                    "{exprs:?}"
                );
            }
            let counters = [(-4, 1, 9), (7, -3, 4)].map(|(first, step, len)| Domain::Range {
                first: Value::Int(first),
                step: Value::Int(step),
                len,
            });
            let variables = [0, 1, random.random_range(0..2)].map(|variable| Expr::Variable(VariableId(variable)));
            let numbers = [(); 2].map(|()| Value::Int(random.random_range(-6..9)));
            let equations = Vec::from_iter(variables.iter().zip(numbers.iter().cycle()));
            let solutions = read_off(&counters, &equations).unwrap();
            read += solutions.len();
            assert_eq!(solve(&counters, &[], &equations, usize::MAX, &limits), Ok(solutions), "{equations:?}");
        }
        assert!(read > 10, "only {read} solutions were read off");
    }

    #[test]
    fn a_square_is_looked_up_once_it_has_been_searched_for() {
        let domains = [Domain::Range { first: Value::Int(-50), step: Value::Int(1), len: 101 }];
        let variable = Arc::new(Expr::Variable(VariableId(0)));
        let square = Expr::Binary(Operator::Multiply, Arc::clone(&variable), variable);
        let (preimages, limits) = ([Preimages::default()], Limits::default());
        for root in [3, 4, 50] {
            let value = Value::Int(root * root);
            let found = search(&domains, &[], (&[(&square, &value)], &preimages), usize::MAX, &limits).unwrap();
            assert_eq!(found.concat(), [50 - root as u64, 50 + root as u64]);
        }
        assert_eq!(preimages[0].of((&square, &Value::Int(49)), &domains, 0, &limits).unwrap().map(<[_]>::len), Some(2));
    }
}
