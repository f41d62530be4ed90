//! One readable run, which can be saved as a trace.

use std::fmt::Write as _;
use std::ops::ControlFlow;
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::{Args, Job, Output, Report, choice};
use crate::api::Error;
use crate::cli::inputs;
use crate::formats::json;
use crate::formats::text::CHANGE_WIDTH;
use crate::results::Step;
use crate::results::escape::{plain, shortened};
use crate::results::number;
use crate::simulate::{self, End, Moment};
use base::Kind;
use base::source::Diagnostic;
use bigraphs::change;

/// The steps and the trace are held until the run ends, so that an error leaves no half of them.
const MOST_BYTES: usize = 256 << 20;

/// What a step takes in memory besides its text, at most.
const STEP_BYTES: usize = 256;

pub(super) fn report(Job { args, source, control, files, console }: &mut Job) -> Result<Report, Error> {
    if args.runs.is_some_and(|runs| runs > 1) || args.csv.is_some() {
        let option = if args.csv.is_some() { "--csv" } else { "--runs" };
        return Err(Error::new(format!("{option} needs properties to estimate, or a pattern to --count")));
    }
    let model = inputs::load_alone(source, &args.constants.single()?, control, console)?;
    let (mut steps, mut trace, mut previous, mut bytes) = (Vec::new(), String::new(), None, 0);
    let (end, warnings) = simulate::follow(Arc::clone(&model), args.seed, &args.length(model.kind)?, |moment| {
        let Moment { state, time, rule, action, .. } = moment;
        let change = match &previous {
            Some(before) => change::describe(before, &state, &model.signature).to_string(),
            None => state.print(&model.signature),
        };
        bytes += change.len() + STEP_BYTES;
        let (action, rules) = (action.map(|action| action.to_string()), Vec::from_iter(rule));
        let step = Step { action, rules, change: Some(change), ..Step::default() };
        if args.save_trace.is_some() {
            let at = if model.kind == Kind::Ctmc { format!(", time {}", number::full(time)) } else { String::new() };
            let _ = writeln!(trace, "# step {}{at}: {}\n{};", steps.len(), cause(&step), state.print(&model.signature));
        }
        if bytes + trace.len() > MOST_BYTES {
            let refusal = Diagnostic::new(format!("after {} steps, the run passes the limit of 256 MiB", steps.len()));
            return Err(refusal.with_help("ask for a shorter one, or follow a pattern with --count"));
        }
        steps.push((time, step));
        previous = Some(state);
        Ok(if control.reached().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    if let Some(path) = &args.save_trace {
        files.write_text(path, &trace)?;
    }
    let warnings = [model.warnings.clone(), warnings].concat();
    console.warn_strictly(&warnings);
    let warnings = json!({ "warnings": json::warnings(&warnings) });
    let output = match console.json {
        true => Output::Json(json::joined(document(args, model.kind, &steps, end), warnings)),
        false => Output::Text(text(args, model.kind, &steps, end)),
    };
    Ok(Report::of_work(output, end == End::Stopped))
}

fn cause(step: &Step) -> String {
    if step.rules.is_empty() { "start".into() } else { plain(&step.cause()).into() }
}

fn document(args: &Args, kind: Kind, steps: &[(f64, Step)], end: End) -> Json {
    let step = |(time, Step { action, rules, change, .. }): &(f64, Step)| {
        let time = json::number(*time);
        json!({ "time": time, "action": action, "rule": rules.first(), "change": change })
    };
    let run = json!({
        "type": kind.name(),
        "seed": args.seed,
        "choice": choice(kind),
        "start": steps[0].1.change,
        "steps": steps[1..].iter().map(step).collect::<Vec<_>>(),
        "end": match end {
            End::Deadlock => "deadlock",
            End::Steps => "steps",
            End::Time => "time",
            End::Stopped => "stopped",
        },
    });
    json!({ "run": run })
}

fn text(args: &Args, kind: Kind, steps: &[(f64, Step)], end: End) -> String {
    let (title, name) = (args.model.to_string_lossy(), kind.name().to_uppercase());
    let mut text = format!("{}: {name}, one run, seed {}\n", plain(&title), args.seed);
    text.extend(choice(kind).map(|choice| format!("{choice}\n")));
    for (position, (time, step)) in steps.iter().enumerate() {
        let time = if kind == Kind::Ctmc { format!("  t = {:<9}", number::rounded(*time, 6)) } else { String::new() };
        let change = shortened(step.change.as_deref().unwrap_or_default(), CHANGE_WIDTH);
        let _ = write!(text, "\n{position:>4}{time}  {}: {}", cause(step), plain(&change));
    }
    let taken = number::counted(steps.len() - 1, "step");
    let _ = match end {
        End::Deadlock => writeln!(text, "\n\ndeadlock after {taken}"),
        End::Steps => writeln!(text, "\n\nended after {taken} (--steps)"),
        End::Time => writeln!(text, "\n\nended at time {}, after {taken}", number::full(args.time.unwrap_or_default())),
        End::Stopped => writeln!(text, "\n\nstopped after {taken}"),
    };
    text
}
