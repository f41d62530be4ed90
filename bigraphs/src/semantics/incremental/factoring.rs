//! A pattern cut into parts, so that its embeddings are tuples of those of the parts.
//!
//! Parts that must agree on a parent, a name or a value are the members of a [`Join`]. The parts below a node with a site
//! are its [`Content`]. So `Cell.(A | B | id) | C` has as many tuples as the sum, over the parents, of the number of `C`
//! times the sum, over the cells there, of the number of `A` times the number of `B`. A tuple is an embedding unless its
//! parts clash: they have a place in common, or one region lies in the parameter of another.

use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::smallvec;

use super::touch::{Footprint, is_opaque, may_nest};
use super::tracked::Tracking;
use crate::engine::{Count, Pattern, Purpose};
use crate::semantics::reactions::Reactions;
use crate::structure::{Bigraph, ControlId, Expr, Link, LinkId, Node, NodeId, Parent, VariableId};

/// A larger pattern is not cut, since that takes time in the square of its size.
const MOST_NODES: usize = 1024;

pub(super) struct Factoring {
    pub parts: Vec<Part>,
    pub joins: Vec<Join>,
    /// The factors that have nothing in common. Each has just the bag 0.
    pub roots: Vec<Factor>,
    /// The number of tables. Each gives numbers to the bags of some factors.
    pub tables: usize,
    /// The orders in which the embeddings that are drawn for equal parts can be dealt out to them.
    pub arrangements: Count,
    pub clashes: Clashes,
    /// Whether parts share a name that some node leaves open. Then a part counts each way to map its names, and only the
    /// whole embedding tells how many of those share an occurrence.
    pub counts_name_maps: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Clashes {
    Impossible,
    /// There are two parts, and they clash exactly if they have a place in common.
    OfPair,
    Possible,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Factor {
    Part(usize),
    Join(usize),
}

/// What must be weighed again when a bag of a factor changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    Root,
    /// The join's entry that has the number of the bag.
    Join(usize),
    /// The embeddings of the part that have the bag as their content at this position.
    Part(usize, usize),
}

pub(super) struct Part {
    pub pattern: Pattern,
    pub tracking: Tracking,
    pub owner: Owner,
    /// Where it stands in the whole pattern. Equal parts are one part with several of these.
    pub copies: Vec<Placement>,
    /// The look-ups that lead to the bag of an embedding, from the outermost.
    pub route: Vec<LookUp>,
    pub contents: Vec<Content>,
    /// Whether all its embeddings that weigh anything weigh the same.
    pub is_uniform: bool,
    /// Whether a node has several outer names, so that they may be mapped in several ways.
    pub has_open_names: bool,
}

/// The nodes and links of the whole pattern, by those of a part.
pub(super) struct Placement {
    pub nodes: Vec<NodeId>,
    pub links: Vec<LinkId>,
}

/// A sum, over what its members agree on, of their product. Each such term is an *entry*, which the table numbers. The
/// members have a bag for each entry.
pub(super) struct Join {
    pub owner: Owner,
    pub table: usize,
    pub members: Vec<Factor>,
}

/// A factor below a node of a part. The first reading of the look-up is the image of that node.
pub(super) struct Content {
    pub factor: Factor,
    pub look_up: LookUp,
}

/// The table's key is the number that the look-up before it gave, or 0, and then what is read.
pub(super) struct LookUp {
    pub table: usize,
    pub readings: Vec<Reading>,
}

/// Something that an embedding of a part shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    Place(NodeId),
    Parent(NodeId),
    Wire(LinkId),
    Value(NodeId, usize),
}

