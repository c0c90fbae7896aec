//! The signal of a source of unit flux, and its derivatives.

use lifesurvey_numerics::harmonics::Series;
use lifesurvey_numerics::simd::*;

use crate::extractor::Setup;
use crate::wave::{Position, Wave};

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
    /// `sin nψ` and `cos nψ` per odd harmonic.
    phases: Vec<[f64; 2]>,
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
        let (turn, mut phase) = ([2.0 * sin * cos, cos * cos - sin * sin], [sin, cos]);
        self.phases.resize(flat(lengths).iter().fold(0, |most, &length| most.max(length as usize)), phase);
        for slot in &mut self.phases {
            *slot = phase;
            phase = [phase[0] * turn[1] + phase[1] * turn[0], phase[1] * turn[1] - phase[0] * turn[0]];
        }
        let (vectors, [value, radial, angular]) = (setup.bins.vectors(), &mut self.waves);
        let waves =
            value.with_vectors(vectors).iter_mut().zip(radial.with_vectors(vectors)).zip(angular.with_vectors(vectors));
        for (vector, ((value, radial), angular)) in waves.enumerate() {
            let x = setup.x_per_radius.vectors()[vector].get(simd) * position.radius;
            let terms = series.evaluate_to(x, lengths[vector].get(simd));
            let sampled = terms.count().min(setup.transform.harmonics());
            for rows in [&mut *value, &mut *radial, &mut *angular] {
                rows.resize(2 * sampled, Lanes::ZERO);
            }
            let (value, radial, angular) =
                (value.as_chunks_mut::<2>().0, radial.as_chunks_mut::<2>().0, angular.as_chunks_mut::<2>().0);
            let mut n = 1.0;
            for (index, &[sin, cos]) in self.phases[..sampled].iter().enumerate() {
                let (a, slope) = (terms.value(index), terms.slope(index));
                value[index] = [Lanes((a * sin).to_array()), Lanes((a * cos).to_array())];
                radial[index] = [Lanes((slope * sin).to_array()), Lanes((slope * cos).to_array())];
                angular[index] = [Lanes((a * (n * cos)).to_array()), Lanes((a * (-n * sin)).to_array())];
                n += 2.0;
            }
            // The steps alias higher harmonics onto lower ones, in the template as in the data.
            for (index, &[sin, cos]) in self.phases[..terms.count()].iter().enumerate().skip(sampled) {
                let (a, slope, (alias, sign)) = (terms.value(index), terms.slope(index), setup.transform.alias(index));
                let parts = [
                    (&mut value[alias], a, [sin, cos]),
                    (&mut radial[alias], slope, [sin, cos]),
                    (&mut angular[alias], a, [n * cos, -n * sin]),
                ];
                for (rows, amplitude, phase) in parts {
                    rows[0].set(amplitude.fma(phase[0], rows[0].get(simd)));
                    rows[1].set(amplitude.fma(sign * phase[1], rows[1].get(simd)));
                }
                n += 2.0;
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
