//! A library from any table file.

use std::path::Path;

use arrow_array::Float64Array;
use lifesurvey_formats::headers::bare_name;
use lifesurvey_formats::{Batch, Mark, parse_number};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, Error, Range, Result, Settings, limits, quoted};
use lifesurvey_spectra::{Brightness, Library, Row};

use super::lists::{self, TEMPERATURES_K};
use crate::cells::Found;
use crate::names::Finder;
use crate::vocabulary::{OF_LIBRARIES, SURFACE_PRESSURE};

/// Each kind becomes a column of the results.
const MOST_KINDS: usize = 200;
const GAS_COLUMN: Column = Column::new("column_GAS_per_cm2", "", "Molecules of one gas per cm²");

/// The name of the column that holds the molecules of a gas per cm².
pub fn gas_column_name(gas: &str) -> String {
    format!("column_{gas}_per_cm2")
}

/// The gas whose column has this header.
pub(crate) fn gas_of(header: &str) -> Option<String> {
    Some(bare_name(header).to_lowercase().replace(' ', "_").strip_prefix("column_")?.strip_suffix("_per_cm2")?.into())
}

/// The wavelength in µm that is a column's header.
fn wavelength_of(header: &str) -> Option<f64> {
    let number = ["um", "µm", "μm"].into_iter().fold(bare_name(header), |name, unit| name.trim_end_matches(unit));
    parse_number(&number.trim().replace(',', "."), Mark::Point)
}

/// Where a file has its spectra.
enum Spectra {
    Lists(Box<[Found; 2]>),
    /// A column for each wavelength in µm.
    Columns(Vec<(f64, Found)>),
}

impl Spectra {
    fn find(finder: &Finder) -> Result<Self> {
        if let Some(temperatures) = finder.optional(BRIGHTNESS_TEMPERATURES)? {
            return Ok(Self::Lists(Box::new([finder.required(SPECTRUM_WAVELENGTHS)?, temperatures])));
        }
        let column = |(index, header): (usize, &str)| {
            Some((wavelength_of(header)?, Found::plain(index, header, BRIGHTNESS_TEMPERATURES)))
        };
        let columns: Vec<_> = finder.headers().filter_map(column).collect();
        if columns.is_empty() {
            return Err(finder.missing(BRIGHTNESS_TEMPERATURES, ", or columns whose names are wavelengths in µm"));
        }
        Ok(Self::Columns(columns))
    }

    fn read(&self, batch: &Batch) -> Result<Vec<Brightness>> {
        match self {
            Self::Lists(columns) => {
                let present = |(row, spectrum): (usize, Option<_>)| {
                    spectrum.ok_or_else(|| columns[1].refuse(batch, row, "a spectrum"))
                };
                lists::spectra(columns, batch)?.into_iter().enumerate().map(present).collect()
            }
            Self::Columns(columns) => {
                let values: Vec<_> = columns
                    .iter()
                    .map(|(_, found)| found.optional_within(batch, TEMPERATURES_K))
                    .collect::<Result<_>>()?;
                let mut spectra = Vec::new();
                for row in 0..batch.data.num_rows() {
                    let points = columns.iter().zip(&values).map(|((um, _), values)| (*um, cell(values, row)));
                    let spectrum = lists::brightness(points, spectra.last());
                    spectra.push(
                        spectrum.map_err(|problem| {
                            Error::in_file(&batch.path, format!("{} {problem}", batch.place(row)))
                        })?,
                    );
                }
                Ok(spectra)
            }
        }
    }
}

/// NaN for a null.
fn cell(values: &Float64Array, row: usize) -> f64 {
    if arrow_array::Array::is_valid(values, row) { values.value(row) } else { f64::NAN }
}

/// Whether a file is a library that the command `library` wrote, and so can be made again.
pub fn is_own_library(path: &Path) -> bool {
    let input = Settings::default().input;
    Finder::open(path, &input, OF_LIBRARIES).is_ok_and(|finder| LIBRARY.iter().all(|column| finder.has_our(column)))
}

pub(super) fn read(path: &Path, settings: &Settings) -> Result<Library> {
    // The names and the sheet that `input` chooses are those of the population.
    let mut input = Settings::default().input;
    (input.decimal_mark, input.encoding) = (settings.input.decimal_mark, settings.input.encoding.clone());
    let finder = Finder::open(path, &input, OF_LIBRARIES)?;
    let (kinds, temperatures) = (finder.required(KIND)?, finder.required(TEMPERATURE)?);
    let (weights, surfaces) = (finder.optional(WEIGHT)?, finder.optional(SURFACE_TEMPERATURE)?);
    let pressures = finder.optional(SURFACE_PRESSURE)?;
    let spectra = Spectra::find(&finder)?;
    let mut library = Library::default();
    let mut gases = Vec::new();
    for (index, header) in finder.headers() {
        let Some(gas) = gas_of(header) else { continue };
        if library.gases.contains(&gas)
            || ["atmosphere", "habitable"].contains(&gas.as_str())
            || gas.starts_with("kind_")
        {
            return Err(Error::in_file(
                path,
                format!("has the column {}; expected one column for each gas, under a name of its own", quoted(header)),
            ));
        }
        library.gases.push(gas);
        gases.push(Found::plain(index, header, GAS_COLUMN));
    }

    for batch in finder.table.read_all() {
        let batch = &batch?;
        let names = kinds.texts(batch)?;
        let temperatures_k = temperatures.within(batch, Range(1.0, limits::PLANET_TEMPERATURE.1))?;
        let weights = weights.as_ref().map(|found| found.within(batch, Range(0.0, 1e12))).transpose()?;
        let surfaces_k = surfaces.as_ref().map(|found| found.optional_within(batch, TEMPERATURES_K)).transpose()?;
        let pressures_bar =
            pressures.as_ref().map(|found| found.optional_within(batch, Range(0.0, 1e7))).transpose()?;
        let columns: Vec<_> =
            gases.iter().map(|found| found.optional_within(batch, Range(0.0, 1e40))).collect::<Result<_>>()?;
        for (row, (name, spectrum)) in names.iter().zip(spectra.read(batch)?).enumerate() {
            let name = name.ok_or_else(|| kinds.refuse(batch, row, "a word for its kind"))?;
            let kind = library.place_of_kind(name);
            if kind >= MOST_KINDS {
                return Err(kinds.refuse(batch, row, &format!("one of at most {MOST_KINDS} kinds")));
            }
            if let Some(problem) = lists::lack_of_band(&spectrum, settings) {
                return Err(Error::in_file(path, format!("{} {problem}", batch.place(row))));
            }
            library.rows.push(Row {
                kind,
                temperature_k: temperatures_k.value(row),
                weight: weights.as_ref().map_or(1.0, |weights| weights.value(row)),
                surface_temperature_k: surfaces_k.as_ref().map_or(f64::NAN, |values| cell(values, row)),
                surface_pressure_bar: pressures_bar.as_ref().map_or(f64::NAN, |values| cell(values, row)),
                // An empty cell says that the planet has none of that gas.
                columns_per_cm2: columns.iter().map(|values| cell(values, row).max(0.0)).collect(),
                spectrum,
            });
        }
    }
    Ok(library)
}
