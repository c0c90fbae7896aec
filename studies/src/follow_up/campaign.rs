//! The follow-up of one run, part by part.

use std::collections::BTreeMap;

use arrow_array::{Array, RecordBatch};
use lifesurvey_catalogs::{Kepler, Rows, own_spectra};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{Column, Error, Result, Settings, Star, Table};
use lifesurvey_storage::Stored;

use super::candidates::{self, Row};
use super::charge::{Pursuit, Target, pursue};
use super::choose::Measurement;
use super::tally::Tally;
use super::timing::{Subject, Timer, Visited};

/// Follows up a run, part by part.
pub struct Campaign {
    /// The universes so far.
    pub tally: Tally,
    timer: Timer,
    hosts: BTreeMap<i64, Visited>,
}

fn hosts(targets: &Stored) -> Result<BTreeMap<i64, Visited>> {
    let mut hosts = BTreeMap::new();
    for (row, &number) in targets.integers(STAR)?.values().iter().enumerate() {
        let value = |column: Column| targets.numbers(column).map(|values| values.value(row));
        let star = Star {
            temperature_k: value(STAR_TEMPERATURE)?,
            radius_sun: value(STAR_RADIUS)?,
            distance_pc: value(DISTANCE)?,
            ecliptic_latitude_deg: value(ECLIPTIC_LATITUDE)?,
        };
        let zone_au = [value(ZONE_INNER)?, value(ZONE_OUTER)?];
        hosts.insert(number, Visited { number, star, zone_au, baseline_m: value(BASELINE)?, time_s: value(TIME)? });
    }
    Ok(hosts)
}

impl Campaign {
    /// The columns that it needs of the planets.
    pub fn planet_columns() -> Vec<Column<'static>> {
        [
            POPULATION,
            ORBIT,
            &[PERIOD, INCLINATION, ROW, HABITABLE, OWN_SPECTRUM, SPECTRUM_WAVELENGTHS, BRIGHTNESS_TEMPERATURES],
        ]
        .concat()
    }

    /// For a run with these settings and this table of targets.
    pub fn new(settings: &Settings, targets: &Stored) -> Result<Self> {
        let hosts = hosts(targets)?;
        let visited = hosts.values().filter(|host| host.time_s > 0.0);
        let search_s = visited.map(|host| host.time_s + settings.survey.slew_h * HOUR).sum();
        Ok(Self { tally: Tally::new(settings, search_s), timer: Timer::new(settings)?, hosts })
    }

    /// Follows up the universes of one part, and adds their candidates to a table that starts with so many rows.
    pub fn add(
        &mut self,
        universes: &[i64],
        planets: &Stored,
        detections: &Stored,
        table: impl Fn(usize) -> Table,
    ) -> Result<RecordBatch> {
        let settings = &self.tally.settings;
        let rows = Rows::new(planets.batch())?;
        let spectra = own_spectra(planets.batch(), settings)?;
        let illuminations = Kepler::illuminations(planets.batch(), settings)?;
        let numbers = planets.integers(ROW)?.values();
        let of_universe = detections.integers(UNIVERSE)?;
        let of_star = detections.integers(STAR)?;
        let ranks = detections.integers(RANK)?;
        let matches = detections.integers(PLANET_ROW)?;

        let mut chosen: Vec<Row> = Vec::new();
        let mut known: BTreeMap<i64, Vec<Pursuit>> = BTreeMap::new();
        for (index, measurement) in Measurement::of_rows(detections)?.into_iter().enumerate() {
            let stray =
                |what: &str| Error::Input(format!("detection {index} of a part has a {what} that the run lacks"));
            let universe = of_universe.value(index);
            let host = *self.hosts.get(&of_star.value(index)).ok_or_else(|| stray("star"))?;
            let planet_row = matches.is_valid(index).then(|| matches.value(index));
            let row =
                planet_row.map(|number| numbers.binary_search(&number).map_err(|_| stray("planet_row"))).transpose()?;
            let truth = row.map(|row| Subject {
                planet: rows.planet(row),
                spectrum: spectra[row].as_ref(),
                lit: illuminations[row],
                zodi_level: rows.zodi_level(row),
                universe: Some(universe),
            });
            let target =
                Target { host, truth, has_orbit: measurement.is_some_and(|measurement| measurement.has_orbit()) };

            if let Some(candidate) =
                measurement.and_then(|measurement| measurement.candidate(&host, settings, &mut self.timer))
            {
                let pursuit = pursue(&mut self.timer, settings, target, Some(candidate));
                chosen.push(Row {
                    universe,
                    rank: ranks.value(index),
                    planet_row,
                    probability: candidate.probability,
                    pursuit,
                });
            }
            if truth.is_some_and(|truth| truth.planet.is_habitable(host.zone_au)) {
                known.entry(universe).or_default().push(pursue(&mut self.timer, settings, target, None));
            }
        }

        let quickest_first = |a: &Pursuit, b: &Pursuit| a.expected_s.total_cmp(&b.expected_s);
        chosen.sort_by(|a, b| a.universe.cmp(&b.universe).then(quickest_first(&a.pursuit, &b.pursuit)));
        let slew_s = settings.survey.slew_h * HOUR;
        for &universe in universes {
            let estimated: Vec<_> =
                chosen.iter().filter(|row| row.universe == universe).map(|row| row.pursuit).collect();
            let mut perfect = known.remove(&universe).unwrap_or_default();
            perfect.sort_by(quickest_first);
            self.tally.add(universe, [&estimated, &perfect]);
        }
        candidates::tabulate(table(chosen.len()), &chosen, slew_s)
    }
}
