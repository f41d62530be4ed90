//! Strongly connected components, by Pearce's variant of Tarjan's algorithm, without recursion.

use std::ops::Range;

/// Components in an order where each comes after all that it can reach.
#[derive(Default)]
pub(crate) struct Components {
    /// Within a component, in the order in which the search left them, so that most steps lead backwards.
    states: Vec<u32>,
    ends: Vec<u32>,
}

impl Components {
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u32] {
        &self.states[self.span(index)]
    }

    pub fn get_mut(&mut self, index: usize) -> &mut [u32] {
        let span = self.span(index);
        &mut self.states[span]
    }

    #[inline]
    fn span(&self, index: usize) -> Range<usize> {
        index.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[index] as usize
    }
}

const UNSEEN: u32 = 0;
const CLOSED: u32 = u32::MAX;

/// Scratch space, so that a search costs only what it visits.
pub(crate) struct Tarjan {
    /// Between searches every state is closed.
    rank: Vec<u32>,
}

impl Tarjan {
    pub fn new(states: usize) -> Tarjan {
        Tarjan { rank: vec![CLOSED; states] }
    }

    /// The components of the graph on `states` that can be reached from `roots`. Other states are ignored.
    ///
    /// It is fastest if most roots come after their successors.
    pub fn search<I: Iterator<Item = u32>>(
        &mut self,
        states: impl Iterator<Item = usize> + Clone,
        roots: impl Iterator<Item = usize>,
        successors: impl Fn(usize) -> I,
    ) -> Components {
        let rank = &mut self.rank[..];
        states.clone().for_each(|state| rank[state] = UNSEEN);
        let mut found = Components::default();
        let (mut path, mut waiting, mut count) = (Vec::new(), Vec::<u32>::new(), 0);
        for root in roots {
            if rank[root] != UNSEEN {
                continue;
            }
            if successors(root).all(|next| next as usize == root || rank[next as usize] == CLOSED) {
                rank[root] = CLOSED;
                found.states.push(root as u32);
                found.ends.push(found.states.len() as u32);
                continue;
            }
            count += 1;
            rank[root] = count;
            path.push((root as u32, count, successors(root)));
            while let Some((state, own, rest)) = path.last_mut() {
                let (state, own) = (*state as usize, *own);
                let mut lowest = rank[state];
                let unseen = rest.find(|&next| {
                    let other = rank[next as usize];
                    lowest = if other == UNSEEN { lowest } else { lowest.min(other) };
                    other == UNSEEN
                });
                rank[state] = lowest;
                if let Some(next) = unseen {
                    count += 1;
                    rank[next as usize] = count;
                    path.push((next, count, successors(next as usize)));
                    continue;
                }
                path.pop();
                waiting.push(state as u32);
                if lowest == own {
                    let size = waiting.iter().rev().take_while(|&&other| rank[other as usize] >= own).count();
                    for member in waiting.drain(waiting.len() - size..) {
                        rank[member as usize] = CLOSED;
                        found.states.push(member);
                    }
                    found.ends.push(found.states.len() as u32);
                } else if let Some(&(parent, ..)) = path.last() {
                    rank[parent as usize] = rank[parent as usize].min(lowest);
                }
            }
        }
        states.for_each(|state| rank[state] = CLOSED);
        found
    }
}
