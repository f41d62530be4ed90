//! One state, and what can be asked of it.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use base::source::{Source, Span};
use bigraphs::debugging::canonical;
use bigraphs::structure::{Bigraph, Node};

use super::labelled::LabelledTransitions;
use super::stepping::Stepping;
use super::why::Why;
use crate::api::Error;
use crate::draw;

/// A state of a model. It is cheap to clone.
///
/// It prints as a term that [`LoadedModel::state`](super::LoadedModel::state) reads back. Two are equal exactly when they
/// are the same state, also if they come from different loads of one model, and then they print alike.
#[derive(Clone)]
pub struct State {
    forms: Arc<Forms>,
    pub(super) of: Arc<Stepping>,
}

struct Forms {
    /// As it was written, or as the steps have left it.
    given: Bigraph,
    canonical: OnceLock<Bigraph>,
}

fn span(name: &str, text: &str) -> Span {
    let source = Source::new(name, text);
    Span::new(&source, 0..source.text.len())
}

impl State {
    /// The bigraph must be ground and settled.
    pub(in crate::api) fn new(given: Bigraph, of: &Arc<Stepping>) -> Self {
        Self { forms: Arc::new(Forms { given, canonical: OnceLock::new() }), of: Arc::clone(of) }
    }

    /// Every answer comes from this, so that it depends on the state alone.
    pub(super) fn canonical(&self) -> &Bigraph {
        self.forms.canonical.get_or_init(|| canonical(&self.forms.given, &self.of.model().signature))
    }

    /// How often a pattern occurs, such as `Sensor{r}.Data`, `Drone(?c) where c < 3` or the name of a `big`. For the
    /// name of a spatial formula, it is the number of its points.
    pub fn count(&self, pattern: &str) -> Result<f64, Error> {
        self.of.ask(|debugger| {
            debugger.count(&self.forms.given, &debugger.model().pattern(&span("PATTERN", pattern), &[])?)
        })
    }

    /// Why a rule is enabled here, or is not. `rule` is a name, or some instances as in `move(1, 2)`, `move(_, 2)` or
    /// `fly(c = 3)`. In a timed model it may be `tick`.
    pub fn why(&self, rule: &str) -> Result<Why, Error> {
        self.of.ask(|debugger| debugger.why(self.canonical(), rule)).map(Why::new)
    }

    /// Takes the state as an agent in a context, which has a site for each of its regions. The agent's names pass into
    /// the context as in nesting, so `/x (id | B{x})` closes its `x`.
    ///
    /// The model must be an `sbrs` with one ordinary class and no condition, `@` or sharing, and the agent must have no
    /// empty region and no idle name.
    pub fn labelled_transitions(&self, context: &str) -> Result<LabelledTransitions, Error> {
        let rows =
            self.of.ask(|debugger| debugger.labelled_transitions(&self.forms.given, &span("CONTEXT", context)))?;
        Ok(LabelledTransitions::new(rows, &self.of.model().signature))
    }

    /// As SVG.
    pub fn picture(&self) -> String {
        draw::bigraph(self.canonical(), &self.of.model().signature)
    }

    /// Each node, with the name of its control in place of its number.
    fn nodes(&self) -> impl Iterator<Item = impl Eq + Hash> {
        let controls = &self.of.model().signature.controls;
        let nodes = self.canonical().nodes.iter();
        nodes.map(|Node { control, args, parents, ports }| (&controls[control.index()].name, args, parents, ports))
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        let (own, its) = (self.canonical(), other.canonical());
        (own.regions, &own.links) == (its.regions, &its.links) && self.nodes().eq(other.nodes())
    }
}

impl Eq for State {}

impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let Bigraph { regions, nodes, links, .. } = self.canonical();
        (regions, nodes.len(), links.len()).hash(hasher);
        links.iter().for_each(|link| link.outer.hash(hasher));
        self.nodes().for_each(|node| node.hash(hasher));
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.canonical().print_briefly(&self.of.model().signature, &[]))
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
