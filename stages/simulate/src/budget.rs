//! Every noise term of one source, bin by bin.

use lifesurvey_numerics::harmonics::Depth;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::Bins;
use lifesurvey_schemas::settings::Stability;

use crate::perturbations::{Couplings, thermal_rate};
use crate::pink::Pink;
use crate::prediction::harmonic_parts;
use crate::simulator::{Simulator, Source, Target};

/// The terms of one bin in photons per second. A noise term is the standard deviation of the
/// planet's estimated signal, with both outputs counted: σ/t, as in the paper's appendix.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BinBudget {
    /// The rms of the planet's chopped signal.
    pub signal: f64,
    /// Photon noise of the geometric stellar leakage.
    pub stellar_leakage: f64,
    /// Photon noise of the local zodi.
    pub local_zodi: f64,
    /// Photon noise of the exozodi.
    pub exozodi: f64,
    /// Photon noise of the planet itself.
    pub planet: f64,
    /// The first-order phase term.
    pub first_order_phase: f64,
    /// The amplitude × phase term.
    pub amplitude_phase: f64,
    /// Photon noise of the light that amplitude and phase errors let through the null.
    pub null_floor: f64,
    /// Photon noise of the light that polarisation errors let through.
    pub polarisation: f64,
    /// Photon noise of the starlight that position errors let through.
    pub position: f64,
    /// Noise of the dark current.
    pub dark_current: f64,
    /// Photon noise of the detector's surroundings and of the optics.
    pub thermal_background: f64,
}

fn in_quadrature(terms: &[f64]) -> f64 {
    terms.iter().map(|term| term * term).sum::<f64>().sqrt()
}

impl BinBudget {
    /// The noise of a perfect instrument.
    pub fn fundamental(&self) -> f64 {
        in_quadrature(&[self.stellar_leakage, self.local_zodi, self.exozodi, self.planet])
    }

    /// The instrumental noise that can look like a planet.
    pub fn systematic(&self) -> f64 {
        in_quadrature(&[self.first_order_phase, self.amplitude_phase])
    }

    /// The photon noise that the instrument adds.
    pub fn instrumental_photons(&self) -> f64 {
        in_quadrature(&[self.null_floor, self.polarisation, self.position, self.dark_current, self.thermal_background])
    }

    /// All instrumental noise.
    pub fn instrumental(&self) -> f64 {
        in_quadrature(&[self.systematic(), self.instrumental_photons()])
    }

    /// The SNR of a perfect instrument.
    pub fn snr_fundamental(&self) -> f64 {
        self.signal / self.fundamental().max(f64::MIN_POSITIVE)
    }

    /// The SNR with every term.
    pub fn snr_total(&self) -> f64 {
        self.signal / in_quadrature(&[self.fundamental(), self.instrumental()]).max(f64::MIN_POSITIVE)
    }
}

/// The noise of one source, ready to be evaluated for any stability.
#[derive(Clone, Debug)]
pub struct NoiseBudget {
    bins: Bins,
    zodi_level: f64,
    time_s: f64,
    turns: usize,
    kernels: Vec<KernelBudget>,
}

#[derive(Clone, Debug)]
struct KernelBudget {
    couplings: Couplings,
    fundamental: Vec<BinBudget>,
    /// Per bin, the share of the template's power in each odd harmonic.
    shares: Vec<Vec<f64>>,
}

impl Simulator {
    /// The budget of a source observed for `time_s`.
    pub fn budget(&mut self, target: &Target, zodi_level: f64, source: &Source, time_s: f64) -> NoiseBudget {
        let kernels = target
            .kernels()
            .enumerate()
            .map(|(kernel, seen)| self.budget_in(kernel, seen, zodi_level, source, time_s))
            .collect();
        NoiseBudget {
            bins: self.bins.clone(),
            zodi_level,
            time_s,
            turns: self.settings.instrument.turns(time_s),
            kernels,
        }
    }

