//! Writes FITS images and binary tables of numbers.

use super::header::BLOCK;

/// A column to write: its name, its type, its axes in NumPy's order, and its values row after row.
pub struct Cells(pub &'static str, pub char, pub Vec<usize>, pub Vec<f64>);

/// A FITS file under construction.
#[derive(Default)]
pub struct Writer(pub Vec<u8>);

pub fn text(value: &str) -> String {
    format!("'{value:<8}'")
}

impl Writer {
    pub fn unit(&mut self, cards: &[(String, String)], data: impl IntoIterator<Item = [u8; 8]>) {
        for (key, value) in cards {
            let card = match (key.len(), value.starts_with('\'')) {
                (9.., _) => format!("HIERARCH {key} = {value}"),
                (_, true) => format!("{key:<8}= {value}"),
                (_, false) => format!("{key:<8}= {value:>20}"),
            };
            self.0.extend(format!("{card:<80}").bytes());
        }
        self.0.extend(b"END");
        self.0.resize(self.0.len().next_multiple_of(BLOCK as usize), b' ');
        self.0.extend(data.into_iter().flatten());
        self.0.resize(self.0.len().next_multiple_of(BLOCK as usize), 0);
    }

    fn cards(kind: &str, bits: i32, shape: &[usize]) -> Vec<(String, String)> {
        let mut cards = vec![
            ("XTENSION".into(), text(kind)),
            ("BITPIX".into(), bits.to_string()),
            ("NAXIS".into(), shape.len().to_string()),
        ];
        cards.extend(
            shape.iter().rev().zip(1..).map(|(length, axis): (_, usize)| (format!("NAXIS{axis}"), length.to_string())),
        );
        cards.extend([("PCOUNT".into(), "0".into()), ("GCOUNT".into(), "1".into())]);
        cards
    }

    pub fn image(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = f64>,
        keys: &[(&str, String)],
    ) {
        let mut cards = Self::cards("IMAGE", -64, shape);
        cards.extend(keys.iter().cloned().chain([("EXTNAME", text(name))]).map(|(key, value)| (key.into(), value)));
        self.unit(&cards, values.into_iter().map(f64::to_be_bytes));
    }

    /// The types are `D`, `K` and `M`.
    pub fn table(&mut self, name: &str, rows: usize, columns: &[Cells], keys: &[(&str, String)]) {
        let mut cards = Self::cards("BINTABLE", 8, &[rows, columns.iter().map(|cells| 8 * cells.3.len() / rows).sum()]);
        cards.push(("TFIELDS".into(), columns.len().to_string()));
        for (Cells(name, code, shape, _), index) in columns.iter().zip(1usize..) {
            cards.extend([
                (format!("TTYPE{index}"), text(name)),
                (format!("TFORM{index}"), text(&format!("{}{code}", shape.iter().product::<usize>()))),
            ]);
            let axes: Vec<_> = shape.iter().rev().map(usize::to_string).collect();
            cards.extend((!shape.is_empty()).then(|| (format!("TDIM{index}"), text(&format!("({})", axes.join(","))))));
        }
        cards.extend(keys.iter().cloned().chain([("EXTNAME", text(name))]).map(|(key, value)| (key.into(), value)));
        let row = |row: usize| {
            columns.iter().flat_map(move |Cells(_, code, _, values)| {
                let count = values.len() / rows;
                values[row * count..][..count]
                    .iter()
                    .map(move |value| if *code == 'K' { (*value as i64).to_be_bytes() } else { value.to_be_bytes() })
            })
        };
        self.unit(&cards, (0..rows).flat_map(row));
    }
}
