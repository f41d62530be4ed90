//! The syntax tree.

use crate::error::too_deep;
use crate::{Function, Message, Optimum, Relation, Span, Trigger, limits};

#[derive(Debug)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Declaration {
    Constant(Name, Type, Option<Expr>),
    /// If the body is `false` or a list such as `x = 3 | x = 1`, it comes with those numbers in ascending order.
    Label(Name, Expr, Option<Vec<usize>>),
    Formula(Name, Expr),
    Rewards(Option<Name>, Vec<RewardLine>),
    Property(Option<Name>, Expr),
    /// A state expression that is given beside the file.
    Expression(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Int,
    Double,
    Bool,
}

#[derive(Debug)]
pub(crate) struct RewardLine {
    pub trigger: Trigger,
    pub span: Span,
    pub guard: Expr,
    pub value: Expr,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub form: Form,
    pub span: Span,
    pub depth: usize,
}

impl Expr {
    pub(super) fn new(form: Form, span: Span) -> Result<Self, Message> {
        let depth = form.operands().iter().map(|operand| operand.depth + 1).max().unwrap_or(0);
        if depth > limits::DEPTH { Err(too_deep(span)) } else { Ok(Self { form, span, depth }) }
    }

    /// The ascending numbers of a list such as `x = 3 | x = 1`, which is how BigraphER exports a label. There are
    /// none for `false`, or if some number is not written as plain digits.
    pub(super) fn listed_states(&self) -> Option<Vec<usize>> {
        let state = |expr: &Self| match &expr.form {
            Form::Binary(Binary::Compare(Relation::Equal), sides) => match (&sides[0].form, &sides[1].form) {
                (Form::Name(x), Form::Number(digits)) if x == "x" => Some(digits.parse().ok()),
                _ => None,
            },
            _ => None,
        };
        let states: Vec<Option<usize>> = match &self.form {
            Form::Name(name) if name == "false" => Vec::new(),
            Form::Or(states) => states.iter().map(state).collect::<Option<_>>()?,
            _ => vec![state(self)?],
        };
        let mut states: Vec<usize> = states.into_iter().collect::<Option<_>>().unwrap_or_default();
        states.sort_unstable();
        states.dedup();
        Some(states)
    }
}

#[derive(Debug)]
pub(crate) enum Form {
    Number(String),
    Name(String),
    Quoted(String),
    /// `big(...)`, with the place of what is inside.
    Pattern(Span),
    /// `sum(e for PATTERN)` and its kin, with its place, which leaves out any brackets around it.
    Aggregate(Span),
    Call(Name, Vec<Expr>),
    Multi(Vec<Expr>),
    Not(Box<Expr>),
    Minus(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    Choose(Box<[Expr; 3]>),
    /// One operand for `X`, `F` and `G`, and two for the others.
    Temporal(Temporal, Vec<Metered>, Vec<Expr>),
    ForAll(Box<Expr>),
    Exists(Box<Expr>),
    Measure(Box<Measure>),
    Filter(Name, Box<Expr>, Option<Box<Expr>>),
}

impl Form {
    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Number(_) | Self::Name(_) | Self::Quoted(_) | Self::Pattern(_) | Self::Aggregate(..) => Vec::new(),
            Self::Not(a) | Self::Minus(a) | Self::ForAll(a) | Self::Exists(a) => vec![a],
            Self::Call(_, operands) | Self::Multi(operands) | Self::And(operands) | Self::Or(operands) => {
                operands.iter().collect()
            }
            Self::Binary(_, operands) => operands.iter().collect(),
            Self::Choose(operands) => operands.iter().collect(),
            Self::Temporal(_, bounds, operands) => {
                operands.iter().chain(bounds.iter().flat_map(Metered::operands)).collect()
            }
            Self::Filter(_, property, states) => states.as_deref().into_iter().chain([&**property]).collect(),
            Self::Measure(measure) => {
                let body = match &measure.body {
                    Body::Path(a) | Body::Instantaneous(a) => vec![a],
                    Body::Cumulative(bounds) => bounds.iter().flat_map(Metered::operands).collect(),
                    Body::LongRun => Vec::new(),
                };
                let threshold = measure.threshold.iter().map(|(_, value)| value);
                threshold.chain(&measure.structure).chain(body).chain(&measure.given).chain(&measure.braces).collect()
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Implies,
    Iff,
    Compare(Relation),
    Apply(Function),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Temporal {
    Next,
    Finally,
    Globally,
    Until,
    WeakUntil,
    Release,
}

#[derive(Debug)]
pub(crate) enum Bound {
    Related(Relation, Expr),
    Between(Expr, Expr),
}

/// What a bound is said to be on.
#[derive(Debug)]
pub(crate) enum Meter {
    /// Nothing, or `time`: the steps, time or ticks that the model's kind implies.
    Implied,
    Steps,
    /// `{"name"}` or `rew{"name"}`. A plain `rew` has no structure, like a plain `R`.
    Rewards(Option<Expr>),
}

/// One of a list of bounds.
#[derive(Debug)]
pub(crate) struct Metered {
    pub meter: Meter,
    pub bound: Bound,
    pub span: Span,
}

impl Metered {
    fn operands(&self) -> Vec<&Expr> {
        let mut operands = match &self.bound {
            Bound::Related(_, a) => vec![a],
            Bound::Between(a, b) => vec![a, b],
        };
        if let Meter::Rewards(structure) = &self.meter {
            operands.extend(structure);
        }
        operands
    }
}

/// The operator of a measure. Its `Debug` form is how it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Letter {
    P,
    R,
    S,
}

#[derive(Debug)]
pub(crate) struct Measure {
    pub letter: Letter,
    /// From the letter to the square bracket.
    pub head: Span,
    pub structure: Option<Expr>,
    pub optimum: Option<Optimum>,
    /// `None` is `=?`.
    pub threshold: Option<(Relation, Expr)>,
    pub body: Body,
    /// The path after `||`.
    pub given: Option<Expr>,
    /// `{states}`, `{min}` and `{max}`.
    pub braces: Vec<Expr>,
}

#[derive(Debug)]
pub(crate) enum Body {
    Path(Expr),
    Cumulative(Vec<Metered>),
    Instantaneous(Expr),
    LongRun,
}

impl Declaration {
    pub fn name(&self) -> Option<&Name> {
        match self {
            Self::Constant(name, ..) | Self::Label(name, ..) | Self::Formula(name, _) => Some(name),
            Self::Rewards(name, _) | Self::Property(name, _) => name.as_ref(),
            Self::Expression(_) => None,
        }
    }

    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Constant(.., value) => value.iter().collect(),
            Self::Label(_, body, _) | Self::Formula(_, body) | Self::Property(_, body) | Self::Expression(body) => {
                vec![body]
            }
            Self::Rewards(_, lines) => lines.iter().flat_map(|line| [&line.guard, &line.value]).collect(),
        }
    }
}
