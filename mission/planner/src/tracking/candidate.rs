//! The detections that are taken for one planet, and what follows from them.

use lifesurvey_characterise::{PhaseCurve, Stack};
use lifesurvey_extract::ExpectedTrack;
use lifesurvey_model::day_side::Illumination;
use lifesurvey_schemas::units::DAY;

use super::measurement::Measurement;
use super::orbits::Orbits;
use super::report::{CandidateReport, Status};
use super::tracker::Tracker;
use crate::forecast::Forecast;
use crate::target::Target;
use crate::visit::Visit;

/// How often a detection that is flagged `unresolved` misleads, and how often a candidate that has only such
/// detections is habitable whatever they say. Both chosen, so that two of them do not yet drop a candidate.
const MISLEADING: f64 = 0.4;
const HABITABLE_ANYWAY: f64 = 0.15;
/// The least odds that a candidate is real once a further visit has found it, however faintly. Chosen: a false alarm
/// seldom falls on its orbit.
const CONFIRMED_ODDS: f64 = 25.0;
/// The highest odds that a candidate is real. Chosen, so that five clear misses in a row drop any candidate: its
/// planet is then not where its orbit has it, and further visits would be wasted.
const MOST_ODDS: f64 = 1000.0;
/// The share of planets that a visit loses however bright they are. Chosen as about twice what surveys lose to
/// blends, since a candidate's orbit can be wrong as well.
const LOST_SHARE: f64 = 0.1;
/// A planet's brightness differs from what its candidate expects by this share. Chosen, for phases and a track that is slightly off.
const BRIGHTNESS_SCATTER: f64 = 0.15;
/// A faint forced measurement that is this many errors off is some other light, or none. Derived: the planet's own
/// is that far off once in 2,000 visits, so leaving those out biases no spectrum.
const MOST_DEVIATIONS: f64 = 3.5;
/// A faint forced measurement raises the odds by no more than this factor. Chosen: dust can be as bright.
const MOST_SUPPORT: f64 = 4.0;
/// While no model fits its spectrum, its odds count this much less. Chosen, as for a flag `unresolved`.
const POOR_FIT_FACTOR: f64 = 0.2;
/// Besides `mission.orbit_error`, an orbit is settled with this many times that error if it is this surely in the
/// zone. Chosen: by default, the zone is then about seven errors wide.
const COARSE_FACTOR: f64 = 2.4;
const SURELY: f64 = 0.9;

/// The measurements of one supposed planet, with its orbits and its summed spectrum.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    /// Oldest first; never empty.
    pub(crate) measurements: Vec<Measurement>,
    pub(crate) orbits: Orbits,
    pub(super) spectrum: Stack,
    /// The odds that it is a planet.
    pub(super) odds: f64,
    /// The SNR² of all its measurements, over the whole band.
    pub(crate) power: f64,
    pub(crate) report: CandidateReport,
}

/// The orbits that some measurements allow, which come oldest first.
fn orbits_of(measurements: &[&Measurement], tracker: &Tracker, target: &Target) -> Option<Orbits> {
    let latest = measurements.last()?;
    if let Some(identity) = latest.identity {
        return Some(Orbits::known(identity.orbit, latest.day, identity.semi_major_axis_au));
    }
    let fixes: Vec<_> = measurements.iter().rev().filter_map(|measurement| measurement.fix.as_ref()).collect();
    fixes.first()?;
    Orbits::through(&fixes, &tracker.gravity(target))
}

impl Candidate {
    pub(super) fn new(measurement: Measurement, tracker: &Tracker, target: &Target) -> Option<Self> {
        let mut candidate = Self {
            orbits: orbits_of(&[&measurement], tracker, target)?,
            spectrum: measurement.spectrum.clone(),
            odds: measurement.odds,
            power: 0.0,
            measurements: vec![measurement],
            report: CandidateReport::default(),
        };
        candidate.renew(tracker, target);
        Some(candidate)
    }

    /// Takes a detection if one orbit explains it with the others. Else an early detection, which was linked when
    /// little was known, may make way for it. Returns whether it was taken.
    pub(super) fn adopt(&mut self, measurement: &Measurement, tracker: &Tracker, target: &Target) -> bool {
        /// Derived: with fewer detections, any that is left out leaves an orbit.
        const ENOUGH: usize = 3;
        let doubtful = if self.measurements.len() >= ENOUGH { ENOUGH } else { 0 };
        for expelled in std::iter::once(None).chain((0..doubtful).map(Some)) {
            let kept = self.measurements.iter().enumerate().filter(|(index, _)| Some(*index) != expelled);
            let measurements: Vec<&Measurement> =
                kept.map(|(_, measurement)| measurement).chain([measurement]).collect();
            if let Some(orbits) = orbits_of(&measurements, tracker, target) {
                self.measurements = measurements.into_iter().cloned().collect();
                self.orbits = orbits;
                let least_odds = if measurement.is_dust { 0.0 } else { CONFIRMED_ODDS };
                self.weigh(measurement.odds, least_odds);
                self.renew(tracker, target);
                return true;
            }
        }
        false
    }

