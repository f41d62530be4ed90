//! The syntax tree. It is as deep as the text's brackets: every chain of operators is a list.
//!
//! `N` stands where a name is used rather than declared. Here it is a [`Word`], and the next pass binds it.

use std::sync::{Arc, Weak};

use hashbrown::HashSet;

use crate::language::items::{AggregateKind, Scope};
use crate::structure::{Function, Name, Operator, Relation, Value};
use base::Kind;
use base::source::{Source, Span};

#[derive(Clone, Debug)]
pub struct Word {
    pub name: Name,
    pub span: Span,
}

/// The statements of a model, from all its files.
#[derive(Debug, Default)]
pub struct Root {
    /// In the order in which they were read.
    pub files: Vec<Arc<Source>>,
    pub controls: Vec<Control>,
    /// In the order of reading, those of the system block included.
    pub declarations: Vec<Declaration>,
    pub clocks: Vec<Clock>,
    pub action_blocks: Vec<ActionBlock>,
    pub system: System,
    /// The words of statements that could not be parsed.
    pub unread: HashSet<Name>,
}

#[derive(Debug)]
pub struct Control {
    pub name: Word,
    pub parameters: usize,
    pub arity: usize,
    pub atomic: bool,
    pub is_clock: bool,
    /// How many of [`Root::declarations`] were read before it.
    pub declarations_before: usize,
}

/// A `clock` statement. It also declares a control, or a name whose body is [`Body::Clock`].
#[derive(Debug)]
pub struct Clock<N = Word> {
    pub name: Word,
    pub is_global: bool,
    pub max: Option<Expression<N>>,
}

#[derive(Debug)]
pub struct Declaration<N = Word> {
    pub name: Word,
    pub parameters: Vec<Word>,
    pub body: Body<N>,
}

#[derive(Debug)]
pub enum Body<N = Word> {
    /// A constant is a domain with one value.
    Values(Type, Arc<Values<N>>),
    Big(Term<N>),
    Spatial(Formula<N>),
    React(Box<React<N>>),
    Invariant(Box<Invariant<N>>),
    /// A global clock.
    Clock,
    /// The path of its file.
    Table(Word),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Int,
    Float,
    String,
}

#[derive(Clone, Debug)]
pub enum Values<N = Word> {
    Set(Vec<Expression<N>>),
    Range(Box<[Expression<N>; 3]>),
}

#[derive(Debug)]
pub struct React<N = Word> {
    pub redex: Term<N>,
    /// The variables that the redex finds. The next pass lists them.
    pub variables: Vec<Word>,
    pub branches: Vec<Branch<N>>,
    pub conditions: Vec<IfItem<N>>,
}

#[derive(Debug)]
pub struct Branch<N = Word> {
    pub arrow: Span,
    pub weight: Option<Expression<N>>,
    /// Each clock with its new time.
    pub resets: Vec<(N, Expression<N>)>,
    pub reactum: Term<N>,
    pub instantiation: Option<(Vec<usize>, Span)>,
}

#[derive(Debug)]
pub enum IfItem<N = Word> {
    Condition(Condition<N>),
    Guard(Expression<N>),
    /// `c by e`, as the guard `c <= e`.
    Deadline(Expression<N>),
}

impl<N> IfItem<N> {
    pub fn span(&self) -> &Span {
        match self {
            Self::Condition(condition) => &condition.span,
            Self::Guard(guard) | Self::Deadline(guard) => &guard.span,
        }
    }
}

/// A term with variables of its own, or with a guard.
#[derive(Debug)]
pub struct Pattern<N = Word> {
    pub term: Term<N>,
    /// The variables that it finds. The next pass lists them.
    pub variables: Vec<Word>,
    pub guard: Option<Expression<N>>,
}

impl<N> Pattern<N> {
    /// The term with its `where`, if it has one.
    pub fn of(term: Term<N>) -> Self {
        match term.form {
            Form::Pattern(pattern) => *pattern,
            _ => Self { term, variables: Vec::new(), guard: None },
        }
    }
}

#[derive(Debug)]
pub struct Invariant<N = Word> {
    pub pattern: Pattern<N>,
    pub bounds: Vec<Expression<N>>,
}

/// `sum(e for PATTERN)` and the like, in a property.
#[derive(Debug)]
pub struct Aggregate<N = Word> {
    pub kind: AggregateKind,
    pub value: Expression<N>,
    pub pattern: Pattern<N>,
}

#[derive(Debug)]
pub struct Condition<N = Word> {
    pub negated: bool,
    pub test: Test<N>,
    pub scope: Scope,
    pub span: Span,
}

#[derive(Debug)]
pub enum Test<N = Word> {
    /// A pattern, or the name of a spatial formula.
    Term(Term<N>),
    Formula(Formula<N>),
}

#[derive(Debug)]
pub struct ActionBlock<N = Word> {
    pub name: Word,
    pub reward: Option<Expression<N>>,
    /// Positions in [`Root::declarations`].
    pub rules: Vec<usize>,
}

