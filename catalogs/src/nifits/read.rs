//! Reads NIFITS, and refuses by name what the format allows and extraction cannot use.

use std::f64::consts::{PI, SQRT_2};

use std::path::Path;

use lifesurvey_formats::fits::{Hdu, is_fits};
use lifesurvey_formats::units::factor;
use lifesurvey_schemas::units::DAY;
use lifesurvey_schemas::{AtPath, Result, limits, quoted};
use num_complex::Complex64;

use super::content::{Frame, Nifits, SHAPE};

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

/// A keyword, with the prefix `NIFITS` or, as older files have it, without.
fn keyword(unit: &Hdu, name: &str) -> String {
    let prefixed = format!("NIFITS {name}");
    if unit.header.text(&prefixed).is_empty() { name.to_owned() } else { prefixed }
}

fn stated<'a>(unit: &'a Hdu, name: &str) -> &'a str {
    unit.header.text(&keyword(unit, name))
}

/// The first of a column's names that a table has. Standard 1.0 renames some.
fn named<'a>(table: &Hdu, names: &[&'a str]) -> &'a str {
    names.iter().find(|name| table.place(name).is_some()).unwrap_or(&names[0])
}

/// A column with `count` numbers in each row, converted from any unit that it declares to the one `expected`.
fn measures(table: &Hdu, name: &str, count: usize, expected: &str) -> Outcome<Vec<f64>> {
    let values = table.column(name, count, false)?;
    let declared = table.place(name).map_or("", |place| table.header.text(&format!("TUNIT{place}")));
    let declared =
        [declared, stated(table, &format!("{name}_UNITS")), expected].into_iter().find(|unit| !unit.is_empty());
    let declared = declared.unwrap_or_default();
    let scale = factor(declared, expected).ok_or_else(|| {
        format!(
            "{}, column {name} has the unit {}; expected one that converts to {expected}",
            table.name(),
            quoted(declared)
        )
    })?;
    Ok(values.into_iter().map(|value| value * scale).collect())
}

