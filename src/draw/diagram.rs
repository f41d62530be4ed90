//! A bigraph as the papers draw it: nested shapes in dashed regions, shaded sites, outer names above and inner below.

use std::collections::{BTreeSet, HashMap};

use fixedbitset::FixedBitSet;

use super::bands;
use super::grid::{Area, BORDER, CELL, Grid, GridPoint, LABEL, NEAR_BORDER, distance, pixels};
use super::layout::{HEADER, LINE, Layout, Scene};
use super::links::{End, LinkRouter};
use super::nesting::{Annotations, Block, Content, Port};
use super::placement::arrange;
use super::sightlines::{Outline, Sightlines};
use super::svg::{Anchor, FILLS, Figure, INKS, text_width};
use crate::results::escape::shortened;
use bigraphs::structure::{Bigraph, ControlId, Link, LinkId, Name};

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
    /// Its label, as it is drawn.
    lines: &'a [String],
    /// Whether it has room for children, so that its label stands in its corner.
    is_container: bool,
    /// Whether it shows where a node was before a rewriting moved or removed it.
    is_gone: bool,
    /// Whether bands lie in it, which need a plain background.
    has_bands: bool,
    /// For a band, the class of its colour.
    band: Option<String>,
}

/// Draws a bigraph on its own.
pub fn diagram(bigraph: &Bigraph, annotations: Annotations) -> Figure {
    let (mut scene, mut layout) = (Scene::new(bigraph, annotations, &[], None), Layout::default());
    layout.add(&mut scene, None);
    arrange(&mut layout);
    draw(&scene, None, &layout)
}

/// Draws a scene of an arranged layout. After a rewriting, it also marks where the nodes of `before` have left.
pub fn draw(scene: &Scene, before: Option<&Scene>, layout: &Layout) -> Figure {
    let boxes = placed(scene, before, layout);
    let (bigraph, sheet) = (scene.outline.bigraph, layout.seats[0].area);
    let end = |&(block, port): &(usize, Port)| {
        let outline = outline(scene, &scene.blocks[block], layout.seats[scene.seats[block]].area);
        if port.is_connector { End::Connector(outline) } else { End::Port(outline) }
    };
    let ports = scene.ports();
    let mut ends: Vec<Vec<End>> = ports.iter().map(|ports| ports.iter().map(end).collect()).collect();
    let outer = |link: &Link| Vec::from_iter(outer_name(link).filter(|_| !layout.has_names_beside_links));
    let (outer, outer_width) = row_of_names(bigraph, &ends, sheet.width, outer);
    let inner = |link: &Link| link.inner.iter().map(Name::to_string).collect();
    let (inner, inner_width) = row_of_names(bigraph, &ends, sheet.width, inner);
    let (width, height) = (sheet.width.max(outer_width).max(inner_width), sheet.bottom() + layout.name_bands[1]);

    let mut figure = Figure::new(f64::from(width) * CELL, f64::from(height) * CELL);
    let repeats = boxes.iter().filter(|shown| original(shown.block.content).is_some()).count();
    let mut grid = Grid::new(width, height, ends.iter().map(Vec::len).sum::<usize>() + inner.len() + repeats);
    let mut sightlines = Sightlines::default();
    sightlines.sheet = sheet.grown(-1);
    for (at, shown) in boxes.iter().enumerate() {
        // Bands lie under all their siblings' children, which have later seats.
        if let Some(ink) = &shown.band {
            let members = boxes[at..].iter().map(|it| it.seat).filter(|&seat| layout.seats[seat].parent == shown.seat);
            bands::draw(&layout.seats, shown.seat, &members.collect::<Vec<_>>(), ink, &mut figure);
        }
        shape(shown, scene, &mut figure, (&mut grid, &mut sightlines));
    }
    for (tags, text_row, end_row) in [(&outer, 1, 3), (&inner, height - 1, height - 3)] {
        for tag in tags {
            figure.text(pixels((tag.x, text_row)), Anchor::Middle, "name", &tag.text);
            ends[tag.link.index()].push(End::Name((tag.x, end_row)));
        }
        let band = Area { x: 0, y: (text_row - 1).min(end_row), width, height: 3 };
        grid.penalise(band.points().filter(|_| !tags.is_empty()), LABEL);
    }
    let mut router = LinkRouter::new(grid, sightlines);
    // The spokes of a hub can leave it on all sides, as long as it has no other link to be confused with.
    let hub = |(ports, ends): (&Vec<(usize, Port)>, &Vec<End>)| {
        let is_apart = |at: usize| ends.iter().filter(|end| ends[at].holds(end)).count() == 1;
        let has_one_port = |at: usize| scene.blocks[ports[at].0].ports.len() == 1;
        scene.hub(ports).filter(|&at| layout.is_network && ports.len() > 2 && has_one_port(at) && is_apart(at))
    };
    let hubs: Vec<_> = ports.iter().zip(&ends).map(hub).collect();
    links(scene, layout, (&ends, &hubs), &mut router, &mut figure);
    sharing(&boxes, &mut router, &mut figure);
    boxes.iter().filter(|shown| !shown.block.label.is_empty()).for_each(|shown| label(shown, &mut figure));
    let hubs = hubs.iter().zip(&ports).filter_map(|(hub, ports)| Some(&scene.blocks[ports[(*hub)?].0]));
    let notes = notes(scene, hubs, boxes.iter().filter(|shown| shown.band.is_some()).map(|shown| shown.block));
    if !notes.is_empty() {
        figure.height += 6.0;
        figure.paragraph(figure.width.max(300.0), "quiet", &notes.join(" "));
    }
    figure
}

