//! Output files that appear together, or not at all.

use std::path::{Path, PathBuf};

use super::{Error, Model};
use crate::formats;

/// A set of output files. Each is written as a hidden draft, and takes its name only at [`commit`](Self::commit). If
/// the set is dropped before that, no file has changed.
#[derive(Debug, Default)]
pub struct Files(pub(super) formats::Files);

impl Files {
    /// An empty set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Refuses from now on to write over any of these inputs, however its path is spelt.
    pub fn protect(&mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.0.protect(inputs);
    }

    /// Likewise protects the files that a model includes, and its tables for all the values of its constants.
    pub fn protect_model(&mut self, model: &Model) {
        let model = model.clone();
        self.0.protect_later(move || model.work().map(|work| work.study.model_files()).unwrap_or_default());
    }

    /// Finds, before any long work, what would stop a file from being written.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(self.0.check(path.as_ref())?)
    }

    /// Writes a draft, and makes the folders that it needs.
    pub fn write(&mut self, path: impl AsRef<Path>, text: &str) -> Result<(), Error> {
        Ok(self.0.write_text(path.as_ref(), text)?)
    }

    /// Gives every draft its name.
    pub fn commit(&mut self) -> Result<(), Error> {
        Ok(self.0.commit()?)
    }

    /// The paths written so far, as they were given.
    pub fn written(&self) -> &[PathBuf] {
        self.0.written()
    }

    /// For a program that a signal is ending. Removes the drafts of every set, and lets no more be made while `end`
    /// runs.
    pub fn discard_drafts_and<T>(end: impl FnOnce() -> T) -> T {
        formats::discard_drafts_and(end)
    }
}
