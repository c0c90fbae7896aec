//! Which column is meant, in which unit, and which rows are one star.

use lifesurvey_catalogs::{Generator, Rows, Spectrum, SpectrumUnits, StarCatalog};

use crate::*;

pub(crate) fn stars(text: impl AsRef<[u8]>, assignments: &[&str]) -> Result<StarCatalog> {
    StarCatalog::read(&file(text).1, &settings(assignments).input)
}

/// Each star as its name, temperature, radius, distance, RA and Dec.
#[track_caller]
pub(crate) fn listed(catalog: Result<StarCatalog>) -> Vec<String> {
    let describe = |host: &lifesurvey_catalogs::Host| {
        let star = host.star;
        let numbers =
            [star.temperature_k, star.radius_sun, star.distance_pc, host.ra_deg.unwrap(), host.dec_deg.unwrap()];
        let numbers = numbers.map(|number| ((number * 1e4).round() / 1e4).to_string());
        format!("{} {}", host.name.as_deref().unwrap_or("-"), numbers.join(" "))
    };
    catalog.unwrap().hosts().map(describe).collect()
}

#[test]
fn the_specific_name_wins_and_a_real_tie_names_both() {
    let planets =
        "name,radius,mass,star_name,star_radius,star_teff,star_distance,ra,dec\nX c,0.3,0.04,X,0.8,5100,7,1,2\n";
    let catalog = stars(planets, &[]).unwrap();
    assert_eq!(catalog.readings()["star_radius_sun"].column, "star_radius");
    assert!(!catalog.readings().contains_key("star_mass_sun"), "the planet's mass was taken for the star's");
    assert_eq!(listed(Ok(catalog)), ["X 5100 0.8 7 1 2"]);

    let tie = |other: &str| format!("name,teff,st_rad,Rs,dist,ra,dec\nX,5100,0.8,{other},7,1,2\n");
    assert_refused(stars(tie("0.9"), &[]), &["\"st_rad\" (column 3)", "\"Rs\" (column 4)", "input.columns"]);
    assert_eq!(listed(stars(tie("0.8"), &[])), ["X 5100 0.8 7 1 2"]);
    assert_eq!(listed(stars(tie("0.9"), &["input.columns.star_radius_sun=Rs"])), ["X 5100 0.9 7 1 2"]);
}

#[test]
fn a_host_counts_once_and_the_components_of_a_binary_stay_apart() {
    let archive =
        "hostname,st_teff,st_rad,sy_dist,ra,dec\nX,,1,7,1,2\nX,5100,1,7,1,2\nX,5150,1,7,1,2\nX B,5100,1,7,1,2\n";
    let catalog = stars(archive, &[]).unwrap();
    assert_eq!(catalog.skipped[1].reason, "row 3 repeats the star of row 2");
    assert_eq!(listed(Ok(catalog)), ["X 5100 1 7 1 2", "X B 5100 1 7 1 2"]);
    assert_eq!(
        listed(stars("name,teff,rad,dist,ra,dec\nX,5100,1,7,1,2\nX,3900,1,7,1,2\nX,3900,1,7,1,2\n", &[])).len(),
        2
    );
}

#[test]
fn a_companions_angle_times_the_distance_decides_on_suppression() {
    let planets = |arcsec: f64| {
        let text = format!("star_name,st_spttype,st_teff,st_rad,st_dist,ra,dec,wds_sep\nX,K2V,5100,1,8,1,2,{arcsec}\n");
        let generator = Generator::new(stars(text, &[]).unwrap(), &settings(&["population.binary_suppression=0"]));
        generator.unwrap().universes(0..20).unwrap().num_rows()
    };
    assert!(planets(6.2) == 0 && planets(6.3) > 0);
}

#[test]
fn gaps_are_filled_only_when_asked_and_the_reason_says_how() {
    let text = "name,teff,rad,mass,dist,plx,ra,dec\nA,5100,1,,4,250,1,2\nB,5100,1,1,...,200,1,2\nC,5100,1,1,4,,1,2\n";
    let catalog = stars(text, &[]).unwrap();
    assert!(catalog.skipped.len() == 2 && catalog.skipped.iter().all(|star| star.reason.contains("input.fill_gaps")));
    assert_eq!(listed(stars(text, &["input.fill_gaps=true"])), ["A 5100 1 4 1 2", "B 5100 1 5 1 2", "C 5100 1 4 1 2"]);
}

