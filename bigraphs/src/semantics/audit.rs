//! Looks whether it matters which of the competing occurrences of an instantaneous rule wins.

use super::instance::InstanceId;
use super::priority::RuleId;
use super::reactions::Reactions;
use super::settle::{Policy, Settler};
use crate::engine::{Canonical, CanonicalCopy, State};
use base::source::{Code, Diagnostic};

/// At one step of a settling, no more embeddings are looked at, and no more of those are tried.
const MOST_RIVALS: usize = 256;
const MOST_TRIED: usize = 6;

/// The first steps of a settling are all examined, and of the later ones only those at powers of two.
const ALL_STEPS_UP_TO: usize = 32;

/// Settles states again with one choice changed, for as long as its effort lasts.
pub struct Audit {
    /// It is counted in nodes that are copied or compared, so that what is found does not depend on the clock.
    effort_left: usize,
    settler: Settler,
    /// The instance that has taken the step which is being settled.
    pub step: InstanceId,
    /// The rules whose occurrences were found to settle to different states, each once, with the step before that.
    pub found: Vec<(RuleId, InstanceId)>,
}

impl Audit {
    /// An audit for states of about this size. It may take about a millisecond, and a little more for each step of
    /// the exploration.
    pub fn new(size: usize, steps: usize) -> Self {
        let (settler, step, found) = Default::default();
        Self { effort_left: 4_000 + 10 * size + steps, settler, step, found }
    }

    pub fn is_spent(&self) -> bool {
        self.effort_left == 0
    }

    pub fn spend(&mut self, effort: usize) {
        self.effort_left = self.effort_left.saturating_sub(effort);
    }

    /// Examines the settling of a state, if occurrences compete in it. The state stays as it is.
    #[cold]
    pub(super) fn inspect(&mut self, reactions: &Reactions, state: &mut State) {
        let unsettled = state.mark();
        self.settler.contested.clear();
        let steps = self.settler.run(reactions, state, Policy::Canonical).map_or(0, |(steps, _)| steps);
        state.undo_to(unsettled);
        self.spend(8 * (1 + steps));
        if !self.settler.contested.is_empty() {
            self.examine(reactions, state);
        }
    }

    /// A settling that fails is passed over here. If the model really takes it, the stepper reports the failure.
    fn examine(&mut self, reactions: &Reactions, unsettled: &State) -> Option<()> {
        (!self.is_spent()).then_some(())?;
        let mut state = CanonicalCopy::of(unsettled, reactions.labels()).state;
        let start = state.mark();
        let settled = |audit: &mut Self, state: &mut State, policy| {
            let steps = audit.settler.run(reactions, state, policy).ok().map(|(steps, _)| steps);
            audit.spend(state.size() + 8 * steps.unwrap_or(audit.effort_left / 8));
            let outcome = steps.map(|steps| (steps, Canonical::of(state)));
            state.undo_to(start);
            outcome
        };
        let (steps, outcome) = settled(self, &mut state, Policy::Until { step: usize::MAX })?;
        for step in (0..steps).filter(|step| *step < ALL_STEPS_UP_TO || step.is_power_of_two()) {
            let instance = self.settler.run(reactions, &mut state, Policy::Until { step }).ok()?.1?;
            let rivals = self.settler.rivals(reactions, instance, &state, MOST_RIVALS);
            state.undo_to(start);
            self.spend(8 * step + rivals.len());
            // Embeddings whose surroundings differ from all earlier ones are the most likely to lead to another state.
            // Of those, the first comes last, since in a small state it is the one that was taken.
            let mut positions: Vec<usize> = (0..rivals.len()).filter(|_| rivals.len() > 1).collect();
            positions.sort_by_cached_key(|&position| (rivals[..position].contains(&rivals[position]), position == 0));
            for position in positions.into_iter().take(MOST_TRIED) {
                if self.found.iter().any(|found| found.0 == instance.rule) || (self.is_spent() && step > 0) {
                    break;
                }
                let other = settled(self, &mut state, Policy::Deviating { step, position });
                self.found.extend(other.filter(|(_, other)| *other != outcome).map(|_| (instance.rule, self.step)));
            }
        }
        Some(())
    }
}

impl Reactions {
    /// The warning for a rule that an audit has found. `path` has the steps from the initial state.
    pub fn competition(&self, rule: RuleId, path: &[String]) -> Diagnostic {
        const SHOWN: usize = 6;
        let way = match path.len() {
            1 => format!("the step {}", path[0]),
            all if all <= 2 * SHOWN => format!("the steps {}", path.join(", ")),
            all => format!("the {all} steps {}, ..., {}", path[..SHOWN].join(", "), path[all - SHOWN..].join(", ")),
        };
        let rule = self.rule(rule);
        let message = format!(
            "occurrences of the instantaneous rule `{}` compete after {way}, and settle to different states",
            rule.family.name
        );
        Diagnostic::at(&rule.span, message)
            .with_help("only one of those states is reached; to reach each, move the rule to an ordinary class {...}")
            .with_code(Code::CompetingInstantaneous)
    }
}
