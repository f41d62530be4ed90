//! The embeddings of the parts of a pattern, with the weight of all their tuples, and a draw among those.
//!
//! This is how Kappa is simulated (Danos, Feret, Fontana and Krivine, 2007), with sums over parents, names and values. A
//! step changes a few embeddings of parts, and the sums on their way to the root.

use std::ops::ControlFlow;

use hashbrown::HashMap;
use rand::Rng;
use smallvec::{SmallVec, smallvec};

use super::bags::Bags;
use super::factoring::{Clashes, Factor, Factoring, LookUp, Owner, Part, Reading};
use super::listing::Method;
use super::match_index::MatchIndex;
use super::touch::{Effect, LogPosition};
use super::tracked::{Extent, Found, Role, TrackedPattern, TrackedState};
use crate::engine::{Count, NodeLabels, PlaceId, State, WireId};
use crate::structure::Value;
use base::source::Diagnostic;

pub(super) struct Tuples {
    /// By part.
    indices: Vec<MatchIndex>,
    sums: Sums,
    /// The weight of the pairs that have a place in common, if that is wanted.
    clashes: Option<f64>,
    /// With more keys, it is time to begin afresh without those that are no longer in use.
    most_keys: usize,
}

struct Sums {
    /// By part.
    stocks: Vec<Stock>,
    /// By join, its entries.
    entries: Vec<Bags>,
    keys: Keys,
    /// Bags whose totals have changed, and whose owners have not been weighed since.
    pending: Vec<(Owner, u32)>,
}

/// The embeddings of a part, by their slots.
struct Stock {
    bags: Bags,
    /// The weight apart from the contents.
    weights: Vec<f64>,
    /// For each slot its own bag, and then that of each content.
    homes: Vec<u32>,
    stride: usize,
}

type Key = SmallVec<[u32; 4]>;

struct Keys {
    tables: Vec<Table>,
    count: usize,
    values: HashMap<Value, u32>,
}

#[derive(Default)]
struct Table {
    numbers: HashMap<Key, u32>,
    keys: Vec<Key>,
    /// The number that was last looked up. In a soup there is no other.
    last: u32,
    /// How many keys it had at the checkpoint.
    kept: usize,
}

/// The images of the nodes and links of the whole pattern.
#[derive(Default)]
pub(super) struct Tuple {
    pub places: Vec<PlaceId>,
    pub wires: Vec<WireId>,
}

impl Tuples {
    /// With `is_exact`, the total leaves out the tuples that clash, unless those are [`Clashes::Possible`].
    pub fn new(factoring: &Factoring, is_exact: bool) -> Self {
        let stock = |part: &Part| {
            let (bags, stride) = (Bags::new(part.is_uniform), 1 + part.contents.len());
            Stock { bags, weights: Vec::new(), homes: Vec::new(), stride }
        };
        let tables = (0..factoring.tables).map(|_| Table::default()).collect();
        let sums = Sums {
            stocks: factoring.parts.iter().map(stock).collect(),
            entries: factoring.joins.iter().map(|_| Bags::new(false)).collect(),
            keys: Keys { tables, count: 0, values: HashMap::new() },
            pending: Vec::new(),
        };
        let indices = factoring.parts.iter().map(|part| MatchIndex::new(&part.pattern)).collect();
        Self { indices, sums, clashes: (is_exact && factoring.clashes == Clashes::OfPair).then_some(0.0), most_keys: 0 }
    }

    /// The weight of the tuples, in each of which the embeddings of equal parts are a set.
    #[inline]
    pub fn total(&self, factoring: &Factoring) -> f64 {
        self.sums.product(factoring, factoring.roots.iter().map(|&root| (root, 0))) - self.clashes.unwrap_or(0.0)
    }

