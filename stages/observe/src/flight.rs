//! A whole mission in one universe: the planner asks for a visit, the observer makes it, and the planner hears what was found.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use lifesurvey_model::calendar::Visibility;
use lifesurvey_plan::{Appointment, Dossier, Listed, Planner, Purpose, Rules, Status, Tip, Verdict};
use lifesurvey_schemas::settings::Knowledge;
use lifesurvey_schemas::units::{DAY, HOUR};
use lifesurvey_schemas::{Planet, Result};
use lifesurvey_simulate::Source;
use serde::{Deserialize, Serialize};

use crate::observer::Observer;
use crate::system::{EARTH_TWIN, System};
use crate::trial::Trial;

/// Revisits may change the search's baseline by these powers of this ratio.
const BASELINE_STEPS: [i32; 6] = [-3, -2, -1, 1, 2, 3];
const BASELINE_RATIO: f64 = 1.25;
/// The planner's forecasts are for this dust, and for a visit of this length.
const USUAL_ZODIS: f64 = 3.0;
const USUAL_VISIT_S: f64 = 100.0 * HOUR;

/// A system as its search sees it, with its ecliptic longitude.
pub type Destination = (System, f64);

/// A visit that was made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Flown {
    /// Its star is the place among the destinations.
    pub appointment: Appointment,
    /// Its number at that star.
    pub number: usize,
    /// What it gave.
    pub trial: Trial,
}

/// A candidate, compared with the truth.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Judged {
    /// The place of its star among the destinations.
    pub star: usize,
    /// Its number at that star.
    pub number: usize,
    /// What the mission makes of it.
    pub verdict: Verdict,
    /// The planet of its system that most of its detections match.
    pub planet: Option<usize>,
    /// Whether any of them matches another.
    pub is_mixed: bool,
}

/// By the places of the star and of the planet, the day on which it was characterised.
pub(crate) type Finishes = BTreeMap<(usize, usize), f64>;

/// One mission.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Flight {
    /// In the order of the calendar.
    pub visits: Vec<Flown>,
    /// By star and number.
    pub candidates: Vec<Judged>,
    /// What a mission with perfect knowledge achieves in the same universe.
    pub if_known: Finishes,
    /// On planning and linking, and on that second mission.
    pub spent: [Duration; 2],
}

impl Flight {
    /// Adds its time to that of each stage.
    pub fn add_seconds(&self, stages: &mut BTreeMap<&'static str, Duration>) {
        self.visits.iter().for_each(|visit| visit.trial.add_seconds(stages));
        for (stage, spent) in ["plan", "perfect_knowledge"].into_iter().zip(self.spent) {
            *stages.entry(stage).or_default() += spent;
        }
    }

    /// The planets that it has characterised.
    pub fn finishes(&self) -> Finishes {
        let mut finishes = Finishes::new();
        for Judged { star, planet, verdict, .. } in &self.candidates {
            if let (Some(planet), Status::Characterised, Some(day)) = (planet, verdict.status, verdict.finished_d) {
                finishes.entry((*star, *planet)).and_modify(|first| *first = day.min(*first)).or_insert(day);
            }
        }
        finishes
    }
}

/// The truth about each detection of a trial.
fn tips(system: &System, trial: &Trial, zone_au: [f64; 2]) -> Vec<Option<Tip>> {
    let tip = |detection: usize| {
        let planet = trial.planet_of(detection)?;
        let body = &system.bodies[planet];
        Some(Tip {
            planet,
            is_habitable: body.planet.is_habitable(zone_au),
            orbit: body.orbit?.orbit(&body.planet, &system.star).scaled(1.0, 1.0 / DAY),
            semi_major_axis_au: body.planet.semi_major_axis_au,
        })
    };
    (0..trial.detections().len()).map(tip).collect()
}

/// The candidates of one star, whose `trials` come in the order of its visits.
fn judged(star: usize, dossier: &Dossier, trials: &[&Trial]) -> Vec<Judged> {
    let mut candidates = Vec::new();
    for (number, verdict) in dossier.verdicts().into_iter().enumerate() {
        let mut votes = BTreeMap::new();
        for standing in &verdict.story {
            if let Some(planet) = trials[standing.visit].planet_of(standing.detection) {
                *votes.entry(planet).or_insert(0) += 1;
            }
        }
        let planet = votes.iter().max_by_key(|(_, votes)| **votes).map(|(planet, _)| *planet);
        candidates.push(Judged { star, number, verdict, planet, is_mixed: votes.len() > 1 });
    }
    candidates
}

/// Hears after each visit which share of the work is done, and may break it off with an error.
type Herald<'a> = dyn FnMut(f64) -> Result<()> + 'a;

