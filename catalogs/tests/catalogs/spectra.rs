use lifesurvey_catalogs::{Spectrum, SpectrumUnits};

use crate::*;

const EDGES: [f64; 4] = [4e-6, 5.5e-6, 9e-6, 18.5e-6];
const C: f64 = 299_792_458.0;
const HC: f64 = 6.626_070_15e-34 * C;

fn rebinned(text: &str, axis: &str, flux: &str) -> Result<Vec<f64>> {
    let given = |unit: &str| Some(unit.to_owned()).filter(|unit| !unit.is_empty());
    Spectrum::read(&file(text).1, &SpectrumUnits { axis: given(axis), flux: given(flux) }, &settings(&[]).input)?
        .rebin(&EDGES)
}

/// λ/µm photons per second, m² and µm, at every tenth of a micron from 3 to 20.
fn ramp() -> impl DoubleEndedIterator<Item = f64> {
    (30..=200).map(|tenths| f64::from(tenths) / 10.0)
}

#[test]
fn every_unit_and_order_gives_the_same_photons() {
    type Convert = fn(f64) -> [f64; 2];
    let cases: [(&str, &str, Convert); 7] = [
        ("µm", "ph/s/m2/um", |um| [um, um]),
        ("nm", "photon / (s m2 nm)", |um| [1e3 * um, 1e-3 * um]),
        ("m", "W m-2 m-1", |um| [1e-6 * um, 1e6 * um * HC / (1e-6 * um)]),
        ("Angstrom", "erg/s/cm^2/Angstrom", |um| [1e4 * um, um * HC / (1e-6 * um) * 1e7 / 1e4 / 1e4]),
        ("Hz", "Jy", |um| [C / (1e-6 * um), 1e6 * um * HC * 1e-6 * um / C * 1e26]),
        ("THz", "mJy", |um| [C / (1e6 * um), 1e6 * um * HC * 1e-6 * um / C * 1e29]),
        ("micron", "erg s⁻¹ cm⁻² Hz⁻¹", |um| [um, 1e6 * um * HC * 1e-6 * um / C * 1e3]),
    ];
    for (axis, flux, convert) in cases {
        let lines = |delimiter: &'static str| ramp().map(convert).map(move |[x, y]| format!("{x:e}{delimiter}{y:e}\n"));
        let declared = format!("flux error,wavelength [{axis}],flux [{flux}]\n")
            + &lines(",").rev().map(|line| format!("0,{line}")).collect::<String>();
        for found in [
            rebinned(&lines(" ").collect::<String>(), axis, flux),
            rebinned(&declared, "", ""),
            rebinned(&lines(";").collect::<String>().replace('.', ","), axis, flux),
        ] {
            for (found, edge) in found.unwrap().iter().zip(EDGES.windows(2)) {
                assert!((found / (0.5e12 * (edge[0] + edge[1])) - 1.0).abs() < 1e-9, "{axis}, {flux}");
            }
        }
    }
}

#[test]
fn a_line_narrower_than_a_bin_keeps_its_flux() {
    let text: String = ramp().map(|um| format!("{um} {}\n", if um == 5.5 { 100 } else { 0 })).collect();
    let photons: Vec<_> = rebinned(&text, "um", "ph/s/m2/um")
        .unwrap()
        .iter()
        .zip(EDGES.windows(2))
        .map(|(flux, edge)| flux * (edge[1] - edge[0]))
        .collect();
    assert!((photons[0] - 5.0).abs() < 1e-9 && (photons[1] - 5.0).abs() < 1e-9 && photons[2] == 0.0);
}

#[test]
fn gaps_disorder_and_unknown_units_are_named() {
    let without = |from: f64, to: f64| {
        ramp().filter(|um| !(from..to).contains(um)).map(|um| format!("{um} 1\n")).collect::<String>()
    };
    assert_refused(rebinned(&without(0.0, 5.0), "um", "Jy"), &["no data from 4.0000 to 5.0000 µm"]);
    assert_refused(rebinned(&without(17.05, 99.0), "um", "Jy"), &["no data from 17.0000 to 18.5000 µm"]);
    assert_refused(rebinned(&without(4.15, 7.0), "um", "Jy"), &["no data from 4.1000 to 7.0000 µm"]);
    assert_refused(rebinned("3 1\n20 1\n10 1\n", "um", "Jy"), &["row 3", "ascend"]);
    assert_refused(rebinned("3 1\n20 -1\n", "um", "Jy"), &["row 2", "\"-1\""]);
    assert_refused(rebinned("3 1\n20 1\n", "", "Jy"), &["declares no unit", "wavelength_unit"]);
    assert_refused(rebinned("3 1\n20 1\n", "um", "W/m2/um/sr"), &["W/m2/um/sr", "flux density"]);
    assert_refused(rebinned("wavelength [nm],flux\n3,1\n20,1\n", "um", "Jy"), &["declares the unit \"nm\""]);
}
