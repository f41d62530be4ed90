//! Resolves names, checks types and folds constants.

mod budget;
mod build;
mod clock;
mod declarations;
mod expression;
mod names;
mod operator;
mod path;
mod query;
mod selection;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use base::source::{Diagnostic, Source};
use hashbrown::{HashMap, HashSet};

use crate::error::Report;
use crate::full::{Formulas, Node};
use crate::syntax::{Declaration, Expr, Form};
use crate::{Constant, Id, Kind, Message, Span, Value, Vocabulary};

/// How to [`bind`](crate::PropertyFile::bind) a file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// They supply or override constants.
    pub constants: &'a [(String, Constant)],
    /// The names or positions of the wanted properties. If it is empty, all are wanted.
    pub selection: &'a [String],
    /// Whether the file has already been bound to this vocabulary without an error. A label that depends on no
    /// constant is then bound only if a selected property uses it, which keeps a sweep cheap.
    pub is_repeat: bool,
    /// The name or position of a minimum or maximum, which is then selected too. The other properties are about the
    /// chain that its strategy induces, and so need no `min` or `max`.
    pub under: Option<&'a str>,
    /// Binds the declared labels and reward structures instead of the properties. All of them must have a meaning.
    pub skips_properties: bool,
    /// Refuses what a [`crate::Node`] cannot hold.
    pub(crate) is_prism_only: bool,
}

/// The labels and reward structures that a file declares, in the order of the input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Declared {
    /// Each with its name.
    pub labels: Vec<(String, Id)>,
    /// Each with its name, if it has one.
    pub rewards: Vec<(Option<String>, Id)>,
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

/// A [`PropertyFile`](crate::PropertyFile) whose names are resolved and whose types are checked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Binding {
    /// The formulas of the properties.
    pub formulas: Formulas,
    /// The selected properties, in the order of the input.
    pub properties: Vec<Property>,
    /// The position among them of the one that [`Settings::under`] names.
    pub under: Option<usize>,
    /// The expressions of [`PropertyFile::parse_with`](crate::PropertyFile::parse_with), in their order. Each is named by its text.
    pub expressions: Vec<Property>,
    /// What was odd but not wrong.
    pub warnings: Vec<Diagnostic>,
    /// What is right, but may be misread.
    pub notes: Vec<Diagnostic>,
    /// The constants that the file declares and that have a value, in the order of the input.
    pub constants: Vec<(String, Value)>,
    /// Those of the given constants that the file declares or mentions.
    pub used_constants: Vec<String>,
    /// Where the atoms, labels and filters are written.
    pub mentions: Vec<Mention>,
    /// The labels and reward structures that the file declares, if [`Settings::skips_properties`] is set.
    pub declared: Declared,
}

/// A binding whose warnings and notes stand apart, since each entry point gives them a type of its own.
pub(crate) struct Output {
    pub binding: Binding,
    pub warnings: Vec<Message>,
    pub notes: Vec<Message>,
}

/// The names that the declarations mention, so that binding need not walk through their syntax to find out.
#[derive(Debug)]
pub(crate) struct NameIndex {
    /// By declaration, the names without quotes, including the words of its patterns.
    plain: Vec<HashSet<String>>,
    /// By declaration, whether it is a shallow label that refers to no other declaration.
    is_self_contained: Vec<bool>,
}

impl NameIndex {
    /// A label that is deeper than this is always bound in its turn, so that its depth adds to no other.
    const SHALLOW: usize = 16;

    pub fn new(sources: &[Arc<Source>], declarations: &[Declaration]) -> Self {
        let declared: HashSet<&str> = declarations.iter().filter_map(|it| Some(it.name()?.text.as_str())).collect();
        let (mut plain, mut is_self_contained) = (Vec::new(), Vec::new());
        for declaration in declarations {
            let (mut names, mut open) = (HashSet::<&str>::new(), declaration.expressions());
            let mut stands_alone = matches!(declaration, Declaration::Label(_, body, _) if body.depth <= Self::SHALLOW);
            while let Some(Expr { form, .. }) = open.pop() {
                match form {
                    Form::Name(name) => _ = names.insert(name),
                    Form::Pattern(span) | Form::Aggregate(span) => {
                        names.extend(words(&sources[span.text].text[span.bytes()]))
                    }
                    Form::Quoted(name) => stands_alone &= !declared.contains(name.as_str()),
                    // A plain `R` or `rew` may refer to a reward structure without naming it.
                    Form::Measure(_) | Form::Temporal(..) => stands_alone = false,
                    _ => {}
                }
                open.extend(form.operands());
            }
            is_self_contained.push(stands_alone && names.is_disjoint(&declared));
            plain.push(names.into_iter().map(String::from).collect());
        }
        Self { plain, is_self_contained }
    }
}

