//! A transition system for Graphviz. In an MDP, each action is a small box between its state and the successors.

use std::io::{Result, Write};

use super::{Graph, Transition};
use crate::results::escape;
use crate::results::number::full;
use base::Kind;

pub fn write(out: &mut dyn Write, graph: &Graph) -> Result<()> {
    let rewards = graph.rewards.first().map(|(_, rewards)| rewards);
    let earned =
        |reward: Option<f64>| reward.filter(|reward| *reward != 0.0).map(|reward| format!("+{}", full(reward)));
    let lines = |lines: Vec<String>| escape::dot(&lines.join("\n"));
    writeln!(out, "digraph {{")?;
    for state in 0..graph.matrix.states() {
        let labels = graph.labels.iter().filter(|(_, states)| states.contains(state)).map(|(name, _)| name.clone());
        let reward = earned(rewards.and_then(|rewards| rewards.states.get(state).copied()));
        write!(
            out,
            "  {state} [label=\"{}\"",
            lines([state.to_string()].into_iter().chain(labels).chain(reward).collect())
        )?;
        if let Some(term) = (graph.term)(state) {
            write!(out, ", tooltip=\"{}\"", escape::dot(&term))?;
        }
        let style = if graph.unexplored.contains(state) { ", style=dashed" } else { "" };
        writeln!(out, "{style}{}];", if state == graph.initial { ", penwidth=2" } else { "" })?;
    }
    for Transition { source, choice, entry, target, weight } in graph.transitions(false) {
        let reward = earned(rewards.map(|rewards| graph.step_reward(rewards, choice)));
        let mut label = Vec::from_iter((graph.kind != Kind::Lts).then(|| full(weight)));
        label.extend((graph.rules)(entry));
        if graph.kind != Kind::Mdp {
            label.extend(reward);
            writeln!(out, "  {source} -> {target} [label=\"{}\"];", lines(label))?;
            continue;
        }
        if entry == graph.matrix.entries(choice).start {
            let action = lines((graph.action)(choice).map(String::from).into_iter().chain(reward).collect());
            writeln!(out, "  c{choice} [label=\"{action}\", shape=box, style=filled, width=0, height=0];")?;
            writeln!(out, "  {source} -> c{choice} [arrowhead=none];")?;
        }
        writeln!(out, "  c{choice} -> {target} [label=\"{}\"];", lines(label))?;
    }
    writeln!(out, "}}")
}
