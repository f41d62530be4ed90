//! Storm's explicit format. A transition system is written as an MDP.

use std::io::{Result, Write};

use super::Graph;
use crate::results::number::full;
use crate::system::Rewards;
use base::Kind;

pub fn write(out: &mut dyn Write, graph: &Graph) -> Result<()> {
    let (matrix, labels, actions) = (graph.matrix, graph.all_labels(), graph.action_names());
    let kind = match graph.kind {
        Kind::Dtmc => "DTMC",
        Kind::Ctmc => "CTMC",
        Kind::Lts | Kind::Mdp => "MDP",
    };
    let names: Vec<&str> = graph.rewards.iter().map(|(name, _)| name.as_str()).collect();
    writeln!(out, "@type: {kind}\n@parameters\n\n@reward_models\n{}", names.join(" "))?;
    writeln!(out, "@nr_states\n{}\n@nr_choices\n{}\n@model", matrix.states(), matrix.rows())?;
    for state in 0..matrix.states() {
        write!(out, "state {state}")?;
        if graph.kind == Kind::Ctmc {
            write!(out, " !{}", full(graph.exit_rate(state)))?;
        }
        rewards(out, graph, |rewards| rewards.states.get(state).copied().unwrap_or_default())?;
        labels.iter().filter(|(_, holds)| holds(state)).try_for_each(|(name, _)| write!(out, " {name}"))?;
        for choice in matrix.choices(state) {
            write!(out, "\n\taction {}", (graph.action)(choice).map_or("__NOLABEL__", |action| &actions[action]))?;
            rewards(out, graph, |rewards| graph.step_reward(rewards, choice))?;
            for entry in matrix.entries(choice) {
                write!(out, "\n\t\t{} : {}", matrix.columns()[entry], full(matrix.values()[entry]))?;
            }
        }
        writeln!(out)?;
    }
    Ok(())
}

fn rewards(out: &mut dyn Write, graph: &Graph, reward: impl Fn(&Rewards<f64>) -> f64) -> Result<()> {
    let values: Vec<String> = graph.rewards.iter().map(|(_, rewards)| full(reward(rewards))).collect();
    if values.is_empty() { Ok(()) } else { write!(out, " [{}]", values.join(", ")) }
}