/// The names in the text of a pattern.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '\'')
}

pub(crate) fn bind(
    sources: &[Arc<Source>],
    declarations: &[Declaration],
    names: &NameIndex,
    settings: &Settings,
    vocabulary: &mut dyn Vocabulary,
) -> Result<Output, Vec<Report>> {
    let mut binder = Binder {
        sources,
        settings,
        vocabulary,
        declarations,
        names,
        progress: vec![Progress::Waiting; declarations.len()],
        table: Table::default(),
        formulas: Formulas::default(),
        warnings: Remarks::default(),
        notes: Remarks::default(),
        mentions: Vec::new(),
        depth: 0,
        choices: Choices::AsInVocabulary,
    };
    let mut errors = binder.declare().into_iter().map(Report::from).collect();
    let (properties, under) = binder.bind_all(&mut errors);
    let expressions = binder.expressions(&mut errors);
    let declared = if settings.skips_properties { binder.declared(&mut errors) } else { Declared::default() };
    if !errors.is_empty() {
        return Err(errors);
    }
    let is_used = |name: &&String| {
        binder.table.values.contains_key(name.as_str()) || names.plain.iter().any(|names| names.contains(*name))
    };
    let used_constants = settings.constants.iter().map(|(name, _)| name).filter(is_used).cloned().collect();
    let constants = binder.declared_constants();
    let Binder { formulas, warnings, notes, mentions, .. } = binder;
    let binding = Binding {
        formulas,
        properties,
        under,
        expressions,
        warnings: Vec::new(),
        notes: Vec::new(),
        constants,
        used_constants,
        mentions,
        declared,
    };
    Ok(Output { binding, warnings: warnings.list, notes: notes.list })
}

/// Warnings or notes. Each is given once, at the first place that it applies to.
#[derive(Default)]
struct Remarks {
    list: Vec<Message>,
    said: HashSet<String>,
}

impl Remarks {
    fn add(&mut self, new: Message) {
        if self.said.insert(new.message.clone()) {
            self.list.push(new);
        }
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
    Undefined(Box<str>, Span),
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
    /// It is known to have no error, and is bound only if something uses it.
    Deferred,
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
    sources: &'a [Arc<Source>],
    settings: &'a Settings<'a>,
    vocabulary: &'a mut dyn Vocabulary,
    declarations: &'a [Declaration],
    names: &'a NameIndex,
    progress: Vec<Progress>,
    table: Table<'a>,
    formulas: Formulas,
    warnings: Remarks,
    notes: Remarks,
    mentions: Vec<Mention>,
    /// How many formulas are being bound, one inside the other.
    depth: usize,
    choices: Choices,
}

/// Who makes the choices of an MDP, for the formulas that are being bound.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Choices {
    AsInVocabulary,
    /// Any strategy may.
    Open,
    /// One strategy has made them, which leaves a chain.
    Made,
}

impl<'a> Binder<'a> {
    fn text(&self, span: Span) -> &'a str {
        &self.sources[span.text].text[span.bytes()]
    }

    fn kind(&self) -> Kind {
        match self.vocabulary.kind() {
            Kind::Mdp if self.choices == Choices::Made => Kind::Dtmc,
            kind => kind,
        }
    }

    fn settles_choices(&self) -> bool {
        match self.choices {
            Choices::AsInVocabulary => self.vocabulary.settles_choices(),
            Choices::Open => false,
            Choices::Made => true,
        }
    }

    fn warn(&mut self, warning: Message) {
        self.warnings.add(warning);
    }

    fn note(&mut self, note: Message) {
        self.notes.add(note);
    }

    fn mention(&mut self, formula: Id, wording: Wording, span: Span) -> Id {
        self.mentions.push(Mention { formula, wording, span });
        formula
    }

    /// Fails if only PRISM's operators are wanted. `what` is the form at this place, in the plural.
    fn beyond_prism(&self, span: Span, what: &str) -> Resolved<()> {
        if self.settings.is_prism_only {
            let error = Message::at(span, format!("{what} are not supported by `read`"));
            return Err(error.with_help("`PropertyFile` reads the whole language").into());
        }
        Ok(())
    }

    /// A [`Node::Holds`], [`Node::Count`] or [`Node::Aggregate`] that is written at this place.
    fn atom(&mut self, node: Node, span: Span) -> Id {
        let id = self.formulas.add(node);
        self.mention(id, Wording::Atom, span)
    }
}
