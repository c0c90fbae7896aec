//! Systems that the paper's method cannot handle. Of 100 trials, chance alone costs at most a few.

use lifesurvey_schemas::Status;

use crate::Bench;

#[track_caller]
fn assert_clean(mut bench: Bench) {
    for planet in 0..bench.planets.len() {
        let (found, ghosts) = bench.recoveries(planet, 100);
        assert!(found.len() >= 96 && ghosts <= 5, "planet {planet}: found {} times, with {ghosts} ghosts", found.len());
    }
}

#[test]
fn a_faint_planet_beside_one_a_thousand_times_brighter() {
    let scene = |assignments| Bench::new(assignments).with(0.05, 2.0, 450.0, 12_000.0).with(0.1, 4.0, 276.0, 12.0);
    assert_clean(scene(&[]));
    assert!(scene(&["extraction.method=subtract"]).recoveries(1, 5).0.len() < 3);
}

#[test]
fn the_search_widens_to_outer_planets_and_aliasing_leaves_no_ghosts() {
    for (separation_arcsec, snr) in [(0.28, 12.0), (0.5, 30.0), (1.5, 3000.0)] {
        assert_clean(Bench::new(&[]).with(separation_arcsec, 2.0, 150.0, snr).with(0.1, 4.0, 276.0, 12.0));
    }
}

#[test]
fn a_band_far_into_the_infrared_does_not_coarsen_the_search() {
    assert_clean(
        Bench::new(&["instrument.wavelength_max_um=60"]).with(0.1, 1.0, 276.0, 12.0).with(0.04, 3.0, 450.0, 12.0),
    );
}

#[test]
fn two_planets_within_one_beam_are_told_apart() {
    assert_clean(Bench::new(&[]).with(0.1, 1.0, 300.0, 300.0).with(0.1, 1.04, 250.0, 200.0));
}

#[test]
fn a_bright_spectrum_with_absorption_bands_stays_one_source() {
    for assignments in [&[][..], &["observation.instrumental_noise=true"]] {
        let mut bench = Bench::new(assignments).with(0.1, 1.0, 280.0, 300.0).with(0.07, 3.0, 330.0, 12.0);
        [8, 9, 17, 25, 26, 27].into_iter().for_each(|bin| bench.sources[0].rates[bin] *= 0.3);
        let rates = bench.sources[0].rates.clone();
        let collection = bench.simulator.bins().collection().clone();
        let spectrum = bench.recoveries(0, 1).0.remove(0).spectrum;
        for (bin, [flux, error]) in spectrum.into_iter().flatten().enumerate() {
            assert!((flux - 1e-6 * rates[bin] / collection[bin]).abs() < 4.5 * error, "bin {bin}");
        }
        assert_clean(bench);
    }
}

#[test]
fn a_planet_very_close_in_is_flagged_and_one_beyond_the_search_is_named() {
    let (extracted, _) = Bench::new(&[]).with(0.002, 1.0, 1500.0, 50.0).trial(0);
    assert!(extracted.detections.len() == 1 && extracted.detections[0].unresolved);
    let (_, outcomes) = Bench::new(&["extraction.search_radius_max=1.2"]).with(0.6, 1.0, 120.0, 8.0).trial(0);
    assert_eq!(outcomes[0].status, Status::OutsideSearch);
}
