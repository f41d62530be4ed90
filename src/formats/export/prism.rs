//! PRISM's explicit files. A transition system is written as an MDP.

use std::io::{Result, Write};

use super::content::{Export, Transition};
use super::names::Reader;
use super::rewards::Structure;
use crate::results::number::full;
use base::Kind;

/// The tool whose conventions a file follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Comments give the kind and the names of reward structures, and deadlocks have loops.
    Prism,
    /// No comments, and no rows for deadlocks.
    Bigrapher,
}

fn has_choices(export: &Export) -> bool {
    matches!(export.kind(), Kind::Lts | Kind::Mdp)
}

fn header(out: &mut dyn Write, export: &Export, dialect: Dialect, rows: usize) -> Result<()> {
    let states = export.matrix().states();
    if !has_choices(export) {
        return writeln!(out, "{states} {rows}");
    }
    let left_out = (0..states).filter(|&state| dialect == Dialect::Bigrapher && export.has_added_loop(state)).count();
    writeln!(out, "{states} {} {rows}", export.matrix().rows() - left_out)
}

fn row(
    out: &mut dyn Write,
    export: &Export,
    Transition { source, choice, target, .. }: Transition,
    value: f64,
) -> Result<()> {
    if has_choices(export) {
        write!(out, "{source} {} {target} {}", choice - export.matrix().choices(source).start, full(value))
    } else {
        write!(out, "{source} {target} {}", full(value))
    }
}

/// A `.tra` file.
pub fn transitions(out: &mut dyn Write, export: &Export, dialect: Dialect) -> Result<()> {
    if dialect == Dialect::Prism {
        let kind = if has_choices(export) { Kind::Mdp } else { export.kind() };
        writeln!(out, "# Transitions ({})", kind.name().to_uppercase())?;
    }
    let (mut transitions, actions) =
        (export.transitions(dialect == Dialect::Prism), export.action_names(Reader::Prism));
    header(out, export, dialect, transitions.clone().count())?;
    transitions.try_for_each(|transition| {
        row(out, export, transition, transition.weight)?;
        match export.system.action(transition.choice) {
            Some(action) => writeln!(out, " {}", actions[action]),
            None => writeln!(out),
        }
    })
}

/// BigraphER's `txt` form of a system. It is the `.tra` file, except that a model without weights has only pairs of
/// states.
pub fn text(out: &mut dyn Write, export: &Export) -> Result<()> {
    if export.kind() != Kind::Lts {
        return transitions(out, export, Dialect::Bigrapher);
    }
    writeln!(out, "{} {}", export.matrix().states(), export.transitions(false).count())?;
    export.transitions(false).try_for_each(|Transition { source, target, .. }| writeln!(out, "{source} {target}"))
}

/// A `.lab` file.
pub fn labels(out: &mut dyn Write, export: &Export) -> Result<()> {
    let initial = export.initial_states();
    let (names, mut labels) = export.all_labels(&initial, Reader::Prism);
    let names: Vec<String> = names.iter().enumerate().map(|(number, name)| format!("{number}=\"{name}\"")).collect();
    writeln!(out, "# Labels\n{}", names.join(" "))?;
    for state in 0..export.matrix().states() {
        let numbers: String = labels.of(state).map(|number| format!(" {number}")).collect();
        if !numbers.is_empty() {
            writeln!(out, "{state}:{numbers}")?;
        }
    }
    Ok(())
}

/// The labels as BigraphER writes them: declarations in the property language, where `x` is the state's number.
pub fn label_declarations(out: &mut dyn Write, export: &Export) -> Result<()> {
    for (name, (_, states)) in export.labels_for(Reader::Prism).iter().zip(export.labels) {
        write!(out, "label \"{name}\" =")?;
        for (position, state) in states.ones().enumerate() {
            write!(out, "{} x = {state}", if position == 0 { "" } else { " |" })?;
        }
        writeln!(out, "{};", if states.is_clear() { " false" } else { "" })?;
    }
    Ok(())
}

/// A `.srew` file.
pub fn state_rewards(out: &mut dyn Write, export: &Export, structure: usize, dialect: Dialect) -> Result<()> {
    let rewards = titled(out, export, structure, dialect, "State")?;
    let mut earning =
        rewards.iter().flat_map(|it| &it.amounts.states).enumerate().filter(|(_, reward)| **reward != 0.0);
    writeln!(out, "{} {}", export.matrix().states(), earning.clone().count())?;
    earning.try_for_each(|(state, reward)| writeln!(out, "{state} {}", full(*reward)))
}

/// A `.trew` file.
pub fn transition_rewards(out: &mut dyn Write, export: &Export, structure: usize, dialect: Dialect) -> Result<()> {
    let rewards = titled(out, export, structure, dialect, "Transition")?;
    let reward = |transition| rewards.map_or(0.0, |rewards| export.step_reward(rewards, transition));
    let mut earning = export.transitions(false).filter(|&transition| reward(transition) != 0.0);
    header(out, export, dialect, earning.clone().count())?;
    earning.try_for_each(|transition| row(out, export, transition, reward(transition)).and_then(|()| writeln!(out)))
}

/// Writes the comments at the top of a reward file, and gives its rewards. A structure that is missing earns nothing.
fn titled<'a>(
    out: &mut dyn Write,
    export: &'a Export,
    structure: usize,
    dialect: Dialect,
    part: &str,
) -> Result<Option<&'a Structure>> {
    let structure = export.rewards.get(structure);
    if let (Some(Structure { name, .. }), Dialect::Prism) = (structure, dialect) {
        writeln!(out, "# Reward structure \"{name}\"\n# {part} rewards")?;
    }
    Ok(structure)
}
