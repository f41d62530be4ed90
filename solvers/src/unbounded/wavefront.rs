//! Several Gauss-Seidel sweeps at once, each some way behind the one before.
//!
//! The unknowns are cut into blocks so that an equation reads only its own block and the two beside it. A sweep that
//! stays three blocks behind another then reads just what it would if that one had finished. So the bits are those of
//! one sweep after another, and convergence is as fast.

use std::ops::Range;

use rayon::prelude::*;

use crate::equations::{Equations, Window};
use crate::machine::SHARED_WORK;

/// The blocks between two sweeps.
const LAG: usize = 3;
/// More blocks than this would only make the threads wait for each other more often.
const BLOCKS: usize = 32;

pub(super) struct Wavefront {
    /// The first unknown of each block, and then the number of unknowns.
    starts: Vec<usize>,
}

impl Wavefront {
    /// There is one block only, unless several threads would gain from more.
    pub fn new<const N: usize>(equations: &Equations<f64, N>) -> Self {
        let blocks = ((equations.size() / (SHARED_WORK / 4)) as usize).min(BLOCKS);
        let is_worthwhile = blocks >= 4 * LAG && rayon::current_num_threads() > 1;
        Self::cut(equations, if is_worthwhile { blocks } else { 1 })
    }

    /// Makes at most so many blocks.
    fn cut<const N: usize>(equations: &Equations<f64, N>, blocks: usize) -> Self {
        let unknowns = equations.unknowns();
        let whole = Self { starts: vec![0, unknowns] };
        if blocks == 1 {
            return whole;
        }
        // No unknown reads, or is read by, one beyond the greatest of these entries up to its own.
        let mut reach: Vec<u32> = vec![0; unknowns];
        for unknown in 0..unknowns {
            let own = unknown as u32;
            let columns = equations.choices(unknown).flat_map(|row| equations.successors(row));
            let (least, greatest) = columns.fold((own, own), |(least, most), &next| (least.min(next), most.max(next)));
            reach[unknown] = greatest;
            reach[least as usize] = reach[least as usize].max(own);
        }
        let (mut starts, mut start, mut needed) = (vec![0], 0, 0);
        while start < unknowns {
            let end = (start + unknowns.div_ceil(blocks)).max(needed).min(unknowns);
            needed = reach[start..end].iter().max().map_or(0, |&furthest| furthest as usize + 1);
            starts.push(end);
            start = end;
        }
        if starts.len() > 2 * LAG { Self { starts } } else { whole }
    }

    /// Makes `count` sweeps. `update` goes through some unknowns in ascending order, and what it says of the last sweep
    /// is returned if it says so of all its parts.
    pub fn sweep<V: Send>(
        &self,
        values: &mut [V],
        count: usize,
        update: impl Fn(Range<usize>, Window<&mut [V]>) -> bool + Sync,
    ) -> bool {
        let blocks = self.starts.len() - 1;
        if blocks == 1 || count == 1 {
            return (0..count).fold(true, |_, _| update(0..values.len(), Window { first: 0, values }));
        }
        let mut holds = true;
        for turn in 0..blocks + LAG * (count - 1) {
            let (mut rest, mut parts) = (&mut *values, Vec::new());
            for sweep in 0..count {
                if let Some(block) = turn.checked_sub(LAG * sweep).filter(|&block| block < blocks) {
                    let (first, end) = (self.starts[block.saturating_sub(1)], self.starts[blocks.min(block + 2)]);
                    let (before, values) = std::mem::take(&mut rest)[..end].split_at_mut(first);
                    parts.push((sweep, self.starts[block]..self.starts[block + 1], Window { first, values }));
                    rest = before;
                }
            }
            let outcomes = parts.into_par_iter().map(|(sweep, own, window)| update(own, window) || sweep + 1 < count);
            holds &= outcomes.reduce(|| true, |first, second| first && second);
        }
        holds
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::machine::on_several_pools;
    use crate::testing::{banded, equations_of};
    use crate::{Kind, Optimum};

    #[test]
    fn overlapping_sweeps_give_the_bits_of_successive_ones() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for (width, blocks, count) in [(1, 32, 2), (9, 20, 5), (30, 32, 8), (40, 7, 3), (5, 32, 1)] {
            let equations = equations_of(&banded(&mut random, Kind::Mdp, 500, width));
            let start: Vec<[f64; 2]> = (0..500).map(|_| random.random()).collect();
            let mut expected = start.clone();
            for unknown in (0..count).flat_map(|_| 0..500) {
                expected[unknown] = equations.bellman(unknown, Optimum::Max, &expected);
            }
            let wavefront = Wavefront::cut(&equations, blocks);
            assert!(wavefront.starts.len() > 2);
            for doubted in [None, Some(random.random_range(0..500))] {
                let outcomes = on_several_pools(|| {
                    let mut values = start.clone();
                    let holds = wavefront.sweep(&mut values, count, |unknowns, window| {
                        for unknown in unknowns.clone() {
                            window.values[unknown - window.first] =
                                equations.bellman_in(unknown, Optimum::Max, window.shared());
                        }
                        doubted.is_none_or(|doubted| !unknowns.contains(&doubted))
                    });
                    (values, holds)
                });
                assert!(outcomes.iter().all(|(values, holds)| *values == expected && *holds == doubted.is_none()));
            }
        }
    }
}
