//! A store of formulas in which equal subformulas are kept once (hash consing).

use std::ops::Index;

use base::Real;
use hashbrown::{HashMap, HashSet};

use super::node::Node;
use crate::node::{Atom, Filter, Id, SimplePath, Sort};

#[derive(Clone, Debug)]
struct Entry {
    node: Node,
    number: Option<Real>,
    sort: Sort,
    depth: usize,
    operator_depth: usize,
}

/// Formulas that share their common parts. Index it by an [`Id`] to get a [`Node`].
#[derive(Clone, Debug, Default)]
pub struct Formulas {
    entries: Vec<Entry>,
    /// The ids of all nodes but the numbers.
    ids: HashMap<Node, Id>,
    /// The ids of the numbers. Different numbers can have the same bounds, and so the same node.
    numbers: HashMap<Node, Vec<Id>>,
}

impl Index<Id> for Formulas {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.entry(id).node
    }
}

impl Formulas {
    fn entry(&self, id: Id) -> &Entry {
        &self.entries[id.0 as usize]
    }

    /// All of them, in the order of their ids.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.entries.iter().map(|entry| &entry.node)
    }

    /// What a formula stands for.
    pub fn sort(&self, id: Id) -> Sort {
        self.entry(id).sort
    }

    pub(crate) fn depth(&self, id: Id) -> usize {
        self.entry(id).depth
    }

    /// How deeply `P`, `R`, `S`, `A`, `E` and `filter` nest in a formula. At 0, a state alone settles its value.
    pub fn operator_depth(&self, id: Id) -> usize {
        self.entry(id).operator_depth
    }

    /// The value of a [`Node::Number`], with all its digits.
    pub fn number(&self, id: Id) -> Option<&Real> {
        self.entry(id).number.as_ref()
    }

    pub(crate) fn add_number(&mut self, number: Real) -> Id {
        let node = Node::Number((&number).into());
        let mut alike = self.numbers.get(&node).into_iter().flatten();
        if let Some(&id) = alike.find(|&&id| self.number(id).is_some_and(|other| other.is_identical(&number))) {
            return id;
        }
        let id = self.push(node.clone(), Some(number));
        self.numbers.entry(node).or_default().push(id);
        id
    }

    /// Adds any node but a [`Node::Number`], unless it is there already.
    pub(crate) fn add(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let id = self.push(node.clone(), None);
        self.ids.insert(node, id);
        id
    }

    fn push(&mut self, node: Node, number: Option<Real>) -> Id {
        let operands = node.operands();
        let greatest = |of: fn(&Entry) -> usize| operands.iter().map(|&id| of(self.entry(id))).max().unwrap_or(0);
        let is_operator = matches!(node, Node::Exists(_) | Node::Measure(..) | Node::Query(..) | Node::Filter(..));
        let levels = match node {
            Node::Compare(..) => 3,
            _ if is_operator => 10,
            _ => 1,
        };
        let entry = Entry {
            sort: self.sort_of(&node, &operands),
            depth: greatest(|entry| entry.depth) + levels,
            operator_depth: greatest(|entry| entry.operator_depth) + usize::from(is_operator),
            node,
            number,
        };
        self.entries.push(entry);
        Id(self.entries.len() as u32 - 1)
    }

    fn sort_of(&self, node: &Node, operands: &[Id]) -> Sort {
        match node {
            Node::Next(_) | Node::Until(..) | Node::Budgeted(_) => Sort::Path,
            Node::Not(_) | Node::And(_) | Node::Or(_) if operands.iter().any(|&id| self.sort(id) == Sort::Path) => {
                Sort::Path
            }
            Node::Not(_) | Node::And(_) | Node::Or(_) | Node::Compare(..) | Node::Exists(_) => Sort::Truth,
            Node::Truth(_) | Node::Holds(_) | Node::Initial | Node::Deadlock | Node::States(_) => Sort::Truth,
            Node::Number(_) | Node::Count(_) | Node::StateNumber | Node::Measure(..) => Sort::Number,
            Node::Choose(..) | Node::Apply(..) | Node::Floor(_) | Node::Aggregate(_) => Sort::Number,
            Node::Query(_, query) => query.sort(),
            Node::Rewards(..) => Sort::Rewards,
            Node::Range(..) => Sort::Range,
            Node::Filter(filter, property, _) => match filter {
                Filter::Min | Filter::Max | Filter::Count | Filter::Sum | Filter::Average => Sort::Number,
                Filter::ForAll | Filter::Exists | Filter::ArgMin | Filter::ArgMax => Sort::Truth,
                Filter::First | Filter::State | Filter::Print | Filter::PrintAll => self.sort(*property),
            },
        }
    }

    /// The formulas and all their parts, once each, with operands first.
    pub fn parts(&self, roots: &[Id]) -> Vec<Id> {
        self.parts_within(roots, |_| true)
    }

    /// The outermost state formulas in a path formula.
    pub fn state_parts(&self, path: Id) -> Vec<Id> {
        let is_path = |id| self.sort(id) == Sort::Path;
        self.parts_within(&[path], is_path).into_iter().filter(|&id| !is_path(id)).collect()
    }

    /// As [`parts`](Self::parts), but it looks inside only the formulas that `enter` accepts.
    pub fn parts_within(&self, roots: &[Id], enter: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut seen: HashSet<Id> = roots.iter().copied().collect();
        let mut open = roots.to_vec();
        while let Some(id) = open.pop() {
            if enter(id) {
                open.extend(self[id].operands().into_iter().filter(|&operand| seen.insert(operand)));
            }
        }
        let mut parts: Vec<Id> = seen.into_iter().collect();
        parts.sort_unstable();
        parts
    }

    /// Copies formulas from another store, renumbering their atoms, and gives their places here.
    pub fn import(&mut self, other: &Formulas, roots: &[Id], mut rename: impl FnMut(Atom) -> Atom) -> Vec<Id> {
        let mut copies: HashMap<Id, Id> = HashMap::new();
        for id in other.parts(roots) {
            let mut node = other[id].clone();
            node.for_each_operand(|operand| *operand = copies[operand]);
            if let Node::Holds(atom) | Node::Count(atom) | Node::Aggregate(atom) = &mut node {
                *atom = rename(*atom);
            }
            let copy = match other.number(id) {
                Some(number) => self.add_number(number.clone()),
                None => self.add(node),
            };
            copies.insert(id, copy);
        }
        roots.iter().map(|root| copies[root]).collect()
    }

    /// A path as a simple one, with whether that is negated. `None` if it needs an automaton.
    pub fn simple_path(&self, path: Id) -> Option<(SimplePath, bool)> {
        let is_state = |id| self.sort(id) == Sort::Truth;
        match self[path] {
            _ if is_state(path) => Some((SimplePath::Now(path), false)),
            Node::Not(inner) => self.simple_path(inner).map(|(simple, negated)| (simple, !negated)),
            Node::Next(target) if is_state(target) => Some((SimplePath::Next(target), false)),
            Node::Until(stay, target, window) if is_state(stay) && is_state(target) => {
                Some((SimplePath::Until(stay, target, window), false))
            }
            _ => None,
        }
    }
}
