//! The order in which sweeps take the states of a large component.
//!
//! A step is stale if it leads to a state that the sweep has not yet updated. The fewer are, the fewer sweeps it takes.

use fixedbitset::FixedBitSet;

use crate::Model;
use crate::graph::{NONE, Tarjan};

/// Orders a component by state number, in the direction in which most steps are not stale. That keeps the model's
/// locality, and where steps can be undone it needs far fewer sweeps than the order of a depth-first search.
pub(crate) fn sort_for_sweeps(model: &Model, members: &mut [u32]) {
    members.sort_unstable();
    let steps = members
        .iter()
        .flat_map(|state| model.neighbours(*state as usize).iter().map(move |next| next.cmp(state) as i64));
    let (upwards, all) = steps.fold((0, 0), |(upwards, all), step| (upwards + step, all + 1));
    if leads_upwards(upwards, all) {
        members.reverse();
    }
}

/// Reversible steps cancel out in the `surplus` of those upwards. Models are mostly numbered from the start towards
/// the targets.
fn leads_upwards(surplus: i64, all: i64) -> bool {
    surplus > -all / 8
}

/// As [`sort_for_sweeps`], for members in the order in which a depth-first search left them. Such an order is
/// better where it has far fewer stale steps, as in a protocol that only ever goes back to start again.
///
/// `places` are by state. The members' are overwritten, and any other is below `first` or is `NONE`.
pub(super) fn order_for_sweeps(
    model: &Model,
    members: &mut [u32],
    (places, first): (&mut [u32], u32),
    tarjan: &mut Tarjan,
) {
    members.iter().zip(first..).for_each(|(&state, place)| places[state as usize] = place);
    let mut sorted = members.to_vec();
    sorted.sort_unstable();
    let (mut upwards, mut downwards, mut stale, mut all) = (0, 0, 0, 0);
    for &state in &sorted {
        for &next in model.neighbours(state as usize) {
            let place = places[next as usize];
            let is_inside = (first..NONE).contains(&place);
            upwards += i64::from(is_inside & (next > state));
            downwards += i64::from(is_inside & (next < state));
            stale += i64::from(is_inside & (place > places[state as usize]));
            all += 1;
        }
    }
    let descends = leads_upwards(upwards - downwards, all);
    if 2 * stale >= if descends { downwards } else { upwards } {
        members.copy_from_slice(&sorted);
        if descends {
            members.reverse();
        }
    } else if 64 * stale > all && 64 * members.len() > model.states() {
        // A search that follows only likely steps leaves the unlikely ones to be stale, and they matter least.
        let states = || sorted.iter().rev().map(|&state| state as usize);
        let unlikely = unlikely_steps(model, &sorted);
        let found = tarjan.search(states(), states(), |state| {
            model.transitions_of(state).filter(|&entry| !unlikely.contains(entry)).map(|entry| model.columns()[entry])
        });
        members.iter_mut().zip(found.iter().flatten()).for_each(|(member, &state)| *member = state);
    }
}

/// The transitions of some states that have less than half of the greatest weight in their row, loops aside.
fn unlikely_steps(model: &Model, states: &[u32]) -> FixedBitSet {
    let mut unlikely = FixedBitSet::with_capacity(model.transitions());
    for &state in states {
        for row in model.choices(state as usize).filter(|&row| model.entries(row).len() > 1) {
            let weights = model.row(row).filter(|&(next, _)| next != state as usize).map(|(_, weight)| weight);
            let least = 0.5 * weights.fold(0.0, f64::max);
            model.entries(row).for_each(|entry| unlikely.set(entry, model.value(entry) < least));
        }
    }
    unlikely
}
