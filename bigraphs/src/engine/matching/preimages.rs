//! An index for an argument that cannot be inverted, such as `n * n`: from its values to those of its variables.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::language::Domain;
use crate::structure::{Expr, Value};
use base::shards::hash;
use base::{Limits, Poll, Stop};

/// An argument whose variables have more combinations of values is not indexed.
const MOST_COMBINATIONS: u64 = 1 << 24;

/// The hash of a value of the argument, and the number of a combination that gives it. In that number, the positions
/// of the variables in their domains are the digits, and the first variable varies fastest.
pub type Preimage = (u32, u32);

/// Threads share it. It is filled once searching without it has cost as much as filling it does.
#[derive(Debug, Default)]
pub struct Preimages {
    searched: AtomicU64,
    sorted: OnceLock<Vec<Preimage>>,
}

impl Preimages {
    /// Some combinations, among which are all that give the value. `None` means that the caller must search for them,
    /// by trying so many `alternatives`. The argument and the domains must be the same at each call.
    pub fn of(
        &self,
        (argument, value): (&Expr, &Value),
        domains: &[Domain],
        alternatives: u64,
        limits: &Limits,
    ) -> Result<Option<&[Preimage]>, Stop> {
        if self.sorted.get().is_none() && !argument.is_found() {
            let lengths = argument.variables().into_iter().map(|variable| domains[variable.index()].len());
            let combinations = lengths.fold(1, u64::saturating_mul);
            if combinations <= MOST_COMBINATIONS
                && self.searched.fetch_add(alternatives, Ordering::Relaxed) >= combinations
            {
                let sorted = tabulate(argument, domains, combinations as u32, limits)?;
                self.sorted.get_or_init(|| sorted);
            }
        }
        Ok(self.sorted.get().map(|sorted| {
            let wanted = hash(value);
            let rest = &sorted[sorted.partition_point(|entry| entry.0 < wanted)..];
            &rest[..rest.partition_point(|entry| entry.0 == wanted)]
        }))
    }

    /// Each variable of the argument, with its position in a combination.
    pub fn positions(argument: &Expr, domains: &[Domain]) -> impl Fn(u32) -> smallvec::SmallVec<[(usize, u64); 4]> {
        let variables = argument.variables();
        move |combination| {
            let mut rest = u64::from(combination);
            let digit = |variable: usize| {
                let position = rest % domains[variable].len();
                rest /= domains[variable].len();
                (variable, position)
            };
            variables.iter().map(|variable| variable.index()).map(digit).collect()
        }
    }
}

fn tabulate(argument: &Expr, domains: &[Domain], combinations: u32, limits: &Limits) -> Result<Vec<Preimage>, Stop> {
    let (mut values, mut table, mut poll) = (vec![Value::Int(0); domains.len()], Vec::new(), Poll::default());
    let positions = Preimages::positions(argument, domains);
    for combination in 0..combinations {
        poll.tick(limits, 2)?;
        positions(combination).into_iter().for_each(|(variable, at)| values[variable] = domains[variable].get(at));
        table.extend(argument.eval(&values).ok().map(|value| (hash(&value), combination)));
    }
    table.sort_unstable();
    Ok(table)
}
