//! From a checked term to its bigraph, top down: each part is told its parents and what its outer names stand for.

use std::mem::take;

use hashbrown::HashMap;
use smallvec::smallvec;

use crate::language::check::algebra::{CheckedTerm, Order, Regions, Structure};
use crate::language::maximum;
use crate::language::reporter::{Fallible, Reporter};
use crate::structure::{Bigraph, ControlId, Link, LinkId, Name, Node, NodeId, Parent, Parents};
use base::source::Span;

/// The parents that a term's regions stand for.
#[derive(Clone, Copy)]
enum Hosts<'a> {
    Merged(&'a Parents),
    Apart(&'a [Parents]),
}

struct Expansion<'a> {
    reporter: &'a Reporter<'a>,
    span: &'a Span,
    nodes: Vec<Node>,
    /// The sites and inner names met so far that no composition has filled yet.
    sites: Vec<Parents>,
    inner: Vec<(&'a Name, LinkId)>,
    scope: HashMap<&'a Name, LinkId>,
    /// A union-find forest whose roots are the least members. Links are joined when they share an inner name.
    joined: Vec<LinkId>,
    further_parents: usize,
}

/// The bigraph of a term that is written at `span`. An outer name that starts with `@` becomes a literal link.
pub fn expand(term: &CheckedTerm, span: &Span, reporter: &Reporter) -> Fallible<Bigraph> {
    reporter.allocate(term.nodes * size_of::<Node>() + (term.regions + term.sites) * size_of::<Parents>())?;
    let (sites, inner, scope, joined) = Default::default();
    let nodes = Vec::with_capacity(term.nodes);
    let mut expansion = Expansion { reporter, span, nodes, sites, inner, scope, joined, further_parents: 0 };
    for name in term.outer.iter() {
        let link = expansion.fresh();
        expansion.scope.insert(name, link);
    }
    let regions: Vec<Parents> = (0..term.regions).map(|region| smallvec![Parent::Region(region)]).collect();
    expansion.place(term, Hosts::Apart(&regions), 0)?;
    expansion.finish(term)
}

impl<'a> Hosts<'a> {
    fn get(self, region: usize) -> &'a Parents {
        match self {
            Self::Merged(parents) => parents,
            Self::Apart(regions) => &regions[region],
        }
    }

    fn skip(self, count: usize) -> Self {
        match self {
            Self::Merged(_) => self,
            Self::Apart(regions) => Self::Apart(&regions[count..]),
        }
    }
}

impl<'a> Expansion<'a> {
    /// Writes the term's nodes from position `first` on.
    fn place(&mut self, term: &'a CheckedTerm, regions: Hosts, first: usize) -> Fallible<()> {
        self.reporter.work(1)?;
        maximum::deeper(|| {
            match &term.structure {
                Structure::Identity => {
                    (0..term.sites).try_for_each(|site| self.add_site(regions, site..=site))?;
                    self.inner.extend(term.inner.iter().map(|name| (name, self.scope[name])));
                }
                Structure::Split => self.add_site(regions, 0..term.regions)?,
                Structure::Placing(sites) => {
                    sites.iter().try_for_each(|site| self.add_site(regions, site.iter().copied()))?
                }
                Structure::Node { control, args, ports, content } => {
                    let parents = self.parents(regions, 0..1)?;
                    let ports = ports.iter().map(|name| self.scope[name]).collect();
                    self.write_node(first, Node { control: *control, args: args.clone(), parents, ports });
                    if let Some(content) = content {
                        self.place(content, Hosts::Merged(&smallvec![Parent::Node(NodeId::new(first))]), first + 1)?;
                    }
                }
                Structure::Product { regions: joined, copies, operands } => {
                    let mut regions = if *joined == Regions::Merged { Hosts::Merged(regions.get(0)) } else { regions };
                    let mut first = first;
                    for operand in operands.iter().cycle().take(copies * operands.len()) {
                        self.place(operand, regions, first)?;
                        (regions, first) = (regions.skip(operand.regions), first + operand.nodes);
                    }
                }
                Structure::Composition { upper, lower, order } => {
                    let (above, below) = match order {
                        Order::UpperFirst => (first, first + upper.nodes),
                        Order::LowerFirst => (first + lower.nodes, first),
                    };
                    let (sites, inner) = (self.sites.len(), self.inner.len());
                    self.place(upper, regions, above)?;
                    let (sites, inner) = (self.sites.split_off(sites), self.take_inner(inner));
                    self.place_with(inner, lower, Hosts::Apart(&sites), below)?;
                }
                Structure::Wired { groups, body } => {
                    let mut bindings = Vec::new();
                    for (outer, names) in groups {
                        let link = outer.as_ref().map(|outer| self.scope[outer]).unwrap_or_else(|| self.fresh());
                        bindings.extend(names.iter().map(|name| (name, link)));
                    }
                    self.place_with(bindings, body, regions, first)?;
                }
            }
            Ok(())
        })
    }

