//! The schedule and the blocks. Every worker makes the same plan from the same shares.

use std::collections::{BTreeMap, BTreeSet};

use arrow_array::RecordBatch;
use lifesurvey_allocate::{Offer, TimeBudget, schedule};
use lifesurvey_catalogs::Host;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::{Scene, SpareTime};
use lifesurvey_schemas::units::{HOUR, YEAR};
use lifesurvey_schemas::{Result, Settings, Table};
use lifesurvey_simulate::Simulator;

use super::calendar;
use super::demand::{Bid, DemandEstimator};
use super::first_pass::{Share, keep_least};
use super::quota;
use crate::survey::definition::Survey;
use crate::survey::population::Origin;
use crate::survey::storing::staging::Extent;

/// A star in the schedule.
#[derive(Debug)]
pub(crate) struct Scheduled {
    pub(crate) host: Host,
    pub(crate) class: String,
    pub(crate) zone_au: [f64; 2],
    pub(crate) time_s: f64,
    /// Unless it is the one that the settings give.
    pub(crate) baseline_m: Option<f64>,
    /// If the settings need it.
    pub(crate) mass_sun: Option<f64>,
    /// Ecliptic; in a mission.
    pub(crate) longitude_deg: Option<f64>,
    /// Whether a mission's spare time may go to it although the search leaves it out.
    pub(crate) is_reserve: bool,
}

impl Scheduled {
    /// Whether it may be observed at all.
    pub(crate) fn is_target(&self) -> bool {
        self.time_s > 0.0 || self.is_reserve
    }

    fn baseline_m(&self, simulator: &Simulator) -> f64 {
        self.baseline_m.unwrap_or_else(|| simulator.baseline_m(&self.host.star))
    }

    pub(crate) fn new(host: Host, time_s: f64, baseline_m: Option<f64>, settings: &Settings) -> Self {
        let zone_au = host.star.habitable_zone_au(settings.survey.habitable_zone);
        let longitude_deg = settings.is_mission().then(|| calendar::longitude_deg(&host, settings));
        Self {
            class: host.class().into(),
            zone_au,
            host,
            time_s,
            baseline_m,
            mass_sun: None,
            longitude_deg,
            is_reserve: false,
        }
    }
}

/// Universes that are worked on and written together.
#[derive(Debug)]
pub(crate) struct PlannedBlock {
    pub(crate) number: i64,
    pub(crate) universes: Vec<i64>,
    /// The rows of all earlier blocks.
    pub(crate) first_row: i64,
    pub(crate) extents: Vec<Extent>,
}

#[derive(Debug, Default)]
pub(crate) struct Plan {
    /// Ascending by number.
    pub(crate) stars: Vec<Scheduled>,
    pub(crate) blocks: Vec<PlannedBlock>,
    pub(crate) empty_system_zodi_level: Option<f64>,
    pub(crate) planets: u64,
    /// The universes that have a planet.
    pub(crate) filled_universes: usize,
}

