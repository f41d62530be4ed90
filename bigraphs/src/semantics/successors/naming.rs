//! Lets the changes of a step call the edges as the printed state does.

use crate::change::{Change, Rewriting, net_change};
use crate::structure::{Bigraph, Name, Signature};

/// The same rewritings on bigraphs in which the edges of the first state are outer names. An edge that the step makes
/// gets a name that the state does not have.
fn with_named_edges(rewritings: &[Rewriting], signature: &Signature) -> Vec<Rewriting> {
    let Some(first) = rewritings.first() else { return Vec::new() };
    let named = |bigraph: &Bigraph, names: &[Option<Name>]| {
        let mut bigraph = bigraph.clone();
        bigraph.links.iter_mut().zip(names).for_each(|(link, name)| link.outer = link.outer.take().or(name.clone()));
        bigraph
    };
    let mut names = Vec::from_iter(first.before.link_names().into_iter().map(|name| Some(Name::from(name))));
    let renamed = |Rewriting { rule, is_instantaneous, before, after, origins, link_origins, .. }: &Rewriting| {
        let before = named(before, &names);
        names = link_origins.iter().map(|&origin| names[origin?.index()].clone()).collect();
        let sides = [before, named(after, &names)];
        Rewriting::new((rule.clone(), *is_instantaneous), sides, (origins, link_origins), signature)
    };
    rewritings.iter().map(renamed).collect()
}

/// Words the change of each rewriting of a step anew, and gives what they change together.
pub fn name_edges(rewritings: &mut [Rewriting], signature: &Signature) -> Change {
    if rewritings.first().is_none_or(|first| first.before.links.iter().all(|link| link.outer.is_some())) {
        return net_change(rewritings, signature);
    }
    let named = with_named_edges(rewritings, signature);
    let net = net_change(&named, signature);
    for (own, Rewriting { change, .. }) in rewritings.iter_mut().zip(named) {
        (own.change.before, own.change.after) = (change.before, change.after);
    }
    net
}
