//! A path, state by state, with what each step changed marked.

use rayon::prelude::*;

use super::diagram::diagram;
use super::input::Path;
use super::nesting::Legend;
use super::svg::{Anchor, Figure, LINE_HEIGHT};
use bigraphs::change::{Change, aligned, describe};
use bigraphs::language::Model;
use bigraphs::structure::Bigraph;

/// Of a longer path, the middle is left out: the end is where things go wrong.
const MAX_STATES: usize = 200;
/// Fewer states are drawn if they are large.
const MAX_NODES: usize = 20_000;

/// One state of a path.
pub struct Frame {
    pub caption: String,
    /// What the step to it changed, or what else there is to say.
    pub remark: String,
    pub figure: Option<Figure>,
}

pub fn frames(path: &Path, model: Option<&Model>) -> Vec<Frame> {
    let sizes = path.steps.iter().filter_map(|step| step.bigraph.as_ref()).map(|bigraph| bigraph.nodes.len());
    let room = (MAX_NODES / sizes.max().unwrap_or(0).max(1)).clamp(8, MAX_STATES);
    let count = path.steps.len();
    if count <= room {
        return stretch(path, 0..count, model);
    }
    let (head, tail) = (room / 4, count - (room - room / 4));
    let caption = format!("Steps {head} to {} are not drawn", tail - 1);
    let remark = path.loop_start.filter(|start| (head..tail).contains(start));
    let remark = remark.map_or_else(String::new, |start| format!("The loop starts at step {start}."));
    let gap = Frame { caption, remark, figure: None };
    stretch(path, 0..head, model).into_iter().chain([gap]).chain(stretch(path, tail..count, model)).collect()
}

/// The frames of consecutive steps.
fn stretch(path: &Path, positions: std::ops::Range<usize>, model: Option<&Model>) -> Vec<Frame> {
    let Some(Model { signature, init, .. }) = model else {
        return positions.map(|at| Frame { caption: caption(path, at), remark: String::new(), figure: None }).collect();
    };
    let state = |position: usize| path.steps.get(position).and_then(|step| step.bigraph.as_ref());
    // The state after `position`, laid out like `here`, and the change that leads to it.
    let advance = |position: usize, here: &Bigraph| {
        let next = if position + 1 == path.steps.len() { path.loop_start? } else { position + 1 };
        let next = aligned(here, state(next)?);
        let change = describe(here, &next, signature);
        Some((next, change))
    };
    // From the state before the stretch to the one after it. Each is laid out like the last, and the first like the
    // initial bigraph, whose order is the modeller's own.
    let lead = positions.start.saturating_sub(1);
    let start = state(lead).map(|start| aligned(init, start));
    let mut arrivals = vec![start.as_ref().filter(|_| positions.start > 0).and_then(|start| advance(lead, start))];
    for (offset, position) in positions.clone().enumerate() {
        let here = arrivals[offset].as_ref().map(|(here, _)| here).or(start.as_ref().filter(|_| position == 0));
        arrivals.push(here.and_then(|here| advance(position, here)));
    }
    let frame = |(position, around): (usize, &[Option<(Bigraph, Change)>])| {
        let [last, next] = [0, 1].map(|at| around[at].as_ref().map(|(_, change)| change));
        let (arrived, leaving) = (last.map(|change| &change.new), next.map(|change| &change.old));
        let here = around[0].as_ref().map(|(here, _)| here).or(start.as_ref().filter(|_| position == 0));
        Frame {
            caption: caption(path, position),
            remark: last.map(Change::to_string).unwrap_or_default(),
            figure: here.map(|here| diagram(here, &Legend { arrived, leaving, ..Legend::new(signature, &[]) }, &[])),
        }
    };
    positions.into_par_iter().zip(arrivals.par_windows(2)).map(frame).collect()
}

fn caption(path: &Path, position: usize) -> String {
    let step = &path.steps[position];
    let arrival = match (position, step.cause.as_str()) {
        (0, _) => format!("Start: state {}", step.state),
        (_, "") => format!("Step {position}: to state {}", step.state),
        (_, cause) => format!("Step {position}: {cause}, to state {}", step.state),
    };
    let is_last = position + 1 == path.steps.len();
    match path.loop_start {
        Some(start) if is_last && start == position => format!("{arrival}; it stays here"),
        Some(0) if is_last => format!("{arrival}; then back to the start"),
        Some(start) if is_last => format!("{arrival}; then back to step {start}"),
        Some(start) if start == position => format!("{arrival}; the loop starts here"),
        _ => arrival,
    }
}

/// Says what the two marks mean.
pub fn key() -> Figure {
    let mut key = Figure::new(380.0, LINE_HEIGHT);
    for (x, class, text) in [(2.0, "arrived", "changed by this step"), (180.0, "leaving", "changed by the next step")] {
        key.rectangle((x, 2.0), (24.0, 13.0), 5.0, class);
        key.text((x + 32.0, LINE_HEIGHT / 2.0), Anchor::Start, "quiet", text);
    }
    key
}

pub fn figure(path: &Path, model: Option<&Model>) -> Figure {
    let frames = frames(path, model);
    let width = frames.iter().flat_map(|frame| &frame.figure).map(|figure| figure.width).fold(560.0, f64::max);
    let mut figure = Figure::default();
    figure.paragraph(width, "title", &path.title);
    if frames.iter().filter(|frame| frame.figure.is_some()).count() > 1 {
        figure.append(6.0, &key());
    }
    for frame in frames {
        figure.height += 20.0;
        figure.paragraph(width, "title", &frame.caption);
        figure.paragraph(width, "quiet", &frame.remark);
        frame.figure.inspect(|state| figure.append(8.0, state));
    }
    figure
}
