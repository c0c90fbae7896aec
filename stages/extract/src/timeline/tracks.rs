//! Banks of tracks: the circular orbits that a zone is searched along, each turned so that its angle at
//! mid-visit is zero. A bank depends only on the zone and on the arc, so it serves many stars.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use lifesurvey_model::Orbit;
use lifesurvey_numerics::random::{Purpose, Stream};

use super::zone::Zone;

/// Arcs within this ratio share their banks, so a mean motion is rounded by up to 12 %.
const ARC_RATIO: f64 = 1.25;
/// Tracks are drawn with mean motions and speeds within these ratios of Kepler's for a circle. That covers
/// the rounding of the arc, a wrong mass, and an eccentric orbit. Tuned, as are the next six.
const MOTION_SPREAD: f64 = 0.22;
const SPEED_SPREAD: f64 = 0.12;
/// A planet moves at most this many beams within one segment of the visit.
const SEGMENT_BEAMS: f64 = 2.1;
/// Neighbouring tracks differ by this many beams, as a root mean square over the visit.
const CELL_BEAMS: f64 = 1.9;
/// Drawing stops once a round of this many finds a smaller share of new tracks than this.
const ROUND: usize = 400;
const LAST_SHARE: f64 = 0.03;
/// Rings × segments² is about the work of a search. A zone that would need more is searched over the
/// middle of the visit only, and what is found there is followed outwards.
const MOST_WORK: f64 = 120_000.0;
const MOST_SEGMENTS: f64 = 200.0;
/// Past this many entries, about 100 MB, the banks are dropped and made anew when they are needed.
const MOST_KEPT: usize = 24 << 20;

/// A track's variance is that of this many of its rings, at equal steps from the lowest to the highest.
pub(super) const SAMPLED_RINGS: usize = 8;

/// In the maps a ring is stored this many times, with alternating signs, so that it can be read from any angle on.
pub(super) const COPIES: usize = 3;

/// How a visit is cut up for a zone.
#[derive(Clone, Copy, Debug)]
pub(super) struct Division {
    /// The share of the visit that is searched.
    pub(super) window: f64,
    pub(super) segments: usize,
    /// The arc at radius one within the window, as a power of [`ARC_RATIO`]; none if nothing moves a beam.
    class: Option<i32>,
}

impl Division {
    pub(super) fn new(zone: &Zone, arc: f64) -> Self {
        let segments_of = |arc: f64| arc / zone.inner.sqrt() / (SEGMENT_BEAMS * zone.beam);
        // The fastest track then stays within about half a beam of its place at mid-visit.
        if segments_of(arc) < 0.5 {
            return Self { window: 1.0, segments: 1, class: None };
        }
        let class_of = |arc: f64| libm::log(arc) / libm::log(ARC_RATIO);
        let most = (MOST_WORK / zone.rings as f64).sqrt().min(MOST_SEGMENTS);
        let highest = class_of(most / segments_of(1.0)).floor();
        let class = class_of(arc).round().min(highest);
        let rounded = libm::pow(ARC_RATIO, class);
        let window = if class_of(arc).round() > highest { rounded / arc } else { 1.0 };
        Self { window, segments: segments_of(rounded).ceil() as usize, class: Some(class as i32) }
    }
}

/// One bank.
#[derive(Debug, Default)]
pub(super) struct Tracks {
    /// With the window as the unit of time.
    pub(super) orbits: Vec<Orbit>,
    /// Per track, the rings that stand for its variance.
    pub(super) rings: Vec<[u16; SAMPLED_RINGS]>,
    /// Track by track, one for each segment: where in the maps its ring starts, shifted by its angle.
    pub(super) stops: Vec<u32>,
    /// Per segment, the lowest ring that any track visits.
    pub(super) first_rings: Vec<usize>,
}

impl Tracks {
    fn new(zone: &Zone, is_innermost: bool, division: Division) -> Self {
        let inner = if is_innermost { 0.5 * zone.inner } else { zone.inner };
        let orbits: Vec<Orbit> = match division.class {
            Some(class) => draw(zone, inner, libm::pow(ARC_RATIO, class.into())),
            None => (zone.ring(inner)..zone.rings).map(|ring| Orbit::still(zone.radius(ring), 0.0)).collect(),
        };
        let mut tracks = Self { first_rings: vec![zone.rings; division.segments], ..Self::default() };
        tracks.rings.reserve_exact(orbits.len());
        tracks.stops.reserve_exact(orbits.len() * division.segments);
        for orbit in &orbits {
            let mut rings = Vec::new();
            for (segment, first_ring) in tracks.first_rings.iter_mut().enumerate() {
                let [x, y] = orbit.at((segment as f64 + 0.5) / division.segments as f64 - 0.5);
                let radius = (x * x + y * y).sqrt();
                let shift = ((libm::atan2(y, x) / zone.angle_step()).round() as i64).rem_euclid(2 * zone.angles as i64)
                    as usize;
                tracks.stops.push(((segment * zone.rings + zone.ring(radius)) * COPIES * zone.angles + shift) as u32);
                rings.push(zone.ring(radius) as u16);
                *first_ring = zone.ring(radius).min(*first_ring);
            }
            rings.sort_unstable();
            let rings = std::array::from_fn(|index| rings[(2 * index + 1) * rings.len() / (2 * SAMPLED_RINGS)]);
            tracks.rings.push(rings);
        }
        Self { orbits, ..tracks }
    }
}