impl Factoring {
    /// Cuts off the content of nodes with a site, down to so many of these in a row. `None` if the pattern cannot be cut,
    /// or if a lesser depth gives the same. The weight of an embedding depends on the `weighed` variables.
    pub fn new(reactions: &Reactions, pattern: &Pattern, depth: usize, weighed: &[VariableId]) -> Option<Self> {
        if is_opaque(pattern) || !(1..=MOST_NODES).contains(&pattern.bigraph().nodes.len()) {
            return None;
        }
        let mut cutter = Cutter::new(reactions, pattern, depth, weighed);
        let roots = cutter.factors(cutter.groups(pattern.tops().concat()), &[], &[]);
        let Cutter { parts, joins, tables, deepest_cut, shares_names, .. } = cutter;
        let orders = parts.iter().flat_map(|part| 1..=part.copies.len() as u64);
        let arrangements = orders.fold(Count::ONE, |product, factor| product.times(&Count::ratio(factor, 1)));
        let counts_name_maps = shares_names && parts.iter().any(|part| part.has_open_names);
        let clashes = clashes(pattern, &parts);
        (deepest_cut == depth).then_some(Self { parts, joins, roots, tables, arrangements, clashes, counts_name_maps })
    }

    /// Whether it has just the whole pattern.
    pub fn is_whole(&self) -> bool {
        matches!(&self.parts[..], [only] if only.copies.len() == 1)
    }
}

/// What the images of several nodes may have to agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Shared {
    Parent(Parent),
    Edge(LinkId),
    Name(LinkId),
    /// An argument with a variable, by the node and position at which it first stands.
    Value(NodeId, usize),
}

/// Some trees of the pattern that stay in one part, but for their contents.
struct Group {
    tops: Vec<NodeId>,
    /// Sorted. It has the parents of the tops, and what any of the nodes has.
    shared: Vec<Shared>,
}

impl Group {
    fn merged(groups: impl IntoIterator<Item = Self>) -> Self {
        let (mut tops, mut shared) = (Vec::new(), Vec::new());
        for group in groups {
            tops.extend(group.tops);
            shared.extend(group.shared);
        }
        shared.sort_unstable();
        shared.dedup();
        Self { tops, shared }
    }

    fn has(&self, shared: &Shared) -> bool {
        self.shared.binary_search(shared).is_ok()
    }
}

/// The classes of the groups that something which passes the test connects.
fn connected(groups: Vec<Group>, connects: impl Fn(&Shared) -> bool) -> Vec<Vec<Group>> {
    let mut classes: Vec<Vec<Group>> = Vec::new();
    for group in groups {
        let meets = |other: &Group| group.shared.iter().any(|it| connects(it) && other.has(it));
        let mut class = Vec::from_iter(classes.extract_if(.., |class| class.iter().any(meets)).flatten());
        class.push(group);
        classes.push(class);
    }
    classes
}

/// What all the groups have, of what passes the test.
fn common(groups: &[Group], test: impl Fn(&Shared) -> bool) -> Vec<Shared> {
    groups[0].shared.iter().copied().filter(|it| test(it) && groups.iter().all(|group| group.has(it))).collect()
}

/// The tables that lead to a factor, each with what its key holds.
type Route = [(usize, Vec<Shared>)];

/// The groups that are cut off below a node, with the names and values that it and its ancestors in the part have.
struct Cut {
    node: NodeId,
    above: Vec<Shared>,
    groups: Vec<Group>,
}

struct Cutter<'a> {
    reactions: &'a Reactions,
    pattern: &'a Pattern,
    depth: usize,
    weighed: &'a [VariableId],
    /// By node, its links and values.
    own: Vec<Vec<Shared>>,
    /// How many nodes have each.
    uses: HashMap<Shared, usize>,
    parts: Vec<Part>,
    joins: Vec<Join>,
    tables: usize,
    deepest_cut: usize,
    shares_names: bool,
}

