//! Each observed universe's estimates, beside its truth.

use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::statistics::quantile;
use lifesurvey_schemas::Result;
use rayon::prelude::*;

use crate::grid::{BINS, Bin, GROUPS};
use crate::question::{Counts, HABITABLE_KINDS, Question};
use crate::response::{Response, Sorted};
use crate::survey::{Universe, Universes};

/// The fewest universes that a run must have. Chosen: the five that are left for a response add a fifth to the variance.
pub const LEAST_UNIVERSES: usize = 6;
/// The draws from each posterior. Derived: they give a median to about a twentieth of its error.
const DRAWS: usize = 700;
/// The draws for a limit that is quoted alone, which they give to about 2 %.
const LIMIT_DRAWS: usize = 10_000;
/// So many universes are inferred side by side, between two chances to break off.
const ROUND: usize = 16;

/// The 16th, 50th, 84th and 95th percentiles of a posterior.
pub(crate) type Interval = [f64; 4];

/// One quantity in one observed universe, for one group of hosts.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    pub(crate) universe: i64,
    pub(crate) group: usize,
    pub(crate) question: Question,
    /// Or else why there is none.
    pub(crate) blind: Result<Interval, &'static str>,
    /// What the same detections would give if the kind of each were known.
    pub(crate) perfect: Option<Interval>,
    pub(crate) truth: Option<f64>,
    /// For rates: each bin that has planets, with its planets per star and their truth.
    pub(crate) bins: Vec<(Bin, Interval, f64)>,
}

/// What a survey would conclude from each of some skies.
pub struct Inference<'a> {
    pub(crate) run: &'a Universes,
    /// Per group of hosts and question, from all universes of the run.
    pub(crate) responses: [Vec<Response>; GROUPS.len()],
    /// By universe, group and question.
    pub(crate) estimates: Vec<Estimate>,
}

fn interval(draws: &[Vec<f64>], quantity: impl Fn(&[f64]) -> f64) -> Interval {
    let mut values: Vec<f64> = draws.iter().map(|planets| quantity(planets)).collect();
    values.sort_by(f64::total_cmp);
    [0.1587, 0.5, 0.8413, 0.95].map(|level| quantile(&values, level).unwrap_or(f64::NAN))
}

/// The answer to a question, from the planets of each kind around so many stars.
fn answer(question: Question, planets: &[f64], stars: f64) -> f64 {
    let habitable: f64 = (0..planets.len()).filter(|&kind| question.is_habitable(kind)).map(|kind| planets[kind]).sum();
    if question == Question::Rates { habitable / stars } else { planets[HABITABLE_KINDS[1]] / habitable }
}

/// Says why a response cannot answer its question.
fn check(response: &Response) -> Result<(), &'static str> {
    let mut habitable = (0..response.planets.len()).filter(|&kind| response.question.is_habitable(kind));
    match response.question {
        _ if habitable.all(|kind| response.detected(kind) == 0.0) => Err("none_detected"),
        Question::Share(_) if HABITABLE_KINDS.iter().any(|&kind| response.detected(kind) == 0.0) => Err("all_alike"),
        _ => Ok(()),
    }
}

/// The posterior of a universe. Its random numbers follow from its counts alone.
fn posterior(response: &Response, counts: &Counts, draws: usize) -> Vec<Vec<f64>> {
    let key = counts.values().iter().fold(0u64, |key, count| key.rotate_left(7) ^ count.to_bits());
    response.posterior(counts, draws, Stream::new(0, Purpose::Calibration, i64::MIN, key as i64))
}

impl<'a> Inference<'a> {
    /// Infers the first so many universes of `observed`, which may be the `run` itself. A universe of the run that has
    /// the same number is never in the response, since it may hold the same planets. `between` may break the work off.
    pub fn of(
        run: &'a Universes,
        observed: &Universes,
        most_universes: usize,
        between: &mut dyn FnMut(usize) -> Result<()>,
    ) -> Result<Self> {
        let mut responses = GROUPS.map(|_| Question::all(run.traits.len()).map(Response::new).collect::<Vec<_>>());
        for universe in run.universes.values() {
            for (response, sorted) in responses.iter_mut().flatten().zip(universe.iter().flatten()) {
                response.add(sorted, 1.0);
            }
        }
        let mut inference = Self { run, responses, estimates: Vec::new() };
        let skies: Vec<_> = observed.universes.iter().take(most_universes).collect();
        for (round, skies) in skies.chunks(ROUND).enumerate() {
            between(round * ROUND)?;
            let estimates = skies.par_iter().map(|(number, sky)| inference.of_universe(**number, sky, observed.stars));
            let estimates: Vec<Vec<Estimate>> = estimates.collect();
            inference.estimates.extend(estimates.into_iter().flatten());
        }
        Ok(inference)
    }

    /// `true_stars` are those of the sky's own catalogue.
    fn of_universe(&self, number: i64, sky: &Universe, true_stars: [f64; GROUPS.len()]) -> Vec<Estimate> {
        let mut estimates = Vec::new();
        for group in (0..GROUPS.len()).filter(|&group| self.run.stars[group] > 0.0) {
            let stars = self.run.stars[group];
            for (place, Sorted { cells, labels }) in sky[group].iter().enumerate() {
                let mut response = self.responses[group][place].clone();
                let question = response.question;
                if let Some(namesake) = self.run.universes.get(&number) {
                    response.add(&namesake[group][place], -1.0);
                }
                let draws = check(&response).map(|()| posterior(&response, &Counts::of(question, cells), DRAWS));
                let of_answer = |draws: &[Vec<f64>]| interval(draws, |planets| answer(question, planets, stars));

                let planets: Vec<f64> = labels.planets.iter().copied().map(f64::from).collect();
                let truth = Some(answer(question, &planets, true_stars[group])).filter(|truth| truth.is_finite());
                let mut known = vec![0.0; question.kinds()];
                labels.kinds.iter().for_each(|kind| known[usize::from(*kind)] += 1.0);
                let perfect = (draws.is_ok() && truth.is_some())
                    .then(|| of_answer(&posterior(&response.with_perfect_labels(), &Counts::supposed(known), DRAWS)));
                let mut bins = Vec::new();
                if let (Question::Rates, Ok(draws)) = (question, &draws) {
                    let in_bin = |planets: &[f64], bin: usize| planets[bin] + planets[BINS + bin];
                    for bin in (0..BINS).filter(|&bin| in_bin(&response.planets, bin) > 0.0) {
                        let rate = interval(draws, |planets| in_bin(planets, bin) / stars);
                        bins.push((Bin(bin), rate, in_bin(&planets, bin) / true_stars[group]));
                    }
                }
                let blind = draws.map(|draws| of_answer(&draws));
                estimates.push(Estimate { universe: number, group, question, blind, perfect, truth, bins });
            }
        }
        estimates
    }

    /// The 95 % upper limit on a trait's share that the average universe gives if no rocky planet has the trait: with
    /// the measured spectra, and with perfect labels.
    pub(crate) fn limits_if_none(response: &Response) -> Option<[f64; 2]> {
        if response.question == Question::Rates || check(response).is_err() {
            return None;
        }
        let mut factors = vec![1.0; response.planets.len()];
        for without in [0, 2] {
            factors[without] += response.planets[without + 1] / response.planets[without].max(1.0);
            factors[without + 1] = 0.0;
        }
        Some([response.clone(), response.with_perfect_labels()].map(|response| {
            let draws = posterior(&response, &response.expected(&factors), LIMIT_DRAWS);
            interval(&draws, |planets| answer(response.question, planets, 1.0))[3]
        }))
    }
}
