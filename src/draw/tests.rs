//! Pictures, read back as a viewer would read them.

mod networks;
mod strategies;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::chart::{Abscissa, Line, Point};
use super::svg::text_width;
use super::*;
use crate::explore::{StateSpace, explore};
use crate::results::{Failure, Path, Step};
use base::source::Source;
use bigraphs::language;
use bigraphs::structure::{NodeId, Parent, Value};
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

/// The corners of a path of straight lines and quadratic curves, with some points on each curve.
fn traced(data: &str) -> Vec<[f64; 2]> {
    let mut points: Vec<[f64; 2]> = Vec::new();
    for command in data.split(['M', 'L', 'Q']).map(numbers) {
        match command[..] {
            [x, y] => points.push([x, y]),
            [_, _, _, _] => {
                let from = points[points.len() - 1];
                let at = |t: f64| {
                    [0, 1].map(|i| {
                        (1.0 - t).powi(2) * from[i] + 2.0 * t * (1.0 - t) * command[i] + t * t * command[2 + i]
                    })
                };
                points.extend((1..=8).map(|step| at(f64::from(step) / 8.0)));
            }
            _ => {}
        }
    }
    points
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
                "path" if text("class").starts_with("line ink") && text("d").contains(['L', 'Q']) => {
                    seen.lines.push(traced(text("d")).into_iter().map(|[x, y]| [x + dx, y + dy]).collect());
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

    /// The texts within the boxes of a class.
    fn texts_in(&self, class: &str) -> Vec<&str> {
        let boxes = self.boxes_of(class);
        let inside = self.texts.iter().filter(|(_, text)| boxes.iter().any(|&area| holds(area, *text)));
        inside.map(|(words, _)| words.as_str()).collect()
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
            node.args.push(bigraphs::structure::Expr::Constant(Value::Int(index as i64)));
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
    assert_eq!((seen.count("Key"), seen.boxes_of("dotted").len()), (2, 1));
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

fn explored(text: &str) -> StateSpace {
    explore(language::load(&Source::new("test.big", text), &[]).unwrap().into()).unwrap()
}

/// The path that always takes the first transition to a state that it has not yet seen.
fn walk(space: &StateSpace) -> Path {
    let (matrix, start) = (space.matrix(), space.initial());
    let mut steps = vec![Step { state: start, bigraph: space.state(start), ..Step::default() }];
    loop {
        let source = steps[steps.len() - 1].state;
        let targets = matrix.choices(source).flat_map(|choice| matrix.entries(choice));
        let is_new = |&state: &usize| steps.iter().all(|step| step.state != state);
        let Some(state) = targets.map(|entry| matrix.columns()[entry] as usize).find(is_new) else {
            return Path { evidence: Evidence::Deadlock, steps, cycle: None };
        };
        let rewritings = space.replay(source, None, state).unwrap();
        steps.push(Step { state, bigraph: space.state(state), rewritings, ..Step::default() });
    }
}

/// Each panel of a path, as its caption and its picture.
fn film(path: &Path, model: &Model) -> Vec<(String, Option<Seen>)> {
    let mut panels = path::panels(path);
    path::illustrate(&mut panels, model, &mut svg::Budget::new(model.limits.clone()));
    panels.into_iter().map(|panel| (panel.caption, panel.figure.map(|it| Seen::new(&it.file(""))))).collect()
}

#[test]
fn each_rewriting_marks_its_own_change_and_nothing_else_moves() {
    let space = explored(
        "fun ctrl Bay(n) = 0; ctrl Van = 0; atomic ctrl Parcel = 0; atomic ctrl Clerk = 0;
         fun react drive(n) = Bay(n).(Van.id | id) || Bay(n + 1).id --> Bay(n).id || Bay(n + 1).(Van.id | id) @ [1, 0, 2];
         react unload = Van.(Parcel | id) | Clerk --> Van.id | Clerk;
         big s = Bay(0).Van.Parcel | Bay(1).1 | Bay(2).Clerk | Bay(3).1;
         begin brs int n = {0, 1, 2}; init s; rules = [(unload), {drive(n)}]; end",
    );
    let panels = film(&walk(&space), space.model().unwrap());
    let expected: [(&str, &[&str], &[&str]); 5] = [
        ("Start: state 0", &[], &[]),
        ("Step 1: drive(0), to state 1", &["Van", "Parcel"], &["Van"]),
        ("Step 2: drive(1)", &["Van", "Parcel"], &["Van"]),
        ("Step 2, instantaneous rule 1 of 1: unload, to state 2", &[], &["Parcel"]),
        ("Step 3: drive(2), to state 3", &["Van"], &["Van"]),
    ];
    assert_eq!(panels.len(), expected.len());
    let scenery = |seen: &Seen| {
        let texts = seen.texts.iter().filter(|(text, _)| text.starts_with("Bay") || text == "Clerk");
        (seen.size, texts.cloned().collect::<Vec<_>>())
    };
    for ((caption, seen), (right_caption, changed, gone)) in panels.iter().zip(expected) {
        let seen = seen.as_ref().unwrap();
        seen.assert_legible();
        assert_eq!((&**caption, &*seen.texts_in("changed"), &*seen.texts_in("gone")), (right_caption, changed, gone));
        assert_eq!(scenery(seen), scenery(panels[0].1.as_ref().unwrap()));
    }
}

#[test]
fn among_rooms_that_only_links_tell_apart_a_walker_leaves_from_where_it_was() {
    let rooms: Vec<_> = (0..7)
        .map(|at| format!("Room{{d{at}, d{}}}.{}", at + 1, if at == 0 { "(Cat | Lamp)" } else { "Lamp" }))
        .collect();
    let edges: String = (0..8).map(|at| format!("/d{at} ")).collect();
    let space = explored(&format!(
        "ctrl Room = 2; atomic ctrl Cat = 0; atomic ctrl Lamp = 0; atomic ctrl Exit = 1;
         react go = Room{{a, b}}.(Cat | id) || Room{{b, c}}.id --> Room{{a, b}}.id || Room{{b, c}}.(Cat | id);
         big s = {edges}({} | Exit{{d7}}); begin brs init s; rules = [{{go}}]; end",
        rooms.join(" | ")
    ));
    let panels: Vec<_> = film(&walk(&space), space.model().unwrap()).into_iter().map(|it| it.1.unwrap()).collect();
    assert_eq!(panels.len(), 7);
    for pair in panels[1..].windows(2) {
        assert_eq!(pair[1].boxes_of("gone"), pair[0].boxes_of("changed"));
        assert_eq!(pair[1].lines.len(), pair[0].lines.len());
    }
}

#[test]
fn a_shared_node_stays_put_while_a_stack_shrinks() {
    let space = explored(
        "ctrl Zone = 0; atomic ctrl Mast = 0; atomic ctrl Key = 0; atomic ctrl Coat = 0; ctrl Bag = 0;
         react drop = Bag.(Coat | id) --> Bag.id;
         big s = (share Mast by ([{0, 1}], 2) in (Zone.id | Zone.(Key | id))) | Bag.par(8, Coat);
         begin brs init s; rules = [{drop}]; end",
    );
    let panels: Vec<_> = film(&walk(&space), space.model().unwrap()).into_iter().map(|it| it.1.unwrap()).collect();
    assert_eq!((panels.len(), panels[1].count("7 × Coat")), (9, 1));
    for seen in &panels[1..] {
        assert_eq!((seen.texts_in("gone"), seen.boxes_of("dotted")), (vec!["Coat"], panels[0].boxes_of("dotted")));
    }
}

#[test]
fn random_states_that_share_a_layout_are_each_drawn_whole() {
    let (model, mut random) = (model("1"), ChaCha8Rng::seed_from_u64(2));
    let step = |at: usize| Step { bigraph: Some(random_state(&mut random, 3 + at % 9, true)), ..Step::default() };
    let path = Path { evidence: Evidence::Random, steps: (0..30).map(step).collect(), cycle: None };
    let labels = |seen: &Seen| {
        let mut labels: Vec<_> = seen.texts.iter().map(|(text, _)| text.clone()).collect();
        // Only a picture that is drawn as a network has notes.
        labels.retain(|text| !text.contains(" that "));
        labels.sort();
        (labels, seen.lines.len())
    };
    for ((_, seen), step) in film(&path, &model).into_iter().zip(&path.steps) {
        let (seen, alone) = (seen.unwrap(), Seen::new(&bigraph(step.bigraph.as_ref().unwrap(), &model.signature)));
        seen.assert_legible();
        assert_eq!(labels(&seen), labels(&alone));
    }
}

#[test]
fn states_without_rewritings_have_no_marks() {
    let step = |(state, term)| Step { state, bigraph: Some(model(term).init), ..Step::default() };
    let steps = ["Room.Level(1) | Key", "Key | Room.Level(2)"].into_iter().enumerate().map(step).collect();
    let seen = Seen::new(&path_picture(&Path { evidence: Evidence::Random, steps, cycle: None }, Some(&model("1"))));
    seen.assert_legible();
    assert_eq!((seen.count("Room"), seen.boxes_of("changed").len(), seen.boxes_of("gone").len()), (2, 0, 0));
}

#[test]
fn a_long_path_keeps_the_pictures_of_its_ends_and_all_its_text() {
    let model = model("Key");
    let step = |state| Step {
        state,
        rules: vec!["<go>".into()],
        change: Some(format!("change {state}")),
        bigraph: Some(model.init.clone()),
        ..Step::default()
    };
    let path = Path { evidence: Evidence::Counterexample, steps: (0..500).map(step).collect(), cycle: Some(99) };
    let drawn: Vec<_> = film(&path, &model).iter().map(|(_, seen)| seen.is_some()).collect();
    assert_eq!(drawn, [vec![true; 50], vec![false; 300], vec![true; 150]].concat());
    let seen = Seen::new(&path_picture(&path, Some(&model)));
    for text in ["Step 200: <go>, to state 200", "change 200", "Steps 100 to 499 repeat for ever."] {
        assert_eq!(seen.count(text), 1, "{text}");
    }
}

#[test]
fn after_an_interrupt_only_a_few_more_pictures_are_drawn() {
    let model = model(&(0..90).map(|level| format!("Level({level})")).collect::<Vec<_>>().join(" | "));
    let steps = vec![Step { bigraph: Some(model.init.clone()), ..Step::default() }; 100];
    let path = Path { evidence: Evidence::Random, steps, cycle: None };
    model.limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    let pictures = path_picture(&path, Some(&model)).matches(">Level(0)<").count();
    assert!((8..60).contains(&pictures), "{pictures}");
}

fn chart_file(chart: &Chart) -> String {
    stacked(std::slice::from_ref(chart)).unwrap()
}

fn sweep(points: Vec<Point>) -> Chart {
    let lines = vec![Line { name: "n = \"<b>\"".into(), points }];
    Chart { title: "</title>".into(), x_label: "k".into(), y_label: "probability".into(), lines, ..Chart::default() }
}

#[test]
fn a_chart_puts_values_at_their_ticks_and_draws_only_visible_intervals() {
    let point = |x, value: f64, error: f64| Point {
        x: Abscissa::Number(x),
        value: Some(value),
        bounds: Some((value - error, value + error)),
    };
    let svg = chart_file(&sweep(vec![point(30.0, 0.8, 0.2), point(10.0, 0.2, 1e-9), point(20.0, 0.4, 1e-9)]));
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
        chart_file(&sweep(range.map(point).collect())).contains("probability (log scale)")
    };
    assert_eq!([scale(0..9), scale(-8..9)], [true, false]);
}

#[test]
fn a_chart_copes_with_text_unknown_and_infinite_values() {
    let values = [Some(1.0), None, Some(f64::INFINITY)].into_iter().cycle().take(90).enumerate();
    let point =
        |(x, value)| Point { x: Abscissa::Text(format!("lane {x}")), value, bounds: Some((0.0, f64::INFINITY)) };
    for points in [Vec::new(), values.map(point).collect()] {
        let svg = chart_file(&sweep(points));
        Seen::new(&svg).assert_legible();
        assert!(!svg.contains("NaN") && !svg.contains("inf "));
        // No two finite values are neighbours, so the only line is the legend's.
        assert_eq!(svg.matches("line bold").count(), 1);
    }
}

#[test]
fn lines_that_coincide_take_turns_and_their_markers_nest() {
    let line = |lift: f64| {
        let point = |x| Point { x: Abscissa::Number(f64::from(x)), value: Some(f64::from(x) + lift), bounds: None };
        Line { name: String::new(), points: (0..9).map(point).collect() }
    };
    let svg = chart_file(&Chart { lines: [0.0, 20.0, 0.01, 0.0].map(line).into(), ..sweep(Vec::new()) });
    let lines = svg.lines().filter(|line| line.contains("line bold"));
    let dashes = Vec::from_iter(lines.map(|line| line.split_once("dasharray:").map(|(_, rest)| &rest[..8])));
    assert_eq!(dashes, [None, None, Some("0 7 7 7\""), Some("0 14 7 0")]);
    assert_eq!(svg.matches("r=\"9.5\" class=\"line ink1").count(), 9);
}

#[test]
fn a_chosen_log_scale_leaves_out_zero_and_says_so() {
    let point = |x| Point { x: Abscissa::Number(f64::from(x)), value: Some(f64::from(x * x)), bounds: None };
    let svg = chart_file(&Chart { scales: [Scale::Linear, Scale::Log], ..sweep((0..4).map(point).collect()) });
    let line = svg.lines().find(|line| line.contains("line bold")).map(numbers).unwrap();
    assert!(svg.contains("probability (log scale)") && svg.contains("no place for 0"));
    // The values 1, 4 and 9 are left, on an axis from 1 to 10 that is 300 high.
    assert!((line[1] - line[3] - 300.0 * 4f64.log10()).abs() < 0.2 && (line[1] - line[5] - 286.3).abs() < 0.2);
}

#[test]
fn courses_of_other_magnitudes_get_panels_of_their_own_with_bands() {
    let course = |(quantity, size): (&str, f64)| {
        let sample = |time: f64| Sample { time, value: size * time, bounds: Some((0.0, 2.0 * size * time)) };
        let samples = [0.0, 0.2, 0.5].map(sample).into();
        Course { quantity: quantity.into(), is_truth: quantity == "up", constants: String::new(), samples }
    };
    let courses = [("ill", 2.0), ("energy", 900.0), ("up", 1.0), ("well", 9.0)].map(course);
    let options = PlotOptions { y_labels: vec!["people".into()], title: Some("Flu".into()), ..PlotOptions::default() };
    let charts = panels::of_courses(&courses, "time", &options);
    let found = Vec::from_iter(charts.iter().map(|chart| (&*chart.title, &*chart.y_label, chart.lines.len())));
    assert_eq!(found, [("Flu", "people", 2), ("", "energy", 1), ("", "up", 1)]);
    let svg = courses_plot(&courses, "time", &options).unwrap();
    Seen::new(&svg).assert_legible();
    assert_eq!((svg.matches("solid band").count(), Seen::new(&svg).count("(c)")), (4, 1));
}

#[test]
fn a_narrow_chart_fits_a_phone_with_its_legend() {
    let point = |x| Point { x: Abscissa::Number(f64::from(x)), value: Some(f64::from(x) / 7e4), bounds: None };
    let mut chart = sweep((0..9).map(point).collect());
    chart.lines[0].name = "a name so long that it needs two lines of the legend, and it ends here".into();
    let seen = Seen::new(&chart::figures(&[chart], Shape::Narrow)[0].file(""));
    seen.assert_legible();
    assert!(seen.size[0] <= 370.0 && seen.texts.iter().any(|(text, _)| text.ends_with("ends here")));
}

#[test]
fn a_report_has_the_errors_and_warnings_of_its_study_as_text() {
    let markup = |text: &str| Diagnostic::new(format!("<i>{text}"));
    let constants = |n| vec![("n".to_owned(), Value::Int(n))];
    let failure = |n| Failure { constants: constants(n), position: 0, errors: vec![markup("negative")] };
    let findings = Findings {
        title: "<i>title".into(),
        failures: vec![failure(1), failure(2)],
        warnings: vec![markup("cut short")],
        ..Findings::default()
    };
    let html = html_report(&findings, None, &PlotOptions::default(), 6);
    for text in ["2 errors", "n = 2", "error: &lt;i&gt;negative", "warning: &lt;i&gt;cut short", "&lt;i&gt;title"] {
        assert!(html.contains(text), "{text}");
    }
    assert!(!html.contains("<i>"));
}

#[test]
fn the_report_of_a_simulation_has_its_runs_and_no_states() {
    let mut run =
        Run::unchecked(Vec::new(), results::Size::unbuilt(base::Kind::Mdp, true), Vec::new(), Default::default());
    run.method = results::Method::Simulated(results::Sampled { runs: 1200, steps: 9, seed: 4, confidence: 0.99 });
    let html = html_report(&Findings { runs: vec![run], ..Findings::default() }, None, &PlotOptions::default(), 6);
    assert!(["<dd>1,200<", "<dd>99%<", "neither a minimum"].iter().all(|text| html.contains(text)));
    assert!(!html.contains("<dt>states"));
}

fn counter(top: usize, rules: &str) -> StateSpace {
    explored(&format!(
        "atomic fun ctrl At(n) = 0; big s = At(0);
         fun react up(n) = At(n) -[2]-> At(n + 1); fun react stay(n) = At(n) -[1]-> At(n);
         fun react fall(n) = At(n + 1) -[1]-> At(0);
         begin sbrs int n = [0:1:{top}]; init s; rules = [{{{rules}}}]; end"
    ))
}

#[test]
fn a_small_transition_system_has_every_label() {
    let space = counter(5, "up(n), stay(n), fall(n)");
    let svg = transition_system(&space, &[("low".into(), [0, 1].into_iter().collect())]).unwrap();
    let seen = Seen::new(&svg);
    seen.assert_legible();
    assert_eq!((seen.boxes_of("node").len(), svg.matches("solid pencil").count(), seen.count("low")), (7, 18, 2));
    assert_eq!(["up(5)", "stay(0)", "fall(3)"].map(|rule| seen.count(rule)), [1; 3]);
    assert_eq!(Seen::new(&transition_system(&counter(250, "up(n)"), &[]).unwrap()).count("up(250)"), 1);
}

#[test]
fn a_large_transition_system_is_drawn_plainly_within_the_limits() {
    let space = counter(1999, "up(n), stay(n), fall(n)");
    let svg = transition_system(&space, &[]).unwrap();
    let seen = Seen::new(&svg);
    seen.assert_legible();
    assert_eq!((seen.boxes_of("node").len(), svg.matches("solid pencil").count()), (2001, 6000));
    assert!(seen.count("2000") == 1 && svg.contains("<title>7 to 8: 2 up(7)</title>"));
    space.model().unwrap().limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    assert_eq!(transition_system(&space, &[]).unwrap_err().stop(), Some(base::Stop::Interrupt));
}
