//! What a model is given from outside its text: the values of constants, and the tables that it names.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;

use super::files;
use super::names::tree::{Body, Word};
use super::names::{DeclarationId, Program};
use super::reporter::Reporter;
use super::table::Table;
use crate::structure::{Name, Value};
use base::Limits;
use base::source::Diagnostic;

#[derive(Clone, Debug, Default)]
pub struct Given {
    /// The constants that the user supplies or overrides.
    pub values: HashMap<Name, Value>,
    tables: HashMap<DeclarationId, Arc<ReadTable>>,
}

#[derive(Debug)]
struct ReadTable {
    path: PathBuf,
    bytes: usize,
    table: Arc<Table>,
}

/// The file that each `table` was last read from, so that a sweep over other constants reads it once.
#[derive(Debug, Default)]
pub struct TableCache(Mutex<HashMap<DeclarationId, Arc<ReadTable>>>);

impl Given {
    /// It has no tables yet.
    pub fn new(constants: &[(String, Value)]) -> Self {
        let values = constants.iter().map(|(name, value)| (name.as_str().into(), value.clone())).collect();
        Self { values, tables: HashMap::new() }
    }

    /// A table that cannot be read is reported, and left out.
    pub fn read_tables(&mut self, program: &Program, cache: &TableCache, reporter: &Reporter) {
        for (id, name, written) in declared_tables(program) {
            match self.path(name, written).and_then(|path| cache.read(id, path, written, reporter.limits())) {
                Ok(read) => {
                    read.table.warnings().iter().for_each(|warning| reporter.warn(warning.clone()));
                    self.tables.insert(id, read);
                }
                Err(error) => drop(reporter.error(error)),
            }
        }
    }

    /// The files of the tables: those that the model names, and those that are given in their place.
    pub fn table_files(&self, program: &Program) -> Vec<PathBuf> {
        let both = |(_, name, written): (_, &Word, &Word)| {
            [files::locate(&written.name, &written.span), self.path(name, written)]
        };
        declared_tables(program).flat_map(both).flatten().collect()
    }

    /// A path that is given is relative to the working folder.
    fn path(&self, name: &Word, written: &Word) -> Result<PathBuf, Diagnostic> {
        match self.values.get(&name.name) {
            Some(Value::Text(path)) => Ok((**path).into()),
            Some(number) => Ok(number.to_string().into()),
            None => files::locate(&written.name, &written.span),
        }
    }

    pub fn table(&self, id: DeclarationId) -> Option<&Arc<Table>> {
        self.tables.get(&id).map(|read| &read.table)
    }

    /// Why a cell with this text is no number, for the first table that has one.
    pub fn why_string(&self, program: &Program, text: &str) -> Option<Diagnostic> {
        declared_tables(program).find_map(|(id, ..)| self.table(id)?.why_string(text))
    }

    /// The length of all the tables, on which some of the maxima depend.
    pub fn table_bytes(&self) -> usize {
        self.tables.values().map(|read| read.bytes).sum()
    }
}

/// Each with its name and the path that it is declared with.
fn declared_tables(program: &Program) -> impl Iterator<Item = (DeclarationId, &Word, &Word)> {
    program.declarations().filter_map(|(id, declaration)| match &declaration.body {
        Body::Table(path) => Some((id, &declaration.name, path)),
        _ => None,
    })
}

impl TableCache {
    fn read(&self, id: DeclarationId, path: PathBuf, at: &Word, limits: &Limits) -> Result<Arc<ReadTable>, Diagnostic> {
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = tables.get(&id).filter(|known| known.path == path) {
            return Ok(known.clone());
        }
        let source = files::read(&path, &at.span)?;
        let placed = |error: Diagnostic| match error.stop() {
            None => Diagnostic { span: error.span.or(Some(at.span.clone())), ..error },
            Some(_) => error,
        };
        let table = Arc::new(Table::parse(&source, limits).map_err(placed)?);
        let read = Arc::new(ReadTable { path, bytes: source.text.len(), table });
        tables.insert(id, read.clone());
        Ok(read)
    }
}
