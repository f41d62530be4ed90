//! What the parameters and variables stand for in the body that is being checked, and which bodies those are.

use std::sync::Arc;

use hashbrown::HashSet;

use super::operand::Operand;
use crate::language::family::Domain;
use crate::language::names::tree::{Binding, Reference, Word};
use crate::language::names::{DeclarationId, Epoch, Program};
use crate::language::reporter::{Fallible, Reporter};
use crate::language::table::{RowId, Table};
use base::source::Span;

/// What the variable of a pattern or of a `for` stands for.
#[derive(Clone)]
pub enum Local {
    Value(Operand),
    Row(Arc<Table>, RowId),
}

/// What a `for` goes through.
pub enum Sequence {
    Values(Arc<Domain>),
    Rows(Arc<Table>),
}

impl Sequence {
    pub fn count(&self) -> u64 {
        match self {
            Self::Values(domain) => domain.len(),
            Self::Rows(table) => table.rows().len() as u64,
        }
    }

    pub fn get(&self, position: u64) -> Local {
        match self {
            Self::Values(domain) => Local::Value(domain.get(position).into()),
            Self::Rows(table) => Local::Row(table.clone(), RowId::new(position as usize)),
        }
    }
}

/// What the parameters and the redeclared names mean within one body.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    pub parameters: &'a [Word],
    pub arguments: &'a [Operand],
    /// The variables of the enclosing patterns and `for`s.
    pub locals: &'a [Local],
    pub epoch: Epoch,
}

impl<'a> Environment<'a> {
    /// In the system block, a property or a trace.
    pub const TOP: Self = Self { parameters: &[], arguments: &[], locals: &[], epoch: Epoch::LAST };

    /// In the body of a declaration that is used in the epoch `caller`.
    pub fn within(program: &'a Program, id: DeclarationId, arguments: &'a [Operand], caller: Epoch) -> Self {
        let (parameters, epoch) = (&program.declaration(id).parameters, program.epoch_within(id, caller));
        Self { parameters, arguments, locals: &[], epoch }
    }

    /// What a parameter or a variable stands for, unless that is a row.
    pub fn operand(self, reference: &Reference) -> Option<&'a Operand> {
        match reference.binding {
            Binding::Parameter(position) => Some(&self.arguments[position as usize]),
            Binding::Local(position) => match &self.locals[position as usize] {
                Local::Value(operand) => Some(operand),
                Local::Row(..) => None,
            },
            Binding::Control(_) | Binding::Declared(_) | Binding::Free => None,
        }
    }
}

/// The declarations that are being evaluated, and those that ever were.
#[derive(Default)]
pub struct Visits {
    active: HashSet<DeclarationId>,
    pub visited: HashSet<DeclarationId>,
    /// Whether a declaration was found to refer to itself.
    pub found_cycle: bool,
}

impl Visits {
    /// Starts on the body of a declaration that is named at `at`.
    pub fn enter(&mut self, id: DeclarationId, program: &Program, at: &Span, reporter: &Reporter) -> Fallible<()> {
        if !self.active.insert(id) {
            self.found_cycle = true;
            let name = &program.declaration(id).name.name;
            return reporter.fail(at, format!("`{name}` refers to itself, so it would never end"));
        }
        self.visited.insert(id);
        Ok(())
    }

    pub fn leave(&mut self, id: DeclarationId) {
        self.active.remove(&id);
    }

    pub fn is_at_top(&self) -> bool {
        self.active.is_empty()
    }
}
