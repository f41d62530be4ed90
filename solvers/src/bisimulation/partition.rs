//! A partition of the states that can be refined in time proportional to the states that are looked at.

use std::collections::VecDeque;
use std::ops::Range;

/// The members of a block are adjacent. First come the *stale* ones, a successor of which has changed its block.
#[derive(Clone, Copy)]
struct Block {
    start: u32,
    stale_end: u32,
    end: u32,
}

pub(super) struct Partition {
    members: Vec<u32>,
    /// By state, its position among the members, and its block.
    positions: Vec<u32>,
    numbers: Vec<u32>,
    blocks: Vec<Block>,
    /// The blocks with a stale member. Taking the oldest lets the changes to a block add up.
    waiting: VecDeque<u32>,
}

impl Partition {
    /// A block for each colour, in which all states are stale. Without colours there is one block.
    pub fn new(states: usize, colours: &[u32]) -> Self {
        let colour = |state: &u32| colours.get(*state as usize);
        let mut members: Vec<u32> = (0..states as u32).collect();
        members.sort_by_key(colour);
        let (mut positions, mut numbers, mut blocks, mut end) = (vec![0; states], vec![0; states], Vec::new(), 0);
        for alike in members.chunk_by(|first, second| colour(first) == colour(second)) {
            let start = end;
            for &state in alike {
                (positions[state as usize], numbers[state as usize]) = (end, blocks.len() as u32);
                end += 1;
            }
            blocks.push(Block { start, stale_end: end, end });
        }
        Self { members, positions, numbers, waiting: (0..blocks.len() as u32).collect(), blocks }
    }

    pub fn members(&self) -> &[u32] {
        &self.members
    }

    /// By state, the number of its block.
    pub fn blocks(&self) -> &[u32] {
        &self.numbers
    }

    /// Makes a state stale, unless it is alone in its block.
    pub fn mark(&mut self, state: u32) {
        let (number, position) = (self.numbers[state as usize], self.positions[state as usize]);
        let block = &mut self.blocks[number as usize];
        if position < block.stale_end || block.end - block.start == 1 {
            return;
        } else if block.stale_end == block.start {
            self.waiting.push_back(number);
        }
        let other = std::mem::replace(&mut self.members[block.stale_end as usize], state);
        self.members[position as usize] = other;
        (self.positions[other as usize], self.positions[state as usize]) = (position, block.stale_end);
        block.stale_end += 1;
    }

    /// A block to split, the positions of its stale members, and one of the others.
    pub fn next_stale(&mut self) -> Option<(u32, Range<usize>, Option<u32>)> {
        let number = self.waiting.pop_front()?;
        let Block { start, stale_end, end } = self.blocks[number as usize];
        Some((number, start as usize..stale_end as usize, (stale_end < end).then(|| self.members[stale_end as usize])))
    }

    /// `pieces` has a number for each stale member, counting from 0, and the other members belong to piece 0. The largest
    /// piece stays in the block, and the states of the rest are added to `moved`.
    pub fn split(&mut self, number: u32, pieces: &[u32], moved: &mut Vec<u32>) {
        let Block { start, stale_end, end } = self.blocks[number as usize];
        let mut sizes = vec![0; pieces.iter().max().map_or(1, |&last| last as usize + 1)];
        pieces.iter().for_each(|&piece| sizes[piece as usize] += 1);
        // The pieces are laid out backwards, so that piece 0 ends next to the members that are not stale.
        let mut ends: Vec<u32> =
            sizes.iter().scan(stale_end, |end, size| Some(std::mem::replace(end, *end - size))).collect();
        let stale = self.members[start as usize..stale_end as usize].to_vec();
        for (state, &piece) in stale.into_iter().zip(pieces) {
            ends[piece as usize] -= 1;
            let position = ends[piece as usize];
            (self.members[position as usize], self.positions[state as usize]) = (state, position);
        }
        sizes[0] += end - stale_end;
        let largest = (0..sizes.len()).max_by_key(|&piece| sizes[piece]);
        for (piece, (start, size)) in ends.into_iter().zip(sizes).enumerate() {
            let block = Block { start, stale_end: start, end: start + size };
            if Some(piece) == largest {
                self.blocks[number as usize] = block;
                continue;
            }
            for &state in &self.members[start as usize..block.end as usize] {
                self.numbers[state as usize] = self.blocks.len() as u32;
                moved.push(state);
            }
            self.blocks.push(block);
        }
    }
}
