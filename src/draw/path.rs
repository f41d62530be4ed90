//! A path, rewriting by rewriting, with what each one changed marked.

use rayon::prelude::*;

use super::diagram::draw;
use super::layout::{Layout, Scene, Succession};
use super::nesting::Annotations;
use super::placement::arrange;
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
const DIGITS: usize = 6;

/// The start of a path, one rewriting, or a step whose rewritings are not known.
pub struct Panel<'a> {
    pub caption: String,
    /// What changed, as terms of the model language. The start has the whole state.
    pub change: String,
    /// Whole sentences, such as which instantaneous rules follow.
    pub remarks: Vec<String>,
    pub figure: Option<Figure>,
    /// The state that the panel ends in.
    state: Option<&'a Bigraph>,
    rewriting: Option<&'a Rewriting>,
}

/// The panels of a path, with their text and no pictures yet.
pub fn panels(path: &Path) -> Vec<Panel<'_>> {
    let mut panels = Vec::new();
    for (position, step) in path.steps.iter().enumerate() {
        let first = panels.len();
        if position == 0 || step.rewritings.is_empty() {
            panels.push(whole_step(position, step));
        } else {
            panels.extend((0..step.rewritings.len()).map(|index| rewriting(position, step, index)));
        }
        if let Some(last) = panels.last_mut().filter(|_| !step.shown.0.is_empty()) {
            last.remarks.insert(0, format!("Here {}.", step.shown.text(DIGITS)));
        }
        let Some(cycle) = path.cycle else { continue };
        let (last, end) = (path.steps.len() - 1, panels.len() - 1);
        if position == last && cycle + 1 >= last {
            panels[end].remarks.push(format!("Step {last} repeats for ever."));
        } else if position == last {
            panels[end].remarks.push(format!("Steps {} to {last} repeat for ever.", cycle + 1));
        } else if position == cycle + 1 {
            panels[first].remarks.push("The loop starts with this step.".into());
        }
    }
    panels
}

fn arrival(step: &Step) -> String {
    let time = step.time.map(|time| format!(" at time {}", rounded(time, DIGITS)));
    format!("state {}{}", step.state, time.unwrap_or_default())
}

fn whole_step(position: usize, step: &Step) -> Panel<'_> {
    let caption = match step.cause() {
        _ if position == 0 => format!("Start: {}", arrival(step)),
        none if none.is_empty() && step.change.is_some() => format!("Step {position}: deadlock in {}", arrival(step)),
        none if none.is_empty() => format!("Step {position}: to {}", arrival(step)),
        cause => format!("Step {position}: {cause}, to {}", arrival(step)),
    };
    let change = step.change.clone().unwrap_or_default();
    Panel { caption, change, remarks: Vec::new(), figure: None, state: step.bigraph.as_ref(), rewriting: None }
}

fn rewriting(position: usize, step: &Step, index: usize) -> Panel<'_> {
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
    Panel { caption, change, remarks, figure: None, state, rewriting: Some(rewriting) }
}

/// A sentence that lists some rules, unless there are none.
fn named(opening: &str, rules: &[&String]) -> Option<String> {
    let shown: Vec<_> = rules.iter().take(MAX_NAMED).map(|rule| rule.as_str()).collect();
    let more = if rules.len() > MAX_NAMED { format!(" and {} more", rules.len() - MAX_NAMED) } else { String::new() };
    (!rules.is_empty()).then(|| format!("{opening}: {}{more}.", shown.join(", ")))
}

/// The scenes of one panel.
struct Staged<'a> {
    panel: usize,
    layout: usize,
    before: Option<Scene<'a>>,
    after: Scene<'a>,
}

