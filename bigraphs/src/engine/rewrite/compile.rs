//! A rule, compiled to the edits that turn its redex into its reactum.

use std::sync::Arc;

use smallvec::SmallVec;

use super::pairing::Pairing;
use crate::engine::{Embedding, NodeLabel, NodeLabels, OpenLabel, Pattern, Purpose, State, Survey};
use crate::language::Rule;
use crate::structure::{Bigraph, ClockId, ControlId, Expr, LinkId, Node, NodeId, Parent, Parents};

/// A rule changes the label of a node in place.
#[derive(Clone, Debug)]
pub struct Relabelling {
    pub from: ControlId,
    pub to: ControlId,
    /// The positions of the old label's values that may change.
    pub values: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum NewLabel {
    Fixed(NodeLabel),
    Open(usize),
}

impl NewLabel {
    #[inline]
    pub fn among(self, open: &[NodeLabel]) -> NodeLabel {
        match self {
            Self::Fixed(label) => label,
            Self::Open(index) => open[index],
        }
    }
}

/// What it takes to bring about a node of the reactum.
#[derive(Clone, Debug, Default)]
pub(super) struct NodeEdit {
    pub node: NodeId,
    /// The node of the redex that becomes it. Otherwise it is created.
    pub old: Option<NodeId>,
    pub label: Option<NewLabel>,
    /// Links of the redex.
    pub disconnect: SmallVec<[LinkId; 2]>,
    /// Links of the reactum.
    pub connect: SmallVec<[LinkId; 2]>,
}

/// What becomes of the content of a site of the redex, unless it just stays.
#[derive(Clone, Debug)]
pub(super) struct SiteEdit {
    pub parents: SmallVec<[NodeId; 1]>,
    pub fate: Fate,
    pub copies: Vec<Parents>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Stays,
    Moves(Parents),
    Discarded,
}

pub struct Rewrite {
    /// The branches of a rule share it.
    pub(super) redex: Arc<Pattern>,
    pub(super) reactum: Arc<Bigraph>,
    open: Vec<OpenLabel>,
    pub(super) pairing: Pairing,
    pub(super) nodes: Vec<NodeEdit>,
    pub(super) sites: Vec<SiteEdit>,
    /// For each inner name, its edge in the redex and its link in the reactum.
    pub(super) inner_names: Vec<(LinkId, LinkId)>,
    pub(super) destroyed: Vec<NodeId>,
    /// Whether it puts anything straight into a region.
    pub(super) fills_regions: bool,
    /// The global clocks that it sets.
    pub(super) resets: Vec<(ControlId, NewLabel)>,
    /// The controls of the clocks that it advances by 1.
    pub(super) advanced: Vec<ControlId>,
    /// If it does nothing but relabel nodes of the redex, those with their new labels.
    relabelled: Option<Vec<(NodeId, NewLabel)>>,
}

impl Rewrite {
    /// One for each of the branches of a rule. `fixed_regions` says that a condition tells the regions of the redex
    /// apart.
    pub fn of_branches(rules: &[Rule], fixed_regions: bool, labels: &Arc<NodeLabels>, initial: &Survey) -> Vec<Self> {
        let Rule { redex, family, guards, .. } = &rules[0];
        let reacta = Vec::from_iter(rules.iter().map(|rule| Arc::new(rule.reactum.clone())));
        let branches = reacta.iter().cloned().zip(rules.iter().map(|rule| rule.instantiation.clone())).collect();
        let (purpose, guards) = (Purpose::Rewriting { branches, fixed_regions }, guards.iter().map(|it| &it.guard));
        let (redex, first) = (Arc::new(redex.clone()), family.variables.len());
        let redex = Arc::new(Pattern::with_variables(redex, purpose, first, guards, labels, initial));
        rules.iter().zip(reacta).map(|(rule, reactum)| Self::new(rule, Arc::clone(&redex), reactum, initial)).collect()
    }

    /// Advances every clock. `tick` is the rule with empty sides that stands for this.
    pub fn tick(tick: &Rule, labels: &Arc<NodeLabels>, initial: &Survey) -> Self {
        let controls = labels.signature().controls.iter().zip((0..).map(ControlId));
        let advanced = controls.filter(|(control, _)| control.clock.is_some()).map(|(_, id)| id).collect();
        Self {
            advanced,
            relabelled: None,
            ..Self::of_branches(std::slice::from_ref(tick), false, labels, initial).remove(0)
        }
    }

    fn new(rule: &Rule, redex: Arc<Pattern>, reactum: Arc<Bigraph>, initial: &Survey) -> Self {
        let labels = &*redex.labels;
        let pairing = match redex.has_sharing() {
            true => Pairing::of_names(&rule.redex, &reactum),
            false => Pairing::of_forests(&rule.redex, &reactum, &rule.instantiation),
        };
        let mut open = Vec::new();
        let edits =
            (0..reactum.nodes.len()).map(|node| node_edit(rule, &pairing, NodeId::new(node), labels, &mut open));
        let nodes = edits.filter(|edit| edit.label.is_some() || !edit.connect.is_empty()).collect();
        let sites = (0..rule.redex.sites.len()).map(|site| site_edit(rule, &pairing, site));
        let sites = sites.filter(|edit| edit.fate != Fate::Stays || !edit.copies.is_empty()).collect();
        let created =
            reactum.nodes.iter().zip(&pairing.nodes).filter(|(_, old)| old.is_none()).map(|(node, _)| &node.parents);
        let fills_regions = created.chain(&reactum.sites).flatten().any(|parent| parent.node().is_none());
        let mut kept = vec![false; rule.redex.nodes.len()];
        pairing.nodes.iter().flatten().for_each(|old| kept[old.index()] = true);
        let destroyed = (0..kept.len()).rev().filter(|&node| !kept[node]).map(NodeId::new).collect();
        let reset = |(clock, time): &(ClockId, Expr)| {
            let (control, (parents, ports)) = (initial.clocks[clock.index()], Default::default());
            let node = Node { control, args: vec![time.clone()], parents, ports };
            (control, new_label(&node, NodeId::default(), labels, &mut open))
        };
        let (resets, inner_names, advanced) = (rule.resets.iter().map(reset).collect(), inner_names(rule), Vec::new());
        let relabelled = None;
        let rewrite = Self {
            redex,
            reactum,
            open,
            pairing,
            nodes,
            sites,
            inner_names,
            destroyed,
            fills_regions,
            resets,
            advanced,
            relabelled,
        };
        Self { relabelled: rewrite.only_relabelled(), ..rewrite }
    }

