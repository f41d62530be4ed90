//! A `.srew` file and a `.trew` file, which together are one reward structure.

use std::collections::BTreeSet;

use hashbrown::HashSet;
use smallvec::{SmallVec, smallvec};

use super::numbers::{NumberId, Numbers};
use super::text::{Text, words};
use super::transitions::{Layout, Transitions};
use base::source::{Diagnostic, QUOTES};

const HEADER: &str = "the numbers of states and of rows";

#[derive(Default)]
pub struct Structure {
    pub name: Option<String>,
    /// Sorted states with their rewards.
    pub states: Vec<(usize, NumberId)>,
    /// Sorted positions among the model's steps, with their rewards. A step that stands twice earns both.
    pub steps: Vec<(usize, NumberId)>,
    /// Why it cannot be used, such as the first row that does not say which of several actions earns it.
    pub fault: Option<Diagnostic>,
}

/// A row of a reward file, with the positions of the states or steps that it may mean.
struct Row<'a> {
    positions: Positions,
    reward: NumberId,
    line: &'a str,
}

type Positions = SmallVec<[usize; 2]>;

impl Structure {
    /// A fault waits until the structure is used, so that other properties can still be checked.
    pub fn require_usable(&self) -> Result<(), Diagnostic> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    pub fn read_states(&mut self, text: Text, model: &Transitions, numbers: &mut Numbers) -> Result<(), Diagnostic> {
        self.read_name(text)?;
        let rows = read_rows(text, model.states, numbers, |line, words| match words {
            [state, reward] => Ok((smallvec![text.state(state, model.states)? as usize], *reward)),
            _ => Err(text.fault(line, "expected `state reward`")),
        })?;
        self.states = assign(text, &rows, "state reward", numbers)?;
        Ok(())
    }

    pub fn read_steps(&mut self, text: Text, model: &Transitions, numbers: &mut Numbers) -> Result<(), Diagnostic> {
        self.read_name(text)?;
        let action_of = |step: usize| model.steps[step].action.map(|action| &*model.actions[action as usize]);
        let actions: HashSet<&str> = model.actions.iter().map(String::as_str).collect();
        let columns = if model.layout.has_choices() { 4 } else { 3 };
        let mut rows = read_rows(text, model.states, numbers, |line, words| {
            let (action, words) = match words.split_last() {
                Some((last, rest)) if rest.len() == columns && actions.contains(last) => (Some(*last), rest),
                _ => (None, words),
            };
            let (source, choice, target, reward) = match (model.layout, words) {
                (Layout::Choices | Layout::Triples, [source, choice, target, reward]) => {
                    (source, text.whole(choice, "a choice")?, target, reward)
                }
                (Layout::Pairs, [source, target, reward]) => {
                    (source, text.state(target, model.states)?, target, reward)
                }
                (Layout::Weighted, [source, target, reward]) => (source, 0, target, reward),
                (Layout::Choices | Layout::Triples, _) => {
                    return Err(text.fault(line, "expected `source choice target reward`"));
                }
                (Layout::Pairs | Layout::Weighted, _) => {
                    return Err(text.fault(line, "expected `source target reward`"));
                }
            };
            let key = (text.state(source, model.states)?, choice, text.state(target, model.states)?);
            let first = model.steps.partition_point(|step| (step.source, step.choice, step.target) < key);
            let end = model.steps.partition_point(|step| (step.source, step.choice, step.target) <= key);
            let is_added = model.without_rows.binary_search(&key.0).is_ok();
            let fits = |&step: &usize| !is_added && (action.is_none() || action == action_of(step));
            Ok(((first..end).filter(fits).collect(), *reward))
        })?;
        // A row without an action may match transitions of several actions. That is unambiguous only if there are as
        // many such rows as actions, all with the same reward, or if the reward is 0.
        let mut unclear = HashSet::new();
        for alike in rows.chunk_by(|a, b| a.positions == b.positions).filter(|alike| alike[0].positions.len() > 1) {
            let actions = BTreeSet::from_iter(alike[0].positions.iter().map(|&step| action_of(step)));
            let (first, value) = (&alike[0], |row: &Row| row.reward.of(&numbers.floats));
            let agree = alike.iter().all(|row| value(row) == value(first));
            if actions.len() > 1 && !(agree && (alike.len() >= actions.len() || value(first) == 0.0)) {
                unclear.insert(first.positions.clone());
                self.fault.get_or_insert_with(|| ambiguity(text, first.line, &actions));
            }
        }
        rows.retain(|row| !unclear.contains(&row.positions));
        self.steps = assign(text, &rows, "transition reward", numbers)?;
        Ok(())
    }