    /// Weighs a measurement along its own track that is no detection, and takes its light unless that is far too
    /// bright or too faint.
    pub(super) fn adopt_faint(&mut self, measurement: &Measurement, tracker: &Tracker, target: &Target) {
        let [expected, measured] = self.spectrum.snr_in(&measurement.spectrum, tracker.characteriser.bins());
        let variance = 1.0 + (BRIGHTNESS_SCATTER * expected).powi(2);
        let misfit = (measured - expected).powi(2) / variance;
        let support = libm::exp(0.5 * (measured * measured - misfit)) / variance.sqrt();
        self.weigh((LOST_SHARE + (1.0 - LOST_SHARE) * support).min(MOST_SUPPORT), 0.0);
        if misfit > MOST_DEVIATIONS * MOST_DEVIATIONS {
            return;
        }
        let mut measurement = measurement.clone();
        let all: Vec<&Measurement> = self.measurements.iter().chain([&measurement]).collect();
        let has_place = measurement.fix.is_some() || measurement.identity.is_some();
        match has_place.then(|| orbits_of(&all, tracker, target)).flatten() {
            Some(orbits) => self.orbits = orbits,
            None => measurement.fix = None,
        }
        self.measurements.push(measurement);
        self.renew(tracker, target);
    }

    /// Multiplies its odds by what a visit says. A finished candidate loses none.
    fn weigh(&mut self, factor: f64, least_odds: f64) {
        let factor = if self.report.status == Status::Characterised { factor.max(1.0) } else { factor };
        self.odds = (self.odds * factor).clamp(least_odds, MOST_ODDS);
    }

    /// Whether one visit has detected both, which makes them two planets.
    pub(super) fn was_seen_with(&self, other: &Self) -> bool {
        let is_shared = |own: &Measurement| other.detections().any(|its| its.estimates.visit == own.estimates.visit);
        self.detections().any(is_shared)
    }

    /// Those of its measurements that have reached the threshold.
    pub(crate) fn detections(&self) -> impl Iterator<Item = &Measurement> {
        self.measurements.iter().filter(|measurement| measurement.snr.is_some())
    }

    /// The scatter of its orbits below which its track counts as known, on a baseline: a beam, or less near the star,
    /// where a beam would hold the whole orbit.
    pub(crate) fn known_within_arcsec(&self, baseline_m: f64) -> f64 {
        /// A share of its orbit's size. Chosen, as about a beam in the habitable zone.
        const MOST_SHARE: f64 = 0.12;
        let first = &self.measurements[0];
        let widest_arcsec = self.detections().map(|it| it.separation_arcsec).fold(0.0, f64::max);
        (first.beam_arcsec * first.baseline_m / baseline_m).min(MOST_SHARE * widest_arcsec)
    }

    /// Its track during a visit, if it is likely to be real and the track is known to within a beam.
    pub(super) fn expected_track(&self, visit: &Visit) -> Option<ExpectedTrack> {
        let is_narrow = |day: f64| self.orbits.scatter(day) < self.known_within_arcsec(visit.baseline_m);
        if self.odds < 1.0 || ![visit.start_d, visit.middle_d(), visit.end_d()].into_iter().all(is_narrow) {
            return None;
        }
        let (orbit, covariance) = self.orbits.track_on(visit.middle_d());
        Some(ExpectedTrack { orbit, covariance, temperature_k: self.spectrum.temperature_k()? })
    }

