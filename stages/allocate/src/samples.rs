//! The shortest search that completes some samples in a share of the universes.
//!
//! Each sample's hosts are extended in the usual order, while the planets found are counted in every universe. That
//! gives the time at which each universe completes each sample. The universes that may fail are then given up where
//! that saves the most time. Samples that share hosts get the longer visit of each, which is enough but may not be the least.

use crate::{Extension, Offer, TimeBudget, extensions};

/// One sample.
#[derive(Clone, Debug)]
pub struct Order {
    pub size: usize,
    /// Per star, whether its planets count.
    pub is_host: Vec<bool>,
}

/// A planet of one universe, and the integration that finds it.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub universe: usize,
    pub time_s: f64,
}

/// Why there is no such search within the budget.
#[derive(Clone, Debug, PartialEq)]
pub struct OutOfReach {
    /// Per sample, the size that the whole budget would give it alone, in the share of the universes.
    pub sizes: Vec<usize>,
}

/// How one sample fills.
struct Progress {
    /// Those that were taken, each with the time spent up to its end.
    taken: Vec<(Extension, f64)>,
    /// Per universe, the time spent when the sample was complete; infinite if it never was.
    completed_s: Vec<f64>,
    /// Per universe, its planets at the end.
    found: Vec<usize>,
}

/// Extends the hosts until the sample is complete in every universe, or the budget is spent.
fn fill(
    order: &Order,
    all: &[Extension],
    budget: TimeBudget,
    universes: usize,
    needs: &mut dyn FnMut(usize) -> Vec<Need>,
) -> Progress {
    let mut progress =
        Progress { taken: Vec::new(), completed_s: vec![f64::INFINITY; universes], found: vec![0; universes] };
    // Per star once it is visited, the planets that are left, the quickest last.
    let mut waiting: Vec<Option<Vec<Need>>> = vec![None; order.is_host.len()];
    let mut spent_s = 0.0;
    let mut open = universes;
    for &extension in all.iter().filter(|extension| order.is_host[extension.star]) {
        spent_s += extension.to_s - extension.from_s;
        if open == 0 || spent_s > budget.total_s {
            break;
        }
        progress.taken.push((extension, spent_s));
        let left = waiting[extension.star].get_or_insert_with(|| {
            let mut needs = needs(extension.star);
            needs.sort_by(|a, b| b.time_s.total_cmp(&a.time_s));
            needs
        });
        while let Some(Need { universe, .. }) = left.pop_if(|need| need.time_s <= extension.to_s) {
            progress.found[universe] += 1;
            if progress.found[universe] == order.size {
                progress.completed_s[universe] = spent_s;
                open -= 1;
            }
        }
    }
    progress
}

/// The time that each sample gets, so that all are complete in `needed` universes; none if too few ever are.
fn limits_s(samples: &[Progress], needed: usize) -> Option<Vec<f64>> {
    let is_reached = |universe: &usize| samples.iter().all(|sample| sample.completed_s[*universe].is_finite());
    let mut kept: Vec<usize> = (0..samples.first()?.found.len()).filter(is_reached).collect();
    // Until no more may fail: give up the slowest universes of the sample that saves the most for each.
    while kept.len() > needed {
        let spare = kept.len() - needed;
        let mut best = (-1.0, Vec::new());
        for Progress { completed_s, .. } in samples {
            kept.sort_by(|a, b| completed_s[*a].total_cmp(&completed_s[*b]));
            let last = kept.len() - 1;
            for dropped in 1..=spare {
                let saving = (completed_s[kept[last]] - completed_s[kept[last - dropped]]) / dropped as f64;
                if saving > best.0 {
                    best = (saving, kept[..=last - dropped].to_vec());
                }
            }
        }
        kept = best.1;
    }
    let slowest = |sample: &Progress| kept.iter().map(|universe| sample.completed_s[*universe]).fold(0.0, f64::max);
    (kept.len() == needed).then(|| samples.iter().map(slowest).collect())
}

/// The integration time of each star. `needs` gives a star's planets in all `universes`, from which its offer was made.
pub fn shortest_search(
    offers: &[Offer],
    orders: &[Order],
    budget: TimeBudget,
    universes: usize,
    confidence: f64,
    needs: &mut dyn FnMut(usize) -> Vec<Need>,
) -> Result<Vec<f64>, OutOfReach> {
    let all = extensions(offers, budget);
    let mut samples: Vec<_> = orders.iter().map(|order| fill(order, &all, budget, universes, needs)).collect();
    let needed = ((confidence * universes as f64).ceil() as usize).clamp(1, universes);
    let Some(limits_s) = limits_s(&samples, needed) else {
        let size = |sample: &mut Progress| *sample.found.select_nth_unstable(universes - needed).1;
        return Err(OutOfReach { sizes: samples.iter_mut().map(size).collect() });
    };
    let mut times_s = vec![0.0; offers.len()];
    for (sample, limit_s) in samples.iter().zip(limits_s) {
        for (extension, _) in sample.taken.iter().take_while(|(_, spent_s)| *spent_s <= limit_s) {
            times_s[extension.star] = extension.to_s.max(times_s[extension.star]);
        }
    }
    Ok(times_s)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_universes_that_may_fail_are_those_that_cost_the_most() {
        let budget = TimeBudget { total_s: 1e4, slew_s: 0.0 };
        // Two stars with one planet in each of four universes. The first's slowest costs 1 more, the second's 100.
        let stars = [[4.0, 1.0, 2.0, 3.0], [1.0, 2.0, 3.0, 103.0]];
        let offers = stars.map(|mut times_s| Offer::new(&mut times_s, budget));
        let orders = |size: usize| [0, 1].map(|host| Order { size, is_host: vec![host == 0, host == 1] });
        let mut needs = |star: usize| {
            stars[star].into_iter().enumerate().map(|(universe, time_s)| Need { universe, time_s }).collect()
        };
        assert_eq!(shortest_search(&offers, &orders(1), budget, 4, 0.75, &mut needs), Ok(vec![4.0, 3.0]));
        assert_eq!(shortest_search(&offers, &orders(1), budget, 4, 0.99, &mut needs), Ok(vec![4.0, 103.0]));
        assert_eq!(
            shortest_search(&offers, &orders(2), budget, 4, 0.75, &mut needs),
            Err(OutOfReach { sizes: vec![1, 1] })
        );
    }
}
