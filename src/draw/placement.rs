//! Gives each seat of a layout its size and position.
//!
//! Seats are measured from the inside out. The children that ties connect form networks, and the networks and the other
//! children are packed in rows. Then, from the outside in, children move to the side on which their partners are.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::geometry::Point;
use super::grid::Area;
use super::layout::{BoxKind, HEADER, LINE, Layout, Seat};
use super::network::{Network, Role};
use super::packing::pack;
use super::partition::Partition;

const PADDING: i32 = 2;
/// A picture with this many ties, and a network of at least four boxes, is drawn as a network.
const MIN_TIES: usize = 5;
/// A network with more outer names than this has them beside their links.
const MAX_NAMES_IN_A_ROW: usize = 4;
/// Among so many linked boxes, a label that is wider than this many cells is broken into lines.
const CROWD: usize = 24;
const MAX_LABEL_WIDTH: i32 = 22;
/// The children of a seat that has more than this stay where they were packed.
const MAX_SHUFFLED: usize = 24;

/// By seat, the sets of its guests that a tie joins, directly or through what they hold.
type Ties = Vec<BTreeSet<Vec<usize>>>;

/// Sets the area of each seat, once every scene has been added.
pub fn arrange(layout: &mut Layout) {
    find_bands(layout);
    let (ties, count) = (lifted_ties(layout), layout.seats.len());
    layout.is_network = layout.ties.len() >= MIN_TIES && ties[1..].iter().any(|ties| largest_component(ties) >= 4);
    layout.has_names_beside_links = layout.is_network && layout.most_names > MAX_NAMES_IN_A_ROW;
    if layout.has_names_beside_links {
        layout.name_bands[0] = 0;
    }
    for tie in ties.iter().flatten() {
        tie.iter().for_each(|&end| layout.seats[end].neighbours.extend(tie.iter().filter(|&&other| other != end)));
    }
    for index in 0..count {
        let (is_crowded, seat) = (ties[host(layout, index)].len() >= CROWD, &mut layout.seats[index]);
        if is_crowded && seat.label_width > MAX_LABEL_WIDTH + if seat.is_band { 8 } else { 0 } {
            seat.label_width = seat.lines_width;
        } else {
            seat.lines = 1;
        }
    }
    let mut ports_within = vec![0; count];
    for seat in (0..count).rev() {
        let inside = layout.seats[seat].children.iter().map(|&child| ports_within[child]).sum();
        measure(layout, seat, &ties[seat], inside);
        ports_within[seat] = inside + layout.seats[seat].ports;
    }
    face_partners(layout, &ties);
    for seat in 0..count {
        let Area { x, y, .. } = layout.seats[host(layout, seat)].area;
        layout.seats[seat].area.shift(x, if seat == 0 { layout.name_bands[0] } else { y });
    }
}

/// The seat in whose box this one is placed: its parent, unless that is a band.
fn host(layout: &Layout, seat: usize) -> usize {
    let parent = layout.seats[seat].parent;
    if layout.seats[parent].is_band { layout.seats[parent].parent } else { parent }
}

/// The seats whose host this is.
fn guests(layout: &Layout, seat: usize) -> Vec<usize> {
    let children = || layout.seats[seat].children.iter().filter(|_| !layout.seats[seat].is_band);
    let bands = children().map(|&child| &layout.seats[child]).filter(|child| child.is_band);
    children().chain(bands.flat_map(|band| &band.children)).copied().collect()
}

/// A seat, its host, and so on, without the sheet.
fn hosts(layout: &Layout, seat: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(seat), |&seat| Some(host(layout, seat))).take_while(|&seat| seat != 0)
}

