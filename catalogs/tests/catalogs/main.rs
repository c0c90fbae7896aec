//! Files as people save them, good and bad.

#![allow(clippy::disallowed_methods, reason = "the system's functions are an independent check")]

mod binary;
mod damage;
mod dialects;
mod meaning;
mod names;
mod spectra;
mod stars;
mod text;

use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use arrow_select::concat::concat_batches;
use lifesurvey_catalogs::{Checks, PopulationFile};
use lifesurvey_schemas::columns::POPULATION;
use lifesurvey_schemas::{Error, Result, Settings};

/// Three planets whose values every float width holds exactly.
const CSV: &str = "\
universe,star,star_name,spectral_type,star_temperature_k,star_radius_sun,distance_pc,ra_deg,dec_deg,zodi_level,radius_earth,temperature_k,separation_arcsec,semi_major_axis_au,position_angle_rad
0,7,τ Ceti,G,5344,0.75,3.625,26,-15.875,3,1.5,280.5,0.125,0.5,1.25
0,7,τ Ceti,G,5344,0.75,3.625,26,-15.875,3,2.25,150,0.5,2,4
1,9,Ross 128,M,3192,0.1875,3.375,177,0.75,0.5,1,301,0.015625,0.0625,0.5
";

fn settings(assignments: &[&str]) -> Settings {
    let mut settings = Settings::default();
    assignments.iter().for_each(|assignment| settings.assign(assignment).unwrap());
    settings
}

/// Writes a file whose name says nothing of its format.
fn file(bytes: impl AsRef<[u8]>) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input.dat");
    std::fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn read_path(path: &Path, assignments: &[&str]) -> Result<RecordBatch> {
    let file = PopulationFile::open(path, &settings(assignments))?;
    let mut checks = Checks::new(path);
    let mut batches = Vec::new();
    for chunk in (0..file.pieces()).flat_map(|piece| file.read(piece)) {
        let chunk = chunk?;
        checks.stars(&chunk)?;
        checks.systems(&chunk)?;
        batches.push(chunk.batch);
    }
    Ok(concat_batches(batches.first().ok_or_else(|| file.empty())?.schema_ref(), &batches)?)
}

fn read(bytes: impl AsRef<[u8]>, assignments: &[&str]) -> Result<RecordBatch> {
    read_path(&file(bytes).1, assignments)
}

fn ours(batch: &RecordBatch) -> RecordBatch {
    batch.project(&(0..POPULATION.len()).collect::<Vec<_>>()).unwrap()
}

#[track_caller]
fn assert_same(what: &str, found: Result<RecordBatch>) {
    assert_eq!(ours(&found.unwrap_or_else(|error| panic!("{what}: {error}"))), read(CSV, &[]).unwrap(), "{what}");
}

/// The result is the user's fault, and its message holds all these parts.
#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, parts: &[&str]) {
    let Err(Error::Input(message)) = &result else { panic!("expected a refusal with {parts:?}, got {result:?}") };
    assert!(parts.iter().all(|part| message.contains(part)), "expected {parts:?} in: {message}");
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// Rewrites each cell of [`CSV`], given its row (0 is the header) and column.
fn cells(delimiter: &str, change: impl Fn(usize, usize, &str) -> String) -> String {
    let line = |(row, line): (usize, &str)| {
        line.split(',').enumerate().map(|(column, cell)| change(row, column, cell)).collect::<Vec<_>>().join(delimiter)
            + "\n"
    };
    CSV.lines().enumerate().map(line).collect()
}

/// [`CSV`] with one more column.
fn with_column(header: &str, values: [&str; 3]) -> String {
    CSV.lines().zip([header].into_iter().chain(values)).map(|(line, cell)| format!("{line},{cell}\n")).collect()
}

fn column(batch: &RecordBatch, name: &str) -> Vec<String> {
    let array = batch.column_by_name(name).unwrap_or_else(|| panic!("no column {name} in {:?}", batch.schema()));
    (0..array.len()).map(|row| arrow_cast::display::array_value_to_string(array, row).unwrap()).collect()
}
