//! Resolves names, checks types and folds constants.

mod build;
mod declarations;
mod expression;
mod names;
mod operator;
mod path;
#[cfg(test)]
mod tests;

use hashbrown::HashMap;

use crate::syntax::{self, Declaration, Expr, Form};
use crate::{Constant, Formulas, Id, Message, Node, Span, Vocabulary, limits};

/// Enough for the deepest formula in a build without optimisation. Only the pages in use take memory.
const STACK_BYTES: usize = 64 << 20;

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

/// One property.
#[derive(Clone, Debug)]
pub struct Property {
    /// Its given name, or else its position from 1.
    pub name: String,
    /// Its formula on one line, without comments.
    pub text: String,
    /// Where its formula is.
    pub span: Span,
    /// Its formula, whose [`Sort`](crate::Sort) is a truth, a number or a range.
    pub formula: Id,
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

/// A [`Specification`], with what else reading it has shown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The properties.
    pub specification: Specification,
    /// What is right, but may be misread.
    pub notes: Vec<Message>,
    /// Where the atoms, labels and filters are written.
    pub mentions: Vec<Mention>,
}

/// A place where a formula is written.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Mention {
    /// What it stands for.
    pub formula: Id,
    /// How it is written.
    pub wording: Wording,
    /// The place.
    pub span: Span,
}

/// How a formula is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wording {
    /// As a label, predicate or pattern of the model, or as the count of one.
    Atom,
    /// As a label that the properties declare.
    Label,
    /// As the states of a filter.
    FilterStates,
}

/// Reads properties. Independent errors are reported together, up to 20, in the order of the input.
///
/// The work is done on a thread with a stack for the deepest formula, so the vocabulary is called from there.
pub fn read(request: &Request, vocabulary: &mut dyn Vocabulary) -> Result<Specification, Vec<Message>> {
    let Reading { mut specification, notes, .. } = read_in_full(request, vocabulary)?;
    specification.warnings.extend(notes);
    Ok(specification)
}

/// As [`read`], but with notes apart from warnings, and with the places of atoms.
pub fn read_in_full(request: &Request, vocabulary: &mut dyn Vocabulary) -> Result<Reading, Vec<Message>> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        match thread.spawn_scoped(scope, || read_here(request, vocabulary)) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(vec![Message::new(format!("cannot start a thread to read the properties: {error}"))]),
        }
    })
}

fn read_here(request: &Request, vocabulary: &mut dyn Vocabulary) -> Result<Reading, Vec<Message>> {
    let (mut declarations, mut errors) = (Vec::new(), Vec::new());
    for (index, text) in request.texts.iter().enumerate() {
        match syntax::parse(text, index) {
            Ok(parsed) => declarations.extend(parsed),
            Err(faults) => errors.extend(faults),
        }
    }
    if !errors.is_empty() {
        return Err(in_order(errors));
    }
    let mut binder = Binder {
        request,
        vocabulary,
        declarations: &declarations,
        progress: vec![Progress::Waiting; declarations.len()],
        table: Table::default(),
        formulas: Formulas::default(),
        warnings: Vec::new(),
        notes: Vec::new(),
        mentions: Vec::new(),
        depth: 0,
    };
    errors = binder.declare();
    let properties = binder.bind_all(&mut errors);
    if !errors.is_empty() {
        return Err(in_order(errors));
    }
    let is_used = |name: &&String| {
        binder.table.values.contains_key(name.as_str())
            || declarations.iter().flat_map(Declaration::expressions).any(|expr| binder.has_name(expr, name))
    };
    let used_constants = request.constants.iter().map(|(name, _)| name).filter(is_used).cloned().collect();
    let Binder { formulas, warnings, notes, mentions, .. } = binder;
    Ok(Reading { specification: Specification { formulas, properties, warnings, used_constants }, notes, mentions })
}

/// The first few, once each.
fn in_order(mut errors: Vec<Message>) -> Vec<Message> {
    errors.sort_by_key(|error| error.span.map(|span| (span.text, span.start)));
    errors.dedup();
    errors.truncate(limits::ERRORS);
    errors
}

fn add_once(messages: &mut Vec<Message>, new: Message) {
    if messages.iter().all(|given| given.message != new.message) {
        messages.push(new);
    }
}

/// A formula, and whether PRISM would call it an `int`.
#[derive(Clone, Copy, Debug)]
struct Typed {
    id: Id,
    is_int: bool,
}

impl From<Id> for Typed {
    fn from(id: Id) -> Self {
        Self { id, is_int: false }
    }
}

/// Why a formula has no meaning.
#[derive(Clone, Debug)]
enum Fault {
    /// A constant has no value, which matters only if a selected property needs it.
    Undefined(Box<Message>),
    /// A name may be a constant that was not given, which likewise matters only then.
    Unknown(Box<str>, Span),
    /// Arithmetic such as `0 / 0`, which matters only if no condition guards it.
    Valueless(Box<Message>),
    Wrong(Box<Message>),
}

impl From<Message> for Fault {
    fn from(message: Message) -> Self {
        Self::Wrong(Box::new(message))
    }
}

/// What a piece of syntax means, or why it means nothing.
type Resolved<T = Typed> = Result<T, Fault>;

fn wrong<T>(span: Span, message: impl Into<String>) -> Resolved<T> {
    Err(Message::at(span, message).into())
}

/// Declarations are bound on first use, so their order does not matter.
#[derive(Clone)]
enum Progress {
    Waiting,
    Started,
    Done(Resolved),
}

/// The positions of the declarations, by name.
#[derive(Default)]
struct Table<'a> {
    /// Constants and formulas.
    values: HashMap<&'a str, usize>,
    labels: HashMap<&'a str, usize>,
    properties: HashMap<&'a str, usize>,
    named_rewards: HashMap<&'a str, usize>,
    rewards: Vec<usize>,
}

struct Binder<'a> {
    request: &'a Request<'a>,
    vocabulary: &'a mut dyn Vocabulary,
    declarations: &'a [Declaration],
    progress: Vec<Progress>,
    table: Table<'a>,
    formulas: Formulas,
    warnings: Vec<Message>,
    notes: Vec<Message>,
    mentions: Vec<Mention>,
    /// How many formulas are being bound, one inside the other.
    depth: usize,
}

impl<'a> Binder<'a> {
    fn text(&self, span: Span) -> &'a str {
        &self.request.texts[span.text][span.bytes()]
    }

    /// Each warning is given once, at the first place that it applies to.
    fn warn(&mut self, warning: Message) {
        add_once(&mut self.warnings, warning);
    }

    fn note(&mut self, note: Message) {
        add_once(&mut self.notes, note);
    }

    fn mention(&mut self, formula: Id, wording: Wording, span: Span) -> Id {
        self.mentions.push(Mention { formula, wording, span });
        formula
    }

    /// A [`Node::Holds`] or [`Node::Count`] that is written at this place.
    fn atom(&mut self, node: Node, span: Span) -> Id {
        let id = self.formulas.add(node);
        self.mention(id, Wording::Atom, span)
    }

    /// The names in the text of a pattern.
    fn words(&self, span: Span) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text(span).split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '\'')
    }

    fn has_name(&self, expr: &Expr, name: &str) -> bool {
        match &expr.form {
            Form::Name(other) => other == name,
            Form::Pattern(span) => self.words(*span).any(|word| word == name),
            form => form.operands().into_iter().any(|operand| self.has_name(operand, name)),
        }
    }
}
