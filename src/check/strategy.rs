//! From a rule for making choices to the table of its decisions.

use std::collections::VecDeque;
use std::hash::Hash;

use dashu::rational::RBig;
use hashbrown::{HashMap, HashSet};
use logic::Id;

use super::context::{Checked, Context, Halt};
use super::operands::Operands;
use super::scope::Side;
use super::solve::is_precise;
use crate::results::{Decision, Strategy};

const MAX_DECISIONS: usize = 10_000_000;

/// A strategy as its solver has it.
pub(super) trait Policy {
    /// A state of the system, with what the strategy remembers there.
    type Situation: Clone + Eq + Hash;
    /// Two situations of one state differ in this.
    type Memory: Eq + Hash;

    fn start(&self) -> Self::Situation;

    /// The state of a situation, and what is remembered in it.
    fn describe(&self, situation: &Self::Situation) -> (usize, Self::Memory);

    /// One move, or several whose probabilities sum to exactly 1.
    fn choose(&self, situation: &Self::Situation) -> Vec<Move<Self::Situation>>;

    /// The value of the property from a situation on, with what is left of its bounds.
    fn value(&self, _situation: &Self::Situation) -> Option<f64> {
        None
    }

    /// Whether the path so far has settled the property, so that any choice would do.
    fn is_settled(&self, _situation: &Self::Situation) -> bool {
        false
    }
}

/// A choice, and what may come of it.
pub(super) struct Move<S> {
    /// Above 0. `None` is 1.
    pub probability: Option<RBig>,
    /// A row of the system's matrix.
    pub choice: usize,
    /// A situation for each transition of the row, or one for each of a transition's parts where the memory depends on
    /// the part. A part is given by its position in the transition.
    pub next: Vec<(S, Option<usize>)>,
}

impl<S> Move<S> {
    /// A move that is made for certain, and whose next memory depends only on the next state.
    pub fn certain(choice: usize, next: impl IntoIterator<Item = S>) -> Self {
        Self { probability: None, choice, next: next.into_iter().map(|situation| (situation, None)).collect() }
    }
}

/// Lists the decisions of all situations that can follow the start.
pub(super) fn play<P: Policy>(context: Context, policy: &P) -> Result<Strategy, Halt> {
    let mut memories: HashMap<P::Memory, usize> = HashMap::new();
    let mut describe = |situation: &P::Situation| {
        let ((state, memory), count) = (policy.describe(situation), memories.len());
        (state, *memories.entry(memory).or_insert(count))
    };
    let mut seen = HashSet::<_>::from_iter([policy.start()]);
    let (mut queue, mut decisions) = (VecDeque::from([policy.start()]), Vec::new());
    for turn in 0.. {
        let Some(situation) = queue.pop_front() else { break };
        context.poll(turn)?;
        if seen.len() > MAX_DECISIONS {
            return Err(Halt::GaveUp("it has more than 10 million decisions".into()));
        }
        let (state, memory) = describe(&situation);
        let (value, is_settled) = (policy.value(&situation), policy.is_settled(&situation));
        for Move { probability, choice, next } in policy.choose(&situation) {
            let (updates, parts) = updates(next.iter().map(|(next, part)| (describe(next), *part)).collect());
            queue.extend(next.into_iter().map(|(next, _)| next).filter(|next| seen.insert(next.clone())));
            let action = choice_name(context, state, choice);
            let probability = probability.filter(|probability| *probability != RBig::ONE).map(Box::new);
            decisions.push(Decision { state, memory, choice, action, updates, parts, probability, value, is_settled });
        }
    }
    let has_memory = memories.len() > 1;
    if !has_memory {
        decisions.iter_mut().for_each(|decision| decision.updates = Vec::new());
    }
    Ok(Strategy { decisions, has_memory })
}

/// The side whose strategy is given after a guided search. That of the worse bound attains it, whatever is chosen in the
/// unexplored states and beyond. While the bounds are far apart, a strategy only shows why the upper one is too low.
pub(super) fn side_of_strategy(operands: &mut dyn Operands, measure: Id, is_minimum: bool) -> Checked<Side> {
    let context = operands.context();
    let bounds = *operands.intervals(measure, &context.initial(), context.options.precision)?.get(0);
    Ok(Side::Lower.flipped_if(is_minimum || !is_precise(bounds, 2.0 * context.options.precision)))
}

/// The value of a situation on one side, if that on the other is within the precision of it.
pub(super) fn confirmed(value: Option<f64>, other: Option<f64>, precision: f64) -> Option<f64> {
    value.filter(|value| other.is_some_and(|other| (value - other).abs() <= precision * value.min(other)))
}

/// A state with the memory there.
type Update = (usize, usize);

/// The distinct updates in order, and by position, the parts for each whose state stands more than once.
fn updates(mut next: Vec<(Update, Option<usize>)>) -> (Vec<Update>, Vec<(usize, Vec<usize>)>) {
    next.sort_unstable();
    let (mut updates, mut parts) = (Vec::new(), Vec::new());
    for to_state in next.chunk_by(|a, b| a.0.0 == b.0.0) {
        for alike in to_state.chunk_by(|a, b| a.0 == b.0) {
            if alike.len() < to_state.len() {
                parts.push((updates.len(), alike.iter().filter_map(|(_, part)| *part).collect()));
            }
            updates.push(alike[0].0);
        }
    }
    (updates, parts)
}

/// The action's name, or where it has none, the rules of the choice or its position in the state.
pub(super) fn choice_name(context: Context, state: usize, choice: usize) -> String {
    context.system.action(choice).map(String::from).unwrap_or_else(|| {
        let rules: Vec<String> = context.matrix.entries(choice).flat_map(|entry| context.system.rules(entry)).collect();
        if rules.is_empty() { (choice - context.matrix.choices(state).start).to_string() } else { rules.join(", ") }
    })
}
