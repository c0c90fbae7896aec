//! Occurrence rates over radius and period, or radius and insolation.

use std::ops::RangeInclusive;
use std::path::Path;

use lifesurvey_numerics::random::Stream;
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::{Error, Range, Readings, Result};

use crate::names::{Finder, readings};
use crate::vocabulary::OF_OCCURRENCE;

/// Keeps Poisson counts far below the limit on planets per system.
pub(super) const MOST_PER_STAR: f64 = 100.0;

/// `dN ∝ x^exponent · d ln x` between two bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct PowerLaw {
    exponent: f64,
    /// The bounds raised to the exponent; their logarithms for an exponent of zero.
    ends: [f64; 2],
}

impl PowerLaw {
    pub(super) fn new(bounds: [f64; 2], exponent: f64) -> Self {
        Self {
            exponent,
            ends: bounds.map(|bound| if exponent == 0.0 { libm::log(bound) } else { libm::pow(bound, exponent) }),
        }
    }

    /// The value below which this share of the law lies.
    fn quantile(&self, share: f64) -> f64 {
        let value = self.ends[0] + share * (self.ends[1] - self.ends[0]);
        libm::exp(if self.exponent == 0.0 { value } else { libm::log(value) / self.exponent })
    }

    /// The shares whose quantiles lie between two bounds, and a few more than rounding could make so.
    fn shares_within(&self, bounds: [f64; 2]) -> RangeInclusive<f64> {
        const MARGIN: f64 = 1e-6;
        let span = self.ends[1] - self.ends[0];
        if span.abs() <= MARGIN {
            return 0.0..=1.0;
        }
        let [low, high] = Self::new(bounds, self.exponent).ends.map(|end| (end - self.ends[0]) / span);
        low - MARGIN..=high + MARGIN
    }
}

/// Per cell and axis, the random numbers that can give a planet which is wanted.
pub(super) struct Window(Vec<[RangeInclusive<f64>; 2]>);

/// What the cells span besides the radius.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Axis {
    /// In days.
    #[default]
    Period,
    /// In units of the Earth's.
    Insolation,
}

/// The factor on all rates, from a star's temperature and a parameter of the law.
type TemperatureLaw = fn(f64, f64) -> f64;

#[derive(Clone, Debug, Default)]
pub(super) struct Occurrence {
    pub(super) axis: Axis,
    pub(super) temperature_law: Option<(TemperatureLaw, f64)>,
    /// The running sum of the cells' mean counts.
    cumulative: Vec<f64>,
    cells: Vec<[PowerLaw; 2]>,
    pub(super) readings: Readings,
}

impl Occurrence {
    /// Reads cells within which planets are uniform in the logarithms. Overlapping cells add up.
    pub(super) fn read(path: &Path, input: &Input) -> Result<Self> {
        let finder = Finder::open(path, input, OF_OCCURRENCE)?;
        let columns: Vec<_> =
            OF_OCCURRENCE.iter().map(|wanted| finder.required(wanted.column)).collect::<Result<_>>()?;
        let ranges =
            [Range(0.01, 100.0), Range(0.01, 100.0), Range(0.01, 1e6), Range(0.01, 1e6), Range(0.0, MOST_PER_STAR)];
        let mut occurrence = Self { readings: readings(&columns), ..Self::default() };
        for batch in finder.table.read_all() {
            let batch = batch?;
            let values: Vec<_> =
                columns.iter().zip(ranges).map(|(found, range)| found.within(&batch, range)).collect::<Result<_>>()?;
            for row in 0..batch.data.num_rows() {
                let bounds = [0, 2].map(|low| [values[low].value(row), values[low + 1].value(row)]);
                if let Some(axis) = bounds.iter().position(|[low, high]| low > high) {
                    return Err(columns[2 * axis + 1].refuse(
                        &batch,
                        row,
                        &format!("at least the lower bound, {}", bounds[axis][0]),
                    ));
                }
                occurrence.push(values[4].value(row), bounds.map(|bounds| PowerLaw::new(bounds, 0.0)));
            }
        }
        match occurrence.mean_count() {
            total if total > 0.0 && total <= MOST_PER_STAR => Ok(occurrence),
            total => Err(Error::in_file(
                path,
                format!(
                    "has rates that sum to {total} planets per star; expected more than 0 and at most {MOST_PER_STAR}"
                ),
            )),
        }
    }

    pub(super) fn push(&mut self, count: f64, cell: [PowerLaw; 2]) {
        self.cumulative.push(self.mean_count() + count);
        self.cells.push(cell);
    }

    /// The mean number of planets of a star of this temperature.
    pub(super) fn mean_count_at(&self, temperature_k: f64) -> f64 {
        self.mean_count() * self.temperature_law.map_or(1.0, |(law, parameter)| law(temperature_k, parameter))
    }

    fn mean_count(&self) -> f64 {
        self.cumulative.last().copied().unwrap_or(0.0)
    }

    /// The window of the planets within these bounds on the radius and on the other axis.
    pub(super) fn window(&self, bounds: [[f64; 2]; 2]) -> Window {
        Window(self.cells.iter().map(|laws| [0, 1].map(|axis| laws[axis].shares_within(bounds[axis]))).collect())
    }

    /// A radius in Earth radii and a value on the other axis. A planet outside the window takes its random numbers
    /// too, but is not worked out.
    pub(super) fn draw(&self, stream: &mut Stream, window: Option<&Window>) -> Option<[f64; 2]> {
        let chosen = stream.uniform() * self.mean_count();
        let cell = self.cumulative.partition_point(|&sum| sum < chosen).min(self.cells.len() - 1);
        let shares = [stream.uniform(), stream.uniform()];
        let is_inside = |Window(cells): &Window| (0..2).all(|axis| cells[cell][axis].contains(&shares[axis]));
        window.is_none_or(is_inside).then(|| [0, 1].map(|axis| self.cells[cell][axis].quantile(shares[axis])))
    }
}
