//! Networks take the shape of their links.

use rand::Rng;
use rand::seq::SliceRandom;

use super::super::geometry::{Point, Segment};
use super::*;

const CONTROLS: &str = "fun ctrl Host(n) = 0; atomic ctrl Port = 1; fun ctrl Mote(n) = 1; atomic fun ctrl Radio(n) = 2;
    atomic fun ctrl Cell(n) = 2; ctrl Street = 0; atomic ctrl Token = 0;";

fn loaded(declarations: &str) -> Model {
    let system = "react idle = Token --> Token; big start = Token; begin brs init start; rules = [{idle}]; end";
    language::load(&Source::new("test.big", &format!("{CONTROLS} {declarations} {system}")), &[]).unwrap()
}

/// The parts side by side, with the links `e0`, `e1`, ... closed.
fn closed(links: usize, parts: &[String]) -> String {
    format!("{}({})", (0..links).map(|link| format!("/e{link} ")).collect::<String>(), parts.join(" | "))
}

fn svg(term: &str) -> String {
    let model = loaded(&format!("big s = {term};"));
    declaration(&model.declarations()[0], &model)
}

/// The hosts in this order, each with a port for each of its cables.
fn hosts(order: impl IntoIterator<Item = usize>, cables: &[[usize; 2]]) -> Vec<String> {
    let host = |host: usize| {
        let ports = cables.iter().enumerate().filter(|(_, ends)| ends.contains(&host));
        format!("Host({host}).({})", ports.map(|(at, _)| format!("Port{{e{at}}}")).collect::<Vec<_>>().join(" | "))
    };
    order.into_iter().map(host).collect()
}

/// Motes with a radio between the two of each pair.
fn motes(count: usize, pairs: &[[usize; 2]]) -> String {
    let radios = pairs.iter().enumerate().map(|(at, [a, b])| format!("Radio({at}){{e{a}, e{b}}}"));
    closed(count, &(0..count).map(|at| format!("Mote({at}){{e{at}}}.1")).chain(radios).collect::<Vec<_>>())
}

fn mesh(rows: usize, columns: usize) -> Vec<[usize; 2]> {
    let across = (0..rows * columns).filter(|at| at % columns + 1 < columns).map(|at| [at, at + 1]);
    across.chain((0..(rows - 1) * columns).map(|at| [at, at + columns])).collect()
}

fn shuffled(count: usize) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.shuffle(&mut ChaCha8Rng::seed_from_u64(count as u64));
    order
}

impl Seen {
    /// The middle of the innermost box that has this label.
    fn centre(&self, label: &str) -> Point {
        let text = self.texts.iter().find(|(text, _)| text == label).unwrap().1;
        let area = self.boxes_of("node").into_iter().rfind(|&area| holds(area, text)).unwrap();
        Point { x: f64::midpoint(area[0], area[2]), y: f64::midpoint(area[1], area[3]) }
    }

    fn crossings(&self) -> usize {
        let point = |[x, y]: [f64; 2]| Point { x, y };
        let pieces = self.lines.iter().flat_map(|line| line.windows(2));
        let pieces: Vec<_> = pieces.map(|ends| Segment(point(ends[0]), point(ends[1]))).collect();
        pieces.iter().map(|a| pieces.iter().filter(|b| a.crosses(**b)).count()).sum::<usize>() / 2
    }

    fn assert_apart_or_nested(&self) {
        let boxes = self.boxes_of("node");
        for (index, &a) in boxes.iter().enumerate() {
            let is_apart = |b: [f64; 4]| a[2] < b[0] || b[2] < a[0] || a[3] < b[1] || b[3] < a[1];
            assert!(boxes[..index].iter().all(|&b| is_apart(b) || holds(b, a)), "{a:?}");
        }
    }
}

#[test]
fn a_ring_is_round_in_whatever_order_it_is_written() {
    for count in [5, 8, 24, 200] {
        let cells: Vec<_> =
            shuffled(count).iter().map(|at| format!("Cell({at}){{e{at}, e{}}}", (at + 1) % count)).collect();
        let seen = Seen::new(&svg(&closed(count, &cells)));
        let centres: Vec<_> = (0..count).map(|at| seen.centre(&format!("Cell({at})"))).collect();
        let middle = Point::mean(centres.iter().copied());
        // Each axis is measured in its own spread, which turns an ellipse into a circle of radius 1.
        let spread =
            Point::mean(centres.iter().map(|&it| Point { x: (it - middle).x.powi(2), y: (it - middle).y.powi(2) }));
        for offset in centres.iter().map(|&centre| centre - middle) {
            let radius = f64::midpoint(offset.x.powi(2) / spread.x, offset.y.powi(2) / spread.y).sqrt();
            assert!((0.85..1.15).contains(&radius), "{count}: {radius}");
        }
        assert!(spread.x < 5.0 * spread.y && spread.y < 1.2 * spread.x, "{count}: {spread:?}");
        assert_eq!((seen.lines.len(), seen.crossings()), (count, 0));
    }
}

#[test]
fn a_mesh_stands_in_rows_and_columns() {
    for (rows, columns) in [(2, 3), (3, 3), (4, 7), (12, 15)] {
        let cables = mesh(rows, columns);
        let through_ports = closed(cables.len(), &hosts(shuffled(rows * columns), &cables));
        for (term, control) in [(through_ports, "Host"), (motes(rows * columns, &cables), "Mote")] {
            let seen = Seen::new(&svg(&term));
            for ends in &cables {
                let [a, b] = ends.map(|end| seen.centre(&format!("{control}({end})")));
                assert!((a.x - b.x).abs().min((a.y - b.y).abs()) <= 10.0, "{rows} by {columns}: {control} {ends:?}");
            }
            assert_eq!(seen.crossings(), 0, "{rows} by {columns}: {control}");
        }
    }
}

