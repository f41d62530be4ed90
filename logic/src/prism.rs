//! PRISM's operators alone, in exhaustive types that never change. They are a view of those in [`crate::full`].

use std::ops::Index;

use base::Limits;
use base::source::{Remedy, Source};

use crate::bind::{Binding, Output, Property, Settings};
use crate::error::Report;
use crate::node::{Atom, Filter, Id, Measure, Optimum, RewardItem, SimplePath, Sort, Window};
use crate::{Automaton, Constant, Function, Message, Number, PropertyFile, Real, Relation, Vocabulary, full};

/// One operator, with its operands.
///
/// Derived forms are written out: `G a` is `!(true U !a)`, `A [ a ]` is `!E [ !a ]`, and `P>=p [ a ]` is a comparison
/// of `Pmin=? [ a ]` with `p`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// `true` or `false`.
    Truth(bool),
    /// A constant. [`Formulas::number`](crate::Formulas::number) has it with all its digits.
    Number(Number),
    /// The atom holds.
    Holds(Atom),
    /// How often the atom occurs, or the value of a [`Variable::Int`](crate::Variable::Int).
    Count(Atom),
    /// `"init"`.
    Initial,
    /// `"deadlock"`.
    Deadlock,
    /// `x`, in an imported model.
    StateNumber,
    /// `x` is one of these ascending numbers.
    States(Vec<usize>),
    /// The negation of a state or path formula.
    Not(Id),
    /// All of these state or path formulas.
    And(Vec<Id>),
    /// Any of these state or path formulas.
    Or(Vec<Id>),
    /// A condition, the number where it holds, and the number elsewhere.
    Choose(Id, Id, Id),
    /// A comparison of two numbers.
    Compare(Relation, Id, Id),
    /// A function of two numbers.
    Apply(Function, Id, Id),
    /// The greatest whole number that is not above the operand.
    Floor(Id),
    /// `X`.
    Next(Id),
    /// `U`: what must hold on the way, the target, and when the target counts.
    Until(Id, Id, Window),
    /// `E [ path ]`.
    Exists(Id),
    /// A probability or an expected reward. There is an optimum only where the model has choices.
    Measure(Option<Optimum>, Measure),
    /// A filter, its property, and its states.
    Filter(Filter, Id, Id),
    /// `filter(range, ...)`, as its filters `min` and `max`.
    Range(Id, Id),
    /// A reward structure: the sum of some of the model's own, by position, and of some items.
    Rewards(Vec<usize>, Vec<RewardItem>),
}

impl Node {
    /// Its operands.
    pub fn operands(&self) -> Vec<Id> {
        full::Node::from(self.clone()).operands()
    }

    fn of(node: full::Node) -> Self {
        match node {
            full::Node::Truth(a) => Self::Truth(a),
            full::Node::Number(a) => Self::Number(a),
            full::Node::Holds(a) => Self::Holds(a),
            full::Node::Count(a) => Self::Count(a),
            full::Node::Initial => Self::Initial,
            full::Node::Deadlock => Self::Deadlock,
            full::Node::StateNumber => Self::StateNumber,
            full::Node::States(a) => Self::States(a),
            full::Node::Not(a) => Self::Not(a),
            full::Node::And(a) => Self::And(a),
            full::Node::Or(a) => Self::Or(a),
            full::Node::Choose(a, b, c) => Self::Choose(a, b, c),
            full::Node::Compare(a, b, c) => Self::Compare(a, b, c),
            full::Node::Apply(a, b, c) => Self::Apply(a, b, c),
            full::Node::Floor(a) => Self::Floor(a),
            full::Node::Next(a) => Self::Next(a),
            full::Node::Until(a, b, c) => Self::Until(a, b, c),
            full::Node::Exists(a) => Self::Exists(a),
            full::Node::Measure(a, b) => Self::Measure(a, b),
            full::Node::Filter(a, b, c) => Self::Filter(a, b, c),
            full::Node::Range(a, b) => Self::Range(a, b),
            full::Node::Rewards(a, b) => Self::Rewards(a, b),
            full::Node::Aggregate(_) | full::Node::Budgeted(_) | full::Node::Query(..) => {
                unreachable!("binding for `read` refuses these")
            }
        }
    }
}

impl From<Node> for full::Node {
    fn from(node: Node) -> Self {
        match node {
            Node::Truth(a) => Self::Truth(a),
            Node::Number(a) => Self::Number(a),
            Node::Holds(a) => Self::Holds(a),
            Node::Count(a) => Self::Count(a),
            Node::Initial => Self::Initial,
            Node::Deadlock => Self::Deadlock,
            Node::StateNumber => Self::StateNumber,
            Node::States(a) => Self::States(a),
            Node::Not(a) => Self::Not(a),
            Node::And(a) => Self::And(a),
            Node::Or(a) => Self::Or(a),
            Node::Choose(a, b, c) => Self::Choose(a, b, c),
            Node::Compare(a, b, c) => Self::Compare(a, b, c),
            Node::Apply(a, b, c) => Self::Apply(a, b, c),
            Node::Floor(a) => Self::Floor(a),
            Node::Next(a) => Self::Next(a),
            Node::Until(a, b, c) => Self::Until(a, b, c),
            Node::Exists(a) => Self::Exists(a),
            Node::Measure(a, b) => Self::Measure(a, b),
            Node::Filter(a, b, c) => Self::Filter(a, b, c),
            Node::Range(a, b) => Self::Range(a, b),
            Node::Rewards(a, b) => Self::Rewards(a, b),
        }
    }
}

