//! Measures how often the chosen detector recovers a planet of a given predicted SNR.

use lifesurvey_allocate::DetectionCurve;
use lifesurvey_numerics::spacing::evenly;
use lifesurvey_schemas::settings::SpectrumModel;
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{Planet, Result, Settings, Star};

use crate::observer::Observer;
use crate::system::{EARTH_TWIN, System};

/// They fix the curve's middle to about 0.1, which a schedule hardly feels.
const TRIALS: u32 = 240;
/// The middle of every detector lies in this range of SNR.
const SNRS: [f64; 2] = [3.0, 10.0];
/// An early M dwarf, the commonest host of a detected habitable planet, in a visit of the median length.
const HOST: Star = Star { temperature_k: 3500.0, radius_sun: 0.45, distance_pc: 7.0, ecliptic_latitude_deg: 45.0 };
const TIME_H: f64 = 80.0;

/// Observes Earth twins of many sizes. The noise does not follow the seed, so neither does the curve.
pub fn detection_curve(settings: &Settings) -> Result<DetectionCurve> {
    let mut settings = settings.clone();
    settings.seed = 0;
    // Their depths would change the SNR from one size to the next.
    settings.observation.planet_spectra = Settings::default().observation.planet_spectra;
    settings.extraction.spectrum_model = SpectrumModel::Blackbody;
    (settings.observation.library, settings.extraction.library) = (None, None);
    settings.output.posterior_draws = 0;
    let semi_major_axis_au = HOST.luminosity_sun().sqrt();
    let twin = Planet { semi_major_axis_au, separation_arcsec: semi_major_axis_au / HOST.distance_pc, ..EARTH_TWIN };
    let mut system = System { time_s: TIME_H * HOUR, ..System::new(HOST, [twin]) };
    system.visit.universe = i64::MIN;
    system.complete(&settings)?;
    let mut observer = Observer::new(&settings)?;
    let (simulator, target) = observer.forward.aim(system.visit.star, &HOST, None);
    let source = simulator.source(target, &twin);
    let full_snr = simulator.predict(target, system.zodi_level, &source).snr(system.time_s);
    let trial = |(snr, repeat): (f64, u32)| {
        system.bodies[0].planet.radius_earth = (snr / full_snr.max(1e-9)).sqrt();
        Ok((snr, observer.observe(&system, repeat)?.of(0).is_some()))
    };
    let trials: Vec<_> = evenly(SNRS[0], SNRS[1], TRIALS).into_iter().zip(0..).map(trial).collect::<Result<_>>()?;
    Ok(DetectionCurve::fit(&trials))
}
