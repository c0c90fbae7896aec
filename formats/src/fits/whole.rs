//! A FITS file that is held whole, for formats that spread one data set over several images and tables.

use std::io::Read;
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;
use lifesurvey_schemas::{AtPath, Result, quoted};

use super::column::Column;
use super::header::Header;
use crate::bytes::open_bytes;

/// Far above the largest visit that can be extracted.
const MOST_BYTES: u64 = 1 << 31;

/// One header with its data.
pub struct Hdu {
    pub header: Header,
    data: Vec<u8>,
}

/// Whether a file is FITS, plain or gzipped.
pub fn is_fits(path: &Path) -> Result<bool> {
    let mut start = Vec::new();
    open_bytes(path)?.take(9).read_to_end(&mut start).in_input(path)?;
    Ok(start == b"SIMPLE  =")
}

/// The values of all cells, one after another. A null is NaN.
fn flattened(cells: Result<ArrayRef>) -> Result<Vec<f64>, String> {
    let cells = cells.map_err(|error| error.to_string())?;
    let values: &dyn Array = cells.as_fixed_size_list_opt().map_or(&cells, |lists| lists.values());
    let numbers = arrow_cast::cast(values, &DataType::Float64).map_err(|error| error.to_string())?;
    Ok(numbers.as_primitive::<Float64Type>().iter().map(|value| value.unwrap_or(f64::NAN)).collect())
}

impl Hdu {
    /// Those of a file, in its order.
    pub fn all(path: &Path) -> Result<Vec<Self>, String> {
        let mut reader = open_bytes(path).map_err(|error| error.to_string())?;
        let mut all = Vec::new();
        let mut offset = 0;
        while let Some(header) = Header::read(&mut reader, &mut offset)? {
            let length = header.data_bytes()?;
            let mut data = Vec::new();
            offset = offset.saturating_add(length);
            if offset <= MOST_BYTES {
                reader.by_ref().take(length).read_to_end(&mut data).map_err(|error| error.to_string())?;
            }
            if (data.len() as u64) < length {
                let name = quoted(header.text("EXTNAME"));
                return Err(format!(
                    "ends within {name}; expected its {length} bytes, and at most {MOST_BYTES} in all"
                ));
            }
            all.push(Self { header, data });
        }
        Ok(all)
    }

    pub fn name(&self) -> &str {
        self.header.text("EXTNAME")
    }

    /// The data without their padding.
    fn rows(&self, count: usize, row_bytes: usize) -> &[u8] {
        &self.data[..count.saturating_mul(row_bytes).min(self.data.len())]
    }

    /// The lengths of an image's axes in NumPy's order, and its values.
    pub fn image(&self) -> Result<(Vec<usize>, Vec<f64>), String> {
        let mut shape = Vec::new();
        for axis in (1..=self.header.size("NAXIS")?.min(9)).rev() {
            shape.push(self.header.size(&format!("NAXIS{axis}"))? as usize);
        }
        if self.header.text("XTENSION") != "IMAGE" || shape.contains(&0) {
            return Err(format!("{} is no image with values; expected one", self.name()));
        }
        let (pixels, width) = Column::of_image(&self.header)?;
        let values = flattened(pixels.decode(self.rows(shape.iter().product(), width), width))?;
        Ok((shape, values))
    }

    /// The number from 1 of a table's column.
    pub fn place(&self, name: &str) -> Option<usize> {
        let count = self.header.size("TFIELDS").ok()?.min(999) as usize;
        (1..=count).find(|index| self.header.text(&format!("TTYPE{index}")).eq_ignore_ascii_case(name))
    }

    /// One column, row after row, with `count` numbers in each. Complex values take two, also if they are stored as real.
    pub fn column(&self, name: &str, count: usize, is_complex: bool) -> Result<Vec<f64>, String> {
        let place = self.place(name).ok_or_else(|| format!("{} lacks the column {name}", self.name()))?;
        let columns = Column::all(&self.header).map_err(|problem| format!("{}: {problem}", self.name()))?;
        let column = &columns[place - 1];
        let parts = if column.is_complex { 2 } else { 1 };
        if column.repeat != parts * count || column.is_complex && !is_complex || "AL".contains(column.code) {
            let form = quoted(self.header.text(&format!("TFORM{place}")));
            let table = self.name();
            return Err(format!("{table}, column {name} has the format {form}; expected {count} numbers in each row"));
        }
        let row_bytes = self.header.size("NAXIS1")? as usize;
        let values = flattened(column.decode(self.rows(self.header.size("NAXIS2")? as usize, row_bytes), row_bytes))?;
        if is_complex && !column.is_complex {
            return Ok(values.into_iter().flat_map(|real| [real, 0.0]).collect());
        }
        Ok(values)
    }
}
