//! The SNR that the instrument should reach, by its model alone.

use lifesurvey_model::Array;
use lifesurvey_schemas::settings::MissionAssumptions;
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{Planet, Result, Settings, Star};
use lifesurvey_simulate::{Simulator, Source, Target as Backgrounds};

/// The dust that forecasts assume: the median of the HOSTS survey (Ertel et al. 2020). A candidate's measured SNRs
/// then scale the forecast to its own system.
const USUAL_ZODIS: f64 = 3.0;
/// Chosen as a typical revisit. The length matters only with instrumental noise, which does not fall as its root.
const USUAL_VISIT_S: f64 = 100.0 * HOUR;

/// The SNR² per second of an Earth-sized black body in ordinary dust, at one star. Its arguments are the baseline
/// in metres, the temperature in K and the separation in arcseconds.
pub(crate) type Forecast<'a> = dyn FnMut(f64, f64, f64) -> f64 + 'a;

/// A model of the instrument that knows nothing of the sky.
pub(crate) fn instrument_model(assumptions: &MissionAssumptions) -> Result<Simulator> {
    let mut settings = Settings::default();
    settings.instrument = assumptions.instrument.clone();
    settings.compute = assumptions.compute.clone();
    settings.survey.habitable_zone = assumptions.habitable_zone;
    if let Some(stability) = &assumptions.stability {
        settings.observation.instrumental_noise = true;
        settings.stability = stability.clone();
    }
    Simulator::of(&settings, Array::of(&settings.instrument)?, None)
}

/// The [`Forecast`] at one star. `known` keeps the star's backgrounds on each baseline that has been asked for.
pub(crate) fn forecast_at<'a>(
    star: &'a Star,
    model: &'a mut Simulator,
    known: &'a mut Vec<Backgrounds>,
) -> impl FnMut(f64, f64, f64) -> f64 + 'a {
    let mut source = Source::default();
    move |baseline_m, temperature_k, separation_arcsec| {
        let place = known.iter().position(|backgrounds| backgrounds.baseline_m == baseline_m).unwrap_or_else(|| {
            known.push(model.target_with_baseline(star, baseline_m));
            known.len() - 1
        });
        let planet = Planet {
            radius_earth: 1.0,
            temperature_k,
            separation_arcsec,
            semi_major_axis_au: 1.0,
            position_angle_rad: 0.0,
        };
        model.set_black_body(&known[place], &planet, &mut source);
        model.predict(&known[place], USUAL_ZODIS, &source).snr(USUAL_VISIT_S).powi(2) / USUAL_VISIT_S
    }
}
