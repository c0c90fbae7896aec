//! XML as a stream of tags and text.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;
use lifesurvey_schemas::{AtPath, Error, Result};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

use crate::bytes::open_bytes;

/// Whether a file that starts with these bytes is XML, in UTF-8 or UTF-16.
pub(crate) fn is_xml(start: &[u8]) -> bool {
    let letters: Vec<u8> = start.iter().copied().filter(u8::is_ascii_graphic).collect();
    ["<?xml", "<VOTABLE", "<!--", "<!DOCTYPE"].iter().any(|opening| letters.starts_with(opening.as_bytes()))
}

pub(super) struct Tag {
    pub(super) name: String,
    attributes: Vec<(String, String)>,
}

impl Tag {
    fn new(start: &BytesStart) -> Result<Self, quick_xml::Error> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            attributes.push((attribute.key.as_ref().to_owned(), value.trim().to_owned()));
        }
        Ok(Self { name: start.local_name().as_ref().to_owned(), attributes })
    }

    /// The value of an attribute; empty if there is none.
    pub(super) fn get(&self, key: &str) -> &str {
        self.attributes.iter().find(|(name, _)| name == key).map_or("", |(_, value)| value)
    }
}

pub(super) enum Node {
    Start(Tag),
    Text(String),
    End(String),
}

type Bytes = BufReader<Box<dyn Read>>;

pub(super) struct Xml {
    path: PathBuf,
    reader: Reader<Bytes>,
    buffer: Vec<u8>,
    depth: usize,
}

impl Xml {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut start = Vec::new();
        open_bytes(path)?.take(256).read_to_end(&mut start).in_input(path)?;
        let start = String::from_utf8_lossy(&start);
        let label = start.split_once("encoding=").and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
        let declared =
            label.and_then(|label| Encoding::for_label(label.as_bytes())).filter(|it| it.is_ascii_compatible());
        let mut decoder = DecodeReaderBytesBuilder::new();
        let bytes =
            decoder.encoding(declared.or(Some(UTF_8))).bom_override(true).strip_bom(true).build(open_bytes(path)?);
        Ok(Self::of_bytes(path, Box::new(bytes)))
    }

    /// A document that is held in the file at `path`.
    pub(super) fn of_text(path: &Path, text: &str) -> Self {
        Self::of_bytes(path, Box::new(io::Cursor::new(text.to_owned())))
    }

    fn of_bytes(path: &Path, bytes: Box<dyn Read>) -> Self {
        let mut reader = Reader::from_reader(BufReader::with_capacity(1 << 16, bytes));
        reader.config_mut().expand_empty_elements = true;
        Self { path: path.to_owned(), reader, buffer: Vec::new(), depth: 0 }
    }

    /// `None` at the end of a whole document.
    pub(super) fn next(&mut self) -> Result<Option<Node>> {
        let damaged =
            |problem: &dyn std::fmt::Display| Error::in_file(&self.path, format!("is damaged XML: {problem}"));
        loop {
            self.buffer.clear();
            return Ok(Some(match self.reader.read_event_into(&mut self.buffer).map_err(|error| damaged(&error))? {
                Event::Start(start) => {
                    self.depth += 1;
                    Node::Start(Tag::new(&start).map_err(|error| damaged(&error))?)
                }
                Event::End(end) => {
                    self.depth = self.depth.saturating_sub(1);
                    Node::End(end.local_name().as_ref().to_owned())
                }
                Event::Text(text) => Node::Text(text.into_inner().into_owned()),
                Event::CData(text) => Node::Text(text.into_inner().into_owned()),
                Event::GeneralRef(name) => {
                    let reference = format!("&{};", &*name);
                    Node::Text(escape::unescape(&reference).map_or(reference.clone(), Into::into))
                }
                Event::Eof if self.depth > 0 => return Err(damaged(&"it is cut short")),
                Event::Eof => return Ok(None),
                _ => continue,
            }));
        }
    }

    /// Passes over the text up to the next tag without holding it in memory.
    pub(super) fn skip_text(&mut self) -> Result<()> {
        io::copy(&mut Text(self.reader.get_mut()), &mut io::sink()).map(drop).in_input(&self.path)
    }

    /// The text up to the next tag, without its white space.
    pub(super) fn into_text(self) -> impl Read {
        Text(self.reader.into_inner())
    }
}

struct Text<R>(R);

impl<R: BufRead> Read for Text<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len()
            && let Some(&byte) = self.0.fill_buf()?.first().filter(|byte| **byte != b'<')
        {
            self.0.consume(1);
            buffer[filled] = byte;
            filled += usize::from(!byte.is_ascii_whitespace());
        }
        Ok(filled)
    }
}
