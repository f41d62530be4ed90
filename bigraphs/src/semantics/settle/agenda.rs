//! Finds the oldest embedding of a rule again and again, without going through them all each time.
//!
//! The oldest embedding has the oldest node that is in any. So the nodes are tried by age. One that is in no embedding is
//! left *dormant* until an edit wakes the rule near it. If a node is in many embeddings, it is pinned, and the next oldest
//! is found in the same way.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::births::{Age, Birth, Births};
use super::lookout::any_around;
use super::wake::{Extent, Triggers};
use crate::engine::{HeldEmbedding, Mark, NodeLabel, NodeLabelId, PlaceId, Query, Reduction, State};
use crate::semantics::bind::{self, Positions};
use crate::semantics::instance::InstanceId;
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::semantics::scan::Scanner;
use crate::structure::NodeId;
use base::Poll;
use base::source::Diagnostic;

/// So many embeddings, or nodes of a label, are just gone through.
const FEW: usize = 8;

/// Nodes of the redex, with their images.
type Pins = SmallVec<[(NodeId, PlaceId); 4]>;

/// What is left to do for one rule in one settling.
pub(super) struct Agenda {
    triggers: Triggers,
    /// When it was last brought up to date, and the first birth since then.
    seen: Option<(Mark, Birth)>,
    /// Among them are all instances that are enabled.
    instances: BTreeSet<Positions>,
    /// The instance in whose embeddings the dormant nodes are not.
    current: Positions,
    nodes: Queues,
    anchors: Vec<PlaceId>,
}

/// Nodes by age.
#[derive(Default)]
struct Queues {
    /// For each list that was asked for, its nodes that are not dormant, and some that are gone.
    awake: HashMap<NodeLabelId, BTreeSet<Birth>>,
    dormant: Vec<Birth>,
}

/// What every search for one choice needs.
pub(super) struct Inquiry<'a> {
    pub reactions: &'a Reactions,
    pub rule: RuleId,
    pub state: &'a State,
    pub births: &'a Births,
    pub scanner: &'a mut Scanner,
    /// The oldest embedding so far.
    pub held: &'a mut HeldEmbedding,
}

/// The outcome of going through some embeddings.
#[derive(Default)]
struct Sample {
    oldest: Option<(Age, InstanceId)>,
    /// The pins that have an embedding.
    fruitful: Vec<Pins>,
    is_cut_short: bool,
}

impl Agenda {
    pub fn new(reactions: &Reactions, rule: RuleId) -> Self {
        let (seen, instances, current, nodes, anchors) = Default::default();
        Self { triggers: Triggers::new(reactions, rule), seen, instances, current, nodes, anchors }
    }

    /// The oldest embedding of the first instance that is enabled.
    pub fn oldest(&mut self, inquiry: &mut Inquiry) -> Result<Option<InstanceId>, Diagnostic> {
        self.catch_up(inquiry)?;
        let mut poll = Poll::default();
        while let Some(first) = self.instances.first() {
            poll.tick(inquiry.reactions.limits(), 16)?;
            if *first != self.current {
                self.current.clone_from(first);
                self.nodes.wake_all(inquiry);
            }
            if let Some((_, id)) = self.oldest_of_current(inquiry)? {
                return Ok(Some(id));
            }
            self.instances.pop_first();
        }
        Ok(None)
    }

    /// Takes in the edits since it was last asked.
    fn catch_up(&mut self, inquiry: &mut Inquiry) -> Result<(), Diagnostic> {
        let Inquiry { reactions, rule, state, births, .. } = *inquiry;
        self.anchors.clear();
        let extent = match self.seen.replace((state.mark(), births.next())) {
            Some((since, born)) if (births.next() - born) as usize <= state.size() => {
                (born..births.next()).for_each(|birth| self.nodes.wake(birth, state, births));
                self.triggers.wake(state, since, Some(&mut self.anchors))
            }
            _ => {
                self.nodes = Queues::default();
                Extent::Everywhere
            }
        };
        self.anchors.sort_unstable();
        self.anchors.dedup();
        let Self { instances, nodes, anchors, .. } = self;
        let (redex, scanner) = (reactions.rewrite(rule).redex(), &mut *inquiry.scanner);
        let mut add_instances = |query: &Query| {
            scanner.start(state, query);
            while scanner.searcher.next_embedding(state, query)? {
                scanner.searcher.skip_equal_values(redex)?;
                let ids = scanner.instances(reactions, rule, state)?;
                instances.extend(ids.iter().map(|&id| reactions.instance(id).positions.clone()));
            }
            Ok(false)
        };
        match extent {
            Extent::Nowhere => return Ok(()),
            _ if reactions.rule(rule).family.variables.is_empty() => instances.insert(Positions::new()),
            Extent::Around => any_around(redex, state, anchors, add_instances)?,
            Extent::Everywhere => add_instances(&Query::new(redex, Reduction::Pattern))?,
        };
        // Waking them all is the cheaper way once there are more embeddings than dormant nodes.
        let mut effort_left = nodes.dormant.len();
        let is_too_costly = |query: &Query| {
            scanner.start(state, query);
            while effort_left > 0 && scanner.searcher.next_embedding(state, query)? {
                effort_left -= 1;
                scanner.embedding().images(redex).0.iter().for_each(|&it| nodes.wake(births.of(it), state, births));
            }
            Ok(effort_left == 0)
        };
        if extent == Extent::Everywhere || any_around(redex, state, anchors, is_too_costly)? {
            nodes.wake_all(inquiry);
        }
        Ok(())
    }

