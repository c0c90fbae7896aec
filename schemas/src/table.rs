//! Builds Arrow tables whose fields carry a unit and a description.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::types::Float64Type;
use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, ListArray, RecordBatch, StringArray};
use arrow_schema::{DataType, Field, Schema};

use crate::Result;

/// The name and meaning of a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its unit as astropy spells it; empty for a pure number.
    pub unit: &'a str,
    /// One line on what it holds.
    pub description: &'a str,
}

impl<'a> Column<'a> {
    /// A column from its name, unit and description.
    pub const fn new(name: &'a str, unit: &'a str, description: &'a str) -> Self {
        Self { name, unit, description }
    }

    /// The Arrow field of this column.
    pub fn field(self, data_type: DataType) -> Field {
        let metadata = [("unit", self.unit), ("description", self.description)];
        let metadata: HashMap<String, String> = metadata.into_iter().map(|(k, v)| (k.into(), v.into())).collect();
        Field::new(self.name, data_type, true).with_metadata(metadata)
    }
}

/// A table under construction.
#[derive(Debug, Default)]
#[must_use]
pub struct Table {
    fields: Vec<Field>,
    arrays: Vec<ArrayRef>,
}

impl Table {
    /// Adds an array under a field of its own.
    pub fn with_field(mut self, field: Field, array: ArrayRef) -> Self {
        self.fields.push(field);
        self.arrays.push(array);
        self
    }

    /// Adds every column of a batch.
    pub fn with_all(self, batch: &RecordBatch) -> Self {
        let columns = batch.schema_ref().fields().iter().zip(batch.columns());
        columns.fold(self, |table, (field, array)| table.with_field(field.as_ref().clone(), array.clone()))
    }

    /// Adds an array.
    pub fn with(self, column: Column, array: ArrayRef) -> Self {
        self.with_field(column.field(array.data_type().clone()), array)
    }

    /// Adds doubles. What is not finite was not measured, and becomes null.
    pub fn numbers<T: Into<Option<f64>>>(self, column: Column, values: impl IntoIterator<Item = T>) -> Self {
        let finite = values.into_iter().map(|value| value.into().filter(|value| value.is_finite()));
        self.with(column, Arc::new(finite.collect::<Float64Array>()))
    }

    /// Adds integers.
    pub fn integers<T: Into<Option<i64>>>(self, column: Column, values: impl IntoIterator<Item = T>) -> Self {
        self.with(column, Arc::new(values.into_iter().map(Into::into).collect::<Int64Array>()))
    }

    /// Adds counts or indices.
    pub fn counts(self, column: Column, values: impl IntoIterator<Item = usize>) -> Self {
        self.integers(column, values.into_iter().map(|count| count as i64))
    }

    /// Adds booleans.
    pub fn flags<T: Into<Option<bool>>>(self, column: Column, values: impl IntoIterator<Item = T>) -> Self {
        self.with(column, Arc::new(values.into_iter().map(Into::into).collect::<BooleanArray>()))
    }

    /// Adds text.
    pub fn texts<'a, T: Into<Option<&'a str>>>(self, column: Column, values: impl IntoIterator<Item = T>) -> Self {
        self.with(column, Arc::new(values.into_iter().map(Into::into).collect::<StringArray>()))
    }

    /// Adds a list of doubles per row.
    pub fn lists<L: IntoIterator<Item = Option<f64>>>(self, column: Column, rows: impl IntoIterator<Item = L>) -> Self {
        self.with(column, Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(rows.into_iter().map(Some))))
    }

    /// The finished table. Fails if the columns differ in length.
    pub fn finish(self) -> Result<RecordBatch> {
        Ok(RecordBatch::try_new(Arc::new(Schema::new(self.fields)), self.arrays)?)
    }
}
