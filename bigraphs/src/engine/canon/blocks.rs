//! The automorphism group of a graph, taken apart so that it can be used without a search.
//!
//! A *block* is a graph with a [`Group`] that moves its core, or without one. Once the core is held still, some vertices
//! cannot move, and the rest falls into smaller blocks, of which the equal ones can be exchanged freely. So a ring is one
//! block with a group, a tree is blocks within blocks without any, and two equal grids are two blocks with groups.
//!
//! The vertices are laid out in a row in which each block takes a range, and equal blocks are in the same order.

use super::cells::Cells;
use super::components::{Components, is_rigid, isolate, outline};
use super::graph::{ABSENT, Graph, Vertex};
use super::group::{Group, Stabiliser};
use super::partition::Partition;
use super::search::{Labelling, exchange};

/// Each level of groups costs a search of its block, and multiplies the images that must be compared.
const MOST_NESTED_GROUPS: usize = 4;

#[derive(Clone, Debug, Default)]
pub(super) struct Block {
    pub size: u32,
    pub group: Option<Box<Group>>,
    /// In the order of their positions, which follow those of the vertices that cannot move.
    pub families: Vec<Family>,
}

/// Equal blocks, one after the other.
#[derive(Clone, Debug)]
pub(super) struct Family {
    /// The position of the first within the block around them.
    pub start: u32,
    pub block: Block,
}

/// The automorphisms of a graph that keep an equitable partition.
#[derive(Clone, Debug)]
pub struct Blocks {
    pub(super) whole: Block,
    /// By position, the vertex.
    pub(super) layout: Vec<Vertex>,
    /// By vertex.
    pub(super) positions: Vec<u32>,
}

impl Blocks {
    /// If a part of the graph has a group that is too large, as a clique has, it gives the vertices of that part.
    pub fn new(graph: &Graph, cells: &Cells) -> Result<Self, Vec<Vertex>> {
        let (whole, layout) = without_group(graph, cells, Vec::new(), 0)?;
        let mut positions = vec![0; layout.len()];
        layout.iter().zip(0..).for_each(|(&vertex, position)| positions[vertex as usize] = position);
        Ok(Self { whole, layout, positions })
    }
}

/// A block with its layout, or else the vertices of the components that have too large a group.
type Built = Result<(Block, Vec<Vertex>), Vec<Vertex>>;

/// The block of a connected graph, inside so many groups.
fn connected(graph: &Graph, mut cells: Cells, groups: usize) -> Built {
    if cells.order().iter().any(|&vertex| cells.is_alone(vertex)) {
        return without_group(graph, &cells, Vec::new(), groups);
    }
    if groups == MOST_NESTED_GROUPS {
        return Err(Vec::new());
    }
    let Labelling { generators, .. } = Labelling::new(graph, cells.clone());
    let (mut orbits, mut sizes) = (Partition::discrete(graph.vertices()), vec![0; graph.vertices()]);
    generators.iter().flatten().for_each(|&(from, to)| orbits.join(from, to));
    let orbit_of = Vec::from_iter((0..graph.vertices() as Vertex).map(|vertex| orbits.find(vertex)));
    orbit_of.iter().for_each(|&orbit| sizes[orbit as usize] += 1);
    let smallest = orbit_of.iter().copied().min_by_key(|&orbit| sizes[orbit as usize]).unwrap_or(0);
    let is_fixed = |vertex: Vertex| sizes[orbit_of[vertex as usize] as usize] == 1;
    let core =
        (0..graph.vertices() as Vertex).filter(|&vertex| orbit_of[vertex as usize] == smallest || is_fixed(vertex));
    let (core, mut stabiliser) = (Vec::from_iter(core), None);
    if !is_fixed(smallest) {
        cells.individualise(core[0]);
        cells.refine(graph, |_| true);
        stabiliser =
            Some(Stabiliser::new(&core, Labelling::new(graph, cells.clone()).generators).ok_or_else(Vec::new)?);
    }
    core.iter().for_each(|&vertex| cells.individualise(vertex));
    cells.refine(graph, |_| true);
    let size = core.len();
    let (mut block, layout) = without_group(graph, &cells, core, groups + 1)?;
    block.group = stabiliser.map(|stabiliser| Box::new(Group::new(graph, &layout, size, &generators, stabiliser)));
    Ok((block, layout))
}

/// The block in which every vertex that is alone in its cell stays. Those of the sorted `core` come first.
fn without_group(graph: &Graph, cells: &Cells, core: Vec<Vertex>, groups: usize) -> Built {
    let others = cells.order().iter().filter(|&vertex| cells.is_alone(*vertex) && core.binary_search(vertex).is_err());
    let mut layout = Vec::from_iter(core.iter().chain(others).copied());
    let (mut table, mut families, mut refused) = (vec![ABSENT; graph.vertices()], Vec::new(), Vec::new());
    let mut components = Components::new(graph, cells, &mut table);
    for members in classes(graph, cells, &mut components, &mut table) {
        let first = components.get(members[0]);
        let built = if is_rigid(first, cells) {
            Ok((Block { size: first.len() as u32, ..Block::default() }, (0..first.len() as Vertex).collect()))
        } else {
            let (graph, cells) = isolate(first, graph, cells, &mut table);
            connected(&graph, cells, groups)
        };
        let copies = members.iter().map(|&member| components.get(member));
        match built {
            Ok((block, own)) => {
                families.push(Family { start: layout.len() as u32, block });
                copies.for_each(|copy| layout.extend(own.iter().map(|&at| copy[at as usize])));
            }
            Err(_) => refused.extend(copies.flatten()),
        }
    }
    if refused.is_empty() {
        Ok((Block { size: layout.len() as u32, group: None, families }, layout))
    } else {
        Err(refused)
    }
}

/// The classes of equal components. The members of a class are put in the same order.
fn classes(graph: &Graph, cells: &Cells, components: &mut Components, table: &mut [u32]) -> Vec<Vec<usize>> {
    let mut sorted =
        Vec::from_iter((0..components.len()).map(|index| (outline(components.get(index), cells), 0, index)));
    sorted.sort_unstable();
    let rivals = sorted.chunk_by_mut(|a, b| a.0 == b.0).filter(|rivals| rivals.len() > 1);
    for (_, certificate, index) in rivals.flatten() {
        let component = components.get_mut(*index);
        if !is_rigid(component, cells) {
            let (graph, cells) = isolate(component, graph, cells, table);
            let labelling = Labelling::without_generators(&graph, cells);
            let ordered = Vec::from_iter(labelling.order.iter().map(|&at| component[at as usize]));
            component.copy_from_slice(&ordered);
            *certificate = labelling.certificate;
        }
    }
    sorted.sort_unstable();
    let mut classes: Vec<Vec<usize>> = Vec::new();
    for (at, &(outline, certificate, index)) in sorted.iter().enumerate() {
        let is_like_previous = sorted[..at].last().is_some_and(|previous| {
            (previous.0, previous.1) == (outline, certificate)
                && exchange([previous.2, index].map(|index| components.get(index)), graph, cells, table).is_some()
        });
        match classes.last_mut().filter(|_| is_like_previous) {
            Some(class) => class.push(index),
            None => classes.push(vec![index]),
        }
    }
    classes
}
