//! The classes of planet that yields are given for.

pub(crate) const ALL: usize = 0;
pub(crate) const HABITABLE: usize = 1;
/// The classes of host.
pub const HOSTS: [&str; 6] = ["A", "F", "G", "K", "M", "other"];
pub(crate) const FIRST_HOST: usize = 2;
pub(crate) const FIRST_HABITABLE_HOST: usize = FIRST_HOST + HOSTS.len();
pub(crate) const FIRST_KIND: usize = FIRST_HABITABLE_HOST + HOSTS.len();

/// Kopparapu et al. 2018: each size with its radii in Earth radii, and the insolations that bound
/// its hot, warm and cold planets.
const SIZES: [(&str, [f64; 2], [f64; 4]); 5] = [
    ("rocky", [0.5, 1.0], [182.0, 1.0, 0.28, 0.0035]),
    ("super_earth", [1.0, 1.75], [187.0, 1.12, 0.30, 0.0030]),
    ("sub_neptune", [1.75, 3.5], [188.0, 1.15, 0.32, 0.0030]),
    ("sub_jovian", [3.5, 6.0], [220.0, 1.65, 0.45, 0.0030]),
    ("jovian", [6.0, 14.3], [220.0, 1.65, 0.40, 0.0025]),
];
const WARMTHS: [&str; 3] = ["hot", "warm", "cold"];

/// The names in the `class` column, by index.
pub(crate) fn names() -> Vec<String> {
    let hosts = ["host", "habitable_host"].into_iter().flat_map(|prefix| HOSTS.map(|host| format!("{prefix}_{host}")));
    let kinds = SIZES.iter().flat_map(|(size, ..)| WARMTHS.map(|warmth| format!("{size}_{warmth}")));
    ["all".into(), "habitable".into()].into_iter().chain(hosts).chain(kinds).chain(["unclassified".into()]).collect()
}

/// A class in words.
pub(crate) fn in_words(class: &str) -> String {
    match class.rsplit_once('_') {
        Some(("host", host)) => format!("around {host} stars"),
        Some(("habitable_host", host)) => format!("habitable, around {host} stars"),
        Some((size, warmth)) => format!(
            "{warmth} {}",
            size.replace('_', "-").replace("earth", "Earth").replace("nep", "Nep").replace("jov", "Jov")
        ),
        None => class.into(),
    }
}

/// The place of a class among the [`HOSTS`].
pub fn host_index(class: &str) -> usize {
    HOSTS.iter().position(|host| *host == class).unwrap_or(HOSTS.len() - 1)
}

/// Every class that a planet belongs to.
pub(crate) fn of_planet(
    host_class: &str,
    habitable: bool,
    radius_earth: f64,
    insolation: Option<f64>,
) -> impl Iterator<Item = usize> + use<> {
    let kind = SIZES
        .iter()
        .enumerate()
        .find(|(_, (_, [low, high], _))| (*low..*high).contains(&radius_earth))
        .and_then(|(size, (.., bounds))| {
            let warmth =
                bounds.windows(2).position(|pair| insolation.is_some_and(|flux| (pair[1]..pair[0]).contains(&flux)))?;
            Some(WARMTHS.len() * size + warmth)
        });
    let host = host_index(host_class);
    let always = [ALL, FIRST_HOST + host, FIRST_KIND + kind.unwrap_or(SIZES.len() * WARMTHS.len())];
    always.into_iter().chain([HABITABLE, FIRST_HABITABLE_HOST + host].into_iter().filter(move |_| habitable))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_earth_and_a_planet_off_the_grid() {
        let named = |classes: &mut dyn Iterator<Item = usize>| {
            classes.map(|class| names()[class].clone()).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(
            named(&mut of_planet("G", true, 1.0, Some(1.0))),
            "all host_G super_earth_warm habitable habitable_host_G"
        );
        assert_eq!(named(&mut of_planet("D", false, 0.9, Some(500.0))), "all host_other unclassified");
    }
}
