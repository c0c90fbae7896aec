//! The orbits that a planet may have, from its positions in several visits. Units are arcseconds and days.
//!
//! Short arcs and wrapped periods have several modes. Each is found by a `scan` over the mean motion, fitted as a
//! `mode`, and weighted by its evidence; the result is a set of draws. It is made anew from all fixes each time, so
//! a mode that one visit has made unlikely can come back with the next.

mod fix;
mod mode;
mod prediction;
mod scan;
mod single;
#[cfg(test)]
mod tests;

pub(crate) use fix::{Fix, Gravity};
use lifesurvey_characterise::{Axis, resampled, stream};
use lifesurvey_model::Orbit;
use lifesurvey_numerics::statistics::{bisect, quantile};
use mode::Mode;

/// The draws that stand for an orbit. Chosen for speed.
const DRAWS: usize = 96;
/// Of one visit's draws, so many stand for the semi-major axis. Chosen for speed.
const AXES: usize = 16;
/// Only so many of the latest fixes count, and none that is so many radians of the fastest orbit ago. Chosen,
/// to bound the cost of the scan and the number of wrapped periods that it must tell apart.
const MOST_FIXES: usize = 12;
const MOST_RADIANS: f64 = 1500.0;
/// However old they are, an orbit must explain this many of the latest fixes. Derived: three give an orbit, which the
/// fourth then tests.
const CHECKED_FIXES: usize = 4;

/// The posterior of one planet's orbit.
#[derive(Clone, Debug)]
pub(crate) struct Orbits {
    /// The time zero of the draws.
    pub(crate) epoch: f64,
    /// Equally likely, and in no order.
    pub(crate) draws: Vec<Orbit>,
    /// Their weights add up to one.
    pub(crate) axes: Vec<Axis>,
}

impl Orbits {
    /// One orbit that is known exactly.
    pub(crate) fn known(orbit: Orbit, epoch: f64, semi_major_axis_au: f64) -> Self {
        Self {
            epoch,
            draws: vec![orbit],
            axes: vec![Axis { weight: 1.0, ln_au: libm::log(semi_major_axis_au), error: 1e-12 }],
        }
    }

    /// Those through some fixes, which come latest first; none if no orbit explains them. There must be at least one.
    pub(crate) fn through(fixes: &[&Fix], gravity: &Gravity) -> Option<Self> {
        let epoch = fixes[0].day;
        let fastest = scan::fastest(fixes, gravity);
        // Each image of a symmetric array multiplies the wrapped periods, and makes them harder to tell apart.
        let most_radians = MOST_RADIANS / fixes[0].images.len().pow(2) as f64;
        let recent = fixes.iter().take(MOST_FIXES).take_while(|fix| (epoch - fix.day) * fastest <= most_radians);
        let recent = recent.count().max(1);
        // Older fixes no longer give the phase, but one orbit must still pass through them and the latest.
        if recent < fixes.len().min(CHECKED_FIXES) {
            modes(&fixes[..fixes.len().min(CHECKED_FIXES)], gravity)?;
        }
        let fixes = &fixes[..recent];
        let mut stream = stream(fixes[0].separation().to_bits() as i64);
        let axis = |orbit: &Orbit, weight: f64, error: f64| Axis {
            weight,
            ln_au: libm::log(orbit.semi_major_axis() * gravity.distance_pc),
            error,
        };
        let mut orbits = Self { epoch, draws: Vec::new(), axes: Vec::new() };
        if let [fix] = fixes {
            let (draws, weights) = single::draws(fix, gravity, &mut stream);
            orbits.draws = resampled(&weights, DRAWS, 0.5).into_iter().map(|index| draws[index]).collect();
            orbits.draws.sort_by(|a, b| a.mean_motion.total_cmp(&b.mean_motion));
            let error = libm::hypot(fix.position.errors[0] / fix.separation(), 0.3 * gravity.eccentricity);
            let middles = orbits.draws.chunks(DRAWS / AXES).map(|group| &group[group.len() / 2]);
            orbits.axes = middles.map(|orbit| axis(orbit, 1.0 / AXES as f64, error)).collect();
        } else {
            let modes = modes(fixes, gravity)?;
            let highest = modes.iter().map(Mode::ln_weight).fold(f64::NEG_INFINITY, f64::max);
            let weights: Vec<f64> = modes.iter().map(|mode| libm::exp(mode.ln_weight() - highest)).collect();
            let total: f64 = weights.iter().sum();
            orbits.draws =
                resampled(&weights, DRAWS, 0.5).into_iter().map(|index| modes[index].draw(&mut stream)).collect();
            for (mode, weight) in modes.iter().zip(weights).filter(|(_, weight)| *weight > 1e-3) {
                orbits.axes.push(axis(&mode.orbit, weight / total, mode.axis_error()));
            }
        }
        for last in (1..DRAWS).rev() {
            orbits.draws.swap(last, (stream.uniform() * (last + 1) as f64) as usize);
        }
        Some(orbits)
    }

