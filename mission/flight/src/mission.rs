//! The loop of one universe: the planner asks for a visit, the observer makes it, and the planner hears what was found.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use lifesurvey_allocate::DetectionCurve;
use lifesurvey_characterise::Characteriser;
use lifesurvey_model::calendar::Sun;
use lifesurvey_observe::{Observer, detection_curve};
use lifesurvey_plan::{Models, Planner, Target};
use lifesurvey_schemas::settings::Knowledge;
use lifesurvey_schemas::units::{DAY, YEAR};
use lifesurvey_schemas::{Result, Settings};

use crate::flight::{Flight, FlownVisit};
use crate::predicted::PredictedVisits;
use crate::scoring::{identities, scored};
use crate::sky::{Destination, system_in_visit};

/// Hears after each visit which share of the work is done, and may break it off with an error.
type ProgressReporter<'a> = dyn FnMut(f64) -> Result<()> + 'a;

/// How a mission learns what a visit gives.
enum Kind {
    /// From photons alone.
    Blind,
    /// From photons, and it is told the truth about each detection.
    Told,
    /// It is told the truth, takes the searches of another mission, and has most of its revisits predicted.
    Predicted(PredictedVisits),
}

/// A mission that can be flown in any universe.
#[derive(Clone, Debug)]
pub struct Mission {
    settings: Settings,
    models: Models,
    completeness: DetectionCurve,
}

impl Mission {
    /// `characteriser` is that of the observer, which knows only the prior.
    pub fn new(settings: &Settings, characteriser: Characteriser) -> Result<Self> {
        let assumptions = settings.mission_assumptions();
        let completeness = detection_curve(settings)?;
        Ok(Self {
            settings: settings.clone(),
            models: Models::new(assumptions, characteriser, completeness)?,
            completeness,
        })
    }

    /// Flies to these stars. Unless it has perfect knowledge, a mission that has is worked out beside it.
    pub fn fly(
        &self,
        observer: &mut Observer,
        stars: &[Destination],
        progress: &mut ProgressReporter,
    ) -> Result<Flight> {
        let is_told = self.settings.mission.knowledge == Knowledge::Perfect;
        let mut flight = self.fly_as(if is_told { Kind::Told } else { Kind::Blind }, observer, stars, progress)?;
        flight.if_known = flight.finishes();
        if !is_told {
            let start = Instant::now();
            let searches = flight.visits.iter().filter(|visit| visit.number == 0);
            let simulated = searches.map(|visit| (visit.planned.star, visit.trial.clone())).collect();
            let least_snr = if self.models.assumptions.forces_measurements { 1.0 } else { self.completeness.middle };
            let kind = Kind::Predicted(PredictedVisits { completeness: self.completeness, least_snr, simulated });
            flight.if_known = self.fly_as(kind, observer, stars, &mut |_| Ok(()))?.finishes();
            flight.spent[1] = start.elapsed();
        }
        if !self.settings.output.spectra {
            flight.visits.iter_mut().for_each(|visit| visit.trial.drop_spectra());
        }
        Ok(flight)
    }

    /// All that the planner is told of a star.
    fn target(&self, (system, longitude_deg): &Destination) -> Target {
        let mass_sun = system.told_mass_sun(&self.settings, self.models.assumptions.mass_error, 0).unwrap_or(1.0);
        self.models.target(system.star, mass_sun, *longitude_deg, system.time_s, system.baseline_m)
    }

    fn fly_as(
        &self,
        mut kind: Kind,
        observer: &mut Observer,
        stars: &[Destination],
        progress: &mut ProgressReporter,
    ) -> Result<Flight> {
        let start = Instant::now();
        let mut observing = Duration::ZERO;
        let targets: Vec<Target> = stars.iter().map(|star| self.target(star)).collect();
        let mut planner = Planner::new(&self.models, &targets);
        let mut epochs_d = vec![None; stars.len()];
        let mut visits = Vec::new();
        let sun = Sun::of(&self.settings.mission);
        while let Some((planned, expected)) = planner.next_visit() {
            let star = planned.star;
            let number = planner.visits(star);
            let epoch_d = *epochs_d[star].get_or_insert(planned.middle_d());
            let mut system = system_in_visit(&stars[star], number, &planned, sun, epoch_d);
            system.expected = expected;

            let before = Instant::now();
            let mut trial = match &mut kind {
                Kind::Predicted(visits) => visits.observe(observer, star, &system, targets[star].zone_au)?,
                _ => observer.observe(&system, 0)?,
            };
            observing += before.elapsed();

            let mut told = (!matches!(kind, Kind::Blind)).then(|| identities(&system, &trial, targets[star].zone_au));
            if matches!(kind, Kind::Predicted(_)) {
                // Only the habitable planets are counted, so the others need no candidate.
                told.iter_mut().flatten().for_each(|identity| *identity = identity.filter(|it| it.is_habitable));
            }
            planner.record(&planned, &trial.seen.findings, told.as_deref());
            // The line of perfect knowledge will need the spectra of the searches.
            if !self.settings.output.spectra && number > 0 {
                trial.drop_spectra();
            }
            visits.push(FlownVisit { planned, number, expected: system.expected, trial });
            progress(planned.end_d() / (self.settings.mission.duration_yr * YEAR / DAY))?;
        }
        let mut trials = vec![BTreeMap::new(); stars.len()];
        for visit in &visits {
            trials[visit.planned.star].insert(visit.number, &visit.trial);
        }
        let candidates =
            (0..stars.len()).flat_map(|star| scored(star, planner.candidates(star), &trials[star])).collect();
        Ok(Flight { visits, candidates, spent: [start.elapsed() - observing, Duration::ZERO], ..Flight::default() })
    }
}
