//! What lifesurvey can use of a NIFITS file.

use num_complex::Complex64;

/// The order of the samples in `NI_KCOV`.
pub(super) const SHAPE: &str = "frame (wavelength output)";

/// One exposure.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// Its start.
    pub start_s: f64,
    /// Its length.
    pub time_s: f64,
    /// The collectors, projected on the sky.
    pub positions_m: Vec<[f64; 2]>,
    /// Per band and row of the combiner, in photons per second; NaN for an output that was not recorded. Only written.
    pub outputs: Vec<f64>,
    /// Per band and kernel, in photons per second.
    pub kernels: Vec<f64>,
    /// Their variances.
    pub variances: Vec<f64>,
}

/// Equal collectors that turn as one, with a combiner that is the same at all wavelengths.
#[derive(Clone, Debug, Default)]
pub struct Nifits {
    /// The ends of each band, ascending.
    pub bands_m: Vec<[f64; 2]>,
    /// With our sign of the phase, which is the opposite of the format's.
    pub combiner: Vec<Vec<Complex64>>,
    /// The rows that each kernel adds and subtracts.
    pub kernels: Vec<[usize; 2]>,
    /// Of each collector.
    pub diameter_m: f64,
    /// The share of its light that is detected.
    pub efficiency: f64,
    /// As `instrument.field_taper`.
    pub field_taper: Option<f64>,
    /// In the order of time.
    pub frames: Vec<Frame>,
    /// From the keyword `DISTANCE`, which is ours.
    pub distance_pc: Option<f64>,
    /// From the keyword `STARMASS`, which is ours.
    pub star_mass_sun: Option<f64>,
}
