//! The largest part of a redex that matches, and the node, link or site that keeps it from growing.
//!
//! A part has some nodes of the redex, each with its parents, its values and its links. Every node of a part has a site,
//! and every link is open. So whatever lies within a part that matches does too.

use fixedbitset::FixedBitSet;
use hashbrown::HashSet;

use super::excerpt::{Excerpts, listed, unshared};
use super::reason::{Element, Reason, Why};
use super::template::{Scene, Template};
use crate::language::wording::counted;
use crate::structure::{Bigraph, Expr, Link, LinkId, Name, NodeId, Parent};
use base::source::Diagnostic;

/// Once there is a part that cannot grow, the patterns that are tried for a larger one have no more nodes together.
const EFFORT: usize = 2_000;

/// So many embeddings are looked at to tell what the state has instead.
const SAMPLES: usize = 64;

struct Search<'a> {
    template: &'a Template,
    scene: &'a Scene<'a>,
    redex: Excerpts<'a>,
}

/// What fails, and what the state has instead.
struct Flaw {
    element: Element,
    fails: String,
    found: String,
    help: Option<String>,
}

/// For a template that does not match.
pub fn mismatch(rule: &Name, template: &Template, scene: &Scene) -> Result<Why, Diagnostic> {
    let mut redex = Excerpts::new(&template.redex, scene.excerpts.signature);
    // The names of its edges are lost, and those that a print gives them would be taken for the state's.
    let mut fresh = (0..).map(|number| format!("c{number}"));
    for edge in (0..redex.names.len()).filter(|&link| template.redex.links[link].outer.is_none()) {
        redex.names[edge] = fresh.find(|name| !redex.names.contains(name)).unwrap_or_default();
    }
    let search = Search { template, scene, redex };
    let kept = search.largest_part()?;
    let (nodes, outline) = (members(&kept), &search.redex.outline);
    let mut part = search.part(&nodes);
    let flaw = match outline.top_down.iter().find(|node| !kept.contains(node.index())) {
        Some(&next) => search.flaw_of_node(&nodes, next)?,
        None => search.tighten(&mut part)?,
    };
    let at = template.embedding(&part, scene)?.filter(|_| !nodes.is_empty());
    let (Flaw { element, fails, found, help }, missing) = (flaw, template.redex.nodes.len() - nodes.len());
    let part = (!nodes.is_empty()).then(|| unshared(&part).print_briefly(scene.excerpts.signature, &template.names));
    Ok(Why {
        at: at.map(|at| scene.excerpts.tagged(&at)),
        help,
        ..Why::new(rule, &template.span, Reason::NoMatch { part, missing, element, fails, found })
    })
}

fn members(set: &FixedBitSet) -> Vec<NodeId> {
    set.ones().map(NodeId::new).collect()
}

