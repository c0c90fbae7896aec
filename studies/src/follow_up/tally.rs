//! What the pursuits of each universe come to, and their means over the universes.

use lifesurvey_analyse::Spread;
use lifesurvey_analyse::grouped::{Entry, spreads};
use lifesurvey_schemas::units::{HOUR, YEAR};
use lifesurvey_schemas::{Column, Result, Settings};

use super::charge::Pursuit;

/// LIFEsim's samples: the number of planets, and the temperatures of their hosts.
const SAMPLES: [Sample; 2] =
    [Sample { size: 30, hosts_k: [4370.0, 7310.0] }, Sample { size: 15, hosts_k: [3320.0, 4370.0] }];
const ALL_HOSTS_K: [f64; 2] = [0.0, 1e6];
/// The number characterised is noted after this many equal steps of `follow_up.longest_yr`.
const EPOCHS: u32 = 80;
const KNOWLEDGE: [&str; 2] = ["estimates", "perfect"];
/// The shares of the universes for which a sample's time is given.
const LEVELS: [f64; 2] = [0.5, 0.9];

/// What is added up in each universe.
pub(crate) const TOTALS: [Column; 5] = [
    Column::new("candidates", "", "Targets per universe"),
    Column::new(
        "habitable_characterised",
        "",
        "Habitable planets characterised per universe, once all targets are done",
    ),
    Column::new("revisit_yr", "yr", "Mean time of the revisits"),
    Column::new("characterisation_yr", "yr", "Mean time of the spectra"),
    Column::new("lost_yr", "yr", "Mean time of both that goes to targets which are no habitable planets"),
];

/// A number of habitable planets that is wanted, around hosts of some temperatures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub size: usize,
    pub hosts_k: [f64; 2],
}

/// The universes under one state of knowledge. Years are those of the follow-up, idle time included.
#[derive(Clone, Debug, Default)]
struct Record {
    /// Grouped as [`TOTALS`].
    totals: Vec<Entry>,
    /// The habitable planets characterised, grouped by epoch.
    curve: Vec<Entry>,
    /// Per sample and universe; infinite where it is out of reach.
    years: Vec<Vec<f64>>,
}

/// The follow-up of a run, universe by universe.
#[derive(Clone, Debug)]
pub struct Tally {
    pub settings: Settings,
    /// The time that the search really took, with its slews.
    search_s: f64,
    pub samples: Vec<Sample>,
    /// In the order of [`KNOWLEDGE`].
    records: [Record; 2],
    /// Per universe, what its estimates achieve.
    pub finishes: Vec<Vec<Finish>>,
}

/// A habitable planet whose spectrum is done.
#[derive(Clone, Copy, Debug)]
pub struct Finish {
    pub mission_yr: f64,
    pub host_k: f64,
}

/// One run, or one point of a sweep.
pub struct Point {
    /// The settings that differ between the points, with this one's values.
    pub varied: Vec<(String, String)>,
    /// Its follow-up.
    pub tally: Tally,
}

/// One point under one state of knowledge, over all its universes.
pub struct Case<'a> {
    pub index: usize,
    pub point: &'a Point,
    pub knowledge: &'static str,
    /// The means of `TOTALS`.
    pub totals: Vec<f64>,
    /// Mission years, with the habitable planets characterised by then.
    pub curve: Vec<(f64, Spread)>,
    pub reaches: Vec<Reach>,
}

/// When a sample is complete.
pub struct Reach {
    pub sample: Sample,
    /// The share of the universes in which it ever is.
    pub share: f64,
    /// In each of `LEVELS` of the universes.
    pub mission_yr: [Option<f64>; 2],
}

impl Case<'_> {
    pub(crate) fn is_perfect(&self) -> bool {
        self.knowledge == KNOWLEDGE[1]
    }
}

impl Point {
    /// With its estimates, and with perfect knowledge. `index` is its place among the points.
    pub(crate) fn cases(&self, index: usize) -> Result<Vec<Case<'_>>> {
        let tally = &self.tally;
        let search_yr = tally.years(tally.search_s);
        let mut cases = Vec::new();
        for (record, knowledge) in tally.records.iter().zip(KNOWLEDGE) {
            let totals = spreads(&record.totals)?.values().map(|total| total.mean).collect();
            let curve = spreads(&record.curve)?
                .into_iter()
                .map(|(epoch, count)| (search_yr + tally.epoch_yr(epoch), count))
                .collect();
            let reaches = tally
                .samples
                .iter()
                .zip(&record.years)
                .map(|(sample, years)| reach(*sample, years, search_yr))
                .collect();
            cases.push(Case { index, point: self, knowledge, totals, curve, reaches });
        }
        Ok(cases)
    }
}

