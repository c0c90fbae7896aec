use lifesurvey_schemas::limits;

use crate::*;

#[test]
fn a_bad_cell_is_named_with_file_row_column_value_and_expectation() {
    for (column, name, bad, shown) in [
        (11, "temperature_k", "-3", "\"-3"),
        (10, "radius_earth", "inf", "\"inf\""),
        (6, "distance_pc", "", "missing"),
        (13, "semi_major_axis_au", "nan", "\"NaN\""),
        (12, "separation_arcsec", "far", "\"far\""),
        (0, "universe", "1.5", "\"1.5\""),
        (0, "universe", "#DIV/0!", "\"#DIV/0!\""),
        (8, "dec_deg", "91", "\"91"),
        (14, "position_angle_rad", "270", "\"270"),
        (3, "spectral_type", "7", "\"7\""),
    ] {
        let text = cells(",", |row, index, cell| if (row, index) == (3, column) { bad.into() } else { cell.into() });
        assert_refused(read(format!("# note\n{text}"), &[]), &["input.dat", "row 3 (line 5)", name, shown, "expected"]);
    }
}

#[test]
fn rows_that_contradict_each_other() {
    assert_refused(
        read(CSV.replace("0.75,3.625,26,-15.875,3,2.25", "0.8,3.625,26,-15.875,3,2.25"), &[]),
        &["row 2", "star_radius_sun is 0.8", "expected 0.75", "star 7", "row 1"],
    );
    assert_refused(
        read(CSV.replace("3,2.25", "4,2.25"), &[]),
        &["row 2", "zodi_level is 4", "expected 3", "universe 0"],
    );
    assert_refused(read(CSV, &["input.universe_count=1"]), &["row 3", "universe", "0 to 0"]);
}

#[test]
fn tables_that_are_empty_ragged_or_something_else() {
    let header = CSV.lines().next().unwrap();
    assert_refused(read("", &[]), &["is empty"]);
    assert_refused(read("# nothing\n\n", &[]), &["holds no table"]);
    assert_refused(read(header, &[]), &["has no planets"]);
    assert_refused(read(&CSV[header.len()..], &[]), &["no column for universe"]);
    assert_refused(read(&CSV[..CSV.len() - 12], &[]), &["row 3 (line 4)", "13 cells", "expected 15"]);
    assert_refused(read(CSV.replace("Ross 128", "\"Ross 128"), &[]), &["line 4", "never closed"]);
    assert_refused(read(b"\x89HDF\r\n\x1a\n", &[]), &["HDF5"]);
    assert_refused(read(b"PK\x03\x04", &[]), &["workbook"]);
    assert_refused(read_path(Path::new("no/such/file"), &[]), &["no/such/file"]);
}

#[test]
fn limits_are_stated() {
    let header = CSV.lines().next().unwrap();
    let row = CSV.lines().nth(1).unwrap();
    assert_refused(read(format!("{header}\n{}", "1".repeat(limits::LINE_BYTES + 1)), &[]), &["line 2", "too long"]);
    assert_refused(read(format!("{header}{}\n", ",x".repeat(limits::COLUMNS)), &[]), &["2015 columns", "at most 2000"]);
    let system = |planets| format!("{header}\n{}", format!("{row}\n").repeat(planets));
    assert_eq!(read(system(limits::PLANETS_PER_SYSTEM), &[]).unwrap().num_rows(), 1000);
    assert_refused(read(system(limits::PLANETS_PER_SYSTEM + 1), &[]), &["row 1001", "at most 1000"]);
}

#[test]
fn stars_can_be_selected_from_a_population() {
    assert_eq!(column(&read(CSV, &["stars.spectral_types=m"]).unwrap(), "star"), ["9"]);
}
