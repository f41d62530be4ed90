//! Chooses an embedding of an instantaneous rule by going through them all, in a state whose order means something.

use super::births::Births;
use crate::engine::{HeldEmbedding, Query, Reduction, State};
use crate::semantics::instance::Instance;
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::semantics::scan::Scanner;
use base::source::Diagnostic;

/// How to choose. All but `Any` take an embedding of the first member of a family that is enabled.
#[derive(Clone, Copy)]
pub(super) enum Choice<'a> {
    /// The first that is found.
    Any,
    /// The one that is found at this position, which in a canonical copy depends on the state alone.
    Nth(usize),
    /// The one whose nodes were written or created first.
    Oldest(&'a Births),
}

/// Puts the embedding into `held`, and gives its instance. `None` if the rule is not enabled.
pub(super) fn choose<'a>(
    scanner: &mut Scanner,
    (reactions, rule, state): (&'a Reactions, RuleId, &State),
    choice: Choice,
    held: &mut HeldEmbedding,
) -> Result<Option<&'a Instance>, Diagnostic> {
    let redex = reactions.rewrite(rule).redex();
    // The embeddings that a symmetry turns into each other differ in age, but those of a crowd are too many to list.
    let lists_all = matches!(choice, Choice::Oldest(_)) && !redex.has_crowd();
    let query = Query::new(redex, if lists_all { Reduction::Links } else { Reduction::Pattern });
    let (mut best, mut met) = (None::<&Instance>, 0);
    scanner.start(state, &query);
    while let Some((_, instance)) = scanner.advance(reactions, rule, state, &query)? {
        let at = scanner.embedding();
        let wins = match best {
            Some(best) if best.positions < instance.positions => false,
            Some(best) if best.positions == instance.positions => {
                met += 1;
                match choice {
                    Choice::Any => false,
                    Choice::Nth(position) => met == position + 1,
                    Choice::Oldest(births) => births.age(at.images(redex).0) < births.age(held.get().images(redex).0),
                }
            }
            _ => {
                met = 1;
                true
            }
        };
        if wins {
            best = Some(instance);
            held.hold(redex, at);
        }
        match choice {
            Choice::Any => break,
            Choice::Nth(position) if met > position && instance.positions.iter().all(|&at| at == 0) => break,
            Choice::Nth(_) | Choice::Oldest(_) => {}
        }
    }
    Ok(best)
}

/// The surroundings of some embeddings of an instance, in the order in which they are found.
pub(super) fn rivals(
    scanner: &mut Scanner,
    reactions: &Reactions,
    instance: &Instance,
    state: &State,
    most: usize,
) -> Vec<u64> {
    let (query, mut found) = (Query::new(reactions.rewrite(instance.rule).redex(), Reduction::Pattern), Vec::new());
    scanner.start(state, &query);
    while found.len() < most
        && let Ok(Some((_, other))) = scanner.advance(reactions, instance.rule, state, &query)
    {
        if other.positions == instance.positions {
            found.push(state.surroundings(scanner.embedding().images(query.pattern).0));
        }
    }
    found
}
