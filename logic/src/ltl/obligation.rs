//! What the rest of a path must satisfy, and how a letter changes that.

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use super::term::{Mode, Term, TermId, Terms, TooLarge};

/// A formula in disjunctive normal form: alternatives, each a sorted conjunction of terms. None implies another, so
/// that equivalent formulas mostly have the same form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Obligation(Vec<Vec<TermId>>);

type Limited = Result<Obligation, TooLarge>;

impl Obligation {
    pub fn constant(truth: bool) -> Self {
        Self(if truth { vec![Vec::new()] } else { Vec::new() })
    }

    /// The obligation to satisfy one term. Even a constant term is judged only when the next letter is read.
    pub fn of(term: TermId) -> Self {
        Self(vec![vec![term]])
    }

    pub fn is_met(&self) -> bool {
        self.0.first().is_some_and(Vec::is_empty)
    }

    pub fn is_broken(&self) -> bool {
        self.0.is_empty()
    }

    pub fn terms(&self) -> Vec<TermId> {
        self.0.concat()
    }

    pub fn and(&self, other: &Self, terms: &Terms) -> Limited {
        let longest = |of: &Self| of.0.iter().map(Vec::len).max().unwrap_or(0);
        let (count, length) = (self.0.len() * other.0.len(), longest(self) + longest(other));
        // The effort is counted in advance, so that a product too large to compare is never built.
        terms.spend(count.saturating_mul(count + length * length))?;
        let pairs = self.0.iter().flat_map(|a| other.0.iter().map(move |b| conjunction([&a[..], b].concat(), terms)));
        Self::minimal(pairs.collect(), terms)
    }

    fn or(&self, other: &Self, terms: &Terms) -> Limited {
        Self::minimal([&self.0[..], &other.0].concat(), terms)
    }

    fn minimal(mut alternatives: Vec<Vec<TermId>>, terms: &Terms) -> Limited {
        alternatives.sort_unstable();
        alternatives.dedup();
        terms.spend(alternatives.len().saturating_mul(alternatives.iter().map(Vec::len).sum()))?;
        let implies = |a: &[TermId], b: &[TermId]| {
            a.len() >= b.len() && b.iter().all(|&weak| a.iter().any(|&strong| terms.implies(strong, weak)))
        };
        let needed = |&a: &&Vec<TermId>| !alternatives.iter().any(|b| !std::ptr::eq(a, b) && implies(a, b));
        Ok(Self(alternatives.iter().filter(needed).cloned().collect()))
    }

    /// Replaces each term by another, and drops constants.
    pub fn substitute(&self, new: &HashMap<TermId, TermId>, terms: &Terms) -> Limited {
        let possible = self.0.iter().filter(|all| all.iter().all(|id| terms[new[id]] != Term::Constant(false)));
        let replace = |all: &Vec<TermId>| {
            conjunction(all.iter().map(|id| new[id]).filter(|&id| terms[id] != Term::Constant(true)).collect(), terms)
        };
        Self::minimal(possible.map(replace).collect(), terms)
    }

    /// The conjunction of what remains of some terms.
    fn all(ids: &[TermId], remains: &HashMap<TermId, Self>, terms: &Terms) -> Limited {
        let (plain, branching): (Vec<&Self>, Vec<&Self>) =
            ids.iter().map(|id| &remains[id]).partition(|part| part.0.len() == 1);
        let common: Vec<TermId> = plain.iter().flat_map(|part| &part.0[0]).copied().collect();
        terms.spend(common.len() * common.len())?;
        branching.iter().try_fold(Self(vec![conjunction(common, terms)]), |sum, part| sum.and(part, terms))
    }

    /// What remains after a state whose true literals are `letter`.
    pub fn after(&self, letter: &FixedBitSet, terms: &mut Terms) -> Limited {
        let mut remains = HashMap::new();
        for id in terms.parts(self.terms()) {
            let remainder =
                if terms.ignores_prefixes(id) { Self::of(id) } else { term_after(id, letter, &remains, terms)? };
            remains.insert(id, remainder);
        }
        let mut alternatives = Vec::new();
        for all in &self.0 {
            alternatives.extend(Self::all(all, &remains, terms)?.0);
        }
        Self::minimal(alternatives, terms)
    }
}

fn conjunction(mut all: Vec<TermId>, terms: &Terms) -> Vec<TermId> {
    all.sort_unstable();
    all.dedup();
    all.iter().copied().filter(|&weak| !all.iter().any(|&other| other != weak && terms.implies(other, weak))).collect()
}

/// `remains` has what remains of the term's operands.
fn term_after(id: TermId, letter: &FixedBitSet, remains: &HashMap<TermId, Obligation>, terms: &mut Terms) -> Limited {
    let (mode, left, right, later) = match terms[id] {
        Term::Constant(truth) => return Ok(Obligation::constant(truth)),
        Term::Literal(position) => return Ok(Obligation::constant(letter.contains(position))),
        Term::And(ref all) => return Obligation::all(all, remains, terms),
        Term::Or(ref any) => {
            return Obligation::minimal(any.iter().flat_map(|id| &remains[id].0).cloned().collect(), terms);
        }
        Term::Bounded(_, _, right, _, 0) => return Ok(remains[&right].clone()),
        Term::Unbounded(mode, left, right) => (mode, left, Some(right), id),
        Term::Bounded(mode, left, right, from, to) => {
            let later = if (from, to) == (1, 1) {
                right
            } else {
                terms.add(Term::Bounded(mode, left, right, from.saturating_sub(1), to - 1))
            };
            (mode, left, (from == 0).then_some(right), later)
        }
    };
    let later = Obligation::of(later);
    match mode {
        Mode::Until => {
            let waiting = remains[&left].and(&later, terms)?;
            right.map_or(Ok(waiting.clone()), |right| remains[&right].or(&waiting, terms))
        }
        Mode::Release => {
            let waiting = remains[&left].or(&later, terms)?;
            right.map_or(Ok(waiting.clone()), |right| remains[&right].and(&waiting, terms))
        }
    }
}
