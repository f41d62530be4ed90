//! The syntax tree with a [`Reference`] in the place of each name that is used.

use super::symbols::SymbolId;
use crate::language::syntax::tree as syntax;
pub use crate::language::syntax::tree::{Combinator, Operation, Product, Type, Word};
use crate::structure::{ControlId, Name};
use base::source::Span;

/// One use of a name.
#[derive(Debug)]
pub struct Reference {
    pub name: Name,
    pub span: Span,
    pub binding: Binding,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Control(ControlId),
    /// A position among the parameters of the enclosing `fun`.
    Parameter(u32),
    /// A position among the variables of the enclosing patterns and `for`s, outermost first.
    Local(u32),
    /// If the name is declared more than once, the epoch of the use says which declaration it means.
    Declared(SymbolId),
    /// A link, a constant that must be given, or a mistake.
    Free,
}

pub type Action = syntax::Action<Reference>;
pub type ActionBlock = syntax::ActionBlock<Reference>;
pub type Aggregate = syntax::Aggregate<Reference>;
pub type Body = syntax::Body<Reference>;
pub type Branch = syntax::Branch<Reference>;
pub type Call = syntax::Call<Reference>;
pub type Class = syntax::Class<Reference>;
pub type Clock = syntax::Clock<Reference>;
pub type Condition = syntax::Condition<Reference>;
pub type Count = syntax::Count<Reference>;
pub type Declaration = syntax::Declaration<Reference>;
pub type Expression = syntax::Expression<Reference>;
pub type For = syntax::For<Reference>;
pub type Form = syntax::Form<Reference>;
pub type Formula = syntax::Formula<Reference>;
pub type IfItem = syntax::IfItem<Reference>;
pub type Ion = syntax::Ion<Reference>;
pub type Items = syntax::Items<Reference>;
pub type Link = syntax::Link<Reference>;
pub type Listed = syntax::Listed<Reference>;
pub type Pattern = syntax::Pattern<Reference>;
pub type Postfix = syntax::Postfix<Reference>;
pub type Prefix = syntax::Prefix<Reference>;
pub type React = syntax::React<Reference>;
pub type Shape = syntax::Shape<Reference>;
pub type System = syntax::System<Reference>;
pub type Term = syntax::Term<Reference>;
pub type Test = syntax::Test<Reference>;
pub type Values = syntax::Values<Reference>;
