//! A bigraph as the papers draw it: nested shapes in dashed regions, shaded sites, outer names above and inner below.

use std::collections::HashMap;

use super::grid::{Area, BORDER, CELL, Grid, LABEL, NEAR, distance, pixels};
use super::nesting::{Block, Content, HEADER, Legend, MAX_PORTS, lay_out};
use super::svg::{Anchor, FILLS, Figure, INKS, text_width};
use super::wiring::{End, Wiring};
use crate::results::escape::shortened;
use bigraphs::change::Outline;
use bigraphs::structure::{Bigraph, Link, LinkId, Name};

/// Names beyond these, on one side, are not drawn.
const MAX_NAMES: usize = 200;

/// A name in the row above or below the regions.
struct Tag {
    link: LinkId,
    text: String,
    x: i32,
}

/// A link whose name is in `palette` gets the colour of that position, so that two pictures can agree.
pub fn diagram(bigraph: &Bigraph, legend: &Legend, palette: &[Name]) -> Figure {
    let outline = Outline::new(bigraph);
    let mut blocks = lay_out(&outline, legend);
    let has_outer = bigraph.links.iter().any(|link| link.outer.is_some());
    let has_inner = bigraph.links.iter().any(|link| !link.inner.is_empty());
    let [above, below] =
        [has_outer, has_inner].map(|has| if has { 7 + bigraph.links.len().min(16) as i32 / 3 } else { 0 });
    blocks.iter_mut().for_each(|block| block.area.shift(0, above));
    let sheet = blocks[0].area;

    let mut ends = vec![Vec::new(); bigraph.links.len()];
    for block in &blocks {
        if let Content::Node(node) = block.content {
            outline
                .node(node)
                .ports
                .iter()
                .take(MAX_PORTS)
                .for_each(|link| ends[link.index()].push(End::Port(block.area)));
        }
    }
    let outer =
        |link: &Link| link.outer.iter().map(|name| format!("{}{name}", if link.literal { "@" } else { "" })).collect();
    let (outer, outer_width) = row_of_names(bigraph, &ends, sheet.width, outer);
    let inner = |link: &Link| link.inner.iter().map(Name::to_string).collect();
    let (inner, inner_width) = row_of_names(bigraph, &ends, sheet.width, inner);
    let (width, height) = (sheet.width.max(outer_width).max(inner_width), sheet.bottom() + below);

    let mut figure = Figure::new(f64::from(width) * CELL, f64::from(height) * CELL);
    let mut grid = Grid::new(width, height);
    blocks.iter().for_each(|block| shape(block, &outline, legend, &mut figure, &mut grid));
    for (tags, text_row, end_row) in [(&outer, 1, 3), (&inner, height - 1, height - 3)] {
        for tag in tags {
            figure.text(pixels((tag.x, text_row)), Anchor::Middle, "name", &tag.text);
            ends[tag.link.index()].push(End::Name((tag.x, end_row)));
        }
        let band = Area { x: 0, y: (text_row - 1).min(end_row), width, height: 3 };
        grid.charge(band.spots().filter(|_| !tags.is_empty()), LABEL);
    }
    let mut wiring = Wiring::new(grid);
    links(&outline, &ends, palette, &mut wiring, &mut figure);
    sharing(&blocks, &mut wiring, &mut figure);
    blocks.iter().filter(|block| !block.label.is_empty()).for_each(|block| label(block, &mut figure));
    figure
}

/// Puts each name as near as it can to the middle of its ports, and gives the width of the row.
fn row_of_names(bigraph: &Bigraph, ends: &[Vec<End>], width: i32, names: fn(&Link) -> Vec<String>) -> (Vec<Tag>, i32) {
    let all = bigraph.links.iter().zip(ends).enumerate().flat_map(|(index, (link, ends))| {
        let sum: i64 = ends.iter().map(|end| i64::from(end.centre().0)).sum();
        let x = sum.checked_div(ends.len() as i64).map_or(width, |mean| mean as i32);
        names(link).into_iter().map(move |name| Tag { link: LinkId::new(index), text: shortened(&name, 32).into(), x })
    });
    let mut tags: Vec<_> = all.take(MAX_NAMES).collect();
    tags.sort_by_key(|tag| tag.x);
    let half = |tag: &Tag| (text_width(&tag.text) / CELL / 2.0).ceil() as i32 + 1;
    let mut free = 0;
    for tag in &mut tags {
        tag.x = tag.x.max(free + half(tag));
        free = tag.x + half(tag);
    }
    let needed = tags.iter().map(|tag| 2 * half(tag)).sum();
    let mut free = width.max(needed);
    for tag in tags.iter_mut().rev() {
        tag.x = tag.x.min(free - half(tag));
        free = tag.x - half(tag);
    }
    (tags, needed)
}

