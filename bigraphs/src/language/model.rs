//! A checked model. Names are expanded, but families are not: their bigraphs carry expressions.

use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use super::Family;
use super::inventory::Inventory;
use super::program::Program;
use super::validity;
use crate::structure::{Bigraph, Expr, Name, Signature, Value};
use base::source::{Diagnostic, Span};
use base::{Kind, Limits};

#[derive(Debug)]
pub struct Model {
    pub kind: Kind,
    pub signature: Signature,
    /// Ground, and not yet settled.
    pub init: Bigraph,
    /// Highest priority first.
    pub classes: Vec<PriorityClass>,
    /// Empty unless the model is an MDP. Then every instance of an ordinary class that no declared action
    /// has belongs to the implicit action of its rule's name.
    pub actions: Vec<Action>,
    /// What `preds` lists.
    pub predicates: Vec<ListedPredicate>,
    pub warnings: Vec<Diagnostic>,
    /// All work on the model keeps to these.
    pub limits: Limits,
    pub(super) program: Arc<Program>,
    pub(super) given: HashMap<Name, Value>,
    /// The given constants that the model mentions without declaring them.
    pub(super) supplied: Vec<Name>,
    pub(super) inventory: OnceLock<Inventory>,
}

impl Model {
    /// Whether the file has a system block. Only [`super::ParsedModel::lower_for_drawing`] accepts one without.
    pub fn has_system(&self) -> bool {
        self.program.file.system.kind.is_some()
    }

    /// The same model with another initial bigraph, which must be ground and fit the signature.
    pub fn with_init(self, init: Bigraph) -> Result<Self, Diagnostic> {
        validity::check_state(&init, &self.signature)?;
        Ok(Self { init, inventory: OnceLock::new(), ..self })
    }
}

/// A `big` or `react` as it is declared, whether or not the system block lists it.
#[derive(Clone, Debug)]
pub struct Declared {
    pub name: Name,
    /// The names of the variables in its expressions. One that decides the shape is taken as 2.
    pub parameters: Vec<Name>,
    pub item: Item,
}

#[derive(Clone, Debug)]
pub enum Item {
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
pub enum Spatial {
    True,
    Pattern(Bigraph),
    OuterName(Name),
    RedexRegion(usize),
    Not(Arc<Spatial>),
    And(Arc<Spatial>, Arc<Spatial>),
    Or(Arc<Spatial>, Arc<Spatial>),
    /// `closure`, applied this many times.
    Closure(u64, Arc<Spatial>),
    Surrounded(Arc<Spatial>, Arc<Spatial>),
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
