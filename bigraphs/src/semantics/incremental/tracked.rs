//! The state of a run, and searches in it: whole, or only where it was touched.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use super::touch::{Effect, Footprint, LogPosition, Touch, TouchLog, TouchedPlaces};
use super::walk::Walks;
use crate::engine::{Count, Embedding, HeldEmbedding, Mark, Pattern, Query, Reduction, Searcher, Sieve, State};
use crate::semantics::instance::{ActionId, InstanceId};
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::semantics::scan::Scanner;
use crate::structure::{Bigraph, NodeId, Value};
use base::Stop;
use base::source::Diagnostic;

/// No more edits are kept for undoing a run.
const MOST_UNDONE: usize = 1 << 20;

/// A pattern fans out if one place is in so many embeddings in a row, among the first [`PROBED`] that a search finds.
const FAN_OUT: usize = 32;
const PROBED: usize = 1024;

/// How a pattern is followed from step to step. Threads share it.
#[derive(Default)]
pub(super) struct Tracking {
    pub footprint: Footprint,
    /// They are made on first use.
    walks: OnceLock<Option<Walks>>,
}

impl From<Footprint> for Tracking {
    fn from(footprint: Footprint) -> Self {
        Self { footprint, walks: OnceLock::new() }
    }
}

impl Tracking {
    #[inline]
    fn walks(&self, pattern: &Pattern) -> Result<Option<&Walks>, Stop> {
        if let Some(known) = self.walks.get() {
            return Ok(known.as_ref());
        }
        let walks = Walks::new(pattern)?;
        Ok(self.walks.get_or_init(|| walks).as_ref())
    }
}

/// A redex, a predicate's pattern, or a part of either.
#[derive(Clone, Copy)]
pub(super) struct TrackedPattern<'a> {
    pub pattern: &'a Pattern,
    pub tracking: &'a Tracking,
    pub role: Role<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Role<'a> {
    /// Of a first branch, which stands for them all.
    Redex(RuleId),
    /// With the occurrences that one node and edge map makes.
    Predicate(&'a Count),
    /// A condition that reads no variable of its rule, with any values for those.
    Condition(&'a [Value]),
}

/// An embedding, which stands for all that have the same effect.
#[derive(Clone, Copy)]
pub(super) struct Found<'a> {
    pub state: &'a State,
    pub at: Embedding<'a>,
    /// Means nothing for a predicate.
    pub instance: InstanceId,
    pub actions: &'a [ActionId],
    /// The occurrences that it stands for, times the instance's weight.
    pub weight: f64,
    /// Whether the instance is at a deadline.
    pub is_due: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extent {
    Whole,
    /// The whole state, with one twin standing for the others.
    UpToTwins,
    /// The embeddings that the places found by the last [`TrackedState::effect`] disturb.
    Touched,
}

/// The sizes at which the ways of tracking change. They decide only the speed, and which run a seed gives.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// In a state of so many nodes, a pattern is probed before its embeddings are listed.
    pub probed: usize,
    /// In a state of so many nodes, even a search that finds nothing is worth avoiding.
    pub large: usize,
    /// The depths to which patterns may be cut into parts, from the first up to before the second.
    pub depths: (usize, usize),
    /// With more instances, a run forgets them all. It looks after twice as many steps, or more in a large state.
    pub most_instances: usize,
    /// Whether patterns are cut into parts even where they do not fan out.
    pub always_cuts: bool,
}

/// Where the twins of the present state are marked.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Twins {
    Nowhere,
    InPlace,
    InCopy,
}

/// A state, with a log of where it was touched.
pub struct TrackedState<'a> {
    pub(super) shared: &'a Reactions,
    /// It takes the place of `shared` once that has very many instances.
    pub(super) own: Option<Box<Reactions>>,
    pub state: State,
    pub(super) tuning: Tuning,
    /// The steps since the state was replaced.
    pub(super) steps: u64,
    /// Counts the embeddings that searches have met, and whatever else takes about as long.
    pub(super) work: usize,
    pub(super) touched: TouchedPlaces,
    pub(super) finder: Finder,
    touches: TouchLog,
    /// The beginning of the run, for as long as its edits are few enough to be worth undoing.
    start: Option<Mark>,
    /// Whether the run began in the initial state.
    began_at_first: bool,
    twins: Twins,
    /// Marking twins reorders a state. Where that must not happen, they are marked here.
    copy: Option<State>,
}

