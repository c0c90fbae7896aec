//! The counts of one visit, with how they were taken. Like an [`Observation`], it cannot hold the truth.

use lifesurvey_numerics::simd::{LANES, Lanes};

use crate::error::{Error, Result};
use crate::limits::{self, Range};
use crate::observation::{Counts, Observation, Systematic};

/// Whole turns of any array on one star.
///
/// Of `n` steps, step `k` is at the rotation `2πk / steps_per_turn` and at the share `(k + ½)/n` of the visit.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Recording {
    /// The dark outputs, in the order of the combiner.
    pub outputs: Vec<Counts>,
    /// The wavelength bins in each.
    pub bins: usize,
    /// The steps in one turn.
    pub steps_per_turn: usize,
    /// The baseline that the array's positions are in units of.
    pub baseline_m: f64,
    /// The integration time of all turns.
    pub time_s: f64,
    /// The distance of the star.
    pub distance_pc: f64,
    /// The mass of the star as far as it is known, which a search along orbits needs.
    pub star_mass_sun: Option<f64>,
    /// Per kernel, the first-order phase term and the amplitude × phase term. Empty for a perfect instrument.
    pub systematics: Vec<[Systematic; 2]>,
}

impl Recording {
    /// Takes counts in the order output, bin, step. The baseline, time and star are yet to be set.
    pub fn from_counts(values: &[f64], [outputs, bins, steps]: [usize; 3], steps_per_turn: usize) -> Result<Self> {
        if values.is_empty() || Some(values.len()) != outputs.checked_mul(bins).and_then(|rows| rows.checked_mul(steps))
        {
            let count = values.len();
            return Err(Error::Input(format!(
                "there are {count} counts; expected {outputs} × {bins} × {steps}, and at least one"
            )));
        }
        if let Some(index) = values.iter().position(|count| !limits::COUNT.holds(*count)) {
            let place =
                format!("output {}, bin {}, step {}", index / steps / bins, index / steps % bins, index % steps);
            return Err(Error::Input(format!(
                "the count in {place} is {}; expected a number {}",
                values[index],
                limits::COUNT
            )));
        }
        let mut recording = Self { bins, steps_per_turn, outputs: vec![Counts::default(); outputs], ..Self::default() };
        for (output, values) in recording.outputs.iter_mut().zip(values.chunks(bins * steps)) {
            output.reshape(bins, steps);
            for (bin, series) in values.chunks(steps).enumerate() {
                output
                    .series_mut(bin / LANES)
                    .iter_mut()
                    .zip(series)
                    .for_each(|(slot, count)| slot.0[bin % LANES] = *count);
            }
        }
        Ok(recording)
    }

    /// The counts in the order output, bin, step.
    pub fn counts(&self) -> impl Iterator<Item = f64> {
        let series = self.outputs.iter().flat_map(|output| (0..self.bins).map(move |bin| (output, bin)));
        series.flat_map(|(output, bin)| output.series(bin / LANES).iter().map(move |lanes| lanes.0[bin % LANES]))
    }

    /// The steps of all turns.
    pub fn steps(&self) -> usize {
        self.outputs.first().map_or(0, Counts::steps)
    }

    /// The number of turns.
    pub fn turns(&self) -> usize {
        self.steps() / self.steps_per_turn.max(1)
    }

    /// Refuses a recording that an instrument with these dark outputs, bins and steps cannot have made.
    pub fn check(&self, outputs: usize, bins: usize, steps_per_turn: usize) -> Result<()> {
        let steps = self.steps();
        let is_even = self.outputs.iter().all(|output| output.steps() == steps && output.holds(bins));
        let has_whole_turns =
            self.steps_per_turn == steps_per_turn && steps > 0 && steps.is_multiple_of(steps_per_turn);
        if self.outputs.len() != outputs || self.bins != bins || !is_even || !has_whole_turns {
            return Err(Error::Input(format!(
                "the counts have {} outputs, {} bins and {steps} steps; expected {outputs} dark outputs, {bins} bins, and whole turns of instrument.rotation_steps = {steps_per_turn}",
                self.outputs.len(),
                self.bins
            )));
        }
        limits::check_counts(outputs, bins, steps as f64)?;
        let mut terms = self.systematics.iter().flatten();
        if !terms.all(|term| term.amplitude.len() == bins && term.power.len() >= steps_per_turn / 2) {
            return Err(Error::Input("the instrumental terms do not have the counts' bins and harmonics".into()));
        }
        let numbers = [
            ("baseline_m", Some(self.baseline_m), Range(1e-3, 1e6)),
            ("time_s", Some(self.time_s), Range(1e-12, 1e12)),
            ("distance_pc", Some(self.distance_pc), limits::DISTANCE),
            ("star_mass_sun", self.star_mass_sun, Range(1e-6, 1e6)),
        ];
        match numbers.into_iter().find(|(_, value, range)| value.is_some_and(|value| !range.holds(value))) {
            Some((name, Some(value), range)) => {
                Err(Error::Input(format!("{name} is {value}; expected a number {range}")))
            }
            _ => Ok(()),
        }
    }

    /// The sum of the turns, as one turn.
    #[must_use]
    pub fn stacked(&self) -> Self {
        let stack = |output: &Counts| {
            let mut sum = Counts::default();
            sum.reshape(self.bins, self.steps_per_turn);
            for vector in 0..self.bins.div_ceil(LANES) {
                for turn in output.series(vector).chunks(self.steps_per_turn) {
                    let add =
                        |(sum, counts): (&mut Lanes, &Lanes)| (0..LANES).for_each(|lane| sum.0[lane] += counts.0[lane]);
                    sum.series_mut(vector).iter_mut().zip(turn).for_each(add);
                }
            }
            sum
        };
        Self { outputs: self.outputs.iter().map(stack).collect(), systematics: self.systematics.clone(), ..*self }
    }

    /// An observation in this many bins, which it does not know itself.
    pub fn of_observation(observation: Observation, bins: usize) -> Self {
        let Observation { outputs, baseline_m, time_s, distance_pc, systematics } = observation;
        Self {
            steps_per_turn: outputs[0].steps(),
            outputs: outputs.into(),
            bins,
            baseline_m,
            time_s,
            distance_pc,
            star_mass_sun: None,
            systematics: systematics.into_iter().collect(),
        }
    }
}

/// The first two outputs, with their turns stacked.
impl From<Recording> for Observation {
    fn from(recording: Recording) -> Self {
        let recording = if recording.turns() > 1 { recording.stacked() } else { recording };
        let Recording { outputs, baseline_m, time_s, distance_pc, systematics, .. } = recording;
        let mut outputs = outputs.into_iter();
        let outputs = std::array::from_fn(|_| outputs.next().unwrap_or_default());
        Self { outputs, baseline_m, time_s, distance_pc, systematics: systematics.into_iter().next() }
    }
}
