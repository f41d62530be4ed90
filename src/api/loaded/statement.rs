//! The statements of a model's text, for a front end that builds a model piece by piece.

use std::ops::Range;

use base::source::Source;
use bigraphs::language;

use crate::api::{Error, Model};

/// A declaration, an `include`, or a whole block up to its `end`. It comes from [`Model::statements`].
#[derive(Clone, Debug)]
pub struct Statement(language::Statement);

/// What a [`Statement`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StatementKind {
    /// `ctrl`.
    Control,
    /// `clock`, whether global or local. A local one is a control too.
    Clock,
    /// `int`, `float` or `string`: constants or domains.
    Constant,
    /// `table`.
    Table,
    /// `big`.
    Bigraph,
    /// `spatial`.
    Spatial,
    /// `react`.
    Rule,
    /// `invariant`.
    Invariant,
    /// `include`.
    Include,
    /// A block from `action` to `end`.
    Action,
    /// The block from `begin` to `end`.
    System,
}

impl Model {
    /// Cuts a model's text, or a piece of one, into its top-level statements. It reads no file and resolves no name, so
    /// its errors are those of syntax.
    pub fn statements(text: &str) -> Result<Vec<Statement>, Error> {
        Ok(language::statements(&Source::verbatim("<model>", text.into()))?.into_iter().map(Statement).collect())
    }
}

impl Statement {
    /// What it is.
    pub fn kind(&self) -> StatementKind {
        match self.0.kind {
            language::StatementKind::Control => StatementKind::Control,
            language::StatementKind::Clock => StatementKind::Clock,
            language::StatementKind::Constant => StatementKind::Constant,
            language::StatementKind::Table => StatementKind::Table,
            language::StatementKind::Bigraph => StatementKind::Bigraph,
            language::StatementKind::Spatial => StatementKind::Spatial,
            language::StatementKind::Rule => StatementKind::Rule,
            language::StatementKind::Invariant => StatementKind::Invariant,
            language::StatementKind::Include => StatementKind::Include,
            language::StatementKind::Action => StatementKind::Action,
            language::StatementKind::System => StatementKind::System,
        }
    }

    /// Where it stands in the text, from its first word to its `;` or `end`.
    pub fn bytes(&self) -> Range<usize> {
        self.0.bytes.clone()
    }

    /// The names that it declares. Only constants have several. An `include` has its path, an action block the name of
    /// its action, and the system block none.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.names.iter().map(|name| &**name)
    }

    /// The declarations within a block, such as the rules of an action or the domains of the system.
    pub fn members(&self) -> impl ExactSizeIterator<Item = Self> {
        self.0.members.iter().cloned().map(Self)
    }
}
