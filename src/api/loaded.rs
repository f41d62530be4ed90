//! A model that is read but not explored: its declarations, and its states one at a time.

mod labelled;
mod state;
mod statement;
mod stepping;
mod successor;
mod why;

use std::fmt;
use std::sync::Arc;

use base::source::{Diagnostic, Source, Span};
use bigraphs::language::{self, Declared, DeclaredItem, Predicate};
use bigraphs::structure::Bigraph;

pub use labelled::{LabelledTransition, LabelledTransitions};
pub use state::State;
pub use statement::{Statement, StatementKind};
pub(super) use stepping::Stepping;
pub use successor::Successor;
pub use why::{Reason, Why};

use super::model::Work;
use super::{Error, Message, Model};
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
    stepping: Arc<Stepping>,
}

/// A bigraph or a rule of a model.
#[derive(Clone)]
pub struct Declaration {
    declared: Declared,
    model: Arc<language::Model>,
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
        Ok(LoadedModel::new(model, work))
    }
}

impl LoadedModel {
    pub(super) fn new(model: Arc<language::Model>, work: Work) -> Self {
        Self { stepping: Stepping::new(Arc::clone(&model), Some(work.clone())), model, work }
    }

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
        Ok(self.state_of(self.stepping.ask(|debugger| debugger.initial_state())?))
    }

    /// The state that a ground term stands for, such as `par(3, S) | I` or the name of a `big`. It reads every
    /// [`State`] as that prints, with its clocks. If instantaneous rules apply to the term, this is the state that
    /// they lead to, and a note says so.
    pub fn state(&self, term: &str) -> Result<State, Error> {
        let bigraph = self.stepping.ask(|_| self.model.state(&Source::new("TERM", term)))?;
        // Only in the initial bigraph does the written order decide among competing occurrences.
        if self.model.has_system() && bigraph == self.model.init {
            return self.initial_state();
        }
        let mut settling = self.stepping.ask(|debugger| debugger.settling(&bigraph))?;
        if let Some(first) = settling.first() {
            let note = format!("the term is not settled, so this is the state after `{}`", first.rule);
            let more = if settling.len() > 1 { " and the instantaneous rules that follow" } else { "" };
            self.work.study.voice.note(&[Diagnostic::new(note + more)]);
        }
        Ok(self.state_of(settling.pop().map_or(bigraph, |last| last.after)))
    }

    /// The bigraph must be ground and settled.
    pub(super) fn state_of(&self, bigraph: Bigraph) -> State {
        State::new(bigraph, &self.stepping)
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

    /// Whether it is a rule, and not a bigraph or an invariant.
    pub fn is_rule(&self) -> bool {
        matches!(self.declared.item, DeclaredItem::Rule(_))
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
