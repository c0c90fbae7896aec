//! The tables of `budget`.

use lifesurvey_plot::Grid;
use lifesurvey_schemas::columns::WAVELENGTH;
use lifesurvey_schemas::{Column, Table};
use lifesurvey_simulate::BinBudget;

use super::terms::TERMS;
use super::tolerances::{OPDS_NM, Shown};
use crate::observe::tables::PLANET;

const RATIO: Column = Column::new("ratio", "", "Fundamental over instrumental noise");
const OPD: Column = Column::new("opd_rms_nm", "nm", "Optical path error of each arm");
const AMPLITUDE: Column = Column::new("amplitude_rms", "", "Relative amplitude error of each arm at 10 µm");
const TEMPERATURE: Column = Column::new("detector_temperature_k", "K", "Temperature of the detector's surroundings");
const DARK_CURRENT: Column = Column::new("dark_current_per_s", "1 / s", "Dark current per pixel");

pub(super) fn all(terms: &[Vec<BinBudget>], wavelengths: &[f64], shown: &[Shown]) -> Vec<(&'static str, Table)> {
    vec![
        ("terms", terms_table(terms, wavelengths)),
        ("optics_grid", grid_table(shown, |shown| &shown.optics, [OPD, AMPLITUDE])),
        ("detector_grid", grid_table(shown, |shown| &shown.detector, [TEMPERATURE, DARK_CURRENT])),
        ("limits", limits_table(shown)),
    ]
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
