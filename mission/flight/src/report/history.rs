//! One candidate from visit to visit.

use lifesurvey_catalogs::{Kepler, Rows};
use lifesurvey_model::Orbit;
use lifesurvey_plot::{Axis, Figure, Layer, Panel};
use lifesurvey_schemas::Result;
use lifesurvey_schemas::columns::*;

use super::digest::{Part, value};

/// The candidate that is shown has about this many detections.
const TELLING_VISITS: i64 = 6;
const ORBIT_POINTS: u32 = 120;

/// A low, a middle and a high value.
type Interval = [f64; 3];

/// A characterised candidate, with its planet.
pub(super) struct CandidateHistory {
    /// Its universe, its star and its number.
    key: [i64; 3],
    /// In arcseconds.
    true_orbit: Orbit,
    true_axis_au: f64,
    true_radius_earth: f64,
    /// This and the next two have one entry for each detection.
    places: Vec<[f64; 2]>,
    axes_au: Vec<Interval>,
    radii_earth: Vec<Interval>,
}

impl CandidateHistory {
    /// That of a habitable planet in this part, if any is characterised.
    pub(super) fn of(part: &Part) -> Result<Option<Self>> {
        let Part { planets, detections, candidates, .. } = part;
        let (habitable, visits) = (candidates.flags(HABITABLE)?, candidates.integers(CANDIDATE_VISITS)?);
        let eligible = part.characterised()?.into_iter().filter(|&row| habitable.value(row));
        let Some(row) = eligible.min_by_key(|&row| (visits.value(row) - TELLING_VISITS).abs()) else { return Ok(None) };
        let Some(index) = part.planet_of(row)? else { return Ok(None) };
        let rows = Rows::new(planets.batch())?;
        let planet = rows.planet(index);
        let columns = [UNIVERSE, STAR, CANDIDATE];
        let mut key = [0; 3];
        for (number, column) in key.iter_mut().zip(columns) {
            *number = candidates.integers(column)?.value(row);
        }
        let mut history = Self {
            key,
            true_orbit: Kepler::of_rows(&planets.batch().slice(index, 1))?[0].orbit(&planet, &rows.host(index).star),
            true_axis_au: planet.semi_major_axis_au,
            true_radius_earth: planet.radius_earth,
            places: Vec::new(),
            axes_au: Vec::new(),
            radii_earth: Vec::new(),
        };
        let keys =
            detections.integers(UNIVERSE)?.iter().zip(detections.integers(STAR)?).zip(detections.integers(CANDIDATE)?);
        for (row, _) in
            keys.enumerate().filter(|(_, ((universe, star), number))| [*universe, *star, *number] == key.map(Some))
        {
            let of = |column| value(detections, column, row);
            let (au, error) = (of(STORY_AXIS)?, of(STORY_AXIS_ERROR)?);
            history.places.push(Orbit::still(of(SEPARATION_ESTIMATED)?, of(POSITION_ANGLE_ESTIMATED)?).position);
            history.axes_au.push([au - error, au, au + error]);
            history.radii_earth.push([of(STORY_RADIUS_LOW)?, of(STORY_RADIUS_MEDIAN)?, of(STORY_RADIUS_HIGH)?]);
        }
        Ok(Some(history))
    }

    /// `is_folded` says that the array does not tell all position angles apart.
    pub(super) fn figure(&self, is_folded: bool) -> Figure {
        let mas = |[x, y]: [f64; 2]| (1e3 * x, 1e3 * y);
        let period = std::f64::consts::TAU / self.true_orbit.mean_motion;
        let path: Vec<_> = (0..=ORBIT_POINTS)
            .map(|point| mas(self.true_orbit.at(period * f64::from(point) / f64::from(ORBIT_POINTS))))
            .collect();
        let reach = 1.2 * path.iter().map(|(x, y)| libm::hypot(*x, *y)).fold(0.0, f64::max);
        let side = |label: &str| Axis::linear(label).range(-reach, reach);
        let sky = Panel::new(side("x (mas)"), side("y (mas)"))
            .with(Layer::line(path).black().dashed().label("true orbit"))
            .with(Layer::points([(0.0, 0.0)]).colour(1).label("star"))
            .with(Layer::rings(self.places.iter().copied().map(mas)).label("seen"));
        let panels = vec![
            sky,
            narrowing("Semi-major axis (au)", &self.axes_au, self.true_axis_au),
            narrowing("Radius (Earth radii)", &self.radii_earth, self.true_radius_earth),
        ];
        let [universe, star, number] = self.key;
        let folding = if is_folded { " This array gives each position only at its lowest possible angle." } else { "" };
        let caption = format!(
            "Candidate {number} of star {star} in universe {universe}: where it was seen, and what was known after each detection, with 1σ errors.{folding}"
        );
        Figure::row("story", &caption, panels).panel_size(230.0, 230.0)
    }
}

fn narrowing(label: &str, intervals: &[Interval], truth: f64) -> Panel {
    let numbered = || (1..).map(f64::from).zip(intervals);
    let last = intervals.len() as f64 + 0.5;
    Panel::new(Axis::linear("Detections so far").range(0.5, last), Axis::linear(label))
        .with(Layer::line([(0.5, truth), (last, truth)]).black().dashed().label("truth"))
        .with(Layer::segments(numbered().map(|(count, [low, _, high])| [(count, *low), (count, *high)])))
        .with(Layer::points(numbered().map(|(count, interval)| (count, interval[1]))).label("estimate"))
}
