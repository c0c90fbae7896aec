//! What the candidates of each universe really cost.

use std::collections::{BTreeMap, HashMap};

use arrow_array::{Array, RecordBatch};
use lifesurvey_catalogs::Rows;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::units::{HOUR, YEAR};
use lifesurvey_schemas::{Column, Error, Planet, Result, Settings, Star, Table};
use lifesurvey_storage::Stored;

use super::choose::{Candidate, Clue};
use super::timing::{Timer, Visited};

/// LIFEsim's samples: the number of planets, and the temperatures of their hosts.
const SAMPLES: [Sample; 2] =
    [Sample { size: 30, hosts_k: [4370.0, 7310.0] }, Sample { size: 15, hosts_k: [3320.0, 4370.0] }];
const ALL_HOSTS_K: [f64; 2] = [0.0, 1e6];
/// The number characterised is noted after this many equal steps of `follow_up.longest_yr`.
pub(super) const EPOCHS: usize = 80;

#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub(super) size: usize,
    pub(super) hosts_k: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Characterised,
    False,
    OutsideZone,
    OutOfReach,
}

/// One target, and what it has cost. Times include the slews.
#[derive(Clone, Copy, Debug)]
struct Pursuit {
    host: Visited,
    fate: Fate,
    habitable: bool,
    revisits: usize,
    revisits_s: f64,
    spectrum_s: Option<f64>,
    /// What the order follows.
    expected_s: f64,
}

/// Sums over the universes, for one state of knowledge. Years are those of the follow-up, idle time included.
#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    /// Per epoch, the sums of the habitable planets characterised and of their squares.
    pub(super) curve: Vec<[f64; 2]>,
    /// Per sample and universe; infinite where it is out of reach.
    pub(super) years: Vec<Vec<f32>>,
    pub(super) targets: f64,
    pub(super) characterised: f64,
    pub(super) revisit_years: f64,
    pub(super) spectrum_years: f64,
    /// On targets that are not habitable planets.
    pub(super) lost_years: f64,
}

/// The follow-up of a run, summed over its universes.
#[derive(Clone, Debug)]
pub struct Tally {
    pub(super) settings: Settings,
    pub(super) universes: usize,
    pub(super) samples: Vec<Sample>,
    /// With the estimates, and with perfect knowledge.
    pub(super) records: [Record; 2],
}

/// Follows up a run, part by part.
pub struct Campaign {
    /// So far.
    pub tally: Tally,
    timer: Timer,
    hosts: HashMap<i64, Visited>,
}

