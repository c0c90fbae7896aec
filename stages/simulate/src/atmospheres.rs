//! Each planet's own atmosphere, and the light that leaves it.

use lifesurvey_model::atmosphere::{Atmosphere, BARE_SHARE, Bolometer, Opacities, RIPPLE, ripple_correlation};
use lifesurvey_numerics::noise::fill_normal;
use lifesurvey_numerics::planck::{SECOND_RADIATION, occupation};
use lifesurvey_numerics::random::Stream;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::{Bins, Planet};

use crate::gas_shares::GasShares;

/// The truth about what lies under a planet's spectrum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Surface {
    /// Its temperature. The whole spectrum radiates as much as a black body of the planet's `temperature_k`.
    pub temperature_k: f64,
    /// That of the simple family; none if the planet is bare, or from a library.
    pub atmosphere: Option<Atmosphere>,
    /// The number of its row, if it is from a library.
    pub row: Option<usize>,
}

/// A bin's ripple as a sum of those at the two nodes around it.
#[derive(Clone, Copy, Debug)]
struct Between {
    node: usize,
    weights: [f64; 2],
}

/// Draws atmospheres. Their ripple is drawn at the bolometer's nodes, so it is the same for every instrument.
#[derive(Clone, Debug)]
pub(crate) struct Atmospheres {
    cpu: Cpu,
    bolometer: Bolometer,
    /// Per node, the ripple's correlation with the node before, and the share of it that is new.
    chain: Vec<(f64, f64)>,
    opacities: Opacities,
    places: Vec<Between>,
}

/// The names of the family's gases, in their order.
pub(crate) const GAS_NAMES: [&str; 4] = ["co2", "o3", "h2o", "ch4"];

/// None for a bare planet.
fn atmosphere(stream: &mut Stream) -> Option<Atmosphere> {
    (stream.uniform() >= BARE_SHARE).then(|| Atmosphere::at_levels(std::array::from_fn(|_| stream.uniform())))
}

/// A planet's stream, moved on to the first atmosphere that has the gases which the shares give it.
pub(crate) fn with_gases(shares: &GasShares, planet: &Planet, mut stream: Stream) -> Stream {
    let Some(wanted) = shares.draw(planet, &mut stream) else { return stream };
    loop {
        let start = stream.clone();
        let atmosphere = atmosphere(&mut stream);
        if shares.pattern(|gas| atmosphere.is_some_and(|air| air.amounts[gas] > 0.0)) == wanted {
            return start;
        }
    }
}

impl Atmospheres {
    pub(crate) fn new(cpu: Cpu, bins: &Bins) -> Self {
        let bolometer = Bolometer::default();
        let nodes = &bolometer.wavelengths_m;
        let correlations = nodes.windows(2).map(|pair| ripple_correlation(pair[0], pair[1]));
        let chain: Vec<_> = [0.0].into_iter().chain(correlations).map(|old| (old, (1.0 - old * old).sqrt())).collect();
        let mut places = Vec::new();
        for &centre in bins.centres() {
            let node = nodes.partition_point(|node| *node < centre).clamp(1, nodes.len() - 1) - 1;
            let share = (centre - nodes[node]) / (nodes[node + 1] - nodes[node]);
            // Interpolation alone would lower the variance between the nodes.
            let deviation = (1.0 - 2.0 * share * (1.0 - share) * (1.0 - chain[node + 1].0)).sqrt();
            places.push(Between { node, weights: [(1.0 - share) / deviation, share / deviation] });
        }
        Self { cpu, opacities: Opacities::new(bins.edges()), bolometer, chain, places }
    }

    /// A planet's surface, and its ripple at each node unless it is bare.
    pub(crate) fn draw(&self, mut stream: Stream, effective_k: f64) -> (Surface, Padded) {
        let Some(atmosphere) = atmosphere(&mut stream) else {
            return (Surface { temperature_k: effective_k, atmosphere: None, row: None }, Padded::default());
        };
        let mut brightness = self.bolometer.opacities.brightness(self.cpu, &atmosphere);
        let mut ripple = Padded::zeros(self.chain.len());
        fill_normal(self.cpu, &mut stream, ripple.vectors_mut());
        let mut last = 0.0;
        for ((ripple, share), (old, new)) in ripple.iter_mut().zip(brightness.iter_mut()).zip(&self.chain) {
            last = old * last + new * RIPPLE * *ripple;
            *ripple = last;
            *share *= 1.0 + last;
        }
        let temperature_k = self.bolometer.surface_k(self.cpu, &brightness, effective_k);
        (Surface { temperature_k, atmosphere: Some(atmosphere), row: None }, ripple)
    }

    /// Turns the `rates` of a black body of `effective_k` into those of the planet that the stream draws.
    pub(crate) fn apply(&self, stream: Stream, effective_k: f64, bins: &Bins, rates: &mut Padded) {
        let (Surface { temperature_k, atmosphere: Some(atmosphere), .. }, ripple) = self.draw(stream, effective_k)
        else {
            return;
        };
        let mut brightness = self.opacities.brightness(self.cpu, &atmosphere);
        for (share, Between { node, weights }) in brightness.iter_mut().zip(&self.places) {
            *share *= 1.0 + weights[0] * ripple[*node] + weights[1] * ripple[node + 1];
        }
        vectorised!(self.cpu, simd => for (vector, rates) in rates.vectors_mut().iter_mut().enumerate() {
            let argument_k = bins.inverse_centres().vectors()[vector].get(simd) * SECOND_RADIATION;
            let own = occupation(argument_k / (brightness.vectors()[vector].get(simd) * temperature_k));
            rates.set(rates.get(simd) * (own / occupation(bins.planck_argument(simd, vector, effective_k))));
        });
    }
}

#[cfg(test)]
mod tests {
    use lifesurvey_numerics::random::Purpose;
    use lifesurvey_schemas::units::MICRON;

    use super::*;

    #[test]
    fn the_light_in_an_instruments_bins_adds_up_to_that_of_the_black_body() {
        let mut instrument = lifesurvey_schemas::Settings::default().instrument;
        (instrument.wavelength_min_um, instrument.wavelength_max_um, instrument.spectral_resolution) =
            (0.5, 500.0, 100.0);
        let bins = Bins::new(&instrument);
        let atmospheres = Atmospheres::new(Cpu::best(), &bins);
        // The bolometer's nodes lie 3.5 % apart at 10 µm. At 4.3 µm, where a hot planet shines, they are wider than CO₂'s band.
        for (planet, (effective_k, tolerance)) in
            (0..40).zip([(120.0, 0.01), (255.0, 0.01), (900.0, 0.04)].into_iter().cycle())
        {
            // The bins are equal in ln λ, so each holds an energy of λ⁻⁴ times the occupation.
            let energy =
                |centre: &f64| (MICRON / centre).powi(4) / libm::expm1(SECOND_RADIATION / (centre * effective_k));
            let mut energies: Padded = bins.centres().iter().map(energy).collect();
            let before: f64 = energies.iter().sum();
            atmospheres.apply(Stream::new(1, Purpose::Calibration, 0, planet), effective_k, &bins, &mut energies);

            let ratio = energies.iter().sum::<f64>() / before;
            assert!((ratio - 1.0).abs() < tolerance, "{ratio} at {effective_k} K");
        }
    }
}
