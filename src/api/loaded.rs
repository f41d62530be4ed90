//! A model that is read but not explored: its declarations, and its states one at a time.

use std::fmt;
use std::sync::Arc;

use base::source::{Diagnostic, Source, Span};
use bigraphs::language::{self, Declared, DeclaredItem, Predicate};
use bigraphs::semantics;
use bigraphs::structure::Bigraph;

use super::model::Work;
use super::{Error, Message, Model, Rewriting};
use crate::draw;
use crate::formats::file_name;
use crate::results::Kind;
use crate::results::message::Severity;
use crate::study::require_used;

/// What the initial bigraph is called, unless a declaration has that name.
const INIT: &str = "init";

/// A model whose text and constants have been checked. It comes from [`Model::load`].
#[derive(Clone)]
pub struct LoadedModel {
    pub(super) model: Arc<language::Model>,
    pub(super) work: Work,
}

/// A bigraph or a rule of a model.
#[derive(Clone)]
pub struct Declaration {
    declared: Declared,
    model: Arc<language::Model>,
}

/// A state of a model. It prints as a term of the model language.
#[derive(Clone)]
pub struct State {
    pub(super) bigraph: Bigraph,
    pub(super) of: LoadedModel,
}

/// A step that a [`State`] can take.
#[derive(Clone)]
pub struct Successor {
    step: semantics::Successor,
    of: LoadedModel,
}

impl Model {
    /// Checks the model with its constants, and explores nothing. A file without a system block is accepted, and has
    /// only declarations.
    pub fn load(&self) -> Result<LoadedModel, Error> {
        let work = self.work()?;
        let model = work.run(|study| {
            let constants = study.single_point()?;
            let model = study.prepare()?.load_declarations(&constants)?;
            require_used(&constants, Some(&model), None).map(|()| model)
        })?;
        work.study.limits.end_phase();
        Ok(LoadedModel { model, work })
    }
}

impl LoadedModel {
    /// What its weights mean. `None` for a file without a system block.
    pub fn kind(&self) -> Option<Kind> {
        self.model.has_system().then(|| self.model.kind.into())
    }

    /// Those from reading it.
    pub fn warnings(&self) -> Vec<Message> {
        Message::all(Severity::Warning, &self.work.study.voice.all_worded(&self.model.warnings))
    }

    /// Its bigraphs and rules, and the initial bigraph under the name `init`.
    pub fn declarations(&self) -> Vec<Declaration> {
        let mut all = self.model.declarations();
        if self.model.has_system() && !all.iter().any(|declared| &*declared.name == INIT) {
            all.push(named(INIT, self.model.init.clone()));
        }
        all.into_iter().map(|declared| Declaration { declared, model: Arc::clone(&self.model) }).collect()
    }

    /// For each name, the one of the [`declarations`](Self::declarations), or the member of a family such as
    /// `floor(3)`.
    pub fn declarations_named(&self, names: &[impl AsRef<str>]) -> Result<Vec<Declaration>, Error> {
        let all = self.declarations();
        let find = |name: &str| match all.iter().find(|declaration| declaration.name() == name) {
            Some(declaration) => Ok(declaration.clone()),
            None if name.contains('(') => {
                match self.model.pattern(&Span::new(&Source::new("NAME", name), 0..name.len()), &[])? {
                    Predicate::Pattern(bigraph) => {
                        Ok(Declaration { declared: named(name, (*bigraph).clone()), model: Arc::clone(&self.model) })
                    }
                    Predicate::Guarded(guarded) => {
                        let declared = Declared {
                            parameters: guarded.variables.clone(),
                            ..named(name, (*guarded.bigraph).clone())
                        };
                        Ok(Declaration { declared, model: Arc::clone(&self.model) })
                    }
                    Predicate::Spatial(_) => {
                        Err(Diagnostic::new(format!("`{name}` is a spatial formula, which has no picture")))
                    }
                }
            }
            None => Err(Diagnostic::new(format!("the model has no bigraph or rule `{name}` that can be drawn"))
                .suggesting(name, all.iter().map(Declaration::name))),
        };
        self.work.attempt(|| names.iter().map(|name| find(name.as_ref())).collect())
    }

    /// The initial bigraph, after the instantaneous rules.
    pub fn initial_state(&self) -> Result<State, Error> {
        if !self.model.has_system() {
            return Err(Error::new("the model has no system block, and so no initial state"));
        }
        Ok(State { bigraph: self.work.phase(|| semantics::initial_state(&self.model))?, of: self.clone() })
    }
}

fn named(name: &str, bigraph: Bigraph) -> Declared {
    Declared {
        name: name.into(),
        parameters: Vec::new(),
        item: DeclaredItem::Bigraph(bigraph),
        branches: Vec::new(),
        guard: None,
        bounds: None,
    }
}

impl Declaration {
    /// Its name in the model.
    pub fn name(&self) -> &str {
        &self.declared.name
    }

    /// Its name, changed so that every file system accepts it.
    pub fn file_stem(&self) -> String {
        file_name(self.name())
    }

    /// As SVG.
    pub fn picture(&self) -> String {
        draw::declaration(&self.declared, &self.model)
    }
}

impl State {
    /// All its steps, in the order of the rules. A deadlock has none.
    pub fn successors(&self) -> Result<Vec<Successor>, Error> {
        let steps = self.of.work.phase(|| semantics::successors(&self.of.model, &self.bigraph))?;
        Ok(steps.into_iter().map(|step| Successor { step, of: self.of.clone() }).collect())
    }

    /// As SVG.
    pub fn picture(&self) -> String {
        draw::bigraph(&self.bigraph, &self.of.model.signature)
    }
}

impl Successor {
    /// `None` unless the model is an MDP. A rule that is in several actions has a successor for each.
    pub fn action(&self) -> Option<&str> {
        self.step.action.as_deref()
    }

    /// In an `each` action, a number that is equal for the branches of one choice, and only for those.
    pub fn choice(&self) -> Option<usize> {
        self.step.choice
    }

    /// The rule instance, such as `move(1, "a")`.
    pub fn rule(&self) -> &str {
        &self.step.rule
    }

    /// The occurrences of the redex that lead to this state.
    pub fn occurrences(&self) -> f64 {
        self.step.occurrences
    }

    /// The rule's weight or rate, times the occurrences. It is not normalised to a probability.
    pub fn weight(&self) -> f64 {
        self.step.weight
    }

    /// The rewriting by the rule, and then those by instantaneous rules.
    pub fn rewritings(&self) -> impl Iterator<Item = Rewriting<'_>> {
        self.step.rewritings.iter().map(Rewriting)
    }

    /// The state that it leads to.
    pub fn state(&self) -> State {
        State { bigraph: self.step.target.clone(), of: self.of.clone() }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.bigraph.print(&self.of.model.signature))
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for LoadedModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LoadedModel").field(&self.work.study.title()).finish()
    }
}

impl fmt::Debug for Declaration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Declaration").field(&self.name()).finish()
    }
}

impl fmt::Debug for Successor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Successor").field(&self.rule()).field(&self.weight()).field(&self.state()).finish()
    }
}
