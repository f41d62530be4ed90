//! Which components can be solved at the same time.

use super::plan::Plan;

/// With fewer states in cycles than this, one thread does as well.
const SHARED_STATES: usize = 1 << 13;

/// The components of a plan by their positions, in stages. A stage needs only those before it, and itself.
pub(super) struct Stage {
    /// Components of several states. They do not need each other, nor the single states.
    pub cycles: Vec<u32>,
    /// Components of one state, each after those that it needs.
    pub singles: Vec<u32>,
}

/// `None` if there is too little for other threads to do. Finding the stages takes a pass over the transitions.
pub(super) fn stages(plan: &Plan) -> Option<Vec<Stage>> {
    if rayon::current_num_threads() == 1 {
        return None;
    }
    let sizes = plan.components.iter().map(<[u32]>::len).filter(|&size| size > 1);
    let (all, largest) = sizes.fold((0, 0), |(all, largest), size| (all + size, largest.max(size)));
    if all - largest < SHARED_STATES.max(plan.unknowns / 2) {
        return None;
    }
    // By unknown, the most cycles on a path from it.
    let (mut depths, mut stages) = (vec![0u32; plan.unknowns], Vec::new());
    for (members, position) in plan.components.iter().zip(0..) {
        plan.preload(members, |_, _| false);
        let successors = members.iter().flat_map(|&state| plan.model.neighbours(state as usize));
        let below = successors.map(|&next| depths[plan.unknown[next as usize] as usize]).max().unwrap_or(0);
        let depth = below + u32::from(members.len() > 1);
        depths[plan.range(members)].fill(depth);
        stages.resize_with(stages.len().max(depth as usize + 1), || Stage { cycles: Vec::new(), singles: Vec::new() });
        let Stage { cycles, singles } = &mut stages[depth as usize];
        if members.len() > 1 { cycles } else { singles }.push(position);
    }
    Some(stages)
}
