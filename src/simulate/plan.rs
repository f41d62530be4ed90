//! Properties compiled for runs: the measures in each, and which estimator each measure gets.

use hashbrown::HashMap;
use logic::full::{Formulas, Node, Query};
use logic::{Id, Measure, Optimum};

use super::ladder::Rung;
use super::long_run::Average;
use super::measured::Target;
use super::monitor::Estimand;
use super::observe::{Program, TrackedFormula};
use super::quantity::Quantity;
use super::sampler::Plain;
use super::splitting::Rare;
use super::statistics::Risk;
use crate::check::operator::Operator;
use crate::check::{Properties, Property};
use bigraphs::semantics::incremental::Simulator;

pub(super) struct SamplingPlan<'a> {
    pub program: Program<'a>,
    pub plain: Vec<Target<'a, Plain<'a>>>,
    pub rare: Vec<Target<'a, Rare<'a>>>,
    pub averages: Vec<Target<'a, Average<'a>>>,
    /// By property. The error says why runs cannot answer it.
    pub questions: Vec<Result<Question, &'static str>>,
}

/// A position among the targets of one estimator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum TargetId {
    Plain(usize),
    Rare(usize),
    Average(usize),
}

/// A property, as a function of its probabilities and rewards.
pub(super) struct Question {
    pub formula: TrackedFormula,
    pub inputs: Vec<Input>,
    /// For each of its inputs. The property is wrong if any of their intervals misses, so they share its risk.
    pub risk: Risk,
    /// Whether it is one comparison, so that the number is worth showing.
    pub is_comparison: bool,
    /// Whether it asks anything of the initial state outside its measures.
    pub reads_state: bool,
    /// Whether it was to be estimated by splitting, but has a probability that cannot be.
    pub is_unsplit: bool,
}

pub(super) struct Input {
    pub formula: Id,
    pub optimum: Option<Optimum>,
    /// `P`, `R` or `S`.
    pub letter: char,
    pub target: TargetId,
}

/// What a plan depends on besides the properties.
pub(super) struct Terms<'a> {
    /// It replaces each estimand's own limit on the steps of a run.
    pub cap: Option<u64>,
    /// For each property. It is sequential if thresholds may end the runs early.
    pub risk: Risk,
    /// By property, the expression at whose rising values its probabilities are split. It is empty without splitting.
    pub importance: &'a [Id],
}

/// The targets so far, by their measures without the optimum, and by their importance.
type Known = HashMap<(Node, Option<Id>), TargetId>;

impl<'a> SamplingPlan<'a> {
    pub fn new(simulator: &'a Simulator, properties: &'a Properties, terms: &Terms) -> Self {
        let (plain, rare, averages, questions) = Default::default();
        let mut plan = Self { program: Program::new(simulator, properties), plain, rare, averages, questions };
        let mut known = Known::new();
        for (position, property) in properties.list.iter().enumerate() {
            let question = plan.question(property, terms.importance.get(position).copied(), terms, &mut known);
            plan.questions.push(question);
        }
        plan.share_out_risks();
        plan
    }

