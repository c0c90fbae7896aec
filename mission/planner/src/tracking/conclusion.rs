//! What a mission concludes of a candidate when it ends.

use std::f64::consts::TAU;

use lifesurvey_characterise::Posterior;
use lifesurvey_model::Orbit;
use lifesurvey_schemas::{Bins, Planet};

use super::candidate::Candidate;
use super::report::{CandidateReport, Reason, Status};
use crate::target::Target;

impl Candidate {
    /// All that is known of it. Why it is still open is for scheduling to say.
    pub(crate) fn conclusion(&self, target: &Target, bins: &Bins) -> CandidateReport {
        let mut report = self.report.clone();
        report.history = self.measurements.iter().map(|measurement| measurement.estimates).collect();
        if let Ok(Posterior { probability_habitable: Some(probability), .. }) = &mut report.posterior {
            *probability *= self.probability_real();
        }
        report.reason = (report.status == Status::Dropped).then(|| self.why_dropped(target));
        report.period_d = self.orbits.estimate(|orbit| TAU / orbit.mean_motion);
        report.eccentricity = self.orbits.estimate(|orbit| libm::hypot(orbit.eccentricity[0], orbit.eccentricity[1]));
        report.inclination_rad = self.orbits.estimate(Orbit::inclination);
        report.fluxes = self.spectrum.measured_fluxes();
        for (row, entries) in self.spectrum.flux_covariance(bins).chunks(bins.count()).enumerate() {
            report.covariance.extend(entries[..=row].iter().map(|entry| entry.unwrap_or(0.0)));
        }
        report
    }

    /// The condition of a habitable planet that it is least likely to meet.
    fn why_dropped(&self, target: &Target) -> Reason {
        let Ok(posterior) = &self.report.posterior else { return Reason::NoPosterior };
        if self.probability_real() < self.probability_habitable() {
            return if self.detections().any(|it| it.is_dust) { Reason::Dust } else { Reason::NotFoundAgain };
        }
        let [_, radius_earth, _] = posterior.radius_earth;
        match self.orbits.chance_within(target.zone_au) {
            chance if chance < self.probability_habitable().sqrt() => Reason::OutsideZone,
            _ if radius_earth > *Planet::HABITABLE_RADII.end() => Reason::TooLarge,
            _ if radius_earth < *Planet::HABITABLE_RADII.start() => Reason::TooSmall,
            // Its size will do, so it is its temperature that puts it elsewhere.
            _ => Reason::OutsideZone,
        }
    }
}
