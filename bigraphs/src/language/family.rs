//! Domains, and the combinations of their values that a call in the system block stands for, with their labels.

use base::{Operation, Real};
use dashu::integer::IBig;
use dashu::rational::RBig;

use crate::structure::{ArithmeticError, Expr, Name, Value};

/// An ordered set of values. A range is never listed.
#[derive(Clone, Debug)]
pub enum Domain {
    Set(Vec<Value>),
    Range { first: Value, step: Value, len: u64 },
}

#[derive(Debug, thiserror::Error)]
pub enum RangeError {
    #[error("a range needs finite numbers")]
    NotFinite,
    #[error("the step of this range is zero, so it would never end")]
    ZeroStep,
    #[error("the step {step} of this range leads away from its end, {last}")]
    WrongWay { step: Value, last: Value },
    #[error("this range passes the limit of 2^64 values")]
    TooLong,
    #[error("this range passes the limit of 64-bit integers")]
    Overflow,
}

/// A call such as `move(a, b + 1)`: one instance for each combination of its variables' values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Family {
    pub name: Name,
    pub args: Vec<Expr>,
    /// By `VariableId`. In the order of instances, the first varies slowest.
    pub variables: Vec<Domain>,
}

impl Domain {
    /// The values from `first`, in steps, that do not pass `last`. They are integers if `first` and `step` are.
    pub fn range(first: &Value, step: &Value, last: &Value) -> Result<Self, RangeError> {
        if [first, step, last].iter().any(|value| !value.is_number() || !value.to_f64().is_finite()) {
            return Err(RangeError::NotFinite);
        }
        if *step == Value::Int(0) {
            return Err(RangeError::ZeroStep);
        }
        if first != last && (first < last) != (*step > Value::Int(0)) {
            return Err(RangeError::WrongWay { step: step.clone(), last: last.clone() });
        }
        let steps = whole_steps(first, step, last).ok_or(RangeError::NotFinite)?;
        let len = u64::try_from(&steps + IBig::ONE).map_err(|_| RangeError::TooLong)?;
        match (first.clone(), step.clone()) {
            (Value::Int(first), Value::Int(step)) if i64::try_from(first + step * steps).is_err() => {
                Err(RangeError::Overflow)
            }
            (first @ Value::Int(_), step @ Value::Int(_)) => Ok(Self::Range { first, step, len }),
            (first, step) => Ok(Self::Range { first: first.into_float(), step: step.into_float(), len }),
        }
    }

    #[expect(clippy::len_without_is_empty, reason = "no model has an empty domain")]
    pub fn len(&self) -> u64 {
        match self {
            Self::Set(values) => values.len() as u64,
            Self::Range { len, .. } => *len,
        }
    }

    /// The value at a position below [`Self::len`].
    pub fn get(&self, position: u64) -> Value {
        match self {
            Self::Set(values) => values[position as usize].clone(),
            Self::Range { first: Value::Int(first), step: Value::Int(step), .. } => {
                // The result lies within the range, so wrapping on the way does no harm.
                Value::Int(first.wrapping_add(step.wrapping_mul(position as i64)))
            }
            Self::Range { first, step, .. } => match first.real().zip(step.real()) {
                Some((first, step)) => {
                    let offset = Real::apply(Operation::Multiply, &step, &RBig::from(position).into());
                    Value::Float(Real::apply(Operation::Add, &first, &offset))
                }
                None => first.clone(),
            },
        }
    }

    pub fn position(&self, value: &Value) -> Option<u64> {
        let position = match self {
            Self::Set(values) => values.iter().position(|member| member == value)? as u64,
            Self::Range { first: Value::Int(first), step: Value::Int(step), .. } => {
                let offset = i128::from(value.to_i64()?) - i128::from(*first);
                u64::try_from(offset.checked_div(i128::from(*step))?).ok()?
            }
            Self::Range { first, step, .. } => u64::try_from(whole_steps(first, step, value)?).ok()?,
        };
        (position < self.len() && self.get(position) == *value).then_some(position)
    }
}

/// How many steps fit between two numbers. An end that cannot be told from that of a step counts as reached.
fn whole_steps(first: &Value, step: &Value, last: &Value) -> Option<IBig> {
    let distance = Real::apply(Operation::Subtract, &last.real()?, &first.real()?);
    let steps = Real::apply(Operation::Divide, &distance, &step.real()?);
    steps.floor().exact().cloned().or_else(|| steps.nearby_fraction()).map(|steps| steps.floor())
}

/// Equal domains have values of the same types, since `5` and `5.0` divide differently.
impl PartialEq for Domain {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Set(a), Self::Set(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_identical(b)),
            (Self::Range { first: a, step: c, len: m }, Self::Range { first: b, step: d, len: n }) => {
                m == n && a.is_identical(b) && c.is_identical(d)
            }
            _ => false,
        }
    }
}

impl Eq for Domain {}

impl Family {
    /// The call's arguments at these values of its variables.
    pub fn arguments(&self, variables: &[Value]) -> Result<Vec<Value>, ArithmeticError> {
        self.args.iter().map(|arg| arg.eval(variables)).collect()
    }

