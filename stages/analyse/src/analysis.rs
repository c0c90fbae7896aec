//! One pass over a run's parts, and the files that follow from it.

use std::path::Path;

use lifesurvey_schemas::settings::Goal;
use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::{Manifest, Mode, layout, read_table};

use crate::held_out::Demands;
use crate::sample::{FAINTEST_SNR, Sample, Target, read_targets};
use crate::yields::Yields;
use crate::{Output, Summary, classes, recovery, report};

/// What a run's tables say.
pub struct Analysis {
    pub(crate) manifest: Manifest,
    pub(crate) summary: Summary,
    pub(crate) sample: Sample,
    pub(crate) targets: Vec<Target>,
    yields: Yields,
}

impl Analysis {
    /// Reads the run in `folder` part by part. All its parts must be there.
    pub fn of(folder: &Path, manifest: &Manifest) -> Result<Self> {
        let (settings, universes, extracted) =
            (&manifest.identity.settings, manifest.universe_numbers(), manifest.identity.mode == Mode::Run);
        let (targets, threshold) = (read_targets(folder)?, settings.survey.snr_threshold);
        let (mut yields, mut demands, mut sample) =
            (Yields::new(universes.clone(), extracted), Demands::new(&settings.survey, &universes), Sample::default());
        let (by_star, mut planets) = (targets.iter().copied().collect(), 0);
        for (part, members) in manifest.blocks().iter().enumerate() {
            let sampling = !sample.is_full();
            let columns: Vec<_> = Yields::PLANET_COLUMNS
                .into_iter()
                .chain(Demands::COLUMNS)
                .chain(Sample::columns().filter(|_| sampling))
                .collect();
            let table = read_table(&layout::part(folder, layout::PLANETS, part), Some(&columns))?;
            planets += table.batch().num_rows() as u64;
            yields.add_planets(&table, threshold)?;
            demands.as_mut().map(|demands| demands.add(&table)).transpose()?;
            if sampling {
                sample.add(&table, members.len(), &by_star, threshold.min(FAINTEST_SNR))?;
            }
            if extracted {
                yields.add_detections(&read_table(
                    &layout::part(folder, layout::DETECTIONS, part),
                    Some(&Yields::DETECTION_COLUMNS),
                )?)?;
            }
        }

        let (by_class, [false_detections, false_detections_unflagged]) = (yields.by_class(), yields.false_detections());
        let wanted = if settings.survey.goal == Goal::All { classes::ALL } else { classes::HABITABLE };
        let mut summary = Summary {
            source: manifest.source.clone(),
            universes: universes.len(),
            stars: targets.len(),
            stars_visited: targets.iter().filter(|(_, target)| target.time_s > 0.0).count(),
            planets,
            observations: manifest.totals.as_ref().map_or(0, |totals| totals.observations),
            held_out: demands.map(|demands| demands.score(by_class[wanted].predicted.mean)),
            schedule_fitted: settings.survey.fixed_time_h.is_none(),
            yields: by_class,
            false_detections,
            false_detections_unflagged,
            sampled_universes: sample.universes,
            ..Summary::default()
        };
        if extracted {
            recovery::assess(&mut summary, &sample.planets, threshold)?;
        }
        Ok(Self {
            manifest: manifest.clone(),
            summary,
            sample,
            targets: targets.into_iter().map(|(_, target)| target).collect(),
            yields,
        })
    }

    /// The table of yields and the summary, by their names in the run folder.
    pub fn tables(&self) -> Result<Vec<(String, Output)>> {
        let summary = serde_json::to_string_pretty(&self.summary).map_err(|error| Error::Failed(error.to_string()))?;
        Ok(vec![
            (layout::YIELDS.into(), Output::Table(self.yields.table()?)),
            (layout::SUMMARY.into(), Output::Text(summary + "\n")),
        ])
    }

    /// Those, and the statistics, the figures and the report.
    pub fn outputs(&self) -> Result<Vec<(String, Output)>> {
        let (mut outputs, mut statistics) = (self.tables()?, recovery::tables(&self.summary)?);
        if self.manifest.identity.mode == Mode::Run {
            statistics.push(("false_detections", self.yields.detections_table()?));
        }
        outputs.extend(
            statistics
                .into_iter()
                .map(|(name, table)| (format!("{}/{name}.parquet", layout::STATISTICS), Output::Table(table))),
        );
        outputs.extend(report::page(self).finish());
        Ok(outputs)
    }

    /// The numbers.
    pub fn into_summary(self) -> Summary {
        self.summary
    }
}
