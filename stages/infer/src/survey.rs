//! The universes of a finished run or mission, read part by part and sorted for every question.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, Error, Result, Settings, Star};
use lifesurvey_storage::{Manifest, Stored, layout, read_table};

use crate::grid::{GROUPS, group_of};
use crate::measured::{Estimates, Host};
use crate::question::Question;
use crate::response::Sorted;
use crate::truth::{Truth, trait_columns, trait_flags};

/// Per group of hosts and question.
pub(crate) type Universe = [Vec<Sorted>; GROUPS.len()];

/// All that inference needs of a run. It takes about 30 kB for each universe of the reference survey.
pub struct Universes {
    /// The atmosphere and the gases, as far as the run both measures them and knows their truth.
    pub(crate) traits: Vec<String>,
    /// Per group of hosts, the stars of the catalogue.
    pub(crate) stars: [f64; GROUPS.len()],
    pub(crate) universes: BTreeMap<i64, Universe>,
    hosts: HashMap<i64, Host>,
    settings: Settings,
}

fn named(names: &[String]) -> impl Iterator<Item = Column<'_>> {
    names.iter().map(|name| Column::new(name, "", ""))
}

impl Universes {
    /// Reads the run in `folder`. With a run to be `like`, it is sorted for the same questions. `before_part` may
    /// break the work off.
    pub fn read(
        folder: &Path,
        manifest: &Manifest,
        like: Option<&Self>,
        before_part: &mut dyn FnMut() -> Result<()>,
    ) -> Result<Self> {
        let settings = manifest.identity.settings.clone();
        let hosts = hosts(&read_table(&folder.join(layout::TARGETS), None)?)?;
        let stars = std::array::from_fn(|group| hosts.values().filter(|host| host.group == group).count() as f64);
        let traits = match like {
            Some(run) => run.traits.clone(),
            None => traits(&read_table(&layout::part(folder, layout::PLANETS, 0), None)?),
        };
        let mut run = Self { traits, stars, universes: BTreeMap::new(), hosts, settings };
        for (part, universes) in manifest.blocks().into_iter().enumerate() {
            before_part()?;
            let empty = GROUPS.map(|_| Question::all(run.traits.len()).map(Sorted::new).collect());
            run.universes.extend(universes.into_iter().map(|universe| (universe, empty.clone())));
            run.add_part(folder, part)?;
        }
        Ok(run)
    }

    /// The number of its universes.
    pub fn count(&self) -> usize {
        self.universes.len()
    }

    fn add_part(&mut self, folder: &Path, part: usize) -> Result<()> {
        let read = |table: &str, columns: &[Column]| read_table(&layout::part(folder, table, part), Some(columns));
        let of_truth: Vec<String> = self.traits.iter().flat_map(|name| trait_columns(name)).collect();
        let of_traits: Vec<String> = self.traits.iter().map(|name| format!("probability_{name}")).collect();
        let columns = [ROW, UNIVERSE, STAR].into_iter().chain(Truth::COLUMNS).chain(named(&of_truth));
        let planets = read(layout::PLANETS, &columns.collect::<Vec<_>>())?;
        let keys = [UNIVERSE, STAR, VISIT, CANDIDATE, PLANET_ROW];
        let columns: Vec<_> = keys.into_iter().chain(Estimates::COLUMNS).chain(named(&of_traits)).collect();
        let detections = read(layout::DETECTIONS, &columns)?.of_search()?;
        let candidates = self.settings.is_mission().then(|| read(layout::CANDIDATES, &columns)).transpose()?;
        let stray =
            || Error::in_file(folder, format!("has a row in part {part} that belongs to no planet or universe of it"));

        let flags: Vec<_> = self.traits.iter().map(|name| trait_flags(&planets, name)).collect();
        for (row, (universe, star)) in
            planets.integers(UNIVERSE)?.values().iter().zip(planets.integers(STAR)?.values()).enumerate()
        {
            let Some(host) = self.hosts.get(star) else { continue };
            let planet = Truth::of(&planets, &flags, row)?;
            let sorted = &mut self.universes.get_mut(universe).ok_or_else(stray)?[host.group];
            for (question, Sorted { labels, .. }) in Question::all(flags.len()).zip(sorted) {
                let kind = question.kind_of(&planet);
                labels.planets[kind] += 1;
                labels.observed[kind] += u32::from(planet.is_observed);
            }
        }

        // Which stars a mission revisits depends on the sky, whereas its search does not. So only the search's
        // detections are counted, each with all that the mission has learnt of its candidate.
        let estimates = Estimates::new(&detections, &of_traits);
        let later = candidates.as_ref().map(|table| Estimates::new(table, &of_traits));
        let mut rows_of_candidates = HashMap::new();
        if let Some(later) = &later {
            for row in 0..later.rows() {
                rows_of_candidates.insert(later.key(row)?, (later, row));
            }
        }
        let planet_rows = planets.integers(ROW)?.values();
        for (row, matched) in detections.integers(PLANET_ROW)?.iter().enumerate() {
            let key @ (universe, star, _) = estimates.key(row)?;
            let Some(host) = self.hosts.get(&star) else { continue };
            let (table, row) = rows_of_candidates.get(&key).copied().unwrap_or((&estimates, row));
            let measured = table.measured(row, host, &self.settings);
            let truth = |number| Truth::of(&planets, &flags, planet_rows.binary_search(&number).map_err(|_| stray())?);
            let planet = matched.map(truth).transpose()?;
            let sorted = &mut self.universes.get_mut(&universe).ok_or_else(stray)?[host.group];
            for (question, Sorted { cells, labels }) in Question::all(flags.len()).zip(sorted) {
                cells.push(question.cell_of(&measured) as u16);
                labels.kinds.push(planet.as_ref().map_or(question.false_kind(), |it| question.kind_of(it)) as u8);
            }
        }
        Ok(())
    }
}

/// By their numbers, the stars that belong to a group of hosts.
fn hosts(targets: &Stored) -> Result<HashMap<i64, Host>> {
    let mut hosts = HashMap::new();
    for (row, number) in targets.integers(STAR)?.values().iter().enumerate() {
        let Some(group) = group_of(targets.texts(HOST_CLASS)?.value(row)) else { continue };
        let value = |column| targets.numbers(column).map(|values| values.value(row));
        let star = Star {
            temperature_k: value(STAR_TEMPERATURE)?,
            radius_sun: value(STAR_RADIUS)?,
            distance_pc: value(DISTANCE)?,
            ecliptic_latitude_deg: value(ECLIPTIC_LATITUDE)?,
        };
        hosts.insert(*number, Host { star, zone_au: [value(ZONE_INNER)?, value(ZONE_OUTER)?], group });
    }
    Ok(hosts)
}

/// The traits of which a table of planets has both a probability and the truth.
fn traits(planets: &Stored) -> Vec<String> {
    let names = planets.batch().schema_ref().fields().iter().filter_map(|it| it.name().strip_prefix("probability_"));
    names.filter(|name| trait_flags(planets, name).is_some()).map(String::from).collect()
}
