//! A transition system for Graphviz. In an MDP, each action is a small box between its state and the successors.

use std::io::{Result, Write};

use super::content::{Export, Transition};
use crate::results::escape;
use crate::results::number::full;
use base::Kind;

pub fn write(out: &mut dyn Write, export: &Export) -> Result<()> {
    let rewards = export.rewards.first();
    let earned =
        |reward: Option<f64>| reward.filter(|reward| *reward != 0.0).map(|reward| format!("+{}", full(reward)));
    let lines = |lines: Vec<String>| escape::dot(&lines.join("\n"));
    writeln!(out, "digraph {{")?;
    let (initial, mut labels) = (export.initial_states(), export.own_labels());
    for state in 0..export.matrix().states() {
        let labels = labels.of(state).map(|label| export.labels[label].0.clone());
        let reward = earned(rewards.map(|rewards| rewards.of_state(state)));
        write!(
            out,
            "  {state} [label=\"{}\"",
            lines([state.to_string()].into_iter().chain(labels).chain(reward).collect())
        )?;
        if let Some(term) = export.term(state) {
            write!(out, ", tooltip=\"{}\"", escape::dot_tooltip(&term))?;
        }
        let style = if export.system.unexplored().contains(state) { ", style=dashed" } else { "" };
        writeln!(out, "{style}{}];", if initial.contains(state) { ", penwidth=2" } else { "" })?;
    }
    for transition @ Transition { source, choice, entry, target, weight } in export.transitions(false) {
        let reward = earned(rewards.map(|rewards| export.step_reward(rewards, transition)));
        let mut label = Vec::from_iter((export.kind() != Kind::Lts).then(|| full(weight)));
        label.extend(export.system.rules(entry));
        if export.kind() != Kind::Mdp {
            label.extend(reward);
            writeln!(out, "  {source} -> {target} [label=\"{}\"];", lines(label))?;
            continue;
        }
        if entry == export.matrix().entries(choice).start {
            let action = lines(export.system.choice_name(choice).into_iter().chain(reward).collect());
            writeln!(out, "  c{choice} [label=\"{action}\", shape=box, style=filled, width=0, height=0];")?;
            writeln!(out, "  {source} -> c{choice} [arrowhead=none];")?;
        }
        writeln!(out, "  c{choice} -> {target} [label=\"{}\"];", lines(label))?;
    }
    writeln!(out, "}}")
}
