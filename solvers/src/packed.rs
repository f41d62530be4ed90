//! The arrays of a sparse matrix, in little memory.

use std::ops::{Index, Range};
use std::sync::OnceLock;

use hashbrown::HashMap;

/// Where each row of a matrix starts, or each state's first row. An offset takes four bytes while all of them fit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Offsets {
    /// At most one of the two has elements.
    narrow: Vec<u32>,
    wide: Vec<usize>,
}

impl Offsets {
    /// Adds an offset at the end.
    #[inline]
    pub fn push(&mut self, offset: usize) {
        match u32::try_from(offset) {
            Ok(offset) if self.wide.is_empty() => self.narrow.push(offset),
            _ => self.push_wide(offset),
        }
    }

    #[cold]
    fn push_wide(&mut self, offset: usize) {
        self.wide.extend(std::mem::take(&mut self.narrow).into_iter().map(|offset| offset as usize));
        self.wide.push(offset);
    }

    /// The number of offsets.
    #[inline]
    pub fn len(&self) -> usize {
        self.narrow.len() + self.wide.len()
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The offset at a position.
    ///
    /// # Panics
    ///
    /// If there is none.
    #[inline]
    pub fn at(&self, position: usize) -> usize {
        self.narrow.get(position).map_or_else(|| self.wide[position], |&offset| offset as usize)
    }

    /// From the offset at a position to the next one.
    #[inline(always)]
    pub(crate) fn span(&self, position: usize) -> Range<usize> {
        match self.narrow.get(position..position + 2) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => self.wide[position]..self.wide[position + 1],
        }
    }

    /// Keeps the memory, and one offset of 0.
    pub(crate) fn restart(&mut self) {
        self.narrow.clear();
        self.wide.clear();
        self.push(0);
    }

    pub(crate) fn to_vec(&self) -> Vec<usize> {
        (0..self.len()).map(|position| self.at(position)).collect()
    }
}

impl Extend<usize> for Offsets {
    fn extend<I: IntoIterator<Item = usize>>(&mut self, offsets: I) {
        let offsets = offsets.into_iter();
        self.narrow.reserve(offsets.size_hint().0);
        offsets.for_each(|offset| self.push(offset));
    }
}

impl FromIterator<usize> for Offsets {
    fn from_iter<I: IntoIterator<Item = usize>>(offsets: I) -> Self {
        let mut all = Self::default();
        all.extend(offsets);
        all
    }
}

/// The probability or rate of each transition. One takes two bytes while there are at most 65,536 distinct ones.
#[derive(Clone, Debug, Default)]
pub struct Values {
    /// By transition, a position in `table`. Empty if the values are only kept in full.
    codes: Vec<u16>,
    table: Vec<f64>,
    known: HashMap<u64, u16>,
    /// Beside codes, this is made on first use. That is within a model, where no more values are added.
    full: OnceLock<Vec<f64>>,
}

impl Values {
    /// Moves other values to the end. So several threads can each collect a part.
    pub fn append(&mut self, other: Values) {
        let codes: Option<Vec<u16>> = other.table.iter().map(|&value| self.code(value)).collect();
        match codes.filter(|_| !other.codes.is_empty()) {
            Some(codes) => self.codes.extend(other.codes.iter().map(|&code| codes[usize::from(code)])),
            None => self.extend(other.into_vec()),
        }
    }

    /// The code of a value that is about to be added. `None` if the values are kept in full, or must be from now on.
    #[inline]
    fn code(&mut self, value: f64) -> Option<u16> {
        if self.codes.is_empty() && self.full.get().is_some() {
            return None;
        }
        if let Some(&code) = self.known.get(&value.to_bits()) {
            return Some(code);
        }
        let code = u16::try_from(self.table.len()).ok()?;
        self.table.push(value);
        self.known.insert(value.to_bits(), code);
        Some(code)
    }

    pub(crate) fn len(&self) -> usize {
        if self.codes.is_empty() { self.as_slice().len() } else { self.codes.len() }
    }

    fn decoded(&self) -> Vec<f64> {
        self.codes.iter().map(|&code| self.table[usize::from(code)]).collect()
    }

    pub(crate) fn as_slice(&self) -> &[f64] {
        self.full.get_or_init(|| self.decoded())
    }

    pub(crate) fn into_vec(mut self) -> Vec<f64> {
        self.full.take().unwrap_or_else(|| self.decoded())
    }
}

impl Extend<f64> for Values {
    fn extend<I: IntoIterator<Item = f64>>(&mut self, values: I) {
        let mut values = values.into_iter();
        while let Some(value) = values.next() {
            let Some(code) = self.code(value) else {
                let mut full = std::mem::take(self).into_vec();
                full.push(value);
                full.extend(values);
                *self = full.into();
                return;
            };
            self.codes.push(code);
        }
    }
}

impl FromIterator<f64> for Values {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut all = Self::default();
        all.extend(values);
        all
    }
}

/// Keeps the values in full, without a copy.
impl From<Vec<f64>> for Values {
    fn from(values: Vec<f64>) -> Self {
        Self { full: values.into(), ..Self::default() }
    }
}

impl Index<usize> for Values {
    type Output = f64;

    #[inline]
    fn index(&self, transition: usize) -> &f64 {
        match self.codes.get(transition) {
            Some(&code) => &self.table[usize::from(code)],
            None => &self.full.get().map_or(&[][..], Vec::as_slice)[transition],
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    #[cfg(target_pointer_width = "64")]
    fn offsets_widen_when_they_must() {
        let plain = [0, 7, u32::MAX as usize, 1 << 32, 1 << 40];
        for count in 2..=plain.len() {
            let offsets: Offsets = plain[..count].iter().copied().collect();
            assert_eq!((offsets.to_vec(), offsets.wide.is_empty()), (plain[..count].to_vec(), count <= 3));
            assert_eq!(offsets.span(count - 2), plain[count - 2]..plain[count - 1]);
        }
    }

    #[test]
    fn values_are_kept_however_many_are_distinct() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for (distinct, part) in [(5, 1000), (1 << 16, 30_000), (1 << 30, 30_000), (1 << 30, 80_000)] {
            let plain: Vec<f64> = (0..100_000).map(|_| f64::from(random.random_range(1..=distinct))).collect();
            let mut values = Values::default();
            plain.chunks(part).for_each(|part| values.append(part.iter().copied().collect()));
            assert_eq!((values.len(), values.codes.is_empty()), (plain.len(), distinct > 1 << 16));
            assert!(plain.iter().enumerate().all(|(transition, &value)| values[transition] == value));
            assert_eq!(values.as_slice(), plain);
        }
    }
}
