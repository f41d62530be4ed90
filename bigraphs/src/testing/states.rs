//! States of a few shapes, for describing and for drawing.

use base::source::Source;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::language::{self, Model};
use crate::structure::{Bigraph, ControlId, Link, LinkId, Node, NodeId, Parent};

const CONTROLS: &str = "ctrl A = 0; ctrl B = 1; ctrl C = 2; ctrl Room = 0; ctrl Safe = 0; ctrl Ill = 0; ctrl Agent = 0;
    atomic ctrl Port = 1; atomic ctrl Key = 0; atomic fun ctrl Name(s) = 0; atomic fun ctrl Level(n) = 0;";

/// A model that starts in `term`. Its first three controls have as many ports as their position.
pub fn model(term: &str) -> Model {
    let text = format!("{CONTROLS} react r = Key --> Key; big s = {term}; begin brs init s; rules = [{{r}}]; end");
    language::load(&Source::new("test.big", &text), &[]).unwrap()
}

pub fn node(control: usize, parent: Parent, ports: impl IntoIterator<Item = usize>) -> Node {
    let ports = ports.into_iter().map(LinkId::new).collect();
    Node { control: ControlId::new(control), args: Vec::new(), parents: [parent].into(), ports }
}

/// A forest in two regions, with a few outer names and, if asked, many edges.
pub fn random_state(random: &mut ChaCha8Rng, size: usize, edges: bool) -> Bigraph {
    let named = |name: &str| Link { outer: Some(name.into()), ..Link::default() };
    let mut state = Bigraph { regions: 2, links: vec![named("x"), named("y")], ..Bigraph::default() };
    for index in 0..size {
        let parent = match random.random_range(0..index + 2) {
            region @ 0..2 => Parent::Region(region),
            parent => Parent::Node(NodeId::new(parent - 2)),
        };
        let control = random.random_range(0..3);
        let ports = (0..control).map(|_| {
            if edges && random.random_bool(0.4) {
                state.links.push(Link::default());
                return state.links.len() - 1;
            }
            random.random_range(0..state.links.len())
        });
        let node = node(control, parent, ports);
        state.nodes.push(node);
    }
    state
}

pub fn chain(depth: usize) -> Bigraph {
    let parent = |index: usize| index.checked_sub(1).map_or(Parent::Region(0), |up| Parent::Node(NodeId::new(up)));
    Bigraph { regions: 1, nodes: (0..depth).map(|index| node(0, parent(index), [])).collect(), ..Bigraph::default() }
}

pub fn ring(size: usize) -> Bigraph {
    let nodes = (0..size).map(|index| node(2, Parent::Region(0), [index, (index + 1) % size])).collect();
    Bigraph { regions: 1, nodes, sites: Vec::new(), links: vec![Link::default(); size] }
}
