//! The YAML with which astropy describes a table, in an ECSV header and in Parquet metadata.

use std::collections::HashMap;

use lifesurvey_schemas::limits;
use yaml_rust2::parser::Parser;
use yaml_rust2::{Event, Yaml, YamlLoader};

#[derive(Debug, Default)]
pub(crate) struct Description {
    columns: Vec<Yaml>,
}

impl Description {
    pub(crate) fn parse(yaml: &str) -> Result<Self, String> {
        // Only `datatype` is read: the rest can hold arbitrary objects.
        let mut lines = yaml.lines().skip_while(|line| !line.starts_with("datatype:"));
        let section: Vec<_> = lines
            .next()
            .into_iter()
            .chain(lines.take_while(|line| line.is_empty() || line.starts_with([' ', '-'])))
            .collect();
        let section = section.join("\n");
        check_size(&section)?;
        let documents =
            YamlLoader::load_from_str(&section).map_err(|error| format!("its YAML description is damaged: {error}"))?;
        let columns = documents.first().and_then(|document| document["datatype"].as_vec());
        Ok(Self { columns: columns.ok_or("its YAML description has no list `datatype`")?.clone() })
    }

    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    fn entry(&self, name: &str, key: &str) -> Option<&str> {
        self.columns.iter().find(|column| column["name"].as_str() == Some(name))?[key].as_str()
    }

    pub(crate) fn unit(&self, name: &str) -> Option<&str> {
        self.entry(name, "unit")
    }

    pub(crate) fn is_text(&self, name: &str) -> bool {
        self.entry(name, "datatype") == Some("string")
    }
}

/// The loader recurses into each level and copies what an alias refers to, so both are bounded first.
fn check_size(yaml: &str) -> Result<(), String> {
    let mut parser = Parser::new_from_str(yaml);
    // Per open collection, its anchor and the nodes before it.
    let mut open = Vec::new();
    let mut anchored = HashMap::new();
    let mut nodes = 0;
    while open.len() <= limits::YAML_DEPTH && nodes <= limits::LINE_BYTES {
        match parser.next_token().map_err(|error| format!("its YAML description is damaged: {error}"))?.0 {
            Event::StreamEnd => return Ok(()),
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => open.push((anchor, nodes)),
            Event::SequenceEnd | Event::MappingEnd => anchored.extend(open.pop().map(|(id, from)| (id, nodes - from))),
            Event::Scalar(text, _, anchor, _) => {
                nodes += text.len() / 64;
                anchored.insert(anchor, text.len() / 64);
            }
            Event::Alias(anchor) => nodes += anchored.get(&anchor).unwrap_or(&0),
            _ => {}
        }
        nodes += 1;
    }
    Err(format!(
        "its YAML description is too large; expected at most {} levels of nesting and {} values",
        limits::YAML_DEPTH,
        limits::LINE_BYTES
    ))
}
