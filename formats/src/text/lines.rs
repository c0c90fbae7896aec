//! Bytes to lines: the one place where text is decoded.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use lifesurvey_schemas::{AtPath, Error, Result, limits, quoted};

use crate::bytes::open_bytes;

/// Where text comes from.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(super) path: PathBuf,
    encoding: &'static Encoding,
    /// Text that stands in for the file's own bytes.
    unpacked: Option<Arc<[u8]>>,
}

impl Origin {
    pub(super) fn file(path: &Path, encoding: Option<&str>) -> Result<Self> {
        Ok(Self { path: path.to_owned(), encoding: detect_encoding(path, encoding)?, unpacked: None })
    }

    /// Whether its cells have their places, so that one beside the table cannot be a cell that has slipped.
    pub(super) fn is_grid(&self) -> bool {
        self.unpacked.is_some()
    }

    pub(crate) fn memory(path: &Path, text: String) -> Self {
        Self { path: path.to_owned(), encoding: UTF_8, unpacked: Some(text.into_bytes().into()) }
    }
}

/// A byte-order mark decides; else the setting; else UTF-16 if the zero bytes show it. What is left
/// is read as UTF-8, with Windows-1252 for the bytes that cannot be.
fn detect_encoding(path: &Path, setting: Option<&str>) -> Result<&'static Encoding> {
    let mut bytes = Vec::new();
    open_bytes(path)?.take(4096).read_to_end(&mut bytes).in_input(path)?;
    if bytes.starts_with(&[0xff, 0xfe, 0, 0]) || bytes.starts_with(&[0, 0, 0xfe, 0xff]) {
        return Err(Error::in_file(path, "is UTF-32; expected UTF-8, UTF-16 or Windows-1252"));
    }
    if let Some((encoding, _)) = Encoding::for_bom(&bytes) {
        return Ok(encoding);
    }
    if let Some(label) = setting {
        let unknown = || {
            Error::Input(format!(
                "setting input.encoding is {}; expected a label such as \"windows-1250\" or \"shift_jis\"",
                quoted(label)
            ))
        };
        return Encoding::for_label(label.as_bytes()).ok_or_else(unknown);
    }
    let zeros = |first: usize| bytes.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    Ok([(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|(first, _)| 4 * zeros(*first) > bytes.len())
        .map_or(UTF_8, |(_, encoding)| encoding))
}

/// Lines of bounded length, whatever ends them.
pub(super) struct Lines {
    reader: BufReader<Box<dyn Read>>,
    pub(super) path: PathBuf,
    /// The number of the last line read, from 1.
    pub(super) number: u64,
    bytes: Vec<u8>,
    after_return: bool,
    /// The first line that needed Windows-1252.
    first_legacy_line: Option<u64>,
}

impl Lines {
    pub(super) fn open(Origin { path, encoding, unpacked }: &Origin) -> Result<Self> {
        let bytes: Box<dyn Read> = match unpacked {
            Some(text) => Box::new(std::io::Cursor::new(text.clone())),
            None => open_bytes(path)?,
        };
        let transcoded = (*encoding != UTF_8).then_some(*encoding);
        let decoder =
            DecodeReaderBytesBuilder::new().encoding(transcoded).utf8_passthru(true).strip_bom(true).build(bytes);
        Ok(Self {
            reader: BufReader::with_capacity(1 << 16, Box::new(decoder)),
            path: path.to_owned(),
            number: 0,
            bytes: Vec::new(),
            after_return: false,
            first_legacy_line: None,
        })
    }

    /// Passes over lines until the last one read has this number.
    pub(super) fn skip_to(&mut self, number: u64) -> Result<()> {
        while self.number < number && self.append(&mut String::new())? {}
        Ok(())
    }

    /// Appends the next line to `text`. Returns false at the end.
    pub(super) fn append(&mut self, text: &mut String) -> Result<bool> {
        self.bytes.clear();
        let mut ended = false;
        while !ended {
            let buffer = self.reader.fill_buf().in_input(&self.path)?;
            if buffer.is_empty() {
                break;
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            ended = end.is_some();
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.bytes.extend_from_slice(&buffer[..length]);
            self.reader.consume(length + usize::from(ended));
            if text.len() + self.bytes.len() > limits::LINE_BYTES {
                let line = self.number + 1;
                let most = limits::LINE_BYTES;
                return Err(Error::in_file(
                    &self.path,
                    format!(
                        "line {line} is too long, or continues a quote that is never closed; expected at most {most} bytes"
                    ),
                ));
            }
        }
        if !ended && self.bytes.is_empty() {
            return Ok(false);
        }
        self.number += 1;
        if memchr::memchr(0, &self.bytes).is_some() {
            return Err(Error::in_file(
                &self.path,
                format!("line {} holds a zero byte; expected Parquet, Arrow IPC, FITS or a text table", self.number),
            ));
        }
        // A second mark appears where files were joined; old DOS programs end a file with Ctrl-Z.
        let line = self.bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.bytes);
        let line = line.strip_suffix(b"\x1a").unwrap_or(line);
        match str::from_utf8(line) {
            Ok(line) => text.push_str(line),
            Err(_) => {
                self.first_legacy_line.get_or_insert(self.number);
                line.utf8_chunks().for_each(|chunk| {
                    text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0])
                });
            }
        }
        Ok(true)
    }

    /// Says so if a code page had to be assumed.
    pub(super) fn warn_of_guess(&self) {
        if let Some(line) = self.first_legacy_line {
            tracing::warn!(
                "{}: line {line} is not UTF-8 and is read as Windows-1252; input.encoding chooses another",
                self.path.display()
            );
        }
    }
}
