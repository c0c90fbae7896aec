//! `budget`: one system's instrumental noise, and the tolerances that follow.

mod figures;
pub(super) mod tolerances;

use lifesurvey_analyse::plot::Grid;
use lifesurvey_analyse::{Page, decimals, significant};
use lifesurvey_schemas::columns::WAVELENGTH;
use lifesurvey_schemas::{Column, Error, Result, Settings, Table};
use lifesurvey_simulate::BinBudget;
use tolerances::{FACTORS, Limits, OPDS_NM, Ratio};

use super::experiment::Experiment;
use super::observe::tables::PLANET;
use super::{Answer, Destination, Listing, System, evenly, geometrically, whereabouts};

type Term = (&'static str, &'static str, fn(&BinBudget) -> f64);

/// Each term's column, its name in words, and its value.
pub(super) const TERMS: [Term; 16] = [
    ("signal", "planet signal", |bin| bin.signal),
    ("fundamental", "fundamental noise", BinBudget::fundamental),
    ("stellar_leakage", "stellar leakage", |bin| bin.stellar_leakage),
    ("local_zodi", "local zodi", |bin| bin.local_zodi),
    ("exozodi", "exozodi", |bin| bin.exozodi),
    ("planet_photons", "planet's photon noise", |bin| bin.planet),
    ("systematic", "systematic noise", BinBudget::systematic),
    ("first_order_phase", "first-order phase", |bin| bin.first_order_phase),
    ("amplitude_phase", "amplitude × phase", |bin| bin.amplitude_phase),
    ("instrumental_photons", "instrumental photon noise", BinBudget::instrumental_photons),
    ("null_floor", "null floor", |bin| bin.null_floor),
    ("polarisation", "polarisation", |bin| bin.polarisation),
    ("position", "collector position", |bin| bin.position),
    ("thermal_background", "thermal background", |bin| bin.thermal_background),
    ("dark_current", "dark current", |bin| bin.dark_current),
    ("instrumental", "instrumental noise", BinBudget::instrumental),
];
/// The tolerances are worked out in the bins nearest to these wavelengths, as in the paper.
const SHOWN_UM: [f64; 3] = [4.1, 6.1, 10.1];
const RATIO: Column = Column::new("ratio", "", "Fundamental over instrumental noise");
const OPD: Column = Column::new("opd_rms_nm", "nm", "Optical path error of each arm");
const AMPLITUDE: Column = Column::new("amplitude_rms", "", "Relative amplitude error of each arm at 10 µm");
const TEMPERATURE: Column = Column::new("detector_temperature_k", "K", "Temperature of the detector's surroundings");
const DARK_CURRENT: Column = Column::new("dark_current_per_s", "1 / s", "Dark current per pixel");

/// The tolerances in one bin.
struct Shown {
    bin: usize,
    wavelength_um: f64,
    optics: Grid,
    detector: Grid,
    limits: [Limits; 2],
}

/// The SNR over all bins: of a perfect instrument, and with every term as if bins were independent.
pub(super) fn total_snrs(terms: &[BinBudget]) -> [f64; 2] {
    [BinBudget::snr_fundamental, BinBudget::snr_total]
        .map(|snr| terms.iter().map(|bin| snr(bin).powi(2)).sum::<f64>().sqrt())
}

