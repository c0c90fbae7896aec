//! One zodi around one star, from which the disc follows in any orientation.
//!
//! A disc needs only a few of the table's spectra, so each is computed when it is first asked for.

use std::sync::OnceLock;

use lifesurvey_numerics::simd::Padded;

use crate::backgrounds::Sky;

/// Two neighbouring spectra, and the share of the way from the first to the second.
type Between<'a> = (&'a Padded, &'a Padded, f64);

/// Spectra at arguments that fall in equal ratios.
#[derive(Clone, Debug)]
struct Ladder {
    top: f64,
    ln_ratio: f64,
    nodes: Box<[OnceLock<Box<Padded>>]>,
}

impl Ladder {
    fn new(top: f64, ln_ratio: f64, count: usize) -> Self {
        Self { top, ln_ratio, nodes: vec![OnceLock::new(); count].into() }
    }

    fn around(&self, argument: f64, spectrum: impl Fn(f64) -> Padded) -> Between<'_> {
        let place = (libm::log(self.top / argument) / self.ln_ratio).clamp(0.0, self.nodes.len() as f64 - 1.000_001);
        let node = |index: usize| {
            &**self.nodes[index].get_or_init(|| Box::new(spectrum(self.top * libm::exp(-self.ln_ratio * index as f64))))
        };
        (node(place as usize), node(place as usize + 1), place.fract())
    }
}

/// The table of one star. Its methods must all get that star's sky.
#[derive(Clone, Debug)]
pub(crate) struct DustTable {
    lost: Ladder,
    totals: Ladder,
}

impl DustTable {
    /// The steps keep the error of interpolation near a thousandth, down to where the disc is a point or a line.
    pub(crate) fn new(longest_m: f64) -> Self {
        Self { lost: Ladder::new(longest_m, 0.08, 90), totals: Ladder::new(1.0, 0.2, 24) }
    }

    /// The lost flux on a baseline.
    pub(crate) fn lost(&self, sky: &Sky, length_m: f64) -> Between<'_> {
        self.lost.around(length_m, |length_m| sky.exozodi_lost(length_m))
    }

    /// The whole flux of a disc that is foreshortened by this factor.
    pub(crate) fn total(&self, sky: &Sky, factor: f64) -> Between<'_> {
        self.totals.around(factor, |factor| Sky { diameter_m: sky.diameter_m * factor, ..*sky }.exozodi_total())
    }
}
