//! A model as the statements of its file and of those that it includes: which may stand where.

use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashSet;

use super::reader::{Reader, Rule};
use super::scan;
use super::statements::{Content, Statement, parse_file};
use super::tree::{Body, Control, Declaration, Root, System, Word};
use crate::language::{files, maximum};
use base::Limits;
use base::source::{Diagnostic, Source, Span};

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
pub(super) enum Block {
    #[default]
    Top,
    /// With its position among the action blocks, unless its heading has a mistake.
    Action(Span, Option<usize>),
    System(Span),
    Ended,
}

/// What belongs to the one file that is being read.
#[derive(Default)]
pub(super) struct File {
    pub block: Block,
    system: System,
    is_included: bool,
    /// Whether text was skipped, so that a missing or misplaced statement may be no mistake of its own.
    skipped: bool,
}

struct Assembly<'a> {
    root: Root,
    errors: Vec<Diagnostic>,
    /// The files that have been met, and those of them that have not ended yet, outermost first.
    met: HashSet<PathBuf>,
    open: Vec<(Option<PathBuf>, Arc<Source>)>,
    limits: &'a Limits,
}

/// Reads a model and the files that it includes. It fails only if one of the limits stops it.
pub fn parse_model(source: &Arc<Source>, limits: &Limits) -> Result<Parsed, Diagnostic> {
    let mut assembly =
        Assembly { root: Root::default(), errors: Vec::new(), met: HashSet::new(), open: Vec::new(), limits };
    let (mut file, identity) = (File::default(), source.path.as_deref().map(files::identity));
    let outcome = assembly.read(source, identity, &mut file);
    let Assembly { root, mut errors, .. } = assembly;
    match outcome {
        Err(stopped) if stopped.stop().is_some() => Err(stopped),
        // Without a whole file, nothing can be said of the names in the others.
        Err(error) => {
            Ok(Parsed { root: Root { files: root.files, ..Root::default() }, errors: vec![error], no_system: None })
        }
        Ok(()) => {
            let lack = file.lack(Reader::new(source)).filter(|_| errors.is_empty());
            let (no_system, error) = if matches!(file.block, Block::Top) { (lack, None) } else { (None, lack) };
            errors.extend(error);
            Ok(Parsed { root: Root { system: file.system, ..root }, errors, no_system })
        }
    }
}