    fn oldest_of_current(&mut self, inquiry: &mut Inquiry) -> Result<Option<(Age, InstanceId)>, Diagnostic> {
        let Inquiry { reactions, rule, state, births, .. } = *inquiry;
        let redex = reactions.rewrite(rule).redex();
        let variables = bind::values(&reactions.rule(rule).family.variables, &self.current);
        let expected = redex.open_labels().iter().map(|open| open.expect(&variables, reactions.labels()).ok());
        let labels = expected.collect::<Option<Vec<NodeLabel>>>().unwrap_or_default();
        let (wanted, lists) = ((&self.current[..], &labels[..]), Vec::from_iter(redex.lists(&labels)));
        let mut pins = vec![Pins::new()];
        let is_rare = |(&list, any): (&NodeLabelId, NodeLabelId)| list != any && redex.listed(list, state).len() <= FEW;
        if lists.iter().zip(redex.lists(&[])).any(is_rare) || lists.is_empty() {
            let sample = inquiry.sample(wanted, &pins, FEW)?;
            if !sample.is_cut_short {
                return Ok(sample.oldest);
            }
        }
        let (mut from, mut passed, mut patience, mut poll) = (0, 0, FEW, Poll::default());
        loop {
            poll.tick(reactions.limits(), 16)?;
            let is_open = |node: NodeId, pins: &Pins| pins.iter().all(|pin| pin.0 != node);
            let nodes = || lists.iter().zip((0..).map(NodeId));
            let open_lists = nodes().filter(|&(_, node)| pins.iter().any(|pins| is_open(node, pins)));
            let next = open_lists
                .filter_map(|(&list, _)| self.nodes.next((list, redex.listed(list, state)), from, state, births))
                .min();
            let is_first = pins[0].is_empty();
            let Some((birth, place)) = next else {
                return Ok(if is_first { None } else { inquiry.sample(wanted, &pins, usize::MAX)?.oldest });
            };
            from = birth + 1;
            let mut more = Vec::new();
            for (_, node) in nodes().filter(|(list, _)| state.label(place).is_listed_in(**list)) {
                let with_it = |pins: &Pins| pins.iter().copied().chain([(node, place)]).collect();
                more.extend(pins.iter().filter(|pins| is_open(node, pins)).map(with_it));
            }
            let mut sample = inquiry.sample(wanted, &more, FEW)?;
            if sample.oldest.is_some() {
                pins = std::mem::take(&mut sample.fruitful);
            } else if is_first {
                self.nodes.put_to_sleep(birth, state.label(place));
                continue;
            } else if passed < patience {
                passed += 1;
                continue;
            } else {
                // Going through the embeddings may be shorter than going through the nodes, so each gets equal effort.
                patience *= 4;
                sample = inquiry.sample(wanted, &pins, patience)?;
            }
            if !sample.is_cut_short {
                return Ok(sample.oldest);
            }
        }
    }
}

impl Inquiry<'_> {
    /// Goes through up to `most` embeddings for each of some pins. They are those of one instance, which has these labels.
    fn sample(
        &mut self,
        (positions, labels): (&[u64], &[NodeLabel]),
        pins: &[Pins],
        most: usize,
    ) -> Result<Sample, Diagnostic> {
        let Self { reactions, rule, state, births, .. } = *self;
        let (redex, mut sample) = (reactions.rewrite(rule).redex(), Sample::default());
        for pins in pins {
            let query = Query { labels, anchor: pins.first().copied(), ..Query::new(redex, Reduction::Links) };
            let mut found = 0;
            self.scanner.start(state, &query);
            self.scanner.searcher.pin(pins.get(1..).unwrap_or_default());
            while found <= most && self.scanner.searcher.next_embedding(state, &query)? {
                let Some(id) = self.scanner.first_enabled(reactions, rule, state, |it| *it.positions == *positions)?
                else {
                    continue;
                };
                found += 1;
                let age = births.age(self.scanner.embedding().images(redex).0);
                if sample.oldest.as_ref().is_none_or(|oldest| age < oldest.0) {
                    sample.oldest = Some((age, id));
                    self.held.hold(redex, self.scanner.embedding());
                }
            }
            sample.is_cut_short |= found > most;
            sample.fruitful.extend((found > 0).then(|| pins.clone()));
        }
        Ok(sample)
    }
}

impl Queues {
    /// The oldest node of a list that is not dormant, from a birth on.
    fn next(
        &mut self,
        (list, places): (NodeLabelId, &[PlaceId]),
        from: Birth,
        state: &State,
        births: &Births,
    ) -> Option<(Birth, PlaceId)> {
        let all = || places.iter().map(|&place| births.of(place)).collect();
        let queue = self.awake.entry(list).or_insert_with(all);
        loop {
            let birth = *queue.range(from..).next()?;
            match births.node(birth, state) {
                Some(place) => return Some((birth, place)),
                None => queue.remove(&birth),
            };
        }
    }

    fn each_queue(&mut self, label: NodeLabel, mut change: impl FnMut(&mut BTreeSet<Birth>) -> bool) {
        for list in [label.id, NodeLabelId(label.control.0)] {
            self.awake.get_mut(&list).map(&mut change);
        }
    }

    fn put_to_sleep(&mut self, birth: Birth, label: NodeLabel) {
        self.each_queue(label, |queue| queue.remove(&birth));
        self.dormant.push(birth);
    }

    fn wake(&mut self, birth: Birth, state: &State, births: &Births) {
        if let Some(place) = births.node(birth, state) {
            self.each_queue(state.label(place), |queue| queue.insert(birth));
        }
    }

    fn wake_all(&mut self, inquiry: &Inquiry) {
        while let Some(birth) = self.dormant.pop() {
            self.wake(birth, inquiry.state, inquiry.births);
        }
    }
}
