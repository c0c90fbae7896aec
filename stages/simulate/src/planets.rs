//! The planets' light in each output and step, on top of the round backgrounds.

use std::array::from_mut;
use std::f64::consts::{PI, TAU};

use lifesurvey_model::Rectangle;
use lifesurvey_numerics::elementary::exp;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::Counts;
use lifesurvey_schemas::units::ARCSEC;

use crate::backgrounds::local_zodi_ratio;
use crate::simulator::Simulator;
use crate::view::View;

/// Steps that are computed together: as many as the registers hold.
const STEPS: usize = 3;

/// One source, for one vector of bins.
#[derive(Clone, Copy)]
struct Light<'a, S: Simd> {
    /// Per step, along the array's two axes.
    offsets: &'a [[f64; 2]],
    /// `x / 2π` for an offset of one.
    turns: f64x8<S>,
    /// In one step, before the nuller.
    photons: f64x8<S>,
    /// The logarithm of the field's taper at an offset of one, unless `photons` holds it already.
    taper: Option<f64x8<S>>,
}

impl<S: Simd> Light<'_, S> {
    #[inline(always)]
    fn taper_at(&self, [x, y]: [f64; 2]) -> Option<f64x8<S>> {
        Some(exp((self.taper? * (x * x + y * y)).max(-100.0)))
    }

    /// By the X-array's closed form.
    #[inline(always)]
    fn add_fringes(&self, rectangle: Rectangle, third: &mut [Lanes], fourth: &mut [Lanes]) {
        let simd = self.turns.simd;
        let fringes = rectangle.fringes(self.turns, self.photons);
        let (offsets, rest) = self.offsets.as_chunks::<STEPS>();
        let (thirds, third_rest) = third.as_chunks_mut();
        let (fourths, fourth_rest) = fourth.as_chunks_mut();
        for ((third, fourth), offsets) in thirds.iter_mut().zip(fourths).zip(offsets) {
            if self.taper.is_none() {
                fringes.add(offsets, third, fourth);
                continue;
            }
            let [mut plus, mut minus] = [[Lanes::ZERO; STEPS]; 2];
            fringes.add(offsets, &mut plus, &mut minus);
            for k in 0..STEPS {
                let taper = self.taper_at(offsets[k]).unwrap_or(splat(simd, 1.0));
                third[k].set(plus[k].get(simd).fma(taper, third[k].get(simd)));
                fourth[k].set(minus[k].get(simd).fma(taper, fourth[k].get(simd)));
            }
        }
        for ((third, fourth), offset) in third_rest.iter_mut().zip(fourth_rest).zip(rest) {
            rectangle.fringes(self.turns, self.photons_at(*offset)).add(&[*offset], from_mut(third), from_mut(fourth));
        }
    }

    #[inline(always)]
    fn photons_at(&self, offset: [f64; 2]) -> f64x8<S> {
        match self.taper_at(offset) {
            Some(taper) => self.photons * taper,
            None => self.photons,
        }
    }
}

/// One vector of a light curve's rates, at a share of the visit.
#[inline(always)]
fn rates_at<S: Simd>(simd: S, curve: &[Padded], vector: usize, share: f64) -> f64x8<S> {
    let position = share * (curve.len() - 1) as f64;
    let before = curve[position as usize].vectors()[vector].get(simd);
    let after = curve[position as usize + 1].vectors()[vector].get(simd);
    (after - before).fma(position.fract(), before)
}

