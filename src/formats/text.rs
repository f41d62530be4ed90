//! Results as a person reads them on a terminal: the model's size, the table, and then the explanations.

use std::fmt::Write as _;

use bigraphs::change::Rewriting;

use super::table::{self, Cell, Format, Table};
use super::tree;
use crate::results::escape::{plain, shortened};
use crate::results::number::{self, counted};
use crate::results::{
    Answer, Checked, Entry, Fault, Findings, Hints, Method, Path, Row, Run, Sampled, Shown, Step, Traced, answer_text,
    constants_text, value_text,
};

/// In the short form, the characters of one change.
pub const CHANGE_WIDTH: usize = 240;

/// In the short form, the instantaneous rules that are shown after one step.
const SETTLING: usize = 6;

/// More digits of an estimate would only show the noise.
const ESTIMATED_DIGITS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Style<'a> {
    pub digits: usize,
    pub colour: bool,
    /// `None` if paths and lists are whole. Otherwise it says how to get them whole.
    pub shortened: Option<&'a str>,
    pub hints: bool,
}

pub fn findings(findings: &Findings, style: Style) -> String {
    match &findings.runs[0].method {
        Method::Checked => checked(findings, style),
        Method::Simulated(sampled) => estimates(findings, sampled, style),
        Method::Traced(traced) => trace(findings, traced, style),
    }
}

/// Such as ` (n = 3)`, or nothing if no constant is wanted.
fn bracketed(run: &Run, wanted: impl Fn(usize) -> bool) -> String {
    let text = constants_text(run.constants.iter().enumerate().filter(|(at, _)| wanted(*at)).map(|(_, given)| given));
    if text.is_empty() { text } else { format!(" ({})", plain(&text)) }
}

fn checked(findings: &Findings, style: Style) -> String {
    let (runs, rows) = (&findings.runs[..], findings.rows().count());
    let swept = findings.swept();
    let mut text = format!("{}{}: ", plain(&findings.title), bracketed(&runs[0], |at| !swept.contains(&at)));
    let _ = if rows == 1 { writeln!(text, "{}", runs[0].size) } else { writeln!(text, "{}", counted(rows, "run")) };
    text.extend(under(runs, "checked"));
    if rows > 1 || !runs[0].results.is_empty() {
        let _ = write!(text, "\n{}", table::findings(findings, Format::Text, style.digits, style.colour));
    }
    // A sweep explains each property once, in the first run that has something to say.
    let place = |run: &Run| bracketed(run, |at| swept.contains(&at));
    for position in 0..runs[0].results.len() {
        let explained = runs.iter().filter(|run| has_details(&run.results[position]));
        for run in explained.take(if style.shortened.is_none() { usize::MAX } else { 1 }) {
            let result = &run.results[position];
            let _ = writeln!(text, "\n{}{}: {}", plain(&result.property.name), place(run), details(result, style));
        }
    }
    // Hints are repeated only for a run that has other ones than the run before it.
    let mut last = None;
    for (run, found) in runs.iter().filter(|_| style.hints).filter_map(|run| Some((run, run.hints.as_ref()?))) {
        let gist = Some(found.gist(run.size.complete));
        if gist != last {
            let _ = writeln!(text, "\nhints{}:\n{}", place(run), hints(found, run.size.complete, style.shortened));
            last = gist;
        }
    }
    text
}

/// The line that names the strategy under which the other properties were answered.
fn under(runs: &[Run], answered: &str) -> Option<String> {
    let mut results = runs.iter().flat_map(|run| &run.results);
    let (name, chain) = results.find_map(|result| Some((plain(&result.property.name), result.outcome.induced?)))?;
    let size = if runs.len() == 1 { format!(", on a chain of {}", counted(chain.states, "state")) } else { "".into() };
    Some(format!("the other properties are {answered} under the strategy for `{name}`{size}\n"))
}

