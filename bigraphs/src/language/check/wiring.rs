//! The closures and renamings that stand before a term.

use hashbrown::HashSet;

use super::algebra::CheckedTerm;
use crate::language::names::tree::Word;
use crate::language::reporter::{Fallible, Reporter};
use crate::structure::Name;
use base::source::{Diagnostic, Span};

/// Wirings that do not feed one another, and so can be applied in one pass over the names.
#[derive(Default)]
pub struct Batch {
    pub groups: Vec<(Option<Name>, Vec<Name>)>,
    taken: HashSet<Name>,
    given: HashSet<Name>,
}

impl Batch {
    /// Whether one of its wirings makes this name.
    pub fn gives(&self, name: &str) -> bool {
        self.given.contains(name)
    }

    /// Joins the `inner` names, and closes them unless `outer` is their new name.
    pub fn add<'s>(
        &mut self,
        outer: Option<Name>,
        inner: impl Iterator<Item = (Name, &'s Span)>,
        body: &CheckedTerm,
        reporter: &Reporter,
    ) -> Fallible<()> {
        let mut group = Vec::new();
        for (name, span) in inner {
            check_closable(&name, span, reporter)?;
            // A name that the body lacks is kept too, since an agent that fills one of its sites may have it.
            let is_new = self.taken.insert(name.clone());
            group.extend(is_new.then(|| name.clone()));
            if !(is_new && body.outer.binary_search(&name).is_ok()) && reporter.takes_warning_at(span) {
                let warning = Diagnostic::at(span, format!("the term after this has no open link `{name}`"));
                reporter.warn(warning.with_help(match body.links_of(&name) {
                    [] => "a closure covers only the one term after it; brackets make it cover more".into(),
                    _ => format!("to close each `{name}[...]`, write `/{name}[_]`"),
                }));
            }
        }
        self.given.extend(outer.clone());
        self.groups.push((outer, group));
        Ok(())
    }

    /// `/family[_]`, as the first wiring of a batch.
    pub fn close_all(&mut self, family: &Word, body: &CheckedTerm, reporter: &Reporter) -> Fallible<()> {
        check_closable(&family.name, &family.span, reporter)?;
        let links = body.links_of(&family.name);
        // A `for` that makes no copy leaves no link, and that is no mistake.
        if links.is_empty() && body.nodes > 0 && !body.outer.is_empty() {
            let message = format!("the term after this has no open link `{}[...]`", family.name);
            let help = "a closure covers only the one term after it; brackets make it cover more";
            reporter.warn(Diagnostic::at(&family.span, message).with_help(help));
        }
        self.taken.extend(links.iter().cloned());
        self.groups.extend(links.iter().map(|name| (None, vec![name.clone()])));
        reporter.work(links.len())
    }
}

fn check_closable(name: &str, span: &Span, reporter: &Reporter) -> Fallible<()> {
    if name.starts_with('@') {
        return reporter.fail(span, format!("`{name}` names a link of the state, so it cannot be closed or renamed"));
    }
    Ok(())
}
