//! Star catalogues, and the planets that are drawn around them.

use lifesurvey_catalogs::{Generator, Rows, StarCatalog, hosts_zodi_level};
use lifesurvey_schemas::Planet;

use crate::*;

const CATALOG: &str = "\
Name|SpType|Teff|Radius|Mass|Parallax|RA|Dec|sep_phys
sun|G2V|5778|1|1|100|10|40|
close pair|K0V|5000|0.8|0.8|50|20|-40|20
no radius|M1V|3600|nan|0.5|200|30|0|
dwarf|dM4|3200|0.25|0.2|250|40|-5|500
sentinel|F5V|-999|1.4|1.3|80|50|0|
";

fn generator(assignments: &[&str]) -> Result<Generator> {
    Generator::new(StarCatalog::read(&file(CATALOG).1, &settings(&[]).input)?, &settings(assignments))
}

/// Each planet with its universe and star.
fn planets(assignments: &[&str], universes: i64) -> Vec<(i64, i64, Planet)> {
    let batch = generator(assignments).unwrap().universes(0..universes).unwrap();
    let rows = Rows::new(&batch).unwrap();
    (0..rows.count()).map(|row| (rows.universe(row), rows.star_number(row), rows.planet(row))).collect()
}

#[track_caller]
fn assert_poisson(count: usize, expected: f64) {
    assert!((count as f64 - expected).abs() < 4.0 * expected.sqrt(), "{count} against {expected}");
}

#[test]
fn unusable_stars_are_listed_with_their_reason() {
    let generator = generator(&[]).unwrap();
    let catalog = generator.catalog();
    assert_eq!(
        catalog.hosts().map(|host| (host.number, host.star.distance_pc, host.class())).collect::<Vec<_>>(),
        [(0, 10.0, 'G'), (1, 20.0, 'K'), (3, 4.0, 'M')]
    );
    let reasons: Vec<_> =
        catalog.skipped.iter().map(|star| format!("{}: {}", star.name.as_ref().unwrap(), star.reason)).collect();
    assert!(
        reasons[0].starts_with("no radius: row 3 (line 4), column \"Radius\"")
            && reasons[1].contains("\"Teff\" is \"-999\""),
        "{reasons:?}"
    );
    assert_refused(
        StarCatalog::read(&file(CATALOG.replace("5000", "warm")).1, &settings(&[]).input),
        &["row 2", "\"warm\""],
    );
}

#[test]
fn selection() {
    for (assignment, expected) in [
        ("stars.spectral_types=G,M", &[0, 3][..]),
        ("stars.distance_max_pc=10", &[0, 3]),
        ("stars.distance_max_by_type_pc.K=15", &[0, 3]),
        ("stars.dec_max_deg=-10", &[1]),
        ("stars.temperature_min_k=5000", &[0, 1]),
    ] {
        assert_eq!(
            generator(&[assignment]).unwrap().catalog().hosts().map(|host| host.number).collect::<Vec<_>>(),
            expected,
            "{assignment}"
        );
    }
    assert_refused(generator(&["stars.spectral_types=A"]), &["select no star"]);
}

#[test]
fn the_synthetic_stars_have_the_counts_and_temperatures_of_ltc3() {
    let catalog = StarCatalog::synthetic();
    for (class, counts, median) in [
        ('A', [4, 5, 7], 8550.0),
        ('F', [5, 18, 48], 6340.0),
        ('G', [7, 24, 65], 5680.0),
        ('K', [26, 92, 245], 4540.0),
        ('M', [177, 629, 1367], 3250.0),
    ] {
        let stars = || catalog.hosts().filter(|host| host.class() == class);
        assert_eq!([10.0, 15.0, 20.0].map(|pc| stars().filter(|host| host.star.distance_pc <= pc).count()), counts);
        assert!(stars().filter(|host| host.star.temperature_k < median).count().abs_diff(counts[2] / 2) <= 2);
    }
}

