//! The members of a `.umb` file, as arrays whose lengths are checked.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use hashbrown::HashMap;

use crate::formats::compression::unpacked;
use crate::formats::umb::{INDEX, Index, VERSION};
use base::source::{Diagnostic, Source};
use base::{Limits, Stop};

const MAX_UNPACKED_GIB: u64 = 4;
const MAX_INDEX_MIB: usize = 64;
/// The limits are looked at whenever this many bytes have been unpacked.
const PIECE: u64 = 1 << 18;

pub struct Archive<'a> {
    name: String,
    members: HashMap<String, Vec<u8>>,
    pub limits: &'a Limits,
}

/// Keeps a stream to the limits, whatever the headers in it claim.
struct Watched<'a> {
    stream: Box<dyn Read + 'a>,
    limits: &'a Limits,
    bytes: u64,
    has_ended: &'a Cell<bool>,
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = buffer.len().min(PIECE as usize);
        let (count, before) = (self.stream.read(&mut buffer[..room])?, self.bytes);
        self.has_ended.set(count == 0 && room > 0);
        self.bytes += count as u64;
        if self.bytes / PIECE > before / PIECE {
            self.limits.check().map_err(io::Error::other)?;
            if self.limits.is_too_large(self.bytes) {
                return Err(io::Error::other(Diagnostic::from(Stop::Memory)));
            } else if self.bytes > MAX_UNPACKED_GIB << 30 {
                return Err(io::Error::other(format!("unpacked, it passes the limit of {MAX_UNPACKED_GIB} GiB")));
            }
        }
        Ok(count)
    }
}

/// A missing member stands for zeros, so an archive that was cut short must not pass for a whole one.
fn members(file: File, limits: &Limits) -> io::Result<HashMap<String, Vec<u8>>> {
    let (mut members, has_ended) = (HashMap::new(), Cell::new(false));
    let mut stream = Watched { stream: unpacked(BufReader::new(file))?, limits, bytes: 0, has_ended: &has_ended };
    let mut header = Vec::new();
    stream.by_ref().take(512).read_to_end(&mut header)?;
    if header.get(257..262) != Some(b"ustar") {
        return Err(io::Error::other("it is no tar archive, plain or compressed with gzip or xz"));
    }
    let mut archive = tar::Archive::new(header.chain(stream));
    let cut_short = || io::Error::other("it was cut short");
    for entry in archive.entries()? {
        let mut entry = entry.map_err(|error| if has_ended.get() { cut_short() } else { error })?;
        let path = String::from_utf8_lossy(&entry.path_bytes()).trim_start_matches(['.', '/']).to_owned();
        if entry.header().entry_type().is_dir() || !(path == INDEX || path.ends_with(".bin")) {
            continue;
        } else if !entry.header().entry_type().is_file() {
            return Err(io::Error::other(format!("its member `{path}` is no ordinary file")));
        } else if path == INDEX && entry.size() > (MAX_INDEX_MIB as u64) << 20 {
            return Err(io::Error::other(format!("its index passes the limit of {MAX_INDEX_MIB} MiB")));
        }
        let mut bytes = Vec::new();
        entry.read_to_end(&mut bytes)?;
        if members.insert(path.clone(), bytes).is_some() {
            return Err(io::Error::other(format!("it has two members `{path}`")));
        }
    }
    // A whole archive ends in a block of zeros, at which the reading stops.
    if has_ended.get() {
        return Err(cut_short());
    }
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    Ok(members)
}

