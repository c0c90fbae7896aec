//! Units as astropy, FITS, TOPCAT and people spell them.

use std::f64::consts::PI;

use lifesurvey_schemas::units::{ARCSEC, AU, EARTH_RADIUS, PARSEC, SUN_RADIUS};

/// Per dimension: the spellings of each unit, in lower case without spaces or underscores, and its size.
const DIMENSIONS: &[&[(&str, f64)]] = &[
    &[
        ("angstrom aa å", 1e-10),
        ("nm nanometer nanometre", 1e-9),
        ("um µm μm micron microns micrometer micrometre", 1e-6),
        ("mm", 1e-3),
        ("cm", 1e-2),
        ("m meter metre", 1.0),
        ("km", 1e3),
        ("earthrad rearth re r⊕ earthradii earthradius rgeo", EARTH_RADIUS),
        ("jupiterrad jovrad rjup rjupiter rj", 6.9911e7),
        ("solrad rsun rsol r☉ solarradii solarradius", SUN_RADIUS),
        ("au", AU),
        ("lyr ly lightyear", 9.460_730_472_580_8e15),
        ("pc parsec", PARSEC),
        ("kpc", 1e3 * PARSEC),
    ],
    &[
        ("uas µas μas", 1e-6 * ARCSEC),
        ("mas milliarcsec milliarcsecond", 1e-3 * ARCSEC),
        ("arcsec arcsecond arcseconds as \" ″", ARCSEC),
        ("arcmin arcminute", 60.0 * ARCSEC),
        ("deg degree degrees °", PI / 180.0),
        ("hourangle", PI / 12.0),
        ("rad radian radians", 1.0),
    ],
    &[("k kelvin", 1.0)],
    &[("s", 1.0), ("h hr hour", 3600.0), ("d day days", 86_400.0), ("yr year years a", 31_557_600.0)],
    &[("kg", 1.0), ("g", 1e-3), ("solmass msun msol m☉", 1.988_41e30), ("jupitermass mjup", 1.898_12e27)],
    &[("1 - zodi zodis dimensionless none", 1.0), ("% percent", 0.01)],
    &[("hz", 1.0), ("khz", 1e3), ("ghz", 1e9), ("thz", 1e12)],
];

fn find(unit: &str) -> Option<(usize, f64)> {
    // The one spelling here whose case matters: a megametre is no millimetre.
    if unit.trim() == "Mm" {
        return None;
    }
    let mut name: String = unit.to_lowercase().chars().filter(|c| !" _".contains(*c)).collect();
    if name.is_empty() {
        name.push('1');
    }
    DIMENSIONS.iter().enumerate().find_map(|(dimension, units)| {
        units
            .iter()
            .find(|(spellings, _)| spellings.split(' ').any(|spelling| spelling == name))
            .map(|(_, size)| (dimension, *size))
    })
}

pub(crate) fn is_unit(text: &str) -> bool {
    find(text).is_some()
}

/// The factor that turns values in `from` into values in `to`, if both are known and alike.
pub(crate) fn factor(from: &str, to: &str) -> Option<f64> {
    let (from, to) = (find(from)?, find(to)?);
    (from.0 == to.0).then(|| from.1 / to.1)
}

/// Splits `name [unit]` or `name (unit)`.
pub(crate) fn split_unit(header: &str) -> (&str, &str) {
    let header = header.trim();
    let split = |open: char, close: char| header.strip_suffix(close)?.split_once(open);
    split('[', ']').or_else(|| split('(', ')')).map_or((header, ""), |(name, unit)| (name.trim(), unit.trim()))
}