#[test]
fn coordinates_and_units_as_catalogues_write_them() {
    for text in [
        "name,teff,rad [Solar Radius],dist,RA (J2000),Dec (J2000) [deg]\nX,5100,1,8,37.5,-0.25\n",
        "name,teff,rad,distance_kpc,ra,dec\nX,5100,1,0.008,02:30:00,-00:15:00\n",
        "name,teff,rad,dist [0.1pc],rastr,decstr\nX,5100,1,80,02h30m00.0s,-00d15m00s\n",
        "name,teff,rad [dex(solRad)],dist,ra [h],dec [d:m:s]\nX,5100,0,8,2.5,-0 15\n",
        "# name teff rad plx ra dec\n# - [K] [Rsun] [arcsec] [deg] [deg]\nX 5100 1 0.125 37.5 -0.25\n",
        "# - K Rsun arcsec deg deg\nname teff rad plx ra dec\nX 5100 1 0.125 37.5 -0.25\n",
    ] {
        assert_eq!(listed(stars(text, &[])), ["X 5100 1 8 37.5 -0.25"], "{text}");
    }
    assert_refused(stars("name,teff,rad,dist,ra [deg],dec\nX,5100,1,8,02:30:00,1\n", &[]), &["row 1", "02:30:00"]);
    assert_refused(stars("name,teff,rad,dist,RA (B1950),dec\nX,5100,1,8,2,1\n", &[]), &["B1950"]);
}

#[test]
fn a_population_may_give_degrees_jupiter_radii_masks_or_no_zodis() {
    let first = |text: String, assignments: &[&str]| Rows::new(&read(text, assignments).unwrap()).unwrap().planet(0);
    let angle = first(CSV.replace("position_angle_rad", "position_angle_deg"), &[]).position_angle_rad;
    assert!((angle - 1.25f64.to_radians()).abs() < 1e-15);
    assert!((first(CSV.replace("radius_earth", "Rp [jupiterRad]"), &[]).radius_earth - 1.5 * 11.209).abs() < 1e-3);
    assert_refused(read(with_column("radius_earth.mask", ["False", "True", "False"]), &[]), &["row 2", "missing"]);
    let without = CSV.replace("zodi_level", "other");
    assert_refused(read(&without, &[]), &["population.zodi_level"]);
    assert_eq!(column(&read(without, &["population.zodi_level=4"]).unwrap(), "zodi_level"), ["4.0"; 3]);
}

#[test]
fn the_planets_flux_is_taken_as_flux_radiance_or_per_wavenumber() {
    let mean = |text: &str, assignments: &[&str]| {
        let spectrum =
            Spectrum::read_of_disc(&file(text).1, &SpectrumUnits::default(), &settings(assignments).input, Some(0.5));
        Ok(spectrum?.rebin(&[9.999e-6, 10.001e-6])?[0] * 1e-6)
    };
    let rows = "\n9,700,2\n11,700,2\n";
    let with = |names: [&str; 2]| format!("wavelength_um,{} [ph/s/m2/um],{} [ph/s/m2/um]{rows}", names[0], names[1]);
    for text in [
        with(["flux_star", "flux_planet"]),
        with(["flux", "planet_flux"]),
        with(["flux_unc", "flux"]),
        format!(
            "# Spectral unit: [um]\n# Radiance unit: x [ph/s/m2/um]\n# Wave/freq Total Planet{}",
            rows.replace(',', " ")
        ),
        "wavelength [um],flux [ph/s/sr/m2/um]\n9,4\n11,4\n".into(),
        "wavenumber [cm-1],flux [ph/s/m2/cm-1]\n1001,0.02\n999,0.02\n".into(),
    ] {
        assert!((mean(&text, &[]).unwrap() / 2.0 - 1.0f64).abs() < 1e-4, "{text}");
    }
    assert_refused(mean(&with(["flux_a", "flux_b"]), &[]), &["flux_a", "flux_b"]);
    assert!((mean(&with(["flux_a", "flux_b"]), &["input.columns.flux=flux_b"]).unwrap() - 2.0).abs() < 1e-9);
}
