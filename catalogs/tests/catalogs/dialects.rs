//! The formats of archives. `tests/checks/test_formats.py` has those that astropy and pandas write.

use lifesurvey_catalogs::read_toml;

use crate::names::{listed, stars};
use crate::*;

const STAR: &str = "tau X 5100 10 8 37.5 -0.25";

#[test]
fn an_ipac_table_under_a_long_header() {
    let table = "\
|name  |teff  |rad   |plx   |ra    |dec   |
|char  |double|double|double|double|double|
|      |K     |Rsun  |arcsec|deg   |deg   |
|null  |-99   |null  |null  |null  |null  |
 tau X   5100     10  0.125   37.5  -0.25
 other    -99     10  0.125   37.5  -0.25
";
    let catalog = stars("\\ a note\n".repeat(300) + table, &[]).unwrap();
    assert!(catalog.skipped[0].reason.contains("is missing"));
    assert_eq!(listed(Ok(catalog)), [STAR]);
}

#[test]
fn a_machine_readable_table_with_its_angles_in_parts() {
    let rule = "-".repeat(60);
    let text = format!(
        "Title: Stars\nByte-by-byte Description of file: t.txt\n{rule}\n Bytes Format Units Label Explanations\n{rule}
 1- 5 A5 --- Name Name
 7- 8 I2 h RAh Hour
 9-10 I2 min RAm Minute
11-14 F4.1 s RAs Second
   16 A1 --- DE- Sign
17-18 I2 deg DEd Degree
19-20 I2 arcmin DEm Minute
22-25 I4 K Teff ?=9999 Temperature,
                 in 2 lines
27-29 F3.1 [solRad] Rad Radius
31-33 F3.1 pc Dist Distance
{rule}\nNote (1): none\n{rule}\ntau X 023000.0 -0015 5100 1.0 8.0\nother 023000.0 -0015 9999 1.0 8.0\n"
    );
    assert_eq!(listed(stars(text, &[])), [STAR]);
}

#[test]
fn of_viziers_tables_the_fitting_one_is_read_and_a_tie_is_refused() {
    let table = |name: &str, star: &str| {
        format!(
            "#Table\t{name}:\nName;Teff;Rad;Dist;RAJ2000;DEJ2000\n---;K;[Rsun];pc;\"h:m:s\";\"d:m:s\"\n-----;----;----;----;----;----\n{star};5100;1;8;02 30 00;-00 15 00\n\n"
        )
    };
    let notes = "#RESOURCE=yCat\n#Table\tnotes:\nName;Note\n ; \n-----;----\ntau X;bright\n\n";
    assert_eq!(listed(stars(format!("{notes}{}{notes}", table("a", "tau X")), &[])), [STAR]);
    let both = table("a", "other") + &table("b", "tau X");
    assert_refused(stars(&both, &[]), &["1 (\"a\") and 2 (\"b\")", "input.table"]);
    ["input.table=b", "input.table=2"].iter().for_each(|choice| assert_eq!(listed(stars(&both, &[choice])), [STAR]));
}

#[test]
fn a_votable_with_entities_nulls_and_faults() {
    let fields: String = [("teff", "K"), ("rad", "[solRad]"), ("dist", "pc"), ("ra", "deg"), ("dec", "deg")]
        .map(|(name, unit)| format!("<FIELD name='{name}' unit='{unit}' datatype='float'><VALUES null='-9'/></FIELD>"))
        .concat();
    let row = |cells: &str| format!("<TR><TD>{}</TD></TR>", cells.replace(',', "</TD><TD>"));
    let document = |rows: &str| {
        format!(
            "<?xml version='1.0'?><VOTABLE><RESOURCE><TABLE><FIELD name='note' datatype='int'/></TABLE><TABLE><FIELD name='name' datatype='char' arraysize='2'/>{fields}<DATA><TABLEDATA>{rows}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"
        )
    };
    let good = document(&(row("tau&#32;X,5100,1,8,37.5,-0.25") + &row("b,5100,1,8,-9,1")));
    assert_eq!(listed(stars(gzip(&good), &[])), [STAR]);
    assert_refused(stars(&good[..good.len() - 30], &[]), &["damaged"]);
    assert_refused(stars(document(&row("a,1,2")), &[]), &["row 1 has 3 cells; expected 6"]);
    assert_refused(stars(document(&row("a,hot,1,8,1,1")), &[]), &["row 1", "teff", "\"hot\""]);
}

#[test]
fn in_ecsv_only_a_hash_starts_a_comment_and_names_are_as_written() {
    let body =
        with_column("[Fe/H]", ["0.5"; 3]).replace("τ Ceti", "%Ceti").replace("Ross 128", "Ross").replace(',', " ");
    let swapped: String = body
        .lines()
        .map(|line| {
            let mut cells: Vec<_> = line.split(' ').collect();
            cells.swap(0, 2);
            cells.join(" ") + "\n"
        })
        .collect();
    let batch = read(format!("# %ECSV 1.0\n# ---\n# datatype:\n# - {{name: star_name}}\n{swapped}"), &[]).unwrap();
    assert_eq!(column(&batch, "star_name"), ["%Ceti", "%Ceti", "Ross"]);
    assert_eq!(column(&batch, "[Fe/H]"), ["0.5"; 3]);
}

#[test]
fn yaml_that_nests_or_multiplies_without_end_is_refused() {
    let aliases: String = (1..40).map(|n| format!("# - &a{n} [*a{0}, *a{0}]\n", n - 1)).collect();
    for yaml in [format!("# {}x\n", "- ".repeat(100_000)), format!("# - &a0 [x]\n{aliases}")] {
        assert_refused(read(format!("# %ECSV 1.0\n# ---\n# datatype:\n{yaml}{CSV}"), &[]), &["at most 32 levels"]);
    }
}

#[test]
fn settings_in_json_or_yaml_are_told_that_toml_is_expected() {
    for (text, language) in [("{\"seed\": 1}", "JSON"), ("# mine\ninstrument:\n  diameter_m: 3\n", "YAML")] {
        assert_refused(read_toml::<toml::Table>(&file(text).1), &[language, "expected TOML"]);
    }
}
