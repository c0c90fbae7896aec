//! The paper's two example systems.

use lifesurvey_numerics::spacing::evenly;
use lifesurvey_numerics::statistics::mean_and_deviation;
use lifesurvey_observe::{EARTH_TWIN, System};
use lifesurvey_plot::Figure;
use lifesurvey_schemas::settings::{HabitableZone, Method};
use lifesurvey_schemas::units::{ARCSEC, HOUR, MICRON};
use lifesurvey_schemas::{BlackBody, Planet, Result, Settings, Star};

use super::verdicts::{PIXEL_SUMS, SIGMAS, Verdicts};
use crate::budget::terms::total_snrs;
use crate::observe::observed::Observed;
use crate::observe::{figures, instrument_figures};

const REPEATS: u32 = 1000;
/// 99 % of single draws lie within this many standard deviations.
const ONE_DRAW: f64 = 2.58;

pub(super) fn with_method(settings: &Settings, method: Method) -> Settings {
    let mut settings = settings.clone();
    settings.extraction.method = method;
    settings
}

/// The paper's figure, given to `precision`, is one draw from a distribution of our mean and deviation.
fn one_draw(
    verdicts: &mut Verdicts,
    result: &str,
    paper: f64,
    precision: f64,
    (mean, deviation): (Option<f64>, Option<f64>),
) {
    verdicts.near(result, paper, mean, precision + ONE_DRAW * deviation.unwrap_or(0.0));
}

fn instrument(verdicts: &mut Verdicts, observed: &Observed) {
    verdicts.section = "Instrument";
    let experiment = &observed.experiment;
    let instrument = &observed.experiment.settings.instrument;
    let efficiency = |separation: &f64| experiment.simulator().array().modulation_efficiency(*separation);
    let peak =
        evenly(0.0, 3.0, 30_001).into_iter().max_by(|a, b| efficiency(a).total_cmp(&efficiency(b))).unwrap_or(0.0);
    verdicts.near("wavelength bins", 31.0, experiment.bins().count() as f64, 0.0);
    verdicts.near("peak of the modulation efficiency (λ/b)", 0.59, peak, 0.005);
    verdicts.near("that peak at 10 µm for b = 12 m (mas)", 100.0, peak * 10.0 * MICRON / 12.0 / ARCSEC * 1e3, 5.0);
    verdicts.near("field of view at 10 µm (arcsec)", 1.0, 10.0 * MICRON / instrument.diameter_m / ARCSEC, 0.05);
    verdicts.near("baseline for a Sun at 10 pc (m)", 15.0, experiment.target.baseline_m, 0.5);
    let [inner, outer] = Star::SUN_AT_10_PC
        .habitable_zone_au(HabitableZone::Empirical)
        .map(|au| Star::SUN_AT_10_PC.luminosity_sun() / (au * au));
    // The paper cuts these off after two decimals.
    verdicts.near("insolation at the zone's inner edge", 1.76, inner, 0.01);
    verdicts.near("insolation at the zone's outer edge", 0.32, outer, 0.01);
}

