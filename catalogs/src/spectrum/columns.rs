//! Which columns of a table are a planet's spectrum.

use std::path::Path;

use lifesurvey_formats::{Hints, TableFile, headers::split_unit};
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::{Column, Error, Result, quoted};

use crate::cells::Found;
use crate::names::{check_entries, declared_unit, settle};
use crate::vocabulary::{AXIS, FLUX_DENSITY};

/// Names that imply a unit.
const IMPLIED_UNITS: [(&str, &str); 6] = [
    ("brightness_temperature_k", "K"),
    ("wavelength_um", "um"),
    ("wavelength_nm", "nm"),
    ("wavelength_m", "m"),
    ("frequency_hz", "Hz"),
    ("flux_jy", "Jy"),
];
/// A name that holds one of these is neither the axis nor the planet's flux.
const OTHER_THINGS: [&str; 9] = ["err", "unc", "sigma", "noise", "width", "star", "stellar", "ratio", "zodi"];

/// What else NASA's Planetary Spectrum Generator writes beside a planet.
const PSG_COLUMNS: [&str; 7] = ["total", "noise", "stellar", "transit", "blocked", "thermal", "reflected"];

fn plain(header: &str) -> String {
    split_unit(header).0.to_lowercase()
}

/// How specific a header is for a column, the lowest first; `None` if it means something else.
///
/// Plain names come in the order of the file, since they are one quantity in different units.
fn rank(column: Column, header: &str, index: usize) -> Option<(u8, usize)> {
    let name = plain(header);
    let starts = if column == AXIS {
        &["wave", "lam", "wl", "freq"][..]
    } else {
        &["flux", "flam", "f_lam", "fnu", "f_nu", "radiance", "brightness_t"]
    };
    let start = starts.iter().find(|start| name.starts_with(**start));
    let is_plain = start
        .is_some_and(|start| matches!(&name[start.len()..], "" | "length" | "number" | "bda" | "uency"))
        || start.is_some() && IMPLIED_UNITS.iter().any(|(known, _)| *known == name);
    let is_planets = name == "planet" || name.contains("planet") && (name.contains("flux") || start.is_some());
    match start {
        _ if OTHER_THINGS.iter().any(|word| name.contains(word)) => None,
        _ if column != AXIS && is_planets => Some((0, 0)),
        Some(_) if is_plain => Some((1, index)),
        Some(_) => Some((2, 0)),
        None => (column != AXIS && name == "total").then_some((3, 0)),
    }
}

/// Opens a table, and finds its axis and its flux: by name, or else as the first two columns.
/// Each has the unit that the file declares, if it does.
pub(super) fn open(path: &Path, input: &Input) -> Result<(TableFile, [Found; 2])> {
    check_entries(input)?;
    let is_mapped = |column: Column, header: &str, index: usize| {
        input.columns.get(column.name).map(|name| {
            name.eq_ignore_ascii_case(header)
                || name.to_lowercase() == plain(header)
                || header.is_empty() && name.parse() == Ok(index + 1)
        })
    };
    let fit = |column: Column, header: &str, index: usize| match is_mapped(column, header, index) {
        Some(is_it) => is_it.then_some((0, 0)),
        None => rank(column, header, index),
    };
    let is_known = |header: &str| [AXIS, FLUX_DENSITY].into_iter().any(|column| fit(column, header, 0).is_some());
    let table = TableFile::open(path, &Hints { input, is_known: &is_known, is_text: &|_| false })?;
    let schema = table.schema();
    let count = schema.fields().len();
    let found = |column: Column<'static>, index: usize| {
        let field = schema.field(index);
        let name = if field.name().is_empty() { (index + 1).to_string() } else { field.name().clone() };
        let implied = IMPLIED_UNITS.iter().find(|(known, _)| *known == plain(&name)).map_or("", |(_, unit)| unit);
        let unit = [declared_unit(field), implied].into_iter().find(|unit| !unit.is_empty()).unwrap_or_default();
        Found { unit: unit.to_owned(), ..Found::plain(index, &name, column) }
    };
    let has_star = schema.fields().iter().any(|field| plain(field.name()).starts_with("stellar"));
    let find = |column: Column<'static>| {
        // A total that includes the star is not the planet's.
        let fit = |index: usize| fit(column, schema.field(index).name(), index).filter(|fit| fit.0 < 3 || !has_star);
        let best = (0..count).filter_map(fit).min();
        let rivals = (0..count).filter(|&index| best.is_some() && fit(index) == best);
        match (settle(&table, rivals.map(|index| found(column, index)).collect())?, input.columns.get(column.name)) {
            (None, Some(name)) => {
                Err(Error::in_file(path, format!("has no column {} for the {}", quoted(name), column.name)))
            }
            (found, _) => Ok(found),
        }
    };
    let is_other = |index: usize| OTHER_THINGS.iter().any(|word| plain(schema.field(index).name()).contains(word));
    let is_unnamed = count > 2 && schema.field(1).name().is_empty();
    // PSG names the planet's column for the planet.
    let is_psg = plain(schema.field(0).name()) == "wave/freq";
    let named: Vec<usize> =
        (1..count).filter(|&index| !PSG_COLUMNS.contains(&plain(schema.field(index).name()).as_str())).collect();
    let columns = match (find(AXIS)?, find(FLUX_DENSITY)?) {
        (Some(axis), Some(flux)) => [axis, flux],
        (Some(axis), None) if is_psg && named.len() == 1 => [axis, found(FLUX_DENSITY, named[0])],
        (None, Some(flux)) if is_unnamed && flux.index > 0 => [found(AXIS, 0), flux],
        (Some(axis), None) if count == 2 && !is_other(1 - axis.index) => {
            [axis.clone(), found(FLUX_DENSITY, 1 - axis.index)]
        }
        (None, Some(flux)) if count == 2 => [found(AXIS, 1 - flux.index), flux],
        (None, None) if count == 2 || is_unnamed => [found(AXIS, 0), found(FLUX_DENSITY, 1)],
        _ => {
            let expected = "two, or columns named wavelength and flux, or flux_column in the system file";
            return Err(Error::in_file(path, format!("has {count} columns; expected {expected}")));
        }
    };
    if is_unnamed && is_second_axis(&table, &columns) {
        let problem = "has no header, and its second column only restates the first; expected the flux there, or its number in --set input.columns.flux=N";
        return Err(Error::in_file(path, problem));
    }
    Ok((table, columns))
}

/// Whether the flux goes exactly as the axis or its inverse, as a frequency beside a wavelength does.
fn is_second_axis(table: &TableFile, columns: &[Found; 2]) -> bool {
    let Some(Ok(batch)) = table.read_all().next() else { return false };
    let [Ok(axis), Ok(flux)] = columns.each_ref().map(|found| found.numbers(&batch)) else { return false };
    [1, -1].into_iter().any(|power| {
        let ratios: Vec<f64> =
            axis.values().iter().zip(flux.values()).map(|(axis, flux)| flux / axis.powi(power)).collect();
        ratios.len() > 2 && ratios.iter().all(|ratio| (ratio / ratios[0] - 1.0).abs() < 1e-3)
    })
}
