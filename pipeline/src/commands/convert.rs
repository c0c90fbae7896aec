//! `population` and `import`: a population as one Parquet file with our columns.

use std::collections::BTreeSet;
use std::path::Path;

use arrow_array::RecordBatch;
use lifesurvey_catalogs::{Checks, PopulationFile, UNIVERSE_COUNT_KEY};
use lifesurvey_schemas::{Error, Result, Settings};
use lifesurvey_storage::{TableWriter, refuse_overlap, write_table};

use super::Answer;
use crate::survey::population::{Planets, Population, log_readings};

fn refuse_folder(out: &Path) -> Result<()> {
    if out.is_dir() {
        return Err(Error::in_file(out, "is a folder; expected the name of a Parquet file for --out"));
    }
    Ok(())
}

/// Streams batches into a file, which appears only if all are good. Returns the number of rows.
fn write(
    out: &Path,
    universe_count: Option<usize>,
    batches: impl Iterator<Item = Result<RecordBatch>>,
) -> Result<usize> {
    let (mut writer, mut rows) = (None::<TableWriter>, 0);
    for batch in batches {
        let mut batch = batch?;
        batch
            .schema_metadata_mut()
            .extend(universe_count.map(|count| (UNIVERSE_COUNT_KEY.to_owned(), count.to_string())));
        rows += batch.num_rows();
        match &mut writer {
            Some(writer) => writer.write(&batch)?,
            None if rows > 0 => writer = Some(TableWriter::create(out, &batch)?),
            None => {}
        }
    }
    writer.map(TableWriter::finish).transpose().map(|_| rows)
}

fn answer(planets: usize, universes: usize, out: &Path) -> Result<Answer> {
    let json = serde_json::json!({ "planets": planets, "universes": universes, "path": out.display().to_string() });
    Answer::new(format!("Wrote {} (planets: {planets}, universes: {universes})", out.display()), &json)
}

pub(crate) fn population(stars: Option<&Path>, universes: u32, settings: &Settings, out: &Path) -> Result<Answer> {
    let planets = stars.map_or(Planets::AroundSyntheticStars, |path| Planets::AroundStars(path.to_owned()));
    let population = Population::open(&planets, Some(universes), settings)?;
    let skipped_path = out.with_extension("skipped_stars.parquet");
    population.refuse_overlap(out)?;
    population.refuse_overlap(&skipped_path)?;
    refuse_folder(out)?;
    population.log_readings();
    let batches = population.chunks(0, 1).map(|chunk| Ok(chunk?.batch));
    let planets = write(out, Some(universes as usize), batches)?;
    if planets == 0 {
        return Err(Error::Input(
            "not one planet was drawn; expected more stars, more universes or higher rates".into(),
        ));
    }
    let mut answer = answer(planets, universes as usize, out)?;
    if let Some(table) = population.skipped_table()? {
        write_table(&skipped_path, &table)?;
        answer.text += &format!("\nThe stars that were left out are in {}", skipped_path.display());
    }
    if stars.is_none() {
        answer.text += "\nThe stars are the built-in synthetic ones.";
    }
    Ok(answer)
}

pub(crate) fn import(path: &Path, settings: &Settings, out: &Path) -> Result<Answer> {
    let file = PopulationFile::open(path, settings)?;
    refuse_overlap(path, file.files(), out)?;
    refuse_folder(out)?;
    log_readings(&path.display().to_string(), &file.readings());
    let mut checks = Checks::streaming(path);
    let mut universes = BTreeSet::new();
    let batches = (0..file.pieces()).flat_map(|piece| file.read(piece)).map(|chunk| {
        let chunk = chunk?;
        checks.stars(&chunk)?;
        checks.systems(&chunk)?;
        universes.extend(chunk.universes);
        Ok(chunk.batch)
    });
    let planets = write(out, file.universe_count(), batches)?;
    if planets == 0 {
        return Err(file.empty());
    }
    let count = file.universe_count().unwrap_or(universes.len());
    file.warn_of_empty_universes(count, universes.len(), planets as u64);
    answer(planets, count, out)
}
