//! PRISM's explicit files. A transition system is written as an MDP.

use std::io::{Result, Write};

use super::{Graph, Transition};
use crate::results::number::full;
use crate::system::Rewards;
use base::Kind;

/// Whose way of writing the files to follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Comments give the kind and the names of reward structures, and deadlocks have loops.
    Prism,
    /// No comments, and no rows for deadlocks.
    Bigrapher,
}

fn has_choices(graph: &Graph) -> bool {
    matches!(graph.kind, Kind::Lts | Kind::Mdp)
}

fn header(out: &mut dyn Write, graph: &Graph, dialect: Dialect, rows: usize) -> Result<()> {
    let states = graph.matrix.states();
    if !has_choices(graph) {
        return writeln!(out, "{states} {rows}");
    }
    let left_out = (0..states).filter(|&state| dialect == Dialect::Bigrapher && graph.has_added_loop(state)).count();
    writeln!(out, "{states} {} {rows}", graph.matrix.rows() - left_out)
}

fn row(
    out: &mut dyn Write,
    graph: &Graph,
    Transition { source, choice, target, .. }: Transition,
    value: f64,
) -> Result<()> {
    if has_choices(graph) {
        write!(out, "{source} {} {target} {}", choice - graph.matrix.choices(source).start, full(value))
    } else {
        write!(out, "{source} {target} {}", full(value))
    }
}

/// A `.tra` file.
pub fn transitions(out: &mut dyn Write, graph: &Graph, dialect: Dialect) -> Result<()> {
    if dialect == Dialect::Prism {
        let kind = if has_choices(graph) { Kind::Mdp } else { graph.kind };
        writeln!(out, "# Transitions ({})", kind.name().to_uppercase())?;
    }
    let (mut transitions, actions) = (graph.transitions(dialect == Dialect::Prism), graph.action_names());
    header(out, graph, dialect, transitions.clone().count())?;
    transitions.try_for_each(|transition| {
        row(out, graph, transition, transition.weight)?;
        match (graph.action)(transition.choice) {
            Some(action) => writeln!(out, " {}", actions[action]),
            None => writeln!(out),
        }
    })
}

/// BigraphER's `txt` form of a transition system: its `.tra` file, but without weights, only pairs of states.
pub fn text(out: &mut dyn Write, graph: &Graph) -> Result<()> {
    if graph.kind != Kind::Lts {
        return transitions(out, graph, Dialect::Bigrapher);
    }
    writeln!(out, "{} {}", graph.matrix.states(), graph.transitions(false).count())?;
    graph.transitions(false).try_for_each(|Transition { source, target, .. }| writeln!(out, "{source} {target}"))
}

/// A `.lab` file.
pub fn labels(out: &mut dyn Write, graph: &Graph) -> Result<()> {
    let labels = graph.all_labels();
    let names: Vec<String> =
        labels.iter().enumerate().map(|(number, (name, _))| format!("{number}=\"{name}\"")).collect();
    writeln!(out, "# Labels\n{}", names.join(" "))?;
    for state in 0..graph.matrix.states() {
        let numbers: String = (0..labels.len()).filter(|&at| labels[at].1(state)).map(|at| format!(" {at}")).collect();
        if !numbers.is_empty() {
            writeln!(out, "{state}:{numbers}")?;
        }
    }
    Ok(())
}

/// The labels as BigraphER writes them: declarations in the property language, where `x` is the state's number.
pub fn label_declarations(out: &mut dyn Write, graph: &Graph) -> Result<()> {
    for (name, (_, states)) in graph.label_names().iter().zip(&graph.labels) {
        write!(out, "label \"{name}\" =")?;
        for (position, state) in states.ones().enumerate() {
            write!(out, "{} x = {state}", if position == 0 { "" } else { " |" })?;
        }
        writeln!(out, "{};", if states.is_clear() { " false" } else { "" })?;
    }
    Ok(())
}

/// A `.srew` file.
pub fn state_rewards(out: &mut dyn Write, graph: &Graph, structure: usize, dialect: Dialect) -> Result<()> {
    let rewards = titled(out, graph, structure, dialect, "State")?;
    let mut earning = rewards.states.iter().enumerate().filter(|(_, reward)| **reward != 0.0);
    writeln!(out, "{} {}", graph.matrix.states(), earning.clone().count())?;
    earning.try_for_each(|(state, reward)| writeln!(out, "{state} {}", full(*reward)))
}

/// A `.trew` file.
pub fn transition_rewards(out: &mut dyn Write, graph: &Graph, structure: usize, dialect: Dialect) -> Result<()> {
    let rewards = titled(out, graph, structure, dialect, "Transition")?;
    let by_choice: Vec<f64> = (0..graph.matrix.rows()).map(|choice| graph.step_reward(rewards, choice)).collect();
    let mut earning = graph.transitions(false).filter(|transition| by_choice[transition.choice] != 0.0);
    header(out, graph, dialect, earning.clone().count())?;
    earning.try_for_each(|transition| {
        row(out, graph, transition, by_choice[transition.choice]).and_then(|()| writeln!(out))
    })
}

/// Writes the comments at the top. A structure that the graph lacks has no rewards.
fn titled<'a>(
    out: &mut dyn Write,
    graph: &'a Graph,
    structure: usize,
    dialect: Dialect,
    part: &str,
) -> Result<&'a Rewards<f64>> {
    static NONE: Rewards<f64> = Rewards { states: Vec::new(), choices: Vec::new() };
    let Some((name, rewards)) = graph.rewards.get(structure) else { return Ok(&NONE) };
    if dialect == Dialect::Prism {
        writeln!(out, "# Reward structure \"{name}\"\n# {part} rewards")?;
    }
    Ok(rewards)
}