    /// Whether new ones would be made sooner than these are brought up to date.
    #[inline]
    pub fn are_stale(&self, factoring: &Factoring, tracked: &TrackedState, seen: LogPosition) -> bool {
        let size = |(part, index): (&Part, &MatchIndex)| tracked.candidates(&part.pattern) + index.cells();
        self.sums.keys.count > self.most_keys
            || tracked.is_behind(seen, || factoring.parts.iter().zip(&self.indices).map(size).sum())
    }

    /// Takes in the touches since `seen`, or without it, fills new ones. `weigh` gives a factor for the embedding of a
    /// part, by its number. False if some part has too many embeddings.
    #[inline]
    pub fn update(
        &mut self,
        factoring: &Factoring,
        tracked: &mut TrackedState,
        seen: Option<LogPosition>,
        mut weigh: impl FnMut(usize, &State, &[PlaceId]) -> f64,
    ) -> Result<bool, Diagnostic> {
        let (most, labels) = (Method::List.most_cells(&tracked.state), &**tracked.shared.labels());
        for (at, part) in factoring.parts.iter().enumerate() {
            let extent = match seen.map(|seen| tracked.effect(&part.tracking.footprint, seen)) {
                Some(Effect::None) => continue,
                Some(Effect::Local) => Extent::Touched,
                Some(Effect::Global) | None => Extent::Whole,
            };
            let Self { indices, sums, clashes, .. } = self;
            let (before, [index, after @ ..]) = indices.split_at_mut(at) else { break };
            // Of a pair, this is the other part, unless the two are equal.
            let other = before.first().map(|other| (0, other)).or(after.first().map(|other| (1, other)));
            if extent == Extent::Touched {
                index.remove(&part.tracking.footprint, &tracked.touched, |index, slot| {
                    let (bag, weight) = (sums.stocks[at].home(slot), sums.stocks[at].weights[slot]);
                    if let Some(clashes) = clashes {
                        *clashes -= weight * sums.overlap(other.unwrap_or((at, index)), index.get(slot).0, bag);
                    }
                    sums.stocks[at].bags.set(bag, slot as u32, 0.0);
                    sums.note(part.owner, bag);
                });
            }
            let (mut stop, role) = (None, Role::Predicate(&Count::ONE));
            let followed = TrackedPattern { pattern: &part.pattern, tracking: &part.tracking, role };
            let has_broken_off =
                tracked.search(&followed, extent, |Found { state, at: found, mut weight, .. }| {
                    let images @ (places, wires) = found.images(&part.pattern);
                    if factoring.counts_name_maps && part.has_open_names {
                        let maps = part.pattern.name_maps(state, found);
                        weight *= maps.inspect_err(|&error| stop = Some(error)).map_or(0.0, |maps| maps.to_f64());
                    }
                    weight *= weigh(at, state, places);
                    if weight > 0.0 {
                        let mut number = |before, look_up| sums.keys.number(before, look_up, (state, labels), images);
                        let mut homes: Key = smallvec![part.route.iter().fold(0, &mut number)];
                        part.contents.iter().for_each(|content| homes.push(number(0, &content.look_up)));
                        if let Some(clashes) = clashes {
                            *clashes += weight * sums.overlap(other.unwrap_or((at, index)), places, homes[0]);
                        }
                        let slot = index.insert(places, wires);
                        sums.stocks[at].record(slot, weight, &homes);
                        sums.weigh(factoring, at, slot);
                    }
                    if stop.is_some() || index.cells() > most {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                })?;
            if has_broken_off {
                return stop.map_or(Ok(false), |stop| Err(stop.into()));
            }
        }
        self.propagate(factoring, &mut tracked.work);
        if seen.is_none() {
            self.most_keys = 256 + 2 * (self.sums.keys.count + tracked.state.size());
        }
        Ok(true)
    }

    #[inline]
    fn propagate(&mut self, factoring: &Factoring, work: &mut usize) {
        let Self { indices, sums, .. } = self;
        while let Some((owner, bag)) = sums.pending.pop() {
            match owner {
                Owner::Root => {}
                Owner::Join(at) => {
                    let join = &factoring.joins[at];
                    let weight = sums.product(factoring, join.members.iter().map(|&member| (member, bag)));
                    let home = sums.keys.tables[join.table].keys[bag as usize][0];
                    sums.entries[at].set(home, bag, weight);
                    sums.note(join.owner, home);
                }
                Owner::Part(at, position) => {
                    let table = factoring.parts[at].contents[position].look_up.table;
                    for slot in indices[at].slots_at(PlaceId(sums.keys.tables[table].keys[bag as usize][1])) {
                        *work += 1;
                        if sums.stocks[at].contents(slot)[position] == bag {
                            sums.weigh(factoring, at, slot);
                        }
                    }
                }
            }
        }
    }

    /// Draws a tuple in proportion to its weight, and shows `visit` the number and the embedding of each part. The total
    /// must be above zero.
    #[inline]
    pub fn draw(
        &self,
        factoring: &Factoring,
        random: &mut impl Rng,
        tuple: &mut Tuple,
        mut visit: impl FnMut(usize, &[PlaceId]),
    ) {
        factoring.roots.iter().for_each(|&root| self.draw_from(factoring, (root, 0), random, tuple, &mut visit));
    }

    fn draw_from(
        &self,
        factoring: &Factoring,
        (factor, bag): (Factor, u32),
        random: &mut impl Rng,
        tuple: &mut Tuple,
        visit: &mut impl FnMut(usize, &[PlaceId]),
    ) {
        let at = match factor {
            Factor::Part(at) => at,
            Factor::Join(at) => {
                let (entry, members) = (self.sums.entries[at].draw(bag, random), &factoring.joins[at].members);
                return members.iter().for_each(|&it| self.draw_from(factoring, (it, entry), random, tuple, visit));
            }
        };
        let (part, stock, mut taken) = (&factoring.parts[at], &self.sums.stocks[at], Key::new());
        while let Some(copy) = part.copies.get(taken.len()) {
            let slot = stock.bags.draw(bag, random);
            if taken.contains(&slot) {
                continue;
            }
            taken.push(slot);
            let (places, wires) = self.indices[at].get(slot as usize);
            copy.nodes.iter().zip(places).for_each(|(node, &place)| tuple.places[node.index()] = place);
            copy.links.iter().zip(wires).for_each(|(link, &wire)| tuple.wires[link.index()] = wire);
            visit(at, places);
            for (position, content) in part.contents.iter().enumerate() {
                let bag = stock.contents(slot as usize)[position];
                self.draw_from(factoring, (content.factor, bag), random, tuple, visit);
            }
        }
    }

    /// Allows [`Self::rewind`] to this moment, just after they were filled.
    pub fn checkpoint(&mut self) {
        self.indices.iter_mut().for_each(MatchIndex::checkpoint);
        self.sums.all_bags().for_each(|bags| bags.checkpoint(true));
        self.sums.keys.tables.iter_mut().for_each(|table| table.kept = table.keys.len());
    }

    /// Drops the checkpoint.
    pub fn release(&mut self) {
        self.indices.iter_mut().for_each(MatchIndex::release);
        self.sums.all_bags().for_each(|bags| bags.checkpoint(false));
    }

    /// Goes back to the checkpoint, which there must be. The total must not be an exact one.
    pub fn rewind(&mut self) {
        self.indices.iter_mut().for_each(MatchIndex::rewind);
        self.sums.all_bags().for_each(Bags::rewind);
        let Keys { tables, count, .. } = &mut self.sums.keys;
        for Table { numbers, keys, kept, .. } in tables {
            *count -= keys.len() - *kept;
            keys.drain(*kept..).for_each(|key| _ = numbers.remove(&key));
        }
    }
}

impl Sums {
    fn all_bags(&mut self) -> impl Iterator<Item = &mut Bags> {
        self.stocks.iter_mut().map(|stock| &mut stock.bags).chain(&mut self.entries)
    }