fn lifted_ties(layout: &Layout) -> Ties {
    let mut lifted = vec![BTreeSet::new(); layout.seats.len()];
    for tie in &layout.ties {
        let around = tie.iter().flat_map(|&end| hosts(layout, end));
        let around: BTreeSet<_> = around.map(|seat| (host(layout, seat), seat)).collect();
        for siblings in Vec::from_iter(around).chunk_by(|a, b| a.0 == b.0).filter(|siblings| siblings.len() > 1) {
            lifted[siblings[0].0].insert(siblings.iter().map(|&(_, seat)| seat).collect());
        }
    }
    lifted
}

fn largest_component(ties: &BTreeSet<Vec<usize>>) -> usize {
    let seats: BTreeSet<_> = ties.iter().flatten().collect();
    let positions: HashMap<_, _> = seats.into_iter().zip(0..).collect();
    let mut components = Partition::new(positions.len());
    for pair in ties.iter().flat_map(|tie| tie.windows(2)) {
        components.join(positions[&pair[0]], positions[&pair[1]]);
    }
    components.classes().iter().map(Vec::len).max().unwrap_or(0)
}

/// Roads cross, and boxes cannot. Where siblings without ports hold the parts of one network, and many of its ties run
/// from one sibling to another, they become bands, and all that they hold is laid out together.
fn find_bands(layout: &mut Layout) {
    for seat in 1..layout.seats.len() {
        let mut holders = layout.seats[seat].children.clone();
        holders.retain(|&child| layout.seats[child].ports == 0 && !layout.seats[child].children.is_empty());
        if holders.len() < 2 || layout.seats[seat].is_band {
            continue;
        }
        holders.iter().for_each(|&holder| layout.seats[holder].is_band = true);
        let guest = |&end: &usize| hosts(layout, end).find(|&around| host(layout, around) == seat);
        let pairs = layout.ties.iter().filter_map(|tie| Some([guest(&tie[0])?, guest(&tie[1])?]));
        let pairs: BTreeSet<_> = pairs.filter(|[a, b]| a != b).collect();
        let parts: BTreeSet<_> = pairs.iter().flatten().map(|&part| (layout.seats[part].parent, part)).collect();
        let is_across = |pair: &&[usize; 2]| {
            let [a, b] = pair.map(|part| layout.seats[part].parent);
            a != b && a != seat && b != seat
        };
        // The ports of a host would each have one tie, and the rooms of a floor few to other floors.
        let across = pairs.iter().filter(is_across).count();
        let is_woven = across >= 12 && 8 * across >= pairs.len() && 10 * pairs.len() >= 9 * parts.len();
        for holder in holders {
            layout.seats[holder].is_band = is_woven && parts.range((holder, 0)..(holder + 1, 0)).next().is_some();
        }
    }
}

/// Sizes a seat, and places its guests in relation to its corner.
fn measure(layout: &mut Layout, index: usize, ties: &BTreeSet<Vec<usize>>, ports_inside: usize) {
    let (seat, guests) = (&layout.seats[index], guests(layout, index));
    // An even width puts the middle on the grid, so that boxes can be centred on one line.
    let even = |size: i32| size + size % 2;
    let least_width = (seat.label_width + 3).max(3 * seat.ports as i32 + 2).max(5);
    let is_plain = |guest: &Seat| guest.children.is_empty() && guest.kind() != BoxKind::Repeat;
    // Links need lanes between the boxes.
    let gap = match ports_inside {
        0 if guests.iter().all(|&guest| is_plain(&layout.seats[guest])) => 2,
        0..6 => 3,
        6..16 => 4,
        _ => 6,
    };
    let header = HEADER + LINE * (seat.lines - 1);
    let (side, top) = match seat.kind() {
        BoxKind::Sheet => (0, 0),
        BoxKind::Region(_) if seat.label_width == 0 => (PADDING + 1, PADDING + 1),
        BoxKind::Region(_) => (PADDING + 1, HEADER),
        _ => (PADDING, header + 1),
    };
    // The regions keep their order.
    let mut networks = networks(layout, &guests, ties.iter().filter(|_| index != 0));
    let line_length = gap.clamp(4, 5) + if layout.has_names_beside_links { 2 } else { 0 };
    let whole = |(_, network): &mut (Vec<usize>, Network)| {
        let (width, height) = network.arrange(line_length);
        Area { x: 0, y: 0, width, height }
    };
    let mut wholes: Vec<_> = networks.iter_mut().map(whole).collect();
    let (width, height) = pack(&mut wholes, gap, index == 0);
    let outer_width = even(least_width.max(width + 2 * side));
    for ((members, network), whole) in networks.into_iter().zip(wholes) {
        for (member, mut area) in members.into_iter().zip(network.areas) {
            area.shift(whole.x + (outer_width - width) / 2, whole.y + top);
            layout.seats[member].area = area;
        }
    }
    let outer_height = if guests.is_empty() && side == PADDING { header } else { top + height + side };
    layout.seats[index].area = Area { x: 0, y: 0, width: outer_width, height: outer_height };
}