fn has_details(Checked { outcome, .. }: &Checked) -> bool {
    outcome.path.is_some() || outcome.tree.is_some() || !outcome.notes.is_empty() || !outcome.printed.is_empty()
}

/// Such as `  [charge = 3]`, to follow a state.
fn beside(shown: &Shown) -> String {
    const DIGITS: usize = 6;
    if shown.0.is_empty() { String::new() } else { format!("  [{}]", plain(&shown.text(DIGITS))) }
}

/// One result on its own: a line with its answer, then its details.
pub fn sentence(result: &Checked, style: Style) -> String {
    let mut text = format!("{} is {}", plain(&result.property.text), answer_text(&result.outcome.answer, style.digits));
    let bounds = result.bounds_text(style.digits);
    if !bounds.is_empty() {
        let _ = write!(text, "; the value lies in {bounds}");
    }
    if let Answer::Front(front) = &result.outcome.answer {
        text.extend(front.points.iter().map(|point| format!("\n  {}", point.text(style.digits))));
    }
    if has_details(result) {
        let _ = write!(text, "\n{}", details(result, style));
    }
    text
}

/// The notes, the printed values, the tree and the path of a result.
fn details(result: &Checked, style: Style) -> String {
    let mut lines: Vec<String> = result.outcome.notes.iter().map(|note| plain(note).into()).collect();
    if !result.outcome.printed.is_empty() {
        lines.push(format!("the values in {}", counted(result.outcome.printed.len(), "state")));
        for (state, answer) in &result.outcome.printed {
            let shown = result.outcome.shown.get(state).map(beside).unwrap_or_default();
            lines.push(format!("  state {state}: {}{shown}", answer_text(answer, style.digits)));
        }
    }
    lines.extend(result.outcome.tree.iter().map(|found| tree::findings(found, style.digits)));
    lines.extend(result.outcome.path.iter().map(|found| path(found, style.shortened)));
    lines.join("\n")
}

/// The cause and the change of a step, and on further lines the instantaneous rules that follow it.
fn step_lines(cause: &str, step: &Step, whole: bool) -> String {
    let line = |cause: &str, change: &str| change_line(cause, change, whole);
    let [own, settling @ ..] = &step.rewritings[..] else {
        return line(cause, &step.change.clone().unwrap_or_else(|| format!("state {}", step.state)))
            + &beside(&step.shown);
    };
    let text = line(cause, &own.change.to_string()) + &beside(&step.shown);
    settling_lines(settling, whole).fold(text, |text, line| format!("{text}\n        {line}"))
}

fn change_line(cause: &str, change: &str, whole: bool) -> String {
    let width = if whole { usize::MAX } else { CHANGE_WIDTH };
    format!("{}: {}", plain(&shortened(cause, width)), plain(&shortened(change, width)))
}

/// The instantaneous rules that follow a step, each with what it changes.
pub fn settling_lines(settling: &[Rewriting], whole: bool) -> impl Iterator<Item = String> {
    let (shown, rest) = settling.split_at(if whole { settling.len() } else { settling.len().min(SETTLING) });
    let shown = shown.iter().map(move |it| change_line(&it.rule, &it.change.to_string(), whole));
    let rest = (!rest.is_empty()).then(|| counted(rest.len(), "more instantaneous step"));
    shown.chain(rest).map(|line| format!("then {line}"))
}

/// `shortened` is as in [`Style`].
pub fn path(path: &Path, shortened: Option<&str>) -> String {
    let left_out = if shortened.is_none() { 0..0 } else { Path::middle(path.steps.len()) };
    let mut text = path.title();
    for (position, step) in path.steps.iter().enumerate() {
        if left_out.contains(&position) {
            if position == left_out.start {
                let _ = write!(text, "\n  ... {} more steps; {}", left_out.len(), shortened.unwrap_or_default());
            }
            continue;
        }
        let cause = match step.cause() {
            _ if position == 0 => "start".into(),
            none if none.is_empty() && step.change.is_some() => "deadlock".into(),
            none if none.is_empty() => "step".into(),
            cause => cause,
        };
        let _ = write!(text, "\n{position:>4}  {}", step_lines(&cause, step, shortened.is_none()));
    }
    if let Some(cycle) = path.cycle {
        let _ = match (cycle + 1, path.steps.len() - 1) {
            (first, last) if first >= last => write!(text, "\n      step {last} repeats for ever"),
            (first, last) => write!(text, "\n      steps {first} to {last} repeat for ever"),
        };
    }
    text
}

