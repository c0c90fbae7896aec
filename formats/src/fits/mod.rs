//! Finds the table in a FITS file, and checks the file's checksums.

mod ascii;
mod binary;
mod column;
mod header;
mod whole;
pub mod write;

use std::io::{self, Read};
use std::path::Path;

use header::BLOCK;
pub use header::Header;
use lifesurvey_schemas::{AtPath, Error, Result, limits};
pub use whole::{Hdu, is_fits};

use super::bytes::{is_gzipped, open_bytes};
use super::format::{Candidate, Format, Hints};
use super::sheet::Typed;

/// Opens the table that `input.table` names, or else the first that has columns we know.
pub(crate) fn open(path: &Path, hints: &Hints) -> Result<Box<dyn Format>> {
    let mut reader = open_bytes(path)?;
    let mut offset = 0;
    let mut tables = Vec::new();
    let mut candidates = Vec::new();
    while let Some(header) = Header::read(&mut reader, &mut offset).in_input(path)? {
        let start = offset;
        let is_table = matches!(header.text("XTENSION"), "BINTABLE" | "TABLE") && header.text("ZIMAGE") != "T";
        let count = header.size("TFIELDS").unwrap_or(0).min(limits::COLUMNS as u64);
        let columns: Vec<_> = (1..=count).map(|index| header.text(&format!("TTYPE{index}")).to_owned()).collect();
        let is_last = is_table && hints.input.table.is_none() && hints.known(&columns) >= 2;
        let stated_sum = header.text("DATASUM").parse::<u32>().ok().filter(|_| is_table);
        if !is_last || stated_sum.is_some() {
            let data_bytes = header.data_bytes().in_input(path)?;
            let sum = data_sum(reader.by_ref().take(data_bytes)).in_input(path)?;
            if stated_sum.is_some_and(|stated| stated != sum) {
                return Err(Error::in_file(path, "is damaged: a table does not add up to its DATASUM"));
            }
            offset = offset.saturating_add(data_bytes);
        }
        if is_table {
            candidates.push(Candidate { name: header.text("EXTNAME").to_owned(), columns });
            tables.push((header, start));
        }
        if is_last {
            break;
        }
    }
    if is_gzipped(path)? {
        io::copy(&mut reader, &mut io::sink()).in_input(path)?;
    }
    if tables.is_empty() {
        return Err(Error::in_file(path, "is a FITS file without a table"));
    }
    let is_unknown = hints.input.table.is_none() && candidates.iter().all(|table| hints.known(&table.columns) < 2);
    let (header, start) = &tables[if is_unknown { 0 } else { hints.choose(path, &candidates)? }];
    Ok(match header.text("XTENSION") {
        "TABLE" => Box::new(Typed::new(path, ascii::AsciiTable::new(path, header, *start)?, hints)?),
        _ => Box::new(binary::BinaryTable::new(path, header, *start)?),
    })
}

/// The ones' complement sum of 32-bit words (FITS standard 4.0, appendix J).
fn data_sum(mut data: impl Read) -> io::Result<u32> {
    let mut sum = 0u64;
    let mut block = Vec::new();
    while data.by_ref().take(64 * BLOCK).read_to_end(&mut block)? > 0 {
        sum += block.as_chunks().0.iter().map(|word| u64::from(u32::from_be_bytes(*word))).sum::<u64>();
        while sum >> 32 > 0 {
            sum = (sum & 0xffff_ffff) + (sum >> 32);
        }
        block.clear();
    }
    Ok(sum as u32)
}
