//! What a study gives back.

use arrow_array::RecordBatch;
use lifesurvey_plot::{Output, Page};
use lifesurvey_schemas::{Error, Result, Table};

/// The results of a study.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Study {
    /// The main results, for people.
    pub text: String,
    /// The same for programs, as `--json` prints them.
    pub values: serde_json::Value,
    /// The tables, figures and page, by their names in a folder.
    pub files: Vec<(String, Output)>,
    /// The counts as a NIFITS file, if the study has any.
    pub nifits: Option<Vec<u8>>,
    /// Why the study has failed although it has results to show.
    pub failure: Option<String>,
}

impl Study {
    #[doc(hidden)]
    pub fn new(text: String, values: &impl serde::Serialize, tables: Vec<(&str, Table)>, page: Page) -> Result<Self> {
        let tables =
            tables.into_iter().map(|(name, table)| Ok((format!("{name}.parquet"), Output::Table(table.finish()?))));
        Ok(Self {
            text,
            values: serde_json::to_value(values).map_err(|error| Error::Failed(error.to_string()))?,
            files: tables.chain(page.finish().into_iter().map(Ok)).collect::<Result<_>>()?,
            nifits: None,
            failure: None,
        })
    }

    /// A table by its name, such as `detections`.
    pub fn table(&self, name: &str) -> Option<&RecordBatch> {
        self.files.iter().find_map(|(file, output)| match output {
            Output::Table(table) if file.strip_suffix(".parquet") == Some(name) => Some(table),
            _ => None,
        })
    }
}
