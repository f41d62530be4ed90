//! The system block, and with it the whole model.

use std::mem::take;
use std::sync::{Arc, OnceLock};

use super::{Evaluator, Fault, Outcome, in_order};
use crate::language::program::{Program, Sort};
use crate::language::syntax::parse_file;
use crate::language::syntax::tree::{Call, Class};
use crate::language::{Action, Family, Model, PriorityClass};
use crate::structure::{Expr, Value};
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
    let (file, errors) = parse_file(source);
    let (mut program, warnings) = Program::new(file, source.text.len(), constants);
    let mut evaluator = Evaluator { errors, warnings, ..Evaluator::new(&program) };
    let system = &program.file.system;
    let init = system.init.as_ref().ok_or(Fault::Reported).and_then(|written| {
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
    let kind = system.kind;
    program.file.forget_long_terms();
    match (kind, init, classes, predicates, actions) {
        (Some(kind), Ok(init), Ok(classes), Ok(predicates), Ok(actions)) if errors.is_empty() => {
            let (signature, predicates) = (program.signature.clone(), predicates.into_iter().flatten().collect());
            let (limits, inventory) = (limits.clone(), OnceLock::new());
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
                supplied,
                inventory,
            })
        }
        _ => Err(errors),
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
