//! Detections as rows of a table.

use lifesurvey_characterise::{Failure, NAMED_GASES, Posterior, flux_covariance};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Column, Table};
use lifesurvey_spectra::{Library, gas_in_words};

use crate::interpreter::Interpreter;
use crate::sighting::Sighting;

impl Interpreter {
    /// Adds the columns of a posterior; a row without one holds nulls.
    pub fn with_posteriors(&self, mut table: Table, rows: &[Option<&Result<Posterior, Failure>>]) -> Table {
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
        let table = table
            .texts(POSTERIOR_STATUS, rows.iter().map(status))
            .flags(POOR_FIT, posteriors.iter().map(|posterior| Some((*posterior)?.poor_fit)));
        match self.characteriser.library() {
            Some(library) => with_library(table, &posteriors, library),
            None => table,
        }
    }

    /// Adds the estimates that these settings give; a row without a sighting holds nulls.
    pub fn estimates(&self, table: Table, rows: &[Option<Sighting>]) -> Table {
        let settings = &self.settings;
        let mut table = with_estimates(table, &rows.iter().map(|row| row.map(|row| row.detection)).collect::<Vec<_>>());
        if settings.searches_orbits() {
            let part = |index: usize| rows.iter().map(move |row| Some((*row)?.track?.semi_major_axis_au?[index]));
            table = table.numbers(SEMI_MAJOR_AXIS_ESTIMATED, part(0)).numbers(SEMI_MAJOR_AXIS_ERROR, part(1));
        }
        if !settings.instrument.is_x_array() {
            table = table.integers(ANGLE_SYMMETRY, rows.iter().map(|row| row.map(|row| row.angle_symmetry as i64)));
        }
        if settings.extraction.has_posterior() {
            table = self.with_posteriors(table, &rows.iter().map(|row| (*row)?.posterior).collect::<Vec<_>>());
        }
        table
    }

    /// Adds the statistics, the estimates and any draws.
    pub fn tabulate(&self, table: Table, rows: &[Sighting]) -> Table {
        let settings = &self.settings;
        let table = table
            .numbers(STATISTIC, rows.iter().map(|row| row.detection.statistic))
            .numbers(THRESHOLD, rows.iter().map(|row| row.detection.threshold));
        let mut table = self.estimates(table, &rows.iter().copied().map(Some).collect::<Vec<_>>());
        if settings.beyond_the_paper().is_some() {
            table = table
                .flags(EXTENDED, rows.iter().map(|row| row.extended))
                .numbers(PROBABILITY_DUST, rows.iter().map(|row| Some(row.nature?.probability_dust)))
                .numbers(PROBABILITY_VARIABLE, rows.iter().map(|row| row.nature?.probability_variable))
                .flags(POOR_VISIT, rows.iter().map(|row| row.poor_visit));
        }
        if settings.output.posterior_draws > 0 {
            for (index, column) in [RADIUS_DRAWS, TEMPERATURE_DRAWS, SURFACE_DRAWS].into_iter().enumerate() {
                let finite = move |draw: &[f64; 3]| Some(draw[index]).filter(|value| value.is_finite());
                table = table.lists(
                    column,
                    rows.iter().map(|row| row.sampled().into_iter().flat_map(|posterior| &posterior.draws).map(finite)),
                );
            }
        }
        table
    }

    /// Adds the spectra as lists, if the settings ask for them.
    pub fn spectra(&self, table: Table, rows: &[Sighting]) -> Table {
        let (settings, bins) = (&self.settings, self.characteriser.bins());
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
        let covariance =
            |row: &Sighting| row.spectrum_errors.map(|errors| flux_covariance(row.detection, errors, bins));
        table.lists(FLUX_COVARIANCE, rows.iter().map(|row| covariance(row).unwrap_or_default()))
    }
}

/// Adds the model's error, and the probabilities of the library's further gases and of its kinds.
fn with_library(table: Table, posteriors: &[Option<&Posterior>], library: &Library) -> Table {
    let mut table = table.numbers(MODEL_ERROR, posteriors.iter().map(|posterior| (*posterior)?.model_error));
    for gas in library.gases.iter().filter(|gas| !NAMED_GASES.contains(&gas.as_str())) {
        let (name, description) =
            (format!("probability_{gas}"), format!("Probability that it has {}", gas_in_words(gas)));
        table = table.numbers(
            Column::new(&name, "", &description),
            posteriors.iter().map(|row| (*row)?.gases.get(gas).copied()),
        );
    }
    for kind in &library.kinds {
        let (name, description) =
            (format!("probability_kind_{kind}"), format!("Probability that it is of the kind `{kind}`"));
        table = table.numbers(
            Column::new(&name, "", &description),
            posteriors.iter().map(|row| (*row)?.kinds.get(kind).copied()),
        );
    }
    table
}
