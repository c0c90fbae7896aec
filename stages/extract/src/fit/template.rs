//! The signal of a source of unit flux, and its derivatives.

use lifesurvey_numerics::harmonics::{Depth, Series};
use lifesurvey_numerics::simd::*;

use crate::extractor::Setup;
use crate::wave::{Position, Wave};

/// The template, and its slopes by the logarithm of the radius and by the angle.
pub(super) const WAVES: usize = 3;

#[derive(Clone, Debug, Default)]
pub(super) struct Template {
    built: Option<(Position, Depth)>,
    pub(super) waves: [Wave; WAVES],
    /// `sin nψ` and `cos nψ` per odd harmonic.
    phases: Vec<[f64; 2]>,
}

impl Template {
    #[inline(always)]
    pub(super) fn build<S: Simd>(
        &mut self,
        simd: S,
        setup: &Setup,
        series: &mut Series,
        position: Position,
        depth: Depth,
    ) {
        if self.built == Some((position, depth)) {
            return;
        }
        self.built = Some((position, depth));
        let (sin, cos) = libm::sincos(position.angle);
        let turn = [2.0 * sin * cos, cos * cos - sin * sin];
        self.phases.clear();
        self.phases.push([sin, cos]);
        let (vectors, [value, radial, angular]) = (setup.bins.vectors(), &mut self.waves);
        let waves =
            value.with_vectors(vectors).iter_mut().zip(radial.with_vectors(vectors)).zip(angular.with_vectors(vectors));
        for (((value, radial), angular), x) in waves.zip(setup.x_per_radius.vectors()) {
            let terms = series.evaluate(x.get(simd) * position.radius, depth);
            while let Some(&[sin, cos]) = self.phases.last().filter(|_| self.phases.len() < terms.count()) {
                self.phases.push([sin * turn[1] + cos * turn[0], cos * turn[1] - sin * turn[0]]);
            }
            let sampled = terms.count().min(setup.transform.harmonics());
            for rows in [&mut *value, &mut *radial, &mut *angular] {
                rows.resize(2 * sampled, Lanes::ZERO);
            }
            let (value, radial, angular) =
                (value.as_chunks_mut::<2>().0, radial.as_chunks_mut::<2>().0, angular.as_chunks_mut::<2>().0);
            for (index, &[sin, cos]) in self.phases[..terms.count()].iter().enumerate() {
                let (n, a, slope) = ((2 * index + 1) as f64, terms.value(index), terms.slope(index));
                if index < sampled {
                    value[index] = [Lanes((a * sin).to_array()), Lanes((a * cos).to_array())];
                    radial[index] = [Lanes((slope * sin).to_array()), Lanes((slope * cos).to_array())];
                    angular[index] = [Lanes((a * (n * cos)).to_array()), Lanes((a * (-n * sin)).to_array())];
                } else {
                    // The steps alias this harmonic onto a lower one, in the template as in the data.
                    let (alias, sign) = setup.transform.alias(index);
                    let parts = [
                        (&mut value[alias], a, [sin, cos]),
                        (&mut radial[alias], slope, [sin, cos]),
                        (&mut angular[alias], a, [n * cos, -n * sin]),
                    ];
                    for (rows, amplitude, phase) in parts {
                        rows[0].set(amplitude.fma(phase[0], rows[0].get(simd)));
                        rows[1].set(amplitude.fma(sign * phase[1], rows[1].get(simd)));
                    }
                }
            }
        }
    }
}
