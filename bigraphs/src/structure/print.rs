//! A bigraph as a term of the model language.
//!
//! A forest is one term. With sharing, the term is a composition of layers, with a placing between each two: a node
//! that has several parents starts a tree in a layer below all of them. A tree with too many brackets for the
//! parser is cut into layers in the same way.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use hashbrown::{HashMap, HashSet};

use super::bigraph::{Bigraph, Link, LinkId, Node, NodeId, Parent, Parents, Signature};
use super::expr::{Expr, Name};
use super::value::Value;

/// The most brackets around a node in one layer. The parser takes 1,000, and a term needs a few of its own.
const LAYER_DEPTH: usize = 990;

/// So many equal siblings are written as one `par`.
const FEWEST_COPIES: usize = 3;

/// No state is large enough for more `par`s inside one another.
const PAR_DEPTH: usize = 15;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Child {
    Node(NodeId),
    Site(usize),
}

struct Printer<'a> {
    bigraph: &'a Bigraph,
    signature: &'a Signature,
    variables: &'a [Name],
    links: Vec<String>,
    /// By place, regions first: the children that are written inside it, and those that a lower layer has.
    own: Vec<Vec<Child>>,
    shared: Vec<Vec<Child>>,
    /// The nodes that are written in a `par`, with the number of siblings that each stands for.
    copies: HashMap<NodeId, usize>,
    is_brief: bool,
}

/// Trees side by side.
#[derive(Default)]
struct Layer {
    regions: Vec<String>,
    /// For each `id` in the text, what it is a parent of.
    holes: Vec<Vec<Child>>,
    links: BTreeSet<LinkId>,
}

impl Bigraph {
    /// A term that reads back as an equal bigraph, up to the order of nodes and edges. A chain of more than 1,000
    /// nested nodes is read only in a trace.
    pub fn print(&self, signature: &Signature) -> String {
        self.print_with(signature, &[])
    }

    /// As [`Self::print`], with these names for the variables in its values.
    pub fn print_with(&self, signature: &Signature, variables: &[Name]) -> String {
        Printer::new(self, signature, variables, false).term()
    }

    /// As [`Self::print_with`], with equal siblings in a `par`, and with a region's sites before its nodes.
    pub fn print_briefly(&self, signature: &Signature, variables: &[Name]) -> String {
        Printer::new(self, signature, variables, true).term()
    }

    fn parents_of(&self, child: Child) -> &Parents {
        match child {
            Child::Node(node) => &self.nodes[node.index()].parents,
            Child::Site(site) => &self.sites[site],
        }
    }

    /// By link, what it is called in print.
    pub fn link_names(&self) -> Vec<String> {
        let taken: HashSet<&str> =
            self.links.iter().flat_map(|link| link.outer.iter().chain(&link.inner)).map(|name| &**name).collect();
        let mut fresh = (0..).map(|number| format!("e{number}")).filter(|name| !taken.contains(name.as_str()));
        let name = |link: &Link| match &link.outer {
            Some(outer) if link.literal => format!("@{outer}"),
            Some(outer) => outer.to_string(),
            None => fresh.next().unwrap_or_default(),
        };
        self.links.iter().map(name).collect()
    }
}

impl Node {
    /// Its control with its values, such as `Level(n + 1)`, for people to read: a rounded float has its short form.
    pub fn heading(&self, signature: &Signature, variables: &[Name]) -> String {
        let name = &signature.controls[self.control.index()].name;
        if let Some(cap) = self.reached_cap(signature) {
            return format!("{name}({cap}+)");
        }
        let values =
            self.args.iter().map(|arg| arg.constant().map_or_else(|| arg.print(variables), ToString::to_string));
        if self.args.is_empty() { name.to_string() } else { format!("{name}({})", joined(values)) }
    }

    /// The cap of a clock that is at it.
    fn reached_cap(&self, signature: &Signature) -> Option<i64> {
        let cap = signature.controls[self.control.index()].clock?.cap;
        (self.args == [Expr::Constant(Value::Int(cap))]).then_some(cap)
    }
}

