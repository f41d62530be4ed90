//! Refinement, search and least images against their definitions, on graphs that are built to be symmetric.

use std::collections::{BTreeMap, BTreeSet};

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::{Blocks, Cells, Graph, Images, Labelling, Partition, Point, Vertex};

#[derive(Clone, Debug)]
struct Sample {
    colours: Vec<u64>,
    arcs: Vec<(Vertex, Vertex)>,
}

impl Sample {
    fn undirected(vertices: u32, edges: impl Iterator<Item = (Vertex, Vertex)>) -> Self {
        Self { colours: vec![0; vertices as usize], arcs: edges.flat_map(|(a, b)| [(a, b), (b, a)]).collect() }
    }

    fn torus(width: u32, height: u32) -> Self {
        let around = |at: u32| [(at, at / width * width + (at + 1) % width), (at, (at + width) % (width * height))];
        Self::undirected(width * height, (0..width * height).flat_map(around))
    }

    /// Copies of a smaller sample, which each hang from one or two vertices of a circulant, a torus or a regular graph.
    fn random(random: &mut ChaCha8Rng, depth: u32) -> Self {
        let size = random.random_range(1..[8, 5, 4][depth as usize]);
        let mut sample = match random.random_range(0..4) {
            0 if depth == 0 => Self::torus(random.random_range(1..5), random.random_range(1..5)),
            1 => {
                let mut partners = Vec::from_iter(0..size);
                partners.shuffle(random);
                Self::undirected(size, (0..size).zip(partners).chain((0..size).map(|at| (at, (at + 1) % size))))
            }
            2 => Self { colours: vec![0; size as usize], arcs: (0..size).map(|at| (at, (at + 1) % size)).collect() },
            _ => {
                let step = random.random_range(0..size);
                Self::undirected(size, (0..size).map(|at| (at, (at + step) % size)))
            }
        };
        if depth > 0 {
            let (part, hosts) = (Self::random(random, depth - 1), sample.colours.len() as u32);
            let (copies, is_bridge) = (random.random_range(1..3), random.random_bool(0.3));
            let (last, is_held_all_over) = (part.colours.len() as u32 - 1, random.random_bool(0.3));
            for host in (0..hosts).flat_map(|host| std::iter::repeat_n(host, copies)) {
                let first = sample.colours.len() as u32;
                sample.colours.extend(part.colours.iter().map(|colour| colour + 1));
                sample.arcs.extend(part.arcs.iter().map(|(a, b)| (first + a, first + b)));
                sample.arcs.extend((0..=if is_held_all_over { last } else { 0 }).map(|at| (host, first + at)));
                sample.arcs.extend(is_bridge.then_some(((host + 1) % hosts, first + last)));
            }
        }
        if random.random_bool(0.15) {
            *sample.colours.choose_mut(random).unwrap() += 10;
        }
        sample
    }

    fn prepared(&self) -> (Graph, Cells) {
        let graph = Graph::new(self.colours.len(), &self.arcs);
        let cells = Cells::equitable(&graph, |vertex| self.colours[vertex as usize]);
        (graph, cells)
    }

    /// Vertex `order[i]` becomes vertex `i`.
    fn reordered(&self, order: &[Vertex]) -> Self {
        let number = BTreeMap::from_iter(order.iter().copied().zip(0..));
        let mut arcs = Vec::from_iter(self.arcs.iter().map(|(a, b)| (number[a], number[b])));
        arcs.sort_unstable();
        Self { colours: order.iter().map(|&vertex| self.colours[vertex as usize]).collect(), arcs }
    }

    fn canonical(&self) -> (Vec<u64>, Vec<(Vertex, Vertex)>) {
        let (graph, cells) = self.prepared();
        let Self { colours, arcs } = self.reordered(&Labelling::new(&graph, cells).order);
        (colours, arcs)
    }

    fn shuffled(&self, random: &mut ChaCha8Rng) -> Self {
        let mut order = Vec::from_iter(0..self.colours.len() as Vertex);
        order.shuffle(random);
        self.reordered(&order)
    }

    /// With some vertices in new colours, and arcs from each to the next if they are `linked`.
    fn marked(&self, points: &[(Vertex, u64)], is_linked: bool) -> Self {
        let mut marked = self.clone();
        points.iter().for_each(|&(vertex, colour)| marked.colours[vertex as usize] += 100 * (1 + colour));
        for pair in points.windows(2).filter(|_| is_linked) {
            let link = marked.colours.len() as Vertex;
            marked.colours.push(u64::MAX);
            marked.arcs.extend([(pair[0].0, link), (link, pair[1].0)]);
        }
        marked
    }
}

/// The sets of positions that have one value.
fn classes<T: Ord>(values: impl Iterator<Item = T>) -> BTreeSet<Vec<usize>> {
    let mut classes = BTreeMap::<T, Vec<usize>>::new();
    values.zip(0..).for_each(|(value, at)| classes.entry(value).or_default().push(at));
    classes.into_values().collect()
}

