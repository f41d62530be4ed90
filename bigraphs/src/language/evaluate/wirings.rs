//! Link names, and the closures and renamings that stand before a term.

use std::mem::take;
use std::sync::Arc;

use hashbrown::HashSet;

use super::expressions::known;
use super::{Evaluator, Frame, Outcome};
use crate::language::syntax::tree::{self, Prefix, Word};
use crate::language::term::{Term, names};
use crate::structure::{Name, Value};
use base::source::{Diagnostic, Span};

/// Wirings that do not feed one another, and so can be applied in one pass over the names.
#[derive(Default)]
struct Batch {
    groups: Vec<(Option<Name>, Vec<Name>)>,
    taken: HashSet<Name>,
    given: HashSet<Name>,
}

impl Evaluator<'_> {
    pub(super) fn links(&mut self, links: &[Word], frame: Frame) -> Outcome<Vec<Name>> {
        if let Some(first) = links.first() {
            self.spend(links.len() / 2, &first.span)?;
        }
        links.iter().map(|link| self.link(link, frame)).collect()
    }

    /// `@p` is the name that `p` spells, if that is a string parameter. The `@` stays.
    pub(super) fn link(&mut self, link: &Word, frame: Frame) -> Outcome<Name> {
        let argument = link.name.strip_prefix('@').and_then(|name| frame.argument(name));
        Ok(match argument.cloned().map(known).transpose()? {
            Some(Value::Text(text)) => format!("@{text}").into(),
            _ => link.name.clone(),
        })
    }

    pub(super) fn prefixed(
        &mut self,
        prefixes: &[Prefix],
        body: Option<&tree::Term>,
        span: &Span,
        frame: Frame,
    ) -> Outcome<Arc<Term>> {
        let mut term = match body {
            // Outside declarations, a text means the same wherever it stands.
            Some(body) if self.active.is_empty() => {
                self.term(body, frame).inspect(|term| self.contents.remember(body.span.text(), term))
            }
            Some(body) => self.term(body, frame),
            None => self.admit(lone_wirings(prefixes), span),
        };
        let mut batch = Batch::default();
        for prefix in prefixes.iter().rev() {
            term = match prefix {
                Prefix::Nest(ion) => {
                    let content = term.and_then(|term| self.apply(take(&mut batch), term, span));
                    self.node(ion, Some(content), frame)
                }
                Prefix::Wiring(outer, inner) => term.and_then(|mut term| {
                    self.spend(1 + inner.len(), span)?;
                    if inner.iter().any(|word| batch.given.contains(&word.name)) {
                        term = self.apply(take(&mut batch), term, span)?;
                    }
                    self.add_wiring(&mut batch, outer.as_ref(), inner, &term, frame)?;
                    Ok(term)
                }),
            };
        }
        self.apply(batch, term?, span)
    }

    fn add_wiring(
        &mut self,
        batch: &mut Batch,
        outer: Option<&Word>,
        inner: &[Word],
        body: &Term,
        frame: Frame,
    ) -> Outcome<()> {
        let mut group = Vec::new();
        for word in inner {
            let name = &word.name;
            if name.starts_with('@') {
                return self.fail(
                    &word.span,
                    format!("`{name}` names a link of the state, so it cannot be closed or renamed"),
                );
            }
            if body.outer.binary_search(name).is_ok() && batch.taken.insert(name.clone()) {
                group.push(name.clone());
            } else {
                let warning = Diagnostic::at(&word.span, format!("the term after this has no open link `{name}`"));
                self.warn(
                    warning.with_help("a closure covers only the one term after it; brackets make it cover more"),
                );
            }
        }
        let outer = outer.map(|outer| self.link(outer, frame)).transpose()?;
        batch.given.extend(outer.clone());
        batch.groups.push((outer, group));
        Ok(())
    }

    fn apply(&mut self, batch: Batch, body: Arc<Term>, span: &Span) -> Outcome<Arc<Term>> {
        if batch.groups.is_empty() {
            return Ok(body);
        }
        self.spend(body.outer.len() / 16, span)?;
        self.admit(Term::wired(batch.groups, body), span)
    }
}

/// The identity on the inner names of the wirings that end `prefixes`.
fn lone_wirings(prefixes: &[Prefix]) -> Term {
    let (mut inner, mut given) = (Vec::new(), HashSet::new());
    for prefix in prefixes.iter().rev() {
        let Prefix::Wiring(outer, words) = prefix else { break };
        inner.extend(words.iter().map(|word| word.name.clone()).filter(|name| !given.contains(name)));
        given.extend(outer.iter().map(|word| word.name.clone()));
    }
    Term::identity(0, names(inner))
}