#[derive(Debug)]
pub struct System<N = Word> {
    pub kind: Option<Kind>,
    pub init: Option<Term<N>>,
    pub classes: Option<Vec<Class<N>>>,
    pub actions: Option<Vec<Action<N>>>,
    pub predicates: Option<Vec<Listed<N>>>,
    pub invariants: Option<Vec<Call<N>>>,
}

impl Default for System {
    fn default() -> Self {
        Self { kind: None, init: None, classes: None, actions: None, predicates: None, invariants: None }
    }
}

#[derive(Debug)]
pub struct Class<N = Word> {
    pub instantaneous: bool,
    pub rules: Vec<Call<N>>,
}

#[derive(Debug)]
pub struct Action<N = Word> {
    pub name: Word,
    pub each: bool,
    /// The domains in `go(y)`.
    pub domains: Vec<N>,
    /// Under `each`, the variables that all its redexes find. The next pass lists them.
    pub variables: Vec<Word>,
    pub reward: Option<Expression<N>>,
    pub members: Vec<Call<N>>,
}

#[derive(Debug)]
pub struct Listed<N = Word> {
    pub call: Call<N>,
    pub reward: Option<Expression<N>>,
}

#[derive(Debug)]
pub struct Call<N = Word> {
    pub name: N,
    pub args: Vec<Expression<N>>,
}

#[derive(Clone, Debug)]
pub struct Expression<N = Word> {
    /// Its operands and operators, each operator after its operands.
    pub postfix: Vec<Postfix<N>>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Postfix<N = Word> {
    Value(Value),
    Name(N),
    /// `?n`, or `[n, guard]`.
    Find(N, Option<Box<Expression<N>>>),
    /// `_`.
    Any,
    /// A row, and the name of a column.
    Cell(N, Box<Word>),
    Apply(Combinator),
}

/// What an expression does with the operands before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combinator {
    Negate,
    Abs,
    Call(Function),
    Binary(Operator),
    Compare(Relation),
    Not,
    And,
    Or,
    /// `guard ? a : b`.
    Choose,
}

/// The name of a link: `x`, or `m[e]`.
#[derive(Debug)]
pub struct Link<N = Word> {
    pub name: N,
    pub index: Option<Box<Expression<N>>>,
}

#[derive(Debug)]
pub struct Term<N = Word> {
    pub form: Form<N>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Form<N = Word> {
    Node(Ion<N>),
    /// The prefixes, outermost first, apply to the term. Without a term, they end in wirings that stand alone.
    Prefixed(Vec<Prefix<N>>, Option<Box<Term<N>>>),
    Product(Product, Vec<Term<N>>),
    /// `par` or `ppar`.
    Repeat(Product, Box<Expression<N>>, Box<Term<N>>),
    /// What is shared, the placing, and what it is put in.
    Share(Box<[Term<N>; 3]>),
    For(Box<For<N>>),
    /// It may stand only as a whole label, condition or spatial pattern.
    Pattern(Box<Pattern<N>>),
    Identity(Count<N>, Vec<Link<N>>),
    Merge(Count<N>),
    Split(Count<N>),
    Placing(Vec<Vec<usize>>, usize),
    Idle(Vec<Link<N>>),
    Call(Call<N>),
    /// In a trace, brackets whose text has been read before.
    Elided,
    /// A long term. Once its tree has been freed, its text is parsed again.
    Detached(Weak<Term<N>>),
}

/// `for(variable in source where guard, body)`.
#[derive(Debug)]
pub struct For<N = Word> {
    pub variable: Word,
    pub source: Items<N>,
    pub guard: Option<Expression<N>>,
    pub body: Term<N>,
    /// The columns that are read from the variable. The next pass lists them.
    pub columns: Vec<Word>,
}

/// What a `for` goes through.
#[derive(Debug)]
pub enum Items<N = Word> {
    /// A table or a domain.
    Named(N),
    Written(Values<N>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    Merge,
    Parallel,
    Tensor,
    Composition,
}

#[derive(Debug)]
pub enum Count<N = Word> {
    Implied(usize),
    Written(Box<Expression<N>>),
}

#[derive(Debug)]
pub struct Ion<N = Word> {
    pub control: N,
    pub args: Vec<Expression<N>>,
    pub links: Vec<Link<N>>,
}

#[derive(Debug)]
pub enum Prefix<N = Word> {
    Nest(Ion<N>),
    /// Joins the names, and closes them unless it gives them a new one.
    Wiring(Option<Link<N>>, Vec<Link<N>>),
    /// `/m[_]`.
    CloseAll(Word),
}

#[derive(Debug)]
pub struct Formula<N = Word> {
    pub shape: Shape<N>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Shape<N = Word> {
    Truth(bool),
    Pattern(Term<N>),
    OuterName(Link<N>),
    Redex(Expression<N>),
    Near(Expression<N>, Box<Formula<N>>),
    Apply(Operation, Vec<Formula<N>>),
    Call(Call<N>),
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
