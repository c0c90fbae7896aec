//! The first pass over the population: check it, predict each wanted planet, and make the schedule.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use arrow_array::RecordBatch;
use lifesurvey_allocate::{Budget, Offer, schedule};
use lifesurvey_catalogs::{Checks, Chunk, Host, Rows};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::{Goal, Settings};
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{Planet, Result, Star, Table};
use lifesurvey_simulate::Source;
use serde::{Deserialize, Serialize};

use super::definition::Survey;
use super::population::Origin;
use super::staging::{Extent, Stager};
use super::system::Instrument;

/// Spreads any numbering evenly over the workers.
pub(super) fn scatter(number: i64) -> u64 {
    (number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24
}

/// Rows on their way to the worker that looks after their stars.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Parcel {
    pub(super) worker: usize,
    /// Stars that the sender has not sent before, each with its first row.
    hosts: Vec<(Host, i64)>,
    /// Universe, star, row, zodi level, planet.
    planets: Vec<(i64, i64, i64, f64, Planet)>,
}

/// What one worker has learnt in the first pass.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Share {
    offers: Vec<(Host, Offer)>,
    /// The rows of each universe that it has read.
    rows: BTreeMap<i64, i64>,
    /// The lowest and highest zodi level that it has read.
    zodi_levels: Option<[f64; 2]>,
    extents: Vec<Extent>,
}

/// Reads one worker's part of the input.
pub(super) struct Reader<'a> {
    survey: &'a Survey,
    peers: usize,
    checks: Checks,
    stager: Stager,
    /// The habitable zone of each star that has been sent.
    zones: HashMap<i64, [f64; 2]>,
    share: Share,
}

