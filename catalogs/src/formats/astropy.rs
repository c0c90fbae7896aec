//! The YAML with which astropy describes a table, in an ECSV header and in Parquet metadata.

use yaml_rust2::{Yaml, YamlLoader};

#[derive(Debug, Default)]
pub(super) struct Description {
    columns: Vec<Yaml>,
}

impl Description {
    pub(super) fn parse(yaml: &str) -> Result<Self, String> {
        // Only `datatype` is read: the rest can hold arbitrary objects.
        let mut lines = yaml.lines().skip_while(|line| !line.starts_with("datatype:"));
        let section: Vec<_> = lines
            .next()
            .into_iter()
            .chain(lines.take_while(|line| line.is_empty() || line.starts_with([' ', '-'])))
            .collect();
        let documents = YamlLoader::load_from_str(&section.join("\n"))
            .map_err(|error| format!("its YAML description is damaged: {error}"))?;
        let columns = documents.first().and_then(|document| document["datatype"].as_vec());
        Ok(Self { columns: columns.ok_or("its YAML description has no list `datatype`")?.clone() })
    }

    fn entry(&self, name: &str, key: &str) -> Option<&str> {
        self.columns.iter().find(|column| column["name"].as_str() == Some(name))?[key].as_str()
    }

    pub(super) fn unit(&self, name: &str) -> Option<&str> {
        self.entry(name, "unit")
    }

    pub(super) fn is_text(&self, name: &str) -> bool {
        self.entry(name, "datatype") == Some("string")
    }
}
