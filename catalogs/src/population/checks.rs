//! Checks on meaning that span rows.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Error, Result, limits, quoted};

use super::rows::{Chunk, Rows};
use crate::host::Host;

/// Refuses a star whose properties change, and a system with two zodi levels or too many planets.
/// Rows are named by their index in the whole population, from 1.
#[derive(Debug)]
pub struct Checks {
    path: PathBuf,
    hosts: HashMap<i64, (Host, i64)>,
    /// Per universe and star: the zodi level, the first row, and the planets so far.
    systems: HashMap<(i64, i64), (f64, i64, usize)>,
    most_systems: usize,
}

impl Checks {
    /// Checks that remember every system.
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), hosts: HashMap::new(), systems: HashMap::new(), most_systems: usize::MAX }
    }

    /// Checks in bounded memory. They forget systems now and then, and so can miss a conflict
    /// between two rows of a system that lie 100,000 systems apart.
    pub fn streaming(path: &Path) -> Self {
        Self { most_systems: 100_000, ..Self::new(path) }
    }

    /// Checks the stars of a chunk. Returns those not met before, each with its first row.
    pub fn stars(&mut self, chunk: &Chunk) -> Result<Vec<(Host, i64)>> {
        let rows = Rows::new(&chunk.batch)?;
        let mut new = Vec::new();
        for (index, &row) in chunk.rows.iter().enumerate() {
            if !self.hosts.get(&rows.star_number(index)).is_some_and(|(host, _)| rows.has_host(index, host)) {
                self.star(rows.host(index), row)?;
                new.push((rows.host(index), row));
            }
        }
        Ok(new)
    }

    /// Checks one star against its earlier rows.
    pub fn star(&mut self, host: Host, row: i64) -> Result<()> {
        let (first, first_row) = match self.hosts.entry(host.number) {
            Entry::Vacant(slot) => {
                slot.insert((host, row));
                return Ok(());
            }
            Entry::Occupied(slot) => slot.into_mut(),
        };
        let properties = |host: &Host| {
            let star = host.star;
            let number = |value: Option<f64>| value.map(|value| (value + 0.0).to_string());
            let text = |text: &Option<String>| text.as_deref().map(quoted);
            [
                (STAR_TEMPERATURE, number(Some(star.temperature_k))),
                (STAR_RADIUS, number(Some(star.radius_sun))),
                (DISTANCE, number(Some(star.distance_pc))),
                (RA, number(host.ra_deg)),
                (DEC, number(host.dec_deg)),
                (ECLIPTIC_LATITUDE, number(Some(star.ecliptic_latitude_deg))),
                (STAR_NAME, text(&host.name)),
                (SPECTRAL_TYPE, text(&host.spectral_type)),
            ]
            .map(|(column, value)| (column.name, value.unwrap_or_else(|| "missing".into())))
        };
        match properties(&host).into_iter().zip(properties(first)).find(|(now, before)| now != before) {
            None => Ok(()),
            Some(((column, now), (_, before))) => {
                let row = row + 1;
                let first_row = *first_row + 1;
                let star = host.number;
                Err(Error::in_file(
                    &self.path,
                    format!(
                        "row {row}, column {column} is {now}; expected {before}, which star {star} has in row {first_row}"
                    ),
                ))
            }
        }
    }

    /// Checks one planet against the earlier ones of its system.
    pub fn planet(&mut self, universe: i64, star: i64, zodi_level: f64, row: i64) -> Result<()> {
        if self.systems.len() >= self.most_systems && !self.systems.contains_key(&(universe, star)) {
            self.systems.clear();
        }
        let (level, first_row, planets) = self.systems.entry((universe, star)).or_insert((zodi_level, row, 0));
        *planets += 1;
        let row = row + 1;
        let first_row = *first_row + 1;
        if *level != zodi_level {
            let problem = format!(
                "row {row}, column zodi_level is {zodi_level}; expected {level}, which star {star} has in universe {universe} in row {first_row}. Different draws need different universe numbers"
            );
            return Err(Error::in_file(&self.path, problem));
        }
        if *planets > limits::PLANETS_PER_SYSTEM {
            let problem = format!(
                "row {row} is planet {planets} of star {star} in universe {universe}; expected at most {}",
                limits::PLANETS_PER_SYSTEM
            );
            return Err(Error::in_file(&self.path, problem));
        }
        Ok(())
    }

    /// Checks the systems of a chunk.
    pub fn systems(&mut self, chunk: &Chunk) -> Result<()> {
        let rows = Rows::new(&chunk.batch)?;
        chunk.rows.iter().enumerate().try_for_each(|(index, &row)| {
            self.planet(rows.universe(index), rows.star_number(index), rows.zodi_level(index), row)
        })
    }
}
