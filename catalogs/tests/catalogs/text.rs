use lifesurvey_catalogs::{Rows, read_toml};

use crate::*;

fn rows() -> &'static str {
    CSV.split_once('\n').unwrap().1
}

#[test]
fn the_plain_file_has_the_values_that_it_shows() {
    let batch = read(CSV, &[]).unwrap();
    let rows = Rows::new(&batch).unwrap();
    let host = rows.host(1);
    let planet = rows.planet(1);
    assert_eq!(
        (rows.count(), rows.universe(2), host.number, host.name.as_deref(), rows.zodi_level(2)),
        (3, 1, 7, Some("τ Ceti"), 0.5)
    );
    assert_eq!([host.star.temperature_k, host.star.radius_sun, host.star.distance_pc], [5344.0, 0.75, 3.625]);
    assert_eq!(
        [
            planet.radius_earth,
            planet.temperature_k,
            planet.separation_arcsec,
            planet.semi_major_axis_au,
            planet.position_angle_rad
        ],
        [2.25, 150.0, 0.5, 2.0, 4.0]
    );
    // τ Ceti lies 24.8° south of the ecliptic.
    assert!((host.star.ecliptic_latitude_deg + 24.8).abs() < 0.1);
}

#[test]
fn delimiters_quotes_padding_and_what_stands_around_the_table() {
    let header = CSV.lines().next().unwrap();
    let quoted_names = |_, column, cell: &str| if column == 2 { format!("\"{cell}\"") } else { cell.into() };
    for (what, text) in [
        ("tabs", CSV.replace(',', "\t")),
        ("bars", CSV.replace(',', "|")),
        ("semicolons and decimal commas", CSV.replace(',', ";").replace('.', ",")),
        ("quoted decimal commas", cells(",", |_, _, cell| format!("\"{}\"", cell.replace('.', ",")))),
        ("Excel's sep line", format!("sep=;\n{}", CSV.replace(',', ";"))),
        ("spaces", cells("   ", quoted_names)),
        ("a commented header", format!("# {}", cells(" ", quoted_names))),
        ("padding before quotes", cells(" ,  ", quoted_names)),
        ("CRLF", CSV.replace('\n', "\r\n")),
        ("CR", CSV.replace('\n', "\r")),
        ("no last line end", CSV.trim_end().into()),
        ("blank lines and empty rows", format!("\n\n{}\n,,,,\n", CSV.replace('\n', "\n  \n"))),
        ("a title and comments", format!("Planets, star by star, 2 universes\n# universe, star\n\n{CSV}# the end\n")),
        ("trailing delimiters", CSV.replace('\n', ",,\n")),
        ("joined files", format!("{header}\n{}", rows().replacen('\n', &format!("\n\u{feff}{header}\n"), 1))),
        ("capitals and words", format!("{}\n{}", header.to_uppercase().replace('_', " "), rows())),
        (
            "integers as floats",
            cells(",", |row, column, cell| if row > 0 && column < 2 { format!("{cell}.0") } else { cell.into() }),
        ),
        (
            "exponents and minus signs",
            CSV.replace("5344", "5.344D+03").replace("280.5", "+2.805e2").replace("-15", "−15"),
        ),
        (
            "pandas' index",
            CSV.lines().zip(["", "0", "1", "2"]).map(|(line, index)| format!("{index},{line}\n")).collect(),
        ),
    ] {
        assert_same(what, read(&text, &[]));
        assert_same(what, read(gzip(&text), &[]));
    }
}

