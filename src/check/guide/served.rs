//! The properties that can guide a search: those whose only operators are probabilities of untils between states.

use base::source::Diagnostic;
use hashbrown::{HashMap, HashSet};
use logic::full::{Formulas, Node};
use logic::{Id, Measure, Optimum, SimplePath, Window};

use crate::check::batch::Store;
use crate::check::operator::{Fact, Global, Operator};
use crate::check::problem::Until;
use crate::check::scope::Side;
use crate::system::Probe;

/// A `P` with `F`, `U` or `G`.
pub(super) struct Probability {
    pub formula: Id,
    /// A position in [`Served::untils`].
    pub until: usize,
    /// Whether it is the probability that the until fails.
    pub negated: bool,
    pub optimum: Option<Optimum>,
    /// `None` where the bounds are on rewards or ticks.
    pub window: Option<Window>,
}

pub(super) struct Served {
    /// Each once.
    pub properties: Vec<Id>,
    /// Ascending by formula.
    pub probabilities: Vec<Probability>,
    pub untils: Vec<Until>,
    pub probes: Vec<Probe>,
    /// By the formula that it gives a value, a position in `probes`.
    pub probe_of: HashMap<Id, usize>,
}

impl Probability {
    /// The bound for which the unexplored states are as good as a strategy can wish.
    pub fn optimistic_side(&self) -> Side {
        Side::Upper.flipped_if(self.optimum == Some(Optimum::Min))
    }

    /// Whether an optimal strategy is one that satisfies the until.
    pub fn seeks_target(&self) -> bool {
        (self.optimistic_side() == Side::Upper) != self.negated
    }
}

impl Served {
    /// Fails with a note on the first property that needs all the states.
    pub fn new(store: &Store) -> Result<Self, Diagnostic> {
        let (formulas, everything) = (&store.formulas, "so the whole model is explored");
        if store.jobs.is_empty() {
            return Err(Diagnostic::new(format!("there is no property to guide the exploration, {everything}")));
        }
        for job in &store.jobs {
            let written = &job.property.written;
            if job.is_under_strategy() {
                let message = format!("a property under a strategy cannot guide the exploration, {everything}");
                return Err(Diagnostic::at(&written.span, message));
            } else if !is_served(formulas, job.formula) {
                return Err(Diagnostic::at(
                    &written.span,
                    format!("this property cannot guide the exploration, {everything}"),
                )
                .with_help("only `P` with one `F`, `U` or `G` can, and with no other operator inside it"));
            }
        }
        let mut seen = HashSet::new();
        let properties = Vec::from_iter(store.jobs.iter().map(|job| job.formula).filter(|&id| seen.insert(id)));
        let (probabilities, untils, probes, probe_of) = Default::default();
        let (mut served, mut positions) =
            (Self { properties, probabilities, untils, probes, probe_of }, HashMap::new());
        for id in formulas.parts(&served.properties) {
            let atom = |atom: logic::Atom| store.atoms.list[atom.0].clone();
            let probe = match formulas[id] {
                Node::Holds(of) => Some(Probe::Holds(atom(of))),
                Node::Count(of) => Some(Probe::Count(atom(of))),
                Node::Aggregate(of) => Some(Probe::Value(atom(of))),
                _ => None,
            };
            if let Some(probe) = probe {
                served.probe_of.insert(id, served.probes.len());
                served.probes.push(probe);
            }
            let Some((until, negated, window)) = Until::of(formulas, &formulas[id]) else { continue };
            let until = *positions.entry(until).or_insert_with(|| {
                served.untils.push(until);
                served.untils.len() - 1
            });
            let (Node::Measure(optimum, _) | Node::Query(optimum, _)) = formulas[id] else { continue };
            served.probabilities.push(Probability { formula: id, until, negated, optimum, window });
        }
        Ok(served)
    }

    /// The position of a formula in `probabilities`, if it is one.
    pub fn position(&self, id: Id) -> Option<usize> {
        self.probabilities.binary_search_by_key(&id, |probability| probability.formula).ok()
    }

    /// The positions of the probabilities in some properties.
    pub fn probabilities_in(&self, formulas: &Formulas, properties: &[Id]) -> Vec<usize> {
        formulas.parts(properties).into_iter().filter_map(|part| self.position(part)).collect()
    }
}

fn is_served(formulas: &Formulas, property: Id) -> bool {
    let is_measure = |id| matches!(formulas[id], Node::Measure(..) | Node::Query(..));
    // The numbers of states depend on the order of the search.
    let is_numbered =
        |&id: &Id| matches!(Operator::of(formulas, id), Operator::Fact(Fact::StateNumber | Fact::Listed(_)));
    let is_served = |id: Id| match Operator::of(formulas, id) {
        Operator::Global(Global::Measure | Global::Query) => {
            // A bound of 0 leaves a state formula, for which the initial state is enough.
            let is_immediate = match formulas[id] {
                Node::Measure(_, Measure::Probability(path)) => {
                    matches!(formulas.simple_path(path), Some((SimplePath::Now(_), _)))
                        && formulas.parts(&[path]).iter().all(|&part| formulas[part] != Node::Deadlock)
                }
                _ => false,
            };
            formulas.operator_depth(id) == 1 && (is_immediate || Until::of(formulas, &formulas[id]).is_some())
        }
        Operator::Global(Global::Exists(_) | Global::Filter { .. } | Global::Range)
        | Operator::Fact(Fact::Deadlock) => false,
        Operator::Fact(_)
        | Operator::Connective(_)
        | Operator::Comparison(_)
        | Operator::Arithmetic(_)
        | Operator::Temporal(_)
        | Operator::Rewards => true,
    };
    formulas.parts_within(&[property], |id| !is_measure(id)).into_iter().all(is_served)
        && !formulas.parts(&[property]).iter().any(is_numbered)
}
