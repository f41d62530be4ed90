//! A bigraph as the papers draw it: nested shapes in dashed regions, shaded sites, outer names above and inner below.

use std::collections::HashMap;

use fixedbitset::FixedBitSet;

use super::grid::{Area, BORDER, CELL, Grid, LABEL, NEAR_BORDER, distance, pixels};
use super::layout::{HEADER, Layout, MAX_PORTS, Scene};
use super::links::{End, LinkRouter};
use super::nesting::{Annotations, Block, Content};
use super::svg::{Anchor, FILLS, Figure, INKS, text_width};
use crate::results::escape::shortened;
use bigraphs::structure::{Bigraph, Link, LinkId, Name};

/// Names beyond these, on one side, are not drawn.
const MAX_NAMES: usize = 200;

/// A name in the row above or below the regions.
struct Tag {
    link: LinkId,
    text: String,
    x: i32,
}

/// A box with its place in the picture.
struct Placed<'a> {
    block: &'a Block,
    seat: usize,
    area: Area,
    /// Whether it has room for children, so that its label stands in its corner.
    is_container: bool,
    /// Whether it shows where a node was before a rewriting moved or removed it.
    is_gone: bool,
}

/// Draws a bigraph on its own. A link whose name is in `palette` gets the colour of that position.
pub fn diagram(bigraph: &Bigraph, annotations: Annotations, palette: &[Name]) -> Figure {
    let (mut scene, mut layout) = (Scene::new(bigraph, annotations, palette, None), Layout::default());
    layout.add(&mut scene, None);
    layout.arrange();
    draw(&scene, None, &layout)
}

/// Draws a scene of an arranged layout. After a rewriting, it also marks where the nodes of `before` have left.
pub fn draw(scene: &Scene, before: Option<&Scene>, layout: &Layout) -> Figure {
    let boxes = placed(scene, before, layout);
    let (bigraph, sheet) = (scene.outline.bigraph, layout.seats[0].area);
    let mut ends = vec![Vec::new(); bigraph.links.len()];
    for shown in boxes.iter().filter(|shown| !shown.is_gone) {
        if let Content::Node(node) = shown.block.content {
            for link in scene.outline.node(node).ports.iter().take(MAX_PORTS) {
                ends[link.index()].push(End::Port(shown.area));
            }
        }
    }
    let outer =
        |link: &Link| link.outer.iter().map(|name| format!("{}{name}", if link.literal { "@" } else { "" })).collect();
    let (outer, outer_width) = row_of_names(bigraph, &ends, sheet.width, outer);
    let inner = |link: &Link| link.inner.iter().map(Name::to_string).collect();
    let (inner, inner_width) = row_of_names(bigraph, &ends, sheet.width, inner);
    let (width, height) = (sheet.width.max(outer_width).max(inner_width), sheet.bottom() + layout.name_bands[1]);

    let mut figure = Figure::new(f64::from(width) * CELL, f64::from(height) * CELL);
    let repeats = boxes.iter().filter(|shown| original(shown.block.content).is_some()).count();
    let mut grid = Grid::new(width, height, ends.iter().map(Vec::len).sum::<usize>() + inner.len() + repeats);
    boxes.iter().for_each(|shown| shape(shown, scene, &mut figure, &mut grid));
    for (tags, text_row, end_row) in [(&outer, 1, 3), (&inner, height - 1, height - 3)] {
        for tag in tags {
            figure.text(pixels((tag.x, text_row)), Anchor::Middle, "name", &tag.text);
            ends[tag.link.index()].push(End::Name((tag.x, end_row)));
        }
        let band = Area { x: 0, y: (text_row - 1).min(end_row), width, height: 3 };
        grid.penalise(band.points().filter(|_| !tags.is_empty()), LABEL);
    }
    let mut router = LinkRouter::new(grid);
    links(scene, &ends, &mut router, &mut figure);
    sharing(&boxes, &mut router, &mut figure);
    boxes.iter().filter(|shown| !shown.block.label.is_empty()).for_each(|shown| label(shown, &mut figure));
    figure
}

/// The boxes in the order of their seats, which puts parents first and does not depend on how nodes are numbered.
fn placed<'a>(scene: &'a Scene, before: Option<&'a Scene>, layout: &Layout) -> Vec<Placed<'a>> {
    let place = |(block, &seat): (&'a Block, &usize), is_gone| {
        let room = &layout.seats[seat];
        Placed { block, seat, area: room.area, is_container: !room.children.is_empty(), is_gone }
    };
    let occupied: FixedBitSet = scene.seats.iter().copied().collect();
    let earlier = before.into_iter().flat_map(|before| before.blocks.iter().zip(&before.seats));
    let gone = earlier.filter(|(block, seat)| block.is_changed && !occupied.contains(**seat));
    let present = scene.blocks.iter().zip(&scene.seats).map(|each| place(each, false));
    let mut boxes: Vec<_> = present.chain(gone.map(|each| place(each, true))).collect();
    boxes.sort_by_key(|shown| shown.seat);
    boxes
}

