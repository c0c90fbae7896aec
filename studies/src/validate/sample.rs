//! The habitable planets of a search phase, each observed alone.

use lifesurvey_numerics::statistics::{mean_and_deviation, quantile};
use lifesurvey_observe::{Body, Observer, System, Trial};
use lifesurvey_schemas::settings::Method;
use lifesurvey_schemas::{Detection, Result, Settings, Status};

use super::examples::with_method;
use super::verdicts::{SIGMAS, Verdicts};

/// The paper's sample: its size, and its median predicted SNR.
const PAPER_PLANETS: f64 = 4400.0;
const PAPER_SNR: f64 = 13.3;
/// From here on the threshold takes no planet, so the share recovered does not depend on the population.
const CLEAR_SNR: f64 = 10.0;
/// The standard error of a normal sample's median, and of the distance from it to a 1σ quantile, in σ/√n.
const OF_MEDIAN: f64 = 1.25;
const OF_WIDTH: f64 = 1.48;

/// The detectable habitable planets of some universes, each in a system of its own.
#[derive(Debug)]
pub struct HabitableSample {
    /// One for each planet.
    pub systems: Vec<System>,
    /// The number that they come from.
    pub universes: u32,
    /// Where the planets come from, in words.
    pub source: String,
}

/// The 16, 50 and 84 % quantiles.
fn quantiles(values: impl Iterator<Item = f64>) -> [Option<f64>; 3] {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    [0.16, 0.5, 0.84].map(|level| quantile(&values, level))
}

pub(super) fn habitable_planets(verdicts: &mut Verdicts, sample: &HabitableSample, settings: &Settings) -> Result<()> {
    verdicts.section = "Habitable planets, each alone";
    let bodies = || sample.systems.iter().map(|system| &system.bodies[0]);
    let count = sample.systems.len() as f64;
    let mean = |value: fn(&Body) -> f64| mean_and_deviation(&bodies().map(value).collect::<Vec<_>>()).0;
    let median_snr = quantiles(bodies().map(|body| body.snr_predicted))[1];
    // These describe the population, which is not the paper's.
    verdicts.show("planets per universe", 44.0, count / f64::from(sample.universes));
    verdicts.show("median predicted SNR", PAPER_SNR, median_snr);
    verdicts.show("mean temperature (K)", 235.0, mean(|body| body.planet.temperature_k));
    verdicts.show("mean radius (Earth radii), above", 1.0, mean(|body| body.planet.radius_earth));

    // Both samples have their errors, and a fainter one has wider ratios.
    let sampling = SIGMAS * (1.0 / count + 1.0 / PAPER_PLANETS).sqrt();
    let widest =
        |paper: f64| (paper + 0.005) * PAPER_SNR / median_snr.unwrap_or(PAPER_SNR) * (1.0 + OF_WIDTH * sampling);
    for method in [Method::Subtract, Method::Joint] {
        let mut observer = Observer::new(&with_method(settings, method))?;
        let trials: Vec<Trial> =
            sample.systems.iter().map(|system| observer.observe(system, 0)).collect::<Result<_>>()?;
        let name = |result: &str| format!("{}: {result}", method.word());
        let percent = |status, least_snr: f64| {
            let chosen = || bodies().zip(&trials).filter(|(body, _)| body.snr_predicted >= least_snr);
            100.0 * chosen().filter(|(_, trial)| trial.outcomes[0].status == status).count() as f64
                / chosen().count() as f64
        };
        let ratios = |ratio: fn(&Body, &Detection) -> Option<f64>| {
            quantiles(bodies().zip(&trials).filter_map(|(body, trial)| ratio(body, trial.of(0)?)))
        };
        verdicts.show(&name("recovered (%)"), 98.0, percent(Status::Recovered, 0.0));
        verdicts.show(&name("below the threshold (%)"), 1.5, percent(Status::TooFaint, 0.0));
        let least = 97.5 - 100.0 * sampling * (0.98f64 * 0.02).sqrt();
        verdicts.between(
            &name("recovered above SNR 10 (%)"),
            98.0,
            percent(Status::Recovered, CLEAR_SNR),
            [least, 100.0],
        );

        let temperatures = ratios(|body, found| Some(found.black_body.ok()?.temperature_k / body.planet.temperature_k));
        let radii = ratios(|body, found| Some(found.black_body.ok()?.radius_earth / body.planet.radius_earth));
        let separations = ratios(|body, found| Some(found.separation_arcsec / body.planet.separation_arcsec));
        for (quantity, [low, middle, high], paper_median, paper_width) in
            [("T", temperatures, 1.01, 0.07), ("R", radii, 0.97, 0.18), ("separation", separations, 0.99, 0.01)]
        {
            let tolerance = 0.005 + OF_MEDIAN * sampling * paper_width;
            verdicts.no_worse(&name(&format!("{quantity} ratio, median")), paper_median, middle, 1.0, tolerance);
            let width = high.zip(low).map(|(high, low)| 0.5 * (high - low));
            verdicts.between(&name(&format!("{quantity} ratio, 1σ")), paper_width, width, [0.0, widest(paper_width)]);
        }
        if method == Method::Subtract {
            // The paper's grid loses some of a bright planet; a finer one is not wrong.
            let bright =
                ratios(|body, found| Some(found.snr / body.snr_predicted).filter(|_| body.snr_predicted > 25.0));
            verdicts.show(&name("SNR ratio above SNR 25, below"), 1.0, bright[1]);
        }
    }
    Ok(())
}
