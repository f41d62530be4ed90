//! A redex, or a part of it, as a pattern that asks nothing of the domains.

use std::sync::Arc;

use super::excerpt::Excerpts;
use crate::engine::{Query, Reduction, Sieve, State};
use crate::language::{Domain, Guarded, Predicate, Rule};
use crate::semantics::{Reactions, Test};
use crate::structure::{Bigraph, Expr, Function, Name, NodeId, Value, VariableId};
use base::source::{Diagnostic, Span};

/// A state in which patterns are looked for.
pub struct Scene<'a> {
    pub reactions: &'a Reactions,
    /// With its twins marked.
    pub state: &'a State,
    /// Of the bigraph that the state was made from.
    pub excerpts: Excerpts<'a>,
}

pub struct Template {
    /// With a constant in place of each variable that is given a value.
    pub redex: Bigraph,
    /// By `VariableId`, as they are shown.
    pub names: Vec<Name>,
    /// By variable of the family.
    numbers: Vec<Numbers>,
    pub span: Span,
}

/// What a variable's values are, which decides how an argument is computed from it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Numbers {
    Integers,
    /// A node holds them rounded, so nothing can be computed from what is found there.
    Irrational,
    Other,
}

impl Numbers {
    fn of(domain: &Domain) -> Self {
        let values = match domain {
            Domain::Set(values) => values.clone(),
            Domain::Range { first, step, .. } => vec![first.clone(), step.clone()],
        };
        if values.iter().all(|value| matches!(value, Value::Int(_))) {
            Self::Integers
        } else if values.iter().any(Value::is_irrational) {
            Self::Irrational
        } else {
            Self::Other
        }
    }
}

/// The variable that an argument is, apart from its rounding.
pub fn whole_variable(arg: &Expr) -> Option<VariableId> {
    match arg {
        Expr::Call(Function::Stored | Function::Time, operand) => whole_variable(operand),
        _ => arg.variable(),
    }
}

impl Template {
    /// It matches wherever an instance of the rule does in which the `given` variables have their values.
    pub fn new(rule: &Rule, given: &[(VariableId, Value)]) -> Self {
        let value = |leaf: &Expr| match (leaf, given.iter().find(|(variable, _)| leaf.variable() == Some(*variable))) {
            (Expr::Found(_), Some((_, value))) => Expr::Constant(value.clone().into_float()),
            (_, Some((_, value))) => Expr::Constant(value.clone()),
            (_, None) => leaf.clone(),
        };
        let mut redex = rule.redex.clone();
        for arg in redex.nodes.iter_mut().flat_map(|node| &mut node.args).filter(|_| !given.is_empty()) {
            *arg = match arg.replaced(&value).with_values(&[]) {
                Expr::Constant(value) => Expr::Constant(value.simplest()),
                computed => computed,
            };
        }
        let numbers = Vec::from_iter(rule.family.variables.iter().map(Numbers::of));
        let name =
            |(at, name): (usize, &Name)| if at < numbers.len() { name.clone() } else { format!("?{name}").into() };
        let names = rule.variables.iter().enumerate().map(name).collect();
        Self { redex, names, numbers, span: rule.written.redex.clone() }
    }

    /// The pattern for a bigraph whose arguments are among the redex's. A variable is found where it is a whole
    /// argument, and an argument that cannot be computed from those matches any value.
    pub fn predicate(&self, part: &Bigraph) -> Predicate {
        let mut own = Vec::from_iter(part.nodes.iter().flat_map(|node| &node.args).filter_map(whole_variable));
        own.sort_unstable();
        own.dedup();
        let found = |variable: VariableId| own.binary_search(&variable).ok().map(|at| Expr::Found(VariableId::new(at)));
        let numbers = |variable: VariableId| self.numbers.get(variable.index()).copied();
        let is_known =
            |&variable: &VariableId| found(variable).is_some() && numbers(variable) != Some(Numbers::Irrational);
        let operand = |leaf: &Expr| match leaf.variable().and_then(|it| Some((found(it)?, numbers(it)))) {
            // What is found is a float, which would divide differently.
            Some((found, Some(Numbers::Integers))) => Expr::Call(Function::Floor, Arc::new(found)),
            Some((found, _)) => found,
            None => leaf.clone(),
        };
        let mut pattern = part.clone();
        for arg in pattern.nodes.iter_mut().flat_map(|node| &mut node.args) {
            *arg = match whole_variable(arg).and_then(found) {
                Some(found) => found,
                None if arg.variables().iter().all(is_known) => arg.replaced(&operand),
                None => Expr::Any,
            };
        }
        let variables = own.iter().map(|variable| self.names[variable.index()].clone()).collect();
        let (bigraph, span) = (Arc::new(pattern), self.span.clone());
        Predicate::Guarded(Arc::new(Guarded { bigraph, guard: None, first: 0, variables, span }))
    }

    /// The images of the part's nodes, in at most so many embeddings.
    pub fn embeddings(&self, part: &Bigraph, scene: &Scene, most: usize) -> Result<Vec<Vec<NodeId>>, Diagnostic> {
        scene.reactions.limits().check()?;
        let (mut sieve, mut images) = (Sieve::default(), Vec::new());
        let Test::Pattern(pattern) = scene.reactions.test(&self.predicate(part)) else { return Ok(images) };
        let query = Query::new(&pattern, Reduction::Twins);
        sieve.start(scene.state, &query);
        while images.len() < most && sieve.next_embedding(scene.state, &query)? {
            images.push(scene.excerpts.nodes(sieve.embedding().images(&pattern).0));
        }
        Ok(images)
    }

    pub fn embedding(&self, part: &Bigraph, scene: &Scene) -> Result<Option<Vec<NodeId>>, Diagnostic> {
        Ok(self.embeddings(part, scene, 1)?.pop())
    }
}
