//! What a mission's field of regard does to the schedule of its search.

use lifesurvey_catalogs::Host;
use lifesurvey_model::calendar::Visibility;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_schemas::Settings;
use lifesurvey_schemas::units::{DAY, YEAR};

/// A search takes at most this share of its star's longest window, so that it can be placed beside others.
const WINDOW_SHARE: f64 = 0.7;

/// A star's ecliptic longitude: its own, or else one that is drawn, the same in every universe.
pub(crate) fn longitude_deg(host: &Host, settings: &Settings) -> f64 {
    let drawn = || 360.0 * Stream::new(settings.seed, Purpose::Stars, i64::MIN, host.number).uniform();
    host.ecliptic_longitude_deg().unwrap_or_else(drawn)
}

/// The longest search that a star can have; zero if it is never in the field of regard.
pub(crate) fn longest_visit_s(host: &Host, settings: &Settings) -> f64 {
    if !settings.is_mission() {
        return f64::INFINITY;
    }
    WINDOW_SHARE * DAY * Visibility::new(&settings.mission, 0.0, host.star.ecliptic_latitude_deg).longest_d()
}

/// Says what the calendar makes of these stars with their times, and of a search of so many seconds with its slews.
pub(crate) fn warn(stars: &[(&Host, f64)], search_s: f64, settings: &Settings) {
    let drawn = stars.iter().filter(|(host, _)| host.ecliptic_longitude_deg().is_none()).count();
    if drawn > 0 {
        tracing::warn!("{drawn} stars have no RA and Dec, so their ecliptic longitudes are drawn at random");
    }
    let limited = stars.iter().filter(|(host, time_s)| *time_s == longest_visit_s(host, settings));
    let (hidden, shortened): (Vec<&(_, _)>, Vec<_>) = limited.partition(|(_, time_s)| *time_s == 0.0);
    let text = format!(
        "{} stars are never in the field of regard, and get no time; {} have their search shortened to fit a window",
        hidden.len(),
        shortened.len()
    );
    match settings.survey.is_allocated() {
        _ if hidden.is_empty() && shortened.is_empty() => {}
        true => tracing::info!("{text}"),
        // The user's own times are not kept.
        false => tracing::warn!("{text}"),
    }
    let search_yr = search_s / settings.survey.efficiency / YEAR;
    if search_yr > settings.mission.duration_yr {
        tracing::warn!(
            "the search takes {search_yr:.2} years, so it is not finished within mission.duration_yr ({})",
            settings.mission.duration_yr
        );
    }
}
