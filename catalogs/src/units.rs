//! Units as astropy, FITS, TOPCAT and people spell them.

use std::f64::consts::PI;

use lifesurvey_schemas::units::{ARCSEC, AU, EARTH_RADIUS, PARSEC, SUN_RADIUS};

const EARTH_RADII: &str = "earthrad rearth re r⊕ earthradii earthradius rgeo georad earth";
const JUPITER_RADII: &str = "jupiterrad jovrad rjup rjupiter rj jupiterradius jupiterradii jupiter jup";
const JUPITER_RADIUS: f64 = 7.1492e7;
/// What stands beside the name of a coordinate without being its unit.
const FRAMES: [&str; 5] = ["j2000", "j2000.0", "icrs", "fk5", "sexagesimal"];

/// Per dimension: the spellings of each unit, in lower case without spaces or underscores, and its size.
const DIMENSIONS: &[&[(&str, f64)]] = &[
    // Between these two, the IAU's equatorial radii apply, as in astropy.
    &[(EARTH_RADII, 6.3781e6), (JUPITER_RADII, JUPITER_RADIUS)],
    &[
        ("angstrom aa å", 1e-10),
        ("nm nanometer nanometre", 1e-9),
        ("um µm μm micron microns micrometer micrometre", 1e-6),
        ("mm", 1e-3),
        ("cm", 1e-2),
        ("m meter metre", 1.0),
        ("km", 1e3),
        (EARTH_RADII, EARTH_RADIUS),
        (JUPITER_RADII, JUPITER_RADIUS),
        ("solrad rsun rsol r☉ solarradii solarradius sun", SUN_RADIUS),
        ("au", AU),
        ("lyr ly lightyear", 9.460_730_472_580_8e15),
        ("pc parsec parsecs", PARSEC),
        ("kpc", 1e3 * PARSEC),
    ],
    &[
        ("uas µas μas", 1e-6 * ARCSEC),
        ("mas milliarcsec milliarcsecond", 1e-3 * ARCSEC),
        ("arcsec arcsecond arcseconds as \" ″", ARCSEC),
        ("arcmin arcminute", 60.0 * ARCSEC),
        ("deg degree degrees ° decimaldegrees d:m:s dms", PI / 180.0),
        ("hourangle h:m:s hms h hr hour hours", PI / 12.0),
        ("rad radian radians", 1.0),
    ],
    &[("k kelvin", 1.0)],
    &[
        ("s sec second seconds", 1.0),
        ("min minutes", 60.0),
        ("h hr hour hours", 3600.0),
        ("d day days", 86_400.0),
        ("yr year years a", 31_557_600.0),
    ],
    &[
        ("kg", 1.0),
        ("g", 1e-3),
        ("solmass msun msol m☉ solarmass solarmasses sun", 1.988_41e30),
        ("jupitermass mjup jovmass jupitermasses", 1.898_12e27),
    ],
    &[("1 - -- --- zodi zodis dimensionless none", 1.0), ("% percent", 0.01)],
    &[("hz", 1.0), ("khz", 1e3), ("ghz", 1e9), ("thz", 1e12)],
    &[("cm-1 cm^-1 cm**-1 cm⁻¹ 1/cm /cm kayser", 100.0), ("m-1 m^-1 1/m", 1.0), ("um-1 1/um", 1e6)],
];

/// The size of a unit in one dimension. It may start with a factor, as in `0.1arcsec` and `10-3 pc`.
fn size(dimension: &[(&str, f64)], unit: &str) -> Option<f64> {
    // The one spelling here whose case matters: a megametre is no millimetre.
    if unit.trim() == "Mm" {
        return None;
    }
    let name: String = unit.trim().to_lowercase().chars().filter(|c| !" _".contains(*c)).collect();
    let unquoted = name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(&name);
    let look_up = |name: &str| {
        let name = if name.is_empty() { "1" } else { name };
        let known = dimension.iter().find(|(spellings, _)| spellings.split(' ').any(|spelling| spelling == name));
        known.map(|(_, size)| *size)
    };
    look_up(unquoted).or_else(|| {
        let scaled = |(at, _): (usize, char)| Some(scale(&name[..at])? * look_up(&name[at..])?);
        name.char_indices().filter(|(_, letter)| letter.is_alphabetic()).find_map(scaled)
    })
}

fn scale(text: &str) -> Option<f64> {
    let text = text.replace("**", "^");
    let power = text.strip_prefix("10").filter(|rest| rest.starts_with(['+', '-', '^']));
    let number = power.map_or(text.clone(), |power| format!("1e{}", power.trim_matches(['^', '(', ')'])));
    number.parse().ok().filter(|scale: &f64| scale.is_normal() && *scale > 0.0)
}

pub(crate) fn is_unit(text: &str) -> bool {
    !text.starts_with(|c: char| c.is_ascii_digit()) && DIMENSIONS.iter().any(|units| size(units, text).is_some())
}

/// The factor that turns values in `from` into values in `to`, if both are known and alike.
pub(crate) fn factor(from: &str, to: &str) -> Option<f64> {
    DIMENSIONS.iter().find_map(|dimension| Some(size(dimension, from)? / size(dimension, to)?))
}

/// From the values in a file to those in our unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Conversion {
    factor: f64,
    is_logarithm: bool,
}

impl Conversion {
    pub(crate) const NONE: Self = Self { factor: 1.0, is_logarithm: false };

    /// `[unit]` is VizieR's way to write `dex(unit)`: the values are decimal logarithms.
    pub(crate) fn new(from: &str, to: &str) -> Option<Self> {
        let from = from.trim();
        let forms = [("[", ']'), ("dex(", ')'), ("log(", ')'), ("log10(", ')')];
        let inner = forms.into_iter().find_map(|(open, close)| from.strip_prefix(open)?.strip_suffix(close));
        Some(Self { factor: factor(inner.unwrap_or(from), to)?, is_logarithm: inner.is_some() })
    }

    #[inline]
    pub(crate) fn apply(self, value: f64) -> f64 {
        self.factor * if self.is_logarithm { libm::exp10(value) } else { value }
    }
}

/// Splits `name [unit]` or `name (unit)`. A header that is all in brackets, as `[Fe/H]`, is a name.
pub(crate) fn split_unit(header: &str) -> (&str, &str) {
    let header = header.trim();
    let split = |open: char, close: char| header.strip_suffix(close)?.split_once(open);
    let parts = split('[', ']').or_else(|| split('(', ')')).filter(|(name, _)| !name.is_empty());
    parts.map_or((header, ""), |(name, unit)| (name.trim(), unit.trim()))
}

/// A header's name without its unit, and without its frame as in `RA (J2000) [deg]`.
pub(crate) fn bare_name(header: &str) -> &str {
    let name = split_unit(header).0;
    match split_unit(name) {
        (inner, frame) if without_frame(frame).is_empty() => inner,
        _ => name,
    }
}

/// The unit in `deg, J2000`; empty for `J2000`.
pub(crate) fn without_frame(unit: &str) -> String {
    let words = unit.split([' ', ',']).filter(|word| !word.is_empty() && !FRAMES.contains(&&*word.to_lowercase()));
    words.collect::<Vec<_>>().join(" ")
}
