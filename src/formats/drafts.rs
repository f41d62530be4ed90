//! Files that are written under hidden names, and take their own names together or not at all.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// The hidden files of this process. Whoever holds the lock sees no set of files half replaced.
static HIDDEN: LazyLock<Mutex<HashSet<PathBuf>>> = LazyLock::new(Mutex::default);

fn hidden() -> MutexGuard<'static, HashSet<PathBuf>> {
    HIDDEN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every draft, and then runs `end`, which should end the process. No draft is made or renamed meanwhile.
pub fn discard_drafts_and<T>(end: impl FnOnce() -> T) -> T {
    let mut hidden = hidden();
    hidden.drain().for_each(|path| drop(fs::remove_file(path)));
    end()
}

/// A hidden file beside its target. It is removed when it is dropped.
#[derive(Debug)]
pub(super) struct Draft {
    path: PathBuf,
    pub target: PathBuf,
}

/// Finds a free hidden name beside the target, which `create` must refuse if it is taken.
fn beside<T>(target: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, PathBuf)> {
    let folder = target.parent().unwrap_or(target);
    let (made, path) = tempfile::Builder::new().prefix(".bigcheck-").make_in(folder, create)?.into_parts();
    Ok((made, path.keep()?))
}

impl Draft {
    pub fn new(target: PathBuf) -> io::Result<(Self, File)> {
        let mut hidden = hidden();
        // `tempfile` would make the file private to its owner, but it needs the permissions of an ordinary file.
        let (file, path) = beside(&target, |path| File::create_new(path))?;
        hidden.insert(path.clone());
        drop(hidden);
        let draft = Self { path, target };
        if let Ok(old) = fs::metadata(&draft.target) {
            file.set_permissions(old.permissions())?;
        }
        Ok((draft, file))
    }

    /// Puts the draft in place of its target. Gives the hidden name under which the old file is kept, if there was one.
    fn swap_in(&self) -> io::Result<Option<PathBuf>> {
        let mut kept = None;
        if self.target.symlink_metadata().is_ok() {
            let link = beside(&self.target, |path| fs::hard_link(&self.target, path));
            // Some file systems have no hard links.
            let copy = |_| {
                let (mut file, path) = beside(&self.target, |path| File::create_new(path))?;
                let copied = File::open(&self.target).and_then(|mut old| io::copy(&mut old, &mut file));
                copied.inspect_err(|_| drop(fs::remove_file(&path))).map(|_| ((), path))
            };
            kept = Some(link.or_else(copy)?.1);
        }
        fs::rename(&self.path, &self.target).inspect_err(|_| kept.iter().for_each(|it| drop(fs::remove_file(it))))?;
        Ok(kept)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if hidden().remove(&self.path) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Gives all the drafts their own names. If one fails, the old files are put back, and the error says which it was.
pub(super) fn commit(drafts: &[Draft]) -> Result<(), (usize, io::Error)> {
    let (mut hidden, mut done) = (hidden(), Vec::new());
    let outcome = drafts.iter().enumerate().try_for_each(|(position, draft)| {
        done.push((draft, draft.swap_in().map_err(|error| (position, error))?));
        hidden.remove(&draft.path);
        Ok(())
    });
    // Errors in tidying up are ignored, since nothing more can be done about them.
    for (draft, kept) in done {
        let _ = match (outcome.is_ok(), kept) {
            (true, None) => Ok(()),
            (true, Some(kept)) => fs::remove_file(kept),
            (false, None) => fs::remove_file(&draft.target),
            (false, Some(kept)) => fs::rename(kept, &draft.target),
        };
    }
    outcome
}
