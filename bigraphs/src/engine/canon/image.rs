//! The least images of a few coloured vertices under the automorphisms of a large graph.
//!
//! The cost depends on the number of these vertices and on how deeply the blocks nest, not on the size of the graph.

use std::ops::Range;

use smallvec::SmallVec;

use super::blocks::{Block, Blocks};
use super::graph::Vertex;
use super::group::Group;
use super::hash::combine;

/// A vertex to be mapped.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub vertex: Vertex,
    pub colour: u64,
    /// Whether the caller knows more of it than its colour, so that it matters which of two alike goes where. Points of
    /// one colour agree in this.
    pub is_linked: bool,
}

/// A point on its way.
#[derive(Clone, Copy, Debug)]
struct Placed {
    /// Within the block that is being looked at.
    position: u32,
    /// Which of the caller's points it is.
    index: u32,
    colour: u64,
    is_linked: bool,
}

/// Counts through all ways to make a series of choices, where each may depend on those before it.
#[derive(Default)]
struct Choices {
    /// For each choice so far, the option taken and the number of options.
    made: Vec<(usize, usize)>,
    next: usize,
}

impl Choices {
    fn choose(&mut self, options: usize) -> usize {
        if options < 2 {
            return 0;
        }
        if self.next == self.made.len() {
            self.made.push((0, options));
        }
        self.next += 1;
        // A search that has used up its allowance sees fewer options than it did before.
        self.made[self.next - 1].0.min(options - 1)
    }

    /// Starts the next series, unless that was the last.
    fn advance(&mut self) -> bool {
        self.next = 0;
        while let Some((taken, options)) = self.made.pop() {
            if taken + 1 < options {
                self.made.push((taken + 1, options));
                return true;
            }
        }
        false
    }
}

/// The buffers for finding least images.
#[derive(Default)]
pub struct Images {
    /// A stack of lists of points, and one of lists of positions.
    placed: Vec<Placed>,
    rows: Vec<u32>,
    choices: Choices,
    /// While it is set, an image is only tried, and every tie goes to the first option.
    is_trial: bool,
    /// How many more points may be placed.
    allowance: isize,
    found: Vec<Vertex>,
}

impl Images {
    /// The images of the points, list after list, under some automorphisms. As coloured sets they are all equal, and the
    /// same for any image of the points. So is the set of the lists, as far as the linked points go.
    ///
    /// There must be a point, and no vertex twice. It gives up once it has placed more points than are allowed.
    pub fn least(&mut self, blocks: &Blocks, points: &[Point], allowance: usize) -> Option<&[Vertex]> {
        self.found.clear();
        self.choices.made.clear();
        (self.allowance, self.choices.next) = (allowance as isize, 0);
        loop {
            self.placed.clear();
            self.placed.extend(points.iter().zip(0..).map(|(&Point { vertex, colour, is_linked }, index)| Placed {
                position: blocks.positions[vertex as usize],
                index,
                colour,
                is_linked,
            }));
            self.place(&blocks.whole, 0..points.len());
            if self.allowance < 0 {
                return None;
            }
            let start = self.found.len();
            self.found.resize(start + points.len(), 0);
            self.placed
                .iter()
                .for_each(|it| self.found[start + it.index as usize] = blocks.layout[it.position as usize]);
            if !self.choices.advance() {
                return Some(&self.found);
            }
        }
    }

    /// Moves some of `placed` to their least image within a block. It may reorder them.
    fn place(&mut self, block: &Block, points: Range<usize>) {
        if let Some(group) = &block.group {
            self.turn(block, group, points.clone());
        }
        self.gather(block, points);
    }

