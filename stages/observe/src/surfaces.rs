//! The truth about planets' atmospheres, as columns.

use lifesurvey_schemas::Table;
use lifesurvey_schemas::columns::*;
use lifesurvey_simulate::Surface;

/// Adds the [`SURFACES`]. A planet whose spectrum comes from a table has none, and holds nulls.
pub fn with_surfaces(table: Table, rows: &[Option<Surface>]) -> Table {
    let mut table = table
        .numbers(SURFACE_TEMPERATURE, rows.iter().map(|row| row.map(|surface| surface.temperature_k)))
        .flags(HAS_ATMOSPHERE, rows.iter().map(|row| row.map(|surface| surface.atmosphere.is_some())))
        .numbers(ATMOSPHERE_TOP, rows.iter().map(|row| Some((*row)?.atmosphere?.top)));
    for (gas, column) in [AMOUNT_CO2, AMOUNT_O3, AMOUNT_H2O, AMOUNT_CH4].into_iter().enumerate() {
        let amount = |surface: Surface| surface.atmosphere.map_or(0.0, |atmosphere| atmosphere.amounts[gas]);
        table = table.numbers(column, rows.iter().map(|row| row.map(amount)));
    }
    table
}
