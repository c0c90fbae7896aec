//! One system of a finished run, exactly as the survey observed it.

use std::path::Path;

use arrow_array::BooleanArray;
use arrow_select::filter::filter_record_batch;
use lifesurvey_catalogs::{Chunk, Host, Rows};
use lifesurvey_flight::{StoredVisit, system_in_visit};
use lifesurvey_model::calendar::Sun;
use lifesurvey_observe::{Forward, System};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::Scene;
use lifesurvey_schemas::{Error, Result, Settings, Star};
use lifesurvey_storage::{Manifest, layout, read_table};

use super::dataflow::block::Block;
use super::planning::plan::{Plan, Scheduled};
use super::storing::model_files::stored_settings;
use super::storing::versions;

/// A system of the run in `folder`, with the run's settings. Observing it gives the run's own counts.
///
/// `planet_row` picks the planet in a run that observed each alone.
pub fn replay(folder: &Path, universe: i64, star: i64, planet_row: Option<i64>) -> Result<(System, Settings)> {
    replay_visit(folder, universe, star, planet_row, 0)
}

/// The same for any `visit` of a mission to that star. Visit 0 is the search, and a run's only one.
pub fn replay_visit(
    folder: &Path,
    universe: i64,
    star: i64,
    planet_row: Option<i64>,
    visit: usize,
) -> Result<(System, Settings)> {
    let manifest = Manifest::read(folder)?;
    let refuse = |problem: String| Error::in_file(folder, problem);
    let settings = stored_settings(folder, &manifest);
    if let Some(version) = versions::other_versions(folder).iter().find(|version| version.changes_estimates()) {
        tracing::warn!("the counts are the run's own, but the extraction is newer: the run used {version}");
    }
    let part = manifest.blocks().iter().position(|block| block.contains(&universe));
    let part = part
        .ok_or_else(|| refuse(format!("has no universe {universe}; expected one within {:?}", manifest.universes)))?;
    let stars = vec![scheduled(folder, star, &settings)?];
    let plan = Plan { stars, empty_system_zodi_level: manifest.empty_system_zodi_level, ..Plan::default() };

    let table = read_table(&layout::part(folder, layout::PLANETS, part), None)?;
    let rows = Rows::new(table.batch())?;
    let is_member = |row: &usize| (rows.universe(*row), rows.star_number(*row)) == (universe, star);
    let members: BooleanArray = (0..rows.count()).map(|row| Some(is_member(&row))).collect();
    let numbers = table.integers(ROW)?;
    let chunk = Chunk {
        batch: filter_record_batch(table.batch(), &members)?,
        rows: (0..rows.count()).filter(is_member).map(|row| numbers.value(row)).collect(),
        universes: Vec::new(),
    };
    let mut block = Block::predict(chunk, &plan, &settings, &mut Forward::new(&settings)?)?;
    let mut systems = block.systems(&[universe], &plan, &settings)?;
    let isolated: Vec<i64> = block.isolated_rows().collect();
    let index = match (settings.observation.scene, planet_row) {
        (Scene::System, None) => Some(0),
        (Scene::System, Some(_)) => {
            return Err(refuse("observed whole systems; --planet-row is for runs of isolated planets".into()));
        }
        (Scene::Isolated, None) => (isolated.len() == 1).then_some(0),
        (Scene::Isolated, Some(wanted)) => isolated.iter().position(|row| *row == wanted),
    };
    let index = index.ok_or_else(|| {
        refuse(format!(
            "observed planets alone; expected --planet-row with one of this system's observed rows {isolated:?}"
        ))
    })?;
    let system = systems.swap_remove(index);
    let mut system = match plan.stars[0].longitude_deg {
        Some(longitude_deg) => {
            let table = read_table(&layout::part(folder, layout::VISITS, part), None)?;
            let visits = StoredVisit::all(&table, universe, star)?;
            let Some(stored) = visits.iter().find(|stored| stored.number == visit) else {
                let numbers: Vec<usize> = visits.iter().map(|stored| stored.number).collect();
                let count = numbers.len();
                return Err(refuse(format!(
                    "has {count} visits to star {star} in universe {universe}; expected a --visit among {numbers:?}, and not {visit}"
                )));
            };
            let (sun, epoch_d) = (Sun::of(&settings.mission), visits[0].planned.middle_d());
            let mut system = system_in_visit(&(system, longitude_deg), visit, &stored.planned, sun, epoch_d);
            system.expected = stored.expected.clone();
            system
        }
        None if visit == 0 => system,
        None => return Err(refuse(format!("is no mission, so each star has only visit 0, and not {visit}"))),
    };
    system.origin = format!("visit {visit} to star {star} in universe {universe} of {}", folder.display());
    Ok((system, settings))
}

/// A star that the run has visited.
fn scheduled(folder: &Path, number: i64, settings: &Settings) -> Result<Scheduled> {
    /// A refusal names this many stars that would do.
    const EXAMPLES: usize = 8;
    let targets = read_table(&folder.join(layout::TARGETS), None)?;
    let numbers = targets.integers(STAR)?.values();
    let unknown =
        || Error::in_file(folder, format!("has no star {number}; expected one of those in {}", layout::TARGETS));
    let index = numbers.iter().position(|star| *star == number).ok_or_else(unknown)?;
    let value = |column| targets.numbers(column).map(|values| values.value(index));
    if value(TIME)? <= 0.0 && !settings.is_mission() {
        let visited = numbers.iter().zip(targets.numbers(TIME)?.values()).filter(|(_, time_s)| **time_s > 0.0);
        let examples = visited.take(EXAMPLES).map(|(star, _)| star.to_string()).collect::<Vec<_>>().join(", ");
        let problem = format!(
            "did not observe star {number}; expected one with time_s above 0 in {}, such as {examples}",
            layout::TARGETS
        );
        return Err(Error::in_file(folder, problem));
    }
    let star = Star {
        temperature_k: value(STAR_TEMPERATURE)?,
        radius_sun: value(STAR_RADIUS)?,
        distance_pc: value(DISTANCE)?,
        ecliptic_latitude_deg: value(ECLIPTIC_LATITUDE)?,
    };
    let host = Host { number, star, name: None, spectral_type: None, ra_deg: None, dec_deg: None };
    // Any other baseline follows the settings, also if they are changed for the replay.
    let is_planned = settings.survey.optimise_baselines || settings.survey.schedule.is_some();
    let mass_sun = settings.needs_orbits().then(|| value(STAR_MASS)).transpose()?;
    let longitude_deg = settings.is_mission().then(|| value(ECLIPTIC_LONGITUDE)).transpose()?;
    Ok(Scheduled {
        mass_sun,
        longitude_deg,
        is_reserve: settings.is_mission(),
        ..Scheduled::new(host, value(TIME)?, is_planned.then_some(value(BASELINE)?), settings)
    })
}
