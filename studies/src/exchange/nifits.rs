//! Counts as the content of a NIFITS file, and that content as frames to extract.

use std::f64::consts::TAU;

use lifesurvey_catalogs::{Frame, Nifits};
use lifesurvey_extract::Frames;
use lifesurvey_model::{Array, Orbit, with_throughput_curve};
use lifesurvey_schemas::{Bins, Recording, Settings};
use lifesurvey_simulate::Simulator;

/// The content of a file that holds these counts.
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
        bins: with_throughput_curve(Bins::of_bands(instrument, first.len(), &file.bands_m), instrument)
            .map_err(|error| error.to_string())?,
        rotations_rad: file.frames.iter().enumerate().map(rotation).collect::<Result<_, _>>()?,
        times_s: file.frames.iter().map(|frame| frame.start_s - start_s + 0.5 * (frame.time_s - time_s)).collect(),
        rates: file.frames.iter().flat_map(|frame| &frame.kernels).copied().collect(),
        errors: file.frames.iter().flat_map(|frame| &frame.variances).map(|variance| variance.sqrt()).collect(),
        array: array.recognised(),
        baseline_m,
        time_s,
        distance_pc,
        star_mass_sun,
    })
}