#[test]
fn sag13_counts_and_slopes_and_the_suppression_by_companions() {
    const UNIVERSES: f64 = 4000.0;
    for (model, small, large, alpha, beta) in [
        ("baseline", 2.42, 0.25, -0.19, 0.26),
        ("pessimistic", 1.14, 0.14, 0.277, 0.204),
        ("optimistic", 5.6, 0.46, -0.68, 0.32),
    ] {
        let all = planets(&[&format!("population.model=sag13_{model}")], UNIVERSES as i64);
        let count = |star: i64, keep: &dyn Fn(&Planet) -> bool| {
            all.iter().filter(|(_, number, planet)| *number == star && keep(planet)).count()
        };
        let below = |x: f64, low: f64, high: f64, exponent: f64| {
            (x.powf(exponent) - low.powf(exponent)) / (high.powf(exponent) - low.powf(exponent))
        };
        assert_poisson(count(0, &|planet| planet.radius_earth >= 3.4), UNIVERSES * large);
        assert_poisson(count(0, &|planet| planet.radius_earth < 1.0), UNIVERSES * small * below(1.0, 0.5, 3.4, alpha));
        assert_poisson(
            count(0, &|planet| planet.radius_earth < 3.4 && planet.semi_major_axis_au < 0.1),
            UNIVERSES * small * below(11.55, 0.5, 500.0, beta),
        );
        assert_poisson(count(1, &|_| true), UNIVERSES * 0.3 * (small + large));
        assert_poisson(count(3, &|_| true), UNIVERSES * (small + large));
    }
}

#[test]
fn a_system_depends_only_on_its_seed_universe_and_star() {
    let seventh =
        |all: Vec<(i64, i64, Planet)>| all.into_iter().filter(|row| (row.0, row.1) == (7, 3)).collect::<Vec<_>>();
    assert!(!seventh(planets(&[], 10)).is_empty());
    assert_eq!(seventh(planets(&[], 10)), seventh(planets(&["stars.spectral_types=M"], 500)));
    assert_ne!(seventh(planets(&[], 10)), seventh(planets(&["seed=1"], 10)));
}

#[test]
fn zodi_levels_follow_hosts_unless_fixed() {
    for (level, share) in [(0.37, 0.1), (3.2, 0.5), (152.0, 0.8)] {
        assert_poisson(
            (0..20_000).filter(|&universe| hosts_zodi_level(0, universe, 1) < level).count(),
            20_000.0 * share,
        );
    }
    assert!(
        column(&generator(&["population.zodi_level=7"]).unwrap().universes(0..5).unwrap(), "zodi_level")
            .iter()
            .all(|level| level == "7.0")
    );
}

#[test]
fn earth_twins_at_quadrature() {
    let twins = planets(&["population.model=earth_twin", "population.quadrature=true"], 2);
    let Planet { radius_earth, temperature_k, separation_arcsec, .. } = twins[0].2;
    assert!(
        twins.len() == 6 && (radius_earth, temperature_k) == (1.0, 276.0) && (separation_arcsec - 0.1).abs() < 1e-4
    );
}

#[test]
fn the_stability_filter_keeps_the_counts_and_parts_the_orbits() {
    let touching = |all: &[(i64, i64, Planet)]| {
        all.windows(2)
            .filter(|pair| {
                (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1)
                    && pair[1].2.semi_major_axis_au < 1.015 * pair[0].2.semi_major_axis_au
            })
            .count()
    };
    let free = planets(&[], 2000);
    let stable = planets(&["population.stability_filter=true"], 2000);
    assert!(touching(&free) > 20 && touching(&stable) == 0 && stable.len() == free.len());
}

#[test]
fn a_table_of_occurrence_rates() {
    let rates = |text: &str| {
        let (folder, path) = file(text);
        (folder, format!("population.occurrence_table={}", path.display()))
    };
    let (_folder, table) =
        rates("radius_min;radius_max;period_min [yr];period_max [yr];rate [%]\n1;2;1;1;50\n8;8;0,1;0,2;150\n");
    let all: Vec<_> = planets(&[&table, "stars.spectral_types=G"], 2000).into_iter().map(|row| row.2).collect();
    assert_poisson(
        all.iter()
            .filter(|planet| planet.radius_earth < 2f64.sqrt() && (planet.semi_major_axis_au - 1.0).abs() < 1e-4)
            .count(),
        500.0,
    );
    assert_poisson(all.iter().filter(|planet| planet.radius_earth > 7.9).count(), 3000.0);
    let (_folder, table) = rates("r_min,r_max,p_min,p_max,rate\n2,1,1,2,1\n");
    assert_refused(generator(&[&table]), &["row 1", "r_max", "at least the lower bound"]);
}
