//! How fast a candidate's SNR grows, wherever it is on its orbit and whatever the baseline.

/// Separations are tabulated in so many steps. Chosen; a habitable zone then has about ten.
const STEPS: usize = 20;

/// A table of one candidate's SNR² per second.
#[derive(Clone, Debug)]
pub(super) struct Sensitivity {
    reach_arcsec: f64,
    /// Per baseline, from the star out to that reach.
    rates: Vec<[f64; STEPS + 1]>,
}

impl Sensitivity {
    /// `rate` takes a baseline and a separation.
    pub(super) fn new(baselines_m: &[f64], reach_arcsec: f64, mut rate: impl FnMut(f64, f64) -> f64) -> Self {
        let separation = |step: usize| reach_arcsec * step as f64 / STEPS as f64;
        let rates =
            baselines_m.iter().map(|&baseline_m| std::array::from_fn(|step| rate(baseline_m, separation(step))));
        Self { reach_arcsec, rates: rates.collect() }
    }

    /// On the `baseline`-th of the baselines.
    pub(super) fn at(&self, baseline: usize, separation_arcsec: f64) -> f64 {
        let place = (separation_arcsec / self.reach_arcsec * STEPS as f64).min(STEPS as f64 - 1e-9);
        let rates = &self.rates[baseline][place as usize..];
        rates[0] + place.fract() * (rates[1] - rates[0])
    }

    /// The baseline with the highest mean rate at these separations, and that rate.
    pub(super) fn best(&self, separations_arcsec: &[f64]) -> (usize, f64) {
        let mut best = (0, 0.0);
        for baseline in 0..self.rates.len() {
            let sum: f64 = separations_arcsec.iter().map(|&separation| self.at(baseline, separation)).sum();
            let mean = sum / separations_arcsec.len() as f64;
            if mean > best.1 {
                best = (baseline, mean);
            }
        }
        best
    }
}
