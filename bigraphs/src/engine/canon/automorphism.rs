//! Automorphisms that are checked arc by arc.
//!
//! Colours only say where to look. Two vertices that an automorphism maps to each other always get the same colour, so
//! a collision of hashes can cost time here, but can neither hide an automorphism nor make one up.

use base::{Limits, Poll, Stop};

use super::dag::Dag;
use super::graph::Vertex;
use super::hash::combine;
use super::partition::Partition;

/// Finds the orbits of a graph under the automorphisms that keep the colours that it has at the start.
pub struct Orbits {
    dag: Dag,
    initial_colours: Vec<u64>,
    /// In topological order.
    all: Vec<Vertex>,
    /// The bits of a colour that count. Tests take few, to make colours collide.
    mask: u64,
    poll: Poll,
}

/// Vertices with the images that they must have.
type Pairs = Vec<(Vertex, Vertex)>;

impl Orbits {
    /// The graph must be indexed.
    pub fn new(mut dag: Dag) -> Self {
        dag.all_distinct = true;
        Self {
            initial_colours: dag.colours.clone(),
            all: dag.topological_order(),
            dag,
            mask: u64::MAX,
            poll: Poll::default(),
        }
    }

    /// The stabiliser chain: for each vertex in turn, its ascending orbit under the automorphisms that fix those before
    /// it. An orbit of one vertex may be left out.
    pub fn stabiliser_chain(
        &mut self,
        order: impl Iterator<Item = Vertex>,
        limits: &Limits,
    ) -> Result<Vec<(Vertex, Vec<Vertex>)>, Stop> {
        let (mut fixed, mut colours) = (Pairs::new(), self.refined(self.initial_colours.clone()));
        let cell = |colours: &[u64], vertex: Vertex| -> Vec<Vertex> {
            (0..).zip(colours).filter(|(_, colour)| **colour == colours[vertex as usize]).map(|it| it.0).collect()
        };
        let mut chain = Vec::new();
        for vertex in order {
            self.poll.tick(limits, self.all.len())?;
            let candidates = cell(&colours, vertex);
            if candidates.len() > 1 {
                colours = self.individualised(&colours, vertex);
                chain.push((vertex, candidates));
            }
        }
        // From the last to the first, since an automorphism that fixes more vertices serves the earlier ones too.
        let mut orbits = Partition::discrete(self.initial_colours.len());
        fixed.extend(chain.iter().map(|(vertex, _)| (*vertex, *vertex)));
        for (vertex, candidates) in chain.iter_mut().rev() {
            fixed.pop();
            let (mut known, mut apart) = (None, Vec::new());
            for &other in candidates.iter() {
                let class = orbits.find(other);
                if class == orbits.find(*vertex)
                    || apart.iter().any(|&refuted| orbits.find(refuted) == class)
                    || fixed.contains(&(other, other))
                {
                    continue;
                }
                self.poll.tick(limits, self.all.len())?;
                let mut image = self.exchange(*vertex, other);
                if image.is_none() {
                    let colours = known.get_or_insert_with(|| self.fixing(&fixed));
                    image = self.try_pair(&mut fixed, [colours, colours], (*vertex, other), limits)?;
                }
                match image {
                    Some(image) => (0..).zip(image).for_each(|(from, to)| orbits.join(from, to)),
                    None => apart.push(other),
                }
            }
            candidates.retain(|&other| orbits.find(other) == orbits.find(*vertex));
        }
        Ok(chain)
    }

    fn refined(&mut self, colours: Vec<u64>) -> Vec<u64> {
        self.dag.colours = colours;
        self.dag.refine(&mut self.all.clone());
        self.dag.colours.iter().map(|colour| colour & self.mask).collect()
    }

    fn individualised(&mut self, colours: &[u64], vertex: Vertex) -> Vec<u64> {
        let mut colours = colours.to_vec();
        colours[vertex as usize] = combine(colours[vertex as usize], 1);
        self.refined(colours)
    }

    /// Colours that every automorphism keeps if it fixes these vertices.
    fn fixing(&mut self, fixed: &Pairs) -> Vec<u64> {
        let mut colours = self.initial_colours.clone();
        for (&(vertex, _), rank) in fixed.iter().zip(1..) {
            colours[vertex as usize] = combine(colours[vertex as usize], rank);
        }
        self.refined(colours)
    }

    /// The exchange of two vertices, if that alone is an automorphism.
    fn exchange(&self, one: Vertex, other: Vertex) -> Option<Vec<Vertex>> {
        let mut image: Vec<Vertex> = (0..self.initial_colours.len() as Vertex).collect();
        image.swap(one as usize, other as usize);
        [one, other].iter().all(|&vertex| self.keeps(&image, vertex)).then_some(image)
    }

    fn keeps(&self, image: &[Vertex], vertex: Vertex) -> bool {
        self.initial_colours[vertex as usize] == self.initial_colours[image[vertex as usize] as usize]
            && self.dag.keeps_arcs(vertex, |other| image[other as usize])
    }

    /// An automorphism that has these pairs and one more, and turns the first colouring into the second.
    fn try_pair(
        &mut self,
        pairs: &mut Pairs,
        [from, to]: [&[u64]; 2],
        pair: (Vertex, Vertex),
        limits: &Limits,
    ) -> Result<Option<Vec<Vertex>>, Stop> {
        self.poll.tick(limits, self.all.len())?;
        let (from, to) = (self.individualised(from, pair.0), self.individualised(to, pair.1));
        pairs.push(pair);
        let image = stacker::maybe_grow(64 << 10, 1 << 20, || self.complete(pairs, &from, &to, limits));
        pairs.pop();
        image
    }

