//! Inputs that come from a stream, such as standard input.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use base::source::{Diagnostic, Source};

use super::{Error, Model, Properties};
use crate::study::Input;

const MOST_MEBIBYTES: u64 = 64;

/// Decodes it like a file. The files that it names are relative to the working directory.
pub(super) fn read_source(name: &str, reader: impl Read, mebibytes: u64) -> Result<Arc<Source>, Diagnostic> {
    let (mut bytes, most) = (Vec::new(), mebibytes << 20);
    match reader.take(most + 1).read_to_end(&mut bytes) {
        Ok(length) if length as u64 <= most => {
            Ok(Source::in_folder(name, &Source::decode(name, &bytes)?.text, PathBuf::new()))
        }
        Ok(_) => Err(Diagnostic::new(format!("`{name}` is larger than the limit of {mebibytes} MiB a file"))),
        Err(error) => Err(Diagnostic::new(format!("cannot read `{name}`: {error}"))),
    }
}

impl Model {
    /// Reads the text of a model from a stream. Messages call it by the name, and its includes and tables are relative
    /// to the working directory.
    pub fn read(name: &str, reader: impl Read) -> Result<Self, Error> {
        Ok(Self::of(Input::Text(read_source(name, reader, MOST_MEBIBYTES)?)))
    }
}

impl Properties {
    /// Adds those of a stream. Messages call it by the name.
    pub fn read(mut self, name: &str, reader: impl Read) -> Result<Self, Error> {
        self.0.sources.push(read_source(name, reader, MOST_MEBIBYTES)?);
        Ok(self)
    }
}
