//! A path, rewriting by rewriting, with what each one changed marked.

use rayon::prelude::*;

use super::diagram::draw;
use super::layout::{Layout, Scene, Succession};
use super::nesting::Annotations;
use super::svg::{Anchor, Budget, Figure, LINE_HEIGHT, text_width};
use crate::results::number::rounded;
use crate::results::{Path, Step};
use bigraphs::change::{Rewriting, aligned, partners};
use bigraphs::language::Model;
use bigraphs::structure::Bigraph;

/// The middle of a longer path has only its text, since the end is where things go wrong.
const MAX_PICTURES: usize = 200;
/// Fewer states are drawn if they are large.
const MAX_NODES: usize = 20_000;
/// How many rules a remark names.
const MAX_NAMED: usize = 12;

/// The start of a path, one rewriting, or a step whose rewritings are not known.
pub struct Frame<'a> {
    pub caption: String,
    /// What changed, as terms of the model language. The start has the whole state.
    pub change: String,
    /// Whole sentences, such as which instantaneous rules follow.
    pub remarks: Vec<String>,
    pub figure: Option<Figure>,
    /// The state that the frame ends in.
    state: Option<&'a Bigraph>,
    rewriting: Option<&'a Rewriting>,
}

/// The frames of a path, with their text and no pictures yet.
pub fn frames(path: &Path) -> Vec<Frame<'_>> {
    let mut frames = Vec::new();
    for (position, step) in path.steps.iter().enumerate() {
        let first = frames.len();
        if position == 0 || step.rewritings.is_empty() {
            frames.push(whole_step(position, step));
        } else {
            frames.extend((0..step.rewritings.len()).map(|index| rewriting(position, step, index)));
        }
        let Some(cycle) = path.cycle else { continue };
        let (last, end) = (path.steps.len() - 1, frames.len() - 1);
        if position == last && cycle + 1 >= last {
            frames[end].remarks.push(format!("Step {last} repeats for ever."));
        } else if position == last {
            frames[end].remarks.push(format!("Steps {} to {last} repeat for ever.", cycle + 1));
        } else if position == cycle + 1 {
            frames[first].remarks.push("The loop starts with this step.".into());
        }
    }
    frames
}

fn arrival(step: &Step) -> String {
    let time = step.time.map(|time| format!(" at time {}", rounded(time, 6)));
    format!("state {}{}", step.state, time.unwrap_or_default())
}

fn whole_step(position: usize, step: &Step) -> Frame<'_> {
    let caption = match step.cause() {
        _ if position == 0 => format!("Start: {}", arrival(step)),
        none if none.is_empty() && step.change.is_some() => format!("Step {position}: deadlock in {}", arrival(step)),
        none if none.is_empty() => format!("Step {position}: to {}", arrival(step)),
        cause => format!("Step {position}: {cause}, to {}", arrival(step)),
    };
    let change = step.change.clone().unwrap_or_default();
    Frame { caption, change, remarks: Vec::new(), figure: None, state: step.bigraph.as_ref(), rewriting: None }
}

fn rewriting(position: usize, step: &Step, index: usize) -> Frame<'_> {
    let (rewriting, followers) = (&step.rewritings[index], &step.rewritings[1..]);
    let (rule, mut remarks) = (&rewriting.rule, Vec::new());
    let mut caption = format!("Step {position}");
    if index > 0 {
        caption += &format!(", instantaneous rule {index} of {}: {rule}", followers.len());
    } else {
        let action = step.action.as_ref().filter(|&action| action != rule).map(|action| format!("[{action}] "));
        caption += &format!(": {}{rule}", action.unwrap_or_default());
        let others: Vec<_> = step.rules.iter().filter(|&other| other != rule).collect();
        let instantaneous: Vec<_> = followers.iter().map(|follower| &follower.rule).collect();
        remarks.extend(named("Then, instantaneously", &instantaneous));
        remarks.extend(named("Other rules that make the same transition", &others));
    }
    if index == followers.len() {
        caption += &format!(", to {}", arrival(step));
    }
    let (change, state) = (rewriting.change.to_string(), Some(&rewriting.after));
    Frame { caption, change, remarks, figure: None, state, rewriting: Some(rewriting) }
}

/// A sentence that lists some rules, unless there are none.
fn named(opening: &str, rules: &[&String]) -> Option<String> {
    let shown: Vec<_> = rules.iter().take(MAX_NAMED).map(|rule| rule.as_str()).collect();
    let more = if rules.len() > MAX_NAMED { format!(" and {} more", rules.len() - MAX_NAMED) } else { String::new() };
    (!rules.is_empty()).then(|| format!("{opening}: {}{more}.", shown.join(", ")))
}

/// The scenes of one frame.
struct Staged<'a> {
    frame: usize,
    layout: usize,
    before: Option<Scene<'a>>,
    after: Scene<'a>,
}

