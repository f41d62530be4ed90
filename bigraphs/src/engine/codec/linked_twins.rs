//! Marks as twins the equal groups of linked nodes in a state that shows them all.

use std::sync::Arc;

use super::bytes::KeyReader;
use super::decode::PieceDecoder;
use super::frame::Frame;
use super::piece::PieceEncoder;
use super::whole::Encoder;
use crate::engine::{NodeLabels, PlaceId, State};

impl State {
    /// As [`Self::find_twins`], but the members of crowds become twins too, though they have several tops. Where there are
    /// such, it costs two canonical forms.
    pub fn find_linked_twins(&mut self, labels: &Arc<NodeLabels>) {
        self.find_twins();
        if self.has_sharing() || self.links().all(|wire| !self.is_edge(wire) || self.points(wire).len() < 2) {
            return;
        }
        // Loading a key marks them. An isomorphism then brings the marks back.
        let (bare, mut encoder) = (Frame::new(&self.emptied(), labels, &[]).0, PieceEncoder::default());
        let (mut key, mut has_linked_crowd) = (Vec::new(), false);
        encoder.begin(self);
        for region in (0..self.regions()).map(PlaceId::new) {
            encoder.encode(&bare, self, region, &mut key);
            has_linked_crowd |= encoder.has_counted_joint();
        }
        if !has_linked_crowd {
            return;
        }
        let (mut loaded, mut reader) = (self.emptied(), KeyReader { key: &key, position: 0 });
        while reader.position < key.len() {
            PieceDecoder::default().add(&bare, &mut loaded, &mut reader, &mut Vec::new());
        }
        loaded.spell_out();
        let [(own_key, own), (other_key, other)] = [&*self, &loaded].map(|state| {
            let mut key = Vec::new();
            let (nodes, _) = Encoder::default().encode_in_order(state, &mut key);
            (key, nodes)
        });
        if own_key == other_key {
            self.adopt_twins(&loaded, own.into_iter().zip(other));
        }
    }
}
