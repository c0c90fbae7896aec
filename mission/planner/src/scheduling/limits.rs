//! What every visit must keep to.

use lifesurvey_schemas::limits::COUNTS_PER_VISIT;
use lifesurvey_schemas::settings::{MissionAssumptions, Sample, SpareTime};
use lifesurvey_schemas::units::{DAY, HOUR, YEAR};

/// Spectra that need more than this share of the days on which their star can still be seen will not get them. Chosen.
pub(super) const MOST_PRESSURE: f64 = 0.8;
/// Only a planet that cannot be found in less gets a longer visit. Chosen, because extraction costs more per hour in long ones.
pub(super) const LONG_VISIT_S: f64 = 240.0 * HOUR;

/// The mission's length, its overheads and its aims.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    /// The mission's last moment.
    pub(super) end_d: f64,
    pub(super) efficiency: f64,
    pub(super) slew_s: f64,
    /// The longest visit whose counts a worker can hold.
    pub(super) longest_s: f64,
    /// The SNR of a finished spectrum.
    pub(super) spectrum_snr: f64,
    /// The SNR at which a visit finds its planet again.
    pub(super) redetection_snr: f64,
    /// About the SNR that a finished spectrum has over the whole band.
    pub(super) band_snr: f64,
    /// Whether a planet on a known track is measured at any SNR.
    pub(super) forces_measurements: bool,
    pub(crate) uses_spare_time: bool,
    pub(super) samples: Vec<Sample>,
}

impl Limits {
    /// For an instrument that gives this many counts in each step of its rotation.
    pub(crate) fn new(assumptions: &MissionAssumptions, counts_per_step: usize) -> Self {
        let instrument = &assumptions.instrument;
        let most_turns = (COUNTS_PER_VISIT / (counts_per_step * instrument.rotation_steps)).max(1);
        // An Earth gives about all of its SNR² within one e-fold in wavelength.
        let resolution = assumptions.spectra.spectral_resolution.unwrap_or(instrument.spectral_resolution);
        let channels = if assumptions.spectra.wavelength_um.is_some() { resolution } else { 1.0 };
        Self {
            band_snr: assumptions.spectra.snr * channels.sqrt(),
            forces_measurements: assumptions.forces_measurements,
            uses_spare_time: assumptions.mission.spare_time == SpareTime::Search,
            samples: assumptions.samples.clone(),
            end_d: assumptions.mission.duration_yr * YEAR / DAY,
            efficiency: assumptions.efficiency,
            slew_s: assumptions.slew_s,
            longest_s: instrument.rotation_h.map_or(f64::INFINITY, |hours| hours * HOUR * most_turns as f64),
            spectrum_snr: assumptions.spectra.snr,
            redetection_snr: assumptions.mission.redetection_snr,
        }
    }

    /// The days before an integration: its slew, and the idle time that goes with both.
    pub(super) fn lead_d(&self, time_s: f64) -> f64 {
        ((self.slew_s + time_s) / self.efficiency - time_s) / DAY
    }
}