#[derive(Default)]
pub(super) struct Finder {
    pub scanner: Scanner,
    sieve: Sieve,
    searcher: Searcher,
    held: HeldEmbedding,
}

impl<'a> TrackedState<'a> {
    /// Its state is empty at first.
    pub(super) fn new(reactions: &'a Reactions, touches: TouchLog, tuning: Tuning) -> Self {
        let (state, (touched, finder, start, copy)) = (reactions.state(&Bigraph::default()), Default::default());
        let (twins, (steps, work, began_at_first)) = (Twins::Nowhere, Default::default());
        Self {
            shared: reactions,
            own: None,
            state,
            tuning,
            steps,
            work,
            touched,
            finder,
            touches,
            start,
            began_at_first,
            twins,
            copy,
        }
    }

    /// The rules, with the table of the instances that the present step has. Ids from before the last update may be of
    /// another table.
    #[inline]
    pub fn reactions(&self) -> &Reactions {
        self.own.as_deref().unwrap_or(self.shared)
    }

    /// The end of its log of touches. It moves on whenever the state changes.
    #[inline]
    pub fn position(&self) -> LogPosition {
        self.touches.end()
    }

    /// The position at which the run began.
    #[inline]
    pub(super) fn origin(&self) -> LogPosition {
        self.touches.origin()
    }

    #[inline]
    pub(super) fn is_large(&self) -> bool {
        self.state.size() >= self.tuning.large
    }

    /// Begins a run in a state that the caller has put in place. One from the initial state may be undone later.
    pub(super) fn begin(&mut self, is_initial: bool) {
        self.state.commit();
        self.touches.begin();
        self.start = (is_initial && self.is_large() && !self.state.has_sharing()).then(|| self.state.mark());
        (self.steps, self.began_at_first, self.twins) = (0, is_initial, Twins::Nowhere);
    }

    /// Whether it is the initial state, and no step has been taken.
    pub(super) fn is_initial(&self) -> bool {
        self.began_at_first && self.steps == 0
    }

    #[inline]
    pub(super) fn can_rewind(&self) -> bool {
        self.start.is_some()
    }

    /// Undoes the run and begins another, if it can.
    pub(super) fn rewind(&mut self) -> bool {
        let Some(start) = self.start else { return false };
        self.state.undo_to(start);
        self.touches.begin_again();
        (self.steps, self.twins) = (0, Twins::Nowhere);
        true
    }

    /// Takes in the step that has made the edits since the mark, and tells whether there were any.
    #[inline]
    pub(super) fn commit(&mut self, mark: Mark) -> bool {
        self.steps += 1;
        if self.state.edits_since(mark).is_empty() {
            return false;
        }
        self.touches.note(&self.state, mark);
        self.twins = Twins::Nowhere;
        let most = MOST_UNDONE.min(self.state.size() / 2 + self.tuning.large);
        if self.start.is_none_or(|start| self.state.edits_since(start).len() > most) {
            self.start = None;
            self.state.commit();
        }
        true
    }

    /// The state with its twins marked, which allows [`Reduction::Twins`] until the next edit. It may be a copy, whose
    /// places and wires have the same ids.
    pub(super) fn with_twins(&mut self) -> (&Reactions, &mut State) {
        self.mark_twins(self.start.is_some());
        let state = self.copy.as_mut().filter(|_| self.twins == Twins::InCopy).unwrap_or(&mut self.state);
        (self.own.as_deref().unwrap_or(self.shared), state)
    }

    /// [`Self::reactions`], and the state to edit.
    #[inline]
    pub(super) fn for_editing(&mut self) -> (&Reactions, &mut State) {
        (self.own.as_deref().unwrap_or(self.shared), &mut self.state)
    }

    fn mark_twins(&mut self, keeps_order: bool) {
        match (self.twins, keeps_order) {
            (Twins::InPlace, _) | (Twins::InCopy, true) => {}
            (Twins::Nowhere | Twins::InCopy, false) => {
                self.state.find_linked_twins(self.shared.labels());
                self.twins = Twins::InPlace;
            }
            (Twins::Nowhere, true) => {
                self.copy.iter_mut().for_each(|copy| copy.clone_from(&self.state));
                self.copy.get_or_insert_with(|| self.state.clone()).find_linked_twins(self.shared.labels());
                self.twins = Twins::InCopy;
            }
        }
    }

    #[inline]
    pub(super) fn touches_since(&self, seen: LogPosition) -> Option<&[Touch]> {
        self.touches.since(seen)
    }