    fn question(
        &mut self,
        property: &'a Property,
        importance: Option<Id>,
        terms: &Terms,
        known: &mut Known,
    ) -> Result<Question, &'static str> {
        let formulas = self.program.formulas;
        let parts = formulas.parts(&[property.formula]);
        parts.iter().try_for_each(|&id| obstacle(formulas, id).map_or(Ok(()), Err))?;
        let mut inputs = Vec::new();
        for formula in parts {
            let mut measure = formulas[formula].clone();
            let (Node::Measure(optimum, _) | Node::Query(optimum, _)) = &mut measure else { continue };
            let (optimum, letter) = (optimum.take(), letter(&measure));
            let importance = importance.filter(|_| letter == 'P');
            let target = *known
                .entry((measure, importance))
                .or_insert_with(|| self.target(formula, importance, property, terms));
            inputs.push(Input { formula, optimum, letter, target });
        }
        // A test looks at plain runs as they come in, or else at the rounds of one other estimator.
        let is_testable = inputs.len() == 1 || inputs.iter().all(|it| matches!(it.target, TargetId::Plain(_)));
        let is_sequential = terms.risk.is_sequential && property.written.is_assertion && is_testable;
        let outside = formulas.parts_within(&[property.formula], |id| inputs.iter().all(|it| it.formula != id));
        let is_unsplit = |input: &Input| input.letter == 'P' && matches!(input.target, TargetId::Plain(_));
        Ok(Question {
            reads_state: outside.into_iter().any(|id| matches!(Operator::of(formulas, id), Operator::Fact(_))),
            is_unsplit: importance.is_some() && inputs.iter().any(is_unsplit),
            formula: self.program.add(property.formula),
            risk: Risk { is_sequential, ..terms.risk.shared_by(inputs.len().max(1)) },
            is_comparison: inputs.len() == 1 && matches!(formulas[property.formula], Node::Compare(..)),
            inputs,
        })
    }

    fn target(&mut self, formula: Id, importance: Option<Id>, property: &'a Property, terms: &Terms) -> TargetId {
        let (program, risk, span) = (&mut self.program, terms.risk, &property.written.span);
        if let Some(subject) = Average::new(program, formula) {
            self.averages.push(Target { subject, risk, span });
            return TargetId::Average(self.averages.len() - 1);
        }
        let estimand = Estimand::new(program, formula, terms.cap);
        if let Some(importance) = importance.filter(|_| estimand.is_until()) {
            let subject = Rare { estimand, importance: Quantity::new(program, importance) };
            self.rare.push(Target { subject, risk, span });
            return TargetId::Rare(self.rare.len() - 1);
        }
        self.plain.push(Target { subject: Plain { estimand, rung: Rung::of(program.formulas, formula) }, risk, span });
        TargetId::Plain(self.plain.len() - 1)
    }

    /// A target may end early only if all its properties are tests. A test none of whose targets may is made at the
    /// end alone, where it can have the whole risk.
    fn share_out_risks(&mut self) {
        let mut questions = std::mem::take(&mut self.questions);
        for question in questions.iter().flatten() {
            for input in &question.inputs {
                let risk = self.risk_of(input.target);
                risk.whole = risk.whole.min(question.risk.whole);
                risk.is_sequential &= question.risk.is_sequential;
            }
        }
        for Question { inputs, risk, .. } in questions.iter_mut().flatten() {
            risk.is_sequential &= inputs.iter().any(|input| self.risk_of(input.target).is_sequential);
        }
        self.questions = questions;
    }

    fn risk_of(&mut self, target: TargetId) -> &mut Risk {
        match target {
            TargetId::Plain(at) => &mut self.plain[at].risk,
            TargetId::Rare(at) => &mut self.rare[at].risk,
            TargetId::Average(at) => &mut self.averages[at].risk,
        }
    }
}

/// The measure is one that has no [`obstacle`].
fn letter(measure: &Node) -> char {
    match measure {
        Node::Measure(_, Measure::Probability(_)) | Node::Query(_, Query::Budgeted { .. }) => 'P',
        Node::Measure(_, Measure::LongRun(_)) => 'S',
        _ => 'R',
    }
}

/// Why runs from the initial state cannot answer a property with this part.
fn obstacle(formulas: &Formulas, id: Id) -> Option<&'static str> {
    match formulas[id] {
        Node::Exists(_) => Some("random runs cannot answer `A` or `E`"),
        Node::Filter(..) | Node::Range(..) => Some("a filter needs all the states"),
        Node::Measure(..) | Node::Query(..) if formulas.operator_depth(id) > 1 => {
            Some("random runs cannot answer nested operators")
        }
        Node::Query(_, Query::Budgeted { .. } | Query::Cumulative { .. }) => None,
        Node::Query(_, Query::Quantile(_)) => Some("random runs cannot answer `quantile`"),
        Node::Query(_, Query::Conditional(_)) => Some("random runs cannot answer a condition (`||`)"),
        Node::Query(_, Query::Multi(_)) => Some("random runs cannot answer `multi`"),
        Node::Query(..) => Some("random runs cannot answer this kind of query"),
        _ => None,
    }
}