    /// BigraphER's name for the instance with these arguments, such as `move_1_ada`. A whole float keeps its point.
    pub fn export_name(&self, arguments: &[Value]) -> String {
        let part = |argument: &Value| match argument {
            Value::Int(n) => format!("_{n}"),
            Value::Text(text) => format!("_{text}"),
            float if float.to_f64().fract() == 0.0 => format!("_{}.", float.to_f64()),
            float => format!("_{}", float.to_f64()),
        };
        std::iter::once(self.name.to_string()).chain(arguments.iter().map(part)).collect()
    }

    /// Those of the first `most` instances, in order, but for any whose arguments cannot be computed.
    pub fn export_names(&self, most: usize) -> impl Iterator<Item = String> + '_ {
        self.combinations().take(most).filter_map(|values| Some(self.export_name(&self.arguments(&values).ok()?)))
    }

    /// The instance with these arguments as a model writes it, such as `move(1, "ada")`.
    pub fn instance_name(&self, arguments: &[Value]) -> String {
        match arguments {
            [] => self.name.to_string(),
            _ => format!("{}({})", self.name, arguments.iter().map(Value::to_string).collect::<Vec<_>>().join(", ")),
        }
    }

    /// The values of the variables for each instance, in order.
    pub fn combinations(&self) -> impl Iterator<Item = Vec<Value>> + '_ {
        let first = self.variables.iter().all(|domain| domain.len() > 0).then(|| vec![0; self.variables.len()]);
        std::iter::successors(first, |positions: &Vec<u64>| {
            let last = (0..positions.len()).rfind(|&i| positions[i] + 1 < self.variables[i].len())?;
            let mut next = positions.clone();
            next[last] += 1;
            next[last + 1..].fill(0);
            Some(next)
        })
        .map(|positions| self.variables.iter().zip(positions).map(|(domain, at)| domain.get(at)).collect())
    }
}

/// Instances tried for one label, after the domains that stand alone as arguments have been narrowed.
const TRIES: usize = 1_000_000;

impl Family {
    /// The values of the variables for the instance that has this label. `may_go_on` is asked before each try.
    pub(super) fn labelled(&self, label: &str, may_go_on: impl Fn() -> bool) -> Option<Vec<Value>> {
        let rest = label.strip_prefix(&*self.name)?;
        let (rest, separator) = match rest.strip_prefix('_') {
            Some(rest) => (rest, '_'),
            None => (rest.trim().strip_prefix('(')?.strip_suffix(')')?, ','),
        };
        let mut narrowed = self.clone();
        for arg in &self.args {
            if let Expr::Variable(variable) = arg {
                narrowed.variables[variable.index()] = mentioned(&self.variables[variable.index()], rest, separator);
            }
        }
        let fits =
            |values: &Vec<Value>| self.arguments(values).is_ok_and(|arguments| spells(rest, separator, &arguments));
        narrowed.combinations().take(TRIES).take_while(|_| may_go_on()).find(fits)
    }
}

fn written_number(text: &str) -> Option<Value> {
    Value::parse_number(text.trim())?.ok()
}

/// The values of the domain that may be in the text.
fn mentioned(domain: &Domain, text: &str, separator: char) -> Domain {
    let numbers: Vec<_> = text.split(separator).filter_map(written_number).collect();
    let occurs = |value: &&Value| match value {
        Value::Text(name) => text.contains(&**name),
        _ => numbers.iter().any(|number| same_number(number, value)),
    };
    match domain {
        Domain::Set(values) => Domain::Set(values.iter().filter(occurs).cloned().collect()),
        // Thirds have no exact spelling, so a short range of floats is searched whole.
        Domain::Range { first, len, .. } if !matches!(first, Value::Int(_)) && *len <= 1_000 => domain.clone(),
        Domain::Range { .. } => {
            Domain::Set(numbers.iter().filter_map(|number| domain.position(number)).map(|at| domain.get(at)).collect())
        }
    }
}

fn same_number(written: &Value, value: &Value) -> bool {
    written == value || !matches!(value, Value::Int(_)) && written.to_f64() == value.to_f64()
}

/// Whether the text is these arguments, with the separator between them.
fn spells(mut text: &str, separator: char, arguments: &[Value]) -> bool {
    const PADDING: [char; 4] = [' ', '"', '\'', '\\'];
    let padding: &[char] = if separator == ',' { &PADDING } else { &[] };
    for (position, argument) in arguments.iter().enumerate() {
        let Some(rest) = (if position == 0 { Some(text) } else { text.strip_prefix(separator) }) else { return false };
        let rest = match argument {
            Value::Text(name) => rest.trim_start_matches(padding).strip_prefix(&**name),
            _ => {
                let (written, rest) = rest.split_at(rest.find(separator).unwrap_or(rest.len()));
                written_number(written).filter(|written| same_number(written, argument)).map(|_| rest)
            }
        };
        let Some(rest) = rest else { return false };
        text = rest.trim_start_matches(padding);
    }
    text.is_empty() && !arguments.is_empty()
}
