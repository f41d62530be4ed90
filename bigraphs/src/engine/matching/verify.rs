//! The conditions on an embedding that can be checked only when it is complete.

use smallvec::SmallVec;

use super::pattern::{Pattern, Target};
use super::{Embedding, Part, Query};
use crate::engine::{PlaceId, State};
use crate::structure::{LinkId, NodeId};

pub(super) fn verify(state: &State, query: &Query, embedding: Embedding) -> bool {
    let pattern = query.pattern;
    let placed = if pattern.sharing {
        is_placed_with_sharing(state, pattern, embedding)
    } else {
        let outside = |&top: &NodeId| !state.has_ancestor(embedding.node(top), |above| embedding.contains(above));
        pattern.tops.iter().filter_map(|tops| tops.first()).all(outside)
    };
    placed && has_further_ports_in_parameter(state, query, embedding)
}

fn has_further_ports_in_parameter(state: &State, query: &Query, embedding: Embedding) -> bool {
    let in_parameter = |place| {
        let in_part = match query.part {
            Part::ContextOf(outer) => !outer.contains(place) && !outer.has_in_parameter(state, place),
            Part::Whole | Part::ParameterOf(_) => true,
        };
        in_part && embedding.has_in_parameter(state, place)
    };
    query.pattern.links.iter().enumerate().all(|(link, written)| match written.target {
        Target::EdgeWithInnerName(ports) if ports > 0 => {
            state.points(embedding.link(LinkId::new(link))).iter().filter(|&&place| !in_parameter(place)).count()
                == ports
        }
        _ => true,
    })
}

fn is_placed_with_sharing(state: &State, pattern: &Pattern, embedding: Embedding) -> bool {
    let image = |node: NodeId| embedding.node(node);
    let sites: SmallVec<[SmallVec<[NodeId; 2]>; 4]> = pattern
        .bigraph
        .sites
        .iter()
        .map(|parents| parents.iter().filter_map(|parent| parent.node()).collect())
        .collect();
    pattern.nodes.iter().enumerate().all(|(index, node)| {
        let (id, place) = (NodeId::new(index), image(NodeId::new(index)));
        let fills_a_region = |parent: PlaceId| {
            let tops = |&region: &usize| pattern.tops[region].iter().all(|&top| state.is_child(image(top), parent));
            node.regions.iter().any(tops) && !state.has_ancestor(parent, |above| embedding.contains(above))
        };
        let fills_a_site = |child: PlaceId| {
            sites
                .iter()
                .any(|site| site.contains(&id) && site.iter().all(|&parent| state.is_child(child, image(parent))))
        };
        let parents = state.parents(place).iter().map(|parent| parent.to);
        parents.clone().filter(|&parent| embedding.contains(parent)).count() == node.parents.len()
            && parents.filter(|&parent| !embedding.contains(parent)).all(fills_a_region)
            && state.children(place).iter().all(|&child| embedding.contains(child) || fills_a_site(child))
    })
}
