//! VOTables (IVOA, version 1.4) in TABLEDATA, BINARY and BINARY2, streamed.
//!
//! The `votable` crate is not used: it cuts text that is longer than its field says, names no row in
//! its errors, and brings second copies of the XML, TOML and YAML parsers.

mod field;
mod outline;
mod xml;

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use base64::prelude::BASE64_STANDARD;
use base64::read::DecoderReader;
use field::Field;
use lifesurvey_schemas::{Error, Result};
use outline::Outline;
pub(super) use outline::headings_of;
pub(super) use xml::is_xml;
use xml::{Node, Xml};

use super::format::{Candidate, Hints};
use super::record::Record;
use super::sheet::{Heading, Rows, Sheet};

pub(super) struct VoTable {
    path: PathBuf,
    /// Its place among the file's tables.
    index: usize,
    fields: Vec<Field>,
    headings: Vec<Heading>,
}

impl VoTable {
    pub(super) fn open(path: &Path, hints: &Hints) -> Result<Self> {
        let mut tables = outline::tables(path, Xml::open(path)?)?;
        let headings = |fields: &[Field]| fields.iter().map(|field| field.heading.clone()).collect::<Vec<_>>();
        // A table without data may only describe the columns of another.
        let any_has_data = tables.iter().any(|table| table.has_data);
        let candidate = |table: &Outline| Candidate {
            name: table.name.clone(),
            columns: if table.has_data || !any_has_data {
                Heading::names(&headings(&table.fields))
            } else {
                Vec::new()
            },
        };
        let index = hints.choose(path, &tables.iter().map(candidate).collect::<Vec<_>>())?;
        let fields = tables.swap_remove(index).fields;
        if fields.is_empty() {
            return Err(Error::in_file(path, "has a table without a FIELD; expected columns"));
        }
        Ok(Self { path: path.to_owned(), index, headings: headings(&fields), fields })
    }
}

impl Sheet for VoTable {
    fn headings(&self) -> &[Heading] {
        &self.headings
    }

    fn rows(&self) -> Result<Box<dyn Rows + '_>> {
        let mut xml = Xml::open(&self.path)?;
        let mut tables = 0;
        let mut has_null_flags = false;
        while let Some(node) = xml.next()? {
            match node {
                Node::Start(tag) if tag.name == "TABLE" => tables += 1,
                Node::Start(tag) if tables <= self.index && tag.name == "STREAM" => xml.skip_text()?,
                _ if tables <= self.index => {}
                Node::Start(tag) if tag.name == "BINARY2" => has_null_flags = true,
                Node::Start(tag) if tag.name == "FITS" || tag.name == "STREAM" && tag.get("encoding") != "base64" => {
                    let expected = "TABLEDATA, or BINARY or BINARY2 in base64";
                    return Err(Error::in_file(
                        &self.path,
                        format!("keeps its rows as FITS or elsewhere; expected {expected}"),
                    ));
                }
                Node::Start(tag) if tag.name == "STREAM" => {
                    let bytes = BufReader::new(DecoderReader::new(xml.into_text(), &BASE64_STANDARD));
                    return Ok(Box::new(BinaryRows { table: self, bytes, has_null_flags, row: 0 }));
                }
                Node::Start(tag) if tag.name == "TABLEDATA" => break,
                Node::End(name) if name == "TABLE" => return Ok(Box::new(TextRows { table: self, xml: None, row: 0 })),
                _ => {}
            }
        }
        Ok(Box::new(TextRows { table: self, xml: Some(xml), row: 0 }))
    }
}

struct TextRows<'a> {
    table: &'a VoTable,
    /// `None` after the last row.
    xml: Option<Xml>,
    row: u64,
}

impl Rows for TextRows<'_> {
    fn advance(&mut self, record: &mut Record) -> Result<bool> {
        let Some(xml) = &mut self.xml else { return Ok(false) };
        let fields = &self.table.fields;
        let mut cell = String::new();
        record.clear();
        self.row += 1;
        while let Some(node) = xml.next()? {
            match node {
                Node::Start(_) => cell.clear(),
                Node::Text(text) => cell.push_str(&text),
                Node::End(name) if name == "TD" => {
                    record.push_cell(&fields.get(record.len()).map_or("".into(), |field| field.written(cell.trim())));
                }
                Node::End(name) if name == "TR" && record.len() == fields.len() => return Ok(true),
                Node::End(name) if name == "TR" => {
                    let problem = format!("row {} has {} cells; expected {}", self.row, record.len(), fields.len());
                    return Err(Error::in_file(&self.table.path, problem));
                }
                Node::End(_) => break,
            }
        }
        self.xml = None;
        Ok(false)
    }
}

struct BinaryRows<'a, R> {
    table: &'a VoTable,
    bytes: BufReader<R>,
    has_null_flags: bool,
    row: u64,
}

impl<R: Read> BinaryRows<'_, R> {
    fn read(&mut self, record: &mut Record) -> std::io::Result<bool> {
        if self.bytes.fill_buf()?.is_empty() {
            return Ok(false);
        }
        let fields = &self.table.fields;
        let mut nulls = vec![0; fields.len().div_ceil(8)];
        if self.has_null_flags {
            self.bytes.read_exact(&mut nulls)?;
        }
        for (index, field) in fields.iter().enumerate() {
            let cell = field.decode(&mut self.bytes)?;
            record.push_cell(if nulls[index / 8] & (0x80 >> (index % 8)) == 0 { &cell } else { "" });
        }
        Ok(true)
    }
}

impl<R: Read> Rows for BinaryRows<'_, R> {
    fn advance(&mut self, record: &mut Record) -> Result<bool> {
        record.clear();
        self.row += 1;
        self.read(record)
            .map_err(|error| Error::in_file(&self.table.path, format!("is damaged in row {}: {error}", self.row)))
    }
}
