//! Pictures, read back as a viewer would read them.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::svg::text_width;
use super::*;
use base::source::Source;
use bigraphs::language;
use bigraphs::structure::{NodeId, Parent};
use bigraphs::testing::states::{chain, model, node, random_state, ring};

/// A picture as a viewer would read it. Reading it shows that it is well-formed XML.
struct Seen {
    size: [f64; 2],
    /// Each with its left, top, right and bottom.
    texts: Vec<(String, [f64; 4])>,
    boxes: Vec<(String, [f64; 4])>,
    /// The corners of each line of a link.
    lines: Vec<Vec<[f64; 2]>>,
}

fn numbers(text: &str) -> Vec<f64> {
    text.split(|c: char| !c.is_ascii_digit() && !".-".contains(c)).filter_map(|word| word.parse().ok()).collect()
}

impl Seen {
    fn new(svg: &str) -> Self {
        let document = roxmltree::Document::parse(svg).unwrap();
        let size = ["width", "height"].map(|name| numbers(document.root_element().attribute(name).unwrap())[0]);
        let mut seen = Self { size, texts: Vec::new(), boxes: Vec::new(), lines: Vec::new() };
        for element in document.descendants().filter(roxmltree::Node::is_element) {
            let moves: Vec<_> = element.ancestors().filter_map(|up| up.attribute("transform")).map(numbers).collect();
            let [dx, dy] = [0, 1].map(|axis| moves.iter().map(|by| by[axis]).sum::<f64>());
            let text = |name| element.attribute(name).unwrap_or_default();
            let number = |name| numbers(text(name)).first().copied().unwrap_or_default();
            let (x, y) = (number("x") + dx, number("y") + dy);
            match element.tag_name().name() {
                "text" if moves.iter().all(|by| by.len() == 2) => {
                    let words = element.text().unwrap_or_default();
                    let width = text_width(words);
                    let left = x - width
                        * [("middle", 0.5), ("end", 1.0)]
                            .iter()
                            .find(|a| a.0 == text("text-anchor"))
                            .map_or(0.0, |a| a.1);
                    seen.texts.push((words.into(), [left, y - 9.0, left + width, y + 2.0]));
                }
                "rect" => seen.boxes.push((text("class").into(), [x, y, x + number("width"), y + number("height")])),
                "path" if text("class").starts_with("line ink") && text("d").contains('L') => {
                    seen.lines.push(numbers(text("d")).chunks(2).map(|at| [at[0] + dx, at[1] + dy]).collect());
                }
                _ => {}
            }
        }
        seen
    }

    fn count(&self, text: &str) -> usize {
        self.texts.iter().filter(|(words, _)| words == text).count()
    }

    fn boxes_of(&self, class: &str) -> Vec<[f64; 4]> {
        self.boxes.iter().filter(|(classes, _)| classes.contains(class)).map(|(_, area)| *area).collect()
    }

    fn assert_legible(&self) {
        for (index, (text, a)) in self.texts.iter().enumerate() {
            assert!(a[0] >= -12.0 && a[2] <= self.size[0] - 12.0 && a[3] <= self.size[1] - 12.0, "{text} is cut off");
            for (other, b) in &self.texts[..index] {
                assert!(a[2] <= b[0] || b[2] <= a[0] || a[3] <= b[1] || b[3] <= a[1], "{text} overlaps {other}");
            }
            for pair in self.lines.iter().flat_map(|line| line.windows(2)) {
                let along = |part: i32| [0, 1].map(|i| pair[0][i] + (pair[1][i] - pair[0][i]) * f64::from(part) / 20.0);
                let inside = |[x, y]: [f64; 2]| a[0] < x && x < a[2] && a[1] < y && y < a[3];
                assert!(!(0..=20).map(along).any(inside), "a link crosses {text}");
            }
        }
    }
}

fn holds(outer: [f64; 4], inner: [f64; 4]) -> bool {
    outer[0] < inner[0] && outer[1] < inner[1] && inner[2] < outer[2] && inner[3] < outer[3]
}

fn picture(term: &str) -> Seen {
    let model = model(term);
    Seen::new(&bigraph(&model.init, &model.signature))
}

