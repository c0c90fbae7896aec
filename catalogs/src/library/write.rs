//! A library as a table.

use arrow_array::RecordBatch;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, Result, Table};
use lifesurvey_spectra::{Library, gas_in_words};

use super::lists::with_spectra;
use super::read::gas_column_name;
use crate::vocabulary::SURFACE_PRESSURE;

/// The table that reads back as this library.
pub fn library_table(library: &Library) -> Result<RecordBatch> {
    let rows = &library.rows;
    let mut table = Table::default()
        .texts(KIND, rows.iter().map(|row| library.kinds[row.kind].as_str()))
        .numbers(
            Column { description: "Effective temperature", ..TEMPERATURE },
            rows.iter().map(|row| row.temperature_k),
        )
        .numbers(WEIGHT, rows.iter().map(|row| row.weight))
        .numbers(SURFACE_TEMPERATURE, rows.iter().map(|row| row.surface_temperature_k))
        .numbers(SURFACE_PRESSURE, rows.iter().map(|row| row.surface_pressure_bar));
    for (gas, name) in library.gases.iter().enumerate() {
        let (name, description) =
            (gas_column_name(name), format!("Molecules of {} above each cm²", gas_in_words(name)));
        table =
            table.numbers(Column::new(&name, "cm-2", &description), rows.iter().map(|row| row.columns_per_cm2[gas]));
    }
    with_spectra(table, &rows.iter().map(|row| Some(&row.spectrum)).collect::<Vec<_>>()).finish()
}
