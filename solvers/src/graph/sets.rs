//! Sets of states or rows.

use fixedbitset::{Block, FixedBitSet};

/// Stands for no state, row or component.
pub(crate) const NONE: u32 = u32::MAX;

/// The set of all numbers below `len`.
pub(crate) fn everything(len: usize) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(len);
    set.insert_range(..);
    set
}

pub(crate) fn complement(set: &FixedBitSet) -> FixedBitSet {
    let mut rest = set.clone();
    rest.toggle_range(..);
    rest
}

pub(crate) fn without(set: &FixedBitSet, removed: &FixedBitSet) -> FixedBitSet {
    let mut rest = set.clone();
    rest.difference_with(removed);
    rest
}

/// The numbers below `len` that pass a test.
pub(crate) fn select(len: usize, mut test: impl FnMut(usize) -> bool) -> FixedBitSet {
    let block = |first: usize| {
        (first..len.min(first + Block::BITS as usize))
            .fold(0, |block, index| block | Block::from(test(index)) << (index - first))
    };
    FixedBitSet::with_capacity_and_blocks(len, (0..len).step_by(Block::BITS as usize).map(block))
}