#[test]
fn random_bigraphs_are_nested_as_they_are_and_legible() {
    let signature = model("1").signature;
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for size in 0..40 {
        let mut state = random_state(&mut random, size, true);
        // A value of its own lets each node be found in the picture.
        for (index, node) in state.nodes.iter_mut().enumerate() {
            node.args.push(bigraphs::structure::Expr::Constant(bigraphs::structure::Value::Int(index as i64)));
        }
        let seen = Seen::new(&bigraph(&state, &signature));
        seen.assert_legible();
        let area = |node: usize| {
            let label = seen.texts.iter().find(|(text, _)| text.ends_with(&format!("({node})"))).unwrap().1;
            seen.boxes_of("node").into_iter().rfind(|&area| holds(area, label)).unwrap()
        };
        for (index, node) in state.nodes.iter().enumerate() {
            let parent = match node.parents[0] {
                Parent::Region(region) => seen.boxes_of("region")[region],
                Parent::Node(parent) => area(parent.index()),
            };
            assert!(holds(parent, area(index)));
        }
        let ends = |link: usize| {
            let ports = state.nodes.iter().flat_map(|node| &node.ports).filter(|port| port.index() == link);
            ports.count() + usize::from(state.links[link].outer.is_some())
        };
        assert_eq!(seen.lines.len(), (0..state.links.len()).map(|link| ends(link) - 1).sum::<usize>());
    }
}

#[test]
fn equal_siblings_are_counted_and_a_shared_node_is_drawn_in_each_parent() {
    assert_eq!(picture("par(50, Room.Key) | Room.1").count("50 × Room"), 1);
    assert_eq!(picture("par(6, /x (Port{x} | Port{x}))").count("Port"), 12);
    let seen = picture("share Key by ([{0, 1}], 2) in (Safe.id | Ill.id)");
    assert_eq!((seen.count("Key"), seen.boxes_of("ghost").len()), (2, 1));
}

#[test]
fn a_rule_shows_its_variables_weight_condition_and_where_sites_go() {
    let text = "ctrl Room = 1; atomic fun ctrl Level(n) = 0;
        fun react up(n) = Room{x}.(Level(n) | id) | Room{y}.id -[n * 2]-> Room{x}.(Level(n + 1) | id) | Room{y}.id
            @ [1, 1] if !Level(9) in ctx;
        big s = Level(1); begin sbrs int n = {1, 2}; init s; rules = [{up(n)}]; end";
    let model = language::load(&Source::new("test.big", text), &[]).unwrap();
    let seen = Seen::new(&declaration(&model.declarations()[0], &model));
    seen.assert_legible();
    for (text, count) in
        [("up(n)", 1), ("Level(n + 1)", 1), ("n * 2", 1), ("if !Level(9) in ctx", 1), ("0", 1), ("1", 3)]
    {
        assert_eq!(seen.count(text), count, "{text}");
    }
}

#[test]
fn huge_bigraphs_are_cut_short_and_say_so() {
    let signature = model("1").signature;
    let mut star = ring(1);
    star.nodes.extend((0..50_000).map(|_| node(1, Parent::Node(NodeId(0)), [0])));
    for state in [chain(100_000), ring(50_000), star] {
        let svg = bigraph(&state, &signature);
        assert!(svg.len() < 1 << 20);
        assert!(Seen::new(&svg).texts.iter().any(|(text, _)| text.ends_with("not drawn")));
    }
}

fn walk(terms: &[&str]) -> Path {
    let step = |(state, term): (usize, &&str)| Step { cause: "<go>".into(), state, bigraph: Some(model(term).init) };
    Path { title: "a & b".into(), steps: terms.iter().enumerate().map(step).collect(), loop_start: None }
}

#[test]
fn a_path_marks_what_changes_and_keeps_its_end() {
    let model = model("1");
    let seen = Seen::new(&path(&walk(&["Room.Level(1) | Key", "Key | Room.Level(2)"]), Some(&model)));
    seen.assert_legible();
    for (class, text) in [("leaving", "Level(1)"), ("arrived", "Level(2)")] {
        let label = seen.texts.iter().find(|(words, _)| words == text).unwrap().1;
        let marks = seen.boxes_of(class);
        // The first is in the key.
        assert!(marks.len() == 2 && holds(marks[1], label));
    }
    let mut long = walk(&["Key"]);
    (long.steps, long.loop_start) = (vec![long.steps[0].clone(); 5000], Some(4000));
    let seen = Seen::new(&path(&long, Some(&model)));
    assert_eq!(seen.count("Steps 50 to 4849 are not drawn"), 1);
    assert_eq!(seen.count("Step 4999: <go>, to state 0; then back to step 4000"), 1);
}

fn sweep(points: Vec<Point>) -> Chart {
    let lines = vec![Line { name: "n = \"<b>\"".into(), points }];
    Chart { title: "</title>".into(), x_label: "k".into(), y_label: "probability".into(), lines }
}

