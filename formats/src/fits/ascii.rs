//! An ASCII table (FITS standard 4.0, section 7.2), as VizieR exports them.

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use lifesurvey_schemas::{AtPath, Error, Result, limits, quoted};

use super::header::Header;
use crate::bytes::{open_bytes, text_of};
use crate::format::check_width;
use crate::record::Record;
use crate::sheet::{Content, Heading, Rows, Sheet};

pub(super) struct AsciiTable {
    path: PathBuf,
    offset: u64,
    rows: u64,
    row_bytes: usize,
    places: Vec<Range<usize>>,
    headings: Vec<Heading>,
}

impl AsciiTable {
    /// `offset` is where its data start.
    pub(super) fn new(path: &Path, header: &Header, offset: u64) -> Result<Self> {
        let size = |key: &str| header.size(key).in_input(path);
        let row_bytes = size("NAXIS1")? as usize;
        check_width(path, size("TFIELDS")? as usize)?;
        let mut places = Vec::new();
        let mut headings = Vec::new();
        for index in 1..=size("TFIELDS")? {
            let text = |key: &str| header.text(&format!("{key}{index}"));
            let form = text("TFORM");
            let width = form.get(1..).and_then(|rest| rest.split('.').next()?.parse().ok());
            let start = (size(&format!("TBCOL{index}"))? as usize).saturating_sub(1);
            let end = width.and_then(|width| start.checked_add(width)).filter(|end| *end <= row_bytes);
            let is_plain = row_bytes <= limits::LINE_BYTES && text("TSCAL").is_empty() && text("TZERO").is_empty();
            let Some(end) = end.filter(|_| is_plain) else {
                let name = quoted(text("TTYPE"));
                return Err(Error::in_file(
                    path,
                    format!("column {name} is scaled or lies outside its row; expected plain text"),
                ));
            };
            places.push(start..end);
            let content = match form.as_bytes()[0] {
                b'A' => Content::Text,
                b'I' => Content::Unstated,
                _ => Content::Fractions,
            };
            let null = Some(text("TNULL").into());
            headings.push(Heading { name: text("TTYPE").into(), unit: text("TUNIT").into(), content, null });
        }
        let rows = if headings.is_empty() { 0 } else { size("NAXIS2")? };
        Ok(Self { path: path.to_owned(), offset, rows, row_bytes, places, headings })
    }
}

impl Sheet for AsciiTable {
    fn headings(&self) -> &[Heading] {
        &self.headings
    }

    fn rows(&self) -> Result<Box<dyn Rows + '_>> {
        let mut bytes = open_bytes(&self.path)?;
        io::copy(&mut bytes.by_ref().take(self.offset), &mut io::sink()).in_input(&self.path)?;
        Ok(Box::new(AsciiRows { table: self, bytes, rows: 0 }))
    }
}

struct AsciiRows<'a> {
    table: &'a AsciiTable,
    bytes: Box<dyn Read>,
    rows: u64,
}

impl Rows for AsciiRows<'_> {
    fn advance(&mut self, record: &mut Record) -> Result<bool> {
        let AsciiTable { path, rows, row_bytes, places, .. } = self.table;
        if self.rows == *rows {
            return Ok(false);
        }
        self.rows += 1;
        let mut row = vec![0; *row_bytes];
        let cut_short = |_| Error::in_file(path, format!("ends in row {}; expected {rows} rows", self.rows));
        self.bytes.read_exact(&mut row).map_err(cut_short)?;
        record.clear();
        places.iter().for_each(|place| record.push_cell(&text_of(&row[place.clone()])));
        Ok(true)
    }
}
