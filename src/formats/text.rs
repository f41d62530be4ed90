//! Results as a person reads them on a terminal: the model's size, the table, and then the explanations.

use std::fmt::Write as _;

use super::table::{self, Format};
use crate::results::Answer;
use crate::results::escape::{plain, shortened};
use crate::results::number::counted;
use crate::results::{Checked, Hints, Path, Run, answer_text, constants_text, swept};

/// In the short form: the characters of one change, and the items of one list.
pub const CHANGE_WIDTH: usize = 240;
const LISTED: usize = 20;

#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub digits: usize,
    pub colour: bool,
    /// Whether paths and lists are whole.
    pub whole: bool,
}

/// `runs` is not empty.
pub fn results(title: &str, runs: &[Run], style: Style) -> String {
    let swept = swept(runs);
    let fixed = runs[0].constants.iter().enumerate().filter(|(at, _)| !swept.contains(at)).map(|(_, given)| given);
    let mut text = match constants_text(fixed) {
        none if none.is_empty() => format!("{}: ", plain(title)),
        fixed => format!("{} ({}): ", plain(title), plain(&fixed)),
    };
    let _ = match runs {
        [run] => writeln!(text, "{}", run.size),
        _ => writeln!(text, "{}", counted(runs.len(), "run")),
    };
    if runs.len() > 1 || !runs[0].results.is_empty() {
        let _ = write!(text, "\n{}", table::results(runs, Format::Text, style.digits, style.colour));
    }
    // A sweep explains each property once, in the first run that has something to say.
    let place = |run: &Run| match constants_text(swept.iter().map(|&at| &run.constants[at])) {
        none if none.is_empty() => none,
        constants => format!(" ({})", plain(&constants)),
    };
    for position in 0..runs[0].results.len() {
        let explained = runs.iter().filter(|run| has_details(&run.results[position]));
        for run in explained.take(if style.whole { usize::MAX } else { 1 }) {
            let result = &run.results[position];
            let _ = writeln!(text, "\n{}{}: {}", plain(&result.property.name), place(run), details(result, style));
        }
    }
    // Hints are repeated only for a run that has other ones than the run before it.
    let mut last = None;
    for (run, found) in runs.iter().filter_map(|run| Some((run, run.hints.as_ref()?))) {
        let gist = Some((hint_sentences(found, run.size.complete, true), found.deadlock.is_some()));
        if gist != last {
            let _ = writeln!(text, "\nhints{}:\n{}", place(run), hints(found, run.size.complete, style));
            last = gist;
        }
    }
    text
}

fn has_details(result: &Checked) -> bool {
    result.outcome.path.is_some() || !result.outcome.notes.is_empty() || !result.outcome.printed.is_empty()
}

/// One result on its own: a line with its answer, then its details.
pub fn sentence(result: &Checked, style: Style) -> String {
    let mut text = format!("{} is {}", plain(&result.property.text), answer_text(&result.outcome.answer, style.digits));
    let bounds = result.bounds_text(style.digits);
    if !bounds.is_empty() {
        let _ = write!(text, "; the value lies in {bounds}");
    }
    if has_details(result) {
        let _ = write!(text, "\n{}", details(result, style));
    }
    text
}

/// The notes, the printed values and the path of a result.
fn details(result: &Checked, style: Style) -> String {
    let mut lines: Vec<String> = result.outcome.notes.iter().map(|note| plain(note).into()).collect();
    if !result.outcome.printed.is_empty() {
        lines.push(format!("the values in {}", counted(result.outcome.printed.len(), "state")));
        let line =
            |(state, answer): &(usize, Answer)| format!("  state {state}: {}", answer_text(answer, style.digits));
        lines.extend(result.outcome.printed.iter().map(line));
    }
    lines.extend(result.outcome.path.iter().map(|found| path(found, style.whole)));
    lines.join("\n")
}

pub fn path(path: &Path, whole: bool) -> String {
    let (left_out, width) = if whole { (0..0, usize::MAX) } else { (Path::middle(path.steps.len()), CHANGE_WIDTH) };
    let mut text = path.title();
    for (position, step) in path.steps.iter().enumerate() {
        if left_out.contains(&position) {
            if position == left_out.start {
                let _ = write!(text, "\n  ... {} more steps; --full-paths shows them", left_out.len());
            }
            continue;
        }
        let cause = match step.cause() {
            _ if position == 0 => "start".into(),
            none if none.is_empty() && step.change.is_some() => "deadlock".into(),
            none if none.is_empty() => "step".into(),
            cause => cause,
        };
        let change = step.change.clone().unwrap_or_else(|| format!("state {}", step.state));
        let _ = write!(
            text,
            "\n{position:>4}  {}: {}",
            plain(&shortened(&cause, width)),
            plain(&shortened(&change, width))
        );
    }
    if let Some(cycle) = path.cycle {
        let _ = match (cycle + 1, path.steps.len() - 1) {
            (first, last) if first >= last => write!(text, "\n      step {last} repeats for ever"),
            (first, last) => write!(text, "\n      steps {first} to {last} repeat for ever"),
        };
    }
    text
}

/// One sentence for each kind of hint that has something to list.
pub fn hint_sentences(hints: &Hints, complete: bool, whole: bool) -> Vec<String> {
    let scope = if complete { "" } else { " in the explored part" };
    let sentence = |what: &str, names: Vec<&str>| {
        let shown = if whole { names.len() } else { names.len().min(LISTED) };
        let more = if shown < names.len() { format!(" and {} more", names.len() - shown) } else { String::new() };
        (shown > 0).then(|| format!("{what}{scope}: {}{more}", plain(&names[..shown].join(", "))))
    };
    let predicates = hints.predicates_never_holding.iter().map(String::as_str).collect();
    let rules = sentence("rules that never fire", hints.rules_never_firing().collect());
    rules.into_iter().chain(sentence("predicates that never hold", predicates)).collect()
}

fn hints(hints: &Hints, complete: bool, style: Style) -> String {
    let mut lines = hint_sentences(hints, complete, style.whole);
    lines.extend(hints.deadlock.iter().map(|deadlock| path(deadlock, style.whole)));
    if lines.is_empty() {
        lines.push("every rule fires, every predicate holds somewhere, and no deadlock was found".into());
    }
    lines.iter().map(|line| format!("  {line}")).collect::<Vec<_>>().join("\n")
}