impl<'a> Printer<'a> {
    fn new(bigraph: &'a Bigraph, signature: &'a Signature, variables: &'a [Name], is_brief: bool) -> Self {
        let blank = vec![Vec::new(); bigraph.regions + bigraph.nodes.len()];
        let (mut own, mut shared) = (blank.clone(), blank);
        for child in children(bigraph) {
            let parents = bigraph.parents_of(child);
            for parent in parents {
                (if parents.len() == 1 { &mut own } else { &mut shared })[bigraph.place(*parent)].push(child);
            }
        }
        let (links, copies) = (bigraph.link_names(), HashMap::new());
        let mut printer = Self { bigraph, signature, variables, links, own, shared, copies, is_brief };
        let depth = if is_brief { LAYER_DEPTH - PAR_DEPTH } else { LAYER_DEPTH };
        if bigraph.nodes.len() > depth {
            printer.cut_deep_trees(depth);
        }
        if is_brief {
            printer.count_copies();
        }
        printer
    }

    fn term(mut self) -> String {
        let factors = self.forest().map_or_else(|| self.layers(), |layer| vec![layer]);
        let term = self.compose(factors);
        let edges = self.bigraph.links.iter().zip(&self.links).filter(|(link, _)| link.outer.is_none());
        let closures: String = edges.map(|(_, name)| format!("/{name} ")).collect();
        if closures.is_empty() { term } else { format!("{closures}({term})") }
    }

    /// Keeps only the first of several siblings that are written alike and hold no site.
    fn count_copies(&mut self) {
        let bigraph = self.bigraph;
        let place_of =
            |child: &Child| if let Child::Node(node) = child { Some(bigraph.place(Parent::Node(*node))) } else { None };
        let mut is_top = vec![true; self.own.len()];
        self.own.iter().flatten().filter_map(place_of).for_each(|place| is_top[place] = false);
        let (mut downwards, mut next) = (Vec::from_iter((0..is_top.len()).filter(|&place| is_top[place])), 0);
        while let Some(&place) = downwards.get(next) {
            downwards.extend(self.own[place].iter().filter_map(place_of));
            next += 1;
        }
        // By place, a number that is equal for equal trees. A tree with a site in it has none.
        let (mut trees, mut numbers) = (vec![None; self.own.len()], HashMap::new());
        for &place in downwards.iter().rev() {
            let tree = |child: &Child| trees[place_of(child)?];
            let mut counts = HashMap::<usize, usize>::new();
            self.own[place].iter().filter_map(tree).for_each(|tree| *counts.entry(tree).or_default() += 1);
            let content = self.own[place].iter().map(tree).collect::<Option<Vec<usize>>>();
            let mut written = HashSet::new();
            self.own[place].retain(|child| match (child, tree(child)) {
                (&Child::Node(node), Some(tree)) if counts[&tree] >= FEWEST_COPIES => {
                    let is_first = written.insert(tree);
                    self.copies.extend(is_first.then(|| (node, counts[&tree])));
                    is_first
                }
                _ => true,
            });
            if let (Some(node), Some(mut content)) = (place.checked_sub(bigraph.regions), content)
                && self.shared[place].is_empty()
            {
                let (Node { control, args, ports, .. }, next) = (&bigraph.nodes[node], numbers.len());
                let mut ports = ports.clone();
                ports.sort_unstable();
                content.sort_unstable();
                trees[place] = Some(*numbers.entry((control, args, ports, content)).or_insert(next));
            }
        }
    }

    /// Leaves to a lower layer the children that would stand in more than so many brackets.
    fn cut_deep_trees(&mut self, depth: usize) {
        let bigraph = self.bigraph;
        let tops = bigraph.nodes.iter().enumerate().filter(|(_, node)| node.parents.len() != 1);
        let tops = (0..bigraph.regions).chain(tops.map(|(node, _)| bigraph.regions + node));
        let mut pending: Vec<(usize, usize)> = tops.map(|place| (place, 0)).collect();
        while let Some((place, brackets)) = pending.pop() {
            let (own, shared) = (&mut self.own[place], &mut self.shared[place]);
            let brackets = brackets + usize::from(own.len() + usize::from(!shared.is_empty()) > 1);
            let is_cut = brackets > depth;
            for child in own.iter() {
                if let Child::Node(node) = child {
                    pending.push((bigraph.place(Parent::Node(*node)), if is_cut { 0 } else { brackets }));
                }
            }
            if is_cut {
                shared.append(own);
            }
        }
    }