impl Search<'_> {
    fn part(&self, nodes: &[NodeId]) -> Bigraph {
        let control = |node| &self.redex.signature.controls[self.redex.outline.node(node).control.index()];
        self.redex.bigraph(nodes, |node| !control(node).atomic)
    }

    fn matches(&self, part: &Bigraph) -> Result<bool, Diagnostic> {
        Ok(self.template.embedding(part, self.scene)?.is_some())
    }

    /// Level by level. A node with constant values says which place is meant, so it goes before its siblings.
    fn order(&self) -> Vec<NodeId> {
        let outline = &self.redex.outline;
        let (mut order, mut depths) = (outline.top_down.clone(), vec![0; outline.top_down.len()]);
        for &node in &order {
            depths[node.index()] =
                outline.parent_nodes(node).map(|parent| depths[parent.index()] + 1).max().unwrap_or(0);
        }
        order.sort_by_key(|&node| {
            (depths[node.index()], outline.node(node).args.iter().all(|it| it.constant().is_none()))
        });
        order
    }

    /// Branch and bound, in which a node is first tried with the part and then left out.
    fn largest_part(&self) -> Result<FixedBitSet, Diagnostic> {
        let (outline, order) = (&self.redex.outline, self.order());
        let mut all = FixedBitSet::with_capacity(order.len());
        let mut pending = vec![(0, all.clone())];
        all.insert_range(..);
        if self.matches(&self.part(&members(&all)))? {
            return Ok(all);
        }
        let (mut best, mut effort) = (None::<FixedBitSet>, 0);
        while let Some((next, kept)) = pending.pop().filter(|_| effort <= EFFORT) {
            let size = kept.count_ones(..);
            if best.as_ref().is_some_and(|best| size + order.len() - next <= best.count_ones(..)) {
                continue;
            }
            let Some(&node) = order.get(next) else {
                best = Some(kept);
                continue;
            };
            let mut larger = kept.clone();
            larger.insert(node.index());
            let has_parents = outline.parent_nodes(node).all(|parent| kept.contains(parent.index()));
            pending.push((next + 1, kept));
            if has_parents && self.has_room_for(&larger, node)? {
                pending.push((next + 1, larger));
            }
            effort += if best.is_some() { size + 1 } else { 0 };
        }
        Ok(best.unwrap_or_default())
    }

    /// Whether a part matches, given that it does without its newest node.
    fn has_room_for(&self, kept: &FixedBitSet, newest: NodeId) -> Result<bool, Diagnostic> {
        // A search would try the node again for each embedding of what is not connected to it. So that is left out at first.
        let (outline, mut connected) = (&self.redex.outline, FixedBitSet::with_capacity(kept.len()));
        let (mut pending, mut links) = (vec![newest], HashSet::new());
        while let Some(node) = pending.pop() {
            if kept.contains(node.index()) && !connected.put(node.index()) {
                let ports = outline.node(node).ports.iter().filter(|&link| links.insert(link));
                pending.extend(ports.flat_map(|link| &outline.points[link.index()]));
                pending.extend(outline.parent_nodes(node).chain(outline.children(Parent::Node(node)).iter().copied()));
            }
        }
        Ok(self.matches(&self.part(&members(&connected)))?
            && (connected == *kept || self.matches(&self.part(&members(kept)))?))
    }

    /// A node of the redex as it is written, without its content.
    fn written(&self, node: NodeId) -> String {
        let node = self.redex.outline.node(node);
        let names = Vec::from_iter(node.ports.iter().map(|link| &*self.redex.names[link.index()]));
        let heading = node.heading(self.redex.signature, &self.template.names);
        if names.is_empty() { heading } else { format!("{heading}{{{}}}", names.join(", ")) }
    }

    /// Adds the node to the part: first its control alone, then its values, and then one link after another.
    fn flaw_of_node(&self, kept: &[NodeId], node: NodeId) -> Result<Flaw, Diagnostic> {
        let (whole, last) = (self.part(&[kept, &[node]].concat()), kept.len());
        let with_links = |links: &[LinkId]| {
            let mut part = whole.clone();
            for port in part.nodes[last].ports.iter_mut().filter(|port| !links.contains(port)) {
                *port = LinkId::new(part.links.len());
                part.links.push(Link { outer: Some(format!("'{}", port.0).into()), ..Link::default() });
            }
            without_idle_links(part)
        };
        let candidates = |part: &Bigraph| -> Result<Vec<NodeId>, Diagnostic> {
            Ok(self.template.embeddings(part, self.scene, SAMPLES)?.into_iter().map(|images| images[last]).collect())
        };
        let (fails, state) = (self.written(node), &self.scene.excerpts);
        let mut bare = with_links(&[]);
        bare.nodes[last].args.fill(Expr::Any);
        let mut near = candidates(&bare)?;
        let (mut links, mut flaw) = (Vec::new(), self.flaw_of_place(&bare, node)?);
        if near.is_empty() {
            return Ok(flaw);
        }
        let with_values = candidates(&with_links(&[]))?;
        if with_values.is_empty() {
            let headings = near.iter().map(|&it| format!("`{}`", state.outline.node(it).heading(state.signature, &[])));
            flaw.found = format!("the state has no `{fails}` there, only {}", listed(headings));
            let elsewhere = state.whereabouts(self.like(node, true));
            if !elsewhere.is_empty() && whole.nodes[last].args.iter().all(|arg| arg.constant().is_some()) {
                flaw.found += &format!(", but it has one {elsewhere}");
            }
            return Ok(Flaw { help: self.never_made(node), ..flaw });
        }
        near = with_values;
        for (&link, written) in whole.nodes[last].ports.iter().zip(&self.redex.outline.node(node).ports) {
            links.push(link);
            let linked = candidates(&with_links(&links))?;
            if linked.is_empty() {
                let name = self.redex.names[written.index()].clone();
                let others = self.redex.outline.points[written.index()].iter().filter(|other| kept.contains(other));
                let demand = match listed(others.map(|&other| format!("`{}`", self.written(other)))) {
                    none if none.is_empty() => format!("have several ports on the link `{name}`"),
                    alike if alike == format!("`{fails}`") => format!("share the link `{name}` with the other {alike}"),
                    others => format!("share the link `{name}` with {others}"),
                };
                let found = format!("`{fails}` must {demand}, but the state there has only {}", state.list(near));
                return Ok(Flaw { element: Element::Link, fails: name, found, help: None });
            }
            near = linked;
        }
        Ok(flaw)
    }

    /// The nodes of the state that have the control of a node of the redex, and if asked, its constant values too.
    fn like(&self, node: NodeId, with_values: bool) -> impl Iterator<Item = NodeId> {
        let (own, state) = (self.redex.outline.node(node), &self.scene.excerpts.outline);
        state.nodes().filter(move |&other| {
            let mut values = own.args.iter().zip(&state.node(other).args).filter(|_| with_values);
            state.node(other).control == own.control && values.all(|(own, its)| own.constant().is_none() || own == its)
        })
    }

    /// Says so if no state at all can have the node.
    fn never_made(&self, node: NodeId) -> Option<String> {
        self.scene.reactions.model().rules_out(&self.template.predicate(&self.part(&[node])))
    }

    /// Why the last node of a part has no place, whatever its values and links.
    fn flaw_of_place(&self, part: &Bigraph, node: NodeId) -> Result<Flaw, Diagnostic> {
        let (state, own, last) = (&self.scene.excerpts, self.redex.outline.node(node), part.nodes.len() - 1);
        let (fails, control) = (self.written(node), &state.signature.controls[own.control.index()].name);
        let needed = part.nodes.iter().filter(|other| other.control == own.control).count();
        let (present, whereabouts) = (self.like(node, false).count(), state.whereabouts(self.like(node, false)));
        let has_siblings = part.nodes[..last].iter().any(|other| other.parents == part.nodes[last].parents);
        let in_own_region = |keeps_parents: bool| {
            let mut part = part.clone();
            part.nodes[last].parents.retain(|_| keeps_parents);
            part.nodes[last].parents.push(Parent::Region(part.regions));
            self.matches(&Bigraph { regions: part.regions + 1, ..part })
        };
        let (found, help) = match self.redex.outline.parent_nodes(node).next() {
            _ if present == 0 => (format!("the state has no `{control}`"), self.never_made(node)),
            _ if present < needed => {
                (format!("the state has only {present} `{control}`, and the redex needs more"), None)
            }
            Some(parent) if self.scene.state.has_sharing() && in_own_region(true)? => (
                format!("`{fails}` lies in `{}`, but it has a further parent", self.written(parent)),
                Some("only a node at the top of a region may have parents that the redex does not show".into()),
            ),
            Some(parent) => {
                let further = if needed > 1 { "further " } else { "" };
                let parent = self.written(parent);
                (format!("that `{parent}` holds no {further}`{control}`; the state has it {whereabouts}"), None)
            }
            None if has_siblings && in_own_region(false)? => (
                format!("no `{control}` is beside it; the state has it {whereabouts}"),
                Some("`|` asks for nodes with one parent, and `||` lets their parents differ".into()),
            ),
            None => (
                format!(
                    "each `{control}` that is left holds a matched node or lies in one; the state has it {whereabouts}"
                ),
                Some("one region of a redex cannot lie inside another; write the nesting out".into()),
            ),
        };
        Ok(Flaw { element: Element::Node, fails, found, help })
    }

    /// All nodes match. Takes from the part the sites that the redex lacks, and closes its edges, as far as it matches.
    fn tighten(&self, part: &mut Bigraph) -> Result<Flaw, Diagnostic> {
        let (redex, state) = (&self.template.redex, &self.scene.excerpts);
        let with_site: HashSet<&Parent> = redex.sites.iter().flatten().collect();
        for node in self.redex.outline.nodes().filter(|&node| !with_site.contains(&Parent::Node(node))) {
            let mut tighter = part.clone();
            tighter.sites.retain(|parents| parents[0] != Parent::Node(node));
            if tighter.sites.len() == part.sites.len() || self.matches(&tighter)? {
                *part = tighter;
                continue;
            }
            let (images, fails) = (self.template.embedding(part, self.scene)?.unwrap_or_default(), self.written(node));
            let children = images.get(node.index()).map_or(&[][..], |&it| state.outline.children(Parent::Node(it)));
            let further = state.list(children.iter().copied().filter(|child| !images.contains(child)));
            let found = format!("`{fails}` has no site, but in the state it also holds {further}");
            let help = Some(format!("to allow further children, write `| id` inside `{fails}`, on both sides"));
            return Ok(Flaw { element: Element::Site, fails, found, help });
        }
        for (edge, name) in self.redex.names.iter().enumerate().filter(|(link, _)| redex.links[*link].outer.is_none()) {
            let (mut tighter, points) = (part.clone(), &self.redex.outline.points[edge]);
            let own = tighter.links.iter_mut().find(|link| link.outer.as_deref() == Some(name));
            own.into_iter().for_each(|link| *link = redex.links[edge].clone());
            if self.matches(&tighter)? {
                *part = tighter;
                continue;
            }
            let images = self.template.embedding(part, self.scene)?.unwrap_or_default();
            let ends = Vec::from_iter(points.iter().filter_map(|node| images.get(node.index()).copied()));
            let on = listed(points.iter().map(|&node| format!("`{}`", self.written(node))));
            let found = format!("the redex closes the link `{name}` of {on}, but {}", self.openness(&ends));
            let help = Some("a closed link of a redex has just the ports that are written; leave out its `/`".into());
            return Ok(Flaw { element: Element::Link, fails: name.clone(), found, help });
        }
        let shared = redex.sites.iter().find(|parents| parents.len() > 1).into_iter().flatten();
        let fails = listed(shared.filter_map(|parent| Some(self.written(parent.node()?))));
        let found = format!("the further children of {fails} are not shared as the sites of the redex say");
        Ok(Flaw { element: Element::Site, fails, found, help: None })
    }

    /// Why the link that these nodes of the state share is no edge with just their ports.
    fn openness(&self, ends: &[NodeId]) -> String {
        let Excerpts { outline, names, .. } = &self.scene.excerpts;
        let ports = ends.first().map_or(&[][..], |&first| &outline.node(first).ports);
        let common = ports.iter().filter(|link| ends.iter().all(|&end| outline.node(end).ports.contains(link)));
        let flaws = common.filter_map(|&link| {
            let (name, points) = (&names[link.index()], &outline.points[link.index()]);
            match self.scene.excerpts.list(points.iter().copied().filter(|node| !ends.contains(node))) {
                _ if !outline.is_edge(link) => Some(format!("`{name}` is an outer name of the state")),
                _ if points.len() == ends.len() => None,
                none if none.is_empty() => Some(format!("`{name}` has {}", counted(points.len(), "port"))),
                others => Some(format!("`{name}` is also on {others}")),
            }
        });
        Some(listed(flaws))
            .filter(|flaws| !flaws.is_empty())
            .unwrap_or_else(|| "the state has no such edge left".into())
    }
}

fn without_idle_links(mut part: Bigraph) -> Bigraph {
    let (old, mut numbers) = (std::mem::take(&mut part.links), hashbrown::HashMap::new());
    for port in part.nodes.iter_mut().flat_map(|node| &mut node.ports) {
        *port = *numbers.entry(*port).or_insert_with(|| {
            part.links.push(old[port.index()].clone());
            LinkId::new(part.links.len() - 1)
        });
    }
    part
}
