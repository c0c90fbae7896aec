//! What is kept of a mission's tables, universe by universe.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use arrow_array::Array;
use lifesurvey_analyse::{HOSTS, host_index};
use lifesurvey_plan::{Purpose, Status};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::units::{DAY, HOUR, YEAR};
use lifesurvey_schemas::{Column, Error, Result, Settings};
use lifesurvey_storage::{Stored, layout, read_table};
use lifesurvey_studies::tally::Finish;

/// What the time goes to. The first four are the [`Purpose`]s.
pub(super) const USES: [&str; 7] = ["search", "orbits", "spectra", "new searches", "slews", "idle", "no target"];
const SLEWS: usize = 4;
const IDLE: usize = 5;
const NO_TARGET: usize = 6;

/// The tables of one block.
pub(super) struct Part {
    pub(super) planets: Stored,
    pub(super) detections: Stored,
    pub(super) visits: Stored,
    pub(super) candidates: Stored,
}

impl Part {
    pub(super) fn read(folder: &Path, number: usize) -> Result<Self> {
        let read = |table: &str| read_table(&layout::part(folder, table, number), None);
        let of_candidates =
            [CANDIDATES, POSTERIOR, &[UNIVERSE, STAR, SEMI_MAJOR_AXIS_ERROR, HABITABLE, POOR_FIT]].concat();
        Ok(Self {
            planets: read(layout::PLANETS)?,
            detections: read(layout::DETECTIONS)?,
            visits: read(layout::VISITS)?,
            candidates: read_table(&layout::part(folder, layout::CANDIDATES, number), Some(&of_candidates))?,
        })
    }

    /// The rows of the characterised candidates.
    pub(super) fn characterised(&self) -> Result<Vec<usize>> {
        let statuses = self.candidates.texts(CANDIDATE_STATUS)?;
        Ok((0..statuses.len()).filter(|&row| statuses.value(row) == Status::Characterised.name()).collect())
    }

    /// The index among the planets of a candidate's own.
    pub(super) fn planet_of(&self, candidate: usize) -> Result<Option<usize>> {
        let rows = self.candidates.integers(CANDIDATE_ROW)?;
        let stray =
            |_| Error::Input(format!("candidate {candidate} of a part has a planet_row that the mission lacks"));
        let numbers = self.planets.integers(ROW)?.values();
        rows.is_valid(candidate).then(|| numbers.binary_search(&rows.value(candidate)).map_err(stray)).transpose()
    }
}

/// A value of a table; NaN for a null.
pub(super) fn value(table: &Stored, column: Column, row: usize) -> Result<f64> {
    let values = table.numbers(column)?;
    Ok(if values.is_valid(row) { values.value(row) } else { f64::NAN })
}

/// A characterised candidate against its planet.
#[derive(Clone, Copy)]
pub(super) struct Comparison {
    /// Relative.
    pub(super) axis_error: f64,
    pub(super) is_axis_covered: bool,
    pub(super) is_radius_covered: bool,
}

/// A characterised candidate.
pub(super) struct Finished {
    pub(super) is_mixed: bool,
    pub(super) orbit_visits: Option<i64>,
    /// Unless it is false.
    pub(super) truth: Option<Comparison>,
}

/// One visit, for the picture of the calendar.
pub(super) struct Booking {
    pub(super) star: i64,
    /// Its place among the [`Purpose`]s.
    pub(super) purpose: usize,
    pub(super) years: [f64; 2],
}

#[derive(Default)]
pub(super) struct Digest {
    /// For the mission itself and for perfect knowledge; per universe, earliest first.
    pub(super) finishes: [Vec<Vec<Finish>>; 2],
    /// The numbers of the universes.
    pub(super) universes: Vec<i64>,
    /// Per class of host and universe, the habitable planets that the mission has characterised.
    pub(super) by_host: [Vec<f64>; HOSTS.len()],
    /// For CO₂ and O₃; per universe, the habitable planets in which it is found.
    pub(super) gases: [Vec<f64>; 2],
    /// Per universe, the characterised candidates.
    pub(super) candidates: Vec<f64>,
    pub(super) finished: Vec<Finished>,
    /// Per universe, the number of stars that were searched.
    pub(super) searches: Vec<f64>,
    /// The stars that were searched in any universe.
    pub(super) searched: BTreeSet<i64>,
    /// Of all universes together, by the [`USES`].
    pub(super) years: [f64; USES.len()],
    /// By universe, the end of its last visit.
    last_yr: BTreeMap<i64, f64>,
    /// The first universe, with its visits.
    pub(super) calendar: Option<(i64, Vec<Booking>)>,
}