pub fn reach(sample: Sample, years: &[f64], search_yr: f64) -> Reach {
    let mut reached: Vec<f64> = years.iter().copied().filter(|years| years.is_finite()).collect();
    reached.sort_by(f64::total_cmp);
    let at = |level: f64| Some(search_yr + reached.get((level * years.len() as f64).ceil() as usize - 1)?);
    Reach { sample, share: reached.len() as f64 / years.len() as f64, mission_yr: LEVELS.map(at) }
}

impl Tally {
    pub(crate) fn new(settings: &Settings, search_s: f64) -> Self {
        let plan = &settings.follow_up;
        let hosts_k = [plan.host_min_k.unwrap_or(ALL_HOSTS_K[0]), plan.host_max_k.unwrap_or(ALL_HOSTS_K[1])];
        let samples = match (plan.sample_size, &settings.survey.samples) {
            (Some(size), _) => vec![Sample { size, hosts_k }],
            (None, Some(samples)) => {
                samples.iter().map(|it| Sample { size: it.size, hosts_k: [it.host_min_k, it.host_max_k] }).collect()
            }
            (None, None) => SAMPLES.into(),
        };
        let record = Record { years: vec![Vec::new(); samples.len()], ..Record::default() };
        Self { settings: settings.clone(), search_s, samples, records: [record.clone(), record], finishes: Vec::new() }
    }

    /// The years in which the mission has so many seconds for slews and integration.
    fn years(&self, seconds: f64) -> f64 {
        seconds / (YEAR * self.settings.survey.efficiency)
    }

    fn epoch_yr(&self, epoch: u32) -> f64 {
        self.settings.follow_up.longest_yr * f64::from(epoch) / f64::from(EPOCHS)
    }

    fn spectrum_yr(&self, pursuit: &Pursuit) -> f64 {
        pursuit.spectrum_s.map_or(0.0, |seconds| self.years(seconds + self.settings.survey.slew_h * HOUR))
    }

    fn whole_yr(&self, pursuit: &Pursuit) -> f64 {
        self.years(pursuit.revisits_s) + self.spectrum_yr(pursuit)
    }

    /// When each habitable planet is done, if only hosts of these temperatures are pursued.
    fn finishes(&self, pursuits: &[Pursuit], hosts_k: [f64; 2]) -> Vec<f64> {
        let mut finishes = Vec::new();
        let mut clock = 0.0;
        for pursuit in
            pursuits.iter().filter(|pursuit| (hosts_k[0]..hosts_k[1]).contains(&pursuit.host.star.temperature_k))
        {
            clock += self.whole_yr(pursuit);
            if pursuit.is_a_success() {
                finishes.push(clock);
            }
        }
        finishes
    }

    /// Adds one universe's pursuits in their order, with the estimates and with perfect knowledge.
    pub(super) fn add(&mut self, universe: i64, pursuits: [&[Pursuit]; 2]) {
        let done = pursuits[0].iter().filter(|pursuit| pursuit.is_a_success());
        let finish = |(pursuit, years): (&Pursuit, f64)| Finish {
            mission_yr: self.years(self.search_s) + years,
            host_k: pursuit.host.star.temperature_k,
        };
        self.finishes.push(done.zip(self.finishes(pursuits[0], ALL_HOSTS_K)).map(finish).collect());
        for (knowledge, pursuits) in pursuits.into_iter().enumerate() {
            let mut record = std::mem::take(&mut self.records[knowledge]);
            let done = self.finishes(pursuits, ALL_HOSTS_K);
            let totals = [
                pursuits.len() as f64,
                done.len() as f64,
                pursuits.iter().map(|pursuit| self.years(pursuit.revisits_s)).sum(),
                pursuits.iter().map(|pursuit| self.spectrum_yr(pursuit)).sum(),
                pursuits.iter().filter(|pursuit| !pursuit.habitable).map(|pursuit| self.whole_yr(pursuit)).sum(),
            ];
            record.totals.extend(totals.into_iter().zip(0..).map(|(value, group)| Entry { universe, group, value }));
            for epoch in 0..=EPOCHS {
                let count = done.partition_point(|finish| *finish <= self.epoch_yr(epoch));
                record.curve.push(Entry { universe, group: epoch, value: count as f64 });
            }
            for (sample, years) in self.samples.iter().zip(&mut record.years) {
                years.push(
                    self.finishes(pursuits, sample.hosts_k).get(sample.size - 1).copied().unwrap_or(f64::INFINITY),
                );
            }
            self.records[knowledge] = record;
        }
    }
}

impl Sample {
    /// Its hosts, in words.
    pub(crate) fn hosts(&self) -> String {
        match self.hosts_k {
            ALL_HOSTS_K => "any star".into(),
            [0.0, hottest] => format!("stars below {hottest} K"),
            [coolest, 1e6] => format!("stars from {coolest} K"),
            [coolest, hottest] => format!("stars of {coolest} to {hottest} K"),
        }
    }
}