/// One sentence for each hint, but for the path to a deadlock.
pub fn hint_sentences(hints: &Hints, complete: bool, whole: bool) -> Vec<String> {
    hints
        .sentences(complete, whole)
        .into_iter()
        .map(|(sentence, details)| [sentence, details.join("; ")].join(" ").trim_end().into())
        .collect()
}

/// With their details, and with the path to a deadlock. `shortened` is as in [`Style`].
pub fn hints(hints: &Hints, complete: bool, shortened: Option<&str>) -> String {
    let with_details = |(sentence, details): (String, Vec<String>)| [vec![sentence], details].concat().join("\n    ");
    let mut lines = Vec::from_iter(hints.sentences(complete, shortened.is_none()).into_iter().map(with_details));
    lines.extend(hints.deadlock.iter().map(|deadlock| path(deadlock, shortened)));
    if lines.is_empty() {
        lines.push("every rule fires, every predicate holds somewhere, and no deadlock was found".into());
    }
    lines.iter().map(|line| format!("  {line}")).collect::<Vec<_>>().join("\n")
}

fn sampled(run: &Run) -> (u64, u64) {
    if let Method::Simulated(sampled) = run.method { (sampled.runs, sampled.steps) } else { (0, 0) }
}

fn estimates(findings: &Findings, first: &Sampled, style: Style) -> String {
    let (runs, swept) = (&findings.runs, findings.swept());
    let sets = runs.iter().filter(|run| !run.reused).map(sampled);
    let (all_runs, all_steps) = sets.fold((0, 0), |all, own| (all.0 + own.0, all.1 + own.1));
    let mut text = format!(
        "{}{}: {}, {} with {}, seed {}\nthe bounds are {}% confidence intervals\n",
        plain(&findings.title),
        bracketed(&runs[0], |at| !swept.contains(&at)),
        runs[0].size.kind.name().to_uppercase(),
        counted(all_runs as usize, "run"),
        counted(all_steps as usize, "step"),
        first.seed,
        number::rounded(100.0 * first.confidence, 14),
    );
    text.extend(under(runs, "estimated").or_else(|| runs[0].caution().map(|caution| caution + "\n")));
    let _ = write!(text, "\n{}", estimate_table(findings, Format::Text).render(Format::Text, style.colour));
    // A sweep explains each property once: in the first run that leaves it unknown, or else that has something to say.
    for position in 0..runs[0].results.len() {
        let noted = runs.iter().filter(|run| !run.results[position].outcome.notes.is_empty());
        let Some(run) = noted.min_by_key(|run| !run.results[position].outcome.answer.is_unknown()) else { continue };
        let (Checked { property, outcome }, place) = (&run.results[position], bracketed(run, |at| swept.contains(&at)));
        let _ = writeln!(text, "\n{}{place}: {}", plain(&property.name), outcome.notes.join("\n"));
    }
    text
}

