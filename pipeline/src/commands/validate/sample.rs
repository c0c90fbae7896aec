//! The habitable planets of a search phase, each observed alone.

use lifesurvey_catalogs::Rows;
use lifesurvey_extract::Extractor;
use lifesurvey_numerics::statistics::{mean_and_deviation, quantile};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::Method;
use lifesurvey_schemas::{Detection, Result, Status};
use lifesurvey_simulate::Simulator;
use lifesurvey_storage::{layout, read_table};

use super::check::Checks;
use super::with_method;
use crate::folder::{Folder, remove, state_path};
use crate::survey::system::{Instrument, Job, Observer, Targets, Visit};
use crate::{Execution, Survey};

/// The paper's schedule is made from this many.
pub(super) const PLANNED_UNIVERSES: u32 = 500;
/// With our population, this many hold about as many planets as the paper's 100.
const SAMPLED_UNIVERSES: usize = 200;

/// The 16, 50 and 84 % quantiles.
fn quantiles(values: impl Iterator<Item = f64>) -> [Option<f64>; 3] {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    [0.16, 0.5, 0.84].map(|level| quantile(&values, level))
}

/// Runs the prediction in a scratch folder, and lists the detectable habitable planets.
fn jobs(survey: &Survey, folder: &Folder) -> Result<Vec<Job>> {
    let scratch = state_path(&folder.path, "sample");
    remove(&scratch)?;
    survey.run(&Execution { report: false, ..Execution::new(&scratch) })?;
    let (settings, mut jobs) = (survey.settings(), Vec::new());
    for part in 0..SAMPLED_UNIVERSES / settings.output.block_universes {
        let table = read_table(&layout::part(&scratch, layout::PLANETS, part), None)?;
        let (rows, snrs, times, habitable) =
            (Rows::new(table.batch())?, table.numbers(SNR_PREDICTED)?, table.numbers(TIME)?, table.flags(HABITABLE)?);
        jobs.extend(
            (0..rows.count())
                .filter(|&row| habitable.value(row) && snrs.value(row) >= settings.survey.snr_threshold)
                .map(|row| Job {
                    visit: Visit { universe: rows.universe(row), star: rows.star_number(row), isolated: Some(row) },
                    star: rows.star(row),
                    time_s: times.value(row),
                    zodi_level: rows.zodi_level(row),
                    planets: vec![(rows.planet(row), snrs.value(row))],
                }),
        );
    }
    remove(&scratch).map(|()| jobs)
}

pub(super) fn habitable_planets(checks: &mut Checks, survey: &Survey, folder: &Folder) -> Result<()> {
    checks.section = "Habitable planets, each alone";
    let (jobs, settings) = (jobs(survey, folder)?, survey.settings());
    let truths = || jobs.iter().map(|job| job.planets[0]);
    let mean = |values: Vec<f64>| mean_and_deviation(&values).0;
    checks.show("planets per universe", 44.0, jobs.len() as f64 / SAMPLED_UNIVERSES as f64);
    checks.near("median predicted SNR", 13.3, quantiles(truths().map(|(_, snr)| snr))[1], 1.0);
    checks.near("mean temperature (K)", 235.0, mean(truths().map(|(planet, _)| planet.temperature_k).collect()), 8.0);
    checks.between(
        "mean radius (Earth radii), above",
        1.0,
        mean(truths().map(|(planet, _)| planet.radius_earth).collect()),
        [1.0, 1.5],
    );

    let instrument = Instrument { simulator: Simulator::new(settings)?, targets: Targets::default() };
    for method in [Method::Subtract, Method::Joint] {
        let mut observer =
            Observer::new(instrument.clone(), Extractor::new(&with_method(settings, method))?, settings.seed, false);
        let findings: Vec<_> = jobs.iter().map(|job| observer.observe(job)).collect();
        let percent = |status| {
            100.0 * findings.iter().filter(|finding| finding.outcomes[0].1 == status).count() as f64 / jobs.len() as f64
        };
        let ratios = |ratio: &dyn Fn(&Job, &Detection) -> Option<f64>| {
            quantiles(
                jobs.iter()
                    .zip(&findings)
                    .filter_map(|(job, finding)| ratio(job, &finding.detections[finding.outcomes[0].0?])),
            )
        };
        let name = |result: &str| format!("{}: {result}", method.word());
        let half_width = |[low, _, high]: [Option<f64>; 3]| Some(0.5 * (high? - low?));
        // Two points for our different population, and three standard errors of a share near 3 %.
        let allowance = 2.0 + 300.0 * (0.03 / jobs.len() as f64).sqrt();
        checks.between(&name("recovered (%)"), 98.0, percent(Status::Recovered), [98.0 - allowance, 100.0]);
        checks.between(&name("below the threshold (%)"), 1.5, percent(Status::TooFaint), [0.0, 1.5 + allowance]);
        let [low, middle, high] =
            ratios(&|job, found| Some(found.black_body.ok()?.temperature_k / job.planets[0].0.temperature_k));
        checks.near(&name("T ratio, median"), 1.01, middle, 0.02);
        checks.near(&name("T ratio, upper 1σ"), 0.08, high.zip(middle).map(|(high, middle)| high - middle), 0.02);
        checks.near(&name("T ratio, lower 1σ"), 0.06, middle.zip(low).map(|(middle, low)| middle - low), 0.02);
        let radii = ratios(&|job, found| Some(found.black_body.ok()?.radius_earth / job.planets[0].0.radius_earth));
        checks.near(&name("R ratio, median"), 0.97, radii[1], 0.05);
        checks.near(&name("R ratio, 1σ"), 0.18, half_width(radii), 0.03);
        let separations = ratios(&|job, found| Some(found.separation_arcsec / job.planets[0].0.separation_arcsec));
        checks.near(&name("separation ratio, median"), 0.99, separations[1], 0.015);
        checks.near(&name("separation ratio, 1σ"), 0.01, half_width(separations), 0.005);
        if method == Method::Subtract {
            let bright = ratios(&|job, found| Some(found.snr / job.planets[0].1).filter(|_| job.planets[0].1 > 25.0));
            checks.between(&name("SNR ratio above SNR 25, below"), 1.0, bright[1], [0.8, 1.0]);
        }
    }
    Ok(())
}
