//! A transition system or a path as plain data, which can be drawn after its state space is gone.

use base::source::{Diagnostic, Remedy};
use base::{Kind, Limits};
use bigraphs::structure::{Bigraph, Node};
use fixedbitset::FixedBitSet;

use super::escape::shortened;
use super::{Path, Step, number};
use crate::system::System;

/// No viewer would open a larger picture.
const MOST_STATES: usize = 100_000;
const MOST_TRANSITIONS: usize = 500_000;
/// The bigraphs of the first so many states are kept, as long as they have no more than so many nodes together.
const MOST_BIGRAPHS: usize = 1000;
const MOST_NODES: usize = 50_000;
/// How many labels of a state, or rules of a transition, are listed.
const LISTED: usize = 3;

#[derive(Clone, Debug)]
pub struct Graph {
    pub initial: usize,
    pub vertices: Vec<Vertex>,
    /// In the order of their sources.
    pub arcs: Vec<Arc>,
}

/// A state.
#[derive(Clone, Debug, Default)]
pub struct Vertex {
    /// The labels that hold, or when a random run arrived.
    pub labels: Vec<String>,
    /// The nodes that are clocks.
    pub clocks: Vec<Node>,
    pub is_deadlock: bool,
    pub is_unexplored: bool,
    pub bigraph: Option<Bigraph>,
}

/// A transition.
#[derive(Clone, Debug)]
pub struct Arc {
    pub source: usize,
    pub target: usize,
    /// Its action and weight, and then its rules.
    pub label: Vec<String>,
    pub is_tick: bool,
}

impl Graph {
    /// Fails when the system is too large to draw, or a limit of its model is reached.
    pub fn of(system: &dyn System, labels: &[(String, FixedBitSet)], with_bigraphs: bool) -> Result<Self, Diagnostic> {
        let matrix = system.matrix();
        if matrix.states() > MOST_STATES || matrix.transitions() > MOST_TRANSITIONS {
            let [states, transitions] = [MOST_STATES, MOST_TRANSITIONS].map(number::grouped);
            let limits = format!("the limits are {states} states and {transitions} transitions");
            let error = Diagnostic::new(format!("the transition system is too large to draw: {limits}"));
            return Err(error.with_help("export it as DOT").with_remedy(Remedy::LimitStates));
        }
        let limits = system.model().map_or_else(Limits::default, |model| model.limits.clone());
        let (timed, mut nodes) = (system.model().filter(|model| model.timing.is_some()), 0);
        let mut graph = Self { initial: system.initial(), vertices: Vec::new(), arcs: Vec::new() };
        for state in 0..matrix.states() {
            if state >= MOST_BIGRAPHS {
                limits.check()?;
            }
            let is_kept = with_bigraphs && state < MOST_BIGRAPHS && nodes < MOST_NODES;
            let bigraph = (is_kept || timed.is_some()).then(|| system.state(state)).flatten();
            let all = bigraph.as_ref().map_or(&[][..], |bigraph| &bigraph.nodes);
            let is_clock =
                |node: &&Node| timed.is_some_and(|it| it.signature.controls[node.control.index()].clock.is_some());
            nodes += all.len();
            graph.vertices.push(Vertex {
                labels: listed(labels.iter().filter(|(_, set)| set.contains(state)).map(|it| it.0.clone()).collect()),
                clocks: all.iter().filter(is_clock).cloned().collect(),
                is_deadlock: system.deadlocks().contains(state),
                is_unexplored: system.unexplored().contains(state),
                bigraph: bigraph.filter(|_| is_kept),
            });
            graph.arcs.extend(drawn_transitions(system, state).map(|(source, choice, entry)| Arc {
                source,
                target: matrix.columns()[entry] as usize,
                label: arrow_label(system, state, choice, entry),
                is_tick: is_tick(system, choice),
            }));
        }
        Ok(graph)
    }

    /// Its states are numbered by their positions in the path.
    pub fn of_path(Path { steps, cycle, .. }: &Path) -> Self {
        let kept = &steps[..steps.len() - usize::from(cycle.is_some())];
        let mut nodes = 0;
        let vertex = |(position, step): (usize, &Step)| {
            let time = step.time.filter(|&time| time != position as f64);
            let bigraph = step.bigraph.as_ref().filter(|_| position < MOST_BIGRAPHS && nodes < MOST_NODES).cloned();
            nodes += bigraph.as_ref().map_or(0, |bigraph| bigraph.nodes.len());
            let labels = Vec::from_iter(time.map(|time| format!("time {}", number::short(time, 4))));
            Vertex { labels, bigraph, ..Vertex::default() }
        };
        let arc = |(source, step): (usize, &Step)| {
            let target = cycle.filter(|_| source + 1 == kept.len()).unwrap_or(source + 1);
            let action = step.action.iter().filter(|&action| !step.rules.contains(action));
            let label = action.map(|action| format!("[{}]", shortened(action, 32))).chain(listed(step.rules.clone()));
            Arc { source, target, label: label.collect(), is_tick: false }
        };
        let vertices = kept.iter().enumerate().map(vertex).collect();
        Self { initial: 0, vertices, arcs: steps[1..].iter().enumerate().map(arc).collect() }
    }

    pub fn arcs_from(&self, state: usize) -> &[Arc] {
        let [start, end] = [state, state + 1].map(|state| self.arcs.partition_point(|arc| arc.source < state));
        &self.arcs[start..end]
    }
}

/// Each transition of a state as the state, its choice and its entry of the matrix. The loops that were added to
/// deadlocks and unexplored states are left out.
fn drawn_transitions(system: &dyn System, state: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    let has_steps = !system.deadlocks().contains(state) && !system.unexplored().contains(state);
    let choices = system.matrix().choices(state).filter(move |_| has_steps);
    choices.flat_map(move |choice| system.matrix().entries(choice).map(move |entry| (state, choice, entry)))
}

/// Cuts a list of names to a few lines.
pub fn listed(mut names: Vec<String>) -> Vec<String> {
    if names.len() > LISTED {
        let more = names.drain(LISTED - 1..).count();
        names.push(format!("and {more} more"));
    }
    names.iter().map(|name| shortened(name, 32).into()).collect()
}

fn is_tick(system: &dyn System, choice: usize) -> bool {
    system.ticks().is_some_and(|ticks| ticks.contains(choice))
}

fn arrow_label(system: &dyn System, state: usize, choice: usize, entry: usize) -> Vec<String> {
    if is_tick(system, choice) {
        return vec!["tick".into()];
    }
    let matrix = system.matrix();
    let weight = number::short(matrix.value(entry), 4);
    let first = match (system.kind(), system.action(choice)) {
        (Kind::Lts, _) => None,
        (Kind::Mdp, Some(action)) => {
            // The choices of one `each` action are numbered, since their rules and values may be alike.
            let rivals: Vec<_> = matrix.choices(state).filter(|&other| system.action(other) == Some(action)).collect();
            let number = if rivals.len() > 1 {
                format!(" #{}", rivals.partition_point(|&it| it <= choice))
            } else {
                String::new()
            };
            Some(format!("[{}{number}] {weight}", shortened(action, 32)))
        }
        (Kind::Mdp, None) => Some(format!("[{}] {weight}", choice - matrix.choices(state).start)),
        (Kind::Dtmc | Kind::Ctmc, _) => Some(weight),
    };
    let rules = system.choice_rule(choice).map_or_else(|| system.rules(entry), |rule| vec![rule.text]);
    first.into_iter().chain(listed(rules)).collect()
}
