//! For a model of many rules: which of them a step may have changed, and the weights of all of them in a tree.
//!
//! A rule that needs a label which the state lacks waits for just that label. Any other waits for the touches of its
//! footprint. So a step costs nothing for the rules that it does not concern.

use std::cmp::Reverse;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::sum_tree::SumTree;
use super::touch::{Footprint, ITSELF, Touch, Ways};
use super::tracked::TrackedState;
use crate::engine::{NodeLabelId, Pattern, State};
use crate::semantics::priority::{Class, RuleId};
use crate::semantics::reactions::Reactions;
use crate::structure::NodeId;
use base::source::Diagnostic;

/// What a rule can wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Event {
    /// The list may have gained a node.
    Arrival(NodeLabelId),
    /// A node of the list was touched in this one way.
    Touch(NodeLabelId, Ways),
    /// A node of the list, or one below it, was touched.
    Within(NodeLabelId),
    Step,
}

/// What concerns each rule. Threads share it.
pub(super) struct Interests {
    /// By rule.
    events: Vec<SmallVec<[Event; 3]>>,
    /// By list, how many nodes of redexes have it.
    mentions: HashMap<NodeLabelId, usize>,
    pub looks_within: bool,
}

fn nodes(pattern: &Pattern) -> impl Iterator<Item = NodeId> + use<> {
    (0..pattern.bigraph().nodes.len()).map(NodeId::new)
}

fn touches(list: NodeLabelId, ways: Ways) -> impl Iterator<Item = Event> {
    (0..Ways::BITS).map(|bit| 1 << bit).filter(move |way| ways & way != 0).map(move |way| Event::Touch(list, way))
}

impl Interests {
    /// `footprints` is by rule.
    pub fn new(reactions: &Reactions, footprints: &[Footprint]) -> Self {
        let (redex, mut mentions) = (|rule| reactions.rewrite(RuleId::new(rule)).redex(), HashMap::new());
        for pattern in (0..footprints.len()).map(redex) {
            nodes(pattern).for_each(|node| *mentions.entry(pattern.list(node)).or_insert(0) += 1);
        }
        let events = |(rule, footprint): (usize, &Footprint)| {
            if footprint.is_everything() || reactions.is_instantaneous(RuleId::new(rule)) {
                return SmallVec::from_slice(&[Event::Step]);
            }
            let (pattern, mut events) = (redex(rule), SmallVec::new());
            for node in nodes(pattern) {
                // Of thousands of rules such as `Room(7).Dirty`, a touch of one `Dirty` concerns just that of its room.
                let upwards =
                    std::iter::successors(Some(node), |it| pattern.bigraph().nodes[it.index()].parents[0].node());
                let rarest = upwards.take(8).min_by_key(|&it| mentions[&pattern.list(it)]).unwrap_or(node);
                if mentions[&pattern.list(node)] > 8 * mentions[&pattern.list(rarest)] {
                    events.push(Event::Within(pattern.list(rarest)));
                } else {
                    events.extend(touches(pattern.list(node), footprint.ways(node)));
                }
            }
            events.extend(footprint.further_reads().flat_map(|read| touches(read.list, read.ways)));
            events
        };
        let events: Vec<SmallVec<_>> = footprints.iter().enumerate().map(events).collect();
        Self { looks_within: events.iter().flatten().any(|it| matches!(it, Event::Within(_))), events, mentions }
    }