pub(super) fn earth_twin(verdicts: &mut Verdicts, twin: &System, settings: &Settings) -> Result<Vec<Figure>> {
    let observed = Observed::new(twin, &with_method(settings, Method::Subtract), REPEATS, true)?;
    instrument(verdicts, &observed);
    verdicts.section = "Earth twin at 10 pc";
    let terms = &observed.terms[0];
    let wavelengths = observed.experiment.wavelengths_um();
    if twin.bodies[0].flux.is_some() {
        verdicts.near("predicted SNR", 9.7, total_snrs(terms)[0], 0.05 + 9.7 * PIXEL_SUMS);
    } else {
        verdicts.show("predicted SNR, of a black body", 9.7, total_snrs(terms)[0]);
    }
    let best = (0..terms.len())
        .max_by(|&a, &b| terms[a].snr_fundamental().total_cmp(&terms[b].snr_fundamental()))
        .unwrap_or(0);
    verdicts.near("highest SNR of a bin", 3.0, terms[best].snr_fundamental(), 0.5);
    verdicts.near("wavelength of that bin (µm)", 11.0, wavelengths[best], 1.5);
    // The disc is resolved, so a quarter of its light reaches each output.
    let exozodi = 4.0 * observed.experiment.as_flux(&observed.experiment.target.exozodi_per_zodi)[best];
    verdicts.between(
        "log₁₀ of one zodi over the planet, in that bin",
        2.5,
        libm::log10(exozodi / observed.experiment.true_flux(0)[best]),
        [2.0, 3.0],
    );
    let snr = &observed.statistics[0].scatters[0];
    one_draw(verdicts, "estimated SNR", 10.45, 0.005, (snr.mean, snr.deviation));

    let joint = Observed::new(twin, settings, REPEATS, false)?;
    for (method, Observed { statistics, experiment, .. }) in [("subtract", &observed), ("joint", &joint)] {
        let [_, _, separation, angle, ..] = &statistics[0].scatters;
        let found = statistics[0].recovered_share * f64::from(REPEATS);
        let name = |result: &str| format!("{method}: {result}");
        let of_mean = SIGMAS / found.sqrt();
        let of_scatter = 1.0 + SIGMAS / (2.0 * found).sqrt();
        let least = 99.5 - 100.0 * of_mean * 0.005f64.sqrt();
        verdicts.between(&name("recovered (%)"), 100.0, 100.0 * statistics[0].recovered_share, [least, 100.0]);
        let [mean_mas, scatter_mas] = [separation.mean, separation.deviation].map(|arcsec| Some(1e3 * arcsec?));
        verdicts.no_worse(&name("mean separation (mas)"), 99.7, mean_mas, 100.0, 0.05 + 1.5 * of_mean);
        verdicts.between(&name("its scatter (mas)"), 1.5, scatter_mas, [0.0, 1.55 * of_scatter]);
        verdicts.between(
            &name("scatter of the angle (deg)"),
            1.0,
            angle.deviation.map(f64::to_degrees),
            [0.0, 1.5 * of_scatter],
        );
        let truth = experiment.true_flux(0);
        let offsets = statistics[0]
            .spectrum
            .iter()
            .zip(&truth)
            .filter_map(|((mean, deviation), truth)| Some(((*mean)? - truth, (*deviation)?, truth)));
        let (along, norm) = offsets.clone().fold((0.0, 0.0), |(along, norm), (offset, deviation, truth)| {
            (along + offset * truth / (deviation * deviation), norm + (truth / deviation).powi(2))
        });
        // Fitting a position moves the flux by up to 2/SNR², and so each bin by up to 2/SNR of its σ.
        let bias = 2.0 / norm + of_mean / norm.sqrt();
        verdicts.near(&name("bias of the mean spectrum (%)"), 0.0, 100.0 * along / norm, 100.0 * bias);
        let worst = offsets.map(|(offset, deviation, _)| (offset / deviation).abs()).reduce(f64::max);
        verdicts.between(&name("its worst bin (σ of one visit)"), 0.0, worst, [0.0, 2.0 / norm.sqrt() + of_mean]);
    }
    Ok([
        instrument_figures::all(&observed.experiment),
        figures::of_signal(&observed),
        figures::of_extraction(&observed, "earth_twin_"),
    ]
    .concat())
}

pub(super) fn three_planets(verdicts: &mut Verdicts, settings: &Settings) -> Result<Vec<Figure>> {
    verdicts.section = "Three planets";
    let planet = |(au, degrees): (f64, f64)| Planet {
        temperature_k: 276.0 / au.sqrt(),
        separation_arcsec: au / 10.0,
        semi_major_axis_au: au,
        position_angle_rad: degrees.to_radians(),
        ..EARTH_TWIN
    };
    let mut system = System::around_the_sun([(0.8, 45.0), (1.0, 150.0), (1.2, 280.0)].map(planet));
    system.time_s = 55.0 * HOUR;
    // The paper extracts all three whatever their significance; a threshold would keep only the lucky draws.
    let mut settings = with_method(settings, Method::Subtract);
    settings.extraction.false_alarm = Some(0.5);
    let observed = Observed::new(&system, &settings, REPEATS / 4, true)?;
    let paper = [(15.8, 16.0), (10.4, 10.1), (6.9, 7.1)];
    for (number, (statistics, (predicted, estimated))) in (1..).zip(observed.statistics.iter().zip(paper)) {
        let name = |result: &str| format!("planet {number}: {result}");
        verdicts.near(&name("predicted SNR"), predicted, statistics.snr_predicted, 0.05 + PIXEL_SUMS * predicted);
        let snr = &statistics.scatters[0];
        one_draw(verdicts, &name("estimated SNR"), estimated, 0.05, (snr.mean, snr.deviation));
    }
    // The paper reads these off the ellipses of one draw, in steps of 5 K and 0.05 radii.
    for (name, planet, kelvin, radii) in [("brightest", 0, 20.0, 0.15), ("faintest", 2, 35.0, 0.4)] {
        let errors = |error: fn(BlackBody) -> f64| {
            let fits = observed.trials.iter().filter_map(|trial| trial.of(planet)?.black_body.ok());
            mean_and_deviation(&fits.map(error).collect::<Vec<_>>())
        };
        one_draw(verdicts, &format!("{name}: error of T (K)"), kelvin, 2.5, errors(|body| body.temperature_error_k));
        one_draw(
            verdicts,
            &format!("{name}: error of R (Earth radii)"),
            radii,
            0.025,
            errors(|body| body.radius_error_earth),
        );
    }
    let mut counts: Vec<_> =
        observed.trials.iter().map(|trial| (0..3).filter_map(|planet| trial.of(planet)).count()).collect();
    counts.sort_unstable();
    verdicts.near("planets found, median", 3.0, counts[counts.len() / 2] as f64, 0.0);
    Ok(figures::of_extraction(&observed, "three_planets_"))
}
