//! The syntax tree. It is as deep as the text's brackets: every chain of operators is a list.

use std::sync::{Arc, Weak};

use hashbrown::HashSet;

use crate::language::Scope;
use crate::structure::{Name, Operator, Value};
use base::Kind;
use base::source::{Diagnostic, Span};

#[derive(Clone, Debug)]
pub struct Word {
    pub name: Name,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct File {
    pub controls: Vec<Control>,
    /// In the order of the text, those of the system block included.
    pub declarations: Vec<Declaration>,
    pub action_blocks: Vec<ActionBlock>,
    pub system: System,
    /// The words of statements that could not be parsed. Any of them may have been meant as a declaration.
    pub unread: HashSet<Name>,
    /// The error to report if a system block is needed, where its absence is the only mistake of syntax.
    pub no_system: Option<Diagnostic>,
}

impl File {
    /// Moves out the trees of long bigraphs, such as floor plans. They are large, and seldom needed after loading.
    pub fn detach_long_terms(&mut self) -> Vec<Arc<Term>> {
        const LONG: usize = 4 << 10;
        let mut detached = Vec::new();
        for declaration in self.declarations.iter_mut().filter(|declaration| declaration.parameters.is_empty()) {
            if let Body::Big(term) = &mut declaration.body
                && term.span.bytes.len() > LONG
            {
                let form = std::mem::replace(&mut term.form, Form::Elided);
                let tree = Arc::new(Term { form, span: term.span.clone() });
                term.form = Form::Detached(Arc::downgrade(&tree));
                detached.push(tree);
            }
        }
        detached
    }
}

#[derive(Debug)]
pub struct Control {
    pub name: Word,
    pub parameters: usize,
    pub arity: usize,
    pub atomic: bool,
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Word,
    pub parameters: Vec<Word>,
    pub body: Body,
}

#[derive(Debug)]
pub enum Body {
    /// A constant is a domain with one value.
    Values(Type, Arc<Values>),
    Big(Term),
    Spatial(Formula),
    React(Box<React>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Int,
    Float,
    String,
}

#[derive(Debug)]
pub enum Values {
    Set(Vec<Expression>),
    Range(Box<[Expression; 3]>),
}

#[derive(Debug)]
pub struct React {
    pub redex: Term,
    pub arrow: Span,
    pub weight: Option<Expression>,
    pub reactum: Term,
    pub instantiation: Option<(Vec<usize>, Span)>,
    pub conditions: Vec<Condition>,
}

#[derive(Debug)]
pub struct Condition {
    pub negated: bool,
    pub test: Test,
    pub scope: Scope,
    pub span: Span,
}

#[derive(Debug)]
pub enum Test {
    /// A pattern, or the name of a spatial formula.
    Term(Term),
    Formula(Formula),
}

#[derive(Debug)]
pub struct ActionBlock {
    pub name: Word,
    pub reward: Option<Expression>,
    /// Positions in [`File::declarations`].
    pub rules: Vec<usize>,
}

#[derive(Debug, Default)]
pub struct System {
    pub kind: Option<Kind>,
    pub init: Option<Term>,
    pub classes: Option<Vec<Class>>,
    pub actions: Option<Vec<Action>>,
    pub predicates: Option<Vec<Listed>>,
}

#[derive(Debug)]
pub struct Class {
    pub instantaneous: bool,
    pub rules: Vec<Call>,
}

#[derive(Debug)]
pub struct Action {
    pub name: Word,
    pub reward: Option<Expression>,
    pub members: Vec<Call>,
}

#[derive(Debug)]
pub struct Listed {
    pub call: Call,
    pub reward: Option<Expression>,
}

#[derive(Debug)]
pub struct Call {
    pub name: Word,
    pub args: Vec<Expression>,
}

/// In postfix order.
#[derive(Debug)]
pub struct Expression {
    pub steps: Vec<Step>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Step {
    Value(Value),
    Name(Word),
    Negate,
    Abs,
    Binary(Operator),
}

#[derive(Debug)]
pub struct Term {
    pub form: Form,
    pub span: Span,
}

#[derive(Debug)]
pub enum Form {
    Node(Ion),
    /// The prefixes, outermost first, apply to the term. Without a term, they end in wirings that stand alone.
    Prefixed(Vec<Prefix>, Option<Box<Term>>),
    Product(Product, Vec<Term>),
    /// `par` or `ppar`.
    Repeat(Product, Box<Expression>, Box<Term>),
    /// What is shared, the placing, and what it is put in.
    Share(Box<[Term; 3]>),
    Identity(Count, Vec<Word>),
    Merge(Count),
    Split(Count),
    Placing(Vec<Vec<usize>>, usize),
    Idle(Vec<Word>),
    Call(Call),
    /// In a trace, brackets whose text has been read before.
    Elided,
    /// A long term. Once its tree has been freed, its text is parsed again.
    Detached(Weak<Term>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    Merge,
    Parallel,
    Tensor,
    Composition,
}

#[derive(Debug)]
pub enum Count {
    Implied(usize),
    Written(Box<Expression>),
}

#[derive(Debug)]
pub struct Ion {
    pub control: Word,
    pub args: Vec<Expression>,
    pub links: Vec<Word>,
}

#[derive(Debug)]
pub enum Prefix {
    Nest(Ion),
    /// Joins the names, and closes them unless it gives them a new one.
    Wiring(Option<Word>, Vec<Word>),
}

#[derive(Debug)]
pub struct Formula {
    pub shape: Shape,
    pub span: Span,
}

#[derive(Debug)]
pub enum Shape {
    Truth(bool),
    Pattern(Term),
    OuterName(Word),
    Redex(Expression),
    Near(Expression, Box<Formula>),
    Apply(Operation, Vec<Formula>),
    Call(Call),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Not,
    And,
    Or,
    Closure,
    Interior,
    Surrounded,
    Reach,
    Touch,
    Through,
}
