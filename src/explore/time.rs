//! Time-locks and Zeno cycles of a timed model.

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;

use super::parts::Transitions;
use super::route::Routes;
use base::source::{Code, Diagnostic};
use base::{Limits, Stop};
use bigraphs::semantics::RuleId;
use solvers::{EndComponents, Graph};

/// No more sets of rules get a warning of their own.
const MOST_CYCLES: usize = 5;

/// An end component of the model without its ticks.
pub(super) struct ZenoCycle {
    /// The one that is nearest to the initial state.
    state: usize,
    /// First branches.
    rules: BTreeSet<RuleId>,
}

/// The nearest Zeno cycle of each set of rules. A time-lock is an error, and so is reaching a limit. Time may pass
/// beyond an unexplored state, so what is found is in the whole model too.
pub(super) fn zeno_cycles(
    routes: Routes,
    ticks: &FixedBitSet,
    unexplored: &FixedBitSet,
    limits: &Limits,
) -> Result<Vec<ZenoCycle>, Diagnostic> {
    let Transitions { reactions, matrix, origins, sums } = routes.transitions;
    let (graph, mut timeless) = (Graph::new(matrix, limits), ticks.clone());
    let stopped = |_| Diagnostic::from(limits.reached().unwrap_or(Stop::Interrupt));
    timeless.toggle_range(..);
    unexplored.ones().for_each(|state| timeless.remove_range(matrix.choices(state)));
    let components: EndComponents = graph.end_components_of_rows(&timeless).map_err(stopped)?;
    // Every path from a time-lock ends in such a component, since a deadlock has an added loop.
    if components.count() == 0 {
        return Ok(Vec::new());
    }
    let (mut all, mut ticking) = (FixedBitSet::with_capacity(matrix.states()), unexplored.clone());
    all.insert_range(..);
    ticking.extend((0..matrix.states()).filter(|&state| ticks.contains_any_in_range(matrix.choices(state))));
    // States are numbered as they are found, so after a breadth-first search the first is a nearest one.
    if let Some(state) = graph.exists_until(&all, &ticking).map_err(stopped)?.zeroes().next() {
        return Err(routes.locate(routes.states.time_lock(state), state));
    }
    let mut cycles = BTreeMap::new();
    for (state, component) in (0..matrix.states()).filter_map(|state| Some((state, components.of(state)?))) {
        let cycle = cycles.entry(component).or_insert_with(|| ZenoCycle { state, rules: BTreeSet::new() });
        let entries =
            matrix.choices(state).filter(|&row| components.rows().contains(row)).flat_map(|row| matrix.entries(row));
        let instances = entries.flat_map(|entry| sums.instances(origins.get(entry)));
        cycle.rules.extend(instances.map(|instance| reactions.first_branch(reactions.instance(instance).rule)));
    }
    let (mut cycles, mut seen) = (Vec::from_iter(cycles.into_values()), BTreeSet::new());
    cycles.sort_unstable_by_key(|cycle| cycle.state);
    Ok(cycles.into_iter().filter(|cycle| seen.insert(cycle.rules.clone())).take(MOST_CYCLES).collect())
}

impl ZenoCycle {
    pub fn warning(&self, routes: Routes) -> Diagnostic {
        let rules = Vec::from_iter(self.rules.iter().map(|&rule| routes.transitions.reactions.rule(rule)));
        let mut names = Vec::from_iter(rules.iter().map(|rule| format!("`{}`", rule.family.name)));
        names.dedup();
        let (plural, names) = (if names.len() == 1 { "" } else { "s" }, names.join(", "));
        let warning = Diagnostic::at(
            &rules[0].span,
            format!("Zeno cycle: the rule{plural} {names} can fire for ever while no time passes"),
        )
        .with_help("`P` and `R` count only the strategies under which time diverges, but `A` and `E` count every path")
        .with_code(Code::ZenoCycle);
        routes.locate(warning, self.state)
    }
}

/// The warning for a timed model that a limit has left unchecked.
pub(super) fn unchecked(stop: Stop) -> Diagnostic {
    Diagnostic::new(format!("because of {stop}, time-locks and Zeno cycles were not looked for"))
        .with_code(Code::Stopped(stop))
}