impl<'a> Reader<'a> {
    pub(super) fn new(survey: &'a Survey, peers: usize, stager: Stager) -> Self {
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
    pub(super) fn sort(&mut self, chunk: &Chunk, is_due: impl Fn(i64) -> bool) -> Result<impl Iterator<Item = Parcel>> {
        let (rows, settings) = (Rows::new(&chunk.batch)?, self.survey.settings());
        let (last_universe, is_file) = match self.survey.population.origin {
            Origin::File { last_universe, .. } => (last_universe, true),
            Origin::Generated { .. } => (i64::MAX, false),
        };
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
            let (universe, star, zodi_level, planet) =
                (rows.universe(index), rows.star_number(index), rows.zodi_level(index), rows.planet(index));
            *self.share.rows.entry(universe).or_default() += 1;
            let [low, high] = self.share.zodi_levels.unwrap_or([zodi_level; 2]);
            self.share.zodi_levels = Some([low.min(zodi_level), high.max(zodi_level)]);
            // A file's rows are all checked where their system comes together.
            if is_file || is_wanted(settings, &planet, self.zones[&star]) {
                parcels[owner(star)].planets.push((universe, star, row, zodi_level, planet));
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

    pub(super) fn finish(self, predictor: Predictor) -> Result<Share> {
        let budget = Budget::from(&self.survey.settings().survey);
        let offers =
            predictor.stars.into_values().map(|(host, _, mut required_s)| (host, Offer::new(&mut required_s, budget)));
        Ok(Share { offers: offers.collect(), extents: self.stager.finish()?, ..self.share })
    }
}

fn is_wanted(settings: &Settings, planet: &Planet, zone: [f64; 2]) -> bool {
    settings.survey.fixed_time_h.is_none() && (settings.survey.goal == Goal::All || planet.is_habitable(zone))
}

/// Looks after some of the stars.
pub(super) struct Predictor {
    instrument: Instrument,
    checks: Checks,
    source: Source,
    /// Each star with its habitable zone and the times that its wanted planets need.
    stars: HashMap<i64, (Host, [f64; 2], Vec<f64>)>,
}

impl Predictor {
    pub(super) fn new(survey: &Survey, instrument: Instrument) -> Self {
        Self {
            instrument,
            checks: Checks::streaming(survey.population.path()),
            source: Source::default(),
            stars: HashMap::new(),
        }
    }

    pub(super) fn add(&mut self, settings: &Settings, parcel: Parcel) -> Result<()> {
        for (host, row) in parcel.hosts {
            self.checks.star(host.clone(), row)?;
            let zone = host.star.habitable_zone_au(settings.survey.habitable_zone);
            self.stars.entry(host.number).or_insert((host, zone, Vec::new()));
        }
        let Instrument { simulator, targets } = &mut self.instrument;
        for (universe, star, row, zodi_level, planet) in parcel.planets {
            self.checks.planet(universe, star, zodi_level, row)?;
            // A channel keeps its order, so a star has arrived before its planets.
            if let Some((host, zone, required_s)) = self.stars.get_mut(&star)
                && is_wanted(settings, &planet, *zone)
            {
                let target = targets.get(simulator, star, &host.star);
                simulator.set_source(target, &planet, &mut self.source);
                required_s.extend(
                    simulator
                        .predict(target, zodi_level, &self.source)
                        .time_to_reach(settings.survey.snr_threshold, settings.survey.budget_s()),
                );
            }
        }
        Ok(())
    }
}

/// A star in the schedule.
#[derive(Debug)]
pub(super) struct Scheduled {
    pub(super) host: Host,
    pub(super) class: String,
    pub(super) zone_au: [f64; 2],
    pub(super) time_s: f64,
}

/// Universes that are worked on and written together.
#[derive(Debug)]
pub(super) struct PlannedBlock {
    pub(super) number: i64,
    pub(super) universes: Vec<i64>,
    /// The rows of all earlier blocks.
    pub(super) first_row: i64,
    pub(super) extents: Vec<Extent>,
}

/// The schedule and the blocks. Every worker makes the same one from the same shares.
#[derive(Debug)]
pub(super) struct Plan {
    /// Ascending by number.
    pub(super) stars: Vec<Scheduled>,
    pub(super) blocks: Vec<PlannedBlock>,
    pub(super) empty_system_zodi_level: Option<f64>,
    pub(super) planets: u64,
    /// The universes that have a planet.
    pub(super) filled_universes: usize,
}

impl Plan {
    pub(super) fn new(survey: &Survey, shares: Vec<Share>) -> Result<Self> {
        let settings = survey.settings();
        let (mut offers, mut rows, mut extents, mut zodi_levels) =
            (BTreeMap::new(), BTreeMap::new(), BTreeMap::<_, Vec<_>>::new(), BTreeSet::new());
        for share in shares {
            offers.extend(share.offers.into_iter().map(|(host, offer)| (host.number, (host, offer))));
            share.rows.into_iter().for_each(|(universe, count)| *rows.entry(universe).or_insert(0) += count);
            share.extents.into_iter().for_each(|extent| extents.entry(extent.block).or_default().push(extent));
            zodi_levels.extend(share.zodi_levels.into_iter().flatten().map(f64::to_bits));
        }
        let mut empty_system_zodi_level = settings.population.zodi_level;
        match &survey.population.origin {
            Origin::Generated { generator, .. } => generator.catalog().hosts().for_each(|host| {
                offers.entry(host.number).or_insert_with(|| (host.clone(), Offer::default()));
            }),
            Origin::File { file, .. } if rows.values().all(|count| *count == 0) => return Err(file.empty()),
            Origin::File { file, last_universe } => {
                (0..file.universe_count().unwrap_or(0) as i64)
                    .take_while(|universe| universe <= last_universe)
                    .for_each(|universe| *rows.entry(universe).or_insert(0) += 0);
                let common = zodi_levels.first().filter(|_| zodi_levels.len() == 1).map(|bits| f64::from_bits(*bits));
                empty_system_zodi_level = empty_system_zodi_level.or(common);
            }
        }

        let (hosts, offers): (Vec<_>, Vec<_>) = offers.into_values().unzip();
        let times = settings
            .survey
            .fixed_time_h
            .map_or_else(|| schedule(&offers, Budget::from(&settings.survey)), |hours| vec![hours * HOUR; hosts.len()]);
        let stars = hosts.into_iter().zip(times).map(|(host, time_s)| Scheduled {
            class: host.class().into(),
            zone_au: host.star.habitable_zone_au(settings.survey.habitable_zone),
            host,
            time_s,
        });
        let (mut blocks, mut first_row) = (Vec::<PlannedBlock>::new(), 0);
        let filled_universes = rows.values().filter(|count| **count > 0).count();
        for (universe, count) in rows {
            let number = survey.block_of(universe);
            match blocks.last_mut().filter(|block| block.number == number) {
                Some(block) => block.universes.push(universe),
                None => blocks.push(PlannedBlock {
                    number,
                    universes: vec![universe],
                    first_row,
                    extents: extents.remove(&number).unwrap_or_default(),
                }),
            }
            first_row += count;
        }
        Ok(Self {
            stars: stars.collect(),
            blocks,
            empty_system_zodi_level,
            planets: first_row as u64,
            filled_universes,
        })
    }

    pub(super) fn universes(&self) -> Vec<i64> {
        self.blocks.iter().flat_map(|block| &block.universes).copied().collect()
    }

    pub(super) fn targets_table(&self, baseline_m: impl Fn(&Star) -> f64) -> Result<RecordBatch> {
        Host::tabulate(Table::default(), self.stars.iter().map(|star| &star.host))
            .texts(HOST_CLASS, self.stars.iter().map(|star| star.class.as_str()))
            .numbers(BASELINE, self.stars.iter().map(|star| baseline_m(&star.host.star)))
            .numbers(TIME, self.stars.iter().map(|star| star.time_s))
            .numbers(ZONE_INNER, self.stars.iter().map(|star| star.zone_au[0]))
            .numbers(ZONE_OUTER, self.stars.iter().map(|star| star.zone_au[1]))
            .finish()
    }
}