impl Campaign {
    /// The columns that it needs of the planets.
    pub fn planet_columns() -> Vec<Column<'static>> {
        [POPULATION, &[ROW, HABITABLE]].concat()
    }

    /// For a run with these settings and this table of targets.
    pub fn new(settings: &Settings, targets: &Stored) -> Result<Self> {
        let columns =
            [STAR_TEMPERATURE, STAR_RADIUS, DISTANCE, ECLIPTIC_LATITUDE, ZONE_INNER, ZONE_OUTER, BASELINE, TIME];
        let arrays: Vec<_> = columns.into_iter().map(|column| targets.numbers(column)).collect::<Result<_>>()?;
        let host = |(row, &number): (usize, &i64)| {
            let [temperature_k, radius_sun, distance_pc, ecliptic_latitude_deg, inner, outer, baseline_m, time_s] =
                std::array::from_fn(|index| arrays[index].value(row));
            let star = Star { temperature_k, radius_sun, distance_pc, ecliptic_latitude_deg };
            (number, Visited { number, star, zone_au: [inner, outer], baseline_m, time_s })
        };
        let plan = &settings.follow_up;
        let hosts_k = [plan.host_min_k.unwrap_or(ALL_HOSTS_K[0]), plan.host_max_k.unwrap_or(ALL_HOSTS_K[1])];
        let samples = plan.sample_size.map_or(SAMPLES.into(), |size| vec![Sample { size, hosts_k }]);
        let record =
            Record { curve: vec![[0.0; 2]; EPOCHS + 1], years: vec![Vec::new(); samples.len()], ..Record::default() };
        Ok(Self {
            tally: Tally { settings: settings.clone(), universes: 0, samples, records: [record.clone(), record] },
            timer: Timer::new(settings)?,
            hosts: targets.integers(STAR)?.values().iter().enumerate().map(host).collect(),
        })
    }

    /// `truth` is the planet with its zodi level; `candidate` is none with perfect knowledge.
    fn pursue(&mut self, host: Visited, truth: Option<(Planet, f64)>, candidate: Option<Candidate>) -> Pursuit {
        let Settings { follow_up: plan, survey, .. } = &self.tally.settings;
        let slew_s = survey.slew_h * HOUR;
        let limit_s = plan.longest_yr * YEAR * survey.efficiency;
        // One more visit confirms an orbit that the search has fitted, or shows that nothing is there.
        let once = plan.revisits.min(1);
        let expected_s = candidate.map_or(0.0, |candidate| candidate.expected_revisit_s).min(limit_s);
        let mut pursuit = Pursuit {
            host,
            fate: Fate::False,
            habitable: false,
            revisits: 1,
            revisits_s: expected_s + slew_s,
            spectrum_s: None,
            expected_s: candidate.map_or(f64::INFINITY, |candidate| candidate.expected_spectrum_s),
        };
        let Some((planet, zodi_level)) = truth else { return pursuit };
        pursuit.habitable = planet.is_habitable(host.zone_au);
        let Some(revisit_s) = self.timer.search_s(&host, zodi_level, &planet, plan.revisit_snr, limit_s) else {
            return Pursuit { fate: Fate::OutOfReach, ..pursuit };
        };
        pursuit.revisits = if candidate.is_some_and(|candidate| candidate.has_orbit) { once } else { plan.revisits };
        pursuit.revisits_s = pursuit.revisits as f64 * (revisit_s + slew_s);
        if !(Planet { radius_earth: 1.0, ..planet }).is_habitable(host.zone_au) {
            return Pursuit { fate: Fate::OutsideZone, ..pursuit };
        }
        let Some(spectrum_s) = self.timer.spectrum_s(&host, zodi_level, &planet, plan.snr, limit_s) else {
            return Pursuit { fate: Fate::OutOfReach, ..pursuit };
        };
        let expected_s = candidate.map_or(spectrum_s, |candidate| candidate.expected_spectrum_s);
        Pursuit { fate: Fate::Characterised, spectrum_s: Some(spectrum_s), expected_s, ..pursuit }
    }

    /// Follows up the universes of one part, and adds their candidates to a table.
    pub fn add(
        &mut self,
        universes: &[i64],
        planets: &Stored,
        detections: &Stored,
        table: impl Fn(usize) -> Table,
    ) -> Result<RecordBatch> {
        let rows = Rows::new(planets.batch())?;
        let [of_universe, of_star, ranks, matches] =
            [UNIVERSE, STAR, RANK, PLANET_ROW].map(|column| detections.integers(column));
        let [of_universe, of_star, ranks, matches] = [of_universe?, of_star?, ranks?, matches?];
        let numbers = planets.integers(ROW)?.values();
        let mut chosen: BTreeMap<i64, Vec<(usize, Candidate, Pursuit)>> = BTreeMap::new();
        let mut known: BTreeMap<i64, Vec<Pursuit>> = BTreeMap::new();
        for (index, clue) in Clue::of_rows(detections)?.into_iter().enumerate() {
            let stray =
                |what: &str| Error::Input(format!("detection {index} of a part has a {what} that the run lacks"));
            let host = *self.hosts.get(&of_star.value(index)).ok_or_else(|| stray("star"))?;
            let candidate =
                clue.and_then(|clue| clue.candidate(&host, &self.tally.settings.follow_up, &mut self.timer));
            let row = matches
                .is_valid(index)
                .then(|| numbers.binary_search(&matches.value(index)).map_err(|_| stray("planet_row")))
                .transpose()?;
            let truth = row.map(|row| (rows.planet(row), rows.zodi_level(row)));
            if let Some(candidate) = candidate {
                chosen.entry(of_universe.value(index)).or_default().push((
                    index,
                    candidate,
                    self.pursue(host, truth, Some(candidate)),
                ));
            }
            if truth.is_some_and(|(planet, _)| planet.is_habitable(host.zone_au)) {
                known.entry(of_universe.value(index)).or_default().push(self.pursue(host, truth, None));
            }
        }
        chosen.values_mut().for_each(|rows| rows.sort_by(|a, b| a.2.expected_s.total_cmp(&b.2.expected_s)));
        known.values_mut().for_each(|rows| rows.sort_by(|a, b| a.expected_s.total_cmp(&b.expected_s)));
        for universe in universes {
            let pursuits: Vec<_> = chosen.get(universe).into_iter().flatten().map(|row| row.2).collect();
            self.tally.add([&pursuits, known.get(universe).map_or(&[], Vec::as_slice)]);
        }

        let all = || chosen.values().flatten();
        let pursuits = || all().map(|(.., pursuit)| pursuit);
        let seconds = |name, description| Column::new(name, "s", description);
        let slew_s = self.tally.settings.survey.slew_h * HOUR;
        let order =
            chosen.values().flat_map(|rows| rows.iter().zip(1..).map(|(row, order)| row.2.spectrum_s.and(Some(order))));
        let word = |pursuit: &Pursuit| {
            ["characterised", "false_detection", "outside_zone", "out_of_reach"][pursuit.fate as usize]
        };
        table(all().count())
            .integers(UNIVERSE, all().map(|(index, ..)| of_universe.value(*index)))
            .integers(STAR, pursuits().map(|pursuit| pursuit.host.number))
            .integers(RANK, all().map(|(index, ..)| ranks.value(*index)))
            .integers(PLANET_ROW, all().map(|(index, ..)| matches.is_valid(*index).then(|| matches.value(*index))))
            .numbers(
                Column::new("probability", "", "Chance that it is habitable, by its estimates"),
                all().map(|(_, candidate, _)| candidate.probability),
            )
            .flags(HABITABLE, pursuits().map(|pursuit| pursuit.habitable))
            .counts(
                Column::new("revisits", "", "Visits that confirm it and fix its orbit"),
                pursuits().map(|pursuit| pursuit.revisits),
            )
            .numbers(
                seconds("revisit_time_s", "Time of all revisits, with their slews"),
                pursuits().map(|pursuit| pursuit.revisits_s),
            )
            .numbers(
                seconds("expected_time_s", "Time of the spectrum by its estimates, which sets the order"),
                all().map(|(_, candidate, _)| candidate.expected_spectrum_s),
            )
            .numbers(
                seconds(
                    "characterisation_time_s",
                    "Integration time of the true planet's spectrum; null unless characterised",
                ),
                pursuits().map(|pursuit| pursuit.spectrum_s),
            )
            .numbers(
                seconds("slew_time_s", "The slew before that spectrum"),
                pursuits().map(|pursuit| pursuit.spectrum_s.and(Some(slew_s))),
            )
            .integers(
                Column::new("order", "", "Place of its spectrum in its universe, from 1; null unless characterised"),
                order,
            )
            .texts(
                Column::new(
                    "status",
                    "",
                    "`characterised`, or why not: `false_detection`, `outside_zone`, `out_of_reach`",
                ),
                pursuits().map(word),
            )
            .finish()
    }
}

