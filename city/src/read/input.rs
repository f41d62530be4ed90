//! A stream of bytes in any ordinary encoding, as UTF-8 that knows its line and column.

use std::io::{self, BufRead, Read};

use base::Limits;
use base::source::Diagnostic;
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use quick_xml::events::Event;

const MOST_GIB: u64 = 2;
const CHUNK: u64 = 1 << 16;

/// The lines and the characters that come before a place in its line.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Position {
    pub lines: usize,
    pub characters: usize,
}

/// An error of its own reaches the reader as an [`io::Error`] that holds a [`Diagnostic`].
pub(super) struct Input<'a> {
    name: &'a str,
    bytes: &'a mut dyn Read,
    limits: &'a Limits,
    length: u64,
    /// `None` for UTF-8.
    decoder: Option<Decoder>,
    undecoded: Vec<u8>,
    text: String,
    consumed: usize,
    position: Position,
    is_after_return: bool,
    is_at_end: bool,
}

pub(super) fn check_length(name: &str, length: u64) -> Result<(), Diagnostic> {
    if length > MOST_GIB << 30 {
        return Err(Diagnostic::new(format!("`{name}` is larger than the limit of {MOST_GIB} GiB a map")));
    }
    Ok(())
}

impl<'a> Input<'a> {
    pub fn new(name: &'a str, bytes: &'a mut dyn Read, limits: &'a Limits) -> Self {
        Self {
            name,
            bytes,
            limits,
            length: 0,
            decoder: None,
            undecoded: Vec::new(),
            text: String::new(),
            consumed: 0,
            position: Position::default(),
            is_after_return: false,
            is_at_end: false,
        }
    }

    /// That of the first character that has not been consumed.
    pub fn position(&self) -> Position {
        self.position
    }

    fn decode_more(&mut self) -> Result<(), Diagnostic> {
        self.limits.check()?;
        let (name, is_first) = (self.name, self.length == 0);
        let count = self.bytes.take(CHUNK).read_to_end(&mut self.undecoded);
        let count = count.map_err(|error| Diagnostic::new(format!("cannot read `{name}`: {error}")))? as u64;
        (self.length, self.is_at_end) = (self.length + count, count < CHUNK);
        check_length(name, self.length)?;
        if is_first {
            refuse_other_formats(name, &self.undecoded)?;
            let (encoding, mark) = Encoding::for_bom(&self.undecoded).unwrap_or_else(|| (encoding(&self.undecoded), 0));
            self.undecoded.drain(..mark);
            self.decoder = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        }
        self.text.clear();
        self.consumed = 0;
        match &mut self.decoder {
            Some(decoder) => {
                self.text.reserve(decoder.max_utf8_buffer_length(self.undecoded.len()).unwrap_or_default());
                let (_, read, _) = decoder.decode_to_string(&self.undecoded, &mut self.text, self.is_at_end);
                self.undecoded.drain(..read);
            }
            None => self.decode_utf8(),
        }
        Ok(())
    }

    /// What is not UTF-8 is read as Windows-1252, as it is in models. An editor may save a file so, and leave its
    /// declaration as it was.
    fn decode_utf8(&mut self) {
        let mut rest = self.undecoded.len();
        for chunk in self.undecoded.utf8_chunks() {
            self.text += chunk.valid();
            rest -= chunk.valid().len();
            if rest == chunk.invalid().len() && !self.is_at_end {
                // The next bytes may complete this character.
                break;
            }
            self.text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
            rest -= chunk.invalid().len();
        }
        self.undecoded.drain(..self.undecoded.len() - rest);
    }
}

/// The encoding of a file that starts so, and has no byte-order mark.
fn encoding(start: &[u8]) -> &'static Encoding {
    match start {
        [1..=127, 0, 1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, 1..=127, ..] => UTF_16BE,
        _ => {
            let Ok(Event::Decl(declaration)) = quick_xml::Reader::from_reader(start.trim_ascii_start()).read_event()
            else {
                return UTF_8;
            };
            let label = declaration.encoding().and_then(Result::ok);
            let declared = label.and_then(|label| Encoding::for_label(label.as_bytes()));
            // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
            declared.filter(|encoding| encoding.is_ascii_compatible()).unwrap_or(UTF_8)
        }
    }
}

fn refuse_other_formats(name: &str, start: &[u8]) -> Result<(), Diagnostic> {
    const PACKED: [&[u8]; 4] = [b"\x1f\x8b", b"BZh", b"PK\x03\x04", b"\xfd7zXZ"];
    let (what, help) = if PACKED.iter().any(|magic| start.starts_with(magic)) {
        ("compressed", "unpack it first")
    } else if start.get(6..15) == Some(b"OSMHeader") {
        ("in OpenStreetMap's binary format", "convert it to XML, as with `osmium cat map.osm.pbf -o map.osm`")
    } else if start.trim_ascii_start().starts_with(b"{") {
        ("JSON", "a map must be CityGML or OpenStreetMap XML")
    } else {
        return Ok(());
    };
    Err(Diagnostic::new(format!("`{name}` is {what}")).with_help(help))
}

impl BufRead for Input<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.text.len() && !self.is_at_end {
            self.decode_more().map_err(io::Error::other)?;
        }
        Ok(&self.text.as_bytes()[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        for &byte in &self.text.as_bytes()[self.consumed..][..amount] {
            match byte {
                b'\n' if self.is_after_return => {}
                b'\n' | b'\r' => self.position = Position { lines: self.position.lines + 1, characters: 0 },
                // These continue a character.
                0x80..0xc0 => {}
                _ => self.position.characters += 1,
            }
            self.is_after_return = byte == b'\r';
        }
        self.consumed += amount;
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