    fn only_relabelled(&self) -> Option<Vec<(NodeId, NewLabel)>> {
        let keeps_the_rest =
            self.sites.is_empty() && self.inner_names.is_empty() && self.destroyed.is_empty() && self.resets.is_empty();
        let relabelled = |edit: &NodeEdit| {
            edit.old.zip(edit.label).filter(|_| edit.connect.is_empty() && edit.disconnect.is_empty())
        };
        keeps_the_rest.then(|| self.nodes.iter().map(relabelled).collect())?
    }

    /// Applies a rule that only relabels nodes, which needs no [`super::Rewriter`]. For any other rule it does nothing, and
    /// gives false. `open` gives the rule's open labels by position.
    #[inline]
    pub fn try_relabelling(&self, state: &mut State, at: Embedding, open: impl Fn(usize) -> NodeLabel) -> bool {
        let Some(relabelled) = &self.relabelled else { return false };
        for &(node, label) in relabelled {
            let label = match label {
                NewLabel::Fixed(label) => label,
                NewLabel::Open(index) => open(index),
            };
            state.single_out(at.node(node));
            state.relabel(at.node(node), label);
        }
        true
    }

    #[inline]
    pub fn redex(&self) -> &Pattern {
        &self.redex
    }

    /// The labels that an instance of the rule must supply.
    pub fn open_labels(&self) -> &[OpenLabel] {
        &self.open
    }

    pub fn relabellings(&self) -> impl Iterator<Item = Relabelling> {
        let clocks = self.advanced.iter().map(|&clock| Relabelling { from: clock, to: clock, values: vec![0] });
        clocks.chain(self.nodes.iter().filter(|edit| edit.label.is_some()).filter_map(|edit| {
            let (before, after) =
                (&self.redex.bigraph().nodes[edit.old?.index()], &self.reactum.nodes[edit.node.index()]);
            let values = (0..before.args.len()).filter(|&at| before.args.get(at) != after.args.get(at)).collect();
            Some(Relabelling { from: before.control, to: after.control, values })
        }))
    }
}

fn new_label(node: &Node, id: NodeId, labels: &NodeLabels, open: &mut Vec<OpenLabel>) -> NewLabel {
    labels.of_constants(node).map(NewLabel::Fixed).unwrap_or_else(|| {
        open.push(OpenLabel::of(node, id));
        NewLabel::Open(open.len() - 1)
    })
}

fn node_edit(rule: &Rule, pairing: &Pairing, id: NodeId, labels: &NodeLabels, open: &mut Vec<OpenLabel>) -> NodeEdit {
    let (node, old) = (&rule.reactum.nodes[id.index()], pairing.nodes[id.index()]);
    let before = old.map(|old| &rule.redex.nodes[old.index()]);
    let label = before
        .is_none_or(|before| (before.control, &before.args) != (node.control, &node.args))
        .then(|| new_label(node, id, labels, open));
    let mut edit = NodeEdit { node: id, old, label, ..NodeEdit::default() };
    edit.disconnect.extend(before.iter().flat_map(|before| before.ports.iter().copied()));
    for &link in &node.ports {
        match edit.disconnect.iter().position(|&old| Some(old) == pairing.links[link.index()]) {
            Some(position) => _ = edit.disconnect.swap_remove(position),
            None => edit.connect.push(link),
        }
    }
    edit
}

fn site_edit(rule: &Rule, pairing: &Pairing, site: usize) -> SiteEdit {
    let parents: SmallVec<[NodeId; 1]> = rule.redex.sites[site].iter().filter_map(|parent| parent.node()).collect();
    let uses = rule.reactum.sites.iter().zip(&rule.instantiation).filter(|&(_, &source)| source == site);
    let mut copies: Vec<Parents> = uses.map(|(parents, _)| parents.clone()).collect();
    let in_place =
        |to: &Parents| matches!(to[..], [Parent::Node(to)] if pairing.nodes[to.index()].as_slice() == &parents[..]);
    let fate = match copies.iter().position(in_place) {
        Some(position) => {
            copies.remove(position);
            Fate::Stays
        }
        None => copies.pop().map_or(Fate::Discarded, Fate::Moves),
    };
    SiteEdit { parents, fate, copies }
}

fn inner_names(rule: &Rule) -> Vec<(LinkId, LinkId)> {
    let named =
        rule.redex.links.iter().enumerate().flat_map(|(old, link)| link.inner.iter().map(move |name| (old, name)));
    let linked = |old: usize| rule.redex.nodes.iter().any(|node| node.ports.contains(&LinkId::new(old)));
    let new = |name| rule.reactum.links.iter().position(|link| link.inner.contains(name));
    named
        .filter(|&(old, _)| linked(old))
        .filter_map(|(old, name)| Some((LinkId::new(old), LinkId::new(new(name)?))))
        .collect()
}
