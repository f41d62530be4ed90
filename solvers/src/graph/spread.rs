//! Grows a set of states backwards in one pass, without the transposed matrix.
//!
//! Models are mostly numbered from the start towards the targets. So the states are taken in descending order, when
//! most of their successors are already decided. Only a state that depends on an undecided one has to wait for it.

use fixedbitset::FixedBitSet;

use super::sets::without;
use crate::Model;

/// Which of a state's usable rows must be able to lead into the set, for the state to join it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantifier {
    Exists,
    /// A state without usable rows joins.
    Forall,
}

/// Says that a row waits for one of its successors.
#[derive(Clone, Copy)]
struct Wait {
    state: u32,
    row: u32,
    /// One more than the position of the previous wait for that successor, or 0.
    previous: u32,
}

struct Spread<'a, F> {
    model: &'a Model,
    usable: F,
    found: FixedBitSet,
    /// The states that may still join.
    undecided: FixedBitSet,
    /// By state, one more than the position of the last wait for it, or 0.
    last: Vec<u32>,
    waits: Vec<Wait>,
    /// The rows that have waited, and no longer do.
    served: FixedBitSet,
}

/// The least set that contains `goal` and each state of `through` whose rows lead into it.
///
/// If more than about `patience` rows would have to wait, the error is the part that has been found.
pub(super) fn spread(
    model: &Model,
    (goal, through): (&FixedBitSet, &FixedBitSet),
    quantifier: Quantifier,
    usable: impl Fn(usize) -> bool,
    patience: usize,
) -> Result<FixedBitSet, FixedBitSet> {
    let open = without(through, goal);
    let (last, served) = (vec![0; model.states()], FixedBitSet::with_capacity(model.rows()));
    let mut spread =
        Spread { model, usable, found: goal.clone(), undecided: open.clone(), last, waits: Vec::new(), served };
    let mut woken = Vec::new();
    for state in open.ones().rev() {
        let joins = match quantifier {
            Quantifier::Exists => spread.some_row_leads_in(state),
            Quantifier::Forall => spread.all_rows_lead_in(state, model.choices(state).start),
        };
        if joins {
            spread.join(state, &mut woken);
        }
        while let Some(position) = woken.pop() {
            let Wait { state, row, previous } = spread.waits[position as usize - 1];
            let (state, row) = (state as usize, row as usize);
            woken.extend((previous != 0).then_some(previous));
            if spread.undecided.contains(state)
                && (quantifier == Quantifier::Exists
                    || !spread.served.put(row) && spread.all_rows_lead_in(state, row + 1))
            {
                spread.join(state, &mut woken);
            }
        }
        if spread.waits.len() > patience {
            return Err(spread.found);
        }
    }
    Ok(spread.found)
}

impl<F: Fn(usize) -> bool> Spread<'_, F> {
    #[inline(always)]
    fn join(&mut self, state: usize, woken: &mut Vec<u32>) {
        self.found.insert(state);
        self.undecided.remove(state);
        if !self.waits.is_empty() && self.last[state] != 0 {
            woken.push(self.last[state]);
        }
    }

    #[inline(always)]
    fn leads_in(&self, row: usize) -> bool {
        self.model.successors(row).iter().any(|&next| self.found.contains(next as usize))
    }

    /// Lets a row wait for each successor that may still join. Returns whether it has one.
    #[inline(always)]
    fn wait(&mut self, state: usize, row: usize) -> bool {
        let before = self.waits.len();
        for next in self.model.successors(row).iter().map(|&next| next as usize) {
            if next != state && self.undecided.contains(next) {
                self.waits.push(Wait { state: state as u32, row: row as u32, previous: self.last[next] });
                self.last[next] = self.waits.len() as u32;
            }
        }
        self.waits.len() > before
    }

    /// If none does yet, all of them wait.
    #[inline(always)]
    fn some_row_leads_in(&mut self, state: usize) -> bool {
        let (rows, mut waits) = (self.model.choices(state), false);
        if rows.clone().any(|row| self.leads_in(row) && (self.usable)(row)) {
            return true;
        }
        for row in rows {
            waits |= (self.usable)(row) && self.wait(state, row);
        }
        self.undecided.set(state, waits);
        false
    }

    /// Looks at the rows from `first` on. The first that does not lead in yet waits.
    #[inline(always)]
    fn all_rows_lead_in(&mut self, state: usize, first: usize) -> bool {
        let mut rows = first..self.model.choices(state).end;
        let Some(row) = rows.find(|&row| !self.leads_in(row) && (self.usable)(row)) else { return true };
        let waits = self.wait(state, row);
        self.undecided.set(state, waits);
        false
    }
}