    /// The list grows only as it is written, so that the work can be stopped before it has touched all its memory.
    fn write_node(&mut self, position: usize, node: Node) {
        if position < self.nodes.len() {
            self.nodes[position] = node;
            return;
        }
        let blank = || Node { control: ControlId(0), args: Vec::new(), parents: Parents::new(), ports: smallvec![] };
        self.nodes.resize_with(position, blank);
        self.nodes.push(node);
    }

    /// Later bindings hide earlier ones.
    fn place_with(
        &mut self,
        bindings: Vec<(&'a Name, LinkId)>,
        term: &'a CheckedTerm,
        regions: Hosts,
        first: usize,
    ) -> Fallible<()> {
        let hidden: Vec<_> =
            bindings.into_iter().filter_map(|(name, link)| Some((name, self.scope.insert(name, link)?))).collect();
        self.place(term, regions, first)?;
        // A binding that hid nothing may stay: a checked term looks up only the names that were bound for it.
        self.scope.extend(hidden.into_iter().rev());
        Ok(())
    }

    fn add_site(&mut self, regions: Hosts, chosen: impl Iterator<Item = usize>) -> Fallible<()> {
        self.reporter.work(1)?;
        let parents = self.parents(regions, chosen)?;
        self.sites.push(parents);
        Ok(())
    }

    fn parents(&mut self, regions: Hosts, chosen: impl Iterator<Item = usize>) -> Fallible<Parents> {
        let mut parents = Parents::new();
        for region in chosen {
            let more = regions.get(region);
            self.further_parents += more.len().saturating_sub(usize::from(parents.is_empty()));
            if self.further_parents > maximum::NODES {
                return self
                    .reporter
                    .fail(self.span, "the sharing in this bigraph passes the limit of 10 million further parents");
            }
            parents.extend_from_slice(more);
        }
        parents.sort_unstable();
        parents.dedup();
        Ok(parents)
    }

    fn fresh(&mut self) -> LinkId {
        let link = LinkId::new(self.joined.len());
        self.joined.push(link);
        link
    }

    fn root(&mut self, mut link: LinkId) -> LinkId {
        while self.joined[link.index()] != link {
            self.joined[link.index()] = self.joined[self.joined[link.index()].index()];
            link = self.joined[link.index()];
        }
        link
    }

    /// The inner names from position `start` on, each once.
    fn take_inner(&mut self, start: usize) -> Vec<(&'a Name, LinkId)> {
        let mut inner = self.inner.split_off(start);
        inner.sort_unstable();
        inner.dedup_by(|(name, link), (earlier_name, earlier_link)| {
            if name == earlier_name {
                let (a, b) = (self.root(*link), self.root(*earlier_link));
                self.joined[a.max(b).index()] = a.min(b);
            }
            name == earlier_name
        });
        inner
    }

    /// Numbers the outer names first, then the edges that are in use.
    fn finish(mut self, term: &CheckedTerm) -> Fallible<Bigraph> {
        let inner = self.take_inner(0);
        let mut numbers = vec![None; self.joined.len()];
        let mut links = Vec::new();
        for (position, name) in term.outer.iter().enumerate() {
            let root = self.root(LinkId::new(position));
            if root.index() != position {
                let other = &term.outer[root.index()];
                let message =
                    format!("an inner name of this bigraph is linked to two outer names, `{other}` and `{name}`");
                return self.reporter.fail(self.span, message);
            }
            numbers[position] = Some(root);
            let spelt = name.strip_prefix('@').map(Name::from);
            links.push(Link {
                literal: spelt.is_some(),
                outer: spelt.or_else(|| Some(name.clone())),
                inner: Vec::new(),
            });
        }
        let (mut nodes, sites) = (take(&mut self.nodes), take(&mut self.sites));
        let mut number = |link: LinkId, links: &mut Vec<Link>| {
            *numbers[self.root(link).index()].get_or_insert_with(|| {
                links.push(Link::default());
                LinkId::new(links.len() - 1)
            })
        };
        for port in nodes.iter_mut().flat_map(|node| &mut node.ports) {
            *port = number(*port, &mut links);
        }
        for (name, link) in inner {
            let link = number(link, &mut links);
            links[link.index()].inner.push(name.clone());
        }
        Ok(Bigraph { regions: term.regions, nodes, sites, links })
    }
}
