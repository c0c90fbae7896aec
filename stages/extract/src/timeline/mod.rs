//! The `timeline` engine: extraction step by step, for any array and for planets that move.
//!
//! # The method
//!
//! 1. [`data`] turns the counts into samples of unit noise.
//! 2. [`nominate`] searches the residual for peaks. In each zone, [`search`] makes a polar map from the [`harmonics`]
//!    of every segment of the visit, in which a planet all but stands still, and [`scan`] adds those maps along a bank
//!    of [`tracks`].
//! 3. [`grow`] climbs the highest peaks with the [`fitter`], and adds the best to the [`model`] if it gains more than
//!    its price. [`settle`] then refits its neighbours and drops needless sources, and [`lobes`] checks that it is no
//!    side lobe. A [`variation`] of a known source competes with each new one, and [`constants`] are fitted
//!    throughout. Steps 2 and 3 repeat until nothing pays.
//! 4. [`describe`] measures each source's [`spectrum`], and reports it if the detector's statistic reaches the
//!    [`threshold`]. A source just under it stays in the model, and so disturbs no other. [`extent`] judges whether
//!    it is dust, [`day_side`] corrects the radius of one that varies, and the [`guard`] tests what is left.
//!
//! In a mission's revisit, the planets that are known join the model before step 2, each with an [`expectation`] of its
//! track as a prior. They are [`forced`]: step 4 reports them whatever their SNR.
//!
//! Searches and fits go over no more [`detail`] than their sources need, which is mostly a half to an eighth of the
//! steps. Whether the model changes is always decided on all of them.
//!
//! # Words
//!
//! | Word | Meaning |
//! |---|---|
//! | kernel | the difference of two dark outputs |
//! | row | one kernel in one wavelength bin |
//! | batch | sixteen steps, which fill one vector of single-precision numbers |
//! | radius | a separation, in units of 15 µm over the array's shortest baseline |
//! | beam | the distance on the sky over which the finest fringes advance one radian |
//! | arc | the angle that a circular orbit of radius one covers in the visit |
//! | track | the path of an orbit during the visit, which lasts from −½ to ½ |
//! | zone | the tracks whose greatest radius lies within one factor of two |
//! | segment | a stretch of the visit in which the tracks of a zone move about two beams |
//! | fold | the steps after which a still source's signal repeats with the other sign |
//! | level | how often [`thinning`] has halved the steps |
//! | size | a source's solid angle, to which its signal is proportional |
//! | misfit | the χ² of the residual |
//! | gain | the fall in misfit that a source brings |
//! | power | the square of a source's SNR: its gain if it had no neighbour |
//! | worth | the gain that would be lost without a source, once its neighbours have taken over what they can |
//! | admission | the gain for which a source joins the model |
//! | price | the admission, and what a source pays for an unlikely orbit, brightness or spectrum |
//! | group | sources whose tracks come near each other, and which are fitted together |
//! | target | the residual with one group put back, to which that group is fitted |
//! | ghost | a source that only fits what is wrong with its neighbours |
//!
//! # Numbers
//!
//! A number is derived where it stands, or names the script that fitted it, or is marked *tuned*. A tuned number
//! trades time against the chance of a missed or a false source, and is no measurement. After changing one,
//! `tests/benchmarks/studies.py realism eccentric` shows recovery and false detections, and `skies.py` the time.
//! Any change of a bit needs a new [`TIMELINE_VERSION`](lifesurvey_schemas::TIMELINE_VERSION).

mod annulus;
mod benchmark;
mod constants;
mod data;
mod day_side;
mod describe;
mod detail;
mod disc;
mod draws;
mod engine;
mod errors;
mod expectation;
mod extent;
mod fit;
mod fitter;
mod forced;
mod grow;
mod guard;
mod harmonics;
mod lobes;
mod maps;
mod model;
mod nominate;
mod normal;
mod pass;
mod prior;
mod products;
mod query;
mod scan;
mod search;
mod settle;
mod setup;
mod source;
mod spectrum;
mod templates;
mod thinning;
mod threshold;
mod tracks;
mod trials;
mod variability;
mod variation;
mod whitening;
mod zone;

#[cfg(test)]
mod tests;

pub(crate) use benchmark::Timer;
pub(crate) use engine::Timeline;
pub(crate) use setup::Setup;
