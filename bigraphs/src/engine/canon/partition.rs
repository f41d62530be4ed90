//! A union-find structure.

/// A partition of `0..len` that only grows coarser.
#[derive(Clone, Debug)]
pub struct Partition(Vec<u32>);

impl Partition {
    pub fn discrete(len: usize) -> Self {
        Self((0..len as u32).collect())
    }

    /// The least member of the part.
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn join(&mut self, one: u32, other: u32) {
        let (one, other) = (self.find(one), self.find(other));
        self.0[one.max(other) as usize] = one.min(other);
    }
}
