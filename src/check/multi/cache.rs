//! Keeps the latest problems, so that a sweep over thresholds goes on with the same work.

use std::cell::RefCell;

use super::goal::{Outlook, Question};
use super::posed::{Posed, Setting};
use crate::check::context::Halt;
use crate::check::operands::Operands;

/// How many transitions the problems that are kept for later may have together, at about 100 bytes each. The latest is
/// always kept, and a small limit on memory lowers this.
const MAX_KEPT: u64 = 1 << 22;

/// How many problems are kept at most.
const MAX_PROBLEMS: usize = 64;

/// One question in one state.
#[derive(Clone, Copy)]
pub(super) struct Case<'a> {
    pub question: Question<'a>,
    pub state: usize,
    pub outlook: Outlook,
}

/// The oldest comes first.
#[derive(Default)]
pub(super) struct Cache(RefCell<Vec<Posed>>);

impl Cache {
    /// Does some work on the problem of a case.
    pub fn with<T>(
        &self,
        operands: &mut dyn Operands,
        Case { question, state, outlook }: Case,
        needs_strategy: bool,
        work: impl FnOnce(&mut dyn Operands, &mut Posed) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let options = operands.context().options;
        let keeps_strategies = needs_strategy || options.strategies;
        let setting = Setting { goals: question.goals(), outlook, state, keeps_strategies };
        let position = self.0.borrow().iter().position(|posed| posed.tracked.setting == setting);
        let kept = position.map(|position| self.0.borrow_mut().remove(position));
        let mut posed = kept.map_or_else(|| Posed::new(operands, setting), Ok)?;
        let result = work(operands, &mut posed);
        let (mut kept, room) =
            (self.0.borrow_mut(), options.limits.max_memory.map_or(MAX_KEPT, |bytes| MAX_KEPT.min(bytes / 1024)));
        let size = |posed: &Posed| posed.tracked.product.model.transitions() as u64;
        while !kept.is_empty()
            && (kept.len() >= MAX_PROBLEMS || kept.iter().chain([&posed]).map(size).sum::<u64>() > room)
        {
            kept.remove(0);
        }
        kept.push(posed);
        result
    }
}
