//! The templates of a model, which are built only if neither it nor a related model has them.

use std::sync::Arc;

use lifesurvey_numerics::harmonics::{Depth, Series};
use lifesurvey_numerics::simd::*;

use super::source::FittedSource;
use super::template::Template;
use crate::still::setup::Setup;

#[derive(Clone, Debug)]
pub(super) struct Store {
    /// One per source, as of the last update.
    pub(super) current: Vec<Arc<Template>>,
    /// All that this store has built. One that nobody else holds is built anew.
    own: Vec<Arc<Template>>,
    borrowed: Vec<Arc<Template>>,
    found: Vec<Option<Arc<Template>>>,
    series: Series,
    /// FittedSource by source, the length of each bin's series.
    lengths: Vec<Lanes>,
}

impl Store {
    pub(super) fn new(setup: &Setup) -> Self {
        let (current, own, borrowed, found, lengths) = Default::default();
        Self { current, own, borrowed, found, series: setup.rectangle.series(), lengths }
    }

    /// Offers another store's current templates to the next update.
    pub(super) fn borrow(&mut self, other: &Self) {
        self.borrowed.clone_from(&other.current);
    }

    #[inline(always)]
    pub(super) fn update<S: Simd>(&mut self, simd: S, setup: &Setup, sources: &[FittedSource]) {
        let vectors = setup.bins.vectors();
        self.lengths.resize(sources.len() * vectors, Lanes::ZERO);
        for (source, lengths) in sources.iter().zip(self.lengths.chunks_exact_mut(vectors)) {
            let depth = Depth::for_snr(source.brightness);
            for (length, x) in lengths.iter_mut().zip(setup.x_per_radius.vectors()) {
                length.set(self.series.lengths(x.get(simd) * source.position.radius, depth));
            }
            let mut known = self.current.iter().chain(&self.borrowed).chain(&self.own);
            self.found.push(known.find(|template| template.is_of(source.position, lengths)).cloned());
        }
        self.current.clear();
        self.borrowed.clear();
        for ((found, source), lengths) in self.found.drain(..).zip(sources).zip(self.lengths.chunks_exact(vectors)) {
            if let Some(template) = found {
                self.current.push(template);
                continue;
            }
            let free = self.own.iter().position(|template| Arc::strong_count(template) == 1).unwrap_or_else(|| {
                self.own.push(Arc::default());
                self.own.len() - 1
            });
            Arc::make_mut(&mut self.own[free]).build(simd, setup, &mut self.series, source.position, lengths);
            self.current.push(self.own[free].clone());
        }
    }
}
