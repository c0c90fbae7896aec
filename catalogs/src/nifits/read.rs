//! Reads NIFITS, and refuses by name what the format allows and extraction cannot use.

use std::f64::consts::{PI, SQRT_2};

use std::path::Path;

use lifesurvey_formats::fits::{Hdu, is_fits};
use lifesurvey_formats::units::factor;
use lifesurvey_schemas::{AtPath, Result, limits, quoted};
use num_complex::Complex64;

use super::content::{Frame, Nifits};

/// Values that differ by less than this share are the same, as after a trip through single precision.
const SAME: f64 = 1e-5;
/// Samples that are correlated by less than this are taken as independent.
const INDEPENDENT: f64 = 0.01;

type Outcome<T> = Result<T, String>;

fn need(holds: bool, problem: &str) -> Outcome<()> {
    if holds { Ok(()) } else { Err(problem.into()) }
}

/// Whether `values` are their first `period` again and again.
fn repeats(values: &[f64], period: usize) -> bool {
    let scale = values.iter().fold(0.0, |most, value| value.abs().max(most));
    values.iter().zip(values.iter().take(period).cycle()).all(|(value, first)| (value - first).abs() <= SAME * scale)
}

struct File(Vec<Hdu>);

impl File {
    fn optional(&self, name: &str) -> Option<&Hdu> {
        self.0.iter().find(|unit| unit.name().eq_ignore_ascii_case(name))
    }

    fn required(&self, name: &str) -> Outcome<&Hdu> {
        self.optional(name).ok_or_else(|| format!("lacks {name}; expected a NIFITS file with that extension"))
    }

    /// The unit of this name, if it is there, once its values are known to be in `expected`.
    fn measured(&self, name: &str, expected: &str) -> Outcome<Option<&Hdu>> {
        let Some(unit) = self.optional(name) else { return Ok(None) };
        let given = unit.header.text("NIFITS IUNIT");
        // Some writers leave off the bracket in `(ph / s)2`.
        let is_expected =
            factor(given, expected) == Some(1.0) || name == "NI_KCOV" && factor(given, "ph/s2") == Some(1.0);
        need(is_expected, &format!("{name} has NIFITS IUNIT {}; expected {expected}", quoted(given)))?;
        Ok(Some(unit))
    }

    fn bands(&self) -> Outcome<Vec<[f64; 2]>> {
        let table = self.required("OI_WAVELENGTH")?;
        let bands = table.column("EFF_WAVE", 1, false)?.into_iter().zip(table.column("EFF_BAND", 1, false)?);
        let bands: Vec<_> = bands.map(|(centre, width)| [centre - 0.5 * width, centre + 0.5 * width]).collect();
        need(
            (1..=limits::BINS).contains(&bands.len()),
            &format!("OI_WAVELENGTH has {} rows; expected 1 to {}", bands.len(), limits::BINS),
        )?;
        match bands.iter().position(|[low, high]| !(5e-7 < *low && low < high && *high < 2e-4)) {
            Some(row) => Err(format!(
                "OI_WAVELENGTH, row {} spans {:?}; expected an infrared band in metres",
                row + 1,
                bands[row]
            )),
            None => Ok(bands),
        }
    }

    fn combiner(&self, bands: usize) -> Outcome<Vec<Vec<Complex64>>> {
        let (shape, values) = self.required("NI_CATM")?.image()?;
        let (&[2, _, outputs, inputs], true) = (&shape[..], shape.get(1) == Some(&bands)) else {
            return Err(format!(
                "NI_CATM has the shape {shape:?}; expected 2, the {bands} wavelengths, outputs and inputs"
            ));
        };
        let entries: Vec<f64> =
            values.iter().zip(&values[values.len() / 2..]).flat_map(|(real, imaginary)| [*real, *imaginary]).collect();
        need(
            repeats(&entries, 2 * outputs * inputs),
            "NI_CATM differs between wavelengths; expected one combiner for all",
        )?;
        Ok(entries
            .chunks(2 * inputs)
            .take(outputs)
            .map(|row| row.chunks(2).map(|entry| Complex64::new(entry[0], -entry[1])).collect())
            .collect())
    }

