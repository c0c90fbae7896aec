//! A revisit without photons, for the line of perfect knowledge beside a blind mission.

use lifesurvey_schemas::units::MICRON;
use lifesurvey_simulate::Source;

use lifesurvey_observe::{Forward, System, Trial};

/// Half of all planets of this predicted SNR are recovered.
const FOUND_SNR: f64 = 6.5;

/// What a visit would give if the planets that the `search` has recovered were found again at their predicted SNR.
pub(crate) fn predicted_visit(forward: &mut Forward, system: &System, search: &Trial) -> Trial {
    let (simulator, target) = forward.aim(system.visit.star, &system.star, system.baseline_m);
    let target =
        system.longitude_from_sun_deg.map_or_else(|| target.clone(), |longitude| target.at_longitude(longitude));
    let mut trial = search.clone();
    let mut source = Source::default();
    for (body, outcome) in system.bodies.iter().zip(&mut trial.outcomes) {
        let Some(index) = outcome.detection else { continue };
        body.shine(system.visit.home(), simulator, &target, &mut source);
        let snr = simulator.predict(&target, system.zodi_level, &source).snr(system.time_s);
        if snr < FOUND_SNR {
            outcome.detection = None;
            continue;
        }
        let detection = &mut trial.seen.findings.extracted.detections[index];
        let fluxes =
            source.rates.iter().zip(simulator.bins().collection().iter()).map(|(rate, area)| rate / area * MICRON);
        for (bin, flux) in detection.spectrum.iter_mut().zip(fluxes) {
            *bin = bin.map(|[_, error]| [flux, error * detection.snr_debiased.max(1.0) / snr]);
        }
        detection.snr_debiased = snr;
        detection.separation_arcsec = body.planet.separation_arcsec;
    }
    trial
}
