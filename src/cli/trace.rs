//! `bigcheck trace`: check properties on a recorded sequence of states.

use std::fmt::Write as _;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use serde_json::{Value as Json, json};

use super::Status;
use super::check::Accuracy;
use super::console::Console;
use super::constants::Constants;
use super::inputs::{self, Content, Formulas};
use crate::api::Error;
use crate::api::constants::require_used;
use crate::check::{self, Blame, Options, Subject};
use crate::formats::json;
use crate::formats::table::{self, Format};
use crate::formats::text::CHANGE_WIDTH;
use crate::results::Answer;
use crate::results::escape::{plain, shortened};
use crate::results::number;
use crate::results::{self, Checked, Run, Size, answer_text};
use crate::trace::{Breach, Trace};
use base::source::Source;
use bigraphs::change;
use bigraphs::language::Model;

/// The file is held in memory as bigraphs, which take about twenty times its size.
const MOST_MEBIBYTES: u64 = 256;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The .big model whose controls and declarations the trace uses
    model: PathBuf,
    /// A file of ground terms, each ended by `;`
    trace: PathBuf,
    /// A file of properties in PRISM's language
    props: Option<PathBuf>,
    #[command(flatten)]
    formulas: Formulas,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    accuracy: Accuracy,
    /// Also check that a rule allows each step, and report the first step that none allows
    #[arg(long)]
    follows_rules: bool,
}

struct Findings<'a> {
    model: &'a Model,
    trace: &'a Trace,
    run: Run,
    /// By property, the state at fault, if it is false and one is.
    faults: Vec<Option<Blame>>,
    steps: Steps,
}

/// Whether the steps of the trace follow the rules.
enum Steps {
    Unchecked,
    Allowed,
    Breach(Breach),
}

pub(super) fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    let started = Instant::now();
    inputs::check_order(&args.model, Some(&args.trace))?;
    if Content::of(&args.trace) == Some(Content::Properties) {
        let name = args.trace.display();
        return Err(Error::new(format!(
            "`{name}` is a property file, but the order is the model, the trace, the properties"
        )));
    }
    let constants = args.constants.single()?;
    let model = inputs::load(&inputs::read_model(&args.model)?, &constants, &Default::default(), console)?;
    let sources = args.formulas.sources(args.props.as_deref())?;
    let properties = check::bind(&sources, Subject::Trace(&model), &constants, &args.formulas.selection)?;
    inputs::warn_of(&properties, &sources, console);
    require_used(&constants, Some(&model), &properties.used_constants)?;
    let trace = Trace::read(Arc::clone(&model), &Source::read_at_most(&args.trace, MOST_MEBIBYTES)?)?;
    let build = started.elapsed();

    let Accuracy { precision, exact } = args.accuracy;
    let options = Options { precision, exact, explain: false, ..Options::default() };
    let outcomes = check::check(&properties, &trace, &options)?;
    let (mut results, mut faults) = (Vec::new(), Vec::new());
    for (property, outcome) in properties.list.iter().zip(outcomes) {
        let is_false = outcome.answer == Answer::Truth(Some(false));
        faults.push(if is_false { check::blame(&properties, property, &trace)? } else { None });
        results.push(Checked { property: property.written.clone(), outcome });
    }
    let steps =
        if args.follows_rules { trace.first_breach()?.map_or(Steps::Allowed, Steps::Breach) } else { Steps::Unchecked };
    let check = started.elapsed() - build;
    let warnings = results::warnings(&model.warnings, &properties.warnings, &results);
    let run = Run { results, check, ..Run::unchecked(constants, Size::of(&trace), warnings, build) };
    console.warn_of_runs(std::slice::from_ref(&run));
    let findings = Findings { model: &model, trace: &trace, run, faults, steps };
    console.result(|| findings.json(), || findings.text(number::digits(precision), console.colour()))?;
    Ok(match findings.steps {
        Steps::Breach(_) => Status::False,
        _ => Status::of(findings.run.results.iter().map(|result| &result.outcome.answer)),
    })
}