/// Draws a circular orbit that is seen from any side, with its angle at mid-visit zero.
pub(super) fn draw_orbit(stream: &mut Stream, sizes: [f64; 2], arc: f64) -> Orbit {
    let size = sizes[0] * libm::pow(sizes[1] / sizes[0], stream.uniform());
    let mut around_one = |width: f64| 1.0 + width * (2.0 * stream.uniform() - 1.0);
    let motion = arc / (size * size.sqrt()) * around_one(MOTION_SPREAD);
    let speed = size * motion * around_one(SPEED_SPREAD);
    // The sine of the angle out of the sky's plane is uniform, and so is the heading.
    let depth = around_one(1.0) - 1.0;
    let (sin, cos) = libm::sincos(TAU * stream.uniform());
    Orbit::new([size * (1.0 - depth * depth).sqrt(), 0.0], [speed * depth * cos, speed * sin], motion, [0.0; 2])
}

/// About the greatest radius of a track. It is reached within a quarter of a period, 1.5 rad, of any time.
pub(super) fn greatest_radius(orbit: &Orbit) -> f64 {
    let mut greatest = orbit.separation();
    for share in [-1.0, -0.5, 0.5, 1.0] {
        let [x, y] = orbit.at(share * (1.5 / orbit.mean_motion).min(0.5));
        greatest = greatest.max((x * x + y * y).sqrt());
    }
    greatest
}

/// How far a track moves for a change of one in its velocity: the root mean square of `sin(nt)/n` over the visit.
fn lever(motion: f64) -> f64 {
    /// For a slow orbit the difference below cancels, and the lever is that of a straight line: about 1/√12.
    const STRAIGHT: f64 = 0.28;
    (0.5 * (1.0 - libm::sin(motion) / motion)).sqrt().max(STRAIGHT * motion.min(0.01)) / motion
}

/// How far a track of radius one has moved, as a root mean square, when its mean motion has risen from zero.
fn bend(motion: f64) -> f64 {
    /// A slow orbit curves by `n²t²/2`, whose standard deviation over the visit is `n²/(2√180)`.
    const SLOW: f64 = 0.037;
    /// A fast one drifts in phase by about `n/√12`. This joins the two: it is `SLOW·√12`, rounded up.
    const JOIN: f64 = 0.14;
    SLOW * motion * motion / (1.0 + JOIN * motion)
}

/// Tracks that differ by less than [`CELL_BEAMS`] in each of these.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Cell {
    ring: usize,
    bend: i64,
    velocity: [i64; 2],
}

/// Draws the orbits of a zone from `inner` outwards, and keeps one for each cell.
fn draw(zone: &Zone, inner: f64, arc: f64) -> Vec<Orbit> {
    /// An orbit this many times wider than the zone is seen inside it for 8 % of the time, and a wider one is left out.
    const WIDEST: f64 = 2.5;
    let mut stream = Stream::new(0, Purpose::Calibration, 1, 0);
    let mut cells = BTreeMap::new();
    let width = CELL_BEAMS * zone.beam;
    // Until a round finds hardly any new cell. The cells are finite, so that comes.
    loop {
        let known = cells.len();
        let orbits = std::iter::repeat_with(|| draw_orbit(&mut stream, [inner, WIDEST * zone.outer], arc));
        for orbit in orbits.filter(|orbit| (inner..zone.outer).contains(&greatest_radius(orbit))).take(ROUND) {
            let motion = orbit.mean_motion;
            let steps = orbit.velocity.map(|part| (part * lever(motion) / width).round());
            let ring = zone.ring(orbit.separation());
            let cell = Cell {
                ring,
                bend: (bend(motion) * zone.middle() / width) as i64,
                velocity: steps.map(|step| step as i64),
            };
            let velocity = steps.map(|step| step * width / lever(motion));
            cells.entry(cell).or_insert(Orbit::new([zone.radius(ring), 0.0], velocity, motion, [0.0; 2]));
        }
        if ((cells.len() - known) as f64) < LAST_SHARE * ROUND as f64 {
            return cells.into_values().collect();
        }
    }
}

/// By the zone's place and the class of the arc.
type Shelves = HashMap<(usize, Option<i32>), Arc<OnceLock<Arc<Tracks>>>>;

/// The banks made so far, which all workers share.
#[derive(Debug, Default)]
pub(super) struct Library(Mutex<Shelves>);

impl Library {
    /// The bank of the `index`-th zone, which the first thread to ask for it makes.
    pub(super) fn tracks(&self, zones: &[Zone], index: usize, division: Division) -> Arc<Tracks> {
        let mut shelves = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (index, division.class);
        if !shelves.contains_key(&key)
            && shelves.values().filter_map(|bank| Some(bank.get()?.stops.len())).sum::<usize>() > MOST_KEPT
        {
            shelves.clear();
        }
        let shelf = shelves.entry(key).or_default().clone();
        drop(shelves);
        shelf.get_or_init(|| Arc::new(Tracks::new(&zones[index], index == 0, division))).clone()
    }
}