    fn read_name(&mut self, text: Text) -> Result<(), Diagnostic> {
        match (structure_name(text), &self.name) {
            (Some(name), Some(other)) if name != other => {
                Err(text.fault(name, format!("the state rewards of this structure are named \"{other}\"")))
            }
            (Some(name), None) => {
                self.name = Some(name.to_owned());
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

/// The name that a comment above the header gives.
pub fn structure_name<'a>(text: Text<'a>) -> Option<&'a str> {
    text.comments().find_map(|comment| {
        let title = "reward structure";
        let rest = comment.split_at_checked(title.len()).filter(|(start, _)| start.eq_ignore_ascii_case(title))?.1;
        Some(rest.trim_start_matches(':').trim().trim_matches(QUOTES)).filter(|name| !name.is_empty())
    })
}

fn ambiguity(text: Text, line: &str, actions: &BTreeSet<Option<&str>>) -> Diagnostic {
    let names: Vec<String> =
        actions.iter().map(|it| it.map_or("one without a name".into(), |it| format!("`{it}`"))).collect();
    let message = format!("this reward fits several actions, and does not say which earns it: {}", names.join(", "));
    text.fault(line, message).with_help("end the row in the name of its action, or write the reward in the properties")
}

/// The rows that name some state or step, sorted by its position. `locate` takes a line with its words, and gives the
/// positions that it names and the word that is its reward.
fn read_rows<'a>(
    text: Text<'a>,
    states: usize,
    numbers: &mut Numbers,
    locate: impl Fn(&str, &[&'a str]) -> Result<(Positions, &'a str), Diagnostic>,
) -> Result<Vec<Row<'a>>, Diagnostic> {
    let (header, lines) = text.split_header(HEADER)?;
    let counts = text.counts(header, HEADER)?;
    if counts[0] != states {
        return Err(
            text.fault(header, format!("these rewards are for {} states, but the model has {states}", counts[0]))
        );
    }
    let (mut found, mut rows) = (Vec::new(), 0);
    for line in lines {
        text.keep_limits(line)?;
        let (positions, reward) = locate(line, &words(line).take(6).collect::<SmallVec<[&str; 6]>>())?;
        let reward = numbers.read(text, reward, "a reward")?;
        if !positions.is_empty() {
            found.push(Row { positions, reward, line });
        } else if reward.of(&numbers.floats) != 0.0 {
            return Err(text.fault(line, "the model has no such transition"));
        }
        rows += 1;
    }
    text.check_rows(header, counts[counts.len() - 1], rows)?;
    found.sort_by(|a, b| a.positions.cmp(&b.positions));
    Ok(found)
}

/// The reward of each state or step, in order.
fn assign(text: Text, rows: &[Row], what: &str, numbers: &Numbers) -> Result<Vec<(usize, NumberId)>, Diagnostic> {
    let mut earned: Vec<(usize, &Row)> =
        rows.iter().flat_map(|row| row.positions.iter().map(move |&position| (position, row))).collect();
    earned.sort_by_key(|(position, row)| (*position, text.offset(row.line)));
    let value = |row: &Row| row.reward.of(&numbers.floats);
    if let Some(pair) = earned.windows(2).find(|pair| pair[0].0 == pair[1].0 && value(pair[0].1) != value(pair[1].1)) {
        return Err(text.fault(pair[1].1.line, format!("an earlier row gives this {what} another value")));
    }
    earned.dedup_by_key(|(position, _)| *position);
    Ok(earned.into_iter().map(|(position, row)| (position, row.reward)).collect())
}
