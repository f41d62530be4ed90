//! The parts of a lowered model. Names are expanded, but families are not: their bigraphs carry expressions.

use std::sync::Arc;

use super::family::Family;
use crate::structure::{Amount, Bigraph, ClockId, ControlId, Expr, Guard, Name, Value, VariableId};
use base::source::{Code, Diagnostic, Span};

/// A `big`, `react` or `invariant` as it is declared, whether or not the system block lists it.
#[derive(Clone, Debug)]
pub struct Declared {
    pub name: Name,
    /// The names of the variables in its expressions. One that decides the shape is taken as 2.
    pub parameters: Vec<Name>,
    pub item: DeclaredItem,
    /// The further branches of a rule.
    pub branches: Vec<Rule>,
    /// The guard after the `where` of a `big`, as it is written.
    pub guard: Option<Span>,
    /// What follows the `=>` of an invariant, whose item is its pattern.
    pub bounds: Option<Span>,
}

#[derive(Clone, Debug)]
pub enum DeclaredItem {
    Bigraph(Bigraph),
    Rule(Box<Rule>),
}

/// A rule as a user asks about it: `move`, `move(1, _)` or `fly(1, c = 3)`.
#[derive(Clone, Debug)]
pub struct RuleCall {
    pub name: Name,
    /// Where the rule is declared.
    pub span: Span,
    /// By parameter, its value if one is asked for. It may be empty if none is.
    pub arguments: Vec<Option<Value>>,
    /// The values that are asked of variables which the redex finds.
    pub found: Vec<(Name, Value)>,
}

#[derive(Clone, Debug)]
pub struct PriorityClass {
    pub instantaneous: bool,
    pub rules: Vec<Rule>,
}

/// A valid rule, or a family of them whose members differ only in values. A variable that decides the
/// shape, as in `par(n, K)`, gives a `Rule` for each of its values. So does each branch.
#[derive(Clone, Debug)]
pub struct Rule {
    pub family: Family,
    pub span: Span,
    /// The names of the family's variables, and then of those that the redex finds. By `VariableId`.
    pub variables: Vec<Name>,
    pub branch: Branch,
    pub redex: Bigraph,
    pub reactum: Bigraph,
    /// For each site of the reactum, the site of the redex whose content fills it.
    pub instantiation: Vec<usize>,
    pub weight: Expr,
    /// The weight with the fractions that its constants have dropped, if there are any.
    pub(super) untruncated_weight: Option<Expr>,
    /// The patterns and formulas of its `if` list, in order.
    pub conditions: Vec<Condition>,
    /// The guards of its `if` list, in order.
    pub guards: Vec<RuleGuard>,
    /// The global clocks that it sets, each once. No value has a found variable.
    pub resets: Vec<(ClockId, Expr)>,
    pub written: WrittenRule,
}

/// The branches of a rule follow one another in their class, and differ only in what stands after the redex and before
/// the `if`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Branch {
    pub index: usize,
    pub count: usize,
}

/// A guard in the `if` list of a rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RuleGuard {
    pub guard: Guard,
    /// How many of the rule's conditions are written before it.
    pub after: usize,
    /// For `c by e`, whose guard is `c <= e`: the guard `c >= e`, under which no time passes.
    pub deadline: Option<Guard>,
    pub span: Span,
}

/// Where the parts of a rule stand in the text, so that they can be shown as they are written.
#[derive(Clone, Debug)]
pub struct WrittenRule {
    pub redex: Span,
    pub reactum: Span,
    pub arrow: Span,
    pub weight: Option<Span>,
    pub resets: Vec<Span>,
    /// Every item of the `if` list, in order.
    pub conditions: Vec<Span>,
}

impl WrittenRule {
    /// The weight, or else the arrow that lacks one.
    pub(super) fn weight_or_arrow(&self) -> &Span {
        self.weight.as_ref().unwrap_or(&self.arrow)
    }
}

impl Rule {
    /// The variable of this name that the redex finds.
    pub fn found(&self, name: &str) -> Option<VariableId> {
        (self.family.variables.len()..self.variables.len())
            .find(|&at| *self.variables[at] == *name)
            .map(VariableId::new)
    }

