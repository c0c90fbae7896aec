//! Tables of known planets, their exposure times, and the faults of real files.

use crate::*;

const ARCHIVE: &str = "pl_name,hostname,pl_orbper,pl_orbsmax,pl_rade,pl_bmasse,pl_orbincl,pl_orblper,pl_eqt,st_teff,st_rad,st_mass,sy_dist,ra,dec
One b,One,365.25,,1.0,,0,70,276,5778,1,1,10,90,68.44
One c,One,,2,,10,,,,5790,1,1,10,90,68.44
One d,One,20,,,,,,,5778,1,1,10,90,68.44
Two b,Two,40,0.9,2.4,,,,,4400,0.68,0.7,14.8,301.5,22.7
Far b,Far,,,-1,,,,,6100,,1.1,850,290.1,44.5
";

fn texts(table: &Stored, name: &str) -> Vec<String> {
    table.texts(named(name)).unwrap().iter().map(|text| text.unwrap_or_default().to_owned()).collect()
}

fn first(sandbox: &Sandbox, table: &str, name: &str) -> f64 {
    numbers(&sandbox.table(table), name)[0].unwrap()
}

#[test]
fn an_archives_table_is_surveyed_with_what_it_leaves_open_drawn_and_its_bad_rows_listed() {
    let sandbox = Sandbox::new();
    sandbox.write("archive.csv", ARCHIVE);
    let run = "run --population archive.csv --universes 4 --set stars.distance_max_pc=20 --set survey.fixed_time_h=20";
    expect(
        sandbox.start(&format!("{run} --preset realistic --out known")).finish(),
        0,
        &["\"Two b\" is 40 d", "row 3"],
    );
    let planets = sandbox.table("known/planets");
    assert_eq!(texts(&planets, "planet_name"), ["One b", "One c", "Two b"].repeat(4));
    assert_eq!(texts(&sandbox.table("known/skipped_planets.parquet"), "planet_name"), ["One d"]);
    let of = |name: &str, planet: usize| -> Vec<f64> {
        numbers(&planets, name).into_iter().flatten().skip(planet).step_by(3).collect()
    };
    assert!(of("radius_earth", 0) == [1.0; 4] && of("star_temperature_k", 1) == [5778.0; 4]);
    assert!((of("semi_major_axis_au", 0)[0] - 1.0).abs() < 1e-4);
    assert!((of("periapsis_argument_rad", 0)[0].to_degrees() - 250.0).abs() < 1e-9);
    for name in ["radius_earth", "temperature_k", "true_anomaly_rad", "zodi_level"] {
        assert!(of(name, 1).windows(2).all(|pair| pair[0] != pair[1]), "{name}");
    }
    assert_replays(&sandbox, "known");
    assert!(sandbox.ok("import archive.csv --set stars.distance_max_pc=20 --out drawn.parquet").contains("300"));
}

#[test]
fn each_catalogue_is_read_in_its_own_units_and_a_radius_without_any_is_refused() {
    let sandbox = Sandbox::new();
    for (text, inclination_deg) in [
        (
            "name,planet_status,mass,radius,orbital_period,semi_major_axis,inclination,star_name,ra,dec,star_distance,star_mass,star_radius,star_teff\nA b,Confirmed,1,0.5,,1,60,A,40,5,10,1,1,5778\n",
            60.0,
        ),
        (
            "name,binaryflag,radius,semimajoraxis,inclination,system_rightascension,system_declination,system_distance,hoststar_mass,hoststar_radius,hoststar_temperature\nA b,0,0.5,1,80,02 40 00,+05 00 00,10,1,1,5778\n",
            80.0,
        ),
        (
            "d,RA,Dec,M_st,R_st,T_eff_st,starID,planetID,R,M,P,a,e,cos(i),S\n10,40,5,1,1,5778,0,7,5.6045,20,365,1,0,0.5,1\n",
            60.0,
        ),
    ] {
        sandbox.write("table.csv", text);
        sandbox.ok("import table.csv --overwrite --out read.parquet");
        for (name, expected) in [
            ("radius_earth", 5.6045),
            ("inclination_rad", f64::to_radians(inclination_deg)),
            ("ra_deg", 40.0),
            ("distance_pc", 10.0),
        ] {
            assert!((first(&sandbox, "read.parquet", name) / expected - 1.0).abs() < 1e-4, "{name} of {text}");
        }
    }
    sandbox.write("own.csv", "name,radius,period,st_teff,st_rad,sy_dist,ra,dec\nA b,1.2,30,5778,1,10,40,5\n");
    sandbox.fails("exposure own.csv --out times", 2, &["\"radius\"", "input.units.radius_earth=earthRad"]);
    sandbox.ok("exposure own.csv --set input.units.radius_earth=earthRad --out times");
}

