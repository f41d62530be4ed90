//! Groups a flat list of operands and operators as PRISM does.

use std::iter::Peekable;
use std::vec::IntoIter;

use super::tree::{Binary, Expr, Form, Metered, Temporal};
use crate::error::too_deep;
use crate::{Function, Message, Relation, Span, limits};

pub(super) enum Token {
    Operand(Expr),
    Prefix(Prefix),
    Infix(Infix),
}

pub(super) enum Prefix {
    Not,
    Minus,
    Temporal(Temporal, Vec<Metered>),
}

pub(super) enum Infix {
    And,
    Or,
    Binary(Binary),
    /// `? middle :`
    Choose(Expr),
    Temporal(Temporal, Vec<Metered>),
}

/// From loosest to tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Until,
    Finally,
    Choose,
    Implies,
    Iff,
    Or,
    And,
    Not,
    Equality,
    Order,
    Sum,
    Product,
    Power,
    Minus,
}

impl Infix {
    /// Its own level, and the loosest that its right operand may have.
    fn levels(&self) -> (Level, Level) {
        match self {
            Self::Temporal(..) => (Level::Until, Level::Finally),
            Self::Choose(_) => (Level::Choose, Level::Choose),
            Self::Binary(Binary::Implies) => (Level::Implies, Level::Implies),
            Self::Binary(Binary::Iff) => (Level::Iff, Level::Or),
            Self::Or => (Level::Or, Level::And),
            Self::And => (Level::And, Level::Not),
            Self::Binary(Binary::Compare(Relation::Equal | Relation::Unequal)) => (Level::Equality, Level::Order),
            Self::Binary(Binary::Compare(_)) => (Level::Order, Level::Sum),
            Self::Binary(Binary::Apply(Function::Add | Function::Subtract)) => (Level::Sum, Level::Product),
            Self::Binary(Binary::Apply(Function::Power)) => (Level::Power, Level::Power),
            Self::Binary(Binary::Apply(_)) => (Level::Product, Level::Power),
        }
    }
}

/// The tokens alternate as the grammar demands: prefixes, an operand, an infix, and so on.
pub(super) fn group(tokens: Vec<(Span, Token)>) -> Result<Expr, Message> {
    Grouper { tokens: tokens.into_iter().peekable(), after_temporal: false, ambiguous: false }.expr(Level::Until, 0)
}

struct Grouper {
    tokens: Peekable<IntoIter<(Span, Token)>>,
    /// Within the operand of `X`, `F` or `G`.
    after_temporal: bool,
    /// Within such an operand and after an infix, as in `F a & F b`. PRISM refuses a temporal prefix
    /// here, and readers disagree on its meaning.
    ambiguous: bool,
}

impl Grouper {
    fn expr(&mut self, loosest: Level, depth: usize) -> Result<Expr, Message> {
        let mut left = self.operand(depth)?;
        let mut has_until = false;
        while let Some((span, Token::Infix(infix))) =
            self.tokens.next_if(|(_, token)| matches!(token, Token::Infix(infix) if infix.levels().0 >= loosest))
        {
            if let Infix::Temporal(..) = infix {
                if std::mem::replace(&mut has_until, true) {
                    return Err(Message::at(span, "two of `U`, `W` and `R` in a row need brackets")
                        .with_help("write `a U (b U c)` or `(a U b) U c`"));
                }
                self.after_temporal = false;
            }
            self.ambiguous = self.after_temporal;
            let right = self.expr(infix.levels().1, depth + 1)?;
            left = join(left, infix, right)?;
        }
        Ok(left)
    }

    fn operand(&mut self, depth: usize) -> Result<Expr, Message> {
        let (span, prefix) = match self.tokens.next() {
            Some((span, _)) if depth > limits::DEPTH => return Err(too_deep(span)),
            Some((_, Token::Operand(operand))) => return Ok(operand),
            Some((span, Token::Prefix(prefix))) => (span, prefix),
            _ => unreachable!("the grammar puts an operand here"),
        };
        let level = match prefix {
            Prefix::Not => Level::Not,
            Prefix::Minus => Level::Minus,
            Prefix::Temporal(..) if self.ambiguous => {
                return Err(Message::at(span, "brackets must show how far each temporal operator reaches")
                    .with_help("write `(F a) & (F b)` or `F (a & (F b))`"));
            }
            Prefix::Temporal(..) => {
                self.after_temporal = true;
                Level::Finally
            }
        };
        let operand = self.expr(level, depth + 1)?;
        let span = span.through(operand.span);
        let form = match prefix {
            Prefix::Not => Form::Not(Box::new(operand)),
            Prefix::Minus => Form::Minus(Box::new(operand)),
            Prefix::Temporal(operator, bounds) => Form::Temporal(operator, bounds, vec![operand]),
        };
        Expr::new(form, span)
    }
}

fn join(mut left: Expr, infix: Infix, right: Expr) -> Result<Expr, Message> {
    let span = left.span.through(right.span);
    // A chain of `&` or of `|` is one level, however long it is.
    if let (Form::And(operands), Infix::And) | (Form::Or(operands), Infix::Or) = (&mut left.form, &infix) {
        left.depth = left.depth.max(right.depth + 1);
        operands.push(right);
        return Ok(Expr { span, ..left });
    }
    let form = match infix {
        Infix::And => Form::And(vec![left, right]),
        Infix::Or => Form::Or(vec![left, right]),
        Infix::Binary(operator) => Form::Binary(operator, Box::new([left, right])),
        Infix::Choose(middle) => Form::Choose(Box::new([left, middle, right])),
        Infix::Temporal(operator, bounds) => Form::Temporal(operator, bounds, vec![left, right]),
    };
    Expr::new(form, span)
}