impl Tally {
    /// Adds one universe's pursuits, in their order.
    fn add(&mut self, pursuits: [&[Pursuit]; 2]) {
        let Settings { survey, follow_up: plan, .. } = &self.settings;
        let years = |seconds: f64| seconds / (YEAR * survey.efficiency);
        let spectrum_years =
            |pursuit: &Pursuit| pursuit.spectrum_s.map_or(0.0, |seconds| years(seconds + survey.slew_h * HOUR));
        // When each habitable planet is done, if only hosts of these temperatures are pursued.
        let finishes = |pursuits: &[Pursuit], [coolest, hottest]: [f64; 2]| {
            let chosen =
                || pursuits.iter().filter(move |pursuit| (coolest..hottest).contains(&pursuit.host.star.temperature_k));
            let mut clock = 0.0;
            let finish = |pursuit: &Pursuit| {
                clock += years(pursuit.revisits_s) + spectrum_years(pursuit);
                (pursuit.habitable && pursuit.fate == Fate::Characterised).then_some(clock)
            };
            chosen().filter_map(finish).collect::<Vec<f64>>()
        };
        self.universes += 1;
        for (record, pursuits) in self.records.iter_mut().zip(pursuits) {
            let done = finishes(pursuits, ALL_HOSTS_K);
            for (epoch, sums) in record.curve.iter_mut().enumerate() {
                let count =
                    done.partition_point(|finish| *finish <= plan.longest_yr * epoch as f64 / EPOCHS as f64) as f64;
                *sums = [sums[0] + count, sums[1] + count * count];
            }
            for (sample, years) in self.samples.iter().zip(&mut record.years) {
                years.push(
                    finishes(pursuits, sample.hosts_k)
                        .get(sample.size - 1)
                        .map_or(f32::INFINITY, |years| *years as f32),
                );
            }
            record.targets += pursuits.len() as f64;
            record.characterised += done.len() as f64;
            for pursuit in pursuits {
                record.revisit_years += years(pursuit.revisits_s);
                record.spectrum_years += spectrum_years(pursuit);
                record.lost_years +=
                    if pursuit.habitable { 0.0 } else { years(pursuit.revisits_s) + spectrum_years(pursuit) };
            }
        }
    }
}