/// Puts each name as near as it can to the middle of its ports, and gives the width of the row.
fn row_of_names(bigraph: &Bigraph, ends: &[Vec<End>], width: i32, names: fn(&Link) -> Vec<String>) -> (Vec<Tag>, i32) {
    let all = bigraph.links.iter().zip(ends).enumerate().flat_map(|(index, (link, ends))| {
        let sum: i64 = ends.iter().map(|end| i64::from(end.centre().0)).sum();
        let x = sum.checked_div(ends.len() as i64).map_or(width, |mean| mean as i32);
        names(link).into_iter().map(move |name| Tag { link: LinkId::new(index), text: shortened(&name, 32).into(), x })
    });
    let mut tags: Vec<_> = all.take(MAX_NAMES).collect();
    tags.sort_by(|a, b| (a.x, &a.text).cmp(&(b.x, &b.text)));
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

/// Draws the outline of a box, and keeps links away from it and from its label.
fn shape(
    &Placed { block, area, is_container, is_gone, .. }: &Placed,
    scene: &Scene,
    figure: &mut Figure,
    grid: &mut Grid,
) {
    let ((x, y), size) = (pixels((area.x, area.y)), pixels((area.width, area.height)));
    match block.content {
        _ if is_gone => figure.rectangle((x, y), size, 7.0, "gone"),
        Content::Sheet => return,
        Content::Region(_) => figure.rectangle((x, y), size, 8.0, "region"),
        Content::Site(_) => figure.rectangle((x, y), size, 3.0, "site"),
        Content::SiteAgain(_) | Content::LeftOut => figure.rectangle((x, y), size, 3.0, "dotted"),
        Content::NodeAgain(_) => figure.rectangle((x, y), size, 10.0, "dotted"),
        Content::Node(node) => {
            let control = scene.outline.node(node).control.index();
            let radius = if scene.annotations.signature.controls[control].atomic { 10.0 } else { 5.0 };
            let class = format!("node fill{}{}", control % FILLS, if block.is_changed { " changed" } else { "" });
            if block.copies > 1 {
                figure.rectangle((x + 3.0, y + 3.0), size, radius, &class);
            }
            figure.rectangle((x, y), size, radius, &class);
        }
    }
    grid.penalise(area.border(0), BORDER);
    grid.penalise(area.grown(1).border(0), NEAR_BORDER);
    if !is_container {
        grid.penalise(area.grown(-1).points(), LABEL);
    } else if !block.label.is_empty() {
        let width = (text_width(&block.label) / CELL).ceil() as i32 + 1;
        grid.penalise(Area { x: area.x + 1, y: area.y + 1, width, height: HEADER - 2 }.points(), LABEL);
    }
}

fn label(&Placed { block, area, is_container, is_gone, .. }: &Placed, figure: &mut Figure) {
    let (x, y) = pixels((area.x, area.y + HEADER / 2));
    let class = match block.content {
        _ if is_gone => "quiet struck",
        Content::Node(_) | Content::Site(_) => "",
        _ => "quiet",
    };
    if is_container {
        figure.text((x + 8.0, y + 1.0), Anchor::Start, class, &block.label);
    } else {
        figure.text((x + f64::from(area.width) * CELL / 2.0, y), Anchor::Middle, class, &block.label);
    }
}

fn links(scene: &Scene, ends: &[Vec<End>], router: &mut LinkRouter, figure: &mut Figure) {
    let mut order: Vec<_> = (0..ends.len()).filter(|&link| !ends[link].is_empty()).collect();
    // Short links go first, since they have the fewest good routes. Ties go by position, as in the next picture.
    order.sort_by_cached_key(|&link| {
        let centres: Vec<_> = ends[link].iter().map(End::centre).collect();
        (centres.iter().map(|&centre| distance(centre, centres[0])).max(), centres, scene.colours[link])
    });
    for index in order {
        let link = &scene.outline.bigraph.links[index];
        let ink = format!("ink{}", scene.colours[index] % INKS);
        let all_ends = scene.outline.points[index].len() + link.inner.len() + usize::from(link.outer.is_some());
        match ends[index][..] {
            [End::Name(_)] if link.outer.is_some() => {}
            [end] if all_ends == 1 => router.stub(end, &ink, figure),
            // Its other ports are not drawn, and a solid stub would say that there are none.
            [end] => router.stub(end, &format!("{ink} dashed"), figure),
            _ => router.join(&ends[index], &format!("line {ink}"), &format!("solid {ink}"), figure),
        }
    }
}

/// For a shared node or site that is drawn again, the content of the box where it is drawn in full.
fn original(content: Content) -> Option<Content> {
    match content {
        Content::NodeAgain(node) => Some(Content::Node(node)),
        Content::SiteAgain(site) => Some(Content::Site(site)),
        _ => None,
    }
}

/// Joins each shared node or site to its dotted copies.
fn sharing(boxes: &[Placed], router: &mut LinkRouter, figure: &mut Figure) {
    let present = || boxes.iter().filter(|shown| !shown.is_gone);
    let areas: HashMap<_, _> = present().map(|shown| (shown.block.content, shown.area)).collect();
    for shown in present() {
        if let Some(&area) = original(shown.block.content).and_then(|original| areas.get(&original)) {
            router.join(&[End::Port(area), End::Port(shown.area)], "dotted", "unseen", figure);
        }
    }
}
