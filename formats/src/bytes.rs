//! The bytes of a file, plain or gzipped.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use lifesurvey_schemas::{AtPath, Result};
use parquet::file::reader::{ChunkReader, Length};

pub(crate) fn is_gzipped(path: &Path) -> Result<bool> {
    starts_as_gzip(&mut BufReader::new(File::open(path).in_input(path)?)).in_input(path)
}

fn starts_as_gzip(reader: &mut impl BufRead) -> io::Result<bool> {
    Ok(reader.fill_buf()?.starts_with(&[0x1f, 0x8b]))
}

/// The bytes of a file, unzipped if it is gzipped. Its checksum is checked on reading the last.
pub(crate) fn open_bytes(path: &Path) -> Result<Box<dyn Read>> {
    let mut reader = BufReader::with_capacity(1 << 16, File::open(path).in_input(path)?);
    Ok(if starts_as_gzip(&mut reader).in_input(path)? {
        Box::new(Unzipped(flate2::bufread::MultiGzDecoder::new(reader)))
    } else {
        Box::new(reader)
    })
}

/// Calls the decoder's complaints what they are.
struct Unzipped<R>(R);

impl<R: Read> Read for Unzipped<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.raw_os_error() {
            Some(_) => error,
            None => io::Error::other(format!("is damaged: {error}")),
        })
    }
}

/// A file to seek in. Each clone has a position of its own.
#[derive(Clone)]
pub(crate) struct Seekable {
    file: Arc<File>,
    length: u64,
    position: u64,
}

impl Seekable {
    /// A gzipped file is unpacked into one without a name, which vanishes however the process ends.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).in_input(path)?;
        if is_gzipped(path)? {
            let scratch = std::env::temp_dir();
            file = tempfile::tempfile().at(&scratch)?;
            let mut bytes = BufReader::with_capacity(1 << 18, open_bytes(path)?);
            while let chunk @ [_, ..] = bytes.fill_buf().in_input(path)? {
                let length = chunk.len();
                io::Write::write_all(&mut file, chunk).at(&scratch)?;
                bytes.consume(length);
            }
            file.sync_data().at(&scratch)?;
        }
        Ok(Self { length: file.metadata().in_input(path)?.len(), file: Arc::new(file), position: 0 })
    }
}

impl Read for Seekable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read_at(buffer, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Seekable {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
        };
        self.position = position.ok_or_else(|| io::Error::other("is damaged: it is shorter than it says"))?;
        Ok(self.position)
    }
}

impl Length for Seekable {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Seekable {
    type T = BufReader<Self>;

    fn get_read(&self, position: u64) -> parquet::errors::Result<Self::T> {
        Ok(BufReader::new(Self { position, ..self.clone() }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<bytes::Bytes> {
        if start.saturating_add(length as u64) > self.length {
            return Err(io::Error::other("is damaged: it is shorter than it says").into());
        }
        let mut bytes = vec![0; length];
        self.file.read_exact_at(&mut bytes, start)?;
        Ok(bytes.into())
    }
}

/// The text in a cell of fixed width: up to the first zero byte, as UTF-8 or else as Windows-1252.
pub(crate) fn text_of(cell: &[u8]) -> String {
    let cell = cell.split(|byte| *byte == 0).next().unwrap_or_default().trim_ascii_end();
    str::from_utf8(cell).map_or_else(|_| encoding_rs::WINDOWS_1252.decode(cell).0.into_owned(), str::to_owned)
}
