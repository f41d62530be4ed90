//! A list that keeps its first few items in place.
//!
//! It is what `SmallVec` is, in 12 or 16 bytes rather than 24. That lets a place fill just one cache line, and halves the
//! memory of a large state.

use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

/// The bit of the length that says that the items are on the heap. Once they are, they stay there.
const SPILLED: u32 = 1 << 31;

/// The first `len & !SPILLED` items are initialised. If that bit is set, `heap` points into a block that this list owns,
/// just after a `u32` with the number of items that fit. Otherwise they are `inline`, and at most `N`.
#[repr(C)]
pub(super) struct List<T: Copy, const N: usize> {
    len: u32,
    items: Items<T, N>,
}

#[repr(C, packed(4))]
union Items<T: Copy, const N: usize> {
    inline: [MaybeUninit<T>; N],
    heap: *mut T,
}

// SAFETY: a list owns its block, and changes it only through a unique reference.
unsafe impl<T: Copy + Send, const N: usize> Send for List<T, N> {}
unsafe impl<T: Copy + Sync, const N: usize> Sync for List<T, N> {}

impl<T: Copy, const N: usize> List<T, N> {
    #[inline]
    pub fn push(&mut self, item: T) {
        let len = self.len();
        if len == self.capacity() {
            self.reserve(2 * len + 1);
        }
        // SAFETY: there is room for one more. The capacity is below `SPILLED`, so the length stays clear of that bit.
        unsafe { self.start_mut().add(len).write(item) };
        self.len += 1;
    }

    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let last = *self.last()?;
        self.len -= 1;
        Some(last)
    }

    #[inline]
    pub fn swap_remove(&mut self, index: usize) -> T {
        let (items, last) = (&mut **self, |items: &[T]| items[items.len() - 1]);
        let removed = items[index];
        items[index] = last(items);
        self.len -= 1;
        removed
    }

    #[inline]
    pub fn len(&self) -> usize {
        (self.len & !SPILLED) as usize
    }

    #[inline]
    fn is_spilled(&self) -> bool {
        self.len & SPILLED != 0
    }

    #[inline]
    fn capacity(&self) -> usize {
        // SAFETY: the block of a spilled list starts with its capacity.
        if self.is_spilled() { unsafe { self.items.heap.cast::<u32>().sub(1).read() as usize } } else { N }
    }

    #[inline]
    fn start(&self) -> *const T {
        // SAFETY: `heap` is the field in use if the list is spilled.
        if self.is_spilled() { unsafe { self.items.heap } } else { (&raw const self.items).cast() }
    }

    #[inline]
    fn start_mut(&mut self) -> *mut T {
        if self.is_spilled() { self.start().cast_mut() } else { (&raw mut self.items).cast() }
    }

    fn layout(capacity: usize) -> Layout {
        const { assert!(align_of::<T>() == align_of::<u32>()) };
        let layout = Layout::array::<T>(capacity).and_then(|items| Layout::new::<u32>().extend(items));
        layout.ok().filter(|_| capacity < SPILLED as usize).expect("a state is too small to fill a list").0
    }

    /// Moves the items to a block for so many, which must be more than fit now.
    #[cold]
    fn reserve(&mut self, capacity: usize) {
        let layout = Self::layout(capacity);
        // SAFETY: the layout is not empty. The new block has room for the capacity and then for all the items, and
        // does not overlap them.
        let heap = unsafe {
            let block = alloc::alloc(layout).cast::<u32>();
            if block.is_null() {
                alloc::handle_alloc_error(layout);
            }
            block.write(capacity as u32);
            let heap = block.add(1).cast::<T>();
            heap.copy_from_nonoverlapping(self.start(), self.len());
            heap
        };
        *self = Self { len: self.len | SPILLED, items: Items { heap } };
    }
}

impl<T: Copy, const N: usize> Drop for List<T, N> {
    #[inline]
    fn drop(&mut self) {
        if self.is_spilled() {
            // SAFETY: the list owns this block, which was allocated with this layout.
            unsafe { alloc::dealloc(self.items.heap.cast::<u32>().sub(1).cast(), Self::layout(self.capacity())) };
        }
    }
}

impl<T: Copy, const N: usize> Default for List<T, N> {
    #[inline]
    fn default() -> Self {
        Self { len: 0, items: Items { inline: [MaybeUninit::uninit(); N] } }
    }
}

impl<T: Copy, const N: usize> Deref for List<T, N> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: so many items are initialised, and both places for them are aligned to 4, as `T` is at most.
        const { assert!(align_of::<T>() <= 4) };
        unsafe { std::slice::from_raw_parts(self.start(), self.len()) }
    }
}

impl<T: Copy, const N: usize> DerefMut for List<T, N> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.start_mut(), self.len()) }
    }
}

impl<T: Copy, const N: usize> Clone for List<T, N> {
    #[inline]
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.len &= SPILLED;
        if self.capacity() < source.len() {
            self.reserve(source.len());
        }
        source.iter().for_each(|&item| self.push(item));
    }
}

impl<T: Copy + std::fmt::Debug, const N: usize> std::fmt::Debug for List<T, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (**self).fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random::Random;

    #[test]
    fn it_holds_what_a_vector_holds() {
        let mut random = Random::new(0);
        let mut pairs = [(); 2].map(|()| (List::<[u32; 2], 1>::default(), Vec::new()));
        for step in 0..5000 {
            pairs.rotate_left(random.below(2));
            let [(list, vector), other] = &mut pairs;
            match random.below(16) {
                0 => (*list, *vector) = other.clone(),
                1 => {
                    list.clone_from(&other.0);
                    vector.clone_from(&other.1);
                }
                2 => (*list, *vector) = Default::default(),
                3 | 4 => assert_eq!(list.pop(), vector.pop()),
                5 | 6 if !vector.is_empty() => {
                    let index = random.below(vector.len());
                    assert_eq!(list.swap_remove(index), vector.swap_remove(index));
                }
                _ => {
                    list.push([step, !step]);
                    vector.push([step, !step]);
                }
            }
            assert_eq!(**list, **vector);
        }
    }
}
