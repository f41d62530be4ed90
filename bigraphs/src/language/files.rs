//! The files that a model names, in `include` and `table`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use base::source::{Diagnostic, Source, Span};

/// The path that a string stands for, which is relative to the file that has the string.
pub fn locate(name: &str, span: &Span) -> Result<PathBuf, Diagnostic> {
    let Some(folder) = &span.source.folder else {
        let message = format!("this text came from no file, so there is no folder in which to look for `{name}`");
        return Err(Diagnostic::at(span, message).with_help("read the model from a file, or give its text a folder"));
    };
    let path = folder.join(name);
    // Reading a pipe or a terminal could wait for ever.
    if path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()) {
        return Err(Diagnostic::at(span, format!("`{}` is not an ordinary file", path.display())));
    }
    Ok(path)
}

/// It is equal for all the paths of one file.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Reads the file that is brought in at `origin`.
pub fn read(path: &Path, origin: &Span) -> Result<Arc<Source>, Diagnostic> {
    Source::read_for(path, origin).map_err(|error| Diagnostic { span: Some(origin.clone()), ..error })
}
