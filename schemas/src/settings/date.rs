//! A day of the calendar, as a setting.

use toml::Value;
use toml::value::Datetime;

use super::value::Kind;
use crate::Range;

/// The years in which the Sun's longitude is known well enough from its mean elements.
const YEARS: std::ops::RangeInclusive<u16> = 1950..=2150;

/// A day of the Gregorian calendar. It begins at 0 h UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date(toml::value::Date);

impl Date {
    /// The days from noon on 1 January 2000 to its beginning.
    pub fn days_from_j2000(self) -> f64 {
        // With years that begin in March, a leap day is the last of its year.
        let months = 12 * i64::from(self.0.year) + i64::from(self.0.month) - 3;
        let (year, month) = (months / 12, months % 12);
        let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + i64::from(self.0.day);
        days as f64 - 730_426.5
    }
}

impl Kind for Date {
    fn read(value: &Value, _: Range) -> Option<Self> {
        let moment: Datetime = value.as_datetime().copied().or_else(|| value.as_str()?.trim().parse().ok())?;
        moment.date.filter(|date| moment.time.is_none() && YEARS.contains(&date.year)).map(Self)
    }

    fn write(&self) -> Option<Value> {
        Some(self.0.to_string().into())
    }

    fn expected(_: Range) -> String {
        format!("a date such as 2042-03-20, in the years {} to {}", YEARS.start(), YEARS.end())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_give_their_julian_days_and_impossible_ones_are_refused() {
        let days = |text: &str| Date::read(&text.into(), Range(0.0, 0.0)).map(Date::days_from_j2000);
        assert_eq!(["2000-01-01", "2000-03-01", "2100-03-01"].map(days), [-0.5, 59.5, 36_583.5].map(Some));
        assert_eq!(["2042-02-30", "20.03.2042", "1042-03-20", "2042-03-20T12:00:00"].map(days), [None; 4]);
    }
}
