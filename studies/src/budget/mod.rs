//! `budget`: one system's instrumental noise, and the tolerances that follow.

mod figures;
mod tables;
pub(crate) mod terms;
pub(crate) mod tolerances;

use lifesurvey_analyse::add_basis_of_simulation;
use lifesurvey_numerics::spacing::{evenly, geometrically};
use lifesurvey_observe::System;
use lifesurvey_plot::{Grid, Listing, Page, decimals, significant};
use lifesurvey_schemas::{Error, Result, Settings};
use lifesurvey_simulate::BinBudget;
use terms::{TERMS, total_snrs};
use tolerances::{FACTORS, Limits, OPDS_NM, Ratio, Shown};

use crate::experiment::Experiment;
use crate::study::Study;

/// The tolerances are worked out in the bins nearest to these wavelengths, as in the paper.
const SHOWN_UM: [f64; 3] = [4.1, 6.1, 10.1];

/// Works out a system's instrumental noise, and the tolerances that follow.
pub fn budget(system: &System, settings: &Settings) -> Result<Study> {
    if system.bodies.is_empty() {
        return Err(Error::Input(
            "the system has no planet; expected at least one, since noise is projected on a planet's signal".into(),
        ));
    }
    let mut settings = settings.clone();
    settings.observation.instrumental_noise = true;
    let mut experiment = Experiment::new(system, &settings)?;

    let terms: Vec<_> = (0..system.bodies.len()).map(|planet| experiment.terms(planet)).collect();
    let budget = experiment.budget(0);
    let wavelengths = experiment.wavelengths_um();
    let mut bins: Vec<_> = SHOWN_UM
        .iter()
        .filter_map(|um| {
            (0..wavelengths.len()).min_by(|&a, &b| (wavelengths[a] - um).abs().total_cmp(&(wavelengths[b] - um).abs()))
        })
        .collect();
    bins.dedup();
    let show = |bin: usize| {
        let ratio = Ratio { budget: &budget, stability: &settings.stability, bin };
        Shown {
            bin,
            wavelength_um: wavelengths[bin],
            optics: Grid::from_fn(geometrically(1e-3, 1e2, 51), geometrically(1e-5, 1e-1, 41), |opd, amplitude| {
                ratio.of_optics(opd, amplitude)
            }),
            detector: Grid::from_fn(evenly(10.0, 30.0, 41), geometrically(1e-5, 1e4, 46), |temperature, current| {
                ratio.of_detector(temperature, current)
            }),
            limits: FACTORS.map(|factor| ratio.limits(factor)),
        }
    };
    let shown: Vec<_> = bins.into_iter().map(show).collect();

    let snrs: Vec<[f64; 3]> = terms
        .iter()
        .zip(&experiment.system.bodies)
        .map(|(terms, body)| [total_snrs(terms)[0], total_snrs(terms)[1], body.snr_predicted])
        .collect();
    let snr_rows = snrs.iter().zip(1..).map(|(snrs, number): (_, usize)| {
        [number.to_string()].into_iter().chain(snrs.map(|snr| decimals(snr, 2))).collect()
    });
    let listings = [
        (
            "snr",
            "SNR over all bins",
            Listing::new(
                &["Planet", "Fundamental noise only", "All terms, bin by bin", "All terms, whitened"],
                snr_rows,
            ),
        ),
        ("terms", "Terms of planet 1, in photons per second", term_listing(&terms[0], &shown)),
        ("limits", "Limits at which the fundamental noise is 1 or 5 times the instrumental", limit_listing(&shown)),
    ];
    let mut page = Page::new("Instrumental noise budget");
    let mut text = String::new();
    page.text("Noise is the standard deviation of the planet's estimated signal, divided by the time, with both outputs counted. Whitening is what extraction does: it uses that one perturbation acts on all bins at once.");
    for (id, heading, listing) in &listings {
        page.heading(heading);
        listing.add_to(&mut page, id);
        text += &format!("{heading}\n{listing}\n");
    }
    page.heading("Figures");
    figures::all(&experiment, &terms[0], &shown).iter().for_each(|figure| page.figure(figure));
    let planets: Vec<_> = snrs
        .iter()
        .map(|snr| serde_json::json!({ "snr_fundamental": snr[0], "snr_bin_by_bin": snr[1], "snr_whitened": snr[2] }))
        .collect();
    let limits: Vec<_> = shown.iter().map(|shown| serde_json::json!({ "wavelength_um": shown.wavelength_um, "opds_nm": OPDS_NM, "limits": shown.limits })).collect();
    let values = serde_json::json!({ "planets": planets, "bins": limits });
    add_basis_of_simulation(&mut page, &settings, &system.in_words());
    Study::new(text, &values, tables::all(&terms, &wavelengths, &shown), page)
}

fn term_listing(terms: &[BinBudget], shown: &[Shown]) -> Listing {
    let rows = TERMS.iter().map(|(_, name, term)| {
        [name.to_string()]
            .into_iter()
            .chain(shown.iter().map(|shown| format!("{:.2e}", term(&terms[shown.bin]))))
            .collect()
    });
    let mut listing = Listing::new(&["Term"], rows);
    listing.header.extend(shown.iter().map(|shown| format!("{:.1} µm", shown.wavelength_um)));
    listing
}

fn limit_listing(shown: &[Shown]) -> Listing {
    let columns =
        || shown.iter().flat_map(|shown| shown.limits.iter().map(move |limits| (shown.wavelength_um, limits)));
    let row = |name: String, limit: &dyn Fn(&Limits) -> Option<f64>| {
        [name].into_iter().chain(columns().map(|(_, limits)| significant(limit(limits), 3))).collect()
    };
    let amplitudes = OPDS_NM.iter().enumerate().map(|(index, opd)| {
        row(format!("amplitude (%) at {opd} nm"), &|limits| Some(100.0 * limits.amplitude_rms[index]?))
    });
    let detector = [
        row("temperature (K)".into(), &|limits| limits.detector_temperature_k),
        row("dark current (1/s/px)".into(), &|limits| limits.dark_current_per_s),
    ];
    let mut listing = Listing::new(
        &["Limit"],
        [row("OPD (nm) alone".into(), &|limits| limits.opd_rms_nm)].into_iter().chain(amplitudes).chain(detector),
    );
    listing
        .header
        .extend(columns().map(|(wavelength_um, limits)| format!("{wavelength_um:.1} µm, ×{}", limits.factor)));
    listing
}
