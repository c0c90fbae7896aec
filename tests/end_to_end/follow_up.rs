//! The follow-up, by formula.

use crate::*;

const SURVEY: &str = "run --universes 4 --set stars.distance_max_pc=6";

#[test]
fn the_follow_up_charges_the_time_that_observe_needs() {
    let sandbox = Sandbox::new();
    sandbox.ok("run --universes 4 --set stars.distance_max_pc=6 --out run");
    let result = sandbox.json("follow-up run --set follow_up.sample_size=1000 --out follow_up");
    assert!(
        result["samples"][0]["mission_yr"][0].is_null()
            && sandbox.text("follow_up/report.html").contains("out of reach")
    );
    sandbox.fails("follow-up run --set instrument.diameter_m=3 --out other", 2, &["instrument.diameter_m"]);

    let candidates = sandbox.table("follow_up/candidates.parquet");
    let [order, expected] = [
        candidates.integers(named("order")).unwrap().value(1) as f64,
        numbers(&candidates, "expected_time_s")[1].unwrap(),
    ];
    assert!(order == 2.0 && expected >= numbers(&candidates, "expected_time_s")[0].unwrap());
    let planets = sandbox.table("run/planets");
    let row = candidates.integers(named("planet_row")).unwrap().value(0) as usize;
    let of = |name: &str| planets.numbers(named(name)).unwrap().value(row);
    let entries = |names: &[&str]| {
        names.iter().map(|name| format!("{} = {:?}\n", name.trim_start_matches("star_"), of(name))).collect::<String>()
    };
    let system = [
        format!("time_s = {:?}\n", numbers(&candidates, "characterisation_time_s")[0].unwrap())
            + &entries(&["zodi_level"]),
        "[star]\n".to_owned()
            + &entries(&["star_temperature_k", "star_radius_sun", "distance_pc", "ecliptic_latitude_deg"]),
        "[[planet]]\n".to_owned() + &entries(&["radius_earth", "temperature_k", "semi_major_axis_au"]),
    ];
    sandbox.write("planet.toml", &system.concat());
    let snr = sandbox.json("observe planet.toml --best-baseline-for 1 --out planet")["planets"][0]["snr_predicted"]
        .as_f64()
        .unwrap();
    assert!((snr / 44.1 - 1.0).abs() < 2e-3, "{snr}");
}

#[test]
fn the_follow_up_of_a_sweep_is_quicker_with_larger_mirrors() {
    let sandbox = Sandbox::new();
    sandbox.ok("sweep --universes 5 --set stars.distance_max_pc=7 --vary instrument.diameter_m=2,3.5 --out sweep");
    sandbox.ok("follow-up sweep --set follow_up.sample_size=2 --set follow_up.wavelength_um=11.2 --set follow_up.snr=10 --out follow_up");
    let samples = sandbox.table("follow_up/samples.parquet");
    let years = numbers(&samples, "mission_yr_50");
    assert_eq!(numbers(&samples, "instrument.diameter_m"), [2.0, 2.0, 3.5, 3.5].map(Some));
    assert!(years[2].unwrap() < years[0].unwrap() && years[3].unwrap() < years[1].unwrap());
}

/// Follows up a survey with these further settings, in a folder of its own.
fn followed(sandbox: &Sandbox, survey: &str, follow_up: &str) -> Stored {
    sandbox.ok(&format!("{SURVEY} {} --overwrite --out run", sets(survey)));
    sandbox.ok(&format!("follow-up run {} --overwrite --out follow_up", sets(follow_up)));
    sandbox.table("follow_up/candidates.parquet")
}

