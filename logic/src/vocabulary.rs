//! What the reader asks of the model whose properties it reads.

use base::Real;

use crate::{Atom, Message, Number, Span};

/// What sort of model the properties are about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Bounds count steps.
    Dtmc,
    /// Bounds are times.
    Ctmc,
    /// An MDP or a transition system: bounds count steps, and a value needs `min` or `max`.
    Mdp,
}

impl From<base::Kind> for Kind {
    fn from(kind: base::Kind) -> Self {
        match kind {
            base::Kind::Dtmc => Self::Dtmc,
            base::Kind::Ctmc => Self::Ctmc,
            base::Kind::Lts | base::Kind::Mdp => Self::Mdp,
        }
    }
}

/// A value that does not depend on the state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Constant {
    /// A `bool`.
    Bool(bool),
    /// An `int`.
    Int(i64),
    /// A `double`.
    Double(Number),
    /// A string, which can only be an argument of one of the model's predicates.
    Text(String),
}

/// A [`Constant`] whose number keeps all its digits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// A `bool`.
    Bool(bool),
    /// An `int`.
    Int(i64),
    /// A `double`.
    Double(Real),
    /// A string, which can only be an argument of one of the model's predicates.
    Text(String),
}

impl From<Constant> for Value {
    fn from(constant: Constant) -> Self {
        match constant {
            Constant::Bool(truth) => Self::Bool(truth),
            Constant::Int(whole) => Self::Int(whole),
            Constant::Double(number) => Self::Double((&number).into()),
            Constant::Text(text) => Self::Text(text),
        }
    }
}

impl From<&Value> for Constant {
    fn from(value: &Value) -> Self {
        match value {
            Value::Bool(truth) => Self::Bool(*truth),
            Value::Int(whole) => Self::Int(*whole),
            Value::Double(number) => Self::Double(number.into()),
            Value::Text(text) => Self::Text(text.clone()),
        }
    }
}

/// A variable of the model's states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variable {
    /// It is true where the atom holds.
    Bool(Atom),
    /// It is the count of the atom, which may be negative.
    Int(Atom),
}

/// The sorts of names that the model may offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Namespace {
    /// What may stand in quotes, or be called.
    Labels,
    /// Its constants and variables.
    Constants,
    /// Its actions and rules.
    Steps,
}

/// The names that a model gives to properties. Only [`kind`](Self::kind) and [`label`](Self::label) are required.
pub trait Vocabulary: Send {
    /// What sort of model it is.
    fn kind(&self) -> Kind;

    /// The atom that `"name"` stands for, if there is one.
    fn label(&mut self, name: &str, at: Span) -> Option<Result<Atom, Message>>;

    /// The atom that `name(arguments)` stands for, if the model has a predicate of that name.
    fn instance(&mut self, _name: &str, _arguments: &[Constant], _at: Span) -> Option<Result<Atom, Message>> {
        None
    }

    /// The atom for the text inside `big(...)`, which may mention these constants of the properties.
    fn pattern(&mut self, text: Span, _constants: &[(String, Constant)]) -> Result<Atom, Message> {
        Err(Message::at(text, "this model has no patterns"))
    }

    /// One of the model's constants.
    fn constant(&self, _name: &str) -> Option<Constant> {
        None
    }

    /// As [`instance`](Self::instance), for a model that needs all the digits of its arguments.
    fn instance_of_values(&mut self, name: &str, arguments: &[Value], at: Span) -> Option<Result<Atom, Message>> {
        self.instance(name, &arguments.iter().map(Constant::from).collect::<Vec<_>>(), at)
    }

    /// As [`pattern`](Self::pattern), for a model that needs all the digits of the constants.
    fn pattern_with_values(&mut self, text: Span, constants: &[(String, Value)]) -> Result<Atom, Message> {
        self.pattern(text, &constants.iter().map(|(name, value)| (name.clone(), value.into())).collect::<Vec<_>>())
    }

    /// The atom for `name(arguments)` where some arguments are `_`, which is `None` here and matches any value.
    fn instance_with_wildcards(
        &mut self,
        _name: &str,
        _arguments: &[Option<Value>],
        at: Span,
    ) -> Result<Atom, Message> {
        Err(Message::at(at, "this model has no patterns"))
    }

    /// The atom for the whole text `sum(value for pattern)`, or its kin with `min` or `max`. The text may mention these
    /// constants of the properties.
    fn aggregate(&mut self, text: Span, _constants: &[(String, Value)]) -> Result<Atom, Message> {
        Err(Message::at(text, "this model has no patterns"))
    }

    /// The global clock of that name, if there is one: the atom whose count it is, and its cap, which stands for that
    /// value or more.
    fn clock(&mut self, _name: &str) -> Option<(Atom, i64)> {
        None
    }

    /// Whether the model has clocks. Bounds then count its steps called `tick`, and only those earn a state's reward.
    fn is_timed(&self) -> bool {
        false
    }

    /// As [`constant`](Self::constant), for a model that has more digits to give.
    fn value(&self, name: &str) -> Option<Value> {
        self.constant(name).map(Value::from)
    }

    /// The variable of that name, if the model's states have one. It hides `x`, the number of a state.
    fn variable(&mut self, _name: &str, _at: Span) -> Option<Result<Variable, Message>> {
        None
    }

    /// Whether something else settles the choices of an MDP, so that a value needs no `min` or `max`.
    fn settles_choices(&self) -> bool {
        false
    }

    /// Whether `"init"` holds in several states. As in PRISM, a property without a filter of its own then asks whether
    /// it holds in all of them, or for the range of its values there.
    fn has_several_initial_states(&self) -> bool {
        false
    }

    /// Whether `x` is the number of a state.
    fn numbers_states(&self) -> bool {
        false
    }

    /// The names of the model's reward structures, by position.
    fn reward_names(&self) -> Vec<Option<String>> {
        Vec::new()
    }

    /// The structures whose sum is a plain `R`. If there are none, it is the properties' first structure.
    fn default_rewards(&self) -> Vec<usize> {
        Vec::new()
    }

    /// The names of one sort. Those of steps must be complete; the others serve only for suggestions.
    fn names(&self, _namespace: Namespace) -> Vec<String> {
        Vec::new()
    }

    /// The known name that a misspelt one most likely stands for.
    fn nearest(&self, _name: &str, _known: &[String]) -> Option<String> {
        None
    }
}

/// A vocabulary of labels alone.
#[derive(Clone, Copy, Debug)]
pub struct Labels<'a> {
    /// What sort of model it is.
    pub kind: Kind,
    /// The atom of a label is its position here.
    pub names: &'a [&'a str],
}

impl Vocabulary for Labels<'_> {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn label(&mut self, name: &str, _at: Span) -> Option<Result<Atom, Message>> {
        self.names.iter().position(|label| *label == name).map(|position| Ok(Atom(position)))
    }
}
