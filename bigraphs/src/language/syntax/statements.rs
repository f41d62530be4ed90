//! A model as a sequence of statements: which may stand where, and how to go on after a mistake.

use std::sync::Arc;

use super::reader::{Pair, Reader, Rule, next, parts, within_limits};
use super::tree::{ActionBlock, Root};
use super::{foreign, scan};
use crate::language::maximum;
use base::source::{Diagnostic, Source, Span};
use base::{Kind, Limits};

/// Whatever could be read, and the mistakes.
#[derive(Default)]
pub struct Parsed {
    /// Without mistakes, its system block has a kind, an `init` and `rules`, or else is missing altogether.
    pub root: Root,
    pub errors: Vec<Diagnostic>,
    /// The error to report if a system block is needed. It is there only if nothing else is wrong.
    pub no_system: Option<Diagnostic>,
}

/// Where the next statement stands.
#[derive(Default)]
enum Block {
    #[default]
    Top,
    Action(Span),
    System(Span),
    Ended,
}

#[derive(Default)]
struct Statements {
    root: Root,
    block: Block,
    errors: Vec<Diagnostic>,
    /// Whether text was skipped, so that a missing or misplaced statement may be no mistake of its own.
    skipped: bool,
}

/// Reads the statements of the files, one after another. It fails only if one of the limits stops it.
pub fn parse_files(files: &[Arc<Source>], limits: &Limits) -> Result<Parsed, Diagnostic> {
    let mut extent = scan::Extent::default();
    for file in files {
        match Reader::new(file).measure() {
            Ok(measured) => extent = extent.max(measured),
            Err(error) => return Ok(Parsed::refused(files, foreign::recognise(file).unwrap_or(error))),
        }
    }
    let (files, own_limits) = (files.to_vec(), limits.clone());
    within_limits(extent, limits, move || Statements::default().read_all(&files, &own_limits))?
}

impl Parsed {
    fn refused(files: &[Arc<Source>], error: Diagnostic) -> Self {
        Self { root: Root { files: files.to_vec(), ..Root::default() }, errors: vec![error], no_system: None }
    }
}

impl Statements {
    fn read_all(mut self, files: &[Arc<Source>], limits: &Limits) -> Result<Parsed, Diagnostic> {
        for file in files {
            let (errors, controls) = (self.errors.len(), self.root.controls.len());
            self.root.files.push(file.clone());
            self.read(Reader::new(file), limits)?;
            if self.errors.len() > errors
                && self.root.controls.len() == controls
                && let Some(error) = foreign::recognise(file)
            {
                return Ok(Parsed::refused(files, error));
            }
        }
        let last = files.last().filter(|_| self.errors.is_empty());
        let lack = last.and_then(|file| self.lack(Reader::new(file)));
        let (no_system, error) = if matches!(self.block, Block::Top) { (lack, None) } else { (None, lack) };
        self.errors.extend(error);
        Ok(Parsed { root: self.root, errors: self.errors, no_system })
    }

    fn read(&mut self, whole: Reader, limits: &Limits) -> Result<(), Diagnostic> {
        /// The bytes between two looks at the limits.
        const POLLING_PERIOD: usize = 16 << 10;
        let mut position = 0;
        while let Some((start, _)) = scan::tokens(whole.text, position).find(|(_, token)| *token != ";") {
            if self.errors.len() >= maximum::MESSAGES {
                break;
            }
            let reader = whole.skip(start);
            let (length, outcome) = match reader.parse(Rule::statement) {
                Ok(pair) => (pair.as_str().len(), self.add(reader, next(&mut pair.into_inner()))),
                Err(mistake) => (resume(reader.text, mistake.position), Err(mistake.diagnostic)),
            };
            if position / POLLING_PERIOD != (start + length) / POLLING_PERIOD {
                limits.check()?;
            }
            position = start + length;
            if let Err(error) = outcome {
                self.errors.push(error);
                self.skipped = true;
                self.root.unread.extend(scan::tokens(&reader.text[..length], 0).map(|(_, word)| word.into()));
            }
        }
        Ok(())
    }