    fn budget_in(
        &mut self,
        kernel: usize,
        target: &Target,
        zodi_level: f64,
        source: &Source,
        time_s: f64,
    ) -> KernelBudget {
        /// Farther out, the template's power lies where the pink spectra have next to none.
        const LARGEST_X: f64 = 3000.0;
        let mut fundamental = Vec::new();
        let mut shares = Vec::new();
        for (bin, inverse) in self.bins.inverse_centres().iter().enumerate() {
            let x = target.phase_length(source) * inverse;
            let [efficiency, output] = self.efficiency[kernel].at(bin, [x; LANES]).map(|lanes| lanes[0]);
            let noise = |rate: f64| (2.0 * rate / time_s).sqrt();
            let rate = vectorised!(self.cpu, simd => self.rates(simd, bin / LANES, source)[bin % LANES]);
            fundamental.push(BinBudget {
                signal: rate * efficiency.sqrt(),
                stellar_leakage: noise(target.stellar_leakage[bin]),
                local_zodi: noise(target.local_zodi[bin]),
                exozodi: noise(target.exozodi_per_zodi[bin] * zodi_level),
                planet: noise(rate * output),
                thermal_background: target.optics.as_ref().map_or(0.0, |optics| noise(optics[bin])),
                ..BinBudget::default()
            });
            let squares: Vec<f64> = if self.array.rectangle().is_none() {
                let parts = harmonic_parts(&self.array, kernel, [x.min(LARGEST_X); LANES]);
                parts.chunks(2).map(|pair| pair[0].0[0].powi(2) + pair[1].0[0].powi(2)).collect()
            } else {
                vectorised!(self.cpu, simd => {
                    let series = self.series.evaluate(splat(simd, x.min(LARGEST_X)), Depth::FINE);
                    (0..series.count()).map(|index| series.value(index)[0].powi(2)).collect()
                })
            };
            let sum = squares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            shares.push(squares.iter().map(|square| square / sum).collect());
        }
        let couplings = self.patterns[kernel].couplings(&self.sky(&target.star), target.baseline_m);
        KernelBudget { couplings, fundamental, shares }
    }
}

impl NoiseBudget {
    /// The terms of one bin for an instrument of this stability. Several kernels are added with the weights
    /// that are best for a perfect instrument.
    pub fn bin(&self, bin: usize, stability: &Stability) -> BinBudget {
        let kernels: Vec<_> = self.kernels.iter().map(|kernel| self.bin_in(kernel, bin, stability)).collect();
        if let [only] = kernels[..] {
            return only;
        }
        let weights: Vec<f64> =
            kernels.iter().map(|terms| (terms.signal / terms.fundamental().powi(2)).max(1e-100)).collect();
        let weighted = |term: fn(&BinBudget) -> f64| {
            kernels
                .iter()
                .zip(&weights)
                .map(|(terms, weight)| term(terms) * weight / in_quadrature(&weights))
                .collect::<Vec<_>>()
        };
        let noise = |term| in_quadrature(&weighted(term));
        BinBudget {
            signal: weighted(|terms| terms.signal).iter().sum(),
            stellar_leakage: noise(|terms| terms.stellar_leakage),
            local_zodi: noise(|terms| terms.local_zodi),
            exozodi: noise(|terms| terms.exozodi),
            planet: noise(|terms| terms.planet),
            first_order_phase: noise(|terms| terms.first_order_phase),
            amplitude_phase: noise(|terms| terms.amplitude_phase),
            null_floor: noise(|terms| terms.null_floor),
            polarisation: noise(|terms| terms.polarisation),
            position: noise(|terms| terms.position),
            dark_current: noise(|terms| terms.dark_current),
            thermal_background: noise(|terms| terms.thermal_background),
        }
    }

    fn bin_in(&self, kernel: &KernelBudget, bin: usize, stability: &Stability) -> BinBudget {
        let rates = kernel.couplings.rates(&self.bins, stability, thermal_rate(stability), bin, self.zodi_level);
        let [first_order_phase, amplitude_phase] = [0, 1].map(|term| {
            let odd_powers = Pink::of_odd_harmonics(stability.cutoff_hz, self.time_s, self.turns);
            let projected: f64 =
                kernel.shares[bin].iter().zip(odd_powers).map(|(share, power)| share * power[term]).sum();
            rates.systematic[term].abs() * projected.sqrt()
        });
        let [null_floor, polarisation, position, dark_current, thermal_background] =
            rates.photons.map(|rate| (2.0 * rate / self.time_s).sqrt());
        BinBudget {
            first_order_phase,
            amplitude_phase,
            null_floor,
            polarisation,
            position,
            dark_current,
            thermal_background: libm::hypot(thermal_background, kernel.fundamental[bin].thermal_background),
            ..kernel.fundamental[bin]
        }
    }

    /// The terms of every bin.
    pub fn bins(&self, stability: &Stability) -> Vec<BinBudget> {
        (0..self.bins.count()).map(|bin| self.bin(bin, stability)).collect()
    }
}
