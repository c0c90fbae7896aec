//! The first pass over the population: check it, count it, and predict the planets that the schedule is fitted to.

use std::collections::{BTreeMap, HashMap};

use lifesurvey_catalogs::{Checks, Chunk, Host, Kepler, Rows, own_spectra};
use lifesurvey_model::day_side::Illumination;
use lifesurvey_schemas::{Planet, Result, Settings};
use lifesurvey_simulate::Source;
use lifesurvey_spectra::OwnSpectrum;
use serde::{Deserialize, Serialize};

use super::demand::{Bid, Demand, DemandEstimator, is_wanted};
use crate::survey::definition::Survey;
use crate::survey::population::Origin;
use crate::survey::storing::staging::{Extent, Stager};

/// Spreads any numbering evenly over the workers.
pub(crate) fn scatter(number: i64) -> u64 {
    (number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24
}

/// Rows on their way to the worker that looks after their stars.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Parcel {
    pub(crate) worker: usize,
    /// Stars that the sender has not sent before, each with its first row.
    hosts: Vec<(Host, i64)>,
    planets: Vec<Row>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Row {
    number: i64,
    universe: i64,
    star: i64,
    zodi_level: f64,
    planet: Planet,
    spectrum: Option<OwnSpectrum>,
    lit: Option<Illumination>,
}

/// What one worker has learnt in the first pass.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Share {
    pub(crate) bids: Vec<Bid>,
    /// The rows of each universe that it has read.
    pub(crate) rows: BTreeMap<i64, i64>,
    /// The lowest and highest zodi level that it has read.
    pub(crate) zodi_levels: Option<[f64; 2]>,
    pub(crate) extents: Vec<Extent>,
    /// Of a file's stars, if the settings need them.
    pub(crate) masses_sun: BTreeMap<i64, f64>,
}

/// Masses that come from periods differ a little from row to row. The least does not depend on their order.
pub(crate) fn keep_least(masses_sun: &mut BTreeMap<i64, f64>, star: i64, mass_sun: f64) {
    masses_sun.entry(star).and_modify(|least| *least = least.min(mass_sun)).or_insert(mass_sun);
}

/// Reads one worker's part of the input.
pub(crate) struct Reader<'a> {
    survey: &'a Survey,
    peers: usize,
    checks: Checks,
    stager: Stager,
    /// The habitable zone of each star that has been sent.
    zones: HashMap<i64, [f64; 2]>,
    share: Share,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(survey: &'a Survey, peers: usize, stager: Stager) -> Self {
        Self {
            survey,
            peers,
            checks: Checks::streaming(survey.population.path()),
            stager,
            zones: HashMap::new(),
            share: Share::default(),
        }
    }

    /// One parcel for each worker that has stars in the chunk.
    pub(crate) fn sort(&mut self, chunk: &Chunk, is_due: impl Fn(i64) -> bool) -> Result<impl Iterator<Item = Parcel>> {
        let rows = Rows::new(&chunk.batch)?;
        let settings = self.survey.settings();
        let (last_universe, is_file) = match self.survey.population.origin {
            Origin::File { last_universe, .. } => (last_universe, true),
            Origin::Generated { .. } => (i64::MAX, false),
        };
        let mut spectra = own_spectra(&chunk.batch, settings)?;
        let illuminations = Kepler::illuminations(&chunk.batch, settings)?;
        let mut parcels: Vec<_> = (0..self.peers).map(|worker| Parcel { worker, ..Parcel::default() }).collect();
        let owner = |star: i64| (scatter(star) % self.peers as u64) as usize;
        for (host, row) in self.checks.stars(chunk)? {
            self.zones.insert(host.number, host.star.habitable_zone_au(settings.survey.habitable_zone));
            parcels[owner(host.number)].hosts.push((host, row));
        }
        for &universe in chunk.universes.iter().filter(|universe| **universe <= last_universe) {
            self.share.rows.entry(universe).or_default();
        }
        for (index, &row) in chunk.rows.iter().enumerate().filter(|(index, _)| rows.universe(*index) <= last_universe) {
            let universe = rows.universe(index);
            let star = rows.star_number(index);
            let zodi_level = rows.zodi_level(index);
            let planet = rows.planet(index);
            *self.share.rows.entry(universe).or_default() += 1;
            let [low, high] = self.share.zodi_levels.unwrap_or([zodi_level; 2]);
            self.share.zodi_levels = Some([low.min(zodi_level), high.max(zodi_level)]);
            // A file's rows are all checked where their system comes together.
            if is_file || is_fitted_to(settings, &planet, self.zones[&star]) {
                parcels[owner(star)].planets.push(Row {
                    number: row,
                    universe,
                    star,
                    zodi_level,
                    planet,
                    spectrum: spectra[index].take(),
                    lit: illuminations[index],
                });
            }
        }
        if is_file && settings.needs_orbits() {
            for (row, orbit) in Kepler::of_rows(&chunk.batch)?.into_iter().enumerate() {
                keep_least(&mut self.share.masses_sun, rows.star_number(row), orbit.star_mass_sun);
            }
        }
        if is_file {
            let block = |index: usize| {
                Some(rows.universe(index))
                    .filter(|universe| *universe <= last_universe)
                    .map(|universe| self.survey.block_of(universe))
            };
            self.stager.add(chunk, (0..rows.count()).map(|index| block(index).filter(|block| is_due(*block))))?;
        }
        Ok(parcels.into_iter().filter(|parcel| !parcel.planets.is_empty() || !parcel.hosts.is_empty()))
    }

    pub(crate) fn finish(self, bids: Vec<Bid>) -> Result<Share> {
        Ok(Share { bids, extents: self.stager.finish()?, ..self.share })
    }
}

fn is_fitted_to(settings: &Settings, planet: &Planet, zone_au: [f64; 2]) -> bool {
    settings.survey.is_allocated()
        && settings.survey.planning_universes.is_none()
        && is_wanted(settings.survey.goal, planet, zone_au)
}

/// Looks after some of the stars.
pub(crate) struct Predictor {
    pub(crate) estimator: DemandEstimator,
    checks: Checks,
    source: Source,
    demands: HashMap<i64, Demand>,
}

impl Predictor {
    pub(crate) fn new(survey: &Survey, estimator: DemandEstimator) -> Self {
        Self {
            estimator,
            checks: Checks::streaming(survey.population.path()),
            source: Source::default(),
            demands: HashMap::new(),
        }
    }

    pub(crate) fn add(&mut self, parcel: Parcel) -> Result<()> {
        for (host, row) in parcel.hosts {
            self.checks.star(host.clone(), row)?;
            self.demands.entry(host.number).or_insert_with(|| self.estimator.demand(host));
        }
        for Row { number, universe, star, zodi_level, planet, spectrum, lit } in parcel.planets {
            self.checks.planet(universe, star, zodi_level, number)?;
            // A channel keeps its order, so a star has arrived before its planets.
            if let Some(demand) = self.demands.get_mut(&star)
                && is_fitted_to(&self.estimator.settings, &planet, demand.zone_au)
            {
                self.estimator.add(demand, universe, zodi_level, (&planet, spectrum.as_ref(), lit), &mut self.source);
            }
        }
        Ok(())
    }

    pub(crate) fn bids(&mut self) -> Vec<Bid> {
        self.demands.drain().map(|(_, demand)| self.estimator.bid(demand)).collect()
    }
}