#[test]
fn a_link_node_stands_between_its_ends() {
    let pairs = [[0, 1], [1, 2], [2, 0], [2, 3], [3, 4], [4, 5], [5, 3], [5, 6]];
    let seen = Seen::new(&svg(&motes(7, &pairs)));
    for (at, ends) in pairs.iter().enumerate() {
        let ([a, b], radio) =
            (ends.map(|end| seen.centre(&format!("Mote({end})"))), seen.centre(&format!("Radio({at})")));
        assert!(a.distance(radio) + radio.distance(b) < 1.05 * a.distance(b), "{at}");
    }
    assert_eq!(seen.count("The lines that meet at one Mote are one link."), 1);
}

#[test]
fn random_networks_are_whole_legible_and_the_same_each_time() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for count in (2..26).step_by(2) {
        let mut pairs: Vec<_> = (1..count).map(|at| [at, random.random_range(0..at)]).collect();
        pairs.extend((0..count / 2).map(|_| [0; 2].map(|_| random.random_range(0..count))).filter(|[a, b]| a != b));
        let wired = closed(pairs.len(), &hosts(0..count, &pairs));
        for (term, lines) in [(motes(count, &pairs), 2 * pairs.len()), (wired, pairs.len())] {
            let picture = svg(&term);
            let seen = Seen::new(&picture);
            seen.assert_legible();
            seen.assert_apart_or_nested();
            assert_eq!(seen.lines.len(), lines, "{term}");
            assert!(picture == svg(&term), "{term}");
        }
    }
}

#[test]
fn a_long_chain_winds_to_fit_a_page() {
    let cells: Vec<_> = shuffled(60).iter().map(|at| format!("Cell({at}){{e{at}, e{}}}", at + 1)).collect();
    let seen = Seen::new(&svg(&closed(61, &cells)));
    assert!(seen.size[0] < 1100.0 && seen.size[1] < 500.0, "{:?}", seen.size);
    assert_eq!((seen.lines.len(), seen.crossings()), (59, 0));
}

#[test]
fn streets_that_are_woven_together_are_bands_and_many_names_stand_by_their_links() {
    let cables = mesh(5, 5);
    let streets: Vec<_> = hosts(0..25, &cables).chunks(5).map(|row| format!("Street.({})", row.join(" | "))).collect();
    let picture = svg(&streets.join(" | "));
    let seen = Seen::new(&picture);
    seen.assert_legible();
    seen.assert_apart_or_nested();
    assert_eq!((picture.matches("class=\"band").count(), seen.count("Street"), seen.count("Port")), (5, 5, 0));
    assert_eq!((seen.lines.len(), seen.boxes_of("solid ink").len()), (40, 80));
    for (at, ends) in cables.iter().enumerate() {
        let [a, b] = ends.map(|end| seen.centre(&format!("Host({end})")));
        let name = seen.texts.iter().find(|(text, _)| *text == format!("e{at}")).unwrap().1;
        assert!(Point { x: name[0], y: name[1] }.distance(a.towards(b, 0.5)) < 0.6 * a.distance(b), "e{at}");
    }
}

#[test]
fn what_is_drawn_of_a_huge_network_is_connected() {
    let count = 2500;
    let seen = Seen::new(&svg(&motes(count, &Vec::from_iter((1..count).map(|at| [at - 1, at])))));
    let drawn = seen.boxes_of("node").len();
    assert_eq!((seen.lines.len() + 1, seen.count(&format!("{} not drawn", 2 * count - 1 - drawn))), (drawn, 1));
}

#[test]
fn a_reactum_has_the_layout_of_its_redex() {
    let model = loaded(
        "react pass = Mote(1){a}.(Token | id) | Radio(0){a, b} | Mote(2){b}.id
           --> Mote(2){b}.(Token | id) | Mote(1){a}.id | Radio(0){a, b} @ [1, 0];",
    );
    let seen = Seen::new(&declaration(&model.declarations()[0], &model));
    let shift = |label: &str| {
        let both: Vec<_> = seen.texts.iter().filter(|(text, _)| text == label).map(|(_, area)| area).collect();
        [0, 1].map(|axis| (both[0][axis] - both[1][axis]).abs().round())
    };
    assert_eq!(["Mote(2)", "Radio(0)", "0", "1"].map(shift), [shift("Mote(1)"); 4]);
    assert!(shift("Mote(1)")[1] == 0.0 && shift("Token") != shift("Mote(1)"));
}

#[test]
fn a_network_keeps_its_shape_along_a_path() {
    let cables = mesh(3, 4);
    let network = closed(cables.len(), &hosts(shuffled(12), &cables)).replace("Host(0).(", "Host(0).(Token | ");
    let space = explored(&format!(
        "{CONTROLS} react pass = (Token | Port{{c}}) || Port{{c}} --> Port{{c}} || (Token | Port{{c}});
         big s = {network}; begin brs init s; rules = [{{pass}}]; end"
    ));
    let panels: Vec<_> = film(&walk(&space), space.model().unwrap()).into_iter().map(|it| it.1.unwrap()).collect();
    let centres = |seen: &Seen| Vec::from_iter((0..12).map(|at| seen.centre(&format!("Host({at})"))));
    assert!(panels.len() > 4);
    for seen in &panels {
        seen.assert_legible();
        assert_eq!((centres(seen), seen.lines.len(), seen.crossings()), (centres(&panels[0]), cables.len(), 0));
    }
}