impl Simulator {
    /// Fills the outputs, which have their shape, with the round backgrounds and the planets.
    pub(crate) fn shine(&self, view: &View, outputs: &mut [Counts]) {
        let target = view.exposure.target;
        let steps = outputs[0].steps();
        let period = self.period;
        let is_still = view.orbits.is_empty();
        // After half a period the X-array's outputs have swapped their maps.
        let distinct = match (is_still, self.array.rectangle()) {
            (true, Some(_)) => period / 2,
            (true, None) => period,
            (false, _) => steps,
        };
        let step_s = view.exposure.time_s / steps as f64;
        let offsets = self.offsets(view, distinct);
        let local_zodi =
            view.longitude_from_sun_deg.map(|longitude| local_zodi_ratio(longitude, target.star.ecliptic_latitude_deg));
        vectorised!(self.cpu, simd => for vector in 0..self.bins.vectors() {
            for (kernel, seen) in self.array.kernels().iter().zip(target.kernels()) {
                let mut rates = seen.background(simd, vector, view.exposure.zodi_level);
                if let Some(ratio) = local_zodi {
                    rates += seen.local_zodi.vectors()[vector].get(simd) * (ratio - 1.0);
                }
                let background = Lanes((rates * step_s).to_array());
                kernel.outputs.into_iter().for_each(|output| outputs[output].series_mut(vector)[..distinct].fill(background));
            }
            for (index, (source, offsets)) in view.exposure.sources.iter().zip(offsets.chunks_exact(distinct)).enumerate() {
                let curve = view.light_curves.get(index).filter(|curve| !is_still && curve.len() > 1);
                let phase_length = if is_still { target.phase_length(source) } else { PI * target.baseline_m * ARCSEC };
                let rates = if is_still { self.rates(simd, vector, source) } else { source.rates.vectors()[vector].get(simd) };
                let light = Light {
                    offsets,
                    turns: self.bins.inverse_centres().vectors()[vector].get(simd) * (phase_length / TAU),
                    photons: rates * step_s,
                    taper: if is_still { None } else { self.ln_taper(simd, vector, 1.0) },
                };
                let closed_form = self.array.rectangle().filter(|_| curve.is_none() && self.smearing.is_none());
                if let (Some(rectangle), [third, fourth]) = (closed_form, &mut *outputs) {
                    light.add_fringes(rectangle, &mut third.series_mut(vector)[..distinct], &mut fourth.series_mut(vector)[..distinct]);
                    continue;
                }
                for (step, &offset) in offsets.iter().enumerate() {
                    let photons = match curve {
                        Some(curve) => Light { photons: rates_at(simd, curve, vector, (step as f64 + 0.5) / steps as f64) * step_s, ..light },
                        None => light,
                    }.photons_at(offset);
                    let offset = [light.turns * (2.0 * offset[0]), light.turns * (2.0 * offset[1])];
                    self.array.shares(offset, #[inline(always)] |output, share| {
                        let counts = &mut outputs[output].series_mut(vector)[step];
                        counts.set(share.fma(photons, counts.get(simd)));
                    });
                    let Some(smearing) = &self.smearing else { continue };
                    smearing.losses(offset, smearing.half_widths.vectors()[vector].get(simd), #[inline(always)] |output, loss| {
                        let counts = &mut outputs[output].series_mut(vector)[step];
                        counts.set(loss.fma(-photons, counts.get(simd)));
                    });
                }
            }
            if let (true, [third, fourth]) = (distinct < period, &mut *outputs) {
                let (third, third_later) = third.series_mut(vector)[..period].split_at_mut(distinct);
                let (fourth, fourth_later) = fourth.series_mut(vector)[..period].split_at_mut(distinct);
                third_later.copy_from_slice(fourth);
                fourth_later.copy_from_slice(third);
            }
            for output in outputs.iter_mut().filter(|_| is_still) {
                (period..steps).step_by(period).for_each(|start| output.series_mut(vector).copy_within(..period, start));
            }
        });
    }

    /// Per source and step, its place along the array's axes: in arcseconds if it moves, else as a share of its separation.
    fn offsets(&self, view: &View, steps: usize) -> Vec<[f64; 2]> {
        let seen = |[x, y]: [f64; 2], [cos, sin]: [f64; 2]| [x * cos + y * sin, y * cos - x * sin];
        let mut offsets = Vec::with_capacity(view.exposure.sources.len() * steps);
        for (index, source) in view.exposure.sources.iter().enumerate() {
            let Some(orbit) = view.orbits.get(index) else {
                let (sin, cos) = libm::sincos(source.position_angle_rad);
                let radius = if view.orbits.is_empty() { 1.0 } else { source.separation_arcsec };
                offsets.extend(
                    self.rotation.iter().cycle().take(steps).map(|array| seen([radius * cos, radius * sin], *array)),
                );
                continue;
            };
            let mut rotation = self.rotation.iter().cycle();
            vectorised!(self.cpu, simd => for first in (0..steps).step_by(LANES) {
                let shares = (Lanes([0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5]).get(simd) + first as f64) / steps as f64;
                let [x, y] = orbit.at_lanes((shares - 0.5) * view.exposure.time_s);
                let places = x.to_array().into_iter().zip(y.to_array()).take(steps - first);
                offsets.extend(places.zip(&mut rotation).map(|((x, y), array)| seen([x, y], *array)));
            });
        }
        offsets
    }
}
