//! Output files, which are written all together or not at all, and never over an input.

use std::collections::HashSet;
use std::fmt::Write as _;
use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::panic::UnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::drafts::{self, Draft};
use base::Limits;
use base::source::Diagnostic;

/// Inputs that take some work to list. That is done only if an output exists already.
type LaterInputs = LazyLock<Vec<PathBuf>, Box<dyn FnOnce() -> Vec<PathBuf> + Send + UnwindSafe>>;

/// Writes the files of one command. They stay drafts until [`commit`](Self::commit).
#[derive(Debug, Default)]
pub struct Files {
    /// Without symbolic links, as are `targets`.
    inputs: Vec<PathBuf>,
    later_inputs: Vec<LaterInputs>,
    targets: HashSet<PathBuf>,
    drafts: Vec<Draft>,
    written: Vec<PathBuf>,
    limits: Limits,
}

impl Files {
    /// From now on, writing fails once one of these limits is reached, with the code [`base::source::Code::Stopped`].
    pub fn keep_to(&mut self, limits: &Limits) {
        self.limits = limits.clone();
    }

    /// Refuses from now on to write over any of `inputs`, however its path is spelt.
    pub fn protect(&mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.inputs.extend(without_links(inputs));
    }

    /// As [`Self::protect`], for the inputs that a function lists when they are first needed.
    pub fn protect_later(&mut self, inputs: impl FnOnce() -> Vec<PathBuf> + Send + UnwindSafe + 'static) {
        self.later_inputs.push(LazyLock::new(Box::new(|| without_links(inputs()))));
    }

    fn is_input(&self, path: &PathBuf) -> bool {
        self.inputs.contains(path) || self.later_inputs.iter().any(|inputs| inputs.contains(path))
    }

    /// The paths written so far, as they were given.
    pub fn written(&self) -> &[PathBuf] {
        &self.written
    }

    /// Finds, before any long work, the faults that would stop [`write`](Self::write).
    pub fn check(&self, path: &Path) -> Result<(), Diagnostic> {
        let fault = match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => "it is a folder",
            Ok(metadata) if is_stream(path, &metadata) => return Ok(()),
            Ok(_) if fs::canonicalize(path).is_ok_and(|path| self.is_input(&path)) => "it is an input of this command",
            _ if target(path).is_ok_and(|target| self.targets.contains(&target)) => {
                "another output of this command has the same name"
            }
            Ok(metadata) if metadata.permissions().readonly() => "it is read-only",
            Ok(_) => return Ok(()),
            Err(_) if path.file_name().is_none() => "it is not the name of a file",
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            Err(error) => return Err(failure(path, &error)),
        };
        Err(failure(path, &fault))
    }

    /// Writes what `fill` gives, and creates missing folders. A device or a pipe is written at once.
    pub fn write(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        self.limits.check()?;
        // Folders are made before the check, since `new/../model.big` resolves to an input only once `new` exists.
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(|error| failure(path, &error))?;
        }
        self.check(path)?;
        if fs::metadata(path).is_ok_and(|metadata| is_stream(path, &metadata)) {
            let sent = OpenOptions::new()
                .append(true)
                .open(path)
                .and_then(|stream| write_within(&mut &stream, &self.limits, fill));
            sent.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
        } else {
            target(path).and_then(Draft::new).and_then(|(draft, file)| {
                write_within(&mut &file, &self.limits, fill)?;
                self.targets.insert(draft.target.clone());
                self.drafts.push(draft);
                Ok(())
            })
        }
        .map_err(|error| error.downcast().unwrap_or_else(|error| failure(path, &error)))?;
        self.written.push(path.to_owned());
        Ok(())
    }

    /// Puts what was written in place of the older files. If that fails, they all stay as they were.
    pub fn commit(&mut self) -> Result<(), Diagnostic> {
        let drafts = std::mem::take(&mut self.drafts);
        self.targets.clear();
        drafts::commit(&drafts).map_err(|(position, error)| failure(&drafts[position].target, &error))
    }

    /// As [`write`](Self::write), for a text that is ready.
    pub fn write_text(&mut self, path: &Path, text: &str) -> Result<(), Diagnostic> {
        self.write(path, |out| out.write_all(text.as_bytes()))
    }
}

fn without_links(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Vec<PathBuf> {
    paths.into_iter().filter_map(|path| fs::canonicalize(path).ok()).collect()
}

/// A device or a pipe, which must be written to and not replaced.
fn is_stream(path: &Path, metadata: &fs::Metadata) -> bool {
    !metadata.is_file() || ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| path.starts_with(name))
}

/// The file that a path leads to, without symbolic links. Its folder must exist.
fn target(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|_| {
        let path = std::path::absolute(path)?;
        Ok(fs::canonicalize(path.parent().unwrap_or(&path))?.join(path.file_name().unwrap_or_default()))
    })
}

/// Buffers what `fill` writes, and looks at the limits whenever the buffer is full. If one is reached, the error holds
/// its [`Diagnostic`].
pub(super) fn write_within(
    out: &mut dyn Write,
    limits: &Limits,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, Limited { out, limits });
    fill(&mut out)?;
    out.flush()
}

