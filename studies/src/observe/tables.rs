//! The tables of `observe`. Planets count from 1 and repeats from 0.

use lifesurvey_extract::SkyMap;
use lifesurvey_observe::Sighting;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, Table};
use lifesurvey_simulate::BinBudget;

use super::observed::Observed;

pub(crate) const PLANET: Column = Column::new("planet", "", "Number of the planet, from 1; null for a false detection");
const TRUE_FLUX: Column = Column::new("flux_true", FLUX.unit, "The planet's true flux");

pub(super) fn all(observed: &Observed) -> Vec<(&'static str, Table)> {
    vec![
        ("planets", planets(observed)),
        ("bins", bins(observed)),
        ("maps", maps(&observed.maps)),
        ("detections", detections(observed)),
        ("spectra", spectra(observed)),
        ("repeats", repeats(observed)),
    ]
}

fn planets(Observed { experiment, trials, statistics, .. }: &Observed) -> Table {
    let planets = || experiment.planets();
    let table = Table::default()
        .counts(PLANET, 1..=statistics.len())
        .numbers(RADIUS, planets().map(|planet| planet.radius_earth))
        .numbers(TEMPERATURE, planets().map(|planet| planet.temperature_k))
        .numbers(SEPARATION, planets().map(|planet| planet.separation_arcsec))
        .numbers(POSITION_ANGLE, planets().map(|planet| planet.position_angle_rad))
        .numbers(BASELINE, planets().map(|_| experiment.target.baseline_m))
        .numbers(TIME, planets().map(|_| experiment.system.time_s))
        .numbers(SNR_PREDICTED, statistics.iter().map(|planet| planet.snr_predicted))
        .numbers(
            Column::new("recovered_share", "", "Share of the repeats that recover the planet"),
            statistics.iter().map(|planet| planet.recovered_share),
        )
        .numbers(TIME_REQUIRED, experiment.required_s.iter().copied())
        .texts(STATUS, trials[0].outcomes.iter().map(|outcome| outcome.status.name()));
    experiment.interpreter().estimates(
        experiment.with_surfaces(table),
        &(0..statistics.len()).map(|planet| trials[0].sighting_of(planet)).collect::<Vec<_>>(),
    )
}

fn bins(observed @ Observed { experiment, terms, statistics, .. }: &Observed) -> Table {
    let wavelengths = experiment.wavelengths_um();
    let time_s = experiment.system.time_s;
    let rows = || terms.iter().flatten();
    let photons = |table: Table, (name, description, term): (_, _, fn(&BinBudget) -> f64)| {
        table.numbers(Column::new(name, "ph", description), rows().map(|bin| term(bin) * time_s))
    };
    let table = Table::default()
        .counts(PLANET, (1..=terms.len()).flat_map(|planet| std::iter::repeat_n(planet, wavelengths.len())))
        .numbers(WAVELENGTH, terms.iter().flat_map(|_| wavelengths.iter().copied()))
        .numbers(TRUE_FLUX, (0..terms.len()).flat_map(|planet| experiment.true_flux(planet)))
        .numbers(
            Column::new("signal", "ph", "Rms of the planet's chopped signal"),
            rows().map(|bin| bin.signal * time_s),
        )
        .numbers(
            Column::new("noise", "ph", "All noise of the bin, in both outputs"),
            rows().map(|bin| observed.noise(bin) * time_s),
        )
        .numbers(Column::new("snr", "", "Signal over noise"), rows().map(|bin| bin.signal / observed.noise(bin)))
        .numbers(
            Column::new("flux_mean", FLUX.unit, "Mean extracted flux over the repeats"),
            statistics.iter().flat_map(|planet| &planet.spectrum).map(|bin| bin.0),
        )
        .numbers(
            Column::new("flux_scatter", FLUX.unit, "Its standard deviation"),
            statistics.iter().flat_map(|planet| &planet.spectrum).map(|bin| bin.1),
        );
    let table =
        photons(table, ("noise_stellar_leakage", "Photon noise of the stellar leakage", |bin| bin.stellar_leakage));
    let table = photons(table, ("noise_local_zodi", "Photon noise of the local zodi", |bin| bin.local_zodi));
    photons(table, ("noise_exozodi", "Photon noise of the exozodi", |bin| bin.exozodi))
}

