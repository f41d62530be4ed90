//! One state at a time, loaded from its key.

use std::sync::Arc;

use super::bytes::write;
use super::frame::Frame;
use super::incremental::IncrementalEncoder;
use super::loader::Loader;
use super::pile::Pile;
use super::repeats::Repeats;
use super::thaw::Thaw;
use super::whole;
use crate::engine::{Reach, State};

/// A state to search and edit. Unless the frame [is piled](Frame::is_piled), what it holds after loading depends on the
/// key alone, down to the order of lists.
pub struct Cursor {
    frame: Arc<Frame>,
    pub state: State,
    /// In a piled frame or with sharing, it only marks where loading ended.
    loader: Loader,
    encoder: IncrementalEncoder,
    pile: Option<Box<Pile>>,
    whole: whole::Encoder,
    repeats: Repeats,
    /// How many successors of the loaded state have been encoded in scenery.
    successors: usize,
}

impl Cursor {
    pub fn new(frame: &Arc<Frame>) -> Self {
        Self::showing(frame, None)
    }

    /// One that shows enough members of each crowd for these patterns. Its states can be searched, but not encoded.
    pub fn reaching(frame: &Arc<Frame>, reach: &Reach) -> Self {
        Self::showing(frame, Some(reach))
    }

    fn showing(frame: &Arc<Frame>, reach: Option<&Reach>) -> Self {
        let mut state = frame.base.clone();
        if let Some(reach) = reach {
            state.count_crowds(reach.clone());
        }
        let pile = frame.is_piled().then(|| Box::new(Pile::new(frame, &mut state)));
        let ((encoder, whole, repeats), loader) = (Default::default(), Loader::new(frame, &state));
        Self { frame: Arc::clone(frame), state, loader, encoder, pile, whole, repeats, successors: 0 }
    }

    /// Becomes like a new cursor, so that what it loads next depends on the key alone.
    pub fn forget(&mut self) {
        *self = Self::showing(&self.frame, self.state.reach());
    }

    #[inline]
    pub fn load(&mut self, key: &[u8]) {
        self.repeats.reset();
        self.successors = 0;
        if self.pile.is_some() {
            self.load_by_difference(key);
        } else if self.state.has_sharing() {
            self.state.undo_to(self.frame.base.mark());
            whole::decode(&mut self.state, &self.frame.labels, key);
            self.loader.end = self.state.mark();
        } else {
            self.loader.load(&self.frame, &mut self.state, key);
        }
    }

    #[inline(never)]
    fn load_by_difference(&mut self, key: &[u8]) {
        // The marks of twins that have gone are freed only by undoing.
        if self.state.twins().len() > 16 * self.state.place_bound() + 1024 {
            self.forget();
        }
        let (Some(pile), Some(tries)) = (&mut self.pile, &self.frame.tries) else { return };
        self.state.undo_to(self.loader.end);
        pile.load(&self.frame, tries, &mut self.state, key);
        self.state.commit();
        self.loader.end = self.state.mark();
    }

    /// Whether the state was edited since it was loaded.
    #[inline]
    pub fn is_edited(&self) -> bool {
        !self.state.edits_since(self.loader.end).is_empty()
    }

    /// Appends the key of the state as it is now.
    #[inline]
    pub fn encode(&mut self, out: &mut Vec<u8>) -> Result<(), Thaw> {
        let Self { frame, state, loader, .. } = self;
        if let (Some(pile), Some(tries)) = (&mut self.pile, &frame.tries) {
            return pile.encode(frame, tries, state, loader.end, &[]).map(|root| write(out, root.index()));
        }
        if let Some(scenery) = frame.scenery.as_ref().filter(|scenery| scenery.has_twins) {
            // With so many steps from a state, it is cheaper to try one of each class of twins and to encode it all.
            self.successors += 1;
            if self.successors > 64 + scenery.size() / 4 {
                let mut thaw = Thaw::default();
                frame.release_scenery(&mut thaw);
                return Err(thaw);
            }
        }
        if let Some(key) = self.repeats.recall(state, loader.end) {
            out.extend_from_slice(key);
            return Ok(());
        }
        let start = out.len();
        let cost = if state.has_sharing() {
            self.whole.encode(state, out);
            out.len() - start
        } else {
            self.encoder.encode(frame, state, loader, &[], out)?
        };
        if cost >= frame.shortcuts.repeats_from && frame.scenery.is_none() {
            self.repeats.remember(state, loader.end, &out[start..], cost);
        }
        Ok(())
    }

    /// In a piled frame, a hash of how the state differs from the loaded one, which is the same in every run. The state
    /// must just have been encoded. It is 0 if there is no difference.
    pub fn difference(&mut self) -> u64 {
        self.pile.as_mut().map_or(0, |pile| pile.digest(&self.frame, &self.state))
    }
}

impl AsMut<State> for Cursor {
    fn as_mut(&mut self) -> &mut State {
        &mut self.state
    }
}
