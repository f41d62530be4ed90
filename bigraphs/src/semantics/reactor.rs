//! The successor function.

use std::ops::ControlFlow;

use super::{Instance, InstanceId, Reactions, Scanner, Settler};
use crate::engine::{Count, Query, Reduction, Rewriter, State};
use base::source::Diagnostic;

/// One thread's buffers and memory of instances, for one [`Reactions`].
#[derive(Default)]
pub struct Reactor {
    pub settler: Settler,
    scanner: Scanner,
    rewriter: Rewriter,
}

impl Reactor {
    /// Turns a settled state into each of its settled successors in turn, and back. `visit` also gets the rule
    /// instance, and how many of its occurrences lead there this way. A successor may come several times.
    #[inline]
    pub fn steps<S: AsMut<State>, B>(
        &mut self,
        reactions: &Reactions,
        source: &mut S,
        reduction: Reduction,
        mut visit: impl FnMut(&mut S, InstanceId, &Instance, Count) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Diagnostic> {
        let before = source.as_mut().mark();
        for class in reactions.classes().iter().filter(|class| !class.instantaneous) {
            let mut enabled = false;
            for rule in class.rules() {
                let query = Query::new(reactions.rewrite(rule).redex(), reduction);
                if !query.pattern.may_occur(source.as_mut()) {
                    continue;
                }
                self.scanner.start(source.as_mut(), &query);
                while let Some((id, instance)) = self.scanner.advance(reactions, rule, source.as_mut(), &query)? {
                    enabled = true;
                    let state = source.as_mut();
                    let occurrences = self.scanner.occurrences(instance, state, &query);
                    instance.apply(reactions, &mut self.rewriter, state, self.scanner.embedding())?;
                    self.settler.audit.iter_mut().for_each(|audit| audit.step = id);
                    self.settler.settle(reactions, state, before)?;
                    let flow = visit(source, id, instance, occurrences);
                    source.as_mut().undo_to(before);
                    if flow.is_break() {
                        return Ok(flow);
                    }
                }
            }
            if enabled {
                break;
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
