//! A disc that is inclined, offset or clumpy, and so changes the outputs as the array turns.
//!
//! A thin inclined disc has the visibility of the face-on one on a foreshortened baseline, so one table per
//! star serves every orientation. Its tilt also brings dust from beyond the field's edge into view. That dust
//! is spread over the whole field, and counts as resolved.
//!
//! A thick disc is taken as the thin one of the same width across: a ring of radius r has a variance of r²/2 along
//! any axis, and its height adds (h·r·sin i)² along the minor one. For the clump, a Gaussian, that is exact.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use lifesurvey_model::Orbit;
use lifesurvey_numerics::elementary::{exp, sines_of_turns};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::Counts;
use lifesurvey_schemas::units::ARCSEC;
use serde::{Deserialize, Serialize};

use crate::dust_table::DustTable;
use crate::simulator::{Simulator, Target};

/// The clump is a Gaussian of this standard deviation, in units of its distance from the star.
const CLUMP_WIDTH: f64 = 0.15;

/// How a disc lies. The settings say which of these count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Disc {
    /// Zero is face-on.
    pub inclination_rad: f64,
    /// The position angle of its major axis.
    pub node_rad: f64,
    /// The direction of its centre's offset, in its plane and from its node.
    pub offset_rad: f64,
    /// That of its clump.
    pub clump_rad: f64,
    /// The clump's path instead, if it orbits: in the disc's plane, in units of √L au and of seconds from mid-visit.
    #[serde(default)]
    pub clump_orbit: Option<Orbit>,
}

impl Simulator {
    /// Adds what this disc gives beyond a round one.
    pub(crate) fn add_dust(&self, target: &Target, disc: Disc, zodi_level: f64, time_s: f64, outputs: &mut [Counts]) {
        let zodi_seconds = zodi_level * time_s / outputs[0].steps() as f64;
        let observing = &self.settings.observation;
        let sky = self.sky(&target.star);
        let table = target.dust.get_or_init(|| DustTable::new(target.baseline_m * self.array.extent()));
        let (face_on, ..) = table.total(&sky, 1.0);
        let tilt = libm::cos(disc.inclination_rad);
        let height = observing.exozodi_thickness * libm::sin(disc.inclination_rad);
        let mut whole = Padded::zeros(self.bins.count());
        /// Directions in a quarter of the disc's plane.
        const DIRECTIONS: u32 = 24;
        for index in 0..DIRECTIONS {
            let (sin, cos) = libm::sincos(FRAC_PI_2 * (f64::from(index) + 0.5) / f64::from(DIRECTIONS));
            let (low, high, share) =
                table.total(&sky, libm::hypot(libm::hypot(cos, tilt * sin), SQRT_2 * height * sin));
            (0..whole.len())
                .for_each(|bin| whole[bin] += (low[bin] + share * (high[bin] - low[bin])) / f64::from(DIRECTIONS));
        }
        let unit = target.star.luminosity_sun().sqrt() / target.star.distance_pc * ARCSEC;
        let place = |radius: f64, angle: f64| [radius * unit * libm::cos(angle), radius * unit * libm::sin(angle)];
        let centre = place(observing.exozodi_offset, disc.offset_rad);
        let still_clump = place(1.0, disc.clump_rad);
        let (sin_node, cos_node) = libm::sincos(disc.node_rad);
        let rows = self.array.dark_outputs();
        let pairs: Vec<_> = (self.array.pairs())
            .map(|[j, k]| {
                (
                    self.array.baseline(j, k),
                    rows.iter().map(|&row| -2.0 * self.array.coupling(row, j, k)).collect::<Vec<_>>(),
                )
            })
            .filter(|(_, weights)| observing.has_uneven_dust() || weights.iter().any(|weight| weight.re != 0.0))
            .collect();
        // A disc that stands still gives the same in every turn.
        let steps = if disc.clump_orbit.is_some() { outputs[0].steps() } else { self.rotation.len() };
        let vectors = self.bins.vectors();
        // Per step, output and vector.
        let mut turn = vec![Lanes::ZERO; steps * rows.len() * vectors];
        for (step, rates) in turn.chunks_mut(rows.len() * vectors).enumerate() {
            let [cos, sin] = self.rotation[step % self.rotation.len()];
            let since_middle_s = ((step as f64 + 0.5) / steps as f64 - 0.5) * time_s;
            let clump = disc.clump_orbit.map_or(still_clump, |orbit| orbit.at(since_middle_s).map(|part| part * unit));
            for (kernel, seen) in self.array.kernels().iter().zip(target.kernels()) {
                for output in kernel.outputs {
                    let round = flat(seen.exozodi_per_zodi.vectors());
                    flat_mut(&mut rates[output * vectors..])
                        .iter_mut()
                        .zip(round)
                        .for_each(|(rate, round)| *rate = -round);
                }
            }
            for ([x, y], weights) in &pairs {
                let on_sky = [x * cos - y * sin, x * sin + y * cos].map(|length| length * target.baseline_m);
                let in_plane =
                    [on_sky[0] * cos_node + on_sky[1] * sin_node, (on_sky[1] * cos_node - on_sky[0] * sin_node) * tilt];
                let square = in_plane[0] * in_plane[0] + in_plane[1] * in_plane[1];
                let upright = (on_sky[1] * cos_node - on_sky[0] * sin_node) * height;
                let (low, high, share) = table.lost(&sky, (square + 2.0 * upright * upright).sqrt());
                let length_m = (square + (upright / CLUMP_WIDTH).powi(2)).sqrt();
                vectorised!(self.cpu, simd => for vector in 0..vectors {
                    let lost = low.vectors()[vector].get(simd) * (1.0 - share) + high.vectors()[vector].get(simd) * share;
                    let flux = whole.vectors()[vector].get(simd);
                    let mut real = face_on.vectors()[vector].get(simd) - lost;
                    let mut imaginary = splat(simd, 0.0);
                    if observing.has_uneven_dust() {
                        let per_metre = self.bins.inverse_centres().vectors()[vector].get(simd);
                        let of_disc = per_metre * (in_plane[0] * centre[0] + in_plane[1] * centre[1]);
                        let of_clump = per_metre * (in_plane[0] * clump[0] + in_plane[1] * clump[1]);
                        let phases = sines_of_turns([of_disc, of_disc + 0.25, of_clump, of_clump + 0.25]);
                        let blur = per_metre * (PI * CLUMP_WIDTH * unit * length_m);
                        let smooth = real * (1.0 - observing.exozodi_clump);
                        let lumpy = flux * exp((blur * blur * -2.0).max(-100.0)) * observing.exozodi_clump;
                        imaginary = smooth * phases[0] + lumpy * phases[2];
                        real = smooth * phases[1] + lumpy * phases[3];
                    }
                    for (output, weight) in weights.iter().enumerate() {
                        let rate = &mut rates[output * vectors + vector];
                        rate.set(rate.get(simd) + (flux - real) * weight.re + imaginary * weight.im);
                    }
                });
            }
        }
        vectorised!(self.cpu, simd => for series in 0..rows.len() * vectors {
            for counts in outputs[series / vectors].series_mut(series % vectors).chunks_mut(steps) {
                for (counts, rates) in counts.iter_mut().zip(turn.chunks(rows.len() * vectors)) {
                    counts.set(positive(rates[series].get(simd).fma(zodi_seconds, counts.get(simd))));
                }
            }
        });
    }
}
