//! One detection or forced measurement, as tracking uses it.

use lifesurvey_characterise::Stack;
use lifesurvey_extract::Findings;
use lifesurvey_model::Orbit;

use super::orbits::Fix;
use super::report::Estimates;
use crate::visit::Visit;

/// The odds that a detection at its threshold is a planet. Chosen: planets just at the threshold are somewhat
/// commoner than the false alarms that it lets through.
const THRESHOLD_ODDS: f64 = 2.0;
/// The odds rise by an e-fold with this much of the statistic. Derived: false alarms fall by an e-fold with 2, and
/// twice that allows for those which noise alone does not cause.
const STATISTIC_SCALE: f64 = 4.0;
/// The highest odds that one detection can give, and those for one that is flagged `unresolved`. Chosen, for
/// neighbours and dust that make false detections of any strength.
const HIGHEST_ODDS: f64 = 25.0;
const HIGHEST_UNRESOLVED_ODDS: f64 = 4.0;

/// A flag for dust lowers the odds to no less than this. Chosen: a planet in a bright disc is flagged now and then.
const LEAST_DUST_ODDS: f64 = 0.1;
/// The first zero of the point response, in beams. Derived: the peak is then about a Gaussian whose width is the beam.
const RESOLUTION_IN_BEAMS: f64 = 2.5;

/// The truth about a detection, for a mission with perfect knowledge.
#[derive(Clone, Copy, Debug)]
pub struct TrueIdentity {
    /// Which of its star's planets it is.
    pub planet: usize,
    pub is_habitable: bool,
    /// In arcseconds, and days from mid-visit.
    pub orbit: Orbit,
    pub semi_major_axis_au: f64,
}

/// One detection or forced measurement, with what its visit was.
#[derive(Clone, Debug)]
pub(crate) struct Measurement {
    /// What was known of its candidate once this was added.
    pub(super) estimates: Estimates,
    pub(super) day: f64,
    pub(super) separation_arcsec: f64,
    /// None for a forced measurement that is too faint to say where it is.
    pub(super) fix: Option<Fix>,
    pub(super) spectrum: Stack,
    /// None below the threshold, where a visit's own estimate is too noisy.
    pub(super) snr: Option<f64>,
    /// The place of the candidate along whose track it was measured.
    pub(super) forced_for: Option<usize>,
    pub(super) is_unresolved: bool,
    /// Whether it is flagged `extended`.
    pub(super) is_dust: bool,
    /// The odds that it is a planet, taken alone.
    pub(super) odds: f64,
    pub(super) time_s: f64,
    pub(super) baseline_m: f64,
    /// The width of the point response on that baseline.
    pub(super) beam_arcsec: f64,
    pub(super) identity: Option<TrueIdentity>,
}

impl Measurement {
    /// Those of the `number`-th visit to a star: its forced measurements, and its detections that have a position and
    /// a black body. `expected` are the places of the candidates whose tracks extraction was given. With `identities`,
    /// only those of planets are kept.
    pub(crate) fn of_findings(
        visit: &Visit,
        number: usize,
        findings: &Findings,
        expected: &[usize],
        identities: Option<&[Option<TrueIdentity>]>,
    ) -> Vec<Self> {
        let measurement = |index: usize| {
            let detection = &findings.extracted.detections[index];
            let fix = Fix::new(findings, index, visit.middle_d());
            let forced = findings.forced.get(index).copied().flatten();
            let is_detected = detection.statistic >= detection.threshold && detection.black_body.is_ok();
            if forced.is_none() && !(is_detected && fix.is_some()) {
                return None;
            }
            let is_dust = findings.extended.get(index) == Some(&true);
            let highest_odds = match findings.natures.get(index) {
                Some(nature) if is_dust => (1.0 / nature.probability_dust - 1.0).max(LEAST_DUST_ODDS),
                _ if detection.unresolved => HIGHEST_UNRESOLVED_ODDS,
                _ => HIGHEST_ODDS,
            };
            let odds = THRESHOLD_ODDS * libm::exp((detection.statistic - detection.threshold) / STATISTIC_SCALE);
            let blind = Self {
                estimates: Estimates { visit: number, detection: index, ..Estimates::default() },
                day: visit.middle_d(),
                separation_arcsec: detection.separation_arcsec,
                fix,
                spectrum: Stack::new(detection, findings.spectrum_errors.get(index)?),
                snr: is_detected.then(|| detection.snr_debiased.max(1.0)),
                forced_for: forced.and_then(|forced| expected.get(forced.track).copied()),
                is_unresolved: detection.unresolved,
                is_dust,
                odds: odds.min(highest_odds),
                time_s: visit.time_s,
                baseline_m: visit.baseline_m,
                beam_arcsec: findings.extracted.resolution_arcsec / RESOLUTION_IN_BEAMS,
                identity: None,
            };
            match identities {
                Some(identities) => {
                    Some(Self { identity: Some(identities[index]?), odds: HIGHEST_ODDS, is_dust: false, ..blind })
                }
                None => Some(blind),
            }
        };
        (0..findings.extracted.detections.len()).filter_map(measurement).collect()
    }

    /// Its fix, if it could have been found without an expected track. Only then can it be any candidate's, or start one.
    pub(super) fn as_detection(&self) -> Option<&Fix> {
        self.snr.and(self.fix.as_ref())
    }
}
