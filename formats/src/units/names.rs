//! The names of units: the symbols of VOUnits, and what people and other programs write for them.

use std::f64::consts::PI;

use lifesurvey_schemas::units::{ARCSEC, AU, EARTH_RADIUS, PARSEC, SUN_RADIUS};

/// The powers of metres, seconds, kilograms, radians, kelvins and photons.
pub type Dimension = [i32; 6];

pub(super) const NUMBER: Dimension = [0; 6];
const LENGTH: Dimension = [1, 0, 0, 0, 0, 0];
const TIME: Dimension = [0, 1, 0, 0, 0, 0];
const MASS: Dimension = [0, 0, 1, 0, 0, 0];
const ANGLE: Dimension = [0, 0, 0, 1, 0, 0];
const TEMPERATURE: Dimension = [0, 0, 0, 0, 1, 0];
const PHOTONS: Dimension = [0, 0, 0, 0, 0, 1];
const FREQUENCY: Dimension = [0, -1, 0, 0, 0, 0];
const ENERGY: Dimension = [2, -2, 1, 0, 0, 0];
const POWER: Dimension = [2, -3, 1, 0, 0, 0];
const PRESSURE: Dimension = [-1, -2, 1, 0, 0, 0];
const FLUX_DENSITY: Dimension = [0, -2, 1, 0, 0, 0];
const JULIAN_YEAR: f64 = 31_557_600.0;

pub(super) const EARTH_RADII: &str = "earthrad rearth re r⊕ earthradii earthradius rgeo georad earth";
pub(super) const JUPITER_RADII: &str = "jupiterrad jovrad rjup rjupiter rj jupiterradius jupiterradii jupiter jup";
pub(super) const JUPITER_RADIUS: f64 = 7.1492e7;

/// A unit by its size in SI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub size: f64,
    pub dimension: Dimension,
}

/// The symbols that take a prefix. Their letter case matters.
const SYMBOLS: [(&str, f64, Dimension); 13] = [
    ("m", 1.0, LENGTH),
    ("pc", PARSEC, LENGTH),
    ("s", 1.0, TIME),
    ("yr", JULIAN_YEAR, TIME),
    ("g", 1e-3, MASS),
    ("rad", 1.0, ANGLE),
    ("arcsec", ARCSEC, ANGLE),
    ("sr", 1.0, [0, 0, 0, 2, 0, 0]),
    ("K", 1.0, TEMPERATURE),
    ("Hz", 1.0, FREQUENCY),
    ("J", 1.0, ENERGY),
    ("W", 1.0, POWER),
    ("Jy", 1e-26, FLUX_DENSITY),
];

/// The prefixes of the SI, by their powers of ten.
const PREFIXES: &str =
    "y -24,z -21,a -18,f -15,p -12,n -9,u -6,µ -6,μ -6,m -3,c -2,d -1,da 1,h 2,k 3,M 6,G 9,T 12,P 15,E 18";