    /// The product of the totals of some bags. It is zero if one of them is, even if another has overflowed.
    #[inline]
    fn product(&self, factoring: &Factoring, bags: impl Iterator<Item = (Factor, u32)>) -> f64 {
        let mut product = 1.0;
        for (factor, bag) in bags {
            let total = match factor {
                Factor::Part(at) => self.stocks[at].bags.total(bag, factoring.parts[at].copies.len()),
                Factor::Join(at) => self.entries[at].total(bag, 1),
            };
            if total == 0.0 {
                return 0.0;
            }
            product *= total;
        }
        product
    }

    /// Gives an embedding of a part its weight with its contents.
    #[inline]
    fn weigh(&mut self, factoring: &Factoring, at: usize, slot: usize) {
        let (part, stock) = (&factoring.parts[at], &self.stocks[at]);
        let (mut weight, bag) = (stock.weights[slot], stock.home(slot));
        if !part.contents.is_empty() {
            let factors = part.contents.iter().map(|content| content.factor);
            weight *= self.product(factoring, factors.zip(stock.contents(slot).iter().copied()));
        }
        self.stocks[at].bags.set(bag, slot as u32, weight);
        self.note(part.owner, bag);
    }

    #[inline]
    fn note(&mut self, owner: Owner, bag: u32) {
        if owner != Owner::Root && self.pending.last() != Some(&(owner, bag)) {
            self.pending.push((owner, bag));
        }
    }

