//! One state at a time, loaded from its key.

use std::sync::Arc;

use super::frame::Frame;
use super::incremental::IncrementalEncoder;
use super::loader::Loader;
use super::node_types::Thaw;
use super::whole;
use crate::engine::{Reach, State};

/// A state to search and edit. What it holds after loading depends on the key alone, down to the order of lists.
pub struct Cursor {
    frame: Arc<Frame>,
    pub state: State,
    loader: Loader,
    encoder: IncrementalEncoder,
    whole: whole::Encoder,
}

impl Cursor {
    pub fn new(frame: &Arc<Frame>) -> Self {
        Self::starting_from(frame, frame.base.clone())
    }

    /// One that shows enough members of each crowd for these patterns. Its states can be searched, but not encoded.
    pub fn reaching(frame: &Arc<Frame>, reach: &Reach) -> Self {
        let mut state = frame.base.clone();
        state.count_crowds(reach.clone());
        Self::starting_from(frame, state)
    }

    fn starting_from(frame: &Arc<Frame>, state: State) -> Self {
        let (encoder, whole) = Default::default();
        Self { frame: Arc::clone(frame), loader: Loader::new(frame, &state), state, encoder, whole }
    }

    pub fn load(&mut self, key: &[u8]) {
        if self.state.has_sharing() {
            self.state.undo_to(self.frame.base.mark());
            whole::decode(&mut self.state, &self.frame.labels, key);
            self.loader.end = self.state.mark();
        } else {
            self.loader.load(&self.frame, &mut self.state, key);
        }
    }

    /// Whether the state was edited since it was loaded.
    #[inline]
    pub fn is_edited(&self) -> bool {
        !self.state.edits_since(self.loader.end).is_empty()
    }

    /// Appends the key of the state as it is now.
    #[inline]
    pub fn encode(&mut self, out: &mut Vec<u8>) -> Result<(), Thaw> {
        if self.state.has_sharing() {
            self.whole.encode(&self.state, out);
            return Ok(());
        }
        self.encoder.encode(&self.frame, &self.state, &self.loader, out)
    }
}

impl AsMut<State> for Cursor {
    fn as_mut(&mut self) -> &mut State {
        &mut self.state
    }
}

/// Turns the keys of a frame into those of one that was thawed from it.
pub struct Recoder<'a> {
    from: &'a Frame,
    loader: Loader,
    to: Cursor,
}

impl<'a> Recoder<'a> {
    pub fn new(from: &'a Frame, to: &Arc<Frame>) -> Self {
        // Thawing keeps the children that were in the frame in front, so the new base serves the old frame too.
        Self { from, loader: Loader::new(from, &from.base), to: Cursor::new(to) }
    }

    /// The new frame sees the loading of the key as edits to the initial state, and encodes those.
    pub fn recode(&mut self, key: &[u8], out: &mut Vec<u8>) -> Result<(), Thaw> {
        self.loader.load(self.from, &mut self.to.state, key);
        self.to.encode(out)
    }
}
