//! Storm's explicit format. A transition system is written as an MDP.

use std::io::{Result, Write};

use super::content::Export;
use super::names::Reader;
use super::rewards::Structure;
use crate::results::number::full;
use base::Kind;

pub fn write(out: &mut dyn Write, export: &Export) -> Result<()> {
    let (matrix, actions, initial) = (export.matrix(), export.action_names(Reader::Storm), export.initial_states());
    let (label_names, mut labels) = export.all_labels(&initial, Reader::Storm);
    let kind = match export.kind() {
        Kind::Dtmc => "DTMC",
        Kind::Ctmc => "CTMC",
        Kind::Lts | Kind::Mdp => "MDP",
    };
    let names: Vec<&str> = export.rewards.iter().map(|structure| structure.name.as_str()).collect();
    writeln!(out, "@type: {kind}\n@parameters\n\n@reward_models\n{}", names.join(" "))?;
    writeln!(out, "@nr_states\n{}\n@nr_choices\n{}\n@model", matrix.states(), matrix.rows())?;
    for state in 0..matrix.states() {
        write!(out, "state {state}")?;
        if export.kind() == Kind::Ctmc {
            write!(out, " !{}", full(export.exit_rate(state)))?;
        }
        rewards(out, export, |structure| structure.of_state(state))?;
        labels.of(state).try_for_each(|label| write!(out, " {}", label_names[label]))?;
        for choice in matrix.choices(state) {
            write!(
                out,
                "\n\taction {}",
                export.system.action(choice).map_or("__NOLABEL__", |action| &actions[action])
            )?;
            rewards(out, export, |structure| structure.of_choice(choice))?;
            for entry in matrix.entries(choice) {
                write!(out, "\n\t\t{} : {}", matrix.columns()[entry], full(matrix.value(entry)))?;
            }
        }
        writeln!(out)?;
    }
    Ok(())
}

fn rewards(out: &mut dyn Write, export: &Export, reward: impl Fn(&Structure) -> f64) -> Result<()> {
    let values: Vec<String> = export.rewards.iter().map(|structure| full(reward(structure))).collect();
    if values.is_empty() { Ok(()) } else { write!(out, " [{}]", values.join(", ")) }
}

/// What a property for Storm must say differently, since the format lists labels only at the states that have them.
pub(super) fn absent_labels(export: &Export) -> Option<String> {
    let labels = export.labels_for(Reader::Storm).into_iter().zip(export.labels);
    let mut absent = labels.filter(|(_, (_, states))| states.is_clear()).map(|(name, _)| name);
    let name = absent.next()?;
    let others = if absent.next().is_some() { ", and for others likewise" } else { "" };
    Some(format!("the label `{name}` holds in no state, so Storm will not know it: write `false` for it{others}"))
}