    /// Whether reading the touches since `seen` is impossible, or would cost more than a search of so many candidates.
    #[inline]
    pub(super) fn is_behind(&self, seen: LogPosition, candidates: impl FnOnce() -> usize) -> bool {
        self.touches.since(seen).is_none_or(|touches| touches.len() > 256 && touches.len() > 256 + 2 * candidates())
    }

    /// The number of places from which a search of the whole state starts.
    pub(super) fn candidates(&self, pattern: &Pattern) -> usize {
        let nodes = (0..pattern.bigraph().nodes.len()).map(NodeId::new);
        nodes.map(|node| pattern.candidates(node, &self.state).len()).min().unwrap_or(0)
    }

    #[inline]
    pub(super) fn effect(&mut self, footprint: &Footprint, seen: LogPosition) -> Effect {
        self.touches.since(seen).map_or(Effect::Global, |touches| footprint.effect(touches, &mut self.touched))
    }

    /// Whether the steps since `seen` may have made or broken an embedding of the pattern with this footprint.
    #[inline]
    pub fn may_differ(&mut self, footprint: &Footprint, seen: LogPosition) -> bool {
        self.effect(footprint, seen) != Effect::None
    }

    /// Visits each embedding within the extent once. Tells whether `visit` broke off.
    #[inline]
    pub(super) fn search(
        &mut self,
        followed: &TrackedPattern,
        extent: Extent,
        mut visit: impl FnMut(Found) -> ControlFlow<()>,
    ) -> Result<bool, Diagnostic> {
        if extent != Extent::Touched {
            return self.search_whole(followed, extent, &mut visit);
        }
        match followed.tracking.walks(followed.pattern)? {
            Some(walks) => self.walk(followed, walks, visit),
            None => self.search_touched(followed, &mut visit),
        }
    }

    #[inline]
    fn walk(
        &mut self,
        &TrackedPattern { pattern, tracking, role }: &TrackedPattern,
        walks: &Walks,
        mut visit: impl FnMut(Found) -> ControlFlow<()>,
    ) -> Result<bool, Diagnostic> {
        let Self { shared, own, state, touched, finder: Finder { scanner, held, .. }, work, .. } = self;
        let reactions = own.as_deref().unwrap_or(shared);
        let (state, mut flow, mut fault) = (&*state, ControlFlow::Continue(()), None);
        walks.search((pattern, &tracking.footprint), (state, touched, reactions.limits()), |places, wires| {
            *work += 1;
            held.set(state, places, wires);
            let found = Found {
                state,
                at: held.get(),
                instance: InstanceId::default(),
                actions: &[],
                weight: 1.0,
                is_due: false,
            };
            match role {
                Role::Predicate(share) => flow = visit(Found { weight: share.to_f64(), ..found }),
                Role::Condition(_) => flow = visit(found),
                Role::Redex(rule) => {
                    let enabled = scanner.enabled_at(
                        reactions,
                        rule,
                        state,
                        found.at,
                        |_| None,
                        |id, instance| {
                            let (weight, actions) =
                                (instance.weight * instance.share().to_f64(), &instance.actions[..]);
                            flow = visit(Found { instance: id, actions, weight, is_due: instance.is_due, ..found });
                            flow
                        },
                    );
                    if let Err(error) = enabled {
                        (flow, fault) = (ControlFlow::Break(()), Some(error));
                    }
                }
            }
            flow
        })?;
        fault.map_or(Ok(flow.is_break()), Err)
    }

