//! The system block, and with it the whole model.

use std::mem::take;
use std::sync::{Arc, OnceLock};

use super::{Evaluator, Outcome, in_order};
use crate::language::program::{Program, Sort};
use crate::language::syntax::parse_file;
use crate::language::syntax::tree::{self, Call, Class};
use crate::language::{Action, Family, Model, PriorityClass};
use crate::structure::{Bigraph, Expr, Value};
use base::Kind;
use base::Limits;
use base::source::{Diagnostic, Source};

/// Reads and checks a model. `constants` supply or override its own; [`Model::uses_constant`] says which of them did.
///
/// The errors are independent of one another, and in the order of the text.
pub fn load(source: &Arc<Source>, constants: &[(String, Value)]) -> Result<Model, Vec<Diagnostic>> {
    load_within(source, constants, &Limits::default())
}

/// As [`load`], for a model on which all work keeps to these limits.
pub fn load_within(
    source: &Arc<Source>,
    constants: &[(String, Value)],
    limits: &Limits,
) -> Result<Model, Vec<Diagnostic>> {
    parse_within(source, limits).map_err(|stopped| vec![stopped])?.lower(constants, limits)
}

/// A model file that has been read, but not yet given its constants. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct ParsedModel {
    program: Arc<Program>,
    errors: Arc<[Diagnostic]>,
    warnings: Arc<[Diagnostic]>,
    /// The trees of long terms live only as long as this does, so that a model does not keep them in memory.
    _long_terms: Arc<[Arc<tree::Term>]>,
}

/// Reads a model file. Its mistakes are kept, and reported with the others by [`ParsedModel::lower`].
pub fn parse(source: &Arc<Source>) -> ParsedModel {
    let (mut file, errors) = parse_file(source);
    let long_terms = file.detach_long_terms();
    let (program, warnings) = Program::new(file, source.text.len());
    ParsedModel {
        program: Arc::new(program),
        errors: errors.into(),
        warnings: warnings.into(),
        _long_terms: long_terms.into(),
    }
}

/// As [`parse`]. It fails only if one of the limits stops it.
pub fn parse_within(source: &Arc<Source>, limits: &Limits) -> Result<ParsedModel, Diagnostic> {
    limits.check().map(|()| parse(source))
}

impl ParsedModel {
    /// The model for these constants. All work on it keeps to the limits.
    pub fn lower(&self, constants: &[(String, Value)], limits: &Limits) -> Result<Model, Vec<Diagnostic>> {
        self.lower_after(self.errors.iter().chain(&self.program.file.no_system).cloned().collect(), constants, limits)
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
        let given = constants.iter().map(|(name, value)| (name.as_str().into(), value.clone())).collect();
        let program = self.program.clone();
        let mut evaluator = Evaluator { errors, warnings: self.warnings.to_vec(), ..Evaluator::new(&program, &given) };
        let system = &program.file.system;
        let init = system.init.as_ref().map_or(Ok(Bigraph::default()), |written| {
            let term = evaluator.ground(written, "the initial bigraph")?;
            evaluator.expand(&term, &written.span)
        });
        let classes = evaluator.each(system.classes.iter().flatten(), Evaluator::class);
        let predicates = evaluator.each(system.predicates.iter().flatten(), |this, listed| {
            this.shapes(&listed.call, false, |this| this.listed_predicate(listed))
        });
        let actions = evaluator.actions(classes.as_deref().unwrap_or_default());
        evaluator.check_the_rest();
        let (warnings, supplied) = (in_order(take(&mut evaluator.warnings)), evaluator.supplied.drain().collect());
        let errors = evaluator.into_errors();
        match (init, classes, predicates, actions) {
            (Ok(init), Ok(classes), Ok(predicates), Ok(actions)) if errors.is_empty() => {
                let (signature, predicates) = (program.signature.clone(), predicates.into_iter().flatten().collect());
                let (kind, limits, inventory) = (system.kind.unwrap_or(Kind::Lts), limits.clone(), OnceLock::new());
                Ok(Model {
                    kind,
                    signature,
                    init,
                    classes,
                    actions,
                    predicates,
                    warnings,
                    limits,
                    program,
                    given,
                    supplied,
                    inventory,
                })
            }
            _ => Err(errors),
        }
    }
}

impl Evaluator<'_> {
    fn class(&mut self, class: &Class) -> Outcome<PriorityClass> {
        let instantaneous = class.instantaneous;
        let rules = self.each(&class.rules, |this, call| {
            this.shapes(call, instantaneous, |this| {
                let (family, id, arguments) = this.family(call, Sort::Rule)?;
                this.check_arguments(&family, call)?;
                this.rule(id, family, &arguments, instantaneous)
            })
        })?;
        Ok(PriorityClass { instantaneous, rules: rules.into_iter().flatten().collect() })
    }

    /// Looks for arithmetic that fails in some instance.
    pub(super) fn check_arguments(&mut self, family: &Family, call: &Call) -> Outcome<()> {
        let mut computed = family.args.iter().zip(&call.args).filter(|(arg, _)| !matches!(arg, Expr::Variable(_)));
        computed.try_for_each(|(arg, written)| self.sample(family, arg, &written.span, |_, _| Ok(())))
    }

    fn actions(&mut self, classes: &[PriorityClass]) -> Outcome<Vec<Action>> {
        let file = &self.program.file;
        let mut actions = self.declared_actions()?;
        if file.system.kind.is_none_or(|kind| kind == Kind::Mdp) {
            actions.extend(self.implicit_actions(&actions, classes));
            return Ok(actions);
        }
        let blocks = file.action_blocks.iter().map(|block| &block.name);
        if let Some(word) = blocks.chain(file.system.actions.iter().flatten().map(|action| &action.name)).next() {
            let warning = Diagnostic::at(&word.span, "actions and their rewards play no part in this kind of system");
            self.warn(warning.with_help("for an MDP, start the system block with `begin abrs` or `begin nbrs`"));
        }
        Ok(Vec::new())
    }
}