    /// The weight of the embeddings in a bag of a part that have one of these places.
    fn overlap(&self, (at, index): (usize, &MatchIndex), places: &[PlaceId], bag: u32) -> f64 {
        let mut slots = SmallVec::<[usize; 8]>::from_iter(places.iter().flat_map(|&place| index.slots_at(place)));
        slots.sort_unstable();
        slots.dedup();
        let stock = &self.stocks[at];
        slots.into_iter().filter(|&slot| stock.home(slot) == bag).map(|slot| stock.weights[slot]).sum()
    }
}

impl Stock {
    #[inline]
    fn home(&self, slot: usize) -> u32 {
        self.homes[slot * self.stride]
    }

    #[inline]
    fn contents(&self, slot: usize) -> &[u32] {
        &self.homes[slot * self.stride + 1..(slot + 1) * self.stride]
    }

    #[inline]
    fn record(&mut self, slot: usize, weight: f64, homes: &[u32]) {
        if slot == self.weights.len() {
            self.weights.push(weight);
            self.homes.extend(homes);
        } else {
            self.weights[slot] = weight;
            self.homes[slot * self.stride..].iter_mut().zip(homes).for_each(|(own, &home)| *own = home);
        }
    }
}

impl Keys {
    /// Makes a look-up for the embedding of a part. The one before it gave `before`.
    #[inline]
    fn number(
        &mut self,
        before: u32,
        look_up: &LookUp,
        (state, labels): (&State, &NodeLabels),
        (places, wires): (&[PlaceId], &[WireId]),
    ) -> u32 {
        let mut key: Key = smallvec![before];
        for &reading in &look_up.readings {
            key.push(match reading {
                Reading::Place(node) => places[node.index()].0,
                Reading::Parent(node) => state.parent(places[node.index()]).unwrap_or_default().0,
                Reading::Wire(link) => wires[link.index()].0,
                Reading::Value(node, position) => {
                    let (value, next) =
                        (&labels.values(state.label(places[node.index()]))[position], self.values.len());
                    *self.values.entry(value.simplest()).or_insert(next as u32)
                }
            });
        }
        let Table { numbers, keys, last, .. } = &mut self.tables[look_up.table];
        if keys.get(*last as usize).is_none_or(|known| !known.iter().eq(&key)) {
            *last = *numbers.entry(key).or_insert_with_key(|key| {
                keys.push(key.clone());
                self.count += 1;
                keys.len() as u32 - 1
            });
        }
        *last
    }
}
