//! Changes that are known exactly, because a rule made them.

use std::cmp::Reverse;

use super::outline::Outline;
use super::{Change, between, pairing};
use crate::structure::{Bigraph, LinkId, NodeId, Parent, Signature};

/// In a place with more pairs of children than this, nodes of the two sides of a rule are not compared.
const MOST_COMPARISONS: usize = 1 << 14;

/// One application of one rule. In the list for a step, each `before` is the `after` of the one before it.
#[derive(Clone, Debug)]
pub struct Rewriting {
    /// The rule instance, such as `move(1, "a")`. The end of a very long settling is one rewriting, with a name such as
    /// `tick and 500 more`.
    pub rule: String,
    pub is_instantaneous: bool,
    pub before: Bigraph,
    pub after: Bigraph,
    /// For each node of `after`, the node of `before` that it is, unless the rule made it. For the context and the
    /// parameters this follows from the embedding. A node of the reactum is the one of its control that the
    /// redex has in the same place, or failing that one like it that has moved.
    pub origins: Vec<Option<NodeId>>,
    /// The same for each link of `after`.
    pub link_origins: Vec<Option<LinkId>>,
    pub change: Change,
}

/// What the rewritings of one step change together.
pub fn net_change(rewritings: &[Rewriting], signature: &Signature) -> Change {
    let (first, rest) = match rewritings {
        [] => return Change::default(),
        [only] => return only.change.clone(),
        [first, rest @ ..] => (first, rest),
    };
    let (mut after, mut nodes, mut links) = (&first.after, first.origins.clone(), first.link_origins.clone());
    for next in rest {
        after = &next.after;
        nodes = next.origins.iter().map(|&origin| nodes[origin?.index()]).collect();
        links = next.link_origins.iter().map(|&origin| links[origin?.index()]).collect();
    }
    between(&pairing::complete(&first.before, after, &nodes, &links), signature)
}

impl Rewriting {
    /// `origins` and `link_origins` may leave out nodes that have moved, and the edges of the rule.
    pub(crate) fn new(
        (rule, is_instantaneous): (String, bool),
        [before, after]: [Bigraph; 2],
        (origins, link_origins): (&[Option<NodeId>], &[Option<LinkId>]),
        signature: &Signature,
    ) -> Self {
        let sides = pairing::complete(&before, &after, origins, link_origins);
        let origins = sides[1].outline.nodes().map(|node| sides[1].partner(node)).collect();
        let link_origins = (0..after.links.len()).map(|link| sides[1].partner_link(LinkId::new(link))).collect();
        let change = between(&sides, signature);
        Self { rule, is_instantaneous, before, after, origins, link_origins, change }
    }
}

/// For each node of a reactum, the node of the redex that it leaves in place, as a reader of the rule would see it.
///
/// Among siblings of one control, values and outer names decide first, then what the nodes hold, and then the order in
/// which they are written. The rewriter has a pairing of its own, which aims at few edits instead.
pub fn nodes_kept(redex: &Bigraph, reactum: &Bigraph, instantiation: &[usize]) -> Vec<Option<NodeId>> {
    let (left, right) = (Outline::new(redex), Outline::new(reactum));
    let likeness = |old: NodeId, new: NodeId| {
        let name = |side: &Bigraph, link: &LinkId| side.links[link.index()].outer.clone();
        let has = |own| left.node(old).ports.iter().any(|link| name(redex, link).as_ref() == Some(&own));
        let names = right.node(new).ports.iter().filter_map(|link| name(reactum, link)).map(has).filter(|&kept| kept);
        let sites = reactum.sites.iter().zip(instantiation).filter(|&(parents, &source)| {
            parents.contains(&Parent::Node(new)) && redex.sites[source].contains(&Parent::Node(old))
        });
        // A child such as `Name("a")` says which node this is. One such as `Robot` may be just what moves.
        let tags = right.children(Parent::Node(new)).iter().filter(|&&child| {
            let is_like = |other: &NodeId| left.labels[other.index()] == right.labels[child.index()];
            let is_plain = right.node(child).args.is_empty() && right.node(child).ports.is_empty();
            !is_plain && left.children(Parent::Node(old)).iter().any(is_like)
        });
        (left.node(old).args == right.node(new).args, names.count(), sites.count() + tags.count())
    };
    let (mut kept, mut is_taken) = (vec![None; reactum.nodes.len()], vec![false; redex.nodes.len()]);
    let mut pending: Vec<_> = (0..redex.regions.min(reactum.regions)).map(|it| [Parent::Region(it); 2]).collect();
    while let Some([before, after]) = pending.pop() {
        let (before, after) = (left.children(before), right.children(after));
        if before.len() * after.len() > MOST_COMPARISONS {
            continue;
        }
        let pairs = before.iter().flat_map(|&old| after.iter().map(move |&new| (old, new)));
        let alike = pairs.filter(|&(old, new)| left.node(old).control == right.node(new).control);
        let mut ranked: Vec<_> = alike.map(|(old, new)| (Reverse(likeness(old, new)), old, new)).collect();
        ranked.sort_unstable();
        for (_, old, new) in ranked {
            if kept[new.index()].is_none() && !std::mem::replace(&mut is_taken[old.index()], true) {
                kept[new.index()] = Some(old);
                pending.push([Parent::Node(old), Parent::Node(new)]);
            }
        }
    }
    kept
}