/// Splits guests into the networks that their ties make, each with the seats of its first vertices. Any further vertex
/// is a point at which a tie of several boxes forks.
fn networks<'a>(
    layout: &Layout,
    guests: &[usize],
    ties: impl Iterator<Item = &'a Vec<usize>>,
) -> Vec<(Vec<usize>, Network)> {
    let positions: HashMap<_, _> = guests.iter().copied().zip(0..).collect();
    let (mut count, mut lines) = (guests.len(), Vec::new());
    for tie in ties {
        if let [a, b] = tie[..] {
            lines.push([positions[&a], positions[&b]]);
        } else {
            lines.extend(tie.iter().map(|end| [positions[end], count]));
            count += 1;
        }
    }
    let mut components = Partition::new(count);
    for &[a, b] in &lines {
        components.join(a, b);
    }
    let mut roles = vec![Role::Place; count];
    for (at, band) in guests.iter().map(|&guest| &layout.seats[guest]).enumerate().filter(|(_, it)| it.is_band) {
        // A band stays in one piece, even where no link holds it together.
        let members: Vec<_> = band.children.iter().map(|child| positions[child]).collect();
        lines.extend(members.windows(2).filter(|it| components.join(it[0], it[1])).map(|it| [it[0], it[1]]));
        components.join(at, members[0]);
        roles[at] = Role::Caption(members);
    }
    // Bands of one control that are tied to each other, as roads are and blocks are not, make a frame.
    let band = |at: usize| Some(layout.seats[*guests.get(at)?].parent).filter(|&parent| layout.seats[parent].is_band);
    let kind = |band: usize| layout.seats[band].kind();
    let meetings =
        lines.iter().filter_map(|&[a, b]| band(a).zip(band(b))).filter(|&(a, b)| a != b && kind(a) == kind(b));
    let frames: HashSet<_> = meetings.map(|(band, _)| kind(band)).collect();
    if frames.is_empty() {
        find_link_nodes(&guests.iter().map(|&guest| &layout.seats[guest]).collect::<Vec<_>>(), &lines, &mut roles);
    }

    let classes = components.classes();
    let mut homes = vec![(0, 0); count];
    for (class, members) in classes.iter().enumerate() {
        members.iter().enumerate().for_each(|(position, &member)| homes[member] = (class, position));
    }
    let network = |members: &Vec<usize>| {
        let area = |&member: &usize| guests.get(member).map_or_else(Area::default, |&seat| layout.seats[seat].area);
        let role = |&member: &usize| match &roles[member] {
            Role::Place => Role::Place,
            Role::LinkNode(ends) => Role::LinkNode(ends.map(|end| homes[end].1)),
            Role::Caption(members) => Role::Caption(members.iter().map(|&member| homes[member].1).collect()),
        };
        let (areas, roles) = (members.iter().map(area).collect(), members.iter().map(role).collect());
        let seats = members.iter().filter_map(|&member| guests.get(member).copied()).collect();
        let is_frame = members.iter().map(|&at| band(at).is_some_and(|it| frames.contains(&kind(it)))).collect();
        (seats, Network { areas, roles, lines: Vec::new(), is_frame })
    };
    let mut networks: Vec<_> = classes.iter().map(network).collect();
    lines.into_iter().for_each(|ends| networks[homes[ends[0]].0].1.lines.push(ends.map(|end| homes[end].1)));
    networks
}

