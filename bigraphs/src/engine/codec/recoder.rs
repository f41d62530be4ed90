//! Turns the keys of a frame into those of one that was thawed from it.
//!
//! A key is loaded with the old frame. The new frame sees that as edits, and encodes those.

use super::bytes::write;
use super::frame::Frame;
use super::incremental::IncrementalEncoder;
use super::loader::Loader;
use super::pile::Pile;
use super::role::Role;
use super::thaw::Thaw;
use super::trie::Tries;
use crate::engine::{Mark, PlaceId, State};

pub struct Recoder<'a> {
    from: &'a Frame,
    to: &'a Frame,
    state: State,
    /// What the new frame sees are the edits since then.
    mark: Mark,
    /// The slots in which the two bases may differ.
    altered: &'a [PlaceId],
    way: Way<'a>,
    /// Once a state has not fitted a piled frame, the piles are out of step with it, and no other key can be recoded.
    failure: Thaw,
}

enum Way<'a> {
    /// The second loader has nothing loaded.
    Flat(Box<(Loader, Loader, IncrementalEncoder)>),
    /// The pile is in step with the state at the mark.
    Piling(Box<(Loader, Pile)>, &'a Tries),
    /// Both piles follow the state from key to key.
    Piled(Box<[Pile; 2]>, [&'a Tries; 2]),
}

impl<'a> Recoder<'a> {
    pub fn new(from: &'a Frame, to: &'a Frame) -> Self {
        // The children that the new frame has are among those of the old one, so one order serves both.
        let mut state = from.base.clone();
        to.roles.slots().for_each(|slot| state.bring_forward(slot, |child| to.role(child) != Role::Content));
        let (mark, altered, mut failure) = (state.mark(), &to.altered[from.altered.len()..], Thaw::default());
        let way = match &to.tries {
            None => Way::Flat(Box::new((Loader::new(from, &state), Loader::new(to, &state), Default::default()))),
            Some(tries) => {
                let mut pile = Pile::beside(to, &state);
                let filled = Vec::from_iter(altered.iter().copied().chain(to.spread_slots()));
                match pile.encode(to, tries, &state, mark, &filled) {
                    Ok(root) => pile.adopt(root),
                    Err(thaw) => failure = thaw,
                }
                match &from.tries {
                    Some(old) => Way::Piled(Box::new([Pile::new(from, &mut state), pile]), [old, tries]),
                    None => Way::Piling(Box::new((Loader::new(from, &state), pile)), tries),
                }
            }
        };
        Self { from, to, state, mark, altered, way, failure }
    }

    pub fn recode(&mut self, key: &[u8], out: &mut Vec<u8>) -> Result<(), Thaw> {
        let Self { from, to, state, mark, altered, way, failure } = self;
        let root = match way {
            _ if !failure.is_empty() => return Err(failure.clone()),
            Way::Flat(parts) => {
                let (old, new, encoder) = &mut **parts;
                old.load(from, state, key);
                return encoder.encode(to, state, new, altered, out).map(drop);
            }
            Way::Piling(parts, tries) => {
                let (old, new) = &mut **parts;
                old.load(from, state, key);
                new.encode(to, tries, state, *mark, &[])?
            }
            Way::Piled(piles, tries) => {
                let [old, new] = &mut **piles;
                old.load(from, tries[0], state, key);
                let root = new.encode(to, tries[1], state, *mark, &[]).inspect_err(|thaw| *failure = thaw.clone())?;
                new.adopt(root);
                state.commit();
                *mark = state.mark();
                root
            }
        };
        write(out, root.index());
        Ok(())
    }
}
