//! Products of the sources' series, summed over the rows. Each loop keeps no more sums than AVX2 has registers for.

use lifesurvey_numerics::simd::*;

/// Each of four series times each of four others.
pub(super) type Products = [[Singles; 4]; 4];

/// The sums that concern one source.
#[derive(Default)]
pub(super) struct Own {
    /// Of its series with each other.
    pub(super) products: Products,
    /// Of its series with the residual.
    pub(super) pulls: [Singles; 4],
    /// Of the residual with itself.
    pub(super) misfit: Singles,
}

#[inline(always)]
pub(super) fn own_products<S: Simd>(simd: S, series: &[[Singles; 4]], residual: &[Singles]) -> Own {
    const PAIRS: [[usize; 2]; 10] = [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1], [2, 2], [3, 0], [3, 1], [3, 2], [3, 3]];
    let zero = S::f32s::splat(simd, 0.0);
    let mut own = Own::default();
    for part in Singles::registers(simd) {
        let mut products = [zero; PAIRS.len()];
        for row in series {
            for (sum, [a, b]) in products.iter_mut().zip(PAIRS) {
                *sum = register_fma(simd, row[a].register(simd, part), row[b].register(simd, part), *sum);
            }
        }
        for (sum, [a, b]) in products.into_iter().zip(PAIRS) {
            own.products[a][b].set_register(simd, part, sum);
            own.products[b][a].set_register(simd, part, sum);
        }
    }
    let mut pulls = [f32x16::splat(simd, 0.0); 4];
    let mut misfit = f32x16::splat(simd, 0.0);
    for (row, left) in series.iter().zip(residual) {
        misfit = left.get(simd).fma(left.get(simd), misfit);
        for (sum, value) in pulls.iter_mut().zip(row) {
            *sum = value.get(simd).fma(left.get(simd), *sum);
        }
    }
    for (stored, sum) in own.pulls.iter_mut().zip(pulls) {
        stored.set(sum);
    }
    own.misfit.set(misfit);
    own
}

#[inline(always)]
pub(super) fn cross_products<S: Simd>(simd: S, first: &[[Singles; 4]], second: &[[Singles; 4]]) -> Products {
    let mut products = Products::default();
    for part in Singles::registers(simd) {
        for start in [0, 2] {
            let mut sums = [[S::f32s::splat(simd, 0.0); 4]; 2];
            for (first, second) in first.iter().zip(second) {
                for (sums, a) in sums.iter_mut().zip(&first[start..]) {
                    for (sum, b) in sums.iter_mut().zip(second) {
                        *sum = register_fma(simd, a.register(simd, part), b.register(simd, part), *sum);
                    }
                }
            }
            for (stored, sum) in products[start..].as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                stored.set_register(simd, part, *sum);
            }
        }
    }
    products
}
