//! The labels and rewards of a property file, for an export.

use std::sync::Arc;

use base::source::Source;

use super::{Errors, Point, Study};
use crate::check::{self, Binder, Properties, Subject};

impl Study {
    /// What some property files declare, and some further labels that are written as expressions. The properties
    /// themselves are not bound, so their constants need no values.
    pub fn bind_declarations(
        &self,
        files: &[Arc<Source>],
        labels: &[Arc<Source>],
        subject: Subject,
        constants: &Point,
    ) -> Result<Properties, Errors> {
        let parsed = check::parse_with(files, labels, &self.limits)?;
        let declarations = Binder::new(&parsed, subject).bind_declarations(constants)?;
        check::require_labels(&declarations).map_err(|error| vec![error])?;
        self.voice.warn(&declarations.warnings);
        self.voice.note(&declarations.notes);
        Ok(declarations)
    }
}
