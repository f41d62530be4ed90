//! A transition system as JSON, written a line at a time so that a large one needs no more memory.

use std::io::{Result, Write};

use serde_json::{Value as Json, json};

use super::content::{Export, Transition};
use super::rewards::Structure;
use base::Kind;

pub fn write(out: &mut dyn Write, export: &Export) -> Result<()> {
    let by_structure = |reward: &dyn Fn(&Structure) -> f64| -> Json {
        export.rewards.iter().map(|structure| (structure.name.clone(), reward(structure))).collect()
    };
    let mut labels = export.own_labels();
    let state = |state: usize| {
        let labels = labels.of(state).map(|label| export.labels[label].0.as_str());
        json!({
            "id": state,
            "labels": labels.collect::<Json>(),
            "deadlock": export.system.deadlocks().contains(state),
            "explored": !export.system.unexplored().contains(state),
            "rewards": by_structure(&|rewards| rewards.of_state(state)),
            "term": export.term(state),
        })
    };
    let transition = |transition: Transition| {
        let mut object = common(export, transition);
        if export.kind() == Kind::Mdp {
            object["choice"] = (transition.choice - export.matrix().choices(transition.source).start).into();
            if let Some(rule) = export.system.choice_rule(transition.choice) {
                object["chosen"] = rule.text.into();
            }
        }
        object["rules"] = export.system.rules(transition.entry).into();
        object["rewards"] = by_structure(&|rewards| export.step_reward(rewards, transition));
        object
    };
    writeln!(out, "{{\n\"type\": \"{}\",\n\"initial\": {},", export.kind().name(), export.system.initial())?;
    if let several @ [_, _, ..] = &export.system.initial_states()[..] {
        writeln!(out, "\"initial_states\": {},", json!(several))?;
    }
    list(out, "states", (0..export.matrix().states()).map(state))?;
    writeln!(out, ",")?;
    list(out, "transitions", export.transitions(false).map(transition))?;
    writeln!(out, "\n}}")
}

/// Only the transitions, with BigraphER's keys.
pub fn write_as_bigrapher(out: &mut dyn Write, export: &Export) -> Result<()> {
    let key = match export.kind() {
        Kind::Lts => "brs",
        Kind::Dtmc => "pbrs",
        Kind::Ctmc => "sbrs",
        Kind::Mdp => "nbrs",
    };
    let transition = |transition: Transition| {
        let mut object = common(export, transition);
        if export.kind() == Kind::Mdp {
            let rewards = export.rewards.first();
            object["reward"] = rewards.map_or(0.0, |rewards| export.step_reward(rewards, transition)).into();
        }
        object
    };
    writeln!(out, "{{")?;
    list(out, key, export.transitions(false).map(transition))?;
    writeln!(out, "\n}}")
}

/// The keys that a transition has in both forms.
fn common(export: &Export, Transition { source, choice, target, weight, .. }: Transition) -> Json {
    let mut object = json!({ "source": source, "target": target });
    if export.kind() == Kind::Mdp {
        object["action"] = export.system.action(choice).into();
    }
    match export.kind() {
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
