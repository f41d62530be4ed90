//! Lists of whole numbers that take no more bytes each than the greatest needs.

/// Makes room in steps of a quarter. Doubling would claim address space that a memory limit may not have.
#[inline]
pub(super) fn reserve<T>(list: &mut Vec<T>, more: usize) {
    if list.capacity() - list.len() < more {
        let step = if list.len() < 1 << 20 { list.len() } else { list.len() / 4 };
        list.reserve_exact(more.max(step).max(64));
    }
}

/// A number is read and written as a word of this many bytes, which may overlap the numbers after it.
const WORD: usize = size_of::<u64>();

#[derive(Clone, Debug, Default)]
pub(super) struct Narrow {
    /// Little-endian. A whole word fits at the last number.
    bytes: Vec<u8>,
    len: usize,
    /// The bytes of one number, and the greatest number that fits in them.
    width: usize,
    most: u64,
}

impl Narrow {
    /// With room for so many numbers up to `greatest`.
    pub fn with_room(count: usize, greatest: u64) -> Self {
        let width = (u64::BITS - greatest.leading_zeros()).div_ceil(8) as usize;
        let most = u64::MAX.checked_shr(u64::BITS - 8 * width as u32).unwrap_or(0);
        Self { bytes: vec![0; count * width + WORD], len: 0, width, most }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        assert!(index < self.len);
        self.bytes[index * self.width..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word)) & self.most
    }

    #[inline]
    pub fn push(&mut self, number: u64) {
        if number > self.most || self.bytes.len() < self.len * self.width + WORD {
            self.make_room(number);
        }
        self.bytes[self.len * self.width..][..WORD].copy_from_slice(&number.to_le_bytes());
        self.len += 1;
    }

    #[cold]
    fn make_room(&mut self, number: u64) {
        if number > self.most {
            let mut wider = Self::with_room(self.len + 1, number);
            (0..self.len).for_each(|index| wider.push(self.get(index)));
            *self = wider;
        } else {
            let more = self.bytes.len().clamp(8 * WORD, 1 << 14);
            reserve(&mut self.bytes, more);
            self.bytes.resize(self.bytes.len() + more, 0);
        }
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.bytes.capacity()
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_holds_what_a_vector_would_as_it_widens() {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let (mut narrow, mut plain) = (Narrow::default(), Vec::new());
        for bits in 0..=64 {
            for _ in 0..100 {
                plain.push(random.random::<u64>().checked_shr(64 - bits).unwrap_or(0));
                narrow.push(plain[plain.len() - 1]);
            }
            assert_eq!(narrow.width, bits.div_ceil(8) as usize);
            assert!((0..narrow.len()).map(|index| narrow.get(index)).eq(plain.iter().copied()), "{bits} bits");
            if bits % 20 == 19 {
                narrow.clear();
                plain.clear();
            }
        }
    }
}