    /// Maps the points by that automorphism of the group after which gathering them gives the least hash.
    fn turn(&mut self, block: &Block, group: &Group, points: Range<usize>) {
        let (start, len, was_trial) = (self.rows.len(), points.len(), std::mem::replace(&mut self.is_trial, true));
        let has_links = self.placed[points.clone()].iter().any(|point| point.is_linked);
        // The rows from `start` to `tied` are the best so far.
        let (mut least, mut tied) = (u64::MAX, start);
        for anchor in anchors(group, &mut self.placed[points.clone()]) {
            if self.allowance < 0 && tied > start {
                break;
            }
            self.rows.truncate(tied);
            group.images(anchor, self.placed[points.clone()].iter().map(|point| point.position), &mut self.rows);
            for row in (tied..self.rows.len()).step_by(len) {
                let hash = self.try_row(block, points.clone(), row);
                if hash < least {
                    (least, tied) = (hash, start);
                }
                let is_new = || !self.rows[start..tied].chunks(len).any(|known| *known == self.rows[row..row + len]);
                if hash == least && (tied == start || (has_links && !was_trial && is_new())) {
                    self.rows.copy_within(row..row + len, tied);
                    tied += len;
                }
            }
        }
        self.is_trial = was_trial;
        let row = start + len * self.choices.choose((tied - start) / len);
        self.placed[points].iter_mut().zip(&self.rows[row..]).for_each(|(point, &position)| point.position = position);
        self.rows.truncate(start);
    }

    /// The hash that the points have once they are put in the positions of a row and gathered.
    fn try_row(&mut self, block: &Block, points: Range<usize>, row: usize) -> u64 {
        let start = self.placed.len();
        self.placed.extend_from_within(points);
        self.placed[start..].iter_mut().zip(&self.rows[row..]).for_each(|(point, &position)| point.position = position);
        self.gather(block, start..self.placed.len());
        let hash = hash(&self.placed[start..]);
        self.placed.truncate(start);
        hash
    }

    /// In each family, places the points within their blocks, and makes those blocks the first, in the order of hashes.
    fn gather(&mut self, block: &Block, points: Range<usize>) {
        self.allowance -= points.len() as isize;
        if block.families.is_empty() {
            return;
        }
        self.placed[points.clone()].sort_unstable_by_key(|point| point.position);
        let mut next = points.start;
        while next < points.end {
            let later = block.families.partition_point(|family| family.start <= self.placed[next].position);
            let Some(family) = block.families[..later].last() else {
                next += 1;
                continue;
            };
            let (size, end) = (family.block.size, block.families.get(later).map_or(block.size, |family| family.start));
            let mut copies: SmallVec<[(u64, Range<usize>); 4]> = SmallVec::new();
            while let Some(first) = self.placed[next..points.end].first().filter(|point| point.position < end) {
                let start = first.position - (first.position - family.start) % size;
                let inside = self.placed[next..points.end].iter().take_while(|point| point.position < start + size);
                let inside = next..next + inside.count();
                self.placed[inside.clone()].iter_mut().for_each(|point| point.position -= start);
                self.place(&family.block, inside.clone());
                next = inside.end;
                copies.push((hash(&self.placed[inside.clone()]), inside));
            }
            copies.sort_unstable_by_key(|copy| (copy.0, copy.1.start));
            for alike in copies.chunk_by_mut(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1 && !self.is_trial) {
                if self.placed[alike[0].1.clone()].iter().any(|point| point.is_linked) {
                    (0..alike.len()).for_each(|at| alike.swap(at, at + self.choices.choose(alike.len() - at)));
                }
            }
            for ((_, inside), copy) in copies.into_iter().zip(0..) {
                self.placed[inside].iter_mut().for_each(|point| point.position += family.start + copy * size);
            }
        }
    }
}

fn hash(points: &[Placed]) -> u64 {
    points.iter().fold(0, |sum, point| sum.wrapping_add(combine(point.colour, point.position.into())))
}

/// The anchors of the points of one colour, which is that with the fewest. It sorts the points by colour.
fn anchors(group: &Group, points: &mut [Placed]) -> SmallVec<[Vertex; 8]> {
    points.sort_unstable_by_key(|point| (point.colour, point.index));
    let count = |alike: &&[Placed]| alike.iter().map(|point| group.anchors(point.position).len()).sum::<usize>();
    let rarest = points.chunk_by(|a, b| a.colour == b.colour).min_by_key(count).unwrap_or_default();
    let mut anchors: SmallVec<[Vertex; 8]> = rarest.iter().flat_map(|point| group.anchors(point.position)).collect();
    anchors.sort_unstable();
    anchors.dedup();
    anchors
}
