//! Weights that change one at a time, and a draw in proportion to them.

/// A complete binary tree in an array, with the root at 1. A sum is always made afresh from its two parts, so
/// rounding errors do not build up, and the total is zero exactly when every weight is.
#[derive(Debug, Default)]
pub(super) struct SumTree(Vec<f64>);

impl SumTree {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.0.get(1).copied().unwrap_or(0.0)
    }

    #[inline]
    pub fn get(&self, leaf: usize) -> f64 {
        self.0.get(self.0.len() / 2 + leaf).copied().unwrap_or(0.0)
    }

    #[inline]
    pub fn set(&mut self, leaf: usize, weight: f64) {
        if leaf >= self.0.len() / 2 {
            self.widen((leaf + 1).next_power_of_two());
        }
        let (mut at, mut sum) = (self.0.len() / 2 + leaf, weight);
        while at > 1 {
            self.0[at] = sum;
            (at, sum) = (at / 2, sum + self.0[at ^ 1]);
        }
        self.0[1] = sum;
    }

    /// The leaf at which the running sum of the weights passes `point`, and how far into it the point lies. Its weight
    /// is above zero if the total is.
    #[inline]
    pub fn find(&self, mut point: f64) -> (usize, f64) {
        let (leaves, mut at) = (self.0.len() / 2, 1);
        while at < leaves {
            at *= 2;
            if point >= self.0[at] && self.0[at + 1] > 0.0 {
                point -= self.0[at];
                at += 1;
            }
        }
        (at - leaves, point)
    }

    /// The leaves whose weights are above zero, in order.
    pub fn weighted(&self) -> impl Iterator<Item = usize> {
        let (leaves, mut pending) = (self.0.len() / 2, smallvec::SmallVec::<[usize; 32]>::from_slice(&[1]));
        std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    at if self.0.get(at).is_none_or(|&sum| sum == 0.0) => {}
                    at if at >= leaves => return Some(at - leaves),
                    at => pending.extend([2 * at + 1, 2 * at]),
                }
            }
        })
    }

    fn widen(&mut self, leaves: usize) {
        let old = self.0.len() / 2;
        self.0.resize(2 * leaves, 0.0);
        self.0.copy_within(old..2 * old, leaves);
        (1..leaves).rev().for_each(|at| self.0[at] = self.0[2 * at] + self.0[2 * at + 1]);
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_agrees_with_a_list() {
        let (mut random, mut tree, mut list) = (ChaCha8Rng::seed_from_u64(1), SumTree::default(), [0u8; 40]);
        for round in 0..400 {
            let leaf = random.random_range(0..=round / 10);
            list[leaf] = random.random_range(0..3);
            tree.set(leaf, list[leaf].into());
            let units: Vec<usize> = (0..40).flat_map(|leaf| std::iter::repeat_n(leaf, list[leaf].into())).collect();
            assert_eq!(tree.total(), units.len() as f64);
            assert!(units.iter().enumerate().all(|(point, &leaf)| tree.find(point as f64).0 == leaf));
            assert!(units.last().is_none_or(|&last| tree.find(tree.total()).0 == last));
            assert!(tree.weighted().eq((0..40).filter(|&leaf| list[leaf] > 0)));
        }
    }
}
