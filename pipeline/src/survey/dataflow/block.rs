//! One block in the second pass: its planets predicted, its observations listed, its tables built.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use arrow_array::{Float64Array, RecordBatch};
use lifesurvey_catalogs::{Chunk, Kepler, Rows, own_spectra};
use lifesurvey_flight::MissionTables;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_observe::{Body, Forward, Observer, System, Trial, VisitId, planet_order, with_surfaces};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::{Scene, Settings};
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{Error, Planet, Result, Status, Table};
use lifesurvey_simulate::{Home, Source, Surface};
use lifesurvey_spectra::OwnSpectrum;
use lifesurvey_storage::{Identity, Mode, layout};

use super::job::{Job, Outcome};
use crate::survey::planning::plan::Plan;

#[derive(Clone, Copy, Debug)]
struct Predicted {
    planet: Planet,
    surface: Option<Surface>,
    /// The index of its star in the plan.
    star: usize,
    baseline_m: f64,
    snr_1h: f64,
    required_s: Option<f64>,
    snr: f64,
}

struct Observation {
    visit: VisitId,
    /// Its planets, in the block's order.
    members: Range<usize>,
    /// Once it has come back.
    trial: Option<Trial>,
}

pub(crate) struct Block {
    chunk: Chunk,
    planets: Vec<Predicted>,
    /// For each of those, what the population asks of the library.
    spectra: Vec<Option<OwnSpectrum>>,
    /// The indices of the planets by universe, star and [`planet_order`].
    order: Vec<usize>,
    observations: Vec<Observation>,
    /// In a mission. Its flights then replace the observations, which were only those of the search.
    missions: Option<MissionTables>,
    pub(crate) spent: BTreeMap<&'static str, Duration>,
}

impl Block {
    pub(crate) fn predict(chunk: Chunk, plan: &Plan, settings: &Settings, forward: &mut Forward) -> Result<Self> {
        let rows = Rows::new(&chunk.batch)?;
        let spectra = own_spectra(&chunk.batch, settings)?;
        let unpredicted = |row| Predicted {
            planet: rows.planet(row),
            surface: None,
            star: 0,
            baseline_m: 0.0,
            snr_1h: 0.0,
            required_s: None,
            snr: 0.0,
        };
        let mut planets: Vec<_> = (0..rows.count()).map(unpredicted).collect();
        let system = |row: &usize| (rows.universe(*row), rows.star_number(*row));
        let mut order: Vec<usize> = (0..rows.count()).collect();
        order.sort_by_key(system);
        let illuminations = Kepler::illuminations(&chunk.batch, settings)?;
        let mut source = Source::default();
        for members in order.chunk_by_mut(|a, b| system(a) == system(b)) {
            let (universe, number) = system(&members[0]);
            if members.iter().any(|&row| rows.position_angle_rad(row).is_none()) {
                members.sort_by_key(|&row| planet_order(&planets[row].planet));
                let mut stream = Stream::new(settings.seed, Purpose::Angles, universe, number);
                members
                    .iter()
                    .filter(|&&row| rows.position_angle_rad(row).is_none())
                    .for_each(|&row| planets[row].planet.position_angle_rad = stream.angle());
            }
            members.sort_by_key(|&row| planet_order(&planets[row].planet));
            let star = plan
                .stars
                .binary_search_by_key(&number, |star| star.host.number)
                .map_err(|_| Error::Failed(format!("star {number} is not in the schedule")))?;
            let scheduled = &plan.stars[star];
            let time_s = scheduled.time_s;
            let (simulator, target) = forward.aim(number, &scheduled.host.star, scheduled.baseline_m);
            for &row in members.iter() {
                let planet = planets[row].planet;
                let home = Home { universe, star: number };
                let surface = simulator.surface(home, &planet, spectra[row].as_ref());
                simulator.set_source_in(home, target, &planet, spectra[row].as_ref(), illuminations[row], &mut source);
                let prediction = simulator.predict(target, rows.zodi_level(row), &source);
                let required_s = prediction.time_to_reach(settings.survey.snr_threshold, settings.survey.budget_s());
                let snr = if time_s > 0.0 { prediction.snr(time_s) } else { 0.0 };
                planets[row] = Predicted {
                    planet,
                    surface,
                    star,
                    baseline_m: target.baseline_m,
                    snr_1h: prediction.snr(HOUR),
                    required_s,
                    snr,
                };
            }
        }
        Ok(Self { chunk, planets, spectra, order, observations: Vec::new(), missions: None, spent: BTreeMap::new() })
    }

