//! What a VOTable says of its tables, apart from their rows.

use std::collections::HashMap;
use std::path::Path;

use lifesurvey_schemas::{AtPath, Error, Result};

use super::field::Field;
use super::xml::{Node, Tag, Xml};
use crate::format::check_width;
use crate::sheet::Heading;

/// One table.
pub(super) struct Outline {
    pub(super) name: String,
    id: String,
    pub(super) fields: Vec<Field>,
    pub(super) has_data: bool,
}

/// The tables of a document, in its order, with every `ref` resolved.
pub(super) fn tables(path: &Path, mut xml: Xml) -> Result<Vec<Outline>> {
    let mut tables: Vec<Outline> = Vec::new();
    // By the ID of their VALUES.
    let mut nulls: HashMap<String, String> = HashMap::new();
    let mut is_votable = false;
    let mut in_field = false;
    while let Some(node) = xml.next()? {
        let tag = match node {
            Node::Start(tag) => tag,
            Node::End(name) => {
                in_field &= name != "FIELD";
                continue;
            }
            Node::Text(_) => continue,
        };
        match (tag.name.as_str(), tables.last_mut()) {
            ("VOTABLE", _) => is_votable = true,
            (name, _) if !is_votable => {
                return Err(Error::in_file(path, format!("is XML that starts with <{name}>; expected a VOTable")));
            }
            ("TABLE", _) => {
                let model = tables.iter().find(|table| !table.id.is_empty() && table.id == tag.get("ref"));
                let fields = model.map(|table| table.fields.clone()).unwrap_or_default();
                tables.push(Outline {
                    name: tag.get("name").into(),
                    id: tag.get("ID").into(),
                    fields,
                    has_data: false,
                });
            }
            ("FIELD", Some(table)) => {
                table.fields.push(Field::new(&tag).in_input(path)?);
                check_width(path, table.fields.len())?;
                in_field = true;
            }
            ("VALUES", table) => {
                let inherited = nulls.get(tag.get("ref")).filter(|_| tag.get("null").is_empty());
                let null = inherited.map_or(tag.get("null"), String::as_str).to_owned();
                if let Some(field) = table.and_then(|table| table.fields.last_mut()).filter(|_| in_field) {
                    field.set_null(&null);
                }
                nulls.extend((!tag.get("ID").is_empty()).then(|| (tag.get("ID").to_owned(), null)));
            }
            ("DATA", Some(table)) => table.has_data = true,
            ("STREAM", _) => xml.skip_text()?,
            ("INFO", _) => warn_of_status(path, &tag),
            _ => {}
        }
    }
    Ok(tables)
}

fn warn_of_status(path: &Path, info: &Tag) {
    let problem = match (info.get("name"), info.get("value")) {
        (_, "OVERFLOW") => "cut the table short at its row limit",
        ("QUERY_STATUS", "ERROR") => "reports QUERY_STATUS ERROR, so the table may be cut short",
        _ => return,
    };
    tracing::warn!("{}: the service that wrote it {problem}", path.display());
}

/// The columns of the first table of a document that another file holds, as VOParquet does.
pub(crate) fn headings_of(path: &Path, document: &str) -> Result<Vec<Heading>> {
    let first = tables(path, Xml::of_text(path, document))?.into_iter().next();
    Ok(first.into_iter().flat_map(|table| table.fields).map(|field| field.heading).collect())
}
