//! Models in the shapes that keys have shortcuts for.

use bigcheck_bigraphs::structure::Bigraph;
use bigcheck_bigraphs::testing::random::{CONTROLS, Random, signature};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

fn system(controls: &str, rules: &[&str], start: &str) -> String {
    let declared = String::from_iter(rules.iter().zip(0..).map(|(rule, at)| format!("react r{at} = {rule};\n")));
    let listed = Vec::from_iter((0..rules.len()).map(|at| format!("r{at}"))).join(", ");
    format!("{controls}\n{declared}big start = {start};\nbegin sbrs init start; rules = [{{{listed}}}]; end")
}

fn merged(parts: impl IntoIterator<Item = String>) -> String {
    let parts = Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty()));
    if parts.is_empty() { "1".into() } else { format!("({})", parts.join(" | ")) }
}

/// Closes those of the links `e0`, `e1` and so on that the term has.
fn closed(links: usize, term: &str) -> String {
    let is_used = |link: &usize| ["}", ","].iter().any(|end| term.contains(&format!("e{link}{end}")));
    String::from_iter((0..links).filter(is_used).map(|link| format!("/e{link} "))) + term
}

const CELLS: &str = "ctrl Cell = 1; ctrl Lit = 1; atomic ctrl Door = 1; atomic ctrl Locked = 1; atomic ctrl Walker = 0;
    atomic ctrl Holder = 1; atomic ctrl Pair = 1; ctrl Chair = 0; ctrl Floor = 0; atomic ctrl Dust = 0;";

const WALK: &str =
    "Cell{a}.(Walker | Door{b} | id) || Cell{b}.id -[1]-> Cell{a}.(Door{b} | id) || Cell{b}.(Walker | id)";

/// A cell for each vertex, with a door for each arc.
fn cells(vertices: std::ops::Range<usize>, arcs: &[(usize, usize)], content: impl Fn(usize) -> String) -> String {
    merged(vertices.map(|at| {
        let doors = arcs.iter().filter(|arc| arc.0 == at).map(|arc| format!("Door{{e{}}}", arc.1));
        format!("Cell{{e{at}}}.{}", merged(doors.chain([content(at)])))
    }))
}

fn both_ways(edges: impl Iterator<Item = (usize, usize)>) -> Vec<(usize, usize)> {
    edges.flat_map(|(a, b)| [(a, b), (b, a)]).collect()
}

fn grid(width: usize, height: usize, wraps: [bool; 2]) -> Vec<(usize, usize)> {
    both_ways((0..width * height).flat_map(|at| {
        let east = (wraps[0] || at % width + 1 < width).then_some((at, at / width * width + (at + 1) % width));
        east.into_iter().chain((wraps[1] || at / width + 1 < height).then_some((at, (at + width) % (width * height))))
    }))
}

fn with_walkers(vertices: usize, arcs: &[(usize, usize)], walkers: usize) -> String {
    let content = |at| if at < walkers { "Walker".into() } else { String::new() };
    system(CELLS, &[WALK], &closed(vertices, &cells(0..vertices, arcs, content)))
}

pub fn ring(size: usize) -> String {
    with_walkers(size, &grid(size, 1, [true, false]), 2)
}

pub fn floor(side: usize) -> String {
    with_walkers(side * side, &grid(side, side, [false; 2]), 1)
}

pub fn tree(depth: u32) -> String {
    let vertices = (2 << depth) - 1;
    with_walkers(vertices, &both_ways((1..vertices).map(|at| (at, (at - 1) / 2))), 1)
}

pub fn clique(size: usize) -> String {
    let arcs = both_ways((0..size).flat_map(|a| (0..a).map(move |b| (a, b))));
    let start = cells(0..size, &arcs, |at| if at == 0 { "Walker" } else { "Dust" }.into());
    let rule = "Cell{a}.(Walker | Door{b} | id) | Cell{b}.(Dust | id) -[1]-> Cell{a}.(Walker | Door{b} | id) | Cell{b}.(Walker | id)";
    system(CELLS, &[rule], &closed(size, &start))
}

