//! What both engines hold to as they grow a model, one source at a time.

/// Peaks that are climbed before one is chosen. Two planets on one ring make up to three side lobes that are
/// as high as they are.
pub(crate) const RIVALS: usize = 5;

/// What a source pays in χ² for its brightness.
///
/// Two huge sources that nearly cancel can mimic a faint one. To tip the balance against them, each pays 2 for
/// every e-fold of its SNR above 10. That is the χ² of a prior that is uniform in the logarithm of the flux.
pub(crate) fn size_price(snr: f64) -> f64 {
    2.0 * libm::log((0.1 * snr).max(1.0))
}