    /// The one layer, if nothing is shared or cut and the sites can be written in their order.
    fn forest(&mut self) -> Option<Layer> {
        let bigraph = self.bigraph;
        if children(bigraph).any(|child| bigraph.parents_of(child).len() != 1)
            || self.shared.iter().any(|it| !it.is_empty())
        {
            return None;
        }
        let mut first_site = vec![None; bigraph.nodes.len()];
        for (site, parents) in bigraph.sites.iter().enumerate() {
            let mut parent = parents[0];
            while let Parent::Node(node) = parent
                && first_site[node.index()].is_none()
            {
                first_site[node.index()] = Some(site);
                parent = bigraph.nodes[node.index()].parents[0];
            }
        }
        for (place, children) in self.own.iter_mut().enumerate() {
            let siteless = (self.is_brief && place < bigraph.regions).then_some(usize::MAX);
            children.sort_by_key(|child| match *child {
                Child::Node(node) => first_site[node.index()].or(siteless),
                Child::Site(site) => Some(site),
            });
        }
        let layer = self.top_layer();
        layer.holes.iter().enumerate().all(|(site, hole)| hole[..] == [Child::Site(site)]).then_some(layer)
    }

    fn top_layer(&self) -> Layer {
        let mut layer = Layer::default();
        for region in 0..self.bigraph.regions {
            self.write_region(&mut layer, &self.own[region], &self.shared[region]);
        }
        layer
    }

    /// The layers and the placings between them, from the top. The last is the placing of the sites.
    fn layers(&self) -> Vec<Layer> {
        let bigraph = self.bigraph;
        let mut parents_left: Vec<usize> = bigraph.nodes.iter().map(|node| node.parents.len()).collect();
        // What has been met but not written, with the holes of the last layer that it goes in.
        let mut waiting: BTreeMap<Child, Vec<usize>> = children(bigraph)
            .filter(|child| bigraph.parents_of(*child).is_empty())
            .map(|child| (child, Vec::new()))
            .collect();
        let (mut factors, mut layer, mut passing) = (Vec::new(), self.top_layer(), Vec::new());
        loop {
            for (hole, children) in layer.holes.iter().enumerate() {
                for child in children {
                    waiting.entry(*child).or_default().push(hole);
                    if let Child::Node(node) = child {
                        parents_left[node.index()] -= 1;
                    }
                }
            }
            for (hole, child) in (layer.holes.len()..).zip(&passing) {
                waiting.entry(*child).or_default().push(hole);
            }
            let holes = layer.holes.len() + passing.len();
            layer.regions.extend((!passing.is_empty()).then(|| format!("id({})", passing.len())));
            factors.push(layer);
            let is_ready = |child: &Child| matches!(child, Child::Node(node) if parents_left[node.index()] == 0);
            let (ready, later): (Vec<_>, Vec<_>) =
                std::mem::take(&mut waiting).into_iter().partition(|(child, _)| is_ready(child));
            let sets = ready
                .iter()
                .chain(&later)
                .map(|(_, holes)| format!("{{{}}}", joined(holes.iter().map(usize::to_string))));
            if holes + ready.len() + later.len() > 0 {
                factors.push(Layer { regions: vec![format!("([{}], {holes})", joined(sets))], ..Layer::default() });
            }
            if ready.is_empty() {
                return factors;
            }
            layer = Layer::default();
            for (root, _) in ready {
                self.write_region(&mut layer, &[root], &[]);
            }
            passing = later.into_iter().map(|(child, _)| child).collect();
        }
    }

