//! The one parser of units, as VOUnits, astropy, FITS, TOPCAT and people spell them.

mod grammar;
mod names;

pub use names::{Dimension, Unit};
use names::{EARTH_RADII, JUPITER_RADII, JUPITER_RADIUS, NUMBER, folded, meanings, of_word};

/// All that a text can mean as a unit, the likeliest first: `h` is an hour, and an angle too.
pub fn parse(text: &str) -> Vec<Unit> {
    if folded(text).is_empty() {
        return vec![Unit { size: 1.0, dimension: NUMBER }];
    }
    let mut units = meanings(text);
    units.extend(grammar::parse(text));
    units
}

/// Whether a word is the everyday name of a unit. Symbols such as `Ms` and `Ts` are more often names of columns.
pub(crate) fn is_unit(text: &str) -> bool {
    let is_product = text.contains(['/', '-', '⁻']) && !grammar::parse(text).is_empty();
    !text.starts_with(|letter: char| letter.is_ascii_digit())
        && (text.is_empty() || of_word(text).next().is_some() || is_product)
}

/// The factor that turns values in `from` into values in `to`, if both are known and alike.
pub fn factor(from: &str, to: &str) -> Option<f64> {
    /// Between Jupiter's radius and the Earth's, the IAU's equatorial ones apply, as in astropy.
    const EQUATORIAL_EARTH_RADIUS: f64 = 6.3781e6;
    let is_among = |spellings: &str, unit: &str| spellings.split(' ').any(|spelling| spelling == folded(unit));
    if is_among(JUPITER_RADII, from) && is_among(EARTH_RADII, to) {
        return Some(JUPITER_RADIUS / EQUATORIAL_EARTH_RADIUS);
    }
    let wanted = parse(to);
    wanted.iter().find_map(|to| Some(parse(from).iter().find(|from| from.dimension == to.dimension)?.size / to.size))
}

/// From the values in a file to those in another unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conversion {
    factor: f64,
    is_logarithm: bool,
}

impl Conversion {
    pub const NONE: Self = Self { factor: 1.0, is_logarithm: false };

    /// `[unit]` is VizieR's way to write `dex(unit)`: the values are decimal logarithms.
    pub fn new(from: &str, to: &str) -> Option<Self> {
        let from = from.trim();
        let forms = [("[", ']'), ("dex(", ')'), ("log(", ')'), ("log10(", ')')];
        let inner = forms.into_iter().find_map(|(open, close)| from.strip_prefix(open)?.strip_suffix(close));
        Some(Self { factor: factor(inner.unwrap_or(from), to)?, is_logarithm: inner.is_some() })
    }

    #[inline]
    pub fn apply(self, value: f64) -> f64 {
        self.factor * if self.is_logarithm { libm::exp10(value) } else { value }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_read_whole_in_every_dialect() {
        for (from, to, expected) in [
            ("0.001Mm", "m", 1e3),
            ("MM", "m", 1e-3),
            ("2.5e-20 W/m2/um", "W m-2 um-1", 2.5e-20),
            ("10**-3 W.m**-2.um**-1", "W / (m2 µm)", 1e-3),
            ("1.5x10+3km", "m", 1.5e6),
            ("10-3 pc", "pc", 1e-3),
            ("10^(-2)arcsec", "mas", 10.0),
            ("erg s⁻¹ cm⁻² Hz⁻¹", "mJy", 1e26),
            ("W/m^{2}/(cm-1)", "W m-2 (1/cm)-1", 1.0),
            ("/cm", "1/m", 100.0),
            ("(ph/s)^2", "ph2 / s2", 1.0),
            ("h", "deg", 15.0),
            ("0.5 h", "s", 1800.0),
            ("Solar", "solMass", 1.0),
            ("Earth radii", "earthRad", 1.0),
            ("Myr", "yr", 1e6),
        ] {
            let found = factor(from, to).unwrap_or(f64::NAN);
            assert!((found / expected - 1.0).abs() < 1e-12, "{from} in {to} is {found}");
        }
    }

    #[test]
    fn what_is_not_understood_to_its_end_is_no_unit() {
        for text in ["pc furlong", "pc/", "(pc", "pc)", "pc**0.5", "pc^", "0 pc", "1e999 pc", "pc/s", &"(".repeat(9999)]
        {
            assert_eq!(factor(text, "pc"), None, "{text}");
        }
    }
}