#[test]
fn a_tabulated_band_costs_time_at_its_wavelength() {
    let sandbox = Sandbox::new();
    let mut times = Vec::new();
    for left in [1.0, 0.1] {
        let mut spectrum = "wavelength_um,flux\n".to_owned();
        for step in 0..400 {
            let microns = 3.0 + 0.05 * f64::from(step);
            let photons = 1e5 / microns.powi(4) / libm::expm1(14_388.0 / microns / 280.0);
            spectrum += &format!("{microns},{}\n", photons * if (9.2..10.0).contains(&microns) { left } else { 1.0 });
        }
        sandbox.write("band.csv", &spectrum);
        let units = "input.units.flux=ph/s/m2/um";
        let plan = "follow_up.wavelength_um=9.6 follow_up.snr=1 follow_up.longest_yr=50";
        let candidates = followed(&sandbox, &format!("observation.planet_spectra=band.csv {units}"), plan);
        let rows = candidates.integers(named("planet_row")).unwrap().iter();
        times.push(rows.zip(numbers(&candidates, "characterisation_time_s")).collect::<BTreeMap<_, _>>());
    }
    // A tenth of the light needs up to a hundred times as long, and still ten times where the planet's own noise rules.
    let ratios: Vec<f64> =
        times[1].iter().filter_map(|(row, banded)| Some((*banded)? / (*times[0].get(row)?)?)).collect();
    assert!(ratios.len() > 3 && ratios.iter().all(|ratio| (8.0..120.0).contains(ratio)), "{ratios:?}");
}

#[test]
fn mission_time_starts_when_the_search_has_really_ended() {
    let sandbox = Sandbox::new();
    followed(&sandbox, "survey.fixed_time_h=2000 survey.slew_h=10 survey.efficiency=0.8", "follow_up.sample_size=1");
    let search_yr = sandbox.table("run/targets.parquet").batch().num_rows() as f64 * 2010.0 / 0.8 / 8766.0;
    let first_yr = numbers(&sandbox.table("follow_up/samples.parquet"), "mission_yr_50")[0].unwrap();
    assert!(search_yr > 5.0 && (search_yr..search_yr + 0.1).contains(&first_yr), "{first_yr} after {search_yr}");
}

#[test]
fn expected_times_do_not_draw_bands_of_their_own() {
    let sandbox = Sandbox::new();
    let plan = "follow_up.wavelength_um=15 follow_up.snr=1";
    let mut expected = Vec::new();
    // The follow-up's own draws would follow the seed, while the detections stay as they are.
    sandbox.ok(&format!("{SURVEY} --set observation.planet_spectra=absorbed --seed 1 --out run"));
    for seed in ["\"seed\": 1", "\"seed\": 2"] {
        let manifest = sandbox.text("run/manifest.json");
        assert!(manifest.contains("\"seed\": 1"));
        sandbox.write("run/manifest.json", &manifest.replace("\"seed\": 1", seed));
        sandbox.ok(&format!("follow-up run {} --overwrite --out follow_up", sets(plan)));
        expected.push(numbers(&sandbox.table("follow_up/candidates.parquet"), "expected_time_s"));
    }
    assert!(expected[0].len() > 3 && expected[0] == expected[1]);
}

#[test]
fn perfect_knowledge_pays_no_more_for_the_same_planets_than_estimates_do() {
    let sandbox = Sandbox::new();
    let moving = "observation.orbital_motion=true instrument.rotation_h=12 extraction.eccentricity=0.02 \
        stars.distance_max_pc=4 survey.fixed_time_h=100";
    // Everything is pursued, so the estimates pay for every planet that perfect knowledge does.
    let candidates = followed(&sandbox, moving, "follow_up.probability=1e-6");
    let revisits = candidates.integers(named("revisits")).unwrap().values();
    let habitable = candidates.flags(named("habitable")).unwrap();
    let rows = || (0..revisits.len()).filter(|row| habitable.value(*row));
    assert!(rows().any(|row| revisits[row] == 1));
    let times = numbers(&candidates, "revisit_time_s");
    let paid_yr = rows().map(|row| times[row].unwrap()).sum::<f64>() / 4.0 / 3600.0 / 8766.0;
    let perfect_yr = numbers(&sandbox.table("follow_up/totals.parquet"), "revisit_yr")[1].unwrap();
    assert!((0.99..1.26).contains(&(perfect_yr / paid_yr)), "{perfect_yr} against {paid_yr}");
}
