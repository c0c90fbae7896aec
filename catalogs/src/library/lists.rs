//! Spectra that stand in the rows of a table, as two lists.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_cast::cast;
use arrow_schema::{DataType, Field};
use lifesurvey_formats::{Batch, Mark, parse_number, plain_type};
use lifesurvey_schemas::columns::{BRIGHTNESS_TEMPERATURES, SPECTRUM_WAVELENGTHS};
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Error, Range, Result, Settings, Table, quoted};
use lifesurvey_spectra::Brightness;

use crate::cells::Found;

pub(super) const WAVELENGTHS_UM: Range = Range(0.01, 1e4);
pub(super) const TEMPERATURES_K: Range = Range(1.0, 1e5);

/// Per row, the numbers of a list in our unit, with NaN for a gap. A text table has them as `[1.5, 2]`.
fn lists(found: &Found, batch: &Batch) -> Result<Vec<Option<Vec<f64>>>> {
    let array = batch.data.column(found.index);
    let in_our_unit = |value: Option<f64>| value.map_or(f64::NAN, |value| found.conversion.apply(value));
    let mut rows = Vec::new();
    if plain_type(array.data_type()) == DataType::Utf8 || array.data_type().is_null() {
        for (row, cell) in found.texts(batch)?.iter().enumerate() {
            let parts =
                cell.map(|cell| cell.split(['[', ']', '(', ')', ',', ';', ' ', '\n']).filter(|part| !part.is_empty()));
            let number = |part: &str| {
                let number = if part == "null" { Some(f64::NAN) } else { parse_number(part, Mark::Point) };
                number
                    .map(|number| in_our_unit(Some(number)))
                    .ok_or_else(|| found.refuse(batch, row, "a list of numbers"))
            };
            rows.push(parts.map(|parts| parts.map(number).collect()).transpose()?);
        }
        return Ok(rows);
    }
    let of_doubles = DataType::List(Arc::new(Field::new_list_field(DataType::Float64, true)));
    let array = cast(array, &of_doubles).map_err(|_| {
        Error::in_file(
            &batch.path,
            format!("column {} holds {}; expected lists of numbers", quoted(&found.name), array.data_type()),
        )
    })?;
    rows.extend(
        array
            .as_list::<i32>()
            .iter()
            .map(|list| Some(list?.as_primitive::<Float64Type>().iter().map(in_our_unit).collect())),
    );
    Ok(rows)
}

/// The spectrum of some points in µm and K, in any order. A point without a temperature is left out. The error
/// says what was expected.
pub(super) fn brightness(
    points: impl Iterator<Item = (f64, f64)>,
    earlier: Option<&Brightness>,
) -> Result<Brightness, String> {
    let mut points: Vec<(f64, f64)> = points.filter(|(_, kelvin)| !kelvin.is_nan()).collect();
    if let Some((um, kelvin)) =
        points.iter().find(|(um, kelvin)| !WAVELENGTHS_UM.holds(*um) || !TEMPERATURES_K.holds(*kelvin))
    {
        return Err(format!(
            "has {kelvin} K at {um} µm; expected brightness temperatures {TEMPERATURES_K} K, at wavelengths {WAVELENGTHS_UM} µm"
        ));
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(pair) = points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(format!("has {} µm twice; expected each wavelength once", pair[0].0));
    }
    if points.len() < 2 {
        return Err(format!("has {} brightness temperatures; expected at least two", points.len()));
    }
    let wavelengths_m: Arc<[f64]> = points.iter().map(|point| point.0 * MICRON).collect();
    let shared = earlier.map(|earlier| &earlier.wavelengths_m).filter(|earlier| **earlier == wavelengths_m);
    Ok(Brightness {
        wavelengths_m: shared.cloned().unwrap_or(wavelengths_m),
        temperatures_k: points.iter().map(|point| point.1).collect(),
    })
}

/// Per row, the spectrum in the columns of wavelengths and brightness temperatures; none where the latter is empty.
pub(super) fn spectra([wavelengths, temperatures]: &[Found; 2], batch: &Batch) -> Result<Vec<Option<Brightness>>> {
    let mut spectra: Vec<Option<Brightness>> = Vec::new();
    for (row, (um, kelvin)) in lists(wavelengths, batch)?.into_iter().zip(lists(temperatures, batch)?).enumerate() {
        let (um, kelvin) = (um.unwrap_or_default(), kelvin.unwrap_or_default());
        let spectrum = match (um.len(), kelvin.len()) {
            (_, 0) => Ok(None),
            (one, other) if one != other => {
                Err(format!("has {other} values; expected one for each of the {one} in {}", quoted(&wavelengths.name)))
            }
            _ => brightness(um.into_iter().zip(kelvin), spectra.last().and_then(Option::as_ref)).map(Some),
        };
        let refuse = |problem| {
            Error::in_file(
                &batch.path,
                format!("{}, column {} {problem}", batch.place(row), quoted(&temperatures.name)),
            )
        };
        spectra.push(spectrum.map_err(refuse)?);
    }
    Ok(spectra)
}

/// Adds the two lists. They are empty for a row without a spectrum.
pub(super) fn with_spectra(table: Table, spectra: &[Option<&Brightness>]) -> Table {
    let wavelengths = spectra
        .iter()
        .map(|row| row.iter().flat_map(|row| row.wavelengths_m.iter().map(|metres| Some(metres / MICRON))));
    let temperatures =
        spectra.iter().map(|row| row.iter().flat_map(|row| row.temperatures_k.iter().copied().map(Some)));
    table.lists(SPECTRUM_WAVELENGTHS, wavelengths).lists(BRIGHTNESS_TEMPERATURES, temperatures)
}

/// Says what is wrong if a spectrum lacks so much of the instrument's band that its ends cannot stand for the rest.
pub(super) fn lack_of_band(spectrum: &Brightness, settings: &Settings) -> Option<String> {
    /// Over this share of the band, the brightness temperature may be held at that of the nearer end.
    const TOLERATED: f64 = 0.12;
    let [low_um, high_um] = [settings.instrument.wavelength_min_um, settings.instrument.wavelength_max_um];
    let [first_um, last_um] = [0, spectrum.wavelengths_m.len() - 1].map(|end| spectrum.wavelengths_m[end] / MICRON);
    (spectrum.missing_share([low_um * MICRON, high_um * MICRON]) > TOLERATED)
        .then(|| format!("has a spectrum from {first_um:.2} to {last_um:.2} µm; expected it to cover the instrument's {low_um} to {high_um} µm"))
}
