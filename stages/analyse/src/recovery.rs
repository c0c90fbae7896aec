//! Recovery statistics of the sample, and their tables.

use std::f64::consts::{PI, TAU};

use lifesurvey_numerics::statistics::quantile;
use lifesurvey_plot::bin_of;
use lifesurvey_schemas::{Planet, Settings, Status};
use rayon::prelude::*;

use crate::classes::HOSTS;
use crate::sample::{FAINTEST_SNR, Judged, Measured, Sample, SampledPlanet};
use crate::summary::*;

const SNR_EDGES: [f64; 18] =
    [FAINTEST_SNR, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 12.0, 15.0, 20.0, 50.0, 100.0, 300.0, 1e3, 1e4, 1e9];
const ARC_EDGES_RAD: [f64; 9] = [0.0, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e9];
const SEPARATION_EDGES_MAS: [f64; 13] = [0.0, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 30.0, 50.0, 100.0, 200.0, 500.0, 1e8];

fn in_sample<'a>(planets: &'a Sample, sample: &'a str) -> impl Iterator<Item = &'a SampledPlanet> + Clone {
    planets.planets().filter(move |planet| sample == "all" || planet.habitable)
}

pub(crate) const SAMPLES: [&str; 2] = ["habitable", "all"];

/// A planet's estimate against its truth, and whether its error covers that.
type Comparison = fn(&SampledPlanet) -> (f64, Option<bool>);

const QUANTITIES: [(&str, Comparison); 7] = [
    ("snr", |planet| (planet.snr.ratio(), None)),
    ("snr_debiased", |planet| (planet.snr.error / planet.snr.truth, None)),
    ("temperature", |planet| by_ratio(planet.temperature)),
    ("radius", |planet| by_ratio(planet.radius)),
    ("separation", |planet| by_ratio(planet.separation)),
    ("angle", |planet| by_difference(planet.angle)),
    ("semi_major_axis", |planet| by_ratio(planet.semi_major_axis)),
];

const OF_POSTERIOR: [(&str, Comparison); 3] = [
    ("posterior_radius", |planet| by_interval(planet.posterior[0])),
    ("posterior_temperature", |planet| by_interval(planet.posterior[1])),
    ("posterior_surface_temperature", |planet| by_interval(planet.posterior[2])),
];

fn by_interval(judged: Judged) -> (f64, Option<bool>) {
    (judged.ratio.into(), Some(judged.is_covered))
}

fn by_ratio(measured: Measured) -> (f64, Option<bool>) {
    (measured.ratio(), Some((measured.estimate - measured.truth).abs() <= measured.error))
}

fn by_difference(angle: Measured) -> (f64, Option<bool>) {
    let difference = (angle.estimate - angle.truth + PI).rem_euclid(TAU) - PI;
    (difference.to_degrees(), Some(difference.abs() <= angle.error))
}

/// Fills in the statistics of `summary`.
pub(crate) fn assess(summary: &mut Summary, planets: &Sample, settings: &Settings) {
    let threshold = settings.survey.snr_threshold;
    // The last quantity and the last criterion need a search along orbits.
    let unused = usize::from(!settings.searches_orbits());
    let detectable = SAMPLES.map(|sample| {
        (sample, in_sample(planets, sample).filter(|planet| planet.snr.truth >= threshold).collect::<Vec<_>>())
    });
    let Summary {
        completeness_by_snr,
        completeness_by_separation,
        completeness_by_arc,
        completeness_by_host,
        losses,
        classification,
        ..
    } = summary;
    let count = || {
        for (sample, detectable) in &detectable {
            let by_snr = in_sample(planets, sample).map(|planet| (planet.snr.truth, planet));
            completeness_by_snr.extend(completeness(sample, &SNR_EDGES, by_snr));
            let by_separation = detectable.iter().map(|planet| (1e3 * planet.separation.truth, *planet));
            completeness_by_separation.extend(completeness(sample, &SEPARATION_EDGES_MAS, by_separation));
            if settings.observation.orbital_motion {
                completeness_by_arc.extend(completeness(
                    sample,
                    &ARC_EDGES_RAD,
                    detectable.iter().map(|planet| (planet.arc_rad, *planet)),
                ));
                completeness_by_host.extend(by_host(sample, detectable));
            }
            losses.extend(fates(sample, detectable, settings));
        }
        classification.extend(classify(planets).into_iter().take(4 - unused));
    };
    let mut quantities = QUANTITIES[..QUANTITIES.len() - unused].to_vec();
    if settings.extraction.has_posterior() {
        // Only a simulated atmosphere has a true surface.
        quantities.extend(&OF_POSTERIOR[..if settings.observation.has_surfaces() { 3 } else { 2 }]);
    }
    let rows = detectable.par_iter().flat_map(|(sample, detectable)| {
        quantities.par_iter().map(|&(quantity, compare)| accuracy(sample, quantity, detectable, compare))
    });
    summary.accuracy = rayon::join(count, || rows.collect()).1;
}

