//! Libraries of spectra: written, read as the sky and as the prior, and chosen from by a population.

use std::collections::BTreeSet;

use crate::*;

const BOTH: &str = "--set observation.planet_spectra=library --set extraction.spectrum_model=library";
const HEADER: &str = "universe,star,star_temperature_k,star_radius_sun,distance_pc,ecliptic_latitude_deg,zodi_level,\
    radius_earth,temperature_k,separation_arcsec,semi_major_axis_au,position_angle_rad";

/// Earth twins, each around its own star, with one further column.
fn twins(column: &str, cells: &[&str]) -> String {
    let rows = cells.iter().zip(0..).map(|(cell, star)| format!("0,{star},5778,1,10,45,3,1,276,0.1,1,1,{cell}\n"));
    format!("{HEADER},{column}\n{}", rows.collect::<String>())
}

fn texts(table: &Stored, name: &str) -> Vec<Option<String>> {
    table.texts(named(name)).unwrap().iter().map(|text| text.map(String::from)).collect()
}

#[test]
fn a_written_library_is_split_between_the_sky_and_the_prior_and_travels_with_its_run() {
    let sandbox = Sandbox::new();
    sandbox.ok("library --count 300 --seed 5 --out library.parquet");
    let files = sets("observation.library=library.parquet extraction.library=library.parquet stars.distance_max_pc=4");
    for workers in [1, 2] {
        sandbox.ok(&format!("run --universes 6 {BOTH} {files} --workers {workers} --out run{workers}"));
    }
    sandbox.assert_identical("run2", "run1");

    // The sky has the first, the third and so on of each kind.
    let kinds = texts(&sandbox.table("library.parquet"), "kind");
    let planets = sandbox.table("run1/planets");
    let rows: BTreeSet<_> =
        planets.integers(named("library_row")).unwrap().iter().map(|row| row.unwrap() as usize).collect();
    assert!(
        rows.len() > 30
            && rows.iter().all(|&row| kinds[..row].iter().filter(|kind| **kind == kinds[row]).count() % 2 == 0)
    );

    std::fs::remove_file(sandbox.path("library.parquet")).unwrap();
    assert_replays(&sandbox, "run1");
    let first = |folder: &str| numbers(&sandbox.table(folder), "probability_kind_wet")[0].unwrap();
    sandbox.ok("extract run1_replay/time_series.parquet --out found");
    assert_eq!(
        [first("run1_replay/detections.parquet"), first("found/detections.parquet")],
        [first("run1/detections"); 2]
    );
    sandbox.ok("follow-up run1 --out follow_up");
}

#[test]
fn a_mission_with_any_array_gives_candidates_their_kinds_and_planets_keep_their_spectra() {
    let sandbox = Sandbox::new();
    for array in ["x_array", "kernel5"] {
        let mission =
            format!("mission {} {BOTH} --set instrument.array={array} --set instrument.diameter_m=4", mission::SHORT);
        sandbox.ok(&format!("{mission} --out {array}").replace("--universes 4", "--universes 1"));
        let candidates = sandbox.table(&format!("{array}/candidates"));
        assert!(numbers(&candidates, "probability_kind_hydrogen").iter().flatten().any(|chance| *chance > 0.9));

        let visits = sandbox.table(&format!("{array}/visits"));
        let [stars, numbers_of_visits] = ["star", "visit"].map(|name| visits.integers(named(name)).unwrap().values());
        let (visit, star) = numbers_of_visits.iter().copied().zip(stars).max().unwrap();
        let truth = |visit: i64| {
            sandbox.ok(&format!(
                "observe --from-run {array} --universe 0 --star {star} --visit {visit} --overwrite --out replay"
            ));
            numbers(&sandbox.table("replay/bins.parquet"), "flux_true")
        };
        assert!(visit > 0);
        assert_eq!(truth(0), truth(visit));
    }
}

#[test]
fn a_population_gives_its_planets_a_kind_a_row_or_a_file_and_is_told_if_that_is_not_used() {
    let sandbox = Sandbox::new();
    sandbox.write("warm.csv", "wavelength_um,brightness_temperature_k\n3,300\n11,300\n20,300\n");
    sandbox.write("own.csv", &twins("spectrum", &["venus", "7", "warm.csv", ""]));
    let run = "run --population own.csv --set survey.fixed_time_h=100";
    sandbox.ok(&format!("{run} --set observation.planet_spectra=library --out kinds"));
    let planets = sandbox.table("kinds/planets");
    assert_eq!(texts(&planets, "kind")[0].as_deref(), Some("venus"));
    let rows: Vec<_> = planets.integers(named("library_row")).unwrap().iter().collect();
    assert!(rows[1] == Some(7) && rows[2].is_none() && rows[3].is_some());

    sandbox.write("plain.csv", &twins("amount_o3", &["1"]).replace(",276,", ",300,"));
    expect(
        sandbox.start(&format!("{run} --out plain").replace("own.csv", "plain.csv")).finish(),
        0,
        &["\"amount_o3\"", "do not shape"],
    );
    let [own, plain] = [numbers(&planets, "snr_1h")[2], numbers(&sandbox.table("plain/planets"), "snr_1h")[0]];
    assert!((own.unwrap() / plain.unwrap() - 1.0).abs() < 1e-9);
    expect(sandbox.start(&format!("{run} --out unused")).finish(), 0, &["\"spectrum\"", "planet_spectra=library"]);

    // The spectrum is in the run's own table, and a changed file makes another run.
    sandbox.write("warm.csv", "wavelength_um,brightness_temperature_k\n3,290\n11,290\n20,290\n");
    let replayed = sandbox.json("observe --from-run kinds --universe 0 --star 2 --out replay");
    assert_eq!(replayed["planets"][0]["snr_predicted"].as_f64(), numbers(&planets, "snr_predicted")[2]);
    sandbox.fails(&format!("{run} --set observation.planet_spectra=library --out kinds"), 2, &["spectra input"]);

    for cell in ["mars", "3000", "gone.txt"] {
        sandbox.write("own.csv", &twins("spectrum", &["wet", cell]));
        sandbox.fails(
            &format!("{run} --set observation.planet_spectra=library --out bad"),
            2,
            &["own.csv", "line 3", "\"spectrum\"", cell],
        );
    }
}