#[test]
fn an_exposure_time_is_that_of_observe_and_grows_as_the_square_of_the_snr() {
    let sandbox = Sandbox::new();
    sandbox.write("archive.csv", ARCHIVE);
    let exposure =
        "exposure archive.csv --set stars.distance_max_pc=12 --set population.zodi_level=3 --overwrite --out times";
    let twin = |options: &str, name: &str| {
        sandbox.ok(&format!("{exposure} {options}"));
        let table = sandbox.table("times/planets.parquet");
        numbers(&table, name)[texts(&table, "planet_name").iter().position(|name| name == "One b").unwrap()].unwrap()
    };
    // The twin is seen face-on, at an ecliptic latitude of 45°.
    let time_s = twin("", "time_median_s");
    sandbox.ok("observe --best-baseline-for 1 --out twin");
    assert!((time_s / first(&sandbox, "twin/planets.parquet", "time_required_s") - 1.0).abs() < 0.02);
    assert!((twin("--snr 14", "time_high_s") / time_s - 4.0).abs() < 1e-6);
    assert!(twin("--wavelength-um 11.2", "time_low_s") > 5.0 * time_s);
    assert!(sandbox.text("times/report.html").contains("One b"));
    sandbox.fails(&format!("{exposure} --wavelength-um 40"), 2, &["wavelength_um is 40", "18.5"]);
}

#[test]
fn all_of_a_files_problems_are_reported_at_once_and_elements_need_no_separation() {
    let sandbox = Sandbox::new();
    sandbox.write("lacking.csv", "universe,star,star_temperature_k,star_radius_sun,ra,dec\n0,0,5778,1,3,4\n");
    let lacking =
        ["for distance_pc", "for radius_earth", "for temperature_k", "for separation_arcsec", "for zodi_level"];
    sandbox.fails("import lacking.csv --out no.parquet", 2, &lacking);

    let header = "universe,star,Ts,Rs,Ds,ecliptic_latitude_deg,zodis,Rp,Tp,ap,ep,pl_orbincl,Omegap,omegap,thetap";
    let row = |star: u32, radius: &str, temperature: &str| {
        format!("0,{star},5778,1,10,45,3,{radius},{temperature},1,0.5,60,0,1.5707963,0\n")
    };
    let bad: String = (0..5).map(|star| row(star, "-1", if star == 4 { "warm" } else { "276" })).collect();
    sandbox.write("bad.csv", &format!("{header}\n{bad}"));
    sandbox.fails("import bad.csv --out no.parquet", 2, &["row 1 ", "row 3 ", "2 more", "\"warm\""]);

    sandbox.write("good.csv", &format!("{header}\n{}", row(0, "1", "276")));
    sandbox.ok("import good.csv --set observation.orbital_motion=true --out good.parquet");
    assert!((first(&sandbox, "good.parquet", "separation_arcsec") - 0.025).abs() < 1e-6);
}

#[test]
fn a_black_body_has_one_snr_however_its_spectrum_is_written() {
    const SECOND_RADIATION_UM_K: f64 = 14_387.768_775;
    let sandbox = Sandbox::new();
    // In W/m²/µm at the surface.
    let emitted =
        |um: f64, kelvin: f64| 3.741_771_852e8 / um.powi(5) / libm::expm1(SECOND_RADIATION_UM_K / (um * kelvin));
    let dilution = |radius_m: f64| (radius_m / 3.085_677_581e17).powi(2);
    let seen = |um: f64| emitted(um, 276.0) * dilution(6.371e6);
    let snr = |head: &str, keys: &str, point: &dyn Fn(f64) -> [f64; 2]| {
        let rows =
            (0..400).map(|step| point(3.0 + 0.05 * f64::from(step))).map(|[axis, flux]| format!("{axis} {flux:e}\n"));
        sandbox.write("spectrum.txt", &format!("{head}{}", rows.collect::<String>()));
        sandbox
            .write("system.toml", &format!("[[planet]]\nseparation_arcsec = 0.1\nspectrum = 'spectrum.txt'\n{keys}"));
        sandbox.ok("observe system.toml --overwrite --out seen");
        first(&sandbox, "seen/planets.parquet", "snr_predicted")
    };
    let units = "wavelength_unit = 'um'\nflux_unit = 'W m-2 um-1'\n";
    let plain = |um: f64| [um, seen(um)];
    let control = snr("", units, &plain);
    let others = [
        snr("; written by IDL\n; wavelength flux\n", units, &plain),
        snr("########\n# wavelength[um] flux[W/m2/um] #\n########\n", "", &plain),
        snr("# Wavelength    Flux\n# um            W m-2 um-1\n", "", &plain),
        snr("", &format!("{units}radius_earth = 1\nflux_at = 'surface'"), &|um| [um, emitted(um, 276.0)]),
        snr("", "wavelength_unit = 'um'\nflux_unit = 'contrast'", &|um| {
            [um, seen(um) / (emitted(um, 5778.0) * dilution(6.957e8))]
        }),
        snr("", "wavelength_unit = '1/cm'\nflux_unit = 'erg / (cm s)'", &|um| [1e4 / um, 0.1 * seen(um) * um * um]),
        snr("", "wavelength_unit = '1/m'\nflux_unit = 'W / m'", &|um| [1e6 / um, 1e-6 * seen(um) * um * um]),
    ];
    assert!(others.iter().all(|other| (other / control - 1.0).abs() < 1e-3), "{control} {others:?}");
}