fn outer_name(link: &Link) -> Option<String> {
    link.outer.as_ref().map(|name| format!("{}{name}", if link.literal { "@" } else { "" }))
}

/// Says where a picture departs from the papers' notation.
fn notes<'a>(
    scene: &Scene,
    hubs: impl Iterator<Item = &'a Block>,
    bands: impl Iterator<Item = &'a Block>,
) -> Vec<String> {
    let name = |control: ControlId| -> &str { &scene.annotations.signature.controls[control.index()].name };
    let control = |block: &Block| match block.content {
        Content::Node(node) => Some(name(scene.outline.node(node).control)),
        _ => None,
    };
    let listed = |names: BTreeSet<&str>| (!names.is_empty()).then(|| Vec::<&str>::from_iter(names).join(" or "));
    let (hubs, bands) = (listed(hubs.filter_map(control).collect()), listed(bands.filter_map(control).collect()));
    let notes = [
        hubs.map(|hubs| format!("The lines that meet at one {hubs} are one link.")),
        scene.connector.map(|it| format!("Each small square is one {} in the box that it touches.", name(it))),
        bands.map(|bands| format!("Each tinted band is one {bands}, which holds the boxes that it surrounds.")),
    ];
    notes.into_iter().flatten().collect()
}

/// An atomic node has round ends.
fn outline(scene: &Scene, block: &Block, area: Area) -> Outline {
    let is_atomic = |node| scene.annotations.signature.controls[scene.outline.node(node).control.index()].atomic;
    Outline { area, radius: if matches!(block.content, Content::Node(node) if is_atomic(node)) { 2.0 } else { 1.0 } }
}