impl Digest {
    pub(super) fn add(&mut self, universes: &[i64], part: &Part, settings: &Settings) -> Result<()> {
        let first = self.candidates.len();
        let places: HashMap<i64, usize> = universes.iter().copied().zip(first..).collect();
        self.universes.extend(universes);
        let count = self.universes.len();
        self.finishes.iter_mut().for_each(|finishes| finishes.resize(count, Vec::new()));
        self.gases
            .iter_mut()
            .chain(&mut self.by_host)
            .chain([&mut self.candidates, &mut self.searches])
            .for_each(|counts| counts.resize(count, 0.0));
        let place = |table: &Stored, row: usize| {
            let stray = || Error::Input(format!("row {row} of a part has a universe that is not of that part"));
            places.get(&table.integers(UNIVERSE)?.value(row)).copied().ok_or_else(stray)
        };

        let planets = &part.planets;
        for (finishes, column) in self.finishes.iter_mut().zip([CHARACTERISED, CHARACTERISED_IF_KNOWN]) {
            for (row, day) in planets.numbers(column)?.iter().enumerate() {
                let Some(day) = day else { continue };
                if planets.flags(HABITABLE)?.value(row) {
                    let finish =
                        Finish { mission_yr: day * DAY / YEAR, host_k: value(planets, STAR_TEMPERATURE, row)? };
                    finishes[place(planets, row)?].push(finish);
                }
            }
            finishes[first..].iter_mut().for_each(|all| all.sort_by(|a, b| a.mission_yr.total_cmp(&b.mission_yr)));
        }

        for (row, day) in planets.numbers(CHARACTERISED)?.iter().enumerate() {
            if day.is_some() && planets.flags(HABITABLE)?.value(row) {
                self.by_host[host_index(planets.texts(HOST_CLASS)?.value(row))][place(planets, row)?] += 1.0;
            }
        }

        let candidates = &part.candidates;
        let mut counted = BTreeSet::new();
        for row in part.characterised()? {
            let universe = place(candidates, row)?;
            let planet = part.planet_of(row)?;
            self.candidates[universe] += 1.0;
            if candidates.flags(HABITABLE)?.value(row) && counted.insert(planet) {
                // 0.3.0 had no such column.
                let is_poor = candidates.flags(POOR_FIT).is_ok_and(|flags| flags.value(row));
                for (counts, column) in self.gases.iter_mut().zip([PROBABILITY_CO2, PROBABILITY_O3]) {
                    counts[universe] += f64::from(value(candidates, column, row)? >= SHOWN_PROBABILITY && !is_poor);
                }
            }
            let orbit_visits = candidates.integers(ORBIT_VISITS)?;
            self.finished.push(Finished {
                is_mixed: candidates.flags(MIXED)?.value(row),
                orbit_visits: orbit_visits.is_valid(row).then(|| orbit_visits.value(row)),
                truth: planet.map(|planet| compare(part, row, planet)).transpose()?,
            });
        }
        for row in 0..part.visits.batch().num_rows() {
            if part.visits.integers(VISIT)?.value(row) == 0 {
                self.searches[place(&part.visits, row)?] += 1.0;
                self.searched.insert(part.visits.integers(STAR)?.value(row));
            }
        }
        self.add_visits(universes, &part.visits, settings)
    }

    /// The share of the time without a target. A mission that has completed its samples is over with its last visit.
    pub(super) fn idle_share(&self, settings: &Settings) -> f64 {
        let whole_yr = settings.mission.duration_yr * self.universes.len() as f64;
        let over_yr =
            if settings.survey.samples.is_some() { whole_yr - self.last_yr.values().sum::<f64>() } else { 0.0 };
        ((self.years[NO_TARGET] - over_yr) / (whole_yr - over_yr)).max(0.0)
    }

    fn add_visits(&mut self, universes: &[i64], visits: &Stored, settings: &Settings) -> Result<()> {
        let slew_yr = settings.survey.slew_h * HOUR / YEAR;
        let (shown, bookings) = self.calendar.get_or_insert((universes[0], Vec::new()));
        self.years[NO_TARGET] += universes.len() as f64 * settings.mission.duration_yr;
        for (row, name) in visits.texts(PURPOSE)?.iter().enumerate() {
            let purpose = Purpose::ALL.iter().position(|purpose| Some(purpose.name()) == name).unwrap_or(0);
            let time_yr = value(visits, VISIT_TIME, row)? / YEAR;
            let whole_yr = (time_yr + slew_yr) / settings.survey.efficiency;
            self.years[purpose] += time_yr;
            self.years[SLEWS] += slew_yr;
            self.years[IDLE] += whole_yr - time_yr - slew_yr;
            self.years[NO_TARGET] -= whole_yr;
            let universe = visits.integers(UNIVERSE)?.value(row);
            let start_yr = value(visits, START, row)? * DAY / YEAR;
            self.last_yr.insert(universe, start_yr + time_yr);
            if universe == *shown {
                bookings.push(Booking {
                    star: visits.integers(STAR)?.value(row),
                    purpose,
                    years: [start_yr, start_yr + time_yr],
                });
            }
        }
        Ok(())
    }
}

fn compare(part: &Part, candidate: usize, planet: usize) -> Result<Comparison> {
    let estimate = |column| value(&part.candidates, column, candidate);
    let true_au = value(&part.planets, SEMI_MAJOR_AXIS, planet)?;
    let miss_au = (estimate(CANDIDATE_AXIS)? - true_au).abs();
    Ok(Comparison {
        axis_error: miss_au / true_au,
        is_axis_covered: miss_au <= estimate(SEMI_MAJOR_AXIS_ERROR)?,
        is_radius_covered: (estimate(RADIUS_LOW)?..=estimate(RADIUS_HIGH)?).contains(&value(
            &part.planets,
            RADIUS,
            planet,
        )?),
    })
}
