//! What was read is checked against physics, and what a file declares is used.

use arrow_array::Float64Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;

use crate::*;

const TWINS: &str = "population --stars stars.dat --universes 1 --set population.model=earth_twin --out twins.parquet";

/// One column of the stars that are read from this text, and the log.
#[track_caller]
fn read(text: &str, options: &str, column: &str) -> (Vec<f64>, String) {
    let sandbox = Sandbox::new();
    sandbox.write("stars.dat", text);
    let log = expect(sandbox.start(&format!("{TWINS} {options}")).finish(), 0, &[]).1;
    (numbers(&sandbox.table("twins.parquet"), column).into_iter().flatten().collect(), log)
}

fn votable(fields: &str, rows: &str, after: &str) -> String {
    let field = |name: &str| format!(r#"<FIELD name="{name}" datatype="double"/>"#);
    let usual = ["teff", "radius", "mass", "ra", "dec"].map(field).concat();
    let row =
        |cell: &str| format!("<TR><TD>5000</TD><TD>0.8</TD><TD>0.8</TD><TD>50</TD><TD>5</TD><TD>{cell}</TD></TR>");
    let rows: String = rows.split(' ').map(row).collect();
    let data = format!(r#"<TABLE ref="columns"><DATA><TABLEDATA>{rows}</TABLEDATA></DATA></TABLE>"#);
    format!(r#"<VOTABLE><RESOURCE><TABLE ID="columns">{usual}{fields}</TABLE>{data}{after}</RESOURCE></VOTABLE>"#)
}

#[test]
fn implausible_tables_are_named_and_sound_ones_stay_quiet() {
    let table = |header: &str, row: &str| {
        format!("{header}\n{}", [5, 9, 20].map(|n| row.replace('#', &n.to_string()) + "\n").concat())
    };
    let usual = "teff,radius,mass,distance,ra,dec";
    for (text, parts) in [
        (table(usual, "900,0.15,0.08,#,100,3"), &["implausible", "\"teff\""][..]),
        (table(usual, "5000,8,0.8,#,100,3"), &["implausible", "\"radius\""]),
        (table(usual, "5000,0.8,0.8,7,#,3"), &["below 24", "hourangle"]),
        (table(&format!("{usual},mod_Teff"), "3000,0.8,0.8,#,100,3,5000"), &["disagree", "\"teff\"", "\"mod_Teff\""]),
    ] {
        let log = read(&text, "", "ra_deg").1;
        assert!(parts.iter().all(|part| log.contains(part)), "{parts:?} in {log}");
    }
    assert!(!read(&table(usual, "5000,0.8,0.8,#,100,3"), "", "ra_deg").1.contains("WARN"));

    let sandbox = Sandbox::new();
    sandbox.write("stars.dat", &table("teff,radius,mass,dist,ra,dec,parallax", "5000,0.8,0.8,0.#,100,3,40"));
    sandbox.fails(TWINS, 2, &["\"dist\"", "\"parallax\""]);
    sandbox.write("flux.txt", "wavelength[um] flux[W/m2/um]\n3 1\n10 2\n20 1\n");
    sandbox.write("planet.toml", "time_h = 1\n[[planet]]\nsemi_major_axis_au = 1\nspectrum = \"flux.txt\"\n");
    assert!(
        String::from_utf8_lossy(&sandbox.start("budget planet.toml --out budget").finish().stderr)
            .contains("far from any planet")
    );
}

#[test]
fn other_catalogues_give_their_stars() {
    let planets = "name,radius,temperature,distance,ra,dec,hoststar_radius,hoststar_temperature\nb,0.2,700,9,50,5,0.6,4000\nc,0.1,500,9,50,5,0.6,4000\n";
    assert_eq!(read(planets, "", "star_temperature_k").0, [4000.0]);
    let hours = "NAME,STAR,RA,RA_STRING,DEC,DIST,TEFF,RSTAR\nX b,X,6.5,06:30:00,5,9,4000,0.6\nX c,X,6.5,06:30:00,5,9,4000,0.6\n";
    let degrees = read(hours, "", "ra_deg").0;
    assert!(degrees.len() == 1 && (degrees[0] - 97.5).abs() < 1e-9);
    let gaia = "source_id,ra,dec,parallax,teff_gspphot,radius_flame,mass_flame\n1,50,5,100,4000,0.6,0.6\n";
    assert_eq!(read(gaia, "", "distance_pc").0, [10.0]);
    let commented = "# teff,radius,distance,ra,dec,remark\n4000,0.6,9,50,5,\n4000,0.6,8,60,5,pair\n";
    assert_eq!(read(commented, "", "distance_pc").0, [9.0, 8.0]);
    let (distances, log) =
        read("teff,radius,distance [Km],ra,dec\n4000,0.6,9,50,5\n", "--set input.units.distance_pc=pc", "distance_pc");
    assert!(distances == [9.0] && log.contains("overrules"));
}

#[test]
fn a_votables_references_nulls_and_status_count() {
    let status = r#"<INFO name="QUERY_STATUS" value="ERROR"/>"#;
    let (distances, log) = read(
        &votable(r#"<FIELD name="distance" datatype="float"><VALUES null="99"/></FIELD>"#, "7.5 99.0", status),
        "",
        "distance_pc",
    );
    assert!(distances == [7.5] && log.contains("QUERY_STATUS"));
    let shared = r#"<PARAM name="p" datatype="int" value="1"><VALUES ID="v" null="0x10"/></PARAM><FIELD name="distance" datatype="int"><VALUES ref="v"/></FIELD>"#;
    assert_eq!(read(&votable(shared, "0x0B 16", ""), "", "distance_pc").0, [11.0]);
    assert_eq!(read(&votable(r#"<FIELD name="distance"/>"#, "4.5", ""), "", "distance_pc").0, [4.5]);
}

#[test]
fn spectra_in_other_layouts_give_the_same_bands() {
    let sandbox = Sandbox::new();
    let snr = |header: &str, row: &dyn Fn(f64, f64) -> String, options: &str| {
        let flux =
            |microns: f64| microns.powi(-5) / libm::expm1(50.0 / microns) * if microns > 14.0 { 0.3 } else { 1.0 };
        let rows: String =
            (30..200).map(|step| f64::from(step) / 10.0).map(|microns| row(microns, flux(microns)) + "\n").collect();
        sandbox.write("flux.txt", &format!("{header}{rows}"));
        let settings = sets(&format!("observation.planet_spectra=flux.txt stars.distance_max_pc=4 {options}"));
        let output = sandbox.start(&format!("predict --universes 1 {settings} --overwrite --out run")).finish();
        output
            .status
            .success()
            .then(|| numbers(&sandbox.table("run/planets"), "snr_predicted").into_iter().flatten().sum::<f64>())
    };
    let psg = |unit: &str, names: &str| {
        format!("# Spectral unit: Wavelength [um]\n# Radiance unit: Flux [{unit}]\n# Wave/freq {names}\n")
    };
    let control = snr("wavelength[um] flux[W/m2/um]\n", &|x, y| format!("{x} {y:e}"), "").unwrap();
    let units = "input.units.wavelength=um input.units.flux=W/m2/um";
    let with_wavenumber = |x: f64, y: f64| format!("{x} {} {y:e}", 1e4 / x);
    for found in [
        snr(&psg("W/sr/um", "Total Terra"), &|x, y| format!("{x} {y:e} {y:e}"), ""),
        snr(&psg("W/m2/um", "Total Stellar Terra"), &|x, y| format!("{x} 1 1 {y:e}"), ""),
        snr("", &with_wavenumber, &format!("{units} input.columns.flux=3")),
    ] {
        assert!((found.unwrap() / control - 1.0).abs() < 1e-6);
    }
    assert_eq!(snr("", &with_wavenumber, units), None);
}

#[test]
fn a_surplus_number_in_an_array_file_is_refused() {
    let sandbox = Sandbox::new();
    for (right, wrong) in [("[[2, 3]]", "[[2, 3, 1]]"), ("[[0.5, 3.0]", "[[0.5, 3.0, 1.0]")] {
        sandbox.write("array.toml", &sandbox.text("examples/x_array.toml").replace(right, wrong));
        sandbox.fails("observe --set instrument.array_file=array.toml --out no", 2, &["array.toml", "3 numbers"]);
    }
}

#[test]
fn population_and_import_replace_only_a_population_of_their_own() {
    let sandbox = Sandbox::new();
    sandbox.ok("predict --universes 1 --set stars.distance_max_pc=4 --out run");
    sandbox.write("notes.txt", "mine");
    for command in ["population --universes 1", "import examples/ppop.txt"] {
        for out in ["notes.txt", "run/targets.parquet", sandbox.parts("run/planets")[0].to_str().unwrap()] {
            sandbox.fails(&format!("{command} --out {out}"), 2, &["--overwrite"]);
        }
        sandbox.ok(&format!("{command} --out own.parquet"));
    }
    assert_eq!(sandbox.text("notes.txt"), "mine");
    sandbox.ok("population --universes 1 --overwrite --out notes.txt");
}

#[test]
fn a_series_gives_its_own_steps_and_counts_that_are_no_photons_are_noticed() {
    let sandbox = Sandbox::new();
    let observed = sandbox.json("observe --set instrument.rotation_steps=720 --out visit");
    let mut series = sandbox.table("visit/time_series.parquet").batch().clone();
    let visit: serde_json::Value = serde_json::from_str(&series.schema_ref().metadata()["lifesurvey.visit"]).unwrap();
    series.schema_metadata_mut().clear();
    write_table(&sandbox.path("bare.parquet"), &series).unwrap();
    let flags = format!(
        "--time-s {} --baseline-m {} --distance-pc 10 --overwrite --out found",
        visit["time_s"], visit["baseline_m"]
    );
    assert_eq!(sandbox.json(&format!("extract bare.parquet {flags}"))["detections"], observed["detections"]);
    sandbox.fails(&format!("extract bare.parquet --set instrument.rotation_steps=360 {flags}"), 2, &["rotation_rad"]);

    let mut columns = series.columns().to_vec();
    for name in ["output_3", "output_4"] {
        let index = series.schema().index_of(name).unwrap();
        let counts: &Float64Array = columns[index].as_primitive();
        columns[index] = std::sync::Arc::new(counts.unary::<_, Float64Type>(|count| 10.0 * count));
    }
    write_table(&sandbox.path("scaled.parquet"), &RecordBatch::try_new(series.schema(), columns).unwrap()).unwrap();
    for engine in ["still", "timeline"] {
        let log = |file: &str| {
            expect(
                sandbox
                    .start(&format!(
                        "extract {file} --set extraction.engine={engine} --set extraction.max_sources=1 {flags}"
                    ))
                    .finish(),
                0,
                &[],
            )
            .1
        };
        assert!(
            log("scaled.parquet").contains("does not explain") && !log("bare.parquet").contains("does not explain")
        );
    }
}
