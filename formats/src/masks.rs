//! astropy's masks: where a boolean column `NAME.mask` is true, `NAME` has no value.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_schema::{DataType, Schema};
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
    let fields = data.schema_ref().fields().iter().map(|field| field.as_ref().clone().with_nullable(true));
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields.collect::<Vec<_>>())), columns)?)
}
