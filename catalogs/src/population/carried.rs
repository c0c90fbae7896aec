//! The columns of a population file that are not ours, and go through to the results.

use std::collections::HashSet;
use std::panic::catch_unwind;
use std::sync::Arc;

use arrow_array::{RecordBatch, new_null_array};
use arrow_schema::{DataType, Field, Schema};
use lifesurvey_formats::plain_type;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::SpectrumModel;
use lifesurvey_schemas::{Column, Settings, quoted};
use parquet::arrow::ArrowWriter;

use crate::library::gas_of;
use crate::names::{Finder, declared_unit};

/// The columns that are not `used`, by their index, under names that are unique and that no output has.
pub(super) fn fields(
    schema: &Schema,
    used: &HashSet<usize>,
    further: &[Column],
    settings: &Settings,
) -> Result<Vec<(usize, Field)>, String> {
    let mut taken: HashSet<String> =
        [POPULATION, OUTCOME, ESTIMATES, further].concat().iter().map(|column| column.name.to_owned()).collect();
    let carried =
        schema.fields().iter().enumerate().filter(|(index, _)| !used.contains(index)).map(|(index, field)| {
            let mut name = if field.name().is_empty() { format!("column_{}", index + 1) } else { field.name().clone() };
            while is_of_a_library(&name, settings) || !taken.insert(name.clone()) {
                name.insert_str(0, "input_");
            }
            let description =
                field.metadata().get("description").map_or("Carried through from the input", String::as_str);
            let data_type = if field.data_type().is_null() { DataType::Utf8 } else { plain_type(field.data_type()) };
            if !data_type.is_numeric() && data_type != DataType::Utf8 && !parquet_holds(&data_type) {
                let name = quoted(field.name());
                return Err(format!(
                    "column {name} holds {data_type}; expected a type that Parquet can store. Drop or convert it"
                ));
            }
            Ok((index, Column::new(&name, declared_unit(field), description).field(data_type)))
        });
    carried.collect()
}

/// Whether a library may add a column of this name, which depends on its gases and kinds.
fn is_of_a_library(name: &str, settings: &Settings) -> bool {
    settings.observation.has_library() && gas_of(name).is_some()
        || settings.extraction.spectrum_model == SpectrumModel::Library && name.starts_with("probability_")
}

/// Warns of columns that look as if they chose a planet's spectrum, and are only carried through.
pub(super) fn warn_of_unused(finder: &Finder, used: &HashSet<usize>, settings: &Settings) {
    let known = [SURFACES, &[OWN_SPECTRUM, KIND, BRIGHTNESS_TEMPERATURES]].concat();
    let looks_used = |header: &str| {
        let name = header.to_lowercase();
        known.iter().any(|column| column.name == name)
            || gas_of(header).is_some()
            || name.starts_with("spectrum")
            || name == "spectra"
    };
    let unused: Vec<_> = finder
        .headers()
        .filter(|(index, header)| !used.contains(index) && looks_used(header))
        .map(|(_, header)| quoted(header))
        .collect();
    if !unused.is_empty() {
        let setting =
            if settings.observation.has_library() { "" } else { "set observation.planet_spectra=library, and " };
        tracing::warn!(
            "{}: the columns {} are carried through to the results, but do not shape any planet's light. To give planets their own spectra, {setting}name a file, a kind or a row of the library in a column \"spectrum\"",
            finder.table.path.display(),
            unused.join(", ")
        );
    }
}

/// The writer has no way to ask, and panics on some types, so one value is tried.
fn parquet_holds(data_type: &DataType) -> bool {
    let write = || {
        let schema = Arc::new(Schema::new(vec![Field::new("trial", data_type.clone(), true)]));
        let batch = RecordBatch::try_new(schema.clone(), vec![new_null_array(data_type, 1)]).ok()?;
        ArrowWriter::try_new(Vec::new(), schema, None).ok()?.write(&batch).ok()
    };
    catch_unwind(write).is_ok_and(|written| written.is_some())
}
