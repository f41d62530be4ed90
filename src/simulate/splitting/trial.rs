//! One piece of a split run: from a state that has passed a threshold, until it passes the next one or ends.

use std::sync::Arc;

use base::source::Diagnostic;

/// The bound of a path is cut into so many equal *parts*.
pub(super) const PARTS: usize = 32;

/// A random run that can be saved and continued, with its goal and its importance.
pub(super) trait Process: Send {
    type Saved: Send + Sync;

    /// Enters a saved state, or else the initial one. What follows depends only on that and on the stream.
    fn begin(&mut self, from: Option<&Self::Saved>, stream: u64) -> Result<(), Diagnostic>;

    /// Of the state that has just been entered. A NaN passes no threshold.
    fn importance(&mut self) -> Result<f64, Diagnostic>;

    /// How much of its bound the run has used up, from 0 to 1.
    fn used_share(&self) -> f64;

    /// The state that has just been entered, without anything that has been drawn for its future.
    fn save(&self) -> Self::Saved;

    /// How the run ends in its present state, if it does. It is asked once in each state.
    fn end(&mut self) -> Result<Option<End>, Diagnostic>;

    fn advance(&mut self) -> Result<(), Diagnostic>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Goal,
    /// The goal can no longer be reached, or the trial was dropped.
    Lost,
    /// The run has taken all the steps that it may.
    Undecided,
}

/// The state in which a run first passed a threshold.
pub(super) struct Entrance<S> {
    /// `None` is the initial state.
    saved: Option<Arc<S>>,
    importance: f64,
    pub used_share: f64,
}

impl<S> Entrance<S> {
    pub const INITIAL: Self = Self { saved: None, importance: f64::NEG_INFINITY, used_share: 0.0 };
}

impl<S> Clone for Entrance<S> {
    fn clone(&self) -> Self {
        Self { saved: self.saved.clone(), ..*self }
    }
}

pub(super) enum Fate<S> {
    Ended(End),
    Passed(Entrance<S>),
}

pub(super) struct Trial<S> {
    pub fate: Fate<S>,
    /// The greatest importance on its way, and on as much of it as takes one part of the bound.
    pub highest: f64,
    pub highest_soon: f64,
    pub steps: u64,
}

/// What lies below and above the start of a trial. The *level* of a state is the number of thresholds that its
/// importance meets.
#[derive(Clone, Copy)]
pub(super) struct Course<'a> {
    /// The thresholds that have been passed, which rise.
    pub passed: &'a [f64],
    /// Without it, the trial goes on to its end.
    pub next: Option<f64>,
}

impl Course<'_> {
    /// Each time that the trial is to go on from a lower level than ever before, `survives` is told that level and the
    /// steps so far. It may drop the trial.
    pub fn run<P: Process>(
        self,
        process: &mut P,
        from: &Entrance<P::Saved>,
        stream: u64,
        mut survives: impl FnMut(usize, u64) -> bool,
    ) -> Result<Trial<P::Saved>, Diagnostic> {
        let passes = |importance: f64| self.next.is_some_and(|next| importance >= next);
        let [mut importance, mut highest, mut highest_soon] = [from.importance; 3];
        let (mut lowest, mut steps, soon) = (self.passed.len(), 0, from.used_share + 1.0 / PARTS as f64);
        // One step has passed this threshold together with the last.
        if passes(importance) {
            return Ok(Trial { fate: Fate::Passed(from.clone()), highest, highest_soon, steps });
        }
        process.begin(from.saved.as_deref(), stream)?;
        let fate = loop {
            if let Some(end) = process.end()? {
                break Fate::Ended(end);
            } else if lowest > 0 && importance < self.passed[lowest - 1] {
                lowest = self.passed.partition_point(|&threshold| threshold <= importance);
                if !survives(lowest, steps) {
                    break Fate::Ended(End::Lost);
                }
            }
            process.advance()?;
            (importance, steps) = (process.importance()?, steps + 1);
            if importance > highest {
                highest = importance;
                highest_soon = if process.used_share() <= soon { importance } else { highest_soon };
            }
            // Whether the run ends here depends on how long it stays, which each continuation must draw for itself.
            if passes(importance) {
                let (saved, used_share) = (Some(Arc::new(process.save())), process.used_share());
                break Fate::Passed(Entrance { saved, importance, used_share });
            }
        };
        Ok(Trial { fate, highest, highest_soon, steps })
    }
}
