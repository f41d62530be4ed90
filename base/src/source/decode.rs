//! From a file, in any ordinary encoding, to text.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Diagnostic, Source, Span, normalised};

const MAX_FILE_MIB: u64 = 64;

impl Source {
    /// Reads a text file of at most 64 MiB that is not blank.
    pub fn read(path: impl AsRef<Path>) -> Result<Arc<Self>, Diagnostic> {
        Self::read_at_most(path.as_ref(), MAX_FILE_MIB)
    }

    /// As [`Self::read`], for a file that another text brings in at `origin`.
    pub fn read_for(path: &Path, origin: &Span) -> Result<Arc<Self>, Diagnostic> {
        Ok(Arc::new(Self { origin: Some(origin.clone()), ..Self::of_file(path, MAX_FILE_MIB)? }))
    }

    /// As [`Self::read`], with another limit.
    pub fn read_at_most(path: &Path, mebibytes: u64) -> Result<Arc<Self>, Diagnostic> {
        Self::of_file(path, mebibytes).map(Arc::new)
    }

    fn of_file(path: &Path, mebibytes: u64) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        if path.is_dir() {
            return Err(Diagnostic::new(format!("`{name}` is a folder, not a file")));
        }
        match read_bytes(path, mebibytes << 20) {
            Ok(Some(bytes)) => {
                let folder = path.parent().map(Path::to_owned);
                Ok(Self { path: Some(path.to_owned()), folder, ..Self::of_bytes(name, &bytes)? })
            }
            Ok(None) => Err(Diagnostic::new(format!("`{name}` is larger than the limit of {mebibytes} MiB a file"))),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err(Diagnostic::new(format!("the file `{name}` does not exist")))
            }
            Err(error) => Err(Diagnostic::new(format!("cannot read `{name}`: {error}"))),
        }
    }

    /// Takes the bytes as UTF-8 or UTF-16 if they are, and otherwise as Windows-1252.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Arc<Self>, Diagnostic> {
        Self::of_bytes(name.into(), bytes).map(Arc::new)
    }

    fn of_bytes(name: String, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let text = text_of(bytes);
        // DOS editors end a file with Ctrl-Z.
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        if is_binary(text) {
            return Err(Diagnostic::new(format!("`{name}` is not a text file"))
                .with_help("save it as plain text, in UTF-8 if there is a choice"));
        }
        if text.trim_start().is_empty() {
            return Err(Diagnostic::new(format!("the file `{name}` is empty")));
        }
        Ok(Self::of_no_file(name, normalised(text)))
    }
}

/// `None` past the limit. A pipe has no length to ask for, so the reading is cut short too.
fn read_bytes(path: &Path, limit: u64) -> io::Result<Option<Vec<u8>>> {
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    if length > limit {
        return Ok(None);
    }
    let mut bytes = Vec::with_capacity(length as usize + 1);
    file.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

/// UTF-16 without a byte-order mark is known by the zeros between its first two letters.
fn text_of(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, bytes) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, mark)), _) => (Some(encoding), &bytes[mark..]),
        (None, [1..=127, 0, 1..=127, 0, ..]) => (Some(UTF_16LE), bytes),
        (None, [0, 1..=127, 0, 1..=127, ..]) => (Some(UTF_16BE), bytes),
        (None, _) => (None, bytes),
    };
    match (encoding, str::from_utf8(bytes)) {
        (Some(encoding), _) => encoding.decode_without_bom_handling(bytes).0,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// A stray control character or two is left for the grammar to point at.
fn is_binary(text: &str) -> bool {
    let start = &text.as_bytes()[..text.len().min(4096)];
    let controls = start.iter().filter(|byte| byte.is_ascii_control() && !(9..=13).contains(*byte)).count();
    text.contains('\0') || controls > 2 + start.len() / 20
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: &[u8]) -> Result<String, String> {
        Source::decode("m", bytes).map(|source| source.text.clone()).map_err(|error| error.message)
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "# café “x”\nend\n";
        let wide = |mark: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{mark}{text}").encode_utf16().flat_map(order).collect()
        };
        for bytes in [
            text.into(),
            format!("\u{feff}{text}").into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', "\u{2028}").into(),
            format!("{text}\u{1a}").into(),
            b"# caf\xe9 \x93x\x94\nend\n".to_vec(),
            wide("\u{feff}", u16::to_le_bytes),
            wide("\u{feff}", u16::to_be_bytes),
            wide("", u16::to_le_bytes),
            wide("", u16::to_be_bytes),
        ] {
            assert_eq!(decoded(&bytes).unwrap(), text);
        }
    }

    #[test]
    fn what_is_not_text_gets_a_sentence() {
        assert_eq!(decoded(b"\xef\xbb\xbf \n").unwrap_err(), "the file `m` is empty");
        assert_eq!(decoded(b"PK\x03\x04\x14\0\0\0").unwrap_err(), "`m` is not a text file");
        let folder = tempfile::tempdir().unwrap();
        let message = |path: &Path| Source::read(path).unwrap_err().message;
        assert!(message(folder.path()).ends_with("is a folder, not a file"));
        let path = folder.path().join("m.big");
        assert!(message(&path).ends_with("does not exist"));
        File::create(&path).unwrap().set_len((MAX_FILE_MIB << 20) + 1).unwrap();
        assert!(message(&path).contains("limit of 64 MiB"));
    }
}