impl<'a> Cutter<'a> {
    fn new(reactions: &'a Reactions, pattern: &'a Pattern, depth: usize, weighed: &'a [VariableId]) -> Self {
        let (bigraph, mut firsts, mut uses) = (pattern.bigraph(), HashMap::new(), HashMap::new());
        let mut own = Vec::new();
        for (node, id) in bigraph.nodes.iter().zip((0..).map(NodeId)) {
            let links = node.ports.iter().filter(|link| !bigraph.links[link.index()].literal);
            let link =
                |&id: &LinkId| bigraph.links[id.index()].outer.as_ref().map_or(Shared::Edge(id), |_| Shared::Name(id));
            let values = node.args.iter().enumerate().filter(|(_, arg)| !matches!(arg, Expr::Constant(_) | Expr::Any));
            let values = values.map(|(position, arg)| *firsts.entry(arg).or_insert(Shared::Value(id, position)));
            let mut shared = Vec::from_iter(links.map(link).chain(values));
            shared.sort_unstable();
            shared.dedup();
            shared.iter().for_each(|&it| *uses.entry(it).or_default() += 1);
            own.push(shared);
        }
        let (parts, joins, tables, deepest_cut, shares_names) = Default::default();
        Self { reactions, pattern, depth, weighed, own, uses, parts, joins, tables, deepest_cut, shares_names }
    }

    fn parent(&self, node: NodeId) -> Parent {
        self.pattern.bigraph().nodes[node.index()].parents[0]
    }

    /// These nodes and all below them.
    fn trees(&self, tops: impl Iterator<Item = NodeId>) -> Vec<NodeId> {
        let (mut nodes, mut next) = (Vec::from_iter(tops), 0);
        while let Some(&node) = nodes.get(next) {
            nodes.extend(self.pattern.children(node));
            next += 1;
        }
        nodes
    }

    /// Trees that an edge connects stay together.
    fn groups(&self, tops: Vec<NodeId>) -> Vec<Group> {
        let group = |top: NodeId| {
            let shared = self.trees([top].into_iter()).into_iter().flat_map(|node| self.own[node.index()].clone());
            Group::merged([Group {
                tops: vec![top],
                shared: shared.chain([Shared::Parent(self.parent(top))]).collect(),
            }])
        };
        let groups = tops.into_iter().map(group).collect();
        connected(groups, |it| matches!(it, Shared::Edge(_))).into_iter().map(Group::merged).collect()
    }

    /// The factors of some groups, once what is `bound` is given.
    fn factors(&mut self, groups: Vec<Group>, bound: &[Shared], route: &Route) -> Vec<Factor> {
        let mut factors = Vec::new();
        for class in connected(groups, |it| !bound.contains(it)) {
            factors.extend(self.factor(class, bound, route, &factors));
        }
        factors
    }