/// The boxes in the order of their seats, which puts parents first and does not depend on how nodes are numbered.
fn placed<'a>(scene: &'a Scene, before: Option<&'a Scene>, layout: &Layout) -> Vec<Placed<'a>> {
    let place = |(block, &seat): (&'a Block, &usize), is_gone: bool| {
        let room = &layout.seats[seat];
        let band = (room.is_band && !is_gone).then(|| format!("ink{}", seat % (INKS - 1)));
        let has_bands = room.children.iter().any(|&child| layout.seats[child].is_band);
        Placed {
            block,
            seat,
            area: room.area,
            lines: if room.lines > 1 { &block.lines } else { std::slice::from_ref(&block.label) },
            has_bands,
            is_container: !room.children.is_empty() && !room.is_band,
            is_gone,
            band,
        }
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
fn row_of_names(
    bigraph: &Bigraph,
    ends: &[Vec<End>],
    width: i32,
    names: impl Fn(&Link) -> Vec<String>,
) -> (Vec<Tag>, i32) {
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
    &Placed { block, area, lines, is_container, is_gone, has_bands, ref band, .. }: &Placed,
    scene: &Scene,
    figure: &mut Figure,
    (grid, sightlines): (&mut Grid, &mut Sightlines),
) {
    let ((x, y), size) = (pixels((area.x, area.y)), pixels((area.width, area.height)));
    match block.content {
        _ if is_gone => figure.rectangle((x, y), size, 7.0, "gone"),
        Content::Sheet => return,
        Content::Region(_) => figure.rectangle((x, y), size, 8.0, "region"),
        Content::Site(_) => figure.rectangle((x, y), size, 3.0, "site"),
        Content::SiteAgain(_) | Content::LeftOut => figure.rectangle((x, y), size, 3.0, "dotted"),
        Content::NodeAgain(_) => figure.rectangle((x, y), size, 10.0, "dotted"),
        Content::Node(_) if band.is_some() && !block.is_changed => {}
        Content::Node(node) => {
            let control = scene.outline.node(node).control.index();
            let radius = outline(scene, block, area).radius * CELL;
            let fill = if has_bands { "unseen".into() } else { format!("fill{}", control % FILLS) };
            let class = format!("node {fill}{}", if block.is_changed { " changed" } else { "" });
            if block.copies > 1 {
                figure.rectangle((x + 3.0, y + 3.0), size, radius, &class);
            }
            figure.rectangle((x, y), size, radius, &class);
        }
    }
    grid.penalise(area.border(0), BORDER);
    grid.penalise(area.grown(1).border(0), NEAR_BORDER);
    sightlines.boxes.push(area);
    if !is_container {
        grid.penalise(area.grown(-1).points(), LABEL);
    } else if !block.label.is_empty() {
        let width = lines.iter().map(|line| (text_width(line) / CELL).ceil() as i32 + 1).max().unwrap_or(0);
        let label = Area { x: area.x + 1, y: area.y + 1, width, height: HEADER - 2 + LINE * (lines.len() as i32 - 1) };
        grid.penalise(label.points(), LABEL);
        sightlines.labels.push(Area { height: label.height + 1, ..label });
    }
}

fn label(&Placed { block, area, lines, is_container, is_gone, ref band, .. }: &Placed, figure: &mut Figure) {
    let (x, y) = pixels((area.x, area.y + HEADER / 2));
    let caption = band.as_ref().map(|ink| format!("caption {ink}"));
    let class = match block.content {
        _ if is_gone => "quiet struck",
        Content::Node(_) | Content::Site(_) => caption.as_deref().unwrap_or_default(),
        _ => "quiet",
    };
    let (x, y, anchor) = match is_container {
        true => (x + 8.0, y + 1.0, Anchor::Start),
        false => (x + f64::from(area.width) * CELL / 2.0, y, Anchor::Middle),
    };
    let write = |figure: &mut Figure| {
        for (line, row) in lines.iter().zip(0..) {
            let class = if row > 0 && class.is_empty() { "quiet" } else { class };
            figure.text((x, y + f64::from(row * LINE) * CELL), anchor, class, line);
        }
    };
    if lines.len() > 1 { figure.with_tooltip(&block.label, write) } else { write(figure) }
}

/// `hubs` has, for a link that is drawn as spokes, the position of the end that they share.
fn links(
    scene: &Scene,
    layout: &Layout,
    (ends, hubs): (&[Vec<End>], &[Option<usize>]),
    router: &mut LinkRouter,
    figure: &mut Figure,
) {
    let mut order: Vec<_> = (0..ends.len()).filter(|&link| !ends[link].is_empty()).collect();
    // Short links go first, since they have the fewest good routes. Ties go by position, as in the next picture.
    order.sort_by_cached_key(|&link| {
        let centres: Vec<_> = ends[link].iter().map(End::centre).collect();
        (centres.iter().map(|&centre| distance(centre, centres[0])).max(), centres, scene.colours[link])
    });
    // In a network, colours are kept for the links that fork, which are the hard ones to follow.
    let is_plain = |link: usize| layout.is_network && (ends[link].len() <= 2 || hubs[link].is_some());
    let ink = |link: usize| format!("ink{}", if is_plain(link) { 0 } else { scene.colours[link] % INKS });
    let (mut points, mut trees) = (vec![Vec::new(); ends.len()], Vec::new());
    for &link in &order {
        // The lines from a few ports fork at their outer name.
        let name = ends[link].iter().position(|end| matches!(end, End::Name(_))).filter(|_| ends[link].len() == 3);
        let parts = match hubs[link].or(name) {
            Some(hub) => {
                (0..ends[link].len()).filter(|&at| at != hub).map(|at| vec![ends[link][hub], ends[link][at]]).collect()
            }
            None => vec![ends[link].clone()],
        };
        for part in parts {
            let pair = <[End; 2]>::try_from(&part[..]).ok();
            match pair.and_then(|pair| router.join_directly(pair, hubs[link].is_some(), &ink(link), figure)) {
                Some(line) => points[link] = line,
                None => trees.push((link, part)),
            }
        }
    }
    let links = &scene.outline.bigraph.links;
    let name = |link: usize| outer_name(&links[link]).filter(|_| layout.has_names_beside_links);
    for (index, mut part) in trees {
        let (link, ink) = (&links[index], ink(index));
        // Where the line is too short to bear the name, a longer one leads to it.
        let is_short = part.len() == scene.outline.points[index].len() && part.iter().all(|end| part[0].holds(end));
        let name = name(index).filter(|_| is_short);
        if let Some(name) = &name {
            part.push(End::Name(router.write_name(&shortened(name, 32), &[part[0].centre()], 24, figure)));
        }
        let all_ends = scene.outline.points[index].len() + link.inner.len() + usize::from(link.outer.is_some());
        match part[..] {
            [End::Name(_)] if link.outer.is_some() => {}
            [end] if all_ends == 1 => router.stub(end, &ink, figure),
            // Its other ports are not drawn, and a solid stub would say that there are none.
            [end] => router.stub(end, &format!("{ink} dashed"), figure),
            _ => {
                let line = router.join(&part, &format!("line {ink}"), &format!("solid {ink}"), figure);
                if name.is_none() {
                    points[index] = line;
                }
            }
        }
    }
    for link in order.into_iter().filter(|&link| !points[link].is_empty()) {
        if let Some(name) = name(link) {
            let along: [GridPoint; 5] = [4, 3, 5, 2, 6].map(|eighths| points[link][points[link].len() * eighths / 8]);
            router.write_name(&shortened(&name, 32), &along, 3, figure);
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
            let ends = [area, shown.area].map(|area| End::Port(Outline { area, radius: 2.0 }));
            router.join(&ends, "dotted", "unseen", figure);
        }
    }
}
