//! What helps a component that takes many sweeps. Nothing here has to be sound.

use fixedbitset::FixedBitSet;

use super::extrapolation::Extrapolation;
use crate::equations::Equations;
use crate::machine::SHARED_WORK;

/// Many components need no more than this, and are spared the extrapolation.
const PLAIN_SWEEPS: u64 = 12;
/// After so many, a large component is looked at for whether extrapolation would be cheap.
const FIRST_SWEEPS: u64 = 3;

/// Extrapolates the sweeps of one component, once they have gone on for a while.
pub(super) struct Acceleration {
    extrapolation: Option<Extrapolation<2>>,
    /// The unknowns that a sweep reads before it has updated them, if they are few. They alone decide its outcome.
    carried: Option<Vec<usize>>,
}

impl Acceleration {
    pub fn new() -> Self {
        Self { extrapolation: None, carried: None }
    }

    /// The sweeps from one iterate to the next, after so many in all. `None` as long as there is no extrapolation.
    pub fn stride(&mut self, equations: &Equations<f64, 2>, sweeps: u64) -> Option<u64> {
        if self.extrapolation.is_none() {
            if sweeps == FIRST_SWEEPS && equations.size() >= SHARED_WORK {
                self.carried = carried(equations);
            }
            if self.carried.is_some() {
                self.extrapolation.insert(Extrapolation::new()).stride = 1;
            } else if sweeps >= PLAIN_SWEEPS {
                self.extrapolation = Some(Extrapolation::new());
            }
        }
        self.extrapolation.as_ref().map(|extrapolation| extrapolation.stride)
    }

    /// Takes the next iterate. Returns whether it has replaced that by a better one.
    pub fn advance(&mut self, values: &mut [[f64; 2]]) -> bool {
        let Some(extrapolation) = &mut self.extrapolation else { return false };
        let mut advance = |values: &mut [[f64; 2]]| {
            let has_jumped = extrapolation.advance(values, |value| value[1]);
            if has_jumped {
                values.as_flattened_mut().iter_mut().for_each(|value| *value = value.max(0.0));
            }
            has_jumped
        };
        let Some(carried) = &self.carried else { return advance(values) };
        let mut few: Vec<[f64; 2]> = carried.iter().map(|&unknown| values[unknown]).collect();
        let has_jumped = advance(&mut few);
        carried.iter().zip(few).for_each(|(&unknown, value)| values[unknown] = value);
        has_jumped
    }

    /// Drops the iterates, as it must when the equations have changed.
    pub fn forget(&mut self) {
        self.extrapolation.iter_mut().for_each(Extrapolation::forget);
    }
}

fn carried(equations: &Equations<f64, 2>) -> Option<Vec<usize>> {
    let mut stale = FixedBitSet::with_capacity(equations.unknowns());
    for unknown in 0..equations.unknowns() {
        for row in equations.choices(unknown) {
            let read = equations.successors(row).iter().map(|&next| next as usize);
            read.filter(|&next| next >= unknown).for_each(|next| stale.insert(next));
        }
    }
    (1..=equations.unknowns() / 4).contains(&stale.count_ones(..)).then(|| stale.ones().collect())
}