#[test]
fn encodings() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let marked = format!("\u{feff}{CSV}");
    assert_same("UTF-8 with a mark", read(&marked, &[]));
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_same("UTF-16 with a mark", read(utf16(&marked, order), &[]));
        assert_same("UTF-16 without one", read(utf16(CSV, order), &[]));
    }
    assert_same("a named code page", read(encoding_rs::WINDOWS_1253.encode(CSV).0, &["input.encoding=windows-1253"]));
    let western = CSV.replace("τ Ceti", "Étoile – µ");
    assert_eq!(column(&read(encoding_rs::WINDOWS_1252.encode(&western).0, &[]).unwrap(), "star_name")[0], "Étoile – µ");
    let stray = CSV
        .replace("Ross 128", "Ross @")
        .split_once('@')
        .map(|(a, b)| [a.as_bytes(), &[0xeb], b.as_bytes()].concat())
        .unwrap();
    assert_eq!(column(&read(stray, &[]).unwrap(), "star_name"), ["τ Ceti", "τ Ceti", "Ross ë"]);
}

#[test]
fn settings_files_in_any_encoding_and_their_usual_slips() {
    let text = "\u{feff}# µm\r\nseed = 3\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    assert_eq!(read_toml::<toml::Table>(&file(text).1).unwrap()["seed"].as_integer(), Some(3));
    assert_eq!(read_toml::<toml::Table>(&file(b"# \xb5m\nseed = 3").1).unwrap()["seed"].as_integer(), Some(3));
    assert_refused(
        read_toml::<toml::Table>(&file("[instrument]\nthroughput = 0,05").1),
        &["input.dat", "line 2", "Decimals take a point"],
    );
    assert_refused(read_toml::<toml::Table>(&file("goal = “all”").1), &["line 1", "straight"]);
}

#[test]
fn the_names_of_ppop_and_lifesim() {
    let old = "nMC,nstar,name,stype,Ts,Rs,dist,ra,dec,zodis,Rp,Tp,ang_sep,a,Omega,inc,omega,theta,rp";
    let new = "Nuniverse,Nstar,name,Stype,Ts,Rs,Ds,RA,Dec,z,Rp,Tp,AngSep,ap,Omegap,ip,omegap,thetap,rp";
    let body = rows().replace('\n', ",0,0.5,-0.5,99\n");
    for headers in [format!("{old},\n{new},"), old.into(), new.into()] {
        let batch = read(format!("{headers}\n{body}").replace(',', "\t"), &[]);
        assert_eq!(column(batch.as_ref().unwrap(), "rp"), ["99"; 3]);
        assert_same(&headers, batch);
    }
    let lifesim = "nuniverse,nstar,name_s,stype,temp_s,radius_s,distance_s,ra,dec,z,radius_p,temp_p,angsep,semimajor_p,large_omega_p,inc_p,small_omega_p,theta_p,habitable";
    let batch = read(format!("{lifesim}\n{}", body.replace(",G,", ",2,").replace(",M,", ",4.0,")), &[]);
    assert_eq!(column(batch.as_ref().unwrap(), "input_habitable"), ["99"; 3]);
    assert_same("LIFEsim", batch);
    let by_latitude = read(CSV.replace("ra_deg,dec_deg", "lon,lat").replace("-15.875", "-0.5"), &[]).unwrap();
    assert!((Rows::new(&by_latitude).unwrap().star(0).ecliptic_latitude_deg + 0.5f64.to_degrees()).abs() < 1e-12);
}

#[test]
fn the_angle_follows_from_the_orbit() {
    let text = with_column("ip,Omegap,omegap,thetap", ["1.0471975511965976,0.25,0.5,0.5", "3,0,1,1", "None,0,0,0"])
        .replace("position_angle_rad", "other");
    let batch = read(text, &[]).unwrap();
    let rows = Rows::new(&batch).unwrap();
    assert!((rows.position_angle_rad(0).unwrap() - 0.25 - (0.5 * 1f64.sin()).atan2(1f64.cos())).abs() < 1e-12);
    assert!(rows.position_angle_rad(1).unwrap() > 4.0 && rows.position_angle_rad(2).is_none());
}