pub(crate) fn maps(maps: &[SkyMap]) -> Table {
    let pixels = || {
        maps.iter().zip(1..).flat_map(|(map, iteration)| {
            map.offsets_arcsec.iter().flat_map(move |&y| map.offsets_arcsec.iter().map(move |&x| (iteration, x, y)))
        })
    };
    Table::default()
        .counts(
            Column::new("iteration", "", "The search that saw this residual, from 1"),
            pixels().map(|pixel| pixel.0),
        )
        .numbers(Column::new("x_arcsec", "arcsec", "Offset along position angle 0"), pixels().map(|pixel| pixel.1))
        .numbers(Column::new("y_arcsec", "arcsec", "Offset along position angle π/2"), pixels().map(|pixel| pixel.2))
        .numbers(
            Column::new("j_prime", "", "J′: free fluxes of either sign"),
            maps.iter().flat_map(|map| &map.unconstrained).copied(),
        )
        .numbers(
            Column::new("j_double_prime", "", "J″: free positive fluxes"),
            maps.iter().flat_map(|map| &map.positive).copied(),
        )
        .numbers(
            Column::new("j_regularised", "", "J″ with spectral regularisation"),
            maps.iter().flat_map(|map| &map.regularised).copied(),
        )
        .numbers(
            Column::new("j_blackbody", "", "The blackbody detector's statistic"),
            maps.iter().flat_map(|map| &map.black_body).copied(),
        )
}

fn detections(Observed { experiment, trials, .. }: &Observed) -> Table {
    let rows = || {
        trials.iter().enumerate().flat_map(|(repeat, trial)| trial.sightings().map(move |sighting| (repeat, sighting)))
    };
    let table = Table::default()
        .counts(Column::new("repeat", "", "Number of the repeat, from 0"), rows().map(|(repeat, _)| repeat))
        .counts(RANK, rows().map(|(_, sighting)| sighting.index + 1))
        .integers(
            PLANET,
            rows().map(|(repeat, sighting)| trials[repeat].planet_of(sighting.index).map(|planet| planet as i64 + 1)),
        );
    let sightings: Vec<_> = rows().map(|(_, sighting)| sighting).collect();
    let table = experiment.interpreter().tabulate(table, &sightings);
    experiment.interpreter().spectra(table, &sightings)
}

/// Of the first repeat.
fn spectra(Observed { experiment, trials, .. }: &Observed) -> Table {
    let wavelengths = experiment.wavelengths_um();
    let sightings: Vec<_> = trials[0].sightings().collect();
    let planets = || sightings.iter().map(|row| trials[0].planet_of(row.index));
    let truth = |planet: Option<usize>| {
        planet.map_or_else(|| vec![f64::NAN; wavelengths.len()], |planet| experiment.true_flux(planet))
    };
    let numbers =
        planets().flat_map(|planet| std::iter::repeat_n(planet.map(|planet| planet as i64 + 1), wavelengths.len()));
    Sighting::long_spectra(&sightings, &wavelengths, |table| table.integers(PLANET, numbers))
        .numbers(TRUE_FLUX, planets().flat_map(truth))
}

fn repeats(Observed { statistics, .. }: &Observed) -> Table {
    let rows = || {
        statistics
            .iter()
            .zip(1..)
            .flat_map(|(planet, number)| planet.scatters.iter().map(move |scatter| (number, scatter)))
    };
    Table::default()
        .counts(PLANET, rows().map(|row| row.0))
        .texts(Column::new("quantity", "", "What is estimated, with its unit"), rows().map(|row| row.1.quantity))
        .numbers(Column::new("truth", "", "Its true value"), rows().map(|row| row.1.truth))
        .numbers(
            Column::new("mean", "", "Mean estimate over the repeats that recover the planet"),
            rows().map(|row| row.1.mean),
        )
        .numbers(Column::new("scatter", "", "Standard deviation of the estimates"), rows().map(|row| row.1.deviation))
        .numbers(Column::new("error", "", "Mean of the quoted 1σ errors"), rows().map(|row| row.1.error))
}
