//! A model file as a sequence of statements: which may stand where, and how to go on after a mistake.

use std::sync::Arc;

use super::tree::{ActionBlock, File};
use super::{Pair, Reader, Rule, next, parts, scan};
use crate::language::limits;
use base::Kind;
use base::source::{Diagnostic, Source, Span};

enum Block {
    Top,
    Action(Span),
    System(Span),
    Ended,
}

struct Progress {
    file: File,
    block: Block,
    errors: Vec<Diagnostic>,
    /// Whether text was skipped, so that a missing or misplaced statement may be no mistake of its own.
    skipped: bool,
}

/// Whatever could be read, and the mistakes. Without mistakes, the system has a kind, an `init` and `rules`.
pub fn parse_file(source: &Arc<Source>) -> (File, Vec<Diagnostic>) {
    let reader = Reader::new(source);
    let mut progress = Progress { file: File::default(), block: Block::Top, errors: Vec::new(), skipped: false };
    match reader.within_limits(|| progress.read(reader)) {
        Ok(()) if progress.errors.is_empty() => progress.check_complete(reader),
        Ok(()) => {}
        Err(error) => progress.errors.push(error),
    }
    (progress.file, progress.errors)
}

impl Progress {
    fn read(&mut self, whole: Reader) {
        let mut position = 0;
        while let Some((start, _)) = scan::tokens(whole.text, position).find(|(_, token)| *token != ";") {
            if self.errors.len() >= limits::MESSAGES {
                return;
            }
            let reader = whole.from(start);
            let (length, outcome) = match reader.parse(Rule::statement) {
                Ok(pair) => (pair.as_str().len(), self.add(reader, next(&mut pair.into_inner()))),
                Err(mistake) => (resume(reader.text, mistake.position), Err(mistake.diagnostic)),
            };
            position = start + length;
            if let Err(error) = outcome {
                self.errors.push(error);
                self.skipped = true;
                self.file.unread.extend(scan::tokens(&reader.text[..length], 0).map(|(_, word)| word.into()));
            }
        }
    }

    fn add(&mut self, reader: Reader, pair: Pair) -> Result<(), Diagnostic> {
        let (rule, opening) = (pair.as_rule(), reader.token_at(0));
        self.check_place(rule, &opening);
        let File { controls, declarations, action_blocks, system, .. } = &mut self.file;
        let mut items = parts(pair.clone()).skip(1).peekable();
        match rule {
            Rule::init => once(&mut system.init, reader.term(next(&mut items))?, &opening)?,
            Rule::rules => once(&mut system.classes, all(items, |class| reader.class(class))?, &opening)?,
            Rule::actions => once(&mut system.actions, all(items, |action| reader.action(action))?, &opening)?,
            Rule::preds => once(&mut system.predicates, all(items, |listed| reader.listed(listed))?, &opening)?,
            Rule::control => controls.push(reader.control(pair)?),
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

    fn check_complete(&mut self, reader: Reader) {
        let end = reader.text.trim_end().len();
        let at_end = |message: &str| Diagnostic::at(&reader.between(end, end), message);
        let system = &self.file.system;
        self.errors.push(match &self.block {
            Block::Action(start) | Block::System(start) => unended(start),
            Block::Top => {
                let help = "end it with one such as `begin brs init start; rules = [ {step} ]; end`";
                self.file.no_system = Some(at_end("the model has no system block").with_help(help));
                return;
            }
            Block::Ended if system.init.is_none() => {
                at_end("the system block has no `init`").with_help("name the initial bigraph, as in `init start;`")
            }
            Block::Ended if system.classes.is_none() => {
                at_end("the system block has no `rules`").with_help("list them, as in `rules = [ {step} ];`")
            }
            Block::Ended => return,
        });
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
