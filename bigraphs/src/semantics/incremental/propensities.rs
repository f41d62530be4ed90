//! The weight of a pattern's embeddings, kept up to date as the state changes, in whichever way has been cheaper.
//!
//! A [`Listing`] is exact, and cheap while a step disturbs few embeddings. [`Factored`] is cheap however many there are,
//! but for a rule it gives only a bound, and pays in null steps. A way is given up once it has wasted as much work as a
//! change costs, so a run is never much slower than it would be with the better of them.

use rand::Rng;

use super::factored::{Cuts, Factored};
use super::listing::{Listing, Method};
use super::touch::{Effect, LogPosition};
use super::tracked::{Extent, Role, TrackedPattern, TrackedState, Tracking};
use crate::engine::{HeldEmbedding, Pattern};
use crate::semantics::{ActionId, InstanceId};
use base::source::Diagnostic;

/// So much work for each step is no waste. A unit is an embedding that a search meets, or a null step.
const ALLOWANCE: usize = 12;

/// A way that has been cheaper than the other may waste so many times as much.
const LENIENCE: usize = 16;

/// A pattern, with the ways to cut it.
#[derive(Clone, Copy)]
pub(super) struct Followed<'a> {
    pub whole: TrackedPattern<'a>,
    pub cuts: &'a Cuts,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Seen {
    Nothing,
    /// The state in which the present run began.
    Origin,
    At(LogPosition),
}

/// The total weight of the embeddings of one pattern, by action.
pub(super) struct Propensities {
    seen: Seen,
    /// It is empty while there is `factored`.
    listing: Listing,
    factored: Option<Box<Factored>>,
    /// Whether the changes since the origin may be in a journal.
    has_checkpoint: bool,
    /// Whether it fans out in the initial state, once that is known.
    fans_out_at_first: Option<bool>,
    account: Account,
}

/// The work that the present way has taken.
#[derive(Default)]
struct Account {
    /// The part beyond the allowance, up to the step `charged`.
    waste: usize,
    charged: u64,
    /// All of it and the part in null steps, from the step `since` on.
    work: usize,
    null_work: usize,
    since: u64,
    /// The work for each step that the other way has taken.
    other_rate: f64,
    /// How often listing was too costly to take over.
    refusals: u32,
    /// Whether parts were tried and were of no use.
    cannot_cut: bool,
}

impl Account {
    #[inline]
    fn charge(&mut self, work: usize, step: u64) {
        let allowed = ALLOWANCE.saturating_mul(step.saturating_sub(self.charged) as usize);
        (self.waste, self.charged) = ((self.waste + work).saturating_sub(allowed), step);
        self.work += work;
    }

    fn rate(&self) -> f64 {
        self.work as f64 / (self.charged.saturating_sub(self.since) + 1) as f64
    }

    /// What a change may cost in a state of this size.
    #[inline]
    fn price(&self, size: usize) -> usize {
        (64 + size).saturating_mul(1 << self.refusals.min(40))
    }

    #[inline]
    fn is_overdrawn(&self, size: usize) -> bool {
        let price = self.price(size);
        self.waste > price && (self.rate() >= self.other_rate || self.waste / LENIENCE > price)
    }

    /// Begins again, for the same way or for the other.
    fn close(&mut self, has_changed: bool) {
        let other_rate = if has_changed { self.rate() } else { self.other_rate };
        *self = Self { waste: 0, work: 0, null_work: 0, since: self.charged, other_rate, ..*self };
    }
}

impl Propensities {
    pub fn new(pattern: &Pattern) -> Self {
        let (listing, (factored, has_checkpoint, fans_out_at_first, account)) =
            (Listing::new(pattern, Method::List), Default::default());
        Self { seen: Seen::Nothing, listing, factored, has_checkpoint, fans_out_at_first, account }
    }

    /// Forgets all that it knows, so that a run does not depend on those before it.
    pub fn restart(&mut self) {
        (self.seen, self.factored, self.has_checkpoint) = (Seen::Nothing, None, false);
    }

