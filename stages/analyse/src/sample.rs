//! The planets that the recovery statistics and figures are made from.

use std::f64::consts::TAU;

use arrow_array::{Array, Float64Array};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::units::DAY;
use lifesurvey_schemas::{Column, Result, Settings, Status};
use lifesurvey_storage::Stored;

use crate::targets::Schedule;

/// Fainter planets are not in the sample, unless they were recovered by chance.
pub(crate) const FAINTEST_SNR: f64 = 2.0;
/// Once the sample has this many planets, later parts add nothing but memory.
const MOST_PLANETS: usize = 1_000_000;

/// A quantity's truth, estimate and error; NaN where the table has null.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measured {
    pub(crate) truth: f64,
    pub(crate) estimate: f64,
    pub(crate) error: f64,
}

impl Measured {
    pub(crate) fn ratio(self) -> f64 {
        self.estimate / self.truth
    }
}

/// A posterior against the truth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Judged {
    /// The median over the truth; NaN if either is null.
    pub(crate) ratio: f32,
    /// Whether the truth lies between the 16th and the 84th percentile.
    pub(crate) is_covered: bool,
}

/// The truth and the three quantiles, of the radius and of the two temperatures.
const JUDGED: [[Column; 4]; 3] = [
    [RADIUS, RADIUS_LOW, RADIUS_MEDIAN, RADIUS_HIGH],
    [TEMPERATURE, TEMPERATURE_LOW, TEMPERATURE_MEDIAN, TEMPERATURE_HIGH],
    [SURFACE_TEMPERATURE, SURFACE_LOW, SURFACE_MEDIAN, SURFACE_HIGH],
];

/// A cell of a column that a table may lack; NaN where it has no number.
fn cell(column: Option<&Float64Array>, row: usize) -> f64 {
    column.filter(|column| column.is_valid(row)).map_or(f64::NAN, |column| column.value(row))
}