/// Gives pictures to the frames, as far as the budget goes. Those left without one say so.
pub fn illustrate(frames: &mut [Frame], model: &Model, budget: &mut Budget) {
    let largest = frames.iter().filter_map(|frame| Some(frame.state?.nodes.len())).max().unwrap_or(0);
    let room = (MAX_NODES / largest.max(1)).clamp(8, MAX_PICTURES);
    let middle = room / 4..frames.len().saturating_sub(room - room / 4);
    let chosen = (0..frames.len()).filter(|at| !middle.contains(at));
    if !budget.is_spent() {
        // The first state is laid out in the order of the initial bigraph, which is the modeller's own.
        let start = frames.first().and_then(|frame| frame.state).map(|start| aligned(&model.init, start));
        let state = |at: usize| if at == 0 { start.as_ref() } else { frames[at].state };
        let (staged, layouts) = stage(chosen.filter_map(|at| Some((at, frames[at].rewriting, state(at)?))), model);
        let mut figures = Vec::new();
        for batch in staged.chunks(8) {
            if budget.is_spent() {
                break;
            }
            let picture = |it: &Staged| (it.frame, draw(&it.after, it.before.as_ref(), &layouts[it.layout]));
            let pictures: Vec<_> = batch.par_iter().map(picture).collect();
            figures.extend(pictures.into_iter().inspect(|(_, figure)| budget.spend(figure)));
        }
        figures.into_iter().for_each(|(at, figure)| frames[at].figure = Some(figure));
    }
    for frame in frames.iter_mut().filter(|frame| frame.state.is_some() && frame.figure.is_none()) {
        frame.remarks.push("Its picture is left out.".into());
    }
}

/// Puts the states into as few layouts as will stay compact. Only a rewriting says what to mark: where one frame's
/// state is matched with the next one's, that decides positions and nothing else.
fn stage<'a>(
    frames: impl Iterator<Item = (usize, Option<&'a Rewriting>, &'a Bigraph)>,
    model: &'a Model,
) -> (Vec<Staged<'a>>, Vec<Layout>) {
    let add = |layout: &mut Layout, state, changed, succession: Option<Succession>| {
        let annotations = Annotations { changed, ..Annotations::new(&model.signature, &[]) };
        let mut scene = Scene::new(state, annotations, &[], succession);
        layout.add(&mut scene, succession);
        scene
    };
    let (mut staged, mut layouts) = (Vec::<Staged>::new(), Vec::<Layout>::new());
    for (frame, rewriting, state) in frames {
        if layouts.last().is_none_or(Layout::is_sparse) {
            layouts.push(Layout::default());
        }
        let layout = layouts.len() - 1;
        let (opening, changed) = rewriting.map_or((state, None), |it| (&it.before, Some(&it.change.old)));
        let earlier = staged.last().filter(|last| last.layout == layout).map(|last| &last.after);
        let origins = match earlier.map(|earlier| &earlier.outline) {
            None => Vec::new(),
            Some(same) if same.bigraph == opening => same.nodes().map(Some).collect(),
            Some(other) => partners(other.bigraph, opening),
        };
        let succession = earlier.map(|earlier| Succession { earlier, origins: &origins, is_rewriting: false });
        let first = add(&mut layouts[layout], opening, changed, succession);
        staged.push(match rewriting {
            None => Staged { frame, layout, before: None, after: first },
            Some(Rewriting { origins, change, .. }) => {
                let succession = Succession { earlier: &first, origins, is_rewriting: true };
                let after = add(&mut layouts[layout], state, Some(&change.new), Some(succession));
                Staged { frame, layout, before: Some(first), after }
            }
        });
    }
    layouts.iter_mut().for_each(Layout::arrange);
    (staged, layouts)
}

/// The two marks, each with its meaning. There are none unless a rewriting is drawn.
pub fn key(frames: &[Frame]) -> Vec<Figure> {
    let entry = |(class, text): (&str, &str)| {
        let mut entry = Figure::new(34.0 + text_width(text), LINE_HEIGHT);
        entry.rectangle((2.0, 2.0), (24.0, 13.0), 5.0, class);
        entry.text((34.0, LINE_HEIGHT / 2.0), Anchor::Start, "quiet", text);
        entry
    };
    let has_marks = frames.iter().any(|frame| frame.rewriting.is_some() && frame.figure.is_some());
    let marks = [("changed", "made, moved here or altered"), ("gone", "removed or moved away")];
    marks.into_iter().filter(|_| has_marks).map(entry).collect()
}

/// The whole path, one frame under another.
pub fn figure(title: &str, path: &Path, model: Option<&Model>) -> Figure {
    let mut frames = frames(path);
    if let Some(model) = model {
        illustrate(&mut frames, model, &mut Budget::new(model.limits.clone()));
    }
    let width = frames.iter().flat_map(|frame| &frame.figure).map(|figure| figure.width).fold(560.0, f64::max);
    let mut figure = Figure::default();
    figure.paragraph(width, "title", title);
    key(&frames).iter().for_each(|entry| figure.append(4.0, entry));
    for frame in frames {
        figure.height += if frame.figure.is_some() { 20.0 } else { 8.0 };
        figure.paragraph(width, "title", &frame.caption);
        figure.paragraph(width, "", &frame.change);
        figure.paragraph(width, "quiet", &frame.remarks.join(" "));
        frame.figure.inspect(|state| figure.append(8.0, state));
    }
    figure
}