    /// For when the run was undone. It is then as it was at the origin, or else it knows nothing.
    pub fn rewind(&mut self) {
        if self.has_checkpoint && self.factored.as_mut().map_or_else(|| self.listing.rewind(), |it| it.rewind()) {
            (self.seen, self.account) = (Seen::Origin, Account::default());
        } else {
            self.restart();
        }
    }

    /// Says that the steps up to a position have changed no embedding of the whole pattern.
    pub fn skip_to(&mut self, position: LogPosition) {
        if self.seen != Seen::Nothing {
            self.seen = Seen::At(position);
        }
    }

    /// Whether it keeps the embeddings of parts. Then the totals of a rule are upper bounds.
    #[inline]
    pub fn is_factored(&self) -> bool {
        self.factored.is_some()
    }

    /// Whether each change makes it search the whole state.
    pub fn is_counting(&self) -> bool {
        !self.is_factored() && !self.listing.method.lists()
    }

    /// Visits the actions that have some weight, with that weight.
    #[inline]
    pub fn for_each_total(&self, mut visit: impl FnMut(Option<ActionId>, f64)) {
        match &self.factored {
            Some(factored) => factored.for_each_total(visit),
            None => self.listing.totals().for_each(|(action, total)| visit(action, total)),
        }
    }

    #[inline]
    pub fn refresh(&mut self, tracked: &mut TrackedState, followed: &Followed) -> Result<(), Diagnostic> {
        let seen = match self.seen {
            Seen::At(seen) => seen,
            Seen::Origin => tracked.origin(),
            Seen::Nothing => return self.build(tracked, followed).inspect_err(|_| self.restart()),
        };
        if seen == tracked.position() {
            return Ok(());
        }
        self.seen = Seen::At(tracked.position());
        self.update(tracked, followed, seen).inspect_err(|_| self.restart())
    }

    fn build(&mut self, tracked: &mut TrackedState, followed: &Followed) -> Result<(), Diagnostic> {
        let TrackedPattern { pattern, tracking: Tracking { footprint, .. }, role } = followed.whole;
        (self.listing.method, self.seen) = (Method::first(pattern), Seen::At(tracked.position()));
        self.account = Account { charged: tracked.steps, since: tracked.steps, ..Account::default() };
        let mut wants_parts =
            tracked.tuning.always_cuts || !self.listing.method.lists() || tracked.is_large() && footprint.reaches_far();
        if !wants_parts && tracked.state.size() >= tracked.tuning.probed {
            let known = self.fans_out_at_first.filter(|_| tracked.is_initial());
            wants_parts = known.map_or_else(|| tracked.fans_out(pattern), Ok)?;
            self.fans_out_at_first = Some(wants_parts).filter(|_| tracked.is_initial()).or(self.fans_out_at_first);
        }
        if !(wants_parts && self.cut(0, tracked, followed)?) {
            self.list(tracked, followed, Effect::Global)?;
        }
        // The order of the embeddings of a predicate decides nothing, so it can take an undoing as it takes a step.
        if tracked.can_rewind() && tracked.is_initial() && matches!(role, Role::Redex(_)) {
            self.factored.as_mut().map_or_else(|| self.listing.checkpoint(), |factored| factored.checkpoint());
            (self.seen, self.has_checkpoint, self.account) = (Seen::Origin, true, Account::default());
        }
        Ok(())
    }

    #[inline]
    fn update(&mut self, tracked: &mut TrackedState, followed: &Followed, seen: LogPosition) -> Result<(), Diagnostic> {
        if self.has_checkpoint && !tracked.can_rewind() {
            self.release();
        }
        let (TrackedPattern { pattern, tracking: Tracking { footprint, .. }, .. }, before) =
            (followed.whole, tracked.work);
        if let Some(factored) = &mut self.factored {
            if !factored.refresh(tracked, pattern, seen)? {
                self.account.cannot_cut = true;
                self.list_instead(Method::first(pattern), tracked, followed)?;
            }
        } else {
            let is_behind = tracked.is_behind(seen, || tracked.candidates(pattern) + self.listing.cells());
            match if is_behind { Effect::Global } else { tracked.effect(footprint, seen) } {
                Effect::None => return Ok(()),
                effect => self.list(tracked, followed, effect)?,
            }
        }
        self.charge(tracked.work - before, tracked, followed)
    }