impl Judged {
    fn new(columns: [Option<&Float64Array>; 4], row: usize) -> Self {
        let [truth, low, median, high] = columns.map(|column| cell(column, row));
        Self { ratio: (median / truth) as f32, is_covered: (low..=high).contains(&truth) }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SampledPlanet {
    /// In the order of [`JUDGED`].
    pub(crate) posterior: [Judged; 3],
    pub(crate) habitable: bool,
    pub(crate) status: Status,
    pub(crate) unresolved: bool,
    /// Whether the estimated separation, temperature and semi-major axis suit the habitable zone.
    pub(crate) seems_in_zone: [bool; 3],
    /// In the place of its error stands the debiased estimate.
    pub(crate) snr: Measured,
    pub(crate) temperature: Measured,
    pub(crate) radius: Measured,
    pub(crate) separation: Measured,
    /// The estimate is the one nearest to the truth among those that the array cannot tell apart.
    pub(crate) angle: Measured,
    pub(crate) semi_major_axis: Measured,
    /// The true one, and that at the fitted semi-major axis or else at the projected separation.
    pub(crate) insolations: [f32; 2],
    /// The angle that it covers on its orbit during the visit; NaN if it stands still.
    pub(crate) arc_rad: f64,
    pub(crate) host: usize,
}

impl SampledPlanet {
    pub(crate) fn is_recovered(&self) -> bool {
        self.status == Status::Recovered
    }
}

const MEASURED: [[Column; 3]; 5] = [
    [SNR_PREDICTED, SNR_ESTIMATED, SNR_DEBIASED],
    [TEMPERATURE, TEMPERATURE_ESTIMATED, TEMPERATURE_ERROR],
    [RADIUS, RADIUS_ESTIMATED, RADIUS_ERROR],
    [SEPARATION, SEPARATION_ESTIMATED, SEPARATION_ERROR],
    [POSITION_ANGLE, POSITION_ANGLE_ESTIMATED, POSITION_ANGLE_ERROR],
];

#[derive(Debug, Default)]
pub(crate) struct Sample {
    parts: Vec<Vec<SampledPlanet>>,
    planets: usize,
    pub(crate) universes: usize,
}

impl Sample {
    pub(crate) fn columns(settings: &Settings) -> impl Iterator<Item = Column<'static>> {
        let further = [
            (PERIOD, settings.observation.orbital_motion),
            (SURFACE_TEMPERATURE, settings.observation.has_surfaces()),
            (SEMI_MAJOR_AXIS_ESTIMATED, settings.searches_orbits()),
            (SEMI_MAJOR_AXIS_ERROR, settings.searches_orbits()),
            (ANGLE_SYMMETRY, !settings.instrument.is_x_array()),
        ];
        let always =
            MEASURED.into_iter().flatten().chain([STAR, HABITABLE, STATUS, UNRESOLVED, INSOLATION, SEMI_MAJOR_AXIS]);
        let quantiles = if settings.extraction.has_posterior() { POSTERIOR } else { &[] };
        always
            .chain(quantiles.iter().copied())
            .chain(further.into_iter().filter_map(|(column, is_there)| is_there.then_some(column)))
    }

    pub(crate) fn is_full(&self) -> bool {
        self.planets >= MOST_PLANETS
    }

    pub(crate) fn planets(&self) -> impl Iterator<Item = &SampledPlanet> + Clone {
        self.parts.iter().flatten()
    }

    /// Adds the planets of the next part, unless the sample is full.
    pub(crate) fn add(&mut self, planets: Vec<SampledPlanet>, universes: usize) {
        if !self.is_full() {
            self.universes += universes;
            self.planets += planets.len();
            self.parts.push(planets);
        }
    }

    pub(crate) fn of_part(part: &Stored, targets: &Schedule, faintest_snr: f64) -> Result<Vec<SampledPlanet>> {
        let stars = part.integers(STAR)?;
        let habitable = part.flags(HABITABLE)?;
        let statuses = part.texts(STATUS)?;
        let unresolved = part.flags(UNRESOLVED)?;
        let insolations = part.numbers(INSOLATION)?;
        let orbits = part.numbers(SEMI_MAJOR_AXIS)?;
        let arrays: Vec<_> =
            MEASURED.as_flattened().iter().map(|column| part.numbers(*column)).collect::<Result<_>>()?;
        let further =
            [PERIOD, SEMI_MAJOR_AXIS_ESTIMATED, SEMI_MAJOR_AXIS_ERROR].map(|column| part.numbers(column).ok());
        let judged = JUDGED.map(|columns| columns.map(|column| part.numbers(column).ok()));
        let symmetries = part.integers(ANGLE_SYMMETRY).ok();
        let rows: Vec<_> =
            (0..stars.len()).filter(|&row| arrays[0].value(row) >= faintest_snr || unresolved.is_valid(row)).collect();
        let mut planets = Vec::with_capacity(rows.len());
        for row in rows {
            let value = |index: usize| cell(Some(arrays[index]), row);
            let [snr, temperature, radius, separation, mut angle] = std::array::from_fn(|quantity| Measured {
                truth: value(3 * quantity),
                estimate: value(3 * quantity + 1),
                error: value(3 * quantity + 2),
            });
            if let Some(symmetries) = symmetries.filter(|symmetries| symmetries.is_valid(row)) {
                let sector = TAU / symmetries.value(row) as f64;
                angle.estimate += sector * ((angle.truth - angle.estimate) / sector).round();
            }
            let [period_d, estimate, error] = further.map(|column| cell(column, row));
            let target = &targets.all[targets.place(stars.value(row))?];
            let [inner, outer] = target.zone_au;
            // A planet at a au has (1 − albedo)^¼ × 278.3 K × L^¼/√a, and the albedo is 0 to 0.8.
            let bare_k = |au: f64| 278.3 * (insolations.value(row) * (orbits.value(row) / au).powi(2)).sqrt().sqrt();
            let measured_au = if estimate.is_nan() { separation.estimate * target.distance_pc } else { estimate };
            planets.push(SampledPlanet {
                posterior: judged.map(|columns| Judged::new(columns, row)),
                habitable: habitable.value(row),
                status: [Status::Recovered, Status::NotObserved]
                    .into_iter()
                    .chain(Status::LOSSES)
                    .find(|status| status.name() == statuses.value(row))
                    .unwrap_or(Status::NotExtracted),
                unresolved: unresolved.is_valid(row) && unresolved.value(row),
                seems_in_zone: [
                    (inner..=outer).contains(&(separation.estimate * target.distance_pc)),
                    (0.2f64.sqrt().sqrt() * bare_k(outer)..=bare_k(inner)).contains(&temperature.estimate),
                    (inner..=outer).contains(&estimate),
                ],
                snr,
                temperature,
                radius,
                separation,
                angle,
                semi_major_axis: Measured { truth: orbits.value(row), estimate, error },
                insolations: [orbits.value(row), measured_au]
                    .map(|au| (insolations.value(row) * (orbits.value(row) / au).powi(2)) as f32),
                arc_rad: TAU * target.time_s / (period_d * DAY),
                host: target.host,
            });
        }
        Ok(planets)
    }
}
