//! Draws the factors on some rates from Poisson counts, under a Gaussian prior on the factors' logarithms.
//!
//! The chain is that of Crank and Nicolson (Cotter et al. 2013, Statistical Science 28, 424), about the Gaussian that
//! fits the posterior at its peak. It accepts every step where the two agree, and so mixes fast in many dimensions.

use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::random::Stream;

/// A step replaces this share of the variance. Chosen; about two steps in three are then accepted.
const RENEWAL: f64 = 0.5;
/// Steps from one draw to the next. Chosen, as about the time in which the chain forgets.
const THINNING: usize = 4;
/// The search for the peak ends after so many steps, or with one that moves no logarithm by this much. Chosen; a peak
/// that is slightly off only slows the chain.
const MOST_STEPS: usize = 40;
const SETTLED: f64 = 1e-3;

/// A Poisson count.
pub(crate) struct Cell {
    pub(crate) count: f64,
    /// The places of the rates that add to its mean, each with what it adds at a factor of one.
    pub(crate) means: Vec<(usize, f64)>,
}

impl Cell {
    fn mean(&self, factors: &[f64]) -> f64 {
        self.means.iter().map(|(place, mean)| mean * factors[*place]).sum()
    }
}

pub(crate) struct Problem {
    cells: Vec<Cell>,
    /// The inverse of the prior's covariance, row by row.
    precision: Vec<f64>,
    size: usize,
}

fn exponentials(logarithms: &[f64]) -> Vec<f64> {
    logarithms.iter().copied().map(libm::exp).collect()
}

impl Problem {
    /// The prior has a mean of zero and this covariance, row by row.
    pub(crate) fn new(cells: Vec<Cell>, covariance: &[f64]) -> Self {
        let mut root = Cholesky::default();
        root.load(covariance);
        root.factor();
        Self { cells, precision: root.inverse(), size: covariance.len().isqrt() }
    }

    /// The slope of the prior's logarithm, with its sign turned.
    fn pull(&self, logarithms: &[f64]) -> Vec<f64> {
        self.precision.chunks(self.size.max(1)).map(|row| inner(row, logarithms)).collect()
    }

    /// The logarithm of the posterior, but for a constant.
    fn ln_density(&self, logarithms: &[f64]) -> f64 {
        let factors = exponentials(logarithms);
        let mut sum = -0.5 * inner(&self.pull(logarithms), logarithms);
        for cell in &self.cells {
            let mean = cell.mean(&factors);
            sum += if cell.count > 0.0 { cell.count * libm::log(mean) - mean } else { -mean };
        }
        sum
    }

    /// The peak by Fisher's scoring, with the root of the information there.
    fn peak(&self) -> (Vec<f64>, Cholesky) {
        let mut peak = vec![0.0; self.size];
        let mut root = Cholesky::default();
        for _ in 0..MOST_STEPS {
            let factors = exponentials(&peak);
            let mut step: Vec<f64> = self.pull(&peak).into_iter().map(|pull| -pull).collect();
            let mut information = self.precision.clone();
            for cell in &self.cells {
                let mean = cell.mean(&factors);
                for &(row, one) in &cell.means {
                    step[row] += one * factors[row] * (cell.count / mean - 1.0);
                    for &(column, other) in &cell.means {
                        information[row * self.size + column] += one * factors[row] * other * factors[column] / mean;
                    }
                }
            }
            root.load(&information);
            root.factor();
            root.solve(&mut step);
            // No logarithm moves by more than 1 at once, and a step that loses is halved.
            let longest = step.iter().fold(0.0, |longest: f64, part| longest.max(part.abs()));
            let moved = |share: f64| peak.iter().zip(&step).map(|(from, by)| from + share * by).collect::<Vec<_>>();
            let mut share = 1.0 / longest.max(1.0);
            while share * longest > SETTLED && self.ln_density(&moved(share)) < self.ln_density(&peak) {
                share *= 0.5;
            }
            peak = moved(share);
            if share * longest <= SETTLED {
                break;
            }
        }
        (peak, root)
    }

    /// So many draws of the factors.
    pub(crate) fn draws(&self, count: usize, mut stream: Stream) -> Vec<Vec<f64>> {
        let (peak, root) = self.peak();
        // A point of the chain is in units of the Gaussian. Its excess is the posterior over that, as a logarithm.
        let evaluate = |point: Vec<f64>| {
            let mut logarithms = point.clone();
            root.whiten_transposed(&mut logarithms);
            logarithms.iter_mut().zip(&peak).for_each(|(offset, peak)| *offset += peak);
            (self.ln_density(&logarithms) + 0.5 * inner(&point, &point), point, logarithms)
        };
        let (mut excess, mut point, mut logarithms) = evaluate((0..self.size).map(|_| stream.normal()).collect());
        let mut draws = Vec::with_capacity(count);
        let warm_up = count / 20;
        for draw in 0..warm_up + count {
            for _ in 0..THINNING {
                let step = |old: &f64| (1.0 - RENEWAL).sqrt() * old + RENEWAL.sqrt() * stream.normal();
                let next = evaluate(point.iter().map(step).collect());
                if libm::log(stream.uniform()) < next.0 - excess {
                    (excess, point, logarithms) = next;
                }
            }
            if draw >= warm_up {
                draws.push(exponentials(&logarithms));
            }
        }
        draws
    }
}
