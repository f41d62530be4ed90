//! Files that are compressed with gzip or xz.

use std::io::{self, BufRead, Read, Write};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;
use lzma_rust2::{XzOptions, XzReader, XzWriter};

/// The memory that an xz stream may ask for, in KiB. The highest preset of `xz` needs a quarter of it.
const MOST_XZ_MEMORY: u32 = 256 << 10;

/// How a file is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    None,
    Gzip,
    Xz,
}

impl Compression {
    /// The one that the last extension of a file names.
    pub fn named_by(path: &Path) -> Self {
        match path.extension().map(|own| own.to_string_lossy().to_ascii_lowercase()).as_deref() {
            Some("gz" | "gzip") => Self::Gzip,
            Some("xz") => Self::Xz,
            _ => Self::None,
        }
    }

    /// Compresses what `fill` writes. The levels are quick ones, since the arrays of a model shrink well at any level.
    pub fn pack(self, out: &mut dyn Write, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        match self {
            Self::None => fill(out),
            Self::Gzip => {
                let mut packer = GzEncoder::new(out, flate2::Compression::new(3));
                fill(&mut packer)?;
                packer.try_finish()
            }
            Self::Xz => {
                let mut packer = XzWriter::new(out, XzOptions::with_preset(1))?;
                fill(&mut packer)?;
                packer.finish().map(drop)
            }
        }
    }
}

/// The content of a file, unpacked if its first bytes show that it is compressed. Its checksum is tested only when it
/// is read to the end.
pub(super) fn unpacked<'a>(mut file: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
    Ok(match file.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(file)),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Box::new(XzReader::new_mem_limit(file, true, MOST_XZ_MEMORY)),
        _ => Box::new(file),
    })
}