#[test]
fn files_of_spectra_are_collected_with_their_temperatures() {
    let sandbox = Sandbox::new();
    // A black body of 300 K, at 2 Earth radii and 5 pc.
    let solid_angle = lifesurvey_schemas::Planet::solid_angle(2.0, 5.0);
    let flux = |um: u32| {
        format!(
            "{um},{}\n",
            1e-6 * solid_angle * lifesurvey_numerics::planck::photon_radiance(1e-6 * f64::from(um), 300.0)
        )
    };
    sandbox.write("rock.csv", &format!("wavelength_um,flux [ph/s/m2/um]\n{}", (3..21).map(flux).collect::<String>()));
    sandbox.write("ice.csv", "wavelength_um,brightness_temperature_k\n3,150\n20,150\n");
    sandbox.ok("library rock.csv ice.csv --radius-earth 2 --distance-pc 5 --out library.parquet");
    let library = sandbox.table("library.parquet");
    assert_eq!(texts(&library, "kind"), [Some("rock".into()), Some("ice".into())]);
    assert!(
        numbers(&library, "temperature_k")
            .iter()
            .zip([300.0, 150.0])
            .all(|(found, true_k)| (found.unwrap() - true_k).abs() < 1e-3)
    );

    let text = sandbox
        .ok("observe --set extraction.spectrum_model=library --set extraction.library=library.parquet --out twin");
    assert!(text.find("The kinds that fit are").unwrap() < text.find("as black bodies").unwrap());
    assert_eq!(numbers(&sandbox.table("twin/detections.parquet"), "probability_o3"), [None]);
    sandbox.fails("library --count 3 --out ice.csv", 2, &["no library that lifesurvey wrote"]);
}

#[test]
fn a_library_in_columns_is_read_and_its_faults_are_named() {
    let sandbox = Sandbox::new();
    let observe =
        "observe --set observation.planet_spectra=library --set observation.library=wide.csv --overwrite --out twin";
    let header = "kind,temperature_k,column_o3_per_cm2,4,10,12.5,19";
    sandbox.write("wide.csv", &format!("{header}\ngrey,250,,250,250,,250\n"));
    let snr = |command: &str| sandbox.json(command)["planets"][0]["snr_predicted"].as_f64().unwrap();
    assert!((snr(observe) / snr("observe --out black") - 1.0).abs() < 1e-6);
    for (row, parts) in [
        ("grey,250,0,250,-3,250,250", &["line 2", "\"10\"", "-3"][..]),
        (",250,0,250,250,250,250", &["line 2", "\"kind\"", "missing"]),
        ("grey,250,lots,250,250,250,250", &["column_o3_per_cm2", "lots"]),
        ("grey,250,0,,250,250,", &["from 10.00 to 12.50", "4 to 18.5"]),
    ] {
        sandbox.write("wide.csv", &format!("{header}\n{row}\n"));
        sandbox.fails(observe, 2, parts);
    }
    sandbox.fails("observe --set extraction.library=wide.csv --out twin", 2, &["extraction.library needs"]);
}

#[test]
fn the_simple_family_warns_of_its_ozone_and_calls_a_foreign_spectrum_a_poor_fit() {
    let sandbox = Sandbox::new();
    let band = |um: u32| format!("{um},{}\n", if um == 12 { 215 } else { 280 });
    sandbox.write(
        "odd.csv",
        &format!("wavelength_um,brightness_temperature_k\n{}", (3..21).map(band).collect::<String>()),
    );
    sandbox.write(
        "odd.toml",
        "time_h = 500\n[[planet]]\nradius_earth = 2\nsemi_major_axis_au = 1\nspectrum = \"odd.csv\"\n",
    );
    for (system, is_poor) in [("odd.toml", true), ("", false)] {
        let text =
            sandbox.ok(&format!("observe {system} --set extraction.spectrum_model=atmospheres --overwrite --out seen"));
        assert!(text.contains("CO₂ atmosphere for ozone") && text.contains("the fit is poor") == is_poor);
        assert_eq!(sandbox.table("seen/detections.parquet").flags(named("poor_fit")).unwrap().value(0), is_poor);
    }
}