/// The table of a simulation. As CSV it has every constant, the runs, and every number in full with its bounds.
pub fn estimate_table(findings: &Findings, format: Format) -> Table {
    let (first, is_csv) = (&findings.runs[0], format == Format::Csv);
    let shown = if is_csv { Vec::from_iter(0..first.constants.len()) } else { findings.swept() };
    if shown.is_empty() && !is_csv {
        return table::by_property(&first.results, format, ESTIMATED_DIGITS);
    }
    let columns = table::Columns::of(findings.runs.iter());
    let mut heading: Vec<Cell> = shown.iter().map(|&at| first.constants[at].0.as_str().into()).collect();
    match is_csv {
        true => heading.extend(std::iter::once("runs".into()).chain(columns.headings())),
        false => heading.extend(first.results.iter().map(|result| result.property.name.as_str().into())),
    }
    let answer = |it: &Checked| {
        Cell::from(format!(
            "{} {}",
            answer_text(&it.outcome.answer, ESTIMATED_DIGITS),
            it.bounds_text(ESTIMATED_DIGITS)
        ))
    };
    let cells = |row: Row| {
        let constants = row.constants();
        let mut cells: Vec<Cell> = shown.iter().map(|&at| value_text(&constants[at].1).into()).collect();
        match row {
            Row::Run(run) if is_csv => {
                cells.extend(std::iter::once(sampled(run).0.to_string().into()).chain(columns.cells(&run.results, 0)));
            }
            Row::Run(run) => cells.extend(run.results.iter().map(answer)),
            Row::Failure(_) => cells.resize(heading.len(), if is_csv { "" } else { "error" }.into()),
        }
        cells
    };
    Table(std::iter::once(heading.clone()).chain(findings.rows().map(cells)).collect())
}

fn trace(findings: &Findings, traced: &Traced, style: Style) -> String {
    let results = &findings.runs[0].results;
    let place = |state: usize| {
        let span = &traced.places[state];
        format!("entry {} ({}:{})", state + 1, plain(&span.source.name), span.line())
    };
    let with_change =
        |entry: &Entry| format!("{}\n  {}", place(entry.state), plain(&shortened(&entry.change, CHANGE_WIDTH)));
    let mut text = format!("{}: a trace of {}\n", plain(&findings.title), counted(traced.places.len(), "state"));
    if !results.is_empty() {
        let _ = write!(
            text,
            "\n{}",
            table::by_property(results, Format::Text, style.digits).render(Format::Text, style.colour)
        );
    }
    for (Checked { property, outcome }, fault) in results.iter().zip(&traced.faults) {
        let mut lines: Vec<String> = outcome.notes.iter().map(|note| plain(note).into()).collect();
        let printed =
            |(state, value): &(usize, Answer)| format!("{}: {}", place(*state), answer_text(value, style.digits));
        lines.extend(outcome.printed.iter().map(printed));
        match fault {
            Some(Fault { entry, inner }) => {
                lines.push(format!("fails at {}", with_change(entry)));
                lines.extend(
                    inner.iter().map(|inner| format!("what it waits for is last broken at {}", with_change(inner))),
                );
            }
            None if outcome.answer == Answer::Truth(Some(false)) => {
                lines.push(format!("is still not met when the trace ends, at {}", place(traced.places.len() - 1)));
            }
            None => {}
        }
        if !lines.is_empty() {
            let _ = writeln!(text, "\n{}: {}", plain(&property.name), lines.join("\n"));
        }
    }
    let _ = match &traced.breach {
        None => Ok(()),
        Some(None) => writeln!(text, "\nevery step follows the rules"),
        Some(Some(breach)) => {
            let enabled = if breach.enabled.is_empty() { "none".into() } else { breach.enabled.join(", ") };
            let step = with_change(&breach.entry);
            writeln!(text, "\nno rule allows the step to {step}\n  rules enabled before it: {}", plain(&enabled))
        }
    };
    text
}

/// A line for each step of a random run, each after a line end.
pub fn random_steps(path: &Path, has_time: bool) -> String {
    let line = |(position, step): (usize, &Step)| {
        let time = step.time.filter(|_| has_time).map(|time| format!("  t = {:<9}", number::rounded(time, 6)));
        let cause = if position == 0 { "start".into() } else { step.cause() };
        format!("\n{position:>4}{}  {}", time.unwrap_or_default(), step_lines(&cause, step, false))
    };
    path.steps.iter().enumerate().map(line).collect()
}
