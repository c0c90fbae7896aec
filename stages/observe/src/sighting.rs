//! Detections as rows of a table.

use lifesurvey_extract::{Findings, Track};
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
}

impl<'a> Sighting<'a> {
    /// In their order.
    pub fn all(findings: &'a Findings) -> impl Iterator<Item = Self> {
        findings.extracted.detections.iter().enumerate().map(|(index, detection)| Self {
            index,
            detection,
            track: findings.tracks.get(index),
            angle_symmetry: findings.angle_symmetry,
        })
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
        table
    }

    /// Adds the statistics and the estimates.
    pub fn tabulate(table: Table, rows: &[Self], settings: &Settings) -> Table {
        let table = table
            .numbers(STATISTIC, rows.iter().map(|row| row.detection.statistic))
            .numbers(THRESHOLD, rows.iter().map(|row| row.detection.threshold));
        Self::estimates(table, &rows.iter().copied().map(Some).collect::<Vec<_>>(), settings)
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

    /// Adds the spectra as lists.
    pub fn spectra(table: Table, rows: &[Self], bins: &Bins) -> Table {
        let part = |index: usize| {
            rows.iter().map(move |row| row.detection.spectrum.iter().map(move |bin| bin.map(|bin| bin[index])))
        };
        table
            .lists(WAVELENGTH, rows.iter().map(|_| bins.centres().iter().map(|centre| Some(centre / MICRON))))
            .lists(FLUX, part(0))
            .lists(FLUX_ERROR, part(1))
    }
}
