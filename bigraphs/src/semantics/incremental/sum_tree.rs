//! Weights that change one at a time, and a draw in proportion to them.

use smallvec::SmallVec;

/// So many weights fill a cache line.
const WIDTH: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Block([f64; WIDTH]);

impl Block {
    #[inline]
    fn sum(&self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + b) + (c + d)) + ((e + f) + (g + h))
    }
}

/// A sum is always made afresh from its parts, so rounding errors do not build up, the total is zero exactly when every
/// weight is, and nothing depends on the weights that the tree once had.
#[derive(Debug, Default)]
pub(super) struct SumTree {
    /// From the leaves up. Each has the sums of the blocks of the one before, and the last is one block.
    levels: Vec<Vec<Block>>,
    total: f64,
}

impl SumTree {
    pub fn clear(&mut self) {
        self.levels.truncate(1);
        self.levels.iter_mut().for_each(Vec::clear);
        self.total = 0.0;
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.total
    }

    #[inline]
    fn block(&self, leaf: usize) -> Option<&Block> {
        self.levels.first()?.get(leaf / WIDTH)
    }

    #[inline]
    pub fn get(&self, leaf: usize) -> f64 {
        self.block(leaf).map_or(0.0, |block| block.0[leaf % WIDTH])
    }

    #[inline]
    pub fn set(&mut self, leaf: usize, weight: f64) {
        if self.block(leaf).is_none() {
            self.widen(leaf);
        }
        let (mut at, mut sum) = (leaf, weight);
        for level in &mut self.levels {
            let block = &mut level[at / WIDTH];
            block.0[at % WIDTH] = sum;
            (at, sum) = (at / WIDTH, block.sum());
        }
        self.total = sum;
    }

    /// The leaf at which the running sum of the weights passes `point`, and how far into it the point lies. Its weight
    /// is above zero if the total is.
    #[inline]
    pub fn find(&self, mut point: f64) -> (usize, f64) {
        let mut at = 0;
        for level in self.levels.iter().rev() {
            let (Block(weights), mut child) = (&level[at], 0);
            while child < WIDTH && point >= weights[child] {
                point -= weights[child];
                child += 1;
            }
            // Rounding may leave the point past the end.
            if child == WIDTH {
                child = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
                point = weights[child];
            }
            at = at * WIDTH + child;
        }
        (at, point)
    }

    /// The leaves whose weights are above zero, in order.
    pub fn weighted(&self) -> impl Iterator<Item = usize> {
        let mut pending = SmallVec::<[_; 32]>::from_iter((self.total > 0.0).then_some((self.levels.len(), 0)));
        std::iter::from_fn(move || {
            loop {
                let (height, at) = pending.pop()?;
                let Some(below) = height.checked_sub(1) else { return Some(at) };
                let children = (0..WIDTH).rev().filter(|&child| self.levels[below][at].0[child] > 0.0);
                pending.extend(children.map(|child| (below, at * WIDTH + child)));
            }
        })
    }

    #[cold]
    fn widen(&mut self, mut at: usize) {
        for height in 0.. {
            if height == self.levels.len() {
                let mut root = Block::default();
                root.0[0] = self.total;
                self.levels.push(vec![root]);
            }
            at /= WIDTH;
            let level = &mut self.levels[height];
            level.resize(level.len().max(at + 1), Block::default());
            if at == 0 {
                break;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_agrees_with_a_list() {
        let (mut random, mut tree, mut list) = (ChaCha8Rng::seed_from_u64(1), SumTree::default(), [0u8; 100]);
        for round in 0..400 {
            let leaf = random.random_range(0..=round / 4);
            list[leaf] = random.random_range(0..3);
            tree.set(leaf, list[leaf].into());
            let units: Vec<usize> = (0..100).flat_map(|leaf| std::iter::repeat_n(leaf, list[leaf].into())).collect();
            assert_eq!(tree.total(), units.len() as f64);
            assert!(units.iter().enumerate().all(|(point, &leaf)| tree.find(point as f64).0 == leaf));
            assert!(units.last().is_none_or(|&last| tree.find(tree.total()).0 == last));
            assert!(tree.weighted().eq((0..100).filter(|&leaf| list[leaf] > 0)));
        }
    }
}