#[test]
fn refinement_gives_the_coarsest_equitable_partition() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for round in 0..200 {
        let sample = Sample::random(&mut random, round % 2);
        let mut expected = classes(sample.colours.iter());
        loop {
            let class = |vertex: Vertex| expected.iter().position(|class| class.contains(&(vertex as usize)));
            let look = |vertex: Vertex| {
                let ends = sample.arcs.iter().flat_map(|&(a, b)| [(a, b, true), (b, a, false)]);
                let mut seen = Vec::from_iter(ends.filter(|end| end.0 == vertex).map(|end| (class(end.1), end.2)));
                seen.sort_unstable();
                (class(vertex), seen)
            };
            let finer = classes((0..sample.colours.len() as Vertex).map(look));
            if std::mem::replace(&mut expected, finer) == expected {
                break;
            }
        }
        let (_, cells) = sample.prepared();
        assert_eq!(
            classes((0..sample.colours.len() as Vertex).map(|vertex| cells.cell(vertex))),
            expected,
            "{sample:?}"
        );
    }
}

#[test]
fn the_canonical_order_does_not_depend_on_the_numbering() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for round in 0..400 {
        let sample = Sample::random(&mut random, if round % 10 == 0 { 2 } else { round % 2 });
        assert!(sample.canonical() == sample.shuffled(&mut random).canonical(), "{sample:?}");
    }
}

#[test]
fn the_generators_join_just_the_vertices_that_look_the_same() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for round in 0..120 {
        let sample = Sample::random(&mut random, u32::from(round % 4 == 0)).shuffled(&mut random);
        let ((graph, cells), vertices) = (sample.prepared(), 0..sample.colours.len() as Vertex);
        let mut orbits = Partition::discrete(vertices.len());
        Labelling::new(&graph, cells).generators.iter().flatten().for_each(|&(from, to)| orbits.join(from, to));
        let views = vertices.clone().map(|vertex| sample.marked(&[(vertex, 0)], false).canonical());
        assert_eq!(classes(vertices.map(|vertex| orbits.find(vertex))), classes(views), "{sample:?}");
    }
}

#[test]
fn least_images_are_equal_exactly_for_points_that_an_automorphism_maps_to_each_other() {
    let (mut random, mut images, mut merged) = (ChaCha8Rng::seed_from_u64(3), Images::default(), 0);
    for round in 0..150 {
        let sample = Sample::random(&mut random, if round % 30 == 0 { 2 } else { round % 2 }).shuffled(&mut random);
        let (graph, cells) = sample.prepared();
        let Ok(blocks) = Blocks::new(&graph, &cells) else { continue };
        let generators = Labelling::new(&graph, cells).generators;
        for is_linked in [false, true] {
            let vertices = Vec::from_iter(0..sample.colours.len() as Vertex);
            let count = random.random_range(1..5);
            let chosen = Vec::from_iter(vertices.choose_multiple(&mut random, count).copied());
            let given = Vec::from_iter(chosen.into_iter().map(|vertex| (vertex, random.random_range(0..2))));
            let mut mapped = given.clone();
            for moves in (0..20).filter_map(|_| generators.choose(&mut random)) {
                mapped.iter_mut().for_each(|(at, _)| *at = moves.iter().find(|it| it.0 == *at).map_or(*at, |it| it.1));
            }
            let [one, other] = [&given, &mapped].map(|points| {
                let listed = Vec::from_iter(points.iter().map(|&(vertex, colour)| Point { vertex, colour, is_linked }));
                let found = images.least(&blocks, &listed, 1 << 20).unwrap().chunks(points.len());
                let image = |list: &[Vertex]| {
                    let mut image = Vec::from_iter(list.iter().zip(points).map(|(&vertex, point)| (vertex, point.1)));
                    if !is_linked {
                        image.sort_unstable();
                    }
                    image
                };
                BTreeSet::from_iter(found.map(image))
            });
            assert_eq!(one, other, "{sample:?} {given:?} {mapped:?}");
            let canonical = |points| sample.marked(points, is_linked).canonical();
            assert!(canonical(one.last().unwrap()) == canonical(&given), "{sample:?} {given:?}");
            merged += usize::from(given != mapped);
        }
    }
    assert!(merged > 150, "only {merged} sets of points were moved");
}

#[test]
fn a_large_torus_needs_few_points_placed_and_a_clique_is_refused() {
    let (graph, cells) = Sample::torus(40, 40).prepared();
    let (blocks, mut images) = (Blocks::new(&graph, &cells).unwrap(), Images::default());
    let mut least = |vertices: [Vertex; 2]| {
        let points = vertices.map(|vertex| Point { vertex, colour: 1, is_linked: false });
        BTreeSet::from_iter(images.least(&blocks, &points, 40).unwrap().iter().copied())
    };
    // Two steps along one axis and one along the other.
    assert_eq!(least([0, 42]), least([1599, 40]));
    assert_ne!(least([0, 42]), least([0, 3]));
    let (graph, cells) = Sample::undirected(9, (0..9).flat_map(|a| (0..a).map(move |b| (a, b)))).prepared();
    assert_eq!(Blocks::new(&graph, &cells).unwrap_err().len(), 9);
}

#[test]
fn a_search_among_ties_gives_all_of_them_or_nothing_whatever_its_allowance() {
    let (graph, cells) = Sample::undirected(6, (0..6).map(|at| (at, (at + 1) % 6))).prepared();
    let (blocks, mut images) = (Blocks::new(&graph, &cells).unwrap(), Images::default());
    let points = Vec::from_iter((0..6).map(|vertex| Point { vertex, colour: 1, is_linked: true }));
    let found = (0..1200).step_by(5).map(|allowance| images.least(&blocks, &points, allowance).map(<[_]>::len));
    // A hexagon has twelve automorphisms.
    assert_eq!(BTreeSet::from_iter(found), BTreeSet::from([None, Some(12 * 6)]));
}