impl Assembly<'_> {
    fn read(&mut self, source: &Arc<Source>, identity: Option<PathBuf>, file: &mut File) -> Result<(), Diagnostic> {
        self.root.files.push(source.clone());
        self.met.extend(identity.clone());
        self.open.push((identity, source.clone()));
        for Statement { rule, span, content } in parse_file(source, self.limits)? {
            if self.errors.len() >= maximum::MESSAGES {
                break;
            }
            let opening = Reader::new(source).token_at(span.bytes.start);
            if let Some(rule) = rule {
                self.errors.extend(file.misplaced(rule, &opening));
            }
            if rule == Some(Rule::action) {
                file.block = Block::Action(opening.clone(), content.is_ok().then_some(self.root.action_blocks.len()));
            }
            let outcome = match content {
                Ok(Content::Include(path)) => Ok(self.include(&path, file)?),
                content => content.and_then(|content| self.add(content, opening, file)),
            };
            if let Err(error) = outcome {
                self.errors.push(error);
                file.skipped = true;
                self.root.unread.extend(scan::tokens(span.text(), 0).map(|(_, word)| word.into()));
            }
        }
        self.open.pop();
        Ok(())
    }

    fn include(&mut self, written: &Word, file: &File) -> Result<(), Diagnostic> {
        let path = files::locate(&written.name, &written.span)?;
        let identity = files::identity(&path);
        if let Some(first) = self.open.iter().position(|(open, _)| open.as_ref() == Some(&identity)) {
            let names: Vec<_> = self.open[first..].iter().map(|(_, source)| format!("`{}`", source.name)).collect();
            let message = format!("this closes a cycle: {} includes {}", names.join(" includes "), names[0]);
            return Err(Diagnostic::at(&written.span, message).with_help("move what they share into a file of its own"));
        }
        if self.met.contains(&identity) {
            return Ok(());
        }
        if self.open.len() > maximum::INCLUDES {
            return Err(Diagnostic::at(&written.span, "this passes the limit of 100 levels of `include`"));
        }
        self.limits.check()?;
        let (source, first) = (files::read(&path, &written.span)?, self.root.declarations.len());
        let mut included = File { is_included: true, ..File::default() };
        maximum::deeper(|| self.read(&source, Some(identity), &mut included))?;
        if let (Block::Action(start, _) | Block::System(start), false) = (&included.block, included.skipped) {
            self.errors.push(unended(start));
        }
        self.join_action(first, file);
        Ok(())
    }

    fn add(&mut self, content: Content, opening: Span, file: &mut File) -> Result<(), Diagnostic> {
        let (Root { controls, declarations, clocks, action_blocks, .. }, system) = (&mut self.root, &mut file.system);
        let first = declarations.len();
        let numbered = |control| Control { declarations_before: first, ..control };
        match content {
            Content::Init(term) => once(&mut system.init, term, &opening)?,
            Content::Rules(classes) => once(&mut system.classes, classes, &opening)?,
            Content::Actions(actions) => once(&mut system.actions, actions, &opening)?,
            Content::Predicates(listed) => once(&mut system.predicates, listed, &opening)?,
            Content::Invariants(calls) => once(&mut system.invariants, calls, &opening)?,
            Content::Control(control) => controls.push(numbered(control)),
            Content::Clock(both) => {
                let (clock, control) = *both;
                let global = || Declaration { name: clock.name.clone(), parameters: Vec::new(), body: Body::Clock };
                declarations.extend(clock.is_global.then(global));
                controls.extend(control.map(numbered));
                clocks.push(clock);
            }
            Content::Declarations(_) if file.is_included && matches!(file.block, Block::System(_)) => {}
            Content::Declarations(more) => {
                declarations.extend(more);
                self.join_action(first, file);
            }
            Content::ActionBlock(block) => action_blocks.push(block),
            Content::Begin(kind) => (file.block, system.kind) = (Block::System(opening), Some(kind)),
            Content::End => file.block = if system.kind.is_some() { Block::Ended } else { Block::Top },
            Content::Include(_) => unreachable!("the caller reads the file"),
        }
        Ok(())
    }

    /// Within an action block, adds to it the rules among the declarations from this position on.
    fn join_action(&mut self, first: usize, file: &File) {
        let Root { declarations, action_blocks, .. } = &mut self.root;
        if let Block::Action(_, Some(action)) = file.block {
            let rules = (first..declarations.len()).filter(|&at| matches!(declarations[at].body, Body::React(_)));
            action_blocks[action].rules.extend(rules);
        }
    }
}

impl File {
    /// The error for a statement that cannot stand here, unless an earlier mistake may explain that.
    pub fn misplaced(&mut self, rule: Rule, opening: &Span) -> Option<Diagnostic> {
        let of_system = matches!(rule, Rule::init | Rule::rules | Rule::actions | Rule::preds | Rule::invariants);
        let word = opening.text();
        let error = match (&self.block, rule) {
            (Block::Ended, _) => Diagnostic::at(opening, "nothing may follow the `end` of the system block"),
            (Block::Top, Rule::end) => Diagnostic::at(opening, "this `end` has no `begin` or `action` before it"),
            (Block::Top | Block::Action(..), _) if of_system => {
                Diagnostic::at(opening, format!("`{word}` belongs in the system block"))
                    .with_help("start the block with `begin brs`, `pbrs`, `sbrs`, `nbrs` or `abrs`")
            }
            (Block::Action(start, _), Rule::action | Rule::begin) => unended(start),
            (Block::System(_), Rule::values | Rule::table | Rule::end) => return None,
            (Block::System(_), _) if !of_system => {
                Diagnostic::at(opening, format!("`{word}` cannot stand in the system block"))
                    .with_help("move it before `begin`")
            }
            _ => return None,
        };
        (!std::mem::replace(&mut self.skipped, true)).then_some(error)
    }

    /// What the model still lacks at the end of its file.
    fn lack(&self, reader: Reader) -> Option<Diagnostic> {
        let end = reader.text.trim_end().len();
        let at_end = |message: &str| Diagnostic::at(&reader.between(end, end), message);
        let system = &self.system;
        Some(match &self.block {
            Block::Action(start, _) | Block::System(start) => unended(start),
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

/// Sets the part of the system block that starts with `keyword`.
fn once<T>(part: &mut Option<T>, value: T, keyword: &Span) -> Result<(), Diagnostic> {
    match part.replace(value) {
        None => Ok(()),
        Some(_) => Err(Diagnostic::at(keyword, format!("the system has `{}` twice", keyword.text()))),
    }
}

pub(super) fn unended(start: &Span) -> Diagnostic {
    Diagnostic::at(start, format!("this `{}` has no `end`", start.text()))
}
