//! Counts as files: `observe`'s time series, and NIFITS.

use std::collections::HashMap;
use std::f64::consts::TAU;

use arrow_array::RecordBatch;
use lifesurvey_catalogs::{Frame, Nifits};
use lifesurvey_extract::Frames;
use lifesurvey_model::{Array, Orbit};
use lifesurvey_schemas::columns::WAVELENGTH;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Bins, Column, Error, Recording, Result, Settings, Star, Table};
use lifesurvey_simulate::Simulator;
use serde::{Deserialize, Serialize};

const STEP: Column = Column::new("step", "", "Rotation step");
const CIRCUMSTANCES_KEY: &str = "lifesurvey.visit";
const SETTINGS_KEY: &str = "lifesurvey.settings";

/// What extraction may know of a visit besides its counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Circumstances {
    /// The time of all turns.
    pub time_s: Option<f64>,
    /// The baseline.
    pub baseline_m: Option<f64>,
    /// The distance of the star.
    pub distance_pc: Option<f64>,
    /// Its mass, for a search along orbits.
    pub star_mass_sun: Option<f64>,
    /// Its temperature, for the instrumental noise.
    pub star_temperature_k: Option<f64>,
    /// Its radius, for the same.
    pub star_radius_sun: Option<f64>,
}

impl Circumstances {
    pub(crate) fn of(recording: &Recording, star: &Star) -> Self {
        Self {
            time_s: Some(recording.time_s),
            baseline_m: Some(recording.baseline_m),
            distance_pc: Some(recording.distance_pc),
            star_mass_sun: recording.star_mass_sun,
            star_temperature_k: Some(star.temperature_k),
            star_radius_sun: Some(star.radius_sun),
        }
    }

    /// With the other's values where it has none.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        Self {
            time_s: self.time_s.or(other.time_s),
            baseline_m: self.baseline_m.or(other.baseline_m),
            distance_pc: self.distance_pc.or(other.distance_pc),
            star_mass_sun: self.star_mass_sun.or(other.star_mass_sun),
            star_temperature_k: self.star_temperature_k.or(other.star_temperature_k),
            star_radius_sun: self.star_radius_sun.or(other.star_radius_sun),
        }
    }

    /// The recording of counts in the order dark output, bin, step.
    pub fn recording(
        &self,
        counts: &[f64],
        shape: [usize; 3],
        simulator: &Simulator,
        settings: &Settings,
    ) -> Result<Recording> {
        let need = |name: &str, value: Option<f64>| {
            value.ok_or_else(|| Error::Input(format!("{name} is not known; expected it to be given")))
        };
        let mut recording = Recording::from_counts(counts, shape, settings.instrument.rotation_steps)?;
        recording.time_s = need("time_s", self.time_s)?;
        recording.baseline_m = need("baseline_m", self.baseline_m)?;
        recording.distance_pc = need("distance_pc", self.distance_pc)?;
        recording.star_mass_sun = self.star_mass_sun;
        recording.check(
            simulator.array().dark_outputs().len(),
            simulator.bins().count(),
            settings.instrument.rotation_steps,
        )?;
        if settings.observation.instrumental_noise {
            let within = |name: &str, value, range: lifesurvey_schemas::Range| {
                let value = need(&format!("{name}, which observation.instrumental_noise needs,"), value)?;
                range
                    .holds(value)
                    .then_some(value)
                    .ok_or_else(|| Error::Input(format!("{name} is {value}; expected a number {range}")))
            };
            let star = Star {
                temperature_k: within(
                    "star_temperature_k",
                    self.star_temperature_k,
                    lifesurvey_schemas::limits::STAR_TEMPERATURE,
                )?,
                radius_sun: within("star_radius_sun", self.star_radius_sun, lifesurvey_schemas::limits::STAR_RADIUS)?,
                distance_pc: recording.distance_pc,
                ..Star::SUN_AT_10_PC
            };
            recording.systematics = simulator.systematics(
                &simulator.target_with_baseline(&star, recording.baseline_m),
                recording.time_s,
                recording.turns(),
            );
        }
        Ok(recording)
    }
}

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
        .numbers(
            Column::new("rotation_rad", "rad", "Position angle of the nulling baseline"),
            cells().map(|(_, step)| rotation(step)),
        );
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
    // Extraction has no use for the true spectra, and their file need not travel with the counts.
    stored.observation.planet_spectra = Settings::default().observation.planet_spectra;
    stored.instrument.array_file = stored
        .instrument
        .array_file
        .map(|path| std::path::absolute(&path).map_or(path, |path| path.display().to_string()));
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
    Ok((read(table, CIRCUMSTANCES_KEY)?, read(table, SETTINGS_KEY)?))
}