    fn add(&mut self, reader: Reader, pair: Pair) -> Result<(), Diagnostic> {
        let (rule, opening) = (pair.as_rule(), reader.token_at(0));
        self.check_place(rule, &opening);
        let Root { controls, declarations, action_blocks, system, .. } = &mut self.root;
        let mut items = parts(pair.clone()).skip(1).peekable();
        match rule {
            Rule::init => once(&mut system.init, reader.term(next(&mut items))?, &opening)?,
            Rule::rules => once(&mut system.classes, all(items, |class| reader.class(class))?, &opening)?,
            Rule::actions => once(&mut system.actions, all(items, |action| reader.action(action))?, &opening)?,
            Rule::preds => once(&mut system.predicates, all(items, |listed| reader.listed(listed))?, &opening)?,
            Rule::control => controls.push(reader.control(pair, declarations.len())?),
            Rule::values => declarations.extend(reader.values(pair)?),
            Rule::big | Rule::spatial | Rule::react => {
                declarations.push(reader.declaration(pair)?);
                if let (Rule::react, Block::Action(_), Some(action)) = (rule, &self.block, action_blocks.last_mut()) {
                    action.rules.push(declarations.len() - 1);
                }
            }
            Rule::action => {
                self.block = Block::Action(opening);
                let (name, reward) = reader.action_heading(&mut items)?;
                action_blocks.push(ActionBlock { name, reward, rules: Vec::new() });
            }
            Rule::begin => {
                self.block = Block::System(opening);
                system.kind = Some(match next(&mut items).as_str() {
                    "brs" => Kind::Lts,
                    "pbrs" => Kind::Dtmc,
                    "sbrs" => Kind::Ctmc,
                    _ => Kind::Mdp,
                });
            }
            Rule::end => self.block = if system.kind.is_some() { Block::Ended } else { Block::Top },
            _ => {}
        }
        Ok(())
    }

    fn check_place(&mut self, rule: Rule, opening: &Span) {
        let of_system = matches!(rule, Rule::init | Rule::rules | Rule::actions | Rule::preds);
        let word = opening.text();
        let error = match (&self.block, rule) {
            (Block::Ended, _) => Diagnostic::at(opening, "nothing may follow the `end` of the system block"),
            (Block::Top, Rule::end) => Diagnostic::at(opening, "this `end` has no `begin` or `action` before it"),
            (Block::Top | Block::Action(_), _) if of_system => {
                Diagnostic::at(opening, format!("`{word}` belongs in the system block"))
                    .with_help("start the block with `begin brs`, `pbrs`, `sbrs`, `nbrs` or `abrs`")
            }
            (Block::Action(start), Rule::action | Rule::begin) => unended(start),
            (Block::System(_), Rule::values | Rule::end) => return,
            (Block::System(_), _) if !of_system => {
                Diagnostic::at(opening, format!("`{word}` cannot stand in the system block"))
                    .with_help("move it before `begin`")
            }
            _ => return,
        };
        if !std::mem::replace(&mut self.skipped, true) {
            self.errors.push(error);
        }
    }

    /// What the model still lacks at the end of its last file.
    fn lack(&self, reader: Reader) -> Option<Diagnostic> {
        let end = reader.text.trim_end().len();
        let at_end = |message: &str| Diagnostic::at(&reader.between(end, end), message);
        let system = &self.root.system;
        Some(match &self.block {
            Block::Action(start) | Block::System(start) => unended(start),
            Block::Top => {
                let help = "end it with one such as `begin brs init start; rules = [ {step} ]; end`";
                at_end("the model has no system block").with_help(help)
            }
            Block::Ended if system.init.is_none() => {
                at_end("the system block has no `init`").with_help("name the initial bigraph, as in `init start;`")
            }
            Block::Ended if system.classes.is_none() => {
                at_end("the system block has no `rules`").with_help("list them, as in `rules = [ {step} ];`")
            }
            Block::Ended => return None,
        })
    }
}

fn all<'a, T>(
    items: impl Iterator<Item = Pair<'a>>,
    read: impl Fn(Pair<'a>) -> Result<T, Diagnostic>,
) -> Result<Vec<T>, Diagnostic> {
    items.map(read).collect()
}

/// Sets the part of the system block that starts with `keyword`.
fn once<T>(part: &mut Option<T>, value: T, keyword: &Span) -> Result<(), Diagnostic> {
    match part.replace(value) {
        None => Ok(()),
        Some(_) => Err(Diagnostic::at(keyword, format!("the system has `{}` twice", keyword.text()))),
    }
}

fn unended(start: &Span) -> Diagnostic {
    Diagnostic::at(start, format!("this `{}` has no `end`", start.text()))
}

/// Where the statement after a broken one starts: past a `;`, or at a keyword that follows the mistake.
fn resume(text: &str, mistake: usize) -> usize {
    // Real models call links `action`, so that word is no sign of a statement.
    let is_keyword =
        |token: &str| token == "end" || scan::OPENING_WORDS.contains(&token) && !token.starts_with("action");
    let mut previous_end = 0;
    for (start, token) in scan::tokens(text, 0) {
        let starts_line = text[previous_end..start].contains('\n');
        previous_end = start + token.len();
        match token {
            ";" => return previous_end,
            _ if start > 0 && (start == mistake || starts_line && previous_end >= mistake) && is_keyword(token) => {
                return start;
            }
            _ => {}
        }
    }
    text.len()
}
