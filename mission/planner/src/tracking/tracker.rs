//! The models and thresholds by which candidates are judged.

use lifesurvey_allocate::DetectionCurve;
use lifesurvey_characterise::Characteriser;
use lifesurvey_schemas::settings::MissionAssumptions;
use lifesurvey_schemas::units::MICRON;

use super::orbits::Gravity;
use crate::target::Target;

/// The least scale of eccentricities. Chosen to keep an orbit's equations well conditioned if circles are assumed.
const LEAST_ECCENTRICITY: f64 = 0.02;

/// The part of one bin in which a spectrum's SNR counts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Channel {
    pub(super) bin: usize,
    /// Its width over the bin's.
    pub(super) share: f64,
}

/// What tracking needs besides the measurements.
#[derive(Clone, Debug)]
pub(crate) struct Tracker {
    pub(super) assumptions: MissionAssumptions,
    pub(super) characteriser: Characteriser,
    /// The chance that extraction finds a planet of a given SNR.
    pub(crate) completeness: DetectionCurve,
    /// None if the SNR counts over the whole band.
    pub(super) channel: Option<Channel>,
}

impl Tracker {
    pub(crate) fn new(
        assumptions: &MissionAssumptions,
        characteriser: Characteriser,
        completeness: DetectionCurve,
    ) -> Self {
        let MissionAssumptions { spectra, instrument, .. } = assumptions;
        let bins = characteriser.bins();
        let channel = spectra.wavelength_um.map(|centre_um| {
            let edges = bins.edges();
            let bin = edges.partition_point(|edge| *edge < centre_um * MICRON).clamp(1, bins.count()) - 1;
            let resolution = spectra.spectral_resolution.unwrap_or(instrument.spectral_resolution);
            Channel { bin, share: centre_um * MICRON / resolution / (edges[bin + 1] - edges[bin]) }
        });
        Self { assumptions: assumptions.clone(), characteriser, completeness, channel }
    }

    pub(super) fn gravity(&self, target: &Target) -> Gravity {
        Gravity {
            mass_sun: target.mass_sun,
            mass_error: self.assumptions.mass_error,
            distance_pc: target.star.distance_pc,
            eccentricity: self.assumptions.eccentricity.max(LEAST_ECCENTRICITY),
        }
    }
}
