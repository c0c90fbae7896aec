//! Which detections are pursued, and how long each is expected to take. Nothing here can hold a true planet.

use arrow_array::Array;
use lifesurvey_characterise::{Habitability, axes};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{BlackBody, Column, Planet, Result, Settings};
use lifesurvey_storage::Stored;

use super::timing::{Subject, Timer, Visited};

/// The level that expected times are worked out for, before they are scaled to the SNR that was measured.
const USUAL_ZODIS: f64 = 3.0;

/// What one visit says of a detection.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    black_body: BlackBody,
    /// This and the next come with their errors.
    separation_arcsec: [f64; 2],
    semi_major_axis_au: Option<[f64; 2]>,
    snr: f64,
    /// That it is habitable, if the run has posteriors.
    probability: Option<f64>,
}

/// A detection that is pursued.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    /// That it is habitable.
    pub(super) probability: f64,
    /// For one revisit.
    pub(super) expected_revisit_s: f64,
    pub(super) expected_spectrum_s: f64,
}

impl Measurement {
    /// One for each row of a table of detections; none where a fit has failed, or the source looks like dust.
    pub(super) fn of_rows(table: &Stored) -> Result<Vec<Option<Self>>> {
        let pair = |columns: [Column; 2]| -> Result<Vec<Option<[f64; 2]>>> {
            Ok(table
                .numbers(columns[0])?
                .iter()
                .zip(table.numbers(columns[1])?)
                .map(|(value, error)| Some([value?, error?]))
                .collect())
        };
        let radii = pair([RADIUS_ESTIMATED, RADIUS_ERROR])?;
        let temperatures = pair([TEMPERATURE_ESTIMATED, TEMPERATURE_ERROR])?;
        let separations = pair([SEPARATION_ESTIMATED, SEPARATION_ERROR])?;
        // Only a search along orbits has these.
        let fitted_axes = pair([SEMI_MAJOR_AXIS_ESTIMATED, SEMI_MAJOR_AXIS_ERROR]).unwrap_or_default();
        let probabilities = table.numbers(PROBABILITY_HABITABLE).ok();
        let correlations = table.numbers(CORRELATION)?;
        let snrs = table.numbers(SNR_DEBIASED)?;
        let extended = table.flags(EXTENDED).ok();
        let measurement = |row: usize| {
            if extended.is_some_and(|flags| flags.value(row)) {
                return None;
            }
            let [radius_earth, radius_error_earth] = radii[row]?;
            let [temperature_k, temperature_error_k] = temperatures[row]?;
            let correlation = correlations.value(row);
            Some(Self {
                black_body: BlackBody {
                    temperature_k,
                    temperature_error_k,
                    radius_earth,
                    radius_error_earth,
                    correlation,
                },
                separation_arcsec: separations[row]?,
                semi_major_axis_au: fitted_axes.get(row).copied().flatten(),
                snr: snrs.value(row).max(1.0),
                probability: match probabilities {
                    Some(column) => Some(column.is_valid(row).then(|| column.value(row))?),
                    None => None,
                },
            })
        };
        Ok((0..snrs.len()).map(measurement).collect())
    }

    pub(super) fn has_orbit(&self) -> bool {
        self.semi_major_axis_au.is_some()
    }

    pub(super) fn candidate(&self, host: &Visited, settings: &Settings, timer: &mut Timer) -> Option<Candidate> {
        let plan = &settings.follow_up;
        let eccentricity = settings.extraction.eccentricity.unwrap_or(0.0);
        let axes = axes(self.semi_major_axis_au, self.separation_arcsec, host.star.distance_pc, eccentricity);
        let habitability = Habitability::of_black_body(&self.black_body, &axes, &host.star, host.zone_au)?;
        let probability =
            Some(self.probability.unwrap_or(habitability.probability)).filter(|chance| *chance >= plan.probability)?;
        let in_zone_au = Some(habitability.semi_major_axis_au).filter(|au| au.is_finite()).unwrap_or(host.zone_au[0]);
        let planet = Planet {
            radius_earth: self.black_body.radius_earth,
            temperature_k: self.black_body.temperature_k,
            separation_arcsec: self.separation_arcsec[0],
            semi_major_axis_au: self.semi_major_axis_au.map_or(in_zone_au, |[au, _]| au),
            position_angle_rad: 0.0,
        };
        let imagined = Subject { planet, spectrum: None, lit: None, zodi_level: USUAL_ZODIS, universe: None };
        /// Longer than any mission.
        const NEVER_S: f64 = 1e12;
        let scale = host.time_s / timer.search_s(host, &imagined, self.snr, NEVER_S).unwrap_or(NEVER_S);
        Some(Candidate {
            probability,
            expected_revisit_s: host.time_s * (plan.revisit_snr / self.snr).powi(2),
            expected_spectrum_s: timer
                .spectrum_s(host, &imagined, plan.snr, NEVER_S)
                .map_or(NEVER_S, |time_s| scale * time_s),
        })
    }
}
