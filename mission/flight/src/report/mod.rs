//! What a mission has achieved, from its tables alone: its numbers, its timeline and its page.

mod digest;
mod figures;
mod history;
mod page;

use std::path::Path;

use digest::{Digest, Finished, Part};
use history::CandidateHistory;
use lifesurvey_analyse::{HOSTS, MissionSummary, Series, Spread};
use lifesurvey_numerics::statistics::quantile;
use lifesurvey_plot::{Output, Page};
use lifesurvey_schemas::columns::TIME;
use lifesurvey_schemas::settings::Knowledge;
use lifesurvey_schemas::{Result, Settings, Table};
use lifesurvey_storage::{Manifest, Provenance, layout, read_table};
use lifesurvey_studies::tally::{Case, Finish, reach};
use lifesurvey_studies::{Campaign, Point, timelines};

/// The number characterised is noted after this many equal steps of the mission.
const EPOCHS: u32 = 60;
/// A visit that ends with the mission must not fall after it by rounding.
const ROUNDING_YR: f64 = 1e-9;

/// A mission's results.
pub struct MissionReport {
    digest: Digest,
    history: Option<CandidateHistory>,
    /// The follow-up of its search, by the formula.
    formula: Point,
    /// The stars that have time in the schedule.
    scheduled: usize,
    /// Whether 0.3.0 flew it, whose planner assumed other things.
    is_first_planner: bool,
}

impl MissionReport {
    /// Reads the mission in `folder` part by part. `settings` are its own, with paths that hold here.
    pub fn of(folder: &Path, manifest: &Manifest, settings: &Settings) -> Result<Self> {
        let targets = read_table(&folder.join(layout::TARGETS), None)?;
        let scheduled = targets.numbers(TIME)?.values().iter().filter(|time_s| **time_s > 0.0).count();
        let mut campaign = Campaign::new(settings, &targets)?;
        let mut digest = Digest::default();
        let mut history = None;
        for (number, universes) in manifest.blocks().iter().enumerate() {
            let part = Part::read(folder, number)?;
            digest.add(universes, &part, settings)?;
            if history.is_none() {
                history = CandidateHistory::of(&part)?;
            }
            campaign.add(universes, &part.planets, &part.detections.of_search()?, |_| Table::default())?;
        }
        let is_first_planner = Provenance::read(folder).mission_version == Some(1);
        Ok(Self {
            digest,
            history,
            scheduled,
            is_first_planner,
            formula: Point { varied: Vec::new(), tally: campaign.tally },
        })
    }

    fn settings(&self) -> &Settings {
        &self.formula.tally.settings
    }

    /// Per universe, the habitable planets that are done by some year.
    fn counts(finishes: &[Vec<Finish>], years: f64) -> Vec<f64> {
        finishes
            .iter()
            .map(|universe| universe.iter().filter(|finish| finish.mission_yr <= years).count() as f64)
            .collect()
    }

