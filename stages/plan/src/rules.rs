//! What a mission knows before it starts: its own rules, and its stars.

use lifesurvey_characterise::{Characteriser, Gravity};
use lifesurvey_model::calendar::Visibility;
use lifesurvey_schemas::units::{DAY, HOUR, MICRON, YEAR};
use lifesurvey_schemas::{Bins, Result, Settings, Star, limits};

/// The eccentricities that orbits are allowed where the settings state none.
const USUAL_ECCENTRICITY: f64 = 0.1;
const LEAST_ECCENTRICITY: f64 = 0.02;

/// The part of one bin in which a spectrum's SNR counts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    pub(crate) bin: usize,
    /// Its width over the bin's.
    pub(crate) share: f64,
}

/// The settings that the planner may know.
#[derive(Clone, Debug)]
pub struct Rules {
    /// The mission's last moment.
    pub end_d: f64,
    pub(crate) efficiency: f64,
    pub(crate) slew_s: f64,
    /// The longest visit whose counts a worker can hold.
    pub(crate) longest_s: f64,
    /// That of a finished spectrum; over the whole band, unless there is a channel.
    pub(crate) snr: f64,
    pub(crate) channel: Option<Channel>,
    pub(crate) characteriser: Characteriser,
    mass_error: f64,
    eccentricity: f64,
}

/// A star in the mission's list.
#[derive(Clone, Debug)]
pub struct Listed {
    pub star: Star,
    pub zone_au: [f64; 2],
    /// As the mission is told it.
    pub mass_sun: f64,
    pub visibility: Visibility,
    /// The time of its search.
    pub search_s: f64,
    /// The baselines that it may be seen on. The first is that of the search.
    pub baselines_m: Vec<f64>,
}

impl Rules {
    /// For an array with these bins, and so many dark outputs.
    pub fn new(settings: &Settings, bins: &Bins, outputs: usize) -> Result<Self> {
        let Settings { survey, follow_up, instrument, .. } = settings;
        let briefing = settings.briefing()?;
        let channel = follow_up.wavelength_um.map(|centre_um| {
            let edges = bins.edges();
            let bin = edges.partition_point(|edge| *edge < centre_um * MICRON).clamp(1, bins.count()) - 1;
            let resolution = follow_up.spectral_resolution.unwrap_or(instrument.spectral_resolution);
            Channel { bin, share: centre_um * MICRON / resolution / (edges[bin + 1] - edges[bin]) }
        });
        let most_turns = (limits::COUNTS_PER_VISIT / (outputs * bins.count() * instrument.rotation_steps)).max(1);
        let stated =
            briefing.extraction.eccentricity.or(Some(settings.population.eccentricity).filter(|scale| *scale > 0.0));
        Ok(Self {
            end_d: settings.mission.duration_yr * YEAR / DAY,
            efficiency: survey.efficiency,
            slew_s: survey.slew_h * HOUR,
            longest_s: instrument.rotation_h.map_or(f64::INFINITY, |hours| hours * HOUR * most_turns as f64),
            snr: follow_up.snr,
            channel,
            characteriser: Characteriser::new(&briefing, bins, survey.habitable_zone, 0),
            mass_error: briefing.extraction.mass_error,
            eccentricity: stated.unwrap_or(USUAL_ECCENTRICITY).max(LEAST_ECCENTRICITY),
        })
    }

    pub(crate) fn gravity(&self, listed: &Listed) -> Gravity {
        let Self { mass_error, eccentricity, .. } = *self;
        Gravity { mass_sun: listed.mass_sun, mass_error, distance_pc: listed.star.distance_pc, eccentricity }
    }

    /// The days before an integration: its slew, and the idle time that goes with both.
    pub(crate) fn lead_d(&self, time_s: f64) -> f64 {
        ((self.slew_s + time_s) / self.efficiency - time_s) / DAY
    }
}
