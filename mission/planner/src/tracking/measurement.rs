//! One detection, as tracking uses it.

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

/// One detection, with what its visit was.
#[derive(Clone, Debug)]
pub(crate) struct Measurement {
    /// What was known of its candidate once this was added.
    pub(super) estimates: Estimates,
    pub(super) fix: Fix,
    pub(super) spectrum: Stack,
    pub(super) snr: f64,
    pub(super) is_unresolved: bool,
    /// Whether it is flagged `extended`. It then neither joins a candidate nor starts one.
    pub(super) is_dust: bool,
    /// The odds that it is a planet, taken alone.
    pub(super) odds: f64,
    pub(super) time_s: f64,
    pub(super) baseline_m: f64,
    pub(super) identity: Option<TrueIdentity>,
}

impl Measurement {
    /// The detections of the `number`-th visit to a star that have a position and a black body. With `identities`,
    /// only those of planets are kept.
    pub(crate) fn of_findings(
        visit: &Visit,
        number: usize,
        findings: &Findings,
        identities: Option<&[Option<TrueIdentity>]>,
    ) -> Vec<Self> {
        let measurement = |index: usize| {
            let detection = &findings.extracted.detections[index];
            detection.black_body.ok()?;
            let odds = THRESHOLD_ODDS * libm::exp((detection.statistic - detection.threshold) / STATISTIC_SCALE);
            let blind = Self {
                estimates: Estimates { visit: number, detection: index, ..Estimates::default() },
                fix: Fix::new(findings, index, visit.middle_d())?,
                spectrum: Stack::new(detection, findings.spectrum_errors.get(index)?),
                snr: detection.snr_debiased.max(1.0),
                is_unresolved: detection.unresolved,
                is_dust: findings.extended.get(index) == Some(&true),
                odds: odds.min(if detection.unresolved { HIGHEST_UNRESOLVED_ODDS } else { HIGHEST_ODDS }),
                time_s: visit.time_s,
                baseline_m: visit.baseline_m,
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
}