    fn phase_curve(&self) -> PhaseCurve<'_> {
        let mut visits = Vec::new();
        for Measurement { spectrum, day, time_s, .. } in &self.measurements {
            visits.push((spectrum, [-0.5, 0.5].map(|part| day - self.orbits.epoch + part * time_s / DAY)));
        }
        PhaseCurve { orbits: &self.orbits.draws, visits }
    }

    fn renew(&mut self, tracker: &Tracker, target: &Target) {
        let bins = tracker.characteriser.bins();
        self.spectrum =
            Stack::sum(&self.measurements.iter().map(|measurement| &measurement.spectrum).collect::<Vec<_>>(), bins);
        let [au, error] = self.orbits.semi_major_axis_au();
        let is_locked = Illumination { phase: 0.0, star_mass_sun: target.mass_sun }.is_locked(au);
        let curve = is_locked.then(|| self.phase_curve());
        self.report.posterior =
            tracker.characteriser.of_visits(&self.spectrum, curve.as_ref(), &self.orbits.axes, &target.star);
        let snr = |part: &Measurement| part.snr.unwrap_or_else(|| self.spectrum.snr_in(&part.spectrum, bins)[0]);
        self.power = self.measurements.iter().map(|measurement| snr(measurement).powi(2)).sum();
        self.report.snr = match tracker.channel {
            None => self.power.sqrt(),
            Some(channel) => {
                let errors =
                    self.measurements.iter().filter_map(|measurement| measurement.spectrum.error_in(channel.bin));
                let weight: f64 = errors.map(|error| 1.0 / (error * error)).sum();
                self.spectrum.flux_in(channel.bin, bins) * (channel.share * weight).sqrt()
            }
        };
        let latest = self.measurements.len() - 1;
        let estimates = &mut self.measurements[latest].estimates;
        estimates.semi_major_axis_au = [au, error];
        estimates.radius_earth = self.report.posterior.as_ref().ok().map(|posterior| posterior.radius_earth);

        if self.report.status == Status::Characterised {
            return;
        }
        let count = self.detections().count();
        let fine_au = tracker.assumptions.mission.orbit_error * au;
        let is_inside = error < COARSE_FACTOR * fine_au && self.orbits.chance_within(target.zone_au) > SURELY;
        let is_settled = self.measurements[0].identity.is_some() || count > 1 && (error < fine_au || is_inside);
        self.report.orbit_visits = is_settled.then(|| self.report.orbit_visits.unwrap_or(count).min(count));
    }

    /// The probability that it is a planet.
    pub(super) fn probability_real(&self) -> f64 {
        let is_blind = self.measurements[0].identity.is_none();
        let is_poor = is_blind && self.report.posterior.as_ref().is_ok_and(|posterior| posterior.poor_fit);
        let odds = self.odds * if is_poor { POOR_FIT_FACTOR } else { 1.0 };
        odds / (1.0 + odds)
    }

    /// The probability that it is habitable if it is a planet.
    pub(super) fn probability_habitable(&self) -> f64 {
        match (self.measurements[0].identity, &self.report.posterior) {
            (Some(identity), _) => f64::from(identity.is_habitable),
            (None, Ok(posterior)) => {
                let doubt: f64 =
                    self.detections().map(|detection| if detection.is_unresolved { MISLEADING } else { 0.0 }).product();
                posterior.probability_habitable.unwrap_or(0.0).max(doubt * HABITABLE_ANYWAY)
            }
            (None, Err(_)) => 0.0,
        }
    }

    /// The probability that it is real and habitable.
    pub(crate) fn probability(&self) -> f64 {
        self.probability_habitable() * self.probability_real()
    }

    /// The instrument's model for this candidate, scaled to the SNRs that it has had. The scale takes up its size and
    /// the dust of its system.
    pub(crate) fn rate(&self, forecast: &mut Forecast) -> impl FnMut(f64, f64) -> f64 {
        let temperature_k = self.spectrum.temperature_k().unwrap_or(0.0);
        let expected = |measurement: &Measurement| {
            measurement.time_s * forecast(measurement.baseline_m, temperature_k, measurement.separation_arcsec)
        };
        let scale = self.power / self.measurements.iter().map(expected).sum::<f64>().max(1e-300);
        move |baseline_m, separation_arcsec| scale * forecast(baseline_m, temperature_k, separation_arcsec)
    }

    /// Counts a visit that has not found it against it, as far as it should have. `unseen` is the chance that
    /// none of the doubtful detections was its planet.
    pub(super) fn miss(&mut self, visit: &Visit, unseen: f64, tracker: &Tracker, forecast: &mut Forecast) {
        self.weigh(1.0 - unseen * (1.0 - LOST_SHARE) * self.chance_of_detection(visit, tracker, forecast), 0.0);
    }

    /// The chance that it was bright enough for a visit, wherever on its orbits it was.
    fn chance_of_detection(&self, visit: &Visit, tracker: &Tracker, forecast: &mut Forecast) -> f64 {
        /// Chosen; it gives the chance to a tenth.
        const PLACES: usize = 24;
        let mut rate = self.rate(forecast);
        let mut chances = Vec::new();
        for separation in self.orbits.separations(visit.middle_d()).take(PLACES) {
            chances.push(tracker.completeness.at((rate(visit.baseline_m, separation) * visit.time_s).sqrt()));
        }
        chances.iter().sum::<f64>() / chances.len() as f64
    }

    /// Decides what it is after a visit that ended on `day`. A finished spectrum stays so.
    pub(super) fn review(&mut self, day: f64, tracker: &Tracker) {
        let CandidateReport { snr, orbit_visits, status: before, .. } = self.report;
        let status = match before {
            Status::Characterised => return,
            _ if self.probability() < tracker.assumptions.mission.drop_probability => Status::Dropped,
            _ if snr >= tracker.assumptions.spectra.snr && orbit_visits.is_some() => Status::Characterised,
            _ => Status::Open,
        };
        if status != before {
            self.report.status = status;
            self.report.finished_d = (status != Status::Open).then_some(day);
        }
    }
}
