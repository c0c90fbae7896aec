//! The library's rows at one temperature.
//!
//! Every slice has the same prior, which makes the temperature log-uniform however the library's own are spread. A
//! slice holds the *shapes* of the rows nearest to it: the logarithms of their brightness temperatures over their
//! effective ones.

use std::collections::BTreeMap;

use lifesurvey_numerics::simd::{SINGLE_LANES, Singles};
use lifesurvey_spectra::{Library, Size};

/// The slices lie this far apart in the logarithm of the temperature, from 20 to 20,000 K.
const STEP: f64 = 0.1;
const COLDEST_K: f64 = 20.0;
pub(super) const SLICES: usize = 70;
/// Where the library is sparse, a slice takes this many of the nearest rows, or a quarter of a small library.
const LEAST_ROWS: usize = 700;
/// A library with more kinds than this has them all in one group, which bounds the cost.
const MOST_KINDS: usize = 12;
/// A kind that does not suit a planet's radius keeps this share of its prior, since nature may not know our rule.
const UNSUITED: f64 = 0.05;

/// The slice that is nearest to a temperature.
pub(super) fn nearest(temperature_k: f64) -> usize {
    ((libm::log(temperature_k / COLDEST_K) / STEP).round() as usize).min(SLICES - 1)
}

/// The variance of the logarithm of the temperature within a slice, if only every `stride`-th is used. Derived: those
/// then add up to a prior that is flat to half a percent.
pub(super) fn variance(stride: usize) -> f64 {
    (0.55 * STEP * stride as f64).powi(2)
}

/// The mean and the covariance of some shapes.
#[derive(Debug)]
pub(super) struct Moments {
    pub(super) mean: Vec<f64>,
    /// Row by row.
    pub(super) covariance: Vec<f64>,
}

/// The rows of one kind that all have ozone, or all lack it. The scatter about a row takes its shape from its group,
/// and so can neither make nor hide that band.
#[derive(Debug)]
pub(super) struct Group {
    /// Their numbers in the library, in no order.
    pub(super) rows: Vec<usize>,
    pub(super) weights: Vec<f64>,
    /// Its share of the slice.
    pub(super) share: f64,
    pub(super) moments: Moments,
    /// For each 16 rows, and then for each channel, their shapes less the mean.
    pub(super) deviations: Vec<Vec<Singles>>,
}

#[derive(Debug)]
pub(super) struct Slice {
    pub(super) ln_temperature: f64,
    /// Of all its rows.
    pub(super) moments: Moments,
    pub(super) groups: Vec<Group>,
    /// Per kind and [`Size`], the prior of that kind given the size, over that without.
    pub(super) size_factors: Vec<[f64; 3]>,
}

/// One row in a slice.
struct Member {
    row: usize,
    weight: f64,
    shape: Vec<f64>,
}

impl Moments {
    fn of(members: &[&Member]) -> Self {
        let total: f64 = members.iter().map(|member| member.weight).sum();
        let channels = members[0].shape.len();
        let mean_at =
            |channel: usize| members.iter().map(|member| member.weight * member.shape[channel]).sum::<f64>() / total;
        let mean: Vec<f64> = (0..channels).map(mean_at).collect();
        let mut covariance = vec![0.0; channels * channels];
        for Member { weight, shape, .. } in members {
            let deviations: Vec<f64> = shape.iter().zip(&mean).map(|(own, mean)| own - mean).collect();
            for (entries, one) in covariance.chunks_mut(channels).zip(&deviations) {
                entries.iter_mut().zip(&deviations).for_each(|(entry, other)| *entry += weight / total * one * other);
            }
        }
        Self { mean, covariance }
    }
}

impl Group {
    fn new(members: &[&Member], total_weight: f64) -> Self {
        let moments = Moments::of(members);
        let mut deviations = Vec::new();
        for sixteen in members.chunks(SINGLE_LANES) {
            let of_channel = |(channel, mean): (usize, &f64)| {
                Singles(std::array::from_fn(|lane| {
                    sixteen.get(lane).map_or(0.0, |member| (member.shape[channel] - mean) as f32)
                }))
            };
            deviations.push(moments.mean.iter().enumerate().map(of_channel).collect());
        }
        let weights: Vec<f64> = members.iter().map(|member| member.weight).collect();
        let share = weights.iter().sum::<f64>() / total_weight;
        Self { rows: members.iter().map(|member| member.row).collect(), weights, share, moments, deviations }
    }
}

impl Slice {
    /// The `index`-th, for channels between these edges.
    pub(super) fn new(library: &Library, index: usize, edges_m: &[f64]) -> Self {
        let ln_temperature = libm::log(COLDEST_K) + STEP * index as f64;
        let mut members = Vec::new();
        for number in nearest_rows(library, ln_temperature) {
            let row = &library.rows[number];
            let shape =
                row.spectrum.in_bins(edges_m).iter().map(|kelvin| libm::log(kelvin / row.temperature_k)).collect();
            members.push(Member { row: number, weight: row.weight, shape });
        }
        let total: f64 = members.iter().map(|member| member.weight).sum();

        let ozone = library.gases.iter().position(|gas| gas == "o3");
        let mut groups: BTreeMap<_, Vec<&Member>> = BTreeMap::new();
        let mut kind_shares = vec![0.0; library.kinds.len()];
        for member in &members {
            let row = &library.rows[member.row];
            let kind = (library.kinds.len() <= MOST_KINDS).then_some(row.kind);
            groups.entry((ozone.is_some_and(|ozone| library.has(row, ozone)), kind)).or_default().push(member);
            kind_shares[row.kind] += member.weight / total;
        }

        let suitability = |kind: &String, size: Size| if size.suits(kind) { 1.0 } else { UNSUITED };
        let of_all = Size::ALL.map(|size| {
            library.kinds.iter().zip(&kind_shares).map(|(kind, share)| share * suitability(kind, size)).sum::<f64>()
        });
        Self {
            ln_temperature,
            moments: Moments::of(&members.iter().collect::<Vec<_>>()),
            groups: groups.values().map(|members| Group::new(members, total)).collect(),
            size_factors: library
                .kinds
                .iter()
                .map(|kind| Size::ALL.map(|size| suitability(kind, size) / of_all[size as usize]))
                .collect(),
        }
    }
}

/// The numbers of a slice's rows. They are shuffled, so that any first few are a fair sample.
fn nearest_rows(library: &Library, ln_temperature: f64) -> Vec<usize> {
    let used = library.rows.iter().enumerate().filter(|(_, row)| row.weight > 0.0);
    let mut rows: Vec<(f64, usize)> =
        used.map(|(number, row)| ((libm::log(row.temperature_k) - ln_temperature).abs(), number)).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let reach = rows[LEAST_ROWS.min(rows.len() / 4)].0.max(0.5 * STEP);
    let mut numbers: Vec<usize> = rows.into_iter().take_while(|row| row.0 <= reach).map(|row| row.1).collect();
    numbers.sort_by_key(|number| (*number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    numbers
}
