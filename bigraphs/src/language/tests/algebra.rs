//! Random terms against the textbook definitions of the operations, and against their printed form.

use std::collections::BTreeSet;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{model, read};
use crate::structure::{Bigraph, ControlId, Node, NodeId, Parent};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Region(usize),
    Node(i64),
}

type Places = BTreeSet<Place>;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    outer: Option<String>,
    inner: BTreeSet<String>,
    ports: Vec<i64>,
}

/// Each node carries its own number as a value, so equal bigraphs have equal sorted descriptions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Plain {
    regions: usize,
    nodes: Vec<(i64, Places)>,
    sites: Vec<Places>,
    links: Vec<Link>,
}

impl Plain {
    fn of(bigraph: &Bigraph) -> Self {
        let number = |node: &Node| node.args[0].constant().unwrap().to_i64().unwrap();
        let place = |parent: &Parent| match *parent {
            Parent::Region(region) => Place::Region(region),
            Parent::Node(node) => Place::Node(number(&bigraph.nodes[node.index()])),
        };
        let link = |link: &crate::structure::Link| Link {
            outer: link.outer.as_deref().map(String::from),
            inner: link.inner.iter().map(|name| name.to_string()).collect(),
            ports: Vec::new(),
        };
        let mut links: Vec<_> = bigraph.links.iter().map(link).collect();
        for node in &bigraph.nodes {
            node.ports.iter().for_each(|port| links[port.index()].ports.push(number(node)));
        }
        let nodes = bigraph.nodes.iter().map(|node| (number(node), node.parents.iter().map(place).collect())).collect();
        let sites = bigraph.sites.iter().map(|parents| parents.iter().map(place).collect()).collect();
        Self { regions: bigraph.regions, nodes, sites, links }
    }

    fn sorted(mut self) -> Self {
        self.links.retain(|link| *link != Link::default());
        self.links.iter_mut().for_each(|link| link.ports.sort());
        self.links.sort();
        self.nodes.sort();
        self
    }

    fn placing(sites: Vec<Vec<usize>>, regions: usize) -> Self {
        let sites = sites.into_iter().map(|parents| parents.into_iter().map(Place::Region).collect()).collect();
        Self { regions, sites, ..Self::default() }
    }

    fn wire(outer: Option<&str>, inner: &[&str], ports: &[i64]) -> Self {
        let inner = inner.iter().map(|name| name.to_string()).collect();
        Self { links: vec![Link { outer: outer.map(String::from), inner, ports: ports.to_vec() }], ..Self::default() }
    }

    fn outer(&self) -> Vec<String> {
        self.links.iter().filter_map(|link| link.outer.clone()).collect()
    }

    fn move_regions(&mut self, to: impl Fn(usize) -> Places) {
        for parents in self.nodes.iter_mut().map(|(_, parents)| parents).chain(&mut self.sites) {
            let moved = |place: &Place| if let Place::Region(region) = place { to(*region) } else { [*place].into() };
            *parents = parents.iter().flat_map(moved).collect();
        }
    }

    fn beside(mut self, mut other: Self) -> Self {
        other.move_regions(|region| [Place::Region(self.regions + region)].into());
        self.regions += other.regions;
        self.nodes.extend(other.nodes);
        self.sites.extend(other.sites);
        for link in other.links {
            match self.links.iter_mut().find(|own| own.outer.is_some() && own.outer == link.outer) {
                Some(own) => {
                    own.inner.extend(link.inner);
                    own.ports.extend(link.ports);
                }
                None => self.links.push(link),
            }
        }
        self
    }

    /// Composition, with an identity for each name of `lower` that is no inner name of `self`.
    fn above(mut self, mut lower: Self) -> Self {
        for name in lower.outer() {
            if !self.links.iter().any(|link| link.inner.contains(&name)) {
                self = self.beside(Self::wire(Some(&name), &[&name], &[]));
            }
        }
        lower.move_regions(|region| self.sites[region].clone());
        let inner: Vec<_> = self.links.iter_mut().map(|link| std::mem::take(&mut link.inner)).collect();
        for link in lower.links {
            match inner.iter().position(|names| link.outer.as_ref().is_some_and(|name| names.contains(name))) {
                Some(position) => {
                    self.links[position].inner.extend(link.inner);
                    self.links[position].ports.extend(link.ports);
                }
                None => self.links.push(link),
            }
        }
        self.nodes.extend(lower.nodes);
        Self { sites: lower.sites, ..self }
    }

    fn merged(self) -> Self {
        Self::placing(vec![vec![0]; self.regions], 1).above(self)
    }

    fn wired(self, outer: Option<&str>, inner: &[&str]) -> Self {
        let places = Self::placing((0..self.regions).map(|region| vec![region]).collect(), self.regions);
        places.beside(Self::wire(outer, inner, &[])).above(self)
    }
}

struct Generator {
    random: ChaCha8Rng,
    count: i64,
}

impl Generator {
    fn fresh(&mut self) -> i64 {
        self.count += 1;
        self.count
    }