#[test]
fn a_unit_in_a_mapped_name_counts_releases_get_a_warning_and_a_missing_node_is_zero() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "stars.csv",
        "name,teff,radius,mass,dist_ly,ra,dec\nKa,5210,0.8,0.85,32.616,141,12\nKa,5190,0.8,0.85,32.616,141,12\n",
    );
    let twins = "population --stars stars.csv --universes 1 --set population.model=earth_twin --set input.columns.distance_pc=dist_ly";
    expect(sandbox.start(&format!("{twins} --out twins.parquet")).finish(), 0, &["repeat the name and the place"]);
    assert!((first(&sandbox, "twins.parquet", "distance_pc") - 10.0).abs() < 1e-3);

    let planet =
        "radius_earth = 1\ntemperature_k = 260\nsemi_major_axis_au = 1\ninclination_deg = 30\ntrue_anomaly_deg = 135";
    sandbox.write("system.toml", &format!("[[planet]]\n{planet}"));
    sandbox.ok("observe system.toml --out seen");
    assert!((first(&sandbox, "seen/planets.parquet", "position_angle_rad").to_degrees() - 139.107).abs() < 1e-3);
}

#[test]
fn a_schedule_may_spell_a_name_otherwise_and_list_stars_without_time_that_are_not_there() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "stars.csv",
        "name,teff,radius,mass,dist,ra,dec\ntau Ceti,5340,0.79,0.78,3.65,26,-16\neps Eri,5080,0.74,0.82,3.2,53,-9\n",
    );
    let predict = "predict --stars stars.csv --universes 2 --set survey.schedule=plan.csv --overwrite --out planned";
    sandbox.write("plan.csv", "star_name,time_s\nTau Ceti,100\neps\u{a0}Eri,200\nVega,0\n");
    sandbox.ok(predict);
    assert_eq!(numbers(&sandbox.table("planned/targets.parquet"), "time_s"), [Some(100.0), Some(200.0)]);
    sandbox.write("plan.csv", "star_name,time_s\ntau Cet,100\n");
    sandbox.fails(predict, 2, &["did you mean \"tau Ceti\"?"]);
}

#[test]
fn what_would_fail_at_the_end_is_refused_at_the_start_and_what_would_work_is_not() {
    let sandbox = Sandbox::new();
    for name in ["timeline.parquet", "samples.parquet", "figures"] {
        std::fs::create_dir(sandbox.path(&format!("with_{name}"))).unwrap();
        sandbox.write(&format!("with_{name}/{name}"), "mine");
        sandbox.fails(&format!("mission {} --out with_{name}", mission::SHORT), 2, &[name, "did not write"]);
        assert!(!sandbox.path(&format!("with_{name}/targets.parquet")).exists());
    }
    let draws = sets("extraction.spectrum_model=atmospheres output.posterior_draws=100000 stars.distance_max_pc=8");
    let script = format!("ulimit -v 4000000; '{BINARY}' run --universes 10 --workers 2 {draws} --out draws");
    expect(sandbox.shell(&script), 2, &["output.posterior_draws"]);

    let small = sets("stars.distance_max_pc=2.5 mission.duration_yr=0.5 survey.planning_universes=20");
    sandbox.ok(&format!("sweep --mission --universes 1 {small} --vary survey.duration_yr=0.01,0.02 --out swept"));
    for workers in [1, 3] {
        sandbox.ok(&format!("observe --repeats 7 --workers {workers} --out on_{workers}"));
    }
    assert!(sandbox.tables("on_1").len() > 3 && sandbox.tables("on_3") == sandbox.tables("on_1"));
}