/// Neither the philosophers nor the forks are many, but together they are.
pub fn philosophers(size: usize) -> String {
    let seats = (0..size).map(|at| format!("Seat{{e{at}, e{}}}.Think | Fork{{e{at}}}.Free", (at + 1) % size));
    let [thinking, eating] = [("Think", "Free"), ("Eat", "Used")]
        .map(|(seat, fork)| format!("Seat{{a, b}}.{seat} | Fork{{a}}.{fork} | Fork{{b}}.{fork}"));
    system(
        "ctrl Seat = 2; ctrl Fork = 1; atomic ctrl Think = 0; atomic ctrl Eat = 0; atomic ctrl Free = 0; atomic ctrl Used = 0;",
        &[&format!("{thinking} -[1]-> {eating}"), &format!("{eating} -[1]-> {thinking}")],
        &closed(size, &merged(seats)),
    )
}

pub fn rounds(size: usize, reactum: &str) -> String {
    let rooms = merged((0..size).map(|at| format!("Room({at}).Dirty({at})")));
    format!(
        "fun ctrl Room(n) = 0; atomic fun ctrl Dirty(n) = 0; atomic fun ctrl Clean(n) = 0; atomic fun ctrl Next(n) = 0;
        ctrl Bag = 1; react clean = Next(?n) | Room(?n).Dirty(?n) -[1]-> Next(n + 1) | {reactum};
        big start = Next(0) | {rooms}; begin sbrs init start; rules = [{{clean}}]; end"
    )
}

/// Things that walk, hold links and sit down in copies of a symmetric graph.
pub fn walkers(random: &mut ChaCha8Rng) -> String {
    let (width, height) = (random.random_range(2..5), random.random_range(1..4));
    let size = width * height;
    let one = match random.random_range(0..5) {
        0 => both_ways((1..size).map(|at| (at, (at - 1) / 2))),
        1 => (0..size).map(|at| (at, (at + 1) % size)).collect(),
        2 if size < 9 => {
            both_ways((0..size).flat_map(|a| (0..a).map(move |b| (a, b))).filter(|(a, b)| (a + b) % 2 == 1))
        }
        _ => grid(width, height, [random.random(), height > 1 && random.random()]),
    };
    let copies = if size < 7 { random.random_range(1..4) } else { 1 };
    let (vertices, has_floors) = (size * copies, random.random_bool(0.5));
    let arcs =
        Vec::from_iter((0..copies).flat_map(|copy| one.iter().map(move |(a, b)| (copy * size + a, copy * size + b))));
    let furniture = *["", "", "", "Dust", "Chair.1", "par(2, Chair.1)", "par(5, Chair.1)"].choose(random).unwrap();
    let mut contents = vec![vec![furniture.to_string()]; vertices + 1];
    let mut rules = Vec::new();
    for pair in vertices..vertices + random.random_range(1..4) {
        let [at, other] = [0, 1].map(|_| random.random_range(0..vertices));
        let (thing, own): (_, &[&str]) = match random.random_range(0..6) {
            0 => (
                format!("Holder{{e{other}}}"),
                &[
                    "Cell{a}.(Holder{h} | Door{b} | id) || Cell{b}.id -[2]-> Cell{a}.(Door{b} | id) || Cell{b}.(Holder{h} | id)",
                    "Cell{a}.(Holder{h} | id) -[3]-> {h} | Cell{a}.(Holder{a} | id)",
                ],
            ),
            1 => {
                contents[vertices].push(format!("Holder{{e{other}}}"));
                (String::new(), &["Holder{a} || Cell{a}.(Door{b} | id) -[4]-> Holder{b} || Cell{a}.(Door{b} | id)"])
            }
            2 => {
                contents[other].push(format!("Pair{{e{pair}}}"));
                let rule = "Cell{a}.(Pair{p} | Door{b} | id) || Cell{b}.id -[5]-> Cell{a}.(Door{b} | id) || Cell{b}.(Pair{p} | id)";
                (format!("Pair{{e{pair}}}"), &[rule])
            }
            _ => ("Walker".into(), &[WALK]),
        };
        contents[at].push(thing);
        rules.extend(own);
    }
    let others = [
        "Walker | Chair.1 -[6]-> Chair.Walker",
        "Chair.Walker -[7]-> Walker | Chair.1",
        "Walker | Dust -[8]-> Walker",
        "Walker | Door{b} -[9]-> Walker | Locked{b}",
        "Cell{a}.(Walker | id) -[10]-> Lit{a}.id",
        "Walker | Walker | Door{b} -[11]-> {b} | Walker",
    ];
    rules.extend(others.iter().filter(|_| random.random_bool(0.2)));
    rules.sort_unstable();
    rules.dedup();
    let floors = (0..copies).map(|copy| {
        let floor = cells(copy * size..(copy + 1) * size, &arcs, |at| merged(contents[at].clone()));
        if has_floors { format!("Floor.{floor}") } else { floor }
    });
    system(CELLS, &rules, &closed(vertices + 3, &merged(floors.chain(contents[vertices].clone()))))
}

