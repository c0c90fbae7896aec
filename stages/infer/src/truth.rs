//! What the planets of a simulated universe truly are.

use arrow_array::{Array, BooleanArray};
use lifesurvey_catalogs::gas_column_name;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, Result, Status};
use lifesurvey_spectra::has_gas;
use lifesurvey_storage::Stored;

/// The name of the trait of having an atmosphere. Every other trait is a gas.
pub(crate) const ATMOSPHERE: &str = "atmosphere";

/// One planet.
#[derive(Clone, Debug)]
pub(crate) struct Truth {
    pub(crate) radius_earth: f64,
    pub(crate) insolation_earth: f64,
    pub(crate) is_habitable: bool,
    /// Whether its star was searched.
    pub(crate) is_observed: bool,
    /// One for each of the run's traits; none if its spectrum does not say.
    pub(crate) traits: Vec<Option<bool>>,
}

/// The names of the columns that may say whether a planet has a trait.
pub(crate) fn trait_columns(name: &str) -> [String; 3] {
    [format!("has_{name}"), format!("amount_{name}"), gas_column_name(name)]
}

/// Per planet, whether it has a trait; none if the table does not say.
pub(crate) fn trait_flags(planets: &Stored, name: &str) -> Option<BooleanArray> {
    let [flag, amount, column] = &trait_columns(name);
    let numbers = |name| planets.numbers(Column::new(name, "", "")).ok();
    if name == ATMOSPHERE {
        return planets.flags(Column::new(flag, "", "")).ok().cloned();
    }
    match numbers(column) {
        Some(columns) => Some(columns.iter().map(|column| Some(has_gas(name, column?))).collect()),
        None => Some(numbers(amount)?.iter().map(|amount| Some(amount? > 0.0)).collect()),
    }
}

impl Truth {
    /// The columns that are read, besides the keys and the traits.
    pub(crate) const COLUMNS: [Column<'static>; 4] = [RADIUS, INSOLATION, HABITABLE, STATUS];

    /// `traits` are the [`trait_flags`] of the same table.
    pub(crate) fn of(planets: &Stored, traits: &[Option<BooleanArray>], row: usize) -> Result<Self> {
        let flag = |flags: &Option<BooleanArray>| flags.as_ref().filter(|it| it.is_valid(row)).map(|it| it.value(row));
        Ok(Self {
            radius_earth: planets.numbers(RADIUS)?.value(row),
            insolation_earth: planets.numbers(INSOLATION)?.value(row),
            is_habitable: planets.flags(HABITABLE)?.value(row),
            is_observed: planets.texts(STATUS)?.value(row) != Status::NotObserved.name(),
            traits: traits.iter().map(flag).collect(),
        })
    }
}
