//! The test of what the model leaves, against light that it has no term for.
//!
//! The χ² of all samples is a blunt test, since they are so many. So the residual is also summed over stretches of the
//! visit, where a drift stands out, and over the rotations of each source, where an error in a bright one does.

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::sum;
use lifesurvey_numerics::vectorised;

use super::data::Data;
use super::normal::Part;
use super::setup::Setup;
use super::source::Fitted;

/// The lengths of the stretches, in batches: about a third of a turn, and three turns.
const STRETCHES: [usize; 2] = [8, 64];
/// A χ² is too large at this many standard deviations. Its tail is long, so noise gets there once in 10,000 tests.
const DEVIATIONS: f64 = 6.0;

/// An excess of χ² if chance cannot explain it, and else zero.
fn significant(excess: f64, freedom: usize) -> f64 {
    if excess > DEVIATIONS * (2.0 * freedom as f64).sqrt() { excess } else { 0.0 }
}

/// Per source, whether it may only be a part of the light that has left so much χ² unexplained.
///
/// From the faintest up, each source that is weaker than that light counts as a further part of it. One that varies
/// can take up any burst, however bright.
pub(super) fn suspects(unexplained: f64, sources: &[Fitted]) -> Vec<bool> {
    let mut powers: Vec<f64> = sources.iter().map(|source| source.power).collect();
    powers.sort_by(f64::total_cmp);
    let mut whole = unexplained;
    for power in powers {
        if power < whole {
            whole += power;
        }
    }
    sources.iter().map(|source| source.power < whole || unexplained > 0.0 && source.variation.is_some()).collect()
}

/// The χ² by which one source's signal is wrong from one sector of the rotation to the next.
pub(super) fn in_sectors(sectors: &[Part]) -> f64 {
    let chi_squared: f64 = sectors.iter().map(|sector| sector.pull * sector.pull / sector.power.max(1e-30)).sum();
    significant(chi_squared - sectors.len() as f64, sectors.len())
}

/// The χ² of the residual's slow changes, beyond that of its own scatter. It so needs no exact variance.
pub(super) fn in_stretches(setup: &Setup, data: &Data, residual: &[Singles]) -> f64 {
    // Instrumental noise is strongest in these very changes, and is whitened only as far as planets need.
    if !data.whitening.is_none() || !data.has_constants {
        return 0.0;
    }
    let mut greatest: f64 = 0.0;
    for batches in STRETCHES {
        // Each row's constant has taken one degree of freedom.
        let mut excess = data.rows as f64;
        for stretch in residual.chunks(batches * data.rows) {
            let mut sums = vec![[Singles::ZERO; 2]; data.rows];
            vectorised!(setup.cpu, simd => for rows in stretch.chunks(data.rows) {
                for ([total, squares], row) in sums.iter_mut().zip(rows) {
                    total.set(total.get(simd) + row.get(simd));
                    squares.set(row.get(simd).fma(row.get(simd), squares.get(simd)));
                }
            });
            let steps = (stretch.len() / data.rows * SINGLE_LANES) as f64;
            excess += sums.iter().map(|[total, squares]| (sum(total).powi(2) - sum(squares)) / steps).sum::<f64>();
        }
        greatest = greatest.max(significant(excess, data.rows * data.full.batches.len().div_ceil(batches)));
    }
    greatest
}
