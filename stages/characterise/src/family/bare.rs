//! The hypothesis of a bare planet. A black body has one number besides its size, so a grid will do.

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::planck::occupation;
use lifesurvey_numerics::random::Stream;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::spacing::evenly;
use lifesurvey_numerics::vectorised;

use crate::cloud::{Hypothesis, Model, Shape, resampled};
use crate::spectrum::{Spectrum, Whitener, ln_determinant};

/// The range of the prior on the surface temperature.
pub(crate) const TEMPERATURES_K: [f64; 2] = [20.0, 20_000.0];
const NODES: u32 = 64;
const MODELS: usize = 256;
/// Temperatures whose likelihood is this many e-folds below the best, or 4.9σ away, do not matter.
const NEGLIGIBLE: f64 = 12.0;
/// Each zoom gains at least a factor of two, and one that misses a peak a factor of 20. This many resolve any SNR.
const MOST_ZOOMS: usize = 8;

/// The black body of one temperature that fits best.
#[derive(Clone, Copy)]
struct Node {
    ln_temperature: f64,
    solid_angle: f64,
    snr: f64,
    ln_likelihood: f64,
}

struct Fitter<'a> {
    cpu: Cpu,
    spectrum: &'a Spectrum,
    arguments_k: Padded,
    whitener: Option<Whitener>,
    whitened: Vec<f64>,
}

impl Fitter<'_> {
    fn node(&self, ln_temperature: f64) -> Node {
        let mut shape = self.arguments_k.clone();
        let coldness = libm::exp(-ln_temperature);
        vectorised!(self.cpu, simd => for vector in shape.vectors_mut() {
            vector.set(occupation(vector.get(simd) * coldness));
        });
        shape.iter_mut().zip(&self.spectrum.points).for_each(|(shape, point)| *shape *= point.gain);
        self.whitener.iter().for_each(|whitener| whitener.apply(&mut shape));
        let norm = inner(&shape, &shape).sqrt();
        // With the size integrated out under its prior, the likelihood is exp(s²/2)/s for an SNR of s above about 1.
        let snr = (inner(&shape, &self.whitened) / norm).max(1.0);
        Node { ln_temperature, solid_angle: snr / norm, snr, ln_likelihood: 0.5 * snr * snr - libm::log(snr) }
    }

    /// Zooms in on the temperatures that matter, until they fill half the grid.
    fn grid(&self) -> Vec<Node> {
        let mut range = TEMPERATURES_K.map(libm::log);
        let mut nodes = Vec::new();
        for _ in 0..MOST_ZOOMS {
            nodes =
                evenly(range[0], range[1], NODES).into_iter().map(|ln_temperature| self.node(ln_temperature)).collect();
            let floor = highest(&nodes) - NEGLIGIBLE;
            let first = nodes.iter().position(|node| node.ln_likelihood > floor).unwrap_or(0);
            let last = nodes.iter().rposition(|node| node.ln_likelihood > floor).unwrap_or(first);
            if 2 * (last - first) >= nodes.len() {
                break;
            }
            range =
                [nodes[first.saturating_sub(1)].ln_temperature, nodes[(last + 1).min(nodes.len() - 1)].ln_temperature];
        }
        nodes
    }
}

fn highest(nodes: &[Node]) -> f64 {
    nodes.iter().map(|node| node.ln_likelihood).fold(f64::NEG_INFINITY, f64::max)
}

pub(crate) fn hypothesis(cpu: Cpu, spectrum: &Spectrum, stream: &mut Stream) -> Hypothesis {
    let whitener = (!spectrum.is_independent).then(|| Whitener::new(&spectrum.correlations));
    let mut whitened: Vec<f64> = spectrum.points.iter().map(|point| point.value).collect();
    whitener.iter().for_each(|whitener| whitener.apply(&mut whitened));
    let power = inner(&whitened, &whitened);
    let constant = whitener.as_ref().map_or(0.0, |whitener| ln_determinant(&whitener.columns())) - 0.5 * power;
    let arguments_k = spectrum.points.iter().map(|point| point.argument_k).collect::<Padded>().repeating_last();
    let nodes = Fitter { cpu, spectrum, arguments_k, whitener, whitened }.grid();

    // Each cell between two nodes has the likelihood of its middle, and its models lie anywhere in it.
    let highest = highest(&nodes);
    let width = nodes[1].ln_temperature - nodes[0].ln_temperature;
    let weights: Vec<f64> = nodes
        .windows(2)
        .map(|ends| libm::exp(0.5 * (ends[0].ln_likelihood + ends[1].ln_likelihood) - highest))
        .collect();
    let mut models = Vec::new();
    for cell in resampled(&weights, MODELS, stream.uniform()) {
        let (low, high) = (nodes[cell], nodes[cell + 1]);
        let share = stream.uniform();
        models.push(Model {
            temperature_k: libm::exp(low.ln_temperature + share * width),
            shape: Shape::BlackBody,
            solid_angle: low.solid_angle * libm::pow(high.solid_angle / low.solid_angle, share),
            snr: low.snr,
        });
    }
    Hypothesis { models, ln_evidence: libm::log(width * weights.iter().sum::<f64>()) + highest + constant, power }
}