fn shape(block: &Block, outline: &Outline, legend: &Legend, figure: &mut Figure, grid: &mut Grid) {
    let area = block.area;
    let ((x, y), size) = (pixels((area.x, area.y)), pixels((area.width, area.height)));
    match block.content {
        Content::Sheet => return,
        Content::Region(_) => figure.rectangle((x, y), size, 8.0, "region"),
        Content::Site(_) => figure.rectangle((x, y), size, 3.0, "site"),
        Content::SiteAgain(_) | Content::LeftOut => figure.rectangle((x, y), size, 3.0, "ghost"),
        Content::NodeAgain(_) => figure.rectangle((x, y), size, 10.0, "ghost"),
        Content::Node(node) => {
            let control = outline.node(node).control.index();
            let radius = if legend.signature.controls[control].atomic { 10.0 } else { 5.0 };
            let [arrived, leaving] = legend.marks(node);
            let class = format!("node fill{}{}", control % FILLS, if arrived { " arrived" } else { "" });
            if block.copies > 1 {
                figure.rectangle((x + 3.0, y + 3.0), size, radius, &class);
            }
            figure.rectangle((x, y), size, radius, &class);
            if leaving {
                figure.rectangle((x - 3.5, y - 3.5), (size.0 + 7.0, size.1 + 7.0), radius + 3.0, "leaving");
            }
        }
    }
    grid.charge(area.border(0), BORDER);
    grid.charge(area.grown(1).border(0), NEAR);
    if block.children.is_empty() {
        grid.charge(area.grown(-1).spots(), LABEL);
    } else if !block.label.is_empty() {
        let width = (text_width(&block.label) / CELL).ceil() as i32 + 1;
        grid.charge(Area { x: area.x + 1, y: area.y + 1, width, height: HEADER - 2 }.spots(), LABEL);
    }
}

fn label(block: &Block, figure: &mut Figure) {
    let (x, y) = pixels((block.area.x, block.area.y + HEADER / 2));
    let class = if matches!(block.content, Content::Node(_) | Content::Site(_)) { "" } else { "quiet" };
    if block.children.is_empty() {
        figure.text((x + f64::from(block.area.width) * CELL / 2.0, y), Anchor::Middle, class, &block.label);
    } else {
        figure.text((x + 8.0, y + 1.0), Anchor::Start, class, &block.label);
    }
}

fn links(outline: &Outline, ends: &[Vec<End>], palette: &[Name], wiring: &mut Wiring, figure: &mut Figure) {
    let mut order: Vec<_> = (0..ends.len()).filter(|&link| !ends[link].is_empty()).collect();
    // Short links first, since they have the fewest good ways.
    order.sort_by_key(|&link| ends[link].iter().map(|end| distance(end.centre(), ends[link][0].centre())).max());
    for index in order {
        let link = &outline.bigraph.links[index];
        let listed = palette.iter().position(|name| Some(name) == link.outer.as_ref());
        let ink = format!("ink{}", listed.unwrap_or(palette.len() + index) % INKS);
        let whole = outline.points[index].len() + link.inner.len() + usize::from(link.outer.is_some());
        match ends[index][..] {
            [End::Name(_)] if link.outer.is_some() => {}
            [end] if whole == 1 => wiring.stub(end, &ink, figure),
            // Its other ports are not drawn, and a bar would say that there are none.
            [end] => wiring.stub(end, &format!("{ink} dashed"), figure),
            _ => wiring.join(&ends[index], &format!("line {ink}"), &format!("solid {ink}"), figure),
        }
    }
}

/// Joins each shared node or site to its dotted copies.
fn sharing(blocks: &[Block], wiring: &mut Wiring, figure: &mut Figure) {
    let areas: HashMap<_, _> = blocks.iter().map(|block| (block.content, block.area)).collect();
    for block in blocks {
        let original = match block.content {
            Content::NodeAgain(node) => Content::Node(node),
            Content::SiteAgain(site) => Content::Site(site),
            _ => continue,
        };
        if let Some(&area) = areas.get(&original) {
            wiring.join(&[End::Port(area), End::Port(block.area)], "ghost", "unseen", figure);
        }
    }
}
