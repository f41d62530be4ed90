//! A transition system as JSON, written a line at a time so that a large one needs no more memory.

use std::io::{Result, Write};

use serde_json::{Value as Json, json};

use super::{Graph, Transition};
use crate::system::Rewards;
use base::Kind;

pub fn write(out: &mut dyn Write, graph: &Graph) -> Result<()> {
    let by_structure = |reward: &dyn Fn(&Rewards<f64>) -> f64| -> Json {
        graph.rewards.iter().map(|(name, rewards)| (name.clone(), reward(rewards))).collect()
    };
    let state = |state: usize| {
        let labels = graph.labels.iter().filter(|(_, states)| states.contains(state)).map(|(name, _)| name.as_str());
        json!({
            "id": state,
            "labels": labels.collect::<Json>(),
            "deadlock": graph.deadlocks.contains(state),
            "explored": !graph.unexplored.contains(state),
            "rewards": by_structure(&|rewards| rewards.states.get(state).copied().unwrap_or_default()),
            "term": (graph.term)(state),
        })
    };
    let transition = |transition: Transition| {
        let mut object = common(graph, transition);
        if graph.kind == Kind::Mdp {
            object["choice"] = (transition.choice - graph.matrix.choices(transition.source).start).into();
        }
        object["rules"] = (graph.rules)(transition.entry).into();
        object["rewards"] = by_structure(&|rewards| graph.step_reward(rewards, transition.choice));
        object
    };
    writeln!(out, "{{\n\"type\": \"{}\",\n\"initial\": {},", graph.kind.name(), graph.initial)?;
    list(out, "states", (0..graph.matrix.states()).map(state))?;
    writeln!(out, ",")?;
    list(out, "transitions", graph.transitions(false).map(transition))?;
    writeln!(out, "\n}}")
}

/// Only the transitions, with BigraphER's keys.
pub fn write_as_bigrapher(out: &mut dyn Write, graph: &Graph) -> Result<()> {
    let key = match graph.kind {
        Kind::Lts => "brs",
        Kind::Dtmc => "pbrs",
        Kind::Ctmc => "sbrs",
        Kind::Mdp => "nbrs",
    };
    let transition = |transition: Transition| {
        let mut object = common(graph, transition);
        if graph.kind == Kind::Mdp {
            let rewards = graph.rewards.first();
            object["reward"] = rewards.map_or(0.0, |(_, rewards)| graph.step_reward(rewards, transition.choice)).into();
        }
        object
    };
    writeln!(out, "{{")?;
    list(out, key, graph.transitions(false).map(transition))?;
    writeln!(out, "\n}}")
}

fn common(graph: &Graph, Transition { source, choice, target, weight, .. }: Transition) -> Json {
    let mut object = json!({ "source": source, "target": target });
    if graph.kind == Kind::Mdp {
        object["action"] = (graph.action)(choice).into();
    }
    match graph.kind {
        Kind::Lts => {}
        Kind::Ctmc => object["rate"] = weight.into(),
        Kind::Dtmc | Kind::Mdp => object["probability"] = weight.into(),
    }
    object
}

fn list(out: &mut dyn Write, key: &str, items: impl Iterator<Item = Json>) -> Result<()> {
    write!(out, "\"{key}\": [")?;
    for (position, item) in items.enumerate() {
        write!(out, "{}\n  {item}", if position == 0 { "" } else { "," })?;
    }
    write!(out, "\n]")
}