    /// The median of the semi-major axis, and half the way from its 16th to its 84th percentile.
    pub(crate) fn semi_major_axis_au(&self) -> [f64; 2] {
        let below = |ln_au: f64| self.axes.iter().map(|axis| axis.weight * axis.chance_below(ln_au)).sum::<f64>();
        let [low, median, high] =
            [0.1587, 0.5, 0.8413].map(|level| libm::exp(bisect(-15.0, 15.0, |ln_au| below(ln_au) < level)));
        [median, 0.5 * (high - low)]
    }

    /// The median of some quantity over the draws, and half the way from its 16th to its 84th percentile.
    pub(crate) fn estimate(&self, quantity: impl Fn(&Orbit) -> f64) -> [f64; 2] {
        let mut values: Vec<f64> = self.draws.iter().map(quantity).collect();
        values.sort_by(f64::total_cmp);
        let [low, median, high] = [0.1587, 0.5, 0.8413].map(|level| quantile(&values, level).unwrap_or(f64::NAN));
        [median, 0.5 * (high - low)]
    }

    /// The chance that the semi-major axis lies between two.
    pub(crate) fn chance_within(&self, zone_au: [f64; 2]) -> f64 {
        self.axes.iter().map(|axis| axis.weight * axis.chance_within(zone_au)).sum()
    }

    /// The separation of each draw on a day.
    pub(crate) fn separations(&self, day: f64) -> impl Iterator<Item = f64> {
        self.draws.iter().map(move |orbit| orbit.at(day - self.epoch)).map(|[x, y]| (x * x + y * y).sqrt())
    }

    /// The probability per square arcsecond that this planet gives such a fix.
    pub(crate) fn density(&self, fix: &Fix) -> f64 {
        /// Each draw is spread over this share of the scatter of all, with the tails of Student's t. Chosen, as about
        /// the spacing of the draws.
        const SMOOTHING: f64 = 0.15;
        /// So often every draw is wrong, and the planet anywhere within its orbit's reach. Chosen.
        const ASTRAY: f64 = 0.02;
        let places: Vec<[f64; 2]> = self.draws.iter().map(|orbit| orbit.at(fix.day - self.epoch)).collect();
        let count = places.len() as f64;
        let squared = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2);
        let centre = [0, 1].map(|axis| places.iter().map(|place| place[axis]).sum::<f64>() / count);
        let scatter = places.iter().map(|place| squared(*place, centre)).sum::<f64>() / count;
        let variance = SMOOTHING * SMOOTHING * scatter + squared(fix.position.errors, [0.0; 2]);
        let mut sum = 0.0;
        for place in &places {
            let seen = fix.position.vector(fix.image_near(*place));
            sum += (1.0 + squared(*place, seen) / (4.0 * variance)).powi(-3);
        }
        let reach = 1.5 * self.draws[0].semi_major_axis();
        let anywhere = f64::from(fix.separation() < reach) * fix.images.len() as f64 / (reach * reach);
        ((1.0 - ASTRAY) * sum / (2.0 * count * variance) + ASTRAY * anywhere) / std::f64::consts::PI
    }
}

/// The distinct modes, best first; none if even that misses the fixes by far more than chance would.
fn modes(fixes: &[&Fix], gravity: &Gravity) -> Option<Vec<Mode>> {
    /// The χ² that is allowed, and what each measured number adds to it. Derived: a right orbit has a χ² of
    /// less than 1 per number, and exceeds this limit less than once in a thousand times.
    const ALLOWED: f64 = 12.0;
    const PER_NUMBER: f64 = 2.0;
    let mut fitted: Vec<Mode> =
        scan::starts(fixes, gravity).into_iter().map(|start| Mode::near(start, fixes, gravity)).collect();
    fitted.retain(|mode| mode.ln_weight().is_finite() && mode.axis_error().is_normal());
    fitted.sort_by(|a, b| a.misfit.total_cmp(&b.misfit));
    let mut modes: Vec<Mode> = Vec::new();
    for mode in fitted {
        if !modes.iter().any(|better| better.is_same(&mode)) {
            modes.push(mode);
        }
    }
    let numbers: usize = fixes.iter().map(|fix| if fix.velocity.is_some() { 4 } else { 2 }).sum();
    (modes.first()?.misfit <= ALLOWED + PER_NUMBER * numbers as f64).then_some(modes)
}
