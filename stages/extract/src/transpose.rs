//! Both engines are given their numbers with the bins in the lanes, and work on one bin at a time.

use lifesurvey_numerics::simd::*;

/// Turns sixteen rows of eight bins, two to a vector, into one vector for each bin. Each round of unzipping moves one
/// bit of the bin's number from the bottom of an element's index to its top.
#[inline(always)]
pub(crate) fn by_bin<S: Simd>(mut vectors: [f32x16<S>; LANES]) -> [f32x16<S>; LANES] {
    for _ in 0..LANES.ilog2() {
        let pairs = vectors;
        for k in 0..LANES / 2 {
            (vectors[k], vectors[k + LANES / 2]) = pairs[2 * k].deinterleave(pairs[2 * k + 1]);
        }
    }
    vectors
}
