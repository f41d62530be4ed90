//! An invariant, compiled, and which of its instances an embedding breaks.

use std::sync::Arc;

use super::bind::{self, Positions};
use crate::engine::{NodeLabel, NodeLabels, Pattern, Survey};
use crate::language::Invariant;
use crate::structure::{Expr, Guard, Node};
use base::source::Diagnostic;
use base::{Limits, Poll};

pub(super) struct CompiledInvariant {
    pub pattern: Pattern,
    /// Whether no clock decides where its bounds apply. Then, if it holds after a tick, it has held before.
    pub is_monotone: bool,
}

impl CompiledInvariant {
    pub fn new(written: &Invariant, labels: &Arc<NodeLabels>, initial: &Survey) -> Self {
        let takes_any_time = |node: &Node| {
            labels.signature().controls[node.control.index()].clock.is_none()
                || matches!(node.args[..], [Expr::Any | Expr::Found(_)])
        };
        let is_monotone = written.pattern.guard.is_none() && written.pattern.bigraph.nodes.iter().all(takes_any_time);
        Self { pattern: Pattern::guarded(&written.pattern, &written.bounds, labels, initial), is_monotone }
    }

    /// The first instance whose bounds fail at an embedding that reveals these labels.
    pub fn first_broken(
        &self,
        written: &Invariant,
        revealed: &[NodeLabel],
        limits: &Limits,
    ) -> Result<Option<Positions>, Diagnostic> {
        let (Invariant { family, span, pattern, bounds }, mut poll) = (written, Poll::default());
        let reading = self.pattern.read(|index| revealed[index]);
        let Some(instances) = bind::instances(family, &reading, limits)? else {
            let message = "has more than a million instances for one embedding, which is the limit";
            return Err(Diagnostic::at(span, format!("the invariant `{}` {message}", family.name)));
        };
        for positions in instances {
            poll.tick(limits, 16)?;
            let variables = bind::variables(family, &positions, &reading);
            let holds = |guard: &Guard| {
                guard
                    .holds(&variables, &reading.clocks)
                    .map_err(|error| pattern.fault("a guard or bound", &variables, &error))
            };
            if pattern.guard.as_ref().map_or(Ok(true), holds)? {
                for bound in bounds {
                    if !holds(bound)? {
                        return Ok(Some(positions));
                    }
                }
            }
        }
        Ok(None)
    }
}