    /// Whether each touch that concerns a part of the redex wakes the rule, even where there is no whole redex.
    pub fn covers_parts(&self, rule: RuleId) -> bool {
        !self.events[rule.index()].iter().any(|event| matches!(event, Event::Within(_)))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    /// It is on the list of its class.
    Pending,
    /// The state has no node of this list, which it needs.
    Asleep(NodeLabelId),
    /// Its weight is up to date.
    Awake,
}

/// What the agenda has of the totals of a rule.
#[derive(Clone, Copy, Default)]
pub(super) struct Standing {
    /// That of all its actions.
    pub weight: f64,
    /// Whether it is known to be enabled, as it is not if the weight is a bound.
    pub is_certain: bool,
}

#[derive(Default)]
struct ClassAgenda {
    first: usize,
    pending: Vec<RuleId>,
    /// By rule, from the first on.
    weights: SumTree,
    /// How many of its rules are known to be enabled.
    certain: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    status: Status,
    is_certain: bool,
    is_in_changed: bool,
    is_in_known: bool,
}

pub(super) struct Agenda<'a> {
    pub interests: &'a Interests,
    reactions: &'a Reactions,
    classes: Vec<ClassAgenda>,
    /// By rule.
    entries: Vec<Entry>,
    /// A rule may stay here for an event that no longer concerns it.
    waiting: HashMap<Event, Vec<RuleId>>,
    registered: HashSet<(Event, RuleId)>,
    /// The rules that this run has changed.
    changed: Vec<RuleId>,
    /// The rules that have been awake since the state was last replaced.
    known: Vec<RuleId>,
}

impl<'a> Agenda<'a> {
    pub fn new(reactions: &'a Reactions, interests: &'a Interests) -> Self {
        let class = |class: &Class| {
            let pending = Vec::from_iter(class.rules().filter(|_| !class.instantaneous));
            ClassAgenda { first: pending.first().map_or(0, |first| first.index()), pending, ..ClassAgenda::default() }
        };
        let classes = reactions.priorities().classes().iter().map(class).collect();
        let entry = Entry { status: Status::Pending, is_certain: false, is_in_changed: false, is_in_known: false };
        let (entries, (waiting, registered, changed, known)) =
            (vec![entry; reactions.rule_count()], Default::default());
        Self { interests, reactions, classes, entries, waiting, registered, changed, known }
    }

    /// The state was replaced. This visits each rule that may know anything of an earlier one.
    pub fn replace(&mut self, state: &State, mut visit: impl FnMut(RuleId)) {
        self.changed.drain(..).for_each(|rule| self.entries[rule.index()].is_in_changed = false);
        while let Some(rule) = self.known.pop() {
            self.entries[rule.index()].is_in_known = false;
            self.schedule(rule);
            visit(rule);
        }
        self.note_arrivals(state);
    }

    /// The run was undone. This visits each rule that it has changed.
    pub fn rewind(&mut self, mut visit: impl FnMut(RuleId)) {
        while let Some(rule) = self.changed.pop() {
            self.entries[rule.index()].is_in_changed = false;
            self.schedule(rule);
            visit(rule);
        }
    }

    /// Takes in a step, with its touches unless those are unknown. It visits each rule that was up to date until then.
    #[inline]
    pub fn note(&mut self, state: &State, step: Option<&[Touch]>, mut visit: impl FnMut(RuleId)) {
        self.announce(Event::Step, &mut visit);
        let Some(step) = step else { return self.note_arrivals(state) };
        for touch in step.iter().filter(|touch| touch.ways != 0) {
            for list in lists(touch.label, touch.control.0) {
                touches(list, touch.ways).for_each(|event| self.announce(event, &mut visit));
                if touch.ways & ITSELF != 0 {
                    self.announce(Event::Arrival(list), &mut visit);
                }
            }
            if self.interests.looks_within {
                let above = std::iter::successors(state.parent(touch.place), |&place| state.parent(place));
                let labels = above.map(|place| state.label(place)).map(|label| (label.id, label.control));
                for (label, control) in labels.chain([(touch.label, touch.control)]) {
                    lists(label, control.0).for_each(|list| self.announce(Event::Within(list), &mut visit));
                }
            }
        }
    }

    fn note_arrivals(&mut self, state: &State) {
        for label in state.nodes().map(|node| state.label(node)) {
            lists(label.id, label.control.0).for_each(|list| self.announce(Event::Arrival(list), &mut |_| ()));
        }
    }