/// The start of each frame in seconds. `MJD` rules; `TIME`, which may be finer, serves where it agrees or stands alone.
fn starts_s(table: &Hdu, lengths_s: &[f64]) -> Outcome<Vec<f64>> {
    let usable = |name: &str, unit: &str| -> Outcome<Option<Vec<f64>>> {
        let values = table.place(name).map(|_| measures(table, name, 1, unit)).transpose()?;
        let tells_time = |values: &Vec<f64>| {
            values.iter().all(|value| value.is_finite())
                && (values.len() == 1 || values.iter().any(|value| *value != values[0]))
        };
        Ok(values.filter(tells_time))
    };
    let dates: Option<Vec<f64>> =
        usable("MJD", "d")?.map(|days| days.iter().map(|day| (day - days[0]) * DAY).collect());
    match (dates, usable("TIME", "s")?) {
        (Some(dates), Some(times)) => {
            let agree = (0..times.len()).all(|row| (times[row] - times[0] - dates[row]).abs() < 0.5 * lengths_s[row]);
            Ok(if agree { times } else { dates })
        }
        (Some(starts), None) | (None, Some(starts)) => Ok(starts),
        (None, None) => measures(table, "TIME", 1, "s")
            .ok()
            .filter(|times| !times.is_empty() && times.iter().all(|time| time.is_finite()))
            .ok_or("NI_MOD has no MJD and no TIME; expected a number for every frame".into()),
    }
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
        let given = stated(unit, "IUNIT");
        // Some writers leave off the bracket in `(ph / s)2`.
        let is_expected =
            factor(given, expected) == Some(1.0) || name == "NI_KCOV" && factor(given, "ph/s2") == Some(1.0);
        need(is_expected, &format!("{name} has NIFITS IUNIT {}; expected {expected}", quoted(given)))?;
        Ok(Some(unit))
    }

    fn bands(&self) -> Outcome<Vec<[f64; 2]>> {
        let table = self.required("OI_WAVELENGTH")?;
        let bands = measures(table, "EFF_WAVE", 1, "m")?.into_iter().zip(measures(table, "EFF_BAND", 1, "m")?);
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
        let mode = stated(field, "FOV_MODE");
        need(
            mode == "diameter_gaussian_radial",
            &format!("NI_FOV has FOV_MODE {}; expected diameter_gaussian_radial", quoted(mode)),
        )?;
        need(
            field.column("offsets", 2 * bands, false)?.iter().all(|offset| *offset == 0.0),
            "NI_FOV has offsets; expected a field that is centred on the star",
        )?;
        let unit = stated(field, "FOV_TELDIAM_UNIT");
        let metres = factor(unit, "m")
            .ok_or_else(|| format!("NI_FOV has FOV_TELDIAM_UNIT {}; expected a length", quoted(unit)))?;
        let diameter: f64 = field.header.number(&keyword(field, "FOV_TELDIAM"))?.ok_or("NI_FOV lacks FOV_TELDIAM")?;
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
            let values = measures(unit, "value", bands * count, "ph/s")?;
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
                let order = stated(unit, "SHAPE");
                let is_by_output = order == "frame (output wavelength)";
                need(
                    is_by_output || ["", SHAPE].contains(&order),
                    &format!("NI_KCOV has NIFITS SHAPE {}; expected {SHAPE}", quoted(order)),
                )?;
                let place =
                    |sample: usize| if is_by_output { sample % kernels * bands + sample / kernels } else { sample };
                let own = |frame: usize, sample: usize| square[(frame * samples + sample) * samples + sample];
                let is_correlated = |(index, value): (usize, &f64)| {
                    let [frame, row, column] = [index / samples / samples, index / samples % samples, index % samples];
                    row != column && value.abs() > INDEPENDENT * (own(frame, row) * own(frame, column)).sqrt()
                };
                need(
                    !square.iter().enumerate().any(is_correlated),
                    "NI_KCOV has correlated samples; expected a diagonal covariance",
                )?;
                (0..frames * samples).map(|index| own(index / samples, place(index % samples))).collect()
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

    /// Refuses oversampled bands. An identity oversamples nothing.
    fn check_sampling(&self, bands: usize) -> Outcome<()> {
        let Some(matrix) = self.optional("NI_DSAMP") else {
            return need(
                self.optional("NI_OSWAVELENGTH").is_none(),
                "has NI_OSWAVELENGTH; expected bands that are not oversampled",
            );
        };
        let (shape, values) = matrix.image()?;
        let is_identity =
            values.iter().enumerate().all(|(index, value)| (value - f64::from(index % (bands + 1) == 0)).abs() < SAME);
        need(
            shape == [bands, bands] && is_identity,
            "has a NI_DSAMP that is no identity; expected bands that are not oversampled",
        )
    }

    /// From the parallax of a target in `OI_TARGET`, which OIFITS gives in degrees. Zero stands for none.
    fn distance_pc(&self, target: f64) -> Outcome<Option<f64>> {
        let Some(table) = self.optional("OI_TARGET").filter(|table| table.place("PARALLAX").is_some()) else {
            return Ok(None);
        };
        let parallaxes_deg = measures(table, "PARALLAX", 1, "deg")?;
        let row = table.column("TARGET_ID", 1, false)?.iter().position(|id| *id == target);
        let parallax_deg = row.or((parallaxes_deg.len() == 1).then_some(0)).map(|row| parallaxes_deg[row]);
        let Some(parallax_deg) = parallax_deg.filter(|degrees| *degrees > 0.0) else { return Ok(None) };
        let distance_pc = 1.0 / (3600.0 * parallax_deg);
        if !limits::DISTANCE.holds(distance_pc) {
            tracing::warn!(
                "OI_TARGET has the PARALLAX {parallax_deg}, which is no star's in degrees; give the distance"
            );
            return Ok(None);
        }
        Ok(Some(distance_pc))
    }

    fn content(&self) -> Outcome<Nifits> {
        let is_phringes = self.optional("NI_KMAT").is_some_and(|matrix| matrix.header.text("NAXIS") == "3")
            && self.required("NI_MOD")?.place("TARGET_ID").is_none();
        need(
            !is_phringes,
            "looks like PHRINGE's export, with a NI_KMAT of three axes, no TARGET_ID and a sample covariance; expected standard NIFITS. \
             In Python, lifesurvey.extract takes PHRINGE's counts",
        )?;
        let bands_m = self.bands()?;
        self.check_sampling(bands_m.len())?;
        let combiner = self.combiner(bands_m.len())?;
        let inputs = combiner[0].len();
        let table = self.required("NI_MOD")?;
        let times = measures(table, "INT_TIME", 1, "s")?;
        let starts = starts_s(table, &times)?;
        let targets = table.column("TARGET_ID", 1, false)?;
        let areas = measures(table, named(table, &["ARRCOL", "COL_AR"]), inputs, "m2")?;
        let modulation = table.column("MOD_PHAS", bands_m.len() * inputs, true)?;

        need(
            times.iter().all(|time| (1e-9..1e10).contains(time)),
            "NI_MOD has an INT_TIME that is not positive; expected seconds",
        )?;
        need(targets.windows(2).all(|pair| pair[0] == pair[1]), "NI_MOD has several TARGET_ID; expected one star")?;
        need(
            repeats(&areas, 1) && areas[0] > 0.0,
            "NI_MOD has unequal ARRCOL; expected equal collectors with an area",
        )?;
        need(
            repeats(&modulation, 2),
            "NI_MOD has a MOD_PHAS that differs between frames, wavelengths or inputs; expected one value",
        )?;
        let positions = measures(table, named(table, &["APPXY", "APP_XY", "AP_XY"]), 2 * inputs, "m")?;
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
            distance_pc: self.0[0]
                .header
                .number("DISTANCE")?
                .map_or_else(|| self.distance_pc(targets[0]), |pc| Ok(Some(pc)))?,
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
