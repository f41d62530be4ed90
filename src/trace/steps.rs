//! Whether a trace follows the model's rules.

use std::ops::ControlFlow;

use super::Trace;
use base::source::Diagnostic;
use bigraphs::engine::{Canonical, Reduction, State};
use bigraphs::semantics::{Reactions, Stepper};

/// A step that no rule allows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Breach {
    /// The state that it leads to.
    pub state: usize,
    /// The rules that are enabled before it.
    pub enabled: Vec<String>,
}

impl Trace {
    /// The first step that no rule allows. The trace may start in any state, and may repeat a deadlock. A state that is
    /// not settled counts as the one that it settles to, and may be followed by that.
    pub fn first_breach(&self) -> Result<Option<Breach>, Diagnostic> {
        let breaches = self.each(|reactions, states| {
            let mut stepper = Stepper::default();
            for (number, mut state) in states {
                let Some((next, _)) = self.entries.get(number + 1) else { break };
                if let Some(enabled) = breach(reactions, &mut stepper, &mut state, reactions.state(next))? {
                    return Ok(vec![Breach { state: number + 1, enabled }]);
                }
            }
            Ok(Vec::new())
        });
        Ok(breaches?.into_iter().next())
    }
}

/// The enabled rules, if none of them leads to the next state.
fn breach(
    reactions: &Reactions,
    stepper: &mut Stepper,
    state: &mut State,
    next: State,
) -> Result<Option<Vec<String>>, Diagnostic> {
    let (census, wanted) = (next.census(), Canonical::of(&next));
    let is_next = |state: &State| state.census() == census && Canonical::of(state) == wanted;
    let mark = state.mark();
    stepper.settler.settle(reactions, state, mark)?;
    if !state.edits_since(mark).is_empty() {
        if is_next(state) {
            return Ok(None);
        }
        state.find_twins();
    }
    let mut enabled: Vec<String> = Vec::new();
    let flow = stepper.for_each_successor(reactions, state, Reduction::Twins, |state, found| {
        let name = &reactions.rule(found.instance.rule).family.name;
        if enabled.last().is_none_or(|last| **last != **name) {
            enabled.push(name.to_string());
        }
        if is_next(state) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    Ok((flow.is_continue() && !(enabled.is_empty() && is_next(state))).then_some(enabled))
}