    #[inline]
    fn announce(&mut self, event: Event, visit: &mut impl FnMut(RuleId)) {
        for rule in self.waiting.remove(&event).into_iter().flatten() {
            self.registered.remove(&(event, rule));
            match (self.entries[rule.index()].status, event) {
                (Status::Asleep(wanted), Event::Arrival(list)) if wanted == list => self.schedule(rule),
                (Status::Awake, Event::Touch(..) | Event::Within(_) | Event::Step) => {
                    self.schedule(rule);
                    self.mark_changed(rule);
                    visit(rule);
                }
                _ => {}
            }
        }
    }

    fn schedule(&mut self, rule: RuleId) {
        if std::mem::replace(&mut self.entries[rule.index()].status, Status::Pending) != Status::Pending {
            self.classes[self.reactions.class_of(rule)].pending.push(rule);
        }
    }

    /// Brings a class up to date. `refresh` does so for a rule whose labels are all in the state.
    #[inline]
    pub fn refresh(
        &mut self,
        class: usize,
        tracked: &mut TrackedState,
        mut refresh: impl FnMut(RuleId, &mut TrackedState) -> Result<Standing, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.classes[class].pending.sort_unstable_by_key(|&rule| Reverse(rule));
        while let Some(&rule) = self.classes[class].pending.last() {
            if !tracked.is_initial() {
                self.mark_changed(rule);
            }
            let (pattern, interests) = (self.reactions.rewrite(rule).redex(), self.interests);
            let missing = nodes(pattern).filter(|&node| pattern.candidates(node, &tracked.state).is_empty());
            if let Some(list) = missing.map(|node| pattern.list(node)).min_by_key(|list| interests.mentions[list]) {
                self.set(rule, Standing::default());
                self.register(Event::Arrival(list), rule);
                self.entries[rule.index()].status = Status::Asleep(list);
            } else {
                let is_new = !std::mem::replace(&mut self.entries[rule.index()].is_in_known, true);
                self.known.extend(is_new.then_some(rule));
                self.set(rule, refresh(rule, tracked)?);
                interests.events[rule.index()].iter().for_each(|&event| self.register(event, rule));
                self.entries[rule.index()].status = Status::Awake;
            }
            self.classes[class].pending.pop();
        }
        Ok(())
    }

    fn register(&mut self, event: Event, rule: RuleId) {
        if self.registered.insert((event, rule)) {
            self.waiting.entry(event).or_default().push(rule);
        }
    }

    pub fn set(&mut self, rule: RuleId, Standing { weight, is_certain }: Standing) {
        let (class, entry) = (&mut self.classes[self.reactions.class_of(rule)], &mut self.entries[rule.index()]);
        class.certain = class.certain + usize::from(is_certain) - usize::from(entry.is_certain);
        entry.is_certain = is_certain;
        if class.weights.get(rule.index() - class.first) != weight {
            class.weights.set(rule.index() - class.first, weight);
        }
    }

    /// Says that the run has changed what is known of a rule.
    pub fn mark_changed(&mut self, rule: RuleId) {
        let entry = &mut self.entries[rule.index()];
        self.changed.extend((!std::mem::replace(&mut entry.is_in_changed, true)).then_some(rule));
    }

    pub fn total(&self, class: usize) -> f64 {
        self.classes[class].weights.total()
    }

    pub fn has_certain(&self, class: usize) -> bool {
        self.classes[class].certain > 0
    }

    /// The rule at which the running sum of the weights passes `point`, and how far into it the point lies.
    pub fn find(&self, class: usize, point: f64) -> (RuleId, f64) {
        let (leaf, point) = self.classes[class].weights.find(point);
        (RuleId::new(self.classes[class].first + leaf), point)
    }

    /// The rules of a class that have some weight, in order.
    pub fn weighted(&self, class: usize) -> impl Iterator<Item = RuleId> {
        let class = &self.classes[class];
        class.weights.weighted().map(|leaf| RuleId::new(class.first + leaf))
    }
}

/// The lists that have a node with this label.
#[inline]
fn lists(label: NodeLabelId, control: u32) -> impl Iterator<Item = NodeLabelId> {
    std::iter::once(label).chain((label.0 != control).then_some(NodeLabelId(control)))
}
