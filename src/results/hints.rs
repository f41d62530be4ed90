//! Signs of a mistake in a model, with their words and their keys in JSON.

use std::collections::HashMap;

use bigraphs::structure::Name;
use serde::Serialize;
use serde_json::Value as Json;

use super::Path;
use super::escape::{plain, shortened};
use super::why::Why;

/// In the short form, the items of one list.
const LISTED: usize = 20;

/// In a sentence, a longer state is cut short.
const STATE_WIDTH: usize = 160;

#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// In the order in which the classes list the rules.
    pub firings: Vec<Firings>,
    pub predicates_never_holding: Vec<String>,
    pub deadlock: Option<Path>,
    pub diagnosis: Diagnosis,
}

/// The transitions that a rule of one class takes part in, or if it is instantaneous, the times that it was applied.
#[derive(Clone, Debug)]
pub struct Firings {
    /// A position among the model's classes.
    pub class: usize,
    pub rule: Name,
    pub count: u64,
}

/// The hints that come from the rules, the properties and some of the states. Its fields are keys of `hints` in JSON.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Diagnosis {
    /// For the rules that never fire.
    pub reasons: Vec<Dormant>,
    pub unlisted_rules: Vec<String>,
    pub atoms_never_holding: Vec<Unmet>,
    pub merging_actions: Vec<Merging>,
    pub values_outside_domains: Vec<StrayValue>,
    /// Only after a limit.
    pub growing: Vec<Growth>,
    /// Whether a limit has ended the search for these.
    pub cut_short: bool,
}

/// Why a rule is not enabled in the state where it comes closest, among those that were looked at.
#[derive(Clone, Debug, Serialize)]
pub struct Dormant {
    #[serde(flatten)]
    pub why: Why,
    pub state: String,
}

/// An atom of a property, as it is written.
#[derive(Clone, Debug, Serialize)]
pub struct Unmet {
    pub atom: String,
    /// The name of the first property that has it.
    pub property: String,
}

/// An action that leaves it to chance which occurrence of a rule is rewritten.
#[derive(Clone, Debug, Serialize)]
pub struct Merging {
    pub action: String,
    pub rule: String,
    pub state: String,
    /// What two of the occurrences change there.
    pub changes: [String; 2],
}

/// A node that a rule makes, and whose values no rule can match.
#[derive(Clone, Debug, Serialize)]
pub struct StrayValue {
    /// The instance that makes it.
    pub rule: String,
    pub control: String,
    pub values: Vec<Json>,
    /// Such as `Hops(0)`.
    pub node: String,
    /// The rules that match the control, with their domains.
    pub matching: String,
}

/// A number that has passed its earlier extremes in each third of the explored depth.
#[derive(Clone, Debug, Serialize)]
pub struct Growth {
    pub control: String,
    /// The position of a value from 1. `None` for the number of nodes.
    pub value: Option<usize>,
    /// Whether the control has other values too.
    #[serde(skip)]
    pub is_among_several: bool,
    /// The extreme up to the end of each third.
    pub extremes: [f64; 3],
}

impl Hints {
    /// The counts of each rule's name, summed over the classes.
    pub fn firings_by_rule(&self) -> Vec<(&str, u64)> {
        let (mut totals, mut positions) = (Vec::<(&str, u64)>::new(), HashMap::new());
        for Firings { rule, count, .. } in &self.firings {
            let position = *positions.entry(rule).or_insert(totals.len());
            match totals.get_mut(position) {
                Some((_, total)) => *total += count,
                None => totals.push((rule, *count)),
            }
        }
        totals
    }

    pub fn rules_never_firing(&self) -> impl Iterator<Item = &str> {
        self.firings_by_rule().into_iter().filter(|(_, count)| *count == 0).map(|(name, _)| name)
    }

