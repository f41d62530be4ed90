//! Input texts, places in them, and the messages that point at those places.

mod decode;
pub mod scan;
mod suggest;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

pub use suggest::nearest;

use crate::{Kind, Stop};

/// What opens or closes a string. Text pasted from a paper has the typographic ones.
pub const QUOTES: [char; 3] = ['"', '“', '”'];

/// Any Unicode space, including those of no width.
pub fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{feff}')
}

/// A decoded input whose lines end in `\n`.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// The file that it was read from.
    pub path: Option<PathBuf>,
    /// Where the files are that it names. A text that came from no file has none, unless it is given one.
    pub folder: Option<PathBuf>,
    /// The place in another text that brought it in.
    pub origin: Option<Span>,
}

/// A stretch of an input. Its source says which file it is in.
#[derive(Clone, Debug)]
pub struct Span {
    pub source: Arc<Source>,
    pub bytes: Range<usize>,
}

/// An error or a warning about the user's input.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    /// How to fix it.
    pub help: Option<String>,
    pub code: Option<Code>,
    /// A setting that would help. Each front end words it in its own terms, with [`Self::advised`].
    pub remedy: Option<Remedy>,
}

/// A setting that a user can change, whatever a front end calls it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Give this constant a value.
    SetConstant(String),
    /// Say which of these kinds an imported model is.
    SetKind(&'static [Kind]),
    /// Allow a run more steps before it counts as undecided.
    AllowMoreSteps,
    /// Allow more time.
    AllowMoreTime,
    /// Take the counts of a simulation less often.
    SampleLessOften,
    /// Ask for a solution in rationals.
    SolveExactly,
    /// Explore only the first states.
    LimitStates,
    /// Explore only what the properties need.
    Guide,
}

/// What a program may need to tell about a diagnostic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    NeverHolds,
    EmptyFilter,
    CompetingInstantaneous,
    ZeroWeight,
    IndistinctZero,
    ZenoCycle,
    /// Nothing is wrong, but a limit ended the work.
    Stopped(Stop),
}

impl Code {
    /// As JSON and the terminal have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::NeverHolds => "never-holds",
            Self::EmptyFilter => "empty-filter",
            Self::CompetingInstantaneous => "competing-instantaneous",
            Self::ZeroWeight => "zero-weight",
            Self::IndistinctZero => "indistinct-zero",
            Self::ZenoCycle => "zeno-cycle",
            Self::Stopped(_) => "stopped",
        }
    }

    /// Whether it warns that a pass may be empty, or that the model may not mean what its author thinks.
    pub fn is_doubt(self) -> bool {
        !matches!(self, Self::Stopped(_))
    }
}

impl Source {
    /// Any line ending becomes `\n`, and the ligatures of typeset text become their letters.
    pub fn new(name: impl Into<String>, text: &str) -> Arc<Self> {
        Self::verbatim(name, normalised(text))
    }

    /// As [`Self::new`], for a text whose paths are relative to this folder.
    pub fn in_folder(name: impl Into<String>, text: &str, folder: impl Into<PathBuf>) -> Arc<Self> {
        Arc::new(Self { folder: Some(folder.into()), ..Self::of_no_file(name.into(), normalised(text)) })
    }

    /// Keeps every byte, so that offsets into the text are those of the caller's.
    pub fn verbatim(name: impl Into<String>, text: String) -> Arc<Self> {
        Arc::new(Self::of_no_file(name.into(), text))
    }

    fn of_no_file(name: String, text: String) -> Self {
        Self { name, text, path: None, folder: None, origin: None }
    }
}

fn normalised(text: &str) -> String {
    if text.is_ascii() && !text.contains('\r') {
        return text.to_owned();
    }
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\r' if characters.peek() == Some(&'\n') => {}
            '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => plain.push('\n'),
            'ﬀ' => plain.push_str("ff"),
            'ﬁ' => plain.push_str("fi"),
            'ﬂ' => plain.push_str("fl"),
            'ﬃ' => plain.push_str("ffi"),
            'ﬄ' => plain.push_str("ffl"),
            _ => plain.push(character),
        }
    }
    plain
}

/// Equal spans are the same stretch of the same input, not merely of an equal text.
impl PartialEq for Span {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source) && self.bytes == other.bytes
    }
}

impl Eq for Span {}

impl Span {
    pub fn new(source: &Arc<Source>, bytes: Range<usize>) -> Self {
        Self { source: Arc::clone(source), bytes }
    }

    /// From its start to the end of a later span.
    pub fn to(&self, last: &Self) -> Self {
        Self::new(&self.source, self.bytes.start..last.bytes.end)
    }

    pub fn text(&self) -> &str {
        self.source.text.get(self.bytes.clone()).unwrap_or_default()
    }

    /// Such as `model.big:3:9`.
    pub fn place(&self) -> String {
        format!("{}:{}:{}", self.source.name, self.line(), self.column())
    }

    /// The line where it starts, from 1.
    pub fn line(&self) -> usize {
        self.before().bytes().filter(|&byte| byte == b'\n').count() + 1
    }

    /// The column where it starts, in characters from 1.
    pub fn column(&self) -> usize {
        self.before().chars().rev().take_while(|&character| character != '\n').count() + 1
    }

    fn before(&self) -> &str {
        &self.source.text[..self.source.text.floor_char_boundary(self.bytes.start)]
    }
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, help: None, code: None, remedy: None }
    }

    pub fn at(span: &Span, message: impl Into<String>) -> Self {
        Self { span: Some(span.clone()), ..Self::new(message) }
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn with_remedy(self, remedy: Remedy) -> Self {
        Self { remedy: Some(remedy), ..self }
    }

    /// Puts its remedy into words, after any help that it has. Then come the places that brought its file in.
    pub fn advised(mut self, words: impl FnOnce(&Remedy) -> String) -> Self {
        let advice = self.remedy.take().map(|remedy| words(&remedy));
        self.help = self.help.into_iter().chain(advice).reduce(|help, advice| format!("{help}; {advice}"));
        let mut source = self.span.as_ref().map(|span| &span.source);
        while let Some(Source { name, origin: Some(origin), .. }) = source.map(|source| &**source) {
            let line = format!("`{name}` is brought in at {}", origin.place());
            // A message may be worded more than once.
            self.help = Some(match self.help {
                Some(help) if help.contains(&line) => help,
                Some(help) => format!("{help}\n{line}"),
                None => line,
            });
            source = Some(&origin.source);
        }
        self
    }

    /// The limit that ended the work, if that is what this says.
    pub fn stop(&self) -> Option<Stop> {
        if let Some(Code::Stopped(stop)) = self.code { Some(stop) } else { None }
    }

    pub fn with_code(self, code: Code) -> Self {
        Self { code: Some(code), ..self }
    }

    /// Asks "did you mean" if one of the known names is close to the unknown one.
    pub fn suggesting<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(name, known) {
            Some(other) => self.with_help(format!("did you mean `{other}`?")),
            None => self,
        }
    }
}
