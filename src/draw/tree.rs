//! A strategy as a decision tree. It grows downwards, or to the right if that would make it too wide.

use super::geometry::Point;
use super::svg::{Anchor, Figure, LINE_HEIGHT, text_width};
use crate::results::escape::shortened;
use crate::results::number::counted;
use crate::results::{Tree, TreeNode};

const MAX_WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 26.0;
/// The room for a branch and its word, and that between two leaves.
const BRANCH: f64 = 48.0;
const GAP: f64 = 14.0;
/// The fills that actions take in turn. Tests have another.
const FILLS: [usize; 8] = [2, 0, 1, 3, 4, 5, 6, 8];

struct Shown<'a> {
    node: &'a TreeNode,
    text: String,
    /// Under a choice.
    remark: String,
    width: f64,
    depth: usize,
    centre: Point,
}

pub fn figure(title: &str, tree: &Tree, digits: usize) -> Figure {
    let mut boxes: Vec<_> = tree.nodes.iter().map(shown).collect();
    let order = preorder(&mut boxes);
    let is_upright = place(&mut boxes, &order, true) <= MAX_WIDTH;
    if !is_upright {
        place(&mut boxes, &order, false);
    }
    let (mut drawing, mut actions) = (Figure::default(), Vec::new());
    for shown in order.iter().map(|&at| &boxes[at]) {
        let Point { x, y } = shown.centre;
        let (radius, fill) = match shown.node {
            TreeNode::Test { yes, no, .. } => {
                branch(shown, &boxes[*yes], "yes", is_upright, &mut drawing);
                branch(shown, &boxes[*no], "no", is_upright, &mut drawing);
                (3.0, 9)
            }
            TreeNode::Choice { name, .. } => {
                actions.extend((!actions.contains(&name)).then_some(name));
                (HEIGHT / 2.0, FILLS[actions.iter().position(|&it| it == name).unwrap_or(0) % FILLS.len()])
            }
        };
        let (right, bottom) = (x + shown.width / 2.0, y + HEIGHT / 2.0);
        drawing.rectangle(
            (right - shown.width, bottom - HEIGHT),
            (shown.width, HEIGHT),
            radius,
            &format!("node fill{fill}"),
        );
        drawing.text((x, y), Anchor::Middle, "", &shown.text);
        let (at, anchor, corner) = match is_upright {
            true => ((x, bottom + 10.0), Anchor::Middle, (right, bottom + LINE_HEIGHT)),
            false => ((right + 6.0, y), Anchor::Start, (right + 6.0 + text_width(&shown.remark), bottom)),
        };
        if !shown.remark.is_empty() {
            drawing.text(at, anchor, "quiet", &shown.remark);
        }
        (drawing.width, drawing.height) = (drawing.width.max(corner.0), drawing.height.max(corner.1));
    }
    let (mut figure, width) = (Figure::default(), drawing.width.max(480.0));
    figure.paragraph(width, "title", title);
    figure.append(10.0, &drawing);
    figure.height += 8.0;
    figure.paragraph(width, "", &tree.summary(digits));
    tree.conflicts.iter().for_each(|conflict| figure.paragraph(width, "quiet", &conflict.to_string()));
    figure
}

fn shown(node: &TreeNode) -> Shown<'_> {
    let (text, remark) = match node {
        TreeNode::Test { question, .. } => (question, String::new()),
        TreeNode::Choice { name, states } => (name, counted(*states, "state")),
    };
    let text = shortened(text, 64).into_owned();
    let width = (text_width(&text) + 20.0).max(text_width(&remark));
    Shown { node, text, remark, width, depth: 0, centre: Point::default() }
}

/// Lists each node before its children, `yes` first, and sets the depths.
fn preorder(boxes: &mut [Shown]) -> Vec<usize> {
    let (mut order, mut pending) = (Vec::new(), Vec::from_iter((!boxes.is_empty()).then_some((0, 0))));
    while let Some((at, depth)) = pending.pop() {
        order.push(at);
        boxes[at].depth = depth;
        if let TreeNode::Test { yes, no, .. } = *boxes[at].node {
            pending.extend([(no, depth + 1), (yes, depth + 1)]);
        }
    }
    order
}

/// Gives each subtree a lane of its own, with its root between its children. Returns the breadth of all the lanes.
fn place(boxes: &mut [Shown], order: &[usize], is_upright: bool) -> f64 {
    let extent = |shown: &Shown| if is_upright { (shown.width, HEIGHT) } else { (HEIGHT, shown.width) };
    // By node: the breadth of its lane, its own position in the lane, and where its children's lanes start.
    let mut lanes = vec![(0.0, 0.0, [0.0; 2]); boxes.len()];
    for &at in order.iter().rev() {
        let own = extent(&boxes[at]).0 + GAP;
        lanes[at] = match *boxes[at].node {
            TreeNode::Choice { .. } => (own, own / 2.0, [0.0; 2]),
            TreeNode::Test { yes, no, .. } => {
                let middle = f64::midpoint(lanes[yes].1, lanes[yes].0 + lanes[no].1);
                let indent = (own / 2.0 - middle).max(0.0);
                let breadth = indent + (lanes[yes].0 + lanes[no].0).max(middle + own / 2.0);
                (breadth, indent + middle, [indent, indent + lanes[yes].0])
            }
        };
    }
    let mut levels = vec![0.0f64; boxes.iter().map(|shown| shown.depth + 1).max().unwrap_or(0)];
    boxes.iter().for_each(|shown| levels[shown.depth] = levels[shown.depth].max(extent(shown).1));
    let levels: Vec<_> =
        levels.iter().scan(0.0, |start, size| Some(std::mem::replace(start, *start + size + BRANCH))).collect();
    let mut starts = vec![-GAP / 2.0; boxes.len()];
    for &at in order {
        let (across, along) = (starts[at] + lanes[at].1, levels[boxes[at].depth] + extent(&boxes[at]).1 / 2.0);
        boxes[at].centre = if is_upright { Point { x: across, y: along } } else { Point { x: along, y: across } };
        if let TreeNode::Test { yes, no, .. } = *boxes[at].node {
            [starts[yes], starts[no]] = lanes[at].2.map(|start| starts[at] + start);
        }
    }
    lanes.first().map_or(0.0, |root| root.0)
}

/// A line with right angles from a test to one of its outcomes. The word stands beside its last stretch.
fn branch(test: &Shown, child: &Shown, word: &str, is_upright: bool, figure: &mut Figure) {
    let (from, to) = (test.centre, child.centre);
    if is_upright {
        let end = to.y - HEIGHT / 2.0;
        let data = format!("M{:.1} {:.1}V{:.1}H{:.1}V{end:.1}", from.x, from.y, end - 0.6 * BRANCH, to.x);
        figure.path(&data, "line thin pencil");
        figure.text((to.x + 4.0, end - 0.3 * BRANCH), Anchor::Start, "quiet", word);
    } else {
        let end = to.x - child.width / 2.0;
        let data = format!("M{:.1} {:.1}H{:.1}V{:.1}H{end:.1}", from.x, from.y, end - 0.7 * BRANCH, to.y);
        figure.path(&data, "line thin pencil");
        figure.text((end - 0.35 * BRANCH, to.y - 9.0), Anchor::Middle, "quiet", word);
    }
}
