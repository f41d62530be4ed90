//! The states from which a step let occurrences of an instantaneous rule compete, and a look at a sample of them.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use fixedbitset::FixedBitSet;

use super::labelling::States;
use bigraphs::engine::{Cursor, Reduction};
use bigraphs::semantics::{Audit, Match, RuleId, Stepper};

/// The most states that are looked at for one rule, as a power of two.
const SAMPLE_BITS: u32 = 10;

/// By instantaneous rule, the states from which a step gave it a choice of embeddings.
#[derive(Default)]
pub(super) struct Contests(BTreeMap<RuleId, FixedBitSet>);

/// A step after which the occurrences of a rule settle to different states.
#[derive(Clone, Debug)]
pub struct Competition {
    pub rule: RuleId,
    pub source: usize,
    /// The rule instance that takes the step.
    pub step: String,
}

impl Contests {
    pub fn add(&mut self, rule: RuleId, source: usize) {
        self.0.entry(rule).or_default().grow_and_insert(source);
    }

    /// Finds at most one competition for each rule. It spends a small part of the effort that the transitions took.
    pub fn audit(&self, states: &States, transitions: usize) -> Vec<Competition> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let (reactions, mut cursor) = (&states.reactions, Cursor::new(&states.frame));
        let samples: Vec<(RuleId, Vec<usize>)> =
            self.0.iter().map(|(rule, sources)| (*rule, sample(sources))).collect();
        let (mut stepper, mut found) = (Stepper::default(), Vec::<Competition>::new());
        cursor.load(states.keys.get(0));
        stepper.audit = Some(Box::new(Audit::new(cursor.state.size(), transitions)));
        let turns = (0..1 << SAMPLE_BITS).flat_map(|turn| samples.iter().map(move |sample| (turn, sample)));
        for (rule, source) in turns.filter_map(|(turn, (rule, sources))| Some((*rule, *sources.get(turn)?))) {
            if found.iter().any(|known| known.rule == rule) {
                continue;
            }
            cursor.load(states.keys.get(source));
            // These steps were taken before, so only a limit can make them fail.
            let visit = |_: &mut Cursor, _: Match| ControlFlow::<()>::Continue(());
            if stepper.for_each_successor(reactions, &mut cursor, Reduction::Twins, visit).is_err() {
                break;
            }
            let Some(audit) = &mut stepper.audit else { break };
            let new = audit.found[found.len()..].iter();
            found.extend(new.map(|&(rule, step)| Competition {
                rule,
                source,
                step: reactions.name(reactions.instance(step)),
            }));
            if audit.is_spent() {
                break;
            }
        }
        found
    }
}

/// Evenly spaced members, starting with the first. They are ordered so that every prefix is evenly spaced too.
fn sample(members: &FixedBitSet) -> Vec<usize> {
    let spacing = members.count_ones(..).div_ceil(1 << SAMPLE_BITS);
    let mut sample: Vec<(usize, u32)> = members.ones().step_by(spacing).zip(0..).collect();
    sample.sort_unstable_by_key(|(_, position)| position.reverse_bits());
    sample.into_iter().map(|(member, _)| member).collect()
}