    fn kernels(&self, outputs: usize) -> Outcome<Vec<[usize; 2]>> {
        let (shape, values) = self.required("NI_KMAT")?.image()?;
        need(
            shape.len() == 2 && shape[1] == outputs,
            &format!("NI_KMAT has the shape {shape:?}; expected kernels and the {outputs} outputs"),
        )?;
        let pair = |(index, row): (usize, &[f64])| match [1.0, -1.0]
            .map(|sign| row.iter().position(|value| *value == sign))
        {
            [Some(plus), Some(minus)] if row.iter().filter(|value| **value != 0.0).count() == 2 => Ok([plus, minus]),
            _ => Err(format!("NI_KMAT, row {} is {row:?}; expected one 1, one -1 and zeros", index + 1)),
        };
        values.chunks(outputs).enumerate().map(pair).collect()
    }

    fn taper(&self, bands: usize, diameter_m: f64) -> Outcome<Option<f64>> {
        let Some(field) = self.optional("NI_FOV") else { return Ok(None) };
        let mode = field.header.text("NIFITS FOV_MODE");
        need(
            mode == "diameter_gaussian_radial",
            &format!("NI_FOV has FOV_MODE {}; expected diameter_gaussian_radial", quoted(mode)),
        )?;
        need(
            field.column("offsets", 2 * bands, false)?.iter().all(|offset| *offset == 0.0),
            "NI_FOV has offsets; expected a field that is centred on the star",
        )?;
        let unit = field.header.text("NIFITS FOV_TELDIAM_UNIT");
        let metres = factor(unit, "m")
            .ok_or_else(|| format!("NI_FOV has FOV_TELDIAM_UNIT {}; expected a length", quoted(unit)))?;
        let diameter: f64 = field.header.number("NIFITS FOV_TELDIAM")?.ok_or("NI_FOV lacks FOV_TELDIAM")?;
        Ok((diameter != 0.0).then_some(SQRT_2 * diameter * metres / (PI * diameter_m)))
    }

    /// Fills in the frames' kernels and variances. Where the file lacks either, they follow from the outputs.
    fn samples(&self, content: &mut Nifits) -> Outcome<()> {
        let [frames, bands, outputs, kernels] =
            [content.frames.len(), content.bands_m.len(), content.combiner.len(), content.kernels.len()];
        let samples = bands * kernels;
        let read = |name: &str, count: usize| -> Outcome<Option<Vec<f64>>> {
            let Some(unit) = self.measured(name, "ph/s")? else { return Ok(None) };
            let axes = unit.header.text("TDIM1").replace(' ', "");
            need(
                count == 1 || bands == 1 || axes.is_empty() || axes == format!("({count},{bands})"),
                &format!("{name} has TDIM1 {axes}; expected ({count},{bands})"),
            )?;
            let values = unit.column("value", bands * count, false)?;
            need(
                values.len() == frames * bands * count,
                &format!("{name} has {} rows; expected the {frames} of NI_MOD", values.len() / (bands * count)),
            )?;
            Ok(Some(values))
        };
        let combined = |sign: f64, wanted: &str| -> Outcome<Vec<f64>> {
            let rates =
                read("NI_IOUT", outputs)?.ok_or_else(|| format!("lacks {wanted} and NI_IOUT; expected one of them"))?;
            Ok(rates
                .chunks(outputs)
                .flat_map(|rates| content.kernels.iter().map(move |[plus, minus]| rates[*plus] + sign * rates[*minus]))
                .collect())
        };
        let values = read("NI_KIOUT", kernels)?.map_or_else(|| combined(-1.0, "NI_KIOUT"), Ok)?;
        let variances: Vec<f64> = match self.measured("NI_KCOV", "ph2/s2")? {
            Some(unit) => {
                let (shape, square) = unit.image()?;
                need(
                    shape == [frames, samples, samples],
                    &format!("NI_KCOV has the shape {shape:?}; expected [{frames}, {samples}, {samples}]"),
                )?;
                let own = |frame: usize, sample: usize| square[(frame * samples + sample) * samples + sample];
                let is_correlated = |(index, value): (usize, &f64)| {
                    let [frame, row, column] = [index / samples / samples, index / samples % samples, index % samples];
                    row != column && value.abs() > INDEPENDENT * (own(frame, row) * own(frame, column)).sqrt()
                };
                need(
                    !square.iter().enumerate().any(is_correlated),
                    "NI_KCOV has correlated samples; expected a diagonal covariance",
                )?;
                (0..frames * samples).map(|index| own(index / samples, index % samples)).collect()
            }
            None => combined(1.0, "NI_KCOV")?
                .iter()
                .enumerate()
                .map(|(index, sum)| sum / content.frames[index / samples].time_s)
                .collect(),
        };
        if let Some(index) =
            (0..values.len()).find(|&index| !(values[index].abs() < 1e30 && (0.0..1e60).contains(&variances[index])))
        {
            let place = format!(
                "frame {}, wavelength {}, kernel {}",
                index / samples + 1,
                index % samples / kernels + 1,
                index % kernels + 1
            );
            return Err(format!(
                "NI_KIOUT, {place} is {} with the variance {}; expected numbers, and no negative variance",
                values[index], variances[index]
            ));
        }
        for ((frame, values), variances) in
            content.frames.iter_mut().zip(values.chunks(samples)).zip(variances.chunks(samples))
        {
            frame.kernels = values.to_vec();
            frame.variances = variances.to_vec();
        }
        Ok(())
    }