    /// The warning, if the instance with these values has a weight that counts as zero by accident.
    pub fn doubt_weight(&self, variables: &[Value]) -> Option<Diagnostic> {
        let what = || {
            let arguments = self.family.arguments(variables).unwrap_or_else(|_| variables.to_vec());
            format!("the weight of `{}`", self.family.instance_name(&arguments))
        };
        match self.weight.eval(variables).ok()?.amount().ok()? {
            Amount::Indistinct => Some(indistinct_zero(self.written.weight_or_arrow(), &what())),
            Amount::Zero => {
                let meant = self.untruncated_weight.as_ref().unwrap_or(&self.weight).eval_in_floats(variables).ok()?;
                (meant != Value::Int(0)).then(|| {
                    let message = format!("integer division makes {} 0, so the rule never fires", what());
                    Diagnostic::at(self.written.weight_or_arrow(), message)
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
    /// It has no found variable and no wildcard.
    Pattern(Arc<Bigraph>),
    Guarded(Arc<Guarded>),
    Spatial(Arc<Spatial>),
}

/// A pattern with a found variable, a wildcard or a `where`.
///
/// An argument that is one of its own variables takes the value of the node, and each of them is such an argument
/// somewhere. The wildcard matches any value. Any other argument matches its value, and nothing if that cannot be
/// computed.
#[derive(Clone, Debug)]
pub struct Guarded<P = Arc<Bigraph>> {
    pub bigraph: P,
    /// Only the embeddings that meet it count.
    pub guard: Option<Guard>,
    /// How many variables have their values from outside: those of the family, and those of the redex in a condition.
    pub first: usize,
    /// The names of its own variables, whose ids start at `first`.
    pub variables: Vec<Name>,
    pub span: Span,
}

/// Where it stands plays no part.
impl<P: PartialEq> PartialEq for Guarded<P> {
    fn eq(&self, other: &Self) -> bool {
        (&self.bigraph, &self.guard, self.first) == (&other.bigraph, &other.guard, other.first)
    }
}

impl<P: Eq> Eq for Guarded<P> {}

/// `sum(e for PATTERN)`, `min(...)` or `max(...)` in a property.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Aggregate {
    pub kind: AggregateKind,
    /// Over the variables of the pattern.
    pub expr: Expr,
    pub pattern: Arc<Guarded>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AggregateKind {
    Sum,
    Min,
    Max,
}

/// What a timed model has beyond the clocks in its signature.
#[derive(Clone, Debug)]
pub struct Timing {
    /// The hidden control of each global clock, by `ClockId`. If there is any, a state has a last region for them.
    pub global: Vec<ControlId>,
    /// What `invariants` lists.
    pub invariants: Vec<Invariant>,
    /// Stands for the passing of time. It has empty sides and the weight 1, and is in no class.
    pub tick: Rule,
    /// The position of the action `tick`, which has no members, among the model's actions.
    pub action: usize,
}

/// A listed invariant, or a family of them: the bounds hold at every embedding of the pattern.
#[derive(Clone, Debug)]
pub struct Invariant {
    pub family: Family,
    pub span: Span,
    pub pattern: Arc<Guarded>,
    /// Each is `c <= e`, for a global clock or a variable of the pattern.
    pub bounds: Vec<Guard>,
}

/// A spatial formula. Derived operators are expanded, and operands that they repeat are shared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Spatial<P = Bigraph> {
    True,
    /// It has no found variable and no wildcard.
    Pattern(P),
    Guarded(Box<Guarded<P>>),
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
    /// The name as it is declared: `go`, for the action `go_3` of `go(y)`.
    pub family: Name,
    /// `None` also if the reward has found variables. See [`Self::reward_for`].
    pub reward: Option<Value>,
    /// A reward that has found variables, with their names.
    pub(super) varying_reward: Option<(Expr, Vec<Name>)>,
    /// Whether every embedding of a member is a choice of its own.
    pub each: bool,
    pub members: Vec<Member>,
    /// It collects those instances of its one member that are in no declared action.
    pub implicit: bool,
}

impl Action {
    /// An ordinary action with no reward.
    pub(super) fn new(name: &Name, members: Vec<Member>) -> Self {
        let (name, family) = (name.clone(), name.clone());
        Self { name, family, reward: None, varying_reward: None, each: false, members, implicit: false }
    }

    pub fn has_reward(&self) -> bool {
        self.reward.is_some() || self.varying_reward.is_some()
    }

    /// Its reward over the variables of one of its rules. Only that of an `each` action may have any.
    pub fn reward_for(&self, rule: &Rule) -> Option<Expr> {
        let Some((expr, names)) = &self.varying_reward else { return self.reward.clone().map(Expr::Constant) };
        let found = names.iter().map(|name| rule.found(name)).collect::<Option<Vec<_>>>()?;
        Some(expr.replaced(&|leaf| leaf.variable().map_or_else(|| leaf.clone(), |it| Expr::Found(found[it.index()]))))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Member {
    /// Every instance of the rule of this name.
    All(Name),
    Instances(Family),
}
