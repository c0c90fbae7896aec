//! One pass over a run's parts, and the files that follow from it.

use std::path::Path;

use lifesurvey_plot::Output;
use lifesurvey_schemas::columns::PROBABILITY_HABITABLE;
use lifesurvey_schemas::settings::Goal;
use lifesurvey_schemas::units::{HOUR, YEAR};
use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::{Manifest, Mode, layout, read_table};
use rayon::prelude::*;

use crate::held_out::{Demand, Demands};
use crate::sample::{FAINTEST_SNR, Sample, SampledPlanet};
use crate::targets::{Schedule, ScheduledStar};
use crate::yields::{Counts, Yields};
use crate::{ClassYield, MissionSummary, Summary, classes, recovery};

/// Parts are digested in rounds, so that few wait in memory to be added in their order.
const PARTS_PER_THREAD: usize = 8;
const MOST_PARTS: usize = 256;

/// What a run's tables say.
pub struct Analysis {
    pub(crate) manifest: Manifest,
    pub(crate) summary: Summary,
    pub(crate) sample: Sample,
    pub(crate) targets: Vec<ScheduledStar>,
    pub(crate) yields: Yields,
}

/// What is kept of one part.
struct Digest {
    planets: u64,
    counts: Counts,
    demands: Vec<Demand>,
    sample: Vec<SampledPlanet>,
}

impl Analysis {
    /// Reads the run in `folder` part by part. All its parts must be there.
    ///
    /// The work is shared among the threads of the current rayon pool, whose number changes no result.
    pub fn of(folder: &Path, manifest: &Manifest) -> Result<Self> {
        let settings = &manifest.identity.settings;
        let universes = manifest.universe_numbers();
        let extracted = manifest.identity.mode == Mode::Run;
        let has_posteriors = extracted && settings.extraction.has_posterior();
        let targets = Schedule::read(folder)?;
        let threshold = settings.survey.snr_threshold;
        let mut yields = Yields::new(universes.clone(), extracted, has_posteriors);
        let mut demands = Demands::new(&settings.survey, &universes, &targets);
        let mut sample = Sample::default();
        let blocks = manifest.blocks().into_iter().enumerate().collect::<Vec<_>>();
        let mut planets = 0;
        for round in blocks.chunks(MOST_PARTS.min(PARTS_PER_THREAD * rayon::current_num_threads())) {
            let sampling = !sample.is_full();
            let wanted = demands.as_ref().filter(|demands| demands.wants(round[0].1[0]));
            let columns: Vec<_> = Yields::PLANET_COLUMNS
                .into_iter()
                .chain(has_posteriors.then_some(PROBABILITY_HABITABLE))
                .chain(Demands::COLUMNS.into_iter().filter(|_| wanted.is_some()))
                .chain(Sample::columns(settings).filter(|_| sampling))
                .collect();
            let digest = |(part, _): &(usize, Vec<i64>)| {
                let read = |table, columns| read_table(&layout::part(folder, table, *part), Some(columns));
                let table = read(layout::PLANETS, &columns)?;
                let detections =
                    extracted.then(|| read(layout::DETECTIONS, &Yields::DETECTION_COLUMNS)?.of_search()).transpose()?;
                Ok(Digest {
                    planets: table.batch().num_rows() as u64,
                    counts: yields.count(&table, detections.as_ref(), threshold)?,
                    demands: wanted.map_or(Ok(Vec::new()), |demands| demands.of_part(&table))?,
                    sample: if sampling {
                        Sample::of_part(&table, &targets, threshold.min(FAINTEST_SNR))?
                    } else {
                        Vec::new()
                    },
                })
            };
            let digests: Vec<Result<Digest>> = round.par_iter().with_max_len(1).map(digest).collect();
            for (digest, (_, members)) in digests.into_iter().zip(round) {
                let digest = digest?;
                planets += digest.planets;
                yields.add(&digest.counts);
                demands.iter_mut().for_each(|demands| demands.add(&digest.demands));
                sample.add(digest.sample, members.len());
            }
        }

        let by_class = yields.by_class();
        let [false_detections, false_detections_unflagged] = yields.false_detections();
        let wanted = if settings.survey.goal == Goal::All { classes::ALL } else { classes::HABITABLE };
        let survey = &settings.survey;
        let visits_s =
            targets.all.iter().filter(|target| target.time_s > 0.0).map(|target| target.time_s + survey.slew_h * HOUR);
        let mut summary = Summary {
            duration_yr: survey.samples.as_ref().map(|_| visits_s.sum::<f64>() / survey.efficiency / YEAR),
            source: manifest.source.clone(),
            universes: universes.len(),
            stars: targets.all.len(),
            stars_visited: targets.all.iter().filter(|target| target.time_s > 0.0).count(),
            planets,
            observations: manifest.totals.as_ref().map_or(0, |totals| totals.observations),
            schedule_fitted: settings.survey.is_allocated() && settings.survey.planning_universes.is_none(),
            identified_purity: ClassYield::purity(&by_class),
            yields: by_class,
            false_detections,
            false_detections_unflagged,
            sampled_universes: sample.universes,
            ..Summary::default()
        };
        let usual = summary.yields[wanted].predicted.mean;
        let (held_out, _) = rayon::join(
            || demands.map(|demands| demands.score(usual)),
            || extracted.then(|| recovery::assess(&mut summary, &sample, settings)),
        );
        summary.held_out = held_out;
        Ok(Self { manifest: manifest.clone(), summary, sample, targets: targets.all, yields })
    }

    /// The table of yields and the summary, by their names in the run folder.
    pub fn tables(&self) -> Result<Vec<(String, Output)>> {
        let summary = serde_json::to_string_pretty(&self.summary).map_err(|error| Error::Failed(error.to_string()))?;
        Ok(vec![
            (layout::YIELDS.into(), Output::Table(self.yields.table()?)),
            (layout::SUMMARY.into(), Output::Text(summary + "\n")),
        ])
    }

    /// Adds a mission's numbers to those of its search.
    #[doc(hidden)]
    pub fn set_mission(&mut self, mission: MissionSummary, stars_searched: usize) {
        self.summary.stars_visited = stars_searched;
        self.summary.mission = Some(mission);
    }

    /// The numbers.
    pub fn into_summary(self) -> Summary {
        self.summary
    }
}
