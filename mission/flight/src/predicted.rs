//! Revisits without photons, for the line of perfect knowledge beside a blind mission.
//!
//! A planet that an earlier simulated visit has detected is measured again at its predicted SNR. Only a visit that
//! could find a further habitable planet is simulated, which saves most of the cost of a second mission.

use std::collections::BTreeMap;

use lifesurvey_allocate::DetectionCurve;
use lifesurvey_observe::{Forward, Observer, System, Trial};
use lifesurvey_schemas::Result;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_simulate::Source;

/// A visit is simulated if it has this chance of finding a further habitable planet. Chosen: what is left out is
/// then below a percent of the planets at the threshold.
const WORTH_SIMULATING: f64 = 0.02;

/// The visits of a mission that shares another's searches.
pub(crate) struct PredictedVisits {
    pub(crate) completeness: DetectionCurve,
    /// A known planet that is fainter than this adds nothing to its spectrum.
    pub(crate) least_snr: f64,
    /// By the place of the star, its latest simulated visit. That is at first the other mission's search.
    pub(crate) simulated: BTreeMap<usize, Trial>,
}

impl PredictedVisits {
    /// What a visit to a star with this zone gives.
    pub(crate) fn observe(
        &mut self,
        observer: &mut Observer,
        star: usize,
        system: &System,
        zone_au: [f64; 2],
    ) -> Result<Trial> {
        if let Some(earlier) = self.simulated.get(&star) {
            if system.visit.number == 0 {
                return Ok(earlier.clone());
            }
            let planets = predictions(&mut observer.forward, system);
            let could_be_new = |index: usize| {
                earlier.of(index).is_none()
                    && system.bodies[index].planet.is_habitable(zone_au)
                    && self.completeness.at(planets[index].0) >= WORTH_SIMULATING
            };
            if !(0..planets.len()).any(could_be_new) {
                return Ok(self.rescaled(earlier.clone(), system, planets));
            }
        }
        let trial = observer.observe(system, 0)?;
        self.simulated.insert(star, trial.clone());
        Ok(trial)
    }

    /// An earlier trial, with each planet's detection made what is predicted now.
    fn rescaled(&self, mut trial: Trial, system: &System, planets: Vec<(f64, Vec<f64>)>) -> Trial {
        for ((body, outcome), (snr, fluxes)) in system.bodies.iter().zip(&mut trial.outcomes).zip(planets) {
            outcome.detection = outcome.detection.filter(|_| snr >= self.least_snr);
            let Some(index) = outcome.detection else { continue };
            let detection = &mut trial.seen.findings.extracted.detections[index];
            for (bin, flux) in detection.spectrum.iter_mut().zip(fluxes) {
                *bin = bin.map(|[_, error]| [flux, error * detection.snr_debiased.max(1.0) / snr]);
            }
            detection.snr_debiased = snr;
            detection.statistic = detection.statistic.max(detection.threshold);
            detection.separation_arcsec = body.planet.separation_arcsec;
        }
        trial
    }
}

/// Per planet, its predicted SNR and its fluxes.
fn predictions(forward: &mut Forward, system: &System) -> Vec<(f64, Vec<f64>)> {
    let (simulator, target) = forward.aim(system.visit.star, &system.star, system.baseline_m);
    let target =
        system.longitude_from_sun_deg.map_or_else(|| target.clone(), |longitude| target.at_longitude(longitude));
    let mut source = Source::default();
    let mut planets = Vec::new();
    for body in &system.bodies {
        body.shine(system.visit.home(), simulator, &target, &mut source);
        let snr = simulator.predict(&target, system.zodi_level, &source).snr(system.time_s);
        let areas = simulator.bins().collection();
        planets.push((snr, source.rates.iter().zip(areas.iter()).map(|(rate, area)| rate / area * MICRON).collect()));
    }
    planets
}

#[cfg(test)]
mod tests {
    use lifesurvey_observe::EARTH_TWIN;
    use lifesurvey_schemas::{Settings, Star};

    use super::*;

    #[test]
    fn a_revisit_finds_a_habitable_planet_that_the_search_has_missed_and_later_ones_are_predicted() {
        let mut observer = Observer::new(&Settings::default()).unwrap();
        let mut system = System::new(Star::SUN_AT_10_PC, [EARTH_TWIN]);
        system.time_s = 100.0;
        let search = observer.observe(&system, 0).unwrap();
        assert!(search.of(0).is_none());
        let completeness = DetectionCurve::fit(&[(4.0, false), (5.0, true), (6.0, false), (7.0, true)]);
        let mut visits = PredictedVisits { completeness, least_snr: 1.0, simulated: [(0, search)].into() };
        system.time_s = 1e6;
        let mut revisit = |number: usize| {
            system.visit.number = number;
            visits.observe(&mut observer, 0, &system, [0.75, 1.77]).unwrap().of(0).unwrap().snr_debiased
        };
        let [first, second, third] = [1, 2, 3].map(&mut revisit);
        assert!(first != second && second == third && (first - second).abs() < 4.0, "{first} {second} {third}");
    }
}
