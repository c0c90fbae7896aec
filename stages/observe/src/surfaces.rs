//! The truth about planets' atmospheres, as columns.

use lifesurvey_catalogs::gas_column_name;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, Table};
use lifesurvey_simulate::Surface;
use lifesurvey_spectra::{BARE, Library, gas_in_words};

/// Adds the [`SURFACES`], or what the sky's `library` says. A planet whose spectrum comes from a table holds nulls.
pub fn with_surfaces(table: Table, surfaces: &[Option<Surface>], library: Option<&Library>) -> Table {
    let table = table.numbers(SURFACE_TEMPERATURE, surfaces.iter().map(|row| row.map(|surface| surface.temperature_k)));
    match library {
        Some(library) => with_rows(table, &surfaces.iter().map(|surface| (*surface)?.row).collect::<Vec<_>>(), library),
        None => with_atmospheres(table, surfaces),
    }
}

fn with_atmospheres(table: Table, rows: &[Option<Surface>]) -> Table {
    let mut table = table
        .flags(HAS_ATMOSPHERE, rows.iter().map(|row| row.map(|surface| surface.atmosphere.is_some())))
        .numbers(ATMOSPHERE_TOP, rows.iter().map(|row| Some((*row)?.atmosphere?.top)));
    for (gas, column) in [AMOUNT_CO2, AMOUNT_O3, AMOUNT_H2O, AMOUNT_CH4].into_iter().enumerate() {
        let amount = |surface: Surface| surface.atmosphere.map_or(0.0, |atmosphere| atmosphere.amounts[gas]);
        table = table.numbers(column, rows.iter().map(|row| row.map(amount)));
    }
    table
}

fn with_rows(table: Table, numbers: &[Option<usize>], library: &Library) -> Table {
    let rows = || numbers.iter().map(|number| number.map(|number| &library.rows[number]));
    let kinds = || rows().map(|row| Some(library.kinds[row?.kind].as_str()));
    let mut table = table
        .flags(HAS_ATMOSPHERE, kinds().map(|kind| Some(kind? != BARE)))
        .texts(KIND, kinds())
        .integers(LIBRARY_ROW, numbers.iter().map(|number| number.map(|number| number as i64)));
    for (gas, name) in library.gases.iter().enumerate() {
        let (name, description) =
            (gas_column_name(name), format!("Molecules of {} above each cm²", gas_in_words(name)));
        table =
            table.numbers(Column::new(&name, "cm-2", &description), rows().map(|row| Some(row?.columns_per_cm2[gas])));
    }
    table
}