impl Observer {
    /// Flies the mission to these stars. Unless it has perfect knowledge, one that has is worked out beside it.
    pub fn fly(&mut self, destinations: &[Destination], herald: &mut Herald) -> Result<Flight> {
        let simulator = &self.forward.simulator;
        let rules = Rules::new(&self.settings, simulator.bins(), simulator.array().dark_outputs().len())?;
        let stars: Vec<Listed> = destinations.iter().map(|destination| self.listed(destination)).collect();
        let is_told = self.settings.mission.knowledge == Knowledge::Perfect;
        let mut mission = Mission { observer: self, rules, stars, destinations };
        let mut flight = mission.fly(if is_told { Kind::Told } else { Kind::Blind }, herald)?;
        flight.if_known = flight.finishes();
        if !is_told {
            let start = Instant::now();
            let searches = flight.visits.iter().filter(|visit| visit.number == 0);
            let searches = searches.map(|visit| (visit.appointment.star, &visit.trial)).collect();
            flight.if_known = mission.fly(Kind::Foreseen(&searches), &mut |_| Ok(()))?.finishes();
            flight.spent[1] = start.elapsed();
        }
        if !self.settings.output.spectra {
            flight.visits.iter_mut().for_each(|visit| visit.trial.drop_spectra());
        }
        Ok(flight)
    }

    /// All that the mission knows of a star before it looks.
    fn listed(&self, (system, longitude_deg): &Destination) -> Listed {
        let simulator = &self.forward.simulator;
        let searched_m = system.baseline_m.unwrap_or_else(|| simulator.baseline_m(&system.star));
        let [shortest_m, longest_m] = simulator.baseline_limits_m();
        let mut baselines_m = vec![searched_m];
        for step in BASELINE_STEPS.into_iter().filter(|_| self.settings.instrument.baseline_m.is_none()) {
            let baseline_m = (searched_m * libm::pow(BASELINE_RATIO, step.into())).clamp(shortest_m, longest_m);
            if !baselines_m.contains(&baseline_m) {
                baselines_m.push(baseline_m);
            }
        }
        Listed {
            star: system.star,
            zone_au: system.star.habitable_zone_au(self.settings.survey.habitable_zone),
            mass_sun: system.told_mass_sun(&self.settings, 0).unwrap_or(1.0),
            visibility: Visibility::new(&self.settings.mission, *longitude_deg, system.star.ecliptic_latitude_deg),
            search_s: system.time_s,
            baselines_m,
        }
    }
}

/// How a mission learns what a visit gives.
#[derive(Clone, Copy)]
enum Kind<'a> {
    /// From photons alone.
    Blind,
    /// From photons, and it is told the truth about each detection.
    Told,
    /// It is told the truth, takes these searches of another mission, and has its revisits predicted.
    Foreseen(&'a BTreeMap<usize, &'a Trial>),
}

/// What the missions in one universe share.
struct Mission<'a> {
    observer: &'a mut Observer,
    rules: Rules,
    stars: Vec<Listed>,
    destinations: &'a [Destination],
}

impl Mission<'_> {
    fn fly(&mut self, kind: Kind, herald: &mut Herald) -> Result<Flight> {
        let Self { observer, rules, stars, destinations } = self;
        let start = Instant::now();
        let mut observing = Duration::ZERO;
        let mut planner = Planner::new(rules, stars);
        let mut dossiers = vec![Dossier::default(); stars.len()];
        let mut epochs_d = vec![0.0; stars.len()];
        let mut flight = Flight::default();
        let mut source = Source::default();
        while let Some(appointment) = planner.next(&dossiers) {
            let star = appointment.star;
            let number = dossiers[star].visits();
            if appointment.purpose == Purpose::Search {
                epochs_d[star] = appointment.middle_d();
            }
            let (first, longitude_deg) = &destinations[star];
            let system = first.in_visit(number, &appointment, *longitude_deg, epochs_d[star]);
            let before = Instant::now();
            let searched = if let Kind::Foreseen(searches) = kind { searches.get(&star) } else { None };
            let trial = match searched {
                Some(&search) if number == 0 => search.clone(),
                Some(search) => observer.forward.foresee(&system, search),
                None => observer.observe(&system, 0)?,
            };
            observing += before.elapsed();

            let mut tips = (!matches!(kind, Kind::Blind)).then(|| tips(&system, &trial, stars[star].zone_au));
            if searched.is_some() {
                // Only the habitable planets are counted, so the others need no candidate.
                tips.iter_mut().flatten().for_each(|tip| *tip = tip.filter(|tip| tip.is_habitable));
            }
            let (key, host) = (system.visit.star, system.star);
            let mut forecast = |baseline_m: f64, temperature_k: f64, separation_arcsec: f64| {
                let (simulator, target) = observer.forward.aim(key, &host, Some(baseline_m));
                simulator.set_black_body(
                    target,
                    &Planet { temperature_k, separation_arcsec, ..EARTH_TWIN },
                    &mut source,
                );
                simulator.predict(target, USUAL_ZODIS, &source).snr(USUAL_VISIT_S).powi(2) / USUAL_VISIT_S
            };
            let findings = &trial.seen.findings;
            dossiers[star].record(rules, &stars[star], &appointment, findings, tips.as_deref(), &mut forecast);
            flight.visits.push(Flown { appointment, number, trial });
            herald(appointment.end_d() / rules.end_d)?;
        }
        let mut trials = vec![Vec::new(); stars.len()];
        flight.visits.iter().for_each(|visit| trials[visit.appointment.star].push(&visit.trial));
        let candidates = (0..stars.len()).flat_map(|star| judged(star, &dossiers[star], &trials[star])).collect();
        Ok(Flight { candidates, spent: [start.elapsed() - observing, Duration::ZERO], ..flight })
    }
}
