//! A `.lab` file.

use fixedbitset::FixedBitSet;
use hashbrown::{HashMap, HashSet};

use super::text::{Text, words};
use super::transitions::Transitions;
use base::source::{Diagnostic, QUOTES, is_space};

const HEADER: &str = "the labels with their numbers, such as `0=\"init\" 1=\"deadlock\"`";

const OTHER_MODEL: &str = "these labels may be those of another model";

/// Without a file there are no labels.
#[derive(Default)]
pub struct Labels {
    /// In order. It is empty if there is no label `init`.
    pub initial: Vec<u32>,
    pub deadlocks: Vec<u32>,
    /// The other labels, each with its states.
    pub named: Vec<(String, Vec<u32>)>,
}

impl Labels {
    pub fn read(text: Text, model: &Transitions, warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let (header, lines) = text.split_header(HEADER)?;
        if header.starts_with("label") {
            let warning = text.fault(header, "these labels are in the property language, so they are not read here");
            warnings.push(warning.with_help("put them at the top of the properties"));
            return Ok(Self::default());
        }
        let (names, positions) = declarations(text, header)?;
        let mut members = vec![Vec::new(); names.len()];
        for line in lines {
            text.keep_limits(line)?;
            let (state, numbers) =
                line.split_once(':').ok_or_else(|| text.fault(line, "expected `state: labels`, such as `0: 0 2`"))?;
            let state = text.state(state.trim_matches(is_space), model.states)?;
            for word in words(numbers) {
                let position = positions.get(&text.whole(word, "a label")?);
                let &position =
                    position.ok_or_else(|| text.fault(word, format!("the first line declares no label {word}")))?;
                if names[position] == "deadlock"
                    && let Some(message) = model.false_deadlock(state)
                {
                    return Err(text.fault(line, message).with_help(OTHER_MODEL));
                }
                members[position].push(state);
            }
        }
        let mut labels = Self::default();
        for (name, mut members) in names.into_iter().zip(members) {
            match name {
                "init" if members.is_empty() => return Err(text.fault(name, "no state is initial")),
                "init" => {
                    members.sort_unstable();
                    members.dedup();
                    if !model.initial.is_empty() && model.initial != members {
                        let fault = text.fault(name, "these are not the initial states that the transitions name");
                        return Err(fault.with_help(OTHER_MODEL));
                    }
                    labels.initial = members;
                }
                "deadlock" => labels.deadlocks = members,
                _ => labels.named.push((name.to_owned(), members)),
            }
        }
        Ok(labels)
    }
}

/// The names, and the position among them of each label's number.
fn declarations<'a>(text: Text, header: &'a str) -> Result<(Vec<&'a str>, HashMap<u32, usize>), Diagnostic> {
    let (mut names, mut positions, mut seen) = (Vec::new(), HashMap::new(), HashSet::new());
    let mut rest = header;
    while words(rest).next().is_some() {
        let parts = rest.split_once('=').and_then(|(number, after)| {
            let (name, after) = after.trim_start_matches(is_space).strip_prefix(QUOTES)?.split_once(QUOTES)?;
            Some((number.trim_matches(is_space), name, after))
        });
        let (number, name, after) = parts.ok_or_else(|| text.fault(rest, format!("expected {HEADER}")))?;
        if positions.insert(text.whole(number, "a label")?, names.len()).is_some() {
            return Err(text.fault(number, format!("two labels have the number {number}")));
        }
        if !seen.insert(name) {
            return Err(text.fault(name, "two labels have this name"));
        }
        names.push(name);
        rest = after.trim_start_matches(is_space);
    }
    Ok((names, positions))
}

pub fn as_set(members: &[u32], states: usize) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(states);
    set.extend(members.iter().map(|&state| state as usize));
    set
}
