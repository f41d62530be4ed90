//! The evaluator against the definitions, on random states.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::{Evaluator, Formula};
use crate::engine::{
    Embedding, Given, NodeLabels, Pattern, PlaceId, Purpose, Query, Reduction, Searcher, State, WireId,
};
use crate::language::{self, Model, Predicate, Spatial};
use crate::structure::{Bigraph, NodeId, Parent};
use base::source::{Source, Span};

const PATTERNS: [&str; 13] = [
    "A.id",
    "A.1",
    "B{x}.id",
    "/x B{x}.id",
    "B{@p}.id",
    "A.(B{x}.id | id)",
    "A.(A.id | A.id | id)",
    "A.id | A.id | A.id",
    "B{x}.id || C{x, y}",
    "A.id || A.id || B{x}.id",
    "A.(C{x, y} | id) || A.id",
    "B{x}.(A.id | id) | B{y}.id | A.id",
    "C{x, x}",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Point {
    Node(PlaceId),
    Link(WireId),
    Pair(PlaceId, PlaceId),
}

type Points = BTreeSet<Point>;

struct Naive<'a> {
    state: &'a State,
    labels: &'a Arc<NodeLabels>,
    redex: Option<(&'a Pattern, Embedding<'a>)>,
}

impl Naive<'_> {
    /// The edges of the space among some nodes.
    fn edges(&self, nodes: &[PlaceId]) -> Vec<(Point, Point)> {
        let mut edges = Vec::new();
        for &node in nodes {
            edges.extend(self.state.ports(node).iter().map(|port| (Point::Node(node), Point::Link(port.to))));
            for &parent in nodes.iter().filter(|&&parent| self.state.is_child(node, parent)) {
                edges.extend([node, parent].map(|end| (Point::Node(end), Point::Pair(node, parent))));
            }
        }
        edges
    }

    fn spanned(&self, nodes: Vec<PlaceId>) -> Points {
        self.edges(&nodes).into_iter().map(|edge| edge.1).chain(nodes.into_iter().map(Point::Node)).collect()
    }

    fn neighbours(&self) -> Vec<(Point, Point)> {
        self.edges(&self.state.nodes().collect::<Vec<_>>()).into_iter().flat_map(|(a, b)| [(a, b), (b, a)]).collect()
    }

    fn points(&self, formula: &Spatial) -> Points {
        match formula {
            Spatial::True => self.spanned(self.state.nodes().collect()),
            Spatial::Guarded(_) => panic!("no guard is generated"),
            Spatial::Pattern(bigraph) => {
                let pattern =
                    Pattern::new(Arc::new(bigraph.clone()), Purpose::Occurrence, self.labels, &self.state.survey());
                let (mut searcher, query) = (Searcher::default(), Query::new(&pattern, Reduction::Links));
                let mut points = Points::new();
                searcher.start(self.state, &query);
                while searcher.next_embedding(self.state, &query).unwrap() {
                    points.extend(self.spanned(searcher.embedding().images(&pattern).0.to_vec()));
                }
                points
            }
            Spatial::OuterName(name) => {
                &self.state.named(name).map(Point::Link).into_iter().collect() & &self.points(&Spatial::True)
            }
            Spatial::RedexRegion(region) => {
                let (pattern, at) = self.redex.unwrap();
                let nodes = (0..pattern.bigraph().nodes.len()).map(NodeId::new);
                let inside = nodes.filter(|&node| region_of(pattern.bigraph(), node) == *region);
                self.spanned(inside.map(|node| at.node(node)).collect())
            }
            Spatial::Not(a) => &self.points(&Spatial::True) - &self.points(a),
            Spatial::And(a, b) => &self.points(a) & &self.points(b),
            Spatial::Or(a, b) => &self.points(a) | &self.points(b),
            Spatial::Closure(times, a) => (0..*times).fold(self.points(a), |set, _| {
                &set | &self.neighbours().iter().filter(|edge| set.contains(&edge.0)).map(|edge| edge.1).collect()
            }),
            Spatial::Surrounded(a, b) => {
                let (mut set, border, neighbours) = (self.points(a), self.points(b), self.neighbours());
                while let Some((leak, _)) =
                    neighbours.iter().find(|(from, to)| set.contains(from) && !set.contains(to) && !border.contains(to))
                {
                    set.remove(leak);
                }
                set
            }
        }
    }
}

