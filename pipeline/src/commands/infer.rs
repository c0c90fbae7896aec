//! `infer`: what the detections of a finished run or mission say of the population.

use std::collections::BTreeMap;
use std::path::Path;

use lifesurvey_analyse::{Series, add_basis_of_simulation};
use lifesurvey_infer::{Forecast, Inference, LEAST_UNIVERSES, Universes};
use lifesurvey_schemas::columns::{BASELINE, STAR, TIME};
use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::{Manifest, Provenance, differences, layout, read_table, refuse_overlap};
use lifesurvey_studies::Study;

use super::finished::finished_run;
use super::studies::Destination;
use crate::facts::Facts;
use crate::folder::{Claim, Folder};
use crate::survey::storing::finish::on_threads;
use crate::survey::{Progress, Watcher};

/// What two folders must share for one to be the response of the other: all that decides how a planet is measured.
fn method(folder: &Path, manifest: &Manifest) -> Facts {
    let settings = &manifest.identity.settings;
    let mut starts = vec!["instrument.", "extraction.", "survey.habitable_zone", "observation.scene", "the command"];
    starts.extend([
        "observation.instrumental_noise",
        "the SHA-256 of the array",
        "the SHA-256 of the throughput",
        "the SHA-256 of the prior",
    ]);
    if settings.observation.instrumental_noise {
        starts.push("stability.");
    }
    if settings.is_mission() {
        starts.extend(["mission.", "follow_up.", "survey.efficiency", "survey.slew_h", "survey.samples"]);
    }
    let mut facts = manifest.identity.facts();
    facts.retain(|key, _| starts.iter().any(|start| key.starts_with(start)));
    let Provenance { timeline_version, posterior_version, mission_version, .. } = Provenance::read(folder);
    for (name, version) in
        [("timeline engine", timeline_version), ("posterior", posterior_version), ("planner", mission_version)]
    {
        facts.extend(version.map(|version| (format!("the version of the {name}"), version.to_string())));
    }
    facts
}

/// By its number, the time and the baseline of each star that is searched.
fn schedule(folder: &Path) -> Result<BTreeMap<i64, (f64, f64)>> {
    let targets = read_table(&folder.join(layout::TARGETS), Some(&[STAR, TIME, BASELINE]))?;
    let visits = targets.numbers(TIME)?.values().iter().zip(targets.numbers(BASELINE)?.values());
    let rows = targets.integers(STAR)?.values().iter().zip(visits);
    Ok(rows
        .filter(|(_, (time_s, _))| **time_s > 0.0)
        .map(|(star, (time_s, baseline_m))| (*star, (*time_s, *baseline_m)))
        .collect())
}

/// Refuses observed skies that the run's response does not describe.
fn check_alike(run: (&Path, &Manifest), observed: (&Path, &Manifest)) -> Result<()> {
    let refuse = |problem: String| {
        let expected = format!("expected the instrument, the extraction and the schedule of {}", run.0.display());
        Err(Error::in_file(observed.0, format!("differs from the run, where {problem}; {expected}")))
    };
    if let Some(differences) = differences(&method(observed.0, observed.1), &method(run.0, run.1)) {
        return refuse(differences);
    }
    let (there, here) = (schedule(run.0)?, schedule(observed.0)?);
    let Some(star) = there.keys().chain(here.keys()).find(|star| there.get(star) != here.get(star)) else {
        return Ok(());
    };
    let words = |visit: Option<&(f64, f64)>| {
        visit.map_or("no time".into(), |(time_s, baseline_m)| format!("{time_s} s on a baseline of {baseline_m} m"))
    };
    refuse(format!(
        "star {star} has {} there and {} here (survey.schedule = \"{}\" gives it the run's)",
        words(there.get(star)),
        words(here.get(star)),
        run.0.join(layout::TARGETS).display()
    ))
}

/// Infers occurrence rates and shares of gases from each universe of a finished run or mission, with the other
/// universes as the response.
///
/// With `observed`, the skies come from that folder instead. It must have the run's instrument, extraction and
/// schedule. `watcher` hears of the universes that are done.
pub fn infer(run: &Path, observed: Option<&Path>, destination: &Destination, watcher: &mut Watcher) -> Result<Study> {
    let mut facts = Facts::new();
    let mut open = |role: &str, folder: &Path| {
        refuse_overlap(folder, &[], &destination.path)?;
        let manifest = finished_run(folder)?;
        facts.extend(manifest.identity.facts().into_iter().map(|(key, value)| (format!("{key} of the {role}"), value)));
        Ok::<_, Error>(manifest)
    };
    let manifest = open("run", run)?;
    let other = observed.map(|folder| Ok::<_, Error>((folder, open("observed run", folder)?))).transpose()?;
    let count = manifest.universe_numbers().len();
    if count < LEAST_UNIVERSES {
        let problem = format!(
            "has {count} universes; expected at least {LEAST_UNIVERSES}, since all but one of them measure the response. About 50 are enough for any use"
        );
        return Err(Error::in_file(run, problem));
    }
    other.iter().try_for_each(|(folder, other)| check_alike((run, &manifest), (folder, other)))?;
    let out = Folder::for_study(&destination.path, &Claim::of_study("infer", facts, destination.overwrite), None)?;

    let mut go_on = || Progress::default().tell(watcher);
    let response = Universes::read(run, &manifest, None, &mut go_on)?;
    let read = |(folder, other): &(&Path, Manifest)| Universes::read(folder, other, Some(&response), &mut go_on);
    let skies = other.as_ref().map(read).transpose()?;
    let skies = skies.as_ref().unwrap_or(&response);
    let mut tell = |done| Progress { done, due: Some(skies.count()), ..Progress::default() }.tell(watcher);
    let inference = Inference::of(&response, skies, usize::MAX, &mut tell)?;

    let forecasts = inference.forecasts();
    let mut source = format!("{}, a survey of {} in {count} universes", run.display(), manifest.source);
    source.extend(observed.map(|folder| format!(", with the skies of {}", folder.display())));
    let (text, mut page) = inference.report(&forecasts, &source);
    add_basis_of_simulation(&mut page, &manifest.identity.settings, &source);
    let study = Study::new(text, &forecasts, inference.tables(&forecasts), page)?;
    out.publish(&study)?;
    Ok(study)
}

/// The errors and limits that the finished run in `folder` can expect, for a sweep; none if it has too few universes.
pub(super) fn expected_errors(folder: &Path, workers: usize) -> Result<Vec<Series>> {
    /// The errors of so many universes are averaged. They scatter by about a tenth, so their mean is known to 2 %.
    const UNIVERSES: usize = 30;
    let manifest = finished_run(folder)?;
    if manifest.universe_numbers().len() < LEAST_UNIVERSES {
        return Ok(Vec::new());
    }
    on_threads(workers, || {
        let run = Universes::read(folder, &manifest, None, &mut || Ok(()))?;
        let inference = Inference::of(&run, &run, UNIVERSES, &mut |_| Ok(()))?;
        Ok(inference.forecasts().iter().flat_map(Forecast::series).collect())
    })
}