    /// Adds a region with these children and everything that only they hold.
    fn write_region(&self, layer: &mut Layer, own: &[Child], shared: &[Child]) {
        enum Task<'t> {
            Text(&'static str),
            Child(Child),
            Hole(&'t [Child]),
        }
        fn push<'t>(tasks: &mut Vec<Task<'t>>, own: &[Child], shared: &'t [Child]) {
            let items =
                own.iter().map(|child| Task::Child(*child)).chain((!shared.is_empty()).then_some(Task::Hole(shared)));
            let start = tasks.len();
            tasks.extend(items.rev().flat_map(|item| [Task::Text(" | "), item]).skip(1));
            if tasks.len() == start {
                tasks.push(Task::Text("1"));
            }
        }
        let (mut text, mut tasks) = (String::new(), Vec::new());
        push(&mut tasks, own, shared);
        while let Some(task) = tasks.pop() {
            let hole = match task {
                Task::Hole(children) => children.to_vec(),
                Task::Child(site @ Child::Site(_)) => vec![site],
                Task::Text(piece) => {
                    text += piece;
                    continue;
                }
                Task::Child(Child::Node(node)) => {
                    let place = self.bigraph.place(Parent::Node(node));
                    let (own, shared) = (&self.own[place], &self.shared[place]);
                    let count = own.len() + usize::from(!shared.is_empty());
                    if let Some(copies) = self.copies.get(&node) {
                        let _ = write!(text, "par({copies}, ");
                        tasks.push(Task::Text(")"));
                    }
                    if self.write_ion(&mut text, &mut layer.links, node) || count > 0 {
                        text += if count > 1 { ".(" } else { "." };
                        tasks.extend((count > 1).then_some(Task::Text(")")));
                        push(&mut tasks, own, shared);
                    }
                    continue;
                }
            };
            text += "id";
            layer.holes.push(hole);
        }
        let brackets = self.bigraph.regions > 1 || !layer.regions.is_empty();
        let several = own.len() + usize::from(!shared.is_empty()) > 1;
        layer.regions.push(if brackets && several { format!("({text})") } else { text });
    }

    /// Writes the node without its content, and says whether it can have any.
    fn write_ion(&self, text: &mut String, links: &mut BTreeSet<LinkId>, node: NodeId) -> bool {
        let node = &self.bigraph.nodes[node.index()];
        let control = &self.signature.controls[node.control.index()];
        *text += &control.name;
        if let Some(cap) = node.reached_cap(self.signature) {
            let _ = write!(text, "({cap}+)");
        } else if !node.args.is_empty() {
            let _ = write!(text, "({})", joined(node.args.iter().map(|arg| arg.print(self.variables))));
        }
        if !node.ports.is_empty() {
            let _ = write!(text, "{{{}}}", self.names(&node.ports));
            links.extend(&node.ports);
        }
        !control.atomic
    }

    fn names<'l>(&self, links: impl IntoIterator<Item = &'l LinkId>) -> String {
        joined(links.into_iter().map(|link| self.links[link.index()].clone()))
    }

    /// Gives the last factor the inner names, lets each link up from where it is used, and adds the idle names.
    fn compose(&self, factors: Vec<Layer>) -> String {
        let links = || self.bigraph.links.iter().enumerate().map(|(position, link)| (LinkId::new(position), link));
        let (mut below, mut terms, count) = (BTreeSet::new(), Vec::new(), factors.len());
        for (position, Layer { regions: mut parts, links: used, .. }) in factors.into_iter().enumerate().rev() {
            if !below.is_empty() {
                parts.push(format!("id{{{}}}", self.names(&below)));
            }
            if position + 1 == count {
                for (id, link) in links().filter(|(_, link)| !link.inner.is_empty()) {
                    parts.push(format!("{}/{{{}}}", self.links[id.index()], link.inner.join(", ")));
                    below.insert(id);
                }
            }
            below.extend(used);
            if position == 0 {
                let idle: Vec<_> = links().map(|(id, _)| id).filter(|id| !below.contains(id)).collect();
                parts.extend((!idle.is_empty()).then(|| format!("{{{}}}", self.names(&idle))));
            }
            let term = if parts.is_empty() { "id(0)".into() } else { parts.join(" || ") };
            terms.push(if count > 1 && !(parts.len() == 1 && term.starts_with("([")) {
                format!("({term})")
            } else {
                term
            });
        }
        terms.reverse();
        terms.join(" * ")
    }
}

fn children(bigraph: &Bigraph) -> impl Iterator<Item = Child> + use<> {
    (0..bigraph.nodes.len()).map(|node| Child::Node(NodeId::new(node))).chain((0..bigraph.sites.len()).map(Child::Site))
}

fn joined(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}
