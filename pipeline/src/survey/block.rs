//! One block in the second pass: its planets predicted, its observations listed, its tables built.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use arrow_array::{Float64Array, RecordBatch};
use lifesurvey_catalogs::{Chunk, Rows};
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::{Scene, Settings};
use lifesurvey_schemas::units::{HOUR, MICRON};
use lifesurvey_schemas::{Bins, Detection, Error, Planet, Result, Status, Table};
use lifesurvey_simulate::Source;
use lifesurvey_storage::Mode;

use super::planning::Plan;
use super::system::{Finding, Instrument, Job, Visit, planet_order};

#[derive(Clone, Copy, Debug)]
struct Predicted {
    planet: Planet,
    /// The index of its star in the plan.
    star: usize,
    baseline_m: f64,
    snr_1h: f64,
    required_s: Option<f64>,
    snr: f64,
}

pub(super) struct Block {
    chunk: Chunk,
    planets: Vec<Predicted>,
    /// The indices of the planets by universe, star and [`planet_order`].
    order: Vec<usize>,
    /// Each observation with its planets' range in `order`, and its finding once that has come back.
    observations: Vec<(Visit, std::ops::Range<usize>, Option<Finding>)>,
    pub(super) spent: BTreeMap<&'static str, Duration>,
}

impl Block {
    pub(super) fn predict(chunk: Chunk, plan: &Plan, settings: &Settings, instrument: &mut Instrument) -> Result<Self> {
        let rows = Rows::new(&chunk.batch)?;
        let unpredicted = |row| Predicted {
            planet: rows.planet(row),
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
        let (Instrument { simulator, targets }, mut source) = (instrument, Source::default());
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
            let (target, time_s) =
                (targets.get(simulator, number, &plan.stars[star].host.star), plan.stars[star].time_s);
            for &row in members.iter() {
                let planet = planets[row].planet;
                simulator.set_source(target, &planet, &mut source);
                let prediction = simulator.predict(target, rows.zodi_level(row), &source);
                let required_s = prediction.time_to_reach(settings.survey.snr_threshold, settings.survey.budget_s());
                let snr = if time_s > 0.0 { prediction.snr(time_s) } else { 0.0 };
                planets[row] = Predicted {
                    planet,
                    star,
                    baseline_m: target.baseline_m,
                    snr_1h: prediction.snr(HOUR),
                    required_s,
                    snr,
                };
            }
        }
        Ok(Self { chunk, planets, order, observations: Vec::new(), spent: BTreeMap::new() })
    }

    /// Every scheduled star in every universe, also where it has no planet; or each detectable planet alone.
    pub(super) fn jobs(&mut self, universes: &[i64], plan: &Plan, settings: &Settings) -> Result<Vec<Job>> {
        let (rows, mut jobs) = (Rows::new(&self.chunk.batch)?, Vec::new());
        let place = |row: &usize| (rows.universe(*row), self.planets[*row].star);
        for &universe in universes {
            for (index, scheduled) in plan.stars.iter().enumerate().filter(|(_, star)| star.time_s > 0.0) {
                let members = self.order.partition_point(|row| place(row) < (universe, index))
                    ..self.order.partition_point(|row| place(row) <= (universe, index));
                let visit = Visit { universe, star: scheduled.host.number, isolated: None };
                let zodi_level = match self.order[members.clone()].first() {
                    Some(&row) => rows.zodi_level(row),
                    None => visit.empty_zodi_level(settings.seed, plan.empty_system_zodi_level),
                };
                let mut add = |visit: Visit, members: std::ops::Range<usize>| {
                    let planets = self.order[members.clone()]
                        .iter()
                        .map(|&row| (self.planets[row].planet, self.planets[row].snr))
                        .collect();
                    jobs.push(Job { visit, star: scheduled.host.star, time_s: scheduled.time_s, zodi_level, planets });
                    self.observations.push((visit, members, None));
                };
                match settings.observation.scene {
                    Scene::System => add(visit, members),
                    Scene::Isolated => members
                        .enumerate()
                        .filter(|(_, at)| self.planets[self.order[*at]].snr >= settings.survey.snr_threshold)
                        .for_each(|(place, at)| {
                            add(Visit { isolated: Some(place), ..visit }, at..at + 1);
                        }),
                }
            }
        }
        Ok(jobs)
    }