fn by_host(sample: &'static str, detectable: &[&SampledPlanet]) -> impl Iterator<Item = HostCompleteness> {
    HOSTS.into_iter().enumerate().map(move |(index, host)| {
        let count = |keep: fn(&SampledPlanet) -> bool| {
            detectable.iter().filter(|planet| planet.host == index && keep(planet)).count()
        };
        let with_orbit = count(|planet| planet.semi_major_axis.estimate.is_finite());
        HostCompleteness {
            sample,
            host,
            planets: count(|_| true),
            recovered: count(SampledPlanet::is_recovered),
            with_orbit,
        }
    })
}

fn fates(sample: &'static str, detectable: &[&SampledPlanet], settings: &Settings) -> impl Iterator<Item = Loss> {
    // A mission can end before a star's search.
    let unsearched = settings.is_mission().then_some(Status::NotObserved);
    [Status::Recovered].into_iter().chain(Status::LOSSES).chain(unsearched).map(move |status| {
        let planets = detectable.iter().filter(|planet| planet.status == status).count();
        let total = detectable.len();
        Loss { sample, status: status.name(), planets, share: (total > 0).then(|| planets as f64 / total as f64) }
    })
}

fn classify(planets: &Sample) -> [Classification; 4] {
    let mut rows = ["radius", "radius_and_separation", "radius_and_temperature", "radius_and_semi_major_axis"]
        .map(|criterion| Classification { criterion, habitable: 0, habitable_accepted: 0, others_accepted: 0 });
    for planet in planets.planets().filter(|planet| planet.is_recovered()) {
        for (row, also) in rows.iter_mut().zip([true].into_iter().chain(planet.seems_in_zone)) {
            let accepted = Planet::HABITABLE_RADII.contains(&planet.radius.estimate) && also;
            row.habitable += usize::from(planet.habitable);
            row.habitable_accepted += usize::from(accepted && planet.habitable);
            row.others_accepted += usize::from(accepted && !planet.habitable);
        }
    }
    rows
}

fn completeness<'a>(
    sample: &'static str,
    edges: &[f64],
    planets: impl Iterator<Item = (f64, &'a SampledPlanet)>,
) -> Vec<Completeness> {
    let mut rows: Vec<_> = edges
        .windows(2)
        .map(|edge| Completeness { sample, low: edge[0], high: edge[1], planets: 0, recovered: 0 })
        .collect();
    for (value, planet) in planets {
        if let Some(bin) = bin_of(edges, value) {
            rows[bin].planets += 1;
            rows[bin].recovered += usize::from(planet.is_recovered());
        }
    }
    rows
}

fn accuracy(
    sample: &'static str,
    quantity: &'static str,
    detectable: &[&SampledPlanet],
    compare: Comparison,
) -> Accuracy {
    let trusted = detectable.iter().filter(|planet| planet.is_recovered() && !planet.unresolved);
    let (mut values, covered): (Vec<_>, Vec<_>) =
        trusted.map(|planet| compare(planet)).filter(|(value, _)| value.is_finite()).unzip();
    values.sort_unstable_by(f64::total_cmp);
    let covered: Vec<bool> = covered.into_iter().flatten().collect();
    Accuracy {
        sample,
        quantity,
        planets: values.len(),
        quantiles: [0.16, 0.5, 0.84].map(|level| quantile(&values, level)),
        coverage: (!covered.is_empty())
            .then(|| covered.iter().filter(|covered| **covered).count() as f64 / covered.len() as f64),
    }
}
