//! The elements of an XML stream, one after another, and errors that point at them.

use std::borrow::Cow;
use std::io::Read;

use base::Limits;
use base::source::{Diagnostic, Source, Span, is_space};
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::input::{Input, Position};

/// The readers recurse once for each level.
const MOST_DEPTH: usize = 200;

/// Whoever is given an element must read it to its end, with [`Self::child`], [`Self::text`] or [`Self::skip`].
pub(super) struct Xml<'a> {
    name: &'a str,
    reader: Reader<Input<'a>>,
    buffer: Vec<u8>,
    depth: usize,
}

/// An opening tag.
pub(super) struct Element<'a> {
    file: &'a str,
    tag: BytesStart<'static>,
    position: Position,
}

impl<'a> Xml<'a> {
    pub fn new(name: &'a str, bytes: &'a mut dyn Read, limits: &'a Limits) -> Self {
        let mut reader = Reader::from_reader(Input::new(name, bytes, limits));
        reader.config_mut().expand_empty_elements = true;
        Self { name, reader, buffer: Vec::new(), depth: 0 }
    }

    /// The next element inside the open one, or `None` once that has ended. At the top, it is the file that ends.
    pub fn child(&mut self) -> Result<Option<Element<'a>>, Diagnostic> {
        self.next(None)
    }

    /// The text in the rest of the open element, without the spaces around it.
    pub fn text(&mut self) -> Result<String, Diagnostic> {
        let mut text = String::new();
        while self.next(Some(&mut text))?.is_some() {
            self.skip()?;
        }
        Ok(text.trim().into())
    }

    pub fn skip(&mut self) -> Result<(), Diagnostic> {
        let depth = self.depth;
        while self.depth >= depth.max(1) {
            self.child()?;
        }
        Ok(())
    }

    /// As [`Self::child`], and adds the text that it passes to `text`.
    fn next(&mut self, mut text: Option<&mut String>) -> Result<Option<Element<'a>>, Diagnostic> {
        loop {
            let (file, position) = (self.name, self.reader.get_ref().position());
            let here = |shown: &str, message: &str| located(file, position, shown, message);
            self.buffer.clear();
            let event = match self.reader.read_event_into(&mut self.buffer) {
                Ok(event) => event,
                Err(error) => return Err(malformed(file, position, &self.buffer, &error)),
            };
            match (event, &mut text) {
                (Event::Start(tag), _) => {
                    let element = Element { file, tag: tag.into_owned(), position };
                    self.depth += 1;
                    if self.depth > MOST_DEPTH {
                        return Err(element.error(&format!("elements nest deeper than the limit of {MOST_DEPTH}")));
                    }
                    return Ok(Some(element));
                }
                (Event::End(_), _) => {
                    self.depth -= 1;
                    return Ok(None);
                }
                (Event::Eof, _) if self.depth == 0 => return Ok(None),
                (Event::Eof, _) => return Err(here("", "the file ends inside an element").with_help(CUT_SHORT)),
                (Event::DocType(_), _) => {
                    return Err(here("<!DOCTYPE", "a map must not have a DTD").with_help("remove the `<!DOCTYPE ...>`"));
                }
                (Event::Text(stray), _) if self.depth == 0 && !is_blank(&stray) => {
                    let error = here(&stray, "this is not XML: there is text outside any element");
                    return Err(error.with_help("a map must be CityGML or OpenStreetMap XML"));
                }
                (Event::Text(part), Some(text)) => text.push_str(&part.xml10_content()),
                (Event::CData(part), Some(text)) => text.push_str(&part.xml10_content()),
                (Event::GeneralRef(name), Some(text)) => {
                    let written = format!("&{};", &*name);
                    let unknown = |_| here(&written, "XML has no such character or entity");
                    text.push_str(&unescape(&written).map_err(unknown)?);
                }
                _ => {}
            }
        }
    }
}

/// DOS editors end a file with Ctrl-Z.
fn is_blank(text: &str) -> bool {
    text.chars().all(|character| is_space(character) || character == '\u{1a}')
}

const CUT_SHORT: &str = "it may have been cut short when it was copied or downloaded";

fn malformed(file: &str, position: Position, read: &[u8], error: &Error) -> Diagnostic {
    let here = |message: &str| located(file, position, &String::from_utf8_lossy(read), message);
    match error {
        Error::Io(cause) => match cause.get_ref().and_then(|inner| inner.downcast_ref::<Diagnostic>()) {
            Some(own) => own.clone(),
            None => Diagnostic::new(format!("cannot read `{file}`: {cause}")),
        },
        Error::IllFormed(IllFormedError::UnclosedReference) => {
            here("this `&` starts no entity").with_help("in XML, an ampersand is written `&amp;`")
        }
        Error::IllFormed(cause) => here(&format!("this is not well-formed XML: {}", shortened(&cause.to_string()))),
        Error::Syntax(cause) => here(&format!("this is not well-formed XML: {cause}")).with_help(CUT_SHORT),
        other => here(&format!("this is not well-formed XML: {other}")),
    }
}

impl Element<'_> {
    /// Without its prefix.
    pub fn name(&self) -> &str {
        self.tag.local_name().into_inner()
    }

    /// The value of the attribute that has this name after any prefix.
    pub fn attribute(&self, name: &str) -> Result<Option<Cow<'_, str>>, Diagnostic> {
        let malformed = |cause: &dyn std::fmt::Display| {
            self.error(&format!("an attribute of this element is malformed: {}", shortened(&cause.to_string())))
        };
        for attribute in self.tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| malformed(&error))?;
            if attribute.key.local_name().into_inner() == name && attribute.key.as_namespace_binding().is_none() {
                return attribute
                    .normalized_value(XmlVersion::Implicit1_0)
                    .map(Some)
                    .map_err(|error| malformed(&error));
            }
        }
        Ok(None)
    }

    /// The value of an attribute, which `parse` must accept. `wanted` says what that would be.
    pub fn parsed<T>(&self, name: &str, wanted: &str, parse: fn(&str) -> Option<T>) -> Result<Option<T>, Diagnostic> {
        let Some(text) = self.attribute(name)? else { return Ok(None) };
        let refusal = || self.error(&format!("`{name}` must be {wanted}, but is `{}`", shortened(&text)));
        parse(text.trim()).map(Some).ok_or_else(refusal)
    }

    pub fn error(&self, message: &str) -> Diagnostic {
        located(self.file, self.position, &format!("<{}>", shortened(&self.tag)), message)
    }
}

/// As much of a text as a message can show.
pub(super) fn shortened(text: &str) -> &str {
    let line = text.split(['\n', '\r']).next().unwrap_or_default();
    &line[..line.floor_char_boundary(100)]
}

/// A stream is not kept, so the message gets a text that is blank but for `shown`, at its line and column.
fn located(file: &str, Position { lines, characters }: Position, shown: &str, message: &str) -> Diagnostic {
    const LONGEST_BLANK: usize = 64 << 20;
    let start = lines + characters;
    if start > LONGEST_BLANK {
        return Diagnostic::new(format!("{file}:{}:{}: {message}", lines + 1, characters + 1));
    }
    let source = Source::new(file, &("\n".repeat(lines) + &" ".repeat(characters) + shortened(shown)));
    Diagnostic::at(&Span::new(&source, start..source.text.len()), message)
}
