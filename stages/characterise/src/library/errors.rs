//! How far a real planet may be from a row of the library, in the logarithm of its brightness temperature.

/// One size of that scatter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// The scatter that is shaped like the differences among similar rows, as a share of those differences.
    pub(super) blend: f64,
    /// The model's error in each band.
    pub(super) error: f64,
    /// Its error in the continuum. A wrong cloud or lapse rate bends the whole spectrum, and so changes the radius.
    pub(super) bend: f64,
    /// Its probability before the spectrum is known.
    pub(super) prior: f64,
}

/// The errors double from a good band model's to that of a planet which is unlike any in the library. Tuned for the
/// coverage of radii, on generated planets and on half of those of a correlated-k code.
pub(super) const LEVELS: [Level; 6] = [
    Level { blend: 0.3, error: 0.003, bend: 0.008, prior: 0.25 },
    Level { blend: 0.45, error: 0.006, bend: 0.016, prior: 0.3 },
    Level { blend: 0.6, error: 0.012, bend: 0.03, prior: 0.25 },
    Level { blend: 0.7, error: 0.025, bend: 0.04, prior: 0.12 },
    Level { blend: 0.8, error: 0.05, bend: 0.05, prior: 0.06 },
    Level { blend: 0.8, error: 0.1, bend: 0.05, prior: 0.02 },
];
/// The errors of an ordinary planet, with which the best spectrum is found and foreign bands are judged.
pub(super) const ORDINARY: Level = Level { blend: 1.0, error: 0.015, bend: 0.04, prior: 1.0 };

/// The errors of the bands and of the continuum lose their correlation over these differences in ln λ.
const BAND_LENGTH: f64 = 0.08;
const CONTINUUM_LENGTH: f64 = 0.5;
/// Below this wavelength the errors are this many times larger, because a temperate planet reflects more starlight
/// there than it emits, and a little warm ground outshines all the rest.
const REFLECTION_M: f64 = 5.3e-6;
const REFLECTION_FACTOR: f64 = 3.0;

/// The covariance between these wavelengths of an `error` of one, and of a `bend` of one; row by row.
pub(super) fn correlations(wavelengths_m: &[f64]) -> Vec<[f64; 2]> {
    let size = |wavelength_m: f64| 1.0 + (REFLECTION_FACTOR - 1.0) / (1.0 + (wavelength_m / REFLECTION_M).powi(20));
    let mut covariance = Vec::new();
    for &one in wavelengths_m {
        for &other in wavelengths_m {
            let distance = libm::log(one / other).abs();
            let of_bands = size(one) * size(other) * libm::exp(-distance / BAND_LENGTH);
            covariance.push([of_bands, libm::exp(-0.5 * (distance / CONTINUUM_LENGTH).powi(2))]);
        }
    }
    covariance
}
