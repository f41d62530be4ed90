//! Where the statements of a text stand and what they declare, for a front end that edits a model piece by piece.

use std::ops::Range;
use std::sync::Arc;

use super::reader::Reader;
use super::root::{Block, File, unended};
use super::scan::trimmed;
use super::statements::{Content, parse_file};
use super::tree::Body;
use crate::structure::Name;
use base::Limits;
use base::source::{Diagnostic, Source};

/// A declaration, an `include`, or a whole block up to its `end`.
#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub bytes: Range<usize>,
    /// What it declares. An `include` has its path here, and the system block nothing.
    pub names: Vec<Name>,
    /// The declarations within a block.
    pub members: Vec<Statement>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StatementKind {
    Control,
    Clock,
    Constant,
    Table,
    Bigraph,
    Spatial,
    Rule,
    Invariant,
    Include,
    Action,
    System,
}

/// Reads no included file, and resolves no name. The errors are those of syntax.
pub fn statements(source: &Arc<Source>) -> Result<Vec<Statement>, Vec<Diagnostic>> {
    let (mut file, mut outline, mut errors) = (File::default(), Vec::<Statement>::new(), Vec::new());
    for read in parse_file(source, &Limits::default()).map_err(|error| vec![error])? {
        let (opening, bytes) = (Reader::new(source).token_at(read.span.bytes.start), trimmed(&read.span).bytes);
        let content = match read.content {
            Ok(content) => content,
            Err(error) => {
                errors.push(error);
                continue;
            }
        };
        if errors.is_empty() {
            errors.extend(read.rule.and_then(|rule| file.misplaced(rule, &opening)));
        }
        let own = declared(&content).map(|(kind, names)| Statement {
            kind,
            bytes: bytes.clone(),
            names,
            members: Vec::new(),
        });
        match outline.last_mut().filter(|_| !matches!(file.block, Block::Top)) {
            Some(block) => {
                block.bytes.end = bytes.end;
                block.members.extend(own);
            }
            None => outline.extend(own),
        }
        // Unlike a model, a piece of one may go on after its system block.
        match content {
            Content::ActionBlock(_) => file.block = Block::Action(opening, None),
            Content::Begin(_) => file.block = Block::System(opening),
            Content::End => file.block = Block::Top,
            _ => {}
        }
    }
    match &file.block {
        _ if !errors.is_empty() => Err(errors),
        Block::Action(start, _) | Block::System(start) => Err(vec![unended(start)]),
        Block::Top | Block::Ended => Ok(outline),
    }
}

/// `None` for what only belongs to a block.
fn declared(content: &Content) -> Option<(StatementKind, Vec<Name>)> {
    Some(match content {
        Content::Control(control) => (StatementKind::Control, vec![control.name.name.clone()]),
        Content::Clock(both) => (StatementKind::Clock, vec![both.0.name.name.clone()]),
        Content::Include(path) => (StatementKind::Include, vec![path.name.clone()]),
        Content::ActionBlock(block) => (StatementKind::Action, vec![block.name.name.clone()]),
        Content::Begin(_) => (StatementKind::System, Vec::new()),
        Content::Declarations(declarations) => {
            let kind = match declarations.first()?.body {
                Body::Values(..) => StatementKind::Constant,
                Body::Big(_) => StatementKind::Bigraph,
                Body::Spatial(_) => StatementKind::Spatial,
                Body::React(_) => StatementKind::Rule,
                Body::Invariant(_) => StatementKind::Invariant,
                Body::Clock => StatementKind::Clock,
                Body::Table(_) => StatementKind::Table,
            };
            (kind, declarations.iter().map(|declaration| declaration.name.name.clone()).collect())
        }
        Content::Init(_)
        | Content::Rules(_)
        | Content::Actions(_)
        | Content::Predicates(_)
        | Content::Invariants(_)
        | Content::End => return None,
    })
}