/// The counts of a time series whose rows may be in any order, with their shape.
pub fn counts_of(table: &RecordBatch, simulator: &Simulator) -> Result<(Vec<f64>, [usize; 3]), String> {
    let column = |name: &str| {
        let array = table.column_by_name(name).ok_or_else(|| {
            format!("lacks the column {name}; expected a time series of `observe`, taken with these settings")
        })?;
        let numbers = arrow_cast::cast(array, &arrow_schema::DataType::Float64)
            .map_err(|error| format!("column {name}: {error}"))?;
        let numbers: &arrow_array::Float64Array = arrow_array::cast::AsArray::as_primitive(&numbers);
        Ok::<Vec<f64>, String>(numbers.iter().map(|value| value.unwrap_or(f64::NAN)).collect())
    };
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

pub(crate) fn nifits(counts: &Recording, simulator: &Simulator, settings: &Settings) -> Nifits {
    let array = simulator.array();
    let time_s = counts.time_s / counts.steps() as f64;
    let frame = |step: usize| {
        let rate = |bin: usize, output: usize| counts.outputs[output].get(bin, step) / time_s;
        let combined = |sign: f64| {
            (0..counts.bins).flat_map(move |bin| {
                array
                    .kernels()
                    .iter()
                    .map(move |kernel| rate(bin, kernel.outputs[0]) + sign * rate(bin, kernel.outputs[1]))
            })
        };
        let of_row = |bin: usize, row: usize| {
            array.dark_outputs().binary_search(&row).map_or(f64::NAN, |output| rate(bin, output))
        };
        let turned = |position: &[f64; 2]| {
            Orbit::new(*position, [0.0; 2], 0.0, [0.0; 2])
                .turned(TAU * step as f64 / counts.steps_per_turn as f64)
                .position
        };
        Frame {
            start_s: step as f64 * time_s,
            time_s,
            positions_m: array
                .positions()
                .iter()
                .map(|position| turned(position).map(|length| length * counts.baseline_m))
                .collect(),
            outputs: (0..counts.bins)
                .flat_map(|bin| (0..array.combiner().len()).map(move |row| of_row(bin, row)))
                .collect(),
            kernels: combined(-1.0).collect(),
            variances: combined(1.0).map(|sum| sum / time_s).collect(),
        }
    };
    Nifits {
        bands_m: simulator.bins().edges().windows(2).map(|pair| [pair[0], pair[1]]).collect(),
        combiner: array.combiner().to_vec(),
        kernels: array.kernels().iter().map(|kernel| kernel.rows).collect(),
        diameter_m: settings.instrument.diameter_m,
        efficiency: settings.instrument.throughput * settings.instrument.quantum_efficiency,
        field_taper: settings.instrument.field_taper,
        frames: (0..counts.steps()).map(frame).collect(),
        distance_pc: Some(counts.distance_pc),
        star_mass_sun: counts.star_mass_sun,
    }
}

/// The frames of a file, whose instrument replaces that of the settings. Its shortest baseline is the array's unit.
pub(crate) fn frames(
    file: &Nifits,
    distance_pc: Option<f64>,
    star_mass_sun: Option<f64>,
    settings: &mut Settings,
) -> Result<Frames, String> {
    /// A collector may be this share of the baseline from where a rigid turn would put it.
    const RIGID: f64 = 1e-4;
    let relative = |frame: &Frame| {
        frame.positions_m.iter().map(|p| [0, 1].map(|axis| p[axis] - frame.positions_m[0][axis])).collect::<Vec<_>>()
    };
    let first = relative(&file.frames[0]);
    let lengths = first
        .iter()
        .enumerate()
        .flat_map(|(j, p)| first[..j].iter().map(move |q| libm::hypot(p[0] - q[0], p[1] - q[1])));
    let baseline_m = lengths.fold(f64::INFINITY, f64::min);
    let array = Array::checked(
        first.iter().map(|p| p.map(|length| length / baseline_m)).collect(),
        file.combiner.clone(),
        &file.kernels,
        Some(1.0),
    );
    let array =
        array.map_err(|problem| format!("the array of APPXY, NI_CATM and NI_KMAT cannot be used: {problem}"))?;
    let rotation = |(index, frame): (usize, &Frame)| {
        let pairs = || first.iter().zip(relative(frame));
        let angle = libm::atan2(
            pairs().map(|(p, q)| p[0] * q[1] - p[1] * q[0]).sum(),
            pairs().map(|(p, q)| p[0] * q[0] + p[1] * q[1]).sum(),
        );
        let (sin, cos) = libm::sincos(angle);
        let is_rigid = pairs().all(|(p, q)| {
            libm::hypot(p[0] * cos - p[1] * sin - q[0], p[0] * sin + p[1] * cos - q[1]) < RIGID * baseline_m
        });
        is_rigid.then_some(angle).ok_or_else(|| {
            format!(
                "NI_MOD, row {}: APPXY is no rotation of the first row's; expected an array that keeps its shape",
                index + 1
            )
        })
    };
    let instrument = &mut settings.instrument;
    instrument.diameter_m = file.diameter_m;
    instrument.throughput = file.efficiency;
    instrument.quantum_efficiency = 1.0;
    instrument.field_taper = file.field_taper;
    let start_s = file.frames[0].start_s;
    let time_s = file.frames.iter().map(|frame| frame.start_s + frame.time_s - start_s).fold(0.0, f64::max);
    Ok(Frames {
        bins: Bins::of_bands(instrument, first.len(), &file.bands_m),
        rotations_rad: file.frames.iter().enumerate().map(rotation).collect::<Result<_, _>>()?,
        times_s: file.frames.iter().map(|frame| frame.start_s - start_s + 0.5 * (frame.time_s - time_s)).collect(),
        rates: file.frames.iter().flat_map(|frame| &frame.kernels).copied().collect(),
        errors: file.frames.iter().flat_map(|frame| &frame.variances).map(|variance| variance.sqrt()).collect(),
        array,
        baseline_m,
        time_s,
        distance_pc,
        star_mass_sun,
    })
}
