//! The entry points: a property file is parsed once, and bound to a model and its constants any number of times.

use std::sync::Arc;

use base::Limits;
use base::source::{self, Diagnostic, Source};

use crate::bind::{self, Binding, Output, Settings};
use crate::error::{Report, in_order};
use crate::syntax::{self, Declaration, Expr, Form};
use crate::{Message, Span, Vocabulary};

/// Enough for the deepest formula in a build without optimisation. Only the pages in use take memory.
const STACK_BYTES: usize = 64 << 20;

/// The syntax of some sources, which are read as one file. Its names are not yet resolved.
#[derive(Debug)]
pub struct PropertyFile {
    sources: Vec<Arc<Source>>,
    declarations: Vec<Declaration>,
    names: bind::NameIndex,
}

impl PropertyFile {
    /// Parses the sources. Independent errors are reported together, up to 20, in the order of the input.
    pub fn parse(sources: &[Arc<Source>], limits: &Limits) -> Result<Self, Vec<Diagnostic>> {
        Self::parse_with(sources, &[], limits)
    }

    /// As [`parse`](Self::parse), with more sources that are each one state expression. They may use what the file
    /// declares, and are bound whatever is selected.
    pub fn parse_with(
        sources: &[Arc<Source>],
        expressions: &[Arc<Source>],
        limits: &Limits,
    ) -> Result<Self, Vec<Diagnostic>> {
        Self::parsed(sources, expressions, limits)
            .map_err(|errors| diagnostics(errors, &[sources, expressions].concat()))
    }

    /// Resolves the names and checks the types. Errors are reported as by [`parse`](Self::parse).
    ///
    /// The work is done on a thread with a stack for the deepest formula, so the vocabulary is called from there.
    pub fn bind(&self, settings: &Settings, vocabulary: &mut dyn Vocabulary) -> Result<Binding, Vec<Diagnostic>> {
        let bound = self.bound(settings, vocabulary).map_err(|errors| diagnostics(errors, &self.sources))?;
        let [warnings, notes] = [bound.warnings, bound.notes].map(|messages| diagnostics(messages, &self.sources));
        Ok(Binding { warnings, notes, ..bound.binding })
    }

    /// Whether it has a `multi` that asks for a Pareto front.
    pub fn has_front(&self) -> bool {
        let is_open = |objective: &&Expr| matches!(&objective.form, Form::Measure(it) if it.threshold.is_none());
        let mut bodies = self.declarations.iter().flat_map(Declaration::expressions);
        bodies
            .any(|body| matches!(&body.form, Form::Multi(objectives) if objectives.iter().filter(is_open).count() > 1))
    }

    /// A span of this file, with its source.
    pub fn place(&self, span: Span) -> source::Span {
        span.within(&self.sources)
    }

    pub(crate) fn parsed(
        files: &[Arc<Source>],
        expressions: &[Arc<Source>],
        limits: &Limits,
    ) -> Result<Self, Vec<Report>> {
        on_large_stack(|| {
            let sources = [files, expressions].concat();
            let (mut declarations, mut errors) = (Vec::new(), Vec::new());
            for (index, source) in sources.iter().enumerate() {
                let parse = if index < files.len() { syntax::parse } else { syntax::parse_expression };
                match parse(&source.text, index, limits) {
                    Ok(parsed) => declarations.extend(parsed),
                    Err(faults) => errors.extend(faults),
                }
            }
            if !errors.is_empty() {
                return Err(errors);
            }
            let names = bind::NameIndex::new(&sources, &declarations);
            Ok(Self { sources, declarations, names })
        })
    }

    pub(crate) fn bound(&self, settings: &Settings, vocabulary: &mut dyn Vocabulary) -> Result<Output, Vec<Report>> {
        on_large_stack(|| bind::bind(&self.sources, &self.declarations, &self.names, settings, vocabulary))
    }
}

fn diagnostics(reports: Vec<impl Into<Report>>, sources: &[Arc<Source>]) -> Vec<Diagnostic> {
    reports.into_iter().map(|report| report.into().into_diagnostic(sources)).collect()
}

fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T, Vec<Report>> + Send) -> Result<T, Vec<Report>> {
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map_err(in_order),
        Err(error) => Err(vec![Message::new(format!("cannot start a thread to read the properties: {error}")).into()]),
    })
}