    /// The groups are connected by what is not `bound`. `None` if they make one more copy of one of the `siblings`.
    fn factor(
        &mut self,
        mut groups: Vec<Group>,
        bound: &[Shared],
        route: &Route,
        siblings: &[Factor],
    ) -> Option<Factor> {
        while groups.len() > 1 {
            let agreed = common(&groups, |it| !bound.contains(it));
            if !agreed.is_empty() {
                let (table, bound) = (self.add_table(&agreed), [bound, &agreed].concat());
                let members = self.factors(groups, &bound, &[route, &[(table, agreed)]].concat());
                members.iter().for_each(|&member| self.set_owner(member, Owner::Join(self.joins.len())));
                self.joins.push(Join { owner: Owner::Root, table, members });
                return Some(Factor::Join(self.joins.len() - 1));
            }
            // A chain such as `A{x} | B{x, y} | C{y}` is no sum of products until two of its links are one part. Two that
            // share a name or a value have fewer embeddings together than two that share only a parent.
            let pairs = (0..groups.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
            let closeness = |&(first, second): &(usize, usize)| {
                groups[first].shared.iter().filter(|it| !bound.contains(it) && groups[second].has(it)).max().copied()
            };
            let (first, second) = pairs.max_by_key(closeness)?;
            let pair = [groups.swap_remove(second), groups.swap_remove(first)];
            groups.push(Group::merged(pair));
        }
        self.part(groups.pop()?.tops, route, siblings)
    }

    fn add_table(&mut self, key: &[Shared]) -> usize {
        self.shares_names |= key.iter().any(|it| matches!(it, Shared::Name(_)));
        self.tables += 1;
        self.tables - 1
    }

    fn set_owner(&mut self, factor: Factor, owner: Owner) {
        match factor {
            Factor::Part(part) => self.parts[part].owner = owner,
            Factor::Join(join) => self.joins[join].owner = owner,
        }
    }

    fn part(&mut self, mut tops: Vec<NodeId>, route: &Route, siblings: &[Factor]) -> Option<Factor> {
        tops.sort_unstable();
        let (nodes, cuts) = self.cut(&tops);
        let (bigraph, placement) = self.extract(nodes);
        let look_ups = Vec::from_iter(route.iter().map(|(table, key)| self.look_up(*table, key, &placement)));
        let has_open_names = placement
            .nodes
            .iter()
            .any(|node| self.own[node.index()].iter().filter(|it| matches!(it, Shared::Name(_))).count() > 1);
        let mut variables = bigraph.nodes.iter().flat_map(|node| &node.args).filter_map(Expr::variable);
        let is_uniform = cuts.is_empty() && !has_open_names && !variables.any(|it| self.weighed.contains(&it));
        for &sibling in siblings.iter().filter(|_| is_uniform) {
            if let Factor::Part(other) = sibling
                && is_copy(&self.parts[other], &bigraph, &look_ups, &placement)
            {
                self.parts[other].copies.push(placement);
                return None;
            }
        }
        let mut contents = Vec::new();
        cuts.into_iter().for_each(|cut| self.add_contents(cut, &placement, &mut contents));
        for (position, content) in contents.iter().enumerate() {
            self.set_owner(content.factor, Owner::Part(self.parts.len(), position));
        }
        let purpose = purpose(&bigraph);
        let pattern = Pattern::new(Arc::new(bigraph), purpose, self.reactions.labels(), &self.reactions.survey);
        let (tracking, owner, copies) =
            (Footprint::new(&pattern, std::iter::empty()).into(), Owner::Root, vec![placement]);
        self.parts.push(Part {
            pattern,
            tracking,
            owner,
            copies,
            route: look_ups,
            contents,
            is_uniform,
            has_open_names,
        });
        Some(Factor::Part(self.parts.len() - 1))
    }

    /// The nodes of these trees that stay in the part, and what is cut off.
    fn cut(&mut self, tops: &[NodeId]) -> (Vec<NodeId>, Vec<Cut>) {
        let (mut nodes, mut cuts) = (Vec::new(), Vec::new());
        let mut pending = Vec::from_iter(tops.iter().rev().map(|&top| (top, Vec::new())));
        while let Some((node, mut above)) = pending.pop() {
            nodes.push(node);
            above.extend(self.own[node.index()].iter().filter(|it| !matches!(it, Shared::Edge(_))));
            let upwards = std::iter::successors(Some(node), |&node| self.parent(node).node());
            let depth = upwards.filter(|&node| self.pattern.has_site(node)).count();
            let mut children = self.pattern.children(node).to_vec();
            if self.pattern.has_site(node) && depth <= self.depth {
                let is_given = |it: &Shared| matches!(it, Shared::Parent(_)) || above.contains(it);
                let classes = connected(self.groups(children.clone()), |it| !is_given(it));
                let is_free = |class: &Vec<Group>| {
                    let inside = self.trees(class.iter().flat_map(|group| group.tops.iter().copied()));
                    let uses = |it: &Shared| inside.iter().filter(|node| self.own[node.index()].contains(it)).count();
                    class.iter().flat_map(|group| &group.shared).all(|it| is_given(it) || uses(it) == self.uses[it])
                };
                let groups = Vec::from_iter(classes.into_iter().filter(is_free).flatten());
                children.retain(|child| groups.iter().all(|group| !group.tops.contains(child)));
                if !groups.is_empty() {
                    self.deepest_cut = self.deepest_cut.max(depth);
                    cuts.push(Cut { node, above: above.clone(), groups });
                }
            }
            pending.extend(children.into_iter().rev().map(|child| (child, above.clone())));
        }
        (nodes, cuts)
    }

    fn add_contents(&mut self, Cut { node, above, groups }: Cut, outer: &Placement, contents: &mut Vec<Content>) {
        let (parent, mut siblings) = (Shared::Parent(Parent::Node(node)), Vec::new());
        let is_given = |it: &Shared| *it == parent || above.contains(it);
        for mut class in connected(groups, |it| !is_given(it)) {
            // Each part must be able to read the whole key.
            let key = common(&class, is_given);
            if class.iter().flat_map(|group| &group.shared).any(|it| is_given(it) && !key.contains(it)) {
                class = vec![Group::merged(class)];
            }
            let key = common(&class, is_given);
            let table = self.add_table(&key);
            if let Some(factor) = self.factor(class, &key, &[(table, key.clone())], &siblings) {
                siblings.push(factor);
                contents.push(Content { factor, look_up: self.look_up(table, &key, outer) });
            }
        }
    }

    /// The bigraph of some nodes. Its links are numbered as they are met, so that parts which are written alike are equal.
    fn extract(&self, nodes: Vec<NodeId>) -> (Bigraph, Placement) {
        fn number<T: PartialEq + Copy>(known: &mut Vec<T>, item: T) -> usize {
            known.iter().position(|&other| other == item).unwrap_or_else(|| {
                known.push(item);
                known.len() - 1
            })
        }
        let (whole, mut regions, mut links) = (self.pattern.bigraph(), Vec::new(), Vec::new());
        let mut bigraph = Bigraph::default();
        for (&id, own) in nodes.iter().zip((0..).map(NodeId)) {
            let (Node { control, args, ports, .. }, parent) = (&whole.nodes[id.index()], self.parent(id));
            let parent = match nodes.iter().position(|&other| Parent::Node(other) == parent) {
                Some(position) => Parent::Node(NodeId::new(position)),
                None => Parent::Region(number(&mut regions, parent)),
            };
            let ports = ports.iter().map(|&link| LinkId::new(number(&mut links, link))).collect();
            bigraph.nodes.push(Node { control: *control, args: args.clone(), parents: smallvec![parent], ports });
            bigraph.sites.extend(self.pattern.has_site(id).then(|| smallvec![Parent::Node(own)]));
        }
        for (position, link) in links.iter().enumerate() {
            let Link { outer, literal, .. } = &whole.links[link.index()];
            let outer = outer.clone().map(|name| if *literal { name } else { position.to_string().into() });
            bigraph.links.push(Link { outer, inner: Vec::new(), literal: *literal });
        }
        (Bigraph { regions: regions.len(), ..bigraph }, Placement { nodes, links })
    }

    /// How a part reads a key.
    fn look_up(&self, table: usize, key: &[Shared], Placement { nodes, links }: &Placement) -> LookUp {
        let whole = &self.pattern.bigraph().nodes;
        let own = || nodes.iter().copied().zip((0..).map(NodeId));
        let reading = |shared: &Shared| match *shared {
            Shared::Parent(parent) => (own().find(|it| Parent::Node(it.0) == parent).map(|it| Reading::Place(it.1)))
                .or_else(|| own().find(|it| self.parent(it.0) == parent).map(|it| Reading::Parent(it.1))),
            Shared::Edge(link) | Shared::Name(link) => {
                links.iter().position(|&other| other == link).map(|position| Reading::Wire(LinkId::new(position)))
            }
            Shared::Value(first, position) => own().find_map(|(node, own)| {
                let args = &whole[node.index()].args;
                Some(Reading::Value(own, args.iter().position(|arg| *arg == whole[first.index()].args[position])?))
            }),
        };
        let readings = key.iter().map(|it| reading(it).expect("what is shared outside a node is not cut off below it"));
        LookUp { table, readings: readings.collect() }
    }
}

/// Whether a part that stands beside another has the same embeddings in each bag.
fn is_copy(part: &Part, bigraph: &Bigraph, route: &[LookUp], placement: &Placement) -> bool {
    let is_same_link = |reading: &Reading| match *reading {
        Reading::Wire(link) => part.copies[0].links[link.index()] == placement.links[link.index()],
        _ => true,
    };
    part.is_uniform
        && part.pattern.bigraph() == bigraph
        && part.route.iter().map(|it| &it.readings).eq(route.iter().map(|it| &it.readings))
        && route.iter().flat_map(|it| &it.readings).all(is_same_link)
}

/// Any site, name or region of a part may matter to the rest of the rule. So a part is searched as the redex of a rule
/// that tells them all apart.
fn purpose(part: &Bigraph) -> Purpose {
    let mut reactum = Bigraph { regions: part.regions, links: part.links.clone(), ..Bigraph::default() };
    let names = (0..part.links.len()).map(LinkId::new).filter(|link| part.links[link.index()].outer.is_some());
    for ports in part.sites.iter().map(|_| smallvec![]).chain(names.map(|name| smallvec![name])) {
        let control = ControlId::new(reactum.nodes.len());
        reactum.nodes.push(Node { control, args: Vec::new(), parents: smallvec![Parent::Region(0)], ports });
    }
    reactum.sites.extend((0..part.sites.len()).map(|site| smallvec![Parent::Node(NodeId::new(site))]));
    let branches = vec![(Arc::new(reactum), (0..part.sites.len()).collect())];
    Purpose::Rewriting { branches, fixed_regions: true }
}

fn clashes(pattern: &Pattern, parts: &[Part]) -> Clashes {
    let nodes = &pattern.bigraph().nodes;
    let copies = Vec::from_iter(parts.iter().flat_map(|part| part.copies.iter().map(move |copy| (part, copy))));
    let region = |node: NodeId| {
        std::iter::successors(Some(Parent::Node(node)), |at| Some(nodes[at.node()?.index()].parents[0])).last()
    };
    // If two parts overlap, then so do two siblings, or a top node and a node of another region.
    let may_meet = |a: NodeId, b: NodeId| {
        let parents = [a, b].map(|node| nodes[node.index()].parents[0]);
        (parents[0] == parents[1] || region(a) != region(b) && parents.iter().any(|it| it.node().is_none()))
            && may_coincide(pattern, a, b, 3)
    };
    let may_overlap = |one: &(&Part, &Placement), other: &(&Part, &Placement)| match std::ptr::eq(one.0, other.0) {
        true => !has_disjoint_embeddings(one.0),
        false => one.1.nodes.iter().any(|&a| other.1.nodes.iter().any(|&b| may_meet(a, b))),
    };
    if copies.len() > 1 && may_nest(pattern) {
        Clashes::Possible
    } else if (0..copies.len()).all(|at| copies[..at].iter().all(|other| !may_overlap(&copies[at], other))) {
        Clashes::Impossible
    } else if copies.len() == 2 && parts.iter().all(|part| part.contents.is_empty()) {
        Clashes::OfPair
    } else {
        Clashes::Possible
    }
}

/// False only if no place is an image of both nodes, judging by so many levels of what they hold.
fn may_coincide(pattern: &Pattern, a: NodeId, b: NodeId, levels: usize) -> bool {
    let (one, other) = (&pattern.bigraph().nodes[a.index()], &pattern.bigraph().nodes[b.index()]);
    let differ = |(x, y): (&Expr, &Expr)| x.constant().zip(y.constant()).is_some_and(|(x, y)| x != y);
    let can_hold = |holder: NodeId, held: NodeId| {
        let (own, wanted) = (pattern.children(holder), pattern.children(held));
        let has_match = |&child: &NodeId| own.iter().any(|&own| may_coincide(pattern, own, child, levels - 1));
        pattern.has_site(holder) || wanted.len() <= own.len() && (levels == 0 || wanted.iter().all(has_match))
    };
    one.control == other.control && !one.args.iter().zip(&other.args).any(differ) && can_hold(a, b) && can_hold(b, a)
}

/// True only if no two of the embeddings that are listed for a part have a place in common.
fn has_disjoint_embeddings(part: &Part) -> bool {
    let bigraph = part.pattern.bigraph();
    let is_closed = bigraph.sites.is_empty()
        && bigraph.regions == 1
        && bigraph.links.iter().all(|link| link.outer.is_none())
        && bigraph.nodes.iter().flat_map(|node| &node.args).all(|arg| arg.constant().is_some());
    is_closed || bigraph.nodes.len() == 1 && !part.has_open_names
}
