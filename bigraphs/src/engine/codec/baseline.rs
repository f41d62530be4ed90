//! The baselines of a frame's slots.

use super::buckets::Buckets;
use super::bytes::KeyReader;
use super::decode::PieceDecoder;
use super::frame::{Baseline, Frame};
use super::least::Transplanted;
use super::piece::PieceEncoder;
use super::scenery::Scenery;
use super::view::{Plain, View};
use crate::engine::{PlaceId, State};

/// Another view, without contents.
struct Emptied<V>(V);

impl<V: View> View for Emptied<V> {
    fn content<'a>(&'a self, _: &Frame, _: &'a State, _: PlaceId) -> &'a [PlaceId] {
        &[]
    }

    fn slot(&self, slot: PlaceId) -> PlaceId {
        self.0.slot(slot)
    }
}

/// Finds the piece that most slots of an orbit have, if there is one, by Boyer and Moore's vote.
#[derive(Clone, Default)]
struct Vote {
    leader: Option<PlaceId>,
    /// The leader's piece, as it would be in the orbit's representative.
    bytes: Vec<u8>,
    lead: usize,
    is_contested: bool,
}

impl Frame {
    pub(super) fn record_baselines(&mut self) {
        let (mut encoder, mut bytes, mut slots) = (PieceEncoder::default(), Vec::new(), Vec::new());
        let (mut baselines, buckets) =
            (vec![Baseline::default(); self.roles.places.len()], Buckets::of(self, &self.base));
        encoder.begin(&self.base);
        for slot in self.roles.slots() {
            let starts = (bytes.len() as u32, slots.len() as u32);
            let members = encoder.encode_as(self, &self.base, &buckets, slot, &mut bytes);
            slots.extend(members);
            let baseline = Baseline { bytes: starts.0..bytes.len() as u32, slots: starts.1..slots.len() as u32 };
            members.iter().for_each(|member| baselines[member.index()] = baseline.clone());
        }
        (self.baselines, self.baseline_bytes, self.baseline_slots) = (baselines, bytes, slots);
    }

    /// Changes the base so that the scenery's automorphisms keep it. Otherwise a piece that a key leaves out could have an
    /// image that it must list. The slots of an orbit get one label and content, and no content has a link to the scenery.
    pub(super) fn symmetrise(&mut self, scenery: &Scenery) {
        self.record_baselines();
        let orbit = |slot| scenery.slot_vertex(slot).map(|vertex| PlaceId(scenery.representative(vertex)));
        let is_tied = self.tied_slots(scenery);
        let (mut encoder, mut bytes) = (PieceEncoder::default(), Vec::new());
        let mut write = |model: PlaceId, slot: PlaceId, out: &mut Vec<u8>| {
            encoder.begin(&self.base);
            match is_tied[model.index()] {
                true => encoder.encode_as(self, &self.base, &Emptied(Transplanted(slot)), model, out),
                false => encoder.encode_as(self, &self.base, &Transplanted(slot), model, out),
            };
        };
        let mut votes = hashbrown::HashMap::<PlaceId, Vote>::new();
        for (slot, orbit) in self.roles.slots().filter_map(|slot| Some((slot, orbit(slot)?))) {
            let vote = votes.entry(orbit).or_default();
            bytes.clear();
            write(slot, orbit, &mut bytes);
            vote.is_contested |= vote.leader.is_some() && vote.bytes != bytes;
            if vote.lead == 0 {
                (vote.leader, vote.bytes) = (Some(slot), bytes.clone());
            }
            vote.lead = if vote.bytes == bytes { vote.lead + 1 } else { vote.lead - 1 };
        }
        let (mut key, mut altered) = (Vec::new(), Vec::new());
        for slot in self.roles.slots() {
            let vote = orbit(slot).map(|orbit| &votes[&orbit]).filter(|vote| vote.is_contested);
            let Some(model) = vote.map_or(is_tied[slot.index()].then_some(slot), |vote| vote.leader) else { continue };
            let start = key.len();
            write(model, slot, &mut key);
            if !is_tied[slot.index()] && key[start..] == *self.baseline(slot).0 {
                key.truncate(start);
            }
        }
        let (mut base, mut reader) = (self.base.clone(), KeyReader { key: &key, position: 0 });
        let mut decoder = PieceDecoder::default();
        while reader.position < key.len() {
            decoder.decode(self, &mut base, &mut reader, &mut altered);
        }
        // It is not committed, so that no id is used again, and the nodes that a cursor adds have higher ones.
        self.base = base;
        self.altered.append(&mut altered);
    }

    /// By place: whether it is a slot whose piece has a link to the scenery, or joins a slot of the scenery to another.
    fn tied_slots(&self, scenery: &Scenery) -> Vec<bool> {
        let (mut is_tied, mut pending) = (vec![false; self.roles.places.len()], Vec::new());
        for slots in self.roles.slots().filter_map(|slot| Some(self.baseline(slot).1).filter(|slots| slots[0] == slot))
        {
            let mut is_it = slots.len() > 1 && slots.iter().any(|&slot| scenery.movable.has_place(slot));
            pending.extend(slots.iter().flat_map(|&slot| Plain.content(self, &self.base, slot)));
            while let Some(node) = pending.pop() {
                is_it |= self.base.ports(node).iter().any(|port| scenery.movable.has_wire(port.to));
                pending.extend(self.base.children(node));
            }
            slots.iter().for_each(|slot| is_tied[slot.index()] = is_it);
        }
        is_tied
    }
}
