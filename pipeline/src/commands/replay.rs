//! One system of a finished run, exactly as the survey observed it.

use std::path::Path;

use lifesurvey_catalogs::Rows;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::Scene;
use lifesurvey_schemas::{Error, Result, Settings, Star};
use lifesurvey_storage::{Manifest, layout, read_table};

use super::system::System;
use crate::survey::system::{Visit, planet_order};

pub(crate) fn replay(folder: &Path, universe: i64, number: i64, planet_row: Option<i64>) -> Result<(System, Settings)> {
    let (manifest, refuse) = (Manifest::read(folder)?, |problem: String| Error::in_file(folder, problem));
    let mut settings = manifest.identity.settings.clone();
    settings.compute = Default::default();
    let part = manifest.blocks().iter().position(|block| block.contains(&universe));
    let part = part
        .ok_or_else(|| refuse(format!("has no universe {universe}; expected one within {:?}", manifest.universes)))?;

    let targets = read_table(&folder.join(layout::TARGETS), None)?;
    let index = targets.integers(STAR)?.values().iter().position(|star| *star == number);
    let index =
        index.ok_or_else(|| refuse(format!("has no star {number}; expected one of those in {}", layout::TARGETS)))?;
    let value = |column| targets.numbers(column).map(|values| values.value(index));
    let star = Star {
        temperature_k: value(STAR_TEMPERATURE)?,
        radius_sun: value(STAR_RADIUS)?,
        distance_pc: value(DISTANCE)?,
        ecliptic_latitude_deg: value(ECLIPTIC_LATITUDE)?,
    };
    let time_s = value(TIME)?;
    if time_s <= 0.0 {
        let visited = targets
            .integers(STAR)?
            .values()
            .iter()
            .zip(targets.numbers(TIME)?.values())
            .filter(|(_, time_s)| **time_s > 0.0);
        let examples: Vec<_> = visited.take(8).map(|(star, _)| star.to_string()).collect();
        return Err(refuse(format!(
            "did not observe star {number}; expected one with time_s above 0 in {}, such as {}",
            layout::TARGETS,
            examples.join(", ")
        )));
    }

    let table = read_table(&layout::part(folder, layout::PLANETS, part), None)?;
    let (rows, input_rows, snrs) = (Rows::new(table.batch())?, table.integers(ROW)?, table.numbers(SNR_PREDICTED)?);
    let mut members: Vec<usize> =
        (0..rows.count()).filter(|&row| (rows.universe(row), rows.star_number(row)) == (universe, number)).collect();
    members.sort_by_key(|&row| planet_order(&rows.planet(row)));
    let mut visit = Visit { universe, star: number, isolated: None };
    let zodi_level = members.first().map_or_else(
        || visit.empty_zodi_level(settings.seed, manifest.empty_system_zodi_level),
        |&row| rows.zodi_level(row),
    );
    if settings.observation.scene == Scene::Isolated {
        let observed =
            || members.iter().copied().enumerate().filter(|(_, row)| snrs.value(*row) >= settings.survey.snr_threshold);
        let [(place, row)] = observed()
            .filter(|(_, row)| planet_row.is_none_or(|wanted| wanted == input_rows.value(*row)))
            .collect::<Vec<_>>()[..]
        else {
            let choices: Vec<_> = observed().map(|(_, row)| input_rows.value(row)).collect();
            return Err(refuse(format!(
                "observed planets alone; expected --planet-row with one of this system's observed rows {choices:?}"
            )));
        };
        (visit.isolated, members) = (Some(place), vec![row]);
    } else if planet_row.is_some() {
        return Err(refuse("observed whole systems; --planet-row is for runs of isolated planets".into()));
    }
    Ok((
        System {
            star,
            zodi_level,
            time_s,
            visit,
            ..System::around_the_sun(members.iter().map(|&row| rows.planet(row)))
        },
        settings,
    ))
}