    fn name(&mut self) -> &'static str {
        ["x", "y", "z", "e0"][self.random.random_range(0..4)]
    }

    fn ion(&mut self) -> (String, Plain) {
        let (number, a, b) = (self.fresh(), self.name(), self.name());
        let (nodes, sites) = (vec![(number, [Place::Region(0)].into())], vec![[Place::Node(number)].into()]);
        let node = Plain { regions: 1, nodes, sites, links: Vec::new() };
        let [first, second] = [a, b].map(|name| Plain::wire(Some(name), &[], &[number]));
        (format!("V({number}){{{a}, {b}}}"), node.beside(first).beside(second))
    }

    fn placing(&mut self, sites: usize, regions: usize) -> (String, Plain) {
        let mut parents = || (0..regions).filter(|_| self.random.random_bool(0.5)).collect::<Vec<_>>();
        let sites: Vec<_> = (0..sites).map(|_| parents()).collect();
        let sets = sites.iter().map(|parents| format!("{parents:?},").replace('[', "{").replace(']', "}"));
        (format!("([{}], {regions})", sets.collect::<String>()), Plain::placing(sites, regions))
    }

    fn leaf(&mut self) -> (String, Plain) {
        let (name, inner, count) = (self.name(), format!("i{}", self.fresh()), self.random.random_range(0..3));
        match self.random.random_range(0..12) {
            0 => ("1".into(), Plain::placing(Vec::new(), 1)),
            1 => ("id".into(), Plain::placing(vec![vec![0]], 1)),
            2 => (format!("merge({count})"), Plain::placing(vec![vec![0]; count], 1)),
            3 => (format!("split({count})"), Plain::placing(vec![(0..count).collect()], count)),
            4 => (format!("{{{name}}}"), Plain::wire(Some(name), &[], &[])),
            5 => (format!("({name}/{{{inner}}})"), Plain::wire(Some(name), &[&inner], &[])),
            6 => (format!("(/{inner})"), Plain::wire(None, &[&inner], &[])),
            _ => self.ion(),
        }
    }

    fn term(&mut self, depth: usize) -> (String, Plain) {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf() };
        let (text, plain) = self.term(depth);
        let (a, b) = (self.name(), self.name());
        match self.random.random_range(0..8) {
            0 => (format!("/{a} /{b} {text}"), plain.wired(None, &[b]).wired(None, &[a])),
            1 => (format!("/{a} {a}/{{{b}, z}} {text}"), plain.wired(Some(a), &[b, "z"]).wired(None, &[a])),
            2 | 3 => {
                let (ion, upper) = self.ion();
                (format!("{ion}.({text} | 1)"), upper.above(plain.merged()))
            }
            4 => {
                let (other, right) = self.term(depth);
                (format!("({text} || {other})"), plain.beside(right))
            }
            5 | 6 => {
                let (other, right) = self.term(depth);
                (format!("({text} | {other})"), plain.beside(right).merged())
            }
            _ => {
                let (context, upper) = self.term(depth);
                let inner = upper.links.iter().flat_map(|link| link.inner.clone()).collect::<Vec<_>>().join(", ");
                let (placing, places) = self.placing(plain.regions, upper.sites.len());
                let passed = plain.outer().join(", ");
                let text = format!("(share ({text} + {{{inner}}}) by {placing} in ({context} || id{{{passed}}}))");
                (text, upper.above(places.above(plain)))
            }
        }
    }
}

#[test]
fn terms_mean_what_the_definitions_say_and_read_back_from_print() {
    let model = model("fun ctrl V(n) = 2;");
    let mut layered = 0;
    for seed in 0..3_000 {
        let (text, expected) = Generator { random: ChaCha8Rng::seed_from_u64(seed), count: 0 }.term(seed as usize % 6);
        let (bigraph, expected) = (read(&model, &text), expected.sorted());
        assert_eq!(Plain::of(&bigraph).sorted(), expected, "{text}");
        let printed = bigraph.print(&model.signature);
        assert_eq!(Plain::of(&read(&model, &printed)).sorted(), expected, "{text} printed as {printed}");
        layered += usize::from(printed.matches('*').count() > 2);
    }
    assert!(layered > 100, "only {layered} terms shared a node");
}

#[test]
fn a_trace_that_repeats_itself_reads_as_its_entries_do_alone() {
    let model = model("fun ctrl V(n) = 2; fun big f(n) = K.(V(n){x, y}.1 | A | B); int n = 0;");
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let parts = [
        "K.(V(n){x, y}.1 | A | B)",
        "f(7)",
        "/x K.(V(n){x, y}.1 | A | B) # (\n",
        "K.(L{x}.(V(n){x, y}.1 | A | B) | N(\"é);(\"))",
        "K.(K.K.K.K.K.K.K.K | id)(A || B)",
        "K.(K.K.K.K.K.K.K.K | id) * (B || A)",
    ];
    let mut entry = || (0..3).map(|_| parts[random.random_range(0..parts.len())]).collect::<Vec<_>>().join(" | ");
    let entries: Vec<_> = (0..100).map(|_| entry()).collect();
    let trace = model.trace(&base::source::Source::new("t", &entries.join(";"))).unwrap();
    assert_eq!(trace.len(), entries.len());
    for ((state, _), entry) in trace.iter().zip(&entries) {
        assert_eq!(*state, read(&model, entry), "{entry}");
    }
}

#[test]
fn a_forest_prints_as_it_is_written() {
    let model = model("");
    for term in [
        "1",
        "id(0)",
        "K.1",
        "K.(A | K.id | id | L{x}.id)",
        "(A | B) || 1 || N(\"a b\") || {x}",
        "/e0 (L{e0}.N(-3) | L{e0}.N(1/3.0))",
        "(K.id || K.id) * ([{1}, {0}], 2)",
    ] {
        assert_eq!(read(&model, term).print(&model.signature), term);
    }
}

#[test]
fn a_state_100_000_deep_prints() {
    let parent = |node: usize| node.checked_sub(1).map_or(Parent::Region(0), |above| Parent::Node(NodeId::new(above)));
    let node =
        |n| Node { control: ControlId(2), args: Vec::new(), parents: [parent(n)].into(), ports: [].as_slice().into() };
    let tower = Bigraph { regions: 1, nodes: (0..100_000).map(node).collect(), ..Bigraph::default() };
    assert!(tower.print(&model("").signature) == "K.".repeat(100_000) + "1");
}