impl Findings<'_> {
    /// What changed on the way to a state, or the first state itself.
    fn change(&self, state: usize) -> String {
        let (entries, signature) = (self.trace.entries(), &self.model.signature);
        match state.checked_sub(1) {
            Some(before) => change::describe(&entries[before].0, &entries[state].0, signature).to_string(),
            None => entries[state].0.print(signature),
        }
    }

    fn entry_json(&self, state: usize) -> Json {
        let span = &self.trace.entries()[state].1;
        json!({ "entry": state + 1, "file": span.source.name, "line": span.line(), "change": self.change(state) })
    }

    fn json(&self) -> Json {
        let mut document = json::runs(std::slice::from_ref(&self.run));
        let run = &mut document["runs"][0];
        for (position, fault) in self.faults.iter().enumerate() {
            if run["results"][position]["value"] == false {
                let entry = |Blame { state, inner }| {
                    json::joined(self.entry_json(state), json!({ "inner": inner.map(|state| self.entry_json(state)) }))
                };
                run["results"][position]["fault"] = fault.map(entry).into();
            }
        }
        match &self.steps {
            Steps::Unchecked => {}
            Steps::Allowed => run["follows_rules"] = true.into(),
            Steps::Breach(Breach { state, enabled }) => {
                run["follows_rules"] = false.into();
                run["breach"] = self.entry_json(*state);
                run["breach"]["enabled"] = json!(enabled);
            }
        }
        document
    }

    /// Such as `entry 4 (walk.trace:7)`.
    fn entry(&self, state: usize) -> String {
        let span = &self.trace.entries()[state].1;
        format!("entry {} ({}:{})", state + 1, plain(&span.source.name), span.line())
    }

    fn entry_with_change(&self, state: usize) -> String {
        format!("{}\n  {}", self.entry(state), plain(&shortened(&self.change(state), CHANGE_WIDTH)))
    }

    fn text(&self, digits: usize, colour: bool) -> String {
        let entries = self.trace.entries();
        let (name, states) = (plain(&entries[0].1.source.name), number::counted(entries.len(), "state"));
        let mut text = format!("{name}: a trace of {states}\n");
        if !self.run.results.is_empty() {
            text += &format!(
                "\n{}",
                table::by_property(&self.run.results, Format::Text, digits).render(Format::Text, colour)
            );
        }
        for (Checked { property, outcome, .. }, fault) in self.run.results.iter().zip(&self.faults) {
            let mut lines: Vec<String> = outcome.notes.iter().map(|note| plain(note).into()).collect();
            let printed =
                |(state, value): &(usize, Answer)| format!("{}: {}", self.entry(*state), answer_text(value, digits));
            lines.extend(outcome.printed.iter().map(printed));
            lines.extend((outcome.answer == Answer::Truth(Some(false))).then(|| match *fault {
                Some(Blame { state, inner: None }) => format!("fails at {}", self.entry_with_change(state)),
                Some(Blame { state, inner: Some(inner) }) => format!(
                    "fails at {}\nwhat it waits for is last broken at {}",
                    self.entry_with_change(state),
                    self.entry_with_change(inner)
                ),
                None => format!("is still not met when the trace ends, at {}", self.entry(entries.len() - 1)),
            }));
            if !lines.is_empty() {
                let _ = writeln!(text, "\n{}: {}", plain(&property.name), lines.join("\n"));
            }
        }
        let _ = match &self.steps {
            Steps::Unchecked => Ok(()),
            Steps::Allowed => writeln!(text, "\nevery step follows the rules"),
            Steps::Breach(Breach { state, enabled }) => {
                let enabled = if enabled.is_empty() { "none".into() } else { enabled.join(", ") };
                let step = self.entry_with_change(*state);
                writeln!(text, "\nno rule allows the step to {step}\n  rules enabled before it: {}", plain(&enabled))
            }
        };
        text
    }
}
