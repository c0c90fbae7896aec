//! How much a star's planets count while the samples that the user has asked for are being filled.

use lifesurvey_schemas::settings::Sample;

use crate::target::Target;

/// A sample counts as complete once it is less likely than this to lack a planet. Chosen, to be far below the 10 % of
/// universes that the page's figure allows.
const NEGLIGIBLE: f64 = 1e-3;

/// The chance that fewer than `size` of some candidates are habitable planets, if each is one with its own probability.
fn chance_of_fewer(size: usize, probabilities: impl Iterator<Item = f64>) -> f64 {
    let mut chances = vec![0.0; size];
    chances[0] = 1.0;
    for probability in probabilities {
        for count in (0..size).rev() {
            let from_below = if count > 0 { chances[count - 1] } else { 0.0 };
            chances[count] += probability * (from_below - chances[count]);
        }
    }
    chances.iter().sum()
}

/// Per target, the number of its samples that are expected to be incomplete; 1 if there are no samples. `finished`
/// has, per target, the probability of each characterised candidate that it is a habitable planet.
pub(super) fn weights(samples: &[Sample], targets: &[Target], finished: &[Vec<f64>]) -> Vec<f64> {
    let mut weights = vec![f64::from(samples.is_empty()); targets.len()];
    for sample in samples {
        let hosts = || (0..targets.len()).filter(|&star| sample.has_host(targets[star].star.temperature_k));
        let chance = chance_of_fewer(sample.size, hosts().flat_map(|star| finished[star].iter().copied()));
        if chance > NEGLIGIBLE {
            hosts().for_each(|star| weights[star] += chance);
        }
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chance_of_too_few_is_binomial() {
        assert_eq!(chance_of_fewer(2, [0.5; 3].into_iter()), 0.5);
        assert_eq!(chance_of_fewer(3, [1.0; 2].into_iter()), 1.0);
        assert_eq!(chance_of_fewer(2, [1.0; 2].into_iter()), 0.0);
    }
}