    pub(super) fn record(&mut self, job: usize, finding: Finding) {
        finding.add_seconds(&mut self.spent);
        self.observations[job].2 = Some(finding);
    }

    pub(super) fn observations(&self) -> usize {
        self.observations.len()
    }

    /// Each observation with the indices of its planets and its finding.
    fn findings(&self) -> impl Iterator<Item = Result<(Visit, &[usize], &Finding)>> {
        self.observations.iter().map(|(visit, members, finding)| {
            let lost = || {
                Error::Failed(format!(
                    "the observation of star {} in universe {} never came back",
                    visit.star, visit.universe
                ))
            };
            Ok((*visit, &self.order[members.clone()], finding.as_ref().ok_or_else(lost)?))
        })
    }

    pub(super) fn planets_table(&self, plan: &Plan, mode: Mode) -> Result<RecordBatch> {
        let stars = || self.planets.iter().map(|planet| (planet, &plan.stars[planet.star]));
        let observed = if mode == Mode::Run { Status::TooFaint } else { Status::NotExtracted };
        let mut statuses: Vec<_> =
            stars().map(|(_, star)| if star.time_s > 0.0 { observed } else { Status::NotObserved }).collect();
        let mut matches = vec![None; self.planets.len()];
        for found in self.findings() {
            let (_, members, finding) = found?;
            for (&row, &(detection, status)) in members.iter().zip(&finding.outcomes) {
                (matches[row], statuses[row]) = (detection.map(|index| &finding.detections[index]), status);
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
        with_estimates(table, &matches).finish()
    }

    pub(super) fn detections_table(&self, spectra: Option<&Bins>) -> Result<RecordBatch> {
        let mut rows = Vec::new();
        for found in self.findings() {
            let (visit, members, finding) = found?;
            let input_row = |member: &usize| self.chunk.rows[*member];
            for (index, detection) in finding.detections.iter().enumerate() {
                let matched = members.iter().zip(&finding.outcomes).find(|(_, outcome)| outcome.0 == Some(index));
                let isolated = visit.isolated.and(members.first());
                rows.push((
                    visit,
                    index + 1,
                    matched.map(|(member, _)| input_row(member)),
                    isolated.map(input_row),
                    detection,
                ));
            }
        }
        let table = Table::default()
            .integers(UNIVERSE, rows.iter().map(|row| row.0.universe))
            .integers(STAR, rows.iter().map(|row| row.0.star))
            .counts(RANK, rows.iter().map(|row| row.1))
            .integers(PLANET_ROW, rows.iter().map(|row| row.2))
            .integers(ISOLATED_ROW, rows.iter().map(|row| row.3));
        with_detections(table, &rows.iter().map(|row| row.4).collect::<Vec<_>>(), spectra).finish()
    }
}

/// Adds the statistics, the estimates and, given the bins, the spectra of detections to a table.
pub(crate) fn with_detections(table: Table, detections: &[&Detection], spectra: Option<&Bins>) -> Table {
    let table = table
        .numbers(STATISTIC, detections.iter().map(|d| d.statistic))
        .numbers(THRESHOLD, detections.iter().map(|d| d.threshold));
    let table = with_estimates(table, &detections.iter().copied().map(Some).collect::<Vec<_>>());
    let Some(bins) = spectra else { return table };
    let part =
        |index: usize| detections.iter().map(move |d| d.spectrum.iter().map(move |bin| bin.map(|bin| bin[index])));
    table
        .lists(WAVELENGTH, detections.iter().map(|_| bins.centres().iter().map(|centre| Some(centre / MICRON))))
        .lists(FLUX, part(0))
        .lists(FLUX_ERROR, part(1))
}
