//! The paper's two example systems.

use lifesurvey_analyse::plot::Figure;
use lifesurvey_schemas::settings::{HabitableZone, Method};
use lifesurvey_schemas::units::{ARCSEC, HOUR, MICRON};
use lifesurvey_schemas::{Planet, Result, Settings, Star};
use lifesurvey_simulate::modulation_efficiency;

use super::check::Checks;
use super::with_method;
use crate::commands::budget::total_snrs;
use crate::commands::observe::statistics::Scatter;
use crate::commands::observe::{Observed, figures, instrument_figures};
use crate::commands::system::EARTH_TWIN;
use crate::commands::{System, evenly};

const REPEATS: u32 = 1000;

/// The paper's figure is one draw, so ours must lie within 2.5 of our standard deviations of it.
fn one_draw(checks: &mut Checks, result: &str, paper: f64, scatter: &Scatter) {
    checks.near(result, paper, scatter.mean, 2.5 * scatter.deviation.unwrap_or(0.0));
}

fn instrument(checks: &mut Checks, observed: &Observed) {
    checks.section = "Instrument";
    let (experiment, instrument) = (&observed.experiment, &observed.experiment.settings.instrument);
    let efficiency = |separation: &f64| modulation_efficiency(instrument.baseline_ratio, *separation);
    let peak =
        evenly(0.0, 3.0, 30_001).into_iter().max_by(|a, b| efficiency(a).total_cmp(&efficiency(b))).unwrap_or(0.0);
    checks.near("wavelength bins", 31.0, experiment.bins().count() as f64, 0.0);
    checks.near("peak of the modulation efficiency (λ/b)", 0.59, peak, 0.005);
    checks.near("that peak at 10 µm for b = 12 m (mas)", 100.0, peak * 10.0 * MICRON / 12.0 / ARCSEC * 1e3, 5.0);
    checks.near("field of view at 10 µm (arcsec)", 1.0, 10.0 * MICRON / instrument.diameter_m / ARCSEC, 0.05);
    checks.near("baseline for a Sun at 10 pc (m)", 15.0, experiment.target.baseline_m, 0.5);
    let [inner, outer] = Star::SUN_AT_10_PC
        .habitable_zone_au(HabitableZone::Empirical)
        .map(|au| Star::SUN_AT_10_PC.luminosity_sun() / (au * au));
    checks.near("insolation at the zone's inner edge", 1.76, inner, 0.01);
    checks.near("insolation at the zone's outer edge", 0.32, outer, 0.01);
}

