//! Numbers for atoms, so that equal ones are evaluated once.

use std::hash::{BuildHasher, Hash, Hasher};

use hashbrown::{DefaultHashBuilder, HashMap};

use crate::system::Atom;
use bigraphs::language::Predicate;

#[derive(Default)]
pub(super) struct Atoms {
    /// By `logic::Atom`.
    pub list: Vec<Atom>,
    /// Positions in the list, by digest.
    alike: HashMap<u64, Vec<usize>>,
    hasher: DefaultHashBuilder,
}

impl Atoms {
    /// The number of an atom, which is added if it is new.
    pub fn intern(&mut self, atom: &Atom) -> logic::Atom {
        let digest = self.digest(atom);
        let alike = self.alike.entry(digest).or_default();
        logic::Atom(alike.iter().copied().find(|&position| self.list[position] == *atom).unwrap_or_else(|| {
            alike.push(self.list.len());
            self.list.push(atom.clone());
            self.list.len() - 1
        }))
    }

    /// Enough to tell apart the members of a family of patterns, of which a sweep may name very many.
    fn digest(&self, atom: &Atom) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        match atom {
            Atom::Imported(label) | Atom::Variable(label) => label.hash(&mut hasher),
            Atom::Predicate(Predicate::Pattern(pattern)) => {
                pattern.nodes.iter().for_each(|node| (node.control, &node.args).hash(&mut hasher));
            }
            Atom::Predicate(Predicate::Spatial(_)) => {}
        }
        hasher.finish()
    }
}
