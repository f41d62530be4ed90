//! The parts of a lowered model. Names are expanded, but families are not: their bigraphs carry expressions.

use std::sync::Arc;

use super::family::Family;
use crate::structure::{Amount, Bigraph, Expr, Name, Value};
use base::source::{Code, Diagnostic, Span};

/// A `big` or `react` as it is declared, whether or not the system block lists it.
#[derive(Clone, Debug)]
pub struct Declared {
    pub name: Name,
    /// The names of the variables in its expressions. One that decides the shape is taken as 2.
    pub parameters: Vec<Name>,
    pub item: DeclaredItem,
}

#[derive(Clone, Debug)]
pub enum DeclaredItem {
    Bigraph(Bigraph),
    Rule(Box<Rule>),
}

#[derive(Clone, Debug)]
pub struct PriorityClass {
    pub instantaneous: bool,
    pub rules: Vec<Rule>,
}

/// A valid rule, or a family of them whose members differ only in values. A variable that decides the
/// shape, as in `par(n, K)`, gives a `Rule` for each of its values.
#[derive(Clone, Debug)]
pub struct Rule {
    pub family: Family,
    pub span: Span,
    pub redex: Bigraph,
    pub reactum: Bigraph,
    /// For each site of the reactum, the site of the redex whose content fills it.
    pub instantiation: Vec<usize>,
    pub weight: Expr,
    /// The weight with the fractions that its constants have dropped, if there are any.
    pub(super) untruncated_weight: Option<Expr>,
    pub(super) weight_span: Span,
    pub conditions: Vec<Condition>,
}

impl Rule {
    /// The warning, if the instance with these values has a weight that counts as zero by accident.
    pub fn doubt_weight(&self, variables: &[Value]) -> Option<Diagnostic> {
        let what = || {
            let arguments = self.family.arguments(variables).unwrap_or_else(|_| variables.to_vec());
            format!("the weight of `{}`", self.family.instance_name(&arguments))
        };
        match self.weight.eval(variables).ok()?.amount().ok()? {
            Amount::Indistinct => Some(indistinct_zero(&self.weight_span, &what())),
            Amount::Zero => {
                let meant = self.untruncated_weight.as_ref().unwrap_or(&self.weight).eval_in_floats(variables).ok()?;
                (meant != Value::Int(0)).then(|| {
                    let message = format!("integer division makes {} 0, so the rule never fires", what());
                    Diagnostic::at(&self.weight_span, message)
                        .with_help(format!("to get {meant}, make one of the integers a float, as in `1 / 3.`"))
                        .with_code(Code::ZeroWeight)
                })
            }
            Amount::Positive { .. } | Amount::Infinite => None,
        }
    }
}

/// The warning about a weight or a reward, which `what` names, that is too close to zero to tell its sign.
pub(super) fn indistinct_zero(span: &Span, what: &str) -> Diagnostic {
    Diagnostic::at(span, format!("{what} cannot be told from zero, even with 2,400 digits, so it counts as zero"))
        .with_help("if it is meant to be zero, write 0")
        .with_code(Code::IndistinctZero)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub negated: bool,
    pub scope: Scope,
    /// A spatial formula has the scope `State`.
    pub predicate: Predicate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Context,
    Parameter,
    State,
}

/// What may hold in a state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Predicate {
    Pattern(Arc<Bigraph>),
    Spatial(Arc<Spatial>),
}

/// A spatial formula. Derived operators are expanded, and operands that they repeat are shared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Spatial<P = Bigraph> {
    True,
    Pattern(P),
    OuterName(Name),
    RedexRegion(usize),
    Not(Arc<Self>),
    And(Arc<Self>, Arc<Self>),
    Or(Arc<Self>, Arc<Self>),
    /// `closure`, applied this many times.
    Closure(u64, Arc<Self>),
    Surrounded(Arc<Self>, Arc<Self>),
}

#[derive(Clone, Debug)]
pub struct ListedPredicate {
    pub family: Family,
    pub span: Span,
    pub predicate: Predicate,
    /// Earned for each instance that holds.
    pub reward: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Action {
    pub name: Name,
    pub reward: Option<Value>,
    pub members: Vec<Member>,
    /// It collects those instances of its one member that are in no declared action.
    pub implicit: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Member {
    /// Every instance of the rule of this name.
    All(Name),
    Instances(Family),
}