    fn content(&self) -> Outcome<Nifits> {
        if let Some(name) = ["NI_DSAMP", "NI_OSWAVELENGTH"].into_iter().find(|name| self.optional(name).is_some()) {
            return Err(format!("has {name}; expected bands that are not oversampled"));
        }
        let bands_m = self.bands()?;
        let combiner = self.combiner(bands_m.len())?;
        let inputs = combiner[0].len();
        let table = self.required("NI_MOD")?;
        let [starts, times, targets] = ["TIME", "INT_TIME", "TARGET_ID"].map(|name| table.column(name, 1, false));
        let [starts, times, areas] = [starts?, times?, table.column("ARRCOL", inputs, false)?];
        let modulation = table.column("MOD_PHAS", bands_m.len() * inputs, true)?;
        need(
            !starts.is_empty() && starts.iter().all(|start| start.is_finite()),
            "NI_MOD has no TIME; expected a number for every frame",
        )?;
        need(
            times.iter().all(|time| (1e-9..1e10).contains(time)),
            "NI_MOD has an INT_TIME that is not positive; expected seconds",
        )?;
        need(targets?.windows(2).all(|pair| pair[0] == pair[1]), "NI_MOD has several TARGET_ID; expected one star")?;
        need(
            repeats(&areas, 1) && areas[0] > 0.0,
            "NI_MOD has unequal ARRCOL; expected equal collectors with an area",
        )?;
        need(
            repeats(&modulation, 2),
            "NI_MOD has a MOD_PHAS that differs between frames, wavelengths or inputs; expected one value",
        )?;
        let positions = table.column("APPXY", 2 * inputs, false)?;
        let frame = |((start_s, time_s), positions): ((f64, f64), &[f64])| Frame {
            start_s,
            time_s,
            positions_m: positions.as_chunks().0.to_vec(),
            ..Frame::default()
        };
        let diameter_m = 2.0 * (areas[0] / PI).sqrt();
        let mut content = Nifits {
            kernels: self.kernels(combiner.len())?,
            field_taper: self.taper(bands_m.len(), diameter_m)?,
            efficiency: modulation[0].powi(2) + modulation[1].powi(2),
            frames: starts.into_iter().zip(times).zip(positions.chunks(2 * inputs)).map(frame).collect(),
            distance_pc: self.0[0].header.number("DISTANCE")?,
            star_mass_sun: self.0[0].header.number("STARMASS")?,
            bands_m,
            combiner,
            diameter_m,
        };
        self.samples(&mut content)?;
        let mut order: Vec<usize> = (0..content.bands_m.len()).collect();
        order.sort_by(|&a, &b| content.bands_m[a][0].total_cmp(&content.bands_m[b][0]));
        content.bands_m = order.iter().map(|&band| content.bands_m[band]).collect();
        for values in content.frames.iter_mut().flat_map(|frame| [&mut frame.kernels, &mut frame.variances]) {
            *values = order
                .iter()
                .flat_map(|band| &values[band * content.kernels.len()..][..content.kernels.len()])
                .copied()
                .collect();
        }
        content.frames.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        Ok(content)
    }
}

impl Nifits {
    /// Whether a file is FITS, plain or gzipped.
    pub fn is_fits(path: &Path) -> Result<bool> {
        is_fits(path)
    }

    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self> {
        Hdu::all(path).and_then(|units| File(units).content()).in_input(path)
    }
}
