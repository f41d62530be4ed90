//! The processor's cores and vector instructions. Neither changes a bit of any result.
//!
//! Work is split in the same places on any number of threads, or else its parts do not interact. A vector instruction
//! does to each lane what a scalar one would, and no product is fused with a sum.

use crate::Model;

/// With fewer operations than this, handing work to another thread costs more than it saves.
pub(crate) const SHARED_WORK: u64 = 1 << 16;

/// Does the work on a large model from within the rayon pool, where handing out its many short parts is cheap.
pub(crate) fn within_pool<T: Send>(model: &Model, work: impl FnOnce() -> T + Send) -> T {
    if model.transitions() as u64 >= SHARED_WORK { rayon::scope(|_| work()) } else { work() }
}

/// Every instruction set that this processor has.
#[cfg(test)]
pub(crate) fn instruction_sets() -> Vec<fearless_simd::Level> {
    use fearless_simd::Level;
    let mut levels = vec![Level::baseline(), Level::new()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(
        [Level::new().as_sse4_2().map(Level::Sse4_2), Level::new().as_avx2().map(Level::Avx2)].iter().flatten(),
    );
    levels
}

/// The results of some work on 1, 2 and 5 threads.
#[cfg(test)]
pub(crate) fn on_several_pools<T: Send>(work: impl Fn() -> T + Sync) -> [T; 3] {
    [1, 2, 5].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(&work))
}