/// Gives pictures to the panels, as far as the budget goes. Those left without one say so.
pub fn illustrate(panels: &mut [Panel], model: &Model, budget: &mut Budget) {
    let largest = panels.iter().filter_map(|panel| Some(panel.state?.nodes.len())).max().unwrap_or(0);
    let room = (MAX_NODES / largest.max(1)).clamp(8, MAX_PICTURES);
    let middle = room / 4..panels.len().saturating_sub(room - room / 4);
    let chosen = (0..panels.len()).filter(|at| !middle.contains(at));
    if !budget.is_spent() {
        // The first state is laid out in the order of the initial bigraph, which is the modeller's own.
        let start = panels.first().and_then(|panel| panel.state).map(|start| aligned(&model.init, start));
        let state = |at: usize| if at == 0 { start.as_ref() } else { panels[at].state };
        let (staged, layouts) = stage(chosen.filter_map(|at| Some((at, panels[at].rewriting, state(at)?))), model);
        let mut figures = Vec::new();
        for batch in staged.chunks(8) {
            if budget.is_spent() {
                break;
            }
            let picture = |it: &Staged| (it.panel, draw(&it.after, it.before.as_ref(), &layouts[it.layout]));
            let pictures: Vec<_> = batch.par_iter().map(picture).collect();
            figures.extend(pictures.into_iter().inspect(|(_, figure)| budget.spend(figure)));
        }
        figures.into_iter().for_each(|(at, figure)| panels[at].figure = Some(figure));
    }
    for panel in panels.iter_mut().filter(|panel| panel.state.is_some() && panel.figure.is_none()) {
        panel.remarks.push("Its picture is left out.".into());
    }
}

/// Puts the states into as few layouts as will stay compact. Only a rewriting says what to mark: where one panel's
/// state is matched with the next one's, that decides positions and nothing else.
fn stage<'a>(
    panels: impl Iterator<Item = (usize, Option<&'a Rewriting>, &'a Bigraph)>,
    model: &'a Model,
) -> (Vec<Staged<'a>>, Vec<Layout>) {
    let add = |layout: &mut Layout, state, changed, succession: Option<Succession>| {
        let annotations = Annotations { changed, ..Annotations::new(&model.signature, &[]) };
        let mut scene = Scene::new(state, annotations, &[], succession);
        layout.add(&mut scene, succession);
        scene
    };
    let (mut staged, mut layouts) = (Vec::<Staged>::new(), Vec::<Layout>::new());
    for (panel, rewriting, state) in panels {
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
            None => Staged { panel, layout, before: None, after: first },
            Some(Rewriting { origins, change, .. }) => {
                let succession = Succession { earlier: &first, origins, is_rewriting: true };
                let after = add(&mut layouts[layout], state, Some(&change.new), Some(succession));
                Staged { panel, layout, before: Some(first), after }
            }
        });
    }
    layouts.iter_mut().for_each(arrange);
    (staged, layouts)
}

/// The two marks, each with its meaning. There are none unless a rewriting is drawn.
pub fn key(panels: &[Panel]) -> Vec<Figure> {
    let entry = |(class, text): (&str, &str)| {
        let mut entry = Figure::new(34.0 + text_width(text), LINE_HEIGHT);
        entry.rectangle((2.0, 2.0), (24.0, 13.0), 5.0, class);
        entry.text((34.0, LINE_HEIGHT / 2.0), Anchor::Start, "quiet", text);
        entry
    };
    let has_marks = panels.iter().any(|panel| panel.rewriting.is_some() && panel.figure.is_some());
    let marks = [("changed", "made, moved here or altered"), ("gone", "removed or moved away")];
    marks.into_iter().filter(|_| has_marks).map(entry).collect()
}

/// The whole path, one panel under another.
pub fn figure(title: &str, path: &Path, model: Option<&Model>) -> Figure {
    let mut panels = panels(path);
    if let Some(model) = model {
        illustrate(&mut panels, model, &mut Budget::new(model.limits.clone()));
    }
    let width = panels.iter().flat_map(|panel| &panel.figure).map(|figure| figure.width).fold(560.0, f64::max);
    let mut figure = Figure::default();
    figure.paragraph(width, "title", title);
    key(&panels).iter().for_each(|entry| figure.append(4.0, entry));
    for panel in panels {
        figure.height += if panel.figure.is_some() { 20.0 } else { 8.0 };
        figure.paragraph(width, "title", &panel.caption);
        figure.paragraph(width, "", &panel.change);
        figure.paragraph(width, "quiet", &panel.remarks.join(" "));
        panel.figure.inspect(|state| figure.append(8.0, state));
    }
    figure
}
