//! Counts as a table: the time series of `observe`.

use std::collections::HashMap;
use std::f64::consts::TAU;

use arrow_array::RecordBatch;
use lifesurvey_schemas::columns::WAVELENGTH;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Column, Recording, Result, Settings, Star, Table};
use lifesurvey_simulate::Simulator;

use super::circumstances::Circumstances;

const STEP: Column = Column::new("step", "", "Rotation step");
const ROTATION: Column = Column::new("rotation_rad", "rad", "Position angle of the nulling baseline");
/// A rotation may be rounded by this share of a step.
const ROUNDING: f64 = 0.05;
const CIRCUMSTANCES_KEY: &str = "lifesurvey.visit";
const SETTINGS_KEY: &str = "lifesurvey.settings";

/// As in the paper, the columns count the outputs from 1.
fn output_name(row: usize) -> String {
    format!("output_{}", row + 1)
}

/// The counts as a table that says in its metadata how they were taken.
pub(crate) fn time_series(
    counts: &Recording,
    expected: &Recording,
    star: &Star,
    simulator: &Simulator,
    settings: &Settings,
) -> Result<RecordBatch> {
    let array = simulator.array();
    let steps = counts.steps();
    let cells = || (0..counts.bins).flat_map(|bin| (0..steps).map(move |step| (bin, step)));
    let rotation = |step: usize| TAU * step as f64 / counts.steps_per_turn as f64;
    let mut table = Table::default()
        .numbers(WAVELENGTH, cells().map(|(bin, _)| simulator.bins().centres()[bin] / MICRON))
        .counts(STEP, cells().map(|(_, step)| step))
        .numbers(ROTATION, cells().map(|(_, step)| rotation(step)));
    for (output, &row) in counts.outputs.iter().zip(array.dark_outputs()) {
        table = table.numbers(
            Column::new(&output_name(row), "ph", &format!("Counts in output {}", row + 1)),
            cells().map(|(bin, step)| output.get(bin, step)),
        );
    }
    for (index, kernel) in array.kernels().iter().enumerate() {
        let name = if index == 0 { "difference_expected".into() } else { format!("difference_expected_{}", index + 1) };
        let description = format!("Output {} less output {}, without noise", kernel.rows[0] + 1, kernel.rows[1] + 1);
        let [plus, minus] = kernel.outputs.map(|output| &expected.outputs[output]);
        table = table.numbers(
            Column::new(&name, "ph", &description),
            cells().map(|(bin, step)| plus.get(bin, step) - minus.get(bin, step)),
        );
    }
    let mut stored = settings.clone();
    stored.compute = Default::default();
    // Extraction has no use for the true spectra, and their file need not travel with the counts. Only if the sky's
    // library may be the prior's too does it matter, since the prior then has half of it.
    if stored.observation.library.is_none() || stored.extraction.library.is_none() {
        stored.observation.planet_spectra = Settings::default().observation.planet_spectra;
        stored.observation.library = None;
    }
    let paths = [
        &mut stored.instrument.array_file,
        &mut stored.instrument.throughput_curve,
        &mut stored.observation.library,
        &mut stored.extraction.library,
    ];
    for path in paths.into_iter().flatten() {
        *path = std::path::absolute(&path).map_or(path.clone(), |path| path.display().to_string());
    }
    let mut table = table.finish()?;
    let circumstances = serde_json::to_string(&Circumstances::of(counts, star)).unwrap_or_default();
    table.schema_metadata_mut().extend([
        (CIRCUMSTANCES_KEY.to_owned(), circumstances),
        (SETTINGS_KEY.to_owned(), serde_json::to_string(&stored).unwrap_or_default()),
    ]);
    Ok(table)
}

/// What a time series says of how it was taken; the defaults, if its metadata are gone.
pub fn circumstances_of(table: &RecordBatch) -> Result<(Circumstances, Settings), String> {
    fn read<T: Default + serde::de::DeserializeOwned>(table: &RecordBatch, key: &str) -> Result<T, String> {
        let text = table.schema_ref().metadata().get(key);
        text.map_or_else(
            || Ok(T::default()),
            |text| serde_json::from_str(text).map_err(|error| format!("its metadata {key} cannot be read: {error}")),
        )
    }
    let mut settings: Settings = read(table, SETTINGS_KEY)?;
    if let Some(steps) = steps_per_turn(table) {
        settings.instrument.rotation_steps = steps as _;
    }
    Ok((read(table, CIRCUMSTANCES_KEY)?, settings))
}

