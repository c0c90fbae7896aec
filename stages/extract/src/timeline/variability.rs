//! Whether a source's brightness changes, and how the model gives it a [`Variation`].

use lifesurvey_numerics::cholesky::{Cholesky, inner};

use super::data::Data;
use super::fit::{Fit, LEAST_DAMPING};
use super::fitter::{Effort, Fitter};
use super::model::Model;
use super::setup::Setup;
use super::source::{Emission, Fitted, Outline, black_body};
use super::variation::Variation;

/// The share of planets that change noticeably over a long arc. Chosen.
const VARIABLE_SHARE: f64 = 0.25;

/// What the counts say for a change of brightness.
#[derive(Clone, Copy, Debug)]
struct Evidence {
    /// The χ² that the terms gain, less that of their prior.
    gain: f64,
    /// What they pay for the room that their prior gives them, and for being rare.
    price: f64,
}

impl Evidence {
    /// From the fit of one source that has a variation, by the ratio of Savage and Dickey: the Bayes factor is the
    /// prior's density at no change over the posterior's.
    fn of(fit: &Fit, variation: &Variation) -> Self {
        let size = fit.normal.gradient.len();
        let first = size - variation.numbers();
        let system = fit.system(LEAST_DAMPING);
        let mut column = vec![0.0; size];
        let mut covariance = Vec::new();
        for number in first..size {
            system.inverse_column(number, &mut column);
            covariance.extend_from_slice(&column[first..]);
        }
        let mut posterior = Cholesky::default();
        posterior.load(&covariance);
        let is_sound = posterior.factor();
        let changes = fit.step(LEAST_DAMPING).changes;
        let mut best: Vec<f64> =
            variation.amplitudes().iter().zip(&changes[first..]).map(|(own, change)| own + change).collect();
        posterior.whiten(&mut best);
        let prior: f64 = (0..variation.numbers()).map(|number| variation.deviation(number)).product();
        let chance = VARIABLE_SHARE * variation.reach;
        let room = if is_sound { prior / posterior.root_determinant() } else { f64::MAX };
        Self { gain: inner(&best, &best), price: 2.0 * libm::log(room) + 2.0 * libm::log((1.0 - chance) / chance) }
    }

    /// The logarithm of the odds that the source changes.
    fn ln_odds(self) -> f64 {
        0.5 * (self.gain - self.price)
    }
}

/// The variation that a steady source is tested with.
fn unchanging(setup: &Setup, data: &Data, source: &Fitted) -> Variation {
    let colour = |bin: &Emission| if bin.flux > 0.0 { (bin.slope / bin.flux) as f32 } else { 0.0 };
    let colours = black_body(setup, data, source.temperature_k).iter().map(colour).collect();
    Variation::new(source.orbit.mean_motion, source.power, colours)
}

impl Model<'_> {
    /// Tests every source for a change of brightness. Returns the steady one that speaks most for it, if that is
    /// significant; with all sources as they are, but for the variation that this one is given.
    pub(super) fn likeliest_variation(&mut self) -> Option<(usize, Vec<Fitted>)> {
        /// Odds of 20 to 1.
        const SIGNIFICANT: f64 = 3.0;
        let Fitter { setup, data, .. } = self.fitter;
        let mut record = SIGNIFICANT;
        let mut likeliest = None;
        for index in (0..self.sources.len()).filter(|_| data.arc > 0.0) {
            let source = &mut self.sources[index];
            let mut variation = source.variation.clone().unwrap_or_else(|| unchanging(setup, data, source));
            let varied = Fitted { variation: Some(variation.clone()), ..source.clone() };
            let evidence = Evidence::of(&self.fitter.evaluate(vec![varied], self.residual), &variation);
            source.ln_odds_variable = Some(evidence.ln_odds()).filter(|ln_odds| !ln_odds.is_nan());
            if source.variation.is_none() && evidence.ln_odds() > record {
                record = evidence.ln_odds();
                variation.price = evidence.price + 2.0 * SIGNIFICANT;
                likeliest = Some((index, variation));
            }
        }
        let (index, variation) = likeliest?;
        let mut sources = self.sources.clone();
        sources[index].variation = Some(variation);
        Some((index, sources))
    }

    /// Lets a source vary, if that explains the counts better than the one that may just have joined the `known` ones.
    /// Two close planets beat like one that varies, and a planet that varies leaves a peak like a companion.
    pub(super) fn vary(&mut self, index: usize, earlier: Vec<Fitted>, known: usize) -> bool {
        let mut group = self.neighbours(&Outline::of(&earlier[index].orbit));
        group.retain(|member| *member < known);
        if !group.contains(&index) {
            group.push(index);
        }
        let start = group.iter().map(|&member| earlier[member].clone()).collect();
        group.extend(known..self.sources.len());
        self.replace(&group, vec![start], Effort::CLEAN)
    }
}