/// The spellings of each unit in lower case, without spaces or underscores. One word may name several units.
const WORDS: &[(&str, f64, Dimension)] = &[
    ("angstrom angstroms aa å a", 1e-10, LENGTH),
    ("nm nanometer nanometre nanometers", 1e-9, LENGTH),
    ("um µm μm micron microns micrometer micrometre micrometers", 1e-6, LENGTH),
    ("mm", 1e-3, LENGTH),
    ("cm", 1e-2, LENGTH),
    ("m meter metre meters metres", 1.0, LENGTH),
    ("km", 1e3, LENGTH),
    (EARTH_RADII, EARTH_RADIUS, LENGTH),
    (JUPITER_RADII, JUPITER_RADIUS, LENGTH),
    ("solrad rsun rsol r☉ solarradii solarradius sun solar", SUN_RADIUS, LENGTH),
    ("au", AU, LENGTH),
    ("lyr ly lightyear lightyears", 9.460_730_472_580_8e15, LENGTH),
    ("pc parsec parsecs", PARSEC, LENGTH),
    ("kpc", 1e3 * PARSEC, LENGTH),
    ("kayser", 100.0, [-1, 0, 0, 0, 0, 0]),
    ("uas µas μas", 1e-6 * ARCSEC, ANGLE),
    ("mas milliarcsec milliarcsecond", 1e-3 * ARCSEC, ANGLE),
    ("arcsec arcsecond arcseconds as \" ″", ARCSEC, ANGLE),
    ("arcmin arcminute", 60.0 * ARCSEC, ANGLE),
    ("deg degree degrees ° decimaldegrees d:m:s dms", PI / 180.0, ANGLE),
    ("rad radian radians", 1.0, ANGLE),
    ("k kelvin", 1.0, TEMPERATURE),
    ("s sec second seconds", 1.0, TIME),
    ("min minutes", 60.0, TIME),
    ("h hr hour hours", 3600.0, TIME),
    ("hourangle h:m:s hms h hr hour hours", PI / 12.0, ANGLE),
    ("d day days", 86_400.0, TIME),
    ("yr year years a", JULIAN_YEAR, TIME),
    ("kg", 1.0, MASS),
    ("g", 1e-3, MASS),
    ("solmass msun msol m☉ solarmass solarmasses sun solar", 1.988_41e30, MASS),
    ("jupitermass mjup jovmass jupitermasses", 1.898_12e27, MASS),
    ("earthmass mearth mgeo geomass m⊕", 5.972_17e24, MASS),
    ("1 - -- --- zodi zodis dimensionless none", 1.0, NUMBER),
    ("% percent", 0.01, NUMBER),
    ("hz", 1.0, FREQUENCY),
    ("khz", 1e3, FREQUENCY),
    ("ghz", 1e9, FREQUENCY),
    ("thz", 1e12, FREQUENCY),
    ("ph photon photons", 1.0, PHOTONS),
    ("erg ergs", 1e-7, ENERGY),
    ("bar bars", 1e5, PRESSURE),
    ("pa pascal", 1.0, PRESSURE),
];

/// A name as [`WORDS`] spell it.
pub(super) fn folded(name: &str) -> String {
    let name = name.trim();
    let unquoted = name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(name);
    unquoted.to_lowercase().chars().filter(|letter| !" _".contains(*letter)).collect()
}

/// The units that people mean by a word, in any letter case.
pub(super) fn of_word(word: &str) -> impl Iterator<Item = Unit> {
    let word = folded(word);
    let is_it = move |spellings: &str| spellings.split(' ').any(|spelling| spelling == word);
    WORDS.iter().filter(move |entry| is_it(entry.0)).map(|&(_, size, dimension)| Unit { size, dimension })
}

/// The unit that a symbol with any prefix names, as `Mm` or `mJy`.
fn of_symbol(name: &str) -> Option<Unit> {
    for (symbol, size, dimension) in SYMBOLS {
        let Some(prefix) = name.strip_suffix(symbol) else { continue };
        if prefix.is_empty() {
            return Some(Unit { size, dimension });
        }
        if let Some(power) = PREFIXES.split(',').find_map(|entry| entry.strip_prefix(prefix)?.strip_prefix(' ')) {
            // In decimal, so that a millijansky is 1e-29 to the last bit.
            let text = format!("{size:e}");
            let (digits, own_power) = text.split_once('e')?;
            let power = own_power.parse::<i32>().ok()? + power.parse::<i32>().ok()?;
            return Some(Unit { size: format!("{digits}e{power}").parse().ok()?, dimension });
        }
    }
    None
}

/// All that a name can mean, the likeliest first.
pub(super) fn meanings(name: &str) -> Vec<Unit> {
    let symbol = of_symbol(name.trim());
    let mut words: Vec<Unit> = of_word(name).collect();
    if let Some(symbol) = symbol {
        // A megametre is no millimetre, however its letters fold.
        words.retain(|word| word.dimension != symbol.dimension || (word.size / symbol.size - 1.0).abs() < 1e-9);
    }
    words.extend(symbol);
    words
}
