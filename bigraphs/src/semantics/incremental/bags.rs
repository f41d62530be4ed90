//! Numbered members in numbered bags, with a draw from any bag in proportion to their weights.

use rand::Rng;
use smallvec::SmallVec;

use super::sum_tree::SumTree;

const NONE: u32 = u32::MAX;

/// A member is in at most one bag, and only while its weight is above zero.
pub(super) struct Bags {
    bags: Vec<Bag>,
    /// By member, where it stands in its bag.
    positions: Vec<u32>,
    /// If all members weigh the same, this is their weight, and no bag needs a tree.
    unit: Option<f64>,
    /// The changes since the checkpoint, if there is one.
    journal: Option<Vec<Change>>,
}

#[derive(Default)]
struct Bag {
    members: SmallVec<[u32; 4]>,
    /// By position.
    weights: SumTree,
}

/// A member, with the position and weight that it had.
struct Change {
    bag: u32,
    member: u32,
    position: u32,
    weight: f64,
}

impl Bags {
    /// With `is_uniform`, all weights above zero must be the same.
    pub fn new(is_uniform: bool) -> Self {
        Self { bags: Vec::new(), positions: Vec::new(), unit: is_uniform.then_some(0.0), journal: None }
    }

    /// The sum, over the sets of so many members of a bag, of the products of their weights. Only uniform bags can give
    /// more than one.
    #[inline]
    pub fn total(&self, bag: u32, drawn: usize) -> f64 {
        let Some(bag) = self.bags.get(bag as usize) else { return 0.0 };
        match (self.unit, bag.members.len()) {
            (None, _) => bag.weights.total(),
            (Some(unit), len) if drawn == 1 => unit * len as f64,
            (Some(_), len) if len < drawn => 0.0,
            (Some(unit), len) => {
                let sets = (0..drawn.min(len - drawn)).fold(1.0, |sets, at| sets * (len - at) as f64 / (at + 1) as f64);
                sets * unit.powi(drawn as i32)
            }
        }
    }

    /// The bag must have a member.
    #[inline]
    pub fn draw(&self, bag: u32, random: &mut impl Rng) -> u32 {
        let Bag { members, weights } = &self.bags[bag as usize];
        match members.len() as u32 {
            1 => members[0],
            len if self.unit.is_some() => members[random.random_range(0..len) as usize],
            _ => members[weights.find(random.random::<f64>() * weights.total()).0],
        }
    }

    /// Puts a member into a bag or gives it another weight there. The weight zero takes it out.
    #[inline]
    pub fn set(&mut self, bag: u32, member: u32, weight: f64) {
        if self.positions.len() <= member as usize || self.bags.len() <= bag as usize {
            self.make_room(bag, member);
        }
        let (position, own) = (self.positions[member as usize], &mut self.bags[bag as usize]);
        if let Some(journal) = &mut self.journal {
            let weight = if position == NONE { 0.0 } else { own.weights.get(position as usize) };
            journal.push(Change { bag, member, position, weight });
        }
        match (position, weight > 0.0) {
            (NONE, false) => {}
            (NONE, true) => {
                self.unit = self.unit.map(|_| weight);
                self.push(bag, member, weight);
            }
            (_, false) => self.remove(bag, member),
            (_, true) if self.unit.is_some() => {}
            (_, true) => own.weights.set(position as usize, weight),
        }
    }

    /// Allows [`Self::rewind`] to this moment, or with `false` drops the checkpoint.
    pub fn checkpoint(&mut self, is_wanted: bool) {
        self.journal = is_wanted.then(Vec::new);
    }

    /// Goes back to the checkpoint, down to the order of the members.
    pub fn rewind(&mut self) {
        while let Some(Change { bag, member, position, weight }) = self.journal.as_mut().and_then(Vec::pop) {
            match (position, self.positions[member as usize]) {
                (NONE, NONE) => {}
                (NONE, _) => self.remove(bag, member),
                (_, NONE) => {
                    let own = &self.bags[bag as usize];
                    let there = own.members.get(position as usize).map(|&it| (it, own.weights.get(position as usize)));
                    let (last, its_weight) = there.unwrap_or((member, weight));
                    self.push(bag, last, its_weight);
                    self.place(bag, position, member, weight);
                }
                _ => self.place(bag, position, member, weight),
            }
        }
    }

    #[cold]
    fn make_room(&mut self, bag: u32, member: u32) {
        self.positions.resize(self.positions.len().max(member as usize + 1), NONE);
        self.bags.resize_with(self.bags.len().max(bag as usize + 1), Bag::default);
    }

    #[inline]
    fn push(&mut self, bag: u32, member: u32, weight: f64) {
        let members = &mut self.bags[bag as usize].members;
        let position = members.len() as u32;
        members.push(member);
        self.place(bag, position, member, weight);
    }

    /// The last member takes its position.
    #[inline]
    fn remove(&mut self, bag: u32, member: u32) {
        let (position, own) = (self.positions[member as usize], &mut self.bags[bag as usize]);
        let Some(last) = own.members.pop() else { return };
        let weight = own.weights.get(own.members.len());
        if self.unit.is_none() {
            own.weights.set(own.members.len(), 0.0);
        }
        if last != member {
            self.place(bag, position, last, weight);
        }
        self.positions[member as usize] = NONE;
    }

    #[inline]
    fn place(&mut self, bag: u32, position: u32, member: u32, weight: f64) {
        let own = &mut self.bags[bag as usize];
        (own.members[position as usize], self.positions[member as usize]) = (member, position);
        if self.unit.is_none() {
            own.weights.set(position as usize, weight);
        }
    }
}