impl Plan {
    pub(crate) fn new(survey: &Survey, shares: Vec<Share>, estimator: &mut DemandEstimator) -> Result<Self> {
        let mut bids = BTreeMap::new();
        let mut rows = BTreeMap::new();
        let mut extents: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut zodi_levels = BTreeSet::new();
        let mut masses_sun = BTreeMap::new();
        for share in shares {
            share.masses_sun.into_iter().for_each(|(star, mass_sun)| keep_least(&mut masses_sun, star, mass_sun));
            bids.extend(share.bids.into_iter().map(|bid| (bid.host.number, bid)));
            share.rows.into_iter().for_each(|(universe, count)| *rows.entry(universe).or_insert(0) += count);
            share.extents.into_iter().for_each(|extent| extents.entry(extent.block).or_default().push(extent));
            zodi_levels.extend(share.zodi_levels.into_iter().flatten().map(f64::to_bits));
        }
        let mut empty_system_zodi_level = survey.settings().population.zodi_level;
        match &survey.population.origin {
            Origin::Generated { generator, .. } => generator.catalog().hosts().for_each(|host| {
                bids.entry(host.number).or_insert_with(|| Bid {
                    host: host.clone(),
                    offer: Offer::default(),
                    baselines_m: vec![None],
                });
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

        let mut plan = Self {
            stars: scheduled(survey, bids.into_values().collect(), estimator)?,
            empty_system_zodi_level,
            ..Self::default()
        };
        if let Origin::Generated { generator, .. } = &survey.population.origin
            && survey.settings().needs_orbits()
        {
            masses_sun.extend(generator.masses_sun());
        }
        plan.stars.iter_mut().for_each(|star| star.mass_sun = masses_sun.get(&star.host.number).copied());
        for (universe, count) in rows {
            let number = survey.block_of(universe);
            match plan.blocks.last_mut().filter(|block| block.number == number) {
                Some(block) => block.universes.push(universe),
                None => plan.blocks.push(PlannedBlock {
                    number,
                    universes: vec![universe],
                    first_row: plan.planets as i64,
                    extents: extents.remove(&number).unwrap_or_default(),
                }),
            }
            plan.planets += count as u64;
            plan.filled_universes += usize::from(count > 0);
        }
        Ok(plan)
    }

    pub(crate) fn universes(&self) -> Vec<i64> {
        self.blocks.iter().flat_map(|block| &block.universes).copied().collect()
    }

    /// The jobs in some of the blocks, unless that depends on their planets.
    pub(crate) fn jobs(&self, parts: &[usize], settings: &Settings) -> Option<usize> {
        let universes: usize = parts.iter().map(|&part| self.blocks[part].universes.len()).sum();
        let in_each = if settings.is_mission() { 1 } else { self.visited().count() };
        (settings.observation.scene == Scene::System).then_some(universes * in_each)
    }

    pub(crate) fn visited(&self) -> impl Iterator<Item = &Scheduled> {
        self.stars.iter().filter(|star| star.time_s > 0.0)
    }

    /// Warns of a schedule that is empty, too long, or beyond what the array can do.
    pub(crate) fn warn(&self, survey: &Survey, simulator: &Simulator) {
        let search = &survey.settings().survey;
        let spent_s: f64 = self.visited().map(|star| star.time_s + search.slew_h * HOUR).sum();
        if survey.schedule.is_some() && spent_s > search.budget_s() {
            tracing::warn!(
                "the schedule takes {:.3} years with its slews, which exceeds the budget of {:.3}",
                spent_s / YEAR,
                search.budget_s() / YEAR
            );
        }

        if survey.settings().is_mission() {
            calendar::warn(
                &self.stars.iter().map(|star| (&star.host, star.time_s)).collect::<Vec<_>>(),
                spent_s,
                survey.settings(),
            );
        }
        if self.visited().next().is_none() {
            tracing::warn!(
                "the schedule visits no star, so nothing is found; no wanted planet reaches the threshold in the time available"
            );
        }
        let [shortest_m, longest_m] = simulator.baseline_limits_m();
        let is_beyond = |star: &&Scheduled| {
            !(shortest_m * (1.0 - 1e-9)..=longest_m * (1.0 + 1e-9)).contains(&star.baseline_m(simulator))
        };
        if let Some(first) = self.visited().find(is_beyond) {
            tracing::warn!(
                "{} scheduled baselines lie beyond the instrument's limits of {shortest_m} to {longest_m} m, such as {} m for star {}",
                self.visited().filter(is_beyond).count(),
                first.baseline_m(simulator),
                first.host.number
            );
        }
    }

    pub(crate) fn targets_table(&self, simulator: &Simulator) -> Result<RecordBatch> {
        let mut table = Host::tabulate(Table::default(), self.stars.iter().map(|star| &star.host))
            .texts(HOST_CLASS, self.stars.iter().map(|star| star.class.as_str()))
            .numbers(BASELINE, self.stars.iter().map(|star| star.baseline_m(simulator)))
            .numbers(TIME, self.stars.iter().map(|star| star.time_s))
            .numbers(ZONE_INNER, self.stars.iter().map(|star| star.zone_au[0]))
            .numbers(ZONE_OUTER, self.stars.iter().map(|star| star.zone_au[1]));
        if self.stars.iter().any(|star| star.longitude_deg.is_some()) {
            table = table.numbers(ECLIPTIC_LONGITUDE, self.stars.iter().map(|star| star.longitude_deg));
        }
        let has_masses = self.stars.iter().any(|star| star.mass_sun.is_some());
        if has_masses { table.numbers(STAR_MASS, self.stars.iter().map(|star| star.mass_sun)) } else { table }.finish()
    }
}

/// Gives each star its time and baseline: from the table, fixed, or allocated.
fn scheduled(survey: &Survey, mut bids: Vec<Bid>, estimator: &mut DemandEstimator) -> Result<Vec<Scheduled>> {
    let settings = survey.settings();
    for bid in bids.iter_mut().filter(|bid| calendar::longest_visit_s(&bid.host, settings) == 0.0) {
        bid.offer = Offer::default();
    }
    let visits: Vec<(f64, Option<f64>)> = match (&survey.schedule, settings.survey.fixed_time_h) {
        (Some(file), _) => {
            let entries = file.appointments(&bids.iter().map(|bid| &bid.host).collect::<Vec<_>>())?;
            entries.into_iter().map(|given| (given.time_s, given.baseline_m)).collect()
        }
        (None, Some(hours)) => vec![(hours * HOUR, None); bids.len()],
        (None, None) => {
            let times = match (&settings.survey.samples, &survey.population.origin) {
                (Some(samples), Origin::Generated { generator, .. }) => {
                    quota::times_s(samples, &bids, generator, estimator)?
                }
                _ => {
                    let offers: Vec<_> = bids.iter().map(|bid| bid.offer.clone()).collect();
                    schedule(&offers, TimeBudget::from(&settings.survey))
                }
            };
            bids.iter().zip(times).map(|(bid, time_s)| (time_s, bid.baselines_m[bid.offer.choice_at(time_s)])).collect()
        }
    };
    let mut stars = Vec::new();
    for (bid, (time_s, baseline_m)) in bids.into_iter().zip(visits) {
        let time_s = time_s.min(calendar::longest_visit_s(&bid.host, settings));
        stars.push(Scheduled::new(bid.host, time_s, baseline_m, settings));
    }
    if settings.is_mission() && settings.mission.spare_time == SpareTime::Search && settings.survey.is_allocated() {
        mark_reserves(&mut stars, settings);
    }
    Ok(stars)
}

/// Of the stars that the search leaves out, marks the nearest that a mission can see and has a use for.
fn mark_reserves(stars: &mut [Scheduled], settings: &Settings) {
    /// Chosen, as about the stars that a reference search takes. Every further one costs each universe memory.
    const RESERVES: usize = 300;
    let is_wanted = |star: &Scheduled| {
        let samples = settings.survey.samples.as_deref();
        samples.is_none_or(|samples| samples.iter().any(|sample| sample.has_host(star.host.star.temperature_k)))
    };
    let mut left_out: Vec<_> = (stars.iter_mut())
        .filter(|star| star.time_s == 0.0 && is_wanted(star) && calendar::longest_visit_s(&star.host, settings) > 0.0)
        .collect();
    left_out.sort_by(|a, b| a.host.star.distance_pc.total_cmp(&b.host.star.distance_pc));
    left_out.into_iter().take(RESERVES).for_each(|star| star.is_reserve = true);
}
