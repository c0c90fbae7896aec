//! The signal of a source of unit flux, and its derivatives.

use lifesurvey_numerics::harmonics::Series;
use lifesurvey_numerics::simd::*;

use crate::position::Position;
use crate::still::setup::Setup;
use crate::still::wave::Wave;

/// The template, and its slopes by the logarithm of the radius and by the angle.
pub(super) const WAVES: usize = 3;

/// The kinds of wave in each product of a template with itself.
pub(super) const OWN_PRODUCTS: [[usize; 2]; 6] = [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1], [2, 2]];

#[derive(Clone, Debug, Default)]
pub(super) struct Template {
    position: Position,
    /// The length of each bin's series. With the position, it determines all the rest.
    lengths: Vec<Lanes>,
    pub(super) waves: [Wave; WAVES],
    /// Per vector of bins, the [`OWN_PRODUCTS`].
    pub(super) products: Vec<[Lanes; OWN_PRODUCTS.len()]>,
    /// Per odd harmonic `sin nψ` and `cos nψ`, and their slopes by `ψ`.
    phases: Vec<[[f64; 2]; 2]>,
}

impl Template {
    pub(super) fn is_of(&self, position: Position, lengths: &[Lanes]) -> bool {
        self.position == position && self.lengths == lengths
    }

    #[inline(always)]
    pub(super) fn build<S: Simd>(
        &mut self,
        simd: S,
        setup: &Setup,
        series: &mut Series,
        position: Position,
        lengths: &[Lanes],
    ) {
        self.position = position;
        lengths.clone_into(&mut self.lengths);
        self.products.resize(lengths.len(), Default::default());
        let (sin, cos) = libm::sincos(position.angle);
        let turn = [2.0 * sin * cos, cos * cos - sin * sin];
        let mut phase = [sin, cos];
        let mut n = 1.0;
        let mut longest = splat(simd, 0.0);
        for length in lengths {
            longest = longest.max(length.get(simd));
        }
        self.phases.resize(longest.reduce_max() as usize, [phase; 2]);
        for slot in &mut self.phases {
            let [sin, cos] = phase;
            *slot = [phase, [n * cos, -n * sin]];
            phase = [sin * turn[1] + cos * turn[0], cos * turn[1] - sin * turn[0]];
            n += 2.0;
        }
        let vectors = setup.bins.vectors();
        let [value, radial, angular] = &mut self.waves;
        let waves =
            value.with_vectors(vectors).iter_mut().zip(radial.with_vectors(vectors)).zip(angular.with_vectors(vectors));
        for (vector, ((value, radial), angular)) in waves.enumerate() {
            let x = setup.x_per_radius.vectors()[vector].get(simd) * position.radius;
            let terms = series.evaluate_to(x, lengths[vector].get(simd));
            let sampled = terms.count().min(setup.transform.harmonics());
            for rows in [&mut *value, &mut *radial, &mut *angular] {
                rows.resize(2 * sampled, Lanes::ZERO);
            }
            let value = value.as_chunks_mut::<2>().0;
            let radial = radial.as_chunks_mut::<2>().0;
            let angular = angular.as_chunks_mut::<2>().0;
            let rows = value.iter_mut().zip(radial.iter_mut()).zip(angular.iter_mut());
            for ((((value, radial), angular), [phase, turned]), index) in rows.zip(&self.phases).zip(0..terms.count()) {
                let a = terms.value(index);
                let slope = terms.slope(index);
                for row in 0..2 {
                    value[row].set(a * phase[row]);
                    radial[row].set(slope * phase[row]);
                    angular[row].set(a * turned[row]);
                }
            }
            // The steps alias higher harmonics onto lower ones, in the template as in the data.
            for (index, [phase, turned]) in self.phases[..terms.count()].iter().enumerate().skip(sampled) {
                let a = terms.value(index);
                let slope = terms.slope(index);
                let (alias, sign) = setup.transform.alias(index);
                let parts = [
                    (&mut value[alias], a, phase),
                    (&mut radial[alias], slope, phase),
                    (&mut angular[alias], a, turned),
                ];
                for (rows, amplitude, phase) in parts {
                    rows[0].set(amplitude.fma(phase[0], rows[0].get(simd)));
                    rows[1].set(amplitude.fma(sign * phase[1], rows[1].get(simd)));
                }
            }
            own_products(simd, [value, radial, angular], &mut self.products[vector]);
        }
    }
}

/// Gives the bits that [`dot`] would, from a third of its loads.
#[inline(always)]
fn own_products<S: Simd>(
    simd: S,
    [value, radial, angular]: [&[[Lanes; 2]]; WAVES],
    products: &mut [Lanes; OWN_PRODUCTS.len()],
) {
    for half in 0..2 {
        let mut sums = [[f64x4::splat(simd, 0.0); 2]; OWN_PRODUCTS.len()];
        for ((value, radial), angular) in value.iter().zip(radial).zip(angular) {
            for row in 0..2 {
                let waves = [value[row].half(simd, half), radial[row].half(simd, half), angular[row].half(simd, half)];
                for (sums, [a, b]) in sums.iter_mut().zip(OWN_PRODUCTS) {
                    sums[row] = waves[a].fma(waves[b], sums[row]);
                }
            }
        }
        for (product, [even, odd]) in products.iter_mut().zip(sums) {
            product.set_half(half, even + odd);
        }
    }
}
