//! The keywords of one unit of a FITS file.

use std::collections::HashMap;
use std::io::{self, Read};

use lifesurvey_schemas::quoted;

pub(crate) const BLOCK: u64 = 2880;
/// Header blocks, far more than the columns allowed would need.
const MOST_HEADER_BLOCKS: usize = 2000;

pub struct Header(HashMap<String, String>);

impl Header {
    /// `None` at the end of the file.
    pub(crate) fn read(reader: &mut impl Read, offset: &mut u64) -> Result<Option<Self>, String> {
        let mut cards = HashMap::new();
        let mut block = [0; BLOCK as usize];
        for index in 0..MOST_HEADER_BLOCKS {
            match reader.read_exact(&mut block) {
                Err(error) if index == 0 && error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
                other => other.map_err(|error| format!("its FITS header cannot be read: {error}"))?,
            }
            *offset += BLOCK;
            for card in block.chunks(80) {
                // A long key follows the word HIERARCH, and runs up to the equals sign.
                let sign = card.iter().position(|byte| *byte == b'=').filter(|_| card.starts_with(b"HIERARCH "));
                let key = String::from_utf8_lossy(sign.map_or(&card[..8], |sign| &card[9..sign]));
                let value = String::from_utf8_lossy(&card[sign.map_or(10, |sign| sign + 1)..]);
                if key.trim_end() == "END" {
                    return Ok(Some(Self(cards)));
                }
                if sign.is_some() || &card[8..10] == b"= " {
                    let value = match value.trim_start().strip_prefix('\'') {
                        Some(text) => {
                            text.replace("''", "\0").split('\'').next().unwrap_or_default().replace('\0', "'")
                        }
                        None => value.split('/').next().unwrap_or_default().to_owned(),
                    };
                    cards.insert(key.trim_end().to_owned(), value.trim().to_owned());
                }
            }
        }
        Err("its FITS header has no END".into())
    }

    pub fn text(&self, key: &str) -> &str {
        self.0.get(key).map_or("", String::as_str)
    }

    pub fn number<T: std::str::FromStr>(&self, key: &str) -> Result<Option<T>, String> {
        let parse = |text: &String| {
            text.replace(['D', 'd'], "E")
                .parse()
                .map_err(|_| format!("its FITS keyword {key} is {}; expected a number", quoted(text)))
        };
        self.0.get(key).map(parse).transpose()
    }

    pub(crate) fn size(&self, key: &str) -> Result<u64, String> {
        self.number(key)?.ok_or_else(|| format!("its FITS header lacks {key}"))
    }

    /// The bytes of data that follow, padding included.
    pub(crate) fn data_bytes(&self) -> Result<u64, String> {
        let axes = self.size("NAXIS")?.min(999);
        let cells = (1..=axes).try_fold(u64::from(axes > 0), |cells, axis| {
            self.size(&format!("NAXIS{axis}")).map(|length| cells.saturating_mul(length))
        })?;
        let width = self.number::<i64>("BITPIX")?.unwrap_or(8).unsigned_abs() / 8;
        Ok(cells
            .saturating_add(self.number("PCOUNT")?.unwrap_or(0))
            .saturating_mul(width)
            .div_ceil(BLOCK)
            .saturating_mul(BLOCK))
    }
}