fn region_of(bigraph: &Bigraph, node: NodeId) -> usize {
    match bigraph.nodes[node.index()].parents[0] {
        Parent::Region(region) => region,
        Parent::Node(parent) => region_of(bigraph, parent),
    }
}

fn model(declarations: &str, init: &str) -> Model {
    let text = format!(
        "ctrl A = 0; ctrl B = 1; atomic ctrl C = 2; {declarations} big s = {init}; begin brs init s; rules = []; end"
    );
    language::load(&Source::new("test.big", &text), &[]).unwrap()
}

fn spatial(model: &Model, name: &str) -> Arc<Spatial> {
    match model.instance(name, &[], &Span::new(&Source::new("", ""), 0..0)).unwrap() {
        Predicate::Spatial(formula) => formula,
        Predicate::Pattern(_) | Predicate::Guarded(_) => panic!("{name} is no spatial formula"),
    }
}

fn forest(random: &mut ChaCha8Rng, depth: u32) -> String {
    let tree = |random: &mut ChaCha8Rng| {
        let [x, y] = [(); 2].map(|()| *["p", "q", "e", "f", "g"].choose(random).unwrap());
        match random.random_range(0..5) {
            0 => format!("C{{{x}, {y}}}"),
            1 => format!("B{{{x}}}.({})", forest(random, depth - 1)),
            _ => format!("A.({})", forest(random, depth - 1)),
        }
    };
    let trees = (0..random.random_range(0..=2 * depth)).map(|_| tree(random));
    trees.chain(["1".into()]).collect::<Vec<_>>().join(" | ")
}

fn formula(random: &mut ChaCha8Rng, leaves: &[Arc<Spatial>], depth: u32) -> Arc<Spatial> {
    let (choice, times) = (random.random_range(0..7), random.random_range(0..4));
    if depth == 0 || choice == 6 {
        return Arc::clone(leaves.choose(random).unwrap());
    }
    let [a, b] = [(); 2].map(|()| formula(random, leaves, depth - 1));
    Arc::new(match choice {
        0 => Spatial::Not(a),
        1 => Spatial::And(a, b),
        2 => Spatial::Or(a, b),
        3 => Spatial::Closure(times, a),
        4 => Spatial::Surrounded(a, b),
        _ => Spatial::Surrounded(Arc::clone(&a), Arc::new(Spatial::Closure(1, a))),
    })
}

