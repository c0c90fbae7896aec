//! Tables of known planets, as the archives write them. What they leave open is drawn anew in each universe.

mod draw;
mod read;

use std::collections::BTreeMap;

use crate::stars::StarCatalog;

/// What is known of a planet's mass.
#[derive(Clone, Copy, Debug)]
enum Mass {
    True(f64),
    /// Times the sine of the inclination.
    Minimum(f64),
}

/// One usable row. It has a radius or a mass.
#[derive(Clone, Debug)]
pub struct KnownPlanet {
    /// The index of its row.
    pub row: i64,
    /// Its name.
    pub name: Option<String>,
    radius_earth: Option<f64>,
    mass_earth: Option<Mass>,
    temperature_k: Option<f64>,
    insolation: Option<f64>,
    semi_major_axis_au: f64,
    period_d: f64,
    /// Eccentricity, inclination, node and the planet's argument of periapsis.
    elements: [Option<f64>; 4],
    zodi_level: Option<f64>,
}

/// A row that cannot be used.
#[derive(Clone, Debug, PartialEq)]
pub struct SkippedPlanet {
    /// The index of its row.
    pub row: i64,
    /// Its name.
    pub name: Option<String>,
    /// What is wrong with it.
    pub reason: String,
}

/// The planets of a table, with their stars.
#[derive(Clone, Debug)]
pub struct KnownPlanets {
    /// The selected stars that have a usable planet.
    pub(crate) stars: StarCatalog,
    /// By the number of their star.
    pub(crate) planets: BTreeMap<i64, Vec<KnownPlanet>>,
    /// The rows that cannot be used.
    pub skipped: Vec<SkippedPlanet>,
}
