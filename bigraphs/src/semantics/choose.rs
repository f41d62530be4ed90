//! Which embedding of an instantaneous rule is applied, where there are several.
//!
//! After a step, the choice must depend on the state alone, not on the order in which a search meets the embeddings.
//! That order comes from the state's history, which differs between exploring, simulating and reading a trace.

use super::instance::Instance;
use super::priority::Class;
use super::reactions::Reactions;
use super::scan::Scanner;
use crate::engine::{Embedding, HeldEmbedding, Query, Reduction, State};
use crate::structure::NodeId;
use base::source::Diagnostic;

/// At most so many embeddings of one instance are compared by their surroundings. More count as a tie.
const MOST_COMPARED: usize = 16;

/// How to choose. All but `Any` take an embedding of the first member of a family that is enabled. Embeddings that
/// differ only in the values which they find are rivals.
#[derive(Clone, Copy, Debug)]
pub(super) enum Choice<'a> {
    /// The first that is found.
    Any,
    /// The first that is found, which in a canonical copy depends on the state alone.
    First,
    /// The one that is found at this position.
    Nth(usize),
    /// The one whose nodes were written or created first. The list says, by place, when that was.
    Oldest(&'a [u64]),
    /// Of those that find the least values, the one whose surroundings have the least hash, if they are few and there is
    /// such a one.
    BySurroundings,
}

pub(super) struct Chosen<'a> {
    pub instance: &'a Instance,
    /// Whether the instance has other embeddings. Only [`Choice::BySurroundings`] is sure to notice.
    pub has_rivals: bool,
    /// Whether [`Choice::BySurroundings`] found no winner.
    pub is_tied: bool,
}

#[derive(Default)]
pub(super) struct Chooser {
    pub scanner: Scanner,
    /// The embedding that was chosen.
    pub embedding: HeldEmbedding,
}

impl Chooser {
    /// `None` if no rule of the class is enabled.
    #[inline]
    pub fn choose<'a>(
        &mut self,
        reactions: &'a Reactions,
        class: &Class,
        state: &State,
        choice: Choice,
    ) -> Result<Option<Chosen<'a>>, Diagnostic> {
        for rule in class.rules() {
            let query = Query::new(reactions.rewrite(rule).redex(), Reduction::Pattern);
            if !query.pattern.may_occur(state) {
                continue;
            }
            self.scanner.start(state, &query);
            let (mut best, mut met, mut least) = (None::<Chosen>, 0, None);
            while let Some((_, instance)) = self.scanner.advance(reactions, rule, state, &query)? {
                let at = self.scanner.embedding();
                let surroundings = |at: Embedding| state.surroundings(at.images(query.pattern).0);
                let wins = match &mut best {
                    Some(best) if best.instance.positions < instance.positions => false,
                    Some(best) if best.instance.positions == instance.positions => {
                        (best.has_rivals, met) = (true, met + 1);
                        let (nodes, held) = (query.pattern.bigraph().nodes.len(), self.embedding.get());
                        match choice {
                            Choice::Any | Choice::First => false,
                            Choice::Nth(position) => met == position + 1,
                            Choice::Oldest(births) => age(births, at, nodes) < age(births, held, nodes),
                            Choice::BySurroundings if instance.kept_variables() != best.instance.kept_variables() => {
                                let is_less = instance.kept_variables() < best.instance.kept_variables();
                                if is_less {
                                    (best.is_tied, met, least) = (false, 1, None);
                                } else {
                                    met -= 1;
                                }
                                is_less
                            }
                            Choice::BySurroundings if met > MOST_COMPARED => {
                                best.is_tied = true;
                                false
                            }
                            Choice::BySurroundings => {
                                let (own, least) = (surroundings(at), least.get_or_insert_with(|| surroundings(held)));
                                best.is_tied = own == *least || best.is_tied && own > *least;
                                own < std::mem::replace(least, own.min(*least))
                            }
                        }
                    }
                    _ => {
                        (best, met, least) = (Some(Chosen { instance, has_rivals: false, is_tied: false }), 1, None);
                        true
                    }
                };
                if let Some(best) = best.as_mut().filter(|_| wins) {
                    best.instance = instance;
                    self.embedding.hold(query.pattern, at);
                }
                let has_enough = match choice {
                    Choice::Any => break,
                    Choice::First => true,
                    Choice::Nth(position) => met > position,
                    Choice::Oldest(_) => false,
                    Choice::BySurroundings => met > MOST_COMPARED && instance.kept_variables().is_empty(),
                };
                if has_enough && instance.positions.iter().all(|&at| at == 0) {
                    break;
                }
            }
            if best.is_some() {
                return Ok(best);
            }
        }
        Ok(None)
    }

    /// The surroundings of some embeddings of an instance, in the order in which they are found.
    pub fn rivals(&mut self, reactions: &Reactions, instance: &Instance, state: &State, most: usize) -> Vec<u64> {
        let (query, mut found) = (Query::new(reactions.rewrite(instance.rule).redex(), Reduction::Pattern), Vec::new());
        self.scanner.start(state, &query);
        while found.len() < most
            && let Ok(Some((_, other))) = self.scanner.advance(reactions, instance.rule, state, &query)
        {
            if other.positions == instance.positions {
                found.push(state.surroundings(self.scanner.embedding().images(query.pattern).0));
            }
        }
        found
    }
}

/// A key that is least for the oldest embedding: the times at which its nodes were made, sorted, and then to break
/// ties in the order of the redex.
fn age(births: &[u64], at: Embedding, nodes: usize) -> smallvec::SmallVec<[u64; 16]> {
    let births = (0..nodes).map(|node| births[at.node(NodeId::new(node)).index()]);
    let mut age: smallvec::SmallVec<_> = births.clone().chain(births).collect();
    age[..nodes].sort_unstable();
    age
}
