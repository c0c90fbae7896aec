//! From one fitted source to a detection with errors, for every method.

use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{BlackBody, Detection, FitFailure, Planet, Recording};

use crate::measurement::Measurement;
use crate::optics::Optics;
use crate::position::{Position, wrapped};

/// The temperatures that a source may take.
pub(crate) const TEMPERATURE_RANGE: [f64; 2] = [20.0, 20_000.0];
/// Inside this many beams the template is nearly one shape times the cube of the separation, so
/// flux and separation trade off. For the default array it is 0.02 × 15 µm/b.
const INNER_BEAMS: f64 = 1.05;
/// Above this relative error of the position, the errors are no longer those of a linear problem.
const LINEAR_LIMIT: f64 = 0.07;

/// An error of a logarithm, or of an angle, beyond this means that the data say nothing.
const UNCONSTRAINED: f64 = 10.0;

/// A fitted black body, with the covariance of the logarithms of its size and temperature.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BodyFit {
    pub(crate) solid_angle: f64,
    pub(crate) temperature_k: f64,
    pub(crate) covariance: [[f64; 2]; 2],
}

/// All that is known of a source once it has been fitted and measured.
pub(crate) struct Estimate<'a> {
    pub(crate) statistic: f64,
    pub(crate) threshold: f64,
    pub(crate) position: Position,
    /// Of the logarithm of the radius, and of the angle.
    pub(crate) position_errors: [f64; 2],
    pub(crate) body: BodyFit,
    pub(crate) measurement: &'a Measurement,
    /// Per bin, the flux in the measurement's units of one detected photon per second.
    pub(crate) gain: &'a [f64],
}

impl Estimate<'_> {
    pub(crate) fn detection(&self, optics: &Optics, recording: &Recording) -> Detection {
        let Self { position, measurement, position_errors: [radial, angular], .. } = *self;
        let separation_arcsec = position.radius * optics.arcsec_per_radius(recording);
        let constrained = radial > 0.0 && angular > 0.0 && radial.max(angular) < UNCONSTRAINED;
        let live_bins = self.gain.iter().filter(|gain| **gain > 0.0).count();
        let spectrum = (0..optics.bins.count()).map(|bin| {
            let unit = self.gain[bin] * optics.bins.collection()[bin] / MICRON;
            let weight = measurement.inverse_errors[bin];
            (weight > 0.0).then(|| [measurement.flux[bin] / unit, 1.0 / (weight * unit)])
        });
        Detection {
            statistic: self.statistic,
            threshold: self.threshold,
            snr: measurement.positive().sqrt(),
            snr_debiased: (measurement.unconstrained() - live_bins as f64).max(0.0).sqrt(),
            separation_arcsec,
            position_angle_rad: wrapped(position.angle),
            position_errors: constrained.then_some([radial * separation_arcsec, angular]),
            unresolved: !constrained
                || position.radius < INNER_BEAMS * optics.beam
                || radial.max(angular) > LINEAR_LIMIT,
            spectrum: spectrum.collect(),
            black_body: if live_bins < 2 {
                Err(FitFailure::TooFewBins)
            } else {
                self.body.black_body(recording.distance_pc)
            },
        }
    }
}

impl BodyFit {
    fn black_body(self, distance_pc: f64) -> Result<BlackBody, FitFailure> {
        let Self { solid_angle, temperature_k, covariance } = self;
        let [of_size, of_temperature] = [0, 1].map(|index| covariance[index][index].sqrt());
        if solid_angle <= 0.0 {
            return Err(FitFailure::NoPositiveFlux);
        }
        if TEMPERATURE_RANGE.contains(&temperature_k)
            || !(of_size > 0.0 && of_temperature > 0.0 && of_temperature < UNCONSTRAINED)
        {
            return Err(FitFailure::TemperatureUnbounded);
        }
        let radius_earth = (solid_angle / Planet::solid_angle(1.0, distance_pc)).sqrt();
        Ok(BlackBody {
            temperature_k,
            temperature_error_k: temperature_k * of_temperature,
            radius_earth,
            radius_error_earth: 0.5 * radius_earth * of_size,
            correlation: (covariance[0][1] / (of_size * of_temperature)).clamp(-1.0, 1.0),
        })
    }
}

/// The [`SpectrumErrors::blur`](crate::SpectrumErrors) of a source: the `covariance` of the logarithms of its size and
/// temperature, less the inverse of their `information`, which is all that they would have if nothing else were fitted.
pub(crate) fn blur(covariance: [[f64; 2]; 2], information: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
    let determinant = information[0][0] * information[1][1] - information[0][1] * information[1][0];
    let of_size = (covariance[0][0] - information[1][1] / determinant).max(0.0);
    let of_temperature = (covariance[1][1] - information[0][0] / determinant).max(0.0);
    let most = (of_size * of_temperature).sqrt();
    let shared = (covariance[0][1] + information[0][1] / determinant).max(-most).min(most);
    [[of_size, shared], [shared, of_temperature]]
}