    #[cold]
    fn release(&mut self) {
        self.has_checkpoint = false;
        self.listing.release();
        self.factored.iter_mut().for_each(|factored| factored.release());
    }

    /// Brings the listing up to date, or if it overflows, moves on to parts or to the next method.
    #[inline]
    fn list(&mut self, tracked: &mut TrackedState, followed: &Followed, mut effect: Effect) -> Result<(), Diagnostic> {
        while !self.listing.update(tracked, &followed.whole, effect)? && !self.cut(0, tracked, followed)? {
            (self.listing.method, effect) = (self.listing.method.next(), Effect::Global);
        }
        Ok(())
    }

    /// Moves on to parts of this depth or more, if there are any that serve.
    #[cold]
    fn cut(&mut self, from: usize, tracked: &mut TrackedState, followed: &Followed) -> Result<bool, Diagnostic> {
        let pattern = followed.whole.pattern;
        let cut = if self.account.cannot_cut { None } else { followed.cuts.choose(from, tracked, &followed.whole)? };
        let Some(cut) = cut else { return Ok(false) };
        let Some(factored) = Factored::new(cut, tracked, pattern)? else {
            self.account.cannot_cut = true;
            return Ok(false);
        };
        self.account.close(!self.is_factored());
        (self.factored, self.listing) = (Some(factored), Listing::new(pattern, Method::List));
        Ok(true)
    }

    #[cold]
    fn list_instead(
        &mut self,
        method: Method,
        tracked: &mut TrackedState,
        followed: &Followed,
    ) -> Result<(), Diagnostic> {
        (self.factored, self.listing.method) = (None, method);
        self.account.close(true);
        self.list(tracked, followed, Effect::Global)
    }

    #[inline]
    fn charge(&mut self, work: usize, tracked: &mut TrackedState, followed: &Followed) -> Result<(), Diagnostic> {
        self.account.charge(work, tracked.steps);
        if self.account.is_overdrawn(tracked.state.size()) { self.change(tracked, followed) } else { Ok(()) }
    }

    /// Tries another way.
    #[cold]
    fn change(&mut self, tracked: &mut TrackedState, followed: &Followed) -> Result<(), Diagnostic> {
        let depth = self.factored.as_ref().map(|factored| factored.depth());
        let is_searching_costly = depth.is_none() || self.account.null_work < self.account.work / 2;
        if is_searching_costly && self.cut(depth.map_or(0, |depth| depth + 1), tracked, followed)? {
            return Ok(());
        } else if depth.is_some() {
            let (pattern, most) = (followed.whole.pattern, 4 * self.account.price(tracked.state.size()));
            let listed = most.min(Method::ListMany.most_cells(&tracked.state) / pattern.bigraph().nodes.len());
            if tracked.has_at_most(pattern, Extent::Whole, listed)? {
                return self.list_instead(Method::ListMany, tracked, followed);
            } else if tracked.has_at_most(pattern, Extent::UpToTwins, most)? {
                return self.list_instead(Method::CountMany, tracked, followed);
            }
            self.account.refusals += 1;
        }
        self.account.close(false);
        Ok(())
    }

    /// Holds an embedding of a rule in proportion to its weight in the action, and gives its instance. `point` is uniform
    /// below the total. `None` is a null step, after which the totals may be others.
    #[inline]
    pub fn pick(
        &mut self,
        tracked: &mut TrackedState,
        followed: &Followed,
        (action, point): (Option<ActionId>, f64),
        random: &mut impl Rng,
        held: &mut HeldEmbedding,
    ) -> Result<Option<InstanceId>, Diagnostic> {
        let Some(factored) = &mut self.factored else {
            return self.listing.pick(tracked, &followed.whole, (action, point), held).map(Some);
        };
        let picked = factored.try_to_pick(tracked, (followed.whole.pattern, action), random, held)?;
        if picked.is_none() {
            // A spatial formula is evaluated in the whole state.
            let work = 1 + if followed.whole.tracking.footprint.is_everything() { tracked.state.size() / 8 } else { 0 };
            self.account.null_work += work;
            self.charge(work, tracked, followed).inspect_err(|_| self.restart())?;
        }
        Ok(picked)
    }
}