/// A link node has two ports and two neighbours. They are of other controls, and each has one port or is
/// no shorter than it.
fn find_link_nodes(seats: &[&Seat], lines: &[[usize; 2]], roles: &mut [Role]) {
    let mut neighbours = vec![Vec::new(); roles.len()];
    for &[a, b] in lines {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    for (at, seat) in seats.iter().enumerate() {
        let is_end = |end: usize| {
            let is_other = |other: &&Seat| {
                other.kind() != seat.kind() && (other.ports == 1 || other.area.height >= seat.area.height)
            };
            roles[end] == Role::Place && seats.get(end).is_some_and(is_other)
        };
        if let [a, b] = neighbours[at][..]
            && seat.ports == 2
            && !seat.has_connectors
            && is_end(a)
            && is_end(b)
        {
            roles[at] = Role::LinkNode([a, b]);
        }
    }
}

/// Mirrors the content of each box, and exchanges its guests of one size, where that shortens the ties that leave it.
fn face_partners(layout: &mut Layout, inner_ties: &Ties) {
    let mut leaving = vec![Vec::new(); layout.seats.len()];
    for tie in &layout.ties {
        for (&end, &partner) in tie.iter().flat_map(|end| tie.iter().map(move |partner| (end, partner))) {
            let shared: Vec<_> = hosts(layout, partner).collect();
            let left = hosts(layout, end).skip(1).take_while(|around| !shared.contains(around));
            left.for_each(|around| leaving[around].push([end, partner]));
        }
    }
    let centre = |layout: &Layout, seat: usize| {
        let corners = hosts(layout, seat).skip(1).map(|around| layout.seats[around].area);
        corners.fold(Point::centre_of(layout.seats[seat].area), |sum, area| sum + (area.x, area.y).into())
    };
    for seat in (0..2).flat_map(|_| 1..leaving.len()).filter(|&seat| !leaving[seat].is_empty()) {
        let (guests, ties) = (guests(layout, seat), &leaving[seat]);
        let length = |layout: &Layout| ties.iter().map(|&[a, b]| centre(layout, a).distance(centre(layout, b))).sum();
        let mut least: f64 = length(layout);
        // Each change undoes itself.
        let mut attempt = |layout: &mut Layout, change: &dyn Fn(&mut Layout)| {
            change(layout);
            let found = length(layout);
            if found < least - 0.5 { least = found } else { change(layout) }
        };
        let Some(whole) = guests.iter().map(|&guest| layout.seats[guest].area).reduce(Area::union) else { continue };
        for (across, down) in [(true, false), (false, true), (true, true)] {
            attempt(layout, &|layout| {
                for &guest in &guests {
                    let area = &mut layout.seats[guest].area;
                    area.x = if across { whole.x + whole.right() - area.right() } else { area.x };
                    area.y = if down { whole.y + whole.bottom() - area.bottom() } else { area.y };
                }
            });
        }
        if guests.len() > MAX_SHUFFLED || ties.len() > 4 * MAX_SHUFFLED || !inner_ties[seat].is_empty() {
            continue;
        }
        for (&a, &b) in guests.iter().enumerate().flat_map(|(at, a)| guests[..at].iter().map(move |b| (a, b))) {
            let [first, second] = [a, b].map(|guest| layout.seats[guest].area);
            if (first.width, first.height) == (second.width, second.height) {
                attempt(layout, &|layout| {
                    (layout.seats[a].area, layout.seats[b].area) = (layout.seats[b].area, layout.seats[a].area);
                });
            }
        }
    }
}
