//! Lets the names of an agent pass into a context as in nesting: each means what it would if it were written at the site.

use std::sync::Arc;

use super::check::algebra::{CheckedTerm, Names, Regions, Structure, missing, names};
use super::maximum;

/// The term with some more inner names. `wanted` has, for each site, those that are to be in scope there.
pub fn with_inner_names(term: &Arc<CheckedTerm>, wanted: &[Names]) -> Arc<CheckedTerm> {
    if wanted.iter().all(|names| names.is_empty()) {
        return Arc::clone(term);
    }
    Arc::new(maximum::deeper(|| match &term.structure {
        Structure::Identity | Structure::Split | Structure::Placing(_) => {
            let passing = CheckedTerm::identity(0, names(wanted.iter().flat_map(|names| names.iter().cloned())));
            CheckedTerm::product(Regions::Apart, 1, vec![Arc::clone(term), Arc::new(passing)])
        }
        Structure::Node { control, args, ports, content } => {
            let content = content.as_ref().map(|content| with_inner_names(content, wanted));
            CheckedTerm::node(*control, args.clone(), ports.clone(), content)
        }
        Structure::Product { regions, copies, operands } => {
            let mut rest = wanted;
            let operands = operands.iter().cycle().take(copies * operands.len()).map(|operand| {
                let own;
                (own, rest) = rest.split_at(operand.sites);
                with_inner_names(operand, own)
            });
            CheckedTerm::product(*regions, 1, operands.collect())
        }
        Structure::Composition { upper, lower, order } => {
            let lower = with_inner_names(lower, wanted);
            let passing = names(missing(&lower.outer, &upper.inner));
            CheckedTerm::composition(with_inner_names(upper, &vec![passing; upper.sites]), lower, *order)
        }
        Structure::Wired { groups, body } => CheckedTerm::wired(groups.clone(), with_inner_names(body, wanted)),
    }))
}