pub(super) fn earth_twin(checks: &mut Checks, twin: &System, settings: &Settings) -> Result<Vec<Figure>> {
    let observed = Observed::new(twin, &with_method(settings, Method::Subtract), REPEATS, true)?;
    instrument(checks, &observed);
    checks.section = "Earth twin at 10 pc";
    let (terms, wavelengths) = (&observed.terms[0], observed.experiment.wavelengths_um());
    // A black body stands in for the Earth's spectrum only to a tenth.
    let likeness = if twin.bodies[0].flux.is_some() { 0.04 } else { 0.1 };
    checks.near("predicted SNR", 9.7, total_snrs(terms)[0], 9.7 * likeness);
    let best = (0..terms.len())
        .max_by(|&a, &b| terms[a].snr_fundamental().total_cmp(&terms[b].snr_fundamental()))
        .unwrap_or(0);
    checks.near("highest SNR of a bin", 3.0, terms[best].snr_fundamental(), 0.5);
    checks.near("wavelength of that bin (µm)", 11.0, wavelengths[best], 1.5);
    // The disc is resolved, so a quarter of its light reaches each output.
    let exozodi = 4.0 * observed.experiment.as_flux(&observed.experiment.target.exozodi_per_zodi)[best];
    checks.between(
        "log₁₀ of one zodi over the planet, in that bin",
        2.5,
        libm::log10(exozodi / observed.experiment.true_flux(0)[best]),
        [2.0, 3.0],
    );
    one_draw(checks, "estimated SNR", 10.45, &observed.statistics[0].scatters[0]);

    let joint = Observed::new(twin, settings, REPEATS, false)?;
    for (method, Observed { statistics, experiment, .. }) in [("subtract", &observed), ("joint", &joint)] {
        let ([_, _, separation, angle, ..], found) =
            (&statistics[0].scatters, statistics[0].recovered_share * f64::from(REPEATS));
        checks.between(
            &format!("{method}: recovered (%)"),
            100.0,
            100.0 * statistics[0].recovered_share,
            [99.0, 100.0],
        );
        checks.near(&format!("{method}: mean separation (mas)"), 99.7, separation.mean.map(|mean| 1e3 * mean), 0.5);
        checks.within_factor(
            &format!("{method}: its scatter (mas)"),
            1.5,
            separation.deviation.map(|deviation| 1e3 * deviation),
            2.0,
        );
        checks.between(
            &format!("{method}: scatter of the angle (deg)"),
            1.0,
            angle.deviation.map(f64::to_degrees),
            [0.0, 1.0],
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
        checks.near(
            &format!("{method}: bias of the mean spectrum (%)"),
            0.0,
            100.0 * along / norm,
            2.0 + 300.0 / (norm * found).sqrt(),
        );
        let worst = offsets.map(|(offset, deviation, _)| (offset / deviation).abs()).reduce(f64::max);
        checks.between(
            &format!("{method}: its worst bin (σ of one visit)"),
            0.0,
            worst,
            [0.0, 0.1 + 4.0 / found.sqrt()],
        );
    }
    Ok([
        instrument_figures::all(&observed.experiment),
        figures::of_signal(&observed),
        figures::of_extraction(&observed, "earth_twin_"),
    ]
    .concat())
}

pub(super) fn three_planets(checks: &mut Checks, settings: &Settings) -> Result<Vec<Figure>> {
    checks.section = "Three planets";
    let planet = |(au, degrees): (f64, f64)| Planet {
        temperature_k: 276.0 / au.sqrt(),
        separation_arcsec: au / 10.0,
        semi_major_axis_au: au,
        position_angle_rad: degrees.to_radians(),
        ..EARTH_TWIN
    };
    let system =
        System { time_s: 55.0 * HOUR, ..System::around_the_sun([(0.8, 45.0), (1.0, 150.0), (1.2, 280.0)].map(planet)) };
    let observed = Observed::new(&system, &with_method(settings, Method::Subtract), REPEATS / 4, true)?;
    for (number, (statistics, (predicted, estimated))) in
        (1..).zip(observed.statistics.iter().zip([(15.8, 16.0), (10.4, 10.1), (6.9, 7.1)]))
    {
        checks.near(&format!("planet {number}: predicted SNR"), predicted, statistics.snr_predicted, 0.015 * predicted);
        one_draw(checks, &format!("planet {number}: estimated SNR, debiased"), estimated, &statistics.scatters[1]);
    }
    // The paper reads these off the ellipses of one draw.
    for (name, planet, kelvin, radii) in [("brightest", 0, 20.0, 0.15), ("faintest", 2, 35.0, 0.4)] {
        let [.., temperature, radius] = &observed.statistics[planet].scatters;
        checks.within_factor(&format!("{name}: error of T (K)"), kelvin, temperature.error, 1.5);
        checks.within_factor(&format!("{name}: error of R (Earth radii)"), radii, radius.error, 1.5);
    }
    let mut counts: Vec<_> = observed.trials.iter().map(|trial| trial.extracted.detections.len()).collect();
    counts.sort_unstable();
    checks.near("detections, median", 3.0, counts[counts.len() / 2] as f64, 0.0);
    Ok(figures::of_extraction(&observed, "three_planets_"))
}
