//! `population` and `import`: a population as one Parquet file with our columns.

use std::collections::BTreeSet;
use std::path::Path;

use arrow_array::RecordBatch;
use lifesurvey_catalogs::{Checks, PopulationFile, UNIVERSE_COUNT_KEY};
use lifesurvey_schemas::{Error, Result, Settings};
use lifesurvey_storage::{TableWriter, write_table};

use super::Answer;
use crate::survey::{generator, skipped_table};

fn refuse_to_replace(input: &Path, out: &Path) -> Result<()> {
    if out.is_dir() {
        return Err(Error::in_file(out, "is a folder; expected the name of a Parquet file for --out"));
    }
    match (input.canonicalize(), out.canonicalize()) {
        (Ok(input), Ok(out)) if out.starts_with(&input) => {
            Err(Error::in_file(&out, "is the input; expected another file for --out"))
        }
        _ => Ok(()),
    }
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
    refuse_to_replace(stars.unwrap_or(Path::new("")), out)?;
    let generator = generator(stars, settings)?;
    let batches = (0..i64::from(universes)).map(|universe| generator.universes(universe..universe + 1));
    let planets = write(out, Some(universes as usize), batches)?;
    if planets == 0 {
        return Err(Error::Input(
            "not one planet was drawn; expected more stars, more universes or higher rates".into(),
        ));
    }
    let mut answer = answer(planets, universes as usize, out)?;
    if !generator.catalog().skipped.is_empty() {
        let path = out.with_extension("skipped_stars.parquet");
        write_table(&path, &skipped_table(&generator.catalog().skipped)?)?;
        answer.text += &format!("\nThe stars that were left out are in {}", path.display());
    }
    if stars.is_none() {
        answer.text += "\nThe stars are the built-in synthetic ones.";
    }
    Ok(answer)
}

pub(crate) fn import(path: &Path, settings: &Settings, out: &Path) -> Result<Answer> {
    refuse_to_replace(path, out)?;
    let (file, mut checks, mut universes) =
        (PopulationFile::open(path, settings)?, Checks::streaming(path), BTreeSet::new());
    let batches = (0..file.pieces()).flat_map(|piece| file.read(piece)).map(|chunk| {
        let chunk = chunk?;
        checks.stars(&chunk)?;
        checks.systems(&chunk)?;
        universes.extend(chunk.universes);
        Ok(chunk.batch)
    });
    match write(out, file.universe_count(), batches)? {
        0 => Err(file.empty()),
        planets => answer(planets, file.universe_count().unwrap_or(universes.len()), out),
    }
}