    /// The mission itself, the same with perfect knowledge unless it has that, and the formula.
    fn cases(&self) -> Vec<Case<'_>> {
        let duration_yr = self.settings().mission.duration_yr;
        let all = [
            ("estimates", &self.digest.finishes[0]),
            ("perfect", &self.digest.finishes[1]),
            ("formula", &self.formula.tally.finishes),
        ];
        let mut cases = Vec::new();
        for (knowledge, finishes) in
            all.into_iter().skip(usize::from(self.settings().mission.knowledge == Knowledge::Perfect))
        {
            let epochs = (0..=EPOCHS).map(|epoch| duration_yr * f64::from(epoch) / f64::from(EPOCHS));
            let curve = epochs.map(|years| (years, Spread::of(&Self::counts(finishes, years + ROUNDING_YR)))).collect();
            let mut reaches = Vec::new();
            for sample in &self.formula.tally.samples {
                let complete_yr = |universe: &Vec<Finish>| {
                    let hosts_k = sample.hosts_k[0]..sample.hosts_k[1];
                    let mut members = universe
                        .iter()
                        .filter(|it| hosts_k.contains(&it.host_k) && it.mission_yr <= duration_yr + ROUNDING_YR);
                    members.nth(sample.size - 1).map_or(f64::INFINITY, |finish| finish.mission_yr)
                };
                reaches.push(reach(*sample, &finishes.iter().map(complete_yr).collect::<Vec<_>>(), 0.0));
            }
            cases.push(Case { index: 0, point: &self.formula, knowledge, totals: Vec::new(), curve, reaches });
        }
        cases
    }

    /// The number of stars that were searched in any universe.
    pub fn stars_searched(&self) -> usize {
        self.digest.searched.len()
    }

    /// Its headline numbers.
    pub fn summary(&self) -> MissionSummary {
        let Digest { finishes, gases, candidates, finished, searches, .. } = &self.digest;
        let duration_yr = self.settings().mission.duration_yr;
        let share = |holds: fn(&Finished) -> Option<bool>| {
            let answers: Vec<bool> = finished.iter().filter_map(holds).collect();
            (!answers.is_empty()).then(|| answers.iter().filter(|holds| **holds).count() as f64 / answers.len() as f64)
        };
        let mut errors: Vec<f64> = finished.iter().filter_map(|candidate| Some(candidate.truth?.axis_error)).collect();
        errors.sort_by(f64::total_cmp);
        let gas = |index: usize| self.settings().extraction.has_posterior().then(|| Spread::of(&gases[index]));

        let mut summary = MissionSummary::default();
        let own = Self::counts(&finishes[0], f64::INFINITY);
        let formula = Self::counts(&self.formula.tally.finishes, duration_yr);
        let perfect = Self::counts(&finishes[1], f64::INFINITY);
        let mut add_series = |name: &str, heading: &str, counts: &[f64]| {
            let values = self.digest.universes.iter().copied().zip(counts.iter().copied()).collect();
            let is_shown = counts.iter().any(|count| *count > 0.0);
            summary.series.push(Series { name: name.into(), heading: heading.into(), values, is_shown });
        };
        add_series("characterised", "By the mission", &own);
        add_series("with_perfect_knowledge", "With perfect knowledge", &perfect);
        add_series("by_formula", "By the formula", &formula);
        for (host, counts) in HOSTS.into_iter().zip(&self.digest.by_host) {
            add_series(&format!("characterised_{host}"), &format!("Around {host} stars"), counts);
        }
        let by_host = HOSTS.into_iter().zip(&self.digest.by_host).map(|(host, counts)| (host, Spread::of(counts)));
        summary.characterised_by_host = by_host.filter(|(_, count)| count.mean > 0.0).collect();
        summary.idle_share = self.digest.idle_share(self.settings());
        summary.characterised = Spread::of(&own);
        summary.with_perfect_knowledge = Spread::of(&perfect);
        summary.by_formula = Spread::of(&formula);
        summary.above_formula =
            Spread::of(&own.iter().zip(formula).map(|(own, formula)| own - formula).collect::<Vec<_>>());
        summary.stars_not_searched =
            Spread::of(&searches.iter().map(|count| self.scheduled as f64 - count).collect::<Vec<_>>());
        summary.with_co2 = gas(0);
        summary.with_o3 = gas(1);
        summary.candidates = Spread::of(candidates);
        summary.mixed_or_false = share(|candidate| Some(candidate.is_mixed || candidate.truth.is_none()));
        summary.semi_major_axis_error = quantile(&errors, 0.5);
        summary.semi_major_axis_coverage = share(|candidate| Some(candidate.truth?.is_axis_covered));
        summary.radius_coverage = share(|candidate| Some(candidate.truth?.is_radius_covered));
        summary
    }

    /// The timeline and the samples, by their names in the folder.
    pub fn tables(&self) -> Result<Vec<(String, Output)>> {
        let cases = self.cases();
        Ok(vec![
            (layout::OF_MISSION[0].into(), Output::Table(timelines::timeline(&cases).finish()?)),
            (layout::OF_MISSION[1].into(), Output::Table(timelines::samples(&cases).finish()?)),
        ])
    }

    /// The start of the page, which that of the search follows.
    pub fn page(&self) -> Page {
        page::page(
            &self.summary(),
            &self.cases(),
            &self.digest,
            self.history.as_ref(),
            self.settings(),
            self.is_first_planner,
        )
    }
}