impl<'a> Archive<'a> {
    pub fn read(path: &Path, limits: &'a Limits) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        let unreadable = |error: io::Error| {
            error.downcast().unwrap_or_else(|error| {
                // The message of a damaged header quotes its bytes.
                let cause: String = error.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
                Diagnostic::new(format!("cannot read `{name}`: {cause}"))
            })
        };
        let file = File::open(path).ok().filter(|_| !path.is_dir());
        // The ordinary reader says why a file cannot be opened.
        let file =
            file.ok_or_else(|| Source::read(path).err().unwrap_or_else(|| unreadable(io::ErrorKind::Other.into())))?;
        let members = members(file, limits).map_err(unreadable)?;
        Ok(Self { name, members, limits })
    }

    pub fn fault(&self, message: impl Display) -> Diagnostic {
        Diagnostic::new(format!("in `{}`: {message}", self.name))
    }

    pub fn index(&self) -> Result<Index, Diagnostic> {
        #[derive(serde::Deserialize)]
        struct Version {
            #[serde(rename = "format-version")]
            number: u32,
        }
        let Some(bytes) = self.members.get(INDEX) else {
            let fault = self.fault(format!("there is no member `{INDEX}`"));
            return Err(fault.with_help("the members must lie at the top of the archive, not in a folder"));
        };
        // As a tree, JSON takes many times the room of its text.
        self.require_room(bytes.len(), 32)?;
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let malformed = |error| self.fault(format!("`{INDEX}` is malformed: {error}"));
        let Version { number } = serde_json::from_slice(bytes).map_err(malformed)?;
        if number != VERSION {
            return Err(
                self.fault(format!("this is version {number} of the format, but only version {VERSION} is read"))
            );
        }
        serde_json::from_slice(bytes).map_err(malformed)
    }

    /// The bytes of all members.
    pub fn size(&self) -> usize {
        self.members.values().map(Vec::len).sum()
    }

    /// To be called before so many items of some bytes each are allocated.
    pub fn require_room(&self, items: usize, bytes: usize) -> Result<(), Diagnostic> {
        self.limits.check()?;
        if self.limits.is_too_large(items.saturating_mul(bytes) as u64) { Err(Stop::Memory.into()) } else { Ok(()) }
    }

    pub fn member(&self, name: &str) -> Option<&[u8]> {
        self.members.get(name).map(Vec::as_slice)
    }

    /// A member with so many items of some bytes each, if it is there.
    pub fn array(&self, name: &str, items: usize, bytes: usize) -> Result<Option<&[u8]>, Diagnostic> {
        let expected = items.saturating_mul(bytes);
        match self.member(name) {
            Some(member) if member.len() != expected => {
                Err(self.fault(format!("`{name}` has {} bytes, but the index calls for {expected}", member.len())))
            }
            member => Ok(member),
        }
    }

    /// So many whole numbers of `N` bytes, each below a limit. A missing member stands for zeros.
    pub fn indices<const N: usize>(&self, name: &str, count: usize, limit: usize) -> Result<Vec<u32>, Diagnostic> {
        let Some(bytes) = self.array(name, count, N)? else { return Ok(vec![0; count]) };
        let index = |(at, word): (usize, &[u8; N])| {
            let mut wide = [0; 8];
            wide[..N].copy_from_slice(word);
            let number = u64::from_le_bytes(wide);
            (u32::try_from(number).ok().filter(|&number| (number as usize) < limit))
                .ok_or_else(|| self.fault(format!("item {at} of `{name}` is {number}, but must be below {limit}")))
        };
        bytes.as_chunks().0.iter().enumerate().map(index).collect()
    }

    /// For each of some owners its first item, and then the number of items. Without the member, each owns one.
    pub fn offsets(&self, name: &str, owners: usize, items: usize) -> Result<Vec<u32>, Diagnostic> {
        if self.member(name).is_none() {
            let missing =
                || self.fault(format!("there is no member `{name}`, although the counts of the index differ"));
            return (owners == items).then(|| (0..=owners as u32).collect()).ok_or_else(missing);
        }
        let offsets = self.indices::<8>(name, owners + 1, items + 1)?;
        if offsets[0] != 0 || offsets[owners] as usize != items || !offsets.is_sorted() {
            return Err(self.fault(format!("the offsets in `{name}` do not rise from 0 to {items}")));
        }
        Ok(offsets)
    }

    /// The states in a set, in order. A missing member stands for none.
    pub fn set(&self, name: &str, states: usize) -> Result<Vec<u32>, Diagnostic> {
        self.limits.check()?;
        let Some(bytes) = self.array(name, states.div_ceil(64), 8)? else { return Ok(Vec::new()) };
        Ok((0..states as u32).filter(|&state| bytes[state as usize / 8] >> (state % 8) & 1 == 1).collect())
    }
}