#[test]
fn a_chart_puts_values_at_their_ticks_and_draws_only_visible_intervals() {
    let point = |x, value: f64, error: f64| Point {
        x: Abscissa::Number(x),
        value: Some(value),
        bounds: Some((value - error, value + error)),
    };
    let svg = chart(&sweep(vec![point(30.0, 0.8, 0.2), point(10.0, 0.2, 1e-9), point(20.0, 0.4, 1e-9)]));
    let seen = Seen::new(&svg);
    seen.assert_legible();
    assert_eq!((svg.matches("line thin ink").count(), seen.count("n = \"<b>\"")), (1, 1));
    let line = svg.lines().find(|line| line.contains("line bold")).map(numbers).unwrap();
    let tick = |text: &str| seen.texts.iter().find(|(words, _)| words == text).unwrap().1;
    for (at, (x, y)) in line.chunks(2).zip([("10", "0.2"), ("20", "0.4"), ("30", "0.8")]) {
        assert!((at[0] - f64::midpoint(tick(x)[0], tick(x)[2])).abs() < 1.0);
        assert!((at[1] - f64::midpoint(tick(y)[1], tick(y)[3])).abs() < 1.0);
    }
}

#[test]
fn a_decay_gets_a_logarithmic_axis_but_a_bell_does_not() {
    let scale = |range: std::ops::Range<i32>| {
        let point = |x| Point { x: Abscissa::Number(f64::from(x)), value: Some(0.5f64.powi(x * x)), bounds: None };
        chart(&sweep(range.map(point).collect())).contains("probability (log scale)")
    };
    assert_eq!([scale(0..9), scale(-8..9)], [true, false]);
}

#[test]
fn a_chart_copes_with_text_unknown_and_infinite_values() {
    let values = [Some(1.0), None, Some(f64::INFINITY)].into_iter().cycle().take(90).enumerate();
    let point =
        |(x, value)| Point { x: Abscissa::Text(format!("lane {x}")), value, bounds: Some((0.0, f64::INFINITY)) };
    for points in [Vec::new(), values.map(point).collect()] {
        let svg = chart(&sweep(points));
        Seen::new(&svg).assert_legible();
        assert!(!svg.contains("NaN") && !svg.contains("inf "));
        // No two finite values are neighbours, so the only line is the legend's.
        assert_eq!(svg.matches("line bold").count(), 1);
    }
}

#[test]
fn a_report_keeps_markup_as_text_and_loads_nothing() {
    let (markup, model) = (String::from("<img src=a>"), model("Name(\"<img src=a>\")"));
    let row = Row {
        name: markup.clone(),
        property: markup.clone(),
        value: markup.clone(),
        bounds: markup.clone(),
        verdict: Verdict::Fail,
    };
    let run = Run { constants: markup.clone(), summary: vec![(markup.clone(), markup.clone())], results: vec![row] };
    for count in [1, 2] {
        let html = report(&Report {
            title: markup.clone(),
            model: Some(&model),
            runs: vec![run.clone(); count],
            charts: vec![Chart { title: markup.clone(), ..sweep(Vec::new()) }],
            firings: vec![("r".into(), 3), ("r".into(), 4)],
            notes: vec![markup.clone()],
            paths: vec![Path { title: markup.clone(), ..walk(&["Key", "Name(\"<img src=a>\")"]) }],
        });
        assert!(html.contains(&format!("{count} failed")) && html.contains("fires 7 times"));
        assert!(["<img", "<go>", "href", "url(", "@import"].iter().all(|text| !html.contains(text)));
    }
}

#[test]
fn a_transition_system_shows_each_state_and_transition_once_or_is_refused() {
    let explored = |top: usize| {
        let text = format!(
            "atomic fun ctrl At(n) = 0; big s = At(0);
             fun react up(n) = At(n) -[2]-> At(n + 1); fun react stay(n) = At(n) -[1]-> At(n);
             fun react fall(n) = At(n + 1) -[1]-> At(0);
             begin sbrs int n = [0:1:{top}]; init s; rules = [{{up(n), stay(n), fall(n)}}]; end"
        );
        let model = language::load(&Source::new("test.big", &text), &[]).unwrap();
        crate::explore::explore(model.into()).unwrap()
    };
    let svg = transition_system(&explored(5), &[("low".into(), [0, 1].into_iter().collect())]).unwrap();
    let seen = Seen::new(&svg);
    seen.assert_legible();
    assert_eq!((seen.boxes_of("node").len(), svg.matches("solid pencil").count(), seen.count("low")), (7, 18, 2));
    assert_eq!(["up(5)", "stay(0)", "fall(3)"].map(|rule| seen.count(rule)), [1; 3]);
    assert!(transition_system(&explored(500), &[]).unwrap_err().message.contains("too large"));
}
