//! The columns of a population file that are not ours, and go through to the results.

use std::collections::HashSet;
use std::panic::catch_unwind;
use std::sync::Arc;

use arrow_array::{RecordBatch, new_null_array};
use arrow_schema::{DataType, Field, Schema};
use lifesurvey_formats::plain_type;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, quoted};
use parquet::arrow::ArrowWriter;

use crate::names::declared_unit;

/// The columns that are not `used`, by their index, under names that are unique and that no output has.
pub(super) fn fields(
    schema: &Schema,
    used: &HashSet<usize>,
    further: &[Column],
) -> Result<Vec<(usize, Field)>, String> {
    let mut taken: HashSet<String> =
        [POPULATION, OUTCOME, ESTIMATES, further].concat().iter().map(|column| column.name.to_owned()).collect();
    let carried =
        schema.fields().iter().enumerate().filter(|(index, _)| !used.contains(index)).map(|(index, field)| {
            let mut name = if field.name().is_empty() { format!("column_{}", index + 1) } else { field.name().clone() };
            while !taken.insert(name.clone()) {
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

/// The writer has no way to ask, and panics on some types, so one value is tried.
fn parquet_holds(data_type: &DataType) -> bool {
    let write = || {
        let schema = Arc::new(Schema::new(vec![Field::new("trial", data_type.clone(), true)]));
        let batch = RecordBatch::try_new(schema.clone(), vec![new_null_array(data_type, 1)]).ok()?;
        ArrowWriter::try_new(Vec::new(), schema, None).ok()?.write(&batch).ok()
    };
    catch_unwind(write).is_ok_and(|written| written.is_some())
}