/// Nulls are NaN.
fn column(table: &RecordBatch, name: &str) -> Result<Vec<f64>, String> {
    let array = table.column_by_name(name).ok_or_else(|| {
        format!("lacks the column {name}; expected a time series of `observe`, taken with these settings")
    })?;
    let numbers =
        arrow_cast::cast(array, &arrow_schema::DataType::Float64).map_err(|error| format!("column {name}: {error}"))?;
    let numbers: &arrow_array::Float64Array = arrow_array::cast::AsArray::as_primitive(&numbers);
    Ok(numbers.iter().map(|value| value.unwrap_or(f64::NAN)).collect())
}

/// By the rotation at step one, if the table has that column.
fn steps_per_turn(table: &RecordBatch) -> Option<usize> {
    let row = column(table, STEP.name).ok()?.iter().position(|step| *step == 1.0)?;
    let steps = TAU / column(table, ROTATION.name).ok()?[row];
    (steps >= 4.0 && (steps - steps.round()).abs() < 1e-3 * steps).then_some(steps.round() as usize)
}

/// Refuses a table whose rotations, if it has any, are not those of equal steps from zero.
fn check_rotations(table: &RecordBatch, steps_per_turn: usize) -> Result<(), String> {
    let Ok(rotations) = column(table, ROTATION.name) else { return Ok(()) };
    let step_rad = TAU / steps_per_turn as f64;
    for (row, (rotation, step)) in rotations.into_iter().zip(column(table, STEP.name)?).enumerate() {
        let expected = step * step_rad;
        if !(0.0..ROUNDING * step_rad).contains(&libm::remainder(rotation - expected, TAU).abs()) {
            return Err(format!(
                "row {}, column rotation_rad is {rotation}; expected {expected}, for {steps_per_turn} instrument.rotation_steps from zero. NIFITS takes any rotations",
                row + 1
            ));
        }
    }
    Ok(())
}

/// The counts of a time series whose rows may be in any order, with their shape.
pub fn counts_of(
    table: &RecordBatch,
    simulator: &Simulator,
    steps_per_turn: usize,
) -> Result<(Vec<f64>, [usize; 3]), String> {
    let column = |name: &str| column(table, name);
    let centres = simulator.bins().centres();
    let shape = [simulator.array().dark_outputs().len(), centres.len(), table.num_rows() / centres.len()];
    let mut rows = HashMap::new();
    for (row, (wavelength_um, step)) in column(WAVELENGTH.name)?.into_iter().zip(column(STEP.name)?).enumerate() {
        let refuse = |name: &str, value: f64, expected: &str| {
            format!("row {}, column {name} is {value}; expected {expected}", row + 1)
        };
        let bin = centres.iter().position(|centre| (wavelength_um * MICRON / centre - 1.0).abs() < 1e-5);
        let bin =
            bin.ok_or_else(|| refuse(WAVELENGTH.name, wavelength_um, "the centre of one of the settings' bins"))?;
        if step.fract() != 0.0
            || !(0.0..shape[2] as f64).contains(&step)
            || rows.insert((bin, step as usize), row).is_some()
        {
            return Err(refuse(
                STEP.name,
                step,
                &format!("each whole number below {} once in each of the {} bins", shape[2], shape[1]),
            ));
        }
    }
    check_rotations(table, steps_per_turn)?;
    let mut counts = Vec::new();
    for name in simulator.array().dark_outputs().iter().map(|&row| output_name(row)) {
        let values = column(&name)?;
        if let Some(row) = values.iter().position(|count| !lifesurvey_schemas::limits::COUNT.holds(*count)) {
            return Err(format!("row {}, column {name} is {}; expected a count of zero or more", row + 1, values[row]));
        }
        counts.extend((0..shape[1] * shape[2]).map(|cell| values[rows[&(cell / shape[2], cell % shape[2])]]));
    }
    Ok((counts, shape))
}