    /// Every scheduled star in every universe, also where it has no planet; or each detectable planet alone.
    pub(crate) fn systems(&mut self, universes: &[i64], plan: &Plan, settings: &Settings) -> Result<Vec<System>> {
        let rows = Rows::new(&self.chunk.batch)?;
        let orbits = if settings.needs_orbits() { Kepler::of_rows(&self.chunk.batch)? } else { Vec::new() };
        let mut systems = Vec::new();
        let place = |row: &usize| (rows.universe(*row), self.planets[*row].star);
        for &universe in universes {
            for (index, scheduled) in plan.stars.iter().enumerate().filter(|(_, star)| star.is_target()) {
                let members = self.order.partition_point(|row| place(row) < (universe, index))
                    ..self.order.partition_point(|row| place(row) <= (universe, index));
                let visit = VisitId { universe, star: scheduled.host.number, ..VisitId::default() };
                let zodi_level = match self.order[members.clone()].first() {
                    Some(&row) => rows.zodi_level(row),
                    None => visit.empty_zodi_level(settings.seed, plan.empty_system_zodi_level),
                };
                let innermost = self.order[members.clone()].first().and_then(|&row| orbits.get(row));
                let plane = innermost.map(|orbit| [orbit.elements.inclination, orbit.elements.node]);
                let mut add = |visit: VisitId, members: Range<usize>| {
                    let body = |&row: &usize| Body {
                        spectrum: self.spectra[row].clone(),
                        orbit: orbits.get(row).copied(),
                        snr_predicted: self.planets[row].snr,
                        ..self.planets[row].planet.into()
                    };
                    let mut system = System::new(scheduled.host.star, []);
                    system.bodies = self.order[members.clone()].iter().map(body).collect();
                    system.visit = visit;
                    system.time_s = scheduled.time_s;
                    system.baseline_m = scheduled.baseline_m;
                    system.zodi_level = zodi_level;
                    system.star_mass_sun = scheduled.mass_sun;
                    system.plane = plane;
                    systems.push(system);
                    self.observations.push(Observation { visit, members, trial: None });
                };
                match settings.observation.scene {
                    Scene::System => add(visit, members),
                    Scene::Isolated => members
                        .enumerate()
                        .filter(|(_, at)| self.planets[self.order[*at]].snr >= settings.survey.snr_threshold)
                        .for_each(|(place, at)| {
                            add(VisitId { isolated: Some(place), ..visit }, at..at + 1);
                        }),
                }
            }
        }
        Ok(systems)
    }

    /// The work on these universes.
    pub(crate) fn jobs(&mut self, universes: &[i64], plan: &Plan, settings: &Settings) -> Result<Vec<Job>> {
        let mut systems = self.systems(universes, plan, settings)?.into_iter();
        if !settings.is_mission() {
            return Ok(systems.map(|system| Job::Visit(Box::new(system))).collect());
        }
        let searches = self.observations.drain(..).map(|observation| (observation.visit, observation.members));
        self.missions = Some(MissionTables::new(searches.collect(), universes.len()));
        let targets = plan.stars.iter().filter(|star| star.is_target());
        let longitudes_deg: Vec<f64> = targets.filter_map(|star| star.longitude_deg).collect();
        let job = |&universe: &i64| {
            Job::Mission(universe, systems.by_ref().take(longitudes_deg.len()).zip(longitudes_deg.clone()).collect())
        };
        Ok(universes.iter().map(job).collect())
    }

    pub(crate) fn record(&mut self, job: usize, outcome: Outcome) {
        match outcome {
            Outcome::Visit(trial) => {
                trial.add_seconds(&mut self.spent);
                self.observations[job].trial = Some(*trial);
            }
            Outcome::Mission(flight) => {
                flight.add_seconds(&mut self.spent);
                if let Some(missions) = &mut self.missions {
                    missions.record(job, *flight);
                }
            }
        }
    }

    /// All its tables by their names, once every job has come back.
    pub(crate) fn tables(
        &mut self,
        plan: &Plan,
        identity: &Identity,
        observer: &Observer,
    ) -> Result<Vec<(&'static str, RecordBatch)>> {
        let settings = &identity.settings;
        if let Some(missions) = &self.missions {
            for (visit, members, trial) in missions.observations()? {
                self.observations.push(Observation { visit, members, trial: Some(trial.clone()) });
            }
        }
        let mut tables = vec![self.planets_table(plan, settings, identity.mode, observer)?];
        if identity.mode == Mode::Run {
            tables.push(self.detections_table(observer)?);
        }
        if let Some(missions) = &self.missions {
            let truth = |place: usize| {
                let Predicted { planet, star, .. } = self.planets[self.order[place]];
                (self.chunk.rows[self.order[place]], planet.is_habitable(plan.stars[star].zone_au))
            };
            tables.extend([missions.visits_table()?, missions.candidates_table(&observer.interpreter, truth)?]);
        }
        Ok(layout::PARTED.into_iter().zip(tables).collect())
    }

    pub(crate) fn observations(&self) -> usize {
        self.observations.len()
    }

    /// The input's rows of the planets that are observed alone.
    pub(crate) fn isolated_rows(&self) -> impl Iterator<Item = i64> {
        let isolated = self.observations.iter().filter(|observation| observation.visit.isolated.is_some());
        isolated.map(|observation| self.chunk.rows[self.order[observation.members.start]])
    }

