//! What a survey has measured of each detection. No column of the truth is read here.

use std::collections::HashMap;

use arrow_array::{Array, Float64Array};
use lifesurvey_characterise::{Habitability, axes};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{BlackBody, Column, Result, Settings, Star};
use lifesurvey_storage::Stored;

/// A star of the catalogue.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Host {
    pub(crate) star: Star,
    pub(crate) zone_au: [f64; 2],
    pub(crate) group: usize,
}

/// The estimates of one detection. Each is NaN if its fit has failed.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    pub(crate) radius_earth: f64,
    /// At the fitted semi-major axis, or else at the projected separation.
    pub(crate) insolation_earth: f64,
    pub(crate) probability_habitable: f64,
    /// One for each of the run's traits. It is NaN for a poor fit too.
    pub(crate) probability_traits: Vec<f64>,
}

/// A table of detections or of a mission's candidates, with the run's traits.
pub(crate) struct Estimates<'a> {
    numbers: HashMap<&'a str, &'a Float64Array>,
    table: &'a Stored,
    trait_columns: &'a [String],
}

impl<'a> Estimates<'a> {
    /// The columns that are read, besides the keys and the probabilities of traits.
    pub(crate) const COLUMNS: [Column<'static>; 12] = [
        RADIUS_MEDIAN,
        PROBABILITY_HABITABLE,
        POOR_FIT,
        SEMI_MAJOR_AXIS_ESTIMATED,
        SEMI_MAJOR_AXIS_ERROR,
        SEPARATION_ESTIMATED,
        SEPARATION_ERROR,
        RADIUS_ESTIMATED,
        RADIUS_ERROR,
        TEMPERATURE_ESTIMATED,
        TEMPERATURE_ERROR,
        CORRELATION,
    ];

    pub(crate) fn new(table: &'a Stored, trait_columns: &'a [String]) -> Self {
        let names = Self::COLUMNS.iter().map(|column| column.name).chain(trait_columns.iter().map(String::as_str));
        let numbers = names.filter_map(|name| Some((name, table.numbers(Column::new(name, "", "")).ok()?))).collect();
        Self { numbers, table, trait_columns }
    }

    fn value(&self, name: &str, row: usize) -> Option<f64> {
        self.numbers.get(name).filter(|values| values.is_valid(row)).map(|values| values.value(row))
    }

    pub(crate) fn rows(&self) -> usize {
        self.table.batch().num_rows()
    }

    /// The keys of a row: its universe, its star, and in a mission its candidate.
    pub(crate) fn key(&self, row: usize) -> Result<(i64, i64, Option<i64>)> {
        let candidates = self.table.integers(CANDIDATE).ok().filter(|numbers| numbers.is_valid(row));
        let candidate = candidates.map(|numbers| numbers.value(row));
        Ok((self.table.integers(UNIVERSE)?.value(row), self.table.integers(STAR)?.value(row), candidate))
    }

    pub(crate) fn measured(&self, row: usize, host: &Host, settings: &Settings) -> Measured {
        let value = |column: Column| self.value(column.name, row);
        let au = value(SEMI_MAJOR_AXIS_ESTIMATED).or(value(SEPARATION_ESTIMATED).map(|it| it * host.star.distance_pc));
        let is_poor = self.table.flags(POOR_FIT).is_ok_and(|flags| flags.is_valid(row) && flags.value(row));
        let of_trait = |name: &String| self.value(name, row).filter(|_| !is_poor).unwrap_or(f64::NAN);
        let habitable = value(PROBABILITY_HABITABLE).or_else(|| self.habitable_by_black_body(row, host, settings));
        Measured {
            radius_earth: value(RADIUS_MEDIAN).or(value(RADIUS_ESTIMATED)).unwrap_or(f64::NAN),
            insolation_earth: au.map_or(f64::NAN, |au| host.star.luminosity_sun() / (au * au)),
            probability_habitable: habitable.unwrap_or(f64::NAN),
            probability_traits: self.trait_columns.iter().map(of_trait).collect(),
        }
    }

    fn habitable_by_black_body(&self, row: usize, host: &Host, settings: &Settings) -> Option<f64> {
        let value = |column: Column| self.value(column.name, row);
        let body = BlackBody {
            temperature_k: value(TEMPERATURE_ESTIMATED)?,
            temperature_error_k: value(TEMPERATURE_ERROR)?,
            radius_earth: value(RADIUS_ESTIMATED)?,
            radius_error_earth: value(RADIUS_ERROR)?,
            correlation: value(CORRELATION)?,
        };
        let fitted_au = value(SEMI_MAJOR_AXIS_ESTIMATED).zip(value(SEMI_MAJOR_AXIS_ERROR)).map(Into::into);
        let separation = [value(SEPARATION_ESTIMATED)?, value(SEPARATION_ERROR)?];
        let axes = axes(fitted_au, separation, host.star.distance_pc, settings.extraction.eccentricity.unwrap_or(0.0));
        Some(Habitability::of_black_body(&body, &axes, &host.star, host.zone_au)?.probability)
    }
}
