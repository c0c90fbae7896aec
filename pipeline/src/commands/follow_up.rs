//! `follow-up`: reads a finished run or sweep part by part, and writes what its follow-up costs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use lifesurvey_schemas::{Column, Error, Result, Settings, Table};
use lifesurvey_storage::{Manifest, TableWriter, layout, read_json, read_table, refuse_overlap};
use lifesurvey_studies::{Campaign, Point, Study, follow_up_report};

use super::finished::{finished_run, incomplete};
use super::studies::Destination;
use crate::facts::Facts;
use crate::folder::{Claim, Folder, POINTS, entries};
use crate::survey::storing::model_files::stored_settings;
use crate::survey::{Progress, Watcher};

const CANDIDATES: &str = "candidates.parquet";

/// The folder itself, or the points of a sweep.
fn runs(folder: &Path) -> Result<Vec<(PathBuf, Manifest)>> {
    let mut paths: Vec<_> = entries(&folder.join(POINTS)).filter(|path| path.join(layout::MANIFEST).exists()).collect();
    paths.sort();
    if paths.is_empty() {
        paths.push(folder.to_owned());
    } else if read_json::<serde_json::Value>(&folder.join(layout::MANIFEST))?["complete"] != true {
        return Err(incomplete(folder));
    }
    paths.into_iter().map(|path| finished_run(&path).map(|manifest| (path, manifest))).collect()
}

/// Costs the revisits and spectra of what a run, or each point of a sweep, has found.
///
/// `own` changes the settings in `[follow_up]`; all others are the run's. The candidates go straight to the
/// folder, and are not among the study's files. `watcher` hears of the parts that are done.
pub fn follow_up(
    folder: &Path,
    own: &dyn Fn(&mut Settings) -> Result<()>,
    destination: &Destination,
    watcher: &mut Watcher,
) -> Result<Study> {
    refuse_overlap(folder, &[], &destination.path)?;
    let runs = runs(folder)?;
    let mut facts = Facts::new();
    let mut campaigns = Vec::new();
    for (index, (path, manifest)) in runs.iter().enumerate() {
        let stored = stored_settings(path, manifest);
        let mut settings = stored.clone();
        own(&mut settings)?;
        let [before, after] = [&stored, &settings].map(Settings::flat);
        let is_ours = |key: &str| key.starts_with("follow_up.") || key.starts_with("compute.");
        if let Some(key) =
            before.keys().chain(after.keys()).find(|key| !is_ours(key) && before.get(*key) != after.get(*key))
        {
            return Err(Error::Input(format!(
                "setting {key} cannot be changed for a follow-up, which uses the run's own; expected only settings in [follow_up]"
            )));
        }
        facts.extend(after.into_iter().filter(|(key, _)| key.starts_with("follow_up.")));
        let of_run = manifest.identity.facts().into_iter().filter(|(key, _)| !key.starts_with("compute."));
        facts.extend(of_run.map(|(key, value)| (format!("{key} of run {index}"), value)));
        // A campaign is made here only to refuse bad settings before the folder is touched.
        Campaign::new(&settings, &read_table(&path.join(layout::TARGETS), None)?)?;
        campaigns.push(settings);
    }
    let flats: Vec<_> = runs.iter().map(|(_, manifest)| manifest.identity.settings.flat()).collect();
    let varied: BTreeSet<_> = flats
        .iter()
        .flat_map(|flat| flat.keys())
        .filter(|key| flats.iter().any(|flat| flat.get(*key) != flats[0].get(*key)))
        .collect();

    let out = Folder::for_study(&destination.path, &Claim::of_study("follow-up", facts, destination.overwrite), None)?;
    out.reserve([CANDIDATES])?;
    let mut progress =
        Progress { due: Some(runs.iter().map(|(_, manifest)| manifest.parts).sum()), ..Progress::default() };
    let mut writer = None::<TableWriter>;
    let mut points = Vec::new();
    for (index, ((path, manifest), settings)) in runs.iter().zip(campaigns).enumerate() {
        let mut campaign = Campaign::new(&settings, &read_table(&path.join(layout::TARGETS), None)?)?;
        let start = |rows: usize| match runs.len() {
            1 => Table::default(),
            _ => Table::default()
                .counts(Column::new("point", "", "Number of the sweep's point"), std::iter::repeat_n(index, rows)),
        };
        for (part, universes) in manifest.blocks().iter().enumerate() {
            progress.tell(watcher)?;
            let planets = read_table(&layout::part(path, layout::PLANETS, part), Some(&Campaign::planet_columns()))?;
            let candidates = campaign.add(
                universes,
                &planets,
                &read_table(&layout::part(path, layout::DETECTIONS, part), None)?.of_search()?,
                start,
            )?;
            match &mut writer {
                Some(writer) => writer.write(&candidates)?,
                None => writer = Some(TableWriter::create(&out.path.join(CANDIDATES), &candidates)?),
            }
            progress.done += 1;
        }
        let value = |key: &&String| {
            ((*key).clone(), flats[index].get(*key).map_or("unset", |value| value.trim_matches('"')).to_owned())
        };
        points.push(Point { varied: varied.iter().map(value).collect(), tally: campaign.tally });
    }
    writer.map(TableWriter::finish).transpose()?;
    let study = follow_up_report(&points, &format!("{}, a survey of {}", folder.display(), runs[0].1.source))?;
    out.publish(&study)?;
    Ok(study)
}
