//! Random streams keyed by what they are for, never by who draws them or when.
//!
//! The distributions are written here because `rand_distr` calls the system's mathematics library,
//! whose last bits differ between cluster nodes.

use std::f64::consts::TAU;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// What a stream is for. The numbers are part of every stored result.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// The built-in stars.
    Stars = 1,
    /// The planets of a system.
    Planets = 2,
    /// The zodi level of a system.
    Zodi = 3,
    /// Position angles that the input does not give.
    Angles = 4,
    /// Photon noise.
    Photons = 5,
    /// Instrument perturbations.
    Perturbations = 6,
    /// The empty observations that calibrate a detection threshold.
    Calibration = 7,
}

/// One ChaCha stream.
#[derive(Clone, Debug)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// The stream of one purpose in one system.
    pub fn new(seed: u64, purpose: Purpose, universe: i64, star: i64) -> Self {
        let words = [seed, purpose as u64, universe as u64, star as u64].map(u64::to_le_bytes);
        let mut key = [0; 32];
        key.copy_from_slice(words.as_flattened());
        Self(ChaCha8Rng::from_seed(key))
    }

    /// An independent stream under the same key, for the `index`-th of several observations.
    #[must_use]
    pub fn branch(mut self, index: u64) -> Self {
        self.0.set_stream(index);
        self
    }

    /// Uniform in the open interval (0, 1).
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Uniform in (0, 2π).
    pub fn angle(&mut self) -> f64 {
        TAU * self.uniform()
    }

    /// Standard normal.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * libm::log(self.uniform())).sqrt() * libm::cos(self.angle())
    }

    /// Poisson by inversion, for means below a few hundred.
    pub fn poisson(&mut self, mean: f64) -> usize {
        let mut rest = self.uniform();
        let mut term = libm::exp(-mean);
        let mut count = 0;
        while rest > term && term > 0.0 {
            rest -= term;
            count += 1;
            term *= mean / count as f64;
        }
        count
    }

    /// Fills `words` with random bits.
    pub(crate) fn fill(&mut self, words: &mut [u32]) {
        self.0.fill_bytes(bytemuck::cast_slice_mut(words));
        if cfg!(target_endian = "big") {
            words.iter_mut().for_each(|word| *word = word.swap_bytes());
        }
    }
}