    /// Each observation with the indices of its planets and its result.
    fn trials(&self) -> impl Iterator<Item = Result<(VisitId, &[usize], &Trial)>> {
        self.observations.iter().map(|Observation { visit, members, trial }| {
            let lost = || {
                Error::Failed(format!(
                    "the observation of star {} in universe {} never came back",
                    visit.star, visit.universe
                ))
            };
            Ok((*visit, &self.order[members.clone()], trial.as_ref().ok_or_else(lost)?))
        })
    }

    fn planets_table(&self, plan: &Plan, settings: &Settings, mode: Mode, observer: &Observer) -> Result<RecordBatch> {
        let stars = || self.planets.iter().map(|planet| (planet, &plan.stars[planet.star]));
        let observed = match mode {
            Mode::Predict => Status::NotExtracted,
            // The mission may have ended before its search.
            Mode::Run if settings.is_mission() => Status::NotObserved,
            Mode::Run => Status::TooFaint,
        };
        let mut statuses: Vec<_> =
            stars().map(|(_, star)| if star.time_s > 0.0 { observed } else { Status::NotObserved }).collect();
        let mut matches = vec![None; self.planets.len()];
        for found in self.trials() {
            let (visit, members, trial) = found?;
            for (member, &row) in members.iter().enumerate().filter(|_| visit.number == 0) {
                matches[row] = trial.sighting_of(member);
                statuses[row] = trial.outcomes[member].status;
            }
        }
        let mut table = Table::default().integers(ROW, self.chunk.rows.iter().copied());
        for (field, array) in self.chunk.batch.schema_ref().fields().iter().zip(self.chunk.batch.columns()) {
            let angles = || {
                Arc::new(Float64Array::from_iter_values(self.planets.iter().map(|row| row.planet.position_angle_rad)))
            };
            table = table.with_field(
                field.as_ref().clone(),
                if field.name() == POSITION_ANGLE.name { angles() } else { array.clone() },
            );
        }
        if settings.observation.has_surfaces() {
            table = with_surfaces(
                table,
                &self.planets.iter().map(|row| row.surface).collect::<Vec<_>>(),
                observer.forward.simulator.library(),
            );
        }
        if settings.observation.phases {
            let planets = Kepler::illuminations(&self.chunk.batch, settings)?.into_iter().zip(&self.planets);
            table = table.flags(LOCKED, planets.map(|(lit, row)| Some(lit?.is_locked(row.planet.semi_major_axis_au))));
        }
        let table = table
            .texts(HOST_CLASS, stars().map(|(_, star)| star.class.as_str()))
            .numbers(
                INSOLATION,
                stars().map(|(row, star)| star.host.star.luminosity_sun() / row.planet.semi_major_axis_au.powi(2)),
            )
            .flags(HABITABLE, stars().map(|(row, star)| row.planet.is_habitable(star.zone_au)))
            .numbers(BASELINE, self.planets.iter().map(|row| row.baseline_m))
            .numbers(SNR_1H, self.planets.iter().map(|row| row.snr_1h))
            .numbers(TIME_REQUIRED, self.planets.iter().map(|row| row.required_s))
            .numbers(TIME, stars().map(|(_, star)| star.time_s))
            .numbers(SNR_PREDICTED, self.planets.iter().map(|row| row.snr))
            .flags(RECOVERED, matches.iter().map(|found| (mode == Mode::Run).then_some(found.is_some())))
            .texts(STATUS, statuses.iter().map(|status| status.name()));
        let table = observer.interpreter.estimates(table, &matches);
        match &self.missions {
            Some(missions) => missions.with_finishes(table, &self.order).finish(),
            None => table.finish(),
        }
    }

    fn detections_table(&self, observer: &Observer) -> Result<RecordBatch> {
        let mut sightings = Vec::new();
        let mut visits = Vec::new();
        let mut matched_rows = Vec::new();
        let mut isolated_rows = Vec::new();
        for found in self.trials() {
            let (visit, members, trial) = found?;
            let input_row = |member: usize| self.chunk.rows[members[member]];
            for sighting in trial.sightings() {
                visits.push(visit);
                matched_rows.push(trial.planet_of(sighting.index).map(input_row));
                isolated_rows.push(visit.isolated.map(|_| input_row(0)));
                sightings.push(sighting);
            }
        }
        let table = Table::default()
            .integers(UNIVERSE, visits.iter().map(|visit| visit.universe))
            .integers(STAR, visits.iter().map(|visit| visit.star))
            .counts(RANK, sightings.iter().map(|sighting| sighting.index + 1))
            .integers(PLANET_ROW, matched_rows)
            .integers(ISOLATED_ROW, isolated_rows);
        let mut table = observer.interpreter.tabulate(table, &sightings);
        if let Some(missions) = &self.missions {
            table = missions.with_histories(table, &visits, &sightings);
        }
        observer.interpreter.spectra(table, &sightings).finish()
    }
}
