//! Detections as rows of a table.

use lifesurvey_extract::Findings;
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
}

impl<'a> Sighting<'a> {
    pub(crate) fn all(findings: &'a Findings) -> impl Iterator<Item = Self> {
        findings.extracted.detections.iter().enumerate().map(|(index, detection)| Self { index, detection })
    }

    /// Adds the estimates that these settings give; a row without a sighting holds nulls.
    pub fn estimates(table: Table, rows: &[Option<Self>], _settings: &Settings) -> Table {
        with_estimates(table, &rows.iter().map(|row| row.map(|row| row.detection)).collect::<Vec<_>>())
    }

    /// Adds the statistics and the estimates.
    pub fn tabulate(table: Table, rows: &[Self], settings: &Settings) -> Table {
        let table = table
            .numbers(STATISTIC, rows.iter().map(|row| row.detection.statistic))
            .numbers(THRESHOLD, rows.iter().map(|row| row.detection.threshold));
        Self::estimates(table, &rows.iter().copied().map(Some).collect::<Vec<_>>(), settings)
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
