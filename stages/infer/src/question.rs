//! What is asked of a survey: how it sorts detections into cells and planets into kinds, and what is assumed of their rates.

use lifesurvey_schemas::Planet;
use lifesurvey_schemas::columns::SHOWN_PROBABILITY;

use crate::grid::{BINS, Bin};
use crate::measured::Measured;
use crate::truth::Truth;

/// The inner edges of the classes of `probability_habitable`, for rates and for shares. Chosen, as is the next.
const HABITABLE_EDGES: [f64; 4] = [0.05, 0.3, 0.6, 0.85];
const COARSE_HABITABLE_EDGES: [f64; 3] = [0.1, 0.5, 0.85];
/// The same for the probability of a trait.
const TRAIT_EDGES: [f64; 4] = [0.1, 0.4, 0.75, SHOWN_PROBABILITY];

/// The scatter that the prior allows in the logarithm of a rate, about the simulated one. All are chosen. The first
/// four are for all planets together, for the slopes in radius and in insolation, and for habitable planets as a whole.
/// That last one is so wide because F, G and K stars have few detections: at half of it, the prior pulled a rate that
/// was a third of the simulated one up by a further tenth.
const LEVEL: f64 = 2.0;
const SLOPES: [f64; 2] = [1.0, 0.5];
const HABITABLE_STEP: f64 = 3.0;
/// This one is for what no power law describes. It is smooth over so many e-folds in radius and in insolation.
const WAVES: f64 = 0.25;
const WAVE_LENGTHS: [f64; 2] = [0.5, 1.0];
/// These are for each bin alone, and for false detections.
const ROUGHNESS: f64 = 0.1;
const FALSE_SCATTER: f64 = 1.0;

/// One thing that a survey can be asked about a group of hosts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Question {
    /// How common planets are. The kinds are the bins of the grid, each split into habitable planets and others.
    Rates,
    /// Which share of the habitable planets has the trait at this place among the run's. The kinds are habitable
    /// planets, other rocky ones and larger ones, each without and with the trait.
    Share(usize),
}

/// The kinds of a [`Question::Share`] that are habitable, without and with the trait. The next two are rocky.
pub(crate) const HABITABLE_KINDS: [usize; 2] = [0, 1];
const SHARE_KINDS: usize = 6;

/// The class of a probability. One that is not known falls into the lowest.
fn class(edges: &[f64], probability: f64) -> usize {
    edges.partition_point(|edge| *edge <= probability)
}

/// The number of a universe's detections in each cell of a question.
#[derive(Clone, Debug)]
pub(crate) struct Counts(Vec<f64>);

impl Counts {
    /// Of the cells that [`Question::cell_of`] has sorted detections into.
    pub(crate) fn of(question: Question, cells: &[u16]) -> Self {
        let mut counts = vec![0.0; question.cells()];
        cells.iter().for_each(|cell| counts[usize::from(*cell)] += 1.0);
        Self(counts)
    }

    /// Those of a thought experiment, which no estimate of a real survey may use.
    pub(crate) fn supposed(counts: Vec<f64>) -> Self {
        Self(counts)
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.0
    }
}

impl Question {
    /// The rates, and the share of each of so many traits.
    pub(crate) fn all(traits: usize) -> impl Iterator<Item = Self> {
        std::iter::once(Self::Rates).chain((0..traits).map(Self::Share))
    }

    /// The last one is for detections that have no estimates.
    pub(crate) fn cells(self) -> usize {
        1 + match self {
            Self::Rates => BINS * (HABITABLE_EDGES.len() + 1),
            Self::Share(_) => 2 * (COARSE_HABITABLE_EDGES.len() + 1) * (TRAIT_EDGES.len() + 1),
        }
    }

    pub(crate) fn cell_of(self, measured: &Measured) -> usize {
        let Measured { radius_earth, insolation_earth, probability_habitable, .. } = *measured;
        match self {
            Self::Rates if (radius_earth * insolation_earth).is_finite() => {
                Bin::of(radius_earth, insolation_earth).0 + BINS * class(&HABITABLE_EDGES, probability_habitable)
            }
            Self::Share(place) if measured.probability_traits[place].is_finite() => {
                let is_large = usize::from(radius_earth > *Planet::HABITABLE_RADII.end());
                let sort = 2 * class(&COARSE_HABITABLE_EDGES, probability_habitable) + is_large;
                sort * (TRAIT_EDGES.len() + 1) + class(&TRAIT_EDGES, measured.probability_traits[place])
            }
            _ => self.cells() - 1,
        }
    }

    /// The last one is for false detections.
    pub(crate) fn kinds(self) -> usize {
        1 + if self == Self::Rates { 2 * BINS } else { SHARE_KINDS }
    }

    pub(crate) fn false_kind(self) -> usize {
        self.kinds() - 1
    }

    pub(crate) fn kind_of(self, planet: &Truth) -> usize {
        let Self::Share(place) = self else {
            return Bin::of(planet.radius_earth, planet.insolation_earth).0 + BINS * usize::from(planet.is_habitable);
        };
        let is_large = planet.radius_earth > *Planet::HABITABLE_RADII.end();
        match planet.traits[place] {
            Some(has) if planet.is_habitable => usize::from(has),
            Some(has) => 2 + 2 * usize::from(is_large) + usize::from(has),
            None => SHARE_KINDS - 2,
        }
    }

    /// Of a kind or a cell of [`Question::Rates`], unless it is the last.
    pub(crate) fn bin_of(kind_or_cell: usize) -> Bin {
        Bin(kind_or_cell % BINS)
    }

    /// Whether a kind is of habitable planets.
    pub(crate) fn is_habitable(self, kind: usize) -> bool {
        if self == Self::Rates { (BINS..2 * BINS).contains(&kind) } else { HABITABLE_KINDS.contains(&kind) }
    }

    /// The prior's covariance of the logarithms of two kinds' rates. Shares have a flat prior instead, which
    /// `response` adds.
    pub(crate) fn covariance(self, one: usize, other: usize) -> f64 {
        /// So wide that it only keeps the equations regular.
        const VAGUE: f64 = 30.0;
        let own = f64::from(one == other);
        if one == self.false_kind() || other == self.false_kind() {
            return own * FALSE_SCATTER.powi(2);
        }
        if self != Self::Rates {
            return own * VAGUE.powi(2);
        }
        let [here, there] = [one, other].map(|kind| Self::bin_of(kind).centre());
        let step = f64::from(self.is_habitable(one) && self.is_habitable(other));
        let mut covariance = LEVEL.powi(2) + step * HABITABLE_STEP.powi(2) + own * ROUGHNESS.powi(2);
        let mut distance = 0.0;
        for axis in 0..2 {
            covariance += SLOPES[axis].powi(2) * here[axis] * there[axis];
            distance += ((here[axis] - there[axis]) / WAVE_LENGTHS[axis]).powi(2);
        }
        covariance + WAVES.powi(2) * libm::exp(-0.5 * distance)
    }
}
