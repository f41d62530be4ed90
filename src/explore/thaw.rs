//! Makes a new frame when a step does not fit the present one, and recodes the stored keys.

use std::sync::Arc;

use rayon::prelude::*;

use super::store::{Keys, Store};
use base::shards::hash;
use bigraphs::engine::{Frame, Recoder, Thaw};

/// Once recoding has cost this much more than a few passes over the states, a thaw takes whole kinds of node out of
/// the frame, so that few more thaws follow.
const CHEAP_RECODING: usize = 10_000;

/// Keys are recoded in parallel in runs of this length, or longer if a run takes longer to start.
const RUN: usize = 4096;

#[derive(Default)]
pub(super) struct Thawer {
    /// The work that thaws have made, in states and nodes.
    recoded: usize,
}

impl Thawer {
    /// A frame that meets the thaw's needs, and that every stored state fits. The store's keys are then of that frame.
    pub fn thaw(&mut self, old: &Arc<Frame>, mut thaw: Thaw, store: &mut Store) -> Arc<Frame> {
        let mut frame = Arc::clone(old);
        let mut runs: Vec<(Keys, Thaw)> = Vec::new();
        while !thaw.is_empty() {
            self.recoded += store.len() + frame.size();
            let wholly = self.recoded > CHEAP_RECODING + 4 * store.len() + 16 * frame.size();
            frame = Arc::new(frame.thaw(&std::mem::take(&mut thaw), wholly));
            let length = RUN.max(frame.size());
            let recode = |run: usize| {
                let (mut recoder, mut keys, mut thaw) = (Recoder::new(old, &frame), Keys::default(), Thaw::default());
                for state in run * length..store.len().min((run + 1) * length) {
                    recoder.recode(store.keys.get(state), &mut keys.bytes).unwrap_or_else(|more| thaw.merge(more));
                    keys.close();
                }
                (keys, thaw)
            };
            runs = (0..store.len().div_ceil(length)).into_par_iter().map(recode).collect();
            runs.iter_mut().for_each(|run| thaw.merge(std::mem::take(&mut run.1)));
        }
        store.clear();
        for (keys, _) in runs {
            (0..keys.len()).map(|index| keys.get(index)).for_each(|key| _ = store.insert(key, hash(key)));
        }
        frame
    }
}