#[test]
fn case_is_kept_where_it_means_something_and_any_name_can_be_mapped() {
    assert_refused(
        read(CSV.replace("radius_earth", "rp"), &[]),
        &["radius_earth", "letter case of Rp", "input.columns.radius_earth"],
    );
    assert_refused(
        read(with_column("RP", ["1"; 3]).replace("radius_earth", "RP"), &[]),
        &["column 11", "column 16", "Rename"],
    );
    assert_refused(read(with_column("temperature_k", ["1"; 3]), &[]), &["column 12", "column 16"]);
    assert_same("mapped", read(CSV.replace("radius_earth", "how big"), &["input.columns.radius_earth=how big"]));
    assert_refused(read(CSV, &["input.columns.radius_earth=size"]), &["no column \"size\""]);
    assert_refused(read(CSV, &["input.columns.radius_erth=size"]), &["did you mean radius_earth"]);
}

#[test]
fn declared_units_are_converted_or_refused() {
    let in_mas = cells(",", |row, column, cell| {
        if row > 0 && column == 12 { (cell.parse::<f64>().unwrap() * 1e3).to_string() } else { cell.into() }
    })
    .replace("separation_arcsec", "AngSep");
    let ecsv = |unit: &str| {
        format!(
            "# %ECSV 1.0\n# ---\n# datatype:\n# - {{name: AngSep, unit: {unit}, datatype: float64}}\n# meta: !!omap\n# - {{a: 1}}\n{in_mas}"
        )
    };
    let unit_row = in_mas.replacen('\n', "\n,,,,K,solRad,pc,deg,deg,,,K,mas\n", 1);
    for batch in [
        read(in_mas.replace("AngSep", "AngSep [mas]"), &[]),
        read(ecsv("mas"), &[]),
        read(ecsv("deg"), &["input.units.separation_arcsec=mas"]),
        read(unit_row, &[]),
        read(CSV.replacen('\n', "\n,,-,-,-\n", 1), &[]),
        read(&in_mas, &["input.units.separation_arcsec=mas"]),
    ] {
        assert!((Rows::new(&batch.unwrap()).unwrap().planet(0).separation_arcsec - 0.125).abs() < 1e-15);
    }
    assert_refused(read(CSV.replacen('\n', "\n,,,,,,(furlong)\n", 1), &[]), &["distance_pc", "\"furlong\""]);
    assert_refused(read(ecsv("AU"), &[]), &["\"AngSep\"", "\"AU\"", "expected arcsec"]);
    assert_refused(read(CSV.replace(",temperature_k", ",Tp (°C)"), &[]), &["\"°C\""]);
}

#[test]
fn other_columns_are_carried_and_nothing_in_them_is_lost() {
    for (values, expected) in [
        (["1", "None", "2.5"], ["1.0", "", "2.5"]),
        (["007", "8", ""], ["007", "8", ""]),
        (["1", "2", "three"], ["1", "2", "three"]),
        (["5853498713190525696", "nan", "1"], ["5853498713190525696", "", "1"]),
        (["5853498713190525697", "0.5", "1"], ["5853498713190525697", "0.5", "1"]),
        (["True", "false", ""], ["true", "false", ""]),
        (["\"two\nlines, \"\"quoted\"\"\"", "=1+1", "<b>"], ["two\nlines, \"quoted\"", "=1+1", "<b>"]),
    ] {
        assert_eq!(column(&read(with_column("note", values), &[]).unwrap(), "note"), expected);
    }
}

#[test]
fn an_ambiguous_comma_is_named_and_can_be_settled() {
    let text = "universe;star;Ts;Rs;Ds;RA;Dec;z;Rp;Tp;AngSep;ap\n0;0;5778;1;10;0;0;3;1,250;300;1;1\n";
    assert_refused(read(text, &[]), &["row 1 (line 2)", "\"Rp\"", "\"1,250\"", "input.decimal_mark"]);
    assert_eq!(column(&read(text, &["input.decimal_mark=comma"]).unwrap(), "radius_earth"), ["1.25"]);
    assert_refused(
        read(CSV.replace(',', ";").replace('.', ",").replace("3192", "3.192"), &[]),
        &["row 3", "\"3.192\"", "thousands"],
    );
}
