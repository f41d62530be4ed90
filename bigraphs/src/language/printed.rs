//! The clocks of a printed state, which the model language itself cannot write: `Age(9+)`, and `|| x(3)` at the end.

use std::sync::Arc;

use smallvec::smallvec;

use super::syntax::tokens;
use crate::structure::{Bigraph, ControlId, Expr, Node, Parent, Signature, Value};
use base::source::{Diagnostic, Source, Span};

/// A text with those clocks taken out.
pub struct Readable<'a> {
    /// Every offset is as in the original. A global clock has become `1`.
    pub source: Arc<Source>,
    original: &'a Arc<Source>,
    /// Every global clock with its time, and with its place if the text has it.
    global: Vec<(ControlId, i64, Option<Span>)>,
}

impl<'a> Readable<'a> {
    pub fn of(original: &'a Arc<Source>, signature: &Signature) -> Result<Self, Diagnostic> {
        let controls = signature.controls.iter().zip((0..).map(ControlId));
        let clocks = Vec::from_iter(controls.filter_map(|(control, id)| Some((&*control.name, id, control.clock?))));
        let mut global = Vec::from_iter(clocks.iter().filter(|it| it.2.is_global).map(|it| (it.1, 0, None)));
        if clocks.is_empty() {
            return Ok(Self { source: Arc::clone(original), original, global });
        }
        let (mut text, tokens) = (original.text.clone(), Vec::from_iter(tokens(&original.text, 0)));
        for first in 0..tokens.len() {
            let (start, name, time, plus, end) = match tokens[first..] {
                [(start, name), (_, "("), (_, time), (end, ")"), ..] => (start, name, time, None, end + 1),
                [(start, name), (_, "("), (_, time), (plus, "+"), (end, ")"), ..] => {
                    (start, name, time, Some(plus), end + 1)
                }
                _ => continue,
            };
            let (Some(&(_, control, clock)), Ok(time)) = (clocks.iter().find(|it| it.0 == name), time.parse()) else {
                continue;
            };
            let span = Span::new(original, start..end);
            if plus.is_some() && time < clock.cap {
                let message = format!("the clock `{name}` stops only at {}, so this is more than one time", clock.cap);
                return Err(Diagnostic::at(&span, message).with_help("leave out the `+`"));
            }
            match global.iter_mut().find(|it| it.0 == control) {
                Some((_, _, Some(_))) => return Err(Diagnostic::at(&span, format!("`{name}` has a time already"))),
                Some(entry) => {
                    *entry = (control, time, Some(span));
                    text.replace_range(start..end, &format!("1{}", " ".repeat(end - start - 1)));
                }
                None => plus.into_iter().for_each(|plus| text.replace_range(plus..=plus, " ")),
            }
        }
        Ok(Self { source: Source::verbatim(original.name.clone(), text), original, global })
    }

    /// Makes an error show the text as it was given.
    pub fn placed(&self, error: Diagnostic) -> Diagnostic {
        let place = |span: Span| match Arc::ptr_eq(&span.source, &self.source) {
            true => Span::new(self.original, span.bytes),
            false => span,
        };
        Diagnostic { span: error.span.map(place), ..error }
    }

    /// Puts the global clocks into the bigraph that the text stands for, if the text has any of them.
    pub fn restore_clocks(&self, state: &mut Bigraph) -> Result<(), Diagnostic> {
        let Some(span) = self.global.iter().find_map(|(.., span)| span.as_ref()) else { return Ok(()) };
        let last = state.regions.checked_sub(1).map(Parent::Region);
        let Some(last) = last.filter(|last| state.nodes.iter().all(|node| !node.parents.contains(last))) else {
            return Err(Diagnostic::at(span, "the global clocks stand in a last region of their own")
                .with_help(format!("end the term with `|| {}`", span.text())));
        };
        state.nodes.extend(self.global.iter().map(|&(control, time, _)| Node {
            control,
            args: vec![Expr::Constant(Value::Int(time))],
            parents: smallvec![last],
            ports: smallvec![],
        }));
        Ok(())
    }
}