    /// Tries the most likely map, and if that fails, each image of a vertex that still has a choice.
    fn complete(
        &mut self,
        pairs: &mut Pairs,
        from: &[u64],
        to: &[u64],
        limits: &Limits,
    ) -> Result<Option<Vec<Vertex>>, Stop> {
        let mut image: Vec<Vertex> = (0..from.len() as Vertex).collect();
        let mut paired = [vec![false; from.len()], vec![false; from.len()]];
        for &(vertex, its) in pairs.iter() {
            (image[vertex as usize], paired[0][vertex as usize], paired[1][its as usize]) = (its, true, true);
        }
        // A vertex that can stay where it is comes last in its cell on both sides, and so stays.
        let [sources, targets] = [(from, &paired[0]), (to, &paired[1])].map(|(colours, own)| {
            let stays = |at: usize| from[at] == to[at] && !paired[0][at] && !paired[1][at];
            let free = (0..from.len()).filter(|&at| !own[at]);
            let mut free: Vec<_> = free.map(|at| (colours[at], stays(at), at as Vertex)).collect();
            free.sort_unstable();
            free
        });
        if sources.iter().zip(&targets).any(|(source, target)| source.0 != target.0) {
            return Ok(None);
        }
        sources.iter().zip(&targets).for_each(|(source, target)| image[source.2 as usize] = target.2);
        if self.all.iter().all(|&vertex| self.keeps(&image, vertex)) {
            return Ok(Some(image));
        }
        let cells = sources.chunk_by(|a, b| a.0 == b.0).zip(targets.chunk_by(|a, b| a.0 == b.0));
        let open = cells.filter(|(cell, _)| cell.len() > 1);
        let Some((cell, images)) = open.min_by_key(|(cell, _)| (self.keeps(&image, cell[0].2), cell.len())) else {
            return Ok(None);
        };
        images
            .iter()
            .find_map(|its| self.try_pair(pairs, [from, to], (cell[0].2, its.2), limits).transpose())
            .transpose()
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Points above joints, each joint on two points: any multigraph, and often a regular one.
    fn graph(random: &mut ChaCha8Rng) -> (Dag, usize) {
        let (mut dag, points) = (Dag::default(), random.random_range(2..7));
        (0..points).for_each(|_| _ = dag.add_vertex(1 + u64::from(random.random_bool(0.1))));
        for _ in 0..random.random_range(0..3) {
            let mut partners: Vec<Vertex> = (0..points).collect();
            partners.shuffle(random);
            for (point, partner) in (0..).zip(partners).filter(|_| random.random_bool(0.95)) {
                let joint = dag.add_vertex(0);
                dag.arcs.extend([(point, joint), (partner, joint)]);
            }
        }
        dag.index();
        (dag, points as usize)
    }

    fn listed_automorphisms(dag: &Dag, points: usize) -> Vec<Vec<Vertex>> {
        let mut maps = vec![Vec::new()];
        for _ in 0..points {
            let extended = |map: &Vec<Vertex>| {
                let unused = (0..points as Vertex).filter(|image| !map.contains(image));
                unused.map(|image| [&map[..], &[image]].concat()).collect::<Vec<_>>()
            };
            maps = maps.iter().flat_map(extended).collect();
        }
        let picture = |map: &[Vertex]| {
            let ends = dag.arcs.chunks(2).map(|arcs| [map[arcs[0].0 as usize], map[arcs[1].0 as usize]]);
            let mut edges: Vec<_> = ends.map(|[a, b]| (a.min(b), a.max(b))).collect();
            edges.sort_unstable();
            (edges, map.iter().map(|&image| dag.colours[image as usize]).collect::<Vec<_>>())
        };
        let own = picture(&maps[0]);
        maps.into_iter().filter(|map| picture(map) == own).collect()
    }

    #[test]
    fn orbits_are_those_of_all_permutations_even_when_colours_collide() {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        for _ in 0..300 {
            let (dag, points) = graph(&mut random);
            let (mut maps, mut expected) = (listed_automorphisms(&dag, points), Vec::new());
            for point in 0..points {
                let orbit = std::collections::BTreeSet::from_iter(maps.iter().map(|map| map[point]));
                expected.extend((orbit.len() > 1).then(|| (point as Vertex, Vec::from_iter(orbit))));
                maps.retain(|map| map[point] == point as Vertex);
            }
            for mask in [u64::MAX, 0xf] {
                let mut orbits = Orbits { mask, ..Orbits::new(dag.clone()) };
                let mut chain = orbits.stabiliser_chain(0..points as Vertex, &Limits::default()).unwrap();
                chain.retain(|(_, orbit)| orbit.len() > 1);
                assert_eq!(chain, expected, "{mask} {:?}", dag.arcs);
            }
        }
    }

    #[test]
    fn an_interrupt_stops_only_a_long_search() {
        let limits = Limits::default();
        limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
        let chain = |vertices: Vertex| {
            let mut dag = Dag::default();
            (0..vertices).for_each(|_| _ = dag.add_vertex(1));
            dag.index();
            Orbits::new(dag).stabiliser_chain(0..vertices, &limits)
        };
        assert_eq!(chain(2), Ok(vec![(0, vec![0, 1])]));
        assert_eq!(chain(1_000), Err(Stop::Interrupt));
    }
}
