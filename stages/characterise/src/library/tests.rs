//! The library's posterior on planets of another seed, with invented noise.

use lifesurvey_numerics::planck::photon_radiance;
use lifesurvey_numerics::random::Purpose;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Detection, FitFailure, Planet, Settings, Star};
use lifesurvey_spectra::{Row, Use};

use super::*;
use crate::{Axis, Characteriser, Host, Posterior, Prior};

struct Bench {
    characteriser: Characteriser,
    stream: Stream,
}

impl Bench {
    fn new(cpu: Cpu, resolution: f64) -> Self {
        let mut settings = Settings::default();
        settings.instrument.spectral_resolution = resolution;
        let prior = Prior::Library(Library::built_in(Cpu::best(), Use::Prior));
        let characteriser =
            Characteriser::new(cpu, prior, &Bins::new(&settings.instrument), settings.survey.habitable_zone);
        Self { characteriser, stream: Stream::new(11, Purpose::Photons, 0, 0) }
    }

    /// A row at 10 pc, on the orbit that an albedo of 0.3 suits. `band` multiplies its flux at each wavelength in µm.
    fn observe(&mut self, row: &Row, radius_earth: f64, snr: f64, band: fn(f64) -> f64) -> Posterior {
        let bins = self.characteriser.bins();
        let solid_angle = Planet::solid_angle(radius_earth, 10.0);
        let flux = |(centre, kelvin): (&f64, f64)| {
            solid_angle * photon_radiance(*centre, kelvin) * MICRON * band(centre / MICRON)
        };
        let fluxes: Vec<f64> = bins.centres().iter().zip(row.spectrum.in_bins(bins.edges())).map(flux).collect();
        let error = fluxes.iter().map(|flux| flux * flux).sum::<f64>().sqrt() / snr;
        let detection = Detection {
            statistic: snr * snr,
            threshold: 0.0,
            snr,
            snr_debiased: snr,
            separation_arcsec: 0.1,
            position_angle_rad: 0.0,
            position_errors: Some([0.001, 0.01]),
            unresolved: false,
            black_body: Err(FitFailure::TooFewBins),
            spectrum: fluxes.iter().map(|flux| Some([flux + error * self.stream.normal(), error])).collect(),
        };
        let axis = Axis { weight: 1.0, ln_au: 2.0 * libm::log(254.6 / row.temperature_k), error: 0.05 };
        let cloud = self.characteriser.cloud(&detection, &Default::default(), Host::Known(Star::SUN_AT_10_PC), &[axis]);
        self.characteriser.posterior(&cloud.unwrap(), 0)
    }
}

fn radius_of(library: &Library, row: &Row) -> f64 {
    if Size::Rocky.suits(&library.kinds[row.kind]) { 1.0 } else { 3.0 }
}

#[test]
fn radii_are_covered_and_ozone_is_shown_only_where_there_is_some_from_faint_to_very_bright() {
    const PLANETS: usize = 300;
    let sky = Library::generate(Cpu::best(), 21, PLANETS);
    let mut bench = Bench::new(Cpu::best(), 20.0);
    for snr in [15.0, 100.0, 1e5] {
        let [mut covered, mut poor, mut shown, mut false_ozone] = [0.0; 4];
        for row in &sky.rows {
            let radius_earth = radius_of(&sky, row);
            let posterior = bench.observe(row, radius_earth, snr, |_| 1.0);
            covered += f64::from((posterior.radius_earth[0]..posterior.radius_earth[2]).contains(&radius_earth));
            poor += f64::from(posterior.poor_fit);
            let is_shown = posterior.gases["o3"] >= 0.95 && !posterior.poor_fit;
            *if sky.has(row, 1) { &mut shown } else { &mut false_ozone } += f64::from(is_shown);
            assert!((posterior.kinds.values().sum::<f64>() - 1.0).abs() < 1e-9);
        }
        let at_most = |share: f64| share * PLANETS as f64 + 3.0 * (share * (1.0 - share) * PLANETS as f64).sqrt();
        // These radii are not drawn from the prior, so the range is that for other people's planets.
        assert!(covered < at_most(0.85) && PLANETS as f64 - covered < at_most(0.38), "{covered} at SNR {snr}");
        assert!(poor < at_most(0.05) && false_ozone < at_most(0.03 * 0.75), "{poor} {false_ozone} at SNR {snr}");
        assert!(snr < 100.0 || shown > 2.0 * false_ozone.max(5.0), "{shown} at SNR {snr}");
    }
}

#[test]
fn an_invented_band_and_an_impossible_radius_are_poor_fits_at_any_resolution() {
    let sky = Library::generate(Cpu::best(), 22, 40);
    let wet = sky.rows.iter().find(|row| sky.kinds[row.kind] == "wet").unwrap();
    for resolution in [20.0, 200.0] {
        let mut bench = Bench::new(Cpu::best(), resolution);
        assert!(!bench.observe(wet, 1.0, 100.0, |_| 1.0).poor_fit);
        assert!(bench.observe(wet, 1.0, 100.0, |um| 1.0 - 0.6 * libm::exp(-3.0 * (um - 12.0).powi(2))).poor_fit);
        assert!(bench.observe(wet, 1500.0, 100.0, |_| 1.0).poor_fit);
    }
}

#[test]
fn every_instruction_set_gives_the_same_posterior() {
    let sky = Library::generate(Cpu::best(), 23, 1);
    let posterior = |cpu: Cpu| Bench::new(cpu, 20.0).observe(&sky.rows[0], 1.0, 50.0, |_| 1.0);
    assert!(Cpu::available().into_iter().all(|cpu| posterior(cpu) == posterior(Cpu::best())));
}
