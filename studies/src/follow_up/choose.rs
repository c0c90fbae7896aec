//! Which detections are pursued, and how long each is expected to take. Nothing here can hold a true planet.

use arrow_array::Array;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::FollowUp;
use lifesurvey_schemas::{Column, Planet, Result};
use lifesurvey_storage::Stored;

use super::timing::{Subject, Timer, Visited};

/// The level that expected times are worked out for, before they are scaled to the SNR that was measured.
const USUAL_ZODIS: f64 = 3.0;
/// A bare planet at 1 au from the Sun, and the highest Bond albedo.
const BARE_K: f64 = 278.3;
const HIGHEST_ALBEDO: f64 = 0.8;
/// A fitted temperature is this far from the equilibrium one, since planets are no black bodies and orbits no circles.
const TEMPERATURE_SCATTER: f64 = 0.05;

/// A value and its 1σ error.
#[derive(Clone, Copy, Debug)]
struct Measure(f64, f64);

impl Measure {
    fn chance_within(self, [low, high]: [f64; 2]) -> f64 {
        let below = |edge: f64| 0.5 * libm::erfc((self.0 - edge) / self.1.max(1e-12) * std::f64::consts::FRAC_1_SQRT_2);
        below(high) - below(low)
    }
}

/// What one visit says of a detection.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    radius_earth: Measure,
    temperature_k: Measure,
    separation_arcsec: Measure,
    semi_major_axis_au: Option<Measure>,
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
        let pair = |columns: [Column; 2]| -> Result<Vec<Option<Measure>>> {
            Ok(table
                .numbers(columns[0])?
                .iter()
                .zip(table.numbers(columns[1])?)
                .map(|(value, error)| Some(Measure(value?, error?)))
                .collect())
        };
        let radii = pair([RADIUS_ESTIMATED, RADIUS_ERROR])?;
        let temperatures = pair([TEMPERATURE_ESTIMATED, TEMPERATURE_ERROR])?;
        let separations = pair([SEPARATION_ESTIMATED, SEPARATION_ERROR])?;
        // Only a search along orbits has these.
        let axes = pair([SEMI_MAJOR_AXIS_ESTIMATED, SEMI_MAJOR_AXIS_ERROR]).unwrap_or_default();
        let probabilities = table.numbers(PROBABILITY_HABITABLE).ok();
        let snrs = table.numbers(SNR_DEBIASED)?;
        let extended = table.flags(EXTENDED).ok();
        let measurement = |row: usize| {
            if extended.is_some_and(|flags| flags.value(row)) {
                return None;
            }
            Some(Self {
                radius_earth: radii[row]?,
                temperature_k: temperatures[row]?,
                separation_arcsec: separations[row]?,
                semi_major_axis_au: axes.get(row).copied().flatten(),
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

    /// The chance that its orbit lies in the zone, and the semi-major axis that it then has.
    ///
    /// Without a fitted orbit, every depth along the line of sight is tried, as an isotropic orbit would have
    /// it, and weighted by how well the temperature suits that distance from the star.
    fn orbit(&self, host: &Visited) -> (f64, f64) {
        const DEPTHS: u32 = 24;
        const ALBEDOS: u32 = 8;
        if let Some(axis) = self.semi_major_axis_au {
            return (axis.chance_within(host.zone_au), axis.0);
        }
        let Measure(seen_k, error_k) = self.temperature_k;
        let scatter_k = libm::hypot(error_k, TEMPERATURE_SCATTER * seen_k);
        let [mut all, mut inside, mut moment] = [0.0; 3];
        for node in 0..DEPTHS {
            let (sin, _) = libm::sincos(std::f64::consts::FRAC_PI_2 * (f64::from(node) + 0.5) / f64::from(DEPTHS));
            let stretch = host.star.distance_pc / sin;
            let axis = Measure(self.separation_arcsec.0 * stretch, self.separation_arcsec.1 * stretch);
            let bare_k = BARE_K * (host.star.luminosity_sun().sqrt() / axis.0).sqrt();
            let miss = |node: u32| {
                (bare_k * (1.0 - HIGHEST_ALBEDO * (f64::from(node) + 0.5) / f64::from(ALBEDOS)).sqrt().sqrt() - seen_k)
                    / scatter_k
            };
            // Heavy tails, so that a temperature that suits no distance leaves the geometry to decide.
            let weight = sin * (0..ALBEDOS).map(|node| (1.0 + miss(node).powi(2) / 7.0).powi(-4)).sum::<f64>();
            let chance = axis.chance_within(host.zone_au);
            all += weight;
            inside += weight * chance;
            moment += weight * chance * axis.0;
        }
        (inside / all, if inside > 0.0 { moment / inside } else { host.zone_au[0] })
    }

    pub(super) fn candidate(&self, host: &Visited, plan: &FollowUp, timer: &mut Timer) -> Option<Candidate> {
        let (of_orbit, semi_major_axis_au) = self.orbit(host);
        let of_black_body = self.radius_earth.chance_within([0.5, 1.5]) * of_orbit;
        let probability =
            Some(self.probability.unwrap_or(of_black_body)).filter(|chance| *chance >= plan.probability)?;
        let planet = Planet {
            radius_earth: self.radius_earth.0,
            temperature_k: self.temperature_k.0,
            separation_arcsec: self.separation_arcsec.0,
            semi_major_axis_au,
            position_angle_rad: 0.0,
        };
        let imagined = Subject { planet, zodi_level: USUAL_ZODIS, universe: None };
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
