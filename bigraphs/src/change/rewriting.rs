//! Changes that are known exactly, because a rule made them.

use super::{Change, between, pairing};
use crate::structure::{Bigraph, LinkId, NodeId, Signature};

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
    /// parameters this follows from the embedding. A rule does not say which node of its reactum is which of its redex,
    /// so those are paired by likeness.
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
    /// `origins` and `link_origins` need only have what lies outside the redex and the reactum.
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
