//! Checks what was read against physics and against itself, whatever the format. A misread column seldom passes.
//!
//! Each test judges a table by its median, so that a few giants or bad rows do not set it off.

use std::path::Path;

use lifesurvey_formats::Batch;
use lifesurvey_formats::units::Conversion;
use lifesurvey_numerics::statistics::quantile;
use lifesurvey_schemas::{Error, Result, quoted};

use crate::cells::Found;
use crate::main_sequence;
use crate::names::Finder;

/// Two measurements of a star differ by less than this factor.
const SAME_QUANTITY: f64 = 1.3;
/// Dwarfs and subgiants lie within this factor of the main sequence's radius and mass.
const NEAR_MAIN_SEQUENCE: f64 = 2.5;
/// The coolest star.
const COOLEST_K: f64 = 2000.0;
/// So many stars all lie below a right ascension of 24° once in 3000 times.
const FEWEST_PLACES: usize = 3;

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    quantile(&values, 0.5)
}

/// The median of what two columns give together, over the rows that have both.
fn median_of(batch: &Batch, [one, other]: [&Found; 2], combine: impl Fn(f64, f64) -> f64) -> Option<f64> {
    let (one, other) = (one.numbers(batch).ok()?, other.numbers(batch).ok()?);
    median(one.iter().zip(&other).filter_map(|(a, b)| Some(combine(a?, b?))))
}

/// By how many times the greater of two positive numbers exceeds the smaller.
fn factor(a: f64, b: f64) -> f64 {
    (a / b).max(b / a)
}

/// Warns of each column that could have been meant in place of one that was chosen, and says something else.
pub(crate) fn warn_of_rivals<'a>(finder: &Finder, chosen: impl IntoIterator<Item = &'a Found>, batch: &Batch) {
    for chosen in chosen.into_iter().filter(|found| !found.is_text) {
        for rival in finder.rivals(chosen) {
            if let Some(factor) = median_of(batch, [chosen, &rival], factor).filter(|factor| *factor > SAME_QUANTITY) {
                let ours = chosen.column.name;
                tracing::warn!(
                    "{}: the columns {} and {} disagree by a factor {factor:.1}, and the first is taken for {ours}. One may be \
                     a planet's, or in another unit; input.columns.{ours} chooses",
                    batch.path.display(),
                    quoted(&chosen.name),
                    quoted(&rival.name),
                );
            }
        }
    }
}

/// A distance that contradicts the parallax is an error if nobody has stated its unit, and else a warning.
pub(crate) fn check_distance(distance: &Found, parallax: &Found, batch: &Batch) -> Result<()> {
    let apart = median_of(batch, [distance, parallax], |distance_pc, mas| factor(distance_pc, 1e3 / mas));
    let Some(factor) = apart.filter(|factor| *factor > SAME_QUANTITY) else { return Ok(()) };
    let [name, other] = [distance, parallax].map(|found| quoted(&found.name));
    let problem = format!(
        "the distances of column {name} disagree with column {other} by a factor {factor:.1}; expected the star's own, in pc. It may be \
         the angle of a cone search: rename it, or state its unit with input.units.distance_pc"
    );
    if distance.is_unit_assumed && factor > NEAR_MAIN_SEQUENCE {
        return Err(Error::in_file(&batch.path, problem));
    }
    tracing::warn!("{}: {problem}", batch.path.display());
    Ok(())
}

/// The column in hours, if it states no unit and another column shows that it is.
pub(crate) fn with_hours_shown(finder: &Finder, ra: Found) -> Found {
    let Some(Ok(batch)) = ra.is_unit_assumed.then(|| finder.table.read_all().next()).flatten() else { return ra };
    let is_fifteen_times = |rival: &Found| {
        median_of(&batch, [rival, &ra], |a, b| (a / b / 15.0 - 1.0).abs()).is_some_and(|miss| miss < 1e-3)
    };
    match Conversion::new("hourangle", "deg").filter(|_| finder.rivals(&ra).iter().any(is_fifteen_times)) {
        Some(conversion) => Found { conversion, unit: "hourangle".into(), is_unit_assumed: false, ..ra },
        None => ra,
    }
}

/// Warns if stars, each with a temperature and a value of `other`, are far from the main sequence as a whole.
pub(crate) fn warn_of_stars(path: &Path, temperature: &Found, other: &Found, stars: &[[f64; 2]]) {
    let is_radius = other.column == lifesurvey_schemas::columns::STAR_RADIUS;
    let expected = if is_radius { main_sequence::radius_sun } else { main_sequence::mass_sun };
    let Some(ratio) = median(stars.iter().map(|[kelvin, value]| value / expected(*kelvin))) else { return };
    let typical_k = median(stars.iter().map(|[kelvin, _]| *kelvin)).unwrap_or(COOLEST_K);
    if factor(ratio, 1.0) > NEAR_MAIN_SEQUENCE || is_radius && typical_k < COOLEST_K {
        tracing::warn!(
            "{}: the stars are implausible as a whole: column {} is typically {typical_k:.0} K, and column {} {ratio:.2} times a \
             dwarf's. One may be a planet's, a logarithm or in another unit; see input.columns and input.units",
            path.display(),
            quoted(&temperature.name),
            quoted(&other.name),
        );
    }
}

/// Warns if the right ascensions of all of a table's stars could be hours.
pub(crate) fn warn_of_hours(path: &Path, ra: &Found, degrees: &[f64]) {
    if ra.is_unit_assumed && degrees.len() >= FEWEST_PLACES && degrees.iter().all(|ra| (0.0..24.0).contains(ra)) {
        tracing::warn!(
            "{}: all of column {} lies below 24, and is taken as degrees. If it is in hours, --set input.units.ra_deg=hourangle",
            path.display(),
            quoted(&ra.name),
        );
    }
}