/// Formulas that share their common parts. Index it by an [`Id`] to get a [`Node`].
#[derive(Clone, Debug, Default)]
pub struct Formulas {
    full: full::Formulas,
    nodes: Vec<Node>,
}

impl Index<Id> for Formulas {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0 as usize]
    }
}

impl AsRef<full::Formulas> for Formulas {
    fn as_ref(&self) -> &full::Formulas {
        &self.full
    }
}

impl Formulas {
    fn new(full: full::Formulas) -> Self {
        Self { nodes: full.nodes().cloned().map(Node::of).collect(), full }
    }

    /// What a formula stands for.
    pub fn sort(&self, id: Id) -> Sort {
        self.full.sort(id)
    }

    /// How deeply `P`, `R`, `S`, `A`, `E` and `filter` nest in a formula. At 0, a state alone settles its value.
    pub fn operator_depth(&self, id: Id) -> usize {
        self.full.operator_depth(id)
    }

    /// The value of a [`Node::Number`], with all its digits.
    pub fn number(&self, id: Id) -> Option<&Real> {
        self.full.number(id)
    }

    /// The formulas and all their parts, once each, with operands first.
    pub fn parts(&self, roots: &[Id]) -> Vec<Id> {
        self.full.parts(roots)
    }

    /// The outermost state formulas in a path formula.
    pub fn state_parts(&self, path: Id) -> Vec<Id> {
        self.full.state_parts(path)
    }

    /// As [`parts`](Self::parts), but it looks inside only the formulas that `enter` accepts.
    pub fn parts_within(&self, roots: &[Id], enter: impl Fn(Id) -> bool) -> Vec<Id> {
        self.full.parts_within(roots, enter)
    }

    /// Copies formulas from another store, renumbering their atoms, and gives their places here.
    pub fn import(&mut self, other: &Formulas, roots: &[Id], rename: impl FnMut(Atom) -> Atom) -> Vec<Id> {
        let copies = self.full.import(&other.full, roots, rename);
        self.nodes.extend(self.full.nodes().skip(self.nodes.len()).cloned().map(Node::of));
        copies
    }

    /// A path as a simple one, with whether that is negated. `None` if it needs an automaton.
    pub fn simple_path(&self, path: Id) -> Option<(SimplePath, bool)> {
        self.full.simple_path(path)
    }
}

impl Automaton {
    /// The automaton of a path formula, or of its negation.
    ///
    /// # Panics
    ///
    /// If the formula has a time bound. [`read`] allows those only in a simple path.
    pub fn new(formulas: &Formulas, path: Id, negated: bool) -> Self {
        Self::of(&formulas.full, path, negated)
    }
}

/// What to read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request<'a> {
    /// They are read as one file. Lines end in `\n`.
    pub texts: &'a [&'a str],
    /// They supply or override constants.
    pub constants: &'a [(String, Constant)],
    /// The names or positions of the wanted properties. If it is empty, all are wanted.
    pub selection: &'a [String],
}

/// Properties whose names are resolved and whose types are checked.
#[derive(Clone, Debug)]
pub struct Specification {
    /// The formulas of the properties.
    pub formulas: Formulas,
    /// The selected properties, in the order of the input.
    pub properties: Vec<Property>,
    /// What was odd but not wrong.
    pub warnings: Vec<Message>,
    /// Those of the request's constants that the texts declare or mention.
    pub used_constants: Vec<String>,
}

/// Parses and binds properties in one step. It refuses those that a [`Node`] cannot hold, such as quantiles. A
/// [`PropertyFile`] takes two steps, and reads the whole language.
pub fn read(request: &Request, vocabulary: &mut dyn Vocabulary) -> Result<Specification, Vec<Message>> {
    let source = |text: &&str| Source::verbatim("", (*text).to_owned());
    let sources: Vec<_> = request.texts.iter().map(source).collect();
    let settings = Settings {
        is_prism_only: true,
        constants: request.constants,
        selection: request.selection,
        ..Settings::default()
    };
    let bound =
        PropertyFile::parsed(&sources, &[], &Limits::default()).and_then(|file| file.bound(&settings, vocabulary));
    match bound {
        Ok(Output { binding: Binding { formulas, properties, used_constants, .. }, warnings, notes }) => {
            Ok(Specification {
                formulas: Formulas::new(formulas),
                properties,
                warnings: [warnings, notes].concat(),
                used_constants,
            })
        }
        Err(errors) => Err(errors.into_iter().map(advised).collect()),
    }
}

/// A [`Message`] has no place for a remedy, so it goes into the help.
fn advised(Report { message, remedy, .. }: Report) -> Message {
    let Some(Remedy::SetConstant(name)) = remedy else { return message };
    let advice = format!("give the constant `{name}` a value");
    let help = message.help.iter().map(|help| format!("{help}; {advice}")).next().unwrap_or(advice);
    message.with_help(help)
}