struct Limited<'a> {
    out: &'a mut dyn Write,
    limits: &'a Limits,
}

impl Write for Limited<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.limits.check().map_err(io::Error::other)?;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

fn failure(path: &Path, cause: &dyn std::fmt::Display) -> Diagnostic {
    let cause = cause.to_string();
    let cause = cause.split(" (os error").next().unwrap_or_default().to_lowercase();
    Diagnostic::new(format!("cannot write {}: {cause}", path.display()))
}

/// A file that goes with a `.tra` file, such as `model.lab` or `model2.srew`. The number 0 is not written.
pub(super) fn companion(model: &Path, number: usize, extension: &str) -> PathBuf {
    let mut name = model.file_stem().unwrap_or_default().to_owned();
    name.push(if number == 0 { format!(".{extension}") } else { format!("{number}.{extension}") });
    model.with_file_name(name)
}

/// The companion that is there, if one is. Its extension may be in capitals, and it may be compressed. One that is
/// compressed as the model is comes first.
pub(super) fn find_companion(model: &Path, number: usize, extension: &str) -> Option<PathBuf> {
    let plain = uncompressed_name(model);
    let own = model.extension().filter(|_| plain != model).map(|own| format!(".{}", own.to_string_lossy()));
    let others = COMPRESSED.map(|other| format!(".{other}"));
    let mut suffixes = own.into_iter().chain([String::new()]).chain(others);
    suffixes.find_map(|suffix| {
        let spellings =
            [extension, &extension.to_uppercase()].map(|it| companion(&plain, number, &format!("{it}{suffix}")));
        spellings.into_iter().find(|path| path.exists())
    })
}

/// The extensions of compressed files.
const COMPRESSED: [&str; 3] = ["gz", "gzip", "xz"];

/// Such as `model.tra` for `model.tra.gz`.
pub(super) fn uncompressed_name(path: &Path) -> PathBuf {
    let is_compressed = path.extension().is_some_and(|own| COMPRESSED.iter().any(|it| own.eq_ignore_ascii_case(it)));
    if is_compressed { path.with_extension("") } else { path.to_owned() }
}

/// Turns a name from a model into part of a file's name, which cannot lead out of a folder. Different names stay
/// different, since other characters are written as `%2F`.
pub fn file_name(name: &str) -> String {
    let mut safe = String::new();
    for (position, byte) in name.bytes().enumerate() {
        if byte.is_ascii_alphanumeric() || b"_'".contains(&byte) || (position > 0 && b".-".contains(&byte)) {
            safe.push(char::from(byte));
        } else {
            let _ = write!(safe, "%{byte:02X}");
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        fs::write(&path, "old").unwrap();
        let failed = Files::default().write(&path, |out| {
            out.write_all(&[b'x'; 1 << 17])?;
            Err(io::Error::other("disk full"))
        });
        assert!(failed.unwrap_err().message.ends_with("disk full"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_limit_ends_the_writing_and_leaves_nothing() {
        let (folder, limits, mut files) = (tempfile::tempdir().unwrap(), Limits::default(), Files::default());
        files.keep_to(&limits);
        files.write_text(&folder.path().join("first"), "whole").unwrap();
        let endless = files.write(&folder.path().join("second"), |out| {
            limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
            (0..1 << 20).try_for_each(|_| out.write_all(b"more"))
        });
        assert_eq!(endless.unwrap_err().stop(), Some(base::Stop::Interrupt));
        drop(files);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }

    #[test]
    fn a_set_that_cannot_be_completed_is_taken_back() {
        let folder = tempfile::tempdir().unwrap();
        let ([old, new, blocked], mut files) =
            (["old", "new", "blocked"].map(|it| folder.path().join(it)), Files::default());
        fs::write(&old, "old").unwrap();
        [&old, &new, &blocked].iter().for_each(|path| files.write_text(path, "new").unwrap());
        fs::create_dir(&blocked).unwrap();
        assert!(files.commit().unwrap_err().message.contains("blocked"));
        assert_eq!(fs::read_to_string(&old).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }

    #[test]
    fn an_input_is_safe_under_any_spelling() {
        let folder = tempfile::tempdir().unwrap();
        let model = folder.path().join("model.big");
        fs::write(&model, "model").unwrap();
        let mut spellings = vec![model.clone(), folder.path().join("new/../model.big")];
        #[cfg(unix)]
        {
            spellings.push(folder.path().join("link"));
            std::os::unix::fs::symlink(&model, &spellings[2]).unwrap();
        }
        for path in spellings {
            let mut files = Files::default();
            files.protect([&model]);
            assert!(files.write_text(&path, "x").unwrap_err().message.contains("input"));
        }
        assert_eq!(fs::read_to_string(&model).unwrap(), "model");
    }

    #[test]
    fn one_output_does_not_replace_another() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut files) = (folder.path().join("new/out"), Files::default());
        files.write_text(&path, "first").unwrap();
        assert!(files.write_text(&path, "second").is_err());
        files.commit().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "first");
    }

    #[test]
    fn names_stay_in_their_folder() {
        assert_eq!(file_name("level_0.5"), "level_0.5");
        assert_eq!(file_name("../a\\b"), "%2E.%2Fa%5Cb");
    }
}
