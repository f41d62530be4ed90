//! Which nodes and edges of a frame cannot be told apart.

use crate::engine::canon::{Dag, Vertex, combine, mix};
use crate::engine::{PlaceId, State};

/// By place and then by wire: whether colour refinement of the framed nodes alone leaves another one like it. Only those
/// need a colour.
pub(super) fn alike(base: &State, colours: &[u64], framed: &[bool]) -> Vec<bool> {
    let places = base.place_bound();
    let colour = |at: usize| colours.get(at).copied().filter(|_| framed[at]);
    // How the initial state is counted depends on more than its frame, so refinement must see the true numbers.
    let is_counted = base.nodes().any(|node| colour(node.index()).is_some() && base.is_counted(node));
    let Some(whole) = is_counted.then(|| base.spelt_out()).flatten() else { return alike_as_shown(base, colour) };
    let mut alike =
        alike_as_shown(&whole, |at| colour(if at < places { at } else { whole.rank(PlaceId::new(at)) as usize }));
    alike.drain(places..whole.place_bound());
    alike
}

fn alike_as_shown(base: &State, colour: impl Fn(usize) -> Option<u64>) -> Vec<bool> {
    let (places, mut dag) = (base.place_bound(), Dag::default());
    dag.all_distinct = true;
    dag.colours.resize(places + base.wire_bound(), 1);
    let (mut open, mut edges) = (Vec::new(), Vec::new());
    for place in (0..places).map(PlaceId::new).filter(|&place| base.is_alive(place)) {
        let Some(colour) = colour(place.index()) else { continue };
        dag.arcs.extend(base.parent(place).map(|parent| (parent.0, place.0)));
        let mut names = 0u64;
        for port in base.ports(place) {
            if base.is_edge(port.to) {
                edges.push(places as Vertex + port.to.0);
                dag.arcs.push((place.0, places as Vertex + port.to.0));
            } else {
                names = names.wrapping_add(mix(u64::from(port.to.0) + 1));
            }
        }
        dag.colours[place.index()] = combine(colour, names);
        open.push(place.0);
    }
    edges.sort_unstable();
    edges.dedup();
    open.append(&mut edges);
    dag.index();
    dag.refine(&mut open);
    let mut alike = vec![false; dag.colours.len()];
    open.iter().for_each(|&vertex| alike[vertex as usize] = true);
    alike
}