#[test]
fn formulas_agree_with_their_definitions() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let declarations: String =
        PATTERNS.iter().enumerate().map(|(i, term)| format!("spatial p{i} = [{term}];")).collect();
    let (mut evaluator, mut partial, mut at_redex) = (Evaluator::default(), 0, [0; 2]);
    for round in 0..120 {
        let init = format!("/e /f /g ({{e, f, g}} | {} || {})", forest(&mut random, 3), forest(&mut random, 2));
        let mut model = model(&declarations, &init);
        // A parent is written before its children, so a further parent that comes earlier makes no cycle.
        for child in (1..model.init.nodes.len()).filter(|child| round % 3 == 0 && child % 3 == 0) {
            let parent = Parent::Node(NodeId::new(random.random_range(0..child)));
            let parents = &mut model.init.nodes[child].parents;
            parents.extend(Some(parent).filter(|parent| !parents.contains(parent)));
        }
        let labels = Arc::new(NodeLabels::new(&model.signature));
        let state = State::new(&model.init, &labels, false);
        let naive = Naive { state: &state, labels: &labels, redex: None };
        let mut leaves: Vec<_> = (0..PATTERNS.len()).map(|index| spatial(&model, &format!("p{index}"))).collect();
        leaves.extend([Spatial::True, Spatial::OuterName("q".into())].map(Arc::new));
        for formula in leaves.iter().cloned().chain((0..8).map(|_| formula(&mut random, &leaves, 3))) {
            let expected = naive.points(&formula).len();
            assert_eq!(
                evaluator.points(&Formula::new(&formula, &labels, &state.survey()), &state, Given::default()).unwrap(),
                expected,
                "{init}"
            );
            partial += usize::from(0 < expected && expected < state.size());
        }

        let Spatial::Pattern(redex) = &*leaves[10] else { panic!("no pattern") };
        let redex = Pattern::new(Arc::new(redex.clone()), Purpose::Occurrence, &labels, &state.survey());
        let guards = [0, 1].map(|region| {
            let around = Spatial::Closure(random.random_range(0..3), Arc::new(Spatial::RedexRegion(region)));
            Arc::new(Spatial::And(Arc::new(around), formula(&mut random, &leaves[..8], 2)))
        });
        let compiled = guards.each_ref().map(|guard| Formula::new(guard, &labels, &state.survey()));
        let (mut searcher, query) = (Searcher::default(), Query::new(&redex, Reduction::Links));
        searcher.start(&state, &query);
        for _ in 0..6 {
            if searcher.next_embedding(&state, &query).unwrap() {
                let at = (&redex, searcher.embedding());
                for (guard, compiled) in guards.iter().zip(&compiled) {
                    let expected = !Naive { redex: Some(at), ..naive }.points(guard).is_empty();
                    assert_eq!(evaluator.holds_at(compiled, &state, Given::default(), at).unwrap(), expected, "{init}");
                    at_redex[usize::from(expected)] += 1;
                }
            }
        }
    }
    assert!(partial > 500 && at_redex.iter().all(|&times| times > 50), "{partial} {at_redex:?}");
}

fn count_points(formula: &str, init: &str) -> usize {
    let model = model(&format!("spatial f = {formula};"), init);
    let labels = Arc::new(NodeLabels::new(&model.signature));
    let state = State::new(&model.init, &labels, false);
    Evaluator::default()
        .points(&Formula::new(&spatial(&model, "f"), &labels, &state.survey()), &state, Given::default())
        .unwrap()
}

#[test]
fn a_pattern_with_very_many_embeddings_is_not_listed() {
    let init = "B{x}.par(60, A.1) | B{y}.par(29, A.1) | B{z}.par(30, A.1)";
    assert_eq!(count_points("[B{x}.(par(30, A.1) | id)]", init), 2 * 2 + 2 * 90);
}

#[test]
fn a_huge_distance_stops_at_the_fixpoint() {
    let far = Arc::new(Spatial::Closure(u64::MAX, Arc::new(Spatial::OuterName("x".into()))));
    let model = model("", "B{x}.A.A.1 | A.1");
    let labels = Arc::new(NodeLabels::new(&model.signature));
    let state = State::new(&model.init, &labels, false);
    assert_eq!(
        Evaluator::default().points(&Formula::new(&far, &labels, &state.survey()), &state, Given::default()).unwrap(),
        6
    );
}

#[test]
fn an_idle_name_is_no_point() {
    assert_eq!(count_points("@x | !true", "{x} | A.1"), 0);
}

#[test]
fn an_interrupt_stops_a_long_evaluation() {
    let model = model(&format!("spatial f = {}[A.id]{};", "closure(".repeat(300), ")".repeat(300)), "par(2000, A.1)");
    let labels = Arc::new(NodeLabels::new(&model.signature));
    let state = State::new(&model.init, &labels, false);
    let (survey, mut evaluator) = (state.survey(), Evaluator::default());
    let formula = Formula::new(&spatial(&model, "f"), &labels, &survey);
    for (interrupt, expected) in [(true, Err(base::Stop::Interrupt)), (false, Ok(2000))] {
        survey.limits.interrupt.store(interrupt, std::sync::atomic::Ordering::Relaxed);
        assert_eq!(
            evaluator.points(&formula, &state, Given::default()).map_err(|error| error.stop().unwrap()),
            expected
        );
    }
}