    /// It is equal for the runs of a sweep whose hints differ only in their examples.
    pub fn gist(&self, complete: bool) -> impl PartialEq + use<'_> {
        let Diagnosis { reasons, merging_actions, values_outside_domains, growing, .. } = &self.diagnosis;
        let reasons = reasons.iter().map(|it| it.why.code());
        let merging = merging_actions.iter().map(|it| &*it.action);
        let controls =
            values_outside_domains.iter().map(|it| &*it.control).chain(growing.iter().map(|it| &*it.control));
        (self.lists(complete, true), Vec::from_iter(reasons.chain(merging).chain(controls)), self.deadlock.is_some())
    }

    /// The sentences that list the rules that never fire, the unlisted ones, the predicates and the atoms.
    fn lists(&self, complete: bool, whole: bool) -> [Option<String>; 4] {
        let scope = if complete { "" } else { " in the explored part" };
        let sentence = |what: &str, scope: &str, names: Vec<&str>| {
            let shown = if whole { names.len() } else { names.len().min(LISTED) };
            let more = if shown < names.len() { format!(" and {} more", names.len() - shown) } else { String::new() };
            (shown > 0).then(|| format!("{what}{scope}: {}{more}", names[..shown].join(", ")))
        };
        let Diagnosis { unlisted_rules, atoms_never_holding, .. } = &self.diagnosis;
        [
            sentence("rules that never fire", scope, self.rules_never_firing().collect()),
            sentence("rules that no class lists", "", unlisted_rules.iter().map(String::as_str).collect()),
            sentence(
                "predicates that never hold",
                scope,
                self.predicates_never_holding.iter().map(String::as_str).collect(),
            ),
            sentence(
                "atoms of the properties that never hold",
                scope,
                atoms_never_holding.iter().map(|it| &*it.atom).collect(),
            ),
        ]
    }

    /// Each hint but the deadlock, as a sentence with some lines of detail. They are fit for a terminal.
    pub fn sentences(&self, complete: bool, whole: bool) -> Vec<(String, Vec<String>)> {
        let Diagnosis { reasons, merging_actions, values_outside_domains, growing, cut_short, .. } = &self.diagnosis;
        let (most, alone) = (if whole { usize::MAX } else { LISTED }, |sentence: String| (sentence, Vec::new()));
        let [never_firing, lists @ ..] = self.lists(complete, whole);
        let mut sentences = Vec::from_iter(never_firing.map(alone));
        sentences.extend(
            reasons.iter().take(most).map(|Dormant { why, state }| {
                (format!("`{}`, in the state {}:", why.0.rule, brief(state)), why.lines())
            }),
        );
        sentences.extend(lists.into_iter().flatten().map(alone));
        sentences.extend(merging_actions.iter().take(most).map(Merging::sentence));
        sentences.extend(values_outside_domains.iter().take(most).map(|StrayValue { rule, control, node, matching, .. }| {
            alone(format!(
                "`{rule}` makes `{node}`, which lies outside the domain of every rule that matches `{control}`: {matching}"
            ))
        }));
        sentences.extend(growing.iter().take(most).map(Growth::sentence).map(alone));
        sentences.extend(cut_short.then(|| alone("a limit ended the search for further hints".into())));
        let fit = |text: &String| plain(text).into_owned();
        sentences.iter().map(|(sentence, details)| (fit(sentence), details.iter().map(fit).collect())).collect()
    }
}

/// A long state is cut short, and so is the list of closures before it, which would fill the line.
fn brief(state: &str) -> String {
    let (closures, body) = state.split_at(if state.starts_with('/') { state.find('(').unwrap_or(0) } else { 0 });
    match Vec::from_iter(closures.split_whitespace())[..] {
        [first, _, _, .., last] => format!("{first} ... {last} {}", shortened(body, STATE_WIDTH)),
        _ => shortened(state, STATE_WIDTH).into(),
    }
}

impl Merging {
    fn sentence(&self) -> (String, Vec<String>) {
        let Self { action, rule, state, changes } = self;
        let state = brief(state);
        let sentence = format!(
            "the action `{action}` merges occurrences of `{rule}` that lead to different states, as in the state {state}:"
        );
        let help = "help: chance picks among them; for a strategy to pick, declare the action with `each`".to_owned();
        (sentence, changes.iter().map(|change| shortened(change, STATE_WIDTH).into()).chain([help]).collect())
    }
}

impl Growth {
    fn sentence(&self) -> String {
        let (control, [first, second, third]) = (&self.control, self.extremes.map(super::number::full));
        let what = match self.value {
            None => format!("the number of `{control}` nodes"),
            Some(position) if self.is_among_several => format!("value {position} of `{control}`"),
            Some(_) => format!("the value of `{control}`"),
        };
        let verb = if self.extremes[2] > self.extremes[0] { "growing" } else { "falling" };
        format!("{what} keeps {verb} with the depth of the search: {first}, {second}, {third}")
    }
}