pub(crate) fn budget(system: &System, settings: &Settings, destination: &Destination) -> Result<Answer> {
    if system.bodies.is_empty() {
        return Err(Error::Input(
            "the system has no planet; expected at least one, since noise is projected on a planet's signal".into(),
        ));
    }
    let mut settings = settings.clone();
    settings.observation.instrumental_noise = true;
    let mut experiment = Experiment::new(system, &settings)?;
    let folder = destination.open("budget", system.facts(&settings), system)?;
    let terms: Vec<_> = (0..system.bodies.len()).map(|planet| experiment.terms(planet)).collect();
    let (budget, wavelengths) = (experiment.budget(0), experiment.wavelengths_um());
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
        .zip(&experiment.planets)
        .map(|(terms, (_, whitened))| [total_snrs(terms)[0], total_snrs(terms)[1], *whitened])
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
    let (mut page, mut text) = (Page::new("Instrumental noise budget"), String::new());
    page.text("Noise is the standard deviation of the planet's estimated signal, divided by the time, with both outputs counted. Whitening is what extraction does: it uses that one perturbation acts on all bins at once.");
    for (id, heading, listing) in &listings {
        page.heading(heading);
        listing.add_to(&mut page, id);
        text += &format!("{heading}\n{listing}\n");
    }
    page.heading("Figures");
    figures::all(&experiment, &terms[0], &shown).iter().for_each(|figure| page.figure(figure));
    let tables = vec![
        ("terms", terms_table(&terms, &wavelengths)),
        ("optics_grid", grid_table(&shown, |shown| &shown.optics, [OPD, AMPLITUDE])),
        ("detector_grid", grid_table(&shown, |shown| &shown.detector, [TEMPERATURE, DARK_CURRENT])),
        ("limits", limits_table(&shown)),
    ];
    folder.publish(tables, page)?;

    let planets: Vec<_> = snrs
        .iter()
        .map(|snr| serde_json::json!({ "snr_fundamental": snr[0], "snr_bin_by_bin": snr[1], "snr_whitened": snr[2] }))
        .collect();
    let limits: Vec<_> = shown.iter().map(|shown| serde_json::json!({ "wavelength_um": shown.wavelength_um, "opds_nm": OPDS_NM, "limits": shown.limits })).collect();
    Answer::new(text + &whereabouts(&folder.path), &serde_json::json!({ "planets": planets, "bins": limits }))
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

fn terms_table(terms: &[Vec<BinBudget>], wavelengths: &[f64]) -> Table {
    let table = Table::default()
        .counts(PLANET, (1..=terms.len()).flat_map(|planet| std::iter::repeat_n(planet, wavelengths.len())))
        .numbers(WAVELENGTH, terms.iter().flat_map(|_| wavelengths.iter().copied()))
        .numbers(
            Column::new("snr_fundamental", "", "SNR of a perfect instrument"),
            terms.iter().flatten().map(BinBudget::snr_fundamental),
        )
        .numbers(Column::new("snr_total", "", "SNR with every term"), terms.iter().flatten().map(BinBudget::snr_total));
    TERMS.iter().fold(table, |table, (name, description, term)| {
        table.numbers(Column::new(name, "ph / s", description), terms.iter().flatten().map(term))
    })
}

fn grid_table(shown: &[Shown], grid: fn(&Shown) -> &Grid, [x, y]: [Column; 2]) -> Table {
    let nodes = || {
        shown.iter().flat_map(|shown| {
            grid(shown).ys.iter().flat_map(move |&y| grid(shown).xs.iter().map(move |&x| [shown.wavelength_um, x, y]))
        })
    };
    let table = [WAVELENGTH, x, y]
        .into_iter()
        .enumerate()
        .fold(Table::default(), |table, (index, column)| table.numbers(column, nodes().map(|node| node[index])));
    table.numbers(RATIO, shown.iter().flat_map(|shown| &grid(shown).values).copied())
}

/// Each row is one point on a contour; the other pair of columns is null.
fn limits_table(shown: &[Shown]) -> Table {
    let mut rows = Vec::new();
    for (shown, limits) in shown.iter().flat_map(|shown| shown.limits.iter().map(move |limits| (shown, limits))) {
        let mut add =
            |limited, values: [Option<f64>; 4]| rows.push((shown.wavelength_um, limits.factor, limited, values));
        add(OPD.name, [limits.opd_rms_nm, Some(0.0), None, None]);
        OPDS_NM
            .iter()
            .zip(limits.amplitude_rms)
            .for_each(|(&opd, amplitude)| add(AMPLITUDE.name, [Some(opd), amplitude, None, None]));
        add(TEMPERATURE.name, [None, None, limits.detector_temperature_k, Some(0.0)]);
        add(DARK_CURRENT.name, [None, None, Some(0.0), limits.dark_current_per_s]);
    }
    let table = Table::default()
        .numbers(WAVELENGTH, rows.iter().map(|row| row.0))
        .numbers(
            Column::new("factor", "", "Fundamental over instrumental noise at the limit"),
            rows.iter().map(|row| row.1),
        )
        .texts(
            Column::new("limited", "", "The column that holds the limit, which is null if there is none"),
            rows.iter().map(|row| row.2),
        );
    [OPD, AMPLITUDE, TEMPERATURE, DARK_CURRENT]
        .into_iter()
        .enumerate()
        .fold(table, |table, (index, column)| table.numbers(column, rows.iter().map(|row| row.3[index])))
}
