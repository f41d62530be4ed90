//! The sizes from which keys take their shortcuts. They change only the time and the memory that keys take.

/// Below these sizes, the plain way is at least as quick.
#[derive(Clone, Copy, Debug)]
pub struct Shortcuts {
    /// The nodes of a thawed state, for fixtures to be picked among them.
    pub(super) fixtures_from: usize,
    /// The nodes that a thaw would put into one slot, for them to become scenery instead.
    pub(super) scenery_from: usize,
    /// The pieces of a key, for keys to be piled.
    pub(super) pile_from: usize,
    /// The separate trees in one slot, for each kind of them to be a piece of its own.
    pub(super) spread_from: usize,
    /// The bytes that a step encodes, for it to be worth looking for steps like it.
    pub(super) repeats_from: usize,
}

impl Shortcuts {
    pub const ALL: Self =
        Self { fixtures_from: 24, scenery_from: 48, pile_from: 192, spread_from: 128, repeats_from: 192 };

    /// Keys do not refer to a table that grows during the search, so they can be read wherever the frame is known.
    pub const SELF_CONTAINED: Self = Self { pile_from: usize::MAX, spread_from: usize::MAX, ..Self::ALL };

    /// The shortcuts whose bits are set are taken from the start, and the others never.
    #[cfg(any(test, feature = "testing"))]
    pub fn forced(bits: u32) -> Self {
        let [fixtures_from, scenery_from, pile_from, spread_from, repeats_from] =
            [0, 1, 2, 3, 4].map(|bit| if bits >> bit & 1 == 1 { 1 } else { usize::MAX });
        Self { fixtures_from, scenery_from, pile_from, spread_from, repeats_from }
    }
}
