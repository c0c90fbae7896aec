//! The settings that a sweep varies.

use arrow_array::{Float64Array, StringArray, UInt32Array};
use arrow_select::take::take;
use lifesurvey_schemas::{Column, Error, Result, Table, quoted};

const MOST_POINTS: usize = 10_000;
const POINT: Column = Column::new("point", "", "Number of the grid point, and of its folder in points/");

/// A setting and its values, as typed.
pub(super) struct Varied<'a> {
    pub(super) key: &'a str,
    pub(super) values: Vec<&'a str>,
}

impl<'a> Varied<'a> {
    fn parse(text: &'a str) -> Result<Self> {
        let refuse = || {
            Error::Input(format!(
                "--vary is {}; expected KEY=A,B,C with different values, such as instrument.diameter_m=1,2,3.5",
                quoted(text)
            ))
        };
        let (key, values) = text.split_once('=').ok_or_else(refuse)?;
        let values: Vec<_> = values.split(',').map(str::trim).collect();
        if values.iter().enumerate().any(|(index, value)| value.is_empty() || values[..index].contains(value)) {
            return Err(refuse());
        }
        Ok(Self { key: key.trim(), values })
    }

    pub(super) fn numbers(&self) -> Option<Vec<f64>> {
        self.values.iter().map(|value| value.parse().ok().filter(|number: &f64| number.is_finite())).collect()
    }
}

pub(super) struct Grid<'a> {
    pub(super) varied: Vec<Varied<'a>>,
    /// Per point, the index of each setting's value. The last setting changes fastest.
    pub(super) points: Vec<Vec<usize>>,
}

impl<'a> Grid<'a> {
    pub(super) fn parse(texts: &'a [String]) -> Result<Self> {
        let mut grid = Self { varied: Vec::new(), points: vec![Vec::new()] };
        for text in texts {
            let varied = Varied::parse(text)?;
            if grid.varied.iter().any(|other| other.key == varied.key)
                || grid.points.len() * varied.values.len() > MOST_POINTS
            {
                return Err(Error::Input(format!(
                    "--vary is {}; expected each setting once, and at most {MOST_POINTS} points in all",
                    quoted(text)
                )));
            }
            grid.points = grid
                .points
                .iter()
                .flat_map(|point| (0..varied.values.len()).map(|index| [&point[..], &[index]].concat()))
                .collect();
            grid.varied.push(varied);
        }
        Ok(grid)
    }

    pub(super) fn assignments(&self, point: &[usize]) -> Vec<String> {
        self.varied
            .iter()
            .zip(point)
            .map(|(varied, &index)| format!("{}={}", varied.key, varied.values[index]))
            .collect()
    }

    /// Starts a table whose rows belong to these points, with a column for each varied setting.
    pub(super) fn table(&self, points: &[usize]) -> Result<Table> {
        self.varied.iter().enumerate().try_fold(
            Table::default().counts(POINT, points.iter().copied()),
            |table, (axis, varied)| {
                let indices: UInt32Array = points.iter().map(|&point| self.points[point][axis] as u32).collect();
                let values = match varied.numbers() {
                    Some(numbers) => take(&Float64Array::from(numbers), &indices, None)?,
                    None => take(&StringArray::from(varied.values.clone()), &indices, None)?,
                };
                Ok(table.with(Column::new(varied.key, "", "The value of this setting"), values))
            },
        )
    }
}
