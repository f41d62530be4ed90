//! Reading a model: parsing it once, and lowering it for any constants.

use std::path::PathBuf;
use std::sync::Arc;

use super::given::{Given, TableCache};
use super::model::Model;
use super::names::Program;
use super::names::tree::Term;
use super::passes::Passes;
use super::reporter::Reporter;
use super::syntax::{Parsed, parse_model};
use crate::structure::Value;
use base::Limits;
use base::source::{Diagnostic, Source};

/// Reads and checks a model. `constants` supply or override its own; [`Model::uses_constant`] says which of them did.
///
/// The errors are independent of one another, and in the order of the text.
pub fn load(source: &Arc<Source>, constants: &[(String, Value)]) -> Result<Model, Vec<Diagnostic>> {
    load_within(source, constants, &Limits::default())
}

/// As [`load`]. The loading, and all later work on the model, keeps to the limits.
pub fn load_within(
    source: &Arc<Source>,
    constants: &[(String, Value)],
    limits: &Limits,
) -> Result<Model, Vec<Diagnostic>> {
    parse_within(source, limits).map_err(|stopped| vec![stopped])?.lower(constants, limits)
}

/// Reads a model file, and those that it includes. Its mistakes are kept, and reported with the others by [`ParsedModel::lower`].
pub fn parse(source: &Arc<Source>) -> ParsedModel {
    parse_within(source, &Limits::default()).expect("only a limit stops the parser")
}

/// As [`parse`]. It fails only if one of the limits stops it.
pub fn parse_within(source: &Arc<Source>, limits: &Limits) -> Result<ParsedModel, Diagnostic> {
    let Parsed { root, errors, no_system } = parse_model(source, limits)?;
    let (mut program, warnings) = Program::new(root);
    Ok(ParsedModel {
        _long_terms: program.detach_long_terms().into(),
        program: Arc::new(program),
        errors: errors.into(),
        no_system: no_system.map(Arc::new),
        warnings: warnings.into(),
        tables: Arc::default(),
    })
}

/// A model that has been parsed and had its names bound, but has not yet been given its constants. It is cheap to
/// clone.
#[derive(Clone, Debug)]
pub struct ParsedModel {
    program: Arc<Program>,
    errors: Arc<[Diagnostic]>,
    no_system: Option<Arc<Diagnostic>>,
    warnings: Arc<[Diagnostic]>,
    tables: Arc<TableCache>,
    /// The trees of long terms live only as long as this does, so that a [`Model`] does not keep them in memory.
    _long_terms: Arc<[Arc<Term>]>,
}

impl ParsedModel {
    /// The files that make up the model for these constants: its own, those that it includes, and its tables. A
    /// table that a constant replaces is among them too.
    pub fn files(&self, constants: &[(String, Value)]) -> Vec<PathBuf> {
        let texts = self.program.files.iter().filter_map(|file| file.path.clone());
        texts.chain(Given::new(constants).table_files(&self.program)).collect()
    }

    /// The model for these constants. The lowering, and all later work on the model, keeps to the limits.
    pub fn lower(&self, constants: &[(String, Value)], limits: &Limits) -> Result<Model, Vec<Diagnostic>> {
        self.lower_after(self.errors.iter().chain(self.no_system.as_deref()).cloned().collect(), constants, limits)
    }

    /// As [`Self::lower`], but a file with no system block gives a model with no rules and an empty initial bigraph.
    pub fn lower_for_drawing(&self, constants: &[(String, Value)], limits: &Limits) -> Result<Model, Vec<Diagnostic>> {
        self.lower_after(self.errors.to_vec(), constants, limits)
    }

    fn lower_after(
        &self,
        errors: Vec<Diagnostic>,
        constants: &[(String, Value)],
        limits: &Limits,
    ) -> Result<Model, Vec<Diagnostic>> {
        let mut given = Given::new(constants);
        let reporter = Reporter::new(&self.program.files, limits).after(errors, self.warnings.to_vec());
        given.read_tables(&self.program, &self.tables, &reporter);
        let (system, warnings) = reporter.run(|| Passes::new(&self.program, &given, &reporter).system())?;
        Ok(Model::new(self.program.clone(), given, system, warnings, limits.clone()))
    }
}
