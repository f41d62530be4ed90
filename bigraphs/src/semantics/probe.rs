//! Single questions about a state, whose answers explain its steps: where a rule is enabled, and what stops time.

use std::ops::ControlFlow;

use super::bind;
use super::instance::Instance;
use super::predicate::{Test, Tester};
use super::priority::RuleId;
use super::reactions::Reactions;
use super::scan::Scanner;
use super::stepper::{Match, Stepper};
use super::time::Obstacle;
use crate::engine::{Count, Embedding, Given, HeldEmbedding, PlaceId, Query, Reduction, State};
use crate::language::{Predicate, Scope};
use crate::structure::Value;
use base::source::{Diagnostic, Span};

/// One thread's buffers for such questions, for one [`Reactions`].
#[derive(Default)]
pub struct Probe {
    scanner: Scanner,
    tester: Tester,
}

/// An instance with an embedding at which it is enabled, if priorities are left aside.
pub struct Enabled {
    /// Its first branch.
    pub rule: RuleId,
    /// Such as `move(1, "a")`.
    pub name: String,
    pub variables: Vec<Value>,
    /// The images of the nodes of the redex.
    pub nodes: Vec<PlaceId>,
    at: HeldEmbedding,
}

/// What keeps time from passing. Each has the name of an instance.
pub enum Standstill {
    /// With the position of its class.
    Urgent(String, usize),
    Deadline(String, Span),
    Invariant(String, Span),
}

impl Probe {
    /// The rule is a first branch, and the twins of the state are marked.
    pub fn first_enabled(
        &mut self,
        reactions: &Reactions,
        rule: RuleId,
        state: &State,
    ) -> Result<Option<Enabled>, Diagnostic> {
        let query = Query::new(reactions.rewrite(rule).redex(), Reduction::Twins);
        if !query.pattern.may_occur(state) {
            return Ok(None);
        }
        self.scanner.start(state, &query);
        let Some((_, instance)) = self.scanner.advance(reactions, rule, state, &query)? else { return Ok(None) };
        let (name, variables) = (reactions.name(instance), reactions.variables(instance).to_vec());
        let (nodes, mut at) = (self.scanner.embedding().images(query.pattern).0.to_vec(), HeldEmbedding::default());
        at.hold(query.pattern, self.scanner.embedding());
        Ok(Some(Enabled { rule, name, variables, nodes, at }))
    }

    /// The first enabled rule of the class that takes the steps from a settled state.
    pub fn leading(&mut self, reactions: &Reactions, state: &State) -> Result<Option<Enabled>, Diagnostic> {
        let mut leading = None;
        reactions.priorities().find_enabled(|class| {
            leading =
                class.rules().find_map(|rule| self.first_enabled(reactions, rule, state).transpose()).transpose()?;
            Ok::<_, Diagnostic>(leading.is_some())
        })?;
        Ok(leading)
    }

    /// Visits each branch at each embedding of a rule, up to the rule's own symmetries, with its occurrences.
    pub fn for_each_match(
        &mut self,
        reactions: &Reactions,
        rule: RuleId,
        state: &State,
        mut visit: impl FnMut(&Instance, Count, Embedding) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let query = Query::new(reactions.rewrite(rule).redex(), Reduction::Pattern);
        self.scanner.start(state, &query);
        while let Some((_, instance)) = self.scanner.advance(reactions, rule, state, &query)? {
            visit(instance, self.scanner.occurrences(instance, state, &query)?, self.scanner.embedding())?;
        }
        Ok(())
    }

    /// The nodes that make a predicate hold as a condition of an instance. `None` if it does not hold.
    pub fn witness(
        &mut self,
        reactions: &Reactions,
        (predicate, scope): (&Predicate, Scope),
        state: &State,
        enabled: &Enabled,
    ) -> Result<Option<Vec<PlaceId>>, Diagnostic> {
        let test = reactions.test(predicate);
        let labels =
            test.close(&enabled.variables, reactions.labels()).map_err(|it| Diagnostic::new(it.to_string()))?;
        let given = Given { labels: &labels, variables: &enabled.variables };
        let redex = (reactions.rewrite(enabled.rule).redex(), enabled.at.get());
        self.tester.forget();
        if !self.tester.holds_at(&test, scope, given, state, redex)? {
            return Ok(None);
        }
        Ok(Some(match &test {
            Test::Pattern(pattern) => self.tester.sieve.embedding().images(pattern).0.to_vec(),
            Test::Spatial(formula) => self.tester.nodes_at(formula, given, state, redex)?,
        }))
    }
}

impl Stepper {
    /// What keeps a settled state of a timed model from ticking, if anything does. Its twins must be marked.
    pub fn obstacle(&mut self, reactions: &Reactions, state: &mut State) -> Result<Option<Standstill>, Diagnostic> {
        let visit = |_: &mut State, _: Match| ControlFlow::<()>::Continue(());
        let _ = self.for_each_successor(reactions, state, Reduction::Twins, visit)?;
        Ok(self.ticker.obstacle.as_ref().zip(reactions.model().timing.as_ref()).map(|found| match found {
            (&Obstacle::Urgent(id), _) => {
                let instance = reactions.instance(id);
                Standstill::Urgent(reactions.name(instance), reactions.class_of(instance.rule))
            }
            (&Obstacle::Deadline(id), _) => {
                let instance = reactions.instance(id);
                Standstill::Deadline(reactions.name(instance), reactions.rule(instance.rule).span.clone())
            }
            (Obstacle::Invariant(position, values), timing) => {
                let invariant = &timing.invariants[*position];
                Standstill::Invariant(bind::name(&invariant.family, values), invariant.span.clone())
            }
        }))
    }
}