    fn search_touched(
        &mut self,
        &TrackedPattern { pattern, tracking: Tracking { footprint, .. }, role }: &TrackedPattern,
        visit: &mut dyn FnMut(Found) -> ControlFlow<()>,
    ) -> Result<bool, Diagnostic> {
        let Self { shared, own, state, touched, finder, work, .. } = self;
        let reactions = own.as_deref().unwrap_or(shared);
        for (position, &(place, ways)) in touched.places().iter().enumerate() {
            if place.index() >= state.place_bound() || !state.is_alive(place) {
                continue;
            }
            for &anchor in pattern.orbit_representatives()? {
                if !pattern.admits(anchor, state.label(place)) || footprint.ways(anchor) & ways == 0 {
                    continue;
                }
                let query = Query { anchor: Some((anchor, place)), ..Query::new(pattern, Reduction::Pattern) };
                // An embedding that several places disturb is visited from the first of them.
                let visit_new = |found: Found| {
                    let mut images = found.at.images(pattern).0.iter().zip((0..).map(NodeId));
                    let met = images.any(|(&image, node)| footprint.disturbs_before(touched, position, node, image));
                    if met { ControlFlow::Continue(()) } else { visit(found) }
                };
                if finder.run((reactions, state, work), role, query, visit_new)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn search_whole(
        &mut self,
        &TrackedPattern { pattern, role, .. }: &TrackedPattern,
        extent: Extent,
        visit: &mut dyn FnMut(Found) -> ControlFlow<()>,
    ) -> Result<bool, Diagnostic> {
        if !pattern.may_occur(&self.state) {
            return Ok(false);
        } else if self.is_large() {
            self.work += self.candidates(pattern) / 4;
        }
        // What is only observed must not change the run.
        let reduction = self.prepare(extent, !matches!(role, Role::Redex(_)));
        let state = self.copy.as_ref().filter(|_| reduction == Reduction::Twins && self.twins == Twins::InCopy);
        let (state, query) = (state.unwrap_or(&self.state), Query::new(pattern, reduction));
        self.finder.run((self.own.as_deref().unwrap_or(self.shared), state, &mut self.work), role, query, visit)
    }

    fn prepare(&mut self, extent: Extent, keeps_order: bool) -> Reduction {
        if extent != Extent::UpToTwins {
            return Reduction::Pattern;
        }
        self.mark_twins(keeps_order || self.start.is_some());
        self.work += self.state.size() / 4;
        Reduction::Twins
    }

    /// Whether a search of the whole state meets at most so many embeddings, whatever their guards and conditions say.
    pub(super) fn has_at_most(&mut self, pattern: &Pattern, extent: Extent, most: usize) -> Result<bool, Stop> {
        let query = Query::new(pattern, self.prepare(extent, true));
        let state = self.copy.as_ref().filter(|_| query.reduction == Reduction::Twins && self.twins == Twins::InCopy);
        let (state, searcher) = (state.unwrap_or(&self.state), &mut self.finder.searcher);
        searcher.start(state, &query);
        for _ in 0..=most {
            if !searcher.next_embedding(state, &query)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether some place seems to be in many embeddings, so that a step which touches it would disturb them all.
    pub(super) fn fans_out(&mut self, pattern: &Pattern) -> Result<bool, Stop> {
        let (query, searcher) = (Query::new(pattern, Reduction::Pattern), &mut self.finder.searcher);
        let mut runs = smallvec::SmallVec::<[_; 8]>::from_elem((None, 0), pattern.bigraph().nodes.len());
        searcher.start(&self.state, &query);
        for _ in 0..if runs.len() > 1 { PROBED } else { 0 } {
            if !searcher.next_embedding(&self.state, &query)? {
                break;
            }
            for (run, &place) in runs.iter_mut().zip(searcher.embedding().images(pattern).0) {
                *run = (Some(place), if run.0 == Some(place) { run.1 + 1 } else { 1 });
                if run.1 == FAN_OUT {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

impl Finder {
    #[inline]
    fn run(
        &mut self,
        (reactions, state, work): (&Reactions, &State, &mut usize),
        role: Role,
        query: Query,
        mut visit: impl FnMut(Found) -> ControlFlow<()>,
    ) -> Result<bool, Diagnostic> {
        let (share, query) = match role {
            Role::Predicate(share) => (share, query),
            Role::Condition(variables) => (&Count::ONE, Query { variables, ..query }),
            Role::Redex(rule) => {
                let mut flow = ControlFlow::Continue(());
                self.scanner.start(state, &query);
                while flow.is_continue()
                    && let Some((id, instance)) = self.scanner.advance(reactions, rule, state, &query)?
                {
                    let weight = instance.weight * self.scanner.occurrences(instance, state, &query)?.to_f64();
                    let (at, actions, is_due) = (self.scanner.embedding(), &instance.actions[..], instance.is_due);
                    flow = visit(Found { state, at, instance: id, actions, weight, is_due });
                }
                *work += self.scanner.met();
                return Ok(flow.is_break());
            }
        };
        self.sieve.start(state, &query);
        while self.sieve.next_embedding(state, &query)? {
            let (weight, at) = (self.sieve.multiplicity(state, &query)?.times(share).to_f64(), self.sieve.embedding());
            *work += 1;
            if visit(Found { state, at, instance: InstanceId::default(), actions: &[], weight, is_due: false })
                .is_break()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
