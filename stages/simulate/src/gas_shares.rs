//! Which gases the rocky, temperate planets have, where the settings state their shares.

use std::ops::RangeInclusive;

use lifesurvey_numerics::random::Stream;
use lifesurvey_schemas::{Error, Planet, Result, Settings, quoted};

/// Derived: every habitable planet lies in this range, whatever its albedo.
const TEMPERATE_K: RangeInclusive<f64> = 100.0..=400.0;

/// Which of the stated gases a planet has, as one bit for each.
pub(crate) type Pattern = u64;

/// The gases of `observation.gas_shares`, each with its place among those of the spectra and its share.
#[derive(Clone, Debug, Default)]
pub(crate) struct GasShares(Vec<(usize, f64)>);

impl GasShares {
    /// For spectra that know these gases.
    pub(crate) fn new(settings: &Settings, gases: &[impl AsRef<str>]) -> Result<Self> {
        /// Each further gas doubles the combinations that the spectra must offer.
        const MOST: usize = 8;
        let gases: Vec<&str> = gases.iter().map(AsRef::as_ref).collect();
        let mut shares = Vec::new();
        for (name, share) in &settings.observation.gas_shares {
            match gases.iter().position(|gas| gas.eq_ignore_ascii_case(name)) {
                Some(place) if shares.len() < MOST && shares.iter().all(|(other, _)| *other != place) => {
                    shares.push((place, *share));
                }
                _ => {
                    return Err(Error::Input(format!(
                        "setting observation.gas_shares has the entry {}; expected up to {MOST} different gases out of those that the planets' spectra have: {}",
                        quoted(name),
                        gases.join(", ")
                    )));
                }
            }
        }
        Ok(Self(shares))
    }

    /// The gases that a planet is to have, each drawn on its own; none if that is left to its spectra.
    pub(crate) fn draw(&self, planet: &Planet, stream: &mut Stream) -> Option<Pattern> {
        let is_rocky = planet.radius_earth <= *Planet::HABITABLE_RADII.end();
        let applies = !self.0.is_empty() && is_rocky && TEMPERATE_K.contains(&planet.temperature_k.abs());
        applies.then(|| self.0.iter().fold(0, |pattern, (_, share)| 2 * pattern + u64::from(stream.uniform() < *share)))
    }

    /// That of a planet that `has` a gas or not, by its place.
    pub(crate) fn pattern(&self, has: impl Fn(usize) -> bool) -> Pattern {
        self.0.iter().fold(0, |pattern, (gas, _)| 2 * pattern + u64::from(has(*gas)))
    }

    /// Every pattern that can be drawn.
    pub(crate) fn possible(&self) -> Vec<Pattern> {
        let mut patterns = if self.0.is_empty() { Vec::new() } else { vec![0] };
        for (_, share) in &self.0 {
            let bits = u64::from(*share == 1.0)..=u64::from(*share > 0.0);
            patterns =
                patterns.into_iter().flat_map(|pattern| bits.clone().map(move |bit| 2 * pattern + bit)).collect();
        }
        patterns
    }

    /// A pattern in words, for spectra that know these gases.
    pub(crate) fn in_words(&self, pattern: Pattern, gases: &[String]) -> String {
        let word = |(bit, (gas, _)): (usize, &(usize, f64))| {
            format!("{} {}", if pattern >> bit & 1 == 1 { "with" } else { "without" }, gases[*gas])
        };
        self.0.iter().rev().enumerate().map(word).collect::<Vec<_>>().join(" and ")
    }
}