/// Named rooms, whose things change, move, go, multiply and are cabled together.
pub fn rooms(random: &mut ChaCha8Rng) -> String {
    let controls = "fun ctrl Room(n) = 0; ctrl Box = 0; atomic fun ctrl Item(n) = 0; atomic fun ctrl Used(n) = 0;
        atomic ctrl Plug = 1; atomic ctrl Socket = 1; atomic ctrl Coin = 0; atomic ctrl Key = 0;";
    let rules = [
        "Item(?n) | Key -[1]-> Used(n) | Key",
        "Item(?n) | Coin -[2]-> Box.Item(n)",
        "Room(?n).(Key | id) | Room(?m).id -[3]-> Room(n).id | Room(m).(Key | id) if m = n + 1",
        "Room(?n).(Key | id) -[4]-> Key | id",
        "Box.id | Key -[5]-> id | Key",
        "Key | Box.id -[6]-> Box.(Key | id)",
        "Key -[7]-> Key | par(3, Coin)",
        "Key || Coin -[8]-> /e (Key | Plug{e} || Socket{e})",
        "/e (Plug{e} || Socket{e}) || Key -[9]-> /e Plug{e} || /f Socket{f} || Key",
        "/e Plug{e} || Socket{f} -[10]-> Plug{f} || Socket{f}",
        "Key | Plug{e} -[11]-> Key | Plug{e} | Plug{e}",
        "Key | Socket{e} -[12]-> {e} | Key",
        "Box.Item(?n) | Key -[13]-> Box.Item(n + 1) | Key",
        "Room(?n).(Key | id) -[14]-> Room(n).(Box.id | Key | Box.id) @ [0, 0]",
    ];
    let count = random.random_range(2..6);
    let rules = Vec::from_iter(rules.choose_multiple(random, count).copied().chain([rules[2]]));
    let thing = |random: &mut ChaCha8Rng| {
        let (value, link) = (random.random_range(0..3), random.random_range(0..4));
        match random.random_range(0..10) {
            0 | 1 => format!("Item({value})"),
            2 => format!("Box.Item({value})"),
            3 => format!("par({}, Coin)", 1 + 2 * value),
            4 | 5 => format!("Plug{{e{link}}}"),
            6 => format!("Socket{{e{link}}}"),
            7 => format!("Box.Socket{{e{link}}}"),
            8 => format!("par({}, /x par({}, Plug{{x}}))", 1 + 3 * (link % 2), 1 + 2 * value),
            _ => format!("par({}, /x Box.(Plug{{x}} | Socket{{x}}))", 1 + 2 * value),
        }
    };
    let rooms = (0..random.random_range(2..5)).map(|room| {
        let things = Vec::from_iter((0..random.random_range(0..4)).map(|_| thing(random)));
        format!("Room({room}).{}", merged(things.into_iter().chain((room == 0).then(|| "Key".into()))))
    });
    system(controls, &rules, &closed(4, &merged(rooms)))
}

/// Random rules on a random state that often has copies of one part.
pub fn anything(random: &mut ChaCha8Rng) -> String {
    let mut random = Random::new(random.random());
    let controls = String::from_iter(CONTROLS.iter().map(|(name, arity)| format!("ctrl {name} = {arity}; ")));
    let print = |bigraph: &Bigraph| bigraph.print(&signature());
    let rules = [1, 2].map(|rate| {
        let redex = random.redex();
        let (reactum, instantiation) = random.reactum(&redex);
        format!("{} -[{rate}]-> {} @ {instantiation:?}", print(&redex), print(&reactum))
    });
    system(&controls, &rules.each_ref().map(String::as_str), &print(&random.state(10)))
}
