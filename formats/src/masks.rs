//! Cells that hold something and mean nothing: where astropy's boolean column `NAME.mask` is true, `NAME` has no
//! value; nor has a cell that equals its column's declared null.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, BooleanArray, RecordBatch, StringArray};
use arrow_schema::{ArrowError, DataType, Schema};
use arrow_select::nullif::nullif;
use lifesurvey_schemas::Result;

/// A masked column and its mask, by their indices.
pub(crate) struct Mask {
    values: usize,
    flags: usize,
}

pub(crate) fn find(schema: &Schema) -> Vec<Mask> {
    let mask = |flags: usize| {
        let field = schema.field(flags);
        let name = field.name().strip_suffix(".mask").or_else(|| field.name().strip_suffix(".MASK"))?;
        let is_flag = *field.data_type() == DataType::Boolean || field.data_type().is_integer();
        is_flag.then_some(Mask { values: schema.index_of(name).ok()?, flags })
    };
    (0..schema.fields().len()).filter_map(mask).collect()
}

pub(crate) fn apply(masks: &[Mask], data: RecordBatch) -> Result<RecordBatch> {
    if masks.is_empty() {
        return Ok(data);
    }
    let mut columns = data.columns().to_vec();
    for mask in masks {
        let flags = arrow_cast::cast(&columns[mask.flags], &DataType::Boolean)?;
        columns[mask.values] = nullif(&columns[mask.values], flags.as_boolean())?;
    }
    Ok(with_columns(&data, columns)?)
}

/// Empties the cells that equal their column's null, as numbers where they are numbers.
pub(crate) fn without_values(nulls: &[(usize, String)], data: RecordBatch) -> Result<RecordBatch, ArrowError> {
    if nulls.is_empty() {
        return Ok(data);
    }
    let mut columns = data.columns().to_vec();
    for (index, null) in nulls {
        let column = &columns[*index];
        if column.data_type().is_nested() {
            continue;
        }
        let declared = arrow_cast::cast(&StringArray::from(vec![null.trim()]), column.data_type())?;
        let [cells, declared] = [column, &declared].map(|array| arrow_cast::cast(array, &DataType::Utf8));
        let (cells, declared) = (cells?, declared?);
        let declared = declared.as_string::<i32>().iter().next().flatten();
        let is_null: BooleanArray = cells.as_string::<i32>().iter().map(|cell| Some(cell == declared)).collect();
        columns[*index] = nullif(column, &is_null)?;
    }
    with_columns(&data, columns)
}

fn with_columns(data: &RecordBatch, columns: Vec<ArrayRef>) -> Result<RecordBatch, ArrowError> {
    let fields = data.schema_ref().fields().iter().map(|field| field.as_ref().clone().with_nullable(true));
    RecordBatch::try_new(Arc::new(Schema::new(fields.collect::<Vec<_>>())), columns)
}
