//! What every visit must keep to.

use lifesurvey_schemas::limits::COUNTS_PER_VISIT;
use lifesurvey_schemas::settings::MissionAssumptions;
use lifesurvey_schemas::units::{DAY, HOUR, YEAR};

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
}

impl Limits {
    /// For an instrument that gives this many counts in each step of its rotation.
    pub(crate) fn new(assumptions: &MissionAssumptions, counts_per_step: usize) -> Self {
        let instrument = &assumptions.instrument;
        let most_turns = (COUNTS_PER_VISIT / (counts_per_step * instrument.rotation_steps)).max(1);
        Self {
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
