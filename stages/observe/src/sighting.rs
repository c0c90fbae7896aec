//! Detections as rows of a table.

use lifesurvey_characterise::{Failure, Posterior, flux_covariance};
use lifesurvey_extract::{SpectrumErrors, Track};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Bins, Detection, Settings, Table};

/// One detection with all that is known of it.
#[derive(Clone, Copy, Debug)]
pub struct Sighting<'a> {
    /// Its place among its observation's, from 0.
    pub index: usize,
    /// What a still sky would give too.
    pub detection: &'a Detection,
    /// From a search along orbits.
    pub track: Option<&'a Track>,
    /// The number of position angles that it may have.
    pub angle_symmetry: usize,
    /// Whether it looks like dust.
    pub extended: bool,
    /// What a posterior needs besides the spectrum.
    pub spectrum_errors: Option<&'a SpectrumErrors>,
    /// If the settings ask for one.
    pub posterior: Option<&'a Result<Posterior, Failure>>,
}

impl<'a> Sighting<'a> {
    /// Its posterior, unless there is none or that has failed.
    pub fn sampled(&self) -> Option<&'a Posterior> {
        self.posterior?.as_ref().ok()
    }

    /// Adds the columns of a posterior; a row without one holds nulls.
    pub fn with_posteriors(mut table: Table, rows: &[Option<&Result<Posterior, Failure>>]) -> Table {
        let posteriors: Vec<Option<&Posterior>> = rows.iter().map(|row| (*row)?.as_ref().ok()).collect();
        // In the order of the columns.
        let values = |posterior: &Posterior| {
            let quantiles = [posterior.radius_earth, posterior.temperature_k, posterior.surface_temperature_k];
            let habitable = posterior.probability_habitable.unwrap_or(f64::NAN);
            [quantiles.as_flattened(), &[posterior.probability_atmosphere], &posterior.probability_gases, &[habitable]]
                .concat()
        };
        let values: Vec<Option<Vec<f64>>> = posteriors.iter().map(|posterior| posterior.map(values)).collect();
        for (index, column) in POSTERIOR.iter().filter(|column| **column != POSTERIOR_STATUS).enumerate() {
            table = table.numbers(*column, values.iter().map(|row| Some(row.as_ref()?[index])));
        }
        let status = |row: &Option<&Result<Posterior, Failure>>| {
            Some((*row)?.as_ref().map_or_else(|failure| failure.name(), |_| "sampled"))
        };
        table.texts(POSTERIOR_STATUS, rows.iter().map(status))
    }

    /// Adds the estimates that these settings give; a row without a sighting holds nulls.
    pub fn estimates(table: Table, rows: &[Option<Self>], settings: &Settings) -> Table {
        let mut table = with_estimates(table, &rows.iter().map(|row| row.map(|row| row.detection)).collect::<Vec<_>>());
        if settings.searches_orbits() {
            let part = |index: usize| rows.iter().map(move |row| Some((*row)?.track?.semi_major_axis_au?[index]));
            table = table.numbers(SEMI_MAJOR_AXIS_ESTIMATED, part(0)).numbers(SEMI_MAJOR_AXIS_ERROR, part(1));
        }
        if !settings.instrument.is_x_array() {
            table = table.integers(ANGLE_SYMMETRY, rows.iter().map(|row| row.map(|row| row.angle_symmetry as i64)));
        }
        if settings.extraction.has_posterior() {
            table = Self::with_posteriors(table, &rows.iter().map(|row| (*row)?.posterior).collect::<Vec<_>>());
        }
        table
    }

    /// Adds the statistics, the estimates and any draws.
    pub fn tabulate(table: Table, rows: &[Self], settings: &Settings) -> Table {
        let table = table
            .numbers(STATISTIC, rows.iter().map(|row| row.detection.statistic))
            .numbers(THRESHOLD, rows.iter().map(|row| row.detection.threshold));
        let mut table = Self::estimates(table, &rows.iter().copied().map(Some).collect::<Vec<_>>(), settings);
        if settings.beyond_the_paper().is_some() {
            table = table.flags(EXTENDED, rows.iter().map(|row| row.extended));
        }
        if settings.output.posterior_draws > 0 {
            for (index, column) in [RADIUS_DRAWS, TEMPERATURE_DRAWS, SURFACE_DRAWS].into_iter().enumerate() {
                let draws = |row: &Self| row.sampled().map_or(&[][..], |posterior| &posterior.draws);
                let finite = move |draw: &[f64; 3]| Some(draw[index]).filter(|value| value.is_finite());
                table = table.lists(column, rows.iter().map(|row| draws(row).iter().map(finite)));
            }
        }
        table
    }

    /// The spectra with a row for each bin. `keys` may add columns after the rank.
    pub fn long_spectra(rows: &[Self], wavelengths_um: &[f64], keys: impl FnOnce(Table) -> Table) -> Table {
        let part = |index: usize| {
            rows.iter().flat_map(move |row| row.detection.spectrum.iter().map(move |bin| bin.map(|bin| bin[index])))
        };
        keys(
            Table::default()
                .counts(RANK, rows.iter().flat_map(|row| std::iter::repeat_n(row.index + 1, wavelengths_um.len()))),
        )
        .numbers(WAVELENGTH, wavelengths_um.repeat(rows.len()))
        .numbers(FLUX, part(0))
        .numbers(FLUX_ERROR, part(1))
    }

    /// Adds the spectra as lists, if the settings ask for them.
    pub fn spectra(table: Table, rows: &[Self], bins: &Bins, settings: &Settings) -> Table {
        if !settings.output.spectra {
            return table;
        }
        let part = |index: usize| {
            rows.iter().map(move |row| row.detection.spectrum.iter().map(move |bin| bin.map(|bin| bin[index])))
        };
        let table = table
            .lists(WAVELENGTH, rows.iter().map(|_| bins.centres().iter().map(|centre| Some(centre / MICRON))))
            .lists(FLUX, part(0))
            .lists(FLUX_ERROR, part(1));
        if !settings.extraction.has_posterior() {
            return table;
        }
        let covariance = |row: &Self| row.spectrum_errors.map(|errors| flux_covariance(row.detection, errors, bins));
        table.lists(FLUX_COVARIANCE, rows.iter().map(|row| covariance(row).unwrap_or_default()))
    }
}
